"""Beyond the paper: how far gate noise moves the minimum of the cost from the solution."""

from collections import Counter
from collections.abc import Iterator
from typing import Any

import numpy as np
from matplotlib.axes import Axes

from .. import drawing
from ..exhibits import Exhibit, Plate, Table, spread
from ..sources import Source

_STUDY = "noise"


def _column(source: Source, name: str, **where: Any) -> np.ndarray:
    values = source.results(_STUDY).runs[name][source.rows(_STUDY, **where)]
    return values[np.isfinite(values)]


def _panel(ax: Axes, source: Source, layers: int) -> None:
    rates = [rate for rate in source.values(_STUDY, "gate_noise") if rate > 0]
    for k, n in enumerate(source.values(_STUDY, "n")):
        columns = source.results(_STUDY).runs
        rows = [source.rows(_STUDY, n=n, layers=layers, gate_noise=rate) for rate in rates]
        shares = [columns["true_error"][at] / columns["b_error"][at] for at in rows]
        drawing.ranges(ax, rates, [s[np.isfinite(s)] for s in shares], **drawing.look(k))
    ax.axhline(1, color=drawing.GREY, linestyle=drawing.REFERENCE)
    ax.set(title=f"{layers} layer{'s' * (layers != 1)}", xscale="log", xlabel="gate noise")
    ax.set_ylabel("true error, over that of |b⟩")


def draw(source: Source) -> Iterator[Exhibit]:
    grid = {key: source.values(_STUDY, key) for key in ("layers", "n", "gate_noise")}
    figure, axes = drawing.sheet(1, len(grid["layers"]))
    for ax, layers in zip(axes, grid["layers"], strict=True):
        _panel(ax, source, layers)
    drawing.share_y(axes)
    yield Plate(
        "noise",
        "The optimum under gate noise",
        "The Ising system is trained on the exact local cost of a noisy machine, by the Pauli "
        "method and BFGS from near |b⟩. The error is that of the state which the final angles "
        "prepare without noise, by the classical reference; the noisy machine's own state is "
        f"mixed, and further off. Medians and ranges of {source.repeats(_STUDY)} runs, of "
        f"{source.budget(_STUDY)}. At the dotted line, training has gained nothing.",
        drawing.finish(figure, drawing.series_keys("n", grid["n"])),
    )
    statuses, rows = source.results(_STUDY).runs["status"], []
    for layers in grid["layers"]:
        for n in grid["n"]:
            for rate in grid["gate_noise"]:
                at = {"layers": layers, "n": n, "gate_noise": rate}
                endings = Counter(statuses[source.rows(_STUDY, **at)]).most_common()
                columns = ("true_error", "b_error", "best_cost")
                rows.append(
                    [
                        *(f"{value:g}" for value in at.values()),
                        *(spread(_column(source, name, **at)) for name in columns),
                        ", ".join(f"{count} {status}" for status, count in endings),
                    ]
                )
    yield Table(
        "noise",
        "Each point: the median and the range of its runs, and how they ended.",
        ["Layers", "n", "Gate noise", "True error", "True error of |b⟩", "Noisy cost", "Endings"],
        rows,
    )
