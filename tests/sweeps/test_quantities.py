"""Gradients at the starts, true errors and κ: how they are recorded, summarised and shown."""

import csv
import io
import json
import math

import numpy as np
import pytest
from matplotlib.figure import Figure

import scaling_studies as ss
import vqls_mps as vq

from ..commands import run_here
from ..reproduce.support import in_process
from .support import STARTS, made_up, numbers, record


@pytest.fixture
def sweep(tmp_path, monkeypatch):
    monkeypatch.setattr(ss.LocalPool, "_execute", in_process)
    return lambda name="r.h5", **keys: ss.sweep(ss.Study(**keys), tmp_path / name)


def identity(n: int):
    return vq.Problem(vq.PauliSum(n, [(1.0, "I")]), sigma=1.0)


def dense(n, kappa):
    """A of the Ising system, and b."""
    x, z = np.array([[0, 1], [1, 0]]), np.diag([1, -1])

    def at(j, factor):
        return np.kron(np.kron(np.eye(2**j), factor), np.eye(2**n // 2**j // len(factor)))

    h = sum(at(j, x) for j in range(n)) + 0.1 * sum(at(j, np.kron(z, z)) for j in range(n - 1))
    low, *_, high = np.linalg.eigvalsh(h)
    a = (h - low * np.eye(2**n)) * (1 - 1 / kappa) / (high - low) + np.eye(2**n) / kappa
    return a, np.full(2**n, 2 ** (-n / 2))


def test_the_global_gradient_has_its_closed_form_where_the_cost_rounds_to_one(sweep):
    keys = {"problem": identity, "ansatz": "product", "cost": "global", "train": False}
    results = sweep(**keys, n=[200, 300], runs=4)
    runs = results.runs
    for i in range(8):
        half = (results.parameters(i) - np.pi / 2) / 2  # C_G = 1 − ∏ cos²(half)
        log_norm = np.log(np.cos(half) ** 2).sum() + np.log(np.linalg.norm(np.tan(half)))
        assert math.log(runs["gradient_norm"][i]) == pytest.approx(log_norm, abs=1e-9)
        if i < 4:
            square = math.exp(2 * log_norm) / 200
            assert 0 < square < 1e-180 and runs["gradient_square"][i] / square == pytest.approx(1)
    assert runs["best_cost"] == pytest.approx(1, abs=1e-15)


def test_a_deep_circuit_has_the_gradient_of_its_log_fidelity_on_the_plateau(sweep):
    results = sweep(n=100, kappa=20, layers=1, cost="global", train=False)
    cost, theta = results.settings(0).starts()(int(results.runs["seed"][0]))
    gradient = cost.value_and_grad(theta)[1]
    assert results.runs["gradient_norm"][0] / np.linalg.norm(gradient) == pytest.approx(1)
    step = 1e-6 * np.random.default_rng(0).normal(size=len(theta))
    rise = (cost.log_fidelity(theta + step) - cost.log_fidelity(theta - step)) / 2
    fidelity = math.exp(cost.log_fidelity(theta))
    assert fidelity < 1e-30 and -(gradient @ step) / fidelity == pytest.approx(rise, rel=1e-4)


@pytest.mark.parametrize("engine", ["mps", "statevector"])
def test_the_recorded_numbers_are_those_of_dense_algebra(sweep, engine):
    keys = {"n": 4, "kappa": 7, "layers": 1, "cost": "global", "engine": engine}
    results = sweep(**keys, train=False, reference=True)
    (a, b), theta, ansatz = dense(4, 7), results.parameters(0), vq.layered_ansatz(4, 1)
    answer = np.linalg.solve(a, b)

    def apart(u, v):
        return 1 - (u @ v) ** 2 / (u @ u) / (v @ v)

    def cost(angles):
        return apart(a @ ansatz.vector(angles).real, b)

    slopes = [(cost(theta + h) - cost(theta - h)) / 2e-6 for h in 1e-6 * np.eye(len(theta))]
    expected = {
        "best_cost": cost(theta),
        "gradient_norm": np.linalg.norm(slopes),
        "gradient_square": np.mean(np.square(slopes)),
        "true_error": apart(ansatz.vector(theta).real, answer) ** 0.5,
        "b_error": apart(b, answer) ** 0.5,
        "kappa_low": np.linalg.cond(a),
        "kappa_high": np.linalg.cond(a),
    }
    assert {key: results.runs[key][0] for key in expected} == pytest.approx(expected, rel=1e-6)


@pytest.mark.parametrize("ansatz", ["layered", "growing"])
@pytest.mark.parametrize("init", ["random", "near-b"])
def test_a_start_is_where_a_solve_begins(ansatz, init):
    settings = vq.Settings(n=3, kappa=5, ansatz=ansatz, init=init, seed=4, max_evaluations=1)
    assert settings.starts()(4)[1].tolist() == settings.solve().parameters.tolist()


def test_a_variance_is_right_or_is_marked_as_too_low(sweep):
    keys = {"problem": identity, "ansatz": "product", "train": False, "runs": 150}
    results = sweep(**keys, n=[3, 100], cost=["local", "global"])
    summaries = ss.summarize(results, quantity="gradient_variance")
    for summary in summaries:
        n, local = summary.settings["n"], summary.settings["cost"] == "local"
        exact = 1 / (8 * n**2) if local else (3 / 8) ** (n - 1) / 8
        value, low, high = summary.estimate("mean")
        if local or n == 3:
            assert abs(value - exact) < high - low < exact and not summary._lopsided("mean")
        else:
            assert 0 < value < 1e-20 * exact and math.isnan(high) and summary.effective_runs < 2
    ax = Figure().subplots()
    ss.plot_time_to_solution(ax, summaries, "n", statistic="mean")
    assert "usually far too low" in ax.get_legend_handles_labels()[1][-1]
    table = run_here("status", results._store.output).out.splitlines()
    assert ["*" in line for line in table[2:6]] == [False, False, False, True]
    with pytest.raises(vq.InputError, match="takes the statistic mean"):
        summaries[0].estimate("median")


def test_starts_never_pass_for_solves(undisturbed, sweep, tmp_path):
    path = undisturbed(STARTS)
    results = ss.load(path)
    assert set(results.runs["status"]) == {"untrained"} and not len(results.crossings["row"])
    assert len(results.select(n=3)) == 6 and not len(results.select(epsilon=0.01))
    picture = tmp_path / "p.png"
    for words in (["status", "-y", "time"], ["plot", "-o", picture, "--curves"]):
        refused = run_here(*words, path)
        assert refused.code == 2 and "not trained" in refused.err
    assert "reached" not in run_here("status", path).out
    rows = list(csv.DictReader(io.StringIO(run_here("export", path).out)))
    assert [float(row["gradient_norm"]) for row in rows] == results.runs["gradient_norm"].tolist()
    assert {row[key] for row in rows for key in ("epsilon", "reached", "evaluations")} == {""}
    assert run_here("plot", path, "-o", picture, "--fit", "exponential").code == 0
    assert ss.dry_run(ss.Study.from_text(STARTS)).core_hours[0] > 0

    sweep(n=3, kappa=5, layers=1, init="random", epsilon=0.3)
    both = ss.merge([path, tmp_path / "r.h5"], tmp_path / "both.h5")
    assert [summary.runs for summary in ss.summarize(both)] == [1]
    assert run_here("status", tmp_path / "both.h5", "-y", "best_cost").code == 0


@pytest.mark.parametrize(
    ("keys", "cause"),
    [
        ({"train": False, "epsilon": 0.1}, "no use for epsilon"),
        ({"train": [True, False]}, "train must be true or false"),
        ({"reference": "yes"}, "reference must be true or false"),
        ({"trian": False}, "train"),
    ],
)
def test_bad_switches_are_refused(keys, cause):
    with pytest.raises(vq.InputError, match=cause):
        ss.Study(n=3, kappa=5, **keys)


SOLVES = {"n": 3, "kappa": 5, "layers": 1, "epsilon": [0.3, 0.1], "runs": 2}


def test_the_reference_changes_no_run(sweep):
    plain, measured = sweep(**SOLVES, reference=False), sweep("m.h5", **SOLVES, reference=True)
    assert plain.runs["point"][0] == next(ss.Study(**SOLVES)._runs()).point.id
    (before, *arrays), (after, *same) = numbers(plain), numbers(measured)
    changed = {key for key in after if before.get(key) != after[key]}
    assert changed == {"point", "reference", "true_error", "b_error", "reference_margin"}
    assert arrays == same
    error = measured.settings(1).solve().true_error()
    assert measured.runs["true_error"][1] == error <= measured.runs["epsilon_bound"][1]
    with pytest.raises(vq.InputError, match="reference = true"):
        ss.summarize(plain, quantity="true_error")


def test_a_reference_that_cannot_be_had_loses_nothing(sweep, tmp_path):
    def indefinite(n: int):
        terms = [(1.0, f"{word}{j} Z{j + 1}") for j in range(n - 1) for word in "XZ"]
        return vq.Problem(vq.PauliSum(n, terms))

    results = sweep(problem=indefinite, n=30, ansatz="product", max_iterations=3, reference=True)
    runs = results.runs
    assert results.complete and len(results.parameters(0)) == 30 and runs["best_cost"][0] < 1
    assert np.isnan(runs["true_error"][0]) and runs["kappa_high"][0] == math.inf
    shown = run_here("status", tmp_path / "r.h5", "-y", "kappa_high").out
    assert "1 lack a true error" in shown and "proven smallest" in shown and "∞" in shown


def test_an_exponential_is_fitted_and_drawn_straight(tmp_path):
    def make(run):
        made = record(run, [50])
        error = math.exp(-0.7 * run.point.settings["n"]) * (1 + run.number / 10)
        made.outcome["true_error"] = math.nan if run.number == 3 else error
        return made

    study = ss.Study(n=[10, 100, 300, 500], kappa=5, runs=4)
    summaries = ss.summarize(made_up(tmp_path / "r.h5", study, make), quantity="true_error")
    assert [(summary.known, summary.runs) for summary in summaries] == [(3, 4)] * 4
    ax = Figure().subplots()
    (law,) = ss.plot_time_to_solution(ax, summaries, "n", fit="exponential").values()
    assert law.slope == pytest.approx(-0.7) and law(200) / math.exp(-140) == pytest.approx(1.1)
    assert (ax.get_xscale(), ax.get_yscale()) == ("linear", "log")
    assert "classically" in ax.get_ylabel() and "3/4" in {t.get_text() for t in ax.texts}
    words = ("-y", "true-error", "--fit", "exponential", "--json")
    state = json.loads(run_here("status", tmp_path / "r.h5", *words).out)
    assert state["fits"][""]["slope"] == law.slope and state["summaries"][0]["known"] == 3


@pytest.mark.parametrize(("epsilon", "explained"), [(0.25, True), (0.1, False)])
def test_status_explains_a_bound_that_the_stop_rule_did_not_grant(tmp_path, epsilon, explained):
    study = ss.Study(n=3, kappa=5, epsilon=epsilon, runs=4)
    made_up(tmp_path / "r.h5", study, lambda run: record(run, [None]))  # with the bound 0.2
    shown = run_here("status", tmp_path / "r.h5").out
    assert "0/4" in shown and 'stop rule "paper"' in shown
    assert ('stop = "residual"' in shown) == explained
