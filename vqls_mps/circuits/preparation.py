"""Circuits that prepare a given state."""

import cmath
import math
from typing import NamedTuple

import numpy as np

from ..base import pacing
from ..base.errors import InputError, TooLargeError
from ..base.limits import MAX_VECTOR_QUBITS
from ..base.numbers import EPS, real_if_possible
from ..networks import mps
from ..networks.mps import Sites
from ..networks.rounding import norm_with_error
from .circuit import Circuit
from .gates import Gate

MAX_STATE_BOND = 1024
#: Schmidt values below this are what rounding makes of zeros.
_NEGLIGIBLE = 64 * EPS


class Prepared(NamedTuple):
    """A state as scale·U|0…0⟩."""

    circuit: Circuit
    scale: complex
    #: A bound on the distance between U|0…0⟩ and the state divided by `scale`.
    error: float


def completed(isometry: np.ndarray) -> np.ndarray:
    """A unitary whose first columns are the given orthonormal ones."""
    unitary, triangle = np.linalg.qr(isometry, mode="complete")
    unitary[:, : isometry.shape[1]] *= np.sign(triangle.diagonal())
    return unitary


def _unit_norm(state: Sites) -> tuple[Sites, float, float]:
    """The state normalised and left-canonical, its norm, and the error that this has added."""
    sites, carry, sizes = [], np.ones((1, 1)), []
    for site in pacing.steps(state):
        q, carry = np.linalg.qr(mps.absorb(carry, site))
        if not (size := float(np.abs(carry).max())):
            raise InputError("b is zero, so x is zero and has no quantum state.")
        sites.append(q.reshape(-1, 2, q.shape[1]))
        carry = carry / size
        sizes.append(size)
    sites[-1] = sites[-1] * carry.item()
    # The error is large if b is a small difference of large parts.
    _, error = norm_with_error([site / size for site, size in zip(state, sizes, strict=True)])
    logarithm = math.fsum(map(math.log, sizes))
    if len(state) > MAX_VECTOR_QUBITS:  # only a dense x needs the norm, and this chain has none
        logarithm = min(max(logarithm, -700), 700)
    return sites, math.exp(logarithm) if logarithm < 709 else math.inf, error


def _rotations(q: int, amplitudes: np.ndarray) -> tuple[list[Gate], complex]:
    """Gates that prepare a qubit's state, and the phase that they leave out."""
    zero, one = amplitudes.tolist()
    if np.iscomplexobj(amplitudes) and abs((zero.conjugate() * one).imag) > EPS:
        first, second = cmath.phase(zero), cmath.phase(one)
        tilt = Gate("RY", q, angle=2 * math.atan2(abs(one), abs(zero)))
        return [tilt, Gate("RZ", q, angle=second - first)], cmath.exp(0.5j * (first + second))
    larger = max(zero, one, key=abs)
    phase = larger / abs(larger)
    angle = 2 * math.atan2((one / phase).real, (zero / phase).real)
    return [Gate("RY", q, angle=angle)] if angle else [], phase


@pacing.task("the circuit of b")
def prepare_state(state: Sites) -> Prepared:
    """A staircase with a gate for each site, on 1 + log₂(bond dimension) qubits.

    In right-canonical form a site is an isometry from its left bond to its own qubit and its
    right bond. Each bond is kept on the qubits that follow, until their own turn comes.
    """
    if (bond := max(map(len, state))) > MAX_STATE_BOND:
        raise TooLargeError(f"b has bond dimension {bond:,}, and the limit is {MAX_STATE_BOND:,}.")
    sites, norm, error = _unit_norm(state)
    steps: list[list[Gate]] = []
    carry = np.ones((1, 1))
    phase: complex = 1.0
    for q in pacing.steps(range(len(sites))[::-1]):
        u, s, v = np.linalg.svd((sites[q] @ carry).reshape(len(sites[q]), -1), full_matrices=False)
        rank, right = int((s > _NEGLIGIBLE).sum()), carry.shape[1]
        carry = u[:, :rank] * s[:rank]
        error += float(np.linalg.norm(s[rank:])) + 16 * EPS * len(s)
        if rank == right == 1:
            gates, turn = _rotations(q, v[0])
            steps.append(gates)
            phase *= turn
            continue
        width = 1 + (right - 1).bit_length()
        isometry = np.zeros((2, 2 ** (width - 1), rank), v.dtype)
        isometry[:, :right] = v[:rank].T.reshape(2, right, rank)
        # The left bond arrives on the leading qubits of the gate, with zeros on the others.
        inputs = np.arange(rank) << (width - (rank - 1).bit_length())
        order = np.argsort([*inputs, *np.setdiff1d(np.arange(2**width), inputs)])
        matrix = completed(isometry.reshape(-1, rank))[:, order]
        steps.append([Gate("UNITARY", *range(q, q + width), matrix=matrix)])
    circuit = Circuit(len(sites), [gate for step in reversed(steps) for gate in step], name="b")
    return Prepared(circuit, phase * carry.item() * norm, error)


@pacing.task("the circuit of b")
def prepare_vector(vector: np.ndarray) -> Prepared:
    """The same for a vector of 2^n entries. One that is real but for a phase gets real gates."""
    largest = vector[np.argmax(np.abs(vector))].item()
    unit = real_if_possible(vector / largest)
    if np.iscomplexobj(unit) and np.abs(unit.imag).max() <= 4 * EPS:
        unit = unit.real
    circuit = prepare_state(mps.from_vector(unit)).circuit
    made, wanted = circuit.vector(), vector / largest
    scale = np.vdot(made, wanted).item()
    distance = float(np.linalg.norm(wanted / scale - made))
    return Prepared(circuit, scale * largest, distance + 16 * EPS * circuit.n)
