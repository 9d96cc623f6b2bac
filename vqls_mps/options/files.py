"""The files that can stand in for the name of a problem or of an ansatz."""

import os
from typing import Any

from ..ansatze.registry import ANSATZE
from ..base.errors import InputError
from ..circuits.circuit import Circuit
from ..io.readers.circuits import load_circuit
from ..io.readers.system import read_problem
from ..problems.problem import Problem
from ..problems.registry import PROBLEMS


def _file_ansatz(path: str | os.PathLike[str], n: int) -> Circuit:
    """Quil or OpenQASM, whose REAL regions or inputs are the parameters."""
    return load_circuit(path, n)


def in_qubit_order(ansatz: Any, qubit_order: str | None) -> Any:
    """An ansatz from a file, with its qubits numbered like those of the problem's files."""
    return ansatz.mirrored() if qubit_order == "qiskit" else ansatz


def with_preparation(problem: Problem, path: str) -> Problem:
    """The problem's A, with the U in a Quil or an OpenQASM file."""
    if problem.size is not None:
        raise InputError(
            f"A has {problem.size:,} rows, not a power of two, so b cannot be a circuit."
        )
    if problem.scaling is not None:
        raise InputError("A was equilibrated with its own b, so b cannot be a circuit.")
    return Problem(
        problem.operator,
        load_circuit(path, problem.n),
        name=problem.name,
        default_ansatz=problem.default_ansatz,
        default_cost=problem.default_cost,
        spectrum=problem.spectrum,
        input_error=problem.input_error,
        positive_definite=vars(problem).get("positive_definite"),  # if it is known already
        dimensions=problem.dimensions,
    )


PROBLEMS.read_files(read_problem, ansatz=Problem.default_ansatz)
ANSATZE.read_files(_file_ansatz)
