"""The look that all the figures share."""

import string
import textwrap
from collections.abc import Iterable, Sequence
from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.lines import Line2D
from matplotlib.ticker import NullLocator

import scaling_studies as ss

from .curves import Curve

STYLE: dict[str, Any] = {
    "font.size": 9,
    "axes.titlesize": 9.5,
    "axes.titlelocation": "left",
    "axes.grid": True,
    "axes.axisbelow": True,
    "axes.spines.top": False,
    "axes.spines.right": False,
    "grid.color": "0.92",
    "legend.fontsize": 8,
    "legend.frameon": False,
    "lines.linewidth": 1.3,
    "lines.markersize": 4,
    "pdf.fonttype": 42,
}
AXES = {"kappa": "condition number κ", "epsilon": "1/ε", "n": "qubits n"}
SYMBOLS = {"kappa": "κ", "epsilon": "ε", "n": "n", "coupling": "J", "layers": "layers"}
COSTS = {
    "local": "$C_L$",
    "global": "$C_G$",
    "local-unnormalized": r"$\hat{C}_L$",
    "global-unnormalized": r"$\hat{C}_G$",
}
GREY = "0.3"
_LINES = ("-", "--", ":", "-.")
_MARKERS = ("o", "s", "D", "v", "P", "X", "*")
_BAND = 0.2  # the share of a panel's height that holds the points not reached
_DENSE = 30  # a curve with more points gets a ribbon for its interval, and no markers


def look(series: int, line: int = 0, **changes: Any) -> dict[str, Any]:
    """Series differ in marker as well as in colour, so that they can be told apart in grey."""
    return {
        "color": ss.COLORS[series % len(ss.COLORS)],
        "marker": _MARKERS[series % len(_MARKERS)],
        "linestyle": _LINES[line % len(_LINES)],
    } | changes


def key(label: str, **style: Any) -> Line2D:
    """An entry for a legend."""
    style.setdefault("color", GREY)
    return Line2D([], [], label=label, **style)


def series_keys(name: str, values: Iterable[Any]) -> list[Line2D]:
    return [key(f"{SYMBOLS[name]} = {value:g}", **look(k)) for k, value in enumerate(values)]


def line_keys(labels: Iterable[str]) -> list[Line2D]:
    return [key(label, linestyle=look(0, k)["linestyle"]) for k, label in enumerate(labels)]


def outcome_keys() -> list[Line2D]:
    return [
        key("all runs reached ε", marker="o", linestyle="none"),
        key("only some did", marker="o", mfc="white", linestyle="none"),
        key("too few did to give a value", marker="x", linestyle="none"),
    ]


def sheet(
    rows: int, columns: int, title: str = "", *, height: float = 3.1
) -> tuple[Figure, list[Axes]]:
    """A figure with a grid of panels, in reading order."""
    figure = Figure(figsize=(max(3.6 * columns, 8), height * rows + 1.1), layout="constrained")
    if title:
        figure.suptitle(title, fontsize=11.5, fontweight="bold")
    return figure, list(figure.subplots(rows, columns, squeeze=False).flat)


def share_y(axes: Sequence[Axes]) -> None:
    """Put the axes on one logarithmic scale, which holds what each of them has drawn."""
    for ax in axes[1:]:
        ax.sharey(axes[0])
    axes[0].set_yscale("log")
    axes[0].autoscale(axis="y")


def finish(figure: Figure, keys: Sequence[Line2D], note: str = "", *, across: int = 0) -> Figure:
    """Letter the panels, and put the legend and a note beneath them.

    `across` is the number of keys in a row, for long ones.
    """
    titled = [ax for ax in figure.axes if ax.get_title("left")]
    for letter, ax in zip(string.ascii_lowercase, titled, strict=False):
        ax.set_title(f"({letter}) {ax.get_title('left')}")
    width, height = figure.get_size_inches()
    lines = textwrap.wrap(note, int(17.5 * width))
    below = (0.135 * len(lines) + 0.08) / height
    figure.text(0.01, 0.06 / height, "\n".join(lines), fontsize=7.5, color=GREY, va="bottom")
    if keys:
        columns = min(len(keys), across or int(0.85 * width))
        figure.legend(handles=keys, loc="lower center", bbox_to_anchor=(0.5, below), ncols=columns)
        below += (0.19 * -(-len(keys) // columns) + 0.12) / height
    figure.set_layout_engine("constrained", rect=(0, below, 1, 1 - below))
    return figure


def log_x(ax: Axes, ticks: Iterable[float]) -> None:
    """A logarithmic x axis with plain numbers at these places."""
    places = list(ticks)
    ax.set_xscale("log")
    ax.set_xticks(places, [f"{place:g}" for place in places])
    ax.xaxis.set_minor_locator(NullLocator())


def runs_note(done: int, paper: int) -> str:
    """Say how many runs stand behind a point, and so where they are fewer than the paper's."""
    return f"{done} run{'s' * (done != 1)} a point" + f" (the paper has {paper})" * (done != paper)


def ranges(ax: Axes, x: Sequence[float], samples: Sequence[np.ndarray], **style: Any) -> None:
    """Draw the median of each sample, with a bar from its least to its greatest value."""
    kept = [(place, sample) for place, sample in zip(x, samples, strict=True) if len(sample)]
    if kept:
        places = [place for place, _ in kept]
        low, middle, high = np.array([np.quantile(sample, [0, 0.5, 1]) for _, sample in kept]).T
        ax.plot(places, middle, **style)
        ax.vlines(places, low, high, color=style["color"], linewidth=1)


class TimePanel:
    """Axes of time-to-solution, with a band at the top for the points that were not reached."""

    def __init__(self, ax: Axes, title: str, axis: str) -> None:
        self.ax = ax
        self.curves: list[tuple[Curve, dict[str, Any]]] = []
        ax.set_title(title)
        ax.set_xlabel(AXES[axis])
        ax.set_ylabel("time-to-solution (cost evaluations)")

    def add(self, curve: Curve, style: dict[str, Any]) -> None:
        self.curves.append((curve, style))

    def heights(self) -> np.ndarray:
        columns = [c for curve, _ in self.curves for c in (curve.value, curve.low, curve.high)]
        found = np.concatenate([np.empty(0), *columns])
        return found[np.isfinite(found)]

    def draw(self, bottom: float, top: float) -> None:
        """Draw the curves, with room for values from `bottom` to `top`."""
        ax = self.ax
        ax.set_yscale("log")
        ax.set_ylim(bottom, bottom * (top / bottom) ** (1 / (1 - _BAND)))
        for curve, style in self.curves:
            # An interval with no upper end runs up to the band.
            high, color = np.minimum(curve.high, top), style["color"]
            if len(curve.x) > _DENSE:
                ax.fill_between(curve.x, curve.low, high, color=color, alpha=0.18, linewidth=0)
                spaced = np.diff(np.floor(6 * np.log10(curve.x) + 1e-9), prepend=-np.inf) > 0
                ax.plot(curve.x, curve.value, markevery=spaced.tolist(), **style)
            else:
                ax.vlines(curve.x, curve.low, high, color=color, linewidth=1)
                ax.plot(curve.x, curve.value, **style)
            some = curve.share < 1
            hollow: dict[str, Any] = style | {"linestyle": "none", "mfc": "white"}
            ax.plot(curve.x[some], curve.value[some], **hollow)
        self._draw_band(top)

    def _draw_band(self, top: float) -> None:
        ax, where = self.ax, self.ax.get_xaxis_transform()
        short = [(curve, style) for curve, style in self.curves if not curve.defined.all()]
        if not short:
            return
        bottom, ceiling = ax.get_ylim()
        ax.axhspan(top, ceiling, color="0.94", linewidth=0, zorder=0)
        # Heights in the band mean nothing, so the axis ends below it.
        ax.spines["left"].set_bounds(bottom, top)
        for minor in (False, True):
            ticks = ax.get_yticks(minor=minor)
            ax.set_yticks(ticks[(bottom <= ticks) & (ticks <= top)], minor=minor)
        ax.text(0.01, 0.995, "not reached", transform=ax.transAxes, va="top", size=7, color=GREY)
        rows = np.linspace(0.965, 1 - _BAND - 0.01, len(short) + 2)[1:-1]
        for (curve, style), row in zip(short, rows, strict=True):
            x = np.where(curve.defined, np.nan, curve.x)
            sparse = np.flatnonzero(~curve.defined)
            if len(curve.x) > _DENSE:
                sparse = sparse[[0, -1]]
            marks: dict[str, Any] = {"marker": "x", "markevery": sparse.tolist(), "linewidth": 0.8}
            ax.plot(x, np.full(len(x), row), transform=where, **style | marks)


def draw_together(panels: Sequence[TimePanel]) -> None:
    """Draw the panels on one vertical scale, so that they can be compared by eye."""
    heights = np.concatenate([panel.heights() for panel in panels])
    bottom, top = (heights.min(), heights.max()) if len(heights) else (1.0, 10.0)
    for panel in panels:
        panel.draw(bottom / 2.8, top * 1.3)


def cost_curves(results: ss.Results, rows: Iterable[int], grid: np.ndarray) -> np.ndarray:
    """The best cost of each run on a grid of evaluations, between the rows of its history."""
    histories = [results.history(row) for row in rows]
    logarithms = [
        np.interp(grid, history["evaluations"], np.log(np.maximum(history["cost"], 1e-300)))
        for history in histories
    ]
    return np.exp(np.reshape(logarithms, (-1, len(grid))))
