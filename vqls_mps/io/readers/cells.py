"""One reading of a table, with a given delimiter and decimal mark: its labels and its numbers."""

import csv
import re
from dataclasses import dataclass

import numpy as np

from ...base import pacing
from ...base.errors import InputError
from ...operators.entries import MAX_ENTRIES, MAX_ROWS, check_size
from .layouts import LISTS, PARTS, RHS_NAMES, named_order
from .numbers import complaint, not_finite, parse_entry, parse_fraction
from .reading import Reading
from .sources import Lines, shown

_MAX_HEADINGS = 20
_INDEX_NAMES = {"", "i", "index", "idx", "id", "n", "no", "row", "#", "unnamed: 0"}
_MESH_NAMES = {"node", "dof"}
_TRIPLETS = re.compile(r"(?i)(i|r|rows?),(j|c|col|cols|columns?),[^,]*")
_NUMERIC = re.compile(r"(?i)[-+(]*(?:[.,]?[0-9]+(?![0-9]*[ x×]+\w)|nan\b|inf\b)|#\S")
_PLAIN = re.compile(r"[-+0-9.eE ]*")

Row = tuple[int, list[str]]


class Misfit(InputError):
    """The table cannot be read this way. The reading that gets furthest explains best."""

    def __init__(self, line: int, cause: str, column: int = 0) -> None:
        super().__init__(f"line {line}: {cause}")
        self.progress = (line, column)


@dataclass(eq=False)
class NumberTable:
    """The numbers, and the text that they came from."""

    values: np.ndarray
    rows: list[Row]
    delimiter: str
    decimal: str
    notes: list[str]
    #: The last heading, less the name of a column of labels.
    names: list[str]
    #: The line in which pandas has numbered the columns, or 0.
    numbered: int
    #: Whether that line lacks the empty corner, which would show it to be a heading.
    unmarked: bool


def split(number: int, line: str, delimiter: str) -> list[str]:
    """The cells of a line, unquoted and trimmed. A space stands for any run of white space."""
    if delimiter == " ":
        if '"' not in line:
            return re.sub(r"(?<=[0-9.]) +([+-]) +(?=[0-9.eE+-]+[ij])", r"\1", line).split()
        line = " ".join(line.split())
    cells = line.split(delimiter)
    if '"' in line:
        try:
            cells = next(csv.reader([line], delimiter=delimiter, skipinitialspace=True))
        except csv.Error as error:
            raise Misfit(number, f"{error}.") from None
    return [cell.strip() for cell in cells]


def _is_text(cell: str) -> bool:
    """Whether the cell is a label: no number, nor a slip of the pen in one."""
    return not (_NUMERIC.match(cell) or not_finite(cell)) and parse_fraction(cell) is None


def counts(cells: list[str]) -> bool:
    """Whether the cells are 0, 1, 2, … or 1, 2, 3, …"""
    start = int(cells[:1] == ["1"])
    return bool(cells) and all(cell == str(k) for k, cell in enumerate(cells, start))


def _numbers(row: Row, decimal: str) -> np.ndarray:
    number, cells = row
    if decimal == "point" and _PLAIN.fullmatch("".join(cells)):
        try:
            if np.isfinite(quick := np.array(cells, float)).all():
                return quick
        except ValueError:
            pass  # the loop below finds the cell
    values = []
    for column, cell in enumerate(cells, 1):
        pacing.beat()
        if not cell:
            raise Misfit(number, f"entry {column} is empty. Write a zero as 0.", column)
        values.append(parse_entry(cell, decimal))
        if cause := complaint(cell, values[-1]):
            raise Misfit(number, f"{shown(cell)} {cause}.", column)
    return np.array(values)


def _check_table(height: int, width: int) -> None:
    """A list of entries may have more lines than a matrix has rows."""
    if width not in (3, 4):
        check_size("the table", (height, width), height * width)


def _check_outline(lines: Lines, first: Row, headed: bool) -> None:
    """Refuse a table that its first row and its number of lines show to be too large."""
    number, cells = first
    width = sum(map(bool, cells))
    if max(len(lines), width) > MAX_ROWS or len(lines) * width > MAX_ENTRIES:
        digit = re.compile("[0-9]").search
        height = sum(1 for k, line in lines if k >= number and digit(line))
        # The first row may number the columns, and the first column may label the rows.
        height -= counts([cell for cell in cells if cell])
        width -= width > 1 and (headed or not cells[0] or cells[0] == "0" or _is_text(cells[0]))
        _check_table(height, width)


def _rows(lines: Lines, delimiter: str) -> tuple[list[Row], list[Row]]:
    """The headings and the rows below them, less the empty cells that frame a sheet."""
    headings: list[Row] = []
    rows: list[Row] = []
    count = 0
    for number, line in pacing.steps(lines):
        cells = split(number, line, delimiter)
        while cells and not cells[-1]:
            cells.pop()
        if cells:
            above = not rows and len(headings) < _MAX_HEADINGS and all(map(_is_text, cells))
            if not (above or rows):
                _check_outline(lines, (number, cells), bool(headings))
            (headings if above else rows).append((number, cells))
            if (count := count + len(cells)) > 2 * MAX_ENTRIES:
                check_size("the table", (len(rows), len(cells)), count)
    if not rows:
        raise Misfit(lines[0][0], f"there is no number in {shown(lines[0][1])} or after it.", -1)
    if margin := min(next(k for k, cell in enumerate(cells) if cell) for _, cells in rows):
        headings, rows = ([(k, cells[margin:]) for k, cells in part] for part in (headings, rows))
    return headings, rows


def _has_column_numbers(rows: list[Row], size: int | None, guided: Reading | None) -> bool:
    """pandas writes 0, 1, 2 above the columns: after an empty corner, or as a row too many."""
    top, body = rows[0][1], rows[1:]
    if body and not top[0]:
        return counts(top[1:])
    if not body or top[0] != "0" or not counts(top):
        return False
    if guided and size is None:
        height = len(top) - (guided.layout == "augmented")
        return guided.layout not in LISTS and len(body) == height
    # Above whole numbers, a 0 may as well be the first entry of a b that is too long.
    wholes = (cell.lstrip("+-").isdigit() for _, cells in body for cell in cells)
    return len(body) == (size or len(top)) and (bool(guided and guided.numbered) or not any(wholes))


def _has_row_labels(
    names: list[str], rows: list[Row], size: int | None, guided: Reading | None
) -> bool:
    first, width = [cells[0] for _, cells in rows], len(rows[0][1])
    if width < 2:
        return False
    if all(cell and _is_text(cell) for cell in first):
        return True
    if not (names and counts(first)):
        return False
    if size is None and guided and named_order(names):
        return len(names) < width
    if size is None and names[0]:  # the first column may count by chance
        listed = guided and width == 3 and (len(rows) != 2 or guided.layout in LISTS)
        if listed or (len(rows) == width and not (guided and named_order(names[1:]))):
            return False
    known = _INDEX_NAMES | _MESH_NAMES if guided else _INDEX_NAMES
    return len(names) == width - 1 or names[0].lower() in known


def _names(headings: list[Row], guided: Reading | None) -> list[str]:
    """The names of the columns, which may have a row of units below them."""
    for _, cells in reversed(headings[-2:] if guided else []):
        ends = [cell.lower() for cell in (*cells[:1], *cells[-1:])] if len(cells) > 1 else ["", ""]
        if named_order(cells) or ends[0] in _MESH_NAMES or ends[1] in RHS_NAMES:
            return cells
    return headings[-1][1] if headings else []


def read_cells(
    lines: Lines, delimiter: str, decimal: str, size: int | None, guided: Reading | None
) -> NumberTable:
    """The table, read that way. `size` is the length of b, or None if the table is A.

    Unless it is `guided` by the file's reading, only what is sure to be a label is taken for one.
    """
    headings, rows = _rows(lines, delimiter)
    unmarked = bool(rows[0][1][0])
    if numbered := rows[0][0] * _has_column_numbers(rows, size, guided):
        headings.append(rows.pop(0))
    names = _names(headings, guided)
    if not guided and _TRIPLETS.fullmatch(",".join(names)):
        raise InputError("it is a list of entries.")
    notes = []
    if numbers := [str(number) for number, _ in headings if number]:
        notes.append(f"line{'s' * (len(numbers) > 1)} {', '.join(numbers)} taken as a heading.")
    if _has_row_labels(names, rows, size, guided):
        names = names[len(names) == len(rows[0][1]) :]
        rows = [(number, cells[1:]) for number, cells in rows]
        notes.append("the first column was taken as row labels.")
    width, values = len(rows[0][1]), []
    _check_table(len(rows), width)
    for row in pacing.steps(rows):
        values.append(_numbers(row, decimal))
        if len(row[1]) != width:
            cause = f"there are {len(row[1])} entries here, but {width} in line {rows[0][0]}."
            raise Misfit(row[0], cause, len(row[1]) + 1)
    table = np.array(values)
    if size is not None and width == 2 and PARTS.fullmatch(",".join(names)):
        table = table @ np.array([[1], [1j]])
    return NumberTable(table, rows, delimiter, decimal, notes, names, numbered, unmarked)
