"""What the optimisers that take a matrix share: the linear solve, and where its step leads."""

import math
from typing import NamedTuple

import numpy as np

from ..base import pacing
from ..circuits.refit import Blocks
from .base import Objective


class Arrival(NamedTuple):
    """Where a step has led."""

    cost: float
    theta: np.ndarray


def shifted_solve(matrix: np.ndarray, shift: float, vector: np.ndarray) -> np.ndarray | None:
    """(matrix + shift)⁻¹·vector; None if rounding keeps that from being positive definite."""
    from scipy.linalg import cho_solve

    def solve() -> np.ndarray | None:
        shifted = matrix.copy()
        shifted.flat[:: len(matrix) + 1] += shift
        try:
            factor = np.linalg.cholesky(shifted)  # NumPy's, which lets Ctrl-C be heard
        except np.linalg.LinAlgError:
            return None
        return cho_solve((factor.T, False), vector, check_finite=False)

    return pacing.run_if_long("a step", 3e-11 * len(matrix) ** 3, solve)


def arrival(
    objective: Objective,
    blocks: Blocks | None,
    theta: np.ndarray,
    step: np.ndarray,
    rng: np.random.Generator,
) -> Arrival:
    """The step on the isometries, if there are blocks. If they may fall short, try both."""
    points = [] if blocks is not None and blocks.full else [theta + step]
    if blocks is not None:
        points.append(pacing.run("a step", lambda: blocks.stepped(theta, step, rng)))
    found = [Arrival(objective.value(point), point) for point in points]
    return min(found, key=lambda end: math.inf if math.isnan(end.cost) else end.cost)
