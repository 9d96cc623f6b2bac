import hashlib
import itertools
import json
import tomllib
from pathlib import Path

import pytest

from scaling_studies.reproduce import presets
from scaling_studies.reproduce.catalog import EXPERIMENTS
from scaling_studies.reproduce.cli import NAMES
from scaling_studies.reproduce.sources import paper

from .support import STUDIES

RELEASED = json.loads((Path(__file__).parents[1] / "formats" / "presets-0.1.json").read_text())
SIZES = {"n", "kappa", "epsilon", "instance", "layers", "runs", "patience"}


def options(preset, name):
    return presets.packaged(name, preset).options


def test_the_command_offers_every_experiment():
    assert list(NAMES) == list(EXPERIMENTS)


def test_the_files_are_the_studies_of_the_experiments():
    assert {name for e in EXPERIMENTS.values() for name in e.studies} == set(STUDIES)


@pytest.mark.parametrize("name", STUDIES)
def test_a_size_overrides_the_full_study_and_never_its_method(name):
    full = tomllib.loads((presets.FILES / f"{name}.toml").read_text("utf-8"))
    tables = {size: full.pop(size, {}) for size in presets.SIZES}
    for size, table in tables.items():
        assert options(size, name) == full | table
        assert all(key in SIZES or key.startswith("max_") for key in table)


@pytest.mark.parametrize("name", RELEASED)
def test_each_size_has_the_text_the_runs_and_the_seeds_of_the_release(name):
    for size, digest in RELEASED[name].items():
        study = presets.packaged(name, size)
        runs = [[run.id, run.seed] for run in study._runs() if run.number < 2]
        content = json.dumps([study.text, len(study), runs])
        assert hashlib.sha256(content.encode()).hexdigest()[:16] == digest, size


@pytest.mark.parametrize("method", ["printed", "best", "true", "staircase"])
@pytest.mark.parametrize(("prefix", "figures"), [("fig4-5", (4, 5)), ("fig6", (6,))])
def test_the_full_preset_has_every_point_of_the_paper(prefix, figures, method):
    study, values = options("full", f"{prefix}-{method}"), paper("fig4-6_time_to_solution")
    points = zip(values["figure"], values["n"], values["kappa"], values["epsilon"], strict=True)
    wanted = {tuple(point) for figure, *point in points if figure in figures}
    assert len(wanted) >= 39
    assert wanted <= set(itertools.product(study["n"], study["kappa"], study["epsilon"]))
    assert (study["runs"], study["cost"]) == (30, "local")
    assert study.get("layers") == (None if method == "staircase" else 4)


@pytest.mark.parametrize("preset", ["quick", "shipped", "full"])
@pytest.mark.parametrize("name", ["fig4-5-printed", "fig6-printed"])
def test_the_printed_method_is_given_more_than_the_paper_needed(preset, name):
    study = options(preset, name)
    assert (study["init"], study["optimizer"], study["stop"]) == ("random", "line-search", "paper")
    assert study["max_evaluations"] > paper("fig4-6_time_to_solution")["evaluations"].max()
    assert study["patience"] >= study["max_evaluations"]


@pytest.mark.parametrize("name", [name for name in STUDIES if name.startswith("fig7")])
def test_the_full_preset_has_ten_random_matrices_of_four_runs(name):
    study = options("full", name)
    assert (len(set(study["instance"])), study["runs"]) == (10, 4)
