"""Double precision: its rounding unit, and real arrays where they will do."""

import math
from collections.abc import Sequence

import numpy as np

EPS = float(np.finfo(float).eps)


def real_if_possible(array: np.ndarray) -> np.ndarray:
    """The array as float64 if its imaginary part is exactly zero."""
    return array.real.copy() if np.iscomplexobj(array) and not array.imag.any() else array


def exact_sum(values: Sequence[complex]) -> complex:
    """The sum with one rounding, however many values there are. It is a float if it is real."""
    if len(values) == 1:
        total = complex(values[0])
    else:
        try:
            total = complex(math.fsum(v.real for v in values), math.fsum(v.imag for v in values))
        except (OverflowError, ValueError):
            return math.inf
    return total if total.imag else total.real
