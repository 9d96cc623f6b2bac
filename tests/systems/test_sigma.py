"""Where σ comes from, and that only a proven or given one certifies."""

import numpy as np
import pytest
import scipy.sparse as sp
from hypothesis import given, strategies as st

import vqls_mps as vq
from vqls_mps.operators.matrix import absolute_norm
from vqls_mps.problems.banded import banded_sigma

from .support import assert_solved, conditioned, normal, tridiagonal


def grid(side, shift=0.0):
    """The Laplacian of a square grid less `shift`, and the smallest size of an eigenvalue."""
    line = sp.csr_array(tridiagonal(side, 2 - shift / 2, -1))
    values = 2 - shift / 2 - 2 * np.cos(np.pi * np.arange(1, side + 1) / (side + 1))
    return sp.kronsum(line, line), abs(np.add.outer(values, values)).min()


@pytest.mark.parametrize("kappa", [1, 1e3, 1e10])
def test_dense_bounds_enclose_the_singular_values(kappa):
    problem = vq.from_matrix(7 * conditioned(np.random.default_rng(0), 12, kappa))
    assert problem.sigma_source == "dense"
    assert 0.99 * 7 / kappa < problem.sigma < 7 / kappa and 7 < problem.norm < 7.001


@given(st.integers(0, 2**32), st.integers(2, 40), st.booleans())
def test_the_band_proof_is_a_bound_and_a_close_one(seed, size, real):
    rng = np.random.default_rng(seed)
    A = normal(rng, (size, size), real) * (rng.random((size, size)) < 0.15) + np.eye(size)
    matrix, lowest = sp.csr_array(A), np.linalg.svd(A, compute_uv=False)[-1]
    sigma = banded_sigma(matrix, absolute_norm(matrix))
    assert sigma <= lowest
    assert sigma > 0.6 * lowest or lowest < 1e-4


@pytest.mark.parametrize("shift", [0, 1.3])
def test_a_large_sparse_matrix_gets_a_proven_sigma(shift):
    A, lowest = grid(50, shift)
    order = np.random.default_rng(0).permutation(2500)
    problem = vq.from_matrix(sp.csr_array(A)[order][:, order])
    assert (problem.sigma_source, problem.spectrum.proven) == ("sparse", True)
    assert 0.6 * lowest < problem.sigma <= lowest


def test_a_large_singular_matrix_is_refused():
    A, lowest = grid(50)
    with pytest.raises(vq.InputError, match="singular"):
        vq.from_matrix(A - lowest * sp.eye_array(2500))


def test_a_dominant_diagonal_certifies_a_large_sparse_system():
    size = 2**13
    A = sp.diags_array([-1.0, 5.0, -1.0], offsets=[-1, 0, 1], shape=(size, size), format="csr")
    b = np.tile([1.0, 0, 0, 0], size // 4)
    problem = vq.from_matrix(A, b)
    assert problem.sigma_source == "sparse" and problem.sigma == pytest.approx(3)
    assert_solved(vq.solve(problem), sp.linalg.spsolve(A, b))


def test_the_coefficient_bound_adds_up_like_terms():
    terms = [(0.5, "I"), (0.5, "I"), (0.2, "X0 Z39"), (-0.1j, "Y7")]
    problem = vq.from_matrix(vq.PauliSum(40, terms))
    assert problem.sigma_source == "coefficients" and 0.7 - 1e-12 < problem.sigma < 0.7
    cancelled = vq.PauliSum(40, [(3, "I"), (-2, "I"), (1, "Z0")])
    assert vq.from_matrix(cancelled).sigma == 0


def test_only_a_given_sigma_certifies_where_none_can_be_proved():
    A = vq.PauliSum(30, [(1, "X0"), (1, "Z0")])
    unknown = vq.solve(vq.from_matrix(A), "product", max_iterations=50)
    assert (unknown.certified, unknown.sigma_source) == (False, "unknown")
    assert "sigma" in unknown.message
    given_one = vq.solve(vq.from_matrix(A, sigma=1.41), "product")
    assert (given_one.certified, given_one.sigma_source) == (True, "user")


def test_an_estimate_never_certifies(monkeypatch):
    monkeypatch.setattr("vqls_mps.problems.banded._MAX_WORK", 0)
    problem = vq.from_matrix(vq.PauliSum(13, [(1, "X0"), (1, "Z0"), (0.1, "X5")]))
    assert problem.sigma_source == "estimate"
    assert problem.sigma == pytest.approx(np.sqrt(2) - 0.1, rel=0.01)
    solution = vq.solve(problem, "product", epsilon=0.1)
    assert (solution.status, solution.confidence) == ("reached", 0)
    assert "estimate" in solution.message


def test_a_sigma_that_is_plainly_wrong_is_refused():
    assert vq.from_matrix(np.diag([0.05, 1]), sigma=0.05).sigma == 0.05
    with pytest.raises(vq.InputError, match="no lower bound"):
        vq.from_matrix([[1, 0.9], [0.9, 1]], sigma=0.2)
    with pytest.raises(vq.InputError, match="no lower bound"):
        vq.from_matrix(sp.diags_array(np.arange(1.0, 5000)), sigma=2)
    with pytest.raises(vq.InputError, match="no bound"):
        vq.from_matrix(1e-320 * np.eye(2), sigma=1)
    with pytest.raises(vq.InputError, match="singular"):
        vq.from_matrix(np.ones((2, 2)), sigma=0.1)
