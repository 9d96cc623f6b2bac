"""Numbers as programs and spreadsheets spell them, with either decimal mark."""

import cmath
import re

DECIMALS = ("point", "comma")

_NOT_FINITE = re.compile(r"(?i)\(?[+-]?(?:nan|inf|infinity|∞|#?n/?a)(?:[+-].*[ij]\)?)?")


def _patterns(mark: str, group: str) -> tuple[re.Pattern, re.Pattern]:
    whole = rf"(?:[1-9][0-9]{{0,2}}(?:[{group}'\u00a0 ][0-9]{{3}})+|[0-9]+)"
    size = rf"(?:{whole}(?:[{mark}][0-9]*)?|[{mark}][0-9]+)(?:[eEdD][+-]?[0-9]+)?"
    imaginary = rf"(?:({size})(?:\*?(?:im|[ijIJ]))|[ij])"
    return re.compile(rf"[+-]?{size}"), re.compile(
        rf"(?:([+-]?{size}) *(?=[+-]))?(\+?-?) *{imaginary}"
    )


_PATTERNS = {"point": _patterns(".", ","), "comma": _patterns(",", ".")}
_TO_PYTHON = {
    "point": str.maketrans("dD", "ee", ",'\u00a0 "),
    "comma": str.maketrans("dD,", "ee.", ".'\u00a0 "),
}


def parse_number(text: str, decimal: str = "point") -> complex | None:
    """The number that the whole text spells, or None. Digits may be grouped in threes."""
    real, imaginary = _PATTERNS[decimal]
    table = _TO_PYTHON[decimal]
    if real.fullmatch(text):
        return float(text.translate(table))
    if text.startswith("(") and text.endswith(")"):  # around a real, they may mean a minus sign
        text = text[1:-1].strip()
    if found := imaginary.fullmatch(text):
        first, sign, second = found.groups()
        size = float((second or "1").translate(table))
        return complex(float((first or "0").translate(table)), -size if "-" in sign else size)
    return None


def not_finite(text: str) -> bool:
    """Whether the text stands for NaN, infinity or a missing value."""
    return bool(_NOT_FINITE.fullmatch(text))


def complaint(text: str, value: complex | None) -> str | None:
    """What is wrong with a text that `parse_number` made that value of, if anything."""
    if value is None:
        return "is NaN or infinite" if not_finite(text) else "is not a number"
    return None if cmath.isfinite(value) else "is infinite in double precision"
