"""Numbers as programs and spreadsheets spell them, with either decimal mark."""

import cmath
import re
import unicodedata

DECIMALS = ("point", "comma")

_NOT_FINITE = re.compile(r"(?i)\(?[+-]?(?:nan|inf|infinity|∞|#?n/?a)(?:[+-].*[ij]\)?)?")
_FRACTION = re.compile(
    r"([+-]?)(?:([0-9]{1,99}) )?([0-9]{1,99}) ?(?://?|\u2044) ?(0*+[1-9][0-9]{0,99})"
)
_VULGAR = re.compile(r"([+-]?)([0-9]*) ?([¼-¾⅐-⅞])")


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


def parse_fraction(text: str) -> float | None:
    """The value of -1/3, 1 1/2 or 1½, rounded once, or None."""
    if found := _VULGAR.fullmatch(text):
        text = found[1] + f"{found[2]} {unicodedata.normalize('NFKC', found[3])}".lstrip()
    if not (found := _FRACTION.fullmatch(text)):
        return None
    whole, above, below = (int(digits or 0) for digits in found.groups()[1:])
    if found[2] and above >= below:  # 1 200/7 has its digits grouped
        return None
    return (whole * below + above) / below * (-1 if found[1] == "-" else 1)


def parse_entry(text: str, decimal: str = "point") -> complex | None:
    """A number or a fraction, as a table may hold it."""
    value = parse_number(text, decimal)
    return parse_fraction(text) if value is None else value


def not_finite(text: str) -> bool:
    """Whether the text stands for NaN, infinity or a missing value."""
    return bool(_NOT_FINITE.fullmatch(text))


def complaint(text: str, value: complex | None) -> str | None:
    """What is wrong with a text that `parse_number` made that value of, if anything."""
    if value is None:
        return "is NaN or infinite" if not_finite(text) else "is not a number"
    return None if cmath.isfinite(value) else "is infinite in double precision"
