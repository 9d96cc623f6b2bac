"""The Pauli method: exact means, and shots that are drawn or that a normal draw stands in for.

The estimate of a circuit's N shots has the exact mean, and 1/N of the covariance of one shot. A
normal draw takes that covariance from a pilot: fewer shots of the same circuits, really drawn.
"""

import functools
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
from .groups import groups_of
from .means import Means
from .trajectories import Cells, Trajectories

#: Nanoseconds of counted work that count as cheap, for a cost or a gradient and for a bound.
_CHEAP, _CHEAP_BOUND = 4e7, 6e8
#: The least and the most shots of a pilot, for a cost, for a bound and for each shifted angle.
_PILOT, _PILOT_BOUND, _PILOT_SHIFT = (1024, 4096), (4096, 65536), (8, 512)
#: A pilot takes this many shots of a circuit at a time.
_CELL = 4
#: A pilot goes on, to that many times its shots, while its variance has a larger relative error.
_LONGEST, _TOLERANCE = 64, 0.25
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
    def sample(self, local: bool, draws: str) -> "SampledPauli":
        self._groups, self._draws = groups_of(self._problem, local), draws
        self._plan = self._groups.plan_for(self._state)
        self._listing, self.error = self._plan.settings[0].listing, self._plan.errors[0]
        self._shots = Trajectories(self._groups, self._state, self._listing, self._sampler)
        self._shots.require_room()
        self._reach = functools.cache(self._ranges)
        self._whole = self._simulation_work()
        return self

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
        z, gamma = self._sampler.reading(self._listing, cancel)
        ranges = np.zeros((len(self._plan.settings), 2))
        for row, setting in zip(ranges, pacing.steps(self._plan.settings), strict=True):
            row[setting.targets] = span(*setting.observable.limits(z), gamma, cancel)
        return ranges, gamma**2

    def workload(self, shots: int) -> Workload:
        shares = allotted(self._groups.weights, shots)
        return Workload(1, len(shares), int(shares.sum()))

    def check(self, shots: int, cancel: bool) -> None:
        self._sampler.reading(self._listing, cancel)
        self._way(allotted(self._groups.weights, shots), 1, _CHEAP)

    def _way(self, shares: np.ndarray, points: int, cheap: float) -> str:
        """How that many estimates are drawn: from the "whole" state, "singly", or as "normal"."""
        singly = float(self._shots.work @ shares)
        dear = points * min(singly, self._whole) > cheap and shares.sum() > _PILOT[0] // points
        if self._draws == "normal" or (self._draws == "auto" and dear):
            return "normal"
        if self._whole == math.inf and shares.sum() > _MOST_DRAWN:
            raise TooLargeError(
                f"At most {_MOST_DRAWN:.0e} shots are drawn one by one. Use draws='auto'."
            )
        return "whole" if self._whole < singly else "singly"

    def _picked(self, odds: np.ndarray, count: int) -> np.ndarray:
        """[row, count]: groups by the odds [row, group], by systematic sampling."""
        marks = (self._sampler.rng.random((len(odds), 1)) + np.arange(count)) / count
        rows = np.arange(len(odds))[:, None]
        places = np.searchsorted((np.cumsum(odds, 1) + rows).ravel(), marks + rows, side="right")
        return np.clip(places - rows * odds.shape[1], 0, odds.shape[1] - 1)

    def _pilot(
        self,
        turns: np.ndarray,
        shares: np.ndarray,
        odds: np.ndarray,
        shifts: np.ndarray,
        cancel: bool,
    ) -> np.ndarray:
        """For each of `shifts` [row, cell], an unbiased estimate of Σ_g Cov_g / shares[g]."""
        picked = self._picked(odds, shifts.shape[1])
        order = np.argsort(picked, axis=None, kind="stable")
        cells = Cells(picked.ravel()[order], np.full(picked.size, _CELL), shifts.ravel()[order])
        found = np.empty((picked.size, 2, 2))
        found[order] = self._shots.draw(turns, cells, cancel)[1]
        scale = shares[picked] * np.take_along_axis(odds, picked, 1)
        return found.reshape(*picked.shape, 2, 2) / scale[:, :, None, None]

    def _odds(self, loads: np.ndarray, shares: np.ndarray) -> np.ndarray:
        """Each group's likely part in the variance."""
        parts = loads / shares
        return parts / np.maximum(parts.sum(-1, keepdims=True), 1e-300)

    def _cells(self, odds: np.ndarray, work: float, limits: tuple[int, int]) -> int:
        """The cells of a pilot that takes that much work."""
        return int(np.clip(work / (odds @ self._shots.work), *limits)) // _CELL

    def _covariance(
        self, turns: np.ndarray, shares: np.ndarray, cancel: bool, bound: bool
    ) -> np.ndarray:
        odds = self._odds(self._groups.weights**2, shares)
        work, limits = (_CHEAP_BOUND, _PILOT_BOUND) if bound else (_CHEAP / 2, _PILOT)
        count, found = self._cells(odds, work, limits), np.zeros((0, 2, 2))
        while True:
            still = np.zeros((1, max(count, len(found))), int)
            found = np.concatenate(
                [found, self._pilot(turns, shares, odds[None], still, cancel)[0]]
            )
            squares = found[:, 0, 0]
            clear = squares.std() < _TOLERANCE * math.sqrt(len(found)) * squares.mean()
            if clear or len(found) >= _LONGEST * count:
                return found.mean(0)

    def _one(self, turns: np.ndarray, shots: int, cancel: bool, bound: bool) -> Moments:
        shares = allotted(self._groups.weights, shots)
        way = self._way(shares, 1, _CHEAP_BOUND if bound else _CHEAP)
        if way == "whole":
            return self._sampler.measure(self._plan, [turns], shots, cancel=cancel)[0]
        ranges, overhead = self._reach(cancel)
        step = (ranges / (shares - 1)[:, None]).max(0)
        if way == "singly":
            cells = Cells(np.arange(len(shares)), shares, np.zeros(len(shares), int))
            means, spreads = self._shots.draw(turns, cells, cancel)
            covariance = (spreads / shares[:, None, None]).sum(0)
            return Moments(self._plan.constants + means.sum(0), covariance, step, overhead)
        covariance = self._covariance(turns, shares, cancel, bound)
        mean = self._means[cancel].values(turns)
        sizes, axes = np.linalg.eigh(covariance)
        mean = mean + axes @ (np.sqrt(np.maximum(sizes, 0)) * self._sampler.rng.normal(size=2))
        return Moments(mean, covariance, step, overhead, normal=True)

    @pacing.task("the shots")
    def measure(
        self, turns: Sequence[np.ndarray], shots: int, cancel: bool = False
    ) -> list[Moments]:
        return [self._one(at, shots, cancel, False) for at in pacing.steps(turns)]

    @pacing.task("the shots")
    def for_bound(self, turns: np.ndarray, shots: int, cancel: bool) -> Moments:
        return self._one(turns, shots, cancel, True)

    def _variances(self, turns: np.ndarray, shares: np.ndarray, weights: np.ndarray) -> np.ndarray:
        """Of each slope: a quarter of the sum of those at its two shifted angles."""
        usual = self._odds(self._groups.weights**2, shares)
        # A shift unsettles the strings on its own qubit most, and then those on its neighbours.
        near = 0.5 ** np.abs(self._state.qubits[:, None] - np.arange(self._state.n))
        odds = usual + 2 * self._odds(near @ self._groups.loads, shares)
        odds /= odds.sum(1, keepdims=True)
        pairs = self._cells(usual, _CHEAP / len(turns), _PILOT_SHIFT) // 2
        signs = np.outer(self._sampler.rng.choice([-1, 1], len(turns)), np.tile([1, -1], pairs))
        shifts = signs * np.arange(1, len(turns) + 1)[:, None]
        return pooled(self._pilot(turns, shares, odds, shifts, False) @ weights @ weights / 2)

    @pacing.task("a gradient")
    def slopes(self, turns: np.ndarray, shots: int, weigh: Weigh) -> Slopes:
        shares = allotted(self._groups.weights, shots)
        if not len(turns) or self._way(shares, 2 * len(turns), _CHEAP) != "normal":
            return Meter.slopes(self, turns, shots, weigh)
        centre = self._one(turns, shots, False, False)
        weights = weigh(centre)
        variances = self._variances(turns, shares, weights)
        values = self._means[False].slopes(turns, lambda _: weights)
        values += np.sqrt(variances) * self._sampler.rng.normal(size=len(turns))
        return Slopes(centre._replace(normal=True), values, variances)


def pooled(samples: np.ndarray) -> np.ndarray:
    """The mean of each row, drawn towards that of all rows as far as noise explains the distance.

    This is the James-Stein estimate. It keeps the sum.
    """
    means = samples.mean(1)
    noise, spread = samples.var(1, ddof=1).mean() / samples.shape[1], means.var()
    kept = max(0.0, 1 - noise / spread) if spread > 0 else 0.0
    return means.mean() + kept * (means - means.mean())
