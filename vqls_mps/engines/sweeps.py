"""What the MPS engine asks of a way to contract its network."""

from abc import ABC, abstractmethod
from typing import Any, NamedTuple

import numpy as np

from ..circuits.circuit import Circuit
from ..networks.mps import Sites
from .base import ENERGY
from .networks import Networks


class Contraction(NamedTuple):
    """The network of one cost."""

    ansatz: Circuit
    #: An MPO whose last bond ends in the norm and, for a local cost, in the numerator too.
    operator: Sites
    #: The state whose squared overlap the norm exceeds by Ĉ_G.
    target: Sites
    kind: str

    @classmethod
    def of(cls, shared: Networks, ansatz: Circuit, kind: str) -> "Contraction":
        """That of a problem's networks, in their frame."""
        operator = shared.local_mpo if kind.startswith("local") else shared.norm_mpo
        return cls(shared.framed(ansatz), operator, shared.target, kind)

    @property
    def normalized(self) -> bool:
        """Whether the cost is divided by the norm."""
        return not self.kind.endswith("unnormalized")

    @property
    def energy(self) -> bool:
        """Whether the numerator of the cost is minus the squared overlap."""
        return self.kind == ENERGY

    @property
    def local(self) -> bool:
        """Whether the numerator of the cost is the MPO's second end, and not Ĉ_G."""
        return self.operator[-1].shape[1] == 2

    @property
    def is_real(self) -> bool:
        """Whether no number in it is complex."""
        tensors = [*self.operator, *self.target]
        return self.ansatz.is_real and not any(map(np.iscomplexobj, tensors))


class Sweep(ABC):
    """Constructing it only counts, so that the engine can choose before anything is allocated."""

    #: Bytes for one evaluation with its gradient.
    memory: int
    #: A cautious time for one cost.
    seconds: float
    #: The likely nanoseconds for one cost, by which sweeps are compared.
    work: float

    @abstractmethod
    def prepare(self) -> None:
        """Lay the network out for the kernels."""

    @abstractmethod
    def workspace(self) -> Any:
        """Everything that one thread's evaluations write to."""

    @abstractmethod
    def run(
        self,
        thetas: np.ndarray,
        results: np.ndarray,
        gradients: np.ndarray,
        workspace: Any,
        overlap: bool,
        signals: np.ndarray,
        threads: int,
    ) -> None:
        """For each row of `thetas`, write (cost, norm, Ĉ_G), and add to the gradient.

        `gradients` comes zeroed, or has no rows. Ĉ_G is NaN without `overlap`. A cost counts n
        steps into `signals`, and its gradient n more. It may use that many `threads`.
        """
