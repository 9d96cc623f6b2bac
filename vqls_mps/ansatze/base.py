"""What an ansatz that changes its structure must provide."""

from abc import ABC, abstractmethod

import numpy as np

from ..circuits.circuit import Circuit


class Growth(ABC):
    """A rule for growing a circuit each time that its training levels off.

    Each new circuit grows from the best one so far, so a change stays only if the cost falls.
    """

    #: How many changes in a row may fail to lower the cost before the run has stalled.
    attempts: int

    def hurried(self, ansatz: Circuit) -> bool:
        """Whether growing is a better use of the time than slow progress with this circuit."""
        return True

    def prefers_least_squares(self, ansatz: Circuit) -> bool:
        """Whether Levenberg-Marquardt is the best default for this circuit on a state vector."""
        return False

    def adopts(self, ansatz: Circuit) -> bool:
        """Whether it can grow from this circuit, such as that of an earlier solution."""
        return False

    @abstractmethod
    def first(self, n: int, real: bool, rng: np.random.Generator) -> Circuit:
        """The circuit to start with."""

    @abstractmethod
    def grow(
        self, ansatz: Circuit, theta: np.ndarray, rng: np.random.Generator, failures: int = 0
    ) -> tuple[Circuit, np.ndarray] | None:
        """The next circuit and the angles to start it from; None at the size limit.

        `failures` counts the changes in a row that have not lowered the cost.
        """
