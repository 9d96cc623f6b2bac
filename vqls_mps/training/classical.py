"""The classical start: the reference solution, compiled to a circuit or fitted by a given one."""

import math
from collections.abc import Callable

import numpy as np

from ..ansatze.base import Growth
from ..base import pacing
from ..base.errors import TooLargeError
from ..base.limits import one_blas_thread
from ..base.numbers import EPS
from ..circuits.circuit import Circuit
from ..circuits.compiler.stairs import Compiled, compile_state
from ..circuits.preparation import prepare_state
from ..circuits.refit import blocks_of
from ..engines.select import exact_engine
from ..networks import mps
from ..networks.mps import Sites
from ..networks.rounding import Bounded, norm_with_error
from ..operators.sums import PauliSum
from ..problems.problem import Problem
from ..proofs.reference import Reference, solved
from ..proofs.second import allowed_distance, reference_for, second_bound
from .messages import rounded_up
from .options import SolveOptions
from .rules import stop_rule
from .solution import Solution
from .summary import NO_VQLS

#: The share of the allowed distance that is aimed at. The rest is for the proof's allowances.
_AIM = 0.995
#: Distances below this are lost in the rounding of the fits.
_LEAST_DISTANCE = 1e-13
#: How many circuits are compiled in search of the shortest that a rule accepts, if one is.
_TRIALS = 6
#: A residual below this share of A's size is that of rounding, and not of a solver that gave up.
_ROUNDING = 1e-8


def _obstacle(problem: Problem, margin: float, epsilon: float) -> str | None:
    """Why no circuit can be certified at `epsilon`, if not even the reference is."""
    if math.sqrt(2) * (least := problem.error_of_x(min(margin, 1.0))) < epsilon:
        return None
    rounding = margin * problem.sigma <= _ROUNDING * problem.operator.weight
    rounding |= EPS * problem.kappa >= epsilon  # however well the solver had done
    means = "double precision" if rounding else "the classical solver"
    opening = f"Not certified at ε = {epsilon:g}: at condition number {problem.kappa:.2g}, {means}"
    if least >= 1:
        return (
            f"{opening} can prove nothing, not even of the classical solution. The circuit follows "
            "that solution, right or wrong. Use a smaller system, or precondition A."
        )
    return (
        f"{opening} proves even the classical solution only to {rounded_up(least)}. "
        "Ask for a larger epsilon, or precondition A."
    )


def _cz_count(compiled: Compiled) -> int:
    return sum(len(gate.qubits) > 1 for gate in compiled.circuit.gates)


def _granted(problem: Problem, compiled: Compiled, kind: str, stop: str) -> float:
    """The ε that the stop rule grants that circuit."""
    engine = exact_engine(problem, compiled.circuit, kind)
    rule, found = (
        stop_rule(stop, engine),
        engine.evaluate(compiled.theta, gradient=False, residual=False),
    )
    low, high = rule.interval(found, compiled.theta)
    if high < 1.1 * low:
        return high
    return min(high, rule.from_residual(found, engine.residual_bound(compiled.theta).value))


def _shortest(
    compiled_at: Callable[[float], Compiled],
    excess: Callable[[Compiled], float],
    distance: float,
    most: float,
) -> Compiled:
    """The shortest circuit with an `excess` of 1 at most, or else the one with the least.

    The excess is roughly proportional to the distance, which is searched from `distance` on.
    """
    trials: list[tuple[float, int, Compiled]] = []
    passed, failed = 0.0, 2 * most
    while True:
        try:
            ratio = excess(found := compiled_at(distance))
        except TooLargeError:
            if not trials:
                raise
            break
        trials.append((max(ratio, 1.0), _cz_count(found), found))
        passed, failed = (distance, failed) if ratio <= 1 else (passed, distance)
        close = 0.85 < ratio <= 1 or failed <= 1.2 * passed
        if close or (passed and len(trials) >= _TRIALS) or failed <= _LEAST_DISTANCE:
            break
        distance *= 0.93 / min(max(ratio, 1e-3), 1e3)
        if not passed:  # one circuit can serve a wide range of distances, so the steps grow
            distance = max(min(distance, failed / 1.1 ** (len(trials) ** 2)), _LEAST_DISTANCE)
        elif not 1.05 * passed < distance < failed / 1.05:
            distance = math.sqrt(passed * failed)
    return min(trials, key=lambda trial: trial[:2])[2]


def _for_cost(problem: Problem, reference: Reference, allowed: float) -> Reference:
    """A reference that a rule on the cost accepts, which can be √n·‖A‖/‖A·x‖ times as strict."""
    image = problem.operator.image(Bounded(reference.sites)).sites
    strictness = math.sqrt(problem.n) * problem.norm / norm_with_error(image)[0]
    if reference.margin * strictness <= 0.3 * allowed:
        return reference
    return solved(problem, 0.03 * allowed / strictness)


def _target_problem(sites: Sites) -> Problem:
    """The system with A = 1 and b = that state, whose global cost is the squared distance to it."""
    identity = PauliSum(len(sites), [(1.0, "I")])
    return Problem(identity, prepare_state(sites).circuit, sigma=1.0, default_cost="global")


class ClassicalStart:
    """What a run has from the classical solution: its start, a second proof, and a label.

    `solve` is the solver itself, which fits an ansatz by training it towards the reference.
    """

    def __init__(
        self, problem: Problem, options: SolveOptions, kind: str, solve: Callable[..., Solution]
    ) -> None:
        self._problem, self._options, self._kind, self._solve = problem, options, kind, solve
        #: Why training would be in vain, once the reference has turned out to be uncertifiable.
        self.obstacle: str | None = None

    @pacing.task("the classical start")
    def circuit(
        self, ansatz: Circuit | Growth | None, rng: np.random.Generator, *, measured: bool = False
    ) -> Compiled:
        """That ansatz or a compiled one, with its angles. A `measured` run has no second proof."""
        problem, options = self._problem, self._options
        reference = reference_for(problem, options.epsilon)
        allowed = allowed_distance(problem, options.epsilon)
        self.obstacle = _obstacle(problem, reference.margin, options.epsilon)
        by_distance = options.stop == "true-error" or (options.stop == "residual" and not measured)
        distance = allowed
        if self.obstacle is None and by_distance:
            distance = _spare(allowed, reference)
        elif self.obstacle is None:  # a cost sees an error up to κ times as large as it is
            reference, distance = _for_cost(problem, reference, allowed), allowed / problem.kappa
        distance = max(_AIM * distance, _LEAST_DISTANCE)
        with one_blas_thread():
            if ansatz is not None:
                return self._fitted(reference.sites, ansatz, distance, rng)
            if by_distance or self.obstacle or measured:
                return compile_state(reference.sites, distance, rng)
            return _shortest(
                lambda distance: compile_state(reference.sites, distance, rng),
                lambda found: _granted(problem, found, self._kind, options.stop) / options.epsilon,
                distance,
                allowed,
            )

    def bound(self, ansatz: Circuit, theta: np.ndarray, max_bond: int | None) -> float:
        """The second proof; infinite if the problem has no reference."""
        problem = self._problem
        if not problem.sigma:
            return math.inf
        try:
            reference = reference_for(problem, self._options.epsilon)
        except TooLargeError:
            return math.inf
        return second_bound(problem, reference, ansatz, theta, max_bond)

    def labelled(self, message: str, status: str, bound: float, source: str) -> str:
        """The message of a run, with where its state and its bound come from."""
        if self.obstacle is not None and status == "stalled":
            message = self.obstacle + f" The bound is {rounded_up(bound)}." * (bound < 1)
        proof = ", and so does the bound" * (source == "reference" and bound < 1)
        return f"{message} The state comes from a classical solution{proof}: {NO_VQLS}"

    def _fitted(
        self, sites: Sites, ansatz: Circuit | Growth, distance: float, rng: np.random.Generator
    ) -> Compiled:
        """A staircase is fitted block by block. Any ansatz then trains until it is near enough."""
        theta = None
        if isinstance(ansatz, Circuit) and (self._problem.is_real or not ansatz.is_real):
            blocks = blocks_of(ansatz)
            if blocks is not None and blocks.full:
                theta = blocks.fitted(sites, rng.uniform(0, 2 * np.pi, ansatz.num_parameters), rng)
        seconds = self._options.max_seconds
        fit = self._solve(
            _target_problem(mps.truncated(sites, 0.05 * distance)),
            ansatz,
            epsilon=0.95 * distance,
            init="near-b" if theta is None else theta,
            seed=int(rng.integers(2**63)),
            max_bond=self._options.max_bond,
            max_seconds=seconds and seconds / 2,
            callback=lambda _: pacing.beat(),
        )
        return Compiled(fit.ansatz, fit.parameters)


def _spare(allowed: float, reference: Reference) -> float:
    """The distance to the reference at which the second proof comes to `allowed`."""
    return math.sqrt(max(allowed**2 - reference.margin**2, 0.0)) - reference.margin
