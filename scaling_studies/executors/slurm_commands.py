"""SLURM's commands, shielded from the variables that would change them, and tried again."""

import contextlib
import os
import re
import subprocess
import time
from collections.abc import Callable, Collection, Iterator
from typing import TypeVar

import vqls_mps as vq

_T = TypeVar("_T")
_FIRST_PAUSE = 1.0
_LONGEST_PAUSE = 30.0
_REPLY_SECONDS = 300.0  # beyond SLURM's own timeouts, which have better messages
_PASSING = re.compile(
    "timed out|unable to contact|zero bytes|try again|temporar|standby|be reached now"
    "|communication \\w+ failure|connection re|missing socket|unexpected message"
    "|authentication error|talking to the database|backoff",
    re.IGNORECASE,
)
_CLUSTER_VARIABLES = ("SLURM_CLUSTERS", "SBATCH_CLUSTERS")
_PREFIXES = ("SLURM_", "SBATCH_", "SRUN_", "SQUEUE_", "SCANCEL_", "SCONTROL_")
# Where SLURM is, and who may use it.
_ACCESS = ("SLURM_CONF", "SLURM_JWT", "SLURM_SACK", "SLURM_HOME", "SLURM_ROOT", "SLURM_UMASK")
# The options that outrank a variable. For any other, that is the option of the same name.
_OUTRANKED_BY = {
    "SBATCH_ARRAY_INX": ("array",),
    "SBATCH_CPU_FREQ_REQ": ("cpu-freq",),
    "SBATCH_CPUS_PER_GPU": ("cpus-per-gpu", "cpus-per-task"),
    "SBATCH_DEBUG": ("verbose",),
    "SBATCH_REQ_SWITCH": ("switches",),
    "SBATCH_WAIT4SWITCH": ("switches",),
    "SBATCH_TIMELIMIT": ("time",),
    "SLURM_HINT": ("hint",),
    **dict.fromkeys(("SBATCH_REQUEUE", "SBATCH_NO_REQUEUE"), ("requeue", "no-requeue")),
    **dict.fromkeys(
        ("SBATCH_MEM_PER_NODE", "SBATCH_MEM_PER_CPU", "SBATCH_MEM_PER_GPU"),
        ("mem", "mem-per-cpu", "mem-per-gpu"),
    ),
}


def spells(name: str, option: str) -> bool:
    """Whether `name` is `option` or a short form: part is partition, but mem is not mem-bind."""
    return option.startswith(name) and not option.startswith(name + "-")


def default_clusters() -> str | None:
    """The clusters that the user's variables send jobs to."""
    return next(filter(None, map(os.environ.get, _CLUSTER_VARIABLES)), None)


def _is_setting(variable: str) -> bool:
    return variable.startswith(_PREFIXES) and not variable.startswith(_ACCESS)


@contextlib.contextmanager
def defaults_for_all_but(options: Collection[str]) -> Iterator[None]:
    """Leave sbatch only the user's defaults for other options than these.

    submitit puts the options in the script, where sbatch ranks them below its variables. The
    other commands' variables go too, with those of any allocation that the driver is in: the
    `srun` of each job would inherit them. submitit's `clean_env` would hide SLURM_CONF as well.
    """

    def stays(variable: str) -> bool:
        own = variable.removeprefix("SBATCH_").lower().replace("_", "-")
        rivals = _OUTRANKED_BY.get(variable, (own,))
        return (
            (variable.startswith("SBATCH_") or variable in _OUTRANKED_BY)
            and variable not in _CLUSTER_VARIABLES
            and not any(spells(name, rival) for name in options for rival in rivals)
        )

    hidden = {v: os.environ.pop(v) for v in list(os.environ) if _is_setting(v) and not stays(v)}
    try:
        yield
    finally:
        os.environ.update(hidden)


class CommandError(vq.VQLSError):
    """A command of SLURM failed."""

    def __init__(self, command: str, output: str, *, passing: bool = False) -> None:
        self.cause = " ".join(output.split())[-300:] or "no message"
        self.passing = passing or not output.strip() or bool(_PASSING.search(output))
        super().__init__(
            f"{command} failed ({self.cause}). Repeat the command when SLURM answers; jobs that "
            "are queued go on."
        )


def ask(command: str, *arguments: str, clusters: str | None = None) -> str:
    """What a command prints, whatever defaults the user has set for it."""
    try:
        reply = subprocess.run(
            [command, *([f"--clusters={clusters}"] if clusters else []), *arguments],
            stdin=subprocess.DEVNULL,
            capture_output=True,
            text=True,
            errors="replace",
            env={name: value for name, value in os.environ.items() if not _is_setting(name)},
            timeout=_REPLY_SECONDS,
            check=False,
        )
    except (subprocess.TimeoutExpired, OSError) as error:
        raise CommandError(command, str(error)) from None
    # Of several clusters, one that is out of reach is left out, with no more than a message.
    if reply.returncode or "be reached now" in reply.stderr:
        raise CommandError(command, reply.stderr or reply.stdout, passing=reply.returncode < 0)
    return reply.stdout


class Patience:
    """Sits out one spell of failures, for up to `seconds` from the first."""

    def __init__(self, seconds: float, note: Callable[[str], None]) -> None:
        self.seconds = seconds
        self.note = note
        self.since: float | None = None
        self.pause = _FIRST_PAUSE

    def sit_out(self, error: CommandError) -> None:
        """Pause before the next try, or raise `error` if the time is up."""
        if self.since is None:
            self.since = time.monotonic()
        elif time.monotonic() - self.since >= self.seconds:
            raise error
        self.note(f"SLURM does not answer ({error.cause}); trying again.")
        time.sleep(self.pause)
        self.pause = min(2 * self.pause, _LONGEST_PAUSE)

    def until_answered(self, question: Callable[[], _T], *, any_failure: bool = False) -> _T:
        """The answer to `question`. A lasting failure is raised at once, unless `any_failure`."""
        while True:
            try:
                return question()
            except CommandError as error:
                if not (error.passing or any_failure):
                    raise
                self.sit_out(error)
