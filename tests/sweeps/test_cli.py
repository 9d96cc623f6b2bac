import csv
import io
import json
import subprocess
import sys

import numpy as np
import pytest

import scaling_studies as ss
from scaling_studies.cli.executors import _minutes
from scaling_studies.executors import runner
from scaling_studies.storage.store import Store

from ..commands import run_here
from .support import QUICK, made_up, record


def exported(*arguments):
    result = run_here("export", *arguments)
    assert result.code == 0, result.err
    return list(csv.DictReader(io.StringIO(result.out)))


def test_export_has_a_row_for_each_run_and_epsilon(undisturbed):
    rows, columns = exported(undisturbed(QUICK)), ss.load(undisturbed(QUICK)).crossings
    assert list(rows[0])[:6] == ["n", "kappa", "epsilon", "run", "reached", "evaluations"]
    assert len(rows) == 36
    for name in ("n", "epsilon", "reached", "evaluations", "seconds", "seed", "best_cost"):
        assert [float(row[name]) for row in rows] == columns[name].tolist()
    chosen = exported(undisturbed(QUICK), "--where", "n=4", "--where", "epsilon=0.3,1e-5")
    assert chosen == [row for row in rows if row["n"] == "4" and row["epsilon"] != "0.05"]


def test_status_and_summaries_agree_with_the_rows(undisturbed):
    path = undisturbed(QUICK)
    state = json.loads(run_here("status", path, "--json").out, parse_constant=pytest.fail)
    assert (state["planned"], state["finished"], state["complete"]) == (12, 12, True)
    rows, text = exported(path), run_here("status", path).out.splitlines()
    lines = zip(state["summaries"], exported(path, "--summary"), text[2:14], strict=True)
    for summary, summary_row, line in lines:
        own = [r for r in rows if all(float(r[k]) == summary[k] for k in ("n", "kappa", "epsilon"))]
        times = [float(r["evaluations"]) if r["reached"] == "1" else np.inf for r in own]
        assert f" {np.isfinite(times).sum()}/3 " in line
        assert (summary["median"] or np.inf) == np.median(times)
        assert float(summary_row["mean"] or "inf") == pytest.approx(np.mean(times))


def test_readers_see_parts_that_are_not_merged_yet_and_write_nothing(tmp_path):
    study, output = ss.Study(n=4, kappa=[4, 9, 16], runs=2), tmp_path / "r.h5"
    made_up(output, study, lambda run: None)
    assert "0 of 6 runs finished" in run_here("status", output).out
    assert exported(output) == []
    assert run_here("plot", output, "-o", tmp_path / "f.png").code == 2
    before = output.read_bytes()
    recorder = runner.Recorder(Store(output), 60, stop=lambda: False)
    runs = list(study._runs())
    recorder.waiting = [record(run, [int(run.point.settings["kappa"] ** 2)]) for run in runs[:3]]
    recorder.flush()
    report = run_here("status", output, "--fit", "power").out
    assert "3 of 6 runs finished" in report
    assert "exponent 2 ±" in report
    assert len(exported(output)) == 3
    assert run_here("plot", output, "-o", tmp_path / "f.png").code == 0
    assert "3 missing" in run_here("merge", output, f"{output}.parts", "-o", tmp_path / "m.h5").out
    assert output.read_bytes() == before


def test_text_stays_text_in_csv(tmp_path):
    message = '=HYPERLINK("x"), 1'
    made_up(tmp_path / "r.h5", ss.Study(n=4, kappa=5), lambda run: runner.failure(run, message))
    assert exported(tmp_path / "r.h5")[0]["message"] == "'" + message


@pytest.mark.parametrize(
    ("name", "start", "options"),
    [
        ("f.png", b"\x89PNG", ["-x", "kappa", "--statistic", "best-of-3"]),
        ("f.pdf", b"%PDF", ["-x", "epsilon", "--fit", "logarithmic", "--unit", "calls"]),
        ("f.svg", b"<?xml", ["-x", "n", "--statistic", "restarts"]),
        ("f.png", b"\x89PNG", ["--curves"]),
    ],
)
def test_plots_are_written(undisturbed, tmp_path, name, start, options):
    result = run_here("plot", undisturbed(QUICK), "-o", tmp_path / name, *options)
    assert result.code == 0, result.err
    assert (tmp_path / name).read_bytes().startswith(start)


def test_dry_run(tmp_path):
    (tmp_path / "s.toml").write_text(QUICK)
    report = run_here("sweep", tmp_path / "s.toml", "--dry-run").out
    assert all(words in report for words in ("12 runs", "core-hours", "GB of memory"))
    assert [path.name for path in tmp_path.iterdir()] == ["s.toml"]


@pytest.mark.parametrize(
    ("command", "message"),
    [
        ("sweep none.toml", "none.toml"),
        ("sweep RESULTS", "open it with `vqls status"),
        ("sweep s.toml -o s.toml", "not the results file"),
        ("sweep s.toml -o .", "directory"),
        ("sweep s.toml --workers 0", "workers"),
        ("sweep s.toml --workers 2 --slurm", "only one of"),
        ("sweep s.toml --partition short", "needs --slurm"),
        ("sweep s.toml --slurm --time soon", "--time"),
        ("sweep s.toml --slurm --max-jobs 0", "max_jobs"),
        ("sweep s.toml --shard 3/2", "no shard 3"),
        ("sweep s.toml --shard 0/0", "shards"),
        ("sweep s.toml --shard half", "like 2/8"),
        ("sweep s.toml --checkpoint-seconds nan", "positive"),
        ("status none.h5", "no results file"),
        ("status s.toml", "run it with `vqls sweep s.toml"),
        ("export s.toml", "run it with `vqls sweep s.toml"),
        ("plot s.toml -o f.png", "run it with `vqls sweep s.toml"),
        ("status RESULTS --statistic meen", "'mean'"),
        ("status RESULTS --where kapa=5", "'kappa'"),
        ("status RESULTS --where n=99", "n=99"),
        ("plot RESULTS -o f.bmp", ".png"),
        ("plot RESULTS -o f.png -x cost", "not a number"),
        ("merge RESULTS -o s.toml", "not the results file"),
    ],
)
def test_bad_input_is_one_line(undisturbed, tmp_path, monkeypatch, command, message):
    monkeypatch.chdir(tmp_path)
    (tmp_path / "s.toml").write_text(QUICK)
    result = run_here(
        *(undisturbed(QUICK) if word == "RESULTS" else word for word in command.split())
    )
    assert result.code == 2
    (line,) = result.err.splitlines()
    assert message in line
    assert [path.read_text() for path in tmp_path.iterdir()] == [QUICK]


def test_time_limits_read_as_in_slurm():
    texts = ["90", "90:30", "1:30:00", "2-0", "1-2:03", "1-2:03:04", "2h", "1d"]
    assert list(map(_minutes, texts)) == [90, 91, 90, 2880, 1563, 1564, 120, 1440]


def test_importing_the_commands_is_light():
    code = "import sys, scaling_studies.cli; print(*sys.modules)"
    loaded = subprocess.check_output([sys.executable, "-c", code], text=True).split()
    assert not {"numpy", "h5py", "numba", "matplotlib", "distributed"} & set(loaded)
