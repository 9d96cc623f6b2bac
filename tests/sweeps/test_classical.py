"""Runs from a classical solution are labelled, and never pass for a time-to-solution."""

import csv
import io
import json

import pytest
from matplotlib.figure import Figure

import scaling_studies as ss
import vqls_mps as vq
from scaling_studies.reproduce.sources import Source

from ..commands import run_here
from .support import made_up, record

GRID = {"n": 4, "kappa": [5, 10, 20], "epsilon": 0.1, "runs": 2}


def invented(run):
    """VQLS takes 100·κ evaluations, and a classical start takes 7."""
    settings = run.point.settings
    return record(run, [7 if settings["init"] == "classical" else int(100 * settings["kappa"])])


@pytest.fixture
def mixed(tmp_path):
    return made_up(tmp_path / "r.h5", ss.Study(**GRID, init=["random", "classical"]), invented)


def test_they_are_in_no_time_even_if_the_start_is_pooled(mixed):
    for pool in ((), ("init",)):
        summaries = ss.summarize(mixed, pool=pool)
        assert [summary.times.tolist() for summary in summaries] == [
            [t, t] for t in (500, 1e3, 2e3)
        ]
        assert ss.fit(summaries, "kappa", "power").slope == pytest.approx(1)


def test_their_other_quantities_stand_apart_and_are_labelled(mixed):
    summaries = ss.summarize(mixed, quantity="epsilon_bound", pool=("init",))
    assert ["classical start" in label for label in ss.curves(summaries, "kappa")] == [False, True]
    ax = Figure().subplots()
    ss.plot_cost_curves(ax, mixed.select(init="classical", kappa=5))
    assert any("classical start" in label for label in ax.get_legend_handles_labels()[1])
    assert "6 from a classical start" in repr(mixed)


def test_the_commands_label_them(mixed, tmp_path):
    path = tmp_path / "r.h5"
    assert "6 runs start from a classical solution" in run_here("status", path).out
    rows = list(csv.DictReader(io.StringIO(run_here("export", path).out)))
    labels = {(row["init"], row["classical_start"]) for row in rows}
    assert labels == {("random", "0"), ("classical", "1")}
    alone = ("status", path, "--where", "init=classical")
    for row in json.loads(run_here(*alone, "--json").out)["summaries"]:
        assert row["classical_start"] and row["quantity"] == "epsilon_bound"
        assert row["reached"] is None and row["spent"] is None
    refused = run_here(*alone, "-y", "time")
    assert refused.code == 2 and "no VQLS time-to-solution" in refused.err


def test_a_reproduction_refuses_them(mixed, tmp_path):
    with pytest.raises(vq.InputError, match="starts from a classical solution"):
        Source(tmp_path).summaries("r")


def test_a_start_from_a_saved_classical_solution_is_labelled_too(tmp_path):
    vq.solve(vq.ising(3, 5), init="classical", epsilon=0.1).save(tmp_path / "start.h5")
    text = 'n = 3\nkappa = 5\nepsilon = 0.1\ninit = ["start.h5", "classical", "random"]\n'
    study = ss.Study.from_text(text + "max_iterations = 2\n", folder=tmp_path)
    results = ss.sweep(study, tmp_path / "r.h5", executor=ss.LocalPool(1))
    assert results.complete
    assert dict(zip(results.runs["init"], results.runs["classical_start"], strict=True)) == {
        "start.h5": True,
        "classical": True,
        "random": False,
    }
    assert [summary.settings["init"] for summary in ss.summarize(results)] == ["random"]
