"""A problem from a file for A and a file for b."""

import contextlib
import os
from collections.abc import Iterator
from dataclasses import dataclass, field
from pathlib import Path
from typing import Annotated, Any, Literal

import numpy as np

from ...base import pacing
from ...base.errors import InputError
from ...base.limits import MAX_QUBITS
from ...base.options import Range, checked
from ...circuits.circuit import Circuit
from ...operators import entries
from ...operators.sums import PauliSum
from ...operators.words import word_text
from ...problems.hamiltonian import from_hamiltonian
from ...problems.problem import Problem
from ...problems.system import from_matrix
from ...rigetti.reading import load_quil
from .binary import is_binary, read_binary
from .market import is_market, read_market
from .paulis import PauliText, is_pauli_sum, read_pauli_sum
from .sources import content_lines, decoded, file_bytes
from .tables import read_table

_NAMES = {"A": ("a", "matrix"), "b": ("b", "rhs")}


@dataclass
class _File:
    """Reads one file, and keeps what was assumed about it."""

    path: Path
    decimal: str | None
    notes: list[str] = field(default_factory=list)
    #: The decimal mark, if the file has shown it to be the comma.
    hint: str | None = None
    #: The right-hand side that an archive holds beside A.
    b: Any = None

    @contextlib.contextmanager
    def blamed(self) -> Iterator[None]:
        """Put the file's name before any complaint."""
        try:
            yield
        except InputError as error:
            joint = ", " if str(error).startswith("line ") else ": "
            raise type(error)(f"{self.path}{joint}{error}") from None

    def _member(self, arrays: dict[str, Any], role: str) -> Any:
        found = {
            name: [key for key in arrays if key.lower() in keys] for name, keys in _NAMES.items()
        }
        if role == "A" and "b" in arrays and len(arrays) == 2:
            found = {"A": [key for key in arrays if key != "b"], "b": ["b"]}
        keys = list(arrays) if len(arrays) == 1 else found[role]
        if len(keys) != 1:
            held = ", ".join(map(repr, arrays)) or "nothing"
            raise InputError(f"it holds {held}, so {role} is ambiguous. Save one array as {role}.")
        if role == "A" and len(arrays) > 1 and len(found["b"]) == 1 and arrays[found["b"][0]].ndim:
            self.b = arrays[found["b"][0]]
        return arrays[keys[0]]

    def read(self, size: int | None = None) -> Any:
        """A as an array or a `PauliText`, or b as an array if its `size` is given."""
        data = file_bytes(self.path)  # no task, which could wait on a pipe for ever
        return pacing.run(f"the file {_name(self.path)}", lambda: self._parsed(data, size))

    def _parsed(self, data: bytes, size: int | None) -> Any:
        if is_binary(data):
            return self._member(read_binary(data), "A" if size is None else "b")
        text = decoded(data)
        if is_market(text):
            return read_market(text, self.notes)
        if not (lines := content_lines(text)):
            raise InputError("it is empty.")
        if self.path.name.lower().endswith((".mtx", ".mtx.gz", ".mtx.bz2")):
            raise InputError("line 1: the banner %%MatrixMarket is missing.")
        if size is None and is_pauli_sum(lines):
            return read_pauli_sum(lines, self.decimal, self.notes)
        table = read_table(lines, size, self.decimal, self.hint)
        self.notes += table.notes
        if table.decimal == "comma" or (table.delimiter == ";" and table.values.shape[1] > 1):
            self.hint = "comma" if not any("." in line for _, line in lines[-50:]) else None
        return table.values


@pacing.task("the terms of the sum")
def _pauli_sum(found: PauliText, n: int | None) -> PauliSum:
    if n is not None and (n < found.qubits or (found.closed and n > found.qubits)):
        raise InputError(f"the sum is on {found.qubits} qubits, but n is {n}.")
    terms = ((value, word_text(word)) for word, value in pacing.steps(found.terms.items()) if value)
    return PauliSum(n or max(found.qubits, 1), terms)


def is_quil(path: object) -> bool:
    """Whether it is the name of a Quil file."""
    return isinstance(path, str | os.PathLike) and os.fspath(path).lower().endswith(".quil")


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
) -> Problem:
    """The system whose A is in a file.

    `Problem.notes` says what was assumed in reading it.

    Args:
        path: A as Matrix Market, .npy, .npz, CSV, plain text or a Pauli sum; gzipped or not.
        rhs: A file that holds b, or a .quil file that prepares it. By default the b of an .npz,
            or (1, …, 1).
        n: The number of qubits, if a Pauli sum leaves the last ones alone.
        sigma: A lower bound on the singular values of A. By default one is worked out.
        kappa: Take a Pauli sum for a Hamiltonian, and scale its spectrum into [1/κ, 1].
        decimal: The decimal mark of a table that could be read either way.
        decomposition: The unitaries that a matrix becomes where they are needed.
    """
    if kappa is not None and (sigma is not None or decomposition != "pauli"):
        raise InputError("kappa scales a Hamiltonian, and goes with neither sigma nor a walk.")
    files = [first := _File(Path(path), decimal)]
    with first.blamed():
        A = first.read()
        if isinstance(A, PauliText):
            A = _pauli_sum(A, n)
            size = 2**A.n
            first.notes.insert(0, f"a Pauli sum of {len(A):,} terms on {A.n:,} qubits.")
        elif kappa is not None:
            raise InputError("kappa goes with a Pauli sum, and this is a matrix. Leave kappa out.")
        else:
            A = entries.square_matrix(A)
            size = A.shape[0]
            if n not in (None, entries.qubits_for(size)):
                raise InputError(
                    f"its {size:,} rows take {entries.qubits_for(size)} qubits, but n is {n}."
                )
        b: np.ndarray | Circuit | None = None
        if rhs is None and first.b is not None:
            b = entries.right_hand_side(first.b, size)
            first.notes.append("b was read from it too.")
    if rhs is not None and is_quil(rhs):
        b = load_quil(rhs, n=entries.qubits_for(size))
    elif rhs is not None:
        files.append(second := _File(Path(rhs), decimal, hint=first.hint))
        with second.blamed():
            b = entries.right_hand_side(second.read(size), size)
    notes = [f"{_name(f.path)}: {note}" for f in files for note in f.notes]
    with first.blamed():
        if kappa is not None:
            notes.append(
                f"It was shifted and scaled so that its spectrum lies in [1/{kappa:g}, 1]."
            )
            return from_hamiltonian(A, kappa, b, name=_name(first.path), notes=notes)
        return from_matrix(
            A, b, sigma=sigma, decomposition=decomposition, name=_name(first.path), notes=notes
        )


def _name(path: Path) -> str:
    """The file's name as text that can be printed and stored."""
    return path.name.encode(errors="replace").decode()
