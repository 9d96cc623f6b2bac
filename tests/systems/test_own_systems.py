"""`from_matrix`, against dense algebra."""

import numpy as np
import pytest
import scipy.linalg
import scipy.sparse as sp
from hypothesis import given, strategies as st

import vqls_mps as vq
from tests import dense

from .support import assert_bound_holds, assert_solved, conditioned, normal, system_of, tridiagonal

WORDS = dense.word("III") + 0.2 * dense.word("XZI") + 0.2 * dense.word("XII")
CASES = {
    "not symmetric": (
        [[48, 19, 6, 3], [35, 5, 1, 0], [57, 36, 18, 7], [105, 95, 85, 75]],
        [56.98, 31.83, 12.89, 7.46],
        [0.726406, 3.731796, -12.253180, 8.242494],
    ),
    "b not normalised": (
        WORDS,
        [1, 3, 4, 2, 0.3, 2, 3, 6],
        [1.047619, 2.619048, 4, 2, -0.119048, 0.952381, 3, 6],
    ),
    "overall sign": (-np.eye(2) / 2, [2, 2], [-4, -4]),
    "indefinite": (
        tridiagonal(4, 1.5, 2.5),
        [1, -2.1, 3.2, -4.3],
        [31.387097, -18.432258, -21.167742, 32.412903],
    ),
    "complex": ([[1, 1j], [0, 2]], [1, 1], [1 - 0.5j, 0.5]),
    "padded": (tridiagonal(3, 2, -1), [1, 0, 0], [0.75, 0.5, 0.25]),
}


@pytest.mark.parametrize("name", CASES)
def test_systems_that_break_other_solvers(name):
    A, b, x = CASES[name]
    solution = vq.solve(vq.from_matrix(A, b), epsilon=1e-3)
    assert_solved(solution, np.linalg.solve(A, b))
    assert np.linalg.norm(solution.vector() - x) <= 1e-3 * np.linalg.norm(x)
    assert np.iscomplexobj(solution.vector()) == (name == "complex")


def test_a_real_ansatz_on_a_complex_system_says_why_it_fails():
    solution = vq.solve(vq.from_matrix(*CASES["complex"][:2]), "layered", epsilon=1e-3)
    assert not solution.certified
    assert "the ansatz is real" in solution.message


def test_a_product_state_is_not_certified_for_an_entangled_solution():
    problem = vq.from_matrix(vq.PauliSum(3, [(0.55, "I"), (0.225, "Z1"), (0.225, "Z2")]))
    exact = np.linalg.solve(dense.matrix(problem), np.ones(8))
    product = vq.solve(problem, "product", epsilon=0.01)
    assert not product.certified and dense.trace_distance(product.vector(), exact) > 0.01
    assert_bound_holds(product, exact)
    assert_solved(vq.solve(problem, epsilon=1e-3), exact)


@given(
    st.integers(0, 2**32), st.integers(1, 20), st.booleans(), st.booleans(), st.integers(-20, 20)
)
def test_any_invertible_matrix_is_solved(seed, size, real_a, real_b, exponent):
    rng = np.random.default_rng(seed)
    A, b = 10.0**exponent * conditioned(rng, size, 100, real_a), normal(rng, size, real_b)
    problem = vq.from_matrix(sp.coo_matrix(A) if seed % 2 else A, b)
    assert problem.kappa == pytest.approx(np.linalg.cond(A), rel=1e-9)
    assert_solved(vq.solve(problem, epsilon=1e-3), np.linalg.solve(A, b))


@given(st.integers(0, 2**32), st.sampled_from([3, 5, 6, 9]), st.integers(1, 6))
def test_the_bound_holds_for_the_unpadded_x_of_an_unfinished_run(seed, size, iterations):
    rng = np.random.default_rng(seed)
    A, b = conditioned(rng, size, 1.5), normal(rng, size)
    problem = vq.from_matrix(A, b)
    solution = vq.solve(problem, "layered", epsilon=1e-9, max_iterations=iterations)
    assert solution.state()[size:].any()
    assert_bound_holds(solution, np.linalg.solve(A, b))


@pytest.mark.parametrize(
    "A",
    [scipy.linalg.hilbert(5), tridiagonal(200, 2, -1), np.diag(np.geomspace(1, 1e4, 20))],
    ids=["hilbert", "laplacian", "graded"],
)
def test_growth_gets_past_the_plateaus_of_ill_conditioned_systems(A):
    assert_solved(vq.solve(vq.from_matrix(A), epsilon=1e-3), np.linalg.solve(A, np.ones(len(A))))


def test_growth_keeps_to_its_limit_and_stays_small_where_it_can():
    rng = np.random.default_rng(0)
    hard = vq.from_matrix(conditioned(rng, 32, 10), normal(rng, 32))
    capped = vq.solve(hard, vq.growing_ansatz(max_layers=2))
    assert capped.status == "stalled"
    assert capped.ansatz.num_parameters == vq.layered_ansatz(5, 2).num_parameters
    easy = vq.solve(vq.from_matrix(np.diag(np.kron([1.0, 2], np.ones(16)))))
    assert easy.certified and easy.ansatz.num_parameters == vq.layered_ansatz(5, 1).num_parameters


@pytest.mark.parametrize(("a", "b"), [(1e200, 1e250), (1e-200, 1), (1e-310, 1e-300), (1, 1e-250)])
def test_norms_at_the_ends_of_the_range(a, b):
    A = tridiagonal(3, 2, -1)
    solution = vq.solve(vq.from_matrix(a * A, b * np.array([1, 0, 0])), epsilon=1e-6)
    assert solution.certified
    assert solution.vector() / (b / a) == pytest.approx([0.75, 0.5, 0.25], abs=2e-6)


def test_the_problem_keeps_its_own_copy():
    A, b = sp.csr_array(tridiagonal(4, 2e200, -1e200)), np.arange(1.0, 5)
    problem = vq.from_matrix(A, b)
    before = system_of(problem)
    assert A[0, 0] == 2e200
    A.data[:], b[:] = 0, 0
    assert all(map(np.array_equal, before, system_of(problem)))


@pytest.mark.parametrize("dtype", [bool, np.int8, np.uint8, np.float32, np.complex64, object])
def test_any_type_of_entry(dtype):
    A = np.array([[1, 1], [0, 1]], dtype)
    found, b = system_of(vq.from_matrix(A, A[:, 1:]))
    assert np.array_equal(found, [[1, 1], [0, 1]]) and b == pytest.approx([1, 1])


def test_repeated_sparse_entries_add_up_without_overflow():
    A = sp.coo_array((np.int8([100, 100, 1]), ([0, 0, 1], [0, 0, 1])))
    assert np.array_equal(vq.from_matrix(A).operator.dense(), [[200, 0], [0, 1]])


def test_without_b_it_is_uniform_and_a_note_says_so():
    for size in (3, 4):
        problem = vq.from_matrix(np.eye(size))
        assert system_of(problem)[1] == pytest.approx(np.ones(size))
        assert any("uniform" in note for note in problem.notes)


@pytest.mark.parametrize(
    ("A", "b", "cause"),
    [
        ([[1, 2], [2, 4]], None, "singular"),
        (np.arange(9.0).reshape(3, 3), None, "singular"),
        (np.zeros((2, 2)), None, "singular"),
        ([[1, 0], [1, 0]], None, "column 1"),
        (vq.PauliSum(1, [(1, "I"), (1, "Z0")]), None, "singular"),
        (vq.PauliSum(40, [(0, "I")]), None, "singular"),
        (np.ones((2, 3)), None, r"square.*\(2, 3\)"),
        ([1, 2], None, "square"),
        (np.zeros((0, 0)), None, "empty"),
        ([], None, "empty"),
        ([[1, 2], [3]], None, "rows differ"),
        ("A.mtx", None, "array of numbers, not a str"),
        ([["1", "2"], ["3", "4"]], None, "array of numbers"),
        ([[1, 0], [np.nan, 1]], None, r"A\[1, 0\] is nan"),
        (sp.csr_array([[1, np.inf], [0, 1]]), None, r"A\[0, 1\] is inf"),
        (np.ma.masked_equal(np.eye(2), 0), None, "masked"),
        (np.eye(2), [1, np.nan], r"b\[1\] is nan"),
        (np.eye(2), [0, 0], "b is zero"),
        (np.eye(3), [1, 2, 3, 4], "3 rows, but has 4 entries"),
        (np.eye(4), np.eye(2), r"shape \(2, 2\)"),
        (np.eye(3), vq.Circuit(2), "b must be a vector"),
        (np.eye(4), vq.Circuit(3), "2 qubits, but b has 3"),
        (np.eye(4), vq.product_ansatz(2), "without parameters"),
        (1e-200 * np.eye(2), [1e200, 1], "range of double precision"),
    ],
)
def test_bad_input_names_its_cause(A, b, cause):
    with pytest.raises(vq.InputError, match=cause):
        vq.from_matrix(A, b)


@pytest.mark.parametrize(
    "A", [np.broadcast_to(1.0, (10**6, 10**6)), sp.coo_array(([1.0], ([0], [0])), (10**12, 10**12))]
)
def test_a_huge_matrix_is_refused_before_it_is_copied(A):
    with pytest.raises(vq.TooLargeError, match="limits are"):
        vq.from_matrix(A)
