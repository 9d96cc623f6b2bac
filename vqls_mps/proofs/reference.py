"""The true error of a state, from a classical solution that its own residual certifies."""

import math
import weakref
from typing import NamedTuple

import numpy as np

from ..base import pacing
from ..base.errors import InputError, TooLargeError
from ..base.estimate import Estimate
from ..base.limits import one_blas_thread, require_qubits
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
#: Below this, a split would keep its own rounding as if it were part of the solution.
_LEAST_TOLERANCE = 32 * EPS
#: A residual that has stopped falling below this share of A's size, for each qubit, is the proof's
#: own allowance for rounding.
_ALLOWANCES = 1e-12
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


def _from_entries(problem: Problem, margin: float) -> Reference:
    require_qubits(problem.n, _MAX_DIRECT_QUBITS, "The true error of a system with no small MPO")
    matrix, b = problem.operator.sparse(), problem.preparation.vector()
    x = sparse_solution(matrix, b, problem.kappa, margin)
    return _certified(problem, mps.from_vector(x / np.linalg.norm(x)))


@one_blas_thread()
def _by_dmrg(problem: Problem, margin: float) -> Reference:
    """On A if it is positive definite. Otherwise on A†A·x = A†b, which is, but has κ squared."""
    matrix, side, kappa = problem.operator.mpo(), problem.b_sites, problem.kappa
    if not problem.positive_definite:
        adjoint = mpo.adjoint(matrix)
        matrix, side = mpo.multiply(adjoint, matrix), mps.apply(adjoint, side)
    # A residual sees what is dropped κ times as large. Past 1/eps, no care would make it a proof.
    seen = kappa if kappa * EPS < 1 else 1.0
    tolerance = max(margin / (16 * seen * math.sqrt(problem.n)), _LEAST_TOLERANCE)
    solver = linear.Dmrg(
        matrix, side, kappa if problem.positive_definite else kappa * kappa, tolerance, MAX_BOND
    )
    margins: list[float] = []
    sites = side
    for _ in range(_SWEEPS):
        slow = len(margins) < 2 or margins[-1] > margins[-2] / 2
        sites = solver.swept(solver.enriched(sites) if slow else sites)
        found = _certified(problem, sites)
        if not margins or found.margin < min(margins):
            best = found
        margins.append(found.margin)
        if found.margin <= margin or (len(margins) > 3 and found.margin > margins[-4] / 2):
            break
        tiny = found.margin * problem.sigma <= _ALLOWANCES * problem.n * problem.operator.weight
        if tiny and len(margins) > 1 and found.margin > 0.9 * margins[-2]:
            break
    return best


@pacing.task("the classical reference")
def _solve(problem: Problem, margin: float) -> Reference:
    try:
        found = (_by_dmrg if problem.n > _DIRECT_QUBITS else _from_entries)(problem, margin)
    except TooLargeError:
        found = _from_entries(problem, margin)
    return Reference(found.sites, found.margin + problem.input_error / problem.sigma)


_SOLVED: weakref.WeakKeyDictionary[Problem, dict[float, Reference]] = weakref.WeakKeyDictionary()


def solved(problem: Problem, margin: float) -> Reference:
    """The reference that aims at that margin, computed once for as long as the problem lives.

    Its own margin is a proof only if the problem's σ is one.
    """
    known = _SOLVED.setdefault(problem, {})
    if margin not in known:
        known[margin] = _solve(problem, margin)
    return known[margin]


def reference_of(problem: Problem) -> Reference:
    """The reference of the true error."""
    if not problem.spectrum.proven:
        raise InputError(
            "The true error rests on a proven smallest singular value of A. Give one as sigma."
        )
    return solved(problem, MARGIN)


@pacing.task("the state of a circuit")
def state_of(ansatz: Circuit, theta: np.ndarray, max_bond: int | None) -> Bounded:
    """The state that an engine works with: the circuit's own, or its truncation."""
    if max_bond is None:
        return bounded_state(ansatz, theta)
    return rounding.normalised(truncated_state(ansatz, theta, max_bond).sites)
