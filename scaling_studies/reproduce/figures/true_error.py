"""Figures that the paper lacks: the true error, the error of |b⟩, and up to 200 qubits."""

import itertools
from collections.abc import Iterator
from typing import Any

import numpy as np

import scaling_studies as ss
import vqls_mps as vq

from .. import drawing
from ..curves import LAW_HEADERS, POWER_CAPTION, Curve, law_cells
from ..exhibits import Exhibit, Plate, Table, number, spread
from ..sources import Source

_SIZES = (6, 10, 20, 30, 50, 100, 200)
_KAPPAS = (20, 60, 200)
_COUPLINGS = (0.1, 0.5, 1.0)
_VIEWS = (
    ("large-paper", "The paper's stop rule", (0.01, 0.5)),
    ("large-true", "True error (only a simulator can know it)", (0.002, 0.01)),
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
    small = min(sizes, key=lambda n: abs(n - 10))
    figure, axes = drawing.sheet(1, 3, "Certified against true error, Ising system, κ = 60")
    cuts = [("n", sizes, {"layers": depth}, f"{depth} layers")]
    cuts += [("layers", depths, {"n": n}, f"n = {n}") for n in (small, sizes[-1])]
    for ax, (axis, xs, where, title) in zip(axes, cuts, strict=True):
        for k, values in enumerate(errors.values()):
            samples = [values[source.rows("errors", **where, **{axis: x})] for x in xs]
            drawing.ranges(ax, xs, samples, **drawing.look(k))
        ax.set(title=title, xlabel=drawing.AXES.get(axis, axis), xticks=xs)
        ax.set_ylabel("trace distance to the solution")
    drawing.share_y(axes)
    keys = [drawing.key(name, **drawing.look(k)) for k, name in enumerate(errors)]
    margin = _margin(trained)
    note = (
        f"Median and range of {source.repeats('errors')} runs of BFGS from near |b⟩, J = 0.1, "
        f"with {source.budget('errors')}. The true error is "
        f"known within {margin}, from a reference solution certified by its residual."
    )
    yield Plate(
        "certified-and-true-error",
        "The two upper curves are proved bounds. The lowest is what they bound.",
        drawing.finish(figure, keys, note),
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
    figure, (by_coupling, by_kappa) = drawing.sheet(1, 2, "The error of answering |b⟩")
    panels = (
        (by_coupling, "κ = 60", "coupling", _COUPLINGS, [(60, j) for j in _COUPLINGS]),
        (by_kappa, "J = 0.1", "kappa", _KAPPAS, [(kappa, 0.1) for kappa in _KAPPAS]),
    )
    for ax, title, name, values, points in panels:
        for k, point in enumerate(points):
            ax.plot(*zip(*_error_of_b(source, *point).items(), strict=True), **drawing.look(k))
        ax.axhline(0.01, color=drawing.GREY, linestyle=":")
        ax.set(title=title, xlabel="qubits n", ylabel="trace distance to the solution")
        drawing.log_x(ax, _SIZES)
        ax.legend(handles=drawing.series_keys(name, values), loc="lower left")
    drawing.share_y([by_coupling, by_kappa])
    margin = _margin(source.measurement("true-error")["b"])
    note = f"Ising system. No training is involved; each value is known within {margin}."
    yield Plate(
        "error-of-b",
        "How far the right-hand side already is from the solution.",
        drawing.finish(figure, [drawing.key("ε = 0.01, as in Fig. 6", linestyle=":")], note),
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
    title = "Time-to-solution up to 200 qubits, Ising system, κ = 60"
    figure, axes = drawing.sheet(1, 2, title, height=3.6)
    couplings = source.values("large-paper", "coupling")
    panels, laws = [], []
    for ax, (study, name, epsilons) in zip(axes, _VIEWS, strict=True):
        panels.append(drawing.TimePanel(ax, name, "n"))
        for (j, epsilon), (k, coupling) in itertools.product(
            *map(enumerate, (epsilons, couplings))
        ):
            summaries = source.summaries(study, epsilon=epsilon, coupling=coupling)
            curve = Curve.of_runs(summaries, "n", "median")
            panels[-1].add(curve, drawing.look(k, j))
            laws.append(
                [name.split(" (")[0], f"{epsilon:g}", f"{coupling:g}", *law_cells(curve, "n")]
            )
        drawing.log_x(ax, source.values(study, "n"))
        ax.legend(handles=drawing.line_keys(f"ε = {e:g}" for e in epsilons), loc="lower right")
    drawing.draw_together(panels)
    scopes = [
        f"({letter}) {source.repeats(study)} runs a point, {source.budget(study)}"
        for letter, (study, _, _) in zip("ab", _VIEWS, strict=True)
    ]
    note = (
        "Medians with 95% bootstrap intervals. BFGS from near |b⟩ on four layers, with a gradient "
        f"counted as 2 evaluations a parameter: {'; '.join(scopes)}. The start is |b⟩ with noise "
        "on its angles, so where |b⟩ is within ε, (b) shows the time to undo that noise."
    )
    keys = [*drawing.series_keys("coupling", couplings), *drawing.outcome_keys()]
    yield Plate(
        "large-systems",
        "Fig. 6 carried on to more qubits and stronger couplings.",
        drawing.finish(figure, keys, note),
    )
    yield Table("large-systems", POWER_CAPTION, ["Stop rule", "ε", "J", *LAW_HEADERS["n"]], laws)
