"""Gates and circuits as tensor networks."""

import functools
import math
import weakref
from collections.abc import Sequence

import numpy as np

from ..base import pacing
from ..base.errors import InputError, TooLargeError
from ..base.limits import MAX_VECTOR_QUBITS, require_memory, require_qubits
from ..base.numbers import real_if_possible
from ..networks import mps, rounding
from ..networks.mpo import MAX_BOND, Local
from ..networks.mps import Sites
from ..networks.rounding import Bounded, Evolution
from .cascade import Cascade
from .circuit import Circuit
from .gates import FIXED, Gate

_ZERO, _ONE = np.diag([1.0, 0.0]), np.diag([0.0, 1.0])
_SMALL_BOND = 64
_CASCADE_BOND = 64


def _branching(stacks: Sequence[Sequence[np.ndarray]]) -> Sites:
    """The MPO of Σ_k stacks[0][k] ⊗ stacks[1][k] ⊗ …"""
    sites = [
        np.einsum("ab,ast->abst", np.eye(len(s)), real_if_possible(np.array(s))) for s in stacks
    ]
    sites[0] = sites[0].sum(0, keepdims=True)
    sites[-1] = sites[-1].sum(1, keepdims=True)
    return sites


def _split(matrix: np.ndarray, order: Sequence[int]) -> Bounded:
    """The matrix as an MPO. Its error is in the Frobenius norm, which bounds the operator norm."""
    width = len(order)
    require_qubits(width, 9, "A gate in a tensor network")
    axes = [axis for k in order for axis in (k, width + k)]
    sites, error = rounding.from_vector(matrix.reshape((2,) * 2 * width).transpose(axes), 4)
    return Bounded([s.reshape(len(s), 2, 2, -1).transpose(0, 3, 1, 2) for s in sites], error)


@functools.cache
def _named_factors(name: str, order: tuple[int, ...]) -> tuple[Bounded, Sites | None]:
    if name[0] == "R":
        # −iP = i^(m−1) times the word with each of its m letters Y replaced by the real −iY.
        letters = [name[1 + k] for k in order]
        turned = [-1j * FIXED[p] if p == "Y" else FIXED[p] for p in letters]
        turned[0] = turned[0] * (-1j, 1, 1j, -1)[name.count("Y") % 4]
        rest, none = [(FIXED["I"], p) for p in turned[1:]], np.zeros((2, 2))
        sine = _branching([(none, turned[0]), *rest])[:1]
        return Bounded(_branching([(FIXED["I"], none), *rest])), sine
    if name in ("CZ", "CNOT"):
        stacks = [(_ZERO, _ONE), (FIXED["I"], FIXED["Z" if name == "CZ" else "X"])]
        return Bounded(_branching([stacks[k] for k in order])), None
    return _split(FIXED[name], order), None


_SPLIT: weakref.WeakKeyDictionary[Gate, Bounded] = weakref.WeakKeyDictionary()


def _own_factors(gate: Gate) -> tuple[tuple[int, ...], Bounded, Sites | None]:
    """The order of the gate's qubits along the chain, its tensors on those, and the tensor S."""
    if gate.name == "EVOLVE" and gate.parameter is not None:
        raise InputError("An EVOLVE gate with a parameter needs engine='statevector'.")
    order = tuple(sorted(range(len(gate.qubits)), key=gate.qubits.__getitem__))
    if gate.matrix is None:
        return order, *_named_factors(gate.name, order)
    if gate not in _SPLIT:
        _SPLIT[gate] = _split(gate.unitary(), order)
    return order, _SPLIT[gate], None


def gate_factors(gate: Gate) -> tuple[Local, np.ndarray | None]:
    """A gate as an MPO over the qubits it spans, free of its angle, and a tensor S.

    S is None for a fixed gate. For a rotation by φ, the first tensor C stands for
    cos(φ/2)·C + sin(φ/2)·S.
    """
    qubits, (order, (own, _), sine) = gate.qubits, _own_factors(gate)
    sites = own
    if max(qubits) - min(qubits) >= len(qubits):
        sites = [own[0]]
        for before, after, site in zip(order, order[1:], own[1:], strict=False):
            passing = np.eye(len(site))[:, :, None, None] * np.eye(2)
            sites += [passing] * (qubits[after] - qubits[before] - 1) + [site]
    return Local(min(qubits), sites), None if sine is None else sine[0]


def gate_mpo(gate: Gate, theta: np.ndarray | None = None) -> Local:
    """A gate as an MPO over the qubits it spans."""
    (first, sites), sine = gate_factors(gate)
    if sine is None:
        return Local(first, sites)
    half = gate.turn(theta) / 2
    return Local(first, [math.cos(half) * sites[0] + math.sin(half) * sine, *sites[1:]])


def network_rounding(circuit: Circuit, theta: np.ndarray | None = None) -> float:
    """A bound, in the operator norm, on the error of the gates once they are made into MPOs."""
    wide = [gate for gate in circuit.gates if len(gate.qubits) > 1]
    return circuit.rounding(theta) + sum(_own_factors(gate)[1].error for gate in wide)


def gate_bonds(circuit: Circuit) -> list[int]:
    """The n+1 bond dimensions of the MPS that follows from the gates, without compression."""
    bonds = [1] * (circuit.n + 1)
    for gate in pacing.steps(circuit.gates):
        if len(gate.qubits) > 1:
            first, sites = gate_factors(gate)[0]
            for q, site in enumerate(sites, first):
                bonds[q] *= len(site)
    return bonds


_CASCADES: weakref.WeakKeyDictionary[Circuit, Cascade | None] = weakref.WeakKeyDictionary()


def cascade_of(circuit: Circuit) -> Cascade | None:
    """The circuit as a cascade, if that gives its state a smaller bond than its gates do."""
    if circuit not in _CASCADES:
        found = None
        if all(gate.name != "EVOLVE" and len(gate.qubits) < 8 for gate in circuit.gates):
            both = (Cascade(circuit, mirrored=mirrored) for mirrored in (False, True))
            narrower = min(both, key=lambda cascade: cascade.bond)
            if narrower.bond <= _CASCADE_BOND and narrower.bond < max(gate_bonds(circuit)):
                found = narrower
        _CASCADES[circuit] = found
    return _CASCADES[circuit]


def state_bonds(circuit: Circuit) -> list[int]:
    """The n+1 bond dimensions of the circuit's state, as a cascade or else gate by gate."""
    cascade = cascade_of(circuit)
    return cascade.bonds if cascade else gate_bonds(circuit)


def needs_vector(circuit: Circuit) -> bool:
    """Whether the circuit's state is out of reach both as a cascade and gate by gate."""
    return cascade_of(circuit) is None and too_deep(circuit)


def too_deep(circuit: Circuit) -> bool:
    """Whether the circuit is too wide or too deep to be taken into an MPS gate by gate."""
    wide = any(gate.name == "EVOLVE" or len(gate.qubits) > 6 for gate in circuit.gates)
    return wide or max(gate_bonds(circuit)) > MAX_BOND


def refuse_past(limit: int, sites: Sites) -> None:
    bond = max(len(site) for site in sites)
    if bond > limit:
        raise TooLargeError(
            f"This circuit reaches bond dimension {bond:,}, and the limit is {limit:,}. "
            "Use a shallower circuit, or another engine."
        )


def _evolution(start: Bounded, circuit: Circuit, theta: np.ndarray | None) -> Evolution:
    """The gates applied one by one. A bond is compressed only once it grows large."""
    state = Evolution(start)
    allowed = max(_SMALL_BOND, 2 * max(map(len, start.sites)))
    for gate in pacing.steps(circuit.gates):
        if len(gate.qubits) == 1:
            state.turn(gate.qubits[0], gate.unitary(theta))
            continue
        first, factors = gate_mpo(gate, theta)
        state.apply(first, factors)
        bond = max(map(len, state.sites[first : first + len(factors)]))
        if bond > _SMALL_BOND:
            size = 3 * sum(site.nbytes for site in state.sites) + 512 * bond**2
            require_memory(size, f"An MPS of bond dimension {bond:,}", "Use a shallower circuit.")
        if bond > allowed:
            state.compress()
            refuse_past(2 * MAX_BOND, state.sites)
            allowed = max(allowed, 2 * max(map(len, state.sites)))
    return state


def _by_vector(circuit: Circuit) -> bool:
    if dense := circuit.n <= MAX_VECTOR_QUBITS and too_deep(circuit):
        require_memory(96 * 2**circuit.n, "The state of this circuit", "Use a shallower one.")
    return dense


@pacing.task("the state of a circuit")
def applied(circuit: Circuit, start: Bounded, theta: np.ndarray | None = None) -> Bounded:
    """The circuit applied to a unit vector."""
    if _by_vector(circuit):
        vector, error = rounding.as_vector(start.sites)
        vector = circuit.apply(vector, () if theta is None else theta)
        sites, moved = rounding.from_vector(vector, compress=circuit.n <= 18)
        return Bounded(sites, start.error + error + circuit.rounding(theta) + moved)
    sites, error = _evolution(start, circuit, theta).bounded()
    return Bounded(sites, error + network_rounding(circuit, theta))


@pacing.task("the state of a circuit")
def bounded_state(circuit: Circuit, theta: np.ndarray | None = None) -> Bounded:
    """The state that the circuit prepares, with its error."""
    if cascade := cascade_of(circuit):
        return cascade.state(theta)
    return applied(circuit, Bounded(mps.zero_state(circuit.n)), theta)


@pacing.task("the state of a circuit")
def circuit_state(circuit: Circuit, theta: np.ndarray | None = None) -> Sites:
    """The same state, sooner, for all that is no proof."""
    if cascade_of(circuit) or _by_vector(circuit):
        return bounded_state(circuit, theta).sites
    return _evolution(Bounded(mps.zero_state(circuit.n)), circuit, theta).sites
