"""Plugins and the options of families in studies."""

import csv
import io
import os
import subprocess
import sys
import threading
from pathlib import Path

import numpy as np
import pytest

import scaling_studies as ss
import vqls_mps as vq
from scaling_studies.executors.runner import Checkpoint, execute
from scaling_studies.studies.plugins import COLUMNS

from ..commands import run_here
from ..plugins import MODELS, STUDY, assert_solved_with, forget_plugins, write_models
from ..sweeps.support import made_up, record

SWEEP = ("sweep", "study.toml", "-o", "r.h5", "--plugin", "own/models.py", "--workers", 1)


@pytest.fixture
def models(tmp_path):
    Path("study.toml").write_text(STUDY)
    return write_models(tmp_path / "own")


def identities(study):
    runs = list(study._runs())
    return [run.id for run in runs], [run.seed for run in runs]


def test_an_edit_is_computed_again_and_results_open_without_the_plugin(models, tmp_path):
    assert run_here(*SWEEP).code == 0
    first = ss.load("r.h5")
    assert_solved_with(first, 0.1)
    assert first.settings(1).solve().parameters.tolist() == first.parameters(1).tolist()
    assert "0 are still to run" in run_here(*SWEEP, "--dry-run").out

    forget_plugins(tmp_path)
    write_models(models.parent, strength=0.2)
    assert run_here(*SWEEP).code == 0
    second = ss.load("r.h5")
    assert_solved_with(second, 0.2)
    assert second.superseded == 2 and second.runs["seed"].tolist() == first.runs["seed"].tolist()
    with pytest.raises(vq.InputError, match="another version of the chain problem"):
        first.settings(0)
    both = ss.curves(ss.summarize(ss.load("r.h5", superseded=True)), "tilt")
    assert len(both) == 2 and all("problem_version" in label for label in both)

    forget_plugins(tmp_path)
    version = second.runs["problem_version"][0]
    for line in (
        f"status r.h5 --where tilt=-0.2 --where turned=false --where problem_version={version}",
        "plot r.h5 -o tilt.png -x tilt",
        "merge r.h5 -o merged.h5",
    ):
        assert run_here(*line.split()).code == 0
    rows = list(csv.DictReader(io.StringIO(run_here("export", "merged.h5").out)))
    assert [(float(row["tilt"]), row["pace"]) for row in rows] == [(-0.2, "0.5"), (0.3, "0.5")]
    with pytest.raises(vq.InputError, match="--plugin"):
        second.settings(0)
    assert "models" not in sys.modules and "weights" not in sys.modules


@pytest.mark.parametrize("file", ["models.py", "weights.py", "offsets.py"])
def test_each_file_of_a_plugin_enters_the_hash_unless_it_is_pinned(models, tmp_path, file):
    def loaded():
        forget_plugins(tmp_path)
        vq.load_plugin(models)
        return ss.Study.load("study.toml")

    def edit():
        with open(models.with_name(file), "a") as text:
            text.write("# a remark\n")

    before = loaded()
    assert identities(loaded()) == identities(before)
    edit()
    ids, seeds = identities(loaded())
    assert set(ids).isdisjoint(identities(before)[0]) and seeds == identities(before)[1]

    text = models.read_text()
    for kind in ("problem", "ansatz", "optimizer"):
        name, version = (before._points[0].settings[kind + end] for end in ("", "_version"))
        text = text.replace(f'{kind}("{name}"', f'{kind}("{name}", version="{version}"')
    models.write_text(text)
    edit()
    assert identities(loaded()) == identities(before)
    models.write_text(text.replace("pace: float = 0.5", "pace: float = 0.4"))
    assert set(identities(loaded())[0]).isdisjoint(identities(before)[0])


def test_the_version_does_not_depend_on_the_folder_or_the_line_ends(models, tmp_path):
    vq.load_plugin(models)
    before = identities(ss.Study.load("study.toml"))
    forget_plugins(tmp_path)
    moved = write_models(tmp_path / "elsewhere")
    moved.write_bytes(MODELS.replace("\n", "\r\n").encode())
    vq.load_plugin(moved)
    assert identities(ss.Study.load("study.toml")) == before


def test_a_library_is_no_part_of_a_plugin_wherever_it_is_installed(models):
    record = models.parent / "weights-1.dist-info" / "RECORD"
    record.parent.mkdir()
    record.write_text("weights.py,,\n")
    vq.load_plugin(models)
    packed = vq.Settings(problem="chain", n=2).families()["problem"].pack()[1]
    assert b"IDENTITY = 1.0" in packed and b"def strength" not in packed


SCRIPT = """\
import dataclasses, functools, sys
import numpy as np
import scaling_studies as ss, vqls_mps as vq
sys.path.append("own")
import weights

IDENTITY, LETTERS = np.array([{identity}]), {{"X0", "X1"}}

@dataclasses.dataclass
class Term:
    word: str

@functools.cache
def terms():
    return [(weights.strength(), Term(word).word) for word in sorted(LETTERS)]

@vq.register_problem("chain")
def chain(tilt: float):
    return vq.Problem(vq.PauliSum(2, [(IDENTITY[0], "I"), *terms(), (tilt / 4, "Z0 Z1")]))

study = ss.Study(problem=chain, tilt=[0.1, 0.2], ansatz=lambda n: vq.product_ansatz(n))
print(study._points[0].id)
if len(sys.argv) > 1:
    ss.sweep(study.replace(max_iterations=3), "r.h5", executor=ss.LocalPool(1))
"""


def test_functions_of_a_script_run_on_the_pool_and_hash_by_what_they_use(models):
    def point(*arguments, identity=1.0, before="", seed="0"):
        Path("script.py").write_text(before + SCRIPT.format(identity=identity))
        command = [sys.executable, "-B", "script.py", *arguments]
        environment = os.environ | {"PYTHONHASHSEED": seed}
        return subprocess.check_output(command, text=True, env=environment)

    first = point("sweep")
    assert_solved_with(ss.load("r.h5"), 0.1)
    assert point(before="unrelated = 1\n\n", seed="3") == first != point(identity=2.0)
    write_models(models.parent, strength=0.2)
    assert point() != first


def test_closures_hash_by_their_values():
    def scaled(kappa):
        return lambda n: vq.ising(n, kappa)

    ids = [identities(ss.Study(problem=scaled(kappa), n=2))[0] for kappa in (3, 3, 4)]
    assert ids[0] == ids[1] != ids[2]
    with pytest.raises(vq.InputError, match="Two functions on the axis problem"):
        ss.Study(problem=[scaled(3), scaled(4)], n=2)
    with pytest.raises(vq.InputError, match=r"Cannot send .* file of its own"):
        ss.Study(problem=scaled(threading.Lock()), n=2)


def in_process(study, run):
    Path("inputs").mkdir(exist_ok=True)
    for name, data in study._inputs.items():
        Path("inputs", name).write_bytes(data)
    return execute(run, Path("inputs"), Checkpoint(60), lambda: False)


def test_a_failed_run_names_the_line_and_changed_code_is_not_run(models):
    models.write_text(MODELS.replace("tilt / 4", "1 / tilt"))
    vq.load_plugin(models)
    study = ss.Study.load("study.toml").replace(tilt=0)
    (run,) = study._runs()
    message = in_process(study, run).outcome["message"]
    assert f"{models}, line 13): ZeroDivisionError" in message
    study._inputs[run.code[0][1]] += b" "
    assert "is damaged" in in_process(study, run).outcome["message"]


def test_a_file_that_is_an_option_counts_by_its_content():
    def diagonal(table: Path):
        return vq.from_matrix(np.diag(np.loadtxt(table)))

    Path("d.txt").write_text("1 2")
    study = ss.Study(problem=diagonal, table="d.txt", stop="residual")
    Path("d.txt").write_text("1 3")
    assert identities(study)[0] != identities(study.replace())[0]
    angle = in_process(study, next(study._runs())).parameters[0]
    assert np.tan(angle / 2) == pytest.approx(1 / 2, abs=0.02)


def test_a_key_goes_to_the_families_that_take_it(models):
    vq.load_plugin(models)
    study = ss.Study(
        problem=["ising", "chain"],
        optimizer=["bfgs", "downhill"],
        n=2,
        kappa=5,
        tilt=[0.1, 0.2],
        pace=[1, 2, 3],
    )
    assert len(study) == (1 + 2) * (1 + 3)
    assert len(ss.Study(n=2, kappa=5, engine=["auto", "pyquil"], shots=[10, 100])) == 3
    for key, cause in [("probability", "not an option"), ("tlit", "Did you mean 'tilt'")]:
        with pytest.raises(vq.InputError, match=cause):
            study.replace(**{key: 1})


def test_a_default_ansatz_from_a_plugin_must_be_named(models):
    vq.load_plugin(models)

    def plain():
        return vq.Problem(vq.ising(2, 3).operator, default_ansatz="column")

    with pytest.raises(vq.InputError, match='Add ansatz = "column"'):
        ss.dry_run(ss.Study(problem=plain))


def test_an_option_cannot_overwrite_a_column():
    def negative(shift: int = 0):
        return vq.ising(2, 3)

    study = ss.Study(problem=negative, shift=[-1, 1])
    results = made_up("r.h5", study, lambda run: record(run, [5]))
    rows = list(csv.DictReader(io.StringIO(run_here("export", "r.h5").out)))
    assert [float(row["shift"]) for row in rows] == [-1, 1]
    summary = run_here("export", "r.h5", "--summary").out.splitlines()[0].split(",")
    assert {*results.crossings, *summary} - {
        *study._points[0].settings,
        "n",
        "kappa",
        "epsilon",
    } <= COLUMNS
    with pytest.raises(vq.InputError, match=r"status is an option .* and a column"):
        ss.Study(problem=lambda status=1: None)


def test_a_file_without_a_suffix_is_found_beside_the_study():
    Path("own").mkdir()
    Path("own/my_matrix").write_text("2 1\n1 3\n")
    assert ss.Study.from_text('problem = "my_matrix"', folder="own")._inputs


def test_a_study_opens_before_its_plugin_is_loaded():
    study = ss.Study.from_text('problem = "later"\nsteps = [1, 2]\noptimizer = "bfgs"\nruns = 3')
    assert study.options["steps"] == [1, 2] and "later" in study.text
    with pytest.raises(vq.MissingPluginError, match="--plugin"):
        len(study)
    vq.register_problem("later")(lambda steps=1: vq.ising(2, 1 + steps))
    assert len(study) == 6
    with pytest.raises(vq.InputError, match="Did you mean 'ising'"):
        ss.Study.from_text('problem = "isign"')
