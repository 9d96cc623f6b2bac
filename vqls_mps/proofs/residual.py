"""The certificate from a dense residual vector, in plain NumPy that shares no code with kernels."""

import numpy as np

from ..base.limits import require_memory
from ..base.numbers import EPS
from ..circuits.circuit import Circuit
from ..networks import mps
from ..networks.mps import Sites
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


def residual_of(problem: Problem, x: Sites, gates: int) -> float:
    """An upper bound on the part of A·x that is not along b, for x made by `gates` gates.

    ‖A·x − c·b‖ is at least that part whatever c is, so an error in c only loosens the bound.
    """
    a, b = problem.operator.mpo(), problem.b_sites
    bonds = [len(w) * len(site) + len(other) for w, site, other in zip(a, x, b, strict=True)]
    require_memory(96 * sum(d * d for d in bonds), "The certificate", "Use fewer layers.")
    psi = mps.apply(a, x)
    norm, error = mps.norm_with_error(mps.add(psi, b, -mps.overlap(b, psi)))
    # Each gate of V and U errs by a few eps, and each channel of A by the zero test's 64.
    steps = 16 * (gates + len(problem.preparation.gates)) + 64 * sum(map(len, a))
    return (norm + error + EPS * steps * problem.operator.weight) * (1 + EPS * steps)
