"""A as a matrix product operator."""

import functools
import math
from typing import TYPE_CHECKING

import numpy as np

from ..base import pacing
from ..base.errors import InputError
from ..base.limits import MAX_VECTOR_QUBITS, require_memory, require_qubits
from ..base.numbers import EPS
from ..networks.mps import Sites
from ..networks.rounding import Bounded, BoundedMpo, block_norms, path_weight
from .base import Operator
from .decomposition import path_sum, pauli_sum
from .entries import times_power_of_two
from .sums import PauliSum, UnitarySum

if TYPE_CHECKING:
    from scipy.sparse import csr_array

#: Up to this size, Pauli terms come from the matrix, which drops those at rounding level.
_TRANSFORMED_QUBITS = 12


def _balanced(sites: Sites) -> Sites:
    """The same MPO, its sites scaled by powers of two so that no part of the chain underflows."""
    scaled, leading, taken = [], np.ones(1), 0
    for site in sites[:-1]:
        leading = leading @ block_norms(site)
        shift = math.frexp(leading.max())[1]
        scaled.append(times_power_of_two(site, -shift))
        leading, taken = np.ldexp(leading, -shift), taken + shift
    return [*scaled, times_power_of_two(sites[-1], taken)]


class MpoOperator(Operator):
    """An MPO, its tensors indexed (left, right, out, in).

    `weight` is for one whose structure proves a smaller bound than the sum over its paths.
    """

    def __init__(self, sites: Sites, *, weight: float | None = None) -> None:
        lefts, rights = [len(site) for site in sites], [site.shape[1] for site in sites]
        if [*lefts, 1] != [1, *rights] or any(site.shape[2:] != (2, 2) for site in sites):
            raise InputError("An MPO must be an open chain of qubits, with bonds that match.")
        self.n = len(sites)
        self._sites = [site.astype(np.result_type(site, float), copy=False) for site in sites]
        self.weight = path_weight(sites) if weight is None else weight

    def __repr__(self) -> str:
        return f"<MpoOperator: {self.n} qubits, bond dimension {max(map(len, self._sites))}>"

    @property
    def is_real(self) -> bool:
        return not any(map(np.iscomplexobj, self._sites))

    def mpo(self) -> Sites:
        return list(self._sites)

    @functools.cached_property
    @pacing.task("the matrix of A")
    def _matrix(self) -> "csr_array":
        from scipy.sparse import csr_array, kron

        require_qubits(self.n, MAX_VECTOR_QUBITS, "An explicit matrix or vector")
        paths = np.ones(1)
        for q, site in enumerate(self._sites, 1):
            paths = np.minimum(paths @ np.count_nonzero(site, axis=(2, 3)), 4.0**q)
            require_memory(int(64 * paths.sum()), "The matrix of this MPO", "Use engine='mps'.")
        blocks = [csr_array(np.ones((1, 1)))]
        for q, site in enumerate(pacing.steps(self._sites), 1):
            blocks = [
                sum(
                    (kron(a, csr_array(w), "csr") for a, w in zip(blocks, into, strict=True)),
                    csr_array((2**q, 2**q)),
                )
                for into in site.swapaxes(0, 1)
            ]
        return blocks[0]

    def sparse(self) -> "csr_array":
        return self._matrix.copy()

    def apply(self, vectors: np.ndarray) -> np.ndarray:
        tensor: np.ndarray = vectors.reshape(1, 1, -1)  # (qubits done, bond, qubits to come)
        size = 48 * vectors.size * max(map(len, self._sites))
        require_memory(size, "This MPO applied to a dense vector", "Use engine='mps'.")
        for site in pacing.steps(self._sites):
            tensor = tensor.reshape(len(tensor), len(site), 2, -1)
            tensor = np.tensordot(tensor, site, ([1, 2], [0, 3])).transpose(0, 3, 2, 1)
            tensor = tensor.reshape(2 * len(tensor), site.shape[1], -1)
        return tensor.reshape(vectors.shape)

    @property
    def entry_error(self) -> float:
        sizes = path_weight([np.abs(site) for site in self._sites])
        return EPS * sum(map(len, self._sites)) * sizes

    @property
    def product_error(self) -> float:
        sums = sum(4 * len(site) + 4 for site in self._sites)
        return self._bounded.error + EPS * sums * path_weight(self._sites)

    @functools.cached_property
    def _bounded(self) -> BoundedMpo:
        """The tensors are the user's, but for quimb's exponent, which has rounded each site."""
        return BoundedMpo(_balanced(self._sites), 4 * EPS * self.n * self.weight, 2 * self.weight)

    def image(self, x: Bounded) -> Bounded:
        return self._bounded.times(x)

    @functools.cached_property
    def _walked(self) -> PauliSum | None:
        return path_sum(self._sites) if self.n > _TRANSFORMED_QUBITS else None

    @functools.cached_property
    def _terms(self) -> PauliSum:
        return pauli_sum(self._matrix) if self._walked is None else self._walked

    @property
    def unitaries_error(self) -> float:
        if self._walked is None:
            return super().unitaries_error
        return 8 * EPS * self.n * max(self._walked.weight, self.weight)

    def unitaries(self) -> UnitarySum:
        return self._terms
