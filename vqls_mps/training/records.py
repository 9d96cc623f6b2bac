"""What a solve reports while it runs, and about how it went."""

import math
from dataclasses import dataclass, field

import numpy as np


@dataclass(frozen=True, kw_only=True)
class Progress:
    """What a callback is told after an iteration.

    Attributes:
        iterations: Steps of the optimiser.
        evaluations: In the paper's unit: what a quantum computer would pay.
        calls: Calls of the engine.
        seconds: Of training, without compilation.
        cost: That of the best point.
        bound: The ε that the stop rule grants so far.
        parameters: The angles of the best point.
        shots: All that were drawn, those of bounds included.
        seconds_left: How long the budgets last at the pace so far. The run may end sooner.
    """

    iterations: int
    evaluations: int
    calls: int
    seconds: float
    cost: float
    bound: float
    parameters: np.ndarray = field(repr=False)
    shots: int = 0
    seconds_left: float = math.inf


@dataclass(frozen=True)
class Crossing:
    """When the stop rule first granted `epsilon`; if it never did, what the whole run spent.

    Attributes:
        epsilon: The threshold.
        reached: Whether it was granted.
        evaluations: In the paper's unit: what a quantum computer would pay.
        calls: Calls of the engine.
        iterations: Steps of the optimiser.
        seconds: Of training, without compilation.
        shots: All that were drawn, those of bounds included.
    """

    epsilon: float
    reached: bool
    evaluations: int
    calls: int
    iterations: int
    seconds: float
    shots: int = 0


@dataclass(frozen=True, eq=False)
class History:
    """Columns with one row for each improvement of the cost.

    Attributes:
        evaluations: In the paper's unit: what a quantum computer would pay.
        calls: Calls of the engine.
        seconds: Of training, without compilation.
        cost: The lowest so far.
        bound: The ε that the stop rule granted at that point.
        shots: As floats, since they may pass 64 bits. If they are not given, they are zeros.
    """

    evaluations: np.ndarray
    calls: np.ndarray
    seconds: np.ndarray
    cost: np.ndarray
    bound: np.ndarray
    shots: np.ndarray = field(default_factory=lambda: np.empty(0))

    def __post_init__(self) -> None:
        if not len(self.shots):
            object.__setattr__(self, "shots", np.zeros(len(self)))

    def __repr__(self) -> str:
        fall = f", cost {self.cost[0]:.3g} to {self.cost[-1]:.3g}" if len(self) else ""
        return f"<History: {len(self):,} rows{fall}>"

    def __len__(self) -> int:
        return len(self.cost)
