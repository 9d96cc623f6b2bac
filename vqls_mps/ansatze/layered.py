"""The fixed-structure ansatz families."""

import itertools
from collections.abc import Iterable

from ..base.errors import integer
from ..base.limits import MAX_GATES, MAX_QUBITS
from ..circuits.circuit import Circuit
from ..circuits.gates import Gate


def _brickwork(n: int, layers: int, rotations: tuple[str, ...], name: str) -> Circuit:
    n, layers = integer("n", n, 1, MAX_QUBITS), integer("layers", layers)
    integer("The number of gates", n * (layers + 1) * (2 * len(rotations) + 1), 0, MAX_GATES)
    count = itertools.count()

    def column(qubits: Iterable[int]) -> list[Gate]:
        return [Gate(kind, q, parameter=next(count)) for q in qubits for kind in rotations]

    gates = column(range(n))
    for first in (0, 1) * layers:
        lefts = range(first, n - 1, 2)
        gates += [Gate("CZ", q, q + 1) for q in lefts]
        gates += column(range(first, first + 2 * len(lefts)))
    return Circuit(n, gates, name=name)


def layered_ansatz(n: int, layers: int = 4) -> Circuit:
    """The paper's hardware-efficient ansatz of Ry and CZ gates, with bond dimension 2^layers.

    Ry on every qubit; then, in each layer, CZ on the even pairs, Ry on the qubits touched,
    CZ on the odd pairs, and Ry on the qubits touched. Parameters are numbered in gate order.
    """
    return _brickwork(n, layers, ("RY",), "layered")


def complex_layered_ansatz(n: int, layers: int = 4) -> Circuit:
    """The layered ansatz with Rz after every Ry, for solutions that are not real."""
    return _brickwork(n, layers, ("RY", "RZ"), "complex-layered")


def tied_ansatz(n: int, layers: int = 4) -> Circuit:
    """The layered ansatz with one angle for each column, but for the qubits at the two ends."""
    ansatz, labels, column = layered_ansatz(n, layers), [], 0
    for gate in ansatz.gates:
        column += gate.parameter is None
        if gate.parameter is not None:
            labels.append((column, gate.qubits[0] == 0, gate.qubits[0] == n - 1))
    return ansatz.tied(labels)


def product_ansatz(n: int) -> Circuit:
    """One Ry on each qubit."""
    return _brickwork(n, 0, ("RY",), "product")


def three_qubit_ansatz() -> Circuit:
    """The ansatz of the paper's Fig. S1, for its 8×8 systems."""
    columns = [[Gate("RY", q, parameter=3 * k + q) for q in range(3)] for k in range(3)]
    gates = [*columns[0], Gate("CZ", 0, 1), Gate("CZ", 0, 2)]
    gates += [*columns[1], Gate("CZ", 1, 2), Gate("CZ", 0, 2), *columns[2]]
    return Circuit(3, gates, name="three-qubit")
