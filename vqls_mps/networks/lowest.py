"""The state of lowest energy, by quimb's DMRG.

One of quimb's sweeps takes time and memory that grow as n², and cannot be stopped. So it is given
one window of the chain after another. The parts outside the window stand in as one site at each
end, whose physical index is their bond and whose operator is their environment.
"""

import itertools
from typing import Any

import numpy as np

from ..base import pacing
from ..base.limits import require_memory
from . import mps
from .interchange import operator_to_quimb, site_of, to_quimb
from .mps import Sites

#: The bond dimension of each sweep.
_BONDS = (4, 8, 16, 16, 24, 24)
_WINDOW = 24


def _improved(
    mpo: Sites, state: Sites, left: np.ndarray, right: np.ndarray, bond: int
) -> tuple[Sites, float]:
    """A window after one sweep, left-canonical, and the energy of the whole chain."""
    from quimb.tensor import DMRG2

    operator = [left.transpose(1, 0, 2)[None], *mpo, right.transpose(1, 0, 2)[:, None]]
    ends = (
        np.eye(len(left), dtype=left.dtype)[None],
        np.eye(len(right), dtype=left.dtype)[..., None],
    )
    # quimb puts the ket on the upper indices, and so solves for the transpose.
    transposed: Any = operator_to_quimb([site.swapaxes(2, 3) for site in operator])
    solver = DMRG2(transposed, p0=to_quimb([ends[0], *state, ends[1]]))
    energy = solver.sweep_right(max_bond=bond, cutoff=1e-8).real
    found = solver.state
    first, *sites, last = (site_of(found, q) for q in range(found.L))
    sites[0] = np.tensordot(first[0], sites[0], 1)
    sites[-1] = sites[-1] @ last[..., 0]
    return sites, energy


def lowest_state(mpo: Sites, gain: float) -> Sites:
    """Sweep from a seeded start, until a sweep lowers the energy by less than `gain`."""
    rng, n = np.random.default_rng(0), len(mpo)
    dtype = np.result_type(*{site.dtype for site in mpo})
    size = 32 * n * max(_BONDS) ** 2 * (max(map(len, mpo)) + 4)
    require_memory(size, "DMRG on this Hamiltonian", "Use fewer qubits.")
    # From a product state, updates of two sites would never entangle qubits that are further apart.
    draws = [rng.normal(size=(2 if q == n - 1 else 4, 2 if q else 1)) for q in range(n)]
    state = [np.linalg.qr(draw)[0].T.reshape(draw.shape[1], 2, -1).astype(dtype) for draw in draws]
    energy = np.inf
    for bond in _BONDS:
        state, before = mps.right_canonical(state), energy
        left = np.ones((1, 1, 1), dtype)
        rights = [left]
        for site, operator in zip(mps.mirrored(state), reversed(mpo), strict=True):
            rights.append(mps.sandwiched(rights[-1], site, operator.swapaxes(0, 1)))
        cuts = [*range(0, n - 1, _WINDOW), n - 1]
        for start, last in pacing.steps(list(itertools.pairwise(cuts))):
            window = slice(start, last + 1)
            right = rights[n - 1 - last]
            state[window], energy = _improved(mpo[window], state[window], left, right, bond)
            for q in range(start, last):
                left = mps.sandwiched(left, state[q], mpo[q])
        if before - energy < gain:
            break
    return state
