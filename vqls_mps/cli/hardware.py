"""The flags that reach a QPU. They are no settings, so that no file can spend a QPU's time."""

import dataclasses
import sys
from collections.abc import Callable
from pathlib import Path
from typing import Any

import click

from ..base.errors import InputError
from ..options import Settings
from ..rigetti import PyQuil
from .help import QPU, option

_FLAG: dict[str, Any] = {"is_flag": True, "default": None}
_OPTIONS: dict[str, tuple[str, dict[str, Any]]] = {
    "qpu": ("Run on this Rigetti QPU.", {"metavar": "NAME"}),
    "qubits": (
        "Use these qubits and no others.  [default: the best chain]",
        {"metavar": "Q,Q,..."},
    ),
    "no_active_reset": ("Let the QPU's qubits decay between shots.", _FLAG),
    "yes": ("Spend QPU time without asking.", _FLAG),
    "record": (
        "Save measured data to this file, and reuse what it holds.",
        {"type": click.Path(dir_okay=False, path_type=Path)},
    ),
}


def hardware_options(command: Callable) -> Callable:
    """Add those flags."""
    for name, (text, details) in reversed(_OPTIONS.items()):
        command = option(QPU, f"--{name.replace('_', '-')}", name, help=text, **details)(command)
    return command


def take_hardware(values: dict[str, Any]) -> dict[str, Any]:
    """Remove these options from a command's parsed values, and return those that were given."""
    return {name: value for name in _OPTIONS if (value := values.pop(name, None)) is not None}


def _announcer(agreed: bool) -> Callable[[str], None]:
    """Shows each new workload and, on a terminal, asks before it is spent."""
    shown = set()

    def announce(text: str) -> None:
        if text not in shown:
            shown.add(text)
            click.echo(text, err=True)
            if not agreed and sys.stdin is not None and sys.stdin.isatty():
                click.confirm("Go on?", abort=True, err=True)

    return announce


def pyquil_engine(settings: Settings, given: dict[str, Any]) -> PyQuil:
    """The settings' engine on that hardware."""
    if settings.engine == "auto":
        settings = dataclasses.replace(settings, engine="pyquil")
    if not isinstance(engine := settings.build_engine(), PyQuil):
        flag = next(iter(given)).replace("_", "-")
        raise InputError(f"--{flag} goes with the pyquil engine, not with {settings.engine}.")
    options = dict(given)
    if "qubits" in options:
        try:
            options["qubits"] = [int(q) for q in options["qubits"].replace(",", " ").split()]
        except ValueError:
            raise InputError(
                f"--qubits takes numbers, like 10,11,12: {given['qubits']!r}."
            ) from None
    active_reset = not options.pop("no_active_reset", False)
    announce = _announcer(options.pop("yes", False))
    return dataclasses.replace(engine, active_reset=active_reset, announce=announce, **options)
