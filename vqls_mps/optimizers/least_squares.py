"""Levenberg-Marquardt, for small systems whose residual vector can be held."""

import numpy as np

from .base import Objective, State
from .registry import register_optimizer

_TRIALS = 30


@register_optimizer("levenberg-marquardt", patience=100, least_squares=True)
def levenberg_marquardt(objective: Objective, state: State, rng: np.random.Generator) -> None:
    """Damped Gauss-Newton steps. The damping follows the gain ratio, by Nielsen's rule."""
    from scipy.linalg import lapack

    if "value" not in state:
        state["value"], state["damping"] = np.array(objective.value(state["theta"])), np.array(1e-3)
    while True:
        theta, value, damping = state["theta"], float(state["value"]), float(state["damping"])
        residual, jacobian = objective.least_squares(theta)
        wide = len(theta) > len(residual)  # then the smaller of the two Gram matrices is the other
        gram = jacobian.T @ jacobian if wide else jacobian @ jacobian.T
        slope, scale = jacobian @ residual, float(gram.diagonal().max())
        if not scale > 0:
            return
        for trial in range(_TRIALS):
            damped = gram + damping * scale * np.eye(len(gram))
            _, solved, failed = lapack.dposv(damped, residual if wide else slope)
            if not failed:
                step = -(jacobian @ solved if wide else solved)
                promised = damping * scale * step @ step - step @ slope
                reached = objective.value(theta + step)
                if reached < value and promised > 0:
                    break
            damping *= 2 + trial
        else:
            return
        gain = min((value - reached) / promised, 1.0)
        damping = max(damping * max(0.2, 1 - (2 * gain - 1) ** 3), 1e-16)
        state.update(theta=theta + step, value=np.array(reached), damping=np.array(damping))
        objective.iterate(state["theta"])
