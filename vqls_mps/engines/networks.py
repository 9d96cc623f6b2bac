"""The tensor networks of a problem that the MPS and autoray engines share."""

import math
import weakref
from collections.abc import Callable
from functools import wraps

import numpy as np

from ..circuits.circuit import Circuit
from ..limits import require_memory
from ..networks import mpo, mps
from ..networks.circuits import circuit_state, projectors
from ..networks.mps import EPS, Sites
from ..problems.problem import Problem
from .base import ResidualBound


def _once_a_problem(build: Callable[[Problem], Sites]) -> Callable[[Problem], Sites]:
    built: weakref.WeakKeyDictionary[Problem, Sites] = weakref.WeakKeyDictionary()

    @wraps(build)
    def cached(problem: Problem) -> Sites:
        if problem not in built:
            built[problem] = build(problem)
        return built[problem]

    return cached


@_once_a_problem
def local_mpo(problem: Problem) -> Sites:
    """One MPO whose last bond ends in A†A (index 0) and in H_L (index 1)."""
    n, a = problem.n, problem.operator.mpo()
    flipped = mpo.from_terms(n, [(1 / n, p) for p in projectors(problem.preparation, 1)])
    middle = mpo.side_by_side([mpo.IDENTITY] * n, flipped)
    return mpo.multiply(mpo.adjoint(a), mpo.multiply(middle, a))


@_once_a_problem
def norm_mpo(problem: Problem) -> Sites:
    """A†A."""
    a = problem.operator.mpo()
    return mpo.multiply(mpo.adjoint(a), a)


@_once_a_problem
def target_state(problem: Problem) -> Sites:
    """A†|b⟩, whose overlap with x is ⟨b|ψ⟩."""
    return mps.apply(mpo.adjoint(problem.operator.mpo()), problem.b_sites)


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


def residual_bound(problem: Problem, ansatz: Circuit, theta: np.ndarray) -> ResidualBound:
    """The bound from the residual vector itself. It shares no code with the kernels."""
    return ResidualBound(residual_of(problem, circuit_state(ansatz, theta), len(ansatz.gates)))


def log_overlap(problem: Problem, x: Sites) -> float:
    """log |⟨b|A|x⟩|²."""
    mantissa, exponent = mps.scaled_overlap(target_state(problem), x)
    return 2 * (math.log(abs(mantissa)) + exponent * math.log(2)) if mantissa else -math.inf
