"""The forms that A and b come in, and the conversions between them."""

import itertools

import numpy as np
import pytest
import quimb.tensor as qtn
import scipy.sparse as sp
from hypothesis import given, strategies as st

import vqls_mps as vq
from tests import dense

from .support import assert_solved, conditioned, normal, system_of, tridiagonal


def test_the_decomposition_of_a_tridiagonal_matrix():
    found = vq.pauli_decomposition(tridiagonal(4, 1.5, -0.25))
    terms = dict(zip(found.words, found.coefficients.tolist(), strict=True))
    assert terms == {"I": 1.5, "X1": -0.25, "X0 X1": -0.125, "Y0 Y1": -0.125}


@given(st.integers(0, 2**32), st.integers(1, 3), st.booleans())
def test_each_coefficient_is_a_trace(seed, n, real):
    A = normal(np.random.default_rng(seed), (2**n, 2**n), real)
    words = itertools.product("IXYZ", repeat=n)
    traces = [np.trace(dense.word(word) @ A) / 2**n for word in words]
    found = vq.pauli_decomposition(A)
    assert found.coefficients == pytest.approx(traces, abs=1e-14)
    assert np.allclose(dense.matrix(vq.Problem(found)), A, atol=1e-14)


def test_a_large_sparse_matrix_gives_back_its_few_terms():
    operator = vq.ising(14, 20).operator
    found = vq.pauli_decomposition(operator.sparse())
    wanted = dict(zip(operator.words, operator.coefficients, strict=True))
    assert dict(zip(found.words, found.coefficients, strict=True)) == pytest.approx(wanted)


def test_decompositions_that_are_refused():
    with pytest.raises(vq.InputError, match="3 rows"):
        vq.pauli_decomposition(np.eye(3))
    with pytest.raises(vq.TooLargeError, match="Pauli terms"):
        vq.pauli_decomposition(np.random.default_rng(0).normal(size=(1024, 1024)))


@given(st.integers(0, 2**32), st.integers(1, 7), st.booleans(), st.sampled_from([1, 0.3, 0]))
def test_the_circuit_prepares_b(seed, n, real, filled):
    rng = np.random.default_rng(seed)
    b = normal(rng, 2**n, real) * (rng.random(2**n) < filled)
    b[rng.integers(2**n)] = -3
    problem = vq.from_matrix(sp.eye_array(2**n), b)
    error = np.linalg.norm(system_of(problem)[1] - b) / np.linalg.norm(b)
    assert error <= problem.input_error < 1e-12
    assert problem.is_real or not real


def test_a_product_b_takes_only_rotations_and_a_common_phase_leaves_it_real():
    real, mixed = np.kron([1, -2], np.kron([0, 1], [3, 1])), np.kron([1, 1j], [2 - 1j, 1])
    for b, names in (((1 + 2j) * real, {"RY"}), (mixed, {"RY", "RZ"})):
        problem = vq.from_matrix(np.eye(len(b)), b)
        assert {gate.name for gate in problem.preparation.gates} == names
        assert system_of(problem)[1] == pytest.approx(b)


@pytest.mark.parametrize("dtype", ["float64", "complex128"])
@pytest.mark.parametrize("n", [2, 5])
def test_quimb_networks_mean_what_quimb_means(n, dtype):
    A = qtn.MPO_identity(n, dtype=dtype) + 0.4 * qtn.MPO_rand(n, 2, dtype=dtype, seed=1)
    b = -2.5 * qtn.MPS_rand_state(n, 3, dtype=dtype, seed=2)
    matrix, vector = np.asarray(A.to_dense()), np.asarray(b.to_dense()).ravel()
    for network in (A, b):
        network.equalize_norms_(1.0)  # which moves a factor into the network's exponent
    problem = vq.from_matrix(A, b)
    assert np.allclose(system_of(problem)[0], matrix) and np.allclose(system_of(problem)[1], vector)
    assert_solved(vq.solve(problem, epsilon=1e-4), np.linalg.solve(matrix, vector))


def test_a_long_mpo_with_an_entangled_b():
    n = 30
    A = qtn.MPO_identity(n) + qtn.MPO_ham_ising(n, j=0.002, bx=0.01)
    b = qtn.MPS_product_state([[1.0, 0.0]] * n)
    b.gate_split_(np.eye(4) + 0.3 * dense.word("XX"), (3, 4))
    solution = vq.solve(vq.from_matrix(A, b, sigma=0.8))
    assert solution.certified and (solution.engine, solution.sigma_source) == ("mps", "user")
    psi = A.apply(solution.to_quimb())
    residual = (psi - b * (b.overlap(psi) / b.norm() ** 2)).norm()
    assert residual / 0.8 <= solution.epsilon_bound * (1 + 1e-6)


@pytest.mark.parametrize(
    ("A", "b", "cause"),
    [
        (qtn.MPO_identity(4, cyclic=True), None, "open chain"),
        (qtn.MPO_identity(3, phys_dim=3), None, "dimension 2"),
        (qtn.MPO_identity(3), qtn.MPS_computational_state("00"), "3 qubits, but b has 2"),
        (qtn.MPO_identity(2), qtn.MPS_product_state([np.zeros(2), np.ones(2)]), "b is zero"),
        (qtn.MPO_identity(2), qtn.MPS_product_state([np.ones(2), np.full(2, np.nan)]), "NaN"),
    ],
)
def test_networks_that_are_refused(A, b, cause):
    with pytest.raises(vq.InputError, match=cause):
        vq.from_matrix(A, b)


@pytest.mark.parametrize("engine", ["statevector", "mps", "autoray"])
@pytest.mark.parametrize("form", ["real", "complex", "mpo"])
def test_every_engine_takes_every_form(engine, form):
    rng = np.random.default_rng(4)
    if form == "mpo":
        problem = vq.poisson(3, 12, b=normal(rng, 8))
    else:
        real = form == "real"
        problem = vq.from_matrix(conditioned(rng, 7, 9, real), normal(rng, 7, real))
    ansatz = vq.layered_ansatz(3, 2)
    theta = rng.normal(size=ansatz.num_parameters)
    cost = vq.Cost(problem, ansatz, engine=engine)
    assert cost(theta) == pytest.approx(dense.cost(problem, ansatz, theta), abs=1e-12)
    if engine != "autoray":
        assert np.allclose(cost.beta(theta), dense.terms(problem, ansatz, theta)[0], atol=1e-12)


def test_a_banded_matrix_becomes_a_small_mpo_and_a_random_one_is_refused():
    size = 2**14
    banded = sp.diags_array([-1.0, 3.0, -0.5], offsets=[-1, 0, 1], shape=(size, size))
    problem, ansatz = vq.from_matrix(banded), vq.layered_ansatz(14, 1)
    assert max(map(len, problem.operator.mpo())) == 3
    theta = np.sin(np.arange(ansatz.num_parameters))
    costs = [vq.Cost(problem, ansatz, engine=name)(theta) for name in ("mps", "statevector")]
    assert costs[0] == pytest.approx(costs[1], abs=1e-12)
    scattered = 9 * sp.eye_array(size) + sp.random_array((size, size), density=2 / size, rng=0)
    with pytest.raises(vq.TooLargeError, match="statevector"):
        vq.Cost(vq.from_matrix(scattered), ansatz, engine="mps")


@given(st.integers(0, 2**32), st.integers(1, 4), st.booleans())
def test_the_walk_has_four_unitaries_that_add_up_to_a(seed, size, real):
    rng = np.random.default_rng(seed)
    A = 5 * normal(rng, (size, size), real) * (rng.random((size, size)) < 0.6)
    A[0, -1] = -2
    walk = vq.walk_unitaries(A)
    sparsity = max(np.count_nonzero(A, axis).max() for axis in (0, 1))
    assert abs(walk.coefficients) == pytest.approx([sparsity * abs(A).max() / 4] * 4)
    wanted = np.pad(A, (0, 2**walk.n - size))
    assert np.allclose(dense.matrix(vq.Problem(walk)), wanted, atol=1e-13)
    assert walk.is_real or not real


@pytest.mark.parametrize(
    "A", [[[1, 1j], [0, -2]], tridiagonal(3, -2, 1), tridiagonal(8, 3, -1)], ids=["2", "3", "8"]
)
def test_a_solve_through_the_walk(A):
    b = np.arange(1.0, len(A) + 1)
    problem = vq.from_matrix(A, b, decomposition="walk")
    assert len(problem.operator) == 6
    values = np.linalg.svd(problem.operator.dense(), compute_uv=False)
    assert values[-1] >= problem.sigma > 0.999 * values[-1]
    assert_solved(vq.solve(problem, epsilon=1e-3), np.linalg.solve(A, b))


def test_the_walk_is_for_small_matrices():
    with pytest.raises(vq.TooLargeError, match="4 qubits"):
        vq.from_matrix(np.eye(17), decomposition="walk")


def test_a_b_that_cancellation_has_blurred_is_not_certified_sharply():
    large, small = (qtn.MPS_rand_state(4, 2, seed=seed) for seed in (0, 1))
    problem = vq.from_matrix(np.eye(16), (large + 1e-12 * small) - large)
    solution = vq.solve(problem, epsilon=1e-6)
    error = dense.trace_distance(solution.state(), np.asarray(small.to_dense()).ravel())
    assert not solution.certified and 1e-6 < error <= solution.epsilon_bound
