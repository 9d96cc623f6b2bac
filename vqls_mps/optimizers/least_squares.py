"""Levenberg-Marquardt, on the residual vector itself or on the Gauss-Newton matrix."""

import math
from collections.abc import Callable

import numpy as np

from ..circuits.circuit import Circuit
from ..circuits.refit import MOST_ANGLES, blocks_of, is_full_staircase
from ._steps import arrival, shifted_solve
from .base import Objective, State
from .registry import register_optimizer

_TRIALS = 30


#: Half the gradient, the largest curvature, and the step for a shift of the curvatures, if any.
_Model = tuple[np.ndarray, float, Callable[[float], np.ndarray | None]]


def suits_least_squares(ansatz: Circuit) -> bool:
    """Whether Levenberg-Marquardt is the optimiser to choose for a fixed circuit."""
    return ansatz.num_parameters <= MOST_ANGLES and is_full_staircase(ansatz)


def _from_jacobian(objective: Objective, theta: np.ndarray) -> _Model:
    from scipy.linalg import lapack

    residual, jacobian = objective.least_squares(theta)
    wide = len(theta) > len(residual)  # then the smaller of the two Gram matrices is the other
    gram = jacobian.T @ jacobian if wide else jacobian @ jacobian.T
    slope = jacobian @ residual

    def step(shift: float) -> np.ndarray | None:
        damped = gram + shift * np.eye(len(gram))
        _, solved, failed = lapack.dposv(damped, residual if wide else slope)
        return None if failed else -(jacobian @ solved if wide else solved)

    return slope, float(gram.diagonal().max()), step


def _from_matrix(objective: Objective, theta: np.ndarray) -> _Model:
    matrix = objective.gauss_newton(theta)
    slope = objective.value_and_grad(theta)[1] / 2
    return slope, float(matrix.diagonal().max()), lambda shift: shifted_solve(matrix, shift, -slope)


@register_optimizer("levenberg-marquardt", patience=100, least_squares=True, curvature=True)
def levenberg_marquardt(objective: Objective, state: State, rng: np.random.Generator) -> None:
    """Damped Gauss-Newton steps. The damping follows the gain ratio, by Nielsen's rule."""
    blocks = blocks_of(objective.ansatz)
    by_matrix = not objective.gives_least_squares or (blocks is not None and blocks.full)
    model, blocks = (_from_matrix, blocks) if by_matrix else (_from_jacobian, None)
    if "damping" not in state:
        state["value"], state["damping"] = np.array(objective.value(state["theta"])), np.array(1e-3)
    while True:
        theta, value, damping = state["theta"], float(state["value"]), float(state["damping"])
        slope, scale, solve = model(objective, theta)
        if not scale > 0:
            return
        noise = objective.noise if by_matrix else 0.0
        for trial in range(_TRIALS):
            if (step := solve(damping * scale)) is not None:
                promised = damping * scale * step @ step - step @ slope
                reached, point = arrival(objective, blocks, theta, step, rng)
                if 0 < promised < noise and reached < value + noise:
                    # The cost can no longer judge a step, but the gradient keeps its digits.
                    if promised > state.get("unseen", math.inf) / 2:
                        return
                    state["unseen"], gain = np.array(promised), 1.0
                    break
                if reached < value and promised > 0:
                    gain = min((value - reached) / promised, 1.0)
                    state.pop("unseen", None)
                    break
            damping *= 2 + trial
        else:
            return
        damping = max(damping * max(0.2, 1 - (2 * gain - 1) ** 3), 1e-16)
        state.update(theta=point, value=np.array(reached), damping=np.array(damping))
        objective.iterate(state["theta"])
