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
        at, style = {"n": n, "layers": layers}, drawing.look(k)
        errors = [_column(source, "true_error", gate_noise=rate, **at) for rate in rates]
        drawing.ranges(ax, rates, errors, **style)
        for line, name, where in ((1, "true_error", {"gate_noise": 0}), (2, "b_error", {})):
            if len(level := _column(source, name, **at, **where)):
                ax.axhline(np.median(level), **drawing.look(k, line, marker="", linewidth=0.9))
    title = f"{layers} layer{'s' * (layers != 1)}"
    ax.set(title=title, xscale="log", xlabel="error rate of a gate, on each of its qubits")
    ax.set_ylabel("true error of the trained angles")


def draw(source: Source) -> Iterator[Exhibit]:
    grid = {key: source.values(_STUDY, key) for key in ("layers", "n", "gate_noise")}
    figure, axes = drawing.sheet(1, len(grid["layers"]), height=3.4)
    for ax, layers in zip(axes, grid["layers"], strict=True):
        _panel(ax, source, layers)
    drawing.share_y(axes)
    lines = drawing.line_keys(["trained with noise", "trained without", "|b⟩ itself"])
    yield Plate(
        "noise",
        "The Ising system is trained on the exact local cost of a noisy machine, by the Pauli "
        "method and BFGS from near |b⟩. The error is that of the state which the final angles "
        "prepare without noise, by the classical reference; the noisy machine's own state is "
        f"mixed, and further off. Medians and ranges of {source.repeats(_STUDY)} runs, of "
        f"{source.budget(_STUDY)}. Above its dotted line, training has done worse than nothing.",
        drawing.finish(figure, [*drawing.series_keys("n", grid["n"]), *lines], across=4),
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
