"""A sweep from start to end: find what is missing, have it run, and merge it."""

import contextlib
import math
import os
import signal
import threading
from collections.abc import Iterator

import vqls_mps as vq

from .checks import positive
from .estimates import check_buildable
from .executors.base import Executor, Work
from .executors.local import LocalPool
from .identity import Run
from .progress import Reporter
from .results import Results
from .store import Store
from .study import Study
from .table import Plan, Table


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
    """Run whatever `output` lacks of `study` (or of a study file), and return all its results.

    `executor` is a `LocalPool` (the default), `Dask` or `Slurm`. `shard=(i, N)` runs one N-th of
    the study. An output that shares no point with this study is refused unless `extend`
    is set. With `progress`, a bar or occasional lines go to stderr.
    """
    study = study if isinstance(study, Study) else Study.load(study)
    if not 0 < checkpoint_seconds < math.inf:
        raise vq.InputError(f"checkpoint_seconds must be positive, not {checkpoint_seconds}.")
    store = Store(output)
    runs, wanted = missing_runs(study, store, shard=shard, extend=extend)
    check_buildable(study, runs)
    plan = Table(
        Plan((study.text,), {point.id: study._repeats for point in study._points}),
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
    if index not in range(positive("The number of shards", count) + 1):
        raise vq.InputError(f"There is no shard {index} of {count}. Count from 1 to {count}.")
    table = Table() if store is None else store.read()
    if store is not None and store.output.exists() and not extend:
        _require_same_study(study, table, store)
    finished = table.finished()
    runs = [run for run in study._runs() if count == 1 or run.in_shard(index, count)]
    return [run for run in runs if run.id not in finished], len(runs)


def _require_same_study(study: Study, table: Table, store: Store) -> None:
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
