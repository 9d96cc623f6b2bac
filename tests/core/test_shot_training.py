"""Training on shots: their count, their limits, and what may be claimed from them."""

import re
import shutil
from pathlib import Path

import numpy as np
import pytest

import vqls_mps as vq
from tests import dense

from .gaussian import Gaussian

FORMATS = Path(__file__).parents[1] / "formats"
#: κ = 28, so that ε = 0.1 takes a cost of 1e-5.
MATRIX = [
    [1.27, 1.08, 0.58, 0.87],
    [1.08, 1.83, 1.54, 0.76],
    [0.58, 1.54, 1.63, 0.73],
    [0.87, 0.76, 0.73, 0.35],
]
RHS = [0.86, 0.54, 0.30, 0.42]


@pytest.fixture(scope="module")
def problem():
    return vq.from_matrix(MATRIX, RHS)


def error_of(solution, theta=None):
    theta = solution.parameters if theta is None else theta
    return dense.true_error(solution.problem, solution.ansatz, theta)


def test_an_ill_conditioned_system_is_solved_on_the_emulator(problem):
    solution = vq.solve(problem, engine=vq.Emulator(shots=10**10), epsilon=0.1)
    assert (solution.status, solution.optimizer) == ("reached", "shot-bfgs")
    assert solution.confidence == 0.95 and not solution.certified
    assert error_of(solution) <= solution.epsilon_bound <= 0.1
    assert solution.vector() == pytest.approx(np.linalg.solve(MATRIX, RHS), abs=0.07)
    assert solution.shots < 0.1 * solution.evaluations * 10**10


@pytest.mark.parametrize("optimizer", ["auto", "bfgs", "spsa", "Powell"])
@pytest.mark.parametrize("stop", ["residual", "paper", "true-error"])
def test_every_shot_is_counted_and_none_exceeds_the_options(problem, optimizer, stop):
    engine, seen = Gaussian(10**9, 10**10), []
    options = {"optimizer": optimizer, "stop": stop, "epsilon": 0.1, "milestones": [0.9]}
    solution = vq.solve(
        problem,
        engine=engine,
        max_evaluations=600,
        callback=lambda at: seen.append(at.shots == engine.drawn),
        **options,
    )
    assert solution.shots == engine.drawn and all(seen) and engine.largest <= 10**10
    counts = [crossing.shots for crossing in solution.crossings]
    assert 0 < counts[0] <= counts[1] <= solution.shots
    assert (np.diff(solution.history.shots) > 0).all()


@pytest.mark.parametrize("optimizer", ["auto", "spsa"])
def test_the_budget_holds_with_the_closing_bound(problem, optimizer):
    for budget in np.geomspace(3e6, 1e9, 15).astype(int).tolist():
        engine = Gaussian(10**6 if optimizer == "spsa" else 10**12)
        options = {"optimizer": optimizer, "max_shots": budget, "patience": 10**6}
        solution = vq.solve(problem, engine=engine, epsilon=0.01, **options)
        assert budget / 4 < engine.drawn <= budget
        assert solution.status == "budget" and "Raise max_shots" in solution.message


def test_a_budget_below_one_cost_is_refused(problem):
    with pytest.raises(vq.InputError, match="does not cover one cost"):
        vq.solve(problem, engine=Gaussian(10**4), max_shots=100)


def test_the_shots_rise_as_the_cost_falls(problem):
    seen = []
    solution = vq.solve(problem, engine=Gaussian(10**18), epsilon=0.01, callback=seen.append)
    assert solution.status == "reached" and error_of(solution) <= 0.01
    assert seen[0].shots < 10**6 and solution.shots < 10**16


@pytest.mark.parametrize("optimizer", ["auto", "spsa", "COBYLA"])
def test_progress_shows_no_error_that_the_shots_cannot_support(optimizer):
    """With few shots, a cost near 0 is often estimated at less than 0."""
    problem, ansatz, seen = vq.ising(3, 3), vq.layered_ansatz(3, 1), []
    options = {"optimizer": optimizer, "epsilon": 0.01, "max_iterations": 150, "patience": 150}
    solution = vq.solve(problem, ansatz, engine=Gaussian(10**4), callback=seen.append, **options)
    assert min(at.cost for at in seen) < 0.003  # one standard error
    least = 0.9 * np.sqrt(problem.n * 0.003) / problem.sigma
    assert min(at.bound for at in seen) > least and solution.rule_epsilon > least
    assert all(error_of(solution, at.parameters) <= at.bound for at in seen[::10])


@pytest.mark.parametrize("optimizer", ["auto", "bfgs"])
def test_a_stall_from_shot_noise_says_so_and_its_advice_works(problem, optimizer):
    options = {"epsilon": 0.1, "optimizer": optimizer}
    stalled = vq.solve(problem, engine=Gaussian(10**6), **options)
    assert stalled.status == "stalled" and "Shot noise is the cause" in stalled.message
    assert "layers" not in stalled.message
    advised = int(re.search(r"`shots=(\d+)`", stalled.message)[1])
    assert vq.solve(problem, engine=Gaussian(advised), **options).status == "reached"


def test_a_stall_from_the_ansatz_is_not_put_down_to_shots(problem):
    solution = vq.solve(problem, vq.product_ansatz(2), engine=Gaussian(10**14), epsilon=0.01)
    assert solution.status == "stalled" and "Shot noise" not in solution.message
    exact = vq.solve(problem, vq.product_ansatz(2), init=solution.parameters, epsilon=0.01)
    assert solution.cost == pytest.approx(exact.cost, rel=0.2)


def test_an_ansatz_grows_on_shots():
    problem = vq.from_matrix(2.5 * np.eye(8) - np.eye(8, k=1) - np.eye(8, k=-1), range(1, 9))
    solution = vq.solve(problem, "growing", engine=Gaussian(10**16), epsilon=0.02)
    assert solution.status == "reached" and error_of(solution) <= 0.02


def test_a_classical_start_may_be_measured():
    engine = Gaussian(10**12)
    solution = vq.solve(vq.ising(4, 5), engine=engine, init="classical", epsilon=0.1)
    assert solution.classical_start and solution.shots == engine.drawn
    assert error_of(solution) <= solution.epsilon_bound <= 0.1


def test_a_resumed_run_is_the_same_run_and_its_count_is_saved(problem, tmp_path):
    def run(**options):
        return vq.solve(problem, engine=Gaussian(10**18), epsilon=3e-4, **options)

    whole, path = run(), tmp_path / "checkpoint.h5"
    for iterations in (1, 7, 20, whole.iterations - 2):
        run(max_iterations=iterations, checkpoint=path)
    resumed = run(checkpoint=path)
    assert resumed.parameters.tolist() == whole.parameters.tolist()
    resumed.save(tmp_path / "run.h5")
    assert vq.load(tmp_path / "run.h5").shots == whole.shots > 2**63


def stored(**options):
    """The solve of both stored checkpoints, which are from after its third iteration."""
    return vq.solve(vq.ising(2, 2), vq.layered_ansatz(2, 1), epsilon=0.01, **options)


def test_a_version_1_checkpoint_goes_on_with_spsa(tmp_path):
    pytest.importorskip("pyquil")
    path = shutil.copy(FORMATS / "checkpoint-v1-sampled.h5", tmp_path)
    resumed = stored(engine="pyquil", checkpoint=path, max_iterations=5)
    assert (resumed.optimizer, resumed.evaluations) == ("spsa", 16)
    assert resumed.shots == pytest.approx(18 * 10_000, rel=0.01)


def test_a_version_2_checkpoint_resumes(tmp_path):
    path, seen = shutil.copy(FORMATS / "checkpoint-v2.h5", tmp_path), []
    resumed = stored(engine="emulator", checkpoint=path, max_iterations=5, callback=seen.append)
    assert (resumed.optimizer, seen[0].iterations) == ("shot-bfgs", 4)
    assert 0 < resumed.history.shots[0] < seen[0].shots / 3


def test_a_run_ends_soon_once_its_steps_are_lost_in_shot_noise(problem):
    solution = vq.solve(
        problem, engine=Gaussian(10**4), epsilon=0.1, patience=10**6, max_iterations=2000
    )
    assert solution.status == "stalled" and "Shot noise is the cause" in solution.message
    assert 200 <= solution.iterations < 1000


@pytest.mark.parametrize("gate", [0.0, 0.01])
def test_a_floor_from_gate_noise_is_not_put_down_to_shots(gate):
    engine = vq.Emulator(shots=10**5, noise=vq.Noise(gate=gate), draws="normal")
    options = {"engine": engine, "epsilon": 0.001, "patience": 30}
    solution = vq.solve(vq.ising(2, 2), vq.layered_ansatz(2, 1), **options)
    assert solution.status == "stalled"
    assert ("machine's noise" in solution.message) == (gate > 0)
    assert ("Shot noise" in solution.message) == ("`shots=" in solution.message) == (gate == 0)
