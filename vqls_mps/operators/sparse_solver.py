"""A·x = b for a sparse matrix, by methods whose time and memory are known beforehand."""

import math
from typing import TYPE_CHECKING

import numpy as np

from ..base.limits import memory_limit
from .matrix import paced_map

if TYPE_CHECKING:
    from scipy.sparse import csr_array

#: In multiplications. A factorisation cannot be stopped, so it is kept to some ten seconds.
_MAX_DIRECT_WORK = 3e10
_QUICK_WORK = 2e9
_MAX_STEPS = 200_000


def _narrowed(matrix: "csr_array") -> tuple[np.ndarray, int]:
    """An order of the unknowns that keeps the entries near the diagonal, and how near."""
    from scipy.sparse.csgraph import reverse_cuthill_mckee

    order = reverse_cuthill_mckee((abs(matrix) + abs(matrix.T)).tocsr(), symmetric_mode=True)
    places, entries = np.argsort(order), matrix.tocoo()
    return order, 1 + int(np.abs(places[entries.row] - places[entries.col]).max())


def sparse_solution(matrix: "csr_array", b: np.ndarray, kappa: float, margin: float) -> np.ndarray:
    """An x that is meant to be within a relative `margin`. Its caller has to check that.

    In a band, the fill of an LU factorisation stays in the band. Where that is too wide, or
    iterating is less work, LSQR takes about κ·log(κ/margin) products with the matrix.
    """
    from scipy.sparse.linalg import lsqr, splu

    size = len(b)
    matrix = matrix.astype(np.result_type(matrix.dtype, b))
    order, width = _narrowed(matrix)
    steps = min(math.ceil(kappa * math.log(16 * kappa / margin)), _MAX_STEPS)
    work = size * width**2 * (1 - 2 * width / (3 * size))
    affordable = min(_MAX_DIRECT_WORK, max(_QUICK_WORK, 20 * steps * matrix.nnz))
    if work <= affordable and 48 * size * min(3 * width, size) <= memory_limit():
        x = np.empty(size, matrix.dtype)
        x[order] = splu(matrix[order][:, order].tocsc(), "NATURAL").solve(b[order])
        return x
    scaled, tolerance = paced_map(matrix / abs(matrix).max()), margin / (16 * kappa)
    return lsqr(scaled, b.astype(matrix.dtype), 0, tolerance / kappa, tolerance, 0, steps)[0]
