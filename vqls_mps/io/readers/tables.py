"""CSV and plain text. Every likely reading is tried, and those that fit must agree."""

import math
import re

import numpy as np

from ...base.errors import InputError, TooLargeError
from ...operators.entries import MAX_ENTRIES
from .cells import Misfit, NumberTable, counts, read_cells
from .layouts import LIST_WARNING, LISTS, could_be_list, named_order, numbers_or_entry
from .numbers import DECIMALS
from .printed import ENTRY_NAMES, plain_rows
from .reading import Reading
from .sources import Lines, at_line, shown

#: What 1234 and 1.234 both look like, in one locale or another.
_GROUPED = re.compile(r"[+-]?[1-9][0-9]{0,2}\.[0-9]{3}")
_DIGIT = re.compile("[0-9]")
_REMEDY = "Say which decimal mark the file uses: --decimal point or --decimal comma."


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


def _fitting(
    tables: list[NumberTable], size: int | None, guided: Reading | None
) -> list[NumberTable]:
    """Those that have the shape of A or b; or else of a list, of both, or of several b's."""
    shapes = [(table, table.values.shape[0], table.values.shape[1]) for table in tables]
    if size is None:
        square = [table for table, height, width in shapes if height == width]
        others = [table for table, height, width in shapes if width in (3, 4, height + 1)]
        return square if square or not guided else others
    if guided and guided.rhs_column:
        return [table for table, height, _ in shapes if height == size]
    return [table for table in tables if table.values.shape in ((size, 1), (1, size))]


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


def _chosen(
    lines: Lines, size: int | None, decimal: str | None, hint: str | None, guided: Reading | None
) -> NumberTable:
    tables, failures = [], []
    marks = (decimal,) if decimal else _marks(lines, hint)
    for delimiter, mark in _readings(lines, marks, size is not None):
        try:
            tables.append(read_cells(lines, delimiter, mark, size, guided))
        except Misfit as misfit:
            failures.append(misfit)
    fitting = _fitting(tables, size, guided)
    if not fitting and hint and not decimal:
        return _chosen(lines, size, None, None, guided)
    if not fitting:
        columns = all(table.values.shape[1] == 1 for table in tables)
        if failures and columns and not (size and tables):
            raise InputError(str(max(failures, key=lambda misfit: misfit.progress)))
        return tables[0]  # its shape is refused where all shapes are
    table, *others = fitting
    if table.delimiter == "," and table.notes and "," in lines[0][1]:
        return table  # the heading shows what the commas are
    for other in others:
        if not np.array_equal(table.values, other.values):
            raise _ambiguous(table, other)
    if not (decimal or hint):
        _check_marks(table, [other for other in tables if other not in fitting])
    if table.decimal == "comma" and any("," in cell for _, cells in table.rows for cell in cells):
        table.notes.append("commas were taken as decimal marks.")
    return table


def _accepted(table: NumberTable, size: int | None, reading: Reading) -> NumberTable:
    """Keep what the table has shown, for the user and for b's table."""
    doubtful = table.numbered and table.unmarked and not reading.layout
    if size is None and doubtful and table.values.shape == (3, 3):
        whole = all(cells[0].isdigit() for _, cells in table.rows)
        if whole and could_be_list(np.vstack([[0, 1, 2], table.values])):
            raise numbers_or_entry(table.numbered)
    short = size and table.delimiter != " " and len(table.names) > table.values.shape[1] == 1
    if short and len(table.rows) > 1 and counts([cells[0] for _, cells in table.rows]):
        reading.warnings.append("its second column is empty, so the first was taken for b.")
    reading.notes += table.notes
    reading.numbered = bool(table.numbered)
    return table


def _plainly(lines: Lines, size: int | None, reading: Reading) -> NumberTable | None:
    """The table, if it has the shape of A or b as it stands. No other reading goes before that."""
    if size is None:
        rows = sum(1 for _, line in lines if _DIGIT.search(line))
        if reading.layout in (*LISTS, "augmented") or rows > 2 * math.isqrt(MAX_ENTRIES):
            return None
    try:
        table = _chosen(lines, size, reading.decimal, reading.hint, None)
    except TooLargeError:
        raise
    except InputError:
        return None
    if not _fitting([table], size, None):
        return None
    if size is None:
        names, table.names = table.names, []
        if not reading.layout and (named_order(names) or named_order(names[1:])):
            reading.warnings.append(LIST_WARNING)
    return table


def read_table(lines: Lines, size: int | None, reading: Reading) -> NumberTable:
    """The table that holds A, or a b of length `size`."""
    if re.fullmatch(r'(?i)\s*"?sep=."?\s*', lines[0][1]) and len(lines) > 1:
        lines = lines[1:]
    lines, factor = plain_rows(lines)
    table = _plainly(lines, size, reading)
    table = table or _chosen(lines, size, reading.decimal, reading.hint, reading)
    if factor != 1:
        with np.errstate(all="ignore"):
            table.values[:, 2 * (table.names == ENTRY_NAMES) :] *= factor
        table.notes.append(f"the entries were multiplied by their common factor, {factor:g}.")
    if table.decimal == "comma" or (table.delimiter == ";" and table.values.shape[1] > 1):
        reading.hint = "comma" if not any("." in line for _, line in lines[-50:]) else None
    return _accepted(table, size, reading)


def read_sheet(lines: Lines, size: int | None, reading: Reading) -> NumberTable:
    """The same for a sheet of a workbook, whose cells leave no doubt."""
    try:
        return _accepted(read_cells(lines, "\t", "point", size, reading), size, reading)
    except Misfit as misfit:
        raise InputError(str(misfit)) from None
