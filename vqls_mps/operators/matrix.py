"""A as an explicit matrix."""

import functools
import math
from typing import TYPE_CHECKING

import numpy as np

from ..base import pacing
from ..base.errors import TooLargeError
from ..base.limits import require_memory
from ..base.numbers import EPS
from ..networks import mpo, rounding
from ..networks.mps import Sites
from ..networks.rounding import Bounded
from .base import Operator
from .decomposition import pauli_sum
from .sums import PauliSum

if TYPE_CHECKING:
    from scipy.sparse import csr_array
    from scipy.sparse.linalg import LinearOperator

_ELIMINATION_WORK = 2**30


def absolute_norm(matrix: "csr_array") -> float:
    """An upper bound on the norm of |A|, and so on that of A."""
    sizes = abs(matrix)
    sums = math.sqrt(sizes.sum(0).max()) * math.sqrt(sizes.sum(1).max())
    return min(sums, float(np.linalg.norm(sizes.data))) * (1 + EPS * matrix.shape[0])


def paced_map(matrix: "csr_array") -> "LinearOperator":
    """The matrix for SciPy's iterative methods, which then end when their task does."""
    from scipy.sparse.linalg import LinearOperator

    def times(factor: "csr_array", vector: np.ndarray) -> np.ndarray:
        pacing.beat()
        return factor @ vector

    forth, back = (functools.partial(times, factor) for factor in (matrix, matrix.conj().T))
    return LinearOperator(matrix.shape, forth, back, dtype=matrix.dtype)


@pacing.task("the MPO of A")
def _matrix_mpo(matrix: "csr_array", n: int) -> Sites:
    """Split off one qubit after another. A column of `rest` is a position that holds entries."""
    from ..networks.elimination import eliminate

    entries, sites = matrix.tocoo(), []
    rows, columns, rest = entries.row.astype(np.int64), entries.col, entries.data[None]
    for shift in pacing.steps(range(n)[::-1]):
        low = 2**shift - 1
        places, at = np.unique((rows & low) << n | (columns & low), return_inverse=True)
        size = 16 * len(rest) * len(places) * rest.itemsize
        require_memory(size, "This matrix as an MPO", "Use engine='statevector'.")
        channels = np.zeros((len(rest), 4, len(places)), rest.dtype)
        channels[:, 2 * (rows >> shift) + (columns >> shift), at] = rest
        channels = channels.reshape(-1, len(places))
        factors = channels
        if shift:
            most = min(mpo.MAX_BOND, max(16, math.isqrt(_ELIMINATION_WORK // len(places))))
            kept, factors = eliminate(channels.copy(), most + 1, np.zeros(0))
            if len(kept) > most:
                raise TooLargeError(
                    f"As an MPO this matrix has a bond dimension above {most}. "
                    "Use engine='statevector'."
                )
            rest, rows, columns = channels[kept], places >> n, places & low
        sites.append(factors.reshape(-1, 2, 2, factors.shape[1]).transpose(0, 3, 1, 2).copy())
    return sites


class MatrixOperator(Operator):
    """A 2^n × 2^n matrix, held by its entries. Its other forms are made on first use."""

    explicit = True

    def __init__(self, matrix: "csr_array") -> None:
        self.n = matrix.shape[0].bit_length() - 1
        self._matrix = matrix
        self.weight = absolute_norm(matrix)

    def __repr__(self) -> str:
        return f"<MatrixOperator: {self.n} qubits, {self._matrix.nnz} entries>"

    @property
    def is_real(self) -> bool:
        return not np.iscomplexobj(self._matrix.data)

    @functools.cached_property
    def _mpo(self) -> Sites:
        return _matrix_mpo(self._matrix, self.n)

    @functools.cached_property
    def _terms(self) -> PauliSum:
        return pauli_sum(self._matrix)

    def mpo(self) -> Sites:
        return list(self._mpo)

    def sparse(self) -> "csr_array":
        return self._matrix.copy()

    def apply(self, vectors: np.ndarray) -> np.ndarray:
        return self._matrix @ vectors

    @property
    def entry_error(self) -> float:
        return 0.0

    @property
    def product_error(self) -> float:
        # One more for each entry's own rounding, if it was a sum or had more digits.
        return EPS * (int(np.diff(self._matrix.indptr).max()) + 3) * self.weight

    def image(self, x: Bounded) -> Bounded:
        vector, error = rounding.as_vector(x.sites)
        sites, moved = rounding.from_vector(self.apply(vector))
        return Bounded(sites, (x.error + error) * self.weight + self.product_error + moved)

    def unitaries(self) -> PauliSum:
        return self._terms
