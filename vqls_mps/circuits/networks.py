"""Gates and circuits as tensor networks."""

import functools
import math
from collections.abc import Sequence

import numpy as np

from ..base.errors import InputError, TooLargeError
from ..base.limits import MAX_VECTOR_QUBITS, require_qubits
from ..base.numbers import real_if_possible
from ..networks import mps
from ..networks.mpo import IDENTITY, MAX_BOND, Local, adjoint, multiply_sites
from ..networks.mps import Sites
from .circuit import Circuit, forward_cones
from .gates import FIXED, Gate

_ZERO, _ONE = np.diag([1.0, 0.0]), np.diag([0.0, 1.0])
_SMALL_BOND = 64


def _branching(stacks: Sequence[Sequence[np.ndarray]]) -> Sites:
    """The MPO of Σ_k stacks[0][k] ⊗ stacks[1][k] ⊗ …"""
    sites = [
        np.einsum("ab,ast->abst", np.eye(len(s)), real_if_possible(np.array(s))) for s in stacks
    ]
    sites[0] = sites[0].sum(0, keepdims=True)
    sites[-1] = sites[-1].sum(1, keepdims=True)
    return sites


def _as_operator(state: Sites) -> Sites:
    return [site.reshape(len(site), 2, 2, -1).transpose(0, 3, 1, 2) for site in state]


def _split(matrix: np.ndarray, order: Sequence[int]) -> Sites:
    width = len(order)
    require_qubits(width, 9, "A gate in a tensor network")
    axes = [axis for k in order for axis in (k, width + k)]
    sites, rest = [], matrix.reshape((2,) * 2 * width).transpose(axes).reshape(1, -1)
    for _ in range(width - 1):
        q, rest = np.linalg.qr(rest.reshape(4 * len(rest), -1))
        sites.append(q.reshape(-1, 4, len(rest)))
    return _as_operator(mps.without_null_directions([*sites, rest.reshape(-1, 4, 1)]))


@functools.cache
def _named_factors(name: str, order: tuple[int, ...]) -> tuple[Sites, Sites | None]:
    if name[0] == "R":
        # −iP = i^(m−1) times the word with each of its m letters Y replaced by the real −iY.
        letters = [name[1 + k] for k in order]
        turned = [-1j * FIXED[p] if p == "Y" else FIXED[p] for p in letters]
        turned[0] = turned[0] * (-1j, 1, 1j, -1)[name.count("Y") % 4]
        rest, none = [(FIXED["I"], p) for p in turned[1:]], np.zeros((2, 2))
        sine = _branching([(none, turned[0]), *rest])[:1]
        return _branching([(FIXED["I"], none), *rest]), sine
    if name in ("CZ", "CNOT"):
        stacks = [(_ZERO, _ONE), (FIXED["I"], FIXED["Z" if name == "CZ" else "X"])]
        return _branching([stacks[k] for k in order]), None
    return _split(FIXED[name], order), None


def gate_factors(gate: Gate) -> tuple[Local, np.ndarray | None]:
    """A gate as an MPO over the qubits it spans, free of its angle, and a tensor S.

    S is None for a fixed gate. For a rotation by φ, the first tensor C stands for
    cos(φ/2)·C + sin(φ/2)·S.
    """
    qubits = gate.qubits
    if gate.name == "EVOLVE" and gate.parameter is not None:
        raise InputError("An EVOLVE gate with a parameter needs engine='statevector'.")
    order = tuple(sorted(range(len(qubits)), key=qubits.__getitem__))
    if gate.matrix is None:
        own, sine = _named_factors(gate.name, order)
    else:
        own, sine = _split(gate.unitary(), order), None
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


def gate_bonds(circuit: Circuit) -> list[int]:
    """The n+1 bond dimensions of the MPS that follows from the gates, without compression."""
    bonds = [1] * (circuit.n + 1)
    for gate in circuit.gates:
        if len(gate.qubits) > 1:
            first, sites = gate_factors(gate)[0]
            for q, site in enumerate(sites, first):
                bonds[q] *= len(site)
    return bonds


def needs_vector(circuit: Circuit) -> bool:
    """Whether the circuit is too wide or too deep to be taken into an MPS gate by gate."""
    wide = any(gate.name == "EVOLVE" or len(gate.qubits) > 6 for gate in circuit.gates)
    return wide or max(gate_bonds(circuit)) > MAX_BOND


def _refuse_past(limit: int, sites: Sites) -> None:
    bond = max(len(site) for site in sites)
    if bond > limit:
        raise TooLargeError(
            f"This circuit reaches bond dimension {bond:,}, and the limit is {limit:,}. "
            "Use a shallower circuit, or another engine."
        )


def circuit_state(circuit: Circuit, theta: np.ndarray | None = None) -> Sites:
    """The state that the circuit prepares. A bond is compressed only once it grows large."""
    if circuit.n <= MAX_VECTOR_QUBITS and needs_vector(circuit):
        sites = mps.from_vector(circuit.vector(() if theta is None else theta))
        return mps.without_null_directions(sites) if circuit.n <= 18 else sites
    sites, allowed = mps.zero_state(circuit.n), _SMALL_BOND
    for gate in circuit.gates:
        if len(gate.qubits) == 1:
            sites[gate.qubits[0]] = gate.unitary(theta) @ sites[gate.qubits[0]]
            continue
        first, factors = gate_mpo(gate, theta)
        for q, factor in enumerate(factors, first):
            sites[q] = mps.apply_site(factor, sites[q])
        if max(map(len, sites[first : first + len(factors)])) > allowed:
            sites = mps.without_null_directions(sites)
            _refuse_past(2 * MAX_BOND, sites)
            allowed = max(allowed, 2 * max(map(len, sites)))
    return sites


def _at_rank(sites: Sites) -> Sites:
    # A factor √2 a site keeps the Frobenius norm of a long unitary near 1.
    flat = [site.transpose(0, 2, 3, 1).reshape(len(site), 4, -1) / 2**0.5 for site in sites]
    sites = [site * 2**0.5 for site in _as_operator(mps.without_null_directions(flat))]
    _refuse_past(MAX_BOND, sites)
    return sites


def _evolved(start: Local, gates: Sequence[Gate], conjugate: bool) -> Local:
    """G·start, or G·start·G† if `conjugate`, for the product G of the gates."""
    first, sites, allowed = start.first, list(start.sites), 16
    for gate in gates:
        at, factors = gate_mpo(gate)
        sites = [IDENTITY] * (first - at) + sites
        first = min(first, at)
        sites += [IDENTITY] * (at + len(factors) - first - len(sites))
        for q, (factor, dagger) in enumerate(
            zip(factors, adjoint(factors), strict=True), at - first
        ):
            sites[q] = multiply_sites(factor, sites[q])
            if conjugate:
                sites[q] = multiply_sites(sites[q], dagger)
        if max(map(len, sites)) > allowed:
            sites = _at_rank(sites)
            allowed = max(allowed, *map(len, sites))
    return Local(first, _at_rank(sites) if max(map(len, sites)) > 2 else sites)


def circuit_mpo(circuit: Circuit) -> tuple[complex, Local]:
    """(phase, MPO) whose product is the circuit. The phase keeps words such as Y0·Y1 real."""
    if any(len(gate.qubits) > 1 for gate in circuit.gates):
        return 1.0, _evolved(Local(circuit.gates[0].qubits[0], [IDENTITY]), circuit.gates, False)
    own: dict[int, np.ndarray] = {}
    for gate in circuit.gates:
        q = gate.qubits[0]
        own[q] = gate.unitary() @ own[q] if q in own else gate.unitary()
    phase: complex = 1.0
    first = min(own, default=0)
    sites = [IDENTITY] * (max(own, default=0) - first + 1)
    for q, matrix in own.items():
        if np.iscomplexobj(matrix) and not matrix.real.any():
            phase, matrix = phase * 1j, matrix.imag
        sites[q - first] = real_if_possible(matrix).reshape(1, 1, 2, 2)
    return phase, Local(first, sites)


def projectors(preparation: Circuit, bit: int) -> list[Local]:
    """U·|bit⟩⟨bit|_j·U† for each qubit j, on its light cone alone."""
    start = (_ZERO, _ONE)[bit].reshape(1, 1, 2, 2)
    cones = forward_cones(preparation)
    evolved = [_evolved(Local(j, [start]), cone, True) for j, cone in enumerate(cones)]
    return [Local(first, [real_if_possible(site) for site in sites]) for first, sites in evolved]
