"""Runs as SLURM job arrays, submitted through submitit.

Jobs write parts straight to the shared disk, so nothing has to stay on the login node. Each array
has a folder that lists its runs, written before it is submitted, and a job name that finds it in
`squeue`. Neither accounting nor job ids are needed.
"""

import contextlib
import json
import math
import os
import re
import shutil
import signal
import subprocess
import time
import uuid
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, field
from pathlib import Path
from typing import TYPE_CHECKING, Any

import vqls_mps as vq

from ..studies.checks import positive
from ..studies.identity import Run
from .base import ONE_THREAD, Work

if TYPE_CHECKING:
    from ..storage.store import Store

_VERSION = 1
_JOB_SECONDS = 600  # short runs are batched up to this, or to half the time limit
_REQUEUES = 50
_OWN_OPTIONS = ("array", "job-name", "output", "error", "signal", "wrap")


@dataclass(frozen=True, kw_only=True)
class Slurm:
    """Job arrays of one CPU a job. Unless `wait` is set, the sweep returns once they are queued.

    `minutes` and `memory` (as in "4G") are each job's limits. `runs_per_job` defaults to what a
    short trial says will take ten minutes. At most `max_jobs` jobs are in the queue at once.
    `options` are further options of sbatch, as in `{"qos": "long"}`.
    """

    partition: str | None = None
    account: str | None = None
    minutes: int = 60
    memory: str = "2G"
    runs_per_job: int | None = None
    max_jobs: int = 1000
    options: Mapping[str, str | bool] = field(default_factory=dict)
    wait: bool = False

    def __post_init__(self) -> None:
        positive("minutes", self.minutes)
        positive("max_jobs", self.max_jobs)
        if self.runs_per_job is not None:
            positive("runs_per_job", self.runs_per_job)
        if not re.fullmatch(r"\d+([KMGT]B?)?", str(self.memory), re.IGNORECASE):
            raise vq.InputError(f"memory must be like 500M or 4G, not {self.memory!r}.")
        for name in self.options:
            if not re.fullmatch(r"[a-z][a-z_-]*", name) or name.replace("_", "-") in _OWN_OPTIONS:
                raise vq.InputError(f"{name!r} is not an option of sbatch that a sweep can pass.")
        for value in (self.partition, self.account, *self.options.values()):
            if not str(value).isprintable():
                raise vq.InputError(f"A SLURM option must be one line of text, not {value!r}.")

    def _execute(self, work: Work) -> None:
        if not all(map(shutil.which, ("sbatch", "squeue", "scontrol", "srun"))):
            raise vq.InputError("SLURM's commands are not on the PATH. Run this on a login node.")
        path = str(work.store.folder)
        if not path.isprintable() or set(path) & set("%\\'"):
            raise vq.InputError(f"SLURM cannot write logs under {path!r}. Use a plainer path.")
        # The queue first: a job that ends in between has then stored its runs.
        jobs = _queued(work.store)
        covered = work.store.read().finished().union(*jobs)
        runs = [run for run in work.runs if run.id not in covered]
        if jobs:
            work.note(f"{len(jobs):,} jobs of this sweep are still queued or running.")
        if runs and len(jobs) < self.max_jobs:
            self._submit(work, self._batches(work, runs, self.max_jobs - len(jobs)))
        if self.wait:
            _wait(work)

    def _batches(self, work: Work, runs: list[Run], most: int) -> list[list[Run]]:
        count = math.ceil(len(runs) / (self.runs_per_job or 1))
        if self.runs_per_job is None:
            from .trials import trial

            work.note("Timing a few runs, to size the jobs.")
            target = min(_JOB_SECONDS, 30 * self.minutes)
            seconds = trial(work.study, runs).seconds
            count = math.ceil(sum(min(seconds[run.point.id][1], target) for run in runs) / target)
        count = max(1, min(count, most))
        # Dealt out point by point, so that every job gets its share of the slow ones. The largest
        # come last: if they outgrow a job's memory and kill it, the others are already stored.
        ordered = sorted(runs, key=lambda run: (_size(run), run.point.id, run.number))
        return [ordered[k::count] for k in range(count)]

    def _submit(self, work: Work, batches: list[list[Run]]) -> None:
        try:
            import submitit
        except ImportError:
            raise vq.InputError("submitit is not installed. Install vqls-mps[cluster].") from None
        from ..storage.store import write_bytes

        size = _largest_array()
        options = {name.replace("-", "_"): value for name, value in self.options.items()}
        for start in range(0, len(batches), size):
            array = batches[start : start + size]
            folder = work.store.folder / "slurm" / f"vqls-{uuid.uuid4().hex[:12]}"
            folder.mkdir(parents=True)
            listing = {"version": _VERSION, "jobs": [[run.id for run in job] for job in array]}
            write_bytes(folder / "runs.json", json.dumps(listing).encode())
            executor = submitit.SlurmExecutor(folder, max_num_timeout=_REQUEUES)
            executor.update_parameters(
                job_name=folder.name,
                partition=self.partition,
                account=self.account,
                time=self.minutes,
                mem=None if "mem_per_cpu" in options else self.memory,  # sbatch takes only one
                cpus_per_task=1,
                array_parallelism=len(array),
                signal_delay_s=min(90, 10 * self.minutes),
                stderr_to_stdout=True,
                wckey=None,
                setup=[f"export {name}={value}" for name, value in ONE_THREAD.items()],
                additional_parameters=options,
            )
            tasks = [_Job(work, job, f"-{folder.name}-{k}") for k, job in enumerate(array)]
            try:
                with _outside_any_job():
                    jobs = executor.submit_array(tasks)
            except submitit.core.utils.FailedJobError as error:
                shutil.rmtree(folder, ignore_errors=True)
                raise vq.VQLSError(
                    f"SLURM refused the jobs ({' '.join(str(error).split())[-300:]}). Change the "
                    "options, or wait for room in the queue; the same command submits the rest."
                ) from None
            work.note(
                f"Submitted job {jobs[0].job_id.split('_')[0]}: {sum(map(len, array)):,} runs in "
                f"{len(array):,} tasks, with logs in {folder}."
            )


def _size(run: Run) -> tuple[int, int]:
    return run.point.settings.get("layers", 0), run.point.settings.get("n", 0)


@contextlib.contextmanager
def _outside_any_job() -> Iterator[None]:
    """Hide the allocation that the driver may be in: the `srun` of new jobs would inherit it.

    submitit's `clean_env` would also hide SLURM_CONF and the user's defaults for sbatch.
    """
    names = [name for name in os.environ if name.startswith("SLURM_")]
    kept = ("SLURM_CONF", "SLURM_CLUSTERS", "SLURM_JWT")
    inside = "SLURM_JOB_ID" in names
    hidden = {name: os.environ.pop(name) for name in names if inside and not name.startswith(kept)}
    try:
        yield
    finally:
        os.environ.update(hidden)


def _ask(*command: str) -> str:
    reply = subprocess.run(command, capture_output=True, text=True, errors="replace", check=False)
    if reply.returncode:
        cause = " ".join((reply.stderr or reply.stdout).split())[-300:]
        raise vq.VQLSError(f"{command[0]} failed ({cause}). Try again when SLURM answers.")
    return reply.stdout


def _largest_array() -> int:
    limits = re.findall(
        r"(?:MaxArraySize|max_array_tasks)\s*=\s*(\d+)", _ask("scontrol", "show", "config")
    )
    return max(1, min(map(int, limits), default=1000))


def _queued(store: "Store") -> list[list[str]]:
    """The ids of the runs of each job that is pending or running."""
    arrays = {path.parent.name: path for path in store.folder.glob("slurm/*/runs.json")}
    if not arrays:
        return []
    names = "--name=" + ",".join(arrays)
    listings: dict[str, list[list[str]]] = {}
    jobs = []
    for line in _ask("squeue", "--all", "--noheader", "--array", names, "-o", "%j %K").splitlines():
        name, _, index = line.strip().partition(" ")
        if name in arrays:
            listings[name] = listings.get(name) or _listing(arrays[name])
            jobs += listings[name][int(index) :][:1] if index.isdigit() else listings[name]
    return jobs


def _listing(path: Path) -> list[list[str]]:
    try:
        listing = json.loads(path.read_bytes())
        if listing["version"] == _VERSION:
            return list(listing["jobs"])
    except (ValueError, KeyError, TypeError):
        pass
    raise vq.InputError(f"{path} cannot be read. Wait until the job {path.parent.name} has ended.")


def _wait(work: Work) -> None:
    from ..storage.parts import read_tables

    seen = set(work.store.read().parts)
    missing = {run.id for run in work.runs}
    pause, busy = 0.5, True
    while busy:
        time.sleep(pause)
        pause, busy = min(1.2 * pause, 30), bool(_queued(work.store))
        for table in read_tables(work.store.part_paths(known=seen)):
            seen |= table.parts
            arrived = missing & table.finished()
            missing -= arrived
            work.advance(len(arrived))


class _Job:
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
