"""The options that a message says to try, as whole commands."""

import shlex
from typing import Any

import click

from ..base.errors import InputError
from ..base.options import Typed, settings_of
from ..options import Settings
from ..options.equilibrating import can_equilibrate
from ..training.advice import suggestions
from .options import flag
from .plugins import loaded_plugins

#: What an option displaces. A classical start brings its circuit, and a sigma is that of one A.
_DISPLACED = {
    "init": ("ansatz", "optimizer", "max_bond"),
    "ansatz": ("init", "optimizer"),
    "equilibrate": ("sigma",),
}


def _changed(settings: Settings, changes: dict[str, str]) -> Settings:
    """The settings with those changes, and without the options of the families that they drop."""
    values: dict[str, Any] = settings.flat()
    dropped = {*changes, *(key for changed in changes for key in _DISPLACED.get(changed, ()))}
    families = settings.families()
    for kind in dropped & families.keys():
        dropped |= families[kind].options.keys() - families["problem"].options.keys()
    if "ansatz" in dropped and "layers" not in families["problem"].options:
        dropped.add("layers")
    values = {key: value for key, value in values.items() if key not in dropped}
    values |= {key: Typed(value) for key, value in changes.items()}
    return Settings(**values)


def _words(settings: Settings, command: click.Command) -> list[str]:
    """The arguments that give those settings."""
    values, flags = settings.flat(), {parameter.name for parameter in command.params}
    defaults = {key: option.default for key, option in settings_of(Settings).items()}
    words = [str(values.pop("problem"))]
    for key, value in values.items():
        if value == defaults.get(key):
            continue
        if isinstance(value, bool):
            name = flag(key if value else f"no_{key}")
            known = any(name in (*p.opts, *p.secondary_opts) for p in command.params)
            words += [name] if known else ["--set", f"{key}={value}"]
        else:
            text = f"{value:g}" if isinstance(value, float) else str(value)
            text = repr(value) if isinstance(value, float) and float(text) != value else text
            name = "-n" if key == "n" else flag(key)
            words += [name, text] if key in flags else ["--set", f"{key}={text}"]
    return words


def commands(context: click.Context, settings: Settings, message: str) -> list[str]:
    """A command for each suggestion that goes with the user's other settings."""
    found = []
    kept = [word for plugin in loaded_plugins(context) for word in ("--plugin", plugin)]
    for key in ("output", "save_x"):
        kept += [flag(key), str(context.params[key])] * (context.params[key] is not None)
    for changes in suggestions(message):
        if "equilibrate" in changes and not can_equilibrate(settings):
            continue
        try:
            words = _words(_changed(settings, changes), context.command)
        except InputError:
            continue
        if words != _words(settings, context.command):
            found.append(f"{context.command_path} {shlex.join(words + kept)}")
    return found
