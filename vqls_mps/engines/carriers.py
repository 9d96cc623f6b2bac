"""What the terms β and δ ask of a state: to carry many environments over one site at a time."""

from abc import ABC, abstractmethod
from typing import NamedTuple

import numpy as np


class SparseSite(NamedTuple):
    """The entries of an MPO tensor that are not zero, and its numbers of channels."""

    #: Four arrays: the left and the right channel, and the physical index of bra and ket.
    places: list[np.ndarray]
    values: np.ndarray
    before: int
    after: int


class Carrier(ABC):
    """A state as seen from one end. An environment is a flat array, channel by channel."""

    #: An environment has the square of this many numbers a channel, at each of the n + 1 cuts.
    bonds: list[int]
    is_complex: bool
    #: The multiply-adds that take one channel along the whole chain, weighed by their speed.
    work: float
    #: How many environments' worth of memory a step takes.
    copies: int
    #: Whether `carry` writes to the environment that it is given.
    overwrites = False

    @abstractmethod
    def mirrored(self) -> "Carrier":
        """The state from its other end. Its environments join these by a plain sum of products."""

    @abstractmethod
    def start(self, dtype: type) -> np.ndarray:
        """The environment before the first site."""

    @abstractmethod
    def carry(self, q: int, env: np.ndarray, site: SparseSite) -> np.ndarray:
        """The environment after site q, which is one step done."""

    def numbers(self, cut: int, env: np.ndarray) -> np.ndarray:
        """An environment as real or complex numbers."""
        return env
