"""A linear system A·x = b, in the form that VQLS takes."""

import functools

import numpy as np

from ..base.errors import InputError, number
from ..base.numbers import real_if_possible
from ..circuits.circuit import Circuit, uniform_preparation
from ..circuits.networks import circuit_state
from ..networks.mps import Sites
from ..operators.base import Operator
from .spectrum import Spectrum, find_spectrum


class Problem:
    """The operator A and the circuit U that prepares |b⟩ (by default the uniform state).

    `sigma` is a lower bound on the smallest singular value of A, and `norm` an upper bound on
    the largest. A certificate takes a given `sigma` on trust; one left out is worked out.
    """

    #: The name of the ansatz that `solve` takes when it is given none.
    default_ansatz = "growing"
    #: The cost that `solve` trains when it is given none.
    default_cost = "local"
    #: What was assumed in building the problem, for the command line to tell the user.
    notes: tuple[str, ...] = ()
    #: The length of x before padding, if it was padded.
    size: int | None = None
    #: The b of the system is `scale` times the unit vector that the circuit prepares.
    scale: complex = 1.0
    #: How far ‖(1 − |b⟩⟨b|)·A·x‖ may be from its value for A and b as the user gave them.
    input_error: float = 0.0

    def __init__(
        self,
        operator: Operator,
        preparation: Circuit | None = None,
        *,
        sigma: float | None = None,
        norm: float | None = None,
        name: str = "custom",
    ) -> None:
        if not isinstance(operator, Operator):
            raise InputError(
                f"A must be a PauliSum or a UnitarySum, not {type(operator).__name__}. "
                "For a matrix or an MPO, use from_matrix."
            )
        if operator.weight == 0:
            raise InputError("A is zero, and so singular.")
        if not 1e-100 < operator.weight < 1e100:
            raise InputError(f"A has size {operator.weight:g}; scale it into 1e-100 to 1e100.")
        self.n = operator.n
        self.operator = operator
        self.name = name
        self.preparation = uniform_preparation(self.n) if preparation is None else preparation
        if not isinstance(self.preparation, Circuit) or self.preparation.num_parameters:
            raise InputError("The preparation of b must be a Circuit without parameters.")
        if self.preparation.n != self.n:
            raise InputError(f"A acts on {self.n} qubits, but b has {self.preparation.n}.")
        if sigma is None and norm is not None:
            raise InputError("norm goes with sigma: give both, only sigma, or neither.")
        if sigma is not None:
            sigma = number("sigma", sigma, above=0)
            norm = operator.weight if norm is None else number("norm", norm, above=0)
            if sigma > min(norm, operator.weight):
                raise InputError(f"sigma = {sigma:g} exceeds the norm of A, so it is no bound.")
            self.spectrum = Spectrum(sigma=sigma, norm=norm, source="user")

    def __repr__(self) -> str:
        return f"<Problem {self.name!r}: {self.n} qubits>"

    @functools.cached_property
    def spectrum(self) -> Spectrum:
        """The bounds on the singular values, worked out on first use."""
        return find_spectrum(self.operator)

    @property
    def sigma(self) -> float:
        """A lower bound on the smallest singular value of A; 0 if none is known."""
        return self.spectrum.sigma

    @property
    def sigma_source(self) -> str:
        """Where `sigma` came from."""
        return self.spectrum.source

    @property
    def norm(self) -> float:
        """An upper bound on ‖A‖."""
        return self.spectrum.norm

    @property
    def kappa(self) -> float:
        """An upper bound on the condition number."""
        return self.norm / self.sigma if self.sigma else float("inf")

    @property
    def is_real(self) -> bool:
        """Whether A and U are real."""
        return self.operator.is_real and self.preparation.is_real

    @functools.cached_property
    def b_sites(self) -> Sites:
        """|b⟩ as an MPS."""
        return circuit_state(self.preparation)

    def restore(self, x: np.ndarray) -> np.ndarray:
        """The multiple of the unit vector `x`, less its padding, that is closest to A·x = b."""
        if self.size is not None:
            x = np.where(np.arange(len(x)) < self.size, x, 0)
        psi = self.operator.apply(x)
        along = np.vdot(psi, self.preparation.vector()) / (np.vdot(psi, psi) or 1.0)
        return real_if_possible(x[: self.size] * along * self.scale)


def require_problem(problem: object) -> None:
    """Refuse anything else, such as a bare matrix."""
    if not isinstance(problem, Problem):
        raise InputError("The problem must be a Problem, such as from_matrix(A, b) makes.")
