"""A sweep from start to end: find what is missing, have it run, and merge it."""

import contextlib
import math
import os
import signal
import threading
from collections.abc import Iterator
from dataclasses import dataclass

import vqls_mps as vq

from ..storage.results import Results
from ..storage.store import Store
from ..storage.table import Roster, RunTable
from ..studies.identity import Run
from ..studies.study import Study
from .base import Executor, Work
from .local import LocalPool
from .progress import Reporter
from .trials import check_buildable, trial


def sweep(
    study: Study | str | os.PathLike[str],
    output: str | os.PathLike[str],
    *,
    executor: Executor | None = None,
    shard: tuple[int, int] | None = None,
    extend: bool = False,
    checkpoint_seconds: float = 60.0,
    progress: bool = False,
) -> Results:
    """Run whatever the output lacks of a study, and return all its results.

    Each finished run is synced to a file of its own, or with others if it took under half a second.
    The results file is only ever replaced whole, and no lock is taken.

    - Ctrl-C or SIGTERM: Local workers save their runs and end. A second signal ends them at once.
    - The command is killed: Its workers notice, save and end within ten seconds. On Dask, work
      since the last checkpoint is redone.
    - A worker is killed: Its run goes on elsewhere from its checkpoint. After two deaths in the
      local pool it runs last, alone on a fresh worker, and is recorded as failed if that dies too.
      For Dask, see `Dask`.
    - A run raises: It is recorded as failed, counts as not reached, and is retried by the next
      sweep. The others go on.
    - A part is damaged: It is set aside, and its runs are computed again.
    - The disk is full: The sweep stops with exit code 2. What was stored stays intact.
    - Two sweeps share an output: Both may compute a run, and it counts once. Use shards to share
      the work.
    - The output is some other file: It is refused and left untouched.

    Args:
        study: A `Study`, or its file.
        output: The results file.
        executor: A `LocalPool` (the default), `Dask` or `Slurm`.
        shard: (i, N) takes one N-th of the study.
        extend: Accept an output that shares no point with the study.
        checkpoint_seconds: The time from one saving of a long run to the next.
        progress: Draw a bar in a notebook or on a terminal, or write occasional lines to any other
            stderr.

    Examples:
        >>> import scaling_studies as ss
        >>> study = ss.Study(n=4, kappa=[5, 10, 20], epsilon=0.3, runs=2)
        >>> results = ss.sweep(study, "results.h5", executor=ss.LocalPool(1))
        >>> ss.fit(ss.summarize(results), "kappa", "power").points
        3
    """
    study = study if isinstance(study, Study) else Study.load(study)
    if not 0 < checkpoint_seconds < math.inf:
        raise vq.InputError(f"checkpoint_seconds must be positive, not {checkpoint_seconds}.")
    store = Store(output)
    runs, wanted = missing_runs(study, store, shard=shard, extend=extend)
    check_buildable(study, runs)
    plan = RunTable(
        Roster((study.text,), {point.id: study._repeats for point in study._points}),
        {point.id: point for point in study._points},
    )
    with _sigterm_as_exit(), Reporter(wanted, wanted - len(runs), shown=progress) as reporter:
        store.prepare(study._inputs)
        table = store.consolidate(study=plan)
        for path in table.damaged:
            reporter.note(f"{path} is damaged, and is set aside. Its runs are computed again.")
        store.tidy(table)
        if runs:
            del table
            work = Work(study, runs, store, checkpoint_seconds, reporter.advance, reporter.note)
            try:
                (executor or LocalPool())._execute(work)
            except BaseException:
                # The parts are safe whether or not this merge succeeds, as on a full disk.
                with contextlib.suppress(OSError, vq.VQLSError):
                    store.consolidate(study=plan)
                reporter.note("Stopped. Finished runs are kept, and the same command resumes.")
                raise
            table = store.consolidate(study=plan)
    return Results(table, store)


def missing_runs(
    study: Study, store: Store | None, *, shard: tuple[int, int] | None, extend: bool
) -> tuple[list[Run], int]:
    """The runs of the shard that the store lacks, and the number that the shard has in all."""
    index, count = shard or (0, 1)
    if index not in range(vq.integer("The number of shards", count, 1) + 1):
        raise vq.InputError(f"There is no shard {index} of {count}. Count from 1 to {count}.")
    table = RunTable() if store is None else store.read()
    if store is not None and store.output.exists() and not extend:
        _require_same_study(study, table, store)
    finished = table.finished()
    runs = [run for run in study._runs() if count == 1 or run.in_shard(index, count)]
    return [run for run in runs if run.id not in finished], len(runs)


def _require_same_study(study: Study, table: RunTable, store: Store) -> None:
    held = list(table.points.values())
    if not held or {p.family for p in held} & {p.family for p in study._points}:
        return
    old, new = ([p.settings | p.inputs for p in points] for points in (held, study._points))
    differing = [
        key
        for key in old[0] | new[0]
        if not {point.get(key) for point in old} & {point.get(key) for point in new}
    ]
    raise vq.InputError(
        f"{store.output} holds another study, which differs in "
        f"{', '.join(differing) or 'every point'}. Name another output, or add to this one with "
        "--extend."
    )


@contextlib.contextmanager
def _sigterm_as_exit() -> Iterator[None]:
    """Let SIGTERM unwind the stack as Ctrl-C does, unless the caller handles it."""
    if (
        threading.current_thread() is not threading.main_thread()
        or signal.getsignal(signal.SIGTERM) != signal.SIG_DFL
    ):
        yield
        return

    def leave(number: int, _: object) -> None:
        raise SystemExit(128 + number)

    signal.signal(signal.SIGTERM, leave)
    try:
        yield
    finally:
        signal.signal(signal.SIGTERM, signal.SIG_DFL)


@dataclass(frozen=True)
class Forecast:
    """What `dry_run` expects of a sweep, from short trials on this machine.

    Attributes:
        runs: Those of the study.
        missing: Those that the output lacks. The figures below are for these.
        core_hours: If the runs that outlasted their trial end just after it, and if they use up
            their budget, or 10,000 iterations if they have none.
        memory: Bytes that a worker needs for the largest run.
    """

    runs: int
    missing: int
    core_hours: tuple[float, float]
    memory: int


def dry_run(
    study: Study | str | os.PathLike[str],
    output: str | os.PathLike[str] | None = None,
    *,
    shard: tuple[int, int] | None = None,
    extend: bool = False,
) -> Forecast:
    """Count the runs that `sweep` would run, and try ten for a second each. Nothing is written.

    Args:
        study: A `Study`, or its file.
        output: The results file, if there is one.
        shard: (i, N) takes one N-th of the study.
        extend: Accept an output that shares no point with the study.
    """
    study = study if isinstance(study, Study) else Study.load(study)
    store = None if output is None else Store(output)
    runs, wanted = missing_runs(study, store, shard=shard, extend=extend)
    check_buildable(study, runs)
    seconds, memory = trial(study, runs)
    low, high = (sum(seconds[run.point.id][end] for run in runs) / 3600 for end in (0, 1))
    return Forecast(wanted, len(runs), (low, high), memory)
