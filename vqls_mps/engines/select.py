"""Chooses the faster of the exact engines."""

import math

from ..base import pacing
from ..base.errors import TooLargeError
from ..base.limits import MAX_VECTOR_QUBITS
from ..circuits.circuit import Circuit
from ..circuits.networks import needs_vector, state_bonds, too_deep
from ..problems.problem import Problem
from .base import Engine
from .networks import networks_of


def faster_engine(problem: Problem, ansatz: Circuit, kind: str) -> str:
    """The exact engine with less work. It counts and never times, so the choice is repeatable."""
    n, operator = problem.n, problem.operator
    if n > MAX_VECTOR_QUBITS:
        return "mps"
    short = 0 < len(operator.circuits) <= 20 * n
    if n <= 6 or (n <= 13 and not short) or needs_vector(ansatz) or too_deep(problem.preparation):
        return "statevector"
    from .statevector.maps import circuit_work

    # Nanoseconds for a cost, from the rates that the two kinds of kernel reach.
    terms = len(operator.circuits) or 4 * n
    vector = 8e3 + 0.35 * 2**n * (circuit_work(ansatz) + circuit_work(problem.preparation) + terms)
    cubes = [max(bond, 8) ** 3 for bond in state_bonds(ansatz)]
    if 0.1 * sum(cubes) > vector:
        return "statevector"
    try:
        shared = networks_of(problem, kind)
        sites = shared.local_mpo if kind.startswith("local") else shared.norm_mpo
    except TooLargeError:
        return "statevector"
    chain = 8e3 + sum(
        400 + 0.08 * len(site) * cube + 0.04 * (site != 0).sum() * math.cbrt(cube) ** 2
        for site, cube in zip(sites, cubes, strict=False)
    )
    return "mps" if chain < vector else "statevector"


@pacing.task("the engine's set-up")
def exact_engine(problem: Problem, ansatz: Circuit, kind: str, name: str = "auto") -> Engine:
    """The "mps" or the "statevector" engine; by default the faster."""
    if (faster_engine(problem, ansatz, kind) if name == "auto" else name) == "statevector":
        from .statevector.engine import StatevectorEngine

        return StatevectorEngine(problem, ansatz, kind)
    from .mps.engine import MpsEngine

    return MpsEngine(problem, ansatz, kind)
