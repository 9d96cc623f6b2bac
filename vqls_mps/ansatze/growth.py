"""Ansätze whose structure changes while they are trained."""

import itertools
import math
from dataclasses import dataclass
from typing import Annotated

import numpy as np

from ..base.errors import integer
from ..base.options import Range, checked
from ..circuits.circuit import Circuit
from ..circuits.gates import Gate
from .base import Growth
from .layered import complex_layered_ansatz, deepened, depth_of, is_layered, layered_ansatz
from .registry import register_ansatz

#: The most qubits at which a circuit may grow until it can reach any state.
_SMALL = 12
_LARGE_DEPTH = 6
#: Past this, a Jacobian costs more time than it saves steps.
_LEAST_SQUARES_QUBITS = 8


def _ample_depth(n: int) -> int:
    """The layers at which the angles outnumber a state's degrees of freedom by a third."""
    return 0 if n == 1 else math.ceil((4 / 3 * (2**n - 1) - n) / (2 * n - 2))


@dataclass(frozen=True)
class LayerGrowth(Growth):
    """The layered ansatz, deepened from the front: at zero angles a layer leaves |0…0⟩ alone.

    A small system doubles its layers until they can reach any state, and a large one, where each
    layer doubles the bond dimension, adds one at a time.
    """

    layers: int | None = None
    max_layers: int | None = None
    attempts = 5

    def _limit(self, n: int) -> int:
        if self.max_layers is not None:
            return self.max_layers
        return max(self.layers or 0, 3 * _ample_depth(n) if n <= _SMALL else _LARGE_DEPTH)

    def hurried(self, ansatz: Circuit) -> bool:
        n = ansatz.n
        return n <= _SMALL and depth_of(ansatz) < min(_ample_depth(n), self._limit(n))

    def prefers_least_squares(self, ansatz: Circuit) -> bool:
        return ansatz.n <= _LEAST_SQUARES_QUBITS

    def adopts(self, ansatz: Circuit) -> bool:
        return is_layered(ansatz)

    def first(self, n: int, real: bool, rng: np.random.Generator) -> Circuit:
        layers = min(1, self._limit(n)) if self.layers is None else self.layers
        return (layered_ansatz if real else complex_layered_ansatz)(n, layers)

    def grow(
        self, ansatz: Circuit, theta: np.ndarray, rng: np.random.Generator, failures: int = 0
    ) -> tuple[Circuit, np.ndarray] | None:
        n, layers = ansatz.n, depth_of(ansatz)
        family = layered_ansatz if ansatz.is_real else complex_layered_ansatz
        limit = self._limit(n)
        ample = _ample_depth(n) if n <= _SMALL else limit + 1
        if limit <= layers < ample:
            return None
        deeper = layers + 1
        if n <= _SMALL:
            deeper = max(deeper, min(2 * layers, ample) if failures < 2 else ample)
        grown = family(n, deeper := min(deeper, limit))
        if deeper >= ample:
            # Any state is within reach now. Random angles give a far better conditioned
            # Jacobian than small ones do, and leave the plateau that the last circuit was on.
            return grown, rng.uniform(0, 2 * np.pi, grown.num_parameters)
        return grown, deepened(ansatz, theta, grown, rng, 0.05)


@dataclass(frozen=True)
class BlockGrowth(Growth):
    """The paper's variable structure: blocks that start as the identity, put in at random."""

    max_blocks: int = 200
    attempts = 20

    @staticmethod
    def _turns(qubits: list[int], real: bool, count: "itertools.count[int]") -> list[Gate]:
        names = ("RY",) if real else ("RY", "RZ")
        return [Gate(name, q, parameter=next(count)) for q in qubits for name in names]

    def adopts(self, ansatz: Circuit) -> bool:
        return len(ansatz.gates) >= ansatz.n * (1 if ansatz.is_real else 2)  # blocks follow these

    def first(self, n: int, real: bool, rng: np.random.Generator) -> Circuit:
        count = itertools.count()
        gates = self._turns(list(range(n)), real, count)
        for _ in range(n - 1):
            pair = rng.choice(n, 2, replace=False).tolist()
            gates += [Gate("CZ", *pair), *self._turns(pair, real, count)]
        return Circuit(n, gates, name="variable")

    def grow(
        self, ansatz: Circuit, theta: np.ndarray, rng: np.random.Generator, failures: int = 0
    ) -> tuple[Circuit, np.ndarray] | None:
        n, real = ansatz.n, ansatz.is_real
        blocks = (sum(gate.name == "CZ" for gate in ansatz.gates) - (n - 1)) // 2
        if n == 1 or blocks >= self.max_blocks:
            return None
        pair, count = rng.choice(n, 2, replace=False).tolist(), itertools.count(len(theta))
        block = []
        for _ in range(2):  # at zero angles the two CZ gates cancel
            block += [Gate("CZ", *pair), *self._turns(pair, real, count)]
        at = rng.integers(n if real else 2 * n, len(ansatz.gates) + 1)
        grown = Circuit(n, [*ansatz.gates[:at], *block, *ansatz.gates[at:]], name="variable")
        return grown, np.concatenate([theta, np.zeros(grown.num_parameters - len(theta))])


@checked
def growing_ansatz(
    *,
    layers: Annotated[int, Range(0)] | None = None,
    max_layers: Annotated[int, Range(0)] | None = None,
) -> Growth:
    """The layered ansatz, real or complex as the problem is, deepened until it certifies.

    Up to 12 qubits it doubles the layers until the angles outnumber a state's degrees of freedom by
    a third, and from there tries random starts. Past 12 qubits it adds one layer at a time, up to
    6. It grows from the best circuit so far, and five changes in a row without gain end the run.

    Args:
        layers: The depth to start with; by default 1.
        max_layers: The greatest depth to grow to.
    """
    if max_layers is not None:
        integer("max_layers", max_layers, layers or 0)
    return LayerGrowth(layers, max_layers)


register_ansatz("growing", check=growing_ansatz)(growing_ansatz)


@register_ansatz("variable")
@checked
def variable_ansatz(*, max_blocks: Annotated[int, Range(0)] = 200) -> Growth:
    """The paper's variable-structure ansatz, real or complex as the problem is.

    It puts blocks on random pairs of qubits at random places. A block is two CZ gates, each
    followed by rotations, and starts as the identity. Twenty without gain end the run.

    Args:
        max_blocks: The most blocks that the variable structure grows by.
    """
    return BlockGrowth(max_blocks)
