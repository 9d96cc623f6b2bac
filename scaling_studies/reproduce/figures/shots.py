"""Beyond the paper: the shots that it takes to reach ε, and to show that it is reached."""

from collections import Counter
from collections.abc import Iterator
from typing import Any

import numpy as np

from .. import drawing
from ..curves import CLEAR_LAW, POWER_CAPTION, STRAIGHT, Curve, clear_law, r_squared, slope
from ..exhibits import NONE, Exhibit, Plate, Table, number
from ..sources import Source

_BOUND, _REACH = "shots-bound", "shots-reach"
#: The goal of each study.
GOALS = {_BOUND: "a bound of ε, at 95%", _REACH: "a true error of ε"}
_AXES = ("n", "kappa", "epsilon")


def _curve(source: Source, study: str, axis: str, at: dict[str, Any]) -> Curve:
    """Along `axis`, with the other settings of `at`."""
    where = {key: value for key, value in at.items() if key != axis}
    return Curve.of_runs(source.summaries(study, "time", "shots", **where), axis, "median")


def _where(at: dict[str, Any], *without: str) -> str:
    return ", ".join(f"{drawing.SYMBOLS[k]} = {v:g}" for k, v in at.items() if k not in without)


def _centre(source: Source) -> dict[str, Any]:
    """The point that the drawn curves pass through, at an ε that both studies have, if any."""
    grid = {axis: source.values(_BOUND, axis) for axis in _AXES}
    shared = [e for e in grid["epsilon"] if e in source.values(_REACH, "epsilon")]
    grid["epsilon"] = shared or grid["epsilon"]
    return {axis: values[len(values) // 2] for axis, values in grid.items()}


def verdict(curve: Curve) -> str:
    """Whether the points bear out a power law, by its R² and two standard errors."""
    if not curve.defined.all():
        return "not reached throughout" if curve.defined.any() else "never reached"
    if (fit := curve.fit("power")) is None:
        return "too few points"
    if abs(fit.slope) <= 2 * fit.slope_error:
        return "no trend shown"
    return "a power law" if fit.r_squared >= STRAIGHT else "no clear power law"


def _b_error(source: Source, **where: Any) -> float:
    errors = source.results(_REACH).runs["b_error"][source.rows(_REACH, **where)]
    return float(errors.min()) if len(errors) else np.nan


def _start_note(source: Source) -> str:
    """Whether reaching ε is more than going back to |b⟩."""
    least = _b_error(source)
    if np.isnan(least):
        return ""
    if least > source.values(_REACH, "epsilon")[-1]:
        return f" |b⟩ itself reaches no such ε: its true error is {least:.2g} at the least."
    return f" |b⟩ itself, whose error goes down to {least:.2g}, already reaches some such ε."


def draw(source: Source) -> Iterator[Exhibit]:
    at = _centre(source)
    yield _plate(source, at)
    rows = []
    for study, goal in GOALS.items():
        for axis in _AXES:
            other = "kappa" if axis == "n" else "n"
            for value in source.values(study, other):
                curve = _curve(source, study, axis, here := at | {other: value})
                against = "1/ε" if axis == "epsilon" else drawing.SYMBOLS[axis]
                fit = curve.fit("power")
                cells = [curve.coverage(), slope(fit), r_squared(fit), verdict(curve)]
                rows.append([goal, against, _where(here, axis), *cells])
    yield Table(
        "shots-laws",
        f"The median of the total shots. {POWER_CAPTION} An exponent within two standard errors "
        f"of 0 shows no trend, and an R² below {STRAIGHT:g} no clear law.",
        ["Goal", "Against", "At", "Points reached", "Exponent", "R²", "Growth"],
        rows,
    )
    yield _points(source)


def _plate(source: Source, at: dict[str, Any]) -> Plate:
    figure, axes = drawing.sheet(1, 3)
    panels = []
    for ax, axis in zip(axes, _AXES, strict=True):
        panels.append(drawing.TimePanel(ax, _where(at, axis), axis))
        ax.set_ylabel("total shots")
        curves = [_curve(source, study, axis, at) for study in GOALS]
        for k, (goal, curve) in enumerate(zip(GOALS.values(), curves, strict=True)):
            panels[-1].add(goal, curve, drawing.look(k), clear_law(curve))
        if axis != "epsilon":
            drawing.log_x(ax, sorted({x for curve in curves for x in curve.x}))
    drawing.share_y(axes)
    keys = [drawing.key(goal, **drawing.look(k)) for k, goal in enumerate(GOALS.values())]
    return Plate(
        "shots",
        "The price in shots",
        "The median of all the shots that a run draws, with 95% intervals: until they bound its "
        "error by ε, and until its true error, which only a simulator knows, is ε."
        f"{_start_note(source)} The Ising system on the emulator without noise, by the Pauli "
        f"method and shot-bfgs from near |b⟩; {source.repeats(_BOUND)} runs a point, of "
        f"{source.budget(_BOUND)}. Where shots are too many to draw, normal draws of their "
        f"variance stand in. {CLEAR_LAW} {drawing.unreached(panels)}",
        drawing.finish(figure, [*keys, *drawing.time_keys(panels)]),
    )


def _points(source: Source) -> Table:
    rows, endings = [], []
    for study, goal in GOALS.items():
        counts = Counter(source.results(study).runs["status"]).most_common()
        endings.append(f"For {goal}: {', '.join(f'{n} {status}' for status, n in counts)}.")
        for summary in source.summaries(study, "time", "shots"):
            median, at = summary.estimate("median").value, summary.settings
            rows.append(
                [
                    goal,
                    *(f"{at[axis]:g}" for axis in _AXES),
                    f"{summary.reached} of {summary.runs}",
                    f"{median:.1e}" if np.isfinite(median) else NONE,
                    number(_b_error(source, n=at["n"], kappa=at["kappa"])),
                ]
            )
    return Table(
        "shots",
        f"Each point. How the runs ended: {' '.join(endings)}",
        ["Goal", "n", "κ", "ε", "Runs that reached it", "Median shots", "True error of |b⟩"],
        rows,
    )
