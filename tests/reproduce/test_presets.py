import itertools

import pytest

import scaling_studies as ss
from scaling_studies.reproduce.catalog import EXPERIMENTS
from scaling_studies.reproduce.cli import NAMES
from scaling_studies.reproduce.sources import PRESETS, paper

STUDIES = sorted({name for experiment in EXPERIMENTS.values() for name in experiment.studies})
SIZES = {"n", "kappa", "epsilon", "instance", "layers", "runs", "patience"}


def options(preset, name):
    return ss.Study.load(PRESETS / preset / f"{name}.toml").options


def test_the_command_offers_every_experiment():
    assert list(NAMES) == list(EXPERIMENTS)


@pytest.mark.parametrize("preset", ["quick", "shipped", "full"])
def test_a_preset_has_the_studies_of_the_experiments_and_no_others(preset):
    assert sorted(path.stem for path in (PRESETS / preset).iterdir()) == STUDIES


@pytest.mark.parametrize("name", STUDIES)
def test_presets_differ_in_size_and_never_in_method(name):
    quick, shipped, full = (
        {k: v for k, v in options(p, name).items() if k not in SIZES and not k.startswith("max_")}
        for p in ("quick", "shipped", "full")
    )
    assert quick == shipped == full


@pytest.mark.parametrize("method", ["printed", "best", "true"])
@pytest.mark.parametrize(("prefix", "figures"), [("fig4-5", (4, 5)), ("fig6", (6,))])
def test_the_full_preset_has_every_point_of_the_paper(prefix, figures, method):
    study, values = options("full", f"{prefix}-{method}"), paper("fig4-6_time_to_solution")
    points = zip(values["figure"], values["n"], values["kappa"], values["epsilon"], strict=True)
    wanted = {tuple(point) for figure, *point in points if figure in figures}
    assert len(wanted) >= 39
    assert wanted <= set(itertools.product(study["n"], study["kappa"], study["epsilon"]))
    assert (study["runs"], study["layers"], study["cost"]) == (30, 4, "local")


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
