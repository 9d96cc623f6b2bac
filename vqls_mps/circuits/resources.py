"""What a circuit takes to run."""

from collections.abc import Iterable
from typing import NamedTuple

from .gates import Gate
from .synthesis import Elementary


class Resources(NamedTuple):
    """Counts in one-qubit gates, CNOT and CZ, before a device's compiler has routed any."""

    gates: int
    two_qubit_gates: int
    #: Steps, if gates on different qubits run at once.
    depth: int
    #: The same without the one-qubit gates.
    two_qubit_depth: int


def _depth(gates: list[Gate]) -> int:
    steps: dict[int, int] = {}
    for gate in gates:
        steps |= dict.fromkeys(gate.qubits, 1 + max(steps.get(q, 0) for q in gate.qubits))
    return max(steps.values(), default=0)


def resources(gates: Iterable[Gate]) -> Resources:
    """The counts of these gates, once the wide ones and the matrices are decomposed."""
    plain = Elementary(gates).gates
    pairs = [gate for gate in plain if len(gate.qubits) == 2]
    return Resources(len(plain), len(pairs), _depth(plain), _depth(pairs))
