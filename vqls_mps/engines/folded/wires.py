"""A circuit as wires in time: 2×2 matrices along each qubit, and couplings between neighbours.

Between changes of basis, a two-qubit gate multiplies the state by D[a, z], where a and z are the
values of its left and right qubit. So a is the bond's index, and D belongs to the right qubit.

Each wire has `depth` couplings on either side, which take turns; an idle one is D = 1. On a
*rising* wire the left side has the first turn, and on a falling one the right side.
"""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from ...base import pacing
from ...base.numbers import real_if_possible
from ...circuits.circuit import Circuit
from ...circuits.gates import Gate, rotation_partner

#: The least depth that the kernels' layout takes.
MIN_DEPTH = 3
#: The numbers of two matrices that all wires have.
IDENTITY, ONES = 0, 1

_EYE, _ONES, _SIGNS = np.eye(2), np.ones((2, 2)), np.array([[1.0, -1.0], [-1.0, 1.0]])
#: Takes either value to |0⟩, so every column of a wire's first matrix is its first state.
_RESET = np.array([[1.0, 1.0], [0.0, 0.0]])
#: (before, after) with P = after·Z·before. They are free of √½, which would round.
_BASES = {
    "X": (np.array([[1.0, 1.0], [1.0, -1.0]]), np.array([[0.5, 0.5], [0.5, -0.5]])),
    "Y": (np.array([[1, -1j], [1, 1j]]), np.array([[0.5, 0.5], [0.5j, -0.5j]])),
}


class Chains(NamedTuple):
    """Matrices as products of factors cos·C + sin·S, of which the first acts first."""

    starts: np.ndarray  # [matrix + 1]: its first factor
    factors: np.ndarray  # [factor, 8]: C and S
    parameter: np.ndarray  # [factor]: the index into theta, or −1 if the factor is C
    affine: np.ndarray  # [factor, 2]: half the angle is affine[0] + affine[1]·theta
    shrink: np.ndarray  # [matrix]: what its noise multiplies the Bloch vector by


class Schedule(NamedTuple):
    """When each two-qubit gate has its turn."""

    depth: int
    rising: list[bool]
    slots: list[int]


class Wires(NamedTuple):
    """The numbers of each wire's matrices in `chains`."""

    chains: Chains
    rising: list[bool]
    segments: np.ndarray  # [qubit, 2·depth + 1]: before, between and after its couplings
    couplings: np.ndarray  # [qubit, depth]: those with its left neighbour


def _axes(gate: Gate) -> str | None:
    """For each qubit of a two-qubit gate, the Pauli matrix in whose basis the gate is diagonal."""
    if gate.is_rotation:
        return gate.name[1:]
    if gate.name in ("CZ", "CNOT"):
        return "ZZ" if gate.name == "CZ" else "ZX"
    matrix = gate.unitary()
    return "ZZ" if np.array_equal(matrix, np.diag(matrix.diagonal())) else None


def _takes(gate: Gate) -> bool:
    if gate.name == "EVOLVE" and gate.parameter is not None:
        return False
    if len(gate.qubits) == 2 and abs(gate.qubits[0] - gate.qubits[1]) == 1:
        return _axes(gate) is not None
    return len(gate.qubits) == 1


def folds(circuit: Circuit) -> bool:
    """Whether each gate is on one qubit, or is a CNOT, rotation or diagonal gate of neighbours."""
    return all(map(_takes, circuit.gates))


def is_real(circuit: Circuit) -> bool:
    """Whether its wires are. A real rotation of two qubits is diagonal only in a complex basis."""
    return circuit.is_real and not any(g.is_rotation and len(g.qubits) > 1 for g in circuit.gates)


def _scheduled(lefts: Sequence[int], rising: list[bool]) -> Schedule:
    """Each gate, given by its left qubit, in the first slot that both its wires have free."""
    free, slots = [0] * len(rising), []
    for q in pacing.steps(lefts):
        here, there = int(rising[q]), 1 - rising[q + 1]  # slot k is turn 2k plus this
        slot = (max(free[q] - here, free[q + 1] - there) + 1) // 2
        free[q], free[q + 1] = 2 * slot + here + 1, 2 * slot + there + 1
        slots.append(slot)
    return Schedule(max(max(slots, default=0) + 1, MIN_DEPTH), rising, slots)


def schedule(circuit: Circuit) -> Schedule:
    """The shallowest of a few patterns: the two brick walls, the gates' own, the two ladders."""
    n, lefts = circuit.n, [min(gate.qubits) for gate in circuit.gates if len(gate.qubits) == 2]
    own = [False] * n
    for q in reversed(lefts):
        own[q], own[q + 1] = False, True
    walls = [[q % 2 == odd for q in range(n)] for odd in (1, 0)]
    found = (_scheduled(lefts, rising) for rising in (*walls, own, [True] * n, [False] * n))
    return min(found, key=lambda one: one.depth)


class _Chain:
    """The gates of one matrix. A constant one joins the factor beside it."""

    def __init__(self, constant: np.ndarray = _EYE) -> None:
        self.pairs, self.gates = [np.array([constant, 0 * constant])], 0
        self.turns: list[tuple[int, float, float]] = []

    def fixed(self, matrix: np.ndarray) -> None:
        self.pairs[-1] = matrix @ self.pairs[-1]

    def rotate(self, gate: Gate, pair: np.ndarray) -> None:
        if gate.parameter is None:
            self.fixed(np.cos(gate.angle / 2) * pair[0] + np.sin(gate.angle / 2) * pair[1])
            return
        self.pairs.append(pair if self.turns else pair @ self.pairs.pop()[0])
        self.turns.append((gate.parameter, gate.angle / 2, gate.scale / 2))


_PAIRS = {f"R{letter}": np.array([_EYE, rotation_partner(letter)]) for letter in "XYZ"}


def _coupling(gate: Gate) -> _Chain:
    if gate.is_rotation:
        chain = _Chain()
        chain.rotate(gate, np.array([_ONES, -1j * _SIGNS]))
        return chain
    diagonal = (gate.unitary().diagonal() if gate.name != "CNOT" else _CZ).reshape(2, 2)
    return _Chain(diagonal if gate.qubits[0] < gate.qubits[1] else diagonal.T)


_CZ = np.array([1.0, 1.0, 1.0, -1.0])


def wires(circuit: Circuit, plan: Schedule, shrink: float) -> Wires:
    """The circuit, in which noise follows each gate on each of its qubits."""
    chains = [_Chain(), _Chain(_ONES), *(_Chain(_RESET) for _ in range(circuit.n))]
    segments = np.full((circuit.n, 2 * plan.depth + 1), IDENTITY)
    couplings = np.full((circuit.n, plan.depth), ONES)
    segments[:, 0] = np.arange(2, len(chains))
    latest, slots, named = chains[2:], iter(plan.slots), {}
    for gate in pacing.steps(circuit.gates):
        if len(gate.qubits) == 1:
            chain = latest[gate.qubits[0]]
            chain.gates += 1
            if gate.is_rotation:
                chain.rotate(gate, _PAIRS[gate.name])
            else:
                chain.fixed(gate.unitary())
            continue
        slot, right = next(slots), max(gate.qubits)
        key = gate.name if gate.name in ("CZ", "CNOT") else len(chains)
        if key not in named:
            named[key] = len(chains)
            chains.append(_coupling(gate))
        couplings[right, slot] = named[key]
        for q, axis in zip(gate.qubits, _axes(gate) or "", strict=True):
            before, after = _BASES.get(axis, (None, _EYE))
            if before is not None:
                latest[q].fixed(before)
            segments[q, 2 * slot + 1 + (plan.rising[q] != (q == right))] = len(chains)
            latest[q] = _Chain(after)
            latest[q].gates = 1
            chains.append(latest[q])
    turns = np.array([turn for chain in chains for turn in chain.turns or [(-1, 0.0, 0.0)]])
    factors = np.array([pair for chain in chains for pair in chain.pairs])
    flat = Chains(
        starts=np.cumsum([0, *(len(chain.pairs) for chain in chains)]),
        factors=np.ascontiguousarray(real_if_possible(factors.reshape(-1, 8))),
        parameter=turns[:, 0].astype(np.int64),
        affine=np.ascontiguousarray(turns[:, 1:]),
        shrink=float(shrink) ** np.array([chain.gates for chain in chains]),
    )
    return Wires(flat, plan.rising, segments, couplings)
