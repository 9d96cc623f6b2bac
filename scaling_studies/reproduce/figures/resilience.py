"""Noise resilience: whether noise moves the minimum of a cost away from the solution."""

from collections.abc import Iterator
from typing import Any

import vqls_mps as vq

from .. import drawing, machine
from ..exhibits import Exhibit, Plate, Table, number
from ..sources import Source

_KAPPA = 3
_NOISES: dict[str, dict[str, Any]] = {
    "None": {},
    "Global depolarising, 10%": {"depolarizing": 0.1},
    "Readout, 5% both ways": {"readout": 0.05},
    "Readout, 5% from 1 to 0 only": {"readout": (0.0, 0.05)},
    "Each gate, 0.5% a qubit": {"gate": 0.005},
}
_TICKS = ("none", "depola-\nrising", "readout,\nboth ways", "readout,\none way", "gates")
_CIRCUITS = {
    "Local cost, Hadamard tests": ("local", "hadamard"),
    "Global cost, Hadamard-Overlap tests": ("global", "overlap"),
    "Local cost, Pauli expansion": ("local", "pauli"),
}


def displacement(kind: str, method: str, **rates: Any) -> float:
    """The true error at the minimum of the noisy cost, for a system that the ansatz can solve.

    The hardware systems would not do: in each, A is unitary or b is an eigenvector of it.
    """
    from scipy.optimize import minimize

    from vqls_mps.rigetti import Noise, PyQuil

    problem, ansatz = vq.diagonal_problem(3, _KAPPA), vq.product_ansatz(3)
    engine = PyQuil(method=method, shots=None, noise=Noise(**rates))
    start = vq.solve(problem, ansatz, epsilon=1e-3).parameters + 0.1
    cost = vq.Cost(problem, ansatz, kind, engine=engine)
    found = minimize(cost, start, method="BFGS", jac="3-point", options={"gtol": 1e-8})
    return float(vq.Cost(problem, ansatz).true_error(found.x))


def measure(_: Source) -> dict[str, dict[str, float]]:
    if not machine.available():
        return {}
    return {
        noise: {name: displacement(*circuits, **rates) for name, circuits in _CIRCUITS.items()}
        for noise, rates in _NOISES.items()
    }


def draw(source: Source) -> Iterator[Exhibit]:
    measured = source.measurement("resilience")
    what = (
        f"The true error at the minimum of the noisy cost, for A₃ with κ = {_KAPPA} and one Ry a "
        "qubit, through pyQuil with exact probabilities."
    )
    if measured:
        figure, (ax,) = drawing.sheet(1, 1)
        looks = [drawing.look(k, linestyle="none") for k in range(len(_CIRCUITS))]
        for k, (name, look) in enumerate(zip(_CIRCUITS, looks, strict=True)):
            places = [place + 0.18 * (k - 1) for place in range(len(measured))]
            ax.plot(places, [row[name] for row in measured.values()], **look)
        ax.set_xticks(range(len(_TICKS)), _TICKS)
        ax.set(yscale="log", ylabel="true error at the minimum")
        keys = [drawing.key(name, **look) for name, look in zip(_CIRCUITS, looks, strict=True)]
        yield Plate(
            "supplement-resilience",
            "Which noise moves the minimum",
            f"{what} Without noise it is the precision of the search. The others are: "
            f"{'; '.join(list(measured)[1:]).lower()}.",
            drawing.finish(figure, keys, across=1),
        )
    yield Table(
        "supplement-resilience",
        f"Noise resilience. {what if measured else machine.ABSENT}",
        ["Noise", *_CIRCUITS],
        [[noise, *(number(row[name]) for name in _CIRCUITS)] for noise, row in measured.items()],
    )
