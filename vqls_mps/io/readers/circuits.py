"""Files that hold a circuit, which their suffix tells."""

import os

from ...circuits.circuit import Circuit
from ...rigetti.reading import load_quil
from .qasm import load_qasm

_QASM = (".qasm", ".qasm2", ".qasm3")


def is_circuit_file(path: object) -> bool:
    """Whether it is the name of a Quil or an OpenQASM file."""
    named = isinstance(path, str | os.PathLike) and os.fspath(path).lower()
    return bool(named and named.endswith((".quil", *_QASM)))


def is_qasm_file(path: str | os.PathLike[str]) -> bool:
    """Whether it is the name of an OpenQASM file."""
    return os.fspath(path).lower().endswith(_QASM)


def load_circuit(path: str | os.PathLike[str], n: int, qubit_order: str | None = None) -> Circuit:
    """The file's circuit on `n` qubits. In Qiskit's order, its qubit 0 is our last."""
    circuit = (load_qasm if is_qasm_file(path) else load_quil)(path, n=n)
    return circuit.mirrored() if qubit_order == "qiskit" else circuit
