"""Excel's .xlsx workbooks. A sheet becomes the lines of a table; no formula or macro is run."""

import functools
import io
import itertools
import re
import zipfile
from collections.abc import Iterator
from typing import Any, NamedTuple
from xml.parsers import expat

from ...base import pacing
from ...base.errors import InputError, TooLargeError
from ...operators.entries import MAX_ENTRIES, MAX_ROWS, check_size
from .archives import Archive, Member, check_count, check_unpacked
from .numbers import DECIMALS, parse_entry
from .sources import Lines, plain_text, shown

_BOOK = "xl/workbook.xml"
_UNCOMPUTED = "Open the workbook in a spreadsheet program and save it, or paste the values."


class Sheet(NamedTuple):
    """The rows that are not empty, with tabs between their cells and decimal points in them."""

    lines: Lines


class _Beating(io.BytesIO):
    """Lets a task end within openpyxl."""

    def read(self, size: int | None = -1) -> bytes:
        pacing.beat()
        return super().read(size)


class _RootReached(Exception):
    """No document type can follow."""


def is_workbook(archive: zipfile.ZipFile) -> bool:
    """Whether the zip archive is one."""
    return _BOOK in archive.namelist()


def _refuse_entities(archive: zipfile.ZipFile) -> None:
    """A document type could declare entities, which expand past any limit."""

    def refuse(*_: object) -> None:
        raise InputError("it declares an XML document type, which no spreadsheet program writes.")

    def stop(*_: object) -> None:
        raise _RootReached

    for info in pacing.steps(archive.infolist()):
        parser = expat.ParserCreate()
        parser.StartDoctypeDeclHandler = stop if info.filename.endswith(".svg") else refuse
        parser.StartElementHandler = stop
        with archive.open(info) as file:
            try:
                parser.ParseFile(file)
            except (_RootReached, expat.ExpatError):  # the latter for a picture
                continue


def _opened(data: bytes, *, results: bool) -> Any:
    from openpyxl import load_workbook

    return load_workbook(_Beating(data), read_only=True, data_only=results, keep_links=False)


def _rows(sheet: Any) -> Iterator[tuple[int, tuple]]:
    """The rows as they are stored. The size that a sheet declares may be too small or too large."""
    sheet.reset_dimensions()
    cells = 0
    for number, row in enumerate(sheet.iter_rows(), 1):
        if number > MAX_ROWS or (cells := cells + len(row)) > 2 * MAX_ENTRIES:
            raise TooLargeError(
                f"a sheet is limited to {MAX_ROWS:,} rows and {MAX_ENTRIES:,} entries."
            )
        if row:
            yield number, row


def _text(cell: Any, decimal: str | None) -> str:
    """The cell as a table with decimal points would have it."""
    value = cell.value
    if value is None or cell.data_type == "n":
        return "" if value is None else repr(value)
    if cell.data_type == "d":
        return f"the date {value}"
    text = " ".join(plain_text(str(value)).replace('"', "'").split())
    found = {mark: parse_entry(text, mark) for mark in ([decimal] if decimal else DECIMALS)}
    if len(values := set(found.values()) - {None}) > 1:
        raise InputError(
            f"cell {cell.coordinate} holds the text {shown(text)}, which is ambiguous. Say which "
            "decimal mark it uses: --decimal point or --decimal comma."
        )
    return repr(values.pop()) if values and not text.isdigit() else text


def _sheet(data: bytes, sheet: Any, stale: bool, decimal: str | None) -> Sheet:
    rows: dict[int, list[str]] = {}
    formulas: dict[int, list[int]] = {}
    for number, row in _rows(sheet):
        rows[number] = ["" if c.data_type == "f" else _text(c, decimal) for c in row]
        if own := [k for k, cell in enumerate(row) if cell.data_type == "f"]:
            formulas[number] = own
        width = len(row) - rows[number].count("") + len(own) - 1  # less a label
        if width * width > MAX_ENTRIES and len(rows) > 30:  # more than a b under its headings
            check_size("the sheet", (width, width), width * width)
    results = _rows(_opened(data, results=True)[sheet.title]) if formulas else ()
    unset = []
    for number, row in results:
        for k in formulas.get(number, ()):
            if row[k].value is None and row[k].data_type == "n":
                raise InputError(f"the formula in {row[k].coordinate} has no value. {_UNCOMPUTED}")
            rows[number][k] = _text(row[k], decimal)
            unset.append(row[k].value == 0)
    if stale and unset and all(unset):  # as XlsxWriter leaves them
        raise InputError(f"its formulas have not been calculated. {_UNCOMPUTED}")
    if not (lines := [(k, "\t".join(cells)) for k, cells in rows.items() if any(cells)]):
        raise InputError("it is empty.")
    return Sheet(lines)


def _has_numbers(sheet: Any) -> bool:
    cells = itertools.chain.from_iterable(row for _, row in _rows(sheet))
    return any(
        cell.data_type == "f"
        or any(parse_entry(str(cell.value).strip(), mark) is not None for mark in DECIMALS)
        for cell in cells
        if cell.value is not None
    )


def read_workbook(data: bytes, archive: zipfile.ZipFile, decimal: str | None) -> Archive:
    """The sheets by name. One that is hidden, or has no number, is read only if it is named."""
    check_count(len(archive.infolist()))
    check_unpacked(sum(info.file_size for info in archive.infolist()))
    _refuse_entities(archive)
    stale = bool(re.search(rb'fullCalcOnLoad="(1|true)"', archive.read(_BOOK)))
    return {
        sheet.title: Member(
            None if sheet.sheet_state == "visible" and _has_numbers(sheet) else (),
            functools.partial(_sheet, data, sheet, stale, decimal),
        )
        for sheet in _opened(data, results=False).worksheets
    }
