"""Other frameworks' operators as sums, term by term."""

import contextlib
import itertools
import math
from collections.abc import Iterable, Sequence
from typing import Any, NamedTuple

from ..base import pacing
from ..base.errors import InputError, integer
from ..base.kinds import is_instance
from ..base.limits import MAX_DENSE_QUBITS, MAX_QUBITS, require_qubits
from ..base.numbers import EPS
from ..circuits.circuit import Circuit
from ..circuits.foreign import pennylane
from ..circuits.foreign.conversion import adopted, as_circuit, is_foreign
from ..circuits.foreign.steps import NotUnitaryError, allowance
from ..circuits.gates import Gate
from ..networks.interchange import is_quimb
from .base import Operator
from .decomposition import MAX_TERMS
from .entries import square_matrix
from .matrix import MatrixOperator
from .sums import PauliSum, UnitarySum
from .words import parse_word, pauli_letters, word_text

_REVERSED = "{0}'s qubit q is qubit {1} − q here, so A, b and x are in {0}'s order."


class Converted(NamedTuple):
    """A sum, and what a user should know of how it was read."""

    operator: Any
    #: A bound on its distance from the framework's operator, beyond what its gates allow for.
    error: float = 0.0
    notes: Sequence[str] = ()

    @property
    def input_error(self) -> float:
        """It moves the residual r and σ alike, and (r + e)/(σ − e) ≤ (r + 2e)/σ up to 1."""
        return 2 * self.error


def _coefficient(value: Any) -> complex:
    try:
        return complex(value)
    except (TypeError, ValueError, RuntimeError):
        raise InputError(f"The coefficient {value} is no number. Give it a value first.") from None


def _words(terms: Sequence[tuple[Any, Iterable]], n: int, reverse: bool = False) -> PauliSum:
    """The sum of (coefficient, pairs of a qubit and a letter), on at least `n` qubits."""
    highest = max((integer("A qubit", q) for _, word in terms for q, _ in word), default=0)
    n = integer("The number of qubits", max(n, highest + 1), 1, MAX_QUBITS)
    places = range(n)[:: -1 if reverse else 1]
    return PauliSum(
        n,
        (
            (_coefficient(c), word_text(tuple(sorted((places[q], p) for q, p in word))))
            for c, word in pacing.steps(terms)
        ),
    )


def _of_qiskit(value: Any) -> Converted:
    from qiskit.quantum_info import SparsePauliOp

    if is_instance(value, "qiskit", "QuantumCircuit"):
        made = UnitarySum(value.num_qubits, [(1.0, value)])
    else:
        value = value if isinstance(value, SparsePauliOp) else SparsePauliOp(value)
        turns, entries = value.paulis.phase.tolist(), value.to_sparse_list()
        terms = [
            (_coefficient(c) * (1, -1j, -1, 1j)[k], list(zip(qubits, letters, strict=True)))
            for (letters, qubits, c), k in zip(entries, turns, strict=True)
        ]
        made = _words(terms, value.num_qubits, reverse=True)
    return Converted(made, notes=[_REVERSED.format("Qiskit", made.n - 1)])


def _of_pyquil(value: Any, n: int) -> Converted:
    terms = value.terms if is_instance(value, "pyquil", "PauliSum") else [value]
    made = _words([(term.coefficient, list(term)) for term in terms], n, reverse=True)
    remark = "rigetti.from_pauli_sum keeps the numbers instead, as to_quil and from_quil do."
    return Converted(made, notes=[f"{_REVERSED.format('pyQuil', made.n - 1)} {remark}"])


class _Expansion(NamedTuple):
    """Pairs of a coefficient and gates, whose sum is within `error` of an operator."""

    terms: list[tuple[complex, tuple[Gate, ...]]]
    error: float = 0.0

    def weight(self) -> float:
        return math.fsum(abs(c) for c, _ in self.terms)

    def times(self, right: "_Expansion") -> "_Expansion":
        integer("The number of terms", len(self.terms) * len(right.terms), 0, MAX_TERMS)
        pairs = list(itertools.product(self.terms, right.terms))
        rounded = sum(abs(a * b) for (a, _), (b, _) in pairs if {a, b}.isdisjoint((1, -1)))
        error = self.error * (right.weight() + right.error) + self.weight() * right.error
        terms = [(a * b, first + second) for (a, second), (b, first) in pacing.steps(pairs)]
        return _Expansion(terms, error + 2 * EPS * rounded)


def _of_its_matrix(op: Any) -> _Expansion:
    require_qubits(len(op.wires), MAX_DENSE_QUBITS, f"PennyLane's {op.name}")
    with pennylane.reading(op):
        entries = op.sparse_matrix() if pennylane.is_a(op, "SparseHamiltonian") else op.matrix()
    matrix, places = MatrixOperator(square_matrix(entries)), [int(q) for q in op.wires]
    if not matrix.weight:
        return _Expansion([(0.0, ())])
    words = matrix.unitaries().terms
    moved = [(c, tuple(gate.moved(places) for gate in word.gates)) for c, word in words]
    return _Expansion(moved, matrix.unitaries_error)


def _expanded(op: Any) -> _Expansion:
    """PennyLane's own expansion would turn a product of 50 Hadamards into 2^50 Pauli words."""
    if pennylane.is_a(op, "Sum"):
        parts = [_expanded(operand) for operand in pacing.steps(op.operands)]
        return _Expansion([t for part in parts for t in part.terms], sum(p.error for p in parts))
    if pennylane.is_a(op, "SProd"):
        return _Expansion([(_coefficient(pennylane.array_of(op.scalar)), ())]).times(
            _expanded(op.base)
        )
    if pennylane.is_a(op, "Prod") or (pennylane.is_a(op, "Pow") and op.z in range(100)):
        total = _Expansion([(1.0, ())])
        for operand in op.operands if pennylane.is_a(op, "Prod") else [op.base] * int(op.z):
            total = total.times(_expanded(operand))
        return total
    if pennylane.is_a(op, "Adjoint"):
        terms, error = _expanded(op.base)
        back = [(c.conjugate(), tuple(g.inverse() for g in gates[::-1])) for c, gates in terms]
        return _Expansion(back, error)
    if pennylane.is_a(op, "PauliX", "PauliY", "PauliZ"):
        return _Expansion([(1.0, (Gate(op.name[-1], int(op.wires[0])),))])
    if not pennylane.is_a(op, "Hermitian", "Projector", "SparseHamiltonian"):
        with contextlib.suppress(NotUnitaryError):
            return _Expansion([(1.0, as_circuit(op, "term").gates)])
    return _of_its_matrix(op)


def _reduced(c: complex, gates: tuple[Gate, ...], n: int) -> tuple[complex, Circuit]:
    """A product of Pauli gates as one word, which rounds nothing."""
    if any(gate.name not in ("X", "Y", "Z") for gate in gates):
        errors = [gate.error for gate in gates if gate.error]  # those of factors compound
        extra = math.expm1(sum(errors)) - sum(errors) if errors[1:] else 0.0
        return c, Circuit(n, [*gates, *allowance(extra)])
    letters: dict[int, int] = {}
    for gate in gates:
        new, old = "IXYZ".index(gate.name), letters.get(gate.qubits[0], 0)
        c *= (1, 1j, -1j)[(old - new) % 3] if old else 1
        letters[gate.qubits[0]] = old ^ new
    return c, parse_word(word_text(tuple((q, "IXYZ"[letters[q]]) for q in sorted(letters))), n)


def _of_pennylane(op: Any, n: int) -> Converted:
    import pennylane as qml

    with qml.QueuingManager.stop_recording():
        op = op if pennylane.is_a(op, "Operator") else op.operation()
        n = max(n, pennylane.width_of(op.wires))
        found = _expanded(op)
    terms = [_reduced(c, gates, n) for c, gates in pacing.steps(found.terms)]
    words = all(pauli_letters(circuit) is not None for _, circuit in terms)
    note = f"Wire q is qubit q: A is qml.matrix(A, wire_order=range({n}))."
    return Converted(
        (PauliSum if words else UnitarySum)(n, terms),
        found.error * (1 + 1e-6),
        [note] * (list(op.wires) != list(range(n))),
    )


def _width(b: Any) -> int:
    """The qubits that a state or a matrix has, as far as it says."""
    if isinstance(b := adopted(b, "b", None), Circuit):
        return b.n
    if is_quimb(b, "MatrixProductState") or is_quimb(b, "MatrixProductOperator"):
        return int(b.L)
    shape = getattr(b, "shape", (len(b),) if hasattr(b, "__len__") else ())
    return int(max(shape, default=1)).bit_length() - 1


@pacing.task("the terms of the sum")
def converted(A: Any, b: Any = None, n: int = 1) -> Converted:
    """A framework's operator as a sum with the same matrix, and any other A as it is.

    Only Qiskit's know their width. The others have that of `b`, or `n` qubits, if that is more.
    """
    if is_instance(A, "qiskit", "SparsePauliOp", "Pauli", "QuantumCircuit"):
        return _of_qiskit(A)
    if is_instance(A, "pennylane", "Operator", "PauliSentence", "PauliWord"):
        return _of_pennylane(A, max(n, _width(b)))
    if is_instance(A, "openfermion", "QubitOperator", "IsingOperator"):
        return Converted(_words([(c, word) for word, c in A.terms.items()], max(n, _width(b))))
    if is_instance(A, "pyquil", "PauliSum", "PauliTerm"):
        if isinstance(b, Circuit):
            raise InputError(
                "A pyQuil sum stands for its matrix, in which qubit 0 is the last, while in a "
                "Circuit it is the first. Give rigetti.from_pauli_sum(A), which keeps the numbers "
                "of the qubits as from_quil does, or give b as a vector."
            )
        return _of_pyquil(A, max(n, _width(b)))
    return Converted(A)


def converted_system(A: Any, b: Any) -> tuple[Converted, Any]:
    """A and b, as far as they are a framework's, as a sum and a circuit of the same width."""
    found = converted(A, b)
    if not is_foreign(b, "b"):
        return found, b
    A = found.operator
    return found, as_circuit(b, n=A.n if isinstance(A, Operator) else _width(A))
