"""Circuits and operators as linear maps on dense vectors, each in its cheapest form.

Vectors are the rows of an array. Work is counted in multiplications for one amplitude.
"""

from collections.abc import Callable
from typing import Any, NamedTuple, Protocol

import numpy as np

from ...base import pacing
from ...circuits.circuit import Circuit
from ...circuits.gates import Gate, eigensystem
from ...operators.base import Operator
from ...operators.sums import UnitarySum
from ...operators.words import pauli_letters, pauli_masks
from . import kernels

_MATRIX_BYTES = 2**28
_NO_ANGLES = np.zeros(0)
#: Seconds for one multiplication, on the slow side.
RATE = 1e-9
_EXPONENTIAL = 30  # multiplications that take as long
_PIECE = 2e9  # multiplications in one call of BLAS


class Map(Protocol):
    """A linear map, which may overwrite its argument."""

    work: float

    def __call__(self, rows: np.ndarray, adjoint: bool = False) -> np.ndarray: ...


def _cast(values: Any, dtype: type) -> np.ndarray:
    array = np.asarray(values)
    return np.ascontiguousarray(array.real if dtype is float else array, dtype)


def times(matrix: Any, rows: np.ndarray) -> np.ndarray:
    """A dense or sparse matrix applied to each row, in pieces between which a task can end."""
    if rows.ndim == 1:
        return matrix @ rows
    out = np.empty((len(rows), matrix.shape[0]), np.result_type(matrix.dtype, rows.dtype))
    step = max(1, int(_PIECE // matrix.size))
    for start in pacing.steps(range(0, len(rows), step)):
        out[start : start + step] = (matrix @ rows[start : start + step].T).T
    return out


class CircuitMap:
    """A circuit, gate by gate."""

    def __init__(self, circuit: Circuit, dtype: type) -> None:
        self._n, self._dtype = circuit.n, dtype
        self._rows: list[tuple] = []
        self._masks: list[int] = []
        self._numbers: list[np.ndarray] = [np.zeros(1)]
        self._size = self._side = 1
        self.work = 0.0
        for gate in circuit.gates:
            pacing.beat()
            self._add(gate)
        self.steps = kernels.Steps(
            codes=np.array([row[:5] for row in self._rows], np.int64).reshape(-1, 5),
            affine=np.array([row[5:] for row in self._rows], float).reshape(-1, 2),
            masks=np.array(self._masks, np.int64),
            numbers=_cast(np.concatenate(self._numbers), dtype),
        )
        del self._rows, self._masks, self._numbers

    def _step(self, kind: int, a: int, b: int, numbers: Any, gate: Gate | None = None) -> None:
        parameter = -1 if gate is None or gate.parameter is None else gate.parameter
        affine = (0.0, 0.0) if gate is None else (gate.angle / 2, gate.scale / 2)
        self._rows.append((kind, parameter, a, b, self._size, *affine))
        self._numbers.append(np.ravel(numbers))
        self._size += len(self._numbers[-1])
        self.work += (
            2**b if kind == kernels.MATRIX else _EXPONENTIAL if kind == kernels.DIAGONAL else 1
        )

    def _matrix(self, bits: list[int], matrix: np.ndarray) -> None:
        offsets = [0]
        for bit in bits:
            offsets = [offset + value for offset in offsets for value in (0, bit)]
        self._step(kernels.MATRIX, len(self._masks), len(bits), matrix)
        self._masks += offsets
        self._side = max(self._side, len(offsets))

    def _add(self, gate: Gate) -> None:
        bits = [1 << (self._n - 1 - q) for q in gate.qubits]
        if gate.name == "CZ":
            self._step(kernels.CZ, bits[0], bits[1], 0.0)
        elif gate.is_rotation:
            x, z, phase = pauli_masks(dict(zip(gate.qubits, gate.name[1:], strict=True)), self._n)
            self._step(kernels.ROTATION, x, z, -1j * phase, gate)
        elif gate.name == "EVOLVE":
            energies, basis = eigensystem(gate)
            index = np.arange(2**self._n, dtype=np.uint32)
            local = sum((index & bit > 0) << k for k, bit in enumerate(reversed(bits)))
            self._matrix(bits, basis.conj().T)
            self._step(kernels.DIAGONAL, len(index), 0, -1j * energies[local], gate)
            self._matrix(bits, basis)
        else:
            self._matrix(bits, gate.unitary())

    def _call(self, kernel: Any, amplitudes: int, *arguments: Any) -> None:
        """Call a kernel that takes that many amplitudes through the steps."""
        signals = pacing.kernel_signals(RATE * self.work * amplitudes, len(self.steps.codes))
        spare: np.ndarray = np.empty(self._side, self._dtype)  # for what the widest gate mixes
        kernel(*arguments, spare, signals)
        pacing.beat()

    def __call__(
        self, rows: np.ndarray, adjoint: bool = False, theta: np.ndarray = _NO_ANGLES
    ) -> np.ndarray:
        if rows.ndim == 1:
            self._call(kernels.run, len(rows), rows, self.steps, theta, adjoint)
            return rows
        count = max(1, kernels.PIECE >> self._n)
        for start in range(0, len(rows), count):
            self(rows[start : start + count].reshape(-1), adjoint, theta)
        return rows

    def gradient(self, x: np.ndarray, pull: np.ndarray, theta: np.ndarray) -> np.ndarray:
        """The gradient of ⟨x|M|x⟩, given the circuit's state x and M·x. Both are overwritten."""
        slopes = np.zeros(len(theta))
        self._call(kernels.adjoint_gradient, 3 * x.size, slopes, x, pull, self.steps, theta)
        return slopes

    def tangents(self, theta: np.ndarray) -> np.ndarray:
        """The circuit's state, and below it its derivative by each angle."""
        rows: np.ndarray = np.zeros((len(theta) + 1, 2**self._n), self._dtype)
        rows[0, 0] = 1
        self._call(kernels.tangents, rows.size, rows.reshape(-1), 2**self._n, self.steps, theta)
        return rows


class MatrixMap:
    """A dense or a sparse matrix."""

    def __init__(self, matrix: Any) -> None:
        self._forms = (matrix, matrix.conj().T)
        self.work = matrix.size / matrix.shape[0]

    def __call__(self, rows: np.ndarray, adjoint: bool = False) -> np.ndarray:
        return times(self._forms[adjoint], rows)


class TermsMap:
    """A sum of unitaries, term by term, with no matrix stored."""

    def __init__(self, operator: UnitarySum, dtype: type) -> None:
        self._words, self._circuits = [], []
        for c, circuit in pacing.steps(operator.terms):
            if (letters := pauli_letters(circuit)) is None:
                self._circuits.append((c, CircuitMap(circuit, dtype)))
            else:
                x, z, phase = pauli_masks(letters, operator.n)
                self._words.append((x, z, _cast([c * phase, np.conj(c) * phase], dtype)))
        self.work = _call_work(operator)
        self.work += sum(circuit.work for _, circuit in self._circuits)

    def __call__(self, rows: np.ndarray, adjoint: bool = False) -> np.ndarray:
        total = np.zeros_like(rows)
        out, flat, long = (
            total.reshape(-1),
            rows.reshape(-1),
            RATE * self.work * rows.size > pacing.LONG,
        )
        for x, z, factors in pacing.steps(self._words) if long else self._words:
            kernels.add_word(out, flat, x, z, factors[int(adjoint)])
        for c, circuit in self._circuits:
            total += (np.conj(c) if adjoint else c) * circuit(rows.copy(), adjoint)
        return total


def _call_work(operator: Operator) -> float:
    """The work of one pass, and one call from Python, for each term."""
    return (2 + 3e3 / 2**operator.n) * len(operator.circuits)


def circuit_work(circuit: Circuit) -> float:
    """The work of a circuit, gate by gate."""
    dense = [gate for gate in circuit.gates if gate.name != "CZ" and not gate.is_rotation]
    return len(circuit.gates) + sum(2 ** len(gate.qubits) - 2 for gate in dense)


def circuit_bytes(circuit: Circuit) -> int:
    """The most that a `CircuitMap` takes, which is while it is built."""
    numbers = sum(4 ** len(gate.qubits) for gate in circuit.gates if gate.matrix is not None)
    evolving = sum(gate.name == "EVOLVE" for gate in circuit.gates)  # each has a whole diagonal
    return 700 * len(circuit.gates) + 96 * numbers + (32 * evolving << circuit.n)


class Form(NamedTuple):
    """One way to hold a map, weighed before it is built."""

    work: float
    memory: int
    build: Callable[[], Map]


def operator_form(operator: Operator, dtype: type) -> Form:
    """A as a dense matrix, a sparse one, or term by term: whichever takes least work."""
    size, forms = 2**operator.n, []

    def sparse(entries: int) -> Form:
        work = (2 * entries + 1e4) / size
        return Form(work, 80 * entries, lambda: MatrixMap(operator.sparse().astype(dtype)))

    if not operator.circuits:
        forms.append(sparse(entries := operator.sparse().nnz))
    else:
        words = [pauli_letters(circuit) for circuit in pacing.steps(operator.circuits)]
        others = [c for c, word in zip(operator.circuits, words, strict=True) if word is None]
        bands = len({pauli_masks(word, operator.n)[0] for word in words if word is not None})
        entries = size * (size if others else bands)
        if not others and 48 * entries <= _MATRIX_BYTES:
            forms.append(sparse(entries))
        work = _call_work(operator) + sum(map(circuit_work, others))
        memory = 400 * len(words) + sum(map(circuit_bytes, others))
        forms.append(Form(work, memory, lambda: TermsMap(operator.unitaries(), dtype)))
    if 16 * size**2 <= _MATRIX_BYTES:  # it is made from the sparse one
        memory = 32 * size**2 + 80 * entries
        forms.insert(0, Form(size / 3, memory, lambda: MatrixMap(_cast(operator.dense(), dtype))))
    return min(forms, key=lambda form: form.work)


def preparation_form(circuit: Circuit, dtype: type) -> Form:
    """U as a dense matrix if that takes less work than its gates."""
    work, memory, size = circuit_work(circuit), circuit_bytes(circuit), 2**circuit.n

    def gates() -> Map:
        return CircuitMap(circuit, dtype)

    if circuit.n <= 11 and work > size / 3:
        memory += 32 * size**2
        return Form(size / 3, memory, lambda: MatrixMap(gates()(np.eye(size, dtype=dtype)).T))
    return Form(work, memory, gates)
