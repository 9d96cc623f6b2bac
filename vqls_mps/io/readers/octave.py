"""The text that Octave's `save` writes by default, also into a file named .mat."""

import functools
import re
from typing import Any

import numpy as np

from ...base import pacing
from ...base.errors import InputError
from ...operators.entries import check_size
from .archives import Archive, Member, check_count, unusable
from .coordinates import assembled
from .sources import at_line, numbered

_START = re.compile(
    r"(?m)^[#%] name: (\S+)\s+[#%] type: (?:global )?(.*\S)\s+((?:[#%] (?!name)\w+: .*\s+)*)"
)
_TYPE = re.compile(r"(float |bool |sparse )?(complex )?(diagonal )?matrix")
_SEPARATORS = str.maketrans("(,)", "   ")


def is_octave(text: str) -> bool:
    """Whether it starts with a variable's name and type, and is more than one plain table."""
    if not (first := _START.search(text[:4096])):
        return False
    plain = not re.search("sparse|complex|diagonal", first[2])
    return not plain or bool(_START.search(text, first.end()))


def _matrix(kind: str, header: dict[str, int], first: int, body: str) -> Any:
    shape, sparse = (header["rows"], header["columns"]), "sparse" in kind
    count = header["nnz"] if sparse else min(shape) if "diagonal" in kind else shape[0] * shape[1]
    check_size("the matrix", shape, count)
    width, rows, found = 2 * sparse + 1 + ("complex" in kind), [np.empty(0)], 0
    for number, line in numbered(body):
        cells = line.partition("#")[0].translate(_SEPARATORS).split(None, count * width)
        if (found := found + len(cells)) > count * width:
            raise at_line(first + number, f"only {count:,} entries were announced.")
        try:
            rows.append(np.array(cells, float))
        except ValueError:
            raise at_line(first + number, "there is something here that is no number.") from None
    if found < count * width:
        raise InputError(f"it ends before the {count:,} entries that it announces.")
    table = np.concatenate(rows).reshape(count, width)
    data = table[:, -2] + 1j * table[:, -1] if "complex" in kind else table[:, -1]
    if not (sparse or "diagonal" in kind):
        return data.reshape(shape)
    i, j = table[:, :2].T.astype(np.int64) - 1 if sparse else (np.arange(count),) * 2
    return assembled(shape, np.full(count, first), i, j, data, "general", [])


def read_octave(text: str) -> Archive:
    """The variables. The fields of a struct are listed like them, under their own names."""
    starts, members = [], Archive()
    for found in pacing.steps(_START.finditer(text)):
        starts.append(found)
        check_count(len(starts))
    line = at = 0
    for found, end in zip(starts, [*(s.start() for s in starts[1:]), len(text)], strict=True):
        line, at = line + text.count("\n", at, found.end()), found.end()
        header = {key: int(value) for key, value in re.findall(r"(\w+): (\d+)", found[3])}
        name = found[1] if found[1] not in members else f"{len(members)}.{found[1]}"
        if _TYPE.fullmatch(found[2]) and "rows" in header:
            load = functools.partial(_matrix, found[2], header, line, text[at:end])
            members[name] = Member((header["rows"], header["columns"]), load)
        else:
            members[name] = unusable(f"its type, {found[2][:40]}, is not read. Save it with -v7.")
    return members
