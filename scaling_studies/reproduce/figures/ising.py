"""Figs. 4 to 6: time-to-solution on the Ising system against κ, 1/ε and n."""

import functools
import itertools
from collections.abc import Iterable, Iterator
from dataclasses import dataclass

import numpy as np

import scaling_studies as ss

from .. import drawing
from ..curves import LAW_HEADERS, POWER_CAPTION, SLOPE_CAPTION, Curve, law_cells
from ..exhibits import Exhibit, Plate, Table, number, spread
from ..sources import CREDIT, Source, paper

_PAPER_RUNS = 30
#: Our methods have the names of their studies.
METHODS = {
    "paper": "The paper",
    "printed": "Our line search",
    "true": "Our BFGS, to a true error",
    "best": "Our BFGS",
    "staircase": "Our staircase",
    "printed-true": "Our line search, to a true error",
}
_DESCRIPTIONS = {
    "printed": "the method that the paper describes, on four layers from random angles",
    "true": "on four layers from near |b⟩, until an error that only a simulator knows",
    "best": "on four layers from near |b⟩",
    "staircase": "a staircase that grows, trained from random angles by Gauss-Newton steps, each "
    "charged (P + 1)(P + 2)/2 evaluations for P angles besides its gradient, so that its counts "
    "jump where it grows",
    "printed-true": "as our line search, until an error that only a simulator knows",
}


@dataclass(frozen=True, eq=False)
class Layout:
    """How one of the paper's figures is laid out."""

    number: int
    title: str
    #: The settings along x, in colour, and from panel to panel.
    axis: str
    colour: str
    line: str
    colours: tuple[float, ...]
    ticks: tuple[float, ...]
    law: str
    #: For each panel, the value of `line` and the method that is drawn over the paper's points.
    panels: tuple[tuple[float, str], ...]
    #: For each method, the values of `line` at which its laws are listed. The paper's come first.
    lines: dict[str, tuple[float, ...]]
    #: The values of `line` at which all methods are compared.
    compared: tuple[float, float]

    @property
    def name(self) -> str:
        return f"fig{self.number}"

    def study(self, method: str) -> str:
        shared = self.number < 6 and method != "printed-true"
        return f"{'fig4-5' if shared else self.name}-{method}"

    def methods(self, source: Source) -> list[str]:
        """Those of ours that have results."""
        return [m for m in self.lines if m != "paper" and source.held([self.study(m)])]


FIG4 = Layout(
    4,
    "Fig. 4: time-to-solution against κ, Ising system",
    "kappa",
    "n",
    "epsilon",
    (10, 20, 30),
    (20, 40, 60, 100, 200),
    "power",
    ((0.01, "staircase"), (0.002, "staircase")),
    {
        "paper": (0.002, 0.01),
        "printed": (0.002, 0.01, 0.5, 0.9),
        "true": (0.002, 0.01),
        "best": (0.002, 0.01, 0.1, 0.5),
        "staircase": (0.002, 0.01),
    },
    (0.01, 0.9),
)
FIG5 = Layout(
    5,
    "Fig. 5: time-to-solution against 1/ε, Ising system",
    "epsilon",
    "n",
    "kappa",
    (10, 20, 30),
    (100, 200, 500, 1000),
    "logarithmic",
    ((60, "staircase"), (60, "true")),
    {
        "paper": (60, 200),
        "printed": (60, 200, 20, 40),
        "true": (60, 200),
        "best": (60, 200),
        "staircase": (60, 200),
        "printed-true": (60,),
    },
    (60, 200),
)
FIG6 = Layout(
    6,
    "Fig. 6: time-to-solution against n, Ising system",
    "n",
    "kappa",
    "epsilon",
    (60, 120, 200),
    (6, 10, 14, 20, 30),
    "power",
    ((0.01, "staircase"),),
    {
        "paper": (0.01,),
        "printed": (0.01, 0.9),
        "true": (0.01, 0.002),
        "best": (0.01, 0.1),
        "staircase": (0.01,),
    },
    (0.01, 0.9),
)
LAYOUTS = (FIG4, FIG5, FIG6)


@functools.lru_cache(256)
def curve_of(source: Source, layout: Layout, method: str, colour: float, line: float) -> Curve:
    where = {layout.colour: colour, layout.line: line}
    if method != "paper":
        return Curve.of_runs(source.summaries(layout.study(method), **where), layout.axis, "median")
    values = paper("fig4-6_time_to_solution")
    keep = values["figure"] == layout.number
    for key, value in where.items():
        keep &= values[key] == value
    x = values[layout.axis][keep]
    return Curve.of_values(1 / x if layout.axis == "epsilon" else x, values["evaluations"][keep])


def on_papers_axis(
    source: Source, layout: Layout, method: str, colour: float, line: float
) -> Curve:
    """The part of that curve which the paper's figure covers."""
    curve = curve_of(source, layout, method, colour, line)
    return curve.part(curve.x >= layout.ticks[0] * (1 - 1e-9))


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


def ratios(source: Source, layout: Layout, method: str) -> np.ndarray:
    """At each of the paper's points that was run, the median time over the paper's count."""
    return np.array([np.median(s.times) / count for s, count in _shared(source, layout, method)])


def _note(source: Source, layout: Layout, methods: Iterable[str]) -> str:
    parts = ["Ours are medians with 95% bootstrap intervals, and the paper's are means."]
    for method in dict.fromkeys(methods):
        study = layout.study(method)
        part = len(_shared(source, layout, method)) < len(_paper_counts(layout))
        parts.append(
            f"{METHODS[method]}: {_DESCRIPTIONS[method]}; "
            f"{drawing.runs_note(source.repeats(study), _PAPER_RUNS)} of {source.budget(study)}"
            f"{', on part of the grid' * part}."
        )
    return " ".join([*parts, CREDIT])


def _where(key: str, value: float) -> str:
    return f"{drawing.SYMBOLS[key]} = {value:g}"


def _main(source: Source, layout: Layout) -> Plate:
    figure, axes = drawing.sheet(1, len(layout.panels), height=2.2)
    panels, used, scale = [], [], "log" if layout.law == "power" else "linear"
    for ax, (line, wanted) in zip(axes, layout.panels, strict=True):
        used.append(method := wanted if wanted in layout.methods(source) else "best")
        goal = "true error" if method == "true" else "guaranteed"
        title = _where(layout.line, line) + f", ours {goal}" * (layout is FIG5)
        panels.append(panel := drawing.TimePanel(ax, title, layout.axis, scale=scale))
        for k, colour in enumerate(layout.colours):
            look = drawing.look(k)
            for name, style in (("paper", drawing.papers(look["color"])), (method, look)):
                curve = on_papers_axis(source, layout, name, colour, line)
                panel.add(METHODS[name].replace("Our", "our"), curve, style, layout.law)
        drawing.log_x(ax, layout.ticks)
        if scale == "linear":
            values = np.concatenate([curve.value[curve.defined] for _, curve in panel.curves])
            ax.set_ylim(0, 1.35 * values.max())  # an interval may run past it
    if scale == "log":
        drawing.share_y(axes)
    keys = drawing.series_keys(layout.colour, layout.colours, linestyle="none")
    keys += [drawing.key("the paper", marker="x", linestyle="none"), *drawing.time_keys(panels)]
    printed = ratios(source, layout, "printed")
    repeated = "The paper's points are the same in both panels. " * (layout is FIG5)
    return Plate(
        layout.name,
        layout.title,
        "Cost evaluations until the paper's rule guarantees ε, on the local cost. Crosses are the "
        f"paper's points and other markers ours, each with a {layout.law} law. Our line search, "
        f"which follows the paper's text, reaches {np.isfinite(printed).sum()} of the "
        f"{len(printed)} points at which it ran, and is not drawn. {repeated}"
        f"{drawing.unreached(panels)} {_note(source, layout, used)}",
        drawing.finish(figure, keys),
    )


def _methods(source: Source, layout: Layout) -> Plate:
    """Every method, with a panel for each of the main figure's colours."""
    figure, axes = drawing.sheet(2, 3, height=1.6)
    ours = layout.methods(source)
    looks = {"paper": drawing.papers("black")}
    looks |= {method: drawing.look(list(_DESCRIPTIONS).index(method)) for method in ours}
    panels = []
    for ax, (line, colour) in zip(
        axes, itertools.product(layout.compared, layout.colours), strict=True
    ):
        title = f"{_where(layout.colour, colour)}, {_where(layout.line, line)}"
        panels.append(drawing.TimePanel(ax, title, layout.axis))
        for method, look in looks.items():
            curve = curve_of(source, layout, method, colour, line)
            panels[-1].add(METHODS[method].replace("Our", "our"), curve, look | {"markersize": 2.5})
        drawing.log_x(ax, (1, 10, 100, 1000) if layout is FIG5 else layout.ticks)
    drawing.share_y(axes)
    keys = [drawing.key(METHODS[method], **look) for method, look in looks.items()]
    return Plate(
        f"{layout.name}-methods",
        f"Supplement to Fig. {layout.number}: every method",
        "Cost evaluations until the paper's rule guarantees ε or, where the legend says so, until "
        f"the true error is ε. {drawing.unreached(panels)} {_note(source, layout, ours)}",
        drawing.finish(
            figure, [*keys, *drawing.time_keys(panels)], across=3 if len(keys) > 5 else 5
        ),
    )


def draw(layout: Layout, source: Source) -> Iterator[Exhibit]:
    yield _main(source, layout)
    yield _methods(source, layout)
    laws = [
        [METHODS[method], f"{line:g}", f"{colour:g}", *law_cells(curve, layout.axis)]
        for method in ("paper", *layout.methods(source))
        for line, colour in itertools.product(layout.lines[method], layout.colours)
        if len((curve := curve_of(source, layout, method, colour, line)).x)
    ]
    symbols = drawing.SYMBOLS[layout.line], drawing.SYMBOLS[layout.colour]
    yield Table(
        f"{layout.name}-laws",
        SLOPE_CAPTION if layout.axis == "epsilon" else POWER_CAPTION,
        ["Method", *symbols, *LAW_HEADERS[layout.axis]],
        laws,
    )
    yield _against_paper(source, layout)
    if layout is FIG4:
        yield _floors(source)


def _against_paper(source: Source, layout: Layout) -> Table:
    """Each method at those of the paper's points that its study covers."""
    counts = _paper_counts(layout)
    rows = []
    for method in layout.methods(source):
        shared, found = _shared(source, layout, method), ratios(source, layout, method)
        some, most = sum(summary.reached > 0 for summary, _ in shared), found[np.isfinite(found)]
        rows.append([METHODS[method], str(len(shared)), str(some), str(len(most)), spread(most)])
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
        "Where our runs ended: the local cost, and the ε that the paper's rule grants for it "
        "(median and range). An ε above 1 guarantees nothing.",
        [
            *("n", "κ", "Cost needed for ε = 0.01"),
            *("Cost, line search", "ε, line search", "Cost, BFGS", "ε, BFGS"),
        ],
        rows,
    )
