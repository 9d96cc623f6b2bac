"""Simultaneous perturbation stochastic approximation, for costs that come from shots."""

import math

import numpy as np

from .base import Objective, State
from .registry import register_optimizer

# The exponents with which steps and probes shrink (Spall, IEEE Trans. Aerosp. 34, 817, 1998).
_STEP_DECAY, _PROBE_DECAY = 0.602, 0.101
_MEMORY = 20


@register_optimizer("spsa", patience=200, patience_per_parameter=20)
def spsa(objective: Objective, state: State, rng: np.random.Generator) -> None:
    """Simultaneous perturbation, for costs that come from shots.

    One iteration probes both ways along random signs, steps, and evaluates the new point. That
    third evaluation is what the stop rule judges. It also gives the curvature along the probes,
    whose running mean sets the gain, so that the cost's scale needs no tuning.
    """
    size = len(state["theta"])
    if "value" not in state:
        state["value"] = np.array(objective.value(state["theta"]))
        state["count"], state["curvature"] = np.array(0), np.array(0.0)
    while True:
        theta, count, curvature = state["theta"], int(state["count"]), float(state["curvature"])
        probe = min(0.4, 1 / math.sqrt(size)) / (count + 1) ** _PROBE_DECAY
        signs = rng.choice([-1.0, 1.0], size)
        ahead = objective.value(theta + probe * signs)
        behind = objective.value(theta - probe * signs)
        bend = abs(ahead + behind - 2 * float(state["value"])) / probe**2
        curvature += (bend - curvature) / min(count + 1, _MEMORY)
        gain = (1 + count / (10 + 5 * size)) ** -_STEP_DECAY
        step = gain * (behind - ahead) / (2 * probe * curvature) if curvature else 0.0
        theta = theta + min(max(step, -probe), probe) * signs
        value = objective.value(theta)
        state.update(theta=theta, value=np.array(value), count=np.array(count + 1))
        state["curvature"] = np.array(curvature)
        objective.iterate(theta)
