"""The paper's optimisers that use costs alone: along random directions, or one angle at a time."""

import numpy as np

from .base import Objective, State
from .registry import register_optimizer


def _parabola_step(
    objective: Objective, state: State, direction: np.ndarray, probe: float
) -> float:
    """Three evaluations: one on each side, and one at the vertex. Returns the step taken."""
    theta, centre = state["theta"], float(state["value"])
    behind = objective.value(theta - probe * direction)
    ahead = objective.value(theta + probe * direction)
    curvature, reach = ahead + behind - 2 * centre, 8 * probe
    if curvature > 0:
        vertex = min(max(probe * (behind - ahead) / (2 * curvature), -reach), reach)
    else:
        vertex = reach / 2 if ahead < behind else -reach / 2
    tried = [(centre, 0.0), (behind, -probe), (ahead, probe)]
    value, step = min([*tried, (objective.value(theta + vertex * direction), vertex)])
    state["theta"], state["value"] = theta + step * direction, np.array(value)
    return step


def _next_probe(probe: float, step: float) -> float:
    """Follow the size of the steps, but stay wide enough for rounding not to matter."""
    return min(max(0.8 * probe + 0.4 * abs(step), 1e-3), 1.0)


@register_optimizer("line-search", patience_per_parameter=20)
def random_directions(objective: Objective, state: State, rng: np.random.Generator) -> None:
    """One iteration is a line search along a uniformly random direction."""
    if "value" not in state:
        state["value"], state["probe"] = np.array(objective.value(state["theta"])), np.array(0.5)
    while True:
        direction, probe = rng.standard_normal(len(state["theta"])), float(state["probe"])
        step = _parabola_step(objective, state, direction / np.linalg.norm(direction), probe)
        state["probe"] = np.array(_next_probe(probe, step))
        objective.iterate(state["theta"])


@register_optimizer("coordinate", patience=50)
def coordinates(objective: Objective, state: State, rng: np.random.Generator) -> None:
    """One iteration is a line search in each parameter in turn."""
    size = len(state["theta"])
    if "value" not in state:
        state["value"], state["probes"] = np.array(objective.value(state["theta"])), np.ones(size)
    while True:
        for k, probe in enumerate(state["probes"].tolist()):
            step = _parabola_step(objective, state, np.eye(1, size, k)[0], probe)
            state["probes"][k] = _next_probe(probe / 2, step)
        objective.iterate(state["theta"])
