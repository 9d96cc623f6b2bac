"""The certificate from a dense residual vector, in plain NumPy that shares no code with kernels."""

import numpy as np

from ..circuits.circuit import Circuit
from ..networks.mps import EPS
from ..operators.sums import UnitarySum
from ..problems.problem import Problem


def rounding_steps(circuit: Circuit, theta: np.ndarray | None = None) -> float:
    """A bound on the error that the gates add to a unit vector, in units of eps."""
    total = 0.0
    for gate in circuit.gates:
        total += 16 if gate.matrix is None else 8 * len(gate.matrix) ** 1.5
        if gate.name == "EVOLVE" and gate.matrix is not None:
            total += len(gate.matrix) * abs(gate.turn(theta)) * float(np.linalg.norm(gate.matrix))
    return total


def vector_residual(problem: Problem, x: np.ndarray, steps: float) -> float:
    """An upper bound on the part of A·x that is not along b, for a unit x off by `steps`·eps."""
    operator = problem.operator
    psi, b = operator.apply(x), problem.preparation.vector()
    norm = float(np.linalg.norm(psi - np.vdot(b, psi) * b))
    steps += 8 + rounding_steps(problem.preparation)
    if isinstance(operator, UnitarySum):
        steps += len(operator) + max(map(rounding_steps, operator.circuits))
    else:
        steps += len(x)
    return norm * (1 + EPS * (steps + len(x))) + EPS * steps * operator.weight
