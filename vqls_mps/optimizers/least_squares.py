"""Levenberg-Marquardt, on the residual vector itself or on the Gauss-Newton matrix."""

import functools
import math
from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from ..circuits.circuit import Circuit
from ..circuits.refit import MOST_ANGLES, blocks_of, is_full_staircase
from ._steps import Arrival, arrival, shifted_solve
from .base import Objective, State
from .registry import register_optimizer

_TRIALS = 30
#: A search divides the damping by the first, down to the second, where the matrix is rounding.
_STRIDE, _LEAST = 30.0, 1e-15
_DOUBLINGS = 12


class _Model(NamedTuple):
    """The cost to second order."""

    #: Half the gradient.
    slope: np.ndarray
    #: The largest curvature.
    scale: float
    #: The step for a shift of the curvatures, if there is one.
    solve: Callable[[float], np.ndarray | None]

    def step(self, damping: float) -> tuple[np.ndarray | None, float]:
        """The step, and the fall that it promises."""
        if (step := self.solve(damping * self.scale)) is None:
            return None, math.inf
        return step, damping * self.scale * step @ step - step @ self.slope


def suits_least_squares(ansatz: Circuit) -> bool:
    """Whether Levenberg-Marquardt is the optimiser to choose for a fixed circuit."""
    return ansatz.num_parameters <= MOST_ANGLES and is_full_staircase(ansatz)


def _from_jacobian(objective: Objective, theta: np.ndarray) -> _Model:
    from scipy.linalg import lapack

    residual, jacobian = objective.least_squares(theta)
    wide = len(theta) > len(residual)  # then the smaller of the two Gram matrices is the other
    gram = jacobian.T @ jacobian if wide else jacobian @ jacobian.T
    slope = jacobian @ residual

    def solve(shift: float) -> np.ndarray | None:
        damped = gram + shift * np.eye(len(gram))
        _, solved, failed = lapack.dposv(damped, residual if wide else slope)
        return None if failed else -(jacobian @ solved if wide else solved)

    return _Model(slope, float(gram.diagonal().max()), solve)


def _from_matrix(objective: Objective, theta: np.ndarray) -> _Model:
    matrix = objective.gauss_newton(theta)
    slope = objective.value_and_grad(theta)[1] / 2
    solve = functools.lru_cache(1)(lambda shift: shifted_solve(matrix, shift, -slope))
    return _Model(slope, float(matrix.diagonal().max()), solve)


def _stretched(objective: Objective, theta: np.ndarray, step: np.ndarray, best: Arrival) -> Arrival:
    """Double the step while that pays. Far from the solution, it is up to n times too short."""
    last = math.inf
    for _ in range(_DOUBLINGS):
        step = 2 * step
        if not (cost := objective.value(theta + step)) < last:
            break
        last = cost
        if cost < best.cost:
            best = Arrival(cost, theta + step)
    return best


@register_optimizer("levenberg-marquardt", patience=100, least_squares=True, curvature=True)
def levenberg_marquardt(objective: Objective, state: State, rng: np.random.Generator) -> None:
    """Damped Gauss-Newton steps. The damping follows the gain ratio, by Nielsen's rule.

    A matrix costs about P²/2 evaluations and a trial step one, so each matrix is searched for
    its best step: longer ones, and less damped ones.
    """
    blocks = blocks_of(objective.ansatz)
    by_matrix = not objective.gives_least_squares or (blocks is not None and blocks.full)
    model_at, blocks = (_from_matrix, blocks) if by_matrix else (_from_jacobian, None)
    if "damping" not in state:
        state["value"] = np.array(objective.value(state["theta"]))
        state["damping"] = np.array(0.1 if by_matrix else 1e-3)
    while True:
        theta, value, damping = state["theta"], float(state["value"]), float(state["damping"])
        model = model_at(objective, theta)
        if not model.scale > 0:
            return
        noise = objective.noise if by_matrix else 0.0
        while by_matrix and damping > _LEAST and model.step(damping)[1] < 100 * noise:
            damping /= _STRIDE
        for trial in range(_TRIALS):
            step, promised = model.step(damping)
            if step is not None:
                best = arrival(objective, blocks, theta, step, rng)
                if promised > 0 and best.cost < value + noise * (promised < noise):
                    break
            damping *= 2 + trial
        else:
            return
        gain = min((value - best.cost) / promised, 1.0)
        if promised < noise:
            # The cost can no longer judge a step, but the gradient keeps its digits.
            if promised > state.get("unseen", math.inf) / 2:
                return
            state["unseen"], gain = np.array(promised), 1.0
        elif by_matrix:
            state.pop("unseen", None)
            best = _stretched(objective, theta, step, best)
            while not trial and damping > _LEAST:
                if (bolder := model.step(damping / _STRIDE)[0]) is None:
                    break
                if not (found := arrival(objective, blocks, theta, bolder, rng)).cost < best.cost:
                    break
                best, damping = found, damping / _STRIDE
        damping = max(damping * max(0.2, 1 - (2 * gain - 1) ** 3), 1e-16)
        state.update(theta=best.theta, value=np.array(best.cost), damping=np.array(damping))
        objective.iterate(state["theta"])
