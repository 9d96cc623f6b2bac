"""Runs a plan on a machine, and gives its quantities with their covariance."""

import math
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from ..base import pacing
from .machine import Job, Machine
from .noise import unbiased_z
from .plans import Plan
from .programs import Listing


class Moments(NamedTuple):
    """Estimates of a plan's quantities."""

    mean: np.ndarray
    covariance: np.ndarray
    #: The most that one shot can move each estimate.
    step: np.ndarray
    #: The largest γ² of the circuits, if errors were cancelled.
    overhead: float = 1.0
    #: Whether a normal draw has stood in for the shots.
    normal: bool = False

    def stderr(self, weights: Sequence[float] | np.ndarray) -> float:
        """The standard error of weights·mean."""
        return math.sqrt(max(np.dot(weights, self.covariance @ weights), 0.0))


def span(low: np.ndarray, high: np.ndarray, gamma: float, cancel: bool) -> np.ndarray:
    """The range of a shot's value. Cancellation multiplies it by γ, with either sign."""
    return 2 * gamma * np.maximum(high, -low) if cancel else high - low


class Sampler:
    """A machine, with the source of randomness and the correction that go with it."""

    def __init__(self, machine: Machine, rng: np.random.Generator, correct_readout: bool) -> None:
        self.machine, self.rng, self._correct_readout = machine, rng, correct_readout

    def check(self, plan: Plan) -> Plan:
        """The plan, if the machine can run it."""
        for width in {setting.listing.width for setting in plan.settings}:
            self.machine.check(width)
        return plan

    def check_measurement(self, plan: Plan, shots: int | None, *, cancel: bool) -> None:
        """Refuse now what `measure` would refuse."""
        if shots and plan.settings:
            self.machine.check_shots(max(plan.shares(shots)))
        for listing in dict.fromkeys(s.listing for s in plan.settings) if cancel else ():
            self.machine.negativity(listing)

    def reading(self, listing: Listing, cancel: bool) -> tuple[np.ndarray, float]:
        """What stands for z_k when ro[k] reads 0 or 1, and the γ that multiplies each shot."""
        misreads = np.zeros((len(listing.measured), 2))
        if self._correct_readout or cancel:
            misreads = self.machine.misreads(listing, self.rng)
        return unbiased_z(misreads), self.machine.negativity(listing) if cancel else 1.0

    def seconds(self, plan: Plan) -> float:
        """A cautious time for the plan's circuits at one set of angles."""
        return sum(self.machine.seconds(setting.listing) for setting in plan.settings)

    def measure(
        self, plan: Plan, turns: Sequence[np.ndarray], shots: int | None, *, cancel: bool = False
    ) -> list[Moments]:
        """The quantities at each set of angles. All circuits go to the machine together."""
        seconds = len(turns) * self.seconds(plan)
        return pacing.run_if_long(
            "the circuits", seconds, lambda: self._moments(plan, turns, shots, cancel)
        )

    def _moments(
        self, plan: Plan, turns: Sequence[np.ndarray], shots: int | None, cancel: bool
    ) -> list[Moments]:
        machine, size = self.machine, len(plan.constants)
        shares = plan.shares(shots) if shots else [None] * len(plan.settings)
        listings = dict.fromkeys(setting.listing for setting in plan.settings)
        readings = {listing: self.reading(listing, cancel) for listing in listings}
        overhead = max((gamma**2 for _, gamma in readings.values()), default=1.0)
        pairs = list(zip(plan.settings, shares, strict=True))
        jobs = [Job(s.listing, at, s.angles, share) for at in turns for s, share in pairs]
        answers, found = machine.run(jobs, self.rng, cancel=cancel), []
        for _ in turns:
            mean, covariance, step = plan.constants.copy(), np.zeros((size, size)), np.zeros(size)
            for (listing, _, observable, targets), share in pairs:
                pacing.beat()
                (codes, counts, signs), (z, gamma) = next(answers), readings[listing]
                values = observable.values(codes, z)
                if signs is not None:
                    values = values * (gamma * signs)[:, None]
                average = counts @ values / (share or 1)
                mean[targets] += average
                if share:
                    values = values - average
                    spread = (values.T * counts) @ values / (share - 1)
                    covariance[targets[:, None], targets] += spread / share
                    reach = span(*observable.limits(z), gamma, cancel)
                    step[targets] = np.maximum(step[targets], reach / (share - 1))
            found.append(Moments(mean, covariance, step, overhead))
        return found
