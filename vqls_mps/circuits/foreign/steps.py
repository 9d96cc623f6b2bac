"""What all frameworks' gates are made of: fixed gates, and rotations by angles linear in θ."""

import math
from collections.abc import Callable, Iterable, Mapping, Sequence
from typing import NamedTuple

import numpy as np

from ...base import pacing
from ...base.errors import InputError, integer
from ...base.limits import MAX_GATES, require_memory, require_qubits
from ...base.numbers import EPS
from ..gates import Allowance, Gate

MAX_MATRIX_QUBITS = 10
#: A matrix or a state that was typed or kept in single precision is off by less than this.
TOLERANCE = 1e-5
_CONTROLLED = {"X": "CNOT", "Z": "CZ", "CNOT": "CCNOT"}


class NotUnitaryError(InputError):
    """A matrix that cannot be a gate, though it may be a part of A."""


class Angle(NamedTuple):
    """constant + Σ slope·θ[parameter], over the pairs (parameter, slope)."""

    constant: float
    slopes: tuple[tuple[int, float], ...] = ()

    def times(self, factor: float) -> "Angle":
        return Angle(self.constant * factor, tuple((k, s * factor) for k, s in self.slopes))

    def plus(self, other: "Angle") -> "Angle":
        slopes = dict(self.slopes)
        for k, slope in other.slopes:
            slopes[k] = slopes.get(k, 0.0) + slope
        return Angle(self.constant + other.constant, tuple(slopes.items()))


class Turn(NamedTuple):
    """exp(−i·angle·P/2) for a Pauli word P of any length. Without letters it is a phase."""

    letters: str
    qubits: tuple[int, ...]
    angle: Angle


Step = Gate | Turn


def turn(word: Iterable[tuple[int, str]], angle: Angle) -> Turn:
    """The rotation about a word of (qubit, letter) pairs, among which "I" may be."""
    kept = {q: letter for q, letter in word if letter != "I"}
    return Turn("".join(kept.values()), tuple(kept), angle)


def phase(angle: Angle) -> Turn:
    """The factor exp(i·angle)."""
    return Turn("", (), angle.times(-2))


def require_count(count: int) -> None:
    """Refuse a circuit of that many gates, if they are too many."""
    integer("The number of gates", min(count, 10**18), 0, MAX_GATES)


def allowance(error: float) -> list[Gate]:
    """The step, if one is needed, that counts an error in the operator norm."""
    return [Allowance(0, error)] if error else []


def unitary(matrix: np.ndarray, qubits: Sequence[int]) -> list[Step]:
    """A gate by its matrix, or by the nearest unitary, with the distance counted."""
    matrix = np.array(matrix, complex)
    if not np.isfinite(matrix).all():
        raise InputError("its matrix holds NaN or infinity")
    defect = np.abs(matrix.conj().T @ matrix - np.eye(len(matrix))).max()
    if defect <= 32 * EPS:  # `Gate.rounding` counts this much
        return [Gate("UNITARY", *qubits, matrix=matrix)]
    if defect > TOLERANCE:
        raise NotUnitaryError(f"it is not unitary: U†U − 1 is {defect:.0e}")
    left, _, right = np.linalg.svd(matrix if matrix.imag.any() else matrix.real)
    nearest = left @ right
    error = float(np.linalg.norm(nearest - matrix))
    return [Gate("UNITARY", *qubits, matrix=nearest), *allowance(error)]


def inverse(steps: Sequence[Step]) -> list[Step]:
    """The adjoint."""
    return [
        step._replace(angle=step.angle.times(-1)) if isinstance(step, Turn) else step.inverse()
        for step in reversed(steps)
    ]


def _controlled(step: Step, control: int) -> list[Step]:
    if isinstance(step, Turn):  # the projector on |1⟩ is (1 − Z)/2
        wider = Turn("Z" + step.letters, (control, *step.qubits), step.angle.times(-0.5))
        return [step._replace(angle=step.angle.times(0.5)), wider]
    if step.name == "I":
        return [step]
    if step.name in _CONTROLLED:
        return [Gate(_CONTROLLED[step.name], control, *step.qubits)]
    side = 2 ** len(step.qubits)
    matrix = np.eye(2 * side, dtype=complex)
    matrix[side:, side:] = step.unitary()
    return [Gate("UNITARY", control, *step.qubits, matrix=matrix)]


def controlled(steps: Sequence[Step], controls: Mapping[int, object]) -> list[Step]:
    """The steps, applied where each of the `controls` holds the bit that it is mapped to."""
    widths = [len(controls) + len(step.qubits) for step in steps if isinstance(step, Gate)]
    require_qubits(max([len(controls), *widths]), MAX_MATRIX_QUBITS, "A controlled gate")
    require_count((len(steps) - len(widths)) << len(controls))
    require_memory(sum(32 * 4**w for w in widths), "These controlled gates", "Use fewer controls.")
    for control in controls:
        steps = [part for step in pacing.steps(steps) for part in _controlled(step, control)]
    flips = [Gate("X", q) for q, bit in controls.items() if not bit]
    return [*flips, *steps, *flips]


class Standard(NamedTuple):
    """A named gate. `steps` takes its qubits, and then its angles one by one."""

    width: int
    angles: int
    steps: Callable[..., list[Step]]


def _fixed(name: str, width: int = 1) -> Standard:
    return Standard(width, 0, lambda qubits: [Gate(name, *qubits)])


def _rotation(letters: str) -> Standard:
    return Standard(len(letters), 1, lambda qubits, angle: [Turn(letters, tuple(qubits), angle)])


def _shift(qubits: Sequence[int], angle: Angle) -> list[Step]:
    return [Turn("Z", tuple(qubits), angle), phase(angle.times(0.5))]


def _euler(qubits: Sequence[int], tilt: Angle, last: Angle, first: Angle) -> list[Step]:
    return [*_shift(qubits, first), Turn("Y", tuple(qubits), tilt), *_shift(qubits, last)]


def _under(count: int, base: Standard) -> Standard:
    def steps(qubits: Sequence[int], *angles: Angle) -> list[Step]:
        return controlled(base.steps(qubits[count:], *angles), dict.fromkeys(qubits[:count], 1))

    return Standard(base.width + count, base.angles, steps)


def _relative_toffoli(width: int, sequence: str) -> Standard:
    """Gates on the last qubit, where a digit stands for a CNOT from that one."""
    return Standard(
        width,
        0,
        lambda q: [
            Gate("CNOT", q[int(word)], q[-1]) if word.isdigit() else Gate(word, q[-1])
            for word in sequence.split()
        ],
    )


def _standard_gates() -> dict[str, Standard]:
    root = np.array([[1 + 1j, 1 - 1j], [1 - 1j, 1 + 1j]]) / 2
    gates = {name.lower(): _fixed(name) for name in ("X", "Y", "Z", "H", "S", "SDG", "T", "TDG")}
    gates |= {f"r{w.lower()}": _rotation(w) for w in ("X", "Y", "Z", "XX", "YY", "ZZ", "ZX")}
    gates |= dict.fromkeys(("p", "phase", "u1"), Standard(1, 1, _shift))
    gates |= dict.fromkeys(("U", "u", "u3"), Standard(1, 3, _euler))
    gates |= {
        "id": Standard(1, 0, lambda _: []),
        "u0": Standard(1, 1, lambda *_: []),
        "u2": Standard(1, 2, lambda q, *angles: _euler(q, Angle(math.pi / 2), *angles)),
        "sx": Standard(1, 0, lambda q: unitary(root, q)),
        "sxdg": Standard(1, 0, lambda q: unitary(root.conj(), q)),
        "swap": _fixed("SWAP", 2),
        "gphase": Standard(0, 1, lambda _, angle: [phase(angle)]),
        "rccx": _relative_toffoli(3, "H T 1 TDG 0 T 1 TDG H"),
        "rc3x": _relative_toffoli(4, "H T 2 TDG H 0 T 1 TDG 0 T 1 TDG H T 2 TDG H"),
    }
    for name in ("x", "y", "z", "h", "sx", "swap", "rx", "ry", "rz", "p", "phase", "u1", "u3"):
        gates[f"c{name}"] = _under(1, gates[name])
    gates |= {name: _under(k, gates["x"]) for k, name in enumerate(("CX", "ccx", "c3x", "c4x"), 1)}
    with_phase = Standard(1, 4, lambda q, *angles: [*_euler(q, *angles[:3]), phase(angles[3])])
    return gates | {"cu": _under(1, with_phase), "c3sqrtx": _under(3, gates["sx"])}


#: The gates of OpenQASM's two libraries, with the phases that Qiskit gives them.
STANDARD = _standard_gates()
