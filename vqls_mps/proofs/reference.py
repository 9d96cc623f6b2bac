"""The true error of a state, from a classical solution that its own residual certifies."""

import itertools
import math
import weakref
from typing import NamedTuple

import numpy as np

from ..base.errors import InputError, TooLargeError
from ..base.estimate import Estimate
from ..base.limits import require_qubits
from ..base.numbers import EPS
from ..circuits.circuit import Circuit
from ..circuits.networks import circuit_state
from ..circuits.truncation import truncated_state
from ..networks import linear, mpo, mps
from ..networks.mps import Sites
from ..problems.problem import Problem
from .residual import residual_of, vector_residual

#: The trace distance to which a reference is certified, where rounding allows it.
MARGIN = 1e-7
MAX_BOND = 128
_SWEEPS = 30
_DIRECT_QUBITS, _MAX_DIRECT_QUBITS = 10, 16


class Reference(NamedTuple):
    """A unit vector whose trace distance to the solution is proved to be at most `margin`."""

    sites: Sites
    margin: float

    def distance(self, state: Sites) -> Estimate:
        """The trace distance from a unit vector to the solution, within `.error`."""
        apart = mps.add(state, self.sites, -mps.overlap(self.sites, state))
        value, rounding = mps.norm_with_error(apart)
        return Estimate(min(value, 1.0), min(self.margin + rounding, 1.0))


def _by_factorising(problem: Problem) -> Reference:
    from scipy.sparse.linalg import splu

    require_qubits(problem.n, _MAX_DIRECT_QUBITS, "The true error of a system with no small MPO")
    matrix, b = problem.operator.sparse(), problem.preparation.vector()
    x = splu(matrix.tocsc().astype(np.result_type(matrix.dtype, b))).solve(b)
    sites = mps.from_vector(x / np.linalg.norm(x))
    residual = vector_residual(problem, mps.to_vector(sites), 8 * len(x))
    return Reference(sites, residual / problem.sigma)


def _by_dmrg(problem: Problem) -> Reference:
    """On the normal equations A†A·x = A†b, which are positive definite whatever A is."""
    a = problem.operator.mpo()
    matrix, side = mpo.multiply(mpo.adjoint(a), a), mps.apply(mpo.adjoint(a), problem.b_sites)
    tolerance = max(MARGIN / (16 * problem.kappa * math.sqrt(problem.n)), 4 * EPS)
    found: list[Reference] = []
    for sites in itertools.islice(linear.sweeps(matrix, side, tolerance, MAX_BOND), _SWEEPS):
        sites[0] = sites[0] / mps.norm_with_error(sites)[0]
        found.append(Reference(sites, residual_of(problem, sites, problem.n) / problem.sigma))
        if found[-1].margin <= MARGIN or (
            len(found) > 3 and found[-1].margin > found[-4].margin / 2
        ):
            break
    return min(found, key=lambda reference: reference.margin)


_SOLVED: weakref.WeakKeyDictionary[Problem, Reference] = weakref.WeakKeyDictionary()


def reference_of(problem: Problem) -> Reference:
    """The reference, which is computed once for as long as the problem lives."""
    if not problem.spectrum.proven:
        raise InputError(
            "The true error rests on a proven smallest singular value of A. Give one as sigma."
        )
    if problem not in _SOLVED:
        try:
            sites, margin = (_by_dmrg if problem.n > _DIRECT_QUBITS else _by_factorising)(problem)
        except TooLargeError:
            sites, margin = _by_factorising(problem)
        _SOLVED[problem] = Reference(sites, margin + problem.input_error / problem.sigma)
    return _SOLVED[problem]


def state_of(ansatz: Circuit, theta: np.ndarray, max_bond: int | None) -> Sites:
    """The state that an engine works with: the circuit's own, or its truncation."""
    if max_bond is None:
        return circuit_state(ansatz, theta)
    return truncated_state(ansatz, theta, max_bond).sites
