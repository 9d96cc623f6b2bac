"""The noise model, and the quasi-probabilities that undo it."""

from dataclasses import dataclass
from typing import Any

import numpy as np

from ..base.errors import InputError, number


def _rate(name: str, value: Any, below: float) -> float:
    if not 0 <= number(name, value) < below:
        raise InputError(f"{name} must be at least 0 and less than {below:g}, not {value}.")
    return float(value)


@dataclass(frozen=True, kw_only=True)
class Noise:
    """Probabilities of errors.

    Attributes:
        depolarizing: That a circuit ends in the maximally mixed state; 1 − q^L in the paper.
        gate: That a qubit suffers X, Y or Z, each as likely, after a gate that acts on it.
        readout: That a bit is misread; or a pair, for 0 read as 1 and for 1 read as 0.
    """

    depolarizing: float = 0.0
    gate: float = 0.0
    readout: float | tuple[float, float] = 0.0

    def __post_init__(self) -> None:
        _rate("Depolarizing noise", self.depolarizing, 1)
        _rate("Gate noise", self.gate, 0.75)
        if isinstance(self.readout, tuple | list) and len(self.readout) == 2:
            object.__setattr__(self, "readout", tuple(self.readout))
        for value in self.misreads:
            _rate("Readout noise", value, 0.5)

    @property
    def misreads(self) -> tuple[float, float]:
        """The chances that 0 is read as 1, and that 1 is read as 0."""
        pair = isinstance(self.readout, tuple) and len(self.readout) == 2
        return self.readout if pair else (self.readout, self.readout)  # type: ignore[return-value]

    @property
    def shrink(self) -> float:
        """What the noise of one gate multiplies a qubit's Bloch vector by."""
        return 1 - 4 * self.gate / 3


def unbiased_z(misreads: np.ndarray) -> np.ndarray:
    """[k, bit]: numbers whose mean over the readings of bit k is its true z = ±1."""
    up, down = misreads[:, :1], misreads[:, 1:]
    return (np.array([1.0, -1.0]) - (down - up)) / (1 - up - down)


def inverse_weights(shrink: float, inserted_shrink: float) -> tuple[float, float]:
    """(a, b) such that a·(do nothing) + b·(X + Y + Z) undoes a qubit's depolarising.

    The gate that is put in is itself followed by noise, `inserted_shrink`. The sum of the three
    keeps the trace three times over and negates the Bloch vector, so a + 3b = 1 and
    (a − b·inserted_shrink)·shrink = 1. See Temme, Bravyi and Gambetta, PRL 119, 180509 (2017).
    """
    b = (1 - 1 / shrink) / (3 + inserted_shrink)
    return 1 - 3 * b, b
