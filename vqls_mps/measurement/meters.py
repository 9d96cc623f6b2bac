"""Where the measured Ĉ and ⟨ψ|ψ⟩ of one cost come from. 0 shots ask for exact probabilities."""

from abc import ABC, abstractmethod
from collections.abc import Callable, Sequence
from typing import NamedTuple

import numpy as np

from .plans import Plan, Planner, Term, Workload
from .sampling import Moments, Sampler

#: From the estimates at the unshifted angles to the weights w of the quantities.
Weigh = Callable[[Moments], np.ndarray]


class Slopes(NamedTuple):
    """The estimates at some angles, and the derivatives of w·(Ĉ, ⟨ψ|ψ⟩) by those angles."""

    centre: Moments
    values: np.ndarray
    variances: np.ndarray


class Meter(ABC):
    """Its angles are the `turns` of a `Preparation`, one for each rotation."""

    #: A bound on what rounding and dropped terms have changed of Ĉ.
    error: float

    @abstractmethod
    def workload(self, shots: int) -> Workload:
        """What one estimate takes."""

    @abstractmethod
    def measure(
        self, turns: Sequence[np.ndarray], shots: int, cancel: bool = False
    ) -> list[Moments]:
        """Ĉ and ⟨ψ|ψ⟩ at each set of angles. With `cancel`, the noise is undone."""

    @abstractmethod
    def terms(self, terms: Sequence[Term], turns: np.ndarray, shots: int) -> np.ndarray:
        """The real and the imaginary part of each term in turn, from that many shots in all."""

    def for_bound(self, turns: np.ndarray, shots: int, cancel: bool) -> Moments:
        """The estimates that a certificate rests on, which are worth more work."""
        return self.measure([turns], shots, cancel)[0]

    def plan_of(self, terms: Sequence[Term] | None = None) -> Plan:
        """The circuits of those terms, or of the cost, if it runs any."""
        raise NotImplementedError

    def check(self, shots: int, cancel: bool) -> None:  # noqa: B027
        """Refuse now what `measure` would refuse."""

    def slopes(self, turns: np.ndarray, shots: int, weigh: Weigh) -> Slopes:
        """By parameter shift, with that many shots at each point."""
        shifts = np.eye(len(turns)) * (np.pi / 2)
        centre, *others = self.measure([turns, *(turns + shifts), *(turns - shifts)], shots)
        weights = weigh(centre)
        ahead, behind = np.reshape([other.mean for other in others], (2, len(turns), 2))
        errors = np.reshape([other.stderr(weights) for other in others], (2, len(turns)))
        return Slopes(centre, (ahead - behind) @ weights / 2, (errors**2).sum(0) / 4)


class Circuits(Meter):
    """Runs each circuit of the plan on a machine."""

    def __init__(self, planner: Planner, local: bool, sampler: Sampler) -> None:
        self._planner, self._sampler = planner, sampler
        self.plan = sampler.check(planner.cost(local))
        self.error = self.plan.errors[0]

    def workload(self, shots: int) -> Workload:
        return self.plan.workload(shots)

    def measure(
        self, turns: Sequence[np.ndarray], shots: int, cancel: bool = False
    ) -> list[Moments]:
        return self._sampler.measure(self.plan, turns, shots, cancel=cancel)

    def terms(self, terms: Sequence[Term], turns: np.ndarray, shots: int) -> np.ndarray:
        return self._sampler.measure(self.plan_of(terms), [turns], shots)[0].mean

    def plan_of(self, terms: Sequence[Term] | None = None) -> Plan:
        return self.plan if terms is None else self._sampler.check(self._planner.terms(terms))

    def check(self, shots: int, cancel: bool) -> None:
        self._sampler.check_measurement(self.plan, shots, cancel=cancel)
