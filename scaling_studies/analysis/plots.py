"""Figures of results, drawn on axes that the caller owns."""

import contextlib
from collections.abc import Sequence
from typing import TYPE_CHECKING, Any

import numpy as np

import vqls_mps as vq

from ..storage.results import Results
from ..storage.table import UNITS
from ..studies.labels import CLASSICAL, describe, varying
from . import fits
from .quantities import QUANTITIES, TIME
from .statistics import Summary, abscissa, curves

if TYPE_CHECKING:
    from matplotlib.axes import Axes

# Okabe and Ito's palette, which stays distinct under the common kinds of colour blindness.
COLORS = ("#0072B2", "#D55E00", "#009E73", "#CC79A7", "#E69F00", "#56B4E9", "#000000")
MAX_CURVES = 60
_RUNS_DRAWN = 30
#: Dashes are for fits.
_LINES = ("-", "-.", (0, (5, 1, 1, 1, 1, 1)), (0, (9, 1, 1, 1, 1, 1, 1, 1)))
_MARKERS = ("o", "s", "D", "P", "X")
_AXES = {"kappa": "condition number κ", "epsilon": "1/ε", "n": "qubits n", "coupling": "coupling J"}
_UNITS = {"evaluations": "cost evaluations", "calls": "simulator calls"}
_KEYS = {
    "open": ("interval has no upper end", "2", None),
    "short": ("not all runs reached ε (number shown)", "o", "white"),
    "spent": ("too few reached ε: budget spent", "^", "none"),
    "unknown": ("not all runs have a value (number shown)", "o", "white"),
    "absent": ("points with no finite value are left out", "", None),
    "lopsided": ("a few runs carry the mean: usually far too low", "o", "white"),
}


def _plain(text: str) -> str:
    """The name of a user's file is not to be read as mathematics."""
    return text.replace("$", r"\$")


def _styles(settings: Sequence[dict[str, Any]]) -> list[dict[str, Any]]:
    """A colour for the first setting that varies, and a line and marker for the others."""
    if not settings:
        raise vq.InputError("There are no finished runs to plot. See vqls status.")
    if len(settings) > MAX_CURVES:
        raise vq.TooLargeError(
            f"{len(settings)} curves are more than the {MAX_CURVES} that one plot takes. "
            "Select some, as with --where n=10."
        )
    keys = varying(settings)
    firsts = [tuple(values.get(key) for key in keys[:1]) for values in settings]
    rests = [tuple(values.get(key) for key in keys[1:]) for values in settings]
    styles = []
    for first, rest in zip(firsts, rests, strict=True):
        lap, color = divmod(list(dict.fromkeys(firsts)).index(first), len(COLORS))
        k = list(dict.fromkeys(rests)).index(rest) + lap * len(set(rests))
        line, marker = _LINES[k % len(_LINES)], _MARKERS[k % len(_MARKERS)]
        styles.append({"color": COLORS[color], "linestyle": line, "marker": marker})
    return styles


def _key(ax: "Axes", label: str, **style: Any) -> None:
    """Explain a symbol in the legend, once."""
    if label not in ax.get_legend_handles_labels()[1]:
        ax.plot([], [], color="0.35", linestyle="none", label=label, **style)


def plot_time_to_solution(
    ax: "Axes",
    summaries: Sequence[Summary],
    x: str = "kappa",
    *,
    statistic: str = "median",
    fit: str | None = None,
    label: str = "",
    **style: Any,
) -> dict[str, fits.Fit]:
    """Draw the summaries' quantity against `x`, with 95% intervals, a curve for each other setting.

    A point at which some runs fell short of ε, or have no value, is hollow, and says how many
    count. Where a time is undefined, a triangle stands at what the runs had spent. A mean that few
    runs carry is hollow too, and has no interval. The fits are returned by their curves' labels.
    Call `ax.legend()` afterwards.

    Args:
        ax: The matplotlib axes to draw on.
        summaries: What `summarize` gives.
        x: The setting along the curve. "epsilon" stands for 1/ε.
        statistic: As for `Summary.estimate`.
        fit: A model to draw through each curve that has three points, on the axes that make it
            straight.
        label: Goes before each curve's own.
        style: Properties of the lines, in place of the usual ones.
    """
    if fit is not None:
        vq.choice("model", fit, fits.MODELS)
    found = curves(summaries, x)
    looks = _styles([curve[0].settings | {x: None} for curve in found.values()])
    timed = summaries[0].quantity == TIME
    laws, notes, keys = {}, [], set()
    for (name, curve), look in zip(found.items(), looks, strict=True):
        look = {"markersize": 5, "linewidth": 1.3, **look, **style}
        color = look["color"]
        xs = np.array([abscissa(summary, x) for summary in curve])
        value, low, high = np.array([summary.estimate(statistic) for summary in curve]).T
        spent = np.array([(timed and summary.spent) or np.nan for summary in curve])
        counted = np.array([summary.reached if timed else summary.known for summary in curve])
        partial = counted < [summary.runs for summary in curve]
        lopsided = np.array([summary._lopsided(statistic) for summary in curve])
        undefined = ~np.isfinite(value)
        text = ", ".join(filter(None, [label, name]))
        if fit is not None:
            with contextlib.suppress(vq.InputError):
                laws[name] = fits.fit(curve, x, fit, statistic=statistic)
            lack = "too few points to fit" if (~undefined).sum() < 3 else "no fit"
            text = ": ".join(filter(None, [text, str(laws.get(name, lack))]))
        if name in laws:
            grid = np.linspace(xs[~undefined].min(), xs[~undefined].max(), 200)
            ax.plot(grid, laws[name](grid), color=color, linestyle="--", linewidth=1)

        ax.plot(xs, value, label=_plain(text), **look)
        bounded, unbounded = np.isfinite(high), np.isinf(high)
        ax.vlines(xs[bounded], low[bounded], high[bounded], color=color, linewidth=1)
        if unbounded.any():
            lengths = [(value - low)[unbounded], 0.4 * value[unbounded]]
            ax.errorbar(xs[unbounded], value[unbounded], lengths, fmt="none", color=color, lw=1)
            ax.plot(xs[unbounded], 1.4 * value[unbounded], "2", color=color)
        if (hollow := (partial | lopsided) & ~undefined).any():
            look.update(linestyle="none", mfc="white")
            ax.plot(xs[hollow], value[hollow], **look)
        ax.plot(xs[undefined], spent[undefined], "^", color=color, mfc="none", markersize=6)
        for k in np.flatnonzero(partial | undefined):
            height = spent[k] if undefined[k] else value[k]
            if np.isfinite(height):
                notes.append((f"{counted[k]}/{curve[k].runs}", (xs[k], height), color))
        marks = {
            "open": unbounded,
            "short" if timed else "unknown": partial & ~undefined,
            "spent" if timed else "absent": undefined,
            "lopsided": lopsided,
        }
        keys |= {key for key, where in marks.items() if where.any()}

    for key, (meaning, marker, face) in _KEYS.items():
        if key in keys:
            _key(ax, meaning, marker=marker, mfc=face)
    _label_axes(ax, summaries, x, statistic, fit)
    _annotate(ax, notes)
    return laws


def _annotate(ax: "Axes", notes: Sequence[tuple[str, tuple[float, float], Any]]) -> None:
    """Write each count beside its point, or lower down if another is in the way.

    Thresholds that no run reached share their runs, and with them their place.
    """
    ax.autoscale_view()
    lowest: dict[float, float] = {}  # at each x, the height in points of the last count
    for text, place, color in sorted(dict.fromkeys(notes), key=lambda note: -note[1][1]):
        height = ax.transData.transform(place)[1] * 72 / ax.figure.dpi
        lowest[place[0]] = min(height + 3, lowest.get(place[0], np.inf) - 8)
        offset = (5, lowest[place[0]] - height)
        ax.annotate(text, place, offset, textcoords="offset points", fontsize=7, color=color)


def _label_axes(
    ax: "Axes", summaries: Sequence[Summary], x: str, statistic: str, fit: str | None
) -> None:
    from matplotlib.ticker import MaxNLocator, NullLocator

    xs = sorted({abscissa(summary, x) for summary in summaries})
    wide = x == "epsilon" or xs[-1] >= 30 * xs[0]
    if xs[0] > 0 and (wide if fit is None else fit in fits.LOG_X):
        ax.set_xscale("log")
        if xs[-1] < 30 * xs[0] and len(xs) <= 8:
            ax.set_xticks(xs, [f"{value:.4g}" for value in xs])
            ax.xaxis.set_minor_locator(NullLocator())
    elif all(value.is_integer() for value in xs):
        ax.xaxis.set_major_locator(MaxNLocator(integer=True, steps=[1, 2, 5, 10]))
    ax.margins(0.08)  # room for the counts beside the outermost points
    unit, quantity = summaries[0].unit, summaries[0].quantity
    if quantity == TIME:
        what = f"time-to-solution in {_UNITS.get(unit, unit)}"
        positive = any(summary.spent > 0 for summary in summaries)
    else:
        what = QUANTITIES[quantity].label
        values = np.array([summary.estimate(statistic).value for summary in summaries])
        values = values[np.isfinite(values)]
        positive = len(values) > 0 and values.min() > 0
    if fit in (None, *fits.LOG_Y) and positive:
        ax.set_yscale("log")
    how = "with restarts" if statistic == "restarts" else statistic.replace("-", " ")
    ax.set_xlabel(_AXES.get(x, x))
    only = quantity != TIME and len(QUANTITIES[quantity].statistics) == 1
    ax.set_ylabel(what if only else f"{what} ({how})")


def plot_cost_curves(
    ax: "Axes",
    results: Results,
    *,
    unit: str = "evaluations",
    y: str = "cost",
    label: str = "",
    **style: Any,
) -> None:
    """Draw the best cost so far (or with `y="bound"`, the bound on ε) against `unit`.

    Each point has thin lines for its first 30 runs and a thick one for their median, in which a
    run that has ended keeps its last value. Instances of a random matrix are drawn together.

    Args:
        ax: The matplotlib axes to draw on.
        results: The runs.
        unit: "evaluations", "calls", "seconds" or "shots".
        y: "cost" or "bound".
        label: Goes before each curve's own.
        style: Properties of the lines, in place of the usual ones.
    """
    count = UNITS[vq.choice("unit", unit, ("evaluations", "calls", "seconds", "shots"))]
    vq.choice("quantity", y, ("cost", "bound"))
    table = results._table
    groups: dict[tuple[Any, ...], list[int]] = {}
    for row in np.argsort(table.runs["run"], kind="stable"):
        if table.runs["history_count"][row] and table.runs[count][row] > 0:
            values = table.points[table.runs["point"][row]].settings
            values = values | ({CLASSICAL: True} if table.runs[CLASSICAL][row] else {})
            key = tuple(item for item in values.items() if item[0] != "instance")
            groups.setdefault(key, []).append(int(row))
    if not any(point.trained for point in table.points.values()) and len(results):
        raise vq.InputError("These runs were not trained, and have no cost curves.")
    if table.runs["history_count"].any() and not groups:
        raise vq.InputError(f"No run has counted {unit}. Choose another unit.")
    if len(results) > results.failed and not groups:
        raise vq.InputError("This file was merged without cost histories. Plot the original.")
    settings, positive = [dict(key) for key in groups], True
    for values, rows, look in zip(settings, groups.values(), _styles(settings), strict=True):
        look = {**look, "marker": "", "linewidth": 1.8, **style}
        traces = []
        for row in rows[:_RUNS_DRAWN]:
            history = results.history(row)
            positive &= history[y][0] > 0  # which the energy is not
            end = max(table.runs[count][row], history[count][-1])
            traces.append((np.append(history[count], end), np.append(history[y], history[y][-1])))
            ax.plot(*traces[-1], color=look["color"], lw=0.5, alpha=0.25, drawstyle="steps-post")
        grid = np.unique(np.concatenate([spent for spent, _ in traces]))
        grid = grid[grid >= max(spent[0] for spent, _ in traces)]
        steps = [value[np.searchsorted(spent, grid, side="right") - 1] for spent, value in traces]
        text = _plain(", ".join(filter(None, [label, describe(values, varying(settings))])))
        ax.plot(grid, np.median(steps, axis=0), label=text, drawstyle="steps-post", **look)
    ax.set_xscale("log")
    ax.set_yscale("log" if positive else "linear")
    ax.set_xlabel(_UNITS.get(unit, unit))
    ax.set_ylabel("best cost so far" if y == "cost" else "bound on ε")
