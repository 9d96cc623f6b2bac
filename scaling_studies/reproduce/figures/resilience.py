"""Noise resilience: whether noise moves the minimum of a cost away from the solution."""

from collections.abc import Iterator
from typing import Any

import vqls_mps as vq

from .. import machine
from ..exhibits import Exhibit, Table, number
from ..sources import Source

_KAPPA = 3
_NOISES: dict[str, dict[str, Any]] = {
    "None": {},
    "Global depolarising, 10%": {"depolarizing": 0.1},
    "Readout, 5% both ways": {"readout": 0.05},
    "Readout, 5% from 1 to 0 only": {"readout": (0.0, 0.05)},
    "Each gate, 0.5% a qubit": {"gate": 0.005},
}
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
    caption = (
        f"Noise resilience: the true error at the minimum of the noisy cost, for A₃ with "
        f"κ = {_KAPPA} and one Ry a qubit, through pyQuil with exact probabilities. The first row "
        "shows the precision of the search."
    )
    yield Table(
        "supplement-resilience",
        caption if measured else f"Noise resilience: {machine.ABSENT}",
        ["Noise", *_CIRCUITS],
        [[noise, *(number(row[name]) for name in _CIRCUITS)] for noise, row in measured.items()],
    )
