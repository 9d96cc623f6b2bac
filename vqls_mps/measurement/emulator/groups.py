"""The adapter's groups of Pauli strings, as flat arrays that serve any ansatz."""

import weakref

import numpy as np

from ...circuits.circuit import Circuit
from ...problems.problem import Problem
from ..expansion import PauliExpansion
from ..plans import Parities, Plan, planning
from ..programs import Listing, Preparation
from . import kernels


class Groups:
    """The plan of one cost. Its circuits differ only in the bases in which they read."""

    @planning
    def __init__(self, problem: Problem, local: bool) -> None:
        self.plan = plan = PauliExpansion(problem, Preparation(Circuit(problem.n))).cost(local)
        #: What follows the ansatz.
        self.tail = plan.settings[0].listing if plan.settings else Listing(problem.n, ())
        count, width = len(plan.settings), len(self.tail.measured)
        #: [qubit, group].
        self.bases = np.full((problem.n, count), kernels.Z, np.int8)
        masks, coefficients = [np.zeros(0, np.uint64)], [np.zeros((0, 2))]
        for g, (_, angles, observable, targets) in enumerate(plan.settings):
            assert isinstance(observable, Parities)
            for op, angle in zip(self.tail.ops, angles, strict=True):
                if angle:
                    self.bases[op.qubits[0], g] = kernels.X if op.name == "RY" else kernels.Y
            masks.append(observable.masks)
            coefficients.append(observable.coefficients @ np.eye(2)[targets])
        self.weights = np.array([setting.observable.weight for setting in plan.settings])
        self.sizes = np.array([len(some) for some in masks[1:]], int)
        every = np.concatenate(masks).astype("<u8").view(np.uint8).reshape(-1, 8)
        strings, members = np.nonzero(np.unpackbits(every, axis=1, count=width, bitorder="little"))
        weights = np.concatenate(coefficients)
        #: The last arguments of `kernels.parities`.
        self.strings = (
            np.cumsum([0, *self.sizes]),
            np.searchsorted(strings, np.arange(len(every) + 1)),
            np.ascontiguousarray(members),
            weights,
        )
        homes, sizes = np.repeat(np.arange(count), self.sizes), np.linalg.norm(weights, axis=1)
        #: Sums of the sizes of coefficients: [group] of all, and [qubit, group] of those on it.
        self.reaches, self.loads = np.bincount(homes, sizes, count), np.zeros((problem.n, count))
        qubits = np.array(self.tail.measured, int)[members]
        np.add.at(self.loads, (qubits, homes[strings]), sizes[strings])

    def plan_for(self, state: Preparation) -> Plan:
        """The plan that the adapter makes for that ansatz."""
        tail = self.tail
        listing = state.followed_by(tail.ops, tail.width, tail.measured, tail.regions[1])
        return self.plan._replace(
            settings=[s._replace(listing=listing) for s in self.plan.settings]
        )


_BUILT: weakref.WeakKeyDictionary[Problem, dict[bool, Groups]] = weakref.WeakKeyDictionary()


def groups_of(problem: Problem, local: bool) -> Groups:
    """They are made once for as long as the problem lives."""
    built = _BUILT.setdefault(problem, {})
    if local not in built:
        built[local] = Groups(problem, local)
    return built[local]
