"""Proofs for a large sparse matrix: a lower bound on its singular values, and definiteness.

σ² > s exactly if A†A − s is positive definite, and a Cholesky factorisation that runs to its end
proves that, up to a rounding error that is known beforehand (Higham, Accuracy and Stability of
Numerical Algorithms, Theorem 10.3). In band form its cost is known beforehand too.
"""

import math
from typing import TYPE_CHECKING

import numpy as np

from ..base import pacing
from ..base.lapack import band_cholesky
from ..base.limits import memory_limit
from ..base.numbers import EPS

if TYPE_CHECKING:
    from scipy.sparse import csr_array

_MAX_WORK = 1e11
_MAX_PRODUCTS = 1e8


def _band(hermitian: "csr_array") -> np.ndarray | None:
    """The lower band of a Hermitian matrix, reordered to be narrow; None if it is too wide."""
    from scipy.sparse import tril
    from scipy.sparse.csgraph import reverse_cuthill_mckee

    size = hermitian.shape[0]
    order = reverse_cuthill_mckee(abs(hermitian), symmetric_mode=True)
    lower = tril(hermitian[order][:, order], format="coo")
    width = 1 + int((lower.row - lower.col).max(initial=0))
    if size * width**2 > _MAX_WORK or 3 * size * width * lower.dtype.itemsize > memory_limit():
        return None
    band = np.zeros((width, size), lower.dtype, order="F")
    band[lower.row - lower.col, lower.col] = lower.data
    return band


def _gram_band(matrix: "csr_array") -> np.ndarray | None:
    if (np.diff(matrix.indptr).astype(float) ** 2).sum() > _MAX_PRODUCTS:
        return None
    return _band((matrix.conj().T @ matrix).tocsr())


def _factor_error(band: np.ndarray) -> float:
    """In units of 4·eps. A row of the error has 2·width entries, each a sum of `width` terms."""
    return 2 * len(band) * (len(band) + 2) * float(band[0].real.max())


def _factor(band: np.ndarray, shift: float) -> np.ndarray | None:
    pacing.beat()
    shifted = band.copy(order="F")
    shifted[0] -= shift
    return band_cholesky(shifted)


def _lowest(band: np.ndarray) -> float:
    """An estimate from above of the lowest eigenvalue, by inverse iteration."""
    from scipy.linalg import cho_solve_banded

    if (factor := _factor(band, 0.0)) is None:
        return 0.0
    vector, length = np.random.default_rng(0).normal(size=band.shape[1]), 1.0
    for _ in pacing.steps(range(20)):
        vector = cho_solve_banded((factor, True), vector / length, check_finite=False)
        if not (length := float(np.linalg.norm(vector))) < 1e20:
            return 0.0
    return 1 / length


def banded_sigma(matrix: "csr_array", weight: float) -> float | None:
    """The bound, for `weight` ≥ ‖|A|‖. None if out of reach; 0 if rounding hides σ."""
    if (band := _gram_band(matrix / weight)) is None:
        return None
    longest = int(np.bincount(matrix.indices).max())
    error = 4 * EPS * (longest + 4 + _factor_error(band))
    shift = 0.9 * _lowest(band)
    while shift > 2 * error:
        if _factor(band, shift) is not None:
            return weight * math.sqrt(shift - error) * (1 - 4 * EPS)
        shift /= 2
    return 0.0


def banded_definite(hermitian: "csr_array") -> bool:
    """Whether a matrix with a positive diagonal is proved to be positive definite.

    Powers of two first bring the diagonal near 1, so that a bad scaling costs no digits.
    """
    from scipy.sparse import diags_array

    scales = diags_array(np.ldexp(1.0, -(np.frexp(hermitian.diagonal().real)[1] // 2)))
    band = _band((scales @ hermitian @ scales).tocsr())
    if band is None or not np.abs(band).max() < 2:  # no entry exceeds a definite diagonal
        return False
    return _factor(band, 4 * EPS * (4 + _factor_error(band))) is not None
