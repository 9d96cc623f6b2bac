"""`vqls show`, x as a file, and our own files given to the wrong command."""

import json
import os
import shutil
from pathlib import Path

import numpy as np
import pytest
from matplotlib.figure import Figure

import vqls_mps as vq
from vqls_mps.rigetti import PyQuil, load_quil

from .. import dense
from ..commands import run_here

FORMATS = Path(__file__).parents[1] / "formats"
A, B = np.array([[2, 1j, 0], [0, 3, 1], [1, 0, 4]]), np.array([1, -2, 0.5])


@pytest.fixture(scope="module")
def solutions():
    return {
        "chain": vq.solve(vq.ising(6, 5, field=0.3), vq.layered_ansatz(6, 2), epsilon=0.1),
        "matrix": vq.solve(vq.from_matrix(A, B, name="<b>$_$"), epsilon=1e-6),
    }


@pytest.fixture(autouse=True)
def folder(solutions, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    for name, solution in solutions.items():
        solution.save(f"{name}.h5")


def refusal(*arguments):
    result = run_here(*arguments)
    assert (result.code, result.out, result.err.count("\n")) == (2, "", 1)
    return result.err


def test_the_result_and_its_counts(solutions):
    solution, report = solutions["chain"], json.loads(run_here("show", "chain.h5", "--json").out)
    assert report["parameters"] == solution.parameters.tolist()
    assert (report["epsilon_bound"], report["problem"]) == (solution.epsilon_bound, "ising")
    counts = [report[key] for key in ("gates", "two_qubit_gates", "depth", "two_qubit_depth")]
    assert counts == [6 + 2 * 15, 2 * 5, 1 + 2 * 4, 2 * 2]
    text = run_here("show", "chain.h5").out
    assert "36 gates, depth 9; 10 two-qubit gates, depth 4" in text and solution.message in text
    assert f"{report['workload']['circuits']} circuits" in text


@pytest.mark.parametrize("method", ["pauli", "hadamard"])
def test_the_workload_is_that_of_the_quil_programs(solutions, method):
    solution, flags = solutions["chain"], ("--method", method, "--shots", 50_000, "--json")
    found = json.loads(run_here("show", "chain.h5", *flags).out)["workload"]
    wanted = PyQuil(method=method, shots=50_000).workload(solution.problem, solution.ansatz)
    assert found == {"cost": "local", "method": method, **wanted._asdict()}


def test_a_workload_that_cannot_be_counted_does_not_cost_the_rest():
    vq.solve(vq.ising(30, 5), "product", cost="global", max_iterations=1).save("wide.h5")
    assert "by the hadamard method" in run_here("show", "wide.h5").out
    result = run_here("show", "wide.h5", "--method", "pauli")
    assert result.code == 0 and "30 gates" in result.out and "not counted. The" in result.out


@pytest.mark.parametrize("path", sorted(FORMATS.glob("solution-*.h5")), ids=lambda path: path.stem)
def test_released_solutions_are_shown(path):
    result = run_here("show", path, "--json", "--method", "none", "--qasm", "c.qasm")
    assert json.loads(result.out)["status"] == vq.load(path).status


@pytest.mark.parametrize("version", [2, 3])
def test_the_exported_circuits_prepare_the_solution(version):
    flags = ("--qasm", "c.qasm", "--qasm-version", version, "--quil", "c.quil", "--draw")
    result = run_here("show", "matrix.h5", *flags)
    assert result.code == 0 and "q1 ─" in result.out
    assert f"OPENQASM {version}" in Path("c.qasm").read_text()
    for circuit in (vq.load_qasm("c.qasm"), load_quil("c.quil")):
        assert dense.trace_distance(dense.state(circuit)[:3], np.linalg.solve(A, B)) < 1e-6


def test_x_is_written_with_every_digit(solutions):
    x = solutions["matrix"].vector()
    for name in ("x.npy", "x.csv"):
        assert run_here("show", "matrix.h5", "--save-x", name).code == 0
    assert np.array_equal(np.load("x.npy"), x) and x == pytest.approx(np.linalg.solve(A, B), 1e-4)
    assert np.array_equal(np.loadtxt("x.csv", delimiter=",", skiprows=1) @ [1, 1j], x)
    result = run_here("solve", "ising", "-n", 3, "--kappa", 5, "--save-x", "x.txt", "-o", "run.h5")
    assert result.code == 0 and np.array_equal(np.loadtxt("x.txt"), vq.load("run.h5").vector())


def test_a_pipe_is_written_to_and_not_replaced():
    os.mkfifo("pipe")
    reader = os.open("pipe", os.O_RDONLY | os.O_NONBLOCK)
    try:
        assert run_here("show", "matrix.h5", "--qasm", "pipe").code == 0
        assert os.read(reader, 8) == b"OPENQASM" and Path("pipe").is_fifo()
    finally:
        os.close(reader)


@pytest.mark.parametrize(
    ("arguments", "cause"),
    [
        ("show absent.h5", "does not exist"),
        ("show A.csv", "no saved solution"),
        ("show .", "directory"),
        ("show chain.h5 --plot figure.xyz", "png"),
        ("show chain.h5 --qasm chain.h5", "overwritten"),
        ("show chain.h5 --qasm c.txt --quil c.txt", "twice"),
        ("show chain.h5 --quil matrix.h5", "left alone"),
        ("show chain.h5 --quil missing/c.quil", "folder"),
        ("show chain.h5 --qasm c.qasm --save-x x.xlsx", ".npy"),
        ("solve A.csv --save-x A.csv", "overwritten"),
        ("solve A.csv --save-x x.mat", ".npy"),
        ("solve ising -n 40 --kappa 5 --save-x x.npy", "26 qubits"),
    ],
)
def test_bad_input_leaves_the_files_as_they_are(arguments, cause):
    Path("A.csv").write_text("2,0\n0,1\n")
    before = {path: path.read_bytes() for path in Path().iterdir()}
    assert cause in refusal(*arguments.split())
    assert {path: path.read_bytes() for path in Path().iterdir()} == before


@pytest.mark.parametrize(
    ("name", "commands", "right"),
    [
        ("solution-v1.h5", ["solve", "validate", "status", "export", "sweep"], "vqls show ours"),
        ("results-v2.h5", ["solve", "show", "sweep"], "vqls status ours"),
        ("checkpoint-v1.h5", ["solve", "show", "status"], "--checkpoint ours"),
        ("study-v1.toml", ["solve", "show", "status"], "vqls sweep ours"),
        ("measurements-v1.jsonl", ["solve", "show"], "--record ours"),
        ("results-v2.part", ["show", "status"], "vqls status"),
    ],
)
def test_the_wrong_command_names_the_right_one(name, commands, right):
    path = shutil.copy(FORMATS / name, f"ours{Path(name).suffix}")
    for command in commands:
        assert right in refusal(command, path), command


def test_a_picture_is_written():
    assert run_here("show", "matrix.h5", "--plot", "figure.png").code == 0
    assert Path("figure.png").read_bytes().startswith(b"\x89PNG")


def test_a_chain_is_drawn_by_its_observables(solutions):
    solution = solutions["chain"]
    history, state = solution.plot(Figure()).axes
    assert np.array_equal(history.lines[0].get_ydata()[:-1], solution.history.cost)
    psi = dense.state(solution.ansatz, solution.parameters).real.reshape((2,) * 6)
    halves = [np.moveaxis(psi, q, 0).reshape(2, -1) for q in range(6)]
    assert state.lines[0].get_ydata() == pytest.approx([2 * a @ b for a, b in halves])
    assert state.lines[1].get_ydata() == pytest.approx([a @ a - b @ b for a, b in halves])


def test_a_vector_is_drawn_as_a_curve(solutions):
    real, imaginary = solutions["matrix"].plot(Figure()).axes[1].lines[:2]
    x = real.get_ydata() + 1j * imaginary.get_ydata()
    assert x == pytest.approx(np.linalg.solve(A, B), 1e-4)


def test_a_grid_is_drawn_as_an_image_and_a_large_one_coarsely(monkeypatch):
    problem = vq.laplacian(6, dimensions=2)
    solution = vq.solve(problem, vq.layered_ansatz(6, 2), init="random", max_iterations=1)
    x = solution.vector().reshape(8, 8)
    assert np.array_equal(solution.plot(Figure()).axes[1].images[0].get_array(), x)
    monkeypatch.setattr("vqls_mps.training.plots._VECTOR_QUBITS", 4)
    monkeypatch.setattr("vqls_mps.training.plots._COARSE_QUBITS", 4)
    coarse, x = np.asarray(solution.plot(Figure()).axes[1].images[0].get_array()), x[::2, ::2]
    assert coarse == pytest.approx(x / x.flat[np.abs(x).argmax()])
