"""Chooses the faster of the exact engines."""

from ..base import pacing
from ..base.errors import TooLargeError
from ..base.limits import MAX_VECTOR_QUBITS
from ..circuits.circuit import Circuit
from ..circuits.networks import needs_vector, state_bonds, too_deep
from ..problems.problem import Problem
from .base import ENERGY, Engine
from .networks import networks_of


def faster_engine(problem: Problem, ansatz: Circuit, kind: str) -> str:
    """The exact engine with less work. It counts and never times, so the choice is repeatable."""
    n, operator = problem.n, problem.operator
    if n > MAX_VECTOR_QUBITS:
        return "mps"
    short = 0 < len(operator.circuits) <= 20 * n
    deep = too_deep(problem.preparation)
    if kind == ENERGY:  # which takes A's MPO as it is, and of U only the state
        short, deep = not operator.explicit, needs_vector(problem.preparation)
    if n <= 6 or (n <= 13 and not short) or needs_vector(ansatz) or deep:
        return "statevector"
    from .statevector.maps import circuit_work

    # Nanoseconds for a cost, from the rates that the two kinds of kernel reach.
    terms = len(operator.circuits) or 4 * n
    vector = 8e3 + 0.35 * 2**n * (circuit_work(ansatz) + circuit_work(problem.preparation) + terms)
    # No sweep does better than this, so most deep circuits need no MPO to be built.
    if 0.1 * sum(b * b * min(b, 16) for b in (max(8, b) for b in state_bonds(ansatz))) > vector:
        return "statevector"
    from .mps.engine import sweeps_of

    try:
        sweeps = sweeps_of(networks_of(problem, kind), ansatz, kind)
    except TooLargeError:
        return "statevector"
    # Complex numbers slow both engines about alike, and only the sweeps count them.
    chain = 8e3 + sweeps[0].work / (1 if ansatz.is_real and operator.is_real else 3)
    return "mps" if chain < vector else "statevector"


@pacing.task("the engine's set-up")
def exact_engine(problem: Problem, ansatz: Circuit, kind: str, name: str = "auto") -> Engine:
    """The "mps" or the "statevector" engine; by default the faster."""
    if (faster_engine(problem, ansatz, kind) if name == "auto" else name) == "statevector":
        from .statevector.engine import StatevectorEngine

        return StatevectorEngine(problem, ansatz, kind)
    from .mps.engine import MpsEngine

    return MpsEngine(problem, ansatz, kind)
