"""`vqls solve`."""

import contextlib
import functools
import signal
import sys
from collections.abc import Iterator
from pathlib import Path
from typing import Any

import click

from ..base import pacing
from ..base.errors import InputError
from ..base.limits import MAX_VECTOR_QUBITS, require_qubits
from ..io.outputs import require_folder, require_free, require_vector_suffix, write_vector
from ..options import Settings
from ..options.equilibrating import solve_or_equilibrate
from ..problems.problem import Problem
from ..training.display import progress_display
from ..training.records import Progress
from ..training.solution import Solution, load
from .hardware import hardware_options, pyquil_engine, take_hardware
from .help import OUTPUT, SettingsCommand, option
from .options import settings_options, take_settings
from .report import FILE_NAME, REPORTED_QUBITS, json_option, print_report, report_of, vector_option
from .suggestions import commands


def _check_output(path: Path) -> None:
    """Find out before training, not after it, that the result cannot be saved."""
    require_folder(path)
    if path.exists() and path.stat().st_size:
        try:
            load(path)
        except InputError:
            raise InputError(
                f"{path} exists and is not a saved solution, so it is left alone. Name another."
            ) from None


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


def _run(
    settings: Settings,
    problem: Problem,
    checkpoint: Path | None,
    *,
    hardware: dict[str, Any],
    with_x: bool,
) -> Solution:
    if with_x:
        require_qubits(problem.n, MAX_VECTOR_QUBITS, "The x of --save-x")
    engine = pyquil_engine(settings, hardware) if hardware else None
    with contextlib.ExitStack() as stack:
        display = functools.cache(lambda: stack.enter_context(progress_display(settings.epsilon)))
        if "qpu" not in hardware:  # there, the bar would cover the question
            display()
        # On a QPU the rest of an iteration costs money, and the record holds what it has so far.
        deferred = checkpoint and "qpu" not in hardware
        signals = stack.enter_context(_deferred_signals()) if deferred else []

        def after_iteration(progress: Progress) -> bool:
            display()(progress)
            return bool(signals)

        return settings._solve(problem, engine, callback=after_iteration, checkpoint=checkpoint)


@click.command(cls=SettingsCommand)
@settings_options()
@hardware_options
@option(OUTPUT, "-o", "--output", type=FILE_NAME, help="Save the solution, for `vqls show`.")
@vector_option
@option(
    OUTPUT,
    "--checkpoint",
    type=FILE_NAME,
    help="Save the run to this file every minute, and resume from it.",
)
@json_option
def solve(
    output: Path | None, save_x: Path | None, checkpoint: Path | None, as_json: bool, **values: Any
) -> int:
    """Solve one system and certify the result.

    PROBLEM is one of the problems below, or a file that holds A. With --engine auto, an option of
    the pyquil engine, such as --shots, selects that engine.
    """
    hardware, settings = take_hardware(values), take_settings(values)
    if output is not None:
        _check_output(output)
    if save_x is not None:
        require_vector_suffix(save_x)
        require_free([save_x], [output, checkpoint, *settings.files().values()])
    run = functools.partial(_run, hardware=hardware, with_x=save_x is not None)
    with contextlib.redirect_stdout(sys.stderr):  # a plugin may print
        if hardware:  # a second run would spend a device's time unasked
            solution = run(settings, settings.build_problem(), checkpoint)
        else:
            solution = solve_or_equilibrate(settings, run, checkpoint)
    try:
        if output is not None:
            solution.save(output)
        if save_x is not None:
            write_vector(save_x, solution.vector())
    finally:  # a full disk must not cost the result
        from_file = settings.families()["problem"].from_file
        report = report_of(solution, from_file and solution.problem.n <= REPORTED_QUBITS)
        context = click.get_current_context()
        report["commands"] = [] if hardware else commands(context, settings, solution.message)
        print_report(solution, report, as_json)
    return 0 if solution.certified else 1
