"""Finds an engine by its name."""

from ..circuits.circuit import Circuit
from ..errors import choice
from ..problems.problem import Problem
from .base import Engine, EngineFactory

ENGINES = ("auto", "mps", "autoray", "pyquil")


def make_engine(
    engine: str | EngineFactory, problem: Problem, ansatz: Circuit, kind: str
) -> Engine:
    """The engine of that name, or the one that the factory makes."""
    if callable(engine):
        return engine(problem, ansatz, kind)
    if choice("engine", engine, ENGINES) == "autoray":
        from .arrays import AutorayEngine

        return AutorayEngine(problem, ansatz, kind)
    if engine == "pyquil":
        from ..rigetti import PyQuil

        return PyQuil()(problem, ansatz, kind)
    from .mps.engine import MpsEngine

    return MpsEngine(problem, ansatz, kind)
