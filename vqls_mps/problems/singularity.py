"""Tells a singular matrix from an ill-conditioned one, which floating point cannot.

Doubles are fractions with a power of two below, so the determinant has an exact remainder modulo
an odd prime. If that is not 0, neither is the determinant.
"""

from typing import TYPE_CHECKING

import numpy as np

from ..base import pacing

if TYPE_CHECKING:
    from scipy.sparse import csr_array

_MAX_ROWS = 512
#: Primes, each with a root of −1 that stands for i. Their squares fit into 63 bits.
_PRIMES = {2147483629: 1518275076, 2147483549: 895500278}


def _remainders(values: np.ndarray, prime: int) -> np.ndarray:
    fractions, exponents = np.frexp(values)
    distinct, at = np.unique(exponents, return_inverse=True)
    powers = np.array([pow(2, int(exponent), prime) for exponent in distinct])
    whole = np.ldexp(fractions, 53).astype(np.int64)  # one factor for all leaves the rank as it is
    return whole % prime * powers[at].reshape(values.shape) % prime


def _has_full_rank(matrix: np.ndarray, prime: int) -> bool:
    rest = _remainders(matrix.real, prime) + _remainders(matrix.imag, prime) * _PRIMES[prime]
    rest %= prime
    for _ in pacing.steps(range(len(rest))):
        if not len(rows := np.flatnonzero(rest[:, 0])):
            return False
        pivot = rest[rows[0]] * pow(int(rest[rows[0], 0]), -1, prime) % prime
        rest[rows] = (rest[rows] - np.outer(rest[rows, 0], pivot)) % prime
        rest[rows[0]] = rest[0]
        rest = rest[1:, 1:]
    return True


def is_singular(matrix: "csr_array") -> bool | None:
    """Whether the entries, taken as exact, make a singular matrix. None if it is too large.

    False is a proof. True is mistaken if both primes divide the determinant: once in 10^18.
    """
    if matrix.shape[0] > _MAX_ROWS:
        return None
    return not any(_has_full_rank(matrix.toarray(), prime) for prime in _PRIMES)
