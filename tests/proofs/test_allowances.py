"""Each rounding allowance, in a case where the bound would be false without it."""

import math
from fractions import Fraction

import numpy as np
import pytest
import scipy.sparse
from hypothesis import given, strategies as st

import vqls_mps as vq
from vqls_mps.networks import mps, rounding
from vqls_mps.networks.local_sums import bounded_sum
from vqls_mps.networks.mpo import Local

from .. import dense

EPS = np.finfo(float).eps
SEEDS = st.integers(0, 2**32)
ONE = vq.PauliSum(1, [(1.0, "I")])
engines = pytest.mark.parametrize("engine", ["mps", "statevector"])
extended = pytest.mark.skipif(np.finfo(np.longdouble).eps == EPS, reason="no long double")


def turned(angle):
    return vq.Circuit(1, [vq.Gate("RY", 0, angle=angle)])


def bound(problem, ansatz, theta, engine):
    return vq.Cost(problem, ansatz, "global", engine=engine).epsilon_bound(theta)


@engines
@pytest.mark.parametrize("place", ["ansatz", "b", "A"])
def test_gates_that_are_too_small_to_change_a_double(engine, place):
    """Each of them is rounded away, and together they turn the state by 1e-12."""
    count, tiny = 20_000, 5e-17
    lost = {place: [vq.Gate("RY", 0, angle=tiny)] * count}
    term = [*turned(1.5).gates, *lost.get("A", [])]
    problem = vq.Problem(
        vq.UnitarySum(1, [(1.0, vq.Circuit(1, term))]),
        vq.Circuit(1, [*turned(1.5).gates, *lost.get("b", [])]),
        sigma=1.0,
    )
    start = 0.0 if place == "A" else 1.5
    gates = [vq.Gate("RY", 0, parameter=0), *lost.get("ansatz", []), *turned(-start).gates]
    assert count * tiny / 2 <= bound(problem, vq.Circuit(1, gates), [start], engine) < 1e-9


@engines
def test_an_angle_that_swallows_its_parameter(engine):
    ansatz = vq.Circuit(1, [vq.Gate("RY", 0, angle=1e9, parameter=0)])
    assert 1e9 + 5e-8 == 1e9
    assert 2.5e-8 <= bound(vq.Problem(ONE, turned(1e9)), ansatz, [5e-8], engine) < 1e-6


@engines
def test_matrices_that_are_not_quite_unitary(engine):
    """The nearest unitary is 1, and these matrices would turn the state to where b is."""
    count, skew = 400, 1.8e-14
    squeeze = vq.Gate("UNITARY", 0, matrix=np.diag([1 + skew, 1 - skew]))
    ansatz = vq.Circuit(1, [vq.Gate("RY", 0, parameter=0), *[squeeze] * count])
    problem = vq.Problem(ONE, turned(math.pi / 2 - 2 * count * skew))
    assert 0.99 * count * skew <= bound(problem, ansatz, [math.pi / 2], engine) < 1e-10


@engines
def test_many_small_terms_add_up(engine):
    count, z = 20_000, vq.Circuit(2, [vq.Gate("Z", 0)])
    problem = vq.from_matrix(vq.PauliSum(2, [(1.0, "I"), (0.5, z)] + [(5e-17, z)] * count))
    # x₁/x₀ = (1 + c)/(1 − c) has the slope 0.8 in angle at c = 0.5.
    found = bound(problem, vq.product_ansatz(2), [2 * math.atan(3), math.pi / 2], engine)
    assert 0.8 * count * 5e-17 <= found < 1e-10
    assert problem.sigma <= 0.5 - count * 5e-17


def test_repeated_entries_of_a_sparse_matrix_are_added_exactly():
    places = [0, 0, 0, 0, 1]
    a = scipy.sparse.coo_array(([1e20, 3.0, -1e20, 1.0, 1.0], (places, places)))
    b = scipy.sparse.coo_array(([1e20, 7.0, -1e20, 1.0, 1.0], (places, [0] * 5)))
    assert vq.solve(vq.from_matrix(a, b), epsilon=1e-8).vector() == pytest.approx([2, 1])


def test_an_expectation_value_can_use_up_its_whole_error():
    """With A = 1 the certificate is tight, and ⟨Z⟩ at the equator moves by twice the distance."""
    problem = vq.Problem(ONE, turned(math.pi / 2))
    solution = vq.solve(problem, vq.product_ansatz(1), init=[math.pi / 2 + 0.01], epsilon=0.1)
    found = solution.expectation(vq.PauliSum(1, [(3.0, "Z0")]))
    assert abs(found - 0) <= found.error < 1.001 * abs(found)


def test_the_vector_of_a_truncated_solve_has_the_right_scale():
    a, b = np.diag([1e-3, 1, 1, 1.0]), np.array([1.0, 0, 0, 0])
    ansatz = vq.Circuit(2, [*vq.product_ansatz(2).gates, vq.Gate("RXY", 0, 1, angle=0.008)])
    solution = vq.solve(vq.from_matrix(a, b), ansatz, max_bond=1, max_iterations=200)
    x, epsilon = solution.vector(), solution.epsilon_bound
    assert solution.certified and solution.engine == "truncated"
    assert np.linalg.norm(x - [1e3, 0, 0, 0]) <= epsilon * np.linalg.norm(x)


@pytest.mark.parametrize(("a", "b"), [(1e-29, 1e290), (1e29, 1e-300), (1.0, 1e-315)])
def test_an_x_that_no_double_holds_is_refused(a, b):
    with pytest.raises(vq.InputError, match="range of double precision"):
        vq.from_matrix(np.diag([a, 2 * a]), [b, b])


def test_where_only_the_solve_can_tell_vector_refuses():
    solution = vq.solve(vq.from_matrix(np.diag([1e-3, 1.0]), [1e306, 1e306]))
    assert solution.certified and abs(solution.state()[0]) > 0.99
    with pytest.raises(vq.InputError, match="range of double precision"):
        solution.vector()
    near = vq.solve(vq.from_matrix(np.diag([1e-3, 1.0]), [1e304, 1e304]), epsilon=1e-6)
    assert near.vector()[0] == pytest.approx(1e307, rel=1e-5)


def test_the_norm_of_an_mps_is_not_cut_to_fit():
    import quimb.tensor as qtn

    b = qtn.MPS_computational_state("00")
    b.exponent = 306.0
    assert abs(vq.from_matrix(np.eye(4), b).scale) == pytest.approx(1e306)
    b.exponent = 400.0
    with pytest.raises(vq.InputError, match="range of double precision"):
        vq.from_matrix(np.eye(4), b)


# The pieces of the MPS certificate, each against more digits.


def precisely(state):
    return mps.to_vector([site.astype(np.clongdouble) for site in state])


def cancelling_state(rng, n, size):
    """A state that is the small difference of two large ones."""
    bonds = [1, *[3] * (n - 1), 1]
    large = [rng.normal(size=(bonds[q], 2, bonds[q + 1])) for q in range(n)]
    return mps.add(large, [s * (1 + rng.normal(size=s.shape) / size) for s in large], -1)


@extended
@given(SEEDS, st.integers(1, 6), st.sampled_from([1.0, 1e6, 1e13]))
def test_norms_overlaps_and_compressions_stay_within_their_errors(seed, n, size):
    rng = np.random.default_rng(seed)
    state, other = cancelling_state(rng, n, size), cancelling_state(rng, n, size)
    exact = precisely(state)
    norm, error = rounding.norm_with_error(state)
    assert abs(norm - np.linalg.norm(exact)) <= error
    overlap, error = rounding.overlap_with_error(state, other)
    assert abs(overlap - np.vdot(exact, precisely(other))) <= error
    vector, error = rounding.as_vector(state)
    assert np.linalg.norm(vector - exact) <= error
    sites, error = rounding.at_rank(state)
    assert np.linalg.norm(precisely(sites) - exact) <= error
    sites, error = rounding.from_vector(vector)
    assert np.linalg.norm(precisely(sites) - vector) <= error


@extended
@given(SEEDS, st.sampled_from([1.0, 1e8]))
def test_products_that_cancel_stay_within_their_errors(seed, size):
    rng, n = np.random.default_rng(seed), 4
    start = cancelling_state(rng, n, size)
    evolution, exact = rounding.Evolution(rounding.Bounded(start)), list(start)
    for q in rng.integers(0, n, 12):
        turn = np.linalg.qr(rng.normal(size=(2, 2)))[0]
        evolution.turn(q, turn)
        exact[q] = turn.astype(np.longdouble) @ exact[q]
    sites, error = evolution.bounded()
    assert np.linalg.norm(precisely(sites) - precisely(exact)) <= error


def matrix_of(mpo):
    total = np.ones((1, 1, 1), np.clongdouble)
    for site in mpo:
        total = np.einsum("ast,abuv->bsutv", total, site.astype(np.clongdouble))
        total = total.reshape(len(total), 2 * total.shape[1], -1)
    return total[0]


@extended
@given(SEEDS, st.sampled_from([0, 10, 50, 1000]))
def test_a_channel_dropped_as_dependent_is_counted(seed, ulps):
    """Couplings of rank one but for a few units in the last place, which elimination drops."""
    rng, n = np.random.default_rng(seed), 6
    z, one = np.diag([1.0, -1.0]).reshape(1, 1, 2, 2), np.eye(2).reshape(1, 1, 2, 2)
    u, off = rng.uniform(1, 2, n), 1 + ulps * EPS * rng.uniform(-1, 1, (n, n))
    terms = [
        (
            u[j] * u[k] * off[j, k],
            Local(j, [z, *[one] * (k - j - 1), z]),
        )
        for j in range(n)
        for k in range(j + 1, n)
    ]
    exact = sum(c * matrix_of(local.spread(n)) for c, local in terms)
    summed = bounded_sum(n, terms)
    assert np.abs(matrix_of(summed.sites) - exact).max() <= summed.error < 1e-12 * summed.reach


def test_the_measured_part_of_that_error_is_needed(monkeypatch):
    """However much an elimination drops, the certificate's sum knows of it."""
    from vqls_mps.networks import elimination

    exact = elimination.eliminate
    monkeypatch.setattr(elimination, "eliminate", lambda rows, _, w: exact(rows, 2, w))
    terms = [(1.0, "I"), (0.1, "X0 X1"), (0.1, "Y0 Y1"), (0.1, "Z0 Z1"), (0.2, "Z0")]
    a, x = vq.PauliSum(2, terms), [np.array([0.6, 0.8]).reshape(1, 2, 1)] * 2
    sites, error = a.image(rounding.Bounded(x))
    assert 0.01 < np.linalg.norm(mps.to_vector(sites) - a.dense() @ mps.to_vector(x)) <= error


@given(st.lists(st.floats(-1e30, 1e30), min_size=1))
def test_a_sum_is_rounded_once(values):
    from vqls_mps.base.numbers import exact_sum

    assert exact_sum(values) == float(sum(map(Fraction, values)))


@pytest.mark.parametrize(
    "text", ["1e20 * Z0 + 0.5 * Z0 + I0 - 1e20 * Z0", "Z 1e20\nZ 0.5\nI 1\nZ -1e20"]
)
def test_like_terms_in_a_file_are_added_exactly(text, tmp_path):
    (tmp_path / "a.txt").write_text(text)
    assert vq.read_problem(tmp_path / "a.txt").operator.dense().tolist() == [[1.5, 0], [0, 0.5]]


@pytest.mark.parametrize("cancelled", [1e-14, 0.3])
def test_pauli_strings_that_are_dropped_are_counted(cancelled, monkeypatch):
    """A bound from shots rests on the expansion, however coarse that is made."""
    from vqls_mps.measurement import paulis

    monkeypatch.setattr(paulis, "_CANCELLED", cancelled)
    circuit = dense.random_circuit(np.random.default_rng(1), 3, 3, False)
    turned = paulis.conjugated(paulis.string(z=1), circuit.gates)
    u = circuit.dense().reshape([2] * 6).transpose(2, 1, 0, 5, 4, 3).reshape(8, 8)
    apart = np.linalg.norm(paulis._to_dense(turned, 3) - u * np.tile([1, -1], 4) @ u.conj().T, 2)
    assert apart <= turned.error
    assert apart > 1e-3 if cancelled > 0.1 else turned.error < 1e-10


def test_a_bound_from_shots_counts_them(monkeypatch):
    pytest.importorskip("pyquil")
    from vqls_mps.rigetti import PyQuil

    monkeypatch.setattr("vqls_mps.measurement.paulis._CANCELLED", 0.3)
    problem = vq.Problem(vq.PauliSum(1, [(1.0, "I"), (1.0, "Z0"), (-0.9, "Z0")]), turned(1.5))
    found = PyQuil(shots=10**12, seed=0).certificate(problem, vq.product_ansatz(1), [1.5])
    assert 0.09 < dense.true_error(problem, vq.product_ansatz(1), [1.5]) <= found.epsilon_bound
