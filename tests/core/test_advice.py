"""After a stall, each command that is advised is run, and must get further."""

import json
import shlex
from pathlib import Path

import numpy as np
import pytest

import vqls_mps as vq

from ..commands import run_here

PLUGIN = """
import vqls_mps as vq

@vq.register_problem("chain")
def chain(sites: int, steep: bool = False, strength: float = 0.1) -> vq.Problem:
    return vq.ising(sites, 60 if steep else 5, coupling=strength)
"""


def run(line):
    return json.loads(run_here(*shlex.split(line.removeprefix("vqls ")), "--json").out)


@pytest.fixture(autouse=True)
def files(own_plugins):
    np.savetxt("a bar.txt", np.diag([1e6, 2, 2, 1]) - np.eye(4, k=1) - np.eye(4, k=-1))
    np.savetxt("end.txt", [0, 0, 0, 1])
    Path("complex.txt").write_text("1 1j\n0 2\n")
    Path("shots.txt").write_text("1.0 0.3\n0.3 0.4\n")
    Path("u.quil").write_text("X 0\nX 1\n")
    Path("models.py").write_text(PLUGIN)


BAR = "'a bar.txt' --optimizer bfgs --patience 2 --ansatz layered --epsilon 1e-4"


@pytest.mark.parametrize(
    ("arguments", "cause", "tries"),
    [
        ("ising -n 10 --kappa 60", "plateau", ["growing-staircase", "classical"]),
        (
            "ising -n 24 --kappa 200 --layers 2 --optimizer lbfgs --patience 20",
            "plateau",
            ["growing-staircase", "classical"],
        ),
        ("ising -n 4 --kappa 20 --ansatz product", "degrees of freedom", ["growing"]),
        ("ising -n 4 --kappa 20 --ansatz growing --max-layers 0", "freedom", ["growing"]),
        ("complex.txt --ansatz layered --layers 1", "complex", ["growing"]),
        (f"{BAR} --rhs end.txt --no-equilibrate", "badly scaled", ["--equilibrate"]),
        (f"{BAR} --rhs end.txt --sigma 0.1", "without sigma", ["--equilibrate"]),
        (
            "laplace -n 9 --cost global --layers 2 --patience 20",
            "condition",
            ["--cost energy", "classical"],
        ),
        ("ising -n 2 --kappa 5 --epsilon 1e-17", "double precision", ["--epsilon"]),
        ("ising -n 4 --kappa 20 --ansatz product --init classical", "close enough", ["classical"]),
        ("ising -n 4 --kappa 5 --layers 2 --max-bond 1 --patience 3", "Truncation", ["bond 2"]),
        (
            "chain --plugin models.py --set sites=4 --set steep=yes --ansatz product",
            "freedom",
            ["--set sites=4 --set steep=True"],
        ),
    ],
)
def test_the_advised_commands_are_certified(arguments, cause, tries):
    stalled = run(f"solve {arguments}")
    assert stalled["status"] == "stalled" and cause in stalled["message"], stalled["message"]
    for command, words in zip(stalled["commands"], tries, strict=True):
        report = run(command)
        assert words in command and report["certified"], f"{command}: {report['message']}"
        assert report["classical_start"] == ("classical" in command)


def test_more_shots_are_advised_where_they_are_the_cause():
    stalled = run("solve shots.txt --engine emulator --shots 1000 --epsilon 0.05 --layers 0")
    assert stalled["status"] == "stalled" and "Shot noise" in stalled["message"]
    further = run(stalled["commands"][0])
    assert further["status"] == "reached" and further["shots"] > stalled["shots"] > 0


def test_no_command_is_given_that_would_be_refused():
    stalled = run(f"solve {BAR} --rhs u.quil")
    assert "badly scaled" in stalled["message"] and not stalled["equilibrated"]
    assert stalled["commands"] == []


def test_the_text_ends_with_the_commands_and_a_certificate_has_none():
    small = ["solve", "ising", "-n", 4, "--kappa", 20]
    lines = run_here(*small, "--ansatz", "product", "-o", "run.h5").out.splitlines()
    assert lines[-1] == "Try: vqls solve ising -n 4 --kappa 20 --ansatz growing --output run.h5"
    assert "Try" not in run_here(*small, "--ansatz", "growing").out


def test_a_budget_that_ends_a_badly_scaled_run_names_the_scaling():
    solution = vq.solve(vq.read_problem("a bar.txt"), max_iterations=1)
    assert "Raise max_iterations" in solution.message and "equilibrate=True" in solution.message
