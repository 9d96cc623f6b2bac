"""The files that can stand in for the name of a problem or of an ansatz."""

import os

from ..ansatze.registry import ANSATZE
from ..base.errors import InputError
from ..circuits.circuit import Circuit
from ..io.readers.system import read_problem
from ..problems.problem import Problem
from ..problems.registry import PROBLEMS
from ..rigetti.reading import load_quil


def _quil_ansatz(path: str | os.PathLike[str], n: int) -> Circuit:
    """A Quil program, whose REAL regions are the parameters."""
    return load_quil(path, n=n)


def with_preparation(problem: Problem, path: str) -> Problem:
    """The problem's A, with the U in a Quil file."""
    if problem.size is not None:
        raise InputError(
            f"A has {problem.size:,} rows, not a power of two, so b cannot be a circuit."
        )
    return Problem(
        problem.operator,
        load_quil(path, n=problem.n),
        name=problem.name,
        default_ansatz=problem.default_ansatz,
        default_cost=problem.default_cost,
        spectrum=problem.spectrum,
        input_error=problem.input_error,
    )


PROBLEMS.read_files(read_problem, ansatz=Problem.default_ansatz)
ANSATZE.read_files(_quil_ansatz)
