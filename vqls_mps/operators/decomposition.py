"""An operator as Pauli words: a matrix by a Walsh-Hadamard transform, an MPO by its paths."""

from typing import TYPE_CHECKING

import numpy as np

from ..base import pacing
from ..base.errors import TooLargeError
from ..base.numbers import EPS
from ..networks.mps import Sites
from .sums import PauliSum
from .words import Word, added, word_text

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


def _letters(site: np.ndarray) -> np.ndarray:
    """The coefficients of I, X, Y and Z in each block of an MPO tensor."""
    (a, b), (c, d) = site.transpose(2, 3, 0, 1)
    return np.stack([a + d, b + c, 1j * (b - c), a - d], axis=-1) / 2


@pacing.task("the Pauli terms of A")
def path_sum(sites: Sites) -> PauliSum | None:
    """The Pauli terms of an MPO in alphabetical order, if its paths are few enough to walk."""
    tables = [_letters(site) for site in sites]
    # For each bond and channel: the paths that follow, and their sum if they hold no letter.
    counts, plain = [np.ones(1)], [np.ones(1, complex)]
    for table in reversed(tables):
        counts.append(np.minimum(np.count_nonzero(table, axis=2) @ counts[-1], 2.0 * MAX_TERMS))
        later = (table[..., 0] != 0) @ np.isnan(plain[-1])
        lettered = later | (table[..., 1:].any(2) @ counts[-2] > 0)
        plain.append(np.where(lettered, np.nan, table[..., 0] @ np.nan_to_num(plain[-1])))
    if counts[-1][0] > MAX_TERMS:
        return None
    plain.reverse()
    found: list[tuple[Word, complex]] = []
    waiting: list[tuple[int, int, Word, complex]] = [(0, 0, (), 1.0)]
    while waiting:
        pacing.beat()
        q, channel, word, value = waiting.pop()
        if not np.isnan(rest := plain[q][channel]):
            found.append((word, value * complex(rest)))
            continue
        for right, letter in np.argwhere(block := tables[q][channel]).tolist():
            grown = (*word, (q, "IXYZ"[letter])) if letter else word
            waiting.append((q + 1, right, grown, value * complex(block[right, letter])))
    terms = sorted(added(found).items(), key=lambda term: [(-q, p) for q, p in term[0]])
    return PauliSum(len(sites), [(c, word_text(word)) for word, c in terms if c] or [(0.0, "I")])
