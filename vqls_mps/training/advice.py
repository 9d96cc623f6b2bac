"""Why a run has stalled, and the options that get further.

Options to try stand in a message as keywords between backticks, and `suggestions` reads them back.
So they outlast saving, and the command line can turn each group into a command.

The causes and their remedies are:

- Shot noise: More `--shots`.
- Bad scaling: `--equilibrate`.
- Double precision: A larger `--epsilon`, or `--init classical`.
- A real ansatz for a complex system; too few angles, up to 8 qubits: `--ansatz growing`.
- Truncation: Twice the `--max-bond`.
- The plateau; κ ≥ 1,000: `--ansatz growing-staircase` up to 200 qubits on an exact engine, with
  `--cost energy` for such a κ if A is positive definite; or `--init classical`.
"""

import math
import re
from typing import NamedTuple

from ..base.numbers import EPS
from ..circuits.circuit import Circuit
from ..problems.equilibration import equilibrated_kappa
from ..problems.problem import Problem

#: From here on it is the conditioning that holds training back: the costs see κ².
_HARD_KAPPA = 1e3
#: Residuals below this share of ‖A‖ are not to be had from training in double precision.
_LEAST_RESIDUAL = 1e-11
#: Up to this size the growing ansatz soon reaches any state.
_GROWING_QUBITS = 8
#: Past this size a staircase has too many angles for the steps that take it off the plateau.
_STAIRCASE_QUBITS = 200
_CLASSICAL = '`init="classical"`, which compiles a classical solution and so is no VQLS result'


class Stall(NamedTuple):
    """What is known of a run that has stopped short of ε."""

    problem: Problem
    ansatz: Circuit
    epsilon: float
    bound: float
    #: Whether the cost is down to its own rounding error.
    at_floor: bool = False
    classical_start: bool = False
    #: Whether the engine gives the curvature of the cost, which no measurement does.
    curvature: bool = True
    #: Whether the ansatz has already grown as far as steps with that curvature can take it.
    outgrown: bool = False
    #: The bond dimension that the state was truncated to, if that has cut anything.
    max_bond: int | None = None
    #: Whether the cost was the energy.
    energy: bool = False


def suggestions(message: str) -> list[dict[str, str]]:
    """Each group of options that a message says to try, with the values as they would be typed."""
    groups = (re.findall(r'(\w+)="?([^", ]+)', text) for text in re.findall("`(.*?)`", message))
    return [dict(group) for group in groups if group]


def beyond_training(problem: Problem, epsilon: float) -> bool:
    """Whether `epsilon` takes a residual that training is not likely to reach."""
    return epsilon / problem.kappa < _LEAST_RESIDUAL


def scaling_advice(problem: Problem) -> str:
    """Nothing, unless A is a badly scaled matrix."""
    try:
        kappa = equilibrated_kappa(problem)
    except KeyboardInterrupt:  # which must not cost the result of the run
        kappa = None
    if kappa is None:
        return ""
    return (
        f"A is badly scaled: its condition number, {problem.kappa:.2g}, would count as "
        f"{kappa:.2g} after equilibration. Build the problem with `equilibrate=True`"
        + ", and without sigma" * (problem.sigma_source == "user")
        + "."
    )


def beyond_proof(problem: Problem, ansatz: Circuit) -> str:
    """Nothing, unless the allowance for rounding alone takes any bound to 1."""
    least = problem.input_error + EPS * len(ansatz.gates) * problem.operator.weight
    if not 0 < problem.sigma <= least:
        return ""
    return (
        f"At condition number {problem.kappa:.2g}, double precision can prove nothing, however "
        "good the state. Use a smaller system, or precondition A."
    )


def _larger_epsilon(stall: Stall) -> str:
    """The next power of ten that leaves the bound some room, if that is below 1."""
    enough = 10.0 ** math.ceil(math.log10(2 * max(stall.bound, stall.epsilon)))
    return f"Try `epsilon={enough:g}`, or precondition A." if enough < 1 else "Precondition A."


def _precision(stall: Stall) -> str:
    cause = f"At condition number {stall.problem.kappa:.2g}, double precision can certify little"
    if stall.energy and not stall.classical_start and stall.problem.kappa >= _HARD_KAPPA:
        return (
            f"{cause} more by training, though the state is likely far nearer than its bound, as "
            f"the true error will show. Try {_CLASSICAL}."
        )
    if stall.at_floor or stall.classical_start:
        return f"{cause} more. {_larger_epsilon(stall)}"
    return f"{cause} by training. Precondition A, or try {_CLASSICAL}."


def _reach(stall: Stall) -> str:
    """The advice where nothing is wrong with A, so that the circuit or its training is."""
    problem, ansatz = stall.problem, stall.ansatz
    if stall.classical_start and not stall.curvature:
        return "The likely cause is the floor that shots or noise put under the cost."
    if stall.classical_start:
        return (
            "The circuit does not come close enough to the classical solution. Ask for a larger "
            'epsilon; or, if you named the ansatz, let `init="classical"` compile its own.'
        )
    if stall.max_bond is not None:
        return f"Truncation has cut the state. Try `max_bond={2 * stall.max_bond}`, or none."
    freedom = (2**problem.n - 1) * (1 if problem.is_real else 2)
    if problem.n <= _GROWING_QUBITS and ansatz.num_parameters < freedom:
        return (
            f"The ansatz has {ansatz.num_parameters} angles for a state with {freedom} degrees of "
            'freedom. Try `ansatz="growing"`, which takes more layers until it reaches any state.'
        )
    options = f"Try {_CLASSICAL}."
    if stall.curvature and not stall.outgrown and problem.n <= _STAIRCASE_QUBITS:
        options = f'Try `ansatz="growing-staircase"`, or else {_CLASSICAL}.'
    if problem.kappa >= _HARD_KAPPA:
        cause = f"the condition number, {problem.kappa:.2g}, whose square the bound must overcome"
        if stall.curvature and not stall.energy and problem.positive_definite:
            energy = '`cost="energy", ansatz="growing-staircase"`'
            options = f"A is positive definite, so try {energy}, or else {_CLASSICAL}."
    elif not stall.curvature:
        cause = "a plateau, or the floor that any noise puts under the cost"
    elif stall.outgrown:
        cause = "that the solution is more entangled than this ansatz can grow to be"
    else:
        cause = "a plateau, on which training misses the weaker entanglement of the solution"
    return f"The likely cause is {cause}. {options}"


def remedy(stall: Stall) -> str:
    """The likely cause of a stall, and what to try."""
    problem = stall.problem
    if stall.ansatz.is_real and not problem.is_real and not stall.at_floor:
        return (
            "The system is complex and the ansatz is real: try the complex-layered ansatz, which "
            '`ansatz="growing"` deepens as needed.'
        )
    if scaling := scaling_advice(problem):
        return scaling
    if hopeless := beyond_proof(problem, stall.ansatz):
        return hopeless
    if stall.at_floor or beyond_training(problem, stall.epsilon):
        return _precision(stall)
    return _reach(stall)
