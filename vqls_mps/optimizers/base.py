"""What an optimiser is, and what it may ask of the function that it minimises."""

from collections.abc import Callable
from typing import Concatenate, Protocol

import numpy as np

from ..circuits.circuit import Circuit

#: All that an optimiser remembers, as arrays and numbers. It starts as {"theta": …}, and a
#: checkpoint stores it.
State = dict[str, np.ndarray]


class Objective(Protocol):
    """The cost, as an optimiser sees it. Any of its methods may raise to end the run.

    It counts the calls, keeps the best point, applies the stop rule and the budgets, and saves
    checkpoints, so an optimiser is a plain endless loop.

    It ends the loop by an exception that `except Exception` does not catch. `ansatz` is the
    circuit, `normalized` says whether the cost is divided by ⟨ψ|ψ⟩, and `noise` is the size of its
    rounding or shot noise.
    """

    #: Differences of the cost below this are rounding, or shot noise.
    noise: float

    @property
    def ansatz(self) -> Circuit:
        """The circuit whose angles are trained."""

    @property
    def gives_least_squares(self) -> bool:
        """Whether the engine has `least_squares`."""

    @property
    def normalized(self) -> bool:
        """Whether the cost is an expectation value divided by ⟨ψ|ψ⟩, rather than one itself."""

    def value(self, theta: np.ndarray) -> float:
        """The cost.

        Args:
            theta: The angles, one for each parameter.
        """

    def value_and_norm(self, theta: np.ndarray) -> tuple[float, float]:
        """The cost and ⟨ψ|ψ⟩, with ψ = A·x, for the price of the cost.

        Args:
            theta: The angles, one for each parameter.
        """

    def value_and_grad(self, theta: np.ndarray) -> tuple[float, np.ndarray]:
        """The cost and its gradient.

        Args:
            theta: The angles, one for each parameter.
        """

    def least_squares(self, theta: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """Real residuals r, with cost = r·r, and their Jacobian [parameter, residual].

        Args:
            theta: The angles, one for each parameter.
        """

    def gauss_newton(self, theta: np.ndarray) -> np.ndarray:
        """A matrix M ≥ 0 such that a step s changes the cost by about gradient·s + s·M·s.

        Args:
            theta: The angles, one for each parameter.
        """

    def metric(self, theta: np.ndarray) -> np.ndarray:
        """The Fubini-Study metric of the ansatz.

        Args:
            theta: The angles, one for each parameter.
        """

    def iterate(self, theta: np.ndarray) -> None:
        """Mark the end of an iteration at `theta`. The state must be fit to resume from.

        Args:
            theta: The angles, one for each parameter.
        """


#: Runs until the objective raises, or returns when it can get no further. Options follow `rng`.
Optimizer = Callable[Concatenate[Objective, State, np.random.Generator, ...], object]
