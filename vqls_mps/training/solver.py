"""`solve`: from a problem to a certified solution."""

import math
import os
from collections.abc import Callable, Iterable

from numpy.typing import ArrayLike

from ..ansatze.growth import Growth
from ..ansatze.named import named_ansatz
from ..base.errors import InputError, choice, integer, number
from ..circuits.circuit import Circuit
from ..costs.cost import cost_kind
from ..engines.base import EngineFactory
from ..optimizers.select import optimizer_name
from ..problems.problem import Problem
from .checkpoint import CheckpointStore, FileCheckpoint
from .records import Progress
from .rules import STOP_RULES
from .run import Options, Training
from .solution import Solution
from .starts import INITS
from .tracker import Budget


def solve(
    problem: Problem,
    ansatz: Circuit | Growth | str | None = None,
    *,
    epsilon: float = 0.01,
    seed: int | None = 0,
    cost: str = "auto",
    engine: str | EngineFactory = "auto",
    gradient: str = "adjoint",
    max_bond: int | None = None,
    optimizer: str = "auto",
    init: str | ArrayLike = "near-b",
    stop: str = "residual",
    max_iterations: int | None = None,
    max_evaluations: int | None = None,
    max_seconds: float | None = None,
    patience: int | None = None,
    milestones: Iterable[float] = (),
    callback: Callable[[Progress], object] | None = None,
    checkpoint: str | os.PathLike[str] | CheckpointStore | None = None,
) -> Solution:
    """Train the ansatz until the trace distance to the solution is proved to be ≤ `epsilon`.

    A run that ends sooner, by a budget, a stall or Ctrl-C, still returns its best state and the
    bound that it reached; `status` and `message` say which.

    Args:
        problem: The system.
        ansatz: A circuit with parameters, a growing ansatz or a name; by default the problem's.
        epsilon: The trace distance to certify, between 0 and 1.
        seed: Decides the start and every other random choice.
        cost: A `kind` of `Cost`; "auto" is the problem's `default_cost`.
        engine: As for `Cost`.
        gradient: As for `Cost`.
        max_bond: As for `Cost`.
        optimizer: "auto", "bfgs", "lbfgs", "line-search", "coordinate", "levenberg-marquardt",
            "spsa", or a method of `scipy.optimize.minimize`.
        init: "near-b", "random", or the angles themselves.
        stop: "residual", "paper", "tightened", or "true-error" (against a classical solution).
        max_iterations: A budget in iterations of the optimiser.
        max_evaluations: A budget in the paper's unit, which is never exceeded.
        max_seconds: A budget in seconds of training.
        patience: The run has stalled when this many iterations lower the cost by under 1%.
        milestones: Larger values of ε, whose first crossings go into `Solution.crossings`.
        callback: Called with a `Progress` after each iteration. A true result ends the run.
        checkpoint: A file to save the run to every minute, and to resume it from.
    """
    epsilon = number("epsilon", epsilon, 0, 1)
    watched = [number("A milestone", value, 0, 1) for value in milestones]
    if min(watched, default=1) < epsilon:
        raise InputError(f"Milestones must be at least epsilon = {epsilon:g}, where the run ends.")
    if callback is not None and not callable(callback):
        raise InputError(f"The callback must be callable, not {callback!r}.")
    budget = Budget(
        math.inf if max_iterations is None else integer("max_iterations", max_iterations, 1),
        math.inf if max_evaluations is None else integer("max_evaluations", max_evaluations, 1),
        math.inf if max_seconds is None else number("max_seconds", max_seconds, above=0),
    )
    options = Options(
        epsilons=tuple(sorted({epsilon, *watched}, reverse=True)),
        kind=cost_kind(problem, cost),
        engine=engine,
        gradient=gradient,
        max_bond=max_bond,
        optimizer=optimizer_name(optimizer),
        init=choice("init", init, INITS) if isinstance(init, str) else init,
        stop=choice("stop rule", stop, STOP_RULES),
        seed=None if seed is None else integer("seed", seed),
        budget=budget,
        patience=None if patience is None else integer("patience", patience, 1),
        callback=callback,
        checkpoint=FileCheckpoint(checkpoint)
        if isinstance(checkpoint, str | os.PathLike)
        else checkpoint,
    )
    if ansatz is None or isinstance(ansatz, str):
        ansatz = named_ansatz(problem.default_ansatz if ansatz is None else ansatz, problem)
    return Training(problem, ansatz, options).train()
