"""Scaling laws: straight lines on linear or logarithmic axes, with their uncertainties."""

import math
from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np
from numpy.typing import ArrayLike

import vqls_mps as vq

from .statistics import Summary, abscissa, curves

MODELS = ("power", "logarithmic", "linear", "exponential")
#: The models that are straight on a logarithmic x axis, and those on such a y axis.
LOG_X, LOG_Y = ("power", "logarithmic"), ("power", "exponential")


@dataclass(frozen=True)
class Fit:
    """A least-squares line, with one standard error on each coefficient. Call it to predict.

    - "power": ln y = intercept + slope · ln x, so that `slope` is the exponent.
    - "logarithmic": y = intercept + slope · ln x.
    - "linear": y = intercept + slope · x.
    - "exponential": ln y = intercept + slope · x, so that `slope` is the rate.

    Attributes:
        model: One of these four.
        slope: That of the line.
        slope_error: Its standard error.
        intercept: That of the line.
        intercept_error: Its standard error.
        r_squared: The share of the variance that the line explains.
        points: How many it was fitted to.
        omitted: The points left out for having no value. The law says nothing of those.
    """

    model: str
    slope: float
    slope_error: float
    intercept: float
    intercept_error: float
    r_squared: float
    points: int
    omitted: int

    def __call__(self, x: ArrayLike) -> np.ndarray:
        """The law's values.

        Args:
            x: Where.
        """
        line = self.intercept + self.slope * _straight_x(np.asarray(x, dtype=float), self.model)
        return np.exp(line) if self.model in LOG_Y else line

    def __str__(self) -> str:
        names = {"power": "exponent", "logarithmic": "slope in ln x", "exponential": "rate"}
        name = names.get(self.model, "slope")
        scope = f" ({self.points} of {self.points + self.omitted} points)" if self.omitted else ""
        error = float(f"{self.slope_error:.2g}")
        # The slope goes to the error's last digit, and to four digits at most.
        slope = round(self.slope, 1 - math.floor(math.log10(error))) if error else self.slope
        return f"{name} {float(f'{slope:.4g}'):g} ± {error:g}{scope}"


def _straight_x(x: np.ndarray, model: str) -> np.ndarray:
    return np.log(x) if model in LOG_X else x


def _straight_y(y: np.ndarray, model: str) -> np.ndarray:
    return np.log(y) if model in LOG_Y else y


def fit_points(x: ArrayLike, y: ArrayLike, model: str = "power") -> Fit:
    """Fit plain values. The errors are those of ordinary least squares; NaN is left out.

    Args:
        x: The places.
        y: The values.
        model: "power", "logarithmic", "linear" or "exponential", as in `Fit`.

    Examples:
        >>> import scaling_studies as ss
        >>> round(ss.fit_points([1, 2, 4], [3, 12, 48]).slope, 6)
        2.0
    """
    from scipy.stats import linregress

    vq.choice("model", model, MODELS)
    xs, ys = np.asarray(x, dtype=float), np.asarray(y, dtype=float)
    if xs.ndim != 1 or xs.shape != ys.shape:
        raise vq.InputError("x and y must be two lists of one length.")
    defined = np.isfinite(xs) & np.isfinite(ys)
    xs, ys = xs[defined], ys[defined]
    if len(set(xs)) < 3:
        raise vq.InputError(
            f"A fit with an uncertainty needs 3 points that have a value; there are {len(set(xs))}."
        )
    if (model in LOG_X and xs.min() <= 0) or (model in LOG_Y and ys.min() <= 0):
        raise vq.InputError(f"The {model} fit needs positive values. Try a linear one.")
    u, v = _straight_x(xs, model), _straight_y(ys, model)
    omitted = int((~defined).sum())
    if np.ptp(v) == 0:
        return Fit(model, 0.0, 0.0, float(v[0]), 0.0, 1.0, len(xs), omitted)
    line = linregress(u, v)
    numbers = (line.slope, line.stderr, line.intercept, line.intercept_stderr, line.rvalue**2)
    slope, slope_error, intercept, intercept_error, r_squared = map(float, numbers)
    return Fit(model, slope, slope_error, intercept, intercept_error, r_squared, len(xs), omitted)


def fit(
    summaries: Sequence[Summary], x: str, model: str = "power", *, statistic: str = "median"
) -> Fit:
    """Fit the quantity of one curve against the setting `x` (for "epsilon", 1/ε).

    Each error is the larger of two: that from the scatter about the line, and that from fitting
    again to bootstrap resamples of the runs.

    Args:
        summaries: Those of one curve.
        x: The setting along the curve. "epsilon" stands for 1/ε.
        model: "power", "logarithmic", "linear" or "exponential", as in `Fit`.
        statistic: As for `Summary.estimate`.
    """
    if len(labels := list(curves(summaries, x))) > 1:
        raise vq.InputError(
            f"These are {len(labels)} curves ({labels[0]}; {labels[1]}). Fit each of curves()."
        )
    xs = np.array([abscissa(summary, x) for summary in summaries])
    samples = [summary._bootstrap(statistic) for summary in summaries]
    ys = np.array([value for value, _ in samples])
    line = fit_points(xs, ys, model)

    used = np.flatnonzero(np.isfinite(ys))
    if not all(len(samples[k][1]) for k in used):
        return line
    u = _straight_x(xs[used], model)
    with np.errstate(divide="ignore"):
        v = _straight_y(np.column_stack([samples[k][1] for k in used]), model)
    # A resample can leave a point undefined. It is then fitted as the data would be: without it.
    masks, which = np.unique(np.isfinite(v), axis=0, return_inverse=True)
    refits = [
        np.polyfit(u[mask], v[which.ravel() == k][:, mask].T, 1)
        for k, mask in enumerate(masks)
        if len(set(u[mask])) > 1
    ]
    slope_error, intercept_error = np.hstack(refits).std(axis=1)
    return replace(
        line,
        slope_error=max(line.slope_error, float(slope_error)),
        intercept_error=max(line.intercept_error, float(intercept_error)),
    )
