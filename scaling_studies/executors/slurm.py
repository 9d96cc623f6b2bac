"""Runs as SLURM job arrays, submitted through submitit.

Jobs write parts straight to the shared disk, so nothing has to stay on the login node.
"""

import contextlib
import importlib.util
import io
import math
import os
import re
import shlex
import shutil
import time
from collections.abc import Mapping
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

import vqls_mps as vq

from ..studies.identity import Run
from .base import ONE_THREAD, Work
from .slurm_commands import (
    CommandError,
    Patience,
    ask,
    default_clusters,
    defaults_for_all_but,
    spells,
)
from .slurm_job import Job
from .slurm_queue import Array, arrays_of, queued

_JOB_SECONDS = 600  # short runs are batched up to this, or to half the time limit
_REQUEUES = 50
_PATIENCE = 60.0  # seconds, with a SLURM that does not answer
_PATIENCE_WHEN_WAITING = 3600.0
_OWN_OPTIONS = ("array", "job-name", "output", "error", "signal", "wrap")
_BREAKING_OPTIONS = (
    "wait",
    "parsable",
    "quiet",
    "test-only",
)  # submitit needs the usual reply


class _DefaultInt(int):
    """A default that can be told from the same value given, and so can yield to a variable."""


class _DefaultStr(str):
    """Likewise."""


_MINUTES, _MEMORY = _DefaultInt(60), _DefaultStr("2G")


@dataclass(frozen=True, kw_only=True)
class Slurm:
    """Job arrays of one CPU a job.

    Arrays are split to fit the cluster's `MaxArraySize`. Near its time limit a job saves its run
    and requeues itself, up to 50 times. On `scancel` or pre-emption it saves and ends. A job that
    outgrows its memory is killed by SLURM and leaves its runs missing: read its log in
    `results.h5.parts/slurm/`, and repeat the command with more `--memory`. Jobs run whatever
    version is installed when they start, so upgrade once they have ended; a job that an upgrade
    breaks only leaves its runs missing.

    Variables of the environment have these effects:

    - `SBATCH_*`, `SLURM_HINT`: As with `sbatch`: an option outranks its variable, and the variable
      outranks the default. Those of the refused options, and `SBATCH_OPEN_MODE`, have none.
    - `SLURM_CLUSTERS`, or else `SBATCH_CLUSTERS`: As `--sbatch clusters=X`. Each array records its
      clusters, and later commands look for it there.
    - `SLURM_CONF*`, `SLURM_JWT`, `SLURM_SACK*`, `SLURM_HOME`, `SLURM_ROOT`, `SLURM_UMASK`: They are
      passed on.
    - `SQUEUE_*`, `SCANCEL_*`, `SCONTROL_*`, `SRUN_*`, any other `SLURM_*`: They have none.

    Jobs are found by name, so do not rename them. An array that was given no cluster is looked for
    on the login node's own cluster and its federation: repeat the command from the same cluster.

    A timeout or a lost connection is tried again for a minute, or with `--wait` for an hour. Once
    it is waiting for its jobs, the command sits out any failure of `squeue` for that hour. Then it
    exits with 2; queued jobs go on, and the same command resumes.

    An `sbatch` that fails may still have queued its array, so the sweep looks in the queue first.
    An array that is there runs as usual. One that is not is withdrawn, so that it can compute
    nothing if it arrives late, and is submitted again under a new name.

    Args:
        partition: As for sbatch.
        account: As for sbatch.
        minutes: Each job's time limit.
        memory: Each job's memory, as in "4G".
        runs_per_job: By default what short trials say takes ten minutes, or half of the time limit
            if that is less.
        max_jobs: The most in the queue at once; batches grow to fit. Set it to your submit limit.
        options: Further options of sbatch, as in `{"qos": "long"}`. "mem-per-cpu" replaces
            `memory`. Refused are array, job-name, output, error, signal, wrap, wait, parsable,
            quiet and test-only.
        wait: Stay until the jobs have ended. Otherwise the sweep returns once they are queued.
    """

    partition: str | None = None
    account: str | None = None
    minutes: int = _MINUTES
    memory: str = _MEMORY
    runs_per_job: int | None = None
    max_jobs: int = 1000
    options: Mapping[str, str | bool] = field(default_factory=dict)
    wait: bool = False

    def __post_init__(self) -> None:
        vq.integer("minutes", self.minutes, 1)
        vq.integer("max_jobs", self.max_jobs, 1)
        if self.runs_per_job is not None:
            vq.integer("runs_per_job", self.runs_per_job, 1)
        if not re.fullmatch(r"\d+([KMGT]B?)?", str(self.memory), re.IGNORECASE):
            raise vq.InputError(f"memory must be like 500M or 4G, not {self.memory!r}.")
        for name in self.options:
            if not re.fullmatch(r"[a-z][a-z_-]*", name) or any(
                own.startswith(name.replace("_", "-")) for own in _OWN_OPTIONS + _BREAKING_OPTIONS
            ):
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
        clusters = self._given().get("clusters")
        # The queue first: a job that ends in between has then stored its runs.
        arrays = arrays_of(work.store.folder, clusters)
        jobs = self._patience(work).until_answered(lambda: queued(arrays))
        covered = work.store.read().finished().union(*jobs)
        runs = [run for run in work.runs if run.id not in covered]
        if jobs:
            work.note(f"{len(jobs):,} jobs of this sweep are still queued or running.")
        if runs and len(jobs) < self.max_jobs:
            size = self._patience(work).until_answered(lambda: _largest_array(clusters))
            batches = self._batches(work, runs, self.max_jobs - len(jobs))
            for start in range(0, len(batches), size):
                self._submit(work, batches[start : start + size], clusters)
        if self.wait:
            self._wait(work, arrays_of(work.store.folder, clusters))

    def _patience(self, work: Work) -> Patience:
        return Patience(_PATIENCE_WHEN_WAITING if self.wait else _PATIENCE, work.note)

    def _given(self) -> dict[str, Any]:
        """The options of sbatch that outrank its variables."""
        options = {
            "clusters" if "clusters".startswith(name) else name.replace("_", "-"): value
            for name, value in self.options.items()
        }
        # sbatch takes only one kind of memory limit, so the default cannot stay in the script.
        other_memory = options.keys() & {"mem-per-cpu", "mem-per-gpu"} or (
            self.memory is _MEMORY and any(v.startswith("SBATCH_MEM_PER_") for v in os.environ)
        )
        given = {
            "partition": self.partition,
            "account": self.account,
            "time": None if self.minutes is _MINUTES else self.minutes,
            "mem": None if other_memory else self.memory,
            "clusters": default_clusters(),
            "cpus-per-task": 1,
            "open-mode": "append",
        }
        named = {k: v for k, v in given.items() if not any(spells(name, k) for name in options)}
        return {name: value for name, value in (named | options).items() if value is not None}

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

    def _submit(self, work: Work, batches: list[list[Run]], clusters: str | None) -> None:
        """Queue one array, once."""
        if importlib.util.find_spec("submitit") is None:
            raise vq.InputError(f"submitit is not installed. Run: {vq.install_command('cluster')}")
        ids = [[run.id for run in batch] for batch in batches]
        patience = self._patience(work)
        given_up: list[Array] = []
        try:
            while True:
                array = Array.create(work.store.folder, ids, clusters)
                try:
                    job = self._sbatch(work, batches, array.folder)
                    break
                except CommandError as error:
                    if self._arrived_despite(work, error, array):
                        job = array.name
                        break
                    array.discard()
                    if not error.passing:
                        raise vq.VQLSError(
                            f"SLURM refused the jobs ({error.cause}). Change the options, or wait "
                            "for room in the queue; the same command submits the rest."
                        ) from None
                    given_up.append(array)
                    patience.sit_out(error)
        finally:
            for late in given_up:  # in case it arrived after all; it could not run anything
                with contextlib.suppress(CommandError):
                    ask("scancel", f"--name={late.name}", clusters=clusters)
        work.note(
            f"Submitted job {job}: {sum(map(len, batches)):,} runs in {len(batches):,} tasks, "
            f"with logs in {array.folder}."
        )

    def _arrived_despite(self, work: Work, error: CommandError, array: Array) -> bool:
        """Whether SLURM took the array although sbatch failed, as when only the reply was lost.

        If it will not say, this raises and the array's folder stays, for the next command to ask.
        """
        if error.passing:
            return self._patience(work).until_answered(array.arrived)
        with contextlib.suppress(CommandError):
            return array.arrived()
        return False

    def _sbatch(self, work: Work, batches: list[list[Run]], folder: Path) -> str:
        """Call sbatch, and return the job's number."""
        import submitit

        tasks = [Job(work, batch, f"-{folder.name}-{k}") for k, batch in enumerate(batches)]
        # submitit names a task's file after the job's number, which sbatch may never get to tell.
        # A task that finds no such file takes its spare.
        for k, task in enumerate(tasks):
            spare = submitit.helpers.DelayedSubmission(task)
            spare.set_timeout(int(self.minutes), _REQUEUES)
            spare.dump(folder / f"task-{k}.pkl")
        number = "${SLURM_ARRAY_JOB_ID:-$SLURM_JOB_ID}${SLURM_ARRAY_TASK_ID:+_$SLURM_ARRAY_TASK_ID}"
        take_spare = (
            "ln -s task-${SLURM_ARRAY_TASK_ID:-0}.pkl "
            f"{shlex.quote(str(folder))}/{number}_submitted.pkl 2>/dev/null"
        )
        given = self._given()
        executor = submitit.SlurmExecutor(folder, max_num_timeout=_REQUEUES)
        executor.update_parameters(
            job_name=folder.name,
            time=int(self.minutes),
            array_parallelism=len(tasks),
            signal_delay_s=min(90, 10 * self.minutes),
            stderr_to_stdout=True,
            wckey=None,
            setup=[*(f"export {name}={value}" for name, value in ONE_THREAD.items()), take_spare],
            srun_args=["--export=ALL"],  # or sbatch's --export would hold those variables back
            additional_parameters={name.replace("-", "_"): v for name, v in given.items()},
        )
        failures = submitit.core.utils
        try:
            with (
                defaults_for_all_but([*given, *_OWN_OPTIONS, *_BREAKING_OPTIONS]),
                contextlib.redirect_stderr(io.StringIO()),  # submitit prints what it raises
            ):
                return executor.submit_array(tasks)[0].job_id.split("_")[0]
        except (failures.FailedJobError, failures.FailedSubmissionError) as error:
            raise CommandError("sbatch", str(error)) from None

    def _wait(self, work: Work, arrays: list[Array]) -> None:
        from ..storage.parts import read_tables

        seen = set(work.store.read().parts)
        missing = {run.id for run in work.runs}
        pause, busy = 0.5, True
        while busy:
            time.sleep(pause)
            pause = min(1.2 * pause, 30)
            busy = bool(
                self._patience(work).until_answered(lambda: queued(arrays), any_failure=True)
            )
            for table in read_tables(work.store.part_paths(known=seen)):
                seen |= table.parts
                arrived = missing & table.finished()
                missing -= arrived
                work.advance(len(arrived))


def _size(run: Run) -> tuple[int, int]:
    return run.point.settings.get("layers", 0), run.point.settings.get("n", 0)


def _largest_array(clusters: str | None) -> int:
    names = [None] if clusters in (None, "all") else str(clusters).split(",")
    settings = "".join(ask("scontrol", "show", "config", clusters=name) for name in names)
    limits = re.findall(r"(?:MaxArraySize|max_array_tasks)\s*=\s*(\d+)", settings)
    return max(1, min(map(int, limits), default=1000))
