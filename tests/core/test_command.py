import json
import os
import signal
import subprocess
import sys

import pytest

import vqls_mps as vq

from ..commands import HEED_CTRL_C, command_line, run_here

SMALL = ["solve", "ising", "-n", "4", "--kappa", "5"]


def test_the_demo_is_certified_and_saved(tmp_path):
    demo = "solve ising -n 50 --kappa 60 --epsilon 0.01 --json --output"
    result = run_here(*demo.split(), tmp_path / "run.h5")
    report, saved = json.loads(result.out), vq.load(tmp_path / "run.h5")
    assert result.code == 0 and "iteration 1 " in result.err
    assert (report["status"], report["certified"], report["engine"]) == ("certified", True, "mps")
    for key in ("epsilon_bound", "cost", "evaluations", "seconds"):
        assert report[key] == getattr(saved, key)
    assert report["parameters"] == saved.parameters.tolist() and len(saved.parameters) == 442
    assert saved.true_error() < saved.epsilon_bound <= 0.01


def test_an_uncertified_result_is_given_with_exit_code_1():
    result = run_here(*SMALL, "--max-iterations", 1)
    assert result.code == 1 and "error bound" in result.out and "max_iterations" in result.out


@pytest.mark.parametrize(
    ("arguments", "cause"),
    [
        ("solve ising -n 4 --kappa 0.5", "kappa"),
        ("solve ising -n 4 --kappa 5 --epsilon 2", "epsilon"),
        ("solve ising -n 4 --kappa 5 --cost lokal", "Did you mean 'local'"),
        ("solve ising -n 50 --kappa 5 --layers 30", "bond dimension"),
        ("solve ising -n four --kappa 5", "four"),
        ("solve ising -n 4 --kappa 5 --ansatz product --layers 2", "no layers"),
        ("solve ising -n 4 --kappa 5 --mixer sum", "qaoa"),
        ("solve ising -n 4 --kappa 5 -o missing/run.h5", "folder"),
        ("solve ising -n 4 --kapa 5", "--kappa"),
        ("resolve", "resolve"),
    ],
)
def test_bad_input_is_one_line_and_exit_code_2(arguments, cause):
    result = run_here(*arguments.split())
    assert (result.code, result.out, result.err.count("\n")) == (2, "", 1)
    assert cause in result.err


def test_only_a_solution_is_overwritten(tmp_path):
    path = tmp_path / "notes.txt"
    path.write_text("mine")
    assert run_here(*SMALL, "-o", path).code == 2 and path.read_text() == "mine"
    path.unlink()
    assert [run_here(*SMALL, "--epsilon", e, "-o", path).code for e in (0.2, 0.1)] == [0, 0]
    assert vq.load(path).epsilon == 0.1


@pytest.mark.parametrize(("number", "saved"), [(signal.SIGINT, False), (signal.SIGTERM, True)])
def test_a_signal_gives_the_best_so_far(tmp_path, number, saved):
    endless = "solve ising -n 8 --kappa 200 --epsilon 1e-9 --optimizer line-search --json"
    arguments = [*endless.split(), "--patience", "1000000000"]
    arguments += ["--checkpoint", str(tmp_path / "run.checkpoint")] * saved
    command = command_line(*arguments, first=HEED_CTRL_C)
    pipes = {"stdout": subprocess.PIPE, "stderr": subprocess.PIPE, "text": True}
    with subprocess.Popen(command, **pipes) as process:
        next(line for line in process.stderr if line.startswith("iteration"))
        process.send_signal(number)
        out, _ = process.communicate(timeout=120)
    assert process.returncode == 1 and json.loads(out)["status"] == "interrupted"
    if saved:
        resumed = json.loads(run_here(*arguments, "--max-iterations", 1).out)
        assert resumed["parameters"] == json.loads(out)["parameters"]
        assert resumed["iterations"] == json.loads(out)["iterations"]


@pytest.mark.parametrize("arguments", [["--help"], ["solve", "--help"], ["show", "--help"]])
def test_help_imports_nothing_heavy(arguments):
    result = subprocess.run(
        [sys.executable, "-X", "importtime", "-m", "vqls_mps", *arguments],
        capture_output=True,
        text=True,
        check=True,
        env=os.environ | {"PYTHONIOENCODING": "ascii"},
    )
    imported = {line.split("|")[-1].strip().split(".")[0] for line in result.stderr.splitlines()}
    assert "click" in imported and "Usage: vqls" in result.stdout
    assert not imported & {"numba", "quimb", "matplotlib", "pyquil", "dask"}
    assert "numpy" not in imported or arguments != ["--help"]


@pytest.mark.parametrize("command", ["show", "solve", "validate"])
def test_the_list_of_commands_says_what_their_own_help_does(command):
    summary = run_here(command, "--help").out.splitlines()[2].strip()
    assert summary in run_here("--help").out and summary.endswith(".")


def test_the_help_lists_the_problems_and_then_the_options_in_groups():
    text = run_here("solve", "--help").out
    sections = {part.partition(":")[0]: part for part in text.split("\n\n")}
    assert text.index("\n  ising ") < text.index("\n  laplace ") < text.index("\n  --kappa ")
    for heading, flag in {
        "The problem": "--kappa",
        "A system from a file": "--equilibrate / --no-equilibrate",
        "The goal": "--epsilon",
        "The result": "--save-x",
        "The ansatz": "--layers",
        "Training": "--optimizer",
        "Budgets": "--max-shots",
        "Shots and noise": "--gate-noise",
    }.items():
        assert f"\n  {flag}" in sections[heading]
