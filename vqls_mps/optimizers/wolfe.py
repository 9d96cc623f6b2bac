"""A line search for the strong Wolfe conditions."""

import math
from typing import NamedTuple

import numpy as np

from .base import Objective

_DECREASE, _CURVATURE, _TRIALS = 1e-4, 0.9, 20


class Point(NamedTuple):
    """Angles, with the cost and the gradient there."""

    theta: np.ndarray
    value: float
    gradient: np.ndarray


def _between(low: tuple[float, ...], high: tuple[float, ...]) -> float:
    """The minimum of the cubic through two (step, value, slope), kept away from the ends."""
    (a, fa, da), (b, fb, db) = low, high
    mixed = da + db - 3 * (fa - fb) / (a - b)
    root = math.copysign(math.sqrt(max(mixed * mixed - da * db, 0.0)), b - a)
    denominator = db - da + 2 * root
    share = 1 - (db + root - mixed) / denominator if denominator else 0.5
    return a + (b - a) * (min(max(share, 0.02), 0.9) if math.isfinite(share) else 0.5)


def wolfe_step(objective: Objective, start: Point, direction: np.ndarray) -> Point | None:
    """A lower point along `direction`, tried at full length first; None if there is none.

    The cost is allowed to rise by its rounding error. The gradient is still accurate there,
    and the test on its slope alone carries the search well below that level.
    """
    slope = float(start.gradient @ direction)
    if not slope < 0:
        return None
    low = (0.0, start.value, slope)
    high, lowest = None, None
    step = min(1.0, math.pi / float(np.abs(direction).max()))  # angles are periodic
    for _ in range(_TRIALS):
        theta = start.theta + step * direction
        point = Point(theta, *objective.value_and_grad(theta))
        trial = (step, point.value, float(point.gradient @ direction))
        if not point.value <= min(start.value + _DECREASE * step * slope, low[1]) + objective.noise:
            high = trial
        elif abs(trial[2]) <= -_CURVATURE * slope:
            return point
        else:
            if trial[2] * (1.0 if high is None else high[0] - low[0]) >= 0:
                high = low
            low, lowest = trial, point
        step = 4 * step if high is None else _between(low, high)
        if step == low[0] or (high is not None and step == high[0]):
            break
    return lowest if lowest is not None and lowest.value < start.value - objective.noise else None
