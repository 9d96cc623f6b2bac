"""What a solve reports while it runs, and about how it went."""

from dataclasses import dataclass, field

import numpy as np


@dataclass(frozen=True, kw_only=True)
class Progress:
    """What a callback is told after each iteration. The last three belong to the best point."""

    iterations: int
    evaluations: int
    calls: int
    seconds: float
    cost: float
    #: The ε that the stop rule grants so far.
    bound: float
    parameters: np.ndarray = field(repr=False)
    #: All the shots drawn so far, those of bounds included. An exact engine draws none.
    shots: int = 0


@dataclass(frozen=True)
class Crossing:
    """When the stop rule first granted `epsilon`; if it never did, what the whole run spent."""

    epsilon: float
    reached: bool
    evaluations: int
    calls: int
    iterations: int
    seconds: float


@dataclass(frozen=True, eq=False)
class History:
    """Columns with one row for each improvement of the cost."""

    evaluations: np.ndarray
    calls: np.ndarray
    seconds: np.ndarray
    cost: np.ndarray
    #: The ε that the stop rule granted at that point.
    bound: np.ndarray

    def __repr__(self) -> str:
        fall = f", cost {self.cost[0]:.3g} to {self.cost[-1]:.3g}" if len(self) else ""
        return f"<History: {len(self):,} rows{fall}>"

    def __len__(self) -> int:
        return len(self.cost)
