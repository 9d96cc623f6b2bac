"""The account of a run whose costs come from shots.

The engine's `shots` and `certificate_shots` are what the user allows for one cost and for one
bound. They are what is drawn, unless the optimiser asks through `measure`: then they are ceilings.
"""

import dataclasses
import math

import numpy as np

from ..base.errors import InputError
from ..engines.base import Engine, Evaluation, ResidualBound
from ..measurement.engine import MeasuringEngine
from ..measurement.factory import MAX_SHOTS
from ..optimizers.shot_bfgs import Measured
from .rules import StopRule
from .tracker import RECHECK, Best, Ledger, Stop, Tracker

_FIRST_SHOTS = 1024
#: In margins, which are about three standard errors: how far a cost is taken to lie from its
#: estimate, and from what size on it is known well enough.
_LIKELY, _RESOLVED = 2 / 3, 3.0
#: The factor in shots from one look at a cost to the next, and from the last to the bound.
_CLOSER = 4
#: In standard errors: how far above a value a cost must be, to be clearly above it.
_CLEAR = 5


def optimizer_for_shots(ledger: Ledger) -> str:
    """The default optimiser. A run that is resumed keeps the one that it began with."""
    return "spsa" if ledger.released else "shot-bfgs"


def _margin(found: Evaluation, unit: float, share: float = 0.5) -> float:
    """By how much the true cost may exceed the estimate, at that share of the risk."""
    return 3 * found.stderr if found.margin is None else found.margin(share) / unit


class ShotTracker(Tracker):
    """Counts the shots, keeps them within their limits, and grants no ε that they do not support.

    Every ε takes a bound from fresh shots, since the estimate that suggests it may be luck.
    """

    def attach(self, engine: Engine, rule: StopRule, patience: int, progress: float) -> None:
        grown = self._started is not None
        super().attach(engine, rule, patience, progress)
        self._most, self._most_for_bound = engine.shots, engine.certificate_shots
        ledger = self.ledger
        if grown and ledger.level and self.best is not None:
            ledger.level, ledger.to_beat = _FIRST_SHOTS, self.best.cost
        if ledger.released and not ledger.shots:
            self._count_again()
        #: The points of this iteration, by their angles.
        self._recent: dict[bytes, Best] = {}
        #: The last evaluation, and the shots that it was asked to take.
        self._found: tuple[Evaluation, int] | None = None
        self._take(ledger.level or self._most)

    def _count_again(self) -> None:
        """Fill in the shots of a run that was saved without them, taking today's to be its own."""
        ledger, each = self.ledger, self.engine.price(self._most)
        bounds = ledger.attempts * self.engine.price(self._most_for_bound)
        ledger.shots = ledger.evaluations * each + bounds
        ledger.history = [(*row[:-1], row[0] * each) for row in ledger.history]
        ledger.crossings = [
            dataclasses.replace(row, shots=row.evaluations * each) for row in ledger.crossings
        ]

    def _take(self, shots: int, for_bound: int | None = None) -> None:
        """Set the shots of the costs and the bounds to come, within what is allowed."""
        for_bound = (for_bound or shots) if self.ledger.level else self._most_for_bound
        self.engine.set_shots(min(shots, self._most), min(for_bound, self._most_for_bound))

    def _affords(self, costs: int, bounds: int = 0) -> bool:
        """Whether the budget covers these, and then the closing cost and bound."""
        engine, level = self.engine, self.ledger.level
        asked = costs * engine.price(engine.shots) + bounds * engine.price(engine.certificate_shots)
        closing = sum(
            engine.price(min(level or most, most)) for most in (self._most, self._most_for_bound)
        )
        return self.ledger.shots + asked + closing <= self.budget.shots

    def _pay(self, evaluations: int) -> None:
        if not self._affords(evaluations):
            if evaluations == 1 and not self.ledger.calls:
                raise InputError(
                    f"max_shots = {self.budget.shots:,} does not cover one cost and the closing "
                    "bound. It is the total of the whole run: raise it, or lower shots."
                )
            raise Stop("budget", "max_shots")
        super()._pay(evaluations)

    def measure(self, theta: np.ndarray) -> Measured:
        self.ledger.level = self.ledger.level or _FIRST_SHOTS
        self._take(self.ledger.level)
        return super().measure(theta)

    def raise_shots(self) -> bool:
        ledger = self.ledger
        before, ledger.level = ledger.level, max(ledger.level, min(2 * ledger.level, self._most))
        return ledger.level > before

    def _granted(self, found: Evaluation, theta: np.ndarray, cost: float) -> float:
        """The ε that the rule would grant if `cost` were exact."""
        square = max(cost, 0.0) * self._unit(found)
        residual = math.nan if math.isnan(found.residual) else square
        exact = found._replace(cost=max(cost, 0.0), residual=residual, stderr=0.0)
        return self._rule.interval(exact, theta)[1]

    def _unit(self, found: Evaluation) -> float:
        return found.norm if self.normalized else 1.0

    def _judge(self, theta: np.ndarray, found: Evaluation) -> None:
        ledger, cost, unit = self.ledger, max(found.cost, 0.0), self._unit(found)
        ledger.shots += found.shots
        # Σ 1/(k(k+1)) = 1, so the bounds of all the run's evaluations hold together.
        share = 1 / (ledger.calls * (ledger.calls + 1))
        bound = self._granted(found, theta, cost + _margin(found, unit, share))
        point = self._last = Best(self.ansatz, theta, found.cost, bound)
        self._recent[theta.tobytes()], self._found = point, (found, self.engine.shots)
        self.best = self.best or point
        # Among estimates from unequal shots, the lowest would be one of the poorest.
        self._note(cost + 3 * found.stderr if ledger.level else found.cost, bound)
        if not self._rule.by_cost:
            self._grant(point)
            return
        likely = self._granted(found, theta, cost + _LIKELY * _margin(found, unit))
        if likely <= self._next() and ledger.calls >= ledger.retry_at:
            self._try_bound(point, found, _CLOSER * self.engine.shots)

    def _next(self) -> float:
        """The largest ε that has not been reached."""
        return self.epsilons[len(self.ledger.crossings)]

    def _grant(self, point: Best, residual: ResidualBound | None = None) -> None:
        """Record each ε that the point's bound reaches, and end the run at the last."""
        if point.bound <= self.epsilons[-1] and not self._rule.by_cost:
            point = point._replace(bound=max(point.bound, self._rule.proved(point.theta, math.inf)))
        self.ledger.rule_epsilon = min(self.ledger.rule_epsilon, point.bound)
        self.record([epsilon for epsilon in self.epsilons if point.bound <= epsilon])
        if point.bound <= self.epsilons[-1]:
            self.best, self.residual = point, residual
            raise Stop("reached")

    def _try_bound(self, point: Best, found: Evaluation, shots: int) -> None:
        """Draw a bound, if the budget allows it."""
        ledger, engine, rule, wanted = self.ledger, self.engine, self._rule, self._next()
        self._take(engine.shots, shots)
        if not self._affords(0, 1):
            return
        residual = engine.residual_bound(point.theta)
        ledger.shots += residual.shots
        granted = min(point.bound, rule.from_residual(found, residual.value))
        granted = max(granted, rule.proved(point.theta, residual.value))
        self._grant(point._replace(bound=granted), residual)
        if granted > wanted and (not ledger.level or engine.shots == self._most):
            ledger.retry_at = ledger.calls + max(RECHECK, ledger.calls // 8)

    def _settle(self, theta: np.ndarray, last: Best) -> None:
        """The lowest of many noisy costs is only the luckiest: follow the optimiser."""
        ledger, key = self.ledger, theta.tobytes()
        ending = ledger.iterations - ledger.marked_at >= self._patience
        due = ledger.iterations > 1.25 * ledger.looked_at or ledger.shots > 2 * ledger.looked_shots
        if ledger.level and (ending or (due and self._rule.by_cost)):
            self._look(theta, ending)
        point = self._recent.get(key)
        if point is None and self.best is not None and np.array_equal(self.best.theta, theta):
            point = self.best
        point = point or last._replace(theta=theta, bound=math.inf)
        self._recent = {key: point}
        if ledger.lowest < ledger.to_beat:
            self.best = point

    def _look(self, theta: np.ndarray, ending: bool) -> None:
        """Measure the cost with more and more shots, until it is clear whether it meets the next ε.

        Gradients need far fewer shots than a bound does, so those of training cannot tell. Before
        a stall is declared, the cost is also measured well enough to show any progress.
        """
        ledger, trained = self.ledger, self.ledger.shots - self.ledger.looked_shots
        assert self._found is not None
        found, shots = self._found
        if self._last is None or not np.array_equal(self._last.theta, theta):
            found = self._evaluate(theta, gradient=False)
        while not self._clear(found, theta, ending):
            if shots >= self._most:
                dear = self.engine.price(self._most_for_bound)
                if self._rule.by_cost and self._most < self._most_for_bound and dear <= trained:
                    self._try_bound(self._recent[theta.tobytes()], found, self._most_for_bound)
                break
            self._take(shots := _CLOSER * shots)
            if not self._affords(1):
                break
            found = self._evaluate(theta, gradient=False)
        ledger.looked_at, ledger.looked_shots = ledger.iterations, ledger.shots
        self._take(ledger.level)

    def _clear(self, found: Evaluation, theta: np.ndarray, well: bool) -> bool:
        """Whether more shots would say nothing new about the next ε or, if `well`, the cost."""
        margin = _margin(found, self._unit(found))
        if self._rule.by_cost:
            if self._granted(found, theta, _RESOLVED * margin) <= self._next():
                return True  # the cost is too close to the threshold to tell, or a bound has failed
            if self._granted(found, theta, found.cost - _LIKELY * margin) <= self._next():
                return False
        return not well or found.cost >= _RESOLVED * margin

    def explained(self, end: Stop) -> Stop:
        """Put a stall down to the machine's noise or to shot noise, if the costs point to one."""
        if end.status != "stalled" or self._found is None or self.best is None:
            return end
        found, shots = self._found
        margin = _margin(found, self._unit(found))
        if floor := self._noise_floor(found, self.best.theta):
            return Stop("stalled", "noise", floor)
        if shots < self._most or self.best.cost > _RESOLVED * margin:
            return end
        # A margin falls as 1/√shots, and the ε that it leaves as its root. A true error falls as
        # the errors of the gradient do.
        short = self._granted(found, self.best.theta, _RESOLVED * margin) / self.epsilons[-1]
        wanted = shots * max(min(short, 1e6) ** (4 if self._rule.by_cost else 2), _CLOSER**2)
        cause = (
            f"Shot noise is the cause: {shots:,} shots a cost cannot resolve what is left of it."
        )
        if wanted > MAX_SHOTS:
            return Stop("stalled", "shots", f"{cause} Ask for a larger epsilon.")
        more = f"shots={10 ** math.ceil(math.log10(wanted))}"
        if self._most_for_bound != self._most and self._most_for_bound < wanted:
            more += f", certificate_{more}"
        return Stop("stalled", "shots", f"{cause} Try `{more}`.")

    def _noise_floor(self, found: Evaluation, theta: np.ndarray) -> str:
        """Nothing, unless the machine is noisy and its cost is clearly too high for ε."""
        noisy = isinstance(self.engine, MeasuringEngine) and not self.engine.unbiased
        least = found.cost - _CLEAR * found.stderr
        if not (noisy and self._rule.by_cost and least > 0):
            return ""
        if self._granted(found, theta, least) <= self.epsilons[-1]:
            return ""
        return (
            f"The cost stays at {found.cost:.2g} ± {found.stderr:.1g}, which more shots will not "
            "lower. The machine's noise is the likely cause, and then the angles may be far better "
            "than the cost shows. If the run stalls without noise too, use a larger ansatz."
        )

    def closing(self, engine: Engine, best: Best, end: Stop) -> tuple[ResidualBound, float]:
        ledger, residual, cost = self.ledger, self.residual, best.cost
        if ledger.level:
            self.engine, left = engine, self.budget.shots - ledger.shots
            # Unless the run lacked shots, these two should not dwarf all that it has spent.
            shots = self._most_for_bound if end.reason == "shots" else ledger.shots
            self._take(max(self._found[1] if self._found else 0, ledger.level), shots)
            while engine.price(engine.shots) + engine.price(engine.certificate_shots) > left:
                if (shots := max(engine.shots, engine.certificate_shots) // 2) < 1:
                    break
                self._take(min(engine.shots, shots), min(engine.certificate_shots, shots))
        if residual is None:
            residual = engine.residual_bound(best.theta)
            ledger.shots += residual.shots
        if end.status != "interrupted":  # a fresh estimate has no selection bias
            found = engine.evaluate(best.theta, gradient=False, residual=False)
            cost, ledger.shots = found.cost, ledger.shots + found.shots
        return residual, cost
