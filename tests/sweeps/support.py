"""What the tests of sweeps share: small studies, drivers as processes, and made-up runs."""

import contextlib
import os
import subprocess
import time
from pathlib import Path

import numpy as np
import psutil

import scaling_studies as ss
from scaling_studies.executors import runner
from scaling_studies.storage import parts
from scaling_studies.storage.store import Store
from scaling_studies.storage.table import Roster, RunTable

from ..commands import command_line

FORMATS = Path(__file__).parents[1] / "formats"

QUICK = """\
n = [3, 4]
kappa = [5, 20]
epsilon = [0.3, 0.05, 1e-5]
layers = 1
runs = 3
init = "random"
optimizer = "lbfgs"
max_iterations = 40
"""

# A run that lasts long enough to be caught at work: ε is out of reach, and so is a stall.
LONG = """\
n = 8
kappa = 20
epsilon = [0.5, 1e-5]
layers = 2
runs = 2
init = "random"
optimizer = "line-search"
max_iterations = 4000
patience = 1000000
"""

STARTS = """\
n = [3, 4, 5]
kappa = 5
layers = 1
cost = ["local", "global"]
runs = 3
train = false
"""

MANY = LONG.replace("runs = 2", "runs = 40").replace("= 4000", "= 400")

OWN = """\
problem = "A.csv"
rhs = "b.csv"
epsilon = [0.1, 0.001]
runs = 2
"""


def own_system(folder):
    """Write the study `OWN` and its two files, and return A and b."""
    matrix, rhs = 3 * np.eye(4) - np.eye(4, k=1) - np.eye(4, k=-1), np.array([1.0, -2, 0.5, 3])
    folder.mkdir()
    np.savetxt(folder / "A.csv", matrix, delimiter=",")
    np.savetxt(folder / "b.csv", rhs)
    (folder / "study.toml").write_text(OWN)
    return matrix, rhs


def numbers(results):
    """Everything about the runs that must not depend on where or how they ran."""
    table = results.crossings if len(results.crossings["row"]) else results.runs
    # NaN, which stands for what was not measured, would differ from itself.
    columns = {k: np.where(c == c, c, None).tolist() for k, c in table.items() if k != "seconds"}
    angles = [results.parameters(i).tolist() for i in range(len(results))]
    costs = [results.history(i)["cost"].tolist() for i in range(len(results))]
    return columns, angles, costs


def wait_until(condition, what, seconds=180):
    deadline = time.monotonic() + seconds
    while not (value := condition()):
        assert time.monotonic() < deadline, f"Timed out waiting for {what}"
        time.sleep(0.02)
    return value


def alive(process):
    try:
        return process.is_running() and process.status() != psutil.STATUS_ZOMBIE
    except psutil.NoSuchProcess:
        return False


@contextlib.contextmanager
def driver(folder, text, *options, first="pass", **popen):
    """`vqls sweep` on `text`, as a process that writes to folder/r.h5."""
    study = folder / "study.toml"
    if not study.exists():
        study.write_text(text)
    command = command_line("sweep", study, "-o", folder / "r.h5", *options, first=first)
    pipes = {"stdout": subprocess.PIPE, "stderr": subprocess.PIPE, "text": True}
    with subprocess.Popen(command, **pipes, **popen) as process:
        try:
            yield process
        finally:
            process.kill()


def workers_of(process, count):
    def started():
        children = psutil.Process(process.pid).children()
        return children if len(children) >= count else None

    return wait_until(started, "the workers to start")


def stored_ids(output):
    """The id of each run in each part, so that a run that was computed twice shows twice."""
    tables = parts.read_tables(Store(output).part_paths())
    return [f"{run['point']}-{run['run']}" for table in tables for run in table.runs]


def checkpoints(output):
    return list(Store(output).checkpoints.glob("[0-9a-f]*"))


def patched_solve(folder, body):
    """An environment whose processes run `body` at the start of each `Settings.solve`."""
    folder.mkdir()
    (folder / "sitecustomize.py").write_text(
        "import os, pathlib, vqls_mps\n"
        "solve = vqls_mps.Settings.solve\n"
        "def patched(self, **options):\n"
        f"    {body}\n"
        "    return solve(self, **options)\n"
        "vqls_mps.Settings.solve = patched\n"
    )
    paths = filter(None, [str(folder), os.environ.get("PYTHONPATH")])
    return os.environ | {"PYTHONPATH": os.pathsep.join(paths)}


def record(run, times, spent=1000):
    """A made-up run that reached each ε after these evaluations; None is never."""
    counts = [spent if time is None else time for time in times]
    outcome = runner.failure(run, "").outcome | {
        "status": "budget" if times[-1] is None else "certified",
        "evaluations": counts[-1],
        "best_cost": 1e-3,
        "epsilon_bound": 0.2,
        "rule_epsilon": 0.3,
    }
    crossings = [
        (epsilon, time is not None, count, 2 * count, count // 2, count / 100, 0)
        for epsilon, time, count in zip(run.point.epsilons, times, counts, strict=True)
    ]
    random = np.random.default_rng(run.seed)
    history = np.sort(random.random((2 + run.number % 3, 6)), axis=0)
    return parts.FinishedRun(run, outcome, crossings, random.random(1 + run.number % 5), history)


def made_up(output, study, make):
    """The results of `study`, with `make(run)` as each record; None leaves a run missing."""
    store = Store(output)
    store.prepare({})
    records = [made for run in study._runs() if (made := make(run)) is not None]
    for start in range(0, len(records), 50):
        store.add(parts.encode(records[start : start + 50], {"numpy": "2"}), [])
    points = {point.id: point for point in study._points}
    store.consolidate(
        study=RunTable(Roster((study.text,), dict.fromkeys(points, study._repeats)), points)
    )
    return ss.load(output)
