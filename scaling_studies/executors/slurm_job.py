"""The compute node's side of a sweep on SLURM."""

import signal
from collections.abc import Sequence
from typing import Any

from ..studies.identity import Run
from .base import Work


class Job:
    """What one task of an array does, on a compute node."""

    def __init__(self, work: Work, runs: Sequence[Run], writer: str) -> None:
        self.output = str(work.store.output)
        self.checkpoint_seconds = work.checkpoint_seconds
        self.runs = list(runs)
        self.writer = writer

    def checkpoint(self) -> Any:
        """Tells submitit that the job may be requeued as it is: its state is in the store."""
        import submitit

        return submitit.helpers.DelayedSubmission(self)

    def __call__(self) -> None:
        import submitit

        # submitit ignores SIGTERM, and on the warning of the time limit it requeues at once.
        # Both must first reach the end of an iteration, where the run can be saved.
        caught: list[int] = []
        warning = getattr(signal, "SIG" + submitit.JobEnvironment.USR_SIG)
        requeue = signal.signal(warning, lambda number, _: caught.append(number))
        signal.signal(signal.SIGTERM, lambda number, _: caught.append(number))

        from ..storage.parts import read_tables
        from ..storage.store import Store
        from .runner import Recorder

        store = Store(self.output)
        earlier = read_tables(store.part_paths(writer=self.writer))
        done = set().union(*(table.finished() for table in earlier))
        recorder = Recorder(
            store, self.checkpoint_seconds, stop=lambda: bool(caught), writer=self.writer
        )
        finished = all(not caught and recorder.run(r) for r in self.runs if r.id not in done)
        recorder.flush()
        if not finished and signal.SIGTERM not in caught and callable(requeue):
            requeue(warning, None)
