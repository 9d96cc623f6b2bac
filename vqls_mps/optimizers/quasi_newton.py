"""BFGS, with the full inverse Hessian or with its limited-memory form."""

from collections.abc import Callable
from types import ModuleType

import numpy as np

from ..base.limits import require_memory
from .base import Objective, State
from .registry import register_optimizer
from .wolfe import Point, wolfe_step

_FIRST_STEP = 0.1

#: (state, s, y, gradient) → direction, after learning that the step s changed the gradient by y.
_Update = Callable[[State, np.ndarray, np.ndarray, np.ndarray], np.ndarray]


def updates() -> ModuleType:
    """The compiled updates of the inverse Hessian, which take long to load."""
    from . import _updates

    return _updates


def _descend(objective: Objective, state: State, update: _Update) -> None:
    if "gradient" not in state:
        value, state["gradient"] = objective.value_and_grad(state["theta"])
        state["value"], state["count"] = np.array(value), np.array(0)
    while True:
        here = Point(state["theta"], float(state["value"]), state["gradient"])
        if state["count"] == 0:
            largest = np.abs(here.gradient).max()
            if not largest > 0:
                return
            state["direction"] = here.gradient / largest * -_FIRST_STEP
        there = wolfe_step(objective, here, state["direction"])
        if there is None:
            if state["count"] == 0:
                return
            state["count"] = np.array(0)  # forget the curvature, and go downhill
            continue
        s, y = there.theta - here.theta, there.gradient - here.gradient
        if s @ y > 0 and y @ y > 0:
            state["direction"] = update(state, s, y, there.gradient)
            state["count"] = state["count"] + 1
        else:
            state["count"] = np.array(0)
        state.update(theta=there.theta, value=np.array(there.value), gradient=there.gradient)
        objective.iterate(there.theta)


@register_optimizer("lbfgs", prepare=updates)
def lbfgs(objective: Objective, state: State, rng: np.random.Generator) -> None:
    """Limited-memory BFGS."""
    _descend(objective, state, updates().limited_update)


@register_optimizer("bfgs", prepare=updates)
def bfgs(objective: Objective, state: State, rng: np.random.Generator) -> None:
    """Self-scaling BFGS with the full inverse Hessian."""
    size = len(state["theta"])
    require_memory(16 * size**2, f"BFGS on {size:,} parameters", "Use optimizer='lbfgs'.")
    _descend(objective, state, updates().full_update)
