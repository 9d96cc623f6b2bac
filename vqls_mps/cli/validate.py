"""`vqls validate`."""

import contextlib
import dataclasses
import json
import sys
from typing import TYPE_CHECKING, Any

import click

from ..base.options import settings_of
from ..optimizers.registry import OPTIMIZERS
from ..training.options import SolveOptions
from .hardware import hardware_options, pyquil_engine, take_hardware
from .help import SettingsCommand
from .options import settings_options, take_settings

if TYPE_CHECKING:
    from ..rigetti import Validation

_TRAINING = {
    *settings_of(SolveOptions).keys() - {"seed"},
    *(key for family in OPTIMIZERS.builtins().values() for key in family.options),
    *("confidence", "certificate_shots", "draws"),
}
_ITERATIONS = 200
#: What a QVM server may take, unless the shots are given.
_SECONDS = 60.0


def _print(result: "Validation") -> None:
    checks, limit = result.checks, result.threshold
    width = max(len(check.name) for check in checks)
    click.echo(f"{'check':{width}} {'exact':>11} {'measured':>11} {'stderr':>9} {'z':>7}")
    for name, exact, measured, stderr, z in checks:
        row = f"{name:{width}} {exact:z11.6f} {measured:z11.6f} {stderr:9.2g} {z:z7.2f}"
        click.echo(row + "  FAILED" * (not abs(z) <= limit))
    for note in result.notes:
        click.echo(note)
    failed = sum(not abs(check.z) <= limit for check in checks)
    verdict = f"FAILED: {failed} of {len(checks)} checks exceed" if failed else ""
    _, circuits, shots = result.workload
    click.echo(
        f"{verdict or f'Passed: all {len(checks)} checks are within'} |z| = {limit:.2f} "
        f"({result.machine}, {circuits:,} circuits, {shots:,} shots)."
    )


@click.command(cls=SettingsCommand)
@settings_options(without=_TRAINING)
@hardware_options
@click.option("--json", "as_json", is_flag=True, help="Print the result as one JSON object.")
def validate(as_json: bool, **values: Any) -> int:
    """Compare the exact engines with Quil programs.

    Costs and terms are measured at random and at trained angles: in process, on a QVM or on a QPU.
    PROBLEM is as for `vqls solve`.
    """
    from .. import rigetti

    assigned = (text.partition("=")[0].strip() for text in values["assignments"])
    shots_given = values["shots"] is not None or "shots" in assigned
    hardware, settings = take_hardware(values), take_settings(values, without=_TRAINING)
    engine = pyquil_engine(settings, hardware)
    engine.connect()
    exact: dict[str, Any] = dict.fromkeys(settings.families()["engine"].options)
    with contextlib.redirect_stdout(sys.stderr):  # a plugin may print
        trained = dataclasses.replace(settings, **exact, max_iterations=_ITERATIONS).solve()
    result = rigetti.validate(
        trained.problem,
        trained.ansatz,
        trained.parameters,
        engine=engine,
        seed=settings.seed,
        seconds=None if shots_given else _SECONDS,
    )
    if as_json:
        report: dict[str, Any] = {
            "passed": result.passed,
            "threshold": result.threshold,
            "method": engine.method,
        }
        report |= {"machine": result.machine, **result.workload._asdict(), "notes": result.notes}
        report["checks"] = [check._asdict() for check in result.checks]
        click.echo(json.dumps(report, allow_nan=False))
    else:
        _print(result)
    return 0 if result.passed else 1
