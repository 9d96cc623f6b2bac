"""Going on from an earlier solution."""

import numpy as np

from ..ansatze.base import Growth
from ..ansatze.layered import deepened, depth_of, is_layered, same_structure
from ..ansatze.registry import ANSATZE
from ..base.errors import InputError
from ..circuits.circuit import Circuit
from ..engines.base import require_fit
from ..problems.problem import Problem
from .solution import Solution

#: What new layers are moved off zero by: little, so as to keep what the solution has reached.
_NOISE = 1e-4


def _deepens(ansatz: Circuit, old: Circuit) -> bool:
    alike = ansatz.is_real == old.is_real and is_layered(ansatz) and is_layered(old)
    return alike and depth_of(ansatz) > depth_of(old)


def continued(
    problem: Problem, ansatz: Circuit | Growth | None, earlier: Solution, seed: int | None
) -> tuple[Circuit | Growth, Circuit, np.ndarray]:
    """The ansatz, the circuit that it starts as, and the angles that give the earlier state.

    Without an ansatz the solution's own is taken, which grows on if the problem's default can.
    """
    old, theta = earlier.ansatz, earlier.parameters
    if old.n != problem.n:
        raise InputError(
            f"The solution to start from has {old.n} qubits, and this problem {problem.n}."
        )
    if ansatz is None:
        default = ANSATZE.builtins().get(problem.default_ansatz)
        usual = default and default.build(problem)
        return usual if isinstance(usual, Growth) and usual.adopts(old) else old, old, theta
    if isinstance(ansatz, Growth):
        if ansatz.adopts(old):
            return ansatz, old, theta
    else:
        require_fit(problem, ansatz)
        if same_structure(ansatz, old):
            return ansatz, ansatz, theta
        if _deepens(ansatz, old):
            return ansatz, ansatz, deepened(old, theta, ansatz, np.random.default_rng(seed), _NOISE)
    raise InputError(
        f"The solution to start from has the {old.name} ansatz with {old.num_parameters:,} "
        "parameters, whose state this ansatz cannot take over. Name no ansatz, to keep that one, "
        "or give a layered one more layers."
    )
