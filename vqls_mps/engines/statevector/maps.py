"""Circuits and operators as linear maps on dense vectors, each in its cheapest form.

Vectors are the rows of an array. Work is counted in multiplications for one amplitude.
"""

from typing import Any, Protocol

import numpy as np

from ...circuits.circuit import Circuit
from ...circuits.gates import Gate, eigensystem
from ...operators.base import Operator
from ...operators.sums import UnitarySum
from ...operators.words import pauli_letters, pauli_masks
from . import kernels

_MATRIX_BYTES = 2**28
_NO_ANGLES = np.zeros(0)


class Map(Protocol):
    """A linear map, which may overwrite its argument."""

    def __call__(self, rows: np.ndarray, adjoint: bool = False) -> np.ndarray: ...


def _cast(values: Any, dtype: type) -> np.ndarray:
    array = np.asarray(values)
    return np.ascontiguousarray(array.real if dtype is float else array, dtype)


class CircuitMap:
    """A circuit, gate by gate."""

    def __init__(self, circuit: Circuit, dtype: type) -> None:
        self._n, self._dtype = circuit.n, dtype
        self._rows: list[tuple] = []
        self._masks: list[int] = []
        self._numbers: list[np.ndarray] = [np.zeros(1)]
        self._size = self._side = 1
        for gate in circuit.gates:
            self._add(gate)
        self.steps = kernels.Steps(
            codes=np.array([row[:5] for row in self._rows], np.int64).reshape(-1, 5),
            affine=np.array([row[5:] for row in self._rows], float).reshape(-1, 2),
            masks=np.array(self._masks, np.int64),
            numbers=_cast(np.concatenate(self._numbers), dtype),
        )

    def _step(self, kind: int, a: int, b: int, numbers: Any, gate: Gate | None = None) -> None:
        parameter = -1 if gate is None or gate.parameter is None else gate.parameter
        affine = (0.0, 0.0) if gate is None else (gate.angle / 2, gate.scale / 2)
        self._rows.append((kind, parameter, a, b, self._size, *affine))
        self._numbers.append(np.ravel(numbers))
        self._size += len(self._numbers[-1])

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
            index = np.arange(2**self._n)
            local = sum((index & bit > 0) << k for k, bit in enumerate(reversed(bits)))
            self._matrix(bits, basis.conj().T)
            self._step(kernels.DIAGONAL, len(index), 0, -1j * energies[local], gate)
            self._matrix(bits, basis)
        else:
            self._matrix(bits, gate.unitary())

    def spare(self) -> np.ndarray:
        """Room for the amplitudes that the widest gate mixes."""
        return np.empty(self._side, self._dtype)

    def __call__(
        self, rows: np.ndarray, adjoint: bool = False, theta: np.ndarray = _NO_ANGLES
    ) -> np.ndarray:
        kernels.run(rows.reshape(-1), self.steps, theta, adjoint, self.spare())
        return rows


class MatrixMap:
    """A dense or a sparse matrix."""

    def __init__(self, matrix: Any) -> None:
        self._forms = (matrix, matrix.conj().T)

    def __call__(self, rows: np.ndarray, adjoint: bool = False) -> np.ndarray:
        return np.ascontiguousarray((self._forms[adjoint] @ rows.T).T)


class TermsMap:
    """A sum of unitaries, term by term, with no matrix stored."""

    def __init__(self, operator: UnitarySum, dtype: type) -> None:
        self._words, self._circuits = [], []
        for c, circuit in operator.terms:
            if (letters := pauli_letters(circuit)) is None:
                self._circuits.append((c, CircuitMap(circuit, dtype)))
            else:
                x, z, phase = pauli_masks(letters, operator.n)
                self._words.append((x, z, _cast([c * phase, np.conj(c) * phase], dtype)))

    def __call__(self, rows: np.ndarray, adjoint: bool = False) -> np.ndarray:
        total = np.zeros_like(rows)
        for x, z, factors in self._words:
            kernels.add_word(total.reshape(-1), rows.reshape(-1), x, z, factors[int(adjoint)])
        for c, circuit in self._circuits:
            total += (np.conj(c) if adjoint else c) * circuit(rows.copy(), adjoint)
        return total


def circuit_work(circuit: Circuit) -> float:
    """The work of a circuit, gate by gate."""
    dense = [gate for gate in circuit.gates if gate.name != "CZ" and not gate.is_rotation]
    return len(circuit.gates) + sum(2 ** len(gate.qubits) - 2 for gate in dense)


def operator_work(operator: Operator) -> dict[str, float]:
    """The work of each form of the operator that is small enough to hold."""
    size = 2**operator.n
    work = {"dense": size / 3} if 16 * size**2 <= _MATRIX_BYTES else {}
    if not isinstance(operator, UnitarySum):
        return work | {"sparse": 2 * operator.sparse().nnz / size + 1e4 / size}
    words = [pauli_letters(circuit) for circuit in operator.circuits]
    others = [c for c, word in zip(operator.circuits, words, strict=True) if word is None]
    bands = len({pauli_masks(word, operator.n)[0] for word in words if word is not None})
    if not others and 48 * bands * size <= _MATRIX_BYTES:
        work["sparse"] = 2 * bands + 1e4 / size
    overhead = 2 + 3e3 / size  # a call from Python for each term
    return work | {"terms": overhead * len(operator) + sum(map(circuit_work, others))}


def operator_map(operator: Operator, dtype: type) -> Map:
    """A as a dense matrix, a sparse one, or term by term: whichever takes least work."""
    work = operator_work(operator)
    form = min(work, key=work.__getitem__)
    if form == "terms":
        return TermsMap(operator.unitaries(), dtype)
    if form == "dense":
        return MatrixMap(_cast(operator.dense(), dtype))
    return MatrixMap(operator.sparse().astype(dtype))


def preparation_map(circuit: Circuit, dtype: type) -> Map:
    """U as a dense matrix if that takes less work than its gates."""
    gates, size = CircuitMap(circuit, dtype), 2**circuit.n
    if circuit.n <= 11 and circuit_work(circuit) > size / 3:
        return MatrixMap(gates(np.eye(size, dtype=dtype)).T)
    return gates
