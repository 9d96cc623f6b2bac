"""Rotosolve: each angle in turn goes to the exact minimum of the cost along it.

An expectation value depends on the angle φ of one Pauli rotation as a₀ + a₁·cos φ + a₂·sin φ, and
a cost is one such sinusoid over another: N/D, with D = ⟨ψ|ψ⟩ if it is normalised and 1 if not.
"""

import math

import numpy as np

from ..base.errors import InputError
from ..circuits.circuit import Circuit
from .base import Objective, State
from .registry import register_optimizer

_OTHERS = "Choose another optimizer: coordinate also takes one angle at a time."


def _scales(ansatz: Circuit) -> dict[int, float]:
    """dφ/dθ for each parameter that turns a gate, in the order of the gates."""
    scales: dict[int, float] = {}
    for gate in ansatz.gates:
        if gate.parameter is None or gate.scale == 0:
            continue
        if not gate.is_rotation or gate.parameter in scales:
            turned = "several gates" if gate.is_rotation else f"an {gate.name} gate"
            raise InputError(
                f"rotosolve needs each parameter to turn one Pauli rotation, and parameter "
                f"{gate.parameter} turns {turned}. {_OTHERS}"
            )
        scales[gate.parameter] = gate.scale
    return scales


def _fraction(objective: Objective, theta: np.ndarray) -> np.ndarray:
    """(N, D), from one evaluation."""
    cost, norm = objective.value_and_norm(theta)
    return np.array([cost * norm, norm] if objective.normalized else [cost, 1.0])


def lowest_angle(top: np.ndarray, bottom: np.ndarray) -> float:
    """The φ at which N/D is least, from (a₀, a₁, a₂) of N and of D.

    If shot noise takes D below 0, the angle is still finite: a local minimum, if there is one.
    """
    # N′D − ND′ = p·cos φ + q·sin φ + r, a quadratic in tan(φ/2) that rises through the minimum.
    (a0, a1, a2), (b0, b1, b2) = top.tolist(), bottom.tolist()
    p, q, r = a2 * b0 - a0 * b2, a0 * b1 - a1 * b0, a2 * b1 - a1 * b2
    root = math.sqrt(max(q * q + (p - r) * (p + r), 0.0))
    half = math.atan2(-p - r, root + q) if q >= 0 else math.atan2(root - q, r - p)  # no cancelling
    return math.remainder(2 * half, math.tau)


@register_optimizer("rotosolve", patience=50)
def rotosolve(objective: Objective, state: State, rng: np.random.Generator) -> None:
    """One angle at a time, to the minimum of its exact sinusoid. An iteration takes them all.

    An angle costs two evaluations, at ±π/2: the third value is known from the sinusoids of the
    angle before. One more ends the iteration. The stop rule judges it, and it keeps rounding and
    shot noise from being carried further.
    """
    scales = _scales(objective.ansatz)
    if "fraction" not in state:
        state["fraction"] = _fraction(objective, state["theta"])
    while True:
        theta, here = state["theta"].copy(), state["fraction"]
        for k, scale in scales.items():
            quarter = np.eye(1, len(theta), k)[0] * (math.pi / 2 / scale)
            ahead, behind = (_fraction(objective, theta + side * quarter) for side in (1, -1))
            mean = (ahead + behind) / 2
            waves = np.column_stack([mean, here - mean, (ahead - behind) / 2])
            angle = lowest_angle(*waves)
            theta[k] += angle / scale
            here = waves @ [1, math.cos(angle), math.sin(angle)]
        state.update(theta=theta, fraction=_fraction(objective, theta))
        objective.iterate(theta)
