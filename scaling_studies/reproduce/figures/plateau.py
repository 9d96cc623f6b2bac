"""Beyond the paper: the barren plateau, as the variance of a derivative over random starts."""

from collections.abc import Iterator

import numpy as np
from matplotlib.axes import Axes

import scaling_studies as ss

from .. import drawing
from ..curves import Curve, r_squared, slope
from ..exhibits import NONE, Exhibit, Plate, Table, number
from ..sources import Source

_STUDY = "plateau"
_KINDS = ("local", "global")


def exact_variance(kind: str, n: np.ndarray) -> np.ndarray:
    """For the product ansatz and A = 1, where each qubit is right with the probability cos²."""
    return 1 / (8 * n**2) if kind == "local" else (3 / 8) ** (n - 1) / 8


def variances(source: Source, kind: str, layers: int) -> Curve:
    found = source.summaries(_STUDY, "gradient_variance", cost=kind, layers=layers)
    return Curve.of_runs(found, "n", "mean")


def _typical(source: Source, kind: str, layers: int) -> Curve:
    found = source.summaries(_STUDY, "gradient_square", cost=kind, layers=layers)
    return Curve.of_runs(found, "n", "median")


def _panel(ax: Axes, source: Source, kind: str) -> None:
    for k, layers in enumerate(source.values(_STUDY, "layers")):
        curve, style = variances(source, kind, layers), drawing.look(k)
        if kind == "local" and (fit := curve.fit("power")):
            ax.plot(curve.x, fit(curve.x), color=style["color"], linestyle=drawing.FIT)
            style["linestyle"] = "none"
        ax.plot(curve.x, curve.value, **style)
        ax.vlines(curve.x, curve.low, curve.high, color=style["color"], linewidth=0.7)
        unsure = np.isnan(curve.low)
        style.update(linestyle="none", mfc="white")
        ax.plot(curve.x[unsure], curve.value[unsure], **style)
    sizes = np.array(source.values(_STUDY, "n"), dtype=float)
    ax.plot(
        sizes, exact_variance(kind, sizes), color="black", linestyle=drawing.REFERENCE, zorder=3
    )
    ax.set(title=f"{kind} cost", xlabel=drawing.AXES["n"], yscale="log")
    ax.set_ylabel("sample variance of a derivative")


def draw(source: Source) -> Iterator[Exhibit]:
    depths, starts = source.values(_STUDY, "layers"), source.repeats(_STUDY)
    figure, axes = drawing.sheet(1, 2)
    for ax, kind in zip(axes, _KINDS, strict=True):
        _panel(ax, source, kind)
    sizes = source.values(_STUDY, "n")
    drawing.log_x(axes[0], dict.fromkeys([*sizes[:-2:2], sizes[-1]]))
    keys = [
        *drawing.series_keys("layers", depths),
        drawing.key("power law", linestyle=drawing.FIT),
        drawing.key(
            "true variance for A = 1, no layers", color="black", linestyle=drawing.REFERENCE
        ),
        drawing.key("a few starts carry it: unreliable", marker="o", mfc="white", linestyle=""),
    ]
    yield Plate(
        "plateau",
        "The barren plateau",
        f"The mean squared derivative over {starts:,} uniformly random starts and over the angles "
        "of the layered ansatz, on the Ising system, with 95% intervals. Note the two scales. Each "
        "gradient is exact, but the global cost's variance comes from starts too rare to be drawn, "
        "so a hollow point is usually far below it: compare 0 layers with the dotted line.",
        drawing.finish(figure, keys, across=4),
    )
    yield Table(
        "plateau-laws",
        "Fits against n, with one standard error: a power law nᵖ, and an exponential exp(r·n). A "
        "typical start is the median of the mean squared derivative. For the global cost, the fit "
        "of the variance describes the sample; the true rate for A = 1 and no layers is ln(3/8) = "
        "−0.98.",
        [
            "Cost",
            "Layers",
            "Of",
            "Exponent p",
            "R² of the power",
            "Rate r",
            "R² of the exponential",
        ],
        [
            [kind, str(layers), name, *_laws(curve(source, kind, layers))]
            for kind in _KINDS
            for layers in depths
            for name, curve in (("sample variance", variances), ("typical start", _typical))
        ],
    )
    yield Table(
        "plateau",
        "Each point. The effective starts are (Σv)²/Σv² of the mean squared derivatives v: the "
        "number that carry the sample variance. Where they are few, it has no interval.",
        ["Cost", "Layers", "n", "Sample variance", "Interval", "Effective starts", "Typical start"],
        [
            [kind, str(layers), *_cells(summary)]
            for kind in _KINDS
            for layers in depths
            for summary in variances(source, kind, layers).summaries
        ],
    )


def _laws(curve: Curve) -> list[str]:
    fits = (curve.fit("power"), curve.fit("exponential"))
    return [cell(fit) for fit in fits for cell in (slope, r_squared)]


def _cells(summary: ss.Summary) -> list[str]:
    value, low, high = summary.estimate("mean")
    interval = NONE if np.isnan(low) else f"{number(low)} to {number(high)}"
    typical = float(np.median(summary.values))
    effective = summary.effective_runs
    return [str(summary.settings["n"]), number(value), interval, number(effective), number(typical)]
