"""A proof that A is positive definite.

No eigenvalue of a Hermitian A lies between −σ and σ, so it is enough to show that none is below
−σ/2. That margin absorbs the rounding, and lets a diagonal that only ties with its row decide.
"""

import math
from typing import TYPE_CHECKING

import numpy as np

from ..base import pacing
from ..base.numbers import EPS
from ..operators.base import Operator
from ..operators.matrix import absolute_norm
from ..operators.words import Word
from .banded import banded_definite
from .blocks import block_ends
from .spectrum import DENSE_QUBITS, _written_out

if TYPE_CHECKING:
    from scipy.sparse import csr_array

#: An anti-Hermitian part below this share of A is the rounding of whatever computed A.
_SKEW = 1e-13


def _by_words(words: dict[Word, complex], operator: Operator, sigma: float) -> bool:
    skew = math.fsum(abs(c.imag) for c in words.values())
    room = words.pop((), 0.0).real + max(sigma - skew, 0.0) / 2 - 8 * EPS * operator.weight
    terms = [(word, c.real) for word, c in words.items() if c.real]
    if skew > _SKEW * operator.weight or room <= 0:
        return False
    if room > math.fsum(abs(c) for _, c in terms):
        return True
    return operator.n > DENSE_QUBITS and room + block_ends(terms)[0] > 0


def _by_entries(matrix: "csr_array", operator: Operator, sigma: float) -> bool:
    from scipy.sparse import eye_array

    skew = absolute_norm((matrix - matrix.conj().T) / 2)
    if skew > _SKEW * operator.weight:
        return False
    error = operator.entry_error + (2 * EPS * absolute_norm(matrix) if skew else 0.0)
    room = max(sigma - skew - error, 0.0) / 2 - error
    shifted = ((matrix + matrix.conj().T) / 2 + room * eye_array(matrix.shape[0])).tocsr()
    diagonal = shifted.diagonal().real
    if diagonal.min() <= 0:
        return False
    rows = abs(shifted).sum(1) * (1 + EPS * (np.diff(shifted.indptr) + 4))
    return bool((2 * diagonal > rows).all()) or banded_definite(shifted)


@pacing.task("a proof that A is positive definite")
def proved_definite(operator: Operator, sigma: float) -> bool:
    """Whether A is Hermitian, up to rounding, and its eigenvalues are proved to be positive.

    `sigma` is a lower bound on the singular values, and may be 0.
    """
    words = operator.pauli_terms()
    if words is not None and _by_words(words, operator, sigma):
        return True
    matrix = _written_out(operator)
    return matrix is not None and _by_entries(matrix, operator, sigma)
