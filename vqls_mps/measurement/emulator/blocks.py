"""A circuit as two-qubit blocks, in an order that keeps few qubits alive at once.

Each qubit is read as soon as its past light cone has run. A shallow circuit on a chain then needs
a register of about twice its depth, whatever its width.
"""

import itertools
from collections.abc import Iterable

import numpy as np

from ...base import pacing
from ...base.numbers import real_if_possible
from ...circuits.circuit import Circuit
from ...circuits.gates import Gate, rotation_partner

#: The kinds of step, whose rows are (kind, qubit or block, place, place). A place counts the
#: live qubits from the oldest.
ENTER, APPLY, READ = range(3)
_SWAPPED = [0, 2, 1, 3]


def fits(circuit: Circuit) -> bool:
    """Whether it is made of rotations and fixed gates on one or two qubits."""
    narrow = all(
        len(g.qubits) <= 2 and (g.is_rotation or g.parameter is None) for g in circuit.gates
    )
    return narrow and circuit.n > 1


def embedded(matrix: np.ndarray, slots: tuple[int, ...]) -> np.ndarray:
    """A gate on those of a block's two qubits, as 4×4. Slot 0 is the more significant."""
    if len(slots) == 1:
        matrix = (matrix[:, None, :, None] * np.eye(2)[:, None]).reshape(4, 4)
    return matrix[_SWAPPED][:, _SWAPPED] if slots[0] else matrix


class _Block:
    def __init__(self, qubits: tuple[int, ...], gates: list[Gate], after: list["_Block"]) -> None:
        self.qubits, self.gates, self.after = qubits, gates, after


def _fused(circuit: Circuit) -> tuple[list[_Block], list[_Block]]:
    """The blocks in the order of their first gates, and the last block of each qubit."""
    blocks: list[_Block] = []
    last: dict[int, _Block] = {}
    waiting: list[list[Gate]] = [[] for _ in range(circuit.n)]

    def begin(pair: tuple[int, ...]) -> None:
        gates = [gate for q in pair if q not in last for gate in waiting[q]]
        blocks.append(_Block(pair, gates, [last[q] for q in pair if q in last]))
        last.update(dict.fromkeys(pair, blocks[-1]))

    for gate in pacing.steps(circuit.gates):
        first, second = gate.qubits[0], gate.qubits[-1]
        if first != second and (first not in last or last[first] is not last.get(second)):
            begin(gate.qubits)
        (last[first].gates if first in last else waiting[first]).append(gate)
    for q in range(circuit.n):
        if q not in last:
            begin((q, q + 1 if q + 1 < circuit.n else q - 1))
    return blocks, [last[q] for q in range(circuit.n)]


def _ordered(
    blocks: list[_Block], last: list[_Block], reading: Iterable[int]
) -> tuple[list[_Block], np.ndarray]:
    """The blocks in the order in which they run, and the steps."""
    left = {block: k for k, block in enumerate(blocks)}
    order: list[_Block] = []
    live: list[int] = []
    steps: list[tuple[int, ...]] = []
    for qubit in pacing.steps(reading):
        cone, waiting = {}, [last[qubit]]
        while waiting:
            if (block := waiting.pop()) in left:
                cone[left.pop(block)] = block
                waiting += block.after
        for _, block in sorted(cone.items()):
            for q in block.qubits:
                if q not in live:
                    steps.append((ENTER, q, len(live), 0))
                    live.append(q)
            steps.append((APPLY, len(order), *map(live.index, block.qubits)))
            order.append(block)
        steps.append((READ, qubit, live.index(qubit), 0))
        live.remove(qubit)
    return order, np.array(steps)


class Blocks:
    """A circuit that `fits`, with one parameter for each rotation, read in the order `reading`."""

    def __init__(self, circuit: Circuit, reading: Iterable[int]) -> None:
        order, self.steps = _ordered(*_fused(circuit), reading)
        kinds = self.steps[:, 0]
        #: The live qubits after each step.
        self.widths = np.cumsum((kinds == ENTER).astype(int) - (kinds == READ))
        gates, slots = [], []
        for block in order:
            gates += block.gates
            slots += [tuple(map(block.qubits.index, gate.qubits)) for gate in block.gates]
        lengths = np.array([len(block.gates) for block in order])
        #: For each gate: its block, and which of the block's qubits it acts on.
        self.homes = np.repeat(np.arange(len(order)), lengths)
        self.acts = np.array([[0 in own, 1 in own] for own in slots], bool).reshape(-1, 2)
        turning = sorted((g.parameter, k) for k, g in enumerate(gates) if g.parameter is not None)
        #: For each parameter, its gate.
        self.turning = np.array([k for _, k in turning], int)
        #: [gate, 2]: C and S of the matrix cos(φ/2)·C + sin(φ/2)·S. A fixed gate has φ = 0.
        self.factors = real_if_possible(
            np.array(list(itertools.starmap(_factors, zip(gates, slots, strict=True))))
        ).reshape(-1, 2, 4, 4)
        starts = np.cumsum(lengths) - lengths
        self._levels = [starts[lengths > k] + k for k in range(lengths.max())]
        self._count = len(order)

    def matrices(self, turns: np.ndarray) -> np.ndarray:
        """Those of the gates."""
        halves = np.zeros((len(self.factors), 1, 1))
        halves[self.turning, 0, 0] = turns / 2
        return np.cos(halves) * self.factors[:, 0] + np.sin(halves) * self.factors[:, 1]

    def products(self, maps: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """Of one map a gate: each block's product up to and with each gate, and its whole."""
        wholes = np.tile(np.eye(maps.shape[-1], dtype=maps.dtype), (self._count, 1, 1))
        partial = np.empty_like(maps)
        for gates in self._levels:
            homes = self.homes[gates]
            partial[gates] = wholes[homes] = maps[gates] @ wholes[homes]
        return partial, wholes

    def pulled_back(self, maps: np.ndarray, slopes: np.ndarray) -> np.ndarray:
        """From the derivatives by the wholes, those by the `products` up to each gate."""
        found, slopes = np.empty(maps.shape, slopes.dtype), slopes.copy()
        for gates in reversed(self._levels):
            homes = self.homes[gates]
            found[gates] = slopes[homes]
            slopes[homes] = maps[gates].swapaxes(1, 2) @ slopes[homes]
        return found


def _factors(gate: Gate, slots: tuple[int, ...]) -> list[np.ndarray]:
    if gate.parameter is None:
        return [embedded(gate.unitary(), slots), np.zeros((4, 4))]
    return [np.eye(4), embedded(rotation_partner(gate.name[1:]), slots)]
