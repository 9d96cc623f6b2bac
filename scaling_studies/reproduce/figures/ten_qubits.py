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
    "fig8-printed": ("As printed: $C_G$ of A", "global"),
    "fig8-scaled": (r"Other reading: $\hat{C}_G$ of A/‖A‖", "global-unnormalized"),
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
    figure, axes = drawing.sheet(2, 2, "Fig. 8: the 10-qubit experiment, simulated", height=2.7)
    rows = []
    for (study, (title, kind)), above, below in zip(
        _READINGS.items(), axes[:2], axes[2:], strict=True
    ):
        runs = measured[study]["runs"]
        for run in runs:
            style = drawing.look(run["noisy"], run["noisy"], marker="", drawstyle="steps-post")
            above.plot(*run["cost"], **style)
            below.plot(*run["error"], **style)
        above.axhline(0.1, color=drawing.GREY, linestyle=":")
        above.set(title=title, yscale="log", ylim=(3e-3, 1.3))
        above.set(xlabel="cost evaluations", ylabel=f"lowest {drawing.COSTS[kind]} so far")
        below.set(title="True error of the same runs", ylim=(0, 1.05), xlabel="cost evaluations")
        below.set_ylabel("trace distance to the solution")
        below.sharex(above)
        for with_noise, engine in _ENGINES.items():
            if own := [run for run in runs if run["noisy"] == with_noise]:
                ends = [[run[key] for run in own] for key in ("final_cost", "exact_cost", "norm")]
                errors = [run["error"][1][-1] for run in own]
                rows.append([_NAMES[study], engine, *map(spread, ends), spread(errors, 4)])
    present = sorted({run["noisy"] for run in runs})
    keys = [drawing.key(_ENGINES[k], **drawing.look(k, k, marker="")) for k in present]
    keys.append(drawing.key("the paper's runs end below this", linestyle=":"))
    least = [number(np.min(measured[study]["searches"]), 3) for study in _READINGS]
    note = (
        f"Ising matrix with ζ = η = 1, b = |0…0⟩, one Ry a qubit, COBYLA; "
        f"{starts(source.repeats('fig8-printed'), runs)}. No hardware was used. "
        f"{machine.note(runs)}"
    )
    yield Plate(
        "fig8",
        "Left, the cost as the paper's text defines it. Right, the unnormalised cost of the "
        "matrix scaled to norm 1, which is also small wherever ‖Ax‖ is small. That the paper plots "
        "this second quantity is an inference.",
        drawing.finish(figure, keys, note),
    )
    yield Table(
        "fig8",
        f"Where the runs ended (median and range). The least exact cost that BFGS found from "
        f"{len(measured['fig8-printed']['searches'])} random starts is {least[0]} in the first "
        f"reading, and {least[1]} in the second.",
        ["Reading", "Engine", "Cost as measured", "Exact cost", "‖Ax‖²", "True error"],
        rows,
    )
