"""Figures that the paper lacks: the true error, the error of |b⟩, and up to 200 qubits."""

import itertools
from collections.abc import Iterator
from typing import Any

import numpy as np

import scaling_studies as ss
import vqls_mps as vq

from .. import drawing
from ..curves import CLEAR_LAW, LAW_HEADERS, POWER_CAPTION, Curve, clear_law, law_cells
from ..exhibits import Exhibit, Plate, Table, number, spread
from ..sources import Source

_SIZES = (6, 10, 20, 30, 50, 100, 200)
_KAPPAS = (20, 60, 200)
_COUPLINGS = (0.1, 0.5, 1.0)
_VIEWS = (
    ("large-paper", "The paper's stop rule", (0.01, 0.5)),
    ("large-true", "True error", (0.002, 0.01)),
)


def final_errors(results: ss.Results) -> list[dict[str, float]]:
    """The true error of each run's last state, and the margin within which it is known."""
    found = []
    for row in range(len(results)):
        settings = results.settings(row)
        problem = settings.build_problem()
        ansatz = settings.build_ansatz(problem)
        if ansatz is None:
            raise vq.InputError("The true error is measured on a fixed ansatz. Choose one.")
        error = vq.Cost(problem, ansatz).true_error(results.parameters(row))
        found.append({"error": float(error), "margin": error.error})
    return found


def measure(source: Source) -> dict[str, Any]:
    """The true errors of the trained states, and those of |b⟩ itself."""
    of_b = []
    for n, kappa, coupling in itertools.product(_SIZES, _KAPPAS, _COUPLINGS):
        if kappa == 60 or coupling == 0.1:
            cost = vq.Cost(vq.ising(n, kappa, coupling), vq.product_ansatz(n))
            error = cost.true_error(np.full(n, np.pi / 2))
            point = {"n": n, "kappa": kappa, "coupling": coupling}
            of_b.append(point | {"error": float(error), "margin": error.error})
    return {"trained": final_errors(source.results("errors")), "b": of_b}


def _error_of_b(source: Source, kappa: float, coupling: float) -> dict[int, float]:
    rows = source.measurement("true-error")["b"]
    return {r["n"]: r["error"] for r in rows if (r["kappa"], r["coupling"]) == (kappa, coupling)}


def _margin(rows: list[dict[str, float]]) -> str:
    """The widest margin, rounded up to a power of ten."""
    return number(10 ** np.ceil(np.log10(max(row["margin"] for row in rows))), 1)


def draw(source: Source) -> Iterator[Exhibit]:
    yield from _certified_against_true(source)
    yield from _answering_b(source)
    yield from _large(source)


def _certified_against_true(source: Source) -> Iterator[Exhibit]:
    runs, trained = source.results("errors").runs, source.measurement("true-error")["trained"]
    errors = {
        "the paper's rule": runs["rule_epsilon"],
        "certificate from the residual": runs["epsilon_bound"],
        "true error": np.array([row["error"] for row in trained]),
    }
    sizes, depths = source.values("errors", "n"), source.values("errors", "layers")
    depth = min(depths, key=lambda layers: abs(layers - 4))
    figure, axes = drawing.sheet(1, 2)
    cuts = [("n", sizes, {"layers": depth}, f"{depth} layers")]
    cuts += [("layers", depths, {"n": sizes[-1]}, f"n = {sizes[-1]}")]
    for ax, (axis, xs, where, title) in zip(axes, cuts, strict=True):
        for k, values in enumerate(errors.values()):
            samples = [values[source.rows("errors", **where, **{axis: x})] for x in xs]
            drawing.ranges(ax, xs, samples, **drawing.look(k))
        ax.set(title=title, xlabel=drawing.AXES.get(axis, axis), xticks=xs)
        ax.set_ylabel("trace distance to the solution")
    drawing.share_y(axes)
    keys = [drawing.key(name, **drawing.look(k)) for k, name in enumerate(errors)]
    yield Plate(
        "certified-and-true-error",
        "Certified against true error",
        "The two upper curves are bounds, and the lowest is what they bound. The Ising system with "
        f"κ = 60 and J = 0.1: the median and the range of {source.repeats('errors')} runs of BFGS "
        f"from near |b⟩, with {source.budget('errors')}. The true error is known within "
        f"{_margin(trained)}, from a classical solution that is certified by its residual.",
        drawing.finish(figure, keys),
    )
    rule, _, true = errors.values()
    rows = [
        [
            str(n),
            str(layers),
            *(spread(v[at]) for v in errors.values()),
            spread(rule[at] / true[at]),
        ]
        for n, layers in itertools.product(sizes, depths)
        if len(at := source.rows("errors", n=n, layers=layers))
    ]
    yield Table(
        "certified-and-true-error",
        "The errors of the trained states, as median and range.",
        ["n", "Layers", "The paper's rule", "Certificate", "True error", "Rule over true error"],
        rows,
    )


def _answering_b(source: Source) -> Iterator[Exhibit]:
    figure, (ax,) = drawing.sheet(1, 1)
    for k, coupling in enumerate(_COUPLINGS):
        ax.plot(*zip(*_error_of_b(source, 60, coupling).items(), strict=True), **drawing.look(k))
    ax.axhline(0.01, color=drawing.GREY, linestyle=drawing.REFERENCE)
    ax.set(xlabel=drawing.AXES["n"], ylabel="trace distance to the solution", yscale="log")
    drawing.log_x(ax, _SIZES)
    yield Plate(
        "error-of-b",
        "The error of answering |b⟩",
        "How far the right-hand side already is from the solution, with no training, on the Ising "
        "system with κ = 60. The dotted line is the ε of Fig. 6. Each value is known within "
        f"{_margin(source.measurement('true-error')['b'])}.",
        drawing.finish(figure, drawing.series_keys("coupling", _COUPLINGS)),
    )
    columns = [(kappa, 0.1) for kappa in _KAPPAS] + [(60, j) for j in _COUPLINGS[1:]]
    errors = [_error_of_b(source, *column) for column in columns]
    yield Table(
        "error-of-b",
        "The trace distance from |b⟩ to the solution.",
        ["n", *(f"κ = {kappa}, J = {coupling:g}" for kappa, coupling in columns)],
        [[str(n), *(number(column[n], 3) for column in errors)] for n in _SIZES],
    )


def _large(source: Source) -> Iterator[Exhibit]:
    figure, axes = drawing.sheet(1, 2)
    couplings = source.values("large-paper", "coupling")
    panels, laws = [], []
    for ax, (study, name, epsilons) in zip(axes, _VIEWS, strict=True):
        panels.append(drawing.TimePanel(ax, f"{name}, ε = {epsilons[-1]:g}", "n"))
        for epsilon, (k, coupling) in itertools.product(epsilons, enumerate(couplings)):
            summaries = source.summaries(study, epsilon=epsilon, coupling=coupling)
            curve = Curve.of_runs(summaries, "n", "median")
            if epsilon == epsilons[-1]:
                panels[-1].add(f"J = {coupling:g}", curve, drawing.look(k), clear_law(curve))
            laws.append([name, f"{epsilon:g}", f"{coupling:g}", *law_cells(curve, "n")])
        drawing.log_x(ax, source.values(study, "n"))
    drawing.share_y(axes)
    scopes = [
        f"({letter}) {source.repeats(study)} runs a point, {source.budget(study)}"
        for letter, (study, _, _) in zip("ab", _VIEWS, strict=True)
    ]
    keys = [*drawing.series_keys("coupling", couplings), *drawing.time_keys(panels)]
    yield Plate(
        "large-systems",
        "Time-to-solution up to 200 qubits",
        "Fig. 6 carried on to more qubits and stronger couplings, at κ = 60. Medians with 95% "
        f"bootstrap intervals, by BFGS from near |b⟩ on four layers: {'; '.join(scopes)}. Only a "
        "simulator knows the true error. The start is |b⟩ with noise on its angles, so where |b⟩ "
        f"is within ε, (b) shows the time to undo that noise. {CLEAR_LAW} "
        f"{drawing.unreached(panels)}",
        drawing.finish(figure, keys),
    )
    yield Table("large-systems", POWER_CAPTION, ["Stop rule", "ε", "J", *LAW_HEADERS["n"]], laws)
