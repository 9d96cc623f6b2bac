"""The barren plateau, and the other spin systems."""

import sys

import numpy as np
import pytest

import vqls_mps as vq
from scaling_studies.reproduce import pipeline, presets
from scaling_studies.reproduce.curves import Curve
from scaling_studies.reproduce.figures import families, plateau
from scaling_studies.reproduce.sources import SHIPPED, Source

from ..commands import run_here

SYSTEM = {"problem", "field", "boundary", "rows", "disorder", "decay", "coupling"}


@pytest.mark.parametrize("size", presets.SIZES)
def test_the_families_differ_in_their_systems_alone(size):
    studies = [presets.packaged(name, size).options for name in families.FAMILIES]
    methods = [{k: v for k, v in options.items() if k not in SYSTEM} for options in studies]
    assert all(method == methods[0] for method in methods)
    assert len({str(options) for options in studies}) == len(studies)


@pytest.mark.parametrize("kind", ["local", "global"])
def test_the_dotted_line_is_the_true_variance(kind):
    """Five angles a qubit integrate a squared derivative, whose frequencies are at most 2."""
    cost = vq.Cost(vq.Problem(vq.PauliSum(3, [(1.0, "I")])), vq.product_ansatz(3), kind)
    angles = 2 * np.pi / 5 * np.array(list(np.ndindex(5, 5, 5)))
    variance = cost.value_and_grad(angles)[1].var(axis=0)
    assert variance == pytest.approx(plateau.exact_variance(kind, np.full(3, 3.0)))


def test_a_shipped_start_is_computed_again():
    source = Source(SHIPPED)
    results, row = source.results("plateau"), source.rows("plateau", n=200, cost="global")[0]
    cost, theta = results.settings(row).starts()(int(results.runs["seed"][row]))
    square = np.mean(cost.value_and_grad(theta)[1] ** 2)
    assert square / results.runs["gradient_square"][row] == pytest.approx(1)


@pytest.mark.parametrize(
    ("times", "verdict"),
    [
        ([10, 14, 20, 28], "sub-linear"),
        ([10, 21, 39, 81], "consistent with linear"),
        ([10, 41, 159, 640], "faster than linear"),
        ([10, 12, 14, 900], "no clear power law"),
        ([10, 14, 20, np.nan], "not reached throughout"),
        ([np.nan] * 4, "never reached"),
    ],
)
def test_a_law_is_named_only_where_the_points_bear_it_out(times, verdict):
    assert families.verdict(Curve.of_values(2.0 ** np.arange(4), np.array(times))) == verdict


def test_a_figure_is_drawn_from_a_folder_without_the_staircase(preset, tmp_path):
    (preset / "fig6-staircase.toml").unlink()
    result = run_here("reproduce", "fig6", "--preset", preset, "-o", tmp_path / "out")
    assert result.code == 0 and "Our BFGS:" in (tmp_path / "out" / "fig6.txt").read_text()


def test_a_folder_that_release_0_1_wrote_still_runs_all_that_it_has(preset, tmp_path, monkeypatch):
    for name in ("plateau", "gates", "fig4-5-staircase", "fig6-staircase", *families.FAMILIES):
        (preset / f"{name}.toml").unlink()
    asked = []
    monkeypatch.setattr(
        pipeline, "run", lambda studies, *_, **__: asked.extend(studies) or sys.exit(0)
    )
    result = run_here("reproduce", "all", "--preset", preset, "-o", tmp_path / "out")
    assert result.code == 0 and "no study of plateau" in result.err and "fig2" in asked
    assert run_here("reproduce", "plateau", "--preset", preset, "-o", tmp_path / "out").code == 2
