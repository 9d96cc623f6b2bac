import math

import numpy as np
import pytest
import scipy.optimize
import scipy.stats
from hypothesis import given, settings, strategies as st
from matplotlib.figure import Figure

import scaling_studies as ss
import vqls_mps as vq
from scaling_studies.executors import runner

from .support import made_up, record


def summary_of(folder, times, spent=1000):
    study = ss.Study(n=4, kappa=5, runs=len(times))
    results = made_up(folder / "r.h5", study, lambda run: record(run, [times[run.number]], spent))
    (summary,) = ss.summarize(results)
    return summary


def test_runs_that_fell_short_count(tmp_path):
    summary = summary_of(tmp_path, [10, None, 30, 20, None], spent=5)
    assert (summary.runs, summary.reached, summary.share) == (5, 3, 0.6)
    assert summary.estimate("median").value == 30  # not 20, the median of the lucky runs
    assert summary.estimate("median").high == math.inf
    assert math.isnan(summary.estimate("mean").value)
    assert summary.estimate("restarts").value == pytest.approx((10 + 30 + 20 + 5 + 5) / 3)


@settings(derandomize=True, max_examples=25, deadline=None)
@given(times=st.lists(st.none() | st.integers(1, 999), min_size=1, max_size=12))
def test_statistics_agree_with_their_definitions(tmp_path_factory, times):
    summary = summary_of(tmp_path_factory.mktemp("statistics"), times)
    ranked = np.array([np.inf if time is None else time for time in times])
    best = ranked[: len(times) // 3 * 3].reshape(-1, 3).min(axis=1)
    for statistic, value in [
        ("median", np.median(ranked)),
        ("mean", ranked.mean()),
        ("best-of-3", best.mean() if len(best) else np.inf),
    ]:
        estimate = summary.estimate(statistic)
        assert estimate.value == pytest.approx(value if value < np.inf else np.nan, nan_ok=True)
        assert not estimate.low > estimate.value
        assert not estimate.high < estimate.value


@pytest.mark.parametrize(("name", "function"), [("mean", np.mean), ("median", np.median)])
def test_intervals_agree_with_scipy(tmp_path, name, function):
    random = np.random.default_rng(1)
    times = np.rint(random.lognormal(8, 0.5, 200)).astype(int)
    _, low, high = summary_of(tmp_path, times.tolist()).estimate(name)
    theirs = scipy.stats.bootstrap([times], function, method="percentile", rng=random)
    assert (low, high) == pytest.approx(theirs.confidence_interval, abs=0.12 * (high - low))


def test_a_failed_run_lowers_the_share(tmp_path):
    def make(run):
        return record(run, [10]) if run.number else runner.failure(run, "no")

    (summary,) = ss.summarize(made_up(tmp_path / "r.h5", ss.Study(n=4, kappa=5, runs=4), make))
    assert (summary.failed, summary.share) == (1, 0.75)
    assert math.isnan(summary.estimate("mean").value)


def test_best_of_k_is_taken_within_each_pooled_point(tmp_path):
    times = {0: [50, None, 40, 90], 1: [None, None, None, 200], 2: [7, 6, 8, 9]}
    study = ss.Study(n=4, kappa=5, seed=list(times), runs=4)
    results = made_up(
        tmp_path / "r.h5",
        study,
        lambda run: record(run, [times[run.point.settings["seed"]][run.number]]),
    )
    (summary,) = ss.summarize(results, pool=["seed"])
    assert summary.estimate("best-of-4") == (82, 6, 200)
    assert summary.share == 8 / 12
    assert math.isnan(summary.estimate("best-of-2").value)


@pytest.mark.parametrize("model", ["power", "logarithmic", "linear"])
def test_fits_agree_with_curve_fit(model):
    x = np.array([2.0, 5, 11, 20, 47, 90])
    y = 30 * x**0.7 * np.random.default_rng(0).lognormal(0, 0.1, len(x))
    u, v = x if model == "linear" else np.log(x), np.log(y) if model == "power" else y
    (a, b), covariance = scipy.optimize.curve_fit(lambda u, a, b: a + b * u, u, v)
    law = ss.fit_points([*x, 100], [*y, np.nan], model)
    found = (law.intercept, law.slope, law.intercept_error, law.slope_error)
    assert found == pytest.approx((a, b, *np.sqrt(np.diag(covariance))), rel=1e-4)
    assert law(x) == pytest.approx(np.exp(a + b * u) if model == "power" else a + b * u, rel=1e-4)
    assert (law.points, law.omitted) == (6, 1)


@pytest.fixture(scope="module")
def square_root(tmp_path_factory):
    """Times that grow as √κ. At the smaller ε, some runs fall short at κ=64 and all at κ=256."""

    def make(run):
        kappa = run.point.settings["kappa"]
        time = round(100 * kappa**0.5) * (1 + run.number)
        short = kappa == 256 or (kappa == 64 and run.number >= 7)
        return record(run, [time, None if short else 2 * time], spent=50_000)

    study = ss.Study(n=4, kappa=[4, 9, 16, 64, 256], epsilon=[0.1, 0.01], runs=9)
    return made_up(tmp_path_factory.mktemp("law") / "r.h5", study, make)


def test_a_fit_says_what_it_left_out_and_carries_the_noise_of_the_runs(square_root):
    summaries = ss.summarize(square_root)
    law = ss.fit(ss.curves(summaries, "kappa")["ε = 0.01"], "kappa")
    assert (law.slope, law.points, law.omitted) == (pytest.approx(0.5), 4, 1)
    assert law.intercept_error > 0.1  # though the medians lie exactly on the line
    assert "4 of 5 points" in str(law)
    with pytest.raises(vq.InputError, match="2 curves"):
        ss.fit(summaries, "kappa")
    with pytest.raises(vq.InputError, match="needs 3 points"):
        ss.fit(ss.summarize(square_root.select(kappa=4)), "epsilon")


def test_a_plot_marks_every_point_that_fell_short(square_root):
    ax = Figure().subplots()
    laws = ss.plot_time_to_solution(ax, ss.summarize(square_root), "kappa", fit="power")
    assert [law.slope for law in laws.values()] == pytest.approx([0.5, 0.5])
    (curve,) = (line for line in ax.lines if line.get_label().startswith("ε = 0.01"))
    np.testing.assert_array_equal(curve.get_ydata(), [2000, 3000, 4000, 8000, np.nan])
    assert {text.get_text(): text.xy for text in ax.texts} == {
        "7/9": (64, 8000),
        "0/9": (256, 50_000),
    }
