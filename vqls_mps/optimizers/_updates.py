"""The compiled updates of BFGS. The underscore keeps the registry from importing numba."""

import numpy as np

from ..base.jit import kernel
from .base import State

MEMORY = 40


@kernel(reorder=True)
def _dot(a: np.ndarray, b: np.ndarray) -> float:
    total = 0.0
    for i in range(len(a)):
        total += a[i] * b[i]
    return total


@kernel()
def _add(a: np.ndarray, factor: float, b: np.ndarray) -> None:
    for i in range(len(a)):
        a[i] += factor * b[i]


@kernel()
def _two_loop(q: np.ndarray, s: np.ndarray, y: np.ndarray, scalars: np.ndarray, count: int) -> None:
    """q ← H·q, for the `count` pairs seen so far, of which the ring buffers hold the latest."""
    size = len(s)
    oldest, last = max(0, count - size), (count - 1) % size
    for k in range(count - 1, oldest - 1, -1):
        at = k % size
        scalars[at, 1] = _dot(s[at], q) / scalars[at, 0]
        _add(q, -scalars[at, 1], y[at])
    _add(q, scalars[last, 0] / _dot(y[last], y[last]) - 1, q)
    for k in range(oldest, count):
        at = k % size
        _add(q, scalars[at, 1] - _dot(y[at], q) / scalars[at, 0], s[at])


def limited_update(state: State, s: np.ndarray, y: np.ndarray, gradient: np.ndarray) -> np.ndarray:
    count = int(state["count"])
    if count == 0:
        state["s"], state["y"] = np.zeros((2, MEMORY, len(s)))
        state["scalars"] = np.zeros((MEMORY, 2))
    at = count % MEMORY
    state["s"][at], state["y"][at], state["scalars"][at, 0] = s, y, s @ y
    direction = -gradient
    _two_loop(direction, state["s"], state["y"], state["scalars"], count + 1)
    return direction


@kernel(reorder=True)
def _rank_two(
    inverse: np.ndarray, s: np.ndarray, y: np.ndarray, g: np.ndarray, out: np.ndarray, grow: float
) -> None:
    """The BFGS update of the inverse Hessian H, then out ← −H·g."""
    for i in range(len(s)):
        out[i] = _dot(inverse[i], y)
    curvature = _dot(s, y)
    # Self-scaling (Al-Baali): H is enlarged when it is too small along y, and never shrunk.
    factor = min(max(curvature / _dot(y, out), 1.0), grow)
    half = (1 + factor * _dot(y, out) / curvature) / 2
    for i in range(len(s)):
        y[i] = (half * s[i] - factor * out[i]) / curvature
    for i in range(len(s)):
        row, a, b, total = inverse[i], s[i], y[i], 0.0
        for j in range(len(s)):
            row[j] = factor * row[j] + (a * y[j] + b * s[j])
            total += row[j] * g[j]
        out[i] = -total


def full_update(state: State, s: np.ndarray, y: np.ndarray, gradient: np.ndarray) -> np.ndarray:
    if state["count"] == 0:
        state["inverse"] = np.eye(len(s)) * (s @ y / (y @ y))
    direction = np.empty_like(s)
    _rank_two(state["inverse"], s, y, gradient, direction, 1e3)
    return direction


def _warm_up() -> None:
    """Compile or load the kernels on import."""
    for update in (limited_update, full_update):
        update({"count": np.array(0)}, np.ones(1), np.ones(1), np.ones(1))


_warm_up()
