"""`solve`: from a problem to a certified solution."""

import contextlib
import dataclasses
import math
import os
from collections.abc import Callable, Iterable
from typing import Any

from numpy.typing import ArrayLike

from ..ansatze.base import Growth
from ..ansatze.registry import ANSATZE, layered_family
from ..base.errors import InputError, number
from ..base.options import settings_of
from ..base.registry import share
from ..circuits.circuit import Circuit
from ..circuits.foreign.conversion import adopted
from ..costs.cost import cost_kind
from ..engines.base import EngineFactory
from ..optimizers.base import Optimizer
from ..problems.problem import Problem
from .checkpoint import CheckpointStore, FileCheckpoint
from .classical import ClassicalStart
from .display import progress_display
from .earlier import continued
from .options import Means, SolveOptions
from .records import Progress
from .run import Options, Training
from .solution import Solution
from .tracker import Budget


def solve(
    problem: Problem,
    ansatz: Circuit | Growth | str | Callable[..., Circuit | Growth] | None = None,
    *,
    epsilon: float = SolveOptions.epsilon,
    seed: int | None = SolveOptions.seed,
    cost: str = SolveOptions.cost,
    engine: str | EngineFactory = SolveOptions.engine,
    gradient: str = SolveOptions.gradient,
    max_bond: int | None = None,
    optimizer: str | Optimizer = SolveOptions.optimizer,
    init: str | os.PathLike[str] | Solution | ArrayLike = SolveOptions.init,
    stop: str = SolveOptions.stop,
    max_iterations: int | None = None,
    max_evaluations: int | None = None,
    max_seconds: float | None = None,
    max_shots: int | None = None,
    patience: int | None = None,
    milestones: Iterable[float] = (),
    callback: Callable[[Progress], object] | None = None,
    progress: bool = False,
    checkpoint: str | os.PathLike[str] | CheckpointStore | None = None,
    **options: int | float | str | os.PathLike[str] | None,
) -> Solution:
    """Train the ansatz until the trace distance to the solution is proved to be ≤ `epsilon`.

    A run that ends sooner, by a budget, a stall or Ctrl-C, still returns its best state and the
    bound that it reached; `status` and `message` say which.

    The optimisers are:

    - "bfgs": self-scaling BFGS with the full inverse Hessian; "lbfgs" keeps 40 pairs.
    - "levenberg-marquardt": damped Gauss-Newton, on an exact engine.
    - "natural-gradient": steepest descent in the Fubini-Study metric, on an exact engine. Without a
      `rate` it adapts its own.
    - "line-search": the paper's, a parabola along a random direction, for three evaluations.
      "coordinate" takes one parameter at a time, and all of them in an iteration.
    - "rotosolve": each angle in turn to the exact minimum along it, for two evaluations. It refuses
      a parameter that turns several gates or an EVOLVE gate, and is approximate under a `max_bond`
      that truncates.
    - "gradient-descent", with `momentum` 0. Without a `rate`, the rate starts at 1, grows by 5%
      while the cost falls, and is halved when it rises.
    - "adam", with `rate` 0.05, `beta1` 0.9, `beta2` 0.999 and `adam_eps` 1e-8. Here and in the
      last, `rate_decay` divides the rate by 1 + k·`rate_decay` after k steps.
    - "shot-bfgs", which chooses its own shots, and "spsa".
    - Any method of `scipy.optimize.minimize`, with SciPy's own tolerances switched off.

    "auto" is "bfgs" up to 1,000 parameters and "lbfgs" beyond. It is "levenberg-marquardt" for a
    staircase with its default rounds and up to 5,000 angles, and for the growing ansatz up to 8
    qubits on the state-vector engine; "shot-bfgs" for costs from shots; and "Powell" on the autoray
    engine. The default `patience` is 500 for "bfgs", "lbfgs", "adam" and "gradient-descent", and 50
    for "rotosolve".

    `max_seconds` cuts no step of under 1.5 s, and does not count compilation. Set-up has that many
    seconds of its own; if they run out there or in the first evaluation, the result is untrained,
    with a cost of NaN and a bound of 1. The closing proof may go on for 1.5 s, or a tenth of
    `max_seconds` if that is more, and for 1.5 s after Ctrl-C. If it is cut, the bound is 1 and
    `Cost.epsilon_bound` makes the proof later. Python waits for a factorisation that is under way
    before it exits.

    Args:
        problem: The system.
        ansatz: A circuit with parameters, a growing ansatz, a name, or a function of the problem.
            A Qiskit circuit and a PennyLane tape are circuits too.
            By default the problem's own, or the one that `init` brings.
        epsilon: The trace distance to certify, between 0 and 1.
        seed: Decides the start and every other random choice.
        cost: A `kind` of `Cost`; "auto" is the problem's `default_cost`.
        engine: As for `Cost`.
        gradient: As for `Cost`.
        max_bond: As for `Cost`.
        optimizer: "auto", a name such as "bfgs", "spsa" or "Powell", or a function
            `(objective, state, rng)`.
        init: "near-b", "random", the angles themselves, or an earlier `Solution` or its file.
            "classical" solves the system classically, and compiles the answer to a circuit or fits
            the given ansatz to it. The solution says so, and its counts are no VQLS result.
        stop: "residual", "paper", "tightened", or "true-error" (against a classical solution).
        max_iterations: A budget in iterations of the optimiser.
        max_evaluations: A budget in the paper's unit, which is never exceeded.
        max_seconds: A budget in seconds of training.
        max_shots: A budget in shots, those of bounds included, which is never exceeded.
        patience: The run has stalled when this many iterations lower the cost by under 1%.
        milestones: Larger values of ε, whose first crossings go into `Solution.crossings`.
        callback: Called with a `Progress` after each iteration. A true result ends the run.
        progress: Show a bar in a notebook or on a terminal, or lines in a log.
        checkpoint: A file to save the run to every minute, and to resume it from.
        options: Those of the optimiser, and of an ansatz or an engine that is given by name.

    Examples:
        >>> import vqls_mps as vq
        >>> solution = vq.solve(vq.ising(10, kappa=20), epsilon=0.02, milestones=[0.1])
        >>> solution.status, solution.epsilon_bound <= 0.02
        ('certified', True)
        >>> [crossing.epsilon for crossing in solution.crossings]
        [0.1, 0.02]
    """
    arguments = locals()
    general = SolveOptions(**{name: arguments[name] for name in settings_of(SolveOptions)})
    epsilon, kind, start = general.epsilon, cost_kind(problem, cost), general._start()
    watched = [number("A milestone", value, 0, 1) for value in milestones]
    if min(watched, default=1) < epsilon:
        raise InputError(f"Milestones must be at least epsilon = {epsilon:g}, where the run ends.")
    if callback is not None and not callable(callback):
        raise InputError(f"The callback must be callable, not {callback!r}.")
    ansatz = adopted(ansatz, "ansatz", problem.n)
    if ansatz is None and options.get("layers") is not None:
        ansatz = layered_family(problem.is_real).name
    elif ansatz is None and not (isinstance(start, Solution) or general._starts_classically()):
        ansatz = problem.default_ansatz
    named = ANSATZE.find(ansatz) if isinstance(ansatz, str) or callable(ansatz) else None
    named, *others = share(options, [named, *general._means(options)])
    means = Means(*others)
    built: Any = named.build(problem) if named else ansatz
    first, classical = None, None
    if general._starts_classically() or (isinstance(start, Solution) and start.classical_start):
        classical = ClassicalStart(problem, general, kind, solve)
    if isinstance(start, Solution):
        built, first, start = continued(problem, built, start, general.seed)
    limits = (
        general.max_iterations,
        general.max_evaluations,
        general.max_seconds,
        general.max_shots,
    )
    values: dict[str, Any] = vars(general) | {"engine": general._engine(means, problem.n, built)}
    run = Options(
        **values,
        epsilons=tuple(sorted({epsilon, *watched}, reverse=True)),
        kind=kind,
        method=means.optimizer,
        first=first,
        start=start,
        classical=classical,
        budget=Budget(*(math.inf if limit is None else limit for limit in limits)),
        callback=callback,
        checkpoint=FileCheckpoint(checkpoint)
        if isinstance(checkpoint, str | os.PathLike)
        else checkpoint,
    )
    with (
        progress_display(epsilon, callback) if progress else contextlib.nullcontext(callback)
    ) as told:
        return Training(problem, built, dataclasses.replace(run, callback=told)).train()
