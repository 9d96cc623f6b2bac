"""Gates as the elementary ones that every framework has: one-qubit gates, CNOT and CZ."""

import cmath
import itertools
import math
from collections.abc import Container, Iterable, Iterator, Sequence

import numpy as np

from ..base import pacing
from ..base.limits import require_qubits
from ..base.numbers import EPS
from .gates import Gate, eigensystem

#: A matrix on k qubits becomes about 4^k·3/4 CNOTs.
MAX_DECOMPOSED_QUBITS = 8
#: An angle or an entry below this is what rounding makes of a zero.
_NEGLIGIBLE = 16 * EPS
#: In this basis a product of one-qubit gates is real, and XX, YY and ZZ are diagonal.
_MAGIC = np.array([[1, 1j, 0, 0], [0, 0, 1j, 1], [0, 0, 1j, -1], [1, -1j, 0, 0]]) * math.sqrt(0.5)
_MAGIC_DIAGONALS = np.array([[1, -1, 1, -1], [-1, 1, 1, -1], [1, 1, -1, -1]])


def ladder(letters: str, qubits: Sequence[int]) -> list[Gate]:
    """Gates G for which the Pauli word is G†·Z·G, with that Z on the last of the qubits."""
    names = {"X": ["H"], "Y": ["SDG", "H"], "Z": []}
    frame = [Gate(name, q) for q, p in zip(qubits, letters, strict=True) for name in names[p]]
    return frame + [Gate("CNOT", *pair) for pair in itertools.pairwise(qubits)]


def commuting_rotations(gate: Gate) -> Iterator[Gate]:
    """An EVOLVE gate, up to a phase, as rotations about products of Z in its eigenbasis."""
    from scipy.linalg import hadamard

    width = len(gate.qubits)
    require_qubits(width, MAX_DECOMPOSED_QUBITS, "An EVOLVE gate that must be decomposed")
    energies, basis = eigensystem(gate)
    yield Gate("UNITARY", *gate.qubits, matrix=basis.conj().T)
    for mask, weight in enumerate(hadamard(2**width) @ energies / 2**width):
        qubits = [q for k, q in enumerate(gate.qubits) if mask >> (width - 1 - k) & 1]
        if qubits and weight:
            yield Gate(
                "R" + "Z" * len(qubits),
                *qubits,
                angle=weight * gate.angle,
                parameter=gate.parameter,
                scale=weight * gate.scale,
            )
    yield Gate("UNITARY", *gate.qubits, matrix=basis)


def _factors(matrix: np.ndarray) -> tuple[np.ndarray, np.ndarray, float]:
    """The nearest product of a gate on the first qubit and one on the rest, and how far it is."""
    half = len(matrix) // 2
    blocks = matrix.reshape(2, half, 2, half).transpose(0, 2, 1, 3).reshape(4, -1)
    left, values, right = np.linalg.svd(blocks, full_matrices=False)
    first, rest = left[:, 0].reshape(2, 2), right[0].reshape(half, half)
    return first * math.sqrt(2), rest * math.sqrt(half), values[1] / values[0]


def _real_eigenvectors(symmetric: np.ndarray) -> np.ndarray:
    """The rotation that diagonalises a symmetric unitary, whose real and imaginary part commute.

    One mixture of the parts can merge two eigenvalues. There are six pairs, so seven are tried.
    """
    mixtures = (symmetric * np.exp(1j * math.pi * np.arange(7) / 7)[:, None, None]).real
    bases = np.linalg.eigh(mixtures)[1]
    off = np.abs(bases.mT @ symmetric @ bases * (1 - np.eye(4))).max(axis=(1, 2))
    basis = bases[np.argmin(off)]
    return basis * [np.sign(np.linalg.det(basis)), 1, 1, 1]


class Elementary:
    """Gates that equal the given ones once they are multiplied by exp(i·`phase`).

    Args:
        gates: The gates to decompose.
        native: The names of further gates that are to stay as they are, such as "RZZ".
    """

    def __init__(self, gates: Iterable[Gate], native: Container[str] = ()) -> None:
        self.gates: list[Gate] = []
        self.phase = 0.0
        #: For each parameter θ, what is to be added to the phase for a unit of θ.
        self.slopes: dict[int, float] = {}
        self._native = native
        for gate in pacing.steps(gates):
            self._add(gate)

    def _shift(self, phase: float) -> None:
        self.phase = math.remainder(self.phase + phase, math.tau)
        if abs(self.phase) < _NEGLIGIBLE:
            self.phase = 0.0

    def _add(self, gate: Gate) -> None:
        if gate.matrix is not None and gate.parameter is not None:
            for part in commuting_rotations(gate):
                self._add(part)
            mean = -0.5 * float(np.trace(gate.matrix).real) / len(gate.matrix)
            self._shift(mean * gate.angle)
            self.slopes[gate.parameter] = self.slopes.get(gate.parameter, 0.0) + mean * gate.scale
        elif gate.matrix is not None:
            require_qubits(len(gate.qubits), MAX_DECOMPOSED_QUBITS, "A matrix gate to decompose")
            self._unitary(gate.unitary() + 0j, gate.qubits)
        elif gate.name in self._native:
            self.gates.append(gate)
        elif gate.is_rotation and len(gate.qubits) > 1:
            frame = ladder(gate.name[1:], gate.qubits)
            turn = Gate(
                "RZ", gate.qubits[-1], angle=gate.angle, parameter=gate.parameter, scale=gate.scale
            )
            self.gates += [*frame, turn, *(step.inverse() for step in reversed(frame))]
        elif gate.name == "SWAP":
            self.gates += [Gate("CNOT", *gate.qubits[::way]) for way in (1, -1, 1)]
        elif gate.name == "CCNOT":
            self._toffoli(*gate.qubits)
        elif gate.name != "I":
            self.gates.append(gate)

    def _toffoli(self, a: int, b: int, target: int) -> None:
        self.gates.append(Gate("H", target))
        for control, name in ((b, "TDG"), (a, "T"), (b, "TDG"), (a, "T")):
            self.gates += [Gate("CNOT", control, target), Gate(name, target)]
        self.gates += [Gate("H", target), Gate("T", a), Gate("T", b)]
        self.gates += [Gate("CNOT", a, b), Gate("TDG", b), Gate("CNOT", a, b)]

    def _turn(self, name: str, qubit: int, angle: float) -> None:
        if abs(angle) > _NEGLIGIBLE:
            self.gates.append(Gate(name, qubit, angle=float(angle)))

    def _unitary(self, matrix: np.ndarray, qubits: tuple[int, ...]) -> None:
        pacing.beat()
        if len(qubits) == 1:
            return self._euler(matrix, qubits[0])
        first, rest, distance = _factors(matrix)
        if distance < _NEGLIGIBLE:
            self._euler(first, qubits[0])
            return self._unitary(rest, qubits[1:])
        return self._cartan(matrix, *qubits) if len(qubits) == 2 else self._shannon(matrix, qubits)

    def _euler(self, matrix: np.ndarray, qubit: int) -> None:
        """RZ·RY·RZ, of which a real rotation keeps only the RY."""
        phase = cmath.phase(np.linalg.det(matrix)) / 2
        self._shift(phase)
        cosine, sine = (matrix[:, 0] * cmath.exp(-1j * phase)).tolist()
        # Phases are taken modulo π, and the signs that this leaves go into the RY.
        total, difference = (
            math.remainder(cmath.phase(z), math.pi) if abs(z) > _NEGLIGIBLE else None
            for z in (cosine.conjugate(), sine)
        )
        total = (difference or 0.0) if total is None else total
        difference = total if difference is None else difference
        cosine, sine = cosine * cmath.exp(1j * total), sine * cmath.exp(-1j * difference)
        if cosine.real < 0:
            cosine, sine = -cosine, -sine
            self._shift(math.pi)
        self._turn("RZ", qubit, total - difference)
        self._turn("RY", qubit, 2 * math.atan2(sine.real, cosine.real))
        self._turn("RZ", qubit, total + difference)

    def _cartan(self, matrix: np.ndarray, top: int, bottom: int) -> None:
        """Three CNOTs for exp(i(x·XX + y·YY + z·ZZ)), between one-qubit gates."""
        magic = _MAGIC.conj().T @ matrix @ _MAGIC
        right = _real_eigenvectors(magic.T @ magic)
        left = magic @ right
        phases = np.angle(np.sum(left * left, axis=0)) / 2
        phases[0] += math.pi * (np.linalg.det(left * np.exp(-1j * phases)).real < 0)
        left = (left * np.exp(-1j * phases)).real
        x, y, z = _MAGIC_DIAGONALS @ phases / 4
        quarter = Gate("RZ", 0, angle=math.pi / 2).unitary()
        before, after = (_factors(_MAGIC @ side @ _MAGIC.conj().T) for side in (right.T, left))
        self._euler(before[0], top)
        self._euler(quarter @ before[1], bottom)
        self.gates.append(Gate("CNOT", bottom, top))
        self._turn("RZ", top, math.pi / 2 - 2 * z)
        self._turn("RY", bottom, math.pi / 2 - 2 * x)
        self.gates.append(Gate("CNOT", top, bottom))
        self._turn("RY", bottom, 2 * y - math.pi / 2)
        self.gates.append(Gate("CNOT", bottom, top))
        self._euler(after[0] @ quarter.conj(), top)
        self._euler(after[1], bottom)
        self._shift(float(phases.mean()) + math.pi / 4)

    def _shannon(self, matrix: np.ndarray, qubits: tuple[int, ...]) -> None:
        """A cosine-sine decomposition about the first qubit, which leaves four smaller gates."""
        from scipy.linalg import cossin

        half = len(matrix) // 2
        left, angles, right = cossin(matrix, half, half, separate=True)
        self._selected(right[0], right[1], qubits)
        self._multiplexed("RY", 2 * angles, qubits)
        self._selected(left[0], left[1], qubits)

    def _selected(self, zero: np.ndarray, one: np.ndarray, qubits: tuple[int, ...]) -> None:
        """One of two gates, as the first qubit says: V·D·W or V·D†·W, with a diagonal D."""
        from scipy.linalg import schur

        squares, basis = schur(zero @ one.conj().T, output="complex")
        phases = np.angle(squares.diagonal()) / 2
        self._unitary(np.exp(1j * phases)[:, None] * (basis.conj().T @ one), qubits[1:])
        self._multiplexed("RZ", -2 * phases, qubits)
        self._unitary(basis, qubits[1:])

    def _multiplexed(self, name: str, angles: np.ndarray, qubits: tuple[int, ...]) -> None:
        """A rotation of the first qubit by angles[k], where the others hold k."""
        from scipy.linalg import hadamard

        size = len(angles)
        weights = hadamard(size) @ angles / size
        if np.abs(weights[1:]).max() <= _NEGLIGIBLE:
            return self._turn(name, qubits[0], weights[0])
        gray = [k ^ (k >> 1) for k in range(size)]
        for mask, following in itertools.pairwise([*gray, 0]):
            self._turn(name, qubits[0], weights[mask])
            self.gates.append(Gate("CNOT", qubits[-(mask ^ following).bit_length()], qubits[0]))
