"""Fig. 8: the 10-qubit hardware experiment, in two readings of the cost that it plots."""

from collections.abc import Iterator
from typing import Any

import numpy as np

import vqls_mps as vq

from .. import drawing, machine
from ..exhibits import Exhibit, Plate, Table, number, spread
from ..runs import repeated, starts, stored
from ..sources import Source

_READINGS = {
    "fig8-printed": "$C_G$ of A",
    "fig8-scaled": r"$\hat{C}_G$ of A/‖A‖",
}
_NAMES = {"fig8-printed": "Normalised cost of A", "fig8-scaled": "Unnormalised cost of A/‖A‖"}
_ENGINES = {False: "exact", True: "pyQuil, shots and noise"}
_SEARCHES = 40


def _search(settings: vq.Settings) -> list[float]:
    """The least costs that BFGS finds from many starts: what the ansatz can reach at all."""
    problem = settings.build_problem()
    options: dict[str, Any] = {"cost": settings.cost, "init": "random", "max_iterations": 200}
    ansatz = settings.build_ansatz(problem)
    return [vq.solve(problem, ansatz, seed=seed, **options).cost for seed in range(_SEARCHES)]


def measure(source: Source) -> dict[str, Any]:
    found = {}
    for study in _READINGS:
        exact = source.results(study)
        runs = [repeated(exact, row) for row in range(len(exact))]
        if machine.available():
            noisy = source.results(f"{study}-noisy")
            runs += [stored(noisy, row, noisy=True) for row in range(len(noisy))]
        found[study] = {"runs": runs, "searches": _search(exact.settings(0))}
    return found


def draw(source: Source) -> Iterator[Exhibit]:
    measured = source.measurement("fig8")
    figure, (ax,) = drawing.sheet(1, 1)
    keys: list[Any] = []
    rows, least_error = [], 1.0
    for study, cost in _READINGS.items():
        runs = measured[study]["runs"]
        for with_noise, engine in _ENGINES.items():
            if own := [run for run in runs if run["noisy"] == with_noise]:
                style = drawing.look(len(keys), markevery=(0.1 + 0.1 * with_noise, 0.25))
                drawing.band(ax, [run["cost"] for run in own], **style)
                keys.append(drawing.key(f"{cost}, {'noisy' if with_noise else 'exact'}", **style))
                ends = [[run[key] for run in own] for key in ("final_cost", "exact_cost", "norm")]
                errors = [run["error"][1][-1] for run in own]
                rows.append([_NAMES[study], engine, *map(spread, ends), spread(errors, 4)])
                least_error = min(least_error, *errors)
    ax.axhline(0.1, color=drawing.GREY, linestyle=drawing.REFERENCE)
    ax.set(yscale="log", xlabel="cost evaluations", ylabel="lowest cost so far")
    least = [number(np.min(measured[study]["searches"]), 3) for study in _READINGS]
    yield Plate(
        "fig8",
        "Fig. 8: the 10-qubit experiment, simulated",
        "The median and the range of our runs; the paper's end below the dotted line. The upper "
        "pair is the cost that its text defines. The lower pair is the unnormalised cost of the "
        "matrix scaled to norm 1, which is small wherever ‖Ax‖ is. That the paper plots this is an "
        f"inference. In either reading, no run ends with a true error below {least_error:.3f}. "
        "The Ising matrix with ζ = η = 1, b = |0…0⟩, one Ry a qubit and COBYLA; "
        f"{starts(source.repeats('fig8-printed'), runs)}. No hardware was used. "
        f"{machine.note(runs)}",
        drawing.finish(figure, keys, across=2),
    )
    yield Table(
        "fig8",
        f"Where the runs ended (median and range). The least exact cost that BFGS found from "
        f"{len(measured['fig8-printed']['searches'])} random starts is {least[0]} in the first "
        f"reading, and {least[1]} in the second.",
        ["Reading", "Engine", "Cost as measured", "Exact cost", "‖Ax‖²", "True error"],
        rows,
    )
