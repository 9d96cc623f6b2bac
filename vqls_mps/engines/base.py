"""The interface between `Cost` and the engines."""

import math
from abc import ABC, abstractmethod
from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from ..base import pacing
from ..base.errors import InputError, choice
from ..base.numbers import EPS
from ..circuits.circuit import Circuit
from ..problems.problem import Problem, require_problem

#: The paper's costs, which every engine has.
KINDS = ("local", "global", "local-unnormalized", "global-unnormalized")
#: −|⟨b|x⟩|²/⟨x|A|x⟩, for a positive-definite A.
ENERGY = "energy"


def paper_kind(kind: str) -> str:
    """Refuse any cost but the paper's, on behalf of an engine that has no other."""
    if kind == ENERGY:
        raise InputError(
            "The energy cost needs one of the exact engines: mps, statevector or autoray. "
            "For this engine give cost='local' or 'global', or --cost local."
        )
    return choice("cost", kind, KINDS)


def require_cost(problem: Problem, kind: str) -> None:
    """Refuse a cost that need not be least at the problem's solution."""
    if kind == ENERGY and not problem.positive_definite:
        raise InputError(
            "The energy cost needs a Hermitian, positive-definite A, and this one is not known to "
            "be. Give cost='global' or 'local', which serve any A."
        )


class Evaluation(NamedTuple):
    """What one call of an engine gives.

    Attributes:
        cost: The cost.
        norm: The denominator of a normalised cost: ⟨ψ|ψ⟩, with ψ = A·x, or ⟨x|A|x⟩ for the energy.
        residual: Ĉ_G; NaN if it was neither asked for nor at hand. With the energy it means
            nothing.
        gradient: That of the cost, if it was asked for.
        stderr: The standard error of the cost, which is 0 for an exact engine.
        shots: Those that the call has spent, the gradient's shifted circuits included.
        gradient_stderr: The standard error that shots give each entry of the gradient.
        margin: From a share of the engine's risk to what the measured Ĉ must be raised by for a
            bound.
    """

    cost: float
    norm: float
    residual: float = math.nan
    gradient: np.ndarray | None = None
    stderr: float = 0.0
    shots: int = 0
    gradient_stderr: np.ndarray | None = None
    margin: Callable[[float], float] | None = None


class ResidualBound(NamedTuple):
    """An upper bound on √Ĉ_G = ‖(1 − |b⟩⟨b|)·A·x‖, with rounding allowed for.

    Attributes:
        value: The bound. A certificate takes it on trust.
        confidence: 1 for a proof that allows for rounding; the level of a bound from shots; 0 for a
            mere estimate.
        shots: Those that it has spent.
    """

    value: float
    confidence: float = 1.0
    shots: int = 0


class Engine(ABC):
    """Evaluates one cost of one problem for one ansatz. Angles arrive checked.

    Subclass it for an engine of your own, and pass the class as `engine`. It needs a `name`,
    `evaluate` and `residual_bound`; `self.local` and `self.normalized` say which cost is wanted.
    `optimizer="auto"` goes by `sampled`, `prefers_gradients`, `gives_least_squares` and
    `gives_curvature`.

    Args:
        problem: The system.
        ansatz: The circuit.
        kind: The name of the cost, as for `Cost`.

    Examples:
        >>> import numpy as np
        >>> import vqls_mps as vq
        >>> class Dense(vq.Engine):
        ...     name, prefers_gradients = "dense", False
        ...
        ...     def evaluate(self, theta, *, gradient, residual):
        ...         psi = self.problem.operator.dense() @ self.ansatz.vector(theta)
        ...         norm = np.vdot(psi, psi).real
        ...         left = max(norm - abs(np.vdot(self.problem.preparation.vector(), psi)) ** 2, 0)
        ...         return vq.Evaluation(left / norm, norm, left)
        ...
        ...     def residual_bound(self, theta):
        ...         found = self.evaluate(theta, gradient=False, residual=True)
        ...         return vq.ResidualBound(np.sqrt(found.residual), confidence=0.0)
        >>> vq.solve(vq.ising(3, 5), layers=1, engine=Dense, cost="global", epsilon=0.1).status
        'reached'
    """

    name: str
    #: Bytes of workspace that one evaluation uses.
    memory: int = 0
    #: A cautious time for one cost, from a count of its work, or 0 if the engine has none.
    seconds: float = 0.0
    #: Whether the cost is estimated from shots.
    sampled: bool = False
    #: Whether its shots cost money, so that none may be drawn after Ctrl-C.
    paid: bool = False
    #: The shots of one cost and of one bound, if it is sampled. `set_shots` changes them.
    shots: int = 0
    certificate_shots: int = 0
    #: Whether an optimiser that takes gradients is the one to choose for it.
    prefers_gradients: bool = True
    #: Whether it has `least_squares`.
    gives_least_squares: bool = False
    #: Whether it has `gauss_newton` and `metric`.
    gives_curvature: bool = False
    #: Whether it has the energy among its costs.
    gives_energy: bool = False
    #: The bond dimension that the state is truncated to, if it is.
    max_bond: int | None = None

    def __init__(self, problem: Problem, ansatz: Circuit, kind: str) -> None:
        self.problem = problem
        self.ansatz = ansatz
        self.kind, self.energy = kind, kind == ENERGY
        if self.energy and not self.gives_energy:
            paper_kind(kind)
        require_cost(problem, kind)
        self.local = kind.startswith("local")
        self.normalized = not kind.endswith("unnormalized")
        #: The usual rounding error of ⟨ψ|ψ⟩, Ĉ_L and Ĉ_G. It steers training and proves nothing.
        self.noise = EPS * (8 + problem.n) * problem.operator.weight**2

    @abstractmethod
    def evaluate(self, theta: np.ndarray, *, gradient: bool, residual: bool) -> Evaluation:
        """The cost, and what else is asked for.

        Args:
            theta: The angles, one for each parameter.
            gradient: Whether its gradient is wanted.
            residual: Whether Ĉ_G is.
        """

    @abstractmethod
    def residual_bound(self, theta: np.ndarray) -> ResidualBound:
        """The bound that the certificate rests on.

        Args:
            theta: The angles, one for each parameter.
        """

    def _seconds_for(self, gradient: bool) -> float:
        return self.seconds * (4 if gradient else 1)

    def batch(self, thetas: np.ndarray, *, gradient: bool) -> tuple[np.ndarray, np.ndarray | None]:
        """The costs [B], and the gradients [B, P] or None.

        Args:
            thetas: Angles of shape [B, P].
            gradient: Whether the gradients are wanted.
        """

        def loop() -> list[Evaluation]:
            rows = pacing.steps(thetas)
            return [self.evaluate(theta, gradient=gradient, residual=False) for theta in rows]

        results = pacing.run_if_long("a batch", len(thetas) * self._seconds_for(gradient), loop)
        slopes = np.array([r.gradient for r in results]).reshape(thetas.shape) if gradient else None
        return np.array([r.cost for r in results]), slopes

    def join(self, rng: np.random.Generator, attempt: Callable[[], int]) -> None:  # noqa: B027
        """Take part in a run.

        Args:
            rng: The generator to draw shots from.
            attempt: Gives the number of each bound from shots.
        """

    def set_shots(self, shots: int, certificate_shots: int) -> None:
        """Choose the shots from now on.

        Args:
            shots: About this many for each cost.
            certificate_shots: And for each bound.
        """
        self.shots, self.certificate_shots = shots, certificate_shots

    def price(self, shots: int) -> int:
        """The shots that a cost or a bound really draws.

        Args:
            shots: Those that it is asked for.
        """
        return 0

    def rounding(self, square: float) -> float:
        """The usual rounding error of a Ĉ_L or Ĉ_G of that size.

        Args:
            square: Its size.
        """
        return self.noise

    def cost_rounding(self, found: Evaluation) -> float:
        """The usual rounding error of that cost.

        Args:
            found: Its evaluation.
        """
        unit = found.norm if self.normalized and found.norm > 0 else 1.0
        if self.energy:  # its denominator is a sum of terms as large as A, which may cancel
            return (
                abs(found.cost) * EPS * (8 + self.problem.n + self.problem.operator.weight / unit)
            )
        return self.rounding(found.cost * unit) / unit

    def discarded_weight(self, theta: np.ndarray) -> float:
        """The share of the state that the engine's truncation cuts away.

        Args:
            theta: The angles, one for each parameter.
        """
        return 0.0

    def least_squares(self, theta: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """Real residuals r, with cost = r·r, and their Jacobian [parameter, residual].

        Args:
            theta: The angles, one for each parameter.
        """
        raise InputError(
            f"The {self.name} engine gives no least squares here. Use engine='statevector' with "
            "the adjoint gradient, and register an optimiser of your own with least_squares=True."
        )

    def gauss_newton(self, theta: np.ndarray) -> np.ndarray:
        """A matrix M ≥ 0 such that a step s changes the cost by about gradient·s + s·M·s.

        Args:
            theta: The angles, one for each parameter.
        """
        raise self._no_curvature()

    def metric(self, theta: np.ndarray) -> np.ndarray:
        """The Fubini-Study metric of the ansatz.

        Args:
            theta: The angles, one for each parameter.
        """
        raise self._no_curvature()

    def _no_curvature(self) -> InputError:
        return InputError(
            f"The {self.name} engine gives no Gauss-Newton matrix or metric here. Use engine='mps' "
            "or 'statevector', with the adjoint gradient and without max_bond."
        )

    def advice(self, epsilon: float) -> str:
        """What this engine has to add to the message of a solve.

        Args:
            epsilon: What the solve aimed at.
        """
        return ""

    def overlaps(self, theta: np.ndarray, indices: np.ndarray) -> np.ndarray:
        """⟨b|A_l|x⟩ for some terms of A.

        Args:
            theta: The angles, one for each parameter.
            indices: Those l.
        """
        raise InputError(f"The {self.name} engine does not give γ. Use engine='mps'.")

    def gamma(self, theta: np.ndarray, kets: np.ndarray, bras: np.ndarray) -> np.ndarray:
        """γ[l, l'] for l in `kets` and l' in `bras`.

        Args:
            theta: The angles, one for each parameter.
            kets: The terms l of A.
            bras: The terms l' of A.
        """
        terms, at = np.unique(np.concatenate([kets, bras]), return_inverse=True)
        values = self.overlaps(theta, terms)[at]
        return np.outer(values[: len(kets)], values[len(kets) :].conj())

    def beta(self, theta: np.ndarray, kets: np.ndarray, bras: np.ndarray) -> np.ndarray:
        """β[l, l'] for l in `kets` and l' in `bras`.

        Args:
            theta: The angles, one for each parameter.
            kets: The terms l of A.
            bras: The terms l' of A.
        """
        raise InputError(f"The {self.name} engine does not give β. Use engine='mps'.")

    def delta(
        self, theta: np.ndarray, qubits: np.ndarray, kets: np.ndarray, bras: np.ndarray
    ) -> np.ndarray:
        """δ[j, l, l'] for j in `qubits`, l in `kets` and l' in `bras`.

        Args:
            theta: The angles, one for each parameter.
            qubits: The qubits j.
            kets: The terms l of A.
            bras: The terms l' of A.
        """
        raise InputError(f"The {self.name} engine does not give δ. Use engine='mps'.")

    def log_fidelity(self, theta: np.ndarray) -> float:
        """log(1 − C_G), accurate even where C_G rounds to 1.

        Args:
            theta: The angles, one for each parameter.
        """
        raise InputError(f"The {self.name} engine gives no log-fidelity. Use engine='mps'.")


#: An engine with options of its own is passed to `Cost` and `solve` as such a callable.
EngineFactory = Callable[[Problem, Circuit, str], Engine]


def require_fit(problem: Problem, ansatz: Circuit) -> None:
    """Refuse anything but a problem and a circuit of its width."""
    require_problem(problem)
    if not isinstance(ansatz, Circuit):
        raise InputError(f"The ansatz must be a Circuit, not {type(ansatz).__name__}.")
    if ansatz.n != problem.n:
        raise InputError(f"The ansatz has {ansatz.n} qubits, but the problem has {problem.n}.")
