"""The fixed-structure ansatz families."""

import itertools
from collections.abc import Iterable
from typing import Annotated

import numpy as np

from ..base.errors import integer
from ..base.limits import MAX_GATES, MAX_QUBITS
from ..base.options import Range, checked
from ..circuits.circuit import Circuit
from ..circuits.gates import Gate
from .registry import register_ansatz

Layers = Annotated[int, Range(0)]


def _brickwork(n: int, layers: int, rotations: tuple[str, ...], name: str) -> Circuit:
    n = integer("n", n, 1, MAX_QUBITS)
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


@register_ansatz("layered")
@checked
def layered_ansatz(n: int, layers: Layers = 4) -> Circuit:
    """The paper's hardware-efficient ansatz of Ry and CZ gates, with bond dimension 2^layers.

    Ry on every qubit; then, in each layer, CZ on the even pairs, Ry on the qubits touched,
    CZ on the odd pairs, and Ry on the qubits touched. Parameters are numbered in gate order.

    Args:
        n: Number of qubits.
        layers: Layers of the ansatz.

    Examples:
        >>> import vqls_mps as vq
        >>> vq.layered_ansatz(50, layers=4).num_parameters
        442
    """
    return _brickwork(n, layers, ("RY",), "layered")


@register_ansatz("complex-layered")
@checked
def complex_layered_ansatz(n: int, layers: Layers = 4) -> Circuit:
    """The layered ansatz with Rz after every Ry, for solutions that are not real.

    Args:
        n: Number of qubits.
        layers: Layers of the ansatz.
    """
    return _brickwork(n, layers, ("RY", "RZ"), "complex-layered")


@register_ansatz("tied")
@checked
def tied_ansatz(n: int, layers: Layers = 4) -> Circuit:
    """The layered ansatz with one angle for each column, but for the qubits at the two ends.

    Args:
        n: Number of qubits.
        layers: Layers of the ansatz.
    """
    ansatz, labels, column = layered_ansatz(n, layers), [], 0
    for gate in ansatz.gates:
        column += gate.parameter is None
        if gate.parameter is not None:
            labels.append((column, gate.qubits[0] == 0, gate.qubits[0] == n - 1))
    return ansatz.tied(labels)


@register_ansatz("product")
def product_ansatz(n: int) -> Circuit:
    """One Ry on each qubit.

    Args:
        n: Number of qubits.
    """
    return _brickwork(n, 0, ("RY",), "product")


@register_ansatz("three-qubit", min_qubits=3, max_qubits=3)
def three_qubit_ansatz() -> Circuit:
    """The ansatz of the paper's Fig. S1, for its 8×8 systems."""
    columns = [[Gate("RY", q, parameter=3 * k + q) for q in range(3)] for k in range(3)]
    gates = [*columns[0], Gate("CZ", 0, 1), Gate("CZ", 0, 2)]
    gates += [*columns[1], Gate("CZ", 1, 2), Gate("CZ", 0, 2), *columns[2]]
    return Circuit(3, gates, name="three-qubit")


def depth_of(ansatz: Circuit) -> int:
    """The layers of a layered ansatz."""
    return sum(gate.qubits == (0, 1) for gate in ansatz.gates)


def same_structure(one: Circuit, other: Circuit) -> bool:
    """Whether each parameter turns the same gates in both."""
    gates = [[(g.name, g.qubits, g.parameter) for g in circuit.gates] for circuit in (one, other)]
    return gates[0] == gates[1]


def is_layered(ansatz: Circuit) -> bool:
    """Whether it is the layered ansatz, real or complex, at some depth."""
    family = layered_ansatz if ansatz.is_real else complex_layered_ansatz
    return same_structure(ansatz, family(ansatz.n, depth_of(ansatz)))


def deepened(
    ansatz: Circuit, theta: np.ndarray, deeper: Circuit, rng: np.random.Generator, noise: float
) -> np.ndarray:
    """The angles at which a deeper layered ansatz gives the same state, to within `noise`.

    The new layers go in front, where at zero angles they leave |0…0⟩ alone, and the old opening
    column takes the place of each qubit's last new rotations.
    """
    opening = ansatz.n * (1 if ansatz.is_real else 2)
    front = deeper.num_parameters - len(theta) + opening
    angles = np.concatenate([np.zeros(front), theta[opening:]])
    latest = {
        (gate.name, gate.qubits): gate.parameter
        for gate in deeper.gates
        if gate.parameter is not None and gate.parameter < front
    }
    for gate, angle in zip(ansatz.gates[:opening], theta, strict=False):
        angles[latest[gate.name, gate.qubits]] = angle
    # Exactly at the old state the gradient of the new angles may vanish.
    angles[:front] += rng.normal(0, noise, front)
    return angles
