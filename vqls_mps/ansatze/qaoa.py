"""The Quantum Alternating Operator Ansatz, which is made from the problem itself."""

from typing import Annotated, Literal

import numpy as np

from ..base import pacing
from ..base.limits import require_qubits
from ..base.options import Range, checked
from ..circuits.circuit import Circuit
from ..circuits.gates import Gate
from ..problems.problem import Problem
from .registry import register_ansatz

Rounds = Annotated[int, Range(1, 1000)]
Driver = Annotated[str, Literal["global", "local"]]
Mixer = Annotated[str, Literal["sum", "product"]]
MAX_QAOA_QUBITS = 10


@pacing.task("the QAOA ansatz")
@checked
def qaoa_ansatz(
    problem: Problem,
    rounds: Rounds = 1,
    *,
    driver: Driver = "global",
    mixer: Mixer = "sum",
    scale_driver: bool = False,
) -> Circuit:
    """From the uniform state, exp(−iH_D·θ[2k]) and then exp(−iH_M·θ[2k+1]) for each round k.

    Args:
        problem: The system.
        rounds: Rounds of the driver and the mixer.
        driver: H_D is H_G ("global") or H_L ("local").
        mixer: H_M is the conventional ΣX_i ("sum"), or the ∏X_i that the paper prints ("product").
        scale_driver: Multiply the driver's angles by κ.
    """
    n = problem.n
    require_qubits(n, MAX_QAOA_QUBITS, "The QAOA ansatz, whose driver is a dense matrix,")
    ones = np.bitwise_count(np.arange(2**n))
    weights = ones / n if driver == "local" else (ones > 0) * 1.0
    framed = problem.preparation.inverse().apply(problem.operator.dense())
    hamiltonian = framed.conj().T @ (weights[:, None] * framed)
    scale = 2 * (problem.kappa if scale_driver else 1.0)
    gates = [Gate("H", q) for q in range(n)]
    for k in range(rounds):
        gates.append(Gate("EVOLVE", *range(n), matrix=hamiltonian, parameter=2 * k, scale=scale))
        words = [[q] for q in range(n)] if mixer == "sum" else [list(range(n))]
        gates += [Gate("R" + "X" * len(w), *w, parameter=2 * k + 1, scale=2.0) for w in words]
    return Circuit(n, gates, name="qaoa")


@register_ansatz("qaoa", max_qubits=MAX_QAOA_QUBITS)
def _by_name(
    problem: Problem,
    layers: Rounds = 1,
    driver: Driver = "global",
    mixer: Mixer = "sum",
    driver_scale: Literal["one", "kappa"] = "one",
) -> Circuit:
    """The Quantum Alternating Operator Ansatz.

    Args:
        layers: Rounds of QAOA.
        driver: QAOA's driver, H_G or H_L.
        mixer: QAOA's mixer, ΣX or ∏X.
        driver_scale: What QAOA's driver angle is multiplied by.
    """
    scaled = driver_scale == "kappa"
    return qaoa_ansatz(problem, layers, driver=driver, mixer=mixer, scale_driver=scaled)
