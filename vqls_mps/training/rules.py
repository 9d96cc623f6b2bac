"""The rules that say when to stop."""

import contextlib
import math

import numpy as np

from ..base import pacing
from ..base.errors import TooLargeError, choice
from ..base.limits import MAX_VECTOR_QUBITS
from ..base.numbers import EPS
from ..circuits.networks import needs_vector, state_bonds
from ..costs.engines import make_engine
from ..engines.base import Engine, Evaluation
from ..engines.networks import Overlap
from ..engines.select import faster_engine
from ..proofs.certificate import error_bound
from ..proofs.reference import reference_of, state_of

STOP_RULES = ("residual", "paper", "tightened", "true-error")
#: Up to here a state vector is cheap, and it keeps the digits of a small Ĉ_G that an MPS loses.
_RESIDUAL_VECTOR_QUBITS = 12


class StopRule:
    """Turns an evaluation into the ε that a rule grants.

    Every rule has the form ε² = (an upper bound on Ĉ_G) / σ², and they differ in the bound:
    Ĉ_G itself (`residual`), n·Ĉ_L for a local cost (`tightened`), and that again with ‖A‖² in
    the place of ⟨ψ|ψ⟩ for a normalised cost (`paper`).
    """

    #: Whether it judges by the cost, and so shares its shot noise.
    by_cost = True

    def __init__(self, name: str, engine: Engine) -> None:
        self.name = choice("stop rule", name, STOP_RULES)
        self._engine = engine
        self._problem = engine.problem
        self.needs_residual = name == "residual"
        self._spread = engine.problem.n if engine.local and name != "residual" else 1

    def _looseness(self, found: Evaluation) -> float:
        loose = self.name == "paper" and self._engine.normalized
        return self._spread * (self._problem.norm**2 / found.norm if loose else 1.0)

    def interval(self, found: Evaluation, theta: np.ndarray) -> tuple[float, float]:
        """The least and the greatest ε that the rule may grant, in view of rounding."""
        engine, sigma = self._engine, self._problem.sigma
        if not (sigma and found.norm > 0):
            return math.inf, math.inf
        square = found.cost * found.norm if engine.normalized else found.cost
        if self.needs_residual:
            square = self._problem.n * square if math.isnan(found.residual) else found.residual
        scale = math.sqrt(self._looseness(found)) / sigma
        noise = engine.rounding(square)
        low, high = max(square - noise, 0.0), max(square, 0.0) + noise
        if engine.sampled:
            low = high = high + 2 * found.stderr * (found.norm if engine.normalized else 1.0)
        of_x = self._problem.error_of_x
        return of_x(scale * math.sqrt(low)), of_x(scale * math.sqrt(high))

    def from_residual(self, found: Evaluation, residual: float) -> float:
        """The ε granted by a bound on √Ĉ_G. It serves the local rules too, as Ĉ_L ≤ Ĉ_G."""
        problem = self._problem
        return problem.error_of_x(math.sqrt(self._looseness(found)) * residual / problem.sigma)

    def proved(self, theta: np.ndarray, residual: float) -> float:
        """The ε that is proved at `theta`. A run ends only once this confirms the rule."""
        return error_bound(self._problem, residual)

    def floor(self, found: Evaluation, theta: np.ndarray) -> float:
        """A cost that the solution is known to reach. Progress is a share of the way to it."""
        return 0.0


class ErrorMeter:
    """Brackets the true error at each step of a run, by the kernels where they apply."""

    @pacing.task("the classical reference")
    def __init__(self, engine: Engine) -> None:
        from ..engines.mps.engine import MpsEngine

        self._engine, self._reference = engine, reference_of(engine.problem)
        ansatz, self._overlap = engine.ansatz, None
        large = ansatz.n > MAX_VECTOR_QUBITS
        shallow = not needs_vector(ansatz) and max(state_bonds(ansatz)) <= 32
        if (large or shallow) and engine.max_bond is None:
            towards = Overlap(self._reference.sites)
            self._overlap = MpsEngine(engine.problem, ansatz, "global", towards)
        self._noise = 16 * EPS * (ansatz.n + len(ansatz.gates))

    def interval(self, theta: np.ndarray) -> tuple[float, float]:
        """The least and the greatest that the true error can be."""
        if self._overlap is not None:
            square = self._overlap.evaluate(theta, gradient=False, residual=False).cost
            if square > 1e3 * self._noise:
                low, high = math.sqrt(square - self._noise), math.sqrt(square + self._noise)
                return low - self._reference.margin, high + self._reference.margin
        return self.proved(theta)

    def proved(self, theta: np.ndarray) -> tuple[float, float]:
        """The same without the kernels, whose rounding is only estimated."""
        engine = self._engine
        found = self._reference.distance(state_of(engine.ansatz, theta, engine.max_bond))
        return found - found.error, found + found.error


class TrueError(StopRule):
    """Grants the distance to a classical solution, which only a simulator can know."""

    by_cost = False

    def __init__(self, engine: Engine) -> None:
        super().__init__("true-error", engine)
        self._meter = ErrorMeter(engine)

    def interval(self, found: Evaluation, theta: np.ndarray) -> tuple[float, float]:
        return self._meter.interval(theta)

    def from_residual(self, found: Evaluation, residual: float) -> float:
        return math.inf

    def proved(self, theta: np.ndarray, residual: float) -> float:
        return self._meter.proved(theta)[1]


def _global_engine(engine: Engine) -> Engine:
    """An engine for C_G of the state whose energy that one gives."""
    problem, ansatz, bond = engine.problem, engine.ansatz, engine.max_bond
    if bond is None and problem.n <= _RESIDUAL_VECTOR_QUBITS:
        return make_engine("statevector", problem, ansatz, "global")
    if bond is None and faster_engine(problem, ansatz, engine.kind) == "mps":
        with contextlib.suppress(TooLargeError):  # A†A is wider than A
            return make_engine("mps", problem, ansatz, "global")
    return make_engine("auto", problem, ansatz, "global", max_bond=bond)


class EnergyRule(StopRule):
    """A rule for a run on the energy, which bounds nothing itself: C_G is taken beside it."""

    def __init__(self, name: str, engine: Engine) -> None:
        super().__init__(name, engine)
        self._beside = _global_engine(engine)
        self._rule = stop_rule(name, self._beside)
        self.by_cost, self.needs_residual = self._rule.by_cost, False
        self._theta: np.ndarray | None = None

    def _global(self, theta: np.ndarray) -> Evaluation:
        if self._theta is None or not np.array_equal(theta, self._theta):
            self._found = self._beside.evaluate(theta, gradient=False, residual=True)
            self._theta = theta.copy()
        return self._found

    def interval(self, found: Evaluation, theta: np.ndarray) -> tuple[float, float]:
        return self._rule.interval(self._global(theta), theta)

    def from_residual(self, found: Evaluation, residual: float) -> float:
        """As for the other rules, at the angles that `interval` was last given."""
        return self._rule.from_residual(self._found, residual)

    def proved(self, theta: np.ndarray, residual: float) -> float:
        return self._rule.proved(theta, residual)

    def floor(self, found: Evaluation, theta: np.ndarray) -> float:
        """The least energy, −⟨b|A⁻¹|b⟩, is unknown, but lies ⟨r|A⁻¹|r⟩ ≥ ‖r‖²/‖A‖ below this one.

        Here r = A·c·x − b, with c = ⟨x|b⟩/⟨x|A|x⟩, and so ‖r‖² ≥ |c|²·Ĉ_G.
        """
        square = self._global(theta).residual
        square = max(square - self._beside.rounding(square), 0.0)
        return (
            found.cost * (1 + square / self._problem.norm / found.norm) if found.norm > 0 else 0.0
        )


def stop_rule(name: str, engine: Engine) -> StopRule:
    """The rule of that name."""
    if engine.energy:
        return EnergyRule(name, engine)
    return TrueError(engine) if name == "true-error" else StopRule(name, engine)
