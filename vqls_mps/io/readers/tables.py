"""CSV and plain text. Every likely reading is tried, and those that fit must agree."""

import re

import numpy as np

from ...base import pacing
from ...base.errors import InputError
from .cells import Misfit, NumberTable, read_cells
from .numbers import DECIMALS
from .sources import Lines, at_line, shown

#: What 1234 and 1.234 both look like, in one locale or another.
_GROUPED = re.compile(r"[+-]?[1-9][0-9]{0,2}\.[0-9]{3}")
_REMEDY = "Say which decimal mark the file uses: --decimal point or --decimal comma."


def _unbracketed(lines: Lines) -> Lines:
    """The rows of an array as Python, NumPy or MATLAB prints it, each on a line of its own."""
    opening = re.match(r"\s*(?:\w+\s*=\s*)?(?:[\w.]*array\()?(?=\[)", lines[0][1])
    if not opening or not re.search(r"\](?:, *dtype=\w+)?[);\s]*$", lines[-1][1]):
        return lines
    lines = [(lines[0][0], lines[0][1][opening.end() :]), *lines[1:]]
    nested = sum(line.count("[") for _, line in lines) > 1
    # Otherwise a line break within one pair of brackets only wraps a long vector.
    square = all(len(re.findall(r"[^\s,;\[\]]+", line)) == len(lines) for _, line in lines)
    matlab = not nested and (square or any(";" in line.rstrip("; ") for _, line in lines))
    rows, start, row = [], 0, ""
    for number, line in pacing.steps(lines):
        line = re.sub(r"\](?:, *dtype=\w+)?[);\s]*$", "]", line)
        line = re.sub(r"(?<=[0-9.]) +(?=[+-][0-9.eE+-]+j)", "", line)
        for piece in re.split(r"([\];])", line + ";" * matlab):
            if piece in ("]", ";"):
                rows.append((start, row.strip(", ")))
                row = ""
            elif piece := piece.replace("[", " ").strip():
                start, row = start if row.strip(", ") else number, f"{row} {piece}"
    rows = [(number, row) for number, row in rows if row]
    if not rows:
        raise InputError("it is empty.")
    # Commas separate entries here, so they are no decimal marks.
    return [(number, re.sub(r"\s*,\s*", "|", row)) for number, row in rows]


def _marks(lines: Lines, hint: str | None) -> tuple[str, ...]:
    """The decimal marks that the table may have."""
    if hint:
        return DECIMALS if any("." in line for _, line in lines) else (hint,)
    return DECIMALS[: 1 + any(re.search("[0-9],[0-9]", line) for _, line in lines)]


def _readings(lines: Lines, marks: tuple[str, ...], vector: bool) -> list[tuple[str, str]]:
    """Pairs of a delimiter and a decimal mark, the likeliest first."""
    tail = "\n".join(line.strip() for _, line in lines[-50:])
    delimiters = [d for d in (";", "\t", "|", ",") if d in tail]
    delimiters += [" "] * bool(re.search(r"[^\S\n]", tail))
    if vector or len(lines) == 1 or not delimiters:
        delimiters.append(";")  # for a single column
    pairs = [(d, mark) for d in dict.fromkeys(delimiters) for mark in marks]
    # Between commas, a decimal comma needs quotes.
    plain = len(marks) > 1 and not any(re.search('"[^",]*[0-9],[0-9]', line) for _, line in lines)
    return [pair for pair in pairs if not (pair == (",", "comma") and plain)]


def _fits(table: NumberTable, size: int | None) -> bool:
    shape = table.values.shape
    return shape[0] == shape[1] if size is None else shape in ((size, 1), (1, size))


def _ambiguous(first: NumberTable, second: NumberTable) -> InputError:
    place = (0, 0)
    if first.values.shape == second.values.shape:
        place = tuple(np.argwhere(first.values != second.values)[0])
    number, cells = first.rows[place[0]]
    return at_line(number, f"{shown(cells[place[1]])} is ambiguous. {_REMEDY}")


def _check_marks(table: NumberTable, others: list[NumberTable]) -> None:
    """Refuse a reading that rests on a guess about commas or points."""
    if table.delimiter != "," and any(other.delimiter == "," for other in others):
        number, cells = table.rows[0]
        raise at_line(
            number,
            f"{shown(cells[0])} is ambiguous: one number, or two columns, which do not fit. "
            f"If it is one number, pass --decimal {table.decimal}.",
        )
    if table.decimal == "point" and table.delimiter == ";" and len(table.rows[0][1]) > 1:
        dotted = [(k, cell) for k, cells in table.rows for cell in cells if "." in cell]
        if dotted and all(_GROUPED.fullmatch(cell) for _, cell in dotted):
            raise at_line(dotted[0][0], f"{shown(dotted[0][1])} is ambiguous. {_REMEDY}")


def read_table(
    lines: Lines, size: int | None, decimal: str | None, hint: str | None
) -> NumberTable:
    """A, or b of length `size`. `hint` is the decimal mark of the file that this one goes with."""
    if re.fullmatch(r'(?i)\s*"?sep=."?\s*', lines[0][1]) and len(lines) > 1:
        lines = lines[1:]
    lines = _unbracketed(lines)
    tables, failures = [], []
    marks = (decimal,) if decimal else _marks(lines, hint)
    for delimiter, mark in _readings(lines, marks, size is not None):
        try:
            tables.append(read_cells(lines, delimiter, mark, size))
        except Misfit as misfit:
            failures.append(misfit)
    fitting = [table for table in tables if _fits(table, size)]
    if not fitting and hint and not decimal:
        return read_table(lines, size, None, None)
    if not fitting:
        if failures and all(table.values.shape[1] == 1 for table in tables):
            raise InputError(str(max(failures, key=lambda misfit: misfit.progress)))
        return tables[0]  # its shape is refused where all shapes are
    table, *others = fitting
    if table.delimiter == "," and table.notes and "," in lines[0][1]:
        return table  # the heading shows what the commas are
    for other in others:
        if not np.array_equal(table.values, other.values):
            raise _ambiguous(table, other)
    if not (decimal or hint):
        _check_marks(table, [other for other in tables if not _fits(other, size)])
    if table.decimal == "comma" and any("," in cell for _, cells in table.rows for cell in cells):
        table.notes.append("commas were taken as decimal marks.")
    return table
