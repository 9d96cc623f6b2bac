"""The supplement's 8×8 systems: A1 to A3 under all four costs, and the QAOA ansatz."""

import itertools
from collections.abc import Iterator
from typing import Any

import numpy as np
from matplotlib.ticker import FuncFormatter, MultipleLocator

import vqls_mps as vq

from .. import drawing
from ..curves import LAW_HEADERS, POWER_CAPTION, Curve, law_cells
from ..exhibits import Exhibit, Plate, Table, number
from ..sources import Source

_RESTARTS = (
    "All that the runs spent, over the number that reached ε, with 95% bootstrap intervals. That "
    "is the paper's mean where every run reaches ε, and otherwise the cost of restarting."
)
_MIXERS = {"sum": "ΣX", "product": "∏X"}
_SCALES = {"one": "unscaled", "kappa": "scaled by κ"}
_GRID = 96
_LANDSCAPE_KAPPA = 11


def draw_costs(source: Source) -> Iterator[Exhibit]:
    epsilon = source.values("diagonal", "epsilon")[0]
    figure, axes = drawing.sheet(1, 3, f"Supplement: 8×8 systems under four costs, ε = {epsilon:g}")
    panels, laws = [], []
    for ax, (problem, degeneracy) in zip(axes, {"a1": 1, "a2": 2, "a3": 4}.items(), strict=True):
        title = f"$A_{problem[1]}$, degeneracy {degeneracy}"
        panels.append(drawing.TimePanel(ax, title, "kappa"))
        for k, kind in enumerate(drawing.COSTS):
            summaries = source.summaries("diagonal", problem=problem, cost=kind, epsilon=epsilon)
            curve = Curve.of_runs(summaries, "kappa", "restarts")
            panels[-1].add(curve, drawing.look(k, k // 2))
            least = f"{curve.share.min(initial=1):.0%}"
            laws.append([problem.upper(), kind, least, *law_cells(curve, "kappa")])
        drawing.log_x(ax, source.values("diagonal", "kappa"))
    drawing.draw_together(panels)
    keys = [
        drawing.key(label, **drawing.look(k, k // 2))
        for k, label in enumerate(drawing.COSTS.values())
    ]
    note = (
        f"{_RESTARTS} Three-qubit ansatz, random start, tightened stop rule, BFGS with a gradient "
        f"counted as 2 evaluations a parameter; "
        f"{drawing.runs_note(source.repeats('diagonal'), 1000)}."
    )
    yield Plate(
        "supplement-costs",
        "Cost evaluations until ε is guaranteed. The paper's text gives neither its optimiser nor "
        "its values of κ and ε, so only the laws can be compared.",
        drawing.finish(figure, [*keys, *drawing.outcome_keys()], note),
    )
    header = ["Matrix", "Cost", "Least share of runs that reached ε", *LAW_HEADERS["kappa"]]
    yield Table("supplement-costs", POWER_CAPTION, header, laws)


def measure_landscapes(_: Source) -> list[dict[str, Any]]:
    """Ĉ_G of one round of QAOA on a random 4×4 matrix, as [mixer angle, driver angle]."""
    problem = vq.random_problem(2, _LANDSCAPE_KAPPA, probability=1.0)
    steps = (np.arange(_GRID) + 0.5) * 2 * np.pi / _GRID
    angles = np.stack(np.meshgrid(steps, steps), axis=-1).reshape(-1, 2)
    found = []
    for mixer, scale in itertools.product(_MIXERS, _SCALES):
        ansatz = vq.qaoa_ansatz(problem, mixer=mixer, scale_driver=scale == "kappa")
        costs = vq.Cost(problem, ansatz, "global-unnormalized")(angles)
        grid = np.round(costs, 5).reshape(_GRID, _GRID).tolist()
        found.append({"mixer": mixer, "scale": scale, "costs": grid})
    return found


def draw_landscapes(source: Source) -> Iterator[Exhibit]:
    landscapes = source.measurement("qaoa-landscapes")
    title = (
        f"Supplement: QAOA landscapes, one round, a random 4×4 matrix with κ = {_LANDSCAPE_KAPPA}"
    )
    figure, axes = drawing.sheet(2, 2, title)
    grids = np.array([landscape["costs"] for landscape in landscapes])
    rows = []
    for ax, landscape, grid in zip(axes, landscapes, grids, strict=True):
        names = [_MIXERS[landscape["mixer"]], _SCALES[landscape["scale"]]]
        limits = {"vmin": 0, "vmax": grids.max()}
        image = ax.imshow(grid, origin="lower", extent=(0, 2, 0, 2), aspect="auto", **limits)
        ax.set(title=f"Mixer {names[0]}, driver {names[1]}")
        ax.set(xlabel="driver angle $α_1$", ylabel="mixer angle $α_2$")
        ax.grid(False)
        for axis in (ax.xaxis, ax.yaxis):
            axis.set_major_locator(MultipleLocator(1))
            axis.set_major_formatter(FuncFormatter(lambda v, _: {0: "0", 1: "π"}.get(v, "2π")))
        # The valleys repeat along the driver's angle, so they are counted on their floor.
        floor = grid.min(axis=0)
        valleys = np.sum((floor[1:-1] < floor[:-2]) & (floor[1:-1] <= floor[2:]))
        low = np.mean(grid < grids.max() / 10)
        rows.append([*names, number(grid.min()), str(valleys), f"{low:.1%}"])
    figure.colorbar(image, ax=axes, label=drawing.COSTS["global-unnormalized"], aspect=35)
    note = (
        "The paper does not give its matrix; this is one draw of the random family of Fig. 7. It "
        "prints the mixer ∏X and calls it conventional, which ΣX is."
    )
    yield Plate(
        "supplement-qaoa-landscapes",
        "The unnormalised global cost over the two angles.",
        drawing.finish(figure, [], note),
    )
    yield Table(
        "supplement-qaoa-landscapes",
        "The landscapes in numbers. A valley is a local minimum along the driver's angle of the "
        "least cost over the mixer's. Low is below a tenth of the greatest cost.",
        ["Mixer", "Driver", "Least cost", "Valleys", "Share that is low"],
        rows,
    )


def draw_qaoa(source: Source) -> Iterator[Exhibit]:
    figure, axes = drawing.sheet(2, 2, "Supplement: one round of QAOA on $A_2$, against κ")
    epsilons = sorted({s.settings["epsilon"] for s in source.summaries("qaoa")}, reverse=True)
    panels, laws = [], []
    for ax, (mixer, scale) in zip(axes, itertools.product(_MIXERS, _SCALES), strict=True):
        names = [_MIXERS[mixer], _SCALES[scale]]
        panels.append(drawing.TimePanel(ax, f"Mixer {names[0]}, driver {names[1]}", "kappa"))
        for k, epsilon in enumerate(epsilons):
            summaries = source.summaries("qaoa", mixer=mixer, driver_scale=scale, epsilon=epsilon)
            curve = Curve.of_runs(summaries, "kappa", "restarts")
            panels[-1].add(curve, drawing.look(k))
            least = f"{curve.share.min(initial=1):.0%}"
            laws.append([*names, f"{epsilon**2:.2g}", least, *law_cells(curve, "kappa")])
        drawing.log_x(ax, source.values("qaoa", "kappa"))
    drawing.draw_together(panels)
    keys = [drawing.key(f"ε² = {e**2:.2g}", **drawing.look(k)) for k, e in enumerate(epsilons)]
    note = (
        f"{_RESTARTS} Random start, Powell's method on the unnormalised global cost; "
        f"{drawing.runs_note(source.repeats('qaoa'), 100)}. As in the paper, a run ends when the "
        "true error is below ε, which only a simulator can know."
    )
    yield Plate(
        "supplement-qaoa",
        "Cost evaluations until the true error is below ε.",
        drawing.finish(figure, [*keys, *drawing.outcome_keys()], note),
    )
    header = ["Mixer", "Driver", "ε²", "Least share of runs that reached ε", *LAW_HEADERS["kappa"]]
    yield Table("supplement-qaoa", POWER_CAPTION, header, laws)
