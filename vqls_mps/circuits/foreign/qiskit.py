"""Qiskit's circuits. As in its `Statevector`, a gate is its matrix, or else its definition."""

import functools
import operator
from collections.abc import Iterable, Sequence
from typing import Any

import numpy as np

from ...base import pacing
from ...base.errors import InputError, integer
from ...base.limits import MAX_QUBITS
from ...base.numbers import EPS
from ..circuit import Circuit
from .building import Builder
from .steps import (
    MAX_MATRIX_QUBITS,
    STANDARD,
    Angle,
    Step,
    allowance,
    controlled,
    inverse,
    phase,
    require_count,
    turn,
    unitary,
)

#: Up to this width controls are added here, which keeps a real gate real.
_CONTROLLED_QUBITS = 6
_MAX_COMMUTING = 4096


@functools.cache
def _standard_classes() -> dict[str, type]:
    from qiskit.circuit.library import get_standard_gate_name_mapping

    gates = get_standard_gate_name_mapping()
    return {name: gate.base_class for name, gate in gates.items() if name in STANDARD}


def _is_standard(gate: Any) -> bool:
    """Anyone may call a gate of their own "h"."""
    kind = _standard_classes().get(gate.name)
    same = kind is not None and getattr(gate, "base_class", None) is kind
    return same and len(gate.params) == STANDARD[gate.name].angles


def _is_free(value: Any) -> bool:
    return bool(getattr(value, "parameters", None))


def _commute(paulis: Any) -> bool:
    if not paulis.x.any() or len(paulis) > _MAX_COMMUTING:
        return not paulis.x.any()
    clashes = paulis.x.astype(float) @ paulis.z.T.astype(float)
    return not ((clashes + clashes.T) % 2).any()


class _Recorder(Builder):
    """Keeps the steps of a gate, for a modifier to work on."""

    def __init__(self) -> None:
        super().__init__(term=True)
        self.steps: list[Step] = []

    def add(self, steps: Iterable[Step]) -> None:
        self.steps += steps


class _Reader:
    def __init__(self, parameters: Sequence[Any], builder: Builder) -> None:
        self._numbers = {parameter: k for k, parameter in enumerate(parameters)}
        self._builder, self._count = builder, 0

    def _angle(self, value: Any) -> Angle:
        if not _is_free(value):
            return Angle(float(value))
        slopes = {self._numbers[p]: value.gradient(p) for p in value.parameters}
        if any(map(_is_free, slopes.values())):
            raise InputError("an angle must be linear in the parameters")
        constant = value.bind(dict.fromkeys(value.parameters, 0.0))
        return Angle(float(constant), tuple((k, float(slopes[k])) for k in sorted(slopes)))

    def _evolution(self, gate: Any, qubits: Sequence[int]) -> list[Step] | None:
        """exp(−itH) as rotations, if the terms of H commute."""
        parts = gate.operator if isinstance(gate.operator, list) else [gate.operator]
        if not all(hasattr(part, "paulis") for part in parts):
            return None
        total, time = functools.reduce(operator.add, parts), self._angle(gate.time)
        if total.paulis.phase.any() or not _commute(total.paulis):
            return None
        steps: list[Step] = [*allowance(EPS * abs(time.constant) * np.abs(total.coeffs).sum())]
        for letters, places, c in total.to_sparse_list():
            word = zip((qubits[k] for k in places), letters, strict=True)
            steps.append(turn(word, time.times(2 * float(c.real))))
        return steps

    def _annotated(self, gate: Any, qubits: Sequence[int]) -> list[Step] | None:
        """A gate under controls, inverses and whole powers. Later controls come first."""
        if any(getattr(modifier, "power", 1) % 1 for modifier in gate.modifiers):
            return None
        outer, recorder, start = self._builder, _Recorder(), len(qubits) - gate.base_op.num_qubits
        self._builder = recorder
        self._instruction(gate.base_op, qubits[start:])
        self._builder, steps = outer, recorder.steps
        for modifier in gate.modifiers:
            if count := getattr(modifier, "num_ctrl_qubits", 0):
                start -= count
                bits = {qubits[start + k]: modifier.ctrl_state >> k & 1 for k in range(count)}
                steps = controlled(steps, bits)
            else:
                power = int(getattr(modifier, "power", -1))
                require_count(len(steps) * abs(power))
                steps = (inverse(steps) if power < 0 else steps) * abs(power)
        return steps

    def _steps(self, gate: Any, qubits: Sequence[int]) -> list[Step] | None:
        """The steps of a gate, unless it is to be taken by its definition."""
        from qiskit.circuit import AnnotatedOperation, ControlledGate, Gate, library

        if _is_standard(gate):
            return STANDARD[gate.name].steps(qubits, *map(self._angle, gate.params))
        if isinstance(gate, library.GlobalPhaseGate):
            return [phase(self._angle(gate.params[0]))]
        if isinstance(gate, AnnotatedOperation) and (made := self._annotated(gate, qubits)):
            return made
        if isinstance(gate, library.PauliGate):
            return None
        if isinstance(gate, library.PauliEvolutionGate) and (made := self._evolution(gate, qubits)):
            return made
        if isinstance(gate, ControlledGate) and len(qubits) <= _CONTROLLED_QUBITS:
            base, count = gate.base_gate, gate.num_ctrl_qubits
            plain = _is_standard(base) or isinstance(base, library.UnitaryGate)
            if plain and (count + base.num_qubits, base.params) == (len(qubits), gate.params):
                bits = {q: gate.ctrl_state >> k & 1 for k, q in enumerate(qubits[:count])}
                return controlled(self._steps(base, qubits[count:]) or [], bits)
        own_method = getattr(type(gate), "to_matrix", Gate.to_matrix) is not Gate.to_matrix
        if not (own_method or hasattr(gate, "__array__")):
            return None
        if not any(map(_is_free, getattr(gate, "params", ()))) and len(qubits) <= MAX_MATRIX_QUBITS:
            return unitary(gate.to_matrix(), qubits[::-1])
        if len(qubits) <= _CONTROLLED_QUBITS and not own_method:
            return None
        # The definition of such a gate may be an approximation, like a Trotter product.
        raise InputError(
            f"it is given by a matrix, which can have no parameter and at most {MAX_MATRIX_QUBITS} "
            "qubits. If its decomposition is what you mean, give circuit.decompose()"
        )

    def _instruction(self, gate: Any, qubits: Sequence[int]) -> None:
        from qiskit.circuit import Barrier, Delay, Measure, Reset, library

        builder = self._builder
        if isinstance(gate, Barrier | Delay):
            return
        if isinstance(gate, Measure):
            builder.measure(qubits)
        elif isinstance(gate, Reset):
            builder.reset(qubits)
        elif (
            isinstance(gate, library.StatePreparation)
            and gate.name == "state_preparation"  # and not its inverse
            and len(gate.params) == 2 ** len(qubits)
            and builder.fresh(qubits)
        ):
            builder.prepare(np.array(gate.params), qubits[::-1])
        elif (steps := self._steps(gate, qubits)) is not None:
            builder.add(steps)
        elif getattr(gate, "definition", None) is None:
            raise InputError("a circuit is made of gates alone, each with a matrix or a definition")
        else:
            self.read(gate.definition, qubits)

    def read(self, circuit: Any, qubits: Sequence[int]) -> None:
        from qiskit.exceptions import QiskitError

        self._count += len(circuit.data)
        require_count(self._count)
        places = dict(zip(circuit.qubits, qubits, strict=True))
        if circuit.global_phase != 0:
            self._builder.add([phase(self._angle(circuit.global_phase))])
        for entry in pacing.steps(circuit.data):
            try:
                self._instruction(entry.operation, [places[q] for q in entry.qubits])
            except (ValueError, TypeError, QiskitError) as error:
                kind = type(error) if isinstance(error, InputError) else InputError
                cause = str(error).removeprefix("Cannot use Qiskit's ").rstrip(".")
                raise kind(f"Cannot use Qiskit's {entry.operation.name}: {cause}.") from None


@pacing.task("the circuit from Qiskit")
def from_qiskit(circuit: Any, *, term: bool) -> Circuit:
    """A `QuantumCircuit` or what can be appended to one. Its qubit q becomes qubit n − 1 − q."""
    from qiskit import QuantumCircuit

    n = integer("The number of the circuit's qubits", circuit.num_qubits, 1, MAX_QUBITS)
    if not isinstance(circuit, QuantumCircuit):
        gate, circuit = circuit, QuantumCircuit(n)
        circuit.append(gate, range(n))
    builder = Builder(term=term)
    _Reader(circuit.parameters, builder).read(circuit, range(n)[::-1])
    # Qiskit's own names count the circuits of a process, and a checkpoint holds the name.
    return builder.circuit(n, circuit.num_parameters, "qiskit")
