"""Beyond the paper: the two-qubit gates of a circuit that certifies ε."""

import dataclasses
from collections.abc import Iterator
from typing import Any

import numpy as np

import vqls_mps as vq

from .. import drawing
from ..exhibits import NONE, Exhibit, Plate, Table
from ..sources import Source

_STUDY = "gates"
_WAYS = {"trained": "trained from random angles", "classical": "compiled from a classical solution"}


def _count(solution: vq.Solution) -> int | None:
    return solution.ansatz.resources().two_qubit_gates if solution.certified else None


def measure(source: Source) -> list[dict[str, Any]]:
    """A results file lacks the circuits, so each run is repeated up to each ε."""
    results, found = source.results(_STUDY), []
    for n in source.values(_STUDY, "n"):
        runs = [results.settings(row) for row in source.rows(_STUDY, n=n)]
        problem = runs[0].build_problem()
        for epsilon in source.values(_STUDY, "epsilon"):
            trained = [dataclasses.replace(run, epsilon=epsilon).solve() for run in runs]
            classical = vq.solve(problem, epsilon=epsilon, init="classical", stop=runs[0].stop)
            counts = {"trained": [*map(_count, trained)], "classical": [_count(classical)]}
            found.append({"n": n, "epsilon": epsilon, **counts})
    return found


def _certified(point: dict[str, Any], way: str) -> np.ndarray:
    return np.array([count for count in point[way] if count is not None])


def _cell(counts: np.ndarray) -> str:
    if not len(counts):
        return NONE
    return f"{np.median(counts):g}" + f" ({counts.min()} to {counts.max()})" * bool(np.ptp(counts))


def draw(source: Source) -> Iterator[Exhibit]:
    points, sizes = source.measurement(_STUDY), source.values(_STUDY, "n")
    figure, axes = drawing.sheet(1, 2)
    for ax, (way, title) in zip(axes, _WAYS.items(), strict=True):
        for k, n in enumerate(sizes):
            own = [point for point in points if point["n"] == n]
            counts = [_certified(point, way) / n for point in own]
            drawing.ranges(ax, [1 / point["epsilon"] for point in own], counts, **drawing.look(k))
        ax.set(title=title, xscale="log", xlabel="1/ε", ylabel="two-qubit gates a qubit")
        ax.set_ylim(bottom=0)
    every = [count for point in points for way in _WAYS for count in point[way]]
    failed = f"Not certified, and so left out: {every.count(None)} of {len(every)} circuits."
    kappa, stop = (source.values(_STUDY, key)[0] for key in ("kappa", "stop"))
    yield Plate(
        _STUDY,
        "The two-qubit gates that each ε needs",
        f"The CZ gates of a circuit that is certified to ε by the stop rule “{stop}”, on the Ising "
        f"system with κ = {kappa:g}. Note the two scales. (a) Training alone, on a staircase that "
        "doubles its bond dimension whenever training levels off: medians and ranges, with "
        f"{drawing.runs_note(source.repeats(_STUDY))}. (b) The classical start is no VQLS "
        "result, but shows how few gates suffice. Neither is proved to be least. "
        f"{failed * (None in every)}",
        drawing.finish(figure, drawing.series_keys("n", sizes)),
    )
    yield Table(
        _STUDY,
        "The CZ gates of the certified circuits, as median and range.",
        ["n", "ε", "Trained", "Classical start"],
        [
            [str(p["n"]), f"{p['epsilon']:g}", *(_cell(_certified(p, way)) for way in _WAYS)]
            for p in points
        ],
    )
