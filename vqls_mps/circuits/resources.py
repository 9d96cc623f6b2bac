"""What a circuit takes to run."""

from collections import Counter
from typing import TYPE_CHECKING, NamedTuple

if TYPE_CHECKING:
    from .circuit import Circuit


class Resources(NamedTuple):
    """Counts of the gates as they stand, before a device's compiler has split or routed any."""

    gates: int
    two_qubit_gates: int
    #: Gates on three qubits or more.
    wider_gates: int
    #: Steps, if gates on different qubits run at once.
    depth: int
    #: The same without the one-qubit gates.
    two_qubit_depth: int


def _depth(circuit: "Circuit", narrowest: int) -> int:
    steps = [0] * circuit.n
    for gate in circuit.gates:
        if len(gate.qubits) >= narrowest:
            step = 1 + max(steps[q] for q in gate.qubits)
            for q in gate.qubits:
                steps[q] = step
    return max(steps)


def resources(circuit: "Circuit") -> Resources:
    """The gates and the depth of a circuit."""
    widths = Counter(min(len(gate.qubits), 3) for gate in circuit.gates)
    return Resources(widths.total(), widths[2], widths[3], _depth(circuit, 1), _depth(circuit, 2))
