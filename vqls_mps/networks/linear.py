"""A classical solver for M·x = y with M positive definite, by two-site DMRG."""

from collections.abc import Iterator

import numpy as np

from ..base import pacing
from ..base.limits import require_memory
from . import mps
from .mps import Sites

_LOCAL_STEPS = 400


def _local_solution(
    left: np.ndarray,
    pair: np.ndarray,
    right: np.ndarray,
    side: np.ndarray,
    guess: np.ndarray,
    tolerance: float,
) -> np.ndarray:
    """Conjugate gradients on two sites. Environments are indexed (bra, operator, ket)."""
    from scipy.sparse.linalg import LinearOperator, cg

    def times(vector: np.ndarray) -> np.ndarray:
        pacing.beat()
        tensor = left.reshape(-1, len(left)) @ vector.reshape(len(left), -1)
        tensor = pair @ tensor.reshape(len(left), -1, len(right))
        return (tensor.reshape(-1, right[0].size) @ right.reshape(len(right), -1).T).ravel()

    matrix = LinearOperator((side.size,) * 2, times, dtype=guess.dtype)
    return cg(matrix, side.ravel(), guess.ravel(), rtol=tolerance, maxiter=_LOCAL_STEPS)[0]


def sweeps(matrix: Sites, side: Sites, tolerance: float, max_bond: int) -> Iterator[Sites]:
    """Ever better solutions, one for each pass along the chain and back.

    Each split drops a share `tolerance` of the norm at most, unless `max_bond` forces more.
    """
    n, dtype = len(matrix), np.result_type(*{site.dtype for site in matrix + side})
    x = [site.astype(dtype) for site in mps.left_canonical(side)]
    envs, overlaps = [np.ones((1, 1, 1))] * (n + 1), [np.ones((1, 1))] * (n + 1)
    for q in range(n - 1):
        envs[q + 1] = mps.sandwiched(envs[q], x[q], matrix[q])
        overlaps[q + 1] = mps.transfer(overlaps[q], x[q], side[q])
    while True:
        for _ in range(2):  # the way back is the way there, on the mirrored chain
            x, side = mps.mirrored(x), mps.mirrored(side)
            matrix = [site.swapaxes(0, 1) for site in reversed(matrix)]
            envs, overlaps = envs[::-1], overlaps[::-1]
            held = sum(array.nbytes for array in (*envs, *x))
            for q in pacing.steps(range(n - 1)):
                held -= envs[q + 1].nbytes + x[q].nbytes
                require_memory(3 * held, "The classical reference", "Use another stop rule.")
                pair = np.einsum("abst,bcuv->sucatv", matrix[q], matrix[q + 1])
                wanted = mps.absorb(mps.absorb(overlaps[q], side[q]), side[q + 1])
                block = _local_solution(
                    envs[q],
                    pair.reshape(4 * matrix[q + 1].shape[1], -1),
                    envs[q + 2],
                    wanted @ overlaps[q + 2].T,
                    np.tensordot(x[q], x[q + 1], 1),
                    tolerance,
                )
                u, s, v = np.linalg.svd(block.reshape(2 * len(x[q]), -1), full_matrices=False)
                tails = np.sqrt(np.cumsum(s[::-1] ** 2))
                rank = min(max(1, int((tails > tolerance * tails[-1]).sum())), max_bond)
                x[q] = u[:, :rank].reshape(-1, 2, rank)
                x[q + 1] = (s[:rank, None] * v[:rank]).reshape(rank, 2, -1)
                envs[q + 1] = mps.sandwiched(envs[q], x[q], matrix[q])
                overlaps[q + 1] = mps.transfer(overlaps[q], x[q], side[q])
                held += envs[q + 1].nbytes + x[q].nbytes
        yield list(x)
