import numpy as np
import pytest
from hypothesis import given, strategies as st
from scipy.sparse.linalg import LinearOperator, gmres

import vqls_mps as vq

from .. import dense


@given(st.integers(0, 2**32), st.integers(1, 6), st.booleans())
def test_small_systems_match_dense_algebra(seed, n, real):
    problem, ansatz, theta = dense.random_case(seed, n, real)
    found = vq.Cost(problem, ansatz).true_error(theta)
    assert abs(found - dense.true_error(problem, ansatz, theta)) <= found.error <= 1e-7


@pytest.mark.parametrize(
    "problem",
    [
        vq.ising(11, 200),
        vq.ising(12, 60, 1.0),
        dense.random_problem(np.random.default_rng(1), 11, True, scale=30),
        dense.random_problem(np.random.default_rng(2), 11, False),
    ],
    ids=["ising", "critical", "not symmetric", "complex"],
)
def test_dmrg_matches_dense_algebra(problem):
    shape = (2**problem.n,) * 2
    a = LinearOperator(shape, lambda v: dense.times_a(problem, v), dtype=complex)
    exact, failed = gmres(a, dense.state(problem.preparation), rtol=1e-13, restart=200)
    solution = vq.solve(problem, vq.layered_ansatz(problem.n, 2), max_iterations=60)
    wanted = dense.trace_distance(dense.state(solution.ansatz, solution.parameters), exact)
    found = solution.true_error()
    assert not failed and abs(found - wanted) <= found.error <= 1e-7


@pytest.mark.parametrize("coupling", [0.1, 1.0])
def test_the_reference_is_certified_at_fifty_qubits(coupling):
    solution = vq.solve(vq.ising(50, 200, coupling), max_iterations=30)
    found = solution.true_error()
    assert found.error <= 1e-7 and 0 < found < solution.epsilon_bound


@pytest.mark.parametrize("layers", [2, 7])
def test_the_stop_rule_ends_at_the_true_error_without_a_certificate(layers):
    problem, ansatz = vq.ising(6, 200), vq.layered_ansatz(6, layers)
    solution = vq.solve(problem, ansatz, epsilon=0.005, stop="true-error", milestones=[0.05])
    error = dense.true_error(problem, ansatz, solution.parameters)
    assert error <= 0.005 < solution.history.bound[:-1].min()
    assert solution.rule_epsilon == pytest.approx(error, abs=1e-7)
    assert solution.status == "reached" and not solution.certified
    assert "simulator" in solution.message
    assert [crossing.reached for crossing in solution.crossings] == [True, True]


def test_the_stop_rule_serves_an_ansatz_that_is_no_tensor_network():
    problem = vq.ising(3, 20, 0.5)
    solution = vq.solve(problem, vq.qaoa_ansatz(problem, 4), epsilon=0.05, stop="true-error")
    assert solution.crossings[0].reached
    assert dense.true_error(problem, solution.ansatz, solution.parameters) <= 0.05
