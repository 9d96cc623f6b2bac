"""What an optimiser is, and what it may ask of the function that it minimises."""

from collections.abc import Callable
from typing import Protocol

import numpy as np

#: All that an optimiser remembers. It starts as {"theta": …}, and a checkpoint stores it.
State = dict[str, np.ndarray]


class Objective(Protocol):
    """A cost. Any of its methods may raise to end the run."""

    #: Differences of the cost below this are rounding.
    noise: float

    def value(self, theta: np.ndarray) -> float:
        """The cost."""

    def value_and_grad(self, theta: np.ndarray) -> tuple[float, np.ndarray]:
        """The cost and its gradient."""

    def least_squares(self, theta: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """Real residuals r, with cost = r·r, and their Jacobian [parameter, residual]."""

    def iterate(self, theta: np.ndarray) -> None:
        """Mark the end of an iteration at `theta`. The state must be fit to resume from."""


#: Runs until the objective raises, or returns when it can get no further.
Optimizer = Callable[[Objective, State, np.random.Generator], None]
