"""What a solve reports while it runs, and about how it went."""

import math
from dataclasses import dataclass, field

import numpy as np


@dataclass(frozen=True, kw_only=True)
class Progress:
    """What a callback is told after an iteration. Cost, bound and angles are the best point's."""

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
    #: How long the budgets last at the pace so far. The run may end sooner.
    seconds_left: float = math.inf


@dataclass(frozen=True)
class Crossing:
    """When the stop rule first granted `epsilon`; if it never did, what the whole run spent."""

    epsilon: float
    reached: bool
    evaluations: int
    calls: int
    iterations: int
    seconds: float
    shots: int = 0


@dataclass(frozen=True, eq=False)
class History:
    """Columns with one row for each improvement of the cost."""

    evaluations: np.ndarray
    calls: np.ndarray
    seconds: np.ndarray
    cost: np.ndarray
    #: The ε that the stop rule granted at that point.
    bound: np.ndarray
    #: As floats, since they may pass 64 bits. If they are not given, they are zeros.
    shots: np.ndarray = field(default_factory=lambda: np.empty(0))

    def __post_init__(self) -> None:
        if not len(self.shots):
            object.__setattr__(self, "shots", np.zeros(len(self)))

    def __repr__(self) -> str:
        fall = f", cost {self.cost[0]:.3g} to {self.cost[-1]:.3g}" if len(self) else ""
        return f"<History: {len(self):,} rows{fall}>"

    def __len__(self) -> int:
        return len(self.cost)
