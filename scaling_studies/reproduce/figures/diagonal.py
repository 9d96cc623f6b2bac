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
    figure, axes = drawing.sheet(1, 3, height=1.75)
    panels, laws = [], []
    for ax, (problem, degeneracy) in zip(axes, {"a1": 1, "a2": 2, "a3": 4}.items(), strict=True):
        title = f"$A_{problem[1]}$, degeneracy {degeneracy}"
        panels.append(drawing.TimePanel(ax, title, "kappa"))
        for k, kind in enumerate(drawing.COSTS):
            summaries = source.summaries("diagonal", problem=problem, cost=kind, epsilon=epsilon)
            curve = Curve.of_runs(summaries, "kappa", "restarts")
            panels[-1].add(kind, curve, drawing.look(k), "power")
            least = f"{curve.share.min(initial=1):.0%}"
            laws.append([problem.upper(), kind, least, *law_cells(curve, "kappa")])
        drawing.log_x(ax, source.values("diagonal", "kappa"))
    drawing.share_y(axes)
    keys = [
        drawing.key(label, **drawing.look(k, linestyle="none"))
        for k, label in enumerate(drawing.COSTS.values())
    ]
    yield Plate(
        "supplement-costs",
        "The 8×8 systems under four costs",
        f"Cost evaluations until ε = {epsilon:g} is guaranteed, with power laws. {_RESTARTS} The "
        "three-qubit ansatz, random angles, the tightened stop rule and BFGS; "
        f"{drawing.runs_note(source.repeats('diagonal'), 1000)}. The paper's text gives neither "
        "its optimiser nor its values of κ and ε, so only the laws can be compared. "
        f"{drawing.unreached(panels)}",
        drawing.finish(figure, [*keys, *drawing.time_keys(panels)]),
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


def valleys(grid: np.ndarray) -> int:
    """They repeat along the driver's angle, so they are counted on their floor."""
    floor = grid.min(axis=0)
    return int(np.sum((floor[1:-1] < floor[:-2]) & (floor[1:-1] <= floor[2:])))


def draw_landscapes(source: Source) -> Iterator[Exhibit]:
    landscapes = source.measurement("qaoa-landscapes")
    figure, axes = drawing.sheet(2, 2, height=1.7)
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
        low = np.mean(grid < grids.max() / 10)
        rows.append([*names, number(grid.min()), str(valleys(grid)), f"{low:.1%}"])
    drawing.finish(figure, [], right=0.8)
    bar = figure.add_axes((0.9, 0.25, 0.015, 0.55))
    figure.colorbar(image, cax=bar, label=drawing.COSTS["global-unnormalized"])
    yield Plate(
        "supplement-qaoa-landscapes",
        "The landscapes of one round of QAOA",
        "The unnormalised global cost over the two angles. The paper does not give its matrix; "
        f"this is a 4×4 one of the random family of Fig. 7, with κ = {_LANDSCAPE_KAPPA}. The paper "
        "prints the mixer ∏X and calls it conventional, which ΣX is.",
        figure,
    )
    yield Table(
        "supplement-qaoa-landscapes",
        "The landscapes in numbers. A valley is a local minimum along the driver's angle of the "
        "least cost over the mixer's. Low is below a tenth of the greatest cost.",
        ["Mixer", "Driver", "Least cost", "Valleys", "Share that is low"],
        rows,
    )


def draw_qaoa(source: Source) -> Iterator[Exhibit]:
    figure, (ax,) = drawing.sheet(1, 1)
    epsilons = source.values("qaoa", "epsilon")[::-1]
    keys: list[Any] = []
    panel, laws, others = drawing.TimePanel(ax, "", "kappa"), [], []
    for mixer, scale, epsilon in itertools.product(_MIXERS, _SCALES, epsilons):
        summaries = source.summaries("qaoa", mixer=mixer, driver_scale=scale, epsilon=epsilon)
        curve = Curve.of_runs(summaries, "kappa", "restarts")
        if mixer == "sum" and epsilon == epsilons[0]:
            name, look = f"driver {_SCALES[scale]}", drawing.look(len(keys))
            panel.add(name, curve, look, "power")
            keys.append(drawing.key(name, **look | {"linestyle": "none"}))
        else:
            others.append(curve.defined.sum())
        names, least = [_MIXERS[mixer], _SCALES[scale]], f"{curve.share.min(initial=1):.0%}"
        laws.append([*names, f"{epsilon**2:.2g}", least, *law_cells(curve, "kappa")])
    drawing.log_x(ax, kappas := source.values("qaoa", "kappa"))
    yield Plate(
        "supplement-qaoa",
        "One round of QAOA on A₂",
        f"Cost evaluations until the true error is below ε, for ε² = {epsilons[0] ** 2:.2g} and "
        f"the mixer ΣX, with power laws. {_RESTARTS} Random angles, and Powell's method on the "
        f"unnormalised global cost; {drawing.runs_note(source.repeats('qaoa'), 100)}. With a "
        f"smaller ε or the mixer ∏X, at most {max(others, default=0)} of the {len(kappas)} values "
        f"of κ are reached, and those curves are not drawn. {drawing.unreached([panel])}",
        drawing.finish(figure, [*keys, *drawing.time_keys([panel])], across=2),
    )
    header = ["Mixer", "Driver", "ε²", "Least share of runs that reached ε", *LAW_HEADERS["kappa"]]
    yield Table("supplement-qaoa", POWER_CAPTION, header, laws)
