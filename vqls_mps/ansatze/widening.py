"""A staircase whose bond dimension doubles each time that training levels off."""

from dataclasses import dataclass

import numpy as np

from ..base import pacing
from ..base.errors import TooLargeError
from ..circuits.cascade import Cascade
from ..circuits.circuit import Circuit
from ..circuits.networks import circuit_state, state_bonds
from ..circuits.refit import MOST_ANGLES, Blocks
from .base import Growth
from .registry import register_ansatz
from .staircase import NAMES, Bond, require_power_of_two, staircase_ansatz


@dataclass(frozen=True)
class BondGrowth(Growth):
    """The wider staircase starts in the same state, so its new Schmidt values are zero.

    A Levenberg-Marquardt step on its isometries then fills them along the residual.
    """

    bond: int = 2
    attempts = 2

    def hurried(self, ansatz: Circuit) -> bool:
        return self._wider(ansatz) is not None

    def prefers_least_squares(self, ansatz: Circuit) -> bool:
        return True

    def adopts(self, ansatz: Circuit) -> bool:
        return ansatz.name in NAMES

    def first(self, n: int, real: bool, rng: np.random.Generator) -> Circuit:
        return staircase_ansatz(n, self.bond, real=real)

    def _wider(self, ansatz: Circuit) -> Circuit | None:
        """The next staircase with more angles, if it reaches more states and is not too large."""
        n, present = ansatz.n, max(state_bonds(ansatz))
        for bond in (b for b in (2, 4, 8, 16, 32) if b >= min(present, 2 ** (n // 2))):
            try:
                wider = staircase_ansatz(n, bond, real=ansatz.is_real)
            except TooLargeError:
                break
            if bond > 2 ** (n // 2) or wider.num_parameters > MOST_ANGLES:
                break
            if wider.num_parameters > ansatz.num_parameters:
                return wider
        return None

    @pacing.task("a wider staircase")
    def grow(
        self, ansatz: Circuit, theta: np.ndarray, rng: np.random.Generator, failures: int = 0
    ) -> tuple[Circuit, np.ndarray] | None:
        if (wider := self._wider(ansatz)) is None:
            return None
        blocks = Blocks(Cascade(wider, mirrored=False), wider.is_real)
        start = rng.uniform(0, 2 * np.pi, wider.num_parameters)
        return wider, blocks.fitted(circuit_state(ansatz, theta), start, rng)


@register_ansatz("growing-staircase", check=require_power_of_two)
def _growing_staircase(*, bond: Bond = 2) -> Growth:
    """The staircase, real or complex as the problem is, widened until it certifies.

    Args:
        bond: The bond dimension of the staircase, a power of two.
    """
    return BondGrowth(bond)
