"""What a machine is asked, and what it answers."""

import math
from abc import ABC, abstractmethod
from collections.abc import Iterator, Sequence
from typing import NamedTuple

import numpy as np

from ..base.errors import TooLargeError
from .noise import Noise, inverse_weights
from .programs import Listing

MAX_OVERHEAD = 1e12


class Job(NamedTuple):
    """A program, the content of its two regions, and its shots: None asks for probabilities."""

    listing: Listing
    turns: np.ndarray
    angles: tuple[float, ...]
    shots: int | None

    def memory(self) -> dict[str, list[float]]:
        """The memory map. A QVM would read a missing entry as 0, so the lengths are checked."""
        assert (len(self.turns), len(self.angles)) == self.listing.regions
        regions = {"theta": self.turns.tolist(), "setting": list(self.angles)}
        return {name: values for name, values in regions.items() if values}


class Outcomes(NamedTuple):
    """How often each code came up; bit k of a code is ro[k]. A code may be listed twice."""

    codes: np.ndarray
    counts: np.ndarray
    #: With error cancellation, the sign that each entry counts with.
    signs: np.ndarray | None = None


class Machine(ABC):
    """Runs jobs under `noise`, which on real hardware is a description and not a wish."""

    name: str
    #: Whether it is hardware: its time is paid for, and its noise is not known exactly.
    real = False

    def __init__(self, noise: Noise) -> None:
        self.noise = noise

    @abstractmethod
    def check(self, width: int) -> None:
        """Refuse programs on that many qubits, if they do not fit."""

    def check_shots(self, shots: int) -> None:  # noqa: B027
        """Refuse that many shots of one circuit, if they are too many."""

    def seconds(self, listing: Listing) -> float:
        """A cautious time for one job, if it is computed here. A server's jobs are no task."""
        return 0.0

    def shot_seconds(self, listing: Listing) -> float:
        """The usual time of one shot, if each is simulated by itself."""
        return 0.0

    @abstractmethod
    def run(
        self, jobs: Sequence[Job], rng: np.random.Generator, *, cancel: bool = False
    ) -> Iterator[Outcomes]:
        """The outcomes of each job. With `cancel`, each shot draws Pauli gates that undo noise."""

    def misreads(self, listing: Listing, rng: np.random.Generator) -> np.ndarray:
        """[k, bit]: the chance that ro[k] is wrong when it should be `bit`."""
        return np.tile(self.noise.misreads, (len(listing.measured), 1))

    def noisy_places(self, listing: Listing) -> list[tuple[int, int]]:
        """Where gate noise strikes: after which instruction, and on which qubit."""
        return [(k, q) for k, op in enumerate(listing.ops) for q in op.qubits]

    def inverse_weights(self) -> tuple[float, float]:
        """The quasi-probabilities, at one such place, of no gate and of each Pauli gate."""
        return inverse_weights(self.noise.shrink, self.noise.shrink)

    def negativity(self, listing: Listing) -> float:
        """The γ that cancellation multiplies each shot by. It takes γ² times the shots."""
        a, b = self.inverse_weights()
        places = len(self.noisy_places(listing)) if b else 0
        log = places * math.log(a - 3 * b) - math.log1p(-self.noise.depolarizing)
        if 2 * log > math.log(MAX_OVERHEAD):
            raise TooLargeError(
                f"Cancelling this noise would take 1e{2 * log / math.log(10):.0f} times the shots. "
                "Use a shallower circuit."
            )
        return math.exp(log)
