"""BFGS for gradients that come from shots, which takes only as many shots as each step needs.

Near a minimum, an error e of the gradient leaves the cost C too high by about e²/curvature, so
gradients from N shots reach C ~ 1/N. Telling two costs apart would take N ~ 1/C². So steps are
judged by their gradients, and there is no line search.
"""

from typing import NamedTuple, Protocol

import numpy as np

from ..base.limits import require_memory
from .base import Objective, State
from .quasi_newton import updates
from .registry import register_optimizer

#: The shots are raised when gᵀHg is less than this many times what noise alone would make it.
_SIGNAL = 4.0
#: But not once the cost is this many standard errors: a gradient that is still lost is small.
_RESOLVED = 64.0
_FIRST_STEP, _LONGEST_STEP = 0.1, 1.0
#: One update takes the curvature along its step down to this share at most (Powell's damping).
_FLATTEST = 0.25
#: Without more shots, this many steps that are lost in noise halve the length of the next.
_AVERAGING = 8
#: It ends once the mean cost of so many such steps is above this share of that of those before.
_WINDOW, _FALL = 100, 0.99


class Measured(NamedTuple):
    """A cost and its gradient, with their standard errors."""

    value: float
    stderr: float
    gradient: np.ndarray
    errors: np.ndarray


class ShotObjective(Objective, Protocol):
    """An objective that leaves the number of shots to the optimiser."""

    def measure(self, theta: np.ndarray) -> Measured:
        """The cost and its gradient: from few shots, until `raise_shots` is called."""

    def raise_shots(self) -> bool:
        """Take twice the shots from now on, or all that are allowed; false if there are no more."""


def _keep(state: State, theta: np.ndarray, found: Measured) -> None:
    state.update({key: np.array(value) for key, value in found._asdict().items()}, theta=theta)


def _step(
    objective: ShotObjective, state: State, here: Measured, length: float, learn: bool
) -> bool:
    """Try a step of that length against H·g, learn its curvature, and say whether it was kept."""
    theta, first = state["theta"], "inverse" not in state
    direction = -here.gradient if first else -state["inverse"] @ here.gradient
    longest = np.abs(direction).max()
    length = state["radius"] / longest if first else min(length, state["radius"] / longest)
    s = length * direction
    there = objective.measure(theta + s)
    y, expected = there.gradient - here.gradient, -length * here.gradient
    if first:
        scale = s @ y / (y @ y) if s @ y > 0 else length
        state["inverse"], expected = scale * np.eye(len(s)), s / scale
    if learn and (modelled := s @ expected) > 0:
        if s @ y < _FLATTEST * modelled:
            y = expected + (y - expected) * ((1 - _FLATTEST) * modelled / (modelled - s @ y))
        updates().full_update({"count": np.array(1), "inverse": state["inverse"]}, s, y, s)
    # The mean of the slopes at both ends gives the change of the cost, with far less noise.
    slope, blur = s @ (here.gradient + there.gradient), s**2 @ (here.errors**2 + there.errors**2)
    noise = max(objective.noise, 3 * np.hypot(here.stderr, there.stderr))
    if slope > 2 * np.sqrt(blur) or not there.value - here.value <= noise:
        state["radius"] = np.array(length * longest / 2)
        return False
    state["radius"] = np.array(min(2 * state["radius"], _LONGEST_STEP))
    _keep(state, theta + s, there)
    return True


def _wandering(state: State, value: float) -> bool:
    """Note the cost of a step that is lost in noise, and say whether such steps lead nowhere."""
    values = np.append(state.get("lost", ()), value)
    if len(values) == 2 * _WINDOW:
        before, values = values[:_WINDOW], values[_WINDOW:]
        if values.mean() > _FALL * before.mean():
            return True
    state["lost"] = values
    return False


@register_optimizer("shot-bfgs", patience=100, patience_per_parameter=2, prepare=updates)
def shot_bfgs(objective: ShotObjective, state: State, rng: np.random.Generator) -> None:
    """BFGS for costs from shots. It starts with few, and takes more as its gradients fade."""
    size = len(state["theta"])
    require_memory(16 * size**2, f"BFGS on {size:,} parameters", "Use optimizer='adam'.")
    if "gradient" not in state:
        _keep(state, state["theta"], objective.measure(state["theta"]))
        state.update(radius=np.array(_FIRST_STEP), starved=np.array(0))
    while True:
        value, stderr = float(state["value"]), float(state["stderr"])
        here = Measured(value, stderr, state["gradient"], state["errors"])
        inverse = state["inverse"] if "inverse" in state else np.eye(size)
        signal = here.gradient @ inverse @ here.gradient
        noise = inverse.diagonal() @ here.errors**2
        if not (signal > 0 or noise > 0):
            return
        lost = signal < _SIGNAL * noise
        wanted = lost and here.value < _RESOLVED * here.stderr
        raised = wanted and objective.raise_shots()
        starved = wanted and not raised
        if raised:
            state.pop("lost", None)
        elif lost and _wandering(state, here.value):
            return
        state["starved"] = np.array(max(state["starved"] + (1 if starved else -1), 0))
        kept = False
        if raised and "inverse" not in state:  # a good start is not to be lost to noise
            objective.raise_shots()
        elif signal > 0:
            length = (1 - min(noise / signal, 1) / 2) / (1 + int(state["starved"]) / _AVERAGING)
            kept = _step(objective, state, here, length, learn=not starved)
        if lost and not kept:
            _keep(state, state["theta"], objective.measure(state["theta"]))
        objective.iterate(state["theta"])
