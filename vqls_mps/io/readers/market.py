"""Matrix Market files.

`scipy.io.mmread` takes 1,5 for 1 and 1.5D+02 for 1.5, and drops a surplus column, all without a
word. So each line is checked here.
"""

import math
import re
from array import array
from collections.abc import Iterator
from typing import Any

import numpy as np

from ...base.errors import InputError, TooLargeError
from .coordinates import SYMMETRIES, assembled, check_header
from .numbers import complaint, parse_number
from .sources import at_line, numbered, shown

_VALUES = {"real": 1, "double": 1, "integer": 1, "unsigned-integer": 1, "complex": 2, "pattern": 0}
_BANNER = re.compile(r"(?im)^[ \t]*%+[ \t]*MatrixMarket")

Rows = Iterator[tuple[int, list[str]]]


def is_market(text: str) -> bool:
    """Whether the text has the banner near its start."""
    return bool(_BANNER.search(text[:4096].replace("\r", "\n")))


def _banner(lines: Iterator[tuple[int, str]]) -> tuple[str, str, str, str]:
    number, line = next((k, line) for k, line in lines if _BANNER.match(line))
    words = _BANNER.sub("", line).lower().split()
    choices = (("matrix", "vector"), ("coordinate", "array"), tuple(_VALUES), SYMMETRIES)
    for k, allowed in enumerate(choices):
        # CHOLMOD and others cut the words short.
        meant = [word for word in allowed if k < len(words) and word.startswith(words[k])]
        if len(meant) != 1:
            raise at_line(
                number, f"word {k + 2} of the banner must be one of {', '.join(allowed)}."
            )
        words[k] = meant[0]
    if words[1:3] == ["array", "pattern"]:
        raise at_line(number, "an array cannot be a pattern.")
    return words[0], words[1], words[2], words[3]


def _whole(number: int, text: str, what: str) -> int:
    if not (text.isascii() and text.isdigit() and len(text) < 40):
        raise at_line(number, f"{what} must be a whole number, not {shown(text)}.")
    return int(text)


def _value(number: int, text: str) -> float:
    try:
        if math.isfinite(plain := float(text)) and "_" not in text:
            return plain
    except ValueError:
        pass  # the rarer spellings follow
    if "," in text:
        raise at_line(number, f"{shown(text)} has a comma; Matrix Market needs a decimal point.")
    value = parse_number(text)
    if (cause := complaint(text, value)) or not isinstance(value, float):
        raise at_line(number, f"{shown(text)} {cause or 'is not a real number'}.")
    return value


def _sizes(rows: Rows, vector: bool, sparse: bool, symmetry: str) -> tuple[tuple[int, int], int]:
    number, cells = next(rows, (0, []))
    if not cells:
        raise InputError("it is empty after its banner.")
    if len(cells) != (wanted := 2 + sparse - vector):
        raise at_line(number, f"the size line needs {wanted} numbers, and has {len(cells)}.")
    sizes = [_whole(number, cell, "a size") for cell in cells]
    height, width = sizes[0], 1 if vector else sizes[1]
    if symmetry != "general" and height != width:
        raise at_line(number, f"a {symmetry} matrix must be square, not {height}×{width}.")
    count = sizes[-1] if sparse else height * width
    try:
        check_header((height, width), count, symmetry if sparse else "general")
    except TooLargeError as error:
        raise TooLargeError(f"line {number}: {error}") from None
    if not sparse and symmetry != "general":
        count = height * (height + (-1 if symmetry == "skew-symmetric" else 1)) // 2
    return (height, width), count


def _entries(rows: Rows, limits: tuple[int, ...], values: int, count: int) -> list[np.ndarray]:
    """Line numbers, indices and values of the entries, where `limits` bounds each index."""
    lines, indices, parts = array("q"), array("q"), array("d")
    for number, cells in rows:
        if len(lines) == count:
            raise at_line(number, f"the size line announces only {count:,} entries.")
        if len(cells) != len(limits) + values:
            wanted = len(limits) + values
            raise at_line(number, f"an entry needs {wanted} numbers here, and has {len(cells)}.")
        lines.append(number)
        for cell, limit in zip(cells, limits, strict=False):
            if not 1 <= (index := _whole(number, cell, "an index")) <= limit:
                raise at_line(number, f"the index {index} is outside 1 to {limit}.")
            indices.append(index - 1)
        for cell in cells[len(limits) :]:
            parts.append(_value(number, cell))
    if len(lines) < count:
        raise InputError(
            f"it ends after {len(lines):,} of the {count:,} entries that it announces."
        )
    data = np.array(parts).view(complex if values == 2 else float) if values else np.ones(count)
    return [np.array(lines), np.array(indices).reshape(count, len(limits)), data]


def read_market(text: str, notes: list[str]) -> Any:
    """The matrix, of any field, symmetry and layout, as a SciPy sparse array."""
    source = numbered(text)
    kind, layout, field, symmetry = _banner(source)
    rows = ((k, cells) for k, line in source if (cells := line.partition("%")[0].split()))
    vector, sparse = kind == "vector", layout == "coordinate"
    shape, count = _sizes(rows, vector, sparse, symmetry)
    lines, indices, data = _entries(rows, shape[: 2 - vector] * sparse, _VALUES[field], count)
    if sparse:
        i, j = indices[:, 0], np.zeros(count, int) if vector else indices[:, 1]
    elif symmetry == "general":
        j, i = np.divmod(np.arange(count), max(shape[0], 1))
    else:
        j, i = np.triu_indices(shape[0], symmetry == "skew-symmetric")
    return assembled(shape, lines, i, j, data, symmetry, notes)
