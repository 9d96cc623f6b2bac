"""A linear system A·x = b, in the form that VQLS takes."""

import functools
import math
import sys
from collections.abc import Iterable

import numpy as np

from ..base.errors import InputError, integer
from ..base.numbers import real_if_possible
from ..circuits.circuit import Circuit, uniform_preparation
from ..circuits.networks import bounded_state
from ..networks.mps import Sites
from ..networks.rounding import Bounded
from ..operators.base import Operator
from ..operators.entries import times_power_of_two
from ..operators.foreign import converted_system
from .definite import proved_definite
from .scaling import Scaling
from .spectrum import Spectrum, find_spectrum, given_spectrum


def require_operator(operator: object) -> None:
    """Refuse what cannot be the A of a problem."""
    if not isinstance(operator, Operator):
        raise InputError(
            f"A must be a PauliSum or a UnitarySum, not {type(operator).__name__}. "
            "For a matrix or an MPO, use from_matrix."
        )
    if operator.weight == 0:
        raise InputError("A is zero, and so singular.")
    if not 1e-100 < operator.weight < 1e100:
        raise InputError(f"A has size {operator.weight:g}; scale it into 1e-100 to 1e100.")


def require_preparation(preparation: object, n: int) -> None:
    """Refuse what cannot be the U of a problem on `n` qubits."""
    if not isinstance(preparation, Circuit) or preparation.num_parameters:
        raise InputError("The preparation of b must be a Circuit without parameters.")
    if preparation.n != n:
        raise InputError(f"A acts on {n} qubits, but b has {preparation.n}.")


def require_range(size: float) -> None:
    """Refuse a size of x that overflows, or is so small that a double keeps fewer of its digits."""
    if not sys.float_info.min <= size < math.inf:
        raise InputError("x would lie outside the range of double precision. Scale A or b.")


class Problem:
    """The operator A and the circuit U that prepares |b⟩.

    Args:
        operator: A, such as a `PauliSum` or a `UnitarySum`, or another framework's sum.
        preparation: U, without parameters. By default it prepares the uniform state.
        sigma: A lower bound on the singular values of A, which a certificate takes on trust. One
            that is left out is worked out on first use.
        norm: An upper bound on them, to go with `sigma`.
        name: What the problem is called in results.
        default_ansatz: The name of the ansatz that `solve` takes when it is given none.
        default_cost: The cost that `solve` trains when it is given none.
        notes: What was assumed in building the problem, for the command line to tell the user.
        spectrum: In place of `sigma` and `norm`, the bounds that a builder has found itself.
        size: The length of x before padding, if it was padded.
        scale: The b of the system is this multiple of the unit vector that U prepares.
        input_error: How far ‖(1 − |b⟩⟨b|)·A·x‖ may be from its value for A and b as given.
        scaling: What relates A, b and the state to the system as given, if that was equilibrated.
        positive_definite: Whether A is, where a builder knows. Otherwise a proof is tried on first
            use. It enters no `epsilon_bound`, but after a run on the energy the length of
            `vector()` takes it on trust.
        dimensions: The number of axes, if x lives on a grid whose axes share the qubits equally.

    Examples:
        >>> import vqls_mps as vq
        >>> A = vq.UnitarySum(2, [(1.0, "I"), (0.2, "X0 H1")])
        >>> problem = vq.Problem(A, vq.Circuit(2, [vq.Gate("H", 0), vq.Gate("CNOT", 0, 1)]))
        >>> round(problem.sigma, 6), problem.sigma_source
        (0.8, 'dense')
    """

    default_ansatz, default_cost = "growing", "local"
    notes: tuple[str, ...] = ()
    size: int | None = None
    scale: complex = 1.0
    input_error: float = 0.0
    dimensions: int | None = None

    def __init__(
        self,
        operator: Operator,
        preparation: Circuit | None = None,
        *,
        sigma: float | None = None,
        norm: float | None = None,
        name: str = "custom",
        default_ansatz: str = default_ansatz,
        default_cost: str = default_cost,
        notes: Iterable[str] = (),
        spectrum: Spectrum | None = None,
        size: int | None = None,
        scale: complex = scale,
        input_error: float = input_error,
        scaling: Scaling | None = None,
        positive_definite: bool | None = None,
        dimensions: int | None = None,
    ) -> None:
        read, preparation = converted_system(operator, preparation)
        require_operator(operator := read.operator)
        self.n = operator.n
        self.operator = operator
        self.preparation = uniform_preparation(self.n) if preparation is None else preparation
        require_preparation(self.preparation, self.n)
        if sigma is None and norm is not None:
            raise InputError("norm goes with sigma: give both, only sigma, or neither.")
        if sigma is not None and spectrum is not None:
            raise InputError("Give sigma or spectrum, not both.")
        if sigma is not None:
            spectrum = given_spectrum(operator, sigma, norm)
        if spectrum is not None:
            self.spectrum = spectrum
        if positive_definite is not None:
            self.positive_definite = bool(positive_definite)
        if not input_error >= 0:
            raise InputError(f"input_error must not be negative, but is {input_error}.")
        self.name, self.notes = name, (notes,) if isinstance(notes, str) else tuple(notes)
        self.notes += tuple(read.notes)
        self.default_ansatz, self.default_cost = default_ansatz, default_cost
        self.size, self.scale, self.input_error = size, scale, input_error + read.input_error
        if dimensions is not None and self.n % integer("dimensions", dimensions, 1):
            raise InputError(f"{dimensions} axes cannot share {self.n} qubits equally.")
        self.scaling, self.dimensions = scaling, dimensions

    def __repr__(self) -> str:
        return f"<Problem {self.name!r}: {self.n} qubits>"

    @functools.cached_property
    def spectrum(self) -> Spectrum:
        """The bounds on the singular values, worked out on first use."""
        return find_spectrum(self.operator)

    @functools.cached_property
    def positive_definite(self) -> bool:
        """Whether A is known to be Hermitian, up to rounding, with positive eigenvalues only."""
        return proved_definite(self.operator, self.sigma if self.spectrum.proven else 0.0)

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
    def kappa_range(self) -> tuple[float, float]:
        """What the condition number is proved to be at least, and at most."""
        return self.spectrum.least_kappa, self.kappa if self.spectrum.proven else math.inf

    @property
    def is_real(self) -> bool:
        """Whether A and U are real."""
        return self.operator.is_real and self.preparation.is_real

    @property
    def grid(self) -> tuple[int, ...] | None:
        """The shape in which x is indexed by the axes of its grid, if it has one."""
        axes = self.dimensions
        return None if axes is None else (2 ** (self.n // axes),) * axes

    @functools.cached_property
    def b_state(self) -> Bounded:
        """|b⟩ as an MPS, with its error."""
        return bounded_state(self.preparation)

    @property
    def b_sites(self) -> Sites:
        """|b⟩ as an MPS."""
        return self.b_state.sites

    def error_of_x(self, distance: float) -> float:
        """A bound on the error of the user's x, given one on the trace distance of the state.

        Args:
            distance: The bound on the state's.
        """
        return distance if self.scaling is None else self.scaling.error_of_x(distance)

    def restore(self, x: np.ndarray, *, energy: bool = False) -> np.ndarray:
        """The multiple of a state, less its padding, that is closest to A·x = b.

        Args:
            x: The state, as a unit vector.
            energy: Take the multiple of least energy, for a positive-definite A. That stays right
                for a good state with a large residual, where the other is far too short.
        """
        if self.size is not None:
            x = np.where(np.arange(len(x)) < self.size, x, 0)
        psi = self.operator.apply(x)
        test = x if energy else psi
        along = np.vdot(test, self.preparation.vector()) / (np.vdot(test, psi) or 1.0)
        with np.errstate(over="ignore", invalid="ignore"):
            restored = x[: self.size] * along * self.scale
            if self.scaling is not None:
                restored = times_power_of_two(restored, self.scaling.columns)
            if along:
                require_range(float(np.abs(restored).max()))
        return real_if_possible(restored)


def require_problem(problem: object) -> None:
    """Refuse anything else, such as a bare matrix."""
    if not isinstance(problem, Problem):
        raise InputError("The problem must be a Problem, such as from_matrix(A, b) makes.")
