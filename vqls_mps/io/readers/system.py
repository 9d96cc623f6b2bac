"""A problem from a file for A and a file for b."""

import contextlib
import dataclasses
import logging
import os
from pathlib import Path
from typing import Annotated, Literal

import numpy as np

from ...base.errors import InputError
from ...base.limits import MAX_QUBITS
from ...base.options import Range, checked
from ...circuits.circuit import Circuit
from ...operators import entries
from ...operators.sums import PauliSum
from ...problems.hamiltonian import from_hamiltonian
from ...problems.problem import Problem
from ...problems.system import from_matrix
from .circuits import bundle, is_circuit_file, is_qasm_file, load_circuit, term_bytes
from .contents import File
from .numbers import DECIMALS
from .order import order_warnings
from .paulis import PauliText, is_pauli_sum, read_pauli_sum
from .reading import Reading
from .sources import content_lines, decoded, file_bytes

_log = logging.getLogger("vqls_mps.files")


@checked
def read_problem(
    path: str | os.PathLike[str],
    rhs: str | os.PathLike[str] | None = None,
    *,
    n: Annotated[int, Range(1, MAX_QUBITS)] | None = None,
    sigma: Annotated[float, Range(above=0)] | None = None,
    kappa: Annotated[float, Range(above=1)] | None = None,
    decimal: Literal["point", "comma"] | None = None,
    decomposition: Literal["pauli", "walk"] = "pauli",
    qubit_order: Literal["vqls", "qiskit"] | None = None,
    layout: Literal["table", "triplets", "sized", "augmented"] | None = None,
    symmetry: Literal["general", "symmetric", "skew-symmetric", "hermitian"] | None = None,
    matrix_name: str | None = None,
    rhs_name: str | None = None,
    rhs_column: Annotated[int, Range(1)] | None = None,
    equilibrate: bool | None = None,
    scale_columns: bool = True,
) -> Problem:
    """The system whose A is in a file.

    `Problem.notes` says what was assumed in reading it. An assumption that may well be wrong is
    logged as a warning too, with the option that settles it.

    Args:
        path: A as Matrix Market, Harwell-Boeing, .mat, .npy, .npz, .xlsx, CSV, plain text or a
            Pauli sum; gzipped or not.
        rhs: A file that holds b, or a circuit that prepares it. By default the b in A's file, or
            (1, …, 1).
        n: The number of qubits, if a Pauli sum leaves the last ones alone.
        sigma: A lower bound on the singular values of A. By default one is worked out.
        kappa: Take a Pauli sum for a Hamiltonian, and scale its spectrum into [1/κ, 1].
        decimal: The decimal mark of a table that could be read either way.
        decomposition: The unitaries that a matrix becomes where they are needed.
        qubit_order: Whether qubit 0 of a sum or a circuit is the most significant bit of an index
            (vqls, the default) or the least (qiskit).
        layout: What A's table is: the matrix; row, column and value on each line; the same below
            a line of sizes; or the matrix with b as its last column.
        symmetry: How the other triangle follows from the one that triplets list.
        matrix_name: The variable, array or sheet that is A.
        rhs_name: The one that is b, in the file of --rhs or else in A's.
        rhs_column: Which of several right-hand sides to take, from 1.
        equilibrate: Scale a matrix by powers of two. By default only where it would be refused,
            and in `vqls solve` also where it stalls.
        scale_columns: Let equilibration scale columns too, after which the state is not x itself.
    """
    if kappa is not None and (sigma is not None or decomposition != "pauli"):
        raise InputError("kappa scales a Hamiltonian, and goes with neither sigma nor a walk.")
    if kappa is not None and equilibrate:
        raise InputError("kappa goes with a Pauli sum, and equilibrate with a matrix. Give one.")
    reading = Reading(decimal, layout, symmetry, rhs_column, qubit_order)
    files = [first := File(Path(path), reading)]
    b: np.ndarray | Circuit | None = None
    with first.blamed():
        first.open()
        found = first.matrix(matrix_name, b_is_named=bool(rhs or rhs_name))
        if isinstance(found, PauliText):
            A = found.operator(n, reading, first.terms(found.files))
            size = 2**A.n
        elif kappa is not None:
            raise InputError("kappa goes with a Pauli sum, and this is a matrix. Leave kappa out.")
        else:
            A = entries.square_matrix(found)
            size = A.shape[0]
            if n not in (None, entries.qubits_for(size)):
                raise InputError(
                    f"its {size:,} rows take {entries.qubits_for(size)} qubits, but n is {n}."
                )
        if rhs is None:
            b = first.own_rhs(rhs_name, size)
    if rhs is not None and is_circuit_file(rhs):
        b = load_circuit(rhs, entries.qubits_for(size), qubit_order)
    elif rhs is not None:
        files.append(second := File(Path(rhs), dataclasses.replace(reading, notes=[], warnings=[])))
        with second.blamed():
            second.open(size)
            b = second.rhs(rhs_name, size)
    if (rhs_name or rhs_column) and not isinstance(b, np.ndarray):
        raise InputError("rhs_name and rhs_column go with a file that holds b as numbers.")
    notes = [f"{f.name}: {note}" for f in files for note in (*f.reading.notes, *f.reading.warnings)]
    named = [*(found.files if isinstance(found, PauliText) else ()), rhs or ""]
    if qubit_order is None and any(map(is_qasm_file, named)):
        notes.append(
            "In OpenQASM, q[0] was taken for the most significant bit of an index. For Qiskit's "
            "order, pass --qubit-order qiskit."
        )
    with first.blamed():
        if kappa is not None:
            if not isinstance(A, PauliSum):
                raise InputError("kappa goes with a sum of Pauli words alone. Leave kappa out.")
            notes.append(
                f"It was shifted and scaled so that its spectrum lies in [1/{kappa:g}, 1]."
            )
            problem = from_hamiltonian(A, kappa, b, name=first.name, notes=notes)
        else:
            problem = from_matrix(
                A,
                b,
                sigma=sigma,
                decomposition=decomposition,
                name=first.name,
                notes=notes,
                equilibrate=equilibrate,
                scale_columns=scale_columns,
            )
    if isinstance(found, PauliText) and found.qiskit and qubit_order is None:
        reading.warnings += order_warnings(found.terms, problem.operator if kappa else A, b)
    for file in files:
        for warning in file.reading.warnings:
            _log.warning("Warning: %s: %s", file.name, warning)
    return problem


def self_contained(path: str | os.PathLike[str]) -> bytes:
    """The content of an input file, such that a copy of it can be read in any folder.

    That is the file as it is, unless it is a sum that names files of circuits. Such a sum is
    packed with them, so the result changes when one of them does.

    Args:
        path: The file.
    """
    path = Path(path)
    with contextlib.suppress(InputError):  # whoever reads it will name the cause
        text = decoded(data := file_bytes(path))
        if ".q" in text.lower() and is_pauli_sum(lines := content_lines(text)):
            # Which files it names does not depend on the decimal mark.
            for decimal in DECIMALS:
                with contextlib.suppress(InputError):
                    if names := read_pauli_sum(lines, Reading(decimal)).files:
                        return bundle(data, {name: term_bytes(path.parent, name) for name in names})
    return path.read_bytes()
