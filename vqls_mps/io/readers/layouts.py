"""What a table of numbers stands for: A itself, a list of its entries, or A with b beside it."""

import re
from collections.abc import Sequence
from typing import Any

import numpy as np

from ...base.errors import InputError
from .coordinates import assembled, check_header
from .reading import Reading
from .sources import at_line

LISTS = ("triplets", "sized")
RHS_NAMES = ("b", "rhs")
LIST_WARNING = (
    "it was read as a square matrix. Pass --layout triplets if it lists row, column and value, or "
    "--layout table to confirm this."
)
PARTS = re.compile(r"(?i)(\w*_)?(re|real)(\W.*|_\w*)?,(\w*_)?(im|imag|imaginary)(\W.*|_\w*)?")

_INDEX = r"(?:[ _.-]?(?:i|id|idx|ind|index|indices|no|number))?"
_ROW = re.compile(rf"(?i)ii?|r|rows?{_INDEX}")
_COLUMN = re.compile(rf"(?i)jj?|c|col(?:umn)?s?{_INDEX}")


def named_order(names: Sequence[str]) -> list[int] | None:
    """The columns of the row, the column and the value, if the heading is that of a list."""
    if len(names) not in (3, 4):
        return None
    rows, columns = ([k for k, s in enumerate(names) if p.fullmatch(s)] for p in (_ROW, _COLUMN))
    if not (rows and columns):
        return None
    rest = [k for k in range(len(names)) if k not in (rows[0], columns[0])]
    if len(rest) == 2 and not PARTS.fullmatch(",".join(names[k] for k in rest)):
        return None
    return [rows[0], columns[0], *rest]


def _are_indices(values: np.ndarray) -> np.ndarray:
    return (values == np.round(values.real)) & (values.real >= 0) & (values.real < 2**53)


def could_be_list(values: np.ndarray) -> bool:
    """Whether the first two of three columns name every row and every column of some matrix."""
    if values.shape[1] != 3 or not _are_indices(values[:, :2]).all():
        return False
    rows, columns = (np.unique(column.real) for column in values.T[:2])
    return np.array_equal(rows, columns) and rows[0] <= 1 and bool((np.diff(rows) == 1).all())


def _has_size_line(values: np.ndarray, line: int, layout: str | None) -> bool:
    """Whether the first row is n, n and the number of entries."""
    n, rest = values[0, 0].real, values[1:, :2].real
    fits = values[0, :3].tolist() == [n, n, len(rest)] and rest.max(initial=0) <= n
    if layout == "sized" and not fits:
        cause = f"expected the size twice, with no index past it, and then {len(rest):,}"
        raise at_line(line, f"{cause}, the number of entries.")
    if fits and layout is None and not (rest == n).all(1).any():
        raise at_line(
            line,
            "this is ambiguous. Pass --layout sized if it gives the size and the number of "
            "entries, or --layout triplets if it is an entry.",
        )
    return fits and layout != "triplets"


def _listed(values: np.ndarray, lines: np.ndarray, reading: Reading) -> Any:
    """An invertible matrix has entries in its first and last rows, which settles the indices."""
    if values.shape[1] not in (3, 4) or not len(values):
        raise InputError(
            "a list of entries has a row, a column and a value (or its two parts) on each line, "
            f"but its shape is {values.shape}."
        )
    if (bad := ~_are_indices(values[:, :2]).all(1)).any():
        raise at_line(
            lines[bad][0],
            "the row and the column of an entry must be whole numbers, from 0 or 1. If this is "
            "no list of entries, pass --layout table.",
        )
    size = 0
    if _has_size_line(values, lines[0], reading.layout):
        reading.notes.append(f"line {lines[0]} taken as the size and the number of entries.")
        size, values, lines = int(values[0, 0].real), values[1:], lines[1:]
    indices = values[:, :2].real.astype(np.int64)
    first = int(indices.min(initial=1))
    size, symmetry = max(size, int(indices.max(initial=0)) + 1 - first), reading.symmetry
    check_header((size, size), len(values), symmetry or "general")
    i, j = indices.T - first
    reading.notes.append(f"a list of {len(i):,} entries, whose indices start at {first}.")
    if symmetry is None and (i < j).any() != (i > j).any():
        reading.warnings.append(
            "it lists one triangle, and the other was taken to be zero. Pass --symmetry "
            "symmetric to mirror it, or --symmetry general to confirm this."
        )
    data = values[:, 2] if values.shape[1] == 3 else values[:, 2] + 1j * values[:, 3]
    return assembled((size, size), lines, i, j, data, symmetry or "general", reading.notes)


def _layout(values: np.ndarray, names: Sequence[str], line: int) -> str:
    """The layout that the table shows by itself."""
    height, width = values.shape
    if len(names) == width and named_order(names):
        return "triplets"
    if height > 3 and could_be_list(values):
        if not names and values[0].tolist() == [0, 1, 2]:
            raise numbers_or_entry(line)
        return "triplets"
    if width == height + 1 > 2 and len(names) == width and names[-1].lower() in RHS_NAMES:
        return "augmented"
    return "table"


def numbers_or_entry(line: int) -> InputError:
    """The error for a first row 0, 1, 2."""
    return at_line(
        line,
        "this is ambiguous. If it is an entry in a list, pass --layout triplets. If it numbers "
        "the columns, delete it, or pass --layout table for a 3×3 matrix.",
    )


def laid_out(
    values: np.ndarray, reading: Reading, names: Sequence[str] = (), lines: Sequence[int] = ()
) -> tuple[Any, np.ndarray | None]:
    """A, and b if the table holds it. It may have `names` above it, and its rows in `lines`."""
    height, width = values.shape
    numbers = np.array(lines) if lines else np.arange(1, height + 1)
    layout = reading.layout or _layout(values, names, numbers[0])
    if layout in LISTS:
        order = named_order(names) if len(names) == width else None
        return _listed(values[:, order] if order else values, numbers, reading), None
    if reading.symmetry not in (None, "general"):
        raise InputError("symmetry goes with a list of entries. Pass --layout triplets for one.")
    if layout == "augmented":
        if width != height + 1:
            raise InputError(f"A with b beside it has n rows of n + 1, not shape {values.shape}.")
        return values[:, :-1], values[:, -1]
    if height != width:
        hints = [" If the last column is b, pass --layout augmented."] * (width == height + 1)
        if width in (3, 4) and _are_indices(values[:, :2]).all():
            hints.append(" If it lists row, column and value, pass --layout triplets.")
        raise InputError(
            f"A must be a square matrix, but its shape is {values.shape}.{''.join(hints)}"
        )
    doubtful = lines and not reading.layout and could_be_list(values) and values[:, 2].all()
    if doubtful and LIST_WARNING not in reading.warnings:
        reading.warnings.append(LIST_WARNING)
    return values, None
