"""Says in words how a solve ended, and what to try."""

import math

from ..ansatze.base import Growth
from ..circuits.circuit import Circuit
from ..engines.base import Engine
from ..problems.problem import Problem
from .advice import Stall, beyond_proof, remedy, scaling_advice
from .tracker import Stop

#: Up to this size, a look at the scaling of A does not outlast a budget.
_QUICK_QUBITS = 9


def rounded_up(bound: float) -> str:
    """Three digits that still make an upper bound."""
    if float(text := f"{bound:.3g}") >= bound:
        return text
    return f"{float(text) + 10.0 ** (math.floor(math.log10(bound)) - 2):.3g}"


def _claim(problem: Problem, bound: float, confidence: float) -> str:
    if not problem.sigma:
        return "No lower bound on the smallest singular value of A is known; give one as sigma."
    if bound >= 1:
        return "The residual is too large to bound the error."
    if confidence == 1:
        return f"The error is at most {rounded_up(bound)} (σ: {problem.sigma_source})."
    if confidence > 0:
        return (
            f"The error is at most {rounded_up(bound)} with {100 * confidence:g}% confidence: "
            "a bound from shots, not a proof."
        )
    if not problem.spectrum.proven:
        return f"The error is about {bound:.3g} or less, but σ is an estimate; give a proven sigma."
    return f"The error is estimated at {bound:.3g} or less, which is not proved."


def describe(
    end: Stop,
    problem: Problem,
    ansatz: Circuit,
    *,
    epsilon: float,
    bound: float,
    confidence: float,
    at_floor: bool,
    stop: str,
    classical_start: bool = False,
    engine: Engine | None = None,
    growth: Growth | None = None,
) -> str:
    """The message of a solution."""
    claim = _claim(problem, bound, confidence)
    if end.status == "certified":
        return f"Certified. {claim}"
    if end.status == "reached" and stop == "true-error":
        return f"The true error is at most {epsilon:g}, which only a simulator can know. {claim}"
    if end.status == "reached":
        return f"The stop rule was met, without a certificate. {claim}"
    if end.status == "interrupted":
        return f"Interrupted; this is the best state so far. {claim}"
    opening = f"Not certified at ε = {epsilon:g}: "
    if stop == "true-error":
        opening = f"The true error did not reach {epsilon:g}: "
    elif bound <= epsilon and confidence == 1:
        opening = f"The stop rule did not grant ε = {epsilon:g}, though the residual does: "
    if end.status == "budget":
        scaling = scaling_advice(problem) if problem.n <= _QUICK_QUBITS else ""
        advice = f"Raise {end.reason} to go on. {scaling or beyond_proof(problem, ansatz)}"
        return f"{opening}{end.reason} is used up. {claim} {advice}".strip()
    stall = Stall(
        problem,
        ansatz,
        epsilon,
        bound,
        at_floor,
        classical_start,
        curvature=engine is None or engine.gives_curvature,
        outgrown=growth is not None and growth.prefers_least_squares(ansatz),
        max_bond=engine.max_bond if engine else None,
        energy=engine is not None and engine.energy,
    )
    advice = end.remedy or (remedy(stall) if problem.sigma else "")
    return f"{opening}the cost stopped falling. {claim} {advice}".strip()


def untrained(task: str | None) -> str:
    """The message of a run whose seconds were used up before it had a first cost."""
    during = f" while working on {task}" if task else ""
    return (
        f"Not trained: max_seconds was used up{during}, before the first cost. "
        "Raise max_seconds, or use fewer layers."
    )


def unproved(end: Stop) -> str:
    """The message of a run whose closing proof was cut short."""
    cause = "Interrupted" if end.status == "interrupted" else "max_seconds is used up"
    return (
        f"{cause}; this is the best state so far, and its proof was cut short. "
        "Cost(problem, ansatz).epsilon_bound(parameters) makes the proof."
    )
