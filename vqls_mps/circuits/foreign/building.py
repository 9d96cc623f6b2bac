"""From the instructions of a program to a circuit, with its phase and its rounding."""

import cmath
import math
from collections.abc import Iterable, Sequence

import numpy as np

from ...base import pacing
from ...base.errors import InputError
from ...base.limits import require_memory
from ...base.numbers import EPS
from ..circuit import Circuit
from ..gates import Allowance, Gate
from ..preparation import prepare_vector
from ..synthesis import ladder
from .steps import TOLERANCE, Angle, Step, Turn, allowance, phase, require_count

_LONGEST_WORD = 10


class Builder:
    """Gathers gates. The state starts as |0…0⟩ unless the circuit is to be a `term` of A."""

    def __init__(self, *, term: bool = False) -> None:
        self._term = term
        self._gates: list[Gate] = []
        self._phases: list[float] = []
        self._error, self._bytes = 0.0, 0
        self._touched: set[int] = set()
        self._measured: set[int] = set()

    def add(self, steps: Iterable[Step]) -> None:
        """Apply steps. A phase that depends on a parameter is left out, as no gate has one."""
        for step in pacing.steps(steps):
            if isinstance(step, Gate) and step.name == "I":
                self._error += step.error
                continue
            if self._measured.intersection(step.qubits):
                raise InputError("it follows a measurement of its qubit")
            self._touched.update(step.qubits)
            if isinstance(step, Turn):
                self._turn(*step)
            else:
                self._gates.append(step)
                if step.matrix is not None:
                    self._bytes += step.matrix.nbytes
                    require_memory(self._bytes, "The matrices of the gates", "Use narrower ones.")
            require_count(len(self._gates))

    def _turn(self, letters: str, qubits: tuple[int, ...], angle: Angle) -> None:
        if not math.isfinite(angle.constant):
            raise InputError("an angle must be a finite real number")
        if not letters:
            self._phases.append(-angle.constant / 2)
            return
        frame = []
        if len(letters) > _LONGEST_WORD:
            frame, letters, qubits = ladder(letters, qubits), "Z", qubits[-1:]
        name, constant, turns = f"R{letters}", angle.constant, []
        for k, slope in angle.slopes:
            turns.append(Gate(name, *qubits, angle=constant, parameter=k, scale=slope))
            constant = 0.0
        turns += [Gate(name, *qubits, angle=constant)] if constant else []
        self._gates += [*frame, *turns, *(gate.inverse() for gate in reversed(frame))]

    def fresh(self, qubits: Iterable[int]) -> bool:
        """Whether those qubits are known to be in |0⟩."""
        return not self._term and self._touched.isdisjoint(qubits)

    def measure(self, qubits: Iterable[int]) -> None:
        """A measurement, which is left out, and after which no gate may act on those qubits."""
        if self._term:
            raise InputError("a term of A must be unitary")
        self._measured.update(qubits)

    def reset(self, qubits: Iterable[int]) -> None:
        """A reset, which is allowed where it does nothing."""
        if not self.fresh(qubits):
            raise InputError("a reset is not unitary, so it can only open the circuit of a state")

    def prepare(self, state: np.ndarray, qubits: Sequence[int]) -> None:
        """Put fresh qubits into a state, in whose index the first of them is most significant."""
        state = np.array(state, complex)
        if not abs((norm := np.linalg.norm(state)) - 1) <= TOLERANCE:
            raise InputError(f"its state has norm {norm:.6g}. Normalise it, or give b as a vector")
        circuit, scale, error = prepare_vector(state)
        self.add(gate.moved(qubits) for gate in circuit.gates)
        self.add(allowance(error + abs(abs(scale) - 1) + 4 * EPS))
        self.add([phase(Angle(cmath.phase(scale)))])
        self._touched.update(qubits)

    def circuit(self, n: int, parameters: int, name: str) -> Circuit:
        """The circuit on `n` qubits, which takes that many parameters even if it uses fewer."""
        gates, error = self._gates, self._error
        if angle := math.fsum(self._phases):
            exact = cmath.exp(1j * angle)
            # A multiple of π, as nearly as a double can say so, leaves a real circuit real.
            factor = math.copysign(1, exact.real) if abs(exact.imag) < 16 * EPS else exact
            error += abs(factor - exact) + EPS * (2 + abs(angle))
            if factor != 1:
                gates = [Gate("UNITARY", 0, matrix=factor * np.eye(2)), *gates]
        if parameters and all(gate.parameter != parameters - 1 for gate in gates):
            gates = [Gate("RY", 0, parameter=parameters - 1, scale=0.0), *gates]
        if error:  # the errors of factors that are not quite unitary compound
            gates = [Allowance(0, math.expm1(min(error, 100.0)) * (1 + 1e-9)), *gates]
        return Circuit(n, gates, name=name)
