"""pyQuil's programs and Pauli sums as this package's circuits and operators."""

import os
import re
import textwrap
from collections.abc import Iterator
from typing import Any

import numpy as np

from ..base.errors import InputError, integer
from ..base.limits import MAX_GATES, require_qubits
from ..base.text import decode_text, read_bytes
from ..circuits.circuit import Circuit
from ..circuits.gates import FIXED, Gate
from ..measurement.programs import MAX_MATRIX_QUBITS
from ..operators.sums import PauliSum
from .library import using_pyquil

#: Quil's gates that are products of commuting Pauli rotations, up to a phase: word → share of φ.
_ROTATIONS: dict[str, dict[str, float]] = {
    **{f"R{word}": {word: 1.0} for word in ("X", "Y", "Z", "XX", "YY", "ZZ")},
    "PHASE": {"Z": 1.0, "I": -1.0},
    "CPHASE": {"ZI": 0.5, "IZ": 0.5, "ZZ": -0.5, "II": -0.5},
    "CPHASE00": {"ZI": -0.5, "IZ": -0.5, "ZZ": -0.5, "II": -0.5},
    "CPHASE01": {"ZI": -0.5, "IZ": 0.5, "ZZ": 0.5, "II": -0.5},
    "CPHASE10": {"ZI": 0.5, "IZ": -0.5, "ZZ": 0.5, "II": -0.5},
    "XY": {"XX": -0.5, "YY": -0.5},
}
_UNITARY_TOLERANCE = 1e-7


def _affine(angle: Any) -> tuple[complex, dict[tuple[str, int], complex]]:
    """An expression as a constant and the factors of memory cells."""
    from pyquil import quilatom as atoms

    if isinstance(angle, atoms.MemoryReference):
        return 0, {(angle.name, angle.offset): 1}
    if not isinstance(angle, atoms.Expression):
        return complex(angle), {}
    if isinstance(angle, atoms.Add | atoms.Sub | atoms.Mul | atoms.Div):
        (a, left), (b, right) = _affine(angle.op1), _affine(angle.op2)
        if isinstance(angle, atoms.Add | atoms.Sub):
            sign = 1 if isinstance(angle, atoms.Add) else -1
            return a + sign * b, {k: left.get(k, 0) + sign * right.get(k, 0) for k in left | right}
        if isinstance(angle, atoms.Div) and not right:
            return a / b, {k: factor / b for k, factor in left.items()}
        if isinstance(angle, atoms.Mul) and not (left and right):
            return a * b, {k: factor * (b if left else a) for k, factor in (left | right).items()}
    elif isinstance(angle, atoms.Function | atoms.Pow):
        inner = [angle.expression] if isinstance(angle, atoms.Function) else [angle.op1, angle.op2]
        parts = [_affine(part) for part in inner]
        if not any(cells for _, cells in parts):
            return complex(angle.fn(*(value for value, _ in parts))), {}
    raise InputError("an angle must be linear in the parameters")


def _real(value: complex) -> float:
    if not abs(value.imag) <= 1e-15 * abs(value):
        raise InputError("an angle must be a finite real number")
    return value.real


class _Reader:
    def __init__(self, program: Any) -> None:
        self._defined = {gate.name: gate for gate in program.defined_gates}
        self._cells: dict[str, range] = {}
        start = 0
        # `declarations` comes in a random order, while the text keeps the order of writing.
        for name in re.findall(r"^DECLARE (\S+)", program.out(), re.MULTILINE):
            region = program.declarations[name]
            if region.shared_region is not None:
                raise InputError(f"The region {name} shares its memory, which is not supported.")
            if region.memory_type == "REAL":
                size = integer(f"The length of {name}", region.memory_size, 0, MAX_GATES)
                self._cells[name], start = range(start, start + size), start + size

    def _parameter(self, name: str, offset: int) -> int:
        if offset >= len(self._cells.get(name, ())):
            raise InputError(f"{name}[{offset}] is not declared as REAL")
        return self._cells[name][offset]

    def _base_matrix(self, name: str, angles: list[float]) -> np.ndarray:
        from pyquil.quilatom import substitute
        from pyquil.simulation.matrices import QUANTUM_GATES

        if name not in self._defined:
            if name not in QUANTUM_GATES:
                raise InputError(f"the gate {name} is neither standard nor defined by DEFGATE")
            known: Any = QUANTUM_GATES[name]
            if callable(known) != bool(angles):
                raise InputError("the number of angles is wrong")
            return known(*angles) if angles else known
        gate = self._defined[name]
        head, _, body = gate.out().partition(":")  # its text, as its methods differ by version
        if head.endswith("PERMUTATION"):
            order = [int(entry) for entry in body.split(",")]
            return np.eye(integer("A permutation's length", len(order), 2, 2**MAX_MATRIX_QUBITS))[
                order
            ]
        if not head.endswith("MATRIX"):
            raise InputError("a gate must be defined by a matrix or a permutation")
        values = dict(zip(gate.parameters, angles, strict=True))
        return np.array([[_affine(substitute(z, values))[0] for z in row] for row in gate.matrix])

    def _matrix(self, name: str, modifiers: list[str], angles: list[float]) -> np.ndarray:
        from scipy.linalg import block_diag

        if not modifiers:
            return self._base_matrix(name, angles)
        first, rest, half = modifiers[0], modifiers[1:], len(angles) // 2
        if first == "FORKED":
            return block_diag(
                *(self._matrix(name, rest, a) for a in (angles[:half], angles[half:]))
            )
        inner = self._matrix(name, rest, angles)
        return inner.conj().T if first == "DAGGER" else block_diag(np.eye(len(inner)), inner)

    def _rotations(self, step: Any, constant: complex, cells: dict) -> Iterator[Gate]:
        shares, qubits = _ROTATIONS[step.name], step.get_qubit_indices()
        for modifier in reversed(step.modifiers):
            if modifier == "DAGGER":
                shares = {word: -share for word, share in shares.items()}
            else:  # the projector on |1⟩ is (I − Z)/2
                halves = (("I", 0.5), ("Z", -0.5))
                shares = {p + w: h * share for w, share in shares.items() for p, h in halves}
        for word, share in shares.items():
            if len(word) != len(qubits):
                raise InputError(f"the gate acts on {len(word)} qubit(s)")
            name = "R" + word.replace("I", "")
            where = [q for q, letter in zip(qubits, word, strict=True) if letter != "I"]
            if not where:  # a global phase
                continue
            angle = share * _real(constant)
            if not cells:
                yield Gate(name, *where, angle=angle)
            for cell, factor in cells.items():
                parameter, scale = self._parameter(*cell), share * _real(factor)
                yield Gate(name, *where, angle=angle, parameter=parameter, scale=scale)
                angle = 0.0

    def gates(self, step: Any) -> list[Gate]:
        """The gates of one instruction. One without parameters keeps its phase."""
        name, modifiers, qubits = step.name, list(step.modifiers), step.get_qubit_indices()
        require_qubits(len(qubits), MAX_MATRIX_QUBITS, "A Quil gate")
        angles = [_affine(angle) for angle in step.params]
        free, standard = any(cells for _, cells in angles), name not in self._defined
        rotation = (
            standard and name in _ROTATIONS and len(angles) == 1 and "FORKED" not in modifiers
        )
        if rotation and (free or name[0] == "R"):
            return list(self._rotations(step, *angles[0]))
        if free:
            raise InputError(
                f"of the gates with parameters, {', '.join(_ROTATIONS)} can be trained"
            )
        if standard and name in FIXED and not angles and set(modifiers) <= {"DAGGER"}:
            gate = Gate(name, *qubits)
            return [gate.inverse() if len(modifiers) % 2 else gate]
        matrix = self._matrix(name, modifiers, [_real(value) for value, _ in angles])
        left, values, right = np.linalg.svd(matrix)
        if not (defect := np.abs(values - 1).max()) < _UNITARY_TOLERANCE:
            raise InputError(f"its matrix is {defect:.0e} from unitary: write 8 digits or more")
        return [Gate("UNITARY", *qubits, matrix=left @ right if defect > 2e-15 else matrix)]


def _parse(text: str) -> Any:
    """Quil's parser takes a tab or four spaces anywhere as an indent, so spacing is evened out."""
    import quil
    from pyquil import Program

    lines, defining = [], False
    for line in textwrap.dedent(text).splitlines():
        if words := line.partition("#")[0].split():
            defining = words[0].startswith("DEF") or (defining and line[0].isspace())
            words[0] = "    " * (defining and not words[0].startswith("DEF")) + words[0]
        lines.append(" ".join(words))
    try:
        return Program("\n".join(lines))
    except (ValueError, RuntimeError, getattr(quil, "QuilError", ValueError)) as error:
        raise InputError(f"This is not valid Quil: {' '.join(str(error).split())[:200]}") from None


def from_quil(program: Any, *, n: int | None = None) -> Circuit:
    """The circuit of a pyQuil `Program`, or of Quil text, to serve as U or as the ansatz.

    Quil's qubit q is qubit q. The standard gates, their modifiers, and DEFGATE by matrix (8 digits
    or more) or permutation are read. Final measurements and pragmas are dropped; DEFCIRCUIT and
    control flow are refused. The cells of the REAL regions become the parameters, in the order
    declared. They may enter linearly into RX, RY, RZ, RXX, RYY, RZZ, XY, PHASE and the CPHASE
    gates, also under DAGGER and CONTROLLED.

    Args:
        program: The program or its text.
        n: The number of qubits. By default one more than the highest.
    """
    with using_pyquil():
        from pyquil import Program, quilbase

        if not isinstance(program, str | Program):
            raise InputError(f"from_quil takes Quil text or a Program, not {program!r}.")
        program = _parse(program) if isinstance(program, str) else program
        gates: list[Gate] = []
        measured: set[int] = set()
        try:
            reader, steps = _Reader(program), program.instructions
        except (ValueError, TypeError, ArithmeticError) as error:
            raise InputError(f"Cannot use this Quil program: {error}") from None
        try:
            for step in steps:
                if isinstance(step, quilbase.Halt):
                    break
                if isinstance(step, quilbase.Measurement):
                    measured |= step.get_qubit_indices()
                elif isinstance(step, quilbase.Gate):
                    if measured.intersection(step.get_qubit_indices()):
                        raise InputError("it follows a measurement of its qubit")
                    gates += reader.gates(step)
                elif not (
                    isinstance(step, quilbase.Declare | quilbase.Pragma | quilbase.Nop)
                    or (isinstance(step, quilbase.Reset) and not gates)
                ):
                    raise InputError("a circuit is made of gates alone")
        except (ValueError, TypeError, ArithmeticError, RecursionError) as error:
            cause = str(error).rstrip(".")
            raise InputError(
                f"Cannot use the Quil instruction {str(step)[:80]!r}: {cause}."
            ) from None
    highest = max([*measured, *(q for gate in gates for q in gate.qubits)], default=None)
    if highest is None and n is None:
        raise InputError("The Quil program names no qubit. Give n.")
    return Circuit((highest or 0) + 1 if n is None else n, gates, name="quil")


def load_quil(path: str | os.PathLike[str], *, n: int | None = None) -> Circuit:
    """`from_quil` of a file.

    Args:
        path: The file.
        n: The number of qubits. By default one more than the highest.
    """
    text = decode_text(read_bytes(path))
    try:
        return from_quil(text, n=n)
    except InputError as error:
        raise type(error)(f"{path}: {error}") from None


def from_pauli_sum(operator: Any, *, n: int | None = None) -> PauliSum:
    """A pyQuil `PauliSum` or `PauliTerm` as the matrix A, with its terms in the same order.

    Args:
        operator: The sum or the term.
        n: The number of qubits. By default one more than the highest.
    """
    with using_pyquil():
        from pyquil import paulis

        if not isinstance(operator, paulis.PauliSum | paulis.PauliTerm):
            raise InputError(f"Expected a pyQuil PauliSum, not {type(operator).__name__}.")
        terms: Any = operator.terms if isinstance(operator, paulis.PauliSum) else [operator]
        qubits = [integer("A qubit", q) for term in terms for q, _ in term]
        pairs = [(t.coefficient, " ".join(f"{letter}{q}" for q, letter in t)) for t in terms]
    return PauliSum(max(qubits, default=0) + 1 if n is None else n, pairs)
