"""`Problem.positive_definite`, against the eigenvalues."""

import numpy as np
import pytest
import scipy.sparse as sp

import vqls_mps as vq
from vqls_mps.io.problems import identity_tree, problem_tree, tree_problem
from vqls_mps.operators.matrix import MatrixOperator
from vqls_mps.problems.definite import proved_definite
from vqls_mps.problems.spectrum import Spectrum


def with_eigenvalues(values, kind=float):
    rng = np.random.default_rng(len(values))
    shape = (len(values),) * 2
    q = np.linalg.qr(
        rng.normal(size=shape) + (1j * rng.normal(size=shape) if kind is complex else 0)
    )[0]
    return q * values @ q.conj().T  # Hermitian only up to rounding


def bands(size, *values):
    offsets = range(1 - len(values), len(values))
    return sp.diags_array(
        [float(values[abs(k)]) for k in offsets], offsets=offsets, shape=(size, size)
    )


@pytest.mark.parametrize(
    "build",
    [
        lambda: vq.ising(4, 60),
        lambda: vq.ising(4, 60, field=0.3, decay=0.5),
        lambda: vq.xxz(4, 20),
        lambda: vq.poisson(4, 20),
        lambda: vq.random_problem(4, 20),
        lambda: vq.diagonal_problem(2, 20),
        lambda: vq.from_hamiltonian(vq.PauliSum(2, [(1.0, "X0 Y1"), (-3.0, "Z0")]), 10),
        *(
            lambda name=name: vq.hardware_problem(name)
            for name in ("1q-h", "2q-xh", "2q-z", "5q-xz")
        ),
    ],
)
def test_the_families_agree_with_their_eigenvalues(build):
    problem = build()
    matrix = problem.operator.dense()
    expected = np.allclose(matrix, matrix.conj().T) and np.linalg.eigvalsh(matrix)[0] > 0
    assert problem.positive_definite == expected


@pytest.mark.parametrize("kind", [float, complex])
@pytest.mark.parametrize("lowest", [0.3, 1e-10, -1e-10, -0.3])
def test_one_small_eigenvalue_decides(kind, lowest):
    matrix = with_eigenvalues(np.array([lowest, 0.5, 0.7, 1, 1, 2]), kind)
    assert vq.from_matrix(matrix).positive_definite == (lowest > 0)


def test_positive_eigenvalues_do_not_suffice():
    assert not vq.from_matrix(np.array([[2.0, 1e-6], [0.0, 3.0]])).positive_definite
    assert not vq.Problem(vq.PauliSum(20, [(1.0, "I"), (1e-6j, "X3")])).positive_definite
    assert not vq.from_matrix(-np.eye(2)).positive_definite


def test_rounding_proves_nothing():
    """These matrices are indefinite in their last bit, which a plain factorisation can miss."""
    from fractions import Fraction

    from vqls_mps.problems.banded import banded_definite

    rng, found = np.random.default_rng(0), 0
    for a, b in rng.uniform(0.6, 1, (200, 2)):
        c = b * b / a
        if Fraction(a) * Fraction(c) < Fraction(b) ** 2:
            found += 1
            assert not banded_definite(sp.csr_array([[a, b], [b, c]]))
    assert found > 50


@pytest.mark.parametrize("lowest", [-0.5, -1e-16, 0.0])
def test_a_diagonal_that_only_just_fails_to_dominate_proves_nothing(lowest):
    words = vq.PauliSum(1, [(0.5 + lowest / 2, "I"), (0.5 - lowest / 2, "X0")])
    for operator in (words, MatrixOperator(words.sparse())):
        assert not proved_definite(operator, abs(lowest))


def test_an_estimate_of_sigma_is_no_part_of_the_proof():
    operator = vq.PauliSum(1, [(0.45, "I"), (0.55, "X0")])
    guess = Spectrum(sigma=0.9, norm=1.0, source="estimate", proven=False)
    assert not vq.Problem(operator, spectrum=guess).positive_definite


def test_large_sparse_matrices():
    assert vq.from_matrix(bands(5000, 2, -1), sigma=3e-7).positive_definite  # the diagonal ties
    assert vq.from_matrix(bands(5000, 6.01, -4, 1)).positive_definite  # it does not dominate
    flipped = sp.block_diag([bands(5000, 6.01, -4, 1), [[1, 2], [2, 1]]])
    assert not vq.from_matrix(flipped).positive_definite


def test_a_bad_scaling_costs_nothing():
    scales = np.diag(10.0 ** np.arange(-2, 4))
    matrix = scales @ bands(6, 6, -4, 1).toarray() @ scales
    assert vq.from_matrix(matrix).positive_definite


@pytest.mark.parametrize(("shift", "expected"), [(27.0, True), (24.0, False), (-27.0, False)])
def test_a_long_sum_is_decided_by_blocks(shift, expected):
    """The lowest eigenvalue of the rest is −25.1, and its coefficients add up to 39."""
    terms = [(1.0, f"X{j}") for j in range(20)] + [(1.0, f"Z{j} Z{j + 1}") for j in range(19)]
    assert vq.Problem(vq.PauliSum(20, [(shift, "I"), *terms])).positive_definite == expected


def test_it_is_stored_and_leaves_the_identity_alone():
    assert tree_problem(problem_tree(vq.poisson(30, 20))).positive_definite
    problem = vq.from_matrix(np.diag([1.0, 2.0]))
    before = set(identity_tree(problem))
    assert problem.positive_definite
    assert set(identity_tree(problem)) == before
