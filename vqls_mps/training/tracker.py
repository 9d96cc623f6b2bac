"""The objective that optimisers see: it counts, keeps the best point, and ends the run."""

import dataclasses
import math
import time
from collections.abc import Callable, Sequence
from dataclasses import dataclass, field
from typing import NamedTuple

import numpy as np

from ..base import pacing
from ..base.errors import InputError
from ..circuits.circuit import Circuit
from ..engines.base import Engine, Evaluation, ResidualBound
from .records import Crossing, History, Progress
from .rules import StopRule

_RECHECK = 16  # calls between two looks at the residual vector, while rounding hides the answer
#: Calls, and further calls for each parameter, that no iteration of a known optimiser takes.
_UNMARKED, _UNMARKED_EACH = 1000, 100


class Stop(BaseException):
    """Ends the optimiser's run, even through an `except Exception` of its own."""

    def __init__(self, status: str, reason: str = "") -> None:
        super().__init__(status, reason)
        self.status, self.reason = status, reason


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
    #: The cost when progress was last made, and the iteration at which it was.
    mark: float = math.inf
    marked_at: int = 0
    #: After a certificate that failed, the call at which to try again.
    retry_at: int = 0
    #: How many bounds have been drawn from shots.
    attempts: int = 0
    shots: int = 0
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
            self._started = time.perf_counter() - self.ledger.seconds

    def clock(self) -> float:
        """Seconds of training so far, those before a checkpoint included."""
        if self._started is not None:
            self.ledger.seconds = time.perf_counter() - self._started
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

    def least_squares(self, theta: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        theta = self._angles(theta)
        self._pay(self.engine.ansatz.gradient_evaluations)
        return self.engine.least_squares(theta)

    def iterate(self, theta: np.ndarray) -> None:
        #: Where the last iteration ended, and so where a resumed run starts.
        self.theta = theta = self._angles(theta)
        self._unmarked = 0
        if self.best is None:
            self.value(theta)
        ledger, last = self.ledger, self._last
        ledger.iterations += 1
        if self.best is not None and last is not None:
            if self.engine.sampled:
                # The lowest of many noisy costs is only the luckiest: follow the optimiser.
                self.best = last._replace(theta=theta)
            elif last.cost <= self.noise and np.array_equal(last.theta, theta):
                self.best = last  # costs no longer tell points apart
        if max(ledger.lowest, 0) < (1 - self._progress) * ledger.mark:  # shots can give less than 0
            ledger.mark, ledger.marked_at = ledger.lowest, ledger.iterations
        self._after_iteration()
        self.check_limits()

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
        return Progress(
            iterations=self.ledger.iterations,
            evaluations=self.ledger.evaluations,
            calls=self.ledger.calls,
            seconds=self.clock(),
            cost=self.best.cost,
            bound=self.best.bound,
            parameters=self.best.theta.copy(),
            shots=self.ledger.shots,
        )

    def history(self) -> History:
        """The improvements of the cost."""
        evaluations, calls, *columns = np.array(self.ledger.history).reshape(-1, 5).T.copy()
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
        engine, ledger, theta = self.engine, self.ledger, self._angles(theta)
        self._pay(1 + gradient * engine.ansatz.gradient_evaluations)
        found = engine.evaluate(theta, gradient=gradient, residual=self._rule.needs_residual)
        low, high = self._rule.interval(found, theta)
        unit = found.norm if engine.normalized and found.norm > 0 else 1.0
        self.noise = engine.rounding(found.cost * unit) / unit + 3 * found.stderr
        ledger.lowest = min(ledger.lowest, found.cost)
        self._last = Best(engine.ansatz, theta, found.cost, high)
        ledger.rule_epsilon = min(ledger.rule_epsilon, high)
        improved = not ledger.history or found.cost < ledger.history[-1][3]
        if improved:
            ledger.history.append(
                (ledger.evaluations, ledger.calls, self.clock(), found.cost, high)
            )
        if self.best is None or (improved and not engine.sampled):
            self.best = self._last
        if low <= self.epsilons[len(ledger.crossings)]:
            self._cross(self._last, found)
        return found

    def _cross(self, point: Best, found: Evaluation) -> None:
        """Record each ε that `point` reaches. The last one takes a certificate as well."""
        ledger, target = self.ledger, self.epsilons[-1]
        unclear = any(point.bound > epsilon for epsilon in self.epsilons[len(ledger.crossings) :])
        self.record([epsilon for epsilon in self.epsilons[:-1] if point.bound <= epsilon])
        due = point.bound <= target and ledger.calls >= ledger.retry_at
        hidden = unclear and found.cost <= 1e3 * self.noise and ledger.calls % _RECHECK == 0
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
            ledger.retry_at = ledger.calls + max(_RECHECK, ledger.calls // 8)

    def record(self, epsilons: Sequence[float], *, reached: bool = True) -> None:
        """Note the counts for those of the leading `epsilons` that have no crossing yet."""
        ledger = self.ledger
        now = Crossing(
            0, reached, ledger.evaluations, ledger.calls, ledger.iterations, self.clock()
        )
        fresh = epsilons[len(ledger.crossings) :]
        ledger.crossings += [dataclasses.replace(now, epsilon=epsilon) for epsilon in fresh]
