"""Harwell-Boeing and Rutherford-Boeing files: compressed columns, in Fortran's formats.

`scipy.io.hb_read` takes only real unsymmetric ones without a right-hand side, and cannot read a D
exponent, a scale factor, or fields that touch.
"""

import itertools
import re
from array import array
from collections.abc import Iterator
from typing import Any, NamedTuple

import numpy as np

from ...base.errors import InputError
from ...operators.entries import check_size
from .coordinates import assembled, check_header
from .reading import Reading
from .sources import at_line, numbered, shown

_SYMMETRIES = {"s": "symmetric", "h": "hermitian", "z": "skew-symmetric"}
_TYPE = re.compile(r"(?i)\s*([rcipq][surhz][ae])((?:\s+[0-9]{1,14}){3,4})\s*")
_FORMAT = re.compile(r"\((?:[^()]|\([^()]*\))*\)")
_SCALE = re.compile(r"([+-]?[0-9]{1,2})P,?")
_FIELDS = re.compile(
    r"\(([0-9]{0,4})\(?(?:([0-9])X,)?([0-9]{0,4})(I|E[SN]?|[DFG])([1-9][0-9]?)"
    r"(?:\.([0-9]{1,2}))?(?:E[0-9])?\)?\)"
)
_REAL = re.compile(
    r"(?i)([+-]?(?:[0-9]+\.?[0-9]*|\.[0-9]+))(?:[EDQ]([+-]?[0-9]{1,4})|([+-][0-9]{1,4}))?"
)
_IMPLIED = (
    "some values have no decimal point, so they have the one that their Fortran format implies."
)

Source = Iterator[tuple[int, str]]


class _Format(NamedTuple):
    """So many fields of that width on a line."""

    repeat: int
    width: int
    whole: bool
    #: The digits that are decimals in a field without a point.
    decimals: int
    #: A field without an exponent is this power of ten too large.
    scale: int


def _format(number: int, text: str) -> _Format:
    plain = "".join(text.upper().split())
    scale, found = _SCALE.search(plain), _FIELDS.fullmatch(_SCALE.sub("", plain))
    if not found or not (repeat := int(found[1] or 1) * int(found[3] or 1)):
        raise at_line(number, f"cannot read the format {shown(text)}. Use one like (4E20.12).")
    width, whole = int(found[2] or 0) + int(found[5]), found[4] == "I"
    decimals, power = int(found[6] or 0), int(scale[1]) if scale else 0
    return _Format(repeat, width, whole, *((0, 0) if whole else (decimals, power)))


class _Cards:
    """The lines after the header."""

    def __init__(self, source: Source, reading: Reading) -> None:
        self._source, self._reading = source, reading

    def _value(self, number: int, cell: str, form: _Format) -> float:
        found = _REAL.fullmatch(cell)
        if not found or (form.whole and not cell.lstrip("+-").isdigit()):
            raise at_line(number, f"{shown(cell)} is not a {'whole ' * form.whole}number.")
        exponent = int(found[2] or found[3] or -form.scale)
        if form.decimals and "." not in cell and float(found[1]):
            exponent -= form.decimals
            if _IMPLIED not in self._reading.warnings:
                self._reading.warnings.append(_IMPLIED)
        return float(f"{found[1]}e{exponent}")

    def numbers(self, count: int, form: _Format, what: str) -> tuple[np.ndarray, np.ndarray]:
        """The next `count` numbers, and the line of each."""
        values, lines = array("d"), array("q")
        while wanted := min(count - len(values), form.repeat):
            number, line = next(self._source, (0, ""))
            if not number:
                raise InputError(f"it ends after {len(values):,} of its {count:,} {what}.")
            # SciPy, among others, writes fields of another width than it declares.
            if len(cells := line.split(None, wanted)) != wanted:
                starts = range(0, wanted * form.width, form.width)
                cells = [line[at : at + form.width].replace(" ", "") for at in starts]
                if not all(cells) or line[starts.stop : 72].strip():
                    raise at_line(number, f"expected {wanted} {what} here.")
            values.extend(self._value(number, cell, form) for cell in cells)
            lines.extend([number] * wanted)
        return np.array(values), np.array(lines)

    def values(self, count: int, form: _Format, field: str) -> np.ndarray:
        """The next `count` values of a real or a complex matrix."""
        parts = self.numbers(count * (1 + (field == "c")), form, "values")[0]
        return parts.view(complex) if field == "c" else parts

    def places(self, shape: tuple[int, int], count: int, forms: list[_Format]) -> list[np.ndarray]:
        """The lines, rows and columns of `count` entries, from their pointers and indices."""
        starts, lines = self.numbers(shape[1] + 1, forms[0], "column pointers")
        wrong = np.diff(starts, prepend=1) < 0
        wrong[[0, -1]] |= starts[[0, -1]] != [1, count + 1]
        if wrong.any():
            raise at_line(lines[wrong][0], f"the pointers must rise from 1 to {count + 1:,}.")
        rows, lines = self.numbers(count, forms[1], "row indices")
        if (wrong := (rows < 1) | (rows > shape[0])).any():
            cause = f"the index {rows[wrong][0]:.0f} is outside 1 to {shape[0]}."
            raise at_line(lines[wrong][0], cause)
        columns = np.repeat(np.arange(shape[1]), np.diff(starts).astype(np.int64))
        return [lines, rows.astype(np.int64) - 1, columns]


def _type_line(text: str) -> int | None:
    """How many lines come before the matrix's type: two, or one if the title is blank."""
    head = [line for _, line in itertools.islice(numbered(text[:4096]), 12)]
    pairs = enumerate(itertools.pairwise(head))
    return next((k for k, (a, b) in pairs if k and _TYPE.fullmatch(a) and "(" in b), None)


def is_boeing(text: str) -> bool:
    """Whether the text has a line with a matrix's type and sizes, and then one with formats."""
    return _type_line(text) is not None


def _right_hand_sides(
    cards: _Cards, header: tuple[int, str], rows: int, field: str, forms: list[_Format]
) -> Any:
    found = re.fullmatch(
        r"(?i)\s*([FM])[A-Z ]{0,2}\s+([0-9]{1,14})(?:\s+([0-9]{1,14}))?\s*", header[1]
    )
    if not found or len(forms) < 4:
        raise at_line(header[0], "expected F or M, the number of right-hand sides, and a format.")
    shape, sparse = (rows, int(found[2])), found[1] in "Mm"
    count = int(found[3] or 0) if sparse else shape[0] * shape[1]
    check_size("the right-hand side", shape, count)
    if not sparse:
        return cards.values(count, forms[3], field).reshape(shape, order="F")
    lines, i, j = cards.places(shape, count, forms)
    return assembled(shape, lines, i, j, cards.values(count, forms[3], field), "general", [])


def read_boeing(text: str, reading: Reading) -> tuple[Any, Any]:
    """The matrix, and its right-hand sides as columns or None."""
    source = numbered(text)
    *_, (_, counts), (number, line), formats = itertools.islice(source, (_type_line(text) or 0) + 2)
    kind, *sizes = line.lower().split()
    field, symmetry = kind[0], _SYMMETRIES.get(kind[1], "general")
    if kind[2] == "e" or field == "q":
        what = "is a list of elements" if kind[2] == "e" else "has its values in another file"
        raise at_line(number, f"this matrix {what}. Save it assembled, with its values.")
    shape, count = (int(sizes[0]), int(sizes[1])), int(sizes[2])
    check_header(shape, count, symmetry)
    if symmetry != "general" and shape[0] != shape[1]:
        raise at_line(number, f"a {symmetry} matrix must be square, not {shape[0]}×{shape[1]}.")
    forms = [_format(formats[0], form) for form in _FORMAT.findall(formats[1][:200])]
    if len(forms) < 3 - (field == "p") or not (forms[0].whole and forms[1].whole):
        raise at_line(formats[0], "expected the formats of the pointers, indices and values.")
    header = next(source, formats) if "".join(counts.split()[4:5]).strip("0") else None
    cards = _Cards(source, reading)
    lines, i, j = cards.places(shape, count, forms)
    if field == "p":
        reading.notes.append("it holds a pattern alone, so each entry was taken to be 1.")
    data = np.ones(count) if field == "p" else cards.values(count, forms[2], field)
    matrix = assembled(shape, lines, i, j, data, symmetry, reading.notes)
    return matrix, header and _right_hand_sides(cards, header, shape[0], field, forms)
