"""What every form of the matrix A offers."""

from abc import ABC, abstractmethod
from typing import TYPE_CHECKING

import numpy as np

from ..base.limits import MAX_DENSE_QUBITS, require_qubits
from ..networks.mps import Sites

if TYPE_CHECKING:
    from scipy.sparse import csr_array

    from .sums import UnitarySum


class Operator(ABC):
    """A 2^n × 2^n matrix. Qubit 0 is the most significant bit of an index."""

    n: int
    #: An upper bound on the norm of A and of the parts that add up to it: the scale of rounding.
    weight: float

    @property
    @abstractmethod
    def is_real(self) -> bool:
        """Whether A is held in real numbers."""

    @abstractmethod
    def mpo(self) -> Sites:
        """A as an exact MPO, its tensors indexed (left, right, out, in)."""

    @abstractmethod
    def sparse(self) -> "csr_array":
        """A as a SciPy sparse matrix."""

    @abstractmethod
    def apply(self, vectors: np.ndarray) -> np.ndarray:
        """A applied to a dense vector, or to each column of a matrix."""

    @abstractmethod
    def unitaries(self) -> "UnitarySum":
        """A as the linear combination of unitaries that β, γ and δ refer to."""

    def dense(self) -> np.ndarray:
        """A as a dense matrix."""
        require_qubits(self.n, MAX_DENSE_QUBITS, "A dense matrix")
        return self.sparse().toarray()
