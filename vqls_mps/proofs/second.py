"""The second proof: a state's distance to the certified reference, plus that reference's margin.

The trace distance obeys the triangle inequality. So this bound needs no small residual of the
state itself, which at a large κ only a far more accurate state would have.
"""

import math

import numpy as np

from ..base import pacing
from ..base.errors import InputError
from ..base.numbers import EPS, real_if_possible
from ..circuits.circuit import Circuit
from ..circuits.networks import bounded_state
from ..circuits.truncation import truncated_state, truncation_rounding
from ..networks import mps, rounding
from ..operators.entries import times_power_of_two
from ..problems.problem import Problem, require_range
from .reference import Reference, solved

#: The share of the allowed distance that the reference's margin is meant to take at most.
_MARGIN_SHARE = 0.01


def allowed_distance(problem: Problem, epsilon: float) -> float:
    """How far the state may be from its target for the error of x to be `epsilon` at most."""
    distance = epsilon
    while problem.error_of_x(distance) > epsilon and distance > EPS:
        distance *= 0.95
    return distance


def reference_for(problem: Problem, epsilon: float) -> Reference:
    """A reference that is accurate enough for `epsilon`, if rounding lets it be."""
    if not problem.sigma:
        raise InputError(
            "A classical start needs a lower bound on the smallest singular value of A, and none "
            "is known. Give one as sigma."
        )
    return solved(problem, _MARGIN_SHARE * allowed_distance(problem, epsilon))


@pacing.task("the distance to the classical reference")
def second_bound(
    problem: Problem, reference: Reference, ansatz: Circuit, theta: np.ndarray, max_bond: int | None
) -> float:
    """A bound on the error of the circuit's state, and of its truncation to `max_bond`."""
    if max_bond is None:
        state, apart = bounded_state(ansatz, theta), 0.0
    else:
        cut = truncated_state(ansatz, theta, max_bond)
        state = rounding.normalised(cut.sites)
        apart = cut.distance + truncation_rounding(ansatz, theta, max_bond)
    found = reference.distance(state)
    # The reference's own error goes in once more, as it also sets the length of `rescaled`.
    errors = (problem.error_of_x(d) for d in (found + found.error + apart, reference.margin))
    bound = math.hypot(*errors) * (1 + 8 * EPS)
    return bound if bound < 1 else 1.0


def rescaled(problem: Problem, reference: Reference, state: np.ndarray) -> np.ndarray:
    """The x of that state that is nearest to the reference, at the scale of the given system.

    Where the residual is large, the multiple that fits A·x = b best is far too short, or even 0.
    """
    target, x = problem.restore(mps.to_vector(reference.sites)), state[: problem.size]
    if problem.scaling is not None:
        x = times_power_of_two(x, problem.scaling.columns)
    unit, size = x / (np.abs(x).max() or 1.0), float(np.abs(target).max()) or 1.0
    along = np.vdot(unit, target / size) / (np.vdot(unit, unit) or 1.0)  # with no sum to overflow
    if along:
        require_range(float(abs(along)) * size)
    return real_if_possible(unit * (along * size))
