"""Statistics of runs. In a time-to-solution, a run that never reached ε still counts.

Such a run ranks behind every run that did. The Kaplan-Meier estimator is not used: it supposes
that a censored run would have gone on like the others, and a run that stalled would not.
"""

import functools
import math
import re
from collections.abc import Callable, Iterable, Iterator, Sequence
from dataclasses import dataclass, field
from typing import Any, NamedTuple

import numpy as np

import vqls_mps as vq

from ..storage.results import Results
from ..storage.table import FAILED, UNITS, RunTable
from ..studies.labels import CLASSICAL, describe, varying
from ..studies.study import setting_names
from . import quantities
from .quantities import QUANTITIES, TIME

RESAMPLES = 1000
_Statistic = Callable[[np.ndarray], np.ndarray]  # from rows of weights to a value a row


class Estimate(NamedTuple):
    """A value with its 95% bootstrap interval.

    The value is NaN where too few runs reached ε to define it. `high` is infinite where that is
    so in many resamples, and both ends are NaN where there is a single run to resample, or
    where a few runs carry the mean of a quantity other than time.

    Attributes:
        value: The statistic.
        low: The lower end of its interval.
        high: The upper end.
    """

    value: float
    low: float
    high: float


@dataclass(frozen=True, eq=False)
class Summary:
    """The runs of one point: their times to one ε, or another `quantity` that they store.

    Attributes:
        settings: With `epsilon`, if the runs were trained, with `classical_start`, if they had one,
            and without the keys that were pooled over.
        unit: That of the times.
        failed: The runs that raised an error.
        best_cost: The median over the other runs.
        epsilon_bound: The same of their final bounds.
        times: What each run took to reach ε: infinite if it never did, and NaN unless it is
            `timed`.
        quantity: What is summarised.
        values: Each run's value of it: NaN where it has none.
        rule_epsilon: The median of the least ε that the stop rule granted.
        bounded: The runs that the stop rule did not grant ε, although their final bound is at most
            ε.
    """

    settings: dict[str, Any]
    unit: str
    failed: int
    best_cost: float
    epsilon_bound: float
    times: np.ndarray
    _spent: np.ndarray
    _origin: np.ndarray  # which of the pooled points each run belongs to
    _number: np.ndarray
    quantity: str = TIME
    values: np.ndarray = field(default_factory=lambda: np.empty(0))
    rule_epsilon: float = math.nan
    bounded: int = 0

    def __repr__(self) -> str:
        where = describe(self.settings, ("problem", "n", "kappa", "epsilon"))
        if self.quantity == TIME:
            median = self.estimate().value
            found = f"{self.reached} of {self.runs} runs reached ε"
            found += f", in a median of {median:.3g} {self.unit}" * math.isfinite(median)
        else:
            found = f"{self.quantity} of {self.known} runs"
        return f"<Summary: {where}; {found}>"

    @property
    def trained(self) -> bool:
        """Whether the runs are solves."""
        return "epsilon" in self.settings

    @property
    def timed(self) -> bool:
        """Whether they are solves by VQLS alone. If not, `reached` and `spent` say nothing."""
        return self.trained and CLASSICAL not in self.settings

    @property
    def known(self) -> int:
        """The number of runs that have a value of the quantity."""
        return int((~np.isnan(self.values)).sum())

    @property
    def effective_runs(self) -> float:
        """(Σv)²/Σv²: how many runs carry the mean. It is 1 if one of them dwarfs the others."""
        values = self.values[~np.isnan(self.values)]
        if not 0 < (largest := np.abs(values).max(initial=0)) < math.inf:
            return math.nan
        shares = values / largest  # whose squares cannot all underflow
        return float(shares.sum() ** 2 / (shares**2).sum())

    def _lopsided(self, statistic: str) -> bool:
        """Whether this is a mean of so heavy a tail that neither it nor its interval holds."""
        few = min(quantities.FEW_RUNS, self.known / 2)
        return self.quantity != TIME and statistic == "mean" and self.effective_runs < few

    @property
    def runs(self) -> int:
        """How many there are."""
        return len(self.times)

    @property
    def reached(self) -> int:
        """How many reached ε."""
        return int(np.isfinite(self.times).sum())

    @property
    def share(self) -> float:
        """The share of all runs, the failed included, that reached ε."""
        return self.reached / self.runs

    @property
    def spent(self) -> float:
        """The median of what the runs spent, whether or not it was enough."""
        return float(np.median(self._spent))

    def estimate(self, statistic: str = "median") -> Estimate:
        """The time-to-solution by one of four measures.

        - "median": defined if more than half the runs reached ε.
        - "mean": defined only if all did.
        - "restarts": all that was spent over the number of runs that reached ε, which is the
          expected time if a run that ends short of ε is followed by a new one.
        - "best-of-K", the paper's protocol: the mean, over each instance's groups of K runs, of
          the fastest run of the group; defined if every group has one that reached ε.

        Another quantity has the first two, over the runs that have a value. A variance has "mean".

        Args:
            statistic: One of these.
        """
        value, resampled = self._bootstrap(statistic)
        if self._lopsided(statistic) or (self.quantity != TIME and value == math.inf):
            return Estimate(value, math.nan, math.nan)
        if not math.isfinite(value) or not len(resampled):
            return Estimate(value if math.isfinite(value) else math.nan, math.nan, math.nan)
        low, high = np.quantile(resampled, [0.025, 0.975], method="inverted_cdf")
        return Estimate(value, float(low), float(high))

    def _bootstrap(self, statistic: str) -> tuple[float, np.ndarray]:
        """The statistic, and its values on resamples. An undefined time is infinite here."""
        size = group_size(statistic_of(self.quantity, statistic))
        times, origin = (self.times, self._origin) if size is None else self._best_of(size)
        if self.quantity != TIME:
            known = ~np.isnan(self.values)
            times, origin = self.values[known], origin[known]
        if not len(times):
            return math.inf if self.quantity == TIME else math.nan, np.empty(0)
        if statistic == "median":
            measure = _median(times)
        elif statistic == "restarts":
            measure = _ratio(self._spent, np.isfinite(times))
        elif np.isfinite(times).all():
            measure = _ratio(times, np.ones(len(times)))
        else:
            return math.inf, np.empty(0)
        value = float(measure(np.ones((1, len(times))))[0])

        # Runs on one random matrix are alike, so where several are pooled, matrices are drawn.
        unit = np.unique(origin, return_inverse=True)[1]
        unit = unit if unit.any() else np.arange(len(times))
        count = int(unit.max()) + 1
        if count == 1 or not math.isfinite(value):
            return value, np.empty(0)
        step = max(1, 2**20 // len(times))
        drawn = _few_resamples(count) if step >= RESAMPLES else _resamples(count, step)
        return value, np.concatenate([measure(weights[:, unit]) for weights in drawn])

    def _best_of(self, size: int) -> tuple[np.ndarray, np.ndarray]:
        """The fastest of each full group of consecutive runs, and the point that it belongs to."""
        keys = np.column_stack([self._origin, self._number // size])
        groups, member, counts = np.unique(keys, axis=0, return_inverse=True, return_counts=True)
        best = np.full(len(groups), np.inf)
        np.minimum.at(best, member.ravel(), self.times)
        return best[counts == size], groups[counts == size, 0]


def _resamples(count: int, step: int) -> Iterator[np.ndarray]:
    """How often each of `count` units is drawn, for `step` resamples at a time.

    One seed serves all: thresholds that share runs then share resamples, as a fit needs.
    """
    random = np.random.default_rng(0)
    for start in range(0, RESAMPLES, step):
        rows = min(step, RESAMPLES - start)
        drawn = random.integers(count, size=(rows, count)) + count * np.arange(rows)[:, None]
        yield np.bincount(drawn.ravel(), minlength=rows * count).reshape(rows, count)


@functools.lru_cache(4)
def _few_resamples(count: int) -> Iterable[np.ndarray]:
    return tuple(_resamples(count, RESAMPLES))


def statistic_of(quantity: str, statistic: str | None) -> str:
    """The statistic, if it applies to the quantity, or the quantity's default."""
    if quantities.checked(quantity) == TIME:
        group_size(statistic or "median")
        return statistic or "median"
    allowed = QUANTITIES[quantity].statistics
    if statistic not in (None, *allowed):
        choices = " or ".join(allowed)
        raise vq.InputError(f"{quantity} takes the statistic {choices}, not {statistic}.")
    return statistic or allowed[0]


def group_size(statistic: str) -> int | None:
    """The K of "best-of-K", None for the other statistics, and an error for anything else."""
    if match := re.fullmatch(r"best-of-([1-9]\d{0,8})", statistic):
        return int(match[1])
    vq.choice("statistic", statistic, ("median", "mean", "restarts", "best-of-4"))
    return None


def _median(times: np.ndarray) -> _Statistic:
    order = np.argsort(times)

    def measure(weights: np.ndarray) -> np.ndarray:
        running = np.cumsum(weights[:, order], axis=1)
        half = running[:, -1:] / 2
        lower, upper = (running < half).sum(axis=1), (running <= half).sum(axis=1)
        return (times[order[lower]] + times[order[upper]]) / 2

    return measure


def _ratio(above: np.ndarray, below: np.ndarray) -> _Statistic:
    def measure(weights: np.ndarray) -> np.ndarray:
        total, count = weights @ above.astype(float), weights @ below.astype(float)
        return np.divide(total, count, out=np.full(len(total), np.inf), where=count > 0)

    return measure


def summarize(
    results: Results,
    *,
    unit: str = "evaluations",
    pool: Iterable[str] = ("instance",),
    quantity: str = TIME,
) -> list[Summary]:
    """A summary for each point and ε that has runs.

    The other quantities are:

    - `best_cost`, `epsilon_bound`, `rule_epsilon`: The final cost and bound, and the least ε that
      the stop rule granted.
    - `kappa_low`, `kappa_high`: The ends of the problem's `kappa_range`.
    - `true_error`, `b_error`, `reference_margin`: The true errors of the final state and of |b⟩
      itself, and their margin.
    - `gradient_norm`, `gradient_square`: Of a run that was not trained, the gradient's length and
      the mean of its squared entries.
    - `gradient_variance`: The mean of `gradient_square`, which is the sample variance of a
      derivative about 0. Its statistic is "mean".

    `effective_runs` is (Σv)²/Σv², the number of runs that carry a mean. Below 10 and below half the
    runs, the mean gets no interval. The MPS engine keeps a gradient's relative accuracy where the
    global cost rounds to 1; the state-vector engine does not. Below 1e-308 digits are lost: for the
    product ansatz, in `gradient_square` from about n = 250, and in `gradient_norm` from about n =
    500.

    Args:
        results: The runs.
        unit: Of a time: "evaluations", "calls", "iterations", "seconds" or "shots". The last
            leaves out the runs that counted none.
        pool: Points that differ only in these settings are summarised together: by default, the
            instances of a random matrix.
        quantity: "time", which leaves out runs that were not trained or had a classical start; or
            "gradient_variance", or a number that a run stores, such as "true_error". Those have
            one summary a point.
    """
    vq.choice("unit", unit, UNITS)
    table, timed = results._table, quantities.checked(quantity) == TIME
    names = [*setting_names(), *{k for p in table.points.values() for k in p.settings}]
    pooled = {
        vq.choice("setting", key, names) for key in ([pool] if isinstance(pool, str) else pool)
    }
    if timed and table.points and not any(point.trained for point in table.points.values()):
        raise vq.InputError(
            "These runs were not trained, and have no time-to-solution. Choose another quantity, "
            "such as gradient_variance."
        )
    numbers = table.point_numbers()
    bounds = np.searchsorted(numbers, np.arange(len(table.points) + 1))
    groups: dict[tuple[Any, ...], tuple[dict[str, Any], list[tuple[np.ndarray, int]]]] = {}
    for k, point in enumerate(table.points.values()):
        rows = np.arange(bounds[k], bounds[k + 1])
        settings = {key: value for key, value in point.settings.items() if key not in pooled}
        if table.runs[CLASSICAL][rows].any():
            if timed:
                continue
            settings[CLASSICAL] = True
        if timed and unit == "shots":
            counted = table.runs[UNITS[unit]][rows] > 0
            rows = rows[counted | (counted.any() & (table.runs["status"][rows] == FAILED))]
        # Two versions of a user's file have one name, and are still different problems.
        key = tuple(sorted((n, point.inputs.get(n, value)) for n, value in settings.items()))
        seen = [(offset, {"epsilon": epsilon}) for offset, epsilon in enumerate(point.epsilons)]
        if not timed:  # a run ends at its smallest ε
            seen = seen[-1:] or [(0, {})]
        for offset, at in seen if len(rows) else ():
            groups.setdefault((key, *at.values()), (settings | at, []))[1].append((rows, offset))

    summaries = [_summary(table, numbers, *group, unit, quantity) for group in groups.values()]
    if timed and not summaries and len(results) > results.failed:
        if table.runs[CLASSICAL].all():
            raise vq.InputError(
                "These runs start from a classical solution, and have no VQLS time-to-solution. "
                "Choose another quantity, such as epsilon_bound."
            )
        if unit == "shots":
            raise vq.InputError(
                "No run has a time in shots. An exact engine draws none, and older results did "
                'not count them. Sweep with engine = "emulator", or choose another unit.'
            )
    if not timed and len(results) > results.failed and not any(s.known for s in summaries):
        raise vq.InputError(f"No run has a value of {quantity}. {QUANTITIES[quantity].remedy}")
    return summaries


def _summary(
    table: RunTable,
    numbers: np.ndarray,
    settings: dict[str, Any],
    members: Sequence[tuple[np.ndarray, int]],
    unit: str,
    quantity: str,
) -> Summary:
    """Of `members`: the rows of some points, each with the place of ε among their crossings."""
    rows = np.concatenate([rows for rows, _ in members])
    at = np.concatenate([table.runs["crossings_start"][r] + offset for r, offset in members])
    # Merged studies with different thresholds can hold one trajectory twice.
    once = np.sort(np.unique(table.runs["seed"][rows], return_index=True)[1])
    runs = table.runs[rows[once]]
    sound = runs[runs["status"] != FAILED]
    cost, bound, granted = (
        float(np.median(sound[name])) if len(sound) else math.nan
        for name in ("best_cost", "epsilon_bound", "rule_epsilon")
    )
    times = spent = np.full(len(runs), np.nan)
    if "epsilon" in settings and CLASSICAL not in settings:
        crossings = table.crossings[at[once]]
        spent = crossings[UNITS[unit]].astype(float)
        times = np.where(crossings["reached"], spent, np.inf)
    bounded = np.isinf(times) & (runs["epsilon_bound"] <= settings.get("epsilon", 0))
    return Summary(
        settings,
        unit,
        len(runs) - len(sound),
        cost,
        bound,
        times,
        spent,
        numbers[rows[once]],
        runs["run"].copy(),
        quantity,
        times if quantity == TIME else runs[QUANTITIES[quantity].column or quantity].copy(),
        granted,
        int(bounded.sum()),
    )


def abscissa(summary: Summary, x: str) -> float:
    """Where a summary lies on the axis `x`. For "epsilon" that is at 1/ε."""
    value = summary.settings.get(vq.choice("setting", x, [*setting_names(), *summary.settings]))
    if not isinstance(value, int | float):
        raise vq.InputError(f"{x} is not a number in these results. Choose another axis.")
    return 1 / value if x == "epsilon" else float(value)


def curves(summaries: Sequence[Summary], x: str) -> dict[str, list[Summary]]:
    """Split summaries into curves along `x`, labelled by the other settings that vary.

    Args:
        summaries: What `summarize` gives.
        x: The setting along the curve. "epsilon" stands for 1/ε.
    """
    others = [key for key in varying([summary.settings for summary in summaries]) if key != x]
    found: dict[str, list[Summary]] = {}
    for summary in summaries:
        found.setdefault(describe(summary.settings, others), []).append(summary)
    return {label: sorted(curve, key=lambda s: abscissa(s, x)) for label, curve in found.items()}
