"""Plugins on the command line."""

import json
import re
from pathlib import Path

import pytest

import vqls_mps as vq

from ..commands import run_here
from ..plugins import MODELS, forget_plugins, write_models

CHAIN = ("solve", "chain", "-n", 2, "--plugin", "own/models.py")


@pytest.fixture(autouse=True)
def models(tmp_path):
    return write_models(tmp_path / "own")


def test_set_reaches_each_family_and_the_solution_opens_without_them(models, tmp_path):
    models.write_text(MODELS.replace("    import offsets", "    print('hello'); import offsets"))
    values = ["tilt=-0.2", "turned=true", "pace=0.25", "max-iterations=2"]
    options = [word for value in values for word in ("--set", value)]
    result = run_here(*CHAIN, "--optimizer", "downhill", *options, "--json", "-o", "run.h5")
    report = json.loads(result.out)
    assert (report["ansatz"], report["optimizer"], report["iterations"]) == (
        "column",
        "downhill",
        2,
    )
    same = {"tilt": -0.2, "turned": True, "pace": 0.25, "max_iterations": 2}
    assert (
        vq.Settings(problem="chain", n=2, optimizer="downhill", **same).solve().cost
        == report["cost"]
    )
    forget_plugins(tmp_path)
    solution = vq.load("run.h5")
    assert (
        solution.ansatz.gates[0].angle == 0.5
        and solution.problem.operator.coefficients[-1] == -0.05
    )
    assert solution.true_error() <= solution.epsilon_bound


def test_the_help_lists_a_plugin_with_its_options():
    text = " ".join(run_here("solve", "--plugin", "own/models.py", "--help").out.split())
    assert "chain A tilted chain. [n, tilt=0.1 (The weight of each ZZ)]" in text
    assert "downhill [pace=0.5]" in text


@pytest.mark.parametrize(
    ("arguments", "cause"),
    [
        ("--set tilt", "like rate=0.1"),
        ("--set tilt=much", "tilt must be a finite real number, not 'much'"),
        ("--set turned=maybe", "True or False"),
        ("--set tlit=1", "Did you mean 'tilt'"),
        ("--set n=3", "n is given twice"),
        ("--set pace=1", "goes with the downhill optimizer"),
        ("--set qpu=Ankaa-3", "Unknown option 'qpu'"),
        ("--kappa 5", "the chain problem has no kappa"),
        ("--plugin lost.py", "Cannot read"),
        ("--plugin lost", "No module named 'lost'"),
    ],
)
def test_bad_input_is_one_line(arguments, cause):
    result = run_here(*CHAIN, *arguments.split())
    assert (result.code, result.out, result.err.count("\n")) == (2, "", 1)
    assert cause in result.err


def test_a_name_alone_loads_nothing():
    Path("chain.py").write_text("raise SystemExit('ran')")
    result = run_here("solve", "chain", "-n", 2)
    assert result.code == 2 and "--plugin" in result.err and "ran" not in result.err.split()


@pytest.mark.parametrize(
    ("file", "old", "new", "message"),
    [
        ("models.py", "def column(", "def column((", r"models.py, line 17\): SyntaxError"),
        ("models.py", "from weights", "from wieghts", r"models.py, line 2\): ModuleNotFoundError"),
        ("models.py", '"Z0 Z1"', '"Z0 Z9"', r"the chain problem \(\S+models.py, line 14\)"),
        ("models.py", "    return vq.Circuit", "    vq.Circuit", "line 16. must return a Circuit"),
        ("models.py", "- pace *", "- paec *", r"optimizer \(\S+models.py, line 24\): NameError"),
        ("weights.py", "0.1", "1 / 0", r"weights.py, line 2; from \S+models.py, line 13\): Zero"),
        ("weights.py", "0.1", "exit(0)", r"weights.py, line 2; .*SystemExit"),
    ],
)
def test_an_error_in_a_plugin_shows_its_file_and_line(file, old, new, message):
    path = Path("own", file)
    path.write_text(path.read_text().replace(old, new))
    result = run_here(*CHAIN, "--optimizer", "downhill")
    assert (result.code, result.out, result.err.count("\n")) == (2, "", 1)
    assert re.search(message, result.err)


def test_validate_takes_a_plugin():
    pytest.importorskip("pyquil")
    assert run_here("validate", *CHAIN[1:], "--set", "tilt=0.3", "--no-sampling").code == 0
    assert "not an option" in run_here("validate", *CHAIN[1:], "--set", "epsilon=0.3").err
