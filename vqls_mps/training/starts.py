"""The angles that training starts from."""

import numpy as np
from numpy.typing import ArrayLike

from ..base import pacing
from ..base.errors import choice
from ..circuits.circuit import Circuit
from ..networks import mps
from ..problems.problem import Problem

CLASSICAL = "classical"
INITS = ("near-b", "random", CLASSICAL)
#: |b⟩ is a stationary point of the Ising system's cost, so a start is moved off it by this much.
NOISE = 0.05


@pacing.task("the start")
def angles_of_b(problem: Problem, ansatz: Circuit) -> np.ndarray:
    """Zeros, but for each qubit's closing Ry and Rz, which point it the way it points in |b⟩.

    For the built-in families and a product state b, these angles prepare |b⟩ exactly.
    """
    closing: list[dict] = [{} for _ in range(ansatz.n)]
    for gate in ansatz.gates:
        for q in gate.qubits:
            if len(gate.qubits) > 1 or gate.name == "RY":
                closing[q] = {}
            if gate.parameter is not None and gate.scale:
                closing[q][gate.name] = gate
    theta = np.zeros(ansatz.num_parameters)
    for gates, (x, y, z) in zip(closing, mps.bloch_vectors(problem.b_sites), strict=True):
        if "RY" not in gates:
            continue
        turns = {"RY": np.arctan2(x, z)}
        if "RZ" in gates:
            turns = {"RY": np.arctan2(np.hypot(x, y), z), "RZ": np.arctan2(y, x)}
        for name, turn in turns.items():
            theta[gates[name].parameter] = (turn - gates[name].angle) / gates[name].scale
    return theta


def initial_angles(
    problem: Problem, ansatz: Circuit, init: str | ArrayLike, rng: np.random.Generator
) -> np.ndarray:
    """The start that `init` names or gives. A classical one, which is a circuit too, is not."""
    if not isinstance(init, str):
        return ansatz.angles(init)
    if choice("init", init, INITS[:2]) == "random":
        return rng.uniform(0, 2 * np.pi, ansatz.num_parameters)
    return angles_of_b(problem, ansatz) + rng.normal(0, NOISE, ansatz.num_parameters)
