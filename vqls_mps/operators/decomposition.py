"""A matrix as a sum of Pauli words, by the fast Walsh-Hadamard transform."""

from typing import TYPE_CHECKING

import numpy as np

from ..base import pacing
from ..base.errors import TooLargeError
from ..base.numbers import EPS
from .sums import PauliSum

if TYPE_CHECKING:
    from scipy.sparse import csr_array

MAX_TERMS = 4**9
_BLOCK = 2**20


def _transformed(rows: np.ndarray) -> np.ndarray:
    """The mean of (−1)^popcount(k & z)·row[k] over k, for each z and each row."""
    count, size = rows.shape
    for bit in range(size.bit_length() - 1):
        zero, one = rows.reshape(count, -1, 2, 2**bit).transpose(2, 0, 1, 3)
        rows = np.stack([zero + one, zero - one], axis=2) / 2
    return rows.reshape(count, size)


def _word(x: int, z: int, n: int) -> str:
    return "".join("IZXY"[2 * (x >> bit & 1) + (z >> bit & 1)] for bit in reversed(range(n)))


@pacing.task("the Pauli terms of A")
def pauli_sum(matrix: "csr_array") -> PauliSum:
    """The Pauli terms of a 2^n × 2^n matrix, in alphabetical order of their words.

    The words that flip the bits x make up the entries A[k ^ x, k], and their coefficients are
    the transform of that band. The work is n·2^n for each band in use, and so n·4^n at most.
    """
    from scipy.sparse import csr_array

    size, entries = matrix.shape[0], matrix.tocoo()
    n = size.bit_length() - 1
    flips, band_of = np.unique(entries.row ^ entries.col, return_inverse=True)
    bands = csr_array((entries.data, (band_of, entries.col)), (len(flips), size))
    terms: list[tuple[complex, str]] = []
    step = max(1, _BLOCK // size)
    for start in pacing.steps(range(0, len(flips), step)):
        block = bands[start : start + step].toarray()
        noise = n * EPS * np.abs(block).mean(1, keepdims=True)
        found = _transformed(block)
        band, signs = np.nonzero(np.abs(found) > noise)
        if len(terms) + len(band) > MAX_TERMS:
            raise TooLargeError(f"This matrix has more Pauli terms than the limit, {MAX_TERMS:,}.")
        columns = flips[start + band].tolist(), signs.tolist(), found[band, signs].tolist()
        for x, z, value in zip(*columns, strict=True):
            terms.append((value * (1, -1j, -1, 1j)[(x & z).bit_count() % 4], _word(x, z, n)))
    return PauliSum(n, sorted(terms, key=lambda term: term[1]) or [(0.0, "I")])
