"""The Quantum Alternating Operator Ansatz, which is made from the problem itself."""

import numpy as np

from ..base import pacing
from ..base.errors import InputError, choice, integer
from ..base.limits import require_qubits
from ..circuits.circuit import Circuit
from ..circuits.gates import Gate
from ..problems.problem import Problem

DRIVERS = ("global", "local")
MIXERS = ("sum", "product")
MAX_QAOA_QUBITS = 10


@pacing.task("the QAOA ansatz")
def qaoa_ansatz(
    problem: Problem,
    rounds: int = 1,
    *,
    driver: str = "global",
    mixer: str = "sum",
    scale_driver: bool = False,
) -> Circuit:
    """From the uniform state, exp(−iH_D·θ[2k]) and then exp(−iH_M·θ[2k+1]) for each round k.

    The driver is H_G or H_L. The mixer is the conventional ΣX_i, or the ∏X_i that the paper
    prints. With `scale_driver`, the driver's angles are multiplied by κ.
    """
    n = problem.n
    require_qubits(n, MAX_QAOA_QUBITS, "The QAOA ansatz, whose driver is a dense matrix,")
    rounds, mixer = integer("rounds", rounds, 1, 1000), choice("mixer", mixer, MIXERS)
    if not isinstance(scale_driver, bool):
        raise InputError(f"scale_driver must be True or False, not {scale_driver!r}.")
    ones = np.bitwise_count(np.arange(2**n))
    weights = ones / n if choice("driver", driver, DRIVERS) == "local" else (ones > 0) * 1.0
    framed = problem.preparation.inverse().apply(problem.operator.dense())
    hamiltonian = framed.conj().T @ (weights[:, None] * framed)
    scale = 2 * (problem.kappa if scale_driver else 1.0)
    gates = [Gate("H", q) for q in range(n)]
    for k in range(rounds):
        gates.append(Gate("EVOLVE", *range(n), matrix=hamiltonian, parameter=2 * k, scale=scale))
        words = [[q] for q in range(n)] if mixer == "sum" else [list(range(n))]
        gates += [Gate("R" + "X" * len(w), *w, parameter=2 * k + 1, scale=2.0) for w in words]
    return Circuit(n, gates, name="qaoa")
