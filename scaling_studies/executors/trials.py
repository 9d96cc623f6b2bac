"""What can be known before a sweep starts: whether its runs can be built, and what they cost."""

import contextlib
import dataclasses
import logging
import math
import time
from collections.abc import Iterator, Sequence
from typing import Any, NamedTuple

import vqls_mps as vq

from ..studies.identity import Run
from ..studies.labels import describe, varying
from ..studies.study import Study
from . import runner

TRIALS = 10
TRIAL_SECONDS = 1.0
ASSUMED_ITERATIONS = 10_000  # of a run that has no budget and outlasts its trial
_REPEATS = ("seed", "instance")


def _one_of_each_point(runs: Sequence[Run]) -> list[Run]:
    return list({run.point.id: run for run in runs}.values())


def _workspace(settings: "vq.Settings") -> int:
    problem = settings.build_problem()
    ansatz = settings.build_ansatz(problem)
    if "ansatz" not in settings.families() and settings.layers is None:
        own = dataclasses.replace(settings, ansatz=problem.default_ansatz).families()["ansatz"]
        if not own.builtin:  # it would neither reach the workers nor enter the hash
            raise vq.InputError(f'The problem defaults to {own}. Add ansatz = "{own.name}".')
    if ansatz is None:
        return 0
    engine = settings.build_engine()
    options: dict[str, Any] = {"gradient": settings.gradient, "max_bond": settings.max_bond}
    return int(vq.Cost(problem, ansatz, settings.cost, engine=engine, **options).memory)


@contextlib.contextmanager
def _file_warnings(*, once: bool) -> Iterator[None]:
    """A file is read for each point. Give each of its warnings once, or not at all."""
    said: set[str] = set()

    def is_due(record: logging.LogRecord) -> bool:
        new = record.getMessage() not in said
        said.add(record.getMessage())
        return once and new

    runner.FILE_LOG.addFilter(is_due)
    try:
        yield
    finally:
        runner.FILE_LOG.removeFilter(is_due)


@_file_warnings(once=True)
def check_buildable(study: Study, runs: Sequence[Run]) -> None:
    """Build the problem and ansatz for each value of each axis, at each n, or say why not.

    Rarer combinations that cannot be built are recorded as failed runs.
    """
    candidates = _one_of_each_point(runs)
    seen: set[tuple[Any, ...]] = set()
    for run in candidates:
        values = run.point.settings
        pairs: set[tuple[Any, ...]] = {
            (values.get("n"), *item) for item in values.items() if item[0] not in _REPEATS
        }
        # Whether a file's reading is in doubt can depend on the b that it goes with.
        pairs.add(tuple(map(run.point.inputs.get, ("problem", "rhs"))))
        if pairs <= seen:
            continue
        seen |= pairs
        try:
            _workspace(study._settings(run))
        except vq.InputError as error:
            where = describe(values, varying([point.settings for point in study._points]))
            raise type(error)(f"At {where}: {error}" if where else str(error)) from None


class Trial(NamedTuple):
    seconds: dict[str, tuple[float, float]]
    """The least and the most that a run is expected to take, by the id of its point."""
    memory: int


@_file_warnings(once=False)
def trial(study: Study, runs: Sequence[Run]) -> Trial:
    """Try a few points that differ most. Each other point is scaled from the nearest, by n."""
    import psutil
    import scipy.linalg  # noqa: F401 (loads the BLAS libraries that are to be limited)
    import threadpoolctl

    candidates = _one_of_each_point(runs)
    candidates.sort(key=lambda run: -run.point.settings.get("n", 0))
    distances = [math.inf] * len(candidates)
    seconds: dict[str, tuple[float, float]] = {}
    workspace = resident = 0
    with threadpoolctl.threadpool_limits(1):
        for count in range(TRIALS):
            if not any(distances):
                break
            tried = candidates[distances.index(max(distances))]
            settings = study._settings(tried)
            workspace = max(workspace, _workspace(settings))
            if count == 0:  # imports and compilation are paid once a worker, not once a run
                _warm_up(tried, settings)
            low, high = _time(tried, settings)
            resident = max(resident, psutil.Process().memory_info().rss)
            for k, run in enumerate(candidates):
                if (distance := _distance(run, tried)) < distances[k]:
                    scale = run.point.settings.get("n", 1) / tried.point.settings.get("n", 1)
                    distances[k], seconds[run.point.id] = distance, (scale * low, scale * high)
    return Trial(seconds, resident + workspace)


def _distance(one: Run, other: Run) -> float:
    total = 0.0
    for key in (one.point.settings | other.point.settings).keys() - _REPEATS:
        a, b = one.point.settings.get(key), other.point.settings.get(key)
        if a != b:
            sized = all(isinstance(value, int | float) and value > 0 for value in (a, b))
            weight = 0.25 if key == "kappa" else 1
            total += weight * abs(math.log(a / b)) if a and b and sized else 10
    return total


def _warm_up(run: Run, settings: "vq.Settings") -> None:
    if run.point.trained:
        settings.solve(callback=lambda _: True)
    else:
        runner.untrained(run, settings)


def _time(run: Run, settings: "vq.Settings") -> tuple[float, float]:
    start = time.perf_counter()
    if not run.point.trained:  # the first start pays for a set-up that later ones may share
        runner.untrained(run, settings)
        middle = time.perf_counter()
        runner.untrained(run, settings)
        return time.perf_counter() - middle, max(middle - start, time.perf_counter() - middle)
    settings.build_problem()
    setup = time.perf_counter() - start
    solution = settings.solve(callback=lambda progress: progress.seconds > TRIAL_SECONDS)
    start = time.perf_counter()
    runner.measured(run, solution.problem, solution.true_error)
    setup += time.perf_counter() - start
    low = setup + solution.seconds
    if solution.status != "interrupted":
        return low, low
    budgets = [
        (settings.max_iterations, solution.iterations),
        (settings.max_evaluations, solution.evaluations),
        (settings.max_seconds, solution.seconds),
    ]
    lengths = [limit / max(1, spent) for limit, spent in budgets if limit is not None]
    longest = min(lengths, default=ASSUMED_ITERATIONS / max(1, solution.iterations))
    return low, max(low, setup + longest * solution.seconds)
