"""`vqls solve`."""

import contextlib
import functools
import json
import math
import os
import signal
import sys
from collections.abc import Iterator
from pathlib import Path
from typing import Any

import click

from ..base import pacing
from ..base.errors import InputError
from ..options import Settings
from ..training.display import progress_display
from ..training.records import Progress
from ..training.solution import Solution, load
from ..training.summary import summary_rows
from .hardware import hardware_options, pyquil_engine, take_hardware
from .options import SettingsCommand, settings_options, take_settings

_KEYS = (
    *("status", "certified", "message", "epsilon", "epsilon_bound", "confidence", "sigma_source"),
    *("cost", "evaluations", "calls", "iterations", "seconds", "engine", "optimizer", "stop"),
    *("discarded_weight", "classical_start", "bound_source"),
)
_SHOWN_ENTRIES = 16
_NO_BUDGET = "The number of evaluations has no limit; --max-evaluations sets one."


def _check_output(path: Path) -> None:
    """Find out before training, not after it, that the result cannot be saved."""
    if not (path.parent.is_dir() and os.access(path.parent, os.W_OK)):
        raise InputError(f"Cannot write {path}: its folder is missing or read-only.")
    if path.exists() and path.stat().st_size:
        try:
            load(path)
        except InputError:
            raise InputError(
                f"{path} exists and is not a saved solution, so it is left alone. Name another."
            ) from None


def _report(solution: Solution, with_vector: bool) -> dict[str, Any]:
    problem = solution.problem
    report = {key: getattr(solution, key) for key in _KEYS}
    report |= {"n": problem.n, "sigma": problem.sigma, "ansatz": solution.ansatz.name}
    report |= {"notes": list(problem.notes), "parameters": solution.parameters.tolist()}
    report["cost"] = None if math.isnan(solution.cost) else solution.cost
    report["kappa_range"] = [end if end < math.inf else None for end in problem.kappa_range]
    if with_vector:
        x = solution.vector()
        report |= {"x_real": x.real.tolist(), "x_imag": x.imag.tolist()}
    return report


def _print(solution: Solution, report: dict[str, Any]) -> None:
    rows = summary_rows(solution)
    if "x_real" in report:
        real, imag = report["x_real"], report["x_imag"]
        entries = [complex(*pair) for pair in zip(real, imag, strict=True)] if any(imag) else real
        rows["x"] = "  ".join(f"{entry:.6g}" for entry in entries[:_SHOWN_ENTRIES])
        if len(entries) > _SHOWN_ENTRIES:
            rows["x"] += f"  … (--json gives all {len(entries):,})"
    for key, value in rows.items():
        click.echo(f"{key:12} {value}")
    for line in (*report["notes"], solution.message):
        click.echo(line)


@contextlib.contextmanager
def _deferred_signals() -> Iterator[list[int]]:
    """Note the first Ctrl-C or SIGTERM, so that the iteration can end and be saved."""
    received: list[int] = []

    def note(number: int, _: object) -> None:
        if received:
            raise KeyboardInterrupt
        received.append(number)

    def watch(task: str, age: float) -> None:
        if received and age >= pacing.GRACE:  # this iteration would be too long a wait
            raise KeyboardInterrupt

    before = {number: signal.signal(number, note) for number in (signal.SIGINT, signal.SIGTERM)}
    try:
        with pacing.watching(watch):
            yield received
    finally:
        for number, handler in before.items():
            signal.signal(number, handler)


def _run(settings: Settings, hardware: dict[str, Any], checkpoint: Path | None) -> Solution:
    engine, most = None, settings.max_evaluations
    if hardware:
        remark = f"Training makes at most {most:,} evaluations." if most else _NO_BUDGET
        engine = pyquil_engine(
            settings, hardware, f"{remark} Each certificate is measured besides."
        )
    with contextlib.ExitStack() as stack:
        display = functools.cache(lambda: stack.enter_context(progress_display(settings.epsilon)))
        if "qpu" not in hardware:  # there, the bar would cover the question
            display()
        signals = stack.enter_context(_deferred_signals()) if checkpoint else []

        def after_iteration(progress: Progress) -> bool:
            display()(progress)
            return bool(signals)

        return settings.solve(callback=after_iteration, checkpoint=checkpoint, engine=engine)


@click.command(cls=SettingsCommand)
@settings_options()
@hardware_options
@click.option(
    "-o",
    "--output",
    type=click.Path(dir_okay=False, path_type=Path),
    help="Save the solution to this HDF5 file.",
)
@click.option(
    "--checkpoint",
    type=click.Path(dir_okay=False, path_type=Path),
    help="Save the run to this file every minute, and resume from it.",
)
@click.option("--json", "as_json", is_flag=True, help="Print the result as one JSON object.")
def solve(output: Path | None, checkpoint: Path | None, as_json: bool, **values: Any) -> int:
    """Solve one system and certify the result.

    PROBLEM is one of the problems below, or a file that holds A. With --engine auto, an option of
    the pyquil engine, such as --shots, selects that engine.
    """
    hardware, settings = take_hardware(values), take_settings(values)
    if output is not None:
        _check_output(output)
    with contextlib.redirect_stdout(sys.stderr):  # a plugin may print
        solution = _run(settings, hardware, checkpoint)
    try:
        if output is not None:
            solution.save(output)
    finally:  # a full disk must not cost the result
        from_file = settings.families()["problem"].from_file
        report = _report(solution, from_file and solution.problem.n <= 20)
        if as_json:
            click.echo(json.dumps(report, allow_nan=False))
        else:
            _print(solution, report)
    return 0 if solution.certified else 1
