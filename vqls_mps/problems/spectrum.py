"""Bounds on the singular values of A, and where they came from."""

from dataclasses import dataclass

import numpy as np

from ..errors import InputError
from ..networks.mps import EPS
from ..operators.base import Operator
from ..operators.sums import UnitarySum

_DENSE_QUBITS = 11


@dataclass(frozen=True, kw_only=True)
class Spectrum:
    """`sigma` ≤ every singular value of A ≤ `norm`. Only a `proven` sigma can certify."""

    sigma: float
    norm: float
    source: str
    proven: bool = True


def _coefficient_bound(operator: Operator) -> float:
    """‖Av‖ ≥ |c_k| − Σ_{l≠k} |c_l| for a unit v, since every A_l keeps its length."""
    if not isinstance(operator, UnitarySum):
        return 0.0
    largest = float(np.abs(operator.coefficients).max())
    return 2 * largest - operator.weight * (1 + len(operator) * EPS)


def find_spectrum(operator: Operator) -> Spectrum:
    """The best bounds within reach. Where there is none, sigma is 0 and not proven."""
    if operator.n <= _DENSE_QUBITS:
        values = np.linalg.svd(operator.dense(), compute_uv=False)
        error = 4 * len(values) * EPS * operator.weight
        if values[-1] <= error:
            raise InputError("A is singular to working precision, so A·x = b has no one solution.")
        return Spectrum(sigma=values[-1] - error, norm=values[0] + error, source="dense")
    if (sigma := _coefficient_bound(operator)) > 0:
        return Spectrum(sigma=sigma, norm=operator.weight, source="coefficients")
    return Spectrum(sigma=0.0, norm=operator.weight, source="unknown", proven=False)
