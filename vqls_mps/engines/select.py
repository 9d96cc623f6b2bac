"""Finds an engine by its name, or the faster of the exact ones."""

import functools
import math

from ..circuits.circuit import Circuit
from ..errors import InputError, TooLargeError, choice, integer
from ..limits import MAX_VECTOR_QUBITS
from ..networks.circuits import gate_bonds, needs_vector
from ..operators.sums import UnitarySum
from ..problems.problem import Problem, require_problem
from .base import Engine, EngineFactory
from .networks import networks_of
from .shift import ParameterShift

ENGINES = ("auto", "mps", "statevector", "autoray", "pyquil")
GRADIENTS = ("adjoint", "parameter-shift")


def faster_engine(problem: Problem, ansatz: Circuit, kind: str) -> str:
    """The exact engine with less work. It counts and never times, so the choice is repeatable."""
    n, operator = problem.n, problem.operator
    if n > MAX_VECTOR_QUBITS:
        return "mps"
    short = isinstance(operator, UnitarySum) and len(operator) <= 20 * n
    if (
        n <= 6
        or (n <= 13 and not short)
        or needs_vector(ansatz)
        or needs_vector(problem.preparation)
    ):
        return "statevector"
    from .statevector.maps import circuit_work

    # Nanoseconds for a cost, from the rates that the two kinds of kernel reach.
    terms = len(operator) if isinstance(operator, UnitarySum) else 4 * n
    vector = 8e3 + 0.35 * 2**n * (circuit_work(ansatz) + circuit_work(problem.preparation) + terms)
    cubes = [max(bond, 8) ** 3 for bond in gate_bonds(ansatz)]
    if 0.1 * sum(cubes) > vector:
        return "statevector"
    try:
        shared = networks_of(problem)
        sites = shared.local_mpo if kind.startswith("local") else shared.norm_mpo
    except TooLargeError:
        return "statevector"
    chain = 8e3 + sum(
        400 + 0.08 * len(site) * cube + 0.04 * (site != 0).sum() * math.cbrt(cube) ** 2
        for site, cube in zip(sites, cubes, strict=False)
    )
    return "mps" if chain < vector else "statevector"


def _named(name: str, problem: Problem, ansatz: Circuit, kind: str) -> Engine:
    if name == "auto":
        name = faster_engine(problem, ansatz, kind)
    if name == "autoray":
        from .arrays import AutorayEngine

        return AutorayEngine(problem, ansatz, kind)
    if name == "pyquil":
        from ..rigetti import PyQuil

        return PyQuil()(problem, ansatz, kind)
    if name == "statevector":
        from .statevector.engine import StatevectorEngine

        return StatevectorEngine(problem, ansatz, kind)
    from .mps.engine import MpsEngine

    return MpsEngine(problem, ansatz, kind)


def make_engine(
    engine: str | EngineFactory,
    problem: Problem,
    ansatz: Circuit,
    kind: str,
    *,
    gradient: str = "adjoint",
    max_bond: int | None = None,
) -> Engine:
    """The engine of that name, or the one that the factory makes."""
    require_problem(problem)
    if not isinstance(ansatz, Circuit):
        raise InputError(f"The ansatz must be a Circuit, not {type(ansatz).__name__}.")
    if ansatz.n != problem.n:
        raise InputError(f"The ansatz has {ansatz.n} qubits, but the problem has {problem.n}.")
    shifted = choice("gradient", gradient, GRADIENTS) == "parameter-shift"
    factory: EngineFactory
    if callable(engine):
        factory = engine
    else:
        factory = functools.partial(_named, choice("engine", engine, ENGINES))
    if max_bond is not None:
        if engine not in ("auto", "mps"):
            raise InputError("max_bond goes with the mps engine alone.")
        if integer("max_bond", max_bond, 1) < max(gate_bonds(ansatz)):
            from .truncated import TruncatedEngine

            factory = functools.partial(TruncatedEngine, max_bond=max_bond)
    if shifted:
        return ParameterShift(factory, problem, ansatz, kind)
    return factory(problem, ansatz, kind)
