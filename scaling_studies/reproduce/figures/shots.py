"""Beyond the paper: the shots that it takes to reach ε, and to show that it is reached."""

from collections import Counter
from collections.abc import Iterator
from typing import Any

from .. import drawing
from ..curves import POWER_CAPTION, Curve, r_squared, slope
from ..exhibits import NONE, Exhibit, Plate, Table, number
from ..sources import Source

#: The goal of each study.
GOALS = {"shots-bound": "a bound of ε, at 95%", "shots-reach": "a true error of ε"}
_FIRST = next(iter(GOALS))
_AXES = ("n", "kappa", "epsilon")


def _curve(source: Source, study: str, axis: str, at: dict[str, Any]) -> Curve:
    """Along `axis`, with the other settings of `at`."""
    where = {key: value for key, value in at.items() if key != axis}
    return Curve.of_runs(source.summaries(study, "time", "shots", **where), axis, "median")


def _where(at: dict[str, Any], *without: str) -> str:
    return ", ".join(f"{drawing.SYMBOLS[k]} = {v:g}" for k, v in at.items() if k not in without)


def draw(source: Source) -> Iterator[Exhibit]:
    grid = {axis: source.values(_FIRST, axis) for axis in _AXES}
    at = {axis: values[len(values) // 2] for axis, values in grid.items()}
    yield _plate(source, grid, at)
    rows = []
    for study, goal in GOALS.items():
        for axis in _AXES:
            for epsilon in [at["epsilon"]] if axis == "epsilon" else grid["epsilon"][::-1]:
                here = at | {"epsilon": epsilon}
                fit = (curve := _curve(source, study, axis, here)).fit("power")
                against = "1/ε" if axis == "epsilon" else drawing.SYMBOLS[axis]
                cells = [curve.coverage(), slope(fit), r_squared(fit)]
                rows.append([goal, against, _where(here, axis), *cells])
    header = ["Goal", "Against", "At", "Points reached", "Exponent", "R²"]
    yield Table("shots-laws", f"The median of the total shots. {POWER_CAPTION}", header, rows)
    yield _points(source)


def _plate(source: Source, grid: dict[str, list[Any]], at: dict[str, Any]) -> Plate:
    figure, axes = drawing.sheet(1, 2, height=3.5)
    epsilons, panels = grid["epsilon"][::-1], []
    for ax, axis in zip(axes, ("n", "kappa"), strict=True):
        panels.append(drawing.TimePanel(ax, _where(at, axis, "epsilon"), axis))
        ax.set_ylabel("total shots")
        for line, study in enumerate(GOALS):
            for k, epsilon in enumerate(epsilons):
                curve = _curve(source, study, axis, at | {"epsilon": epsilon})
                panels[-1].add(curve, drawing.look(k, line))
        drawing.log_x(ax, grid[axis])
    drawing.draw_together(panels)
    keys = [*drawing.series_keys("epsilon", epsilons), *drawing.line_keys(GOALS.values())]
    return Plate(
        "shots",
        "The median of all the shots that a run draws, with 95% intervals: until they bound its "
        "error by ε, and until its true error, which only a simulator knows, is ε. The Ising "
        "system on the emulator without noise, by the Pauli method and shot-bfgs from near |b⟩; "
        f"{source.repeats(_FIRST)} runs a point, of {source.budget(_FIRST)}. Where shots are too "
        "many to draw, normal draws of their variance stand in. |b⟩ is itself close to the "
        "answer, so the dashed lines mostly show the price of undoing the start's random offset.",
        drawing.finish(figure, [*keys, *drawing.outcome_keys()], across=3),
    )


def _points(source: Source) -> Table:
    rows, endings = [], []
    for study, goal in GOALS.items():
        counts = Counter(source.results(study).runs["status"]).most_common()
        endings.append(f"For {goal}: {', '.join(f'{n} {status}' for status, n in counts)}.")
        for summary in source.summaries(study, "time", "shots"):
            median = summary.estimate("median").value
            rows.append(
                [
                    goal,
                    *(f"{summary.settings[axis]:g}" for axis in _AXES),
                    f"{summary.reached} of {summary.runs}",
                    f"{median:.1e}" if summary.share > 0.5 else NONE,
                    number(summary.epsilon_bound),
                ]
            )
    header = ["Goal", "n", "κ", "ε", "Runs that reached it", "Median shots", "Final bound"]
    return Table("shots", f"Each point. How the runs ended: {' '.join(endings)}", header, rows)
