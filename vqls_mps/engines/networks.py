"""The tensor networks of a problem that the MPS and autoray engines share."""

import copy
import math
import weakref
from functools import cached_property

import numpy as np

from ..base import pacing
from ..base.errors import TooLargeError
from ..circuits.circuit import Circuit
from ..circuits.networks import circuit_state
from ..circuits.unitaries import projectors
from ..networks import hermitian, mpo, mps
from ..networks.local_sums import from_terms
from ..networks.mps import Sites
from ..problems.problem import Problem
from ..proofs.residual import network_residual
from .base import ENERGY, ResidualBound

_TASK = "the MPO of the cost"


class Networks:
    """A problem's operators, in the frame of U's closing one-qubit gates.

    There a product |b⟩ is |0…0⟩, so the tensors are sparser, and a small cost is a sum of small
    terms and not a difference of large ones.
    """

    @pacing.task(_TASK)
    def __init__(self, problem: Problem) -> None:
        self.n = problem.n
        body, closing = [], []
        entangled: set[int] = set()
        for gate in reversed(problem.preparation.gates):
            if len(gate.qubits) == 1 and gate.qubits[0] not in entangled:
                closing.append(gate.inverse())
            else:
                entangled.update(gate.qubits)
                body.append(gate)
        self._into_frame = tuple(closing)
        self._preparation = Circuit(self.n, reversed(body))
        turns = [np.eye(2)] * self.n
        for gate in closing:
            turns[gate.qubits[0]] = gate.unitary() @ turns[gate.qubits[0]]
        self._a = mpo.rotated(problem.operator.mpo(), turns)

    def framed(self, ansatz: Circuit) -> Circuit:
        """The ansatz, followed by the change into this frame."""
        return Circuit(self.n, ansatz.gates + self._into_frame)

    @cached_property
    @pacing.task(_TASK)
    def local_mpo(self) -> Sites:
        """One MPO whose last bond ends in A†A (index 0) and in H_L (index 1)."""
        n = self.n
        try:
            flipped = from_terms(n, [(1 / n, p) for p in projectors(self._preparation, 1)])
            middle = mpo.side_by_side([mpo.IDENTITY] * n, flipped)
            return hermitian.product(mpo.adjoint(self._a), mpo.multiply(middle, self._a))
        except TooLargeError as error:
            cause = str(error).removesuffix(mpo.REMEDY).strip()
        _ = self.norm_mpo  # which raises in its turn if the global cost is out of reach too
        raise TooLargeError(
            f"The local cost's MPO is too large. {cause} The global cost still works: "
            "give cost='global', or --cost global."
        )

    @cached_property
    @pacing.task(_TASK)
    def norm_mpo(self) -> Sites:
        """A†A."""
        return mpo.multiply(mpo.adjoint(self._a), self._a)

    @cached_property
    @pacing.task(_TASK)
    def target(self) -> Sites:
        """A†|b⟩, whose overlap with x is ⟨b|ψ⟩."""
        return mps.apply(mpo.adjoint(self._a), circuit_state(self._preparation))

    @cached_property
    @pacing.task(_TASK)
    def energy(self) -> "Networks":
        """These networks with A for A†A and |b⟩ for A†|b⟩, whose C_G, less 1, is the energy."""
        twin = copy.copy(self)
        twin.norm_mpo, twin.target = self._a, circuit_state(self._preparation)
        return twin


class Overlap(Networks):
    """The networks of A = 1 and a given |b⟩, whose C_G is the squared distance to that state."""

    def __init__(self, state: Sites) -> None:
        self.n, self._into_frame = len(state), ()
        self.norm_mpo, self.target = [mpo.IDENTITY] * self.n, state


_BUILT: weakref.WeakKeyDictionary[Problem, Networks] = weakref.WeakKeyDictionary()


def networks_of(problem: Problem, kind: str = "global") -> Networks:
    """The networks for that cost, which are built once for as long as the problem lives."""
    if problem not in _BUILT:
        _BUILT[problem] = Networks(problem)
    return _BUILT[problem].energy if kind == ENERGY else _BUILT[problem]


def residual_bound(problem: Problem, ansatz: Circuit, theta: np.ndarray) -> ResidualBound:
    """The bound from the residual vector itself. It shares no code with the kernels."""
    return ResidualBound(network_residual(problem, ansatz, theta))


@pacing.task("an overlap")
def log_overlap(problem: Problem, x: Sites) -> float:
    """log |⟨b|A|x⟩|²."""
    mantissa, exponent = mps.scaled_overlap(problem.b_sites, mps.apply(problem.operator.mpo(), x))
    return 2 * (math.log(abs(mantissa)) + exponent * math.log(2)) if mantissa else -math.inf
