"""Hamiltonians scaled to a proven κ, against dense algebra and against known energies."""

import functools
import itertools
import json
import math
from unittest import mock

import numpy as np
import pytest
import scipy.sparse.linalg
from hypothesis import given, settings, strategies as st

import vqls_mps as vq
from vqls_mps.operators.words import word_text
from vqls_mps.problems import blocks, fermions, variational

from .. import dense
from ..commands import run_here

SEEDS = st.integers(0, 2**32)
PAULIS = {"I": np.eye(2), "X": [[0, 1], [1, 0]], "Y": [[0, -1j], [1j, 0]], "Z": [[1, 0], [0, -1]]}


def matrix(n, terms):
    """Kronecker products, which share nothing with the package."""
    kron = functools.partial(scipy.sparse.kron, format="csr")
    factors = ([PAULIS[dict(word).get(q, "I")] for q in range(n)] for word, _ in terms)
    parts = (functools.reduce(kron, own, np.eye(1)) for own in factors)
    return sum(c * part for part, (_, c) in zip(parts, terms, strict=True))


def extremes(sparse):
    if sparse.shape[0] <= 512:
        return np.linalg.eigvalsh(sparse.toarray())[[0, -1]]
    start = np.random.default_rng(0).normal(size=sparse.shape[0])
    return [scipy.sparse.linalg.eigsh(sparse, 1, which=e, v0=start)[0][0] for e in ("SA", "LA")]


def word(letters, *qubits):
    return tuple(sorted(zip(qubits, letters, strict=True)))


def local_terms(rng, n):
    """Words of up to three letters, mostly on nearby qubits, of very different sizes."""
    terms = {}
    for _ in range(rng.integers(1, 4 * n)):
        reach = n if rng.random() < 0.15 else min(n, 3)
        qubits = (rng.integers(n) + rng.permutation(reach)[: rng.integers(1, 4)]) % n
        letters = rng.choice(list("XYZ"), len(qubits)).tolist()
        terms[word(letters, *qubits.tolist())] = rng.normal() * 10.0 ** -rng.integers(0, 3)
    return list(terms.items())


def pauli_sum(n, terms):
    return vq.PauliSum(n, [(c, word_text(letters)) for letters, c in terms])


def assert_bracketed(problem, kappa):
    low, high = extremes(problem.operator.sparse())
    least, most = problem.kappa_range
    assert problem.sigma - 1e-14 <= low <= high <= 1 + 1e-14
    assert problem.sigma == pytest.approx(1 / kappa) and most == pytest.approx(kappa)
    assert least * (1 - 1e-14 * kappa) <= high / low <= most * (1 + 1e-14 * kappa)


@given(SEEDS, st.integers(1, 9), st.floats(1.01, 1e4), st.integers(-200, 200))
def test_the_spectrum_of_a_small_hamiltonian_fills_the_interval(seed, n, kappa, exponent):
    terms = local_terms(np.random.default_rng(seed), n)
    hamiltonian = pauli_sum(n, [*terms, ((), 1e9)]) * 10.0**exponent
    problem = vq.from_hamiltonian(hamiltonian, kappa)
    assert_bracketed(problem, kappa)
    assert problem.kappa_range[0] == pytest.approx(kappa, rel=1e-6)
    h = matrix(n, terms).toarray()
    low, high = np.linalg.eigvalsh(h)[[0, -1]]
    wanted = (h - low * np.eye(2**n)) * (1 - 1 / kappa) / (high - low) + np.eye(2**n) / kappa
    np.testing.assert_allclose(problem.operator.dense(), wanted, atol=1e-10)


@pytest.mark.parametrize("seed", range(3))
def test_at_twelve_qubits_blocks_and_dmrg_bracket_it(seed):
    rng = np.random.default_rng(seed)
    terms = dict(local_terms(rng, 12) + local_terms(rng, 12))
    problem = vq.from_hamiltonian(pauli_sum(12, terms.items()), 30)
    assert problem.sigma_source == "blocks" and problem.kappa_range[0] > 15
    assert_bracketed(problem, 30)


@settings(max_examples=60)
@given(SEEDS, st.integers(2, 8), st.integers(1, 5))
def test_blocks_of_any_size_give_outer_bounds(seed, n, size):
    terms = local_terms(np.random.default_rng(seed), n)
    low, high = extremes(matrix(n, terms))
    below, above = blocks.block_ends(terms, [size])
    weight = sum(abs(c) for _, c in terms) * (1 + 1e-12)
    assert -weight <= below <= low <= high <= above <= weight


@pytest.mark.parametrize("window", [2, 24])
@settings(max_examples=6)
@given(seed=SEEDS)
def test_dmrg_comes_close_from_inside(window, seed):
    terms = [*local_terms(np.random.default_rng(seed), 6), (word("XY", 2, 3), 1.0)]
    low, high = extremes(matrix(6, terms))
    with mock.patch("vqls_mps.networks.lowest._WINDOW", window):
        lowest, highest = variational.reached_ends(pauli_sum(6, terms))
    assert 0 < lowest - low < 0.02 * (high - low) and 0 < high - highest < 0.02 * (high - low)


@settings(max_examples=60)
@given(SEEDS, st.integers(3, 7), st.sampled_from(["chain", "ring", "xy"]), st.floats(0.1, 3))
def test_free_fermions_have_exact_ends(seed, n, kind, coupling):
    rng = np.random.default_rng(seed)
    a, b = rng.permutation(list("XYZ"))[:2].tolist()
    bonds = [(q, (q + 1) % n) for q in range(n if kind == "ring" else n - 1)]
    others = (
        [word(2 * a, *bond) for bond in bonds] if kind == "xy" else [word(a, q) for q in range(n)]
    )
    terms = [(own, rng.normal()) for own in others]
    terms += [(word(2 * b, *bond), coupling * rng.normal()) for bond in bonds]
    low, high, error = fermions.fermion_ends(n, terms)
    assert [low, high] == pytest.approx(extremes(matrix(n, terms)), abs=error) and error < 1e-11


def test_words_that_depend_on_each_other_are_not_taken_for_free_fermions():
    triangle = [(word("ZZ", *pair), 1.0) for pair in itertools.combinations(range(3), 2)]
    assert fermions.fermion_ends(3, triangle) is None
    assert_bracketed(vq.from_hamiltonian(pauli_sum(3, triangle), 5), 5)


def test_the_heisenberg_chain_lies_around_bethes_energy():
    """A bond of the long chain has the energy 1 − 4·ln 2, and at most 1."""
    n = 100
    terms = [(word(2 * p, q, (q + 1) % n), 1.0) for q in range(n) for p in "XYZ"]
    below, above = blocks.block_ends(terms, [8])
    assert 1 < below / n / (1 - 4 * math.log(2)) < 1.05 and 0 <= above - n < 1e-8


def ising_terms(n, coupling=0.1, field=0.0, boundary="open", rows=1, decay=0.0):
    terms = [(word("X", q), 1.0) for q in range(n)] + [(word("Z", q), field) for q in range(n)]
    for j, k in itertools.combinations(range(n), 2):
        across = k // rows - j // rows
        across = min(across, n // rows - across) if boundary == "periodic" else across
        steps = across + abs(j % rows - k % rows)
        terms.append((word("ZZ", j, k), coupling * decay ** (steps - 1)))
    return [term for term in terms if term[1]]


OPTIONS = [
    {"field": 0.3},
    {"boundary": "periodic", "coupling": -1.0},
    {"rows": 2},
    {"rows": 3, "boundary": "periodic", "field": -0.2},
    {"decay": 0.7, "coupling": -5.0, "field": 0.1},
    {"decay": 0.5, "rows": 2, "boundary": "periodic"},
]


@pytest.mark.parametrize("n", [6, 12])
@pytest.mark.parametrize("options", OPTIONS, ids=str)
def test_each_ising_option_gives_its_hamiltonian(n, options):
    problem, h = vq.ising(n, 40, **options), matrix(n, ising_terms(n, **options))
    a = problem.operator.sparse()
    shift, stretch = a.diagonal().mean(), a[0, 1]
    assert abs(a - stretch * h - shift * scipy.sparse.eye_array(2**n)).max() < 1e-14
    assert_bracketed(problem, 40)


def test_disorder_is_seeded_by_the_instance():
    def weights(n, instance):
        c = vq.ising(n, 10, 0.5, disorder=0.25, instance=instance).operator.coefficients
        return c[n:-1] / c[0] / 0.5

    assert 0.75 < weights(300, 1).min() < 0.77 < 1.23 < weights(300, 1).max() < 1.25
    np.testing.assert_allclose(weights(8, 1), weights(300, 1)[:7])
    assert not np.allclose(weights(8, 1), weights(8, 2))
    assert_bracketed(vq.ising(8, 10, 0.5, disorder=0.25, instance=1), 10)


def test_the_defaults_give_the_papers_system():
    plain, spelled = vq.ising(50, 20), vq.ising(50, 20, 0.1, 0.0, "open", 1, 0.0, 0.0, 7)
    assert plain.operator.coefficients.tolist() == spelled.operator.coefficients.tolist()
    assert 1 / plain.operator.coefficients[0] == pytest.approx(105.5212076083, abs=1e-9)
    assert plain.kappa_range == pytest.approx((20, 20)) and plain.sigma_source == "structure"


@pytest.mark.parametrize(
    "options",
    [{"field": 0.3}, {"boundary": "periodic"}, {"rows": 2}, {"disorder": 0.5}, {"decay": 0.5}],
    ids=str,
)
def test_at_forty_qubits_each_option_has_its_kappa_and_is_solved(options):
    problem = vq.ising(40, 60, **options)
    assert 0.8 * 60 <= problem.kappa_range[0] <= 60
    solution = vq.solve(problem, epsilon=0.2)
    assert solution.certified
    cost, theta = vq.Cost(problem, solution.ansatz), solution.parameters
    words = problem.operator.unitaries().words
    pair = {"l": words.index("Z0 Z1"), "l_prime": words.index("X20")}
    assert cost.beta(theta, **pair) == pytest.approx(solution.expectation("Z0 Z1 X20"), abs=1e-12)
    same = {"l": words.index("I"), "l_prime": words.index("I")}
    assert cost.delta(theta, j=7, **same) == pytest.approx((1 + solution.expectation("X7")) / 2)
    assert cost.gamma(theta, **same) == pytest.approx(1, abs=0.05)


@pytest.mark.parametrize("options", [{"decay": 0.6}, {"problem": "xxz", "anisotropy": 0.5}])
def test_the_terms_match_dense_algebra(options):
    problem, ansatz = vq.Settings(n=5, kappa=9, **options).build_problem(), vq.layered_ansatz(5, 2)
    theta, cost = np.sin(np.arange(ansatz.num_parameters)), vq.Cost(problem, ansatz, engine="mps")
    x, b = ansatz.vector(theta), problem.preparation.vector()
    terms = problem.operator.unitaries()
    np.testing.assert_allclose(terms.dense(), problem.operator.dense(), atol=1e-15)
    expected = dense.terms(vq.Problem(terms, problem.preparation), ansatz, theta)
    for method, values in zip((cost.beta, cost.gamma, cost.delta), expected, strict=True):
        np.testing.assert_allclose(method(theta), values, atol=1e-12)
    along = terms.coefficients @ cost.gamma(theta) @ terms.coefficients.conj()
    assert along == pytest.approx(abs(b @ problem.operator.dense() @ x) ** 2)


def test_the_paths_of_an_mpo_give_the_terms_that_its_matrix_gives():
    import quimb.tensor as qtn

    mpo = qtn.MPO_ham_heis(13, j=(0.3, -0.2, 0.5), bz=0.1) + 9 * qtn.MPO_identity(13)
    operator = vq.from_matrix(mpo, sigma=1.0).operator
    walked, transformed = operator.unitaries(), vq.pauli_decomposition(operator.sparse())
    assert walked.words == transformed.words and len(walked) == 50
    np.testing.assert_allclose(walked.coefficients, transformed.coefficients, atol=1e-15)


@pytest.mark.parametrize("anisotropy", [0.0, 1.0, -2.0])
def test_the_xxz_chain_and_its_b(anisotropy):
    problem = vq.xxz(8, 12, anisotropy=anisotropy)
    weights = {"XX": 1.0, "YY": 1.0, "ZZ": anisotropy}
    h = matrix(8, [(word(p, q, q + 1), c) for q in range(7) for p, c in weights.items()])
    a, b = problem.operator.dense(), problem.preparation.vector()
    np.testing.assert_allclose(
        a - a.trace() / 256 * np.eye(256), a[1, 2] / 2 * h.toarray(), atol=1e-14
    )
    assert b[0b01010101] == 1 and np.linalg.norm(a @ b - (b @ a @ b) * b) > 0.1
    assert_bracketed(problem, 12)


@pytest.mark.parametrize("sign", [-1, 1 + 0.1j])
def test_a_definite_sum_gets_its_sigma_from_blocks(sign):
    """Σ X + Σ ZZ has the lowest eigenvalue −E, and its coefficients add up to far more."""
    n = 30
    energy = np.linalg.svd(np.eye(n) + np.eye(n, k=1), compute_uv=False).sum()
    problem = vq.Problem(pauli_sum(n, [*ising_terms(n, 1.0), ((), energy + 5)]) * sign)
    assert problem.sigma_source == "blocks" and 4.7 < problem.sigma <= 5
    indefinite = vq.Problem(pauli_sum(n, [*ising_terms(n, 1.0), ((), energy - 0.01)]))
    assert indefinite.sigma_source == "unknown" and indefinite.kappa_range == (1, math.inf)


def test_a_checkpoint_from_before_sigma_was_known_resumes(tmp_path, monkeypatch):
    operator = pauli_sum(20, [*ising_terms(20, 1.0), ((), 30.0)])
    options = {"ansatz": vq.layered_ansatz(20, 1), "checkpoint": tmp_path / "run", "epsilon": 1e-6}
    with monkeypatch.context() as released:
        released.setattr("vqls_mps.problems.spectrum._definite_bound", lambda _: 0.0)
        assert vq.solve(vq.Problem(operator), max_iterations=3, **options).confidence == 0
    resumed = vq.solve(vq.Problem(operator), max_iterations=4, **options)
    assert resumed.confidence == 1 and resumed.history.bound[0] == math.inf


def long_words(n, count):
    rng = np.random.default_rng(0)
    return vq.PauliSum(n, [(1.0, "".join(rng.choice(list("XYZ"), n))) for _ in range(count)])


@pytest.mark.parametrize(
    ("call", "cause"),
    [
        (lambda: vq.from_hamiltonian(vq.PauliSum(2, [(1, "X0"), (1j, "Z1")]), 5), "Hermitian.*Z1"),
        (lambda: vq.from_hamiltonian(vq.PauliSum(2, [(1, "X0"), (1j, "I")]), 5), "Hermitian"),
        (lambda: vq.from_hamiltonian(vq.PauliSum(2, [(2, "I")]), 5), "multiple of the identity"),
        (
            lambda: vq.from_hamiltonian(vq.PauliSum(1, [(1, "X"), (2, "I"), (-1, "X")]), 5),
            "multiple of the identity",
        ),
        (lambda: vq.from_hamiltonian(long_words(30, 200), 5), "too far from local.*bond"),
        (lambda: vq.from_hamiltonian(long_words(14, 12), 5), "too far from local.*fill only"),
        (lambda: vq.from_hamiltonian(np.eye(2), 5), "PauliSum.*ndarray"),
        (lambda: vq.from_hamiltonian(vq.UnitarySum(1, [(1, "H0")]), 5), "Pauli words"),
        (lambda: vq.from_hamiltonian(vq.PauliSum(1, [(1, "X")]), 1), "kappa"),
        (lambda: vq.from_hamiltonian(vq.PauliSum(1, [(1, "X")]), 5, [1, 2, 3]), "b must have"),
        (lambda: vq.Settings(n=7, kappa=5, rows=2), "multiple of 2"),
        (lambda: vq.ising(4, 5, boundary="closed"), "boundary"),
        (lambda: vq.ising(4, 5, decay=1.5), "decay"),
        (lambda: vq.ising(1000, 5, decay=0.5, disorder=0.1), "each pair"),
    ],
)
def test_errors_name_the_cause(call, cause):
    with pytest.raises(vq.InputError, match=cause):
        call()


def test_a_local_cost_that_is_too_large_points_to_the_global_one(monkeypatch):
    monkeypatch.setattr("vqls_mps.networks.mpo.MAX_BOND", 16)
    problem, ansatz = vq.ising(30, 10, rows=2), vq.product_ansatz(30)
    with pytest.raises(vq.TooLargeError, match="global cost still works"):
        vq.Cost(problem, ansatz)
    assert vq.Cost(problem, ansatz, "global")([math.pi / 2] * 30) < 1e-3


def test_a_pauli_file_with_kappa_and_the_saved_range(tmp_path):
    (tmp_path / "h.txt").write_text("2 * X0 X1 + Z0 - 0.5 * Z1 + 0.3 * X1")
    (tmp_path / "b.csv").write_text("1\n2\n3\n4\n")
    files = [tmp_path / "h.txt", "--rhs", tmp_path / "b.csv", "-o", tmp_path / "run.h5"]
    report = json.loads(run_here("solve", *files, "--kappa", 8, "--epsilon", 1e-6, "--json").out)
    problem = vq.load(tmp_path / "run.h5").problem
    assert report["kappa_range"] == list(problem.kappa_range) == pytest.approx([8, 8])
    assert problem.operator.dense() @ report["x_real"] == pytest.approx([1, 2, 3, 4], abs=1e-4)
    assert "neither sigma" in run_here("solve", *files, "--kappa", 8, "--sigma", 1).err
    (tmp_path / "a.csv").write_text("1,0\n0,2\n")
    assert "goes with a Pauli sum" in run_here("solve", tmp_path / "a.csv", "--kappa", 8).err
