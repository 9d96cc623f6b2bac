"""A circuit's state with its bond dimension capped, through quimb's truncated evolution."""

import math
from typing import Any, NamedTuple

import numpy as np

from ..circuits.circuit import Circuit
from . import mps
from .circuits import gate_mpo
from .interchange import to_quimb
from .mps import EPS, Sites


class Truncated(NamedTuple):
    """A normalised state, and how far the truncations have taken it from the circuit's own."""

    sites: Sites
    #: The share of the squared norm that was cut away.
    discarded_weight: float
    #: An upper bound on the distance to the circuit's state.
    distance: float


def _site_array(state: Any, q: int) -> np.ndarray:
    left = [state.bond(q - 1, q)] if q else []
    right = [state.bond(q, q + 1)] if q < state.L - 1 else []
    array = state[q].transpose(*left, state.site_ind(q), *right).data
    return array.reshape(array.shape[0] if q else 1, 2, -1)


def truncated_state(circuit: Circuit, theta: np.ndarray, max_bond: int) -> Truncated:
    """Evolve |0…0⟩ in canonical form, where each truncation is an orthogonal projection.

    The k projections of one gate, which together take away a weight w, move the state by at
    most √(k·w). Later gates are unitary, so these distances add, and normalising at most
    doubles their sum.
    """
    from quimb.tensor import MatrixProductOperator

    n = circuit.n
    state, info = to_quimb(mps.zero_state(n)), {"cur_orthog": (0, 0)}
    kept, moved = 1.0, 0.0
    for gate in circuit.gates:
        if len(gate.qubits) == 1:
            state.gate_(gate.unitary(theta), gate.qubits[0], contract=True)
            continue
        first, factors = gate_mpo(gate, theta)
        span = range(first, first + len(factors))
        arrays = [factors[0][0], *factors[1:-1], factors[-1][:, 0]]
        operator = MatrixProductOperator(arrays, shape="lrud", sites=span, L=n)
        state.gate_with_submpo_(operator, span, info=info, max_bond=max_bond, cutoff=0.0)
        centre = state[first]
        share = float(centre.norm()) ** 2
        centre.modify(data=centre.data / math.sqrt(share))
        if any(state.bond_size(q, q + 1) == max_bond for q in span[:-1]):
            lost = max(1 - share, 0.0) + 16 * EPS * max_bond * len(span)
            moved += math.sqrt(kept * lost * (len(span) - 1))
            kept *= min(share, 1.0)
    return Truncated([_site_array(state, q) for q in range(n)], 1 - kept, min(2 * moved, 2.0))
