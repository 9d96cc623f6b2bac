"""Time-to-solution along one axis, from the paper or from runs, and the laws fitted to it."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

import scaling_studies as ss
import vqls_mps as vq

from .exhibits import NONE, plus_minus


@dataclass(frozen=True, eq=False)
class Curve:
    """Points in ascending `x`, which for the axis "epsilon" is 1/ε.

    `value` is NaN where too few runs reached ε, and `share` is the share that did.
    """

    x: np.ndarray
    value: np.ndarray
    low: np.ndarray
    high: np.ndarray
    share: np.ndarray
    axis: str = ""
    statistic: str = ""
    summaries: tuple[ss.Summary, ...] = ()

    @classmethod
    def of_runs(cls, summaries: Sequence[ss.Summary], axis: str, statistic: str) -> "Curve":
        xs = np.array([summary.settings[axis] for summary in summaries], dtype=float)
        xs = 1 / xs if axis == "epsilon" else xs
        ordered = tuple(summaries[k] for k in np.argsort(xs))
        value, low, high = np.reshape([s.estimate(statistic) for s in ordered], (-1, 3)).T
        share = np.array([summary.share for summary in ordered])
        return cls(np.sort(xs), value, low, high, share, axis, statistic, ordered)

    @classmethod
    def of_values(cls, x: np.ndarray, value: np.ndarray) -> "Curve":
        order, unknown = np.argsort(x), np.full(len(x), np.nan)
        return cls(x[order], value[order], unknown, unknown, np.ones(len(x)))

    @property
    def defined(self) -> np.ndarray:
        return np.isfinite(self.value)

    def part(self, keep: np.ndarray) -> "Curve":
        """The points at which `keep` is true."""
        x, value, low, high, share = (
            column[keep] for column in (self.x, self.value, self.low, self.high, self.share)
        )
        kept = tuple(summary for k, summary in enumerate(self.summaries) if keep[k])
        return Curve(x, value, low, high, share, self.axis, self.statistic, kept)

    def fit(self, model: str) -> ss.Fit | None:
        """The law through the points that have a value, if there are three."""
        try:
            if self.summaries:
                return ss.fit(self.summaries, self.axis, model, statistic=self.statistic)
            return ss.fit_points(self.x, self.value, model)
        except vq.InputError:
            return None

    def coverage(self) -> str:
        return f"{self.defined.sum()} of {len(self.x)}"


#: Below this R², points do not lie on a law.
STRAIGHT = 0.9
CLEAR_LAW = f"A power law is drawn where it fits with an R² of {STRAIGHT:g} or more."


def clear_law(curve: Curve) -> str:
    """The law to draw through the points, if they follow one."""
    fit = curve.fit("power")
    return "power" if fit and fit.r_squared >= STRAIGHT else ""


def slope(fit: ss.Fit | None) -> str:
    return NONE if fit is None else plus_minus(fit.slope, fit.slope_error)


def r_squared(fit: ss.Fit | None) -> str:
    return NONE if fit is None else f"{fit.r_squared:.3f}"


LAW_HEADERS = {
    "kappa": ["Points reached", "Exponent of κ", "R²"],
    "n": ["Points reached", "Exponent of n", "R²"],
    "epsilon": [
        *("Points reached", "Range of ε", "Slope, larger ε", "Slope, smaller ε", "R²"),
        *("Exponent of 1/ε", "R² of the power"),
    ],
}
POWER_CAPTION = (
    "Power laws through the points that were reached, with one standard error. A fit says nothing "
    "of the points that were not reached, and leaving them out favours a small exponent."
)
SLOPE_CAPTION = (
    "Evaluations for each factor of e in 1/ε, with one standard error, in the two halves of the "
    "range that was reached. A logarithmic law has the same slope in both. R² is that of one "
    "logarithmic law over the whole range; the last two columns fit a power law instead."
)


def law_cells(curve: Curve, axis: str) -> list[str]:
    """The cells under `LAW_HEADERS[axis]`: the test of the paper's law on that axis."""
    if axis != "epsilon":
        fit = curve.fit("power")
        return [curve.coverage(), slope(fit), r_squared(fit)]
    reached = curve.x[curve.defined]
    if not len(reached):
        return [curve.coverage(), *[NONE] * 6]
    middle = np.sqrt(reached[0] * reached[-1])
    halves = [curve.part(keep).fit("logarithmic") for keep in (curve.x <= middle, curve.x > middle)]
    span = f"{1 / reached[0]:.2g} to {1 / reached[-1]:.2g}"
    logarithm, power = curve.fit("logarithmic"), curve.fit("power")
    cells = [*map(slope, halves), r_squared(logarithm), slope(power), r_squared(power)]
    return [curve.coverage(), span, *cells]
