"""Which bit of an index qubit 0 is: the most significant here, and the least in Qiskit."""

import numpy as np

from ...base import pacing
from ...circuits.circuit import Circuit
from ...operators.base import Operator
from .expressions import Terms, file_of

#: Up to this size the two readings are solved, which takes a fraction of a second.
_SOLVED_QUBITS = 10


def mirrored_terms(terms: Terms, n: int) -> Terms:
    """The sum with qubit q on n − 1 − q, but for the circuits in its files."""
    return {
        word if file_of(word) else tuple((n - 1 - q, letter) for q, letter in reversed(word)): value
        for word, value in pacing.steps(terms.items())
    }


def _same_answer(A: Operator, b: np.ndarray | Circuit | None) -> bool:
    """Whether x also solves the mirrored system, in which a vector b stays as it is."""
    flip = np.arange(2**A.n).reshape((2,) * A.n).T.ravel()
    matrix = A.dense() / A.weight
    given = b.vector() if isinstance(b, Circuit) else np.ones(2**A.n) if b is None else b
    given = given / np.abs(given).max()
    try:
        x = np.linalg.solve(matrix, given)
    except np.linalg.LinAlgError:
        return False
    residual = matrix[np.ix_(flip, flip)] @ x - (given[flip] if isinstance(b, Circuit) else given)
    return bool(np.linalg.norm(residual) <= 1e-14 * np.linalg.norm(x))


@pacing.task("the order of the qubits")
def order_warnings(terms: Terms, A: Operator, b: np.ndarray | Circuit | None) -> list[str]:
    """What to tell a user whose SparsePauliOp was read bit-reversed, unless x is the same."""
    terms = {word: value for word, value in terms.items() if value}
    if not isinstance(b, Circuit) and mirrored_terms(terms, A.n) == terms:
        return []
    if (small := A.n <= _SOLVED_QUBITS) and _same_answer(A, b):
        return []
    return [
        f"A is the bit-reversed form of this SparsePauliOp's to_matrix(), and x "
        f"{'differs' if small else 'may differ'} from Qiskit's. Pass --qubit-order qiskit "
        '(qubit_order="qiskit") for that, or --qubit-order vqls to confirm this reading.'
    ]
