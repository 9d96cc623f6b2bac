"""CSV in which text stays text: it can neither split a row nor run as a formula."""

import csv
import itertools
import re
from collections.abc import Iterable
from typing import Any, TextIO

_FORMULA_STARTS = tuple("=+-@\uff1d\uff0b\uff0d\uff20")  # and their full-width forms
_NUMBER = r"[+-]?\d[\d,]*(\.\d+)?(e[+-]?\d+)?%?"
_FIGURE = re.compile(rf"{_NUMBER}( ± {_NUMBER}| \({_NUMBER} to {_NUMBER}\))?")


def write_csv(
    stream: TextIO,
    header: Iterable[str],
    rows: Iterable[Iterable[Any]],
    *,
    line_end: str = "\n",
    numbers_as_text: bool = False,
) -> None:
    """Write `header` and `rows`. With `numbers_as_text`, "-0.5 ± 0.1" is no formula."""
    plain = csv.writer(stream, lineterminator=line_end)
    # The plain writer quotes only for its own separators, and a reader may know others.
    quoting = csv.writer(stream, lineterminator=line_end, quoting=csv.QUOTE_NONNUMERIC)
    for row in itertools.chain([header], rows):
        cells = [_cell(value, numbers_as_text) for value in row]
        text = "".join([cell for cell in cells if isinstance(cell, str)])
        (plain if text.isprintable() and ";" not in text else quoting).writerow(cells)


def _cell(value: Any, numbers_as_text: bool) -> Any:
    if isinstance(value, str):
        start = value.lstrip(" ")[:1]  # a spreadsheet may skip blanks and control characters
        risky = start in _FORMULA_STARTS or not start.isprintable()
        return (
            "'" + value if risky and not (numbers_as_text and _FIGURE.fullmatch(value)) else value
        )
    if isinstance(value, bool):
        return int(value)
    return "" if value is None or value != value else value
