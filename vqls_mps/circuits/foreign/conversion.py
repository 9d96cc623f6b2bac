"""Which objects are other frameworks' circuits, and the one function that converts them."""

import functools
import sys
import types
from typing import Any

from ...base.errors import InputError, choice
from ...base.kinds import described, is_instance
from ..circuit import Circuit
from .pennylane import from_pennylane
from .qiskit import from_qiskit

ROLES = ("b", "term", "ansatz")


def _is_qiskit(value: object) -> bool:
    return is_instance(value, "qiskit", "QuantumCircuit", "Instruction", "Pauli")


def is_foreign(value: object, role: str) -> bool:
    """Whether `as_circuit` converts it. A function that stands for an ansatz is one of ours."""
    if isinstance(value, types.FunctionType | functools.partial):
        return role != "ansatz" and "pennylane" in sys.modules
    return _is_qiskit(value) or is_instance(
        value, "pennylane", "QuantumScript", "Operator", "QNode"
    )


def as_circuit(value: Any, role: str = "b", *, n: int | None = None) -> Circuit:
    """A circuit of Qiskit or PennyLane as a `Circuit` with the same state, phase included.

    Only a global phase that depends on a parameter is left out.

    - Parameters keep the order of Qiskit's `parameters`, or of a tape's `trainable_params`,
      flattened. Angles must be linear in them.
    - A state may open with resets and end with measurements, which are left out. A term may do
      neither.
    - A matrix gate has at most 10 qubits. One that is unitary only to 1e-5 becomes the nearest
      unitary. That distance, and what expanding a sum rounds, are counted in the bound.

    Args:
        value: A `QuantumCircuit`, or a PennyLane tape, operation, QNode or quantum function.
        role: "b"; "term", where its whole matrix matters and it may not reset or measure; or
            "ansatz", where the trainable angles of a tape become parameters.
        n: The number of qubits, if PennyLane's object leaves the last ones alone.
    """
    term = choice("role", role, ROLES) == "term"
    if isinstance(value, Circuit):
        return value
    if not is_foreign(value, "b"):
        raise InputError(f"A circuit is needed here, not {described(value, 'circuit')}")
    if _is_qiskit(value):
        return from_qiskit(value, term=term)
    return from_pennylane(value, n, term=term, trained=role == "ansatz")


def adopted(value: Any, role: str, n: int | None) -> Any:
    """Another framework's circuit as ours, and anything else as it is."""
    return as_circuit(value, role, n=n) if is_foreign(value, role) else value
