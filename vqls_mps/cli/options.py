"""Command-line options made from the fields of the settings."""

import dataclasses
from collections.abc import Callable, Collection
from typing import Any

import click

from ..options.solve import Settings


def settings_options(*, without: Collection[str] = ()) -> Callable[[Callable], Callable]:
    """Add the argument PROBLEM, and an option for each other field of `Settings`."""

    def decorate(command: Callable) -> Callable:
        for field in reversed(dataclasses.fields(Settings)):
            if field.name == "problem" or field.name in without:
                continue
            option = field.metadata["option"]
            flags = ["-n", "--n"] if field.name == "n" else [f"--{field.name.replace('_', '-')}"]
            command = click.option(
                *flags,
                field.name,
                type=option.kind,
                default=field.default,
                show_default=field.default is not None,
                metavar=f"[{'|'.join(option.choices)}]" if option.choices else None,
                help=option.help,
            )(command)
        return click.argument("problem")(command)

    return decorate


def take_settings(values: dict[str, Any]) -> Settings:
    """Remove the fields of `Settings` from a command's parsed values, and return them as such."""
    names = [field.name for field in dataclasses.fields(Settings) if field.name in values]
    return Settings(**{name: values.pop(name) for name in names})
