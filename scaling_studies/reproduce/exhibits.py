"""What an experiment shows: figures and tables, each with its caption."""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from typing import TYPE_CHECKING

import numpy as np
from numpy.typing import ArrayLike

if TYPE_CHECKING:
    from matplotlib.figure import Figure

NONE = "–"


@dataclass(frozen=True)
class Plate:
    """A figure, which is saved as `name`.png and `name`.pdf, with its words in `name`.txt."""

    name: str
    title: str
    caption: str
    figure: "Figure"

    @property
    def file(self) -> str:
        return f"{self.name}.png"

    @property
    def text(self) -> str:
        return " ".join(f"{self.title}. {self.caption}".split())


@dataclass(frozen=True)
class Table:
    """Rows of text, which are saved as `name`.csv."""

    name: str
    caption: str
    header: Sequence[str]
    rows: Sequence[Sequence[str]]

    @property
    def file(self) -> str:
        return f"{self.name}.csv"


Exhibit = Plate | Table


def number(value: float, digits: int = 2) -> str:
    """`value` to so many significant digits, with an exponent only if it is very small."""
    if not math.isfinite(value):
        return NONE
    if 0 < abs(value) < 1e-3:
        return f"{value:.{digits - 1}e}".replace("e-0", "e-")
    rounded = float(f"{value:.{digits}g}")
    places = digits - 1 - math.floor(math.log10(abs(rounded))) if rounded else 0
    return f"{rounded:,.{max(places, 0)}f}"


def plus_minus(value: float, error: float) -> str:
    """A value and its error, both rounded at the error's second digit."""
    if not (math.isfinite(error) and error > 0):
        return number(value, 3)
    places = min(1 - math.floor(math.log10(float(f"{error:.2g}"))), 6)
    return " ± ".join(f"{round(v, places) + 0.0:,.{max(places, 0)}f}" for v in (value, error))


def spread(values: ArrayLike, digits: int = 2) -> str:
    """The median of some values, and their range where it shows at that precision."""
    found = np.asarray(values, dtype=float)
    if not found.size:
        return NONE
    low, middle, high = (number(v, digits) for v in np.quantile(found, [0, 0.5, 1]))
    return middle if low == high else f"{middle} ({low} to {high})"
