"""Figs. 4 to 6: time-to-solution on the Ising system against κ, 1/ε and n."""

from collections.abc import Iterator
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

import scaling_studies as ss

from .. import drawing
from ..curves import LAW_HEADERS, POWER_CAPTION, SLOPE_CAPTION, Curve, law_cells
from ..exhibits import Exhibit, Plate, Table, number, spread
from ..sources import CREDIT, Source, paper

_PAPER_RUNS = 30
_METHODS = {
    "paper": "The paper",
    "printed": "As printed",
    "best": "BFGS from near |b⟩",
    "true": "BFGS, true error",
    "printed-true": "As printed, true error",
}
_SIMULATOR = "\n(only a simulator can know it)"


class View(NamedTuple):
    """One panel: a method, at the values of the setting that the line style stands for."""

    method: str
    lines: tuple[float, ...]
    remark: str = ""


@dataclass(frozen=True)
class Layout:
    """How one of the paper's figures is laid out."""

    number: int
    title: str
    #: The settings along x, in colour and in line style.
    axis: str
    colour: str
    line: str
    colours: tuple[float, ...]
    ticks: tuple[float, ...]
    views: tuple[View, ...]

    @property
    def name(self) -> str:
        return f"fig{self.number}"

    def study(self, method: str) -> str:
        shared = self.number < 6 and method != "printed-true"
        return f"{'fig4-5' if shared else self.name}-{method}"


FIG4 = Layout(
    4,
    "Fig. 4: time-to-solution against κ, Ising system",
    "kappa",
    "n",
    "epsilon",
    (10, 20, 30),
    (20, 40, 60, 100, 200),
    (
        View("paper", (0.002, 0.01)),
        View("printed", (0.002, 0.01), ", the paper's ε"),
        View("printed", (0.5, 0.9), ", larger ε"),
        View("true", (0.002, 0.01), _SIMULATOR),
        View("best", (0.002, 0.01), ", the paper's ε"),
        View("best", (0.1, 0.5), ", larger ε"),
    ),
)
FIG5 = Layout(
    5,
    "Fig. 5: time-to-solution against 1/ε, Ising system",
    "epsilon",
    "n",
    "kappa",
    (10, 20, 30),
    (1, 10, 100, 1000),
    (
        View("paper", (60, 200)),
        View("printed", (60, 200)),
        View("printed", (20, 40), ", smaller κ"),
        View("true", (60, 200), _SIMULATOR),
        View("best", (60, 200)),
        View("printed-true", (60,), _SIMULATOR),
    ),
)
FIG6 = Layout(
    6,
    "Fig. 6: time-to-solution against n, Ising system",
    "n",
    "kappa",
    "epsilon",
    (60, 120, 200),
    (6, 10, 14, 20, 30),
    (
        View("paper", (0.01,)),
        View("printed", (0.01,), ", the paper's ε"),
        View("printed", (0.9,), ", larger ε"),
        View("true", (0.01, 0.002), _SIMULATOR),
        View("best", (0.01,), ", the paper's ε"),
        View("best", (0.1,), ", larger ε"),
    ),
)


def _curve(source: Source, layout: Layout, method: str, colour: float, line: float) -> Curve:
    where = {layout.colour: colour, layout.line: line}
    if method != "paper":
        return Curve.of_runs(source.summaries(layout.study(method), **where), layout.axis, "median")
    values = paper("fig4-6_time_to_solution")
    keep = values["figure"] == layout.number
    for key, value in where.items():
        keep &= values[key] == value
    x = values[layout.axis][keep]
    return Curve.of_values(1 / x if layout.axis == "epsilon" else x, values["evaluations"][keep])


def _paper_counts(layout: Layout) -> dict[tuple[float, ...], float]:
    """The figure's counts, by n, κ and ε."""
    values = paper("fig4-6_time_to_solution")
    points = zip(values["n"], values["kappa"], values["epsilon"], strict=True)
    return {
        point: count
        for point, count, figure in zip(
            points, values["evaluations"], values["figure"], strict=True
        )
        if figure == layout.number
    }


def _shared(source: Source, layout: Layout, method: str) -> list[tuple[ss.Summary, float]]:
    """The method's runs at the paper's points, each with the paper's count."""
    counts = _paper_counts(layout)
    return [
        (summary, counts[point])
        for summary in source.summaries(layout.study(method))
        if (point := tuple(summary.settings[k] for k in ("n", "kappa", "epsilon"))) in counts
    ]


def _note(source: Source, layout: Layout) -> str:
    def runs(method: str) -> str:
        study = layout.study(method)
        part = len(_shared(source, layout, method)) < len(_paper_counts(layout))
        return (
            drawing.runs_note(source.repeats(study), _PAPER_RUNS) + ", on part of the grid" * part
        )

    printed = layout.study("printed")
    extra = f" Panel (f): {runs('printed-true')}." if layout is FIG5 else ""
    return (
        "Medians with 95% bootstrap intervals; the paper shows means. Four layers, local cost. As "
        f"printed: random start, line search, the paper's stop rule, {source.budget(printed)}; "
        f"{runs('printed')}. BFGS: the same stop "
        f"rule, with a gradient counted as 2 evaluations a parameter, "
        f"{source.budget(layout.study('best'))}; {runs('best')}. BFGS, true "
        f"error: from near |b⟩, {runs('true')}.{extra} {CREDIT}"
    )


def draw(layout: Layout, source: Source) -> Iterator[Exhibit]:
    figure, axes = drawing.sheet(2, 3, layout.title, height=3.3)
    panels, laws = [], []
    symbols = drawing.SYMBOLS[layout.colour], drawing.SYMBOLS[layout.line]
    for ax, view in zip(axes, layout.views, strict=True):
        panel = drawing.TimePanel(ax, _METHODS[view.method] + view.remark, layout.axis)
        panels.append(panel)
        for j, line in enumerate(view.lines):
            for k, colour in enumerate(layout.colours):
                if len((curve := _curve(source, layout, view.method, colour, line)).x):
                    panel.add(curve, drawing.look(k, j))
                    names = [_METHODS[view.method], f"{line:g}", f"{colour:g}"]
                    laws.append([*names, *law_cells(curve, layout.axis)])
        drawing.log_x(ax, layout.ticks)
        ax.set_xlim(layout.ticks[0] / 1.15, layout.ticks[-1] * 1.15)
        labels = [f"{symbols[1]} = {line:g}" for line in view.lines]
        ax.legend(handles=drawing.line_keys(labels), loc="lower right", ncols=2, borderaxespad=0)
    drawing.draw_together(panels)
    keys = [*drawing.series_keys(layout.colour, layout.colours), *drawing.outcome_keys()]
    yield Plate(
        layout.name,
        "Cost evaluations until ε is guaranteed or, in the panels that say so, until the true "
        "error is below ε. All panels share one vertical scale.",
        drawing.finish(figure, keys, _note(source, layout)),
    )
    yield Table(
        f"{layout.name}-laws",
        SLOPE_CAPTION if layout.axis == "epsilon" else POWER_CAPTION,
        ["Method", *symbols[::-1], *LAW_HEADERS[layout.axis]],
        laws,
    )
    yield _against_paper(source, layout)
    if layout is FIG4:
        yield _floors(source)


def _against_paper(source: Source, layout: Layout) -> Table:
    """Each method at those of the paper's points that its study covers."""
    counts = _paper_counts(layout)
    rows = []
    for method in dict.fromkeys(view.method for view in layout.views[1:]):
        shared = _shared(source, layout, method)
        ratios = np.array([np.median(summary.times) / count for summary, count in shared])
        some = sum(summary.reached > 0 for summary, _ in shared)
        most = ratios[np.isfinite(ratios)]
        rows.append([_METHODS[method], str(len(shared)), str(some), str(len(most)), spread(most)])
    return Table(
        f"{layout.name}-against-paper",
        f"The paper's {len(counts)} points. The last column is the median time-to-solution over "
        "the paper's count, as its median and range over the points that most runs reached.",
        ["Method", "Points run", "Reached by any run", "Reached by most", "Ratio to the paper"],
        rows,
    )


def _floors(source: Source) -> Table:
    rows = []
    for n in source.values("fig4-5-best", "n"):
        for kappa in (20, 60, 200):
            row = [str(n), str(kappa), number(0.01**2 / (n * kappa**2))]
            for study in ("fig4-5-printed", "fig4-5-best"):
                runs, at = source.results(study).runs, source.rows(study, n=n, kappa=kappa)
                row += [spread(runs["best_cost"][at]), spread(runs["rule_epsilon"][at])]
            rows.append(row)
    return Table(
        "fig4-floors",
        "Where the runs ended: the local cost, and the ε that the paper's rule grants for it "
        "(median and range). An ε above 1 guarantees nothing.",
        [
            *("n", "κ", "Cost needed for ε = 0.01"),
            *("Cost, as printed", "ε, as printed", "Cost, BFGS", "ε, BFGS"),
        ],
        rows,
    )
