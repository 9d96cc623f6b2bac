"""A solve that turns to equilibration by itself, where the system as it was given stalls."""

import dataclasses
import logging
from collections.abc import Callable
from pathlib import Path
from typing import Any

from ..base.errors import InputError
from ..io.readers.circuits import is_circuit_file
from ..problems.equilibration import equilibrated_kappa
from ..problems.problem import Problem
from ..training.advice import beyond_training, suggestions
from ..training.messages import rounded_up
from ..training.solution import Solution
from .settings import Settings

#: What a run counts. The budget of each is called max_ and that name.
_COUNTS = ("iterations", "evaluations", "calls", "seconds", "shots")
#: Solves that problem with those settings, and with that file as its checkpoint.
Run = Callable[[Settings, Problem, Path | None], Solution]


def can_equilibrate(settings: Settings) -> bool:
    """Whether the problem takes that option, and b is given by its entries."""
    return "equilibrate" in settings.families()["problem"].options and not is_circuit_file(
        settings.rhs
    )


def _is_free(settings: Settings) -> bool:
    """Whether the user has left the choice open, and the files can be read once more."""
    return (
        can_equilibrate(settings)
        and getattr(settings, "equilibrate", None) is None
        and settings.sigma is None
        and all(path.is_file() for path in settings.input_files())
    )


def _as_the_start(settings: Settings) -> Settings:
    """The angles of an equilibrated solution of this file serve only the same scaling."""
    start = settings._start()
    if not isinstance(start, Solution) or (scaling := start.problem.scaling) is None:
        return settings
    if start.problem.name != Path(str(settings.problem)).name:
        return settings
    same: dict[str, Any] = {"equilibrate": True, "scale_columns": not scaling.keeps_x}
    return dataclasses.replace(settings, **same)


def _spent(record: Any, earlier: Solution) -> Any:
    """The solution, history or crossing, with the counts of an earlier run added to its own."""
    names = (name for name in _COUNTS if getattr(record, name, None) is not None)
    return dataclasses.replace(
        record, **{name: getattr(record, name) + getattr(earlier, name) for name in names}
    )


def _noted(solution: Solution, note: str) -> Solution:
    solution.problem.notes += (note,)
    return solution


def _joined(first: Solution, second: Solution) -> Solution:
    """The better of the two, with the counts of both."""
    if second.epsilon_bound > first.epsilon_bound and second.status == "stalled":
        note = f"Equilibrated, it stalled too, at {rounded_up(second.epsilon_bound)}."
        return _noted(_spent(first, second), f"{note} The counts include that run.")
    crossings = tuple(_spent(crossing, first) for crossing in second.crossings)
    later = dataclasses.replace(second, history=_spent(second.history, first), crossings=crossings)
    return _noted(
        _spent(later, first),
        f"As given, the system stalled at a bound of {rounded_up(first.epsilon_bound)}, so it was "
        f"equilibrated. The counts include those {first.evaluations:,} evaluations.",
    )


def _would_stall(settings: Settings, problem: Problem) -> bool:
    """Whether it is plain beforehand, which saves a stall that can take many minutes."""
    by_training = not settings._starts_classically() and settings.stop != "true-error"
    return (
        by_training
        and beyond_training(problem, settings.epsilon)
        and equilibrated_kappa(problem) is not None
    )


def solve_or_equilibrate(settings: Settings, run: Run, checkpoint: Path | None) -> Solution:
    """Solve the system as given and, if it stalls for its scaling, once more equilibrated.

    The two runs share the budgets. The second has a checkpoint of its own, beside the first's.
    """

    def equilibrated(**changes: Any) -> Solution:
        changes["equilibrate"] = True
        again = dataclasses.replace(settings, **changes)
        beside = checkpoint and checkpoint.with_name(f"{checkpoint.name}.equilibrated")
        return run(again, again.build_problem(), beside)

    if _is_free(settings):
        settings = _as_the_start(settings)
    problem, free = settings.build_problem(), _is_free(settings)
    if free and not (checkpoint and checkpoint.exists()) and _would_stall(settings, problem):
        note = f"As given, the system would stall: κ is bounded only by {problem.kappa:.2g}."
        return _noted(equilibrated(), note)
    first = run(settings, problem, checkpoint)
    blamed = any("equilibrate" in options for options in suggestions(first.message))
    if not (free and blamed and first.status == "stalled"):
        return first
    left = {
        f"max_{name}": most - getattr(first, name)
        for name in _COUNTS
        if (most := getattr(settings, f"max_{name}", None)) is not None
    }
    logging.getLogger("vqls_mps").warning("Stalled, and A is badly scaled: equilibrating it.")
    try:
        return _joined(first, equilibrated(**left))
    except KeyboardInterrupt:
        return first
    except InputError as error:  # such as a budget that is used up: the first result still stands
        return _noted(first, f"The equilibrated run could not start: {error}")
