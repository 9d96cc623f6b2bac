"""The look that all the figures share: a journal's widths, and one meaning for each line style."""

import math
import string
from collections.abc import Iterable, Sequence
from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.lines import Line2D
from matplotlib.ticker import FixedLocator, FuncFormatter, LogLocator, NullLocator

import scaling_studies as ss

from .curves import Curve

STYLE: dict[str, Any] = {
    "font.size": 8,
    "axes.titlesize": 8,
    "axes.titlelocation": "left",
    "axes.titley": 1.0,
    "axes.titlepad": 4,
    "axes.labelpad": 2,
    "axes.linewidth": 0.6,
    "axes.grid": True,
    "axes.axisbelow": True,
    "axes.spines.top": False,
    "axes.spines.right": False,
    "grid.color": "0.92",
    "grid.linewidth": 0.6,
    "legend.fontsize": 7,
    "legend.frameon": False,
    "legend.columnspacing": 1.3,
    "legend.labelspacing": 0.3,
    "lines.linewidth": 1.0,
    "lines.markersize": 3.5,
    "lines.markeredgewidth": 0.8,
    "xtick.labelsize": 7,
    "ytick.labelsize": 7,
    "mathtext.default": "regular",  # one font a file, since embedding each takes long
    "pdf.fonttype": 42,
}
#: Our measurements, a law fitted to points, a level or a formula to compare with, and the paper.
MEASURED, FIT, REFERENCE, PAPER = "-", "--", ":", "-."
LINES = (
    "In every figure, solid lines join our measurements, dashed ones are fits, dotted ones are "
    "levels or formulas to compare with, and dash-dotted ones and crosses are the paper's."
)
AXES = {"kappa": "condition number κ", "epsilon": "1/ε", "n": "qubits n"}
SYMBOLS = {"kappa": "κ", "epsilon": "ε", "n": "n", "coupling": "J", "layers": "layers"}
COSTS = {
    "local": "$C_L$",
    "global": "$C_G$",
    "local-unnormalized": r"$\hat{C}_L$",
    "global-unnormalized": r"$\hat{C}_G$",
}
GREY = "0.3"
#: In inches: a column and a page; the room left of, beneath and above a panel; a row of the legend.
COLUMN, PAGE = 3.4, 7.0
_LEFT, _BENEATH, _ABOVE, _KEY_ROW = 0.6, 0.38, 0.22, 0.14
_MARKERS = ("o", "s", "D", "v", "P", "*", "h")
_DENSE = 30  # of a curve with more points, only some get a marker
_RAISED = str.maketrans("0123456789-", "⁰¹²³⁴⁵⁶⁷⁸⁹⁻")


def look(series: int, **changes: Any) -> dict[str, Any]:
    """Series differ in marker as well as in colour, so that they can be told apart in grey."""
    return {
        "color": ss.COLORS[series % len(ss.COLORS)],
        "marker": _MARKERS[series % len(_MARKERS)],
        "linestyle": MEASURED,
    } | changes


def papers(color: Any = GREY) -> dict[str, Any]:
    """The look of the paper's points."""
    return {"color": color, "marker": "x", "linestyle": PAPER}


def key(label: str, **style: Any) -> Line2D:
    """An entry for a legend."""
    style.setdefault("color", GREY)
    return Line2D([], [], label=label, **style)


def series_keys(name: str, values: Iterable[Any], **changes: Any) -> list[Line2D]:
    return [key(f"{SYMBOLS[name]} = {v:g}", **look(k, **changes)) for k, v in enumerate(values)]


def sheet(rows: int, columns: int, *, height: float = 1.9) -> tuple[Figure, list[Axes]]:
    """A grid of panels of that height, in reading order. One column of them is a journal's."""
    size = COLUMN if columns == 1 else PAGE, rows * (height + _BENEATH + _ABOVE)
    figure = Figure(figsize=size)
    return figure, list(figure.subplots(rows, columns, squeeze=False).flat)


def share_y(axes: Sequence[Axes]) -> None:
    """Put the axes on one logarithmic scale, which holds what each of them has drawn."""
    for ax in axes[1:]:
        ax.sharey(axes[0])
    axes[0].set_yscale("log")
    axes[0].autoscale(axis="y")


def _power(value: float, _: object = None) -> str:
    """In plain characters, which are set many times faster than mathematics."""
    exponent = math.floor(math.log10(value) + 1e-9)
    digit = round(value / 10.0**exponent)
    if exponent in (0, 1):
        return f"{value:.0f}"
    return f"{digit}×" * (digit > 1) + "10" + str(exponent).translate(_RAISED)


def _tick(ax: Axes) -> None:
    for axis, limits in ((ax.xaxis, ax.get_xlim()), (ax.yaxis, ax.get_ylim())):
        if isinstance(axis.get_major_locator(), LogLocator):
            low, high = map(math.log10, limits)
            steps = (1,) if high - low > 2.2 else (1, 3) if high - low > 1.2 else (1, 2, 5)
            axis.set_major_locator(LogLocator(subs=steps, numticks=7))
            if high - low > 100:
                axis.set_major_locator(FixedLocator([10.0**k for k in range(-300, 1, 50)]))
            plain = low > -2.8 and high < 3.7
            axis.set_major_formatter(FuncFormatter(lambda v, _: f"{v:g}") if plain else _power)
            axis.set_minor_locator(NullLocator())


def thousands(axis: Any) -> None:
    """Write the large numbers of a linear axis as 20k or 1.5M."""

    def short(value: float, _: object) -> str:
        size, unit = (
            (1e6, "M") if abs(value) >= 1e6 else (1e3, "k") if abs(value) >= 1e3 else (1, "")
        )
        return f"{value / size:g}{unit}"

    axis.set_major_formatter(FuncFormatter(short))


def finish(
    figure: Figure, keys: Sequence[Line2D], *, across: int = 0, right: float = 0.12
) -> Figure:
    """Letter and place the panels, and put the legend beneath them in rows of `across` keys.

    `right` is the room beside the last panel, in inches.
    """
    panels = [ax for ax in figure.axes if ax.get_subplotspec()]
    for letter, ax in zip(string.ascii_lowercase, panels, strict=False):
        ax.set_title(f"({letter}) " * (len(panels) > 1) + ax.get_title("left"))
        _tick(ax)
    (width, height), grid = figure.get_size_inches(), panels[0].get_gridspec()
    assert grid is not None
    across = min(len(keys), across or (3 if width == COLUMN else 6))
    below = _KEY_ROW * -(-len(keys) // across) + 0.06 if keys else 0.0
    figure.set_size_inches(width, height + below)
    if keys:
        figure.legend(handles=keys, loc="lower center", ncols=across, borderaxespad=0.1)
    figure.subplots_adjust(
        left=_LEFT / width,
        right=1 - right / width,
        bottom=(below + _BENEATH) / (height + below),
        top=1 - _ABOVE / (height + below),
        wspace=_LEFT / ((width - right) / grid.ncols - _LEFT),
        hspace=(_BENEATH + _ABOVE) / (height / grid.nrows - _BENEATH - _ABOVE),
    )
    return figure


def log_x(ax: Axes, ticks: Iterable[float]) -> None:
    """A logarithmic x axis with plain numbers at these places."""
    places = list(ticks)
    ax.set_xscale("log")
    ax.set_xticks(places, [f"{place:g}" for place in places])
    ax.xaxis.set_minor_locator(NullLocator())


def runs_note(done: int, paper: int = 0) -> str:
    """Say how many runs stand behind a point, and so where they are fewer than the paper's."""
    return f"{done} run{'s' * (done != 1)} a point" + f" (the paper has {paper})" * (
        paper not in (0, done)
    )


def ranges(ax: Axes, x: Sequence[float], samples: Sequence[np.ndarray], **style: Any) -> None:
    """Draw the median of each sample, with a bar from its least to its greatest value."""
    kept = [(place, sample) for place, sample in zip(x, samples, strict=True) if len(sample)]
    if kept:
        places = [place for place, _ in kept]
        low, middle, high = np.array([np.quantile(sample, [0, 0.5, 1]) for _, sample in kept]).T
        ax.plot(places, middle, **style)
        ax.vlines(places, low, high, color=style["color"], linewidth=0.7)


def band(ax: Axes, traces: Sequence[Sequence[Any]], **style: Any) -> None:
    """Draw the median and the range of runs, each a pair of evaluations and its lowest costs."""
    grid = np.unique(np.concatenate([spent for spent, _ in traces]))
    steps = [
        np.asarray(costs)[np.maximum(np.searchsorted(spent, grid, side="right") - 1, 0)]
        for spent, costs in traces
    ]
    low, middle, high = np.quantile(steps, [0, 0.5, 1], axis=0)
    ax.fill_between(grid, low, high, color=style["color"], alpha=0.18, linewidth=0, step="post")
    ax.plot(grid, middle, drawstyle="steps-post", **style)


class TimePanel:
    """Axes of time-to-solution. What was not reached is not drawn, and `unreached` says so."""

    def __init__(self, ax: Axes, title: str, axis: str, *, scale: str = "log") -> None:
        self.ax, self.fitted = ax, False
        self.curves: list[tuple[str, Curve]] = []
        ax.set(title=title, xlabel=AXES[axis], ylabel="cost evaluations", xscale="log")
        ax.set_yscale(scale)
        if scale == "linear":
            thousands(ax.yaxis)

    def add(self, name: str, curve: Curve, style: dict[str, Any], law: str = "") -> ss.Fit | None:
        """Draw the points and their intervals. The fit of a `law` replaces the line between."""
        ax, color, shown = self.ax, style["color"], np.flatnonzero(curve.defined)
        self.curves.append((name, curve))
        if not len(shown):
            return None
        if fit := (curve.fit(law) if law else None):
            grid = np.geomspace(curve.x[shown[0]], curve.x[shown[-1]], 40)
            ax.plot(grid, fit(grid), color=color, linestyle=FIT, linewidth=0.8)
            style, self.fitted = style | {"linestyle": "none"}, True
        if len(curve.x) > _DENSE:  # twelve to a factor of ten
            steps = np.floor(12 * np.log10(curve.x[shown]) + 1e-9)
            shown = shown[np.diff(steps, prepend=-np.inf) > 0]
        ax.plot(curve.x, curve.value, markevery=shown.tolist(), **style)
        part = curve.part(np.isin(np.arange(len(curve.x)), shown))
        high = np.where(np.isfinite(part.high), part.high, part.value)
        ax.vlines(part.x, part.low, high, color=color, linewidth=0.7)
        if (some := part.share < 1).any():
            hollow: dict[str, Any] = style | {"linestyle": "none", "mfc": "white"}
            ax.plot(part.x[some], part.value[some], **hollow)
        return fit


def time_keys(panels: Sequence[TimePanel]) -> list[Line2D]:
    """The entries for those of the symbols that the panels use."""
    some = any((c.share[c.defined] < 1).any() for panel in panels for _, c in panel.curves)
    hollow = key("not all runs reached ε", marker="o", mfc="white", linestyle="none")
    return [key("fit", linestyle=FIT)] * any(panel.fitted for panel in panels) + [hollow] * some


def unreached(panels: Sequence[TimePanel]) -> str:
    """A caption's sentence on the points that too few runs reached."""
    points: dict[str, list[bool]] = {}
    for name, curve in (pair for panel in panels for pair in panel.curves):
        points.setdefault(name, []).extend(curve.defined)
    gaps = [f"{v.count(False)} of {len(v)} points of {k}" for k, v in points.items() if not all(v)]
    return f"Not reached, and so not drawn: {'; '.join(gaps)}." if gaps else ""


def cost_curves(results: ss.Results, rows: Iterable[int], grid: np.ndarray) -> np.ndarray:
    """The best cost of each run on a grid of evaluations, between the rows of its history."""
    histories = [results.history(row) for row in rows]
    logarithms = [
        np.interp(grid, history["evaluations"], np.log(np.maximum(history["cost"], 1e-300)))
        for history in histories
    ]
    return np.exp(np.reshape(logarithms, (-1, len(grid))))
