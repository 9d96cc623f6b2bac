"""A as a matrix product operator."""

import functools
from typing import TYPE_CHECKING

import numpy as np

from ..base.errors import InputError
from ..base.limits import MAX_VECTOR_QUBITS, require_memory, require_qubits
from ..base.numbers import EPS
from ..networks.mps import Sites
from .base import Operator
from .decomposition import pauli_sum
from .sums import PauliSum

if TYPE_CHECKING:
    from scipy.sparse import csr_array


def _path_weight(sites: Sites) -> float:
    """The sum, over all paths through the bonds, of the norm of the product that each adds."""
    total = np.ones(1)
    with np.errstate(over="ignore", invalid="ignore"):
        for site in sites:
            total = total @ np.linalg.norm(site, 2, axis=(2, 3))
    return float(total.item()) * (1 + EPS * sum(4 + len(site) for site in sites))


class MpoOperator(Operator):
    """An MPO, its tensors indexed (left, right, out, in)."""

    def __init__(self, sites: Sites, *, weight: float | None = None) -> None:
        lefts, rights = [len(site) for site in sites], [site.shape[1] for site in sites]
        if [*lefts, 1] != [1, *rights] or any(site.shape[2:] != (2, 2) for site in sites):
            raise InputError("An MPO must be an open chain of qubits, with bonds that match.")
        self.n = len(sites)
        self._sites = sites
        self.weight = _path_weight(sites) if weight is None else weight

    def __repr__(self) -> str:
        return f"<MpoOperator: {self.n} qubits, bond dimension {max(map(len, self._sites))}>"

    @property
    def is_real(self) -> bool:
        return not any(map(np.iscomplexobj, self._sites))

    def mpo(self) -> Sites:
        return list(self._sites)

    @functools.cached_property
    def _matrix(self) -> "csr_array":
        from scipy.sparse import csr_array, kron

        require_qubits(self.n, MAX_VECTOR_QUBITS, "An explicit matrix or vector")
        paths = np.ones(1)
        for q, site in enumerate(self._sites, 1):
            paths = np.minimum(paths @ np.count_nonzero(site, axis=(2, 3)), 4.0**q)
            require_memory(int(64 * paths.sum()), "The matrix of this MPO", "Use engine='mps'.")
        blocks = [csr_array(np.ones((1, 1)))]
        for q, site in enumerate(self._sites, 1):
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
        for site in self._sites:
            tensor = tensor.reshape(len(tensor), len(site), 2, -1)
            tensor = np.tensordot(tensor, site, ([1, 2], [0, 3])).transpose(0, 3, 2, 1)
            tensor = tensor.reshape(2 * len(tensor), site.shape[1], -1)
        return tensor.reshape(vectors.shape)

    @functools.cached_property
    def _terms(self) -> PauliSum:
        return pauli_sum(self._matrix)

    def unitaries(self) -> PauliSum:
        return self._terms
