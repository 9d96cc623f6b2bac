"""Which runs of a sweep are in SLURM's queue.

Each array has a folder that lists its runs and its clusters, written before it is submitted, and
a job name that finds it in `squeue`. Neither accounting nor job ids are needed.
"""

import contextlib
import json
import re
import shutil
import uuid
from collections.abc import Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Self

import vqls_mps as vq

from .slurm_commands import CommandError, ask

_VERSION = 2
_LIST = "runs.json"


@dataclass(frozen=True)
class Array:
    folder: Path
    jobs: list[list[str]] | None
    """The ids of the runs of each job. None if the list cannot be read."""
    places: frozenset[str | None]
    """Where it may be: each a value for --clusters, or None for this cluster."""

    @classmethod
    def create(cls, parts: Path, jobs: list[list[str]], clusters: str | None) -> Self:
        """Make the folder of a new array, in a sweep's folder of parts."""
        from ..storage.store import write_bytes

        folder = parts / "slurm" / f"vqls-{uuid.uuid4().hex[:12]}"
        vq.make_folder(folder)
        listing = {"version": _VERSION, "clusters": clusters, "jobs": jobs}
        write_bytes(folder / _LIST, json.dumps(listing).encode())
        return cls(folder, jobs, frozenset([clusters]))

    @classmethod
    def read(cls, path: Path, clusters: str | None) -> Self:
        """The array of this list. `clusters` is one more place to look, if the list names none."""
        jobs = None
        with contextlib.suppress(ValueError, KeyError, TypeError, RecursionError):
            listing = json.loads(path.read_bytes())
            if listing["version"] in (1, _VERSION) and _is_list_of_jobs(listing["jobs"]):
                jobs = listing["jobs"]
                if listing["version"] > 1 and isinstance(listing["clusters"], str | None):
                    return cls(path.parent, jobs, frozenset([listing["clusters"]]))
        scripts = b"".join(script.read_bytes() for script in path.parent.glob("*_submission.sh"))
        named = re.findall(r"^#SBATCH --clusters?=(\S+)", scripts.decode(errors="replace"), re.M)
        return cls(path.parent, jobs, frozenset(named or [None, clusters]))

    @property
    def name(self) -> str:
        return self.folder.name

    def arrived(self) -> bool:
        """Whether it is in the queue, or has been through it."""
        return bool(queued([self])) or any(self.folder.glob("*_log.out"))

    def discard(self) -> None:
        shutil.rmtree(self.folder, ignore_errors=True)


def _is_list_of_jobs(jobs: object) -> bool:
    return isinstance(jobs, list) and all(
        isinstance(job, list) and all(isinstance(run, str) for run in job) for job in jobs
    )


def arrays_of(parts: Path, clusters: str | None) -> list[Array]:
    """Every array that was submitted for a sweep's folder of parts."""
    return [Array.read(path, clusters) for path in sorted(parts.glob(f"slurm/*/{_LIST}"))]


def queued(arrays: Sequence[Array]) -> list[list[str]]:
    """The ids of the runs of each job that is pending or running."""
    found: dict[tuple[str, int], list[str]] = {}
    for place in {place for array in arrays for place in array.places}:
        there = {array.name: array for array in arrays if place in array.places}
        for line in _squeue(list(there), place).splitlines():
            name, _, index = line.strip().partition(" ")
            if name not in there:
                continue
            if (jobs := there[name].jobs) is None:
                path = there[name].folder / _LIST
                raise vq.InputError(f"{path} cannot be read. Wait until the job {name} has ended.")
            tasks = [int(index)] if index.isdecimal() else range(len(jobs))
            found |= {(name, k): jobs[k] for k in tasks if k < len(jobs)}
    return list(found.values())


def _squeue(names: list[str], clusters: str | None) -> str:
    options = ["--all", "--noheader", "--array", "--name=" + ",".join(names), "-o", "%j %K"]
    if clusters is None:
        return ask("squeue", "--federation", *options)  # a sibling cluster may have taken the job
    try:
        return ask("squeue", *options, clusters=clusters)
    except CommandError as error:
        folders = ", ".join(f"slurm/{name}" for name in names) + " from the folder of parts"
        error.args = (f"{error} If {clusters} is gone for good, delete {folders}.",)
        raise
