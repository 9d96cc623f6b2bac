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
#: A wide block spoils the narrow ones after it. So a second plan lets the first blocks drop this
#: multiple of an equal share, for as long as that leaves each of the others its reserve.
_GREED, _RESERVE = 5.0, 0.1
#: With more angles than this in a block, the second plan takes long and saves little.
_REPLANNED_ANGLES = 100
_LEAST_WEIGHT = (64 * EPS) ** 2


class Compiled(NamedTuple):
    """An ansatz, and the angles at which it prepares a state."""

    circuit: Circuit
    theta: np.ndarray


class _Chain:
    """What is left of a unit vector: left-canonical sites, and one tensor for the last qubits."""

    def __init__(self, state: Sites, distance: float, greed: float) -> None:
        self.n, self.spare, self._rest = len(state), distance**2, list(state)
        self._head = np.ones((1, 1), complex if any(map(np.iscomplexobj, state)) else float)
        share = self.spare / max(self.n - 1, 1)
        self._most, self._reserve = greed * share, _RESERVE * share

    def allowed(self) -> float:
        """The weight that the next block may drop. The last qubit needs none."""
        later = max(self.n - 2, 0)
        greedy = min(self._most, self.spare - later * self._reserve)
        return max(self.spare / (later + 1), greedy, _LEAST_WEIGHT)

    def _rows(self, width: int) -> np.ndarray:
        while self._head.shape[1] < 2**width:
            site = self._rest.pop()
            self._head = (site.reshape(-1, len(self._head)) @ self._head).reshape(len(site), -1)
        return self._head.reshape(-1, 2**width).T

    def target(self, width: int) -> tuple[Target, float]:
        """The last qubits, cut to the bond that those which stay can hold; and the weight cut."""
        vectors, values, _ = np.linalg.svd(self._rows(width), full_matrices=False)
        tails, allowed = np.append(np.cumsum(values[::-1] ** 2)[::-1], 0.0), self.allowed()
        rank = min(2 ** (width - 1), max(1, int(np.count_nonzero(tails > 1e-2 * allowed))))
        cut = float(tails[rank])
        left = max(allowed - cut, (1 / _CUT - 1) * cut)
        return Target(vectors[:, :rank], values[:rank], left), cut

    def undo(self, target: Target, block: Block) -> None:
        """Apply the block, and drop the qubit that it frees."""
        rows = target.undone(block, self._rows(target.width))
        rows = rows.reshape(-1, 2, rows.shape[1])
        self._head = rows[:, 0].T.reshape(len(self._head), -1)
        self.spare -= float(np.linalg.norm(rows[:, 1])) ** 2
        self.n -= 1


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


def _blocks(chain: _Chain, rng: np.random.Generator) -> list[tuple[int, Block]]:
    """From the last block to the first, each with its first qubit."""
    search, blocks = Search(rng), []
    for _ in pacing.steps(range(chain.n)):
        block = search.shortest(target := _narrowest(chain))
        blocks.append((chain.n - target.width, block))
        chain.undo(target, block)
    return blocks


@pacing.task("the circuit of a state")
def compile_state(state: Sites, distance: float, rng: np.random.Generator) -> Compiled:
    """A circuit with few CZ gates that is meant to come within that distance of a unit vector."""
    sites, plans = mps.left_canonical(state), []
    for greed in (1.0, _GREED):
        blocks = _blocks(chain := _Chain(sites, distance, greed), rng)
        count = sum(len(block.steps) - len(block.angles) for _, block in blocks)
        plans.append((max(-chain.spare, 0.0), count, blocks))
        if max(len(block.angles) for _, block in blocks) > _REPLANNED_ANGLES:
            break
    blocks = min(plans, key=lambda plan: plan[:2])[2]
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
