"""Runs on a Dask cluster whose workers need not share a disk with the driver.

A task works for one slice of time and then hands back what it has: finished runs as a part, and
the checkpoint of the run that it was in. The driver writes both, and submits the rest again.

When a worker dies, Dask blames every task that it held, whether running or waiting. The runs of
such tasks are therefore only suspects. They run last, each with a worker to itself, where a death
can be theirs alone.
"""

import json
import math
import os
import queue
import random
import time
import uuid
from collections import Counter, deque
from dataclasses import dataclass
from pathlib import Path
from typing import Any, NamedTuple

import vqls_mps as vq

from ..studies.identity import Run
from .base import DEATHS, Work
from .dask_task import Slice, work_for_a_slice

_MAX_BATCH = 200


@dataclass(frozen=True)
class Dask:
    """A running Dask cluster.

    The scheduler and the workers need the same version of this package, and no shared disk: input
    files go out with the tasks, and results and checkpoints come back to the caller, which must
    stay running. Start workers as processes of one thread, with `dask worker --nworkers N
    --nthreads 1`.

    When a worker dies, Dask blames every task that it held. The runs that it gives up on are tried
    again at the end of the sweep, each with a worker to itself, and one is recorded as failed only
    when three such workers die in a row. Leave the workers their nannies, which restart them. Tasks
    of other clients are not kept off those workers.

    Args:
        address: Its scheduler's address, its scheduler file, or a `Client`.
    """

    address: Any

    def _execute(self, work: Work) -> None:
        try:
            import distributed
        except ImportError:
            raise vq.InputError(
                f"Dask is not installed. Run: {vq.install_command('cluster')}"
            ) from None
        if isinstance(self.address, distributed.Client):
            _Driver(self.address, work).run()
            return
        address = _scheduler_address(os.fspath(self.address))
        try:
            client = distributed.Client(address, set_as_default=False)
        except (OSError, ValueError) as error:
            raise vq.VQLSError(
                f"No Dask scheduler answers at {address} ({error}). "
                "Check the address, and that the scheduler is running."
            ) from None
        with client:
            _Driver(client, work).run()


def _scheduler_address(text: str) -> str:
    # Dask would wait for ever for a scheduler file that is missing or malformed.
    if os.path.isfile(text):
        try:
            return str(json.loads(Path(text).read_bytes())["address"])
        except (ValueError, KeyError, TypeError):
            raise vq.InputError(
                f"{text} is not a scheduler file. Make one with dask scheduler --scheduler-file."
            ) from None
    if ":" not in text:
        raise vq.InputError(
            f"{text!r} is neither a scheduler file nor an address like tcp://HOST:8786."
        )
    return text


class _Task(NamedTuple):
    runs: list[Run]
    only_on: str | None = None
    """The address of the worker that a suspect has to itself."""


class _Driver:
    def __init__(self, client: Any, work: Work) -> None:
        self.client = client
        self.work = work
        self.pending = deque(work.runs)
        self.suspects: deque[Run] = deque()
        self.deaths: Counter[str] = Counter()  # of a suspect's own workers, since its last slice
        self.flying: dict[Any, _Task] = {}
        self.landed: queue.SimpleQueue[Any] = queue.SimpleQueue()
        self.seconds: dict[str, float] = {}  # of a run, by point, as last seen
        self.threads = -1
        self.counted = -math.inf

    def run(self) -> None:
        try:
            while self.pending or self.suspects or self.flying:
                if time.monotonic() - self.counted > 5:
                    self._workers()
                while self.pending and len(self.flying) < 2 * max(1, self.threads):
                    self._submit(_Task(self._batch()))
                if not self.pending and all(task.only_on for task in self.flying.values()):
                    self._isolate()
                try:
                    self._collect(self.landed.get(timeout=0.5))
                except queue.Empty:
                    if self.client.status != "running":
                        raise _lost() from None
        finally:
            for future in self.flying:
                future.release()

    def _workers(self) -> set[str]:
        """Ask for the workers' addresses, and count their threads."""
        if self.client.status != "running":
            raise _lost()
        workers = self.client.nthreads()
        if self.threads and not workers:
            self.work.note("The Dask cluster has no workers; waiting for some.")
        self.threads, self.counted = sum(workers.values()), time.monotonic()
        return set(workers)

    def _isolate(self) -> None:
        """Give a suspect to each free worker: in any order, since one may be paused for good."""
        workers = self._workers()
        # If the last worker dies, Dask never offers its task to those that come later.
        for future in [f for f, task in self.flying.items() if task.only_on not in workers]:
            self._suspect(self.flying.pop(future))
            future.release()
        free = list(workers - {task.only_on for task in self.flying.values()})
        for worker in random.sample(free, min(len(free), len(self.suspects))):
            self._submit(_Task([self.suspects.popleft()], worker))

    def _batch(self) -> list[Run]:
        """One run, or as many as are known to be short, leaving enough for the other workers."""
        from .runner import BATCH_SECONDS

        def duration(run: Run) -> float:
            return self.seconds.get(run.point.id, math.inf)

        most = min(_MAX_BATCH, len(self.pending) // max(1, 2 * self.threads))
        batch = [self.pending.popleft()]
        total = duration(batch[0])
        while len(batch) < most and (total := total + duration(self.pending[0])) < BATCH_SECONDS:
            batch.append(self.pending.popleft())
        return batch

    def _submit(self, task: _Task) -> None:
        from .runner import DiskCheckpoint

        work, batch = self.work, task.runs
        future = self.client.submit(
            work_for_a_slice,
            json.dumps([vq.__version__, [run.to_json() for run in batch]]),
            [DiskCheckpoint(work.store, run, 0).load() for run in batch],
            {name: work.study._inputs[name] for r in batch for name in r.files},
            work.checkpoint_seconds,
            task.only_on,
            key=f"vqls-{uuid.uuid4().hex}",
            workers=task.only_on,
            # Or a result that was lost with its worker would be awaited for ever.
            allow_other_workers=task.only_on is not None,
        )
        self.flying[future] = task
        future.add_done_callback(self.landed.put)

    def _collect(self, future: Any) -> None:
        from concurrent.futures import CancelledError

        from distributed import KilledWorker

        if (task := self.flying.pop(future, None)) is None:  # it was withdrawn
            return
        try:
            result = future.result()
        except KilledWorker:
            self._suspect(task)
            return
        except CancelledError:
            raise _lost() from None
        except Exception as error:
            cause = " ".join(str(error).split())[:300]
            raise vq.VQLSError(
                f"The Dask cluster cannot run the sweep ({cause}). "
                f"Install vqls-mps {vq.__version__} on its scheduler and workers."
            ) from None
        finally:
            future.release()
        if result is not None:
            self._keep(task, result)
        elif self._died(task.only_on, future.key):
            self._suspect(task)
        else:  # it takes no work just now
            time.sleep(0.1)
            self.suspects.extend(task.runs)

    def _died(self, worker: str | None, key: str) -> bool:
        """Whether a worker ended while it held a task. With a fixed port it may be back by now."""
        return worker not in self._workers() or any(
            key in event.get("processing-tasks", ()) for _, event in self.client.get_events(worker)
        )

    def _suspect(self, task: _Task) -> None:
        """Take back the runs of a task whose worker died."""
        for run in task.runs:
            self.deaths[run.id] += task.only_on is not None
            if self.deaths[run.id] < DEATHS:
                self.suspects.append(run)
            else:
                self.work.record_killed(run)

    def _keep(self, task: _Task, result: Slice) -> None:
        from .runner import DiskCheckpoint

        done, rest = task.runs[: result.finished], task.runs[result.finished :]
        if done:
            self.work.store.add(result.part, [run.id for run in done])
            self.work.advance(len(done))
            self.seconds.update({run.point.id: result.seconds / len(done) for run in done})
        if result.checkpoint is not None:
            DiskCheckpoint(self.work.store, rest[0], 0).save(result.checkpoint)
            self.seconds[rest[0].point.id] = math.inf
            del self.deaths[rest[0].id]
        (self.suspects if task.only_on else self.pending).extendleft(reversed(rest))


def _lost() -> vq.VQLSError:
    return vq.VQLSError("The Dask scheduler is gone. Start it, and the same command resumes.")
