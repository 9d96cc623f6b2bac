"""The true error of a state, from a classical solution that its own residual certifies."""

import itertools
import math
import weakref
from typing import NamedTuple

import numpy as np

from ..base import pacing
from ..base.errors import InputError, TooLargeError
from ..base.estimate import Estimate
from ..base.limits import require_qubits
from ..base.numbers import EPS
from ..circuits.circuit import Circuit
from ..circuits.networks import bounded_state
from ..circuits.truncation import truncated_state
from ..networks import linear, mpo, mps, rounding
from ..networks.mps import Sites
from ..networks.rounding import Bounded
from ..operators.sparse_solver import sparse_solution
from ..problems.problem import Problem
from .residual import state_residual

#: The trace distance to which a reference is certified, where rounding allows it.
MARGIN = 1e-7
MAX_BOND = 128
_SWEEPS = 30
_DIRECT_QUBITS, _MAX_DIRECT_QUBITS = 10, 16


class Reference(NamedTuple):
    """A unit vector whose trace distance to the solution is proved to be at most `margin`."""

    sites: Sites
    margin: float

    @pacing.task("the true error")
    def distance(self, state: Bounded) -> Estimate:
        """The trace distance from a unit vector to the solution, within `.error`."""
        along, slip = rounding.overlap_with_error(self.sites, state.sites)
        apart = rounding.combined(state, Bounded(self.sites), -along)
        value, error = rounding.norm_with_error(apart.sites)
        return Estimate(min(value, 1.0), min(self.margin + error + apart.error + slip, 1.0))


def _certified(problem: Problem, sites: Sites) -> Reference:
    unit = rounding.normalised(sites)
    return Reference(unit.sites, state_residual(problem, unit) / problem.sigma + 2 * unit.error)


def _from_entries(problem: Problem) -> Reference:
    require_qubits(problem.n, _MAX_DIRECT_QUBITS, "The true error of a system with no small MPO")
    matrix, b = problem.operator.sparse(), problem.preparation.vector()
    x = sparse_solution(matrix, b, problem.kappa, MARGIN)
    return _certified(problem, mps.from_vector(x / np.linalg.norm(x)))


def _by_dmrg(problem: Problem) -> Reference:
    """On the normal equations A†A·x = A†b, which are positive definite whatever A is."""
    a = problem.operator.mpo()
    matrix, side = mpo.multiply(mpo.adjoint(a), a), mps.apply(mpo.adjoint(a), problem.b_sites)
    tolerance = max(MARGIN / (16 * problem.kappa * math.sqrt(problem.n)), 4 * EPS)
    margins: list[float] = []
    for sites in itertools.islice(linear.sweeps(matrix, side, tolerance, MAX_BOND), _SWEEPS):
        found = _certified(problem, sites)
        if not margins or found.margin < min(margins):
            best = found
        margins.append(found.margin)
        if found.margin <= MARGIN or (len(margins) > 3 and found.margin > margins[-4] / 2):
            break
    return best


@pacing.task("the classical reference")
def _solved(problem: Problem) -> Reference:
    try:
        sites, margin = (_by_dmrg if problem.n > _DIRECT_QUBITS else _from_entries)(problem)
    except TooLargeError:
        sites, margin = _from_entries(problem)
    return Reference(sites, margin + problem.input_error / problem.sigma)


_SOLVED: weakref.WeakKeyDictionary[Problem, Reference] = weakref.WeakKeyDictionary()


def reference_of(problem: Problem) -> Reference:
    """The reference, which is computed once for as long as the problem lives."""
    if not problem.spectrum.proven:
        raise InputError(
            "The true error rests on a proven smallest singular value of A. Give one as sigma."
        )
    if problem not in _SOLVED:
        _SOLVED[problem] = _solved(problem)
    return _SOLVED[problem]


@pacing.task("the state of a circuit")
def state_of(ansatz: Circuit, theta: np.ndarray, max_bond: int | None) -> Bounded:
    """The state that an engine works with: the circuit's own, or its truncation."""
    if max_bond is None:
        return bounded_state(ansatz, theta)
    return rounding.normalised(truncated_state(ansatz, theta, max_bond).sites)
