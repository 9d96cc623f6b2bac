"""The Pauli method: exact means, and shots that are drawn or that a normal draw stands in for."""

import math
from collections.abc import Sequence

import numpy as np

from ...base import pacing
from ...base.errors import TooLargeError
from ...problems.problem import Problem
from ..expansion import PauliExpansion
from ..meters import Meter, Slopes, Weigh
from ..plans import Term, Workload, allotted
from ..programs import Preparation
from ..sampling import Moments, Sampler, span
from .groups import Groups
from .means import Means
from .pilot import FEWEST_SHOTS, Pilot
from .trajectories import Cells, Trajectories

#: Nanoseconds of counted work that are cheap, for a cost or a gradient and for a bound.
_CHEAP, _CHEAP_BOUND = 4e7, 6e8
_MOST_DRAWN = 10**10


class ExactPauli(Meter):
    """Without shots, which needs no strings."""

    def __init__(
        self, problem: Problem, state: Preparation, sampler: Sampler, means: Sequence[Means]
    ) -> None:
        self._problem, self._state, self._sampler = problem, state, sampler
        #: As they are measured, and with the noise cancelled.
        self._means = means
        self.error = 0.0

    def workload(self, shots: int) -> Workload:
        return Workload(0, 0, 0)

    def measure(
        self, turns: Sequence[np.ndarray], shots: int, cancel: bool = False
    ) -> list[Moments]:
        means = self._means[cancel]
        return [Moments(means.values(at), np.zeros((2, 2)), np.zeros(2)) for at in turns]

    def slopes(self, turns: np.ndarray, shots: int, weigh: Weigh) -> Slopes:
        centres = []

        def weights(mean: np.ndarray) -> np.ndarray:
            centres.append(Moments(mean, np.zeros((2, 2)), np.zeros(2)))
            return weigh(centres[0])

        values = self._means[False].slopes(turns, weights)
        return Slopes(centres[0], values, np.zeros(len(turns)))

    def terms(self, terms: Sequence[Term], turns: np.ndarray, shots: int) -> np.ndarray:
        try:
            self._sampler.machine.check(self._state.n)
        except TooLargeError:
            raise TooLargeError(
                "The pauli method gives single terms only for circuits that can be simulated "
                "whole. Use method='hadamard'."
            ) from None
        plan = PauliExpansion(self._problem, self._state).terms(terms)
        return self._sampler.measure(plan, [turns], shots)[0].mean


class SampledPauli(ExactPauli):
    """With shots. `draws` is "exact", "normal", or "auto" for exact ones where they are cheap."""

    @pacing.task("the engine's set-up")
    def __init__(
        self,
        problem: Problem,
        state: Preparation,
        sampler: Sampler,
        means: Sequence[Means],
        groups: Groups,
        draws: str,
    ) -> None:
        super().__init__(problem, state, sampler, means)
        self._groups, self._draws, self._plan = groups, draws, groups.plan_for(state)
        self._listing, self.error = self._plan.settings[0].listing, self._plan.errors[0]
        self._shots = Trajectories(groups, state, self._listing, sampler)
        self._pilot = Pilot(groups, state, self._shots, sampler)
        self._whole = self._simulation_work()
        self._known_ranges: dict[bool, tuple[np.ndarray, float]] = {}

    def _simulation_work(self) -> float:
        """The likely nanoseconds for all the probabilities of all circuits, at any shots."""
        machine, n = self._sampler.machine, self._state.n
        try:
            machine.check(n)
        except TooLargeError:
            return math.inf
        noisy, settings = machine.noise.gate > 0, self._plan.settings
        gate = 2e4 * (1 + 2 * noisy) + 5 * (4 if noisy else 2) ** n
        turns = sum(len(s.angles) if noisy else np.count_nonzero(s.angles) for s in settings)
        return float(gate * (len(self._state.ops) + turns) + len(settings) * (2e5 + 100 * 2**n))

    def _ranges(self, cancel: bool) -> tuple[np.ndarray, float]:
        """The range [group, 2] of one shot, and γ²."""
        if cancel not in self._known_ranges:
            z, gamma = self._sampler.reading(self._listing, cancel)
            ranges = np.zeros((len(self._plan.settings), 2))
            for row, setting in zip(ranges, pacing.steps(self._plan.settings), strict=True):
                row[setting.targets] = span(*setting.observable.limits(z), gamma, cancel)
            self._known_ranges[cancel] = ranges, gamma**2
        return self._known_ranges[cancel]

    def workload(self, shots: int) -> Workload:
        shares = allotted(self._groups.weights, shots)
        return Workload(1, len(shares), int(shares.sum()))

    def check(self, shots: int, cancel: bool) -> None:
        self._sampler.reading(self._listing, cancel)
        self._way(allotted(self._groups.weights, shots), 1, _CHEAP)

    def _way(self, shares: np.ndarray, points: int, cheap: float) -> str:
        """How that many estimates are drawn: from the "whole" state, "singly", or as "normal"."""
        singly = float(self._shots.work @ shares)
        dear = points * min(singly, self._whole) > cheap and shares.sum() > FEWEST_SHOTS / points
        if self._draws == "normal" or (self._draws == "auto" and dear):
            return "normal"
        if self._whole == math.inf and shares.sum() > _MOST_DRAWN:
            raise TooLargeError(
                f"At most {_MOST_DRAWN:.0e} shots are drawn one by one. Use draws='auto'."
            )
        return "whole" if self._whole < singly else "singly"

    def _one(self, turns: np.ndarray, shots: int, cancel: bool, cheap: float) -> Moments:
        shares = allotted(self._groups.weights, shots)
        way = self._way(shares, 1, cheap)
        if way == "whole":
            return self._sampler.measure(self._plan, [turns], shots, cancel=cancel)[0]
        ranges, overhead = self._ranges(cancel)
        step = (ranges / (shares - 1)[:, None]).max(0)
        if way == "singly":
            cells = Cells(np.arange(len(shares)), shares, np.zeros(len(shares), int))
            means, spreads = self._shots.draw(turns, cells, cancel=cancel)
            covariance = (spreads / shares[:, None, None]).sum(0)
            return Moments(self._plan.constants + means.sum(0), covariance, step, overhead)
        covariance = self._pilot.covariance(turns, shares, cheap / 2, cancel)
        mean = self._means[cancel].values(turns)
        sizes, axes = np.linalg.eigh(covariance)
        mean = mean + axes @ (np.sqrt(np.maximum(sizes, 0)) * self._sampler.rng.normal(size=2))
        return Moments(mean, covariance, step, overhead, normal=True)

    @pacing.task("the shots")
    def measure(
        self, turns: Sequence[np.ndarray], shots: int, cancel: bool = False
    ) -> list[Moments]:
        return [self._one(at, shots, cancel, _CHEAP) for at in pacing.steps(turns)]

    @pacing.task("the shots")
    def for_bound(self, turns: np.ndarray, shots: int, cancel: bool) -> Moments:
        return self._one(turns, shots, cancel, _CHEAP_BOUND)

    @pacing.task("a gradient")
    def slopes(self, turns: np.ndarray, shots: int, weigh: Weigh) -> Slopes:
        shares = allotted(self._groups.weights, shots)
        if not len(turns) or self._way(shares, 2 * len(turns), _CHEAP) != "normal":
            return Meter.slopes(self, turns, shots, weigh)
        centre = self._one(turns, shots, False, _CHEAP)
        weights = weigh(centre)
        variances = self._pilot.variances(turns, shares, _CHEAP, weights)
        values = self._means[False].slopes(turns, lambda _: weights)
        values += np.sqrt(variances) * self._sampler.rng.normal(size=len(turns))
        return Slopes(centre._replace(normal=True), values, variances)
