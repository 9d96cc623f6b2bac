"""Runs programs in this process, on pyQuil's parser, gate matrices and NumPy simulator."""

import contextlib
import functools
from typing import Any

from ...measurement import simulator
from ...measurement.programs import Op
from ...measurement.simulator import Step
from ..library import using_pyquil


@functools.lru_cache(maxsize=2**14)
def _parsed(op: Op) -> Step:
    from pyquil import Program
    from pyquil.quilatom import MemoryReference
    from pyquil.simulation.matrices import QUANTUM_GATES

    program = Program(f"{op.definition}\n{op.line()}\n")
    gate: Any = program.instructions[-1]
    matrix: Any = QUANTUM_GATES.get(gate.name)
    if op.definition:
        matrix = program.defined_gates[0].matrix.astype(complex)
    for angle in gate.params:
        if isinstance(angle, MemoryReference):
            return Step(matrix, gate.get_qubit_indices(), (angle.name, angle.offset))
        matrix = matrix(complex(angle).real)
    return Step(matrix, gate.get_qubit_indices(), None)


class Simulator(simulator.Simulator):
    """Takes each instruction as pyQuil reads it, and lets pyQuil apply it."""

    remedy = "The emulator goes further: give --engine emulator, or engine=vq.Emulator(...)."

    def _step(self, op: Op) -> Step:
        return _parsed(op)

    def _register(self, qubits: int) -> Any:
        from pyquil import simulation

        # Version 5 is to drop it.
        return getattr(simulation, "NumpyWavefunctionSimulator", super()._register)(qubits)

    def _running(self) -> contextlib.AbstractContextManager[None]:
        return using_pyquil()
