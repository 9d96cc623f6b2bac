"""Earlier solutions as starts, and Quil files as circuits."""

import json
from pathlib import Path

import numpy as np
import pytest

import scaling_studies as ss
import vqls_mps as vq
from vqls_mps.rigetti import to_quil

from .. import dense
from ..commands import run_here

PROBLEM = vq.ising(4, 10)
ISING = ("solve", "ising", "-n", 4, "--kappa", 10, "--json")


@pytest.mark.parametrize(
    ("before", "after", "parameters"),
    [
        (vq.layered_ansatz(4, 2), None, 16),
        (vq.layered_ansatz(4, 2), vq.layered_ansatz(4, 2), 16),
        (vq.layered_ansatz(4, 1), "layered", 28),
        (vq.complex_layered_ansatz(4, 1), vq.complex_layered_ansatz(4, 2), 32),
        (vq.layered_ansatz(4, 2), "growing", 16),
        (vq.layered_ansatz(4, 2), "variable", 16),
        ("tied", None, 19),
    ],
)
def test_training_starts_at_the_earlier_state(before, after, parameters):
    earlier = vq.solve(PROBLEM, before, init="random", max_iterations=6)
    start = vq.solve(PROBLEM, after, init=earlier, max_evaluations=1)
    states = [dense.state(s.ansatz, s.parameters) for s in (earlier, start)]
    assert abs(np.vdot(*states)) == pytest.approx(1, abs=1e-6)
    assert start.ansatz.num_parameters == parameters


@pytest.mark.parametrize("problem", [vq.poisson(3, 20), vq.random_problem(3, 10)])
def test_an_ansatz_that_grows_grows_on(problem):
    earlier = vq.solve(problem, max_iterations=2, init="random")
    later = vq.solve(problem, init=earlier, epsilon=1e-4)
    assert later.certified and later.ansatz.num_parameters > earlier.ansatz.num_parameters
    assert later.history.cost[0] == pytest.approx(earlier.cost)


@pytest.mark.parametrize(
    ("problem", "ansatz", "cause"),
    [
        (vq.ising(5, 10), None, "has 4 qubits"),
        (PROBLEM, vq.layered_ansatz(4, 1), "cannot take over"),
        (PROBLEM, "tied", "cannot take over"),
    ],
)
def test_a_solution_that_does_not_fit_is_refused(problem, ansatz, cause):
    with pytest.raises(vq.InputError, match=cause):
        vq.solve(problem, ansatz, init=vq.solve(PROBLEM, layers=2, max_iterations=1))


def test_a_saved_solution_starts_a_command_and_a_study():
    first = json.loads(run_here(*ISING, "--layers", 2, "-o", "run.h5").out)
    second = json.loads(run_here(*ISING, "--init", "run.h5").out)
    assert second["calls"] == 1 and second["parameters"] == first["parameters"]
    assert "x_real" not in second
    assert "does not exist" in run_here(*ISING, "--init", "lost.h5").err
    assert "Did you mean 'random'" in run_here(*ISING, "--init", "randon").err
    study = ss.Study(n=4, kappa=10, init="run.h5", stop="residual")
    results = ss.sweep(study, "r.h5", executor=ss.LocalPool(1))
    assert results.parameters(0).tolist() == first["parameters"]
    run_here(*ISING, "--layers", 2, "--seed", 1, "-o", "run.h5")
    assert study.replace()._points[0].id != study._points[0].id


def test_quil_files_serve_as_the_ansatz_and_as_u():
    pytest.importorskip("pyquil")
    Path("v.quil").write_text(to_quil(vq.layered_ansatz(2, 1)))
    Path("u.quil").write_text("RY(0.4) 0\nCNOT 0 1\n")
    matrix, b = np.diag([1.0, 2, 3, 4]) + 0.3, np.array([np.cos(0.2), 0, 0, np.sin(0.2)])
    np.savetxt("A.txt", matrix)
    files = ("--rhs", "u.quil", "--ansatz", "v.quil", "--epsilon", 1e-4, "--json")
    report = json.loads(run_here("solve", "A.txt", *files).out)
    assert report["ansatz"] == "quil" and len(report["parameters"]) == 4
    assert report["x_real"] == pytest.approx(np.linalg.solve(matrix, b), abs=1e-3)

    study = ss.Study(n=2, kappa=5, rhs="u.quil", ansatz="v.quil", epsilon=1e-4, stop="residual")
    results = ss.sweep(study, "r.h5", executor=ss.LocalPool(1))
    exact = np.linalg.solve(dense.matrix(vq.ising(2, 5)), b)
    found = dense.state(vq.layered_ansatz(2, 1), results.parameters(0))
    assert abs(np.vdot(exact, found)) == pytest.approx(np.linalg.norm(exact), rel=1e-8)

    np.savetxt("A.txt", np.eye(3))
    assert "not a power of two" in run_here("solve", "A.txt", *files).err
    assert "without parameters" in run_here(*ISING, "--rhs", "v.quil").err
    assert "has no layers" in run_here(*ISING, "--ansatz", "v.quil", "--layers", 2).err
