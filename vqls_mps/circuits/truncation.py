"""States with a capped bond dimension, through quimb's truncated evolution."""

import itertools
import math
from collections.abc import Iterable
from typing import NamedTuple

import numpy as np

from ..base import pacing
from ..base.numbers import EPS
from ..networks import mps
from ..networks.interchange import site_of, to_quimb
from ..networks.mps import Sites
from .circuit import Circuit
from .gates import Gate, rotation_partner
from .networks import gate_mpo, network_rounding


class Truncated(NamedTuple):
    """A normalised state, and how far the truncations have taken it from the circuit's own."""

    sites: Sites
    #: The share of the squared norm that was cut away.
    discarded_weight: float
    #: An upper bound on the distance to the circuit's state.
    distance: float


class _Evolution:
    """A unit vector in canonical form, where each truncation is an orthogonal projection.

    The k projections of one gate, which together take away a weight w, move the state by at
    most √(k·w). Later gates are unitary, so these distances add, and normalising at most
    doubles their sum.
    """

    def __init__(self, start: Sites, max_bond: int) -> None:
        self._state, self._max_bond = to_quimb(start), max_bond
        if max(map(len, start)) > 1:
            self._state.compress(form="right", max_bond=max_bond, cutoff=0.0)
        self._info = {"cur_orthog": (0, 0)}
        #: The norm of the start, at this bond dimension.
        self.norm = self._normalise(0)
        self._kept, self._moved = 1.0, 0.0

    def _normalise(self, centre: int) -> float:
        tensor = self._state[centre]
        norm = float(tensor.norm())
        tensor.modify(data=tensor.data / (norm or 1.0))
        return norm

    def _entangle(self, gate: Gate, theta: np.ndarray) -> None:
        from quimb.tensor import MatrixProductOperator

        state, max_bond = self._state, self._max_bond
        first, factors = gate_mpo(gate, theta)
        span = range(first, first + len(factors))
        arrays = [factors[0][0], *factors[1:-1], factors[-1][:, 0]]
        operator = MatrixProductOperator(arrays, shape="lrud", sites=span, L=state.L)
        state.gate_with_submpo_(operator, span, info=self._info, max_bond=max_bond, cutoff=0.0)
        share = self._normalise(first) ** 2
        if any(state.bond_size(q, q + 1) == max_bond for q in span[:-1]):
            lost = max(1 - share, 0.0) + 16 * EPS * max_bond * len(span)
            self._moved += math.sqrt(self._kept * lost * (len(span) - 1))
            self._kept *= min(share, 1.0)

    def through(self, gates: Iterable[Gate], theta: np.ndarray) -> Truncated:
        """Apply the gates, and return the state."""
        for gate in pacing.steps(gates):
            if len(gate.qubits) == 1:
                self._state.gate_(gate.unitary(theta), gate.qubits[0], contract=True)
            else:
                self._entangle(gate, theta)
        sites = [site_of(self._state, q) for q in range(self._state.L)]
        return Truncated(sites, 1 - self._kept, min(2 * self._moved, 2.0))


@pacing.task("a truncated state")
def truncated_state(circuit: Circuit, theta: np.ndarray, max_bond: int) -> Truncated:
    """The state that the circuit prepares, with no bond above `max_bond`.

    Its distance leaves out rounding, which `truncation_rounding` bounds.
    """
    return _Evolution(mps.zero_state(circuit.n), max_bond).through(circuit.gates, theta)


def truncation_rounding(circuit: Circuit, theta: np.ndarray, max_bond: int) -> float:
    """How far rounding may move the truncated state, besides what the truncations do.

    Each site that a gate spans is factorised twice with the gate's bond, and each that the centre
    of the canonical form passes on its way there, once without.
    """
    entries, centre = 0, 0
    for gate in circuit.gates:
        if len(gate.qubits) > 1:
            first, factors = gate_mpo(gate, theta)
            entries += abs(first - centre) + 2 * sum(factor.size for factor in factors)
            centre = first
    return 2 * network_rounding(circuit, theta) + 4 * EPS * entries * max_bond**2


def _transitions(bra: Sites, ket: Sites) -> list[np.ndarray]:
    """For each qubit, |ket⟩⟨bra| traced over all the others."""
    lefts, rights = mps.environments(bra, ket)
    found = []
    for a, b, left, right in zip(bra, ket, lefts[:-1], rights[1:], strict=True):
        opened = (mps.absorb(left, b) @ right.T).reshape(a.shape)
        found.append(np.einsum("lsr,ltr->st", opened, a.conj()))
    return found


def _runs(gates: Iterable[Gate]) -> list[list[Gate]]:
    """Runs of one-qubit gates, runs of wider fixed gates, and each wider rotation alone."""

    def kind(pair: tuple[int, Gate]) -> int:
        index, gate = pair
        return -1 if len(gate.qubits) == 1 else -2 if gate.parameter is None else index

    return [[gate for _, gate in run] for _, run in itertools.groupby(enumerate(gates), kind)]


def tape_length(circuit: Circuit) -> int:
    """The number of states that a `Tape` of this circuit holds."""
    return 1 + len(_runs(circuit.gates))


class Tape:
    """The truncated states along a circuit, for a gradient by the adjoint method.

    The gradient is that of the circuit's own state, up to the truncation of the two passes.
    """

    def __init__(self, circuit: Circuit, theta: np.ndarray, max_bond: int) -> None:
        self._runs, self._theta, self._max_bond = _runs(circuit.gates), theta, max_bond
        forward = _Evolution(mps.zero_state(circuit.n), max_bond)
        self.states = [forward.through(run, theta).sites for run in [[], *self._runs]]

    def gradient(self, pull: Sites) -> np.ndarray:
        """The derivatives of 2·Re⟨pull|x⟩ by the angles."""
        theta, slopes = self._theta, np.zeros(len(self._theta))
        backward = _Evolution(pull, 2 * self._max_bond)
        if not backward.norm:
            return slopes
        bra = backward.through([], theta).sites
        for run, ket in zip(reversed(self._runs), reversed(self.states), strict=False):
            if len(run[0].qubits) == 1:
                transitions = _transitions(bra, ket)
                for gate in reversed(run):
                    unitary, here = gate.unitary(theta), transitions[gate.qubits[0]]
                    transitions[gate.qubits[0]] = unitary.conj().T @ here @ unitary
                    if gate.parameter is not None:
                        change = np.trace(rotation_partner(gate.name[1:]) @ here)
                        slopes[gate.parameter] += gate.scale * change.real
            elif (gate := run[0]).parameter is not None:
                half_turn = gate_mpo(Gate(gate.name, *gate.qubits, angle=math.pi))
                change = mps.overlap(bra, mps.apply(half_turn.spread(len(ket)), ket))
                slopes[gate.parameter] += gate.scale * change.real
            bra = backward.through([gate.inverse() for gate in reversed(run)], theta).sites
        return backward.norm * slopes
