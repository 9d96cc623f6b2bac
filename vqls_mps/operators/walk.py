"""A sparse matrix as four unitaries, by the walk construction of the paper's appendix.

The qubits are, in order: two flags, a register for the other index, and the register that A
acts on. The paper puts that one first; here it is last, so that A is the top-left block.
"""

from typing import TYPE_CHECKING, Any

import numpy as np

from ..base.errors import InputError
from ..base.limits import require_qubits
from ..circuits.circuit import Circuit
from ..circuits.gates import Gate
from ..circuits.preparation import completed
from .entries import padded, qubits_for, square_matrix
from .sums import UnitarySum

if TYPE_CHECKING:
    from scipy.sparse import csr_array

MAX_WALK_QUBITS = 4


def _step(roots: np.ndarray, sparsity: int) -> np.ndarray:
    """The unitary that takes |0, 0, j⟩ to Σ_i (roots[j, i]·|0⟩ + …·|1⟩)·|i, j⟩ / √d.

    The sum is over the row's entries, made up to d with zeros.
    """
    size = len(roots)
    step = np.zeros((2 * size, size, 2 * size, size), roots.dtype)
    for j, row in enumerate(roots):
        listed = np.zeros(size)
        listed[np.argsort(row == 0, kind="stable")[:sparsity]] = 1
        rest = listed * np.sqrt(np.maximum(1 - np.abs(row) ** 2, 0))
        step[:, j, :, j] = completed(np.concatenate([row, rest])[:, None] / np.sqrt(sparsity))
    return step.reshape(2 * size**2, -1)


def reflection(n: int) -> Gate:
    """e^{iπP}, where P projects the n + 2 ancillas of an n-qubit matrix on zero."""
    return Gate("UNITARY", *range(n + 2), matrix=np.diag([-1.0] + [1.0] * (2 ** (n + 2) - 1)))


def walk_sum(matrix: "csr_array") -> UnitarySum:
    """d·max|A|/4 · (1 − e^{iπP})·U_x†·U_y·S·(1 − e^{iπP}), multiplied out."""
    n = qubits_for(matrix.shape[0])
    require_qubits(n, MAX_WALK_QUBITS, "The matrix of the walk construction")
    entries = padded(matrix, 0.0).toarray()
    if not entries.any():
        raise InputError("A is zero.")
    largest = float(np.abs(entries).max())
    sparsity = int(max(np.count_nonzero(entries, axis).max() for axis in (0, 1)))
    # Principal roots of both A* and A would lose a negative sign; here U_y has the whole phase.
    roots = np.sqrt(np.abs(entries) / largest)
    other, system = range(2, n + 2), range(n + 2, 2 * n + 2)
    swaps = [Gate("SWAP", *pair) for pair in zip(other, system, strict=True)]
    u_x = Gate("UNITARY", 1, *other, *system, matrix=_step(roots, sparsity))
    u_y = Gate("UNITARY", 0, *system, *other, matrix=_step((np.sign(entries) * roots).T, sparsity))
    walk, turn, weight = [*swaps, u_y, u_x.inverse()], reflection(n), sparsity * largest / 4
    terms = [(1, walk), (-1, [turn, *walk]), (-1, [*walk, turn]), (1, [turn, *walk, turn])]
    return UnitarySum(2 * n + 2, [(s * weight, Circuit(2 * n + 2, gates)) for s, gates in terms])


def walk_unitaries(matrix: Any) -> UnitarySum:
    """Four unitaries on 2n + 2 qubits whose sum is |0…0⟩⟨0…0| ⊗ A, for A of up to 16 rows.

    That sum is singular outside its first block. To solve with it, see `from_matrix`.

    Their weights are ±d·max|A_ij|/4, for at most d entries in a row or column. Negative and complex
    entries keep their phase.

    Args:
        matrix: A.
    """
    return walk_sum(square_matrix(matrix))
