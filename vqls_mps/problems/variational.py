"""Proven inner bounds on the eigenvalues of a Hamiltonian: the energies of two states.

quimb's DMRG finds the states. However badly it does, their energies lie inside the spectrum.
"""

from ..base import pacing
from ..base.limits import one_blas_thread
from ..networks import rounding
from ..networks.lowest import lowest_state
from ..operators.base import Operator

#: DMRG ends once a sweep gains less than this share of the weight.
_GAIN = 1e-5


@pacing.task("the ends of the spectrum by DMRG")
@one_blas_thread()
def reached_ends(operator: Operator) -> tuple[float, float]:
    """The lowest eigenvalue is at most the first number, and the highest at least the second."""
    ends, mpo = [], operator.mpo()
    for sign in (1, -1):
        state = lowest_state([sign * mpo[0], *mpo[1:]], _GAIN * operator.weight)
        energy, error = operator.expectation(rounding.normalised(state))
        ends.append(energy + sign * error)
    return ends[0], ends[1]
