"""Finds an engine by its name."""

import functools

from ..base.errors import InputError, choice, integer
from ..circuits.circuit import Circuit
from ..circuits.networks import gate_bonds
from ..engines.base import Engine, EngineFactory, require_fit
from ..engines.select import exact_engine
from ..engines.shift import ParameterShift
from ..problems.problem import Problem

ENGINES = ("auto", "mps", "statevector", "autoray", "pyquil")
GRADIENTS = ("adjoint", "parameter-shift")


def _named(name: str, problem: Problem, ansatz: Circuit, kind: str) -> Engine:
    if name == "autoray":
        from ..engines.arrays import AutorayEngine

        return AutorayEngine(problem, ansatz, kind)
    if name == "pyquil":
        from ..rigetti import PyQuil

        return PyQuil()(problem, ansatz, kind)
    return exact_engine(problem, ansatz, kind, name)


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
    require_fit(problem, ansatz)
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
            from ..engines.truncated import TruncatedEngine

            factory = functools.partial(TruncatedEngine, max_bond=max_bond)
    if shifted:
        return ParameterShift(factory, problem, ansatz, kind)
    return factory(problem, ansatz, kind)
