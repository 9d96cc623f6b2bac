"""The classical start and its second proof, held to dense algebra and to a sine transform."""

import dataclasses
import json
import math
from pathlib import Path

import numpy as np
import pytest
from hypothesis import given, strategies as st
from scipy.fft import dstn, idstn
from scipy.io import mmread

import vqls_mps as vq
from tests.shared import shared
from vqls_mps.circuits.compiler import stairs
from vqls_mps.networks import linear, mps
from vqls_mps.proofs.reference import solved, state_of
from vqls_mps.proofs.second import second_bound
from vqls_mps.training.tracker import Stop

from .. import dense
from ..commands import run_here

FORMATS = Path(__file__).parents[1] / "formats"


def classical(problem, *ansatz, **options):
    return vq.solve(problem, *ansatz, init="classical", **options)


def cz_count(circuit):
    """Of a circuit that must hold nothing but Ry and CZ between neighbours."""
    pairs = [gate for gate in circuit.gates if gate.name != "RY"]
    assert all(gate.name == "CZ" and abs(gate.qubits[0] - gate.qubits[1]) == 1 for gate in pairs)
    return len(pairs)


def true_error(solution):
    return dense.true_error(solution.problem, solution.ansatz, solution.parameters)


def relative_error(x, exact):
    return np.linalg.norm(x - exact) / np.linalg.norm(exact)


def normal(rng, shape, real):
    return rng.normal(size=shape) + (0 if real else 1j * rng.normal(size=shape))


@given(st.integers(0, 10**6), st.integers(1, 7), st.booleans(), st.sampled_from([0.3, 1e-2, 1e-8]))
def test_a_compiled_circuit_comes_within_its_distance(seed, n, real, distance):
    rng = np.random.default_rng(seed)
    bonds = [1, *rng.integers(1, 5, n - 1), 1]
    falling = [0.1 ** np.arange(bond) for bond in bonds[1:]]
    sites = [normal(rng, (a, 2, len(s)), real) * s for a, s in zip(bonds, falling, strict=False)]
    sites[0] /= np.linalg.norm(mps.to_vector(sites))
    circuit, theta = stairs.compile_state(sites, distance, rng)
    assert dense.trace_distance(dense.state(circuit, theta), mps.to_vector(sites)) <= distance
    assert circuit.is_real == real


def test_no_qubit_of_a_long_product_state_is_missed():
    rng = np.random.default_rng(0)
    turns = rng.uniform(-np.pi, np.pi, 400)
    sites = [np.array([np.cos(t), np.sin(t)]).reshape(1, 2, 1) for t in turns]
    circuit, theta = stairs.compile_state(sites, 1e-6, rng)
    assert cz_count(circuit) == 0 and abs(np.sin(theta / 2 - turns)).max() < 1e-12


def test_a_state_too_entangled_to_compile_is_refused():
    x = np.random.default_rng(0).normal(size=2**14)
    with pytest.raises(vq.TooLargeError, match="larger epsilon"):
        stairs.compile_state(mps.from_vector(x / np.linalg.norm(x)), 1e-3, np.random.default_rng(0))


@given(st.integers(0, 10**6), st.integers(1, 20), st.booleans(), st.sampled_from([0.5, 0.05, 1e-6]))
def test_any_small_system_is_certified_and_x_is_as_near_as_promised(seed, size, real, epsilon):
    rng = np.random.default_rng(seed)
    A, b = normal(rng, (size, size), real), normal(rng, size, real)
    solution = classical(vq.from_matrix(A, b), epsilon=epsilon)
    bound, exact = solution.epsilon_bound, np.linalg.solve(A, b)
    assert solution.certified and solution.iterations == 0
    padded = np.pad(exact, (0, 2**solution.problem.n - size))
    assert dense.trace_distance(solution.state(), padded) <= bound <= epsilon
    assert relative_error(solution.vector(), exact) <= bound / math.sqrt(1 - bound**2)


def test_x_has_its_length_where_the_image_of_the_state_is_orthogonal_to_b():
    A = np.eye(4)
    A[0, 0], A[0, 3], A[3, 0] = 0, 1, 1e-3
    solution = classical(vq.from_matrix(A, [1, 0, 0, 0]))
    assert solution.certified and (A @ solution.state())[0] == 0
    assert relative_error(solution.vector(), [-1000, 0, 0, 1]) <= solution.epsilon_bound


@pytest.mark.parametrize("size", [1e307, 1e-306])
def test_x_has_its_length_at_the_ends_of_the_range_of_doubles(size):
    A = 1e3 * (2 * np.eye(64) - np.eye(64, k=1) - np.eye(64, k=-1))
    solution = classical(vq.from_matrix(A, np.full(64, size)), epsilon=0.3)
    exact = np.linalg.solve(A, np.ones(64))
    assert relative_error(solution.vector() / size, exact) <= solution.epsilon_bound <= 0.3


@pytest.mark.parametrize(
    ("n", "kappa", "epsilon"),
    [(10, 200, 0.002), (30, 200, 0.002), (22, 60, 0.01), (30, 60, 0.0071)],
)
def test_the_papers_rule_is_met_on_its_grid(n, kappa, epsilon):
    problem = vq.ising(n, kappa)
    solution = classical(problem, epsilon=epsilon, stop="paper")
    assert solution.certified and solution.iterations == 0 and cz_count(solution.ansatz) <= 10 * n
    cost = solution.cost if n > 10 else dense.cost(problem, solution.ansatz, solution.parameters)
    assert cost <= (epsilon / kappa) ** 2 / n


def test_a_strongly_coupled_chain_is_certified():
    solution = classical(vq.ising(50, 200, 1.0), epsilon=0.002)
    assert solution.certified and cz_count(solution.ansatz) <= 4 * 50


def test_a_few_wide_blocks_do_not_widen_the_whole_chain():
    # Just below what bond dimension 2 can reach, equal shares of the error take 3 CZ a qubit.
    solution = classical(vq.ising(50, 60), epsilon=3.8e-5)
    assert solution.certified and cz_count(solution.ansatz) <= 2 * 50


def test_a_lone_source_reaches_its_neighbours_across_the_carry():
    n, alpha = 30, 19 / 4
    problem = vq.poisson(n, 20, b=vq.Circuit(n, [vq.Gate("X", 0)]))
    solution = classical(problem, epsilon=0.002, stop="paper")
    assert solution.certified and cz_count(solution.ansatz) <= 10 * n
    decay = (1 + 2 * alpha - math.sqrt(1 + 4 * alpha)) / (2 * alpha)
    peak = math.sqrt((1 - decay**2) / (1 + decay**2))
    for k in range(-4, 5):
        found = abs(solution.amplitude(2 ** (n - 1) + k))
        assert abs(found - peak * decay ** abs(k)) <= 2 * solution.epsilon_bound


@pytest.mark.parametrize(("n", "axes"), [(12, 1), (20, 2)])
def test_a_laplacian_agrees_with_a_sine_transform(n, axes):
    solution = classical(vq.laplacian(n, axes), epsilon=1e-3)
    assert solution.certified and solution.bound_source == "reference"
    points = np.arange(1, (size := 2 ** (n // axes)) + 1) / (size + 1)
    b = np.exp(-sum(np.ix_(*[(points - 0.5) ** 2] * axes)) / 0.02)
    eigenvalues = sum(np.ix_(*[(2 * (size + 1) * np.sin(np.pi * points / 2)) ** 2] * axes))
    exact = idstn(dstn(b, 1) / eigenvalues, 1).ravel()
    assert relative_error(solution.vector(), exact) <= solution.epsilon_bound


@pytest.mark.parametrize(("n", "words"), [(16, "only to 0.00"), (30, "can prove nothing")])
def test_the_result_says_what_double_precision_cannot_prove(n, words):
    solution = classical(vq.laplacian(n), epsilon=1e-3)
    assert solution.status == "stalled" and solution.iterations == 0
    assert "double precision" in solution.message and words in solution.message
    assert solution.epsilon_bound > 1e-3


@pytest.mark.parametrize("definite", [True, False])
def test_the_reference_is_within_its_margin(definite):
    terms = [(1.0, "I" if definite else "Z0"), (0.3, "X0 X10"), (0.2, "Y3 Z4"), (0.2, "Z5 X6")]
    problem = vq.Problem(vq.PauliSum(11, terms), sigma=0.3)
    assert problem.positive_definite == definite
    reference = solved(problem, 1e-7)
    image = dense.times_a(problem, mps.to_vector(reference.sites))
    assert dense.trace_distance(image, dense.state(problem.preparation)) < 1e-6
    assert reference.margin <= 1e-7


def test_a_factorisation_and_conjugate_gradients_sweep_alike():
    problem = vq.Problem(vq.PauliSum(5, [(1.0, "I"), (0.4, "Y0 X1"), (0.3, "Z1 Y4"), (0.2, "Z2")]))
    exact = np.linalg.solve(dense.matrix(problem), dense.state(problem.preparation))
    for kappa in (0.0, 20.0):  # the first promises conjugate gradients no steps
        solver = linear.Dmrg(problem.operator.mpo(), problem.b_sites, kappa, 1e-13, 8)
        x = solver.swept(solver.swept(solver.enriched(problem.b_sites)))
        assert relative_error(mps.to_vector(x), exact) < 1e-11


def test_the_second_proof_counts_the_margin_of_a_poor_reference():
    problem = vq.ising(6, 20)
    rough = classical(problem, epsilon=0.1)
    sites = mps.from_vector(rough.state())
    reference = solved(problem, 1e-7)._replace(sites=sites, margin=true_error(rough))
    assert second_bound(problem, reference, rough.ansatz, rough.parameters, None) >= true_error(
        rough
    )


def test_the_second_proof_counts_what_b_has_lost_on_its_way_in():
    ising = vq.ising(4, 10)
    problem = vq.Problem(ising.operator, ising.preparation, sigma=0.1, input_error=1e-4)
    solution = classical(problem, epsilon=1e-4)
    assert not solution.certified and solution.epsilon_bound >= 1e-3


def test_the_second_proof_holds_for_the_circuit_as_well_as_its_truncation():
    problem, rng = vq.ising(4, 10), np.random.default_rng(0)
    ansatz = vq.layered_ansatz(4, 2)
    theta = rng.normal(0, 0.3, ansatz.num_parameters)
    cut = state_of(ansatz, theta, 1).sites
    reference = solved(problem, 1e-7)._replace(sites=cut, margin=0.0)
    apart = dense.trace_distance(dense.state(ansatz, theta), mps.to_vector(cut))
    assert 0.01 < apart <= second_bound(problem, reference, ansatz, theta, 1) < 1


def test_a_truncated_run_bounds_the_state_that_it_answers_with():
    A, b = np.diag([1, 1, 1, 1e-3]), [1, 0, 0, 3e-4]
    exact = classical(problem := vq.from_matrix(A, b), epsilon=1e-6)
    cut = vq.solve(problem, init=exact, max_bond=1, max_evaluations=1)
    assert 0.2 < dense.trace_distance(cut.vector(), np.linalg.solve(A, b)) <= cut.epsilon_bound


def test_the_bound_is_on_x_where_the_columns_are_scaled():
    rng = np.random.default_rng(1)
    A = (rng.normal(size=(16, 16)) + 6 * np.eye(16)) * np.logspace(0, 8, 16)
    y = np.append(0.05, np.ones(15))
    exact = y / np.logspace(0, 8, 16)
    problem = vq.from_matrix(A, A @ exact, equilibrate=True)
    assert problem.scaling.gain < 0.2
    solution = classical(problem, epsilon=0.5)
    assert solution.certified and solution.bound_source == "reference"
    assert dense.trace_distance(solution.vector(), exact) <= solution.epsilon_bound
    assert solution.epsilon_bound >= solution.true_error() / problem.scaling.gain > 1e-3


def test_the_smaller_bound_is_reported_with_its_source():
    problem = vq.ising(6, 200)
    solution = classical(problem, epsilon=0.01)
    own = vq.Cost(problem, solution.ansatz).epsilon_bound(solution.parameters)
    assert solution.bound_source == "reference" and solution.epsilon_bound < own / 10
    assert true_error(solution) <= solution.epsilon_bound <= 1.001 * true_error(solution)
    exact = classical(vq.from_matrix(np.diag([1.0, 2.0])))
    assert exact.bound_source == "residual" and "so does the bound" not in exact.message


def test_the_label_outlasts_saving_and_going_on(tmp_path):
    problem = vq.ising(4, 20)
    classical(problem, epsilon=0.1).save(tmp_path / "run.h5")
    later = vq.solve(problem, init=tmp_path / "run.h5", epsilon=0.1)
    for solution in (vq.load(tmp_path / "run.h5"), later):
        assert solution.classical_start and "no VQLS result" in solution.message
    trained = vq.solve(problem, epsilon=0.1)
    assert not trained.classical_start and trained.bound_source == "residual"
    assert not vq.solve(problem, init=trained).classical_start


@pytest.mark.parametrize("step", ["compile_state", "second_bound"])
def test_a_run_that_is_cut_short_is_labelled_too(step, monkeypatch):
    def late(*arguments):
        raise Stop("budget", "max_seconds")

    monkeypatch.setattr(f"vqls_mps.training.classical.{step}", late)
    solution = classical(vq.ising(3, 20))
    assert (solution.status, solution.epsilon_bound) == ("budget", 1)
    assert solution.classical_start and solution.message.count("no VQLS result") == 1


def test_the_command_labels_it_wherever_it_shows_a_result(tmp_path):
    solve, saved = ("solve", "ising", "-n", 4, "--kappa", 200), tmp_path / "run.h5"
    for command in (
        (*solve, "--init", "classical", "-o", saved),
        ("show", saved),
        (*solve, "--init", saved),
    ):
        text, report = run_here(*command).out, json.loads(run_here(*command, "--json").out)
        assert "certified, from a classical start" in text and "by a classical reference" in text
        assert (report["classical_start"], report["bound_source"]) == (True, "reference")
        assert report["message"].count("no VQLS result") == 1
    assert "classical" not in run_here(*solve).out


@pytest.mark.parametrize("ansatz", [vq.staircase_ansatz(8), vq.layered_ansatz(8, 2), "growing"])
def test_a_given_ansatz_is_fitted(ansatz):
    solution = classical(vq.ising(8, 200), ansatz, epsilon=0.002)
    assert solution.certified and solution.iterations == 0
    assert solution.ansatz is ansatz or (ansatz, solution.ansatz.name) == ("growing", "layered")
    assert true_error(solution) <= solution.epsilon_bound


def test_training_goes_on_while_the_rule_is_not_met(monkeypatch):
    def disturbed(*arguments):
        circuit, theta = stairs.compile_state(*arguments)
        return stairs.Compiled(circuit, theta + 0.01)

    monkeypatch.setattr("vqls_mps.training.classical.compile_state", disturbed)
    solution = classical(vq.ising(3, 20), stop="paper", epsilon=1e-3)
    assert solution.certified and solution.calls > 2 and solution.classical_start


def test_training_on_never_loses_the_start_and_resumes_alike(tmp_path):
    problem, ansatz = vq.laplacian(5), vq.layered_ansatz(5, 0)
    options = {"cost": "global", "epsilon": 1e-3}
    start = classical(problem, ansatz, **options, max_evaluations=1)
    whole = classical(problem, ansatz, **options)
    assert whole.status == "stalled" and whole.iterations > 3
    assert whole.history.cost[-1] < start.cost and whole.epsilon_bound == start.epsilon_bound < 0.5
    assert true_error(whole) <= whole.epsilon_bound
    options["checkpoint"] = tmp_path / "checkpoint.h5"
    classical(problem, ansatz, **options, callback=lambda progress: progress.iterations == 2)
    resumed = classical(problem, ansatz, **options)
    assert (resumed.iterations, resumed.cost) == (whole.iterations, whole.cost)
    assert np.array_equal(resumed.parameters, whole.parameters)


def test_a_run_on_shots_gets_no_proof_from_the_reference():
    solution = classical(vq.ising(3, 3), epsilon=0.2, engine=vq.Emulator(shots=10**6, seed=0))
    assert solution.status == "reached" and solution.confidence < 1
    assert solution.classical_start and solution.bound_source == "residual"


def test_an_estimated_sigma_certifies_nothing():
    ising = vq.ising(4, 10)
    spectrum = dataclasses.replace(ising.spectrum, source="estimate", proven=False)
    solution = classical(vq.Problem(ising.operator, spectrum=spectrum))
    assert solution.status == "reached" and solution.confidence == 0
    unknown = dataclasses.replace(spectrum, sigma=0.0, source="unknown")
    with pytest.raises(vq.InputError, match="Give one as sigma"):
        classical(vq.Problem(ising.operator, spectrum=unknown))


def test_a_power_network_is_certified():
    path = shared("matrices/494_bus.mtx")
    solution = classical(vq.read_problem(path), epsilon=1e-3)
    exact = np.linalg.solve(mmread(path).toarray(), np.ones(494))
    assert solution.certified and relative_error(solution.vector(), exact) <= 1e-3


def test_a_version_2_solution_opens_whole():
    loaded = vq.load(FORMATS / "solution-v2.h5")
    assert loaded.certified and loaded.classical_start and loaded.bound_source == "reference"
    assert (loaded.kind, loaded.shots, loaded.problem.grid) == ("energy", 0, (4, 4))
    line = 25 * (2 * np.eye(4) - np.eye(4, k=1) - np.eye(4, k=-1))
    exact = np.linalg.solve(np.kron(line, np.eye(4)) + np.kron(np.eye(4), line), np.arange(16.0))
    assert relative_error(loaded.vector(), exact) <= 1.01 * loaded.epsilon_bound
