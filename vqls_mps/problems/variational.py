"""Proven inner bounds on the eigenvalues of a Hamiltonian: the energies of two states.

quimb's DMRG finds the states. However badly it does, their energies lie inside the spectrum.
"""

import numpy as np

from ..base import pacing
from ..base.limits import one_blas_thread
from ..networks import mps, rounding
from ..networks.interchange import operator_to_quimb, state_from_quimb, to_quimb
from ..networks.mps import Sites
from ..operators.base import Operator

#: The bond dimension of each sweep. They end once one gains less than `_GAIN` of the weight.
_BONDS = (4, 8, 16, 16, 24, 24)
_GAIN = 1e-5


def _ground_state(mpo: Sites, weight: float) -> Sites:
    from quimb.tensor import DMRG2

    rng, n = np.random.default_rng(0), len(mpo)
    dtype = np.result_type(*{site.dtype for site in mpo})
    start = [rng.normal(size=(1 + (q > 0), 2, 1 + (q < n - 1))).astype(dtype) for q in range(n)]
    start = mps.left_canonical([site / np.linalg.norm(site) * 1.4 for site in start])
    start[-1] /= np.linalg.norm(start[-1])
    solver, energy = DMRG2(operator_to_quimb(mpo), p0=to_quimb(start)), np.inf
    for bond in pacing.steps(_BONDS):
        before, energy = energy, solver.sweep_right(max_bond=bond, cutoff=1e-8).real
        if before - energy < _GAIN * weight:
            break
    return state_from_quimb(solver.state)


def _energy(operator: Operator, state: Sites) -> tuple[float, float]:
    x = rounding.normalised(state)
    image = operator.image(x)
    value, slip = rounding.overlap_with_error(x.sites, image.sites)
    return value.real, slip + image.error + x.error * operator.weight


@pacing.task("the ends of the spectrum by DMRG")
@one_blas_thread()
def reached_ends(operator: Operator) -> tuple[float, float]:
    """The lowest eigenvalue is at most the first number, and the highest at least the second."""
    ends, mpo = [], operator.mpo()
    for sign in (1, -1):
        state = _ground_state([sign * mpo[0], *mpo[1:]], operator.weight)
        # quimb puts the ket on the upper indices, and so finds the conjugate of the state.
        energy, error = _energy(operator, [site.conj() for site in state])
        ends.append(energy + sign * error)
    return ends[0], ends[1]
