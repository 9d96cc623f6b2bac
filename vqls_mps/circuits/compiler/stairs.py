"""The circuit that prepares an MPS, block by block.

The circuit is found backwards. A block on the last few qubits turns the last one into |0⟩, which
then leaves the chain. What the block does to its other qubits is free, and the next block takes
them as they come. Each block drops the part of the state in which its qubit is not |0⟩. These
parts are orthogonal, so their weights add up to the squared trace distance.
"""

from typing import NamedTuple

import numpy as np

from ...base import pacing
from ...base.errors import TooLargeError
from ...base.numbers import EPS
from ...networks import mps
from ...networks.mps import Sites
from ..circuit import Circuit
from ..gates import Gate
from .blocks import Block, Search, Target

#: The most angles that one block is fitted with. The time grows with their cube.
MAX_ANGLES = 2048
_MAX_WIDTH = 7
#: The share of a block's allowance that may go to cutting its bond.
_CUT = 0.8
_LEAST_WEIGHT = (64 * EPS) ** 2


class Compiled(NamedTuple):
    """An ansatz, and the angles at which it prepares a state."""

    circuit: Circuit
    theta: np.ndarray


class _Chain:
    """What is left of a unit vector: left-canonical sites, and one tensor for the last qubits."""

    def __init__(self, state: Sites, distance: float, real: bool) -> None:
        self.n, self._spare = len(state), distance**2
        self._rest = mps.left_canonical(state)
        self._head = np.ones((1, 1), float if real else complex)

    def allowed(self) -> float:
        """An equal share of the weight that is still to spare. One qubit alone needs none."""
        return max(self._spare / max(self.n - 1, 1), _LEAST_WEIGHT)

    def _rows(self, width: int) -> np.ndarray:
        while self._head.shape[1] < 2**width:
            site = self._rest.pop()
            self._head = (site.reshape(-1, len(self._head)) @ self._head).reshape(len(site), -1)
        return self._head.reshape(-1, 2**width).T

    def target(self, width: int, freed: int = 1) -> tuple[Target, float]:
        """The last qubits, cut to the bond that those which stay can hold; and the weight cut."""
        vectors, values, _ = np.linalg.svd(self._rows(width), full_matrices=False)
        tails, allowed = np.append(np.cumsum(values[::-1] ** 2)[::-1], 0.0), self.allowed()
        rank = min(2 ** (width - freed), max(1, int(np.count_nonzero(tails > 1e-2 * allowed))))
        cut = float(tails[rank])
        left = max(allowed - cut, (1 / _CUT - 1) * cut)
        return Target(vectors[:, :rank], values[:rank], left, freed), cut

    def undo(self, target: Target, block: Block) -> None:
        """Apply the block, and drop the qubits that it frees."""
        rows = target.undone(block, self._rows(target.width))
        rows = rows.reshape(-1, 2**target.freed, rows.shape[1])
        self._head = rows[:, 0].T.reshape(len(self._head), -1)
        self._spare -= float(np.linalg.norm(rows[:, 1:])) ** 2
        self.n -= target.freed


def _narrowest(chain: _Chain) -> Target:
    """A block of w qubits can free one only if the bond before them is 2^(w−1) at most."""
    for width in range(1, _MAX_WIDTH + 1):
        target, cut = chain.target(width)
        if cut <= _CUT * chain.allowed():
            if target.vectors.size // (1 + target.real) <= MAX_ANGLES:
                return target
            break
    raise TooLargeError(
        f"At this accuracy the solution has a bond dimension of {len(target.values)} or more, and "
        f"a block of its circuit over {MAX_ANGLES:,} angles, which is the limit. "
        "Ask for a larger epsilon, or name an ansatz to fit."
    )


def _is_real(state: Sites) -> bool:
    return not any(map(np.iscomplexobj, state))


@pacing.task("the circuit of a state")
def compile_state(state: Sites, distance: float, rng: np.random.Generator) -> Compiled:
    """A circuit with few CZ gates that is meant to come within that distance of a unit vector."""
    chain, search, blocks = _Chain(state, distance, _is_real(state)), Search(rng), []
    for _ in pacing.steps(state):
        block = search.shortest(target := _narrowest(chain))
        blocks.append((chain.n - target.width, block))
        chain.undo(target, block)
    gates, count = [], 0
    for first, block in reversed(blocks):
        for name, q in reversed(block.steps):
            if name == "CZ":
                gates.append(Gate(name, first + q, first + q + 1))
            else:
                gates.append(Gate(name, first + q, parameter=count))
                count += 1
    theta = -np.concatenate([block.angles for _, block in blocks])[::-1]
    return Compiled(Circuit(len(state), gates, name="compiled-staircase"), theta)


def _is_step(gate: Gate) -> bool:
    if gate.name == "CZ":
        return abs(gate.qubits[0] - gate.qubits[1]) == 1
    free = gate.parameter is not None and (gate.angle, gate.scale) == (0, 1)
    return free and gate.name in ("RX", "RY", "RZ")


def _stairs(ansatz: Circuit) -> list[tuple[list[Gate], int, int]] | None:
    """From the last to the first: each block's gates, its width, and the qubits that it opens.

    None unless the ansatz is a staircase of narrow blocks, with a parameter to each rotation.
    """
    opened: list[list[Gate]] = []
    for gate in ansatz.gates:
        if not _is_step(gate) or max(gate.qubits) > len(opened):
            return None
        if max(gate.qubits) == len(opened):
            opened.append([])
        opened[-1].append(gate)
    if len(opened) < ansatz.n or ansatz.gradient_evaluations != 2 * ansatz.num_parameters:
        return None
    blocks = []
    while opened:
        end, gates = len(opened), opened.pop()
        first = min(min(gate.qubits) for gate in gates)
        while len(opened) > first and all(gate.qubits == (len(opened) - 1,) for gate in opened[-1]):
            gates = opened.pop() + gates  # a qubit that was only turned is still free to choose
        if end - first > _MAX_WIDTH or sum(gate.is_rotation for gate in gates) > MAX_ANGLES:
            return None
        blocks.append((gates, end - first, end - len(opened)))
    return blocks


@pacing.task("the angles of a state")
def fit_staircase(
    state: Sites, ansatz: Circuit, distance: float, rng: np.random.Generator
) -> np.ndarray | None:
    """Angles that bring a given staircase near a unit vector; None if it cannot be done so."""
    if (blocks := _stairs(ansatz)) is None or (ansatz.is_real and not _is_real(state)):
        return None
    chain = _Chain(state, distance, ansatz.is_real)
    search, theta = Search(rng), np.zeros(ansatz.num_parameters)
    for gates, width, freed in pacing.steps(blocks):
        steps = tuple((gate.name, min(gate.qubits) + width - chain.n) for gate in reversed(gates))
        block = search.given(target := chain.target(width, freed)[0], steps)
        chain.undo(target, block)
        theta[[gate.parameter for gate in reversed(gates) if gate.is_rotation]] = -block.angles
    return theta
