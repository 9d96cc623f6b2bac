"""Linear dependence among the columns of a matrix, found without destroying its zeros.

An SVD would compress an MPO as far, but into dense tensors. Keeping a subset of the channels
leaves the tensors sparse, and the test for zero is relative to the terms that cancelled, so a
channel is never dropped merely because it is small.
"""

import numpy as np

from ..base.jit import kernel

CANCELLATION = 64 * float(np.finfo(float).eps)


@kernel(allocates=True)
def eliminate(rest: np.ndarray, limit: int, wholes: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """(kept, T) with M = T @ M[kept], for the matrix M in `rest`, which is overwritten.

    Gaussian elimination on rows. The pivot is the sparsest of the rows that are nearly as
    independent as any, which keeps T small and sparse. It stops after `limit` rows.

    If `wholes` is not empty, each row is a part of something of that size, whose rounding it
    carries. It is then judged by that size: as a pivot, and as to whether anything is left of it.
    """
    rows, columns = rest.shape
    most = min(rows, columns, limit)
    size = np.empty((rows, columns))
    first = np.zeros(rows)
    count = np.zeros(rows, np.int64)
    for i in range(rows):
        for j in range(columns):
            size[i, j] = abs(rest[i, j])
            first[i] = max(first[i], size[i, j])
            count[i] += size[i, j] > 0
    left = np.empty(rows)  # what remains of each row, relative to its first size
    for i in range(rows):
        left[i] = 1.0 if count[i] else 0.0
        if len(wholes) and count[i]:
            left[i], first[i] = first[i] / wholes[i], wholes[i]
    kept = np.zeros(most, np.int64)
    factors = np.zeros((rows, most), rest.dtype)
    rank = 0
    while rank < most:
        best, pivot = 0.0, -1
        for i in range(rows):
            best = max(best, left[i])
        if best <= (CANCELLATION if len(wholes) else 0):
            break
        for i in range(rows):
            if left[i] >= 0.2 * best and (pivot < 0 or count[i] < count[pivot]):
                pivot = i
        at = 0
        for j in range(columns):
            if abs(rest[pivot, j]) > abs(rest[pivot, at]):
                at = j
        kept[rank], left[pivot], factors[pivot, rank] = pivot, 0.0, 1.0
        for i in range(rows):
            if left[i] == 0 or rest[i, at] == 0:
                continue
            factor = factors[i, rank] = rest[i, at] / rest[pivot, at]
            top = 0.0
            for j in range(columns):
                if rest[pivot, j] != 0:
                    term = factor * rest[pivot, j]
                    size[i, j] = max(size[i, j], abs(term))
                    rest[i, j] -= term
                    if abs(rest[i, j]) <= CANCELLATION * size[i, j]:
                        rest[i, j] = 0
                if rest[i, j] != 0:
                    top = max(top, abs(rest[i, j]))
            left[i] = top / first[i]
        rank += 1
    # The factors refer to reduced rows; back-substitution refers them to the original ones.
    result = np.zeros((rows, rank), rest.dtype)
    for i in range(rows):
        for k in range(rank - 1, -1, -1):
            value = factors[i, k]
            top = abs(value)
            for later in range(k + 1, rank):
                if result[i, later] != 0:
                    term = result[i, later] * factors[kept[later], k]
                    value -= term
                    top = max(top, abs(term))
            if abs(value) > CANCELLATION * top:
                result[i, k] = value
    return kept[:rank], result
