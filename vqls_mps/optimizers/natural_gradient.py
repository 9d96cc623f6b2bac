"""Natural gradient: steepest descent by the distance between states, not between angles."""

from typing import Annotated

import numpy as np

from ..base.options import Range
from ..circuits.refit import blocks_of
from ._steps import arrival, shifted_solve
from .base import Objective, State
from .registry import register_optimizer

_TRIALS = 30
_LONGEST = 100.0  # radians, which bounds a step along the angles that hardly move the state


@register_optimizer("natural-gradient", patience=100, curvature=True)
def natural_gradient(
    objective: Objective,
    state: State,
    rng: np.random.Generator,
    *,
    rate: Annotated[float, Range(above=0)] | None = None,
) -> None:
    """Steps against the gradient in the Fubini-Study metric.

    The metric is singular, so it is shifted, in proportion to the gradient. Without `rate`, a
    parabola through each step gives the next rate, and a step that raises the cost is taken back.

    Args:
        rate: The learning rate. By default, it adapts to the cost.
    """
    blocks = blocks_of(objective.ansatz)
    state.setdefault("rate", np.array(rate or 1.0))
    state.setdefault("longest", np.array(1.0))
    while True:
        theta, pace, longest = state["theta"], float(state["rate"]), float(state["longest"])
        value, gradient = objective.value_and_grad(theta)
        metric, size = objective.metric(theta), float(np.linalg.norm(gradient))
        if not size > 0:
            return
        for _ in range(_TRIALS):
            step = shifted_solve(metric, pace * size / longest + 1e-14, -pace * gradient)
            if step is None:
                longest /= 4
                continue
            reached, point = arrival(objective, blocks, theta, step, rng)
            # Along a parabola, this share of the first-order fall is ½ at the lowest point.
            share = (reached - value) / (step @ gradient)
            if rate is None:
                pace *= min(max(0.5 / max(1 - share, 0.25), 0.25), 2.0)
            longest = min(2 * longest, _LONGEST) if share > 0.25 else longest / 4
            if rate is not None or reached < value:
                break
        else:
            return
        state.update(theta=point, rate=np.array(pace), longest=np.array(longest))
        objective.iterate(point)
