"""Gradient descent and Adam: one gradient a step, and no line search."""

from typing import Annotated

import numpy as np

from ..base.options import Range
from .base import Objective, State
from .registry import register_optimizer

_Positive = Annotated[float, Range(above=0)]
_Share = Annotated[float, Range(0, below=1)]
_Decay = Annotated[float, Range(0)]
_GROWTH = 1.05


def _start(objective: Objective, state: State, *averages: str) -> None:
    if "gradient" not in state:
        value, gradient = objective.value_and_grad(state["theta"])
        state.update(value=np.array(value), gradient=gradient, count=np.array(0))
        state.update({name: np.zeros(len(gradient)) for name in averages})


def _step(objective: Objective, state: State, step: np.ndarray, rate_decay: float) -> State:
    """The point that `step` leads down to, with its cost and gradient."""
    theta = state["theta"] - step / (1 + rate_decay * int(state["count"]))
    value, gradient = objective.value_and_grad(theta)
    state["count"] = np.array(state["count"] + 1)
    return {"theta": theta, "value": np.array(value), "gradient": gradient}


@register_optimizer("gradient-descent")
def gradient_descent(
    objective: Objective,
    state: State,
    rng: np.random.Generator,
    *,
    rate: _Positive | None = None,
    momentum: _Share = 0.0,
    rate_decay: _Decay = 0.0,
) -> None:
    """Steps against the gradient, with momentum if asked.

    No one rate suits all systems, whose curvatures differ by orders of magnitude. So without
    `rate`, it starts at 1 and grows while the cost falls. A step that raises the cost is taken
    back: the momentum is dropped or, if there was none, the rate is halved.

    Args:
        rate: The learning rate. By default, it adapts to the cost.
        momentum: The share of a step's direction that the next one keeps.
        rate_decay: After k steps, the rate is divided by 1 + k·rate_decay.
    """
    _start(objective, state, "velocity")
    state.setdefault("rate", np.array(rate or 1.0))
    while True:
        carried = momentum * state["velocity"]
        state["velocity"] = carried + state["gradient"]
        reached = _step(objective, state, state["rate"] * state["velocity"], rate_decay)
        fall, noise = state["value"] - reached["value"], 2 * objective.noise
        if rate is None and not fall >= -noise:
            state["velocity"] = np.zeros_like(carried)
            state["rate"] = np.array(state["rate"] * (1.0 if carried.any() else 0.5))
        else:
            state.update(reached)
            if rate is None and fall > noise:
                state["rate"] = np.array(state["rate"] * _GROWTH)
        objective.iterate(state["theta"])


@register_optimizer("adam")
def adam(
    objective: Objective,
    state: State,
    rng: np.random.Generator,
    *,
    rate: _Positive = 0.05,
    beta1: _Share = 0.9,
    beta2: _Share = 0.999,
    adam_eps: _Positive = 1e-8,
    rate_decay: _Decay = 0.0,
) -> None:
    """Adam: the gradient's running mean, over the root of its running mean square.

    Args:
        rate: The learning rate.
        beta1: The share of the gradient's mean that a step keeps.
        beta2: The same for its mean square.
        adam_eps: Is added to that root before dividing by it.
        rate_decay: After k steps, the rate is divided by 1 + k·rate_decay.
    """
    _start(objective, state, "mean", "square")
    while True:
        gradient, steps = state["gradient"], int(state["count"]) + 1
        state["mean"] = beta1 * state["mean"] + (1 - beta1) * gradient
        state["square"] = beta2 * state["square"] + (1 - beta2) * gradient**2
        # Both began at 0, so their weights so far sum to less than 1.
        mean, square = state["mean"] / (1 - beta1**steps), state["square"] / (1 - beta2**steps)
        step = rate * mean / (np.sqrt(square) + adam_eps)
        state.update(_step(objective, state, step, rate_decay))
        objective.iterate(state["theta"])
