import math
from pathlib import Path

import numpy as np
import pytest
from hypothesis import given, strategies as st
from matplotlib.figure import Figure

import scaling_studies as ss
import vqls_mps as vq
from scaling_studies.reproduce import claims, drawing
from scaling_studies.reproduce.curves import Curve, law_cells
from scaling_studies.reproduce.exhibits import number, plus_minus, spread
from scaling_studies.reproduce.figures import costs, resilience, small_systems, true_error
from scaling_studies.reproduce.sources import SHIPPED, Source

from .support import in_process

FORMATS = Path(__file__).parents[1] / "formats"


@given(st.floats(1e-15, 1e9), st.integers(1, 4))
def test_a_printed_number_keeps_its_digits(value, digits):
    printed = float(number(value, digits).replace(",", ""))
    assert printed == pytest.approx(value, rel=0.51 * 10.0 ** (1 - digits), abs=0)


def test_numbers_read_as_in_a_paper():
    assert plus_minus(0.4567, 0.0123) == "0.457 ± 0.012"
    assert plus_minus(12345.0, 678.0) == "12,340 ± 680"
    assert spread([1.2e-8, 1.3e-8, 2e-8]) == "1.3e-8 (1.2e-8 to 2.0e-8)"
    assert [spread([0.5, 0.501]), spread([]), number(math.nan)] == ["0.50", "–", "–"]


def test_the_laws_tell_a_logarithm_from_a_power():
    x = np.geomspace(10, 1000, 10)

    def slopes(y):
        cells = law_cells(Curve.of_values(x, y), "epsilon")[2:4]
        return [float(cell.split(" ±")[0].replace(",", "")) for cell in cells]

    assert slopes(50 * np.log(x)) == pytest.approx([50, 50])
    early, late = slopes(x)
    assert late / early == pytest.approx(100 ** (5 / 9), rel=0.1)
    assert law_cells(Curve.of_values(x, x**1.5), "epsilon")[-2].startswith("1.50")
    coverage, exponent, _ = law_cells(Curve.of_values(x, np.where(x < 500, x**0.5, np.nan)), "n")
    assert (coverage, float(exponent.split(" ±")[0])) == ("8 of 10", pytest.approx(0.5))


def test_a_point_that_was_not_reached_is_told_and_not_drawn():
    panel = drawing.TimePanel(ax := Figure().subplots(), "", "n")
    curve = Curve.of_values(np.arange(1.0, 5), np.array([10, 40, 90, np.nan]))
    assert panel.add("ours", curve, drawing.look(0), "power").slope == pytest.approx(2)
    fit, points = ax.lines
    assert (fit.get_linestyle(), fit.get_xdata()[-1], points.get_markevery()) == (
        "--",
        3,
        [0, 1, 2],
    )
    assert drawing.unreached([panel]) == "Not reached, and so not drawn: 1 of 4 points of ours."


@pytest.mark.parametrize(
    ("exponents", "verdict"),
    [([0.5, 0.7], "Holds"), ([1.5, 2], "Fails"), ([0.5, 2], "In part"), ([0.5, 1], "Undecided")],
)
def test_a_verdict_follows_the_fits(exponents, verdict):
    x = np.geomspace(1, 100, 9)
    curves = [Curve.of_values(x, x**p * (1 + 0.05 * (-1) ** np.arange(9))) for p in exponents]
    found, measured = claims._exponent(curves, claims._below(1), "")
    assert (found, float(measured.split()[1])) == (verdict, max(exponents))


def test_a_gauss_newton_step_of_the_staircase_is_charged_its_pairs():
    results = Source(SHIPPED).results("fig6-staircase")
    row = int(np.argmin(results.runs["n"]))
    seen = []
    again = results.settings(row).solve(callback=seen.append)
    sizes = [len(now.parameters) for now in seen]
    assert again.certified and again.evaluations >= sum(p * p / 2 for p in sizes) > 1000


def test_fewer_runs_than_the_paper_are_said_to_be():
    assert drawing.runs_note(3, 30) == "3 runs a point (the paper has 30)"
    assert drawing.runs_note(30, 30) == "30 runs a point"


def test_the_errors_of_stored_runs_agree_with_dense_algebra(tmp_path, monkeypatch):
    monkeypatch.setattr(ss.LocalPool, "_execute", in_process)
    study = ss.Study(n=[4, 5], kappa=20, layers=[1, 2], epsilon=1e-6, max_iterations=20)
    results = ss.sweep(study, tmp_path / "r.h5")
    for row, found in enumerate(true_error.final_errors(results)):
        n, layers = (int(results.runs[key][row]) for key in ("n", "layers"))
        x = np.linalg.solve(vq.ising(n, 20).operator.dense(), np.ones(2**n))
        overlap = vq.layered_ansatz(n, layers).vector(results.parameters(row)) @ x
        assert found["error"] == pytest.approx(math.sqrt(1 - abs(overlap) ** 2 / (x @ x)), abs=1e-7)


def test_the_plateau_agrees_with_dense_algebra(tmp_path, monkeypatch):
    monkeypatch.setattr(ss.LocalPool, "_execute", in_process)
    ss.sweep(ss.Study(n=5, kappa=20, layers=2, max_iterations=1), tmp_path / "fig2.h5")
    (found,) = costs.measure_plateau(Source(tmp_path))
    ansatz, matrix = vq.layered_ansatz(5, 2), vq.ising(5, 20).operator.dense()
    angles = np.random.default_rng(0).uniform(0, 2 * np.pi, (200, ansatz.num_parameters))
    images = np.array([matrix @ ansatz.vector(theta) for theta in angles])
    overlaps = abs(images.sum(axis=1)) ** 2 / 32 / np.linalg.norm(images, axis=1) ** 2
    assert found["global"] == pytest.approx(np.quantile(overlaps, [0.25, 0.5, 0.75]), rel=1e-9)


def test_the_exact_observables_are_those_of_the_papers_table():
    values = small_systems.exact_values(vq.hardware_problem("5q-xz"))
    table = dict(zip(small_systems.z_words(5), values, strict=True))
    assert list(table)[:3] == ["Z4", "Z3", "Z3 Z4"]
    assert table == pytest.approx({word: float(word == "Z1") for word in table}, abs=1e-12)


def test_depolarising_noise_moves_the_minimum_of_a_pauli_expansion_alone():
    pytest.importorskip("pyquil")
    assert resilience.displacement("global", "overlap", depolarizing=0.1) < 1e-6
    assert resilience.displacement("local", "pauli", depolarizing=0.1) > 0.01


def test_a_measurement_of_version_1_opens():
    source = Source(FORMATS)
    assert source.measurement("measurement-v1") == {"b": [{"n": 10, "error": 0.25}]}
    assert source.has_measurement("measurement-v1", "0123456789abcdef" * 2)
    assert not source.has_measurement("measurement-v1", "other inputs")


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        ("", "not a measurement"),
        ("[1]", "not a measurement"),
        ('{"format": "vqls-measurement", "version": 2}', "newer"),
    ],
)
def test_another_file_is_not_taken_for_a_measurement(tmp_path, text, cause):
    (tmp_path / "m.json").write_text(text)
    with pytest.raises(vq.InputError, match=cause):
        Source(tmp_path).has_measurement("m", "")
