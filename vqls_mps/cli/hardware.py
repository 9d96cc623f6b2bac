"""The options that choose how, and where, Quil programs run."""

import sys
from collections.abc import Callable
from pathlib import Path
from typing import TYPE_CHECKING, Any

import click

from ..base.errors import InputError

if TYPE_CHECKING:
    from ..rigetti import PyQuil

_FLAG: dict[str, Any] = {"is_flag": True, "default": None}
_P: dict[str, Any] = {"type": float, "metavar": "P"}
_OPTIONS: dict[str, tuple[str, dict[str, Any]]] = {
    "shots": ("Shots for one cost, over all its circuits.  [default: 10000]", {"type": int}),
    "no_sampling": ("Take exact probabilities instead of shots.", _FLAG),
    "method": ("How to measure.  [default: pauli]", {"metavar": "[pauli|hadamard|overlap]"}),
    "qvm_url": ("Run on this QVM server.", {"metavar": "URL"}),
    "qpu": ("Run on this Rigetti QPU.", {"metavar": "NAME"}),
    "qubits": ("The QPU's qubits.  [default: the best chain]", {"metavar": "Q,Q,..."}),
    "no_active_reset": ("Let the QPU's qubits decay between shots.", _FLAG),
    "yes": ("Spend QPU time without asking.", _FLAG),
    "record": (
        "Save measured data to this file, and reuse what it holds.",
        {"type": click.Path(dir_okay=False, path_type=Path)},
    ),
    "timeout": ("Seconds to wait for a request.  [default: 30]", {"type": float}),
    "retries": ("Further tries of a failed request.  [default: 2]", {"type": int}),
    "depolarizing_noise": ("Chance that a circuit ends maximally mixed.", _P),
    "gate_noise": ("Chance of a Pauli error on each qubit of each gate.", _P),
    "readout_noise": ("Chance that a bit is misread.", _P),
    "correct_readout": ("Undo misread bits.", _FLAG),
    "cancel_errors": ("Undo the noise by probabilistic error cancellation.", _FLAG),
    "confidence": ("Level of a bound from shots.  [default: 0.95]", {"type": float}),
    "certificate_shots": ("Shots for that bound.  [default: --shots]", {"type": int}),
}
_FOR_A_BOUND = ("confidence", "certificate_shots")


def hardware_options(*, bound: bool) -> Callable[[Callable], Callable]:
    """Add the options of the pyquil engine; with `bound`, those of its certificate too."""

    def decorate(command: Callable) -> Callable:
        for name, (text, details) in reversed(_OPTIONS.items()):
            if bound or name not in _FOR_A_BOUND:
                flag = f"--{name.replace('_', '-')}"
                command = click.option(flag, name, help=text, **details)(command)
        return command

    return decorate


def take_hardware(values: dict[str, Any]) -> dict[str, Any]:
    """Remove these options from a command's parsed values, and return those that were given."""
    return {name: value for name in _OPTIONS if (value := values.pop(name, None)) is not None}


def _announcer(agreed: bool, remark: str) -> Callable[[str], None]:
    """Shows each new workload and, on a terminal, asks before it is spent."""
    shown = set()

    def announce(text: str) -> None:
        if text not in shown:
            shown.add(text)
            click.echo(f"{text} {remark}".strip(), err=True)
            if not agreed and sys.stdin is not None and sys.stdin.isatty():
                click.confirm("Go on?", abort=True, err=True)

    return announce


def pyquil_engine(given: dict[str, Any], remark: str = "") -> "PyQuil":
    """The engine that the options describe. `remark` follows the notice of a QPU's workload."""
    from ..rigetti import Noise, PyQuil

    options = dict(given)
    if options.pop("no_sampling", False):
        if "shots" in options:
            raise InputError("Give --shots or --no-sampling, not both.")
        options["shots"] = None
    if "qubits" in options:
        try:
            options["qubits"] = [int(q) for q in options["qubits"].replace(",", " ").split()]
        except ValueError:
            raise InputError(
                f"--qubits takes numbers, like 10,11,12: {given['qubits']!r}."
            ) from None
    rates = {name[:-6]: options.pop(name) for name in given if name.endswith("_noise")}
    active_reset = not options.pop("no_active_reset", False)
    announce = _announcer(options.pop("yes", False), remark)
    noise = Noise(**rates) if rates else None
    return PyQuil(noise=noise, active_reset=active_reset, announce=announce, **options)
