"""Upper bounds on the part of A·x that is not along b, in code that the kernels do not share.

‖A·x − c·b‖ is at least that part whatever c is, so an error in c only loosens a bound. The gates
of U are allowed their rounding twice: it arises in making them from a given b, and in using them.
"""

import numpy as np

from ..base import pacing
from ..base.limits import require_memory
from ..base.numbers import EPS
from ..circuits.circuit import Circuit
from ..circuits.networks import bounded_state
from ..networks import mps, rounding
from ..networks.rounding import Bounded
from ..problems.problem import Problem

_TASK = "the certificate"


def _of_vector(problem: Problem, x: np.ndarray, error: float) -> float:
    operator, preparation = problem.operator, problem.preparation
    require_memory(96 * len(x), "The certificate", "Use engine='mps'.")
    psi, b = operator.apply(x), preparation.vector()
    norm = float(np.linalg.norm(psi - np.vdot(b, psi) * b))
    error += 8 * EPS + 2 * preparation.rounding()
    return norm * (1 + EPS * (8 + len(x))) + operator.product_error + error * operator.weight


@pacing.task(_TASK)
def state_residual(problem: Problem, x: Bounded) -> float:
    """The bound for the unit vector that an MPS stands for."""
    if problem.operator.explicit:
        vector, error = rounding.as_vector(x.sites)
        return _of_vector(problem, vector, x.error + error)
    psi, (b, error) = problem.operator.image(x), problem.b_state
    bonds = [len(one) + len(other) for one, other in zip(psi.sites, b, strict=True)]
    require_memory(96 * sum(d * d for d in bonds), "The certificate", "Use fewer layers.")
    given = Bounded(b, error + problem.preparation.rounding())
    residual = rounding.combined(psi, given, -mps.overlap(b, psi.sites))
    return sum(rounding.norm_with_error(residual.sites)) + residual.error


@pacing.task(_TASK)
def network_residual(problem: Problem, ansatz: Circuit, theta: np.ndarray) -> float:
    """The bound for the state of a circuit, taken as an MPS."""
    return state_residual(problem, bounded_state(ansatz, theta))


@pacing.task(_TASK)
def vector_residual(problem: Problem, ansatz: Circuit, theta: np.ndarray) -> float:
    """The bound for the state of a circuit, taken as a dense vector."""
    return _of_vector(problem, ansatz.vector(theta), ansatz.rounding(theta))
