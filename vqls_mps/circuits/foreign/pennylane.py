"""PennyLane's tapes, operations and quantum functions. Wire q is qubit q."""

import contextlib
import itertools
from collections.abc import Callable, Iterable, Iterator, Sequence
from numbers import Integral
from typing import Any

import numpy as np

from ...base import pacing
from ...base.errors import InputError, integer
from ...base.kinds import is_instance
from ...base.limits import MAX_QUBITS
from ..circuit import Circuit
from ..gates import Gate
from .building import Builder
from .steps import (
    MAX_MATRIX_QUBITS,
    STANDARD,
    Angle,
    Step,
    Turn,
    controlled,
    inverse,
    phase,
    turn,
    unitary,
)

_STANDARD = {
    **{name: name.lower() for name in ("S", "T", "SX", "SWAP", "RX", "RY", "RZ", "U1", "U2", "U3")},
    **{f"Pauli{p}": p.lower() for p in "XYZ"},
    **{f"Ising{p}{p}": f"r{p}{p}".lower() for p in "XYZ"},
    "Hadamard": "h",
    "PhaseShift": "p",
}
#: Their arguments are amplitudes or entries, and no angles to train.
_DATA = (
    "StatePrepBase",
    "BasisEmbedding",
    "MottonenStatePreparation",
    "QubitUnitary",
    "ControlledQubitUnitary",
    "DiagonalQubitUnitary",
    "BlockEncode",
)
_UNTRAINABLE = (
    "its angles are not linear in its arguments. Leave those out of the tape's trainable_params"
)


def is_a(op: Any, *names: str) -> bool:
    """Whether it is of one of PennyLane's classes of those names."""
    return is_instance(op, "pennylane", *names)


def array_of(value: Any) -> np.ndarray:
    """The numbers in a tensor of any library that PennyLane works with."""
    import pennylane as qml

    return np.asarray(qml.math.toarray(value) if hasattr(value, "shape") else value)


def width_of(wires: Iterable[Any]) -> int:
    """One more than the highest wire."""
    labels = list(wires)
    for label in labels:
        if not isinstance(label, Integral) or int(label) < 0:
            raise InputError(
                f"The wire {label!r} has no place in an order of qubits. Number the wires from 0 "
                "with qml.map_wires, alike in A, in b and in the ansatz."
            )
    return integer("The number of wires", max(labels, default=0) + 1, 1, MAX_QUBITS)


def _angle(value: Any) -> Angle:
    if (array := array_of(value)).ndim or array.imag:
        raise InputError("an angle must be one real number")
    return Angle(float(array.real))


def _joined(operations: Iterable[Any], trained: bool) -> list[Step]:
    return [step for op in pacing.steps(operations) for step in steps_of(op, trained)]


def steps_of(op: Any, trained: bool = False) -> list[Step]:
    """An operation as its matrix says. If it is `trained`, its angles must stay in sight."""
    import pennylane as qml

    wires, kind = [int(wire) for wire in op.wires], type(op).__name__
    if op.batch_size is not None:
        raise InputError("it holds a batch of arguments")
    if kind in _STANDARD and type(op) is getattr(qml, kind):
        return STANDARD[_STANDARD[kind]].steps(wires, *map(_angle, op.data))
    if is_a(op, "Identity", "Barrier", "Snapshot", "WireCut"):
        return []
    if is_a(op, "GlobalPhase"):
        return [phase(_angle(op.data[0]).times(-1))]
    if is_a(op, "PauliRot", "MultiRZ"):
        letters = op.hyperparameters.get("pauli_word", "Z" * len(wires))
        return [turn(zip(wires, letters, strict=True), _angle(op.data[0]))]
    if is_a(op, "BasisState"):
        return [Gate("X", q) for q, bit in zip(wires, array_of(op.data[0]), strict=True) if bit]
    if is_a(op, "Prod"):
        return _joined(op.operands[::-1], trained)
    if is_a(op, "SProd"):
        factor = unitary(array_of(op.scalar) * np.eye(2), wires[:1] or [0])
        return [*steps_of(op.base, trained), *factor]
    if is_a(op, "Adjoint"):
        return inverse(steps_of(op.base, trained))
    if is_a(op, "Controlled"):
        bits = dict(zip(map(int, op.control_wires), op.control_values, strict=True))
        return controlled(steps_of(op.base, trained), bits)
    opened = trained and op.num_params and not is_a(op, *_DATA)
    if op.has_decomposition and (opened or not op.has_matrix):
        return _joined(op.decomposition(), trained)
    if not op.has_matrix:
        raise InputError("a circuit is made of gates alone, each with a matrix or a decomposition")
    if len(wires) > MAX_MATRIX_QUBITS:
        raise InputError(
            f"it is given by a matrix, which can have at most {MAX_MATRIX_QUBITS} qubits. "
            "If its decomposition() is what you mean, give that"
        )
    return unitary(array_of(op.matrix()), wires)


def _linear(angles_at: Callable[[np.ndarray], np.ndarray], count: int) -> list[Angle]:
    """The angles as linear functions of `count` arguments, found by trying values.

    In a template each angle mostly follows one argument, and then two trials say which and how.
    """
    constants = angles_at(np.zeros(count))
    trial = np.random.default_rng(0).normal(size=count)
    wanted = angles_at(trial) - constants
    slopes = angles_at(np.ones(count)) - constants
    ratios = (angles_at(np.arange(count, dtype=float)) - constants) / np.where(slopes, slopes, 1)
    followed = np.clip(np.rint(ratios), 0, count - 1).astype(int)
    if np.allclose(slopes * trial[followed], wanted, rtol=1e-13, atol=1e-13):
        pairs = [[pair] for pair in zip(followed.tolist(), slopes.tolist(), strict=True)]
    else:
        units = (np.eye(1, count, k)[0] for k in pacing.steps(range(count)))
        table = np.stack([angles_at(unit) - constants for unit in units], axis=1)
        if not np.allclose(table @ trial, wanted, rtol=1e-13, atol=1e-13):
            raise InputError(_UNTRAINABLE)
        pairs = [list(enumerate(row)) for row in table.tolist()]
    return [
        Angle(constant, tuple(pair for pair in own if pair[1]))
        for constant, own in zip(constants.tolist(), pairs, strict=True)
    ]


def _shape(step: Step) -> tuple:
    if isinstance(step, Turn):
        return step[:2]
    return step.name, step.qubits, step.unitary().tobytes()


def _with_arguments(op: Any, data: Sequence[np.ndarray]) -> Any:
    import pennylane as qml

    if is_a(op, "Evolution"):  # its data leave out the coefficients, which PennyLane then misses
        return type(op)(op.base, data[0])
    return qml.ops.functions.bind_new_parameters(op, data)


def _trained_steps(op: Any, free: Sequence[int], first: int) -> tuple[list[Step], int]:
    """The steps, with parameters from `first` on for the entries of the `free` arguments."""
    data = [array_of(value) for value in op.data]
    steps, ends = steps_of(op, True), np.cumsum([data[k].size for k in free])

    def angles_at(values: np.ndarray) -> np.ndarray:
        for k, part in zip(free, np.split(values, ends[:-1]), strict=True):
            data[k] = part.reshape(data[k].shape)
        try:
            found = steps_of(_with_arguments(op, data), True)
        except InputError:
            raise InputError(_UNTRAINABLE) from None
        if list(map(_shape, found)) != list(map(_shape, steps)):
            raise InputError(_UNTRAINABLE)
        return np.array([step.angle.constant for step in found if isinstance(step, Turn)])

    angles = (
        Angle(constant, tuple((first + k, slope) for k, slope in slopes))
        for constant, slopes in _linear(angles_at, int(ends[-1]))
    )
    made = [s._replace(angle=next(angles)) if isinstance(s, Turn) else s for s in steps]
    return made, first + int(ends[-1])


@contextlib.contextmanager
def reading(op: Any) -> Iterator[None]:
    """Name the operation in any complaint."""
    from pennylane.exceptions import OperatorPropertyUndefined

    try:
        yield
    except (ValueError, TypeError, LookupError, OperatorPropertyUndefined) as error:
        kind = type(error) if isinstance(error, InputError) else InputError
        raise kind(f"Cannot use PennyLane's {op.name}: {str(error).rstrip('.')}.") from None


def _tape(value: Any, trained: bool) -> Any:
    import pennylane as qml

    if is_a(value, "QuantumScript"):
        return value
    if is_a(value, "Operator"):
        return qml.tape.QuantumScript([value])
    recipe = "qml.workflow.construct_tape" if is_a(value, "QNode") else "qml.tape.make_qscript"
    advice = f"Give its tape: {recipe}(function)(arguments)."
    if trained:
        raise InputError(f"A {type(value).__name__} does not say how many angles it has. {advice}")
    record = qml.workflow.construct_tape if is_a(value, "QNode") else qml.tape.make_qscript
    try:
        tape = record(value)()
    except TypeError as error:
        raise InputError(
            f"Cannot call this function without arguments: {error}. {advice}"
        ) from None
    if not tape.operations and not tape.measurements:
        raise InputError("This function applies no PennyLane operation.")
    return tape


@pacing.task("the circuit from PennyLane")
def from_pennylane(value: Any, n: int | None, *, term: bool, trained: bool) -> Circuit:
    """The circuit on at least `n` qubits. If it is `trained`, trainable angles are parameters."""
    import pennylane as qml

    with qml.QueuingManager.stop_recording():
        tape, builder, count = _tape(value, trained), Builder(term=term), 0
        width, places = width_of(tape.wires), itertools.count()
        trainable = set(tape.trainable_params if trained else ())
        for op in pacing.steps(tape.operations):
            free = [k for k in range(len(op.data)) if next(places) in trainable]
            inner = op
            while is_a(inner, "Adjoint", "Controlled") and not is_a(inner, *_DATA):
                inner = inner.base
            with reading(op):
                if is_a(op, "StatePrep") and builder.fresh(op.wires) and op.batch_size is None:
                    builder.prepare(array_of(op.data[0]).ravel(), [int(q) for q in op.wires])
                elif free and not is_a(inner, *_DATA):
                    steps, count = _trained_steps(op, free, count)
                    builder.add(steps)
                else:
                    builder.add(steps_of(op))
    return builder.circuit(max(width, n or 1), count, "pennylane")
