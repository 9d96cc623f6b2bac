"""Badly scaled matrices, against solutions in exact rational arithmetic."""

import json
from fractions import Fraction

import numpy as np
import pytest
import scipy.sparse as sp
from hypothesis import given, strategies as st

import vqls_mps as vq
from tests import dense
from tests.commands import run_here
from vqls_mps.problems import equilibration
from vqls_mps.problems.scaling import Scaling
from vqls_mps.problems.singularity import is_singular

from .support import assert_bound_holds, assert_solved, conditioned, normal, tridiagonal

seeds = st.integers(0, 2**32)


def exact_solution(A, b):
    if np.iscomplexobj(A):
        parts = exact_solution(np.block([[A.real, -A.imag], [A.imag, A.real]]), [*b.real, *b.imag])
        return parts[: len(b)] + 1j * parts[len(b) :]
    rows = [[*map(Fraction, row), Fraction(side)] for row, side in zip(A, b, strict=True)]
    for k in range(len(rows)):
        rows[k:] = sorted(rows[k:], key=lambda row: row[k] == 0)
        pivot = [entry / rows[k][k] for entry in rows[k]]
        rows = [[a - row[k] * p for a, p in zip(row, pivot, strict=True)] for row in rows]
        rows[k] = pivot
    return np.array([float(row[-1]) for row in rows])


def bar(penalty):
    """A bar of springs, pulled at one end and held at the other by a penalty."""
    A = tridiagonal(8, 2, -1)
    A[0, 0], A[-1, -1] = 1 + penalty, 1
    return A, np.eye(8)[-1]


def mixed_units(seed, size=4, real=True, rows=12, columns=3):
    rng = np.random.default_rng(seed)
    left, right = (10 ** rng.uniform(-spread, spread, size) for spread in (rows, columns))
    A = left[:, None] * conditioned(rng, size, 5, real) * right
    return A, left * normal(rng, size, real)


def small_x_behind_a_large_y():
    A, y = tridiagonal(4, 3, -1), np.array([1e-4, 1, 1, 1])
    return A * (np.array([1e-12, 1, 1, 1e3]) * 1e6), A @ y


def written(folder, A, b):
    np.savetxt(folder / "A.csv", A, delimiter=",")
    np.savetxt(folder / "b.csv", b)
    return "solve", folder / "A.csv", "--rhs", folder / "b.csv", "--epsilon", 1e-3, "--json"


@given(seeds, st.integers(2, 5), st.booleans(), st.sampled_from([0, 1, 4]), st.integers(1, 6))
def test_the_bound_is_on_the_users_x_wherever_training_ends(seed, size, real, columns, steps):
    A, b = mixed_units(seed, size, real, columns=columns)
    problem = vq.from_matrix(A, b, equilibrate=True)
    solution = vq.solve(problem, epsilon=1e-6, max_iterations=4 * steps)
    assert_bound_holds(solution, exact_solution(A, b))


@given(seeds, st.floats(1e-9, 0.3))
def test_the_error_of_x_covers_the_worst_error_of_the_state(seed, distance):
    rng = np.random.default_rng(seed)
    columns = np.array([0, -3, -rng.integers(1, 12)])
    y = np.array([rng.uniform(0, 0.1), *rng.normal(size=2)])
    y, scale = y / np.linalg.norm(y), 2.0**columns
    scaling = Scaling(rows=0 * columns, columns=columns, gain=np.linalg.norm(scale * y))
    turns = np.linspace(0, 2 * np.pi, 90)
    across = np.column_stack([np.cos(turns), np.sin(turns)]) @ np.linalg.svd([y])[2][1:]
    states = np.sqrt(1 - distance**2) * y + distance * across
    worst = max(dense.trace_distance(scale * state, scale * y) for state in states)
    assert worst <= scaling.error_of_x(distance) + 1e-14


@given(seeds)
def test_the_gain_is_a_lower_bound_and_a_close_one(seed):
    A, b = mixed_units(seed, columns=8)
    scaling, x = vq.from_matrix(A, b, equilibrate=True).scaling, exact_solution(A, b)
    gain = np.linalg.norm(x) / np.linalg.norm(x / 2.0**scaling.columns)
    assert 0.5 * gain <= scaling.gain <= gain * (1 + 1e-14)


def test_the_gain_does_not_trust_the_classical_solver(monkeypatch):
    y, columns = np.array([0.01, 1.0]), np.array([0, -20])
    monkeypatch.setattr(equilibration, "sparse_solution", lambda *_: np.array([0.011, 1.0]))
    gain = equilibration._gain(vq.from_matrix(np.eye(2)).operator, 1.0, y, columns)
    assert 0.009 < gain <= np.linalg.norm(y * 2.0**columns) / np.linalg.norm(y)


def test_what_the_circuit_of_b_leaves_out_is_counted():
    A, lost = np.diag([1e6, 1e6, 1e6, 1e-6]), 1e-14
    problem = vq.from_matrix(A, np.diag(A) * [1, 0, 0, lost], equilibrate=True)
    assert dense.state(problem.preparation)[3] == 0
    assert problem.input_error >= lost * problem.sigma


def test_a_saved_problem_proves_and_stops_as_the_first_did(tmp_path):
    A, b = small_x_behind_a_large_y()
    solution = vq.solve(vq.from_matrix(A, b, equilibrate=True), epsilon=0.1)
    assert solution.certified and solution.problem.scaling.gain < 1e-3
    solution.save(tmp_path / "run.h5")
    again = vq.Cost(vq.load(tmp_path / "run.h5").problem, solution.ansatz)
    assert again.epsilon_bound(solution.parameters) == solution.epsilon_bound
    assert solution.history.bound[-1] == pytest.approx(solution.epsilon_bound, rel=0.1)


@pytest.mark.parametrize("init", ["near-b", "classical"])
def test_with_scaled_columns_the_state_is_y_and_the_result_says_so(init, tmp_path, caplog):
    A, b = mixed_units(3, columns=9)
    vq.solve(vq.from_matrix(A, b), epsilon=1e-3, init=init).save(tmp_path / "run.h5")
    solution, x = vq.load(tmp_path / "run.h5"), exact_solution(A, b)
    assert_solved(solution, x)
    y = x / 2.0**solution.problem.scaling.columns
    assert dense.trace_distance(solution.state(), y) <= solution.epsilon_bound
    assert dense.trace_distance(x, y) > 0.1
    assert any("encodes y, not x" in note for note in solution.problem.notes)
    assert solution.message.count("encodes y, not x") == 1
    found = solution.expectation("Z0")
    assert abs(found - y @ (y * [1, 1, -1, -1]) / (y @ y)) <= found.error
    assert "This expectation value is y's" in caplog.text


def test_a_small_x_behind_a_large_y_is_not_certified_by_the_error_of_y():
    A, b = small_x_behind_a_large_y()
    for init in ("near-b", "classical"):
        solution = vq.solve(vq.from_matrix(A, b, equilibrate=True), epsilon=0.01, init=init)
        assert_solved(solution, exact_solution(A, b))


def test_the_rows_alone_are_scaled_on_request():
    A, b = mixed_units(3, columns=3)
    solution = vq.solve(vq.from_matrix(A, b, equilibrate=True, scale_columns=False), epsilon=0.01)
    assert not solution.problem.scaling.columns.any() and "encodes" not in solution.message
    assert dense.trace_distance(solution.state(), exact_solution(A, b)) <= solution.epsilon_bound


def test_a_matrix_that_can_be_solved_as_given_is_left_alone():
    assert vq.from_matrix(*bar(1e6)).scaling is None


@pytest.mark.parametrize(
    ("penalty", "why"), [(1e6, "stalled"), (1e10, "would stall"), (1e20, "ill-conditioned")]
)
def test_the_command_turns_to_equilibration_and_says_so(tmp_path, penalty, why):
    result = run_here(*written(tmp_path, *bar(penalty)))
    report, exact = json.loads(result.out), np.arange(8) + 1 / penalty
    assert (result.code, report["certified"], report["equilibrated"]) == (0, True, True)
    assert np.linalg.norm(report["x_real"] - exact) <= 1e-3 * np.linalg.norm(exact)
    assert why in " ".join(report["notes"]) and "still encodes x" in " ".join(report["notes"])
    assert report["row_exponents"][0] < -15 and not any(report["column_exponents"])


@pytest.fixture
def hasty(tmp_path):
    return *written(tmp_path, *bar(1e6)), "--patience", 20


def test_both_runs_are_counted_and_share_the_budget(hasty, tmp_path):
    first, second = (
        json.loads(run_here(*hasty, flag).out) for flag in ("--no-equilibrate", "--equilibrate")
    )
    both = json.loads(run_here(*hasty, "-o", tmp_path / "run.h5").out)
    assert (first["status"], first["equilibrated"], both["certified"]) == ("stalled", False, True)
    for count in ("evaluations", "calls", "iterations"):
        assert both[count] == first[count] + second[count]
    saved = vq.load(tmp_path / "run.h5")
    assert saved.crossings[0].evaluations == saved.history.evaluations[-1] == both["evaluations"]
    most = first["evaluations"] + second["evaluations"] // 2
    short = json.loads(run_here(*hasty, "--max-evaluations", most).out)
    assert short["status"] == "budget" and first["evaluations"] < short["evaluations"] <= most


def test_the_equilibrated_run_resumes_and_goes_on(hasty, tmp_path):
    whole = json.loads(run_here(*hasty, "-o", tmp_path / "run.h5").out)
    saving = (*hasty, "--checkpoint", tmp_path / "ckpt")
    assert run_here(*saving, "--max-iterations", whole["iterations"] - 2).code == 1
    assert (tmp_path / "ckpt.equilibrated").exists()
    assert json.loads(run_here(*saving).out)["parameters"] == whole["parameters"]
    again = json.loads(run_here(*hasty, "--init", tmp_path / "run.h5").out)
    assert again["certified"] and again["equilibrated"] and again["calls"] == 1


def test_a_stall_with_another_cause_is_not_equilibrated(tmp_path):
    arguments = written(tmp_path, tridiagonal(8, 2, -1), np.eye(8)[0])
    report = json.loads(run_here(*arguments, "--ansatz", "product").out)
    assert (report["status"], report["equilibrated"]) == ("stalled", False)


def test_ill_conditioned_is_not_singular():
    hilbert = 1 / (1 + np.add.outer(np.arange(16.0), np.arange(16.0)))
    for A, options in ((hilbert, {}), (bar(1e20)[0], {"equilibrate": False})):
        with pytest.raises(vq.InputError, match="ill-conditioned") as refusal:
            vq.from_matrix(A, **options)
        assert "singular" not in str(refusal.value) and "quilibrat" in str(refusal.value)
    with pytest.raises(vq.InputError, match="is singular"):
        vq.from_matrix(bar(0)[0] * 2.0 ** np.arange(0, 80, 10))


@given(seeds, st.integers(2, 7), st.booleans())
def test_one_bit_tells_singular_from_invertible(seed, size, real):
    rng = np.random.default_rng(seed)
    left, right = (np.tril(np.rint(3 * normal(rng, (size, size), real)), -1) for _ in range(2))
    singular = (left + np.eye(size)) @ np.diag([1] * (size - 1) + [0]) @ (right + np.eye(size)).T
    nudged = singular.copy()
    nudged[-1, -1] += np.spacing(abs(nudged[-1, -1].real) + 1)
    assert is_singular(sp.csr_array(singular)) and not is_singular(sp.csr_array(nudged))


@pytest.mark.parametrize(
    ("A", "options", "cause"),
    [
        (np.eye(2), {"sigma": 0.5}, "sigma"),
        (np.eye(2), {"b": vq.Circuit(1, [vq.Gate("H", 0)])}, "give its entries"),
        (vq.PauliSum(1, [(1, "X0")]), {}, "goes with a matrix"),
    ],
)
def test_what_equilibration_does_not_go_with(A, options, cause):
    with pytest.raises(vq.InputError, match=cause):
        vq.from_matrix(A, equilibrate=True, **options)
