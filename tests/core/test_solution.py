import dataclasses
import shutil
from pathlib import Path

import h5py
import numpy as np
import pytest
from numpy.testing import assert_allclose
from scipy.stats import chisquare

import vqls_mps as vq

from .. import dense

FORMATS = Path(__file__).parent.parent / "formats"


@pytest.fixture(scope="module")
def solution():
    problem = dense.random_problem(np.random.default_rng(8), 4, False, scale=3.0)
    return vq.solve(problem, vq.complex_layered_ansatz(4, 3), epsilon=1e-3, milestones=[0.1])


@pytest.fixture(scope="module")
def x(solution):
    return dense.state(solution.ansatz, solution.parameters)


@pytest.fixture(scope="module")
def exact(solution):
    return np.linalg.solve(
        dense.matrix(solution.problem), dense.state(solution.problem.preparation)
    )


@pytest.mark.parametrize(
    ("observable", "matrix"),
    [
        ("Z0 Z1", dense.word("ZZII")),
        ("Y3 X1", dense.word("IXIY")),
        (vq.PauliSum(4, [(2, "X0"), (-3, "Y2")]), 2 * dense.word("XIII") - 3 * dense.word("IIYI")),
    ],
)
def test_the_error_bar_of_an_expectation_covers_the_truth(solution, x, exact, observable, matrix):
    found = solution.expectation(observable)
    assert found == pytest.approx(np.vdot(x, matrix @ x).real, abs=1e-13)
    truth = np.vdot(exact, matrix @ exact).real / np.vdot(exact, exact).real
    assert abs(found - truth) <= found.error <= 0.01


def test_amplitudes_and_vectors(solution, x, exact):
    assert_allclose([solution.amplitude(k) for k in range(16)], x, atol=1e-14)
    assert solution.amplitude("1000") == solution.amplitude([1, 0, 0, 0]) == solution.amplitude(8)
    assert np.exp(solution.amplitude(3, log=True)) == pytest.approx(x[3])
    assert_allclose(solution.to_quimb().to_dense().ravel(), x, atol=1e-14)
    assert_allclose(solution.vector(), exact, atol=3e-3 * np.linalg.norm(exact))


def test_samples_follow_the_born_rule(solution, x):
    bits = solution.sample(50_000, seed=0)
    counts = np.bincount(bits @ [8, 4, 2, 1], minlength=16)
    assert chisquare(counts, 50_000 * abs(x) ** 2).pvalue > 1e-3
    assert np.array_equal(bits, solution.sample(50_000, seed=0))


def test_a_saved_solution_comes_back_whole(solution, tmp_path):
    solution.save(tmp_path / "run.h5")
    loaded = vq.load(tmp_path / "run.h5")
    for field in dataclasses.fields(solution):
        if field.name not in ("problem", "ansatz", "history"):
            np.testing.assert_equal(getattr(loaded, field.name), getattr(solution, field.name))
    np.testing.assert_equal(vars(loaded.history), vars(solution.history))
    assert np.array_equal(loaded.vector(), solution.vector())
    assert loaded.problem.spectrum == solution.problem.spectrum


def test_a_failed_save_leaves_the_old_file(solution, tmp_path, monkeypatch):
    path = tmp_path / "run.h5"
    path.write_text("earlier")

    def full(*_):
        raise OSError(28, "No space left on device")

    monkeypatch.setattr("os.fsync", full)
    with pytest.raises(OSError, match="No space"):
        solution.save(path)
    assert [file.read_text() for file in tmp_path.iterdir()] == ["earlier"]


def test_files_that_cannot_be_loaded_say_why(solution, tmp_path):
    path = tmp_path / "run.h5"
    with pytest.raises(vq.InputError, match="does not exist"):
        vq.load(path)
    solution.save(path)
    with h5py.File(path, "r+") as file:
        file.attrs["version"] = 99
    with pytest.raises(vq.InputError, match="version 99"):
        vq.load(path)
    path.write_bytes(path.read_bytes()[:2000])
    with pytest.raises(vq.InputError, match="damaged"):
        vq.load(path)
    with pytest.raises(vq.InputError, match="not a vqls-mps solution"):
        vq.load(FORMATS / "checkpoint-v1.h5")


def test_a_version_1_solution_opens_whole():
    loaded = vq.load(FORMATS / "solution-v1.h5")
    problem, ansatz, theta = loaded.problem, loaded.ansatz, loaded.parameters
    assert (loaded.status, loaded.epsilon, loaded.seed, problem.n) == ("certified", 0.05, 7, 3)
    assert_allclose(dense.matrix(problem), dense.matrix(vq.ising(3, 5)), atol=1e-15)
    assert (
        loaded.cost == loaded.history.cost[-1] == pytest.approx(dense.cost(problem, ansatz, theta))
    )
    assert vq.Cost(problem, ansatz).epsilon_bound(theta) == pytest.approx(loaded.epsilon_bound)
    assert [(row.epsilon, row.reached) for row in loaded.crossings] == [(0.2, True), (0.05, True)]
    assert loaded.sigma_source == "structure" and "numpy" in loaded.versions


def test_a_version_1_checkpoint_resumes(tmp_path):
    path, seen = shutil.copy(FORMATS / "checkpoint-v1.h5", tmp_path), []
    problem, ansatz = vq.ising(3, 5), vq.layered_ansatz(3, 1)
    resumed = vq.solve(problem, ansatz, epsilon=0.02, checkpoint=path, callback=seen.append)
    assert seen[0].iterations == 3 and resumed.certified
    assert resumed.history.calls[0] == 1
