"""Circuits as MPOs: the terms of A, and the projectors of the local cost."""

from collections.abc import Sequence

import numpy as np

from ..base import pacing
from ..base.limits import require_memory
from ..base.numbers import EPS, real_if_possible
from ..networks import mps
from ..networks.mpo import IDENTITY, MAX_BOND, REMEDY, Local, adjoint, multiply_sites
from ..networks.mps import Sites
from ..networks.rounding import PRODUCT, path_weight
from .circuit import Circuit, forward_cones
from .gates import Gate
from .networks import gate_bonds, gate_mpo, network_rounding, refuse_past

_DEPENDENT = 256 * EPS
#: The largest bond of a circuit that a proof takes as an MPO, which is then never compressed.
_PLAIN_BOND = 16


def _independent(state: Sites) -> Sites:
    """Keep those channels of each bond that the others are not combinations of.

    An SVD would weigh a channel by its Frobenius norm, and so lose a gate with a hundred controls,
    whose operator norm is 1. Kept as it is, each channel counts the same at the next site.
    """
    from scipy.linalg import qr

    sites, carry = [], np.ones((1, 1))
    for site in pacing.steps(state[:-1]):
        matrix = mps.absorb(carry, site)
        triangle, order = qr(matrix, mode="r", pivoting=True, check_finite=False)
        sizes = np.abs(triangle.diagonal())
        rank = int((sizes > _DEPENDENT * sizes[0]).sum())
        sites.append(matrix[:, order[:rank]].reshape(len(carry), -1, rank))
        carry = np.linalg.solve(triangle[:rank, :rank], triangle[:rank])  # it frees the GIL
        carry = carry[:, np.argsort(order)]
    return [*sites, mps.absorb(carry, state[-1]).reshape(len(carry), -1, 1)]


def _at_rank(sites: Sites) -> Sites:
    flat = [site.transpose(0, 2, 3, 1).reshape(len(site), 4, -1) for site in sites]
    flat = mps.mirrored(_independent(mps.mirrored(_independent(flat))))
    sites = [site.reshape(len(site), 2, 2, -1).transpose(0, 3, 1, 2) for site in flat]
    refuse_past(MAX_BOND, sites)
    return sites


def _evolved(start: Local, gates: Sequence[Gate], conjugate: bool) -> Local:
    """G·start, or G·start·G† if `conjugate`, for the product G of the gates."""
    first, sites, allowed = start.first, list(start.sites), _PLAIN_BOND
    for gate in pacing.steps(gates):
        at, factors = gate_mpo(gate)
        sites = [IDENTITY] * (first - at) + sites
        first = min(first, at)
        sites += [IDENTITY] * (at + len(factors) - first - len(sites))
        for q, (factor, dagger) in enumerate(
            zip(factors, adjoint(factors), strict=True), at - first
        ):
            size = 16 * sites[q].nbytes * (factor.size // 4) ** (1 + conjugate)
            require_memory(size, "This circuit as an MPO", REMEDY)
            sites[q] = multiply_sites(factor, sites[q])
            if conjugate:
                sites[q] = multiply_sites(sites[q], dagger)
        if max(map(len, sites)) > allowed:
            sites = _at_rank(sites)
            allowed = max(allowed, *map(len, sites))
    return Local(first, sites)


def _tidied(local: Local) -> Local:
    return Local(local.first, _at_rank(local.sites)) if max(map(len, local.sites)) > 2 else local


def _product(gates: Sequence[Gate]) -> Local:
    return _evolved(Local(gates[0].qubits[0], [IDENTITY]), gates, False)


def circuit_mpo(circuit: Circuit) -> tuple[complex, Local]:
    """(phase, MPO) whose product is the circuit. The phase keeps words such as Y0·Y1 real."""
    if any(len(gate.qubits) > 1 for gate in circuit.gates):
        return 1.0, _tidied(_product(circuit.gates))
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


def plain_mpo(circuit: Circuit) -> tuple[Local, float] | None:
    """The circuit as an MPO that nothing was dropped from, and its error in the operator norm.

    None if that MPO is large, or if it is a sum of so many paths that its error could be.
    """
    paths = 1.0
    for gate in circuit.gates:
        if len(gate.qubits) > 6:
            return None
        paths *= path_weight(gate_mpo(gate).sites)
    if paths > 256 or max(gate_bonds(circuit)) > _PLAIN_BOND:
        return None
    products = sum(max(gate.qubits) - min(gate.qubits) + 1 for gate in circuit.gates)
    return _product(circuit.gates), network_rounding(circuit) + 2 * PRODUCT * products * paths


def projector(gates: Sequence[Gate], qubit: int, bit: int) -> Local:
    """G·|bit⟩⟨bit|_qubit·G† for the product G of the gates."""
    start = Local(qubit, [np.diag(np.eye(2)[bit]).reshape(1, 1, 2, 2)])
    first, sites = _tidied(_evolved(start, gates, True))
    return Local(first, [real_if_possible(site) for site in sites])


def projectors(preparation: Circuit, bit: int) -> list[Local]:
    """U·|bit⟩⟨bit|_j·U† for each qubit j, on its light cone alone."""
    return [projector(cone, j, bit) for j, cone in enumerate(forward_cones(preparation))]
