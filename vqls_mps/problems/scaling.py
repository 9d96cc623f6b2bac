"""The powers of two between an equilibrated system and the one that was given."""

import math
from dataclasses import dataclass

import numpy as np

from ..base.numbers import EPS


@dataclass(frozen=True, kw_only=True, eq=False)
class Scaling:
    """The system that is trained on is (R·A·C)·y = R·b, with diagonal R and C, and x = C·y."""

    #: R is 2^rows.
    rows: np.ndarray
    #: C is 2^columns. The largest is 0, so that ‖C‖ = 1.
    columns: np.ndarray
    #: A proven lower bound on ‖x‖/‖y‖ at the exact solution.
    gain: float

    @property
    def keeps_x(self) -> bool:
        """Whether only the rows are scaled, so that the state is x itself."""
        return not self.columns.any()

    def error_of_x(self, distance: float) -> float:
        """A bound on the trace distance of C·y from x, given one of the state y from its target.

        The state is a multiple of the target, of size √(1 − distance²) or more, plus a rest of
        norm `distance` or less. C stretches nothing, so `distance` also bounds how far C·y is
        from the line through x, and the rest can take no more than that from the length of C·y.
        """
        if self.keeps_x or distance >= 1:
            return distance
        length = self.gain * math.sqrt((1 - distance) * (1 + distance)) * (1 - 8 * EPS) - distance
        return min(1.0, distance / length * (1 + 4 * EPS)) if length > 0 else 1.0
