"""Fig. 2: training the local and the global cost."""

from collections.abc import Iterator
from typing import Any

import numpy as np

import vqls_mps as vq

from .. import drawing
from ..exhibits import NONE, Exhibit, Plate, Table, number, spread
from ..sources import CREDIT, Source, paper

_KINDS = ("local", "global")
_PAPER_SIZES = (10, 20, 30, 40, 50)
_DRAWN = (10, 30, 50)
_DRAWS = 200


def _printed(kind: str, n: int) -> tuple[np.ndarray, np.ndarray]:
    values = paper("fig2_local_vs_global")
    keep = (values["cost"] == kind) & (values["n"] == n)
    return values["evaluations"][keep], values["value"][keep]


def measure_plateau(source: Source) -> list[dict[str, Any]]:
    """The quartiles of each cost's distance from 1, over uniformly random angles."""
    results, found = source.results("fig2"), []
    for n in source.values("fig2", "n"):
        settings = results.settings(source.rows("fig2", n=n)[0])
        problem = settings.build_problem()
        if (ansatz := settings.build_ansatz(problem)) is None:
            raise vq.InputError("The plateau is measured on a fixed ansatz. Choose one.")
        cost = vq.Cost(problem, ansatz, "local")
        angles = np.random.default_rng(0).uniform(0, 2 * np.pi, (_DRAWS, ansatz.num_parameters))
        gaps = {"local": 1 - cost(angles), "global": np.exp([*map(cost.log_fidelity, angles)])}
        quartiles = {k: np.quantile(gap, [0.25, 0.5, 0.75]).tolist() for k, gap in gaps.items()}
        found.append({"n": n, **quartiles})
    return found


def draw(source: Source) -> Iterator[Exhibit]:
    results = source.results("fig2")
    sizes = sorted({*_PAPER_SIZES, *source.values("fig2", "n")})
    budget = int(results.runs["evaluations"].max())
    grid = np.linspace(1, budget, 200)
    figure, axes = drawing.sheet(1, 2, height=2.2)
    for kind, ax in zip(_KINDS, axes, strict=True):
        for k, n in enumerate(_DRAWN):
            style = drawing.look(k, markevery=(0.1 + 0.05 * k, 0.25))
            theirs = _printed(kind, n) if (kind, n) != ("global", 50) else ([0, 50_000], [1, 1])
            ax.plot(*theirs, color=style["color"], linestyle=drawing.PAPER)
            if len(rows := source.rows("fig2", cost=kind, n=n)):
                costs = drawing.cost_curves(results, rows, grid)
                ax.plot(grid, np.median(costs, axis=0), **style)
                if (kind, n) == ("global", 50):
                    ax.plot(grid, costs.T, color=style["color"], linewidth=0.5, alpha=0.5)
        ax.set(title=f"{kind} cost", xlabel="cost evaluations", ylabel=drawing.COSTS[kind])
        drawing.thousands(ax.xaxis)
    drawing.share_y(axes)
    keys = [drawing.key("ours"), drawing.key("the paper", linestyle=drawing.PAPER)]
    yield Plate(
        "fig2",
        "Fig. 2: local against global cost",
        "The lowest cost so far on the Ising system with κ = 20. Ours follow the paper's text: "
        "four layers, random angles and a line search along random directions. They are medians, "
        f"with {drawing.runs_note(source.repeats('fig2'))}; for the global "
        "cost at n = 50, thin lines are the single runs. The paper's curve there is flat at 1. "
        f"The table of final costs has n = 20 and 40 too. {CREDIT}",
        drawing.finish(figure, [*drawing.series_keys("n", _DRAWN), *keys]),
    )
    yield _final_costs(source, sizes, budget)
    yield _against_fig4(source)
    yield Table(
        "fig2-plateau",
        f"Where training starts: the median and the quartiles over {_DRAWS} draws of the angles. "
        "A line search on exact costs can follow differences that no number of shots would show.",
        ["n", "1 − local cost", "1 − global cost"],
        [
            [str(row["n"]), *(spread(row[kind]) for kind in _KINDS)]
            for row in source.measurement("fig2-plateau")
        ],
    )


def _final_costs(source: Source, sizes: list[int], budget: int) -> Table:
    best = source.results("fig2").runs["best_cost"]
    rows = []
    for n in sizes:
        row = [str(n)]
        for kind in _KINDS:
            printed = _printed(kind, n)[1]
            row.append(number(printed[-1]) if len(printed) else NONE)
            row.append(spread(best[source.rows("fig2", cost=kind, n=n)]))
        rows.append(row)
    return Table(
        "fig2-final-costs",
        f"The cost after {budget:,} evaluations (median and range), and at the end of the paper's "
        "curve. That is at 50,000 evaluations, but at 31,000 for the local cost at n = 10.",
        ["n", "Local, paper", "Local, measured", "Global, paper", "Global, measured"],
        rows,
    )


def _against_fig4(source: Source) -> Table:
    """Figs. 2 and 4 both cover κ = 20, so each of Fig. 4's counts can be looked up in Fig. 2."""
    times = paper("fig4-6_time_to_solution")
    keep = (times["figure"] == 4) & (times["kappa"] == 20) & (times["epsilon"] == 0.01)
    rows = []
    for n, count in zip(times["n"][keep].astype(int), times["evaluations"][keep], strict=True):
        runs = source.rows("fig2", cost="local", n=n)
        ours = drawing.cost_curves(source.results("fig2"), runs, np.array([count]))
        theirs = float(np.interp(count, *_printed("local", n)))
        needed = 0.01**2 / (n * 20**2)
        rows.append([str(n), f"{count:,.0f}", number(needed), number(theirs), spread(ours)])
    return Table(
        "fig2-against-fig4",
        "The paper's Fig. 4 gives a count at which ε = 0.01 is guaranteed at κ = 20. Beside it are "
        "the local cost that this guarantee needs, ε²/(nκ²), and the cost at that count.",
        ["n", "Count in Fig. 4", "Cost needed", "Cost in the paper's Fig. 2", "Cost measured"],
        rows,
    )
