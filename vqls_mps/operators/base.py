"""What every form of the matrix A offers."""

from abc import ABC, abstractmethod
from typing import TYPE_CHECKING

import numpy as np

from ..base.limits import MAX_DENSE_QUBITS, require_qubits
from ..base.numbers import EPS
from ..circuits.circuit import Circuit
from ..networks.mps import Sites
from ..networks.rounding import Bounded, overlap_with_error
from .words import Word

if TYPE_CHECKING:
    from scipy.sparse import csr_array

    from .sums import UnitarySum


class Operator(ABC):
    """A 2^n × 2^n matrix. Qubit 0 is the most significant bit of an index."""

    n: int
    #: An upper bound on the norm of A and of the parts that add up to it: the scale of rounding.
    weight: float
    #: Whether A is held by its entries, so that a proof is made on dense vectors.
    explicit = False
    #: The A_l, if A is held as a sum of circuits.
    circuits: tuple[Circuit, ...] = ()

    @property
    @abstractmethod
    def is_real(self) -> bool:
        """Whether A is held in real numbers."""

    @abstractmethod
    def mpo(self) -> Sites:
        """A as an MPO for the costs, its tensors indexed (left, right, out, in)."""

    @abstractmethod
    def sparse(self) -> "csr_array":
        """A as a SciPy sparse matrix."""

    @abstractmethod
    def apply(self, vectors: np.ndarray) -> np.ndarray:
        """A applied to a dense vector, or to each column of a matrix.

        Args:
            vectors: That vector or matrix.
        """

    @abstractmethod
    def unitaries(self) -> "UnitarySum":
        """A as the linear combination of unitaries that β, γ and δ refer to."""

    @property
    @abstractmethod
    def entry_error(self) -> float:
        """A bound on the distance from A to `sparse()`, in the operator norm."""

    @property
    @abstractmethod
    def product_error(self) -> float:
        """A bound on the error of `apply` for a unit vector."""

    @property
    def unitaries_error(self) -> float:
        """A bound on the distance from A to `unitaries()`, in the operator norm."""
        # A coefficient errs by n·eps times its band's mean, or is dropped for being below that.
        return self.entry_error + 2 * self.n * EPS * float(abs(self.sparse()).sum())

    @abstractmethod
    def image(self, x: Bounded) -> Bounded:
        """A·x for a unit vector, with every error of the way counted.

        Args:
            x: The state, as an MPS with its error.
        """

    def expectation(self, x: Bounded) -> tuple[float, float]:
        """Re⟨x|A|x⟩ for a unit vector, and a bound on its error.

        Args:
            x: The state, as an MPS with its error.
        """
        image = self.image(x)
        value, slip = overlap_with_error(x.sites, image.sites)
        return value.real, slip + image.error + x.error * self.weight

    def pauli_terms(self) -> dict[Word, complex] | None:
        """The coefficient of each distinct word, if A is held as a sum of Pauli words."""
        return None

    def dominance(self) -> float:
        """A lower bound on the singular values that the form shows at a glance; 0 for none."""
        return 0.0

    def dense(self) -> np.ndarray:
        """A as a dense matrix."""
        require_qubits(self.n, MAX_DENSE_QUBITS, "A dense matrix")
        return self.sparse().toarray()
