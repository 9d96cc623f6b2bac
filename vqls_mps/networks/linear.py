"""A classical solver for M·x = y with M positive definite, by two-site DMRG."""

import contextlib
import math
from dataclasses import dataclass

import numpy as np

from ..base import pacing
from ..base.limits import require_memory
from . import mps
from .mps import Sites

_LOCAL_STEPS = 400
#: The most unknowns of two sites that are found by a factorisation, if that is the less work.
_MAX_DIRECT = 1600
#: What a step of conjugate gradients costs in Python, in multiplications.
_STEP_OVERHEAD = 4e5
#: The bond that a residual adds to a state, and the largest that it is formed with.
_ADDED_BOND, _MAX_RESIDUAL_BOND = 4, 512


@dataclass(frozen=True)
class Dmrg:
    """Each split drops a share `tolerance` of the norm at most, unless `max_bond` forces more."""

    matrix: Sites
    side: Sites
    #: About the condition number of M.
    kappa: float
    tolerance: float
    max_bond: int

    def _local_solution(
        self,
        left: np.ndarray,
        pair: np.ndarray,
        right: np.ndarray,
        side: np.ndarray,
        guess: np.ndarray,
    ) -> np.ndarray:
        """The best tensor of two sites. Environments are indexed (bra, operator, ket)."""
        from scipy.sparse.linalg import LinearOperator, cg

        size = side.size
        steps = min(math.sqrt(self.kappa) * math.log(2 / self.tolerance) / 2, _LOCAL_STEPS)
        if size <= _MAX_DIRECT and size**3 / 3 + 50 * size**2 <= steps * _STEP_OVERHEAD:
            half = np.tensordot(left, pair.reshape(4, -1, left.shape[1], 4), (1, 2))
            dense = np.tensordot(half, right, (3, 1)).transpose(0, 2, 4, 1, 3, 5)
            with contextlib.suppress(np.linalg.LinAlgError):  # rounding can make it singular
                return np.linalg.solve(dense.reshape(size, size), side.ravel())

        def times(vector: np.ndarray) -> np.ndarray:
            pacing.beat()
            tensor = left.reshape(-1, len(left)) @ vector.reshape(len(left), -1)
            tensor = pair @ tensor.reshape(len(left), -1, len(right))
            return (tensor.reshape(-1, right[0].size) @ right.reshape(len(right), -1).T).ravel()

        matrix = LinearOperator((size, size), times, dtype=guess.dtype)
        return cg(matrix, side.ravel(), guess.ravel(), rtol=self.tolerance, maxiter=_LOCAL_STEPS)[0]

    def enriched(self, x: Sites) -> Sites:
        """`x` with the leading part of its residual in the bases of its bonds.

        Two sites at a time never find what differs from `x` on many qubits at once, such as the
        neighbour 011…1 of a source at 100…0.
        """
        if (
            max(len(w) * len(site) for w, site in zip(self.matrix, x, strict=True))
            > _MAX_RESIDUAL_BOND
        ):
            return x
        residual = mps.add(self.side, mps.apply(self.matrix, x), -1.0)
        *body, last = mps.truncated(residual, self.tolerance, _ADDED_BOND)
        # With no weight in its last site, it leaves the state as it is and widens the left bases.
        return mps.add(x, [*body, 0 * last])

    def swept(self, start: Sites) -> Sites:
        """A better solution, after one pass along the chain and back."""
        matrix, side = self.matrix, self.side
        n, dtype = len(matrix), np.result_type(*{site.dtype for site in matrix + side})
        x = [site.astype(dtype) for site in mps.left_canonical(start)]
        envs, overlaps = [np.ones((1, 1, 1))] * (n + 1), [np.ones((1, 1))] * (n + 1)
        for q in pacing.steps(range(n - 1)):
            envs[q + 1] = mps.sandwiched(envs[q], x[q], matrix[q])
            overlaps[q + 1] = mps.transfer(overlaps[q], x[q], side[q])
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
                block = self._local_solution(
                    envs[q],
                    pair.reshape(4 * matrix[q + 1].shape[1], -1),
                    envs[q + 2],
                    wanted @ overlaps[q + 2].T,
                    np.tensordot(x[q], x[q + 1], 1),
                )
                u, s, v = np.linalg.svd(block.reshape(2 * len(x[q]), -1), full_matrices=False)
                rank = min(mps.kept_rank(s, self.tolerance), self.max_bond)
                x[q] = u[:, :rank].reshape(-1, 2, rank)
                x[q + 1] = (s[:rank, None] * v[:rank]).reshape(rank, 2, -1)
                envs[q + 1] = mps.sandwiched(envs[q], x[q], matrix[q])
                overlaps[q + 1] = mps.transfer(overlaps[q], x[q], side[q])
                held += envs[q + 1].nbytes + x[q].nbytes
        return x
