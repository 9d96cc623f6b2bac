"""Repeating a study's runs through the pyQuil adapter, with shots and noise."""

import importlib.util
from typing import TYPE_CHECKING, Any

import numpy as np

import vqls_mps as vq

if TYPE_CHECKING:
    from vqls_mps.rigetti import PyQuil

SHOTS = 1_000_000
DEPOLARIZING = 0.05
READOUT = (0.02, 0.05)
MACHINE = (
    f"pyQuil in process, Pauli expansion, {SHOTS:,} shots a cost, {DEPOLARIZING:.0%} global "
    f"depolarising noise, and readout errors of {READOUT[0]:.0%} (0 to 1) and {READOUT[1]:.0%} "
    "(1 to 0). That noise is an illustration, not a model of Aspen-4."
)
ABSENT = "pyQuil is not installed, so the runs with shots and noise are left out."


def available() -> bool:
    return importlib.util.find_spec("pyquil") is not None


def machine(seed: int) -> "PyQuil":
    from vqls_mps.rigetti import Noise, PyQuil

    return PyQuil(shots=SHOTS, seed=seed, noise=Noise(depolarizing=DEPOLARIZING, readout=READOUT))


def trace(settings: vq.Settings, *, noisy: bool) -> tuple[vq.Solution, dict[str, Any]]:
    """Solve, and record the lowest cost seen and the true error along the way."""
    path: list[vq.Progress] = []
    engine = machine(settings.seed) if noisy else None
    solution = settings.solve(callback=path.append, engine=engine)
    exact = vq.Cost(solution.problem, solution.ansatz, settings.cost)
    steps = [(p.evaluations, p.parameters) for p in path]
    steps.append((solution.evaluations, solution.parameters))
    history = solution.history
    return solution, {
        "noisy": noisy,
        "cost": [
            [*history.evaluations.tolist(), solution.evaluations],
            np.append(history.cost, history.cost[-1]).tolist(),
        ],
        "error": [[at for at, _ in steps], [float(exact.true_error(theta)) for _, theta in steps]],
        # With shots this is a fresh estimate: the lowest of many is too low.
        "final_cost": float(solution.cost),
        "exact_cost": float(exact(solution.parameters)),
        "norm": exact.norm(solution.parameters),
    }
