"""What a task does on a Dask worker."""

import json
import math
import os
import sys
import tempfile
import time
from pathlib import Path
from typing import Any, NamedTuple

import vqls_mps as vq

from ..studies.identity import Run


class Slice(NamedTuple):
    """What a task hands back."""

    part: bytes
    finished: int
    """How many of the batch's runs, from the front, are in the part."""
    checkpoint: bytes | None
    """Of the next run, if that was begun."""
    seconds: float


def work_for_a_slice(
    batch: str,
    checkpoints: list[bytes | None],
    inputs: dict[str, bytes],
    seconds: float,
    only_on: str | None,
) -> Slice | None:
    """Work on the runs of `batch`. None if Dask has moved a task that was for `only_on` alone."""
    import distributed

    worker = distributed.get_worker()
    if only_on not in (None, worker.address):
        return None
    _use_one_thread()
    from ..storage.parts import encode
    from .runner import BATCH_SECONDS, Checkpoint, execute

    version, runs = json.loads(batch)
    if version != vq.__version__:
        raise vq.VQLSError(f"it has vqls-mps {vq.__version__}, and the driver {version}")
    begun = time.monotonic()
    deadline = math.inf
    abandoned = _abandonment(worker)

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
    return Slice(part, len(records), saved, time.monotonic() - begun)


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


def _abandonment(worker: Any) -> Any:
    """A test of whether the running task has lost its driver. Dask cannot stop a thread."""
    task = worker.state.tasks.get(worker.get_current_task())
    return lambda: getattr(task, "state", None) == "cancelled"
