"""Runs on a Dask cluster whose workers need not share a disk with the driver.

A task works for one slice of time and then hands back what it has: finished runs as a part, and
the checkpoint of the run that it was in. The driver writes both, and submits the rest again.
"""

import json
import math
import os
import queue
import sys
import tempfile
import time
import uuid
from collections import deque
from dataclasses import dataclass
from pathlib import Path
from typing import Any, NamedTuple

import vqls_mps as vq

from ..studies.identity import Run
from .base import Work

_MAX_BATCH = 200


@dataclass(frozen=True)
class Dask:
    """A running Dask cluster: its scheduler's address, its scheduler file, or a `Client`."""

    address: Any

    def _execute(self, work: Work) -> None:
        try:
            import distributed
        except ImportError:
            raise vq.InputError("Dask is not installed. Install vqls-mps[cluster].") from None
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


class _Slice(NamedTuple):
    """What a task hands back."""

    part: bytes
    finished: int
    """How many of the batch's runs, from the front, are in the part."""
    checkpoint: bytes | None
    """Of the next run, if that was begun."""
    seconds: float


def _work_for_a_slice(
    batch: str, checkpoints: list[bytes | None], inputs: dict[str, bytes], seconds: float
) -> _Slice:
    _use_one_thread()
    from ..storage.parts import encode
    from .runner import BATCH_SECONDS, Checkpoint, execute

    version, runs = json.loads(batch)
    if version != vq.__version__:
        raise vq.VQLSError(f"it has vqls-mps {vq.__version__}, and the driver {version}")
    begun = time.monotonic()
    deadline = math.inf
    abandoned = _abandonment()

    def stop() -> bool:
        nonlocal deadline
        # Counted from the first iteration, so that a slow start cannot use up every slice.
        deadline = min(deadline, time.monotonic() + seconds)
        overdue = bool(records) and time.monotonic() - begun > 4 * BATCH_SECONDS
        # A run that could not resume goes on to its end, or it might start over for ever.
        return (not checkpoint.refused and (time.monotonic() > deadline or overdue)) or abandoned()

    records: list[Any] = []
    saved = None
    checkpoint = Checkpoint(seconds)
    with tempfile.TemporaryDirectory() as folder:
        for name, data in inputs.items():
            Path(folder, name).write_bytes(data)
        for run, start in zip(runs, checkpoints, strict=True):
            checkpoint = Checkpoint(seconds, start)
            record = execute(Run.from_json(run), Path(folder), checkpoint, stop)
            if record is None:
                saved = checkpoint.data
                break
            records.append(record)
            if stop():
                break
    part = encode(records, vq.library_versions())
    return _Slice(part, len(records), saved, time.monotonic() - begun)


_limited = False


def _use_one_thread() -> None:
    global _limited
    if not _limited:
        if "numba" not in sys.modules:  # which refuses a change once it has read the variable
            os.environ["NUMBA_NUM_THREADS"] = "1"
        import scipy.linalg  # noqa: F401 (loads the BLAS libraries that are to be limited)
        import threadpoolctl

        threadpoolctl.threadpool_limits(1)
        _limited = True


def _abandonment() -> Any:
    """A test of whether the running task has lost its driver. Dask cannot stop a thread."""
    import distributed

    worker = distributed.get_worker()
    task = worker.state.tasks.get(worker.get_current_task())
    return lambda: getattr(task, "state", None) == "cancelled"


class _Driver:
    def __init__(self, client: Any, work: Work) -> None:
        self.client = client
        self.work = work
        self.pending = deque(work.runs)
        self.flying: dict[Any, list[Run]] = {}
        self.landed: queue.SimpleQueue[Any] = queue.SimpleQueue()
        self.seconds: dict[str, float] = {}  # of a run, by point, as last seen
        self.alone: set[str] = set()  # runs of a batch that killed workers
        self.threads = 0
        self.counted = -math.inf

    def run(self) -> None:
        try:
            if not self._threads():
                self.work.note("The Dask cluster has no workers yet; waiting for some.")
            while self.pending or self.flying:
                while self.pending and len(self.flying) < 2 * max(1, self._threads()):
                    self._submit(self._batch())
                try:
                    self._collect(self.landed.get(timeout=0.5))
                except queue.Empty:
                    if self.client.status != "running":
                        raise _lost() from None
        finally:
            for future in self.flying:
                future.release()

    def _threads(self) -> int:
        if time.monotonic() - self.counted > 5:
            if self.client.status != "running":
                raise _lost()
            self.threads = sum(self.client.nthreads().values())
            self.counted = time.monotonic()
        return self.threads

    def _batch(self) -> list[Run]:
        """One run, or as many as are known to be short, leaving enough for the other workers."""
        from .runner import BATCH_SECONDS

        def duration(run: Run) -> float:
            return math.inf if run.id in self.alone else self.seconds.get(run.point.id, math.inf)

        most = min(_MAX_BATCH, len(self.pending) // max(1, 2 * self.threads))
        batch = [self.pending.popleft()]
        total = duration(batch[0])
        while len(batch) < most and (total := total + duration(self.pending[0])) < BATCH_SECONDS:
            batch.append(self.pending.popleft())
        return batch

    def _submit(self, batch: list[Run]) -> None:
        from .runner import DiskCheckpoint

        work = self.work
        future = self.client.submit(
            _work_for_a_slice,
            json.dumps([vq.__version__, [run.to_json() for run in batch]]),
            [DiskCheckpoint(work.store, run, 0).load() for run in batch],
            {name: work.study._inputs[name] for r in batch for name in r.point.inputs.values()},
            work.checkpoint_seconds,
            key=f"vqls-{uuid.uuid4().hex}",
        )
        self.flying[future] = batch
        future.add_done_callback(self.landed.put)

    def _collect(self, future: Any) -> None:
        from concurrent.futures import CancelledError

        from distributed import KilledWorker

        from .runner import DiskCheckpoint

        batch = self.flying.pop(future)
        try:
            result = future.result()
        except KilledWorker:
            if len(batch) == 1:
                self.work.record_killed(batch[0])
            else:
                self.alone.update(run.id for run in batch)
                self.pending.extendleft(batch)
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
        done, rest = batch[: result.finished], batch[result.finished :]
        if done:
            self.work.store.add(result.part, [run.id for run in done])
            self.work.advance(len(done))
            self.seconds.update({run.point.id: result.seconds / len(done) for run in done})
        if result.checkpoint is not None:
            DiskCheckpoint(self.work.store, rest[0], 0).save(result.checkpoint)
            self.seconds[rest[0].point.id] = math.inf
        self.pending.extendleft(reversed(rest))


def _lost() -> vq.VQLSError:
    return vq.VQLSError("The Dask scheduler is gone. Start it, and the same command resumes.")
