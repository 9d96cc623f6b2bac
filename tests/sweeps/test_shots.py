"""Shots as a unit of time-to-solution."""

import json
import shutil
from pathlib import Path

import numpy as np
import pytest
from matplotlib.figure import Figure

import scaling_studies as ss
import vqls_mps as vq
from scaling_studies.storage.store import Store

from ..commands import run_here
from .support import FORMATS, QUICK, made_up, record

STUDY = """\
n = 2
kappa = 2
layers = 1
epsilon = [0.6, 0.3]
engine = ["emulator", "mps"]
shots = 100_000_000
runs = 2
"""


def test_the_total_stands_beside_the_setting(undisturbed):
    results = ss.load(undisturbed(STUDY))
    sampled = results.select(engine="emulator")
    assert sampled.runs["shots"].tolist() == [10**8] * 2
    assert results.select(engine="mps").runs["total_shots"].tolist() == [0, 0]
    again = sampled.settings(1).solve()
    assert sampled.runs["total_shots"][1] == again.shots > again.crossings[-1].shots > 0
    assert sampled.history(1)["total_shots"][-1] == again.history.shots[-1]
    summaries = ss.summarize(results, unit="shots")
    assert [summary.settings["engine"] for summary in summaries] == ["emulator"] * 2
    assert summaries[0].times[1] <= summaries[1].times[1] == again.crossings[-1].shots


def test_the_commands_and_the_plots_take_the_unit(undisturbed):
    results = ss.load(undisturbed(STUDY))
    shown = json.loads(run_here("status", undisturbed(STUDY), "--unit", "shots", "--json").out)
    assert shown["total_shots"] == results.runs["total_shots"].sum()
    assert {row["unit"] for row in shown["summaries"]} == {"shots"}
    ss.plot_cost_curves(ax := Figure().subplots(), results, unit="shots")
    assert max(line.get_xdata()[-1] for line in ax.lines) == results.runs["total_shots"].max()


def test_runs_without_a_count_have_no_time_in_shots(tmp_path):
    exact = made_up(tmp_path / "r.h5", ss.Study.from_text(QUICK), lambda run: record(run, [1] * 3))
    earlier = ss.load(FORMATS / "results-v1.h5")
    assert np.isnan(earlier.runs["total_shots"]).all()
    assert np.isnan(earlier.history(0)["total_shots"]).all()
    for results in (exact, earlier):
        with pytest.raises(vq.InputError, match="No run has a time in shots"):
            ss.summarize(results, unit="shots")


def test_status_names_stored_runs_whose_default_optimiser_was_another(tmp_path):
    def uncounted(run):
        made = record(run, [1, 2])
        made.outcome["total_shots"] = np.nan
        return made

    made_up(tmp_path / "r.h5", ss.Study.from_text(STUDY), uncounted)
    assert "2 runs on shots are from a release" in run_here("status", tmp_path / "r.h5").out


def test_version_3_is_read_and_resumed(tmp_path):
    """The samples hold one run each of the same study."""
    output = Path(shutil.copy(FORMATS / "results-v3.h5", tmp_path))
    Store(output).prepare({})
    shutil.copy(FORMATS / "results-v3.part", Store(output).folder)
    results = ss.load(output)
    assert ss.dry_run(ss.Study.from_text(results.studies[0]), output).missing == 0
    assert len(results) == 2 and not results.runs["classical_start"].any()
    for i, total in enumerate(results.runs["total_shots"]):
        crossed = results.crossings["total_shots"][results.crossings["row"] == i]
        assert 0 < results.history(i)["total_shots"][0] <= crossed[-1] < total


def test_the_curves_of_a_negative_cost_are_in_view(tmp_path):
    def negative(run):
        made = record(run, [1] * 3)
        made.history[:, 3] *= -1
        return made

    results = made_up(tmp_path / "r.h5", ss.Study.from_text(QUICK), negative)
    ss.plot_cost_curves(ax := Figure().subplots(), results)
    assert ax.get_yscale() == "linear"
