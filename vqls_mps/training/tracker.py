"""The objective that optimisers see: it counts, keeps the best point, and ends the run."""

import dataclasses
import math
from collections.abc import Callable, Sequence
from dataclasses import dataclass, field
from typing import NamedTuple

import numpy as np

from ..base import pacing
from ..base.errors import InputError
from ..circuits.circuit import Circuit
from ..engines.base import Engine, Evaluation, ResidualBound
from ..optimizers.shot_bfgs import Measured
from .records import Crossing, History, Progress
from .rules import StopRule

RECHECK = 16  # calls between two looks at the residual vector, while rounding hides the answer
#: Calls, and further calls for each parameter, that no iteration of a known optimiser takes.
_UNMARKED, _UNMARKED_EACH = 1000, 100


class Stop(BaseException):
    """Ends the optimiser's run, even through an `except Exception` of its own."""

    def __init__(self, status: str, reason: str = "", remedy: str = "") -> None:
        super().__init__(status, reason)
        self.status, self.reason = status, reason
        #: What to try, if the account shows why the run has stalled.
        self.remedy = remedy


@dataclass(frozen=True)
class Budget:
    """The most that a run may spend."""

    iterations: float = math.inf
    evaluations: float = math.inf
    seconds: float = math.inf
    shots: float = math.inf


class Best(NamedTuple):
    """The point that the run would answer with."""

    ansatz: Circuit
    theta: np.ndarray
    cost: float
    bound: float


@dataclass
class Ledger:
    """The counts of a run, in plain numbers and lists that a checkpoint can hold."""

    iterations: int = 0
    evaluations: int = 0
    calls: int = 0
    seconds: float = 0.0
    rule_epsilon: float = math.inf
    #: The lowest cost of the present ansatz.
    lowest: float = math.inf
    #: The lowest cost that the solution is known to reach, which is 0 unless it is the energy.
    floor: float = 0.0
    #: The cost when progress was last made, and the iteration at which it was.
    mark: float = math.inf
    marked_at: int = 0
    #: After a certificate that failed, the call at which to try again.
    retry_at: int = 0
    #: How many bounds have been drawn from shots.
    attempts: int = 0
    shots: int = 0
    #: The shots of one cost, if the optimiser chooses them.
    level: int = 0
    #: The iterations and the shots that had been spent after the last close look at the cost.
    looked_at: int = 0
    looked_shots: int = 0
    #: On shots, the cost below which the present ansatz is better than those before it.
    to_beat: float = math.inf
    #: Whether the run began in release 0.1, which counted no shots and trained on them by SPSA.
    released: bool = False
    crossings: list[Crossing] = field(default_factory=list)
    history: list[tuple[float, ...]] = field(default_factory=list)


class Tracker:
    """Wraps one engine after another, as the ansatz grows, in a single account."""

    def __init__(
        self,
        epsilons: Sequence[float],
        budget: Budget,
        after_iteration: Callable[[], None],
    ) -> None:
        self.epsilons = sorted(set(epsilons), reverse=True)
        self.budget = budget
        self.ledger = Ledger()
        self.best: Best | None = None
        #: The bound at the best point, if the stop rule has already asked for it.
        self.residual: ResidualBound | None = None
        self._after_iteration = after_iteration
        self._started: float | None = None
        self.noise = 0.0
        #: The task that the budget has cut short, if any.
        self.cut: str | None = None
        self._waited, self._age = 0.0, 0.0

    def attach(self, engine: Engine, rule: StopRule, patience: int, progress: float) -> None:
        """Train on `engine`, until `patience` iterations lower the cost by less than `progress`."""
        self.engine, self._rule = engine, rule
        self._patience, self._progress = patience, progress
        self.noise = engine.noise
        self._last: Best | None = None
        self.ansatz, self.normalized, self._unmarked = engine.ansatz, engine.normalized, 0
        if self._started is None:
            self._started = pacing.clock() - self.ledger.seconds

    def clock(self) -> float:
        """Seconds of training so far, those before a checkpoint included."""
        if self._started is not None:
            self.ledger.seconds = pacing.clock() - self._started
        return self.ledger.seconds

    def watch(self, task: str, age: float) -> None:
        """End a long task once the seconds are used up. Set-up has as many of its own."""
        self._waited += age - self._age if age >= self._age else age
        self._age = age
        spent = self._waited if self._started is None else self.clock()
        if spent >= self.budget.seconds and age >= pacing.GRACE:
            self.cut = task
            raise Stop("budget", "max_seconds")

    def value(self, theta: np.ndarray) -> float:
        return self._evaluate(theta, gradient=False).cost

    def value_and_norm(self, theta: np.ndarray) -> tuple[float, float]:
        found = self._evaluate(theta, gradient=False)
        return found.cost, found.norm

    def value_and_grad(self, theta: np.ndarray) -> tuple[float, np.ndarray]:
        found = self._evaluate(theta, gradient=True)
        assert found.gradient is not None
        return found.cost, found.gradient

    def measure(self, theta: np.ndarray) -> Measured:
        found = self._evaluate(theta, gradient=True)
        assert found.gradient is not None
        errors = found.gradient_stderr
        if errors is None:  # each entry is half the difference of two costs
            errors = np.full(len(found.gradient), found.stderr / math.sqrt(2))
        return Measured(found.cost, found.stderr, found.gradient, errors)

    def raise_shots(self) -> bool:
        return False

    def least_squares(self, theta: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        theta = self._angles(theta)
        self._pay(self.engine.ansatz.gradient_evaluations)
        return self.engine.least_squares(theta)

    @property
    def gives_least_squares(self) -> bool:
        return self.engine.gives_least_squares

    def gauss_newton(self, theta: np.ndarray) -> np.ndarray:
        return self.engine.gauss_newton(self._paid_for_pairs(theta))

    def metric(self, theta: np.ndarray) -> np.ndarray:
        return self.engine.metric(self._paid_for_pairs(theta))

    def _paid_for_pairs(self, theta: np.ndarray) -> np.ndarray:
        """A matrix takes one interference test for each pair among the state and its tangents."""
        theta, tangents = self._angles(theta), self.ansatz.gradient_evaluations // 2
        self._pay((tangents + 1) * (tangents + 2) // 2)
        return theta

    def iterate(self, theta: np.ndarray) -> None:
        #: Where the last iteration ended, and so where a resumed run starts.
        self.theta = theta = self._angles(theta)
        self._unmarked = 0
        if self.best is None:
            self.value(theta)
        ledger = self.ledger
        ledger.iterations += 1
        if self._last is not None:
            self._settle(theta, self._last)
        if self.height(ledger.lowest) < (1 - self._progress) * (ledger.mark - ledger.floor):
            ledger.mark, ledger.marked_at = ledger.lowest, ledger.iterations
        self._after_iteration()
        self.check_limits()

    def height(self, cost: float) -> float:
        """How far that cost is known to be above the solution's. Shots can give one below it."""
        return max(cost - self.ledger.floor, 0.0)

    def _settle(self, theta: np.ndarray, last: Best) -> None:
        """Choose the best point, as an iteration ends at `theta`."""
        if self.height(last.cost) <= self.noise and np.array_equal(last.theta, theta):
            self.best = last  # costs no longer tell points apart

    def check_limits(self) -> None:
        """Stop if the iterations are used up, or have long brought no progress."""
        ledger = self.ledger
        if ledger.iterations >= self.budget.iterations:
            raise Stop("budget", "max_iterations")
        if ledger.iterations - ledger.marked_at >= self._patience:
            raise Stop("stalled")

    def progress(self) -> Progress:
        """The state of the run, for a callback."""
        assert self.best is not None
        self.clock()
        spent = max(getattr(self.ledger, name) / most for name, most in vars(self.budget).items())
        return Progress(
            iterations=self.ledger.iterations,
            evaluations=self.ledger.evaluations,
            calls=self.ledger.calls,
            seconds=self.ledger.seconds,
            seconds_left=max(self.ledger.seconds * (1 / spent - 1), 0.0) if spent else math.inf,
            cost=self.best.cost,
            bound=self.best.bound,
            parameters=self.best.theta.copy(),
            shots=self.ledger.shots,
        )

    def history(self) -> History:
        """The improvements of the cost."""
        evaluations, calls, *columns = np.array(self.ledger.history).reshape(-1, 6).T.copy()
        return History(evaluations.astype(np.int64), calls.astype(np.int64), *columns)

    def _angles(self, theta: np.ndarray) -> np.ndarray:
        """A copy of what the optimiser has passed, which the kernels would read unchecked."""
        angles, size = np.asarray(theta), self.ansatz.num_parameters
        if angles.shape != (size,) or angles.dtype.kind not in "fiu":
            raise InputError(
                f"The objective takes {size} real angles, but was given an array of shape "
                f"{angles.shape} and type {angles.dtype}."
            )
        if np.count_nonzero(np.isfinite(angles)) < size:  # which is thrice as quick as `all`
            raise Stop("stalled")
        return angles.astype(np.float64)

    def _iterate_unasked(self) -> None:
        """For an optimiser that marks no iterations, count one for each gradient's worth of calls.

        Otherwise it would never stall, show its progress, be saved or use up `max_iterations`.
        """
        size = self.ansatz.num_parameters
        limit = _UNMARKED + _UNMARKED_EACH * size
        if self._unmarked > limit + size:
            self.iterate(self._last.theta if self._last else np.zeros(size))
            self._unmarked = limit
        self._unmarked += 1

    def _pay(self, evaluations: int) -> None:
        self._iterate_unasked()
        ledger = self.ledger
        if ledger.evaluations + evaluations > self.budget.evaluations:
            raise Stop("budget", "max_evaluations")
        if self.clock() >= self.budget.seconds and ledger.calls:
            raise Stop("budget", "max_seconds")
        ledger.evaluations += evaluations
        ledger.calls += 1

    def _evaluate(self, theta: np.ndarray, *, gradient: bool) -> Evaluation:
        engine, theta = self.engine, self._angles(theta)
        self._pay(1 + gradient * engine.ansatz.gradient_evaluations)
        found = engine.evaluate(theta, gradient=gradient, residual=self._rule.needs_residual)
        self.noise = engine.cost_rounding(found) + 3 * found.stderr
        self._judge(theta, found)
        return found

    def _judge(self, theta: np.ndarray, found: Evaluation) -> None:
        """Keep the point if it is the best, and apply the stop rule."""
        self.ledger.floor = min(self.ledger.floor, self._rule.floor(found, theta))
        low, high = self._rule.interval(found, theta)
        self._last = Best(self.ansatz, theta, found.cost, high)
        if self._note(found.cost, high) or self.best is None:
            self.best = self._last
        if low <= self.epsilons[len(self.ledger.crossings)]:
            self._cross(self._last, found)

    def _note(self, cost: float, bound: float) -> bool:
        """Enter a cost and its ε in the ledger, and say whether it is the lowest of the run."""
        ledger = self.ledger
        ledger.lowest = min(ledger.lowest, cost)
        ledger.rule_epsilon = min(ledger.rule_epsilon, bound)
        if improved := not ledger.history or cost < ledger.history[-1][3]:
            spent = (ledger.evaluations, ledger.calls, self.clock())
            ledger.history.append((*spent, cost, bound, float(ledger.shots)))
        return improved

    def _cross(self, point: Best, found: Evaluation) -> None:
        """Record each ε that `point` reaches. The last one takes a certificate as well."""
        ledger, target = self.ledger, self.epsilons[-1]
        unclear = any(point.bound > epsilon for epsilon in self.epsilons[len(ledger.crossings) :])
        self.record([epsilon for epsilon in self.epsilons[:-1] if point.bound <= epsilon])
        due = point.bound <= target and ledger.calls >= ledger.retry_at
        near = self.height(found.cost) <= 1e3 * self.noise
        hidden = unclear and near and ledger.calls % RECHECK == 0
        if not (due or hidden):
            return
        residual = self.engine.residual_bound(point.theta)
        granted = min(point.bound, self._rule.from_residual(found, residual.value))
        ledger.rule_epsilon = min(ledger.rule_epsilon, granted)
        granted = max(granted, self._rule.proved(point.theta, residual.value))
        self.record([epsilon for epsilon in self.epsilons if granted <= epsilon])
        if granted <= target:
            self.best, self.residual = point._replace(bound=granted), residual
            raise Stop("reached")
        if due:
            ledger.retry_at = ledger.calls + max(RECHECK, ledger.calls // 8)

    def closing(self, engine: Engine, best: Best, end: Stop) -> tuple[ResidualBound, float]:
        """The bound and the cost that the run ends with. `engine` is that of `best`."""
        return self.residual or engine.residual_bound(best.theta), best.cost

    def explained(self, end: Stop) -> Stop:
        """The end of training, with a reason if the account shows one."""
        return end

    def record(self, epsilons: Sequence[float], *, reached: bool = True) -> None:
        """Note the counts for those of the leading `epsilons` that have no crossing yet."""
        ledger = self.ledger
        spent = (ledger.evaluations, ledger.calls, ledger.iterations, self.clock(), ledger.shots)
        now = Crossing(0, reached, *spent)
        fresh = epsilons[len(ledger.crossings) :]
        ledger.crossings += [dataclasses.replace(now, epsilon=epsilon) for epsilon in fresh]
