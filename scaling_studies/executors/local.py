"""A pool of worker processes on this machine.

The standard pools do not serve here: one killed worker breaks them, their workers outlive a
killed parent, and they need a `__main__` guard in the user's script.
"""

import contextlib
import json
import os
import queue
import subprocess
import sys
import threading
import time
from collections import Counter, deque
from dataclasses import dataclass
from typing import Any

import vqls_mps as vq

from ..studies.identity import Run
from .base import DEATHS, ONE_THREAD, Work

GRACE_SECONDS = 10.0
MAX_WORKERS = 1024
_FALSE_STARTS = 3
# Ctrl-C reaches the whole process group, and it is the driver that decides what follows.
_START = (
    "import signal; signal.signal(signal.SIGINT, signal.SIG_IGN); "
    "from scaling_studies.executors.worker import main; main()"
)


@dataclass(frozen=True)
class LocalPool:
    """Worker processes of one thread each.

    Args:
        workers: How many. By default one for each CPU that this process may use.
    """

    workers: int | None = None

    def __post_init__(self) -> None:
        if self.workers is not None and vq.integer("workers", self.workers, 1) > MAX_WORKERS:
            raise vq.TooLargeError(f"workers must be at most {MAX_WORKERS}, not {self.workers}.")

    def _execute(self, work: Work) -> None:
        # A worker may die of the memory that the others take, or of what an earlier run left
        # behind. So a run is blamed only when it also kills a fresh worker that has no other.
        for run in _Pool(work, work.runs, self.workers or vq.available_cpus(), DEATHS - 1).run():
            if _Pool(work, [run], 1, 1).run():
                work.record_killed(run)


class _Worker:
    """The driver's end of a worker: runs go down its stdin, and events come up its stdout."""

    def __init__(self, work: Work, events: "queue.SimpleQueue[tuple[_Worker, str, Any]]") -> None:
        arguments = [str(work.store.output), repr(work.checkpoint_seconds)]
        self.process = subprocess.Popen(
            [sys.executable, "-P", "-c", _START, *arguments],
            stdin=subprocess.PIPE,
            stdout=subprocess.PIPE,
            env=os.environ | ONE_THREAD | {"PYTHONPATH": os.pathsep.join(map(str, sys.path))},
        )
        self.started = False
        self.left = False  # of its own accord, which the exit code cannot tell: a run may exit(0)
        self.running: Run | None = None
        self.unstored: dict[str, Run] = {}
        threading.Thread(target=self._listen, args=(events,), daemon=True).start()

    def _listen(self, events: "queue.SimpleQueue[tuple[_Worker, str, Any]]") -> None:
        assert self.process.stdout is not None
        with self.process.stdout as lines:
            for line in lines:
                with contextlib.suppress(ValueError, TypeError):  # a start-up script may print
                    kind, value = json.loads(line)
                    events.put((self, kind, value))
        events.put((self, "exit", None))

    def give(self, run: Run) -> None:
        assert self.process.stdin is not None
        self.running = self.unstored[run.id] = run
        with contextlib.suppress(OSError):  # it has died, and its exit is on the way
            self.process.stdin.write(json.dumps(run.to_json()).encode() + b"\n")
            self.process.stdin.flush()

    def dismiss(self) -> None:
        assert self.process.stdin is not None
        with contextlib.suppress(OSError):
            self.process.stdin.close()


class _Pool:
    def __init__(self, work: Work, runs: list[Run], size: int, lives: int) -> None:
        self.work = work
        self.size = size
        self.lives = lives
        self.pending = deque(runs)
        self.suspects: list[Run] = []
        self.workers: list[_Worker] = []
        self.events: queue.SimpleQueue[tuple[_Worker, str, Any]] = queue.SimpleQueue()
        self.deaths: Counter[str] = Counter()
        self.false_starts = 0

    def run(self) -> list[Run]:
        """Store the runs, but for those returned: each was under way when `lives` workers died."""
        try:
            self._serve()
        finally:
            self._close()
        return self.suspects

    def _serve(self) -> None:
        while self.pending or self.workers:
            starting = sum(not worker.started for worker in self.workers)
            for _ in range(min(self.size - len(self.workers), len(self.pending) - starting)):
                self.workers.append(_Worker(self.work, self.events))
            try:
                worker, kind, value = self.events.get(timeout=0.5)  # lets signals in
            except queue.Empty:
                continue
            if kind == "idle":
                worker.started, worker.running, self.false_starts = True, None, 0
                if self.pending:
                    worker.give(self.pending.popleft())
                else:
                    worker.dismiss()
            elif kind == "stored":
                for run in value:
                    del worker.unstored[run]
                self.work.advance(len(value))
            elif kind == "leaving":
                worker.left = True
            elif kind == "error":
                raise OSError(*value)
            else:
                self._bury(worker)

    def _bury(self, worker: _Worker) -> None:
        """Take back the runs that a worker had not stored when it ended."""
        worker.dismiss()
        code = worker.process.wait()
        self.workers.remove(worker)
        self.false_starts += not worker.started
        if self.false_starts >= _FALSE_STARTS * self.size:
            raise vq.VQLSError(
                f"Worker processes end as they start (exit code {code}). See their output above."
            )
        for run in worker.unstored.values():
            self.deaths[run.id] += run is worker.running and not worker.left
            if self.deaths[run.id] < self.lives:
                self.pending.appendleft(run)
            else:
                self.suspects.append(run)
        if not worker.left:
            self.work.note(f"A worker died (exit code {code}); the sweep goes on.")

    def _close(self) -> None:
        """Let the workers save, unless they take too long or a second signal comes."""
        try:
            for worker in self.workers:
                worker.dismiss()
            deadline = time.monotonic() + GRACE_SECONDS
            for worker in self.workers:
                with contextlib.suppress(subprocess.TimeoutExpired):
                    worker.process.wait(max(0.0, deadline - time.monotonic()))
        finally:
            for worker in self.workers:
                worker.process.kill()
                worker.process.wait()
