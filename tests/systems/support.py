import numpy as np
import pytest
from scipy.stats import ortho_group, unitary_group

from tests import dense

from ..shared import ABSENT, SHARED

MATRICES = SHARED / "matrices"
needs_matrices = pytest.mark.skipif(not MATRICES.is_dir(), reason=ABSENT)


def conditioned(rng, size, kappa, real=True):
    """A matrix with no symmetry, norm 1 and that condition number."""
    if size == 1:
        return np.array([[-1.0 if real else 0.6 - 0.8j]])
    left, right = (ortho_group if real else unitary_group).rvs(size, 2, random_state=rng)
    return left * np.geomspace(1, 1 / kappa, size) @ right


def normal(rng, shape, real=True):
    return rng.normal(size=shape) + (0 if real else 1j * rng.normal(size=shape))


def tridiagonal(size, diagonal, beside):
    return diagonal * np.eye(size) + beside * (np.eye(size, k=1) + np.eye(size, k=-1))


def assert_bound_holds(solution, exact):
    """For the x that the user gets: its direction, and its length and phase too."""
    x, bound = solution.vector(), solution.epsilon_bound
    assert x.shape == exact.shape
    assert dense.trace_distance(x, exact) <= bound
    if bound < 1:
        assert np.linalg.norm(x - exact) <= bound / np.sqrt(1 - bound**2) * np.linalg.norm(x)


def assert_solved(solution, exact):
    assert solution.certified, solution.message
    assert solution.epsilon_bound <= solution.epsilon
    assert_bound_holds(solution, exact)


def system_of(problem):
    """The A and b that a problem stands for, without its padding."""
    size = problem.size
    b = problem.scale * dense.state(problem.preparation)
    return problem.operator.dense()[:size, :size], b[:size]
