"""The staircase: one block of gates after another along the chain, which is how an MPS is made."""

import itertools
import math
from collections.abc import Iterable
from typing import Annotated, NamedTuple

from ..base.errors import InputError, integer
from ..base.limits import MAX_GATES, MAX_QUBITS
from ..base.options import Range, checked
from ..circuits.circuit import Circuit
from ..circuits.gates import Gate
from ..problems.problem import Problem
from .registry import register_ansatz

Bond = Annotated[int, Range(1, 64)]
Rounds = Annotated[int, Range(1)]
NAMES = ("staircase", "complex-staircase")


class Block(NamedTuple):
    """Rotations on `width` qubits from `first` on, and then `rounds` rounds.

    A round takes the neighbouring pairs from the last to the first: CZ, and rotations on both.
    """

    first: int
    width: int
    rounds: int


def full_rounds(width: int, *, real: bool = True) -> int:
    """The fewest rounds that give a block as many angles as an isometry into it has freedoms."""
    if width == 1:
        return 0
    bond = 2 ** (width - 1)
    freedoms = bond * (3 * bond - 1) / 2 if real else 3 * bond**2 / 2  # for each kind of rotation
    return math.ceil((freedoms - width) / (2 * (width - 1)))


def staircase(n: int, blocks: Iterable[Block], *, real: bool = True) -> Circuit:
    """The circuit of these blocks. Parameters are numbered in gate order."""
    rotations, count, blocks = ("RY",) if real else ("RY", "RZ"), itertools.count(), list(blocks)
    size = sum(w * len(rotations) + r * (w - 1) * (1 + 2 * len(rotations)) for _, w, r in blocks)
    integer("The number of gates", size, 0, MAX_GATES)

    def column(qubits: Iterable[int]) -> list[Gate]:
        return [Gate(kind, q, parameter=next(count)) for q in qubits for kind in rotations]

    gates = []
    for first, width, rounds in blocks:
        gates += column(range(first, first + width))
        for q in [*reversed(range(first, first + width - 1))] * rounds:
            gates += [Gate("CZ", q, q + 1), *column((q, q + 1))]
    return Circuit(n, gates, name=NAMES[not real])


def require_power_of_two(bond: int, **_: object) -> None:
    """Refuse any other bond."""
    if bond & (bond - 1):
        low = 1 << bond.bit_length() - 1
        raise InputError(f"bond must be a power of two, such as {low} or {2 * low}, not {bond}.")


@checked
def staircase_ansatz(
    n: int, bond: Bond = 4, *, rounds: Rounds | None = None, real: bool = True
) -> Circuit:
    """Blocks on log₂(bond) + 1 neighbouring qubits, each one qubit further along than the last.

    A block's last qubit arrives in |0⟩, so the state has bond dimension `bond` however many gates
    a block has. These are rotations and nearest-neighbour CZ.

    Args:
        n: Number of qubits.
        bond: The bond dimension, a power of two.
        rounds: Rounds of CZ in a block. By default enough for any state of that bond dimension.
        real: Whether the rotations are Ry alone, or Ry and Rz.

    Examples:
        >>> import vqls_mps as vq
        >>> vq.staircase_ansatz(10, bond=4).resources().two_qubit_gates
        80
    """
    require_power_of_two(bond)
    n = integer("n", n, 1, MAX_QUBITS)
    width = min(bond.bit_length(), n)
    rounds = rounds or full_rounds(width, real=real)
    return staircase(n, (Block(q, width, rounds) for q in range(n - width + 1)), real=real)


@register_ansatz("staircase", check=require_power_of_two)
def _for_problem(problem: Problem, bond: Bond = 4, rounds: Rounds | None = None) -> Circuit:
    """Blocks of gates along the chain, real or complex as the problem is.

    Args:
        problem: The system.
        bond: The bond dimension of the staircase, a power of two.
        rounds: Rounds of CZ in each block of the staircase; by default enough for its bond.
    """
    return staircase_ansatz(problem.n, bond, rounds=rounds, real=problem.is_real)
