"""The options that say where runs run, for any command that sweeps."""

import functools
import math
import re
from collections.abc import Callable
from typing import Any

import click

import vqls_mps as vq

_OPTIONS = (
    click.option("--workers", type=int, help="Local processes.  [default: one a usable CPU]"),
    click.option("--dask", metavar="ADDRESS", help="A Dask scheduler's address or scheduler file."),
    click.option("--slurm", is_flag=True, help="Submit SLURM job arrays, and return."),
    click.option("--partition", help="SLURM: the partition."),
    click.option("--account", help="SLURM: the account to charge."),
    click.option("--time", help="SLURM: each job's limit, as 90, 1:30:00 or 2h.  [default: 60]"),
    click.option("--memory", "--mem", help="SLURM: each job's memory.  [default: 2G]"),
    click.option(
        "--runs-per-job", type=int, help="SLURM: batch size.  [default: 10 minutes' worth]"
    ),
    click.option("--max-jobs", type=int, help="SLURM: most jobs in the queue.  [default: 1000]"),
    click.option("--sbatch", metavar="KEY=VALUE", multiple=True, help="SLURM: another option."),
    click.option("--wait", is_flag=True, help="SLURM: stay until the jobs have ended."),
    click.option("--shard", metavar="i/N", help="Run one N-th of the study; merge joins them."),
)
_SLURM = ("partition", "account", "time", "memory", "runs_per_job", "max_jobs", "sbatch", "wait")


def executor_options(command: Callable[..., Any]) -> Callable[..., Any]:
    """Add the executor options to a command, which receives them as `executor` and `shard`."""

    @functools.wraps(command)
    def parsed(
        *arguments: Any,
        workers: int | None,
        dask: str | None,
        slurm: bool,
        shard: str | None,
        **rest: Any,
    ) -> Any:
        values = {name: rest.pop(name) for name in _SLURM}
        given = {k: v for k, v in values.items() if v is not False and v not in (None, ())}
        executor = _executor(workers, dask, slurm, given)
        return command(*arguments, executor=executor, shard=_shard(shard), **rest)

    for option in reversed(_OPTIONS):
        option(parsed)
    return parsed


def _executor(workers: int | None, dask: str | None, slurm: bool, given: dict[str, Any]) -> Any:
    from .. import Dask, LocalPool, Slurm

    if (workers is not None) + (dask is not None) + slurm > 1:
        raise vq.InputError("Give only one of --workers, --dask and --slurm.")
    if given and not slurm:
        raise vq.InputError(f"--{next(iter(given)).replace('_', '-')} needs --slurm.")
    if not slurm:
        return LocalPool(workers) if dask is None else Dask(dask)
    if "time" in given:
        given["minutes"] = _minutes(given.pop("time"))
    pairs = (text.lstrip("-").partition("=") for text in given.pop("sbatch", ()))
    return Slurm(**given, options={key: value if sign else True for key, sign, value in pairs})


def _minutes(text: str) -> int:
    """A time limit in any of SLURM's forms, or with a unit."""
    if match := re.fullmatch(r"(\d{1,9})([mhd])", text):
        return int(match[1]) * {"m": 1, "h": 60, "d": 1440}[match[2]]
    if not (match := re.fullmatch(r"(?:(\d{1,9})-)?(\d{1,9}(?::\d{1,9}){0,2})", text)):
        raise vq.InputError(f"--time must be like 90 (minutes), 1:30:00, 2-0 or 2h, not {text!r}.")
    fields = [int(field) for field in match[2].split(":")]
    units = (3600, 60, 1) if match[1] or len(fields) == 3 else (60, 1)
    seconds = sum(field * unit for field, unit in zip(fields, units, strict=False))
    return 1440 * int(match[1] or 0) + math.ceil(seconds / 60)


def _shard(text: str | None) -> tuple[int, int] | None:
    if text is None:
        return None
    if not (match := re.fullmatch(r"(\d{1,9})/(\d{1,9})", text)):
        raise vq.InputError(f"--shard must be like 2/8, not {text!r}.")
    return int(match[1]), int(match[2])
