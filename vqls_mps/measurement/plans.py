"""What to run, and how to turn each shot into numbers whose means are the quantities wanted.

A shot is a code whose bit k is ro[k]. Every observable is linear in each z_k = ±1, so putting an
unbiased estimate of z_k in its place corrects the readout.
"""

from abc import ABC, abstractmethod
from collections.abc import Sequence
from typing import NamedTuple, Protocol

import numpy as np

from ..base import pacing
from .paulis import signs
from .programs import Listing

MAX_CIRCUITS = 20_000
#: Makes a task of a function that plans.
planning = pacing.task("the plan of the measurements")
#: No circuit gets fewer shots, so that each has a variance.
MIN_SHOTS = 16
_TABLE_ENTRIES = 2**13
_CHUNK_ENTRIES = 2**22


def _bits(codes: np.ndarray, width: int) -> np.ndarray:
    return (codes[:, None] >> np.arange(width, dtype=np.uint64) & 1).astype(int)


class Observable(ABC):
    """Real functions of a shot, each with mean 0 over uniform bits.

    `z[k, bit]` is what stands for z_k when ro[k] reads `bit`.
    """

    #: The root mean square of the functions over uniform bits, by which shots are shared out.
    weight: float

    @abstractmethod
    def values(self, codes: np.ndarray, z: np.ndarray) -> np.ndarray:
        """[shot, function]."""

    @abstractmethod
    def limits(self, z: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """A lower and an upper bound on each function."""


class Parities(Observable):
    """Σ_t coefficients[t]·∏ z_k, the product over the bits of masks[t]."""

    def __init__(self, masks: np.ndarray, coefficients: np.ndarray) -> None:
        self.masks, self.coefficients = masks, coefficients
        self.weight = float(np.linalg.norm(coefficients))
        self._tables: dict[bytes, np.ndarray] = {}

    def _table(self, z: np.ndarray) -> np.ndarray | None:
        """The values of all codes, by a Walsh transform, if they are few."""
        width, count = len(z), self.coefficients.shape[1]
        if count << width > max(_TABLE_ENTRIES, 16 * self.coefficients.size):
            return None
        if (key := z.tobytes()) not in self._tables:
            table = np.zeros((2**width, count))
            table[self.masks] = self.coefficients
            for k in range(width):
                halves = table.reshape(-1, 2, count << k)
                table = halves[:, :1] + z[k, :, None] * halves[:, 1:]
            self._tables[key] = table.reshape(-1, count)
        return self._tables[key]

    def values(self, codes: np.ndarray, z: np.ndarray) -> np.ndarray:
        if (table := self._table(z)) is not None:
            return table[codes]
        logs, parts = np.log(np.abs(z)), []
        for some in np.array_split(codes, 1 + len(codes) * len(self.masks) // _CHUNK_ENTRIES):
            factors = signs(some[:, None] & self.masks)
            if logs.any():
                read = logs[np.arange(len(z)), _bits(some, len(z))]
                factors *= np.exp(read @ _bits(self.masks, len(z)).T)
            parts.append(factors @ self.coefficients)
        return np.concatenate(parts)

    def limits(self, z: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        if (table := self._table(z)) is not None:
            return table.T.copy().min(1), table.T.copy().max(1)
        sizes = np.exp(_bits(self.masks, len(z)) @ np.log(np.abs(z).max(1)))
        reach = sizes @ np.abs(self.coefficients)
        return -reach, reach


class Interference(Observable):
    """coefficients·z of the ancilla, which is the last bit, times a function of the other bits.

    That is the projector on all zeros or, with `swap`, the SWAP of two registers in the Bell basis.
    """

    def __init__(self, coefficients: np.ndarray, *, swap: bool) -> None:
        self._coefficients, self._swap = coefficients, swap
        self.weight = float(np.linalg.norm(coefficients))

    def _factors(self, others: np.ndarray) -> np.ndarray:
        if not self._swap:
            return (1 + others) / 2
        first, second = np.split(others, 2, axis=1)
        return (1 + first + second - first * second) / 2

    def values(self, codes: np.ndarray, z: np.ndarray) -> np.ndarray:
        read = z[np.arange(len(z)), _bits(codes, len(z))]
        return np.outer(read[:, -1] * self._factors(read[:, :-1]).prod(1), self._coefficients)

    def limits(self, z: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        others, half = z[:-1].T, len(z) // 2
        crossed = np.hstack([others[:, :half], others[::-1, half:]])
        largest = np.abs(self._factors(np.vstack([others, crossed]))).max(0)
        reach = largest.prod() * np.abs(z[-1]).max() * np.abs(self._coefficients)
        return -reach, reach


class Setting(NamedTuple):
    """One circuit, and what it adds to the quantities numbered `targets`."""

    listing: Listing
    angles: tuple[float, ...]
    observable: Observable
    targets: np.ndarray


class Workload(NamedTuple):
    """What a measurement asks of a machine.

    Attributes:
        programs: Parametric programs, each compiled once.
        circuits: Runs of a program at one set of angles.
        shots: In all.
    """

    programs: int
    circuits: int
    shots: int

    def __str__(self) -> str:
        circuits = f"{self.circuits:,} circuit{'s' * (self.circuits != 1)}"
        return f"{circuits} and {self.shots:,} shots ({self.programs:,} to compile)"


def allotted(weights: np.ndarray, shots: int) -> np.ndarray:
    """The shots of circuits that have those weights."""
    return np.maximum(MIN_SHOTS, np.rint(weights / weights.sum() * shots).astype(np.int64))


class Plan(NamedTuple):
    """Quantities that are `constants` plus the means of the settings' observables."""

    constants: np.ndarray
    settings: list[Setting]
    #: For each quantity, a bound on what rounding and dropped terms have changed of it.
    errors: np.ndarray

    def shares(self, shots: int) -> list[int]:
        """The shots of each setting, in proportion to its weight."""
        weights = np.array([setting.observable.weight for setting in self.settings])
        return allotted(weights, shots).tolist()

    def workload(self, shots: int | None) -> Workload:
        """What one estimate takes."""
        programs = len({setting.listing for setting in self.settings})
        return Workload(programs, len(self.settings), sum(self.shares(shots)) if shots else 0)


class Demand(NamedTuple):
    """A plan that is to be measured so many times, with those shots each time."""

    plan: Plan
    shots: int
    times: int = 1
    #: Whether its errors are cancelled.
    cancel: bool = False


class Term(NamedTuple):
    """β, γ or δ, by its name, at [l, l'] = [ket, bra] and for δ at j = `qubit`."""

    name: str
    ket: int
    bra: int
    qubit: int = 0


class Planner(Protocol):
    """Makes the plans of one method."""

    def cost(self, local: bool) -> Plan:
        """Ĉ_L or Ĉ_G, and ⟨ψ|ψ⟩."""

    def terms(self, terms: Sequence[Term]) -> Plan:
        """The real and the imaginary part of each term in turn."""
