"""Gates: a fixed alphabet, Pauli rotations, and arbitrary unitaries."""

import copy
import functools
import re
from collections.abc import Mapping, Sequence
from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike

from ..base import pacing
from ..base.errors import InputError, choice, integer, number
from ..base.numbers import EPS, real_if_possible


def _permutation(*order: int) -> np.ndarray:
    return np.eye(len(order))[list(order)]


FIXED: dict[str, np.ndarray] = {
    "I": np.eye(2),
    "X": _permutation(1, 0),
    "Y": np.array([[0, -1j], [1j, 0]]),
    "Z": np.diag([1.0, -1.0]),
    "H": np.array([[1.0, 1.0], [1.0, -1.0]]) * np.sqrt(0.5),
    "S": np.diag([1, 1j]),
    "SDG": np.diag([1, -1j]),
    "T": np.diag([1, np.exp(0.25j * np.pi)]),
    "TDG": np.diag([1, np.exp(-0.25j * np.pi)]),
    "CZ": np.diag([1.0, 1.0, 1.0, -1.0]),
    "CNOT": _permutation(0, 1, 3, 2),
    "SWAP": _permutation(0, 2, 1, 3),
    "CCNOT": _permutation(0, 1, 2, 3, 4, 5, 7, 6),
}
_INVERSES = {"S": "SDG", "SDG": "S", "T": "TDG", "TDG": "T"}
_ROTATION = re.compile(r"R[XYZ]{1,10}")


_identity = functools.cache(np.eye)


@functools.cache
def rotation_partner(letters: str) -> np.ndarray:
    """−iP for the Pauli word P, so that exp(−iφP/2) = cos(φ/2) + sin(φ/2)·(−iP)."""
    return real_if_possible(-1j * functools.reduce(np.kron, [FIXED[p] for p in letters]))


def _checked_unitary(matrix: ArrayLike | None, width: int) -> np.ndarray:
    array = real_if_possible(np.array(matrix, dtype=complex))
    if array.shape != (2**width, 2**width):
        raise InputError(f"A UNITARY gate on {width} qubits needs a {2**width}×{2**width} matrix.")
    # A certificate is about a unit vector, so only rounding errors can be let through.
    defect = np.abs(array.conj().T @ array - np.eye(len(array))).max()
    if not defect <= 1e-14 * max(4, np.sqrt(len(array))):
        raise InputError(f"The matrix of a UNITARY gate is not unitary: U†U − 1 is {defect:.1e}.")
    array.flags.writeable = False
    return array


def _checked_hermitian(matrix: ArrayLike | None, width: int) -> np.ndarray:
    array = real_if_possible(np.array(matrix, dtype=complex))
    if array.shape != (2**width, 2**width):
        raise InputError(f"An EVOLVE gate on {width} qubits needs a {2**width}×{2**width} matrix.")
    if not np.abs(array - array.conj().T).max() <= 1e-12 * np.abs(array).max():
        raise InputError("The matrix of an EVOLVE gate must be finite and Hermitian.")
    array = (array + array.conj().T) / 2
    array.flags.writeable = False
    return array


@functools.lru_cache(maxsize=4)
@pacing.task("the eigenvectors of a gate")
def _eigensystem(data: bytes, dtype: np.dtype, side: int) -> tuple[np.ndarray, np.ndarray]:
    return np.linalg.eigh(np.frombuffer(data, dtype).reshape(side, side))


def eigensystem(gate: "Gate") -> tuple[np.ndarray, np.ndarray]:
    """The energies and eigenvectors of an EVOLVE gate's matrix."""
    assert gate.matrix is not None
    return _eigensystem(gate.matrix.tobytes(), gate.matrix.dtype, len(gate.matrix))


def _defect(gate: "Gate") -> float:
    """At least the distance of the gate's matrix from the nearest unitary."""
    matrix = gate.unitary()
    return float(np.linalg.norm(matrix.conj().T @ matrix - np.eye(len(matrix))))


_WITH_MATRIX = {"UNITARY": _checked_unitary, "EVOLVE": _checked_hermitian}


@dataclass(frozen=True, init=False, eq=False, repr=False, slots=True, weakref_slot=True)
class Gate:
    """One gate, such as `Gate("CZ", 0, 1)` or `Gate("RY", 2, parameter=0)`.

    Args:
        name: I, X, Y, Z, H, S, SDG, T, TDG, CZ, CNOT, SWAP or CCNOT. "R" followed by a Pauli word
            P, as in RY or RZZ, is exp(−iφP/2). "UNITARY" is the `matrix`. "EVOLVE" is exp(−iφM/2)
            for a Hermitian `matrix` M; with a parameter it needs the state-vector engine.
        qubits: Those that it acts on, controls first.
        angle: The fixed part of φ = angle + scale·θ[parameter].
        parameter: The index of its parameter, if it has one.
        scale: The factor of that parameter in φ.
        matrix: Of UNITARY or EVOLVE. The first qubit named is its most significant.
    """

    name: str
    qubits: tuple[int, ...]
    angle: float
    parameter: int | None
    scale: float
    matrix: np.ndarray | None
    #: How far the circuit may be from the one that it was converted from. See `Allowance`.
    error = 0.0

    def __init__(
        self,
        name: str,
        *qubits: int,
        angle: float = 0.0,
        parameter: int | None = None,
        scale: float = 1.0,
        matrix: ArrayLike | None = None,
    ) -> None:
        rotation = isinstance(name, str) and _ROTATION.fullmatch(name)
        if rotation:
            width = len(name) - 1
        elif choice("gate", name, [*FIXED, "RX", "RY", "RZ", "RZZ", *_WITH_MATRIX]) in _WITH_MATRIX:
            width = max(len(qubits), 1)
        else:
            width = len(FIXED[name]).bit_length() - 1
        places = tuple(integer("A qubit", q) for q in qubits)
        if len(places) != width or len(set(places)) != width:
            raise InputError(f"{name} acts on {width} distinct qubit(s), not on {places}.")
        if not rotation and name != "EVOLVE" and (angle != 0 or parameter is not None):
            raise InputError(f"{name} takes no angle or parameter; rotations such as RY do.")
        if (name in _WITH_MATRIX) != (matrix is not None):
            raise InputError(
                "A matrix goes with the gate names UNITARY and EVOLVE, and only with them."
            )
        fill = functools.partial(object.__setattr__, self)
        fill("name", name)
        fill("qubits", places)
        fill("angle", number("A gate's angle", angle))
        fill("parameter", None if parameter is None else integer("A parameter", parameter))
        fill("scale", number("A gate's scale", scale))
        fill("matrix", None if matrix is None else _WITH_MATRIX[name](matrix, width))

    def __repr__(self) -> str:
        parts = [repr(self.name), *map(str, self.qubits)]
        for key, default in (("angle", 0.0), ("parameter", None), ("scale", 1.0)):
            if getattr(self, key) != default:
                parts.append(f"{key}={getattr(self, key)!r}")
        return f"Gate({', '.join(parts)})"

    @property
    def is_rotation(self) -> bool:
        """Whether this is a Pauli rotation, whose word is `name[1:]`."""
        return self.name[0] == "R"

    @property
    def is_real(self) -> bool:
        """Whether the matrix is real at every value of the parameter."""
        if self.is_rotation:
            return self.name.count("Y") % 2 == 1
        return self.name != "EVOLVE" and not np.iscomplexobj(self.unitary())

    def turn(self, theta: np.ndarray | None = None) -> float:
        """The angle φ of a rotation at the parameters `theta`.

        Args:
            theta: The angles, one for each parameter.
        """
        if self.parameter is None:
            return self.angle
        if theta is None:
            raise InputError(f"{self!r} needs a value for its parameter.")
        return self.angle + self.scale * float(theta[self.parameter])

    def rounding(self, theta: np.ndarray | None = None) -> float:
        """A bound on the error that computing with this gate adds to a unit vector.

        It covers the angle, the matrix, its product with a vector, and the distance of a given
        matrix from the nearest unitary.

        Args:
            theta: The angles, one for each parameter.
        """
        slope = 0.0 if self.parameter is None else abs(self.turn(theta) - self.angle)
        exact = self.parameter is None or (self.angle == 0 and abs(self.scale) == 1)
        slip = 0.0 if exact else EPS * (abs(self.angle) + slope)
        if self.matrix is None:
            return 16 * EPS + slip
        side = len(self.matrix)
        if self.name == "UNITARY":
            return 8 * EPS * side**1.5 + _defect(self)
        slip += side * EPS * abs(self.turn(theta))  # the eigenvalues are off by side·eps·‖M‖
        return 8 * EPS * side**1.5 + slip * float(np.linalg.norm(self.matrix))

    def unitary(self, theta: np.ndarray | None = None) -> np.ndarray:
        """The gate's matrix on its own qubits.

        Args:
            theta: The angles, one for each parameter.
        """
        if self.is_rotation:
            half, partner = self.turn(theta) / 2, rotation_partner(self.name[1:])
            return np.cos(half) * _identity(len(partner)) + np.sin(half) * partner
        if self.name == "EVOLVE":
            energies, basis = eigensystem(self)
            return (basis * np.exp(-0.5j * self.turn(theta) * energies)) @ basis.conj().T
        return FIXED[self.name] if self.matrix is None else self.matrix

    def bound(self, theta: np.ndarray) -> "Gate":
        """The gate with its parameter replaced by its value.

        Args:
            theta: The angles, one for each parameter.
        """
        if self.parameter is None:
            return self
        return Gate(self.name, *self.qubits, angle=self.turn(theta), matrix=self.matrix)

    def moved(self, places: Sequence[int] | Mapping[int, int]) -> "Gate":
        """The same gate on other qubits.

        Args:
            places: The new number of each qubit, all different.
        """
        gate = copy.copy(self)
        object.__setattr__(gate, "qubits", tuple(places[q] for q in self.qubits))
        return gate

    def inverse(self) -> "Gate":
        """The adjoint gate."""
        if self.is_rotation or self.name == "EVOLVE":
            return Gate(
                self.name,
                *self.qubits,
                angle=-self.angle,
                parameter=self.parameter,
                scale=-self.scale,
                matrix=self.matrix,
            )
        if self.matrix is not None:
            return Gate(self.name, *self.qubits, matrix=self.matrix.conj().T)
        return Gate(_INVERSES[self.name], *self.qubits) if self.name in _INVERSES else self


@dataclass(frozen=True, init=False, eq=False, repr=False, slots=True)
class Allowance(Gate):
    """An identity that brings into every bound what converting its circuit has rounded."""

    error: float

    def __init__(self, qubit: int, error: float) -> None:
        Gate.__init__(self, "I", qubit)
        object.__setattr__(self, "error", number("A conversion's error", error, above=0))

    def rounding(self, theta: np.ndarray | None = None) -> float:
        return Gate.rounding(self) + self.error
