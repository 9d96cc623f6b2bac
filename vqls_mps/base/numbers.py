"""Double precision: its rounding unit, and real arrays where they will do."""

import numpy as np

EPS = float(np.finfo(float).eps)


def real_if_possible(array: np.ndarray) -> np.ndarray:
    """The array as float64 if its imaginary part is exactly zero."""
    return array.real.copy() if np.iscomplexobj(array) and not array.imag.any() else array
