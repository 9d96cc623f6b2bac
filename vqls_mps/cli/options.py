"""Flags made from the settings and from the options of the built-in families."""

from collections import Counter
from collections.abc import Callable, Collection, Iterator
from pathlib import Path
from typing import Any

import click

from ..base.errors import InputError
from ..base.options import REQUIRED, Option, Typed, settings_of
from ..base.registry import registries
from ..options import Settings
from .help import FILE, heading_of, option
from .plugins import plugin_option

_METAVARS = {int: "INTEGER", float: "FLOAT", Path: "FILE"}


def flag(key: str) -> str:
    """The flag of a setting."""
    return "--" + key.replace("_", "-")


def _users(kind: str) -> dict[str, list[tuple[str, Option]]]:
    """For each option of the built-in families of a kind, those that have it."""
    registry, users = registries()[kind], dict[str, list[tuple[str, Option]]]()
    for family in filter(None, [*registry.builtins().values(), registry.reader]):
        for key, setting in family.options.items():
            users.setdefault(key, []).append((family.name, setting))
    return users


def _declared() -> Iterator[tuple[str, str, list[tuple[str, Option]]]]:
    """Each general setting, followed by the options of the families that it names."""
    for key, setting in settings_of(Settings).items():
        yield key, heading_of(key), [("", setting)]
        if registry := registries().get(key):
            for name, users in sorted(_users(key).items(), key=lambda item: -len(item[1])):
                of_files = key == "problem" and users[0][0] not in registry.builtins()
                yield name, FILE if of_files else heading_of(key, of_family=True), users


def _option(key: str, heading: str, users: list[tuple[str, Option]]) -> Callable:
    """The value stays text, since families that share a key may differ in its type."""
    first = users[0][1]
    text = Counter(setting.help for _, setting in users).most_common(1)[0][0]
    if first.kind is bool and first.default is None:
        both = f"{flag(key)}/{flag(f'no_{key}')}"
        return option(heading, both, key, default=None, help=text)
    if first.kind is bool:
        name = flag(f"no_{key}" if first.default else key)
        text = f"Do not {text[:1].lower()}{text[1:]}" if first.default else text
        value = str(not first.default)
        return option(heading, name, key, flag_value=value, default=None, help=text)
    defaults = {o.default for _, o in users}
    if len(defaults) == 1 and not defaults & {None, REQUIRED}:
        text += f"  [default: {first.default}]"
    choices = dict.fromkeys(str(value) for _, o in users for value in o.choices)
    metavar = f"[{'|'.join(choices)}]" if choices else _METAVARS.get(first.kind, "TEXT")
    flags = [f"-{key}"] * (key == "n") + [flag(key)]
    return option(heading, *flags, key, metavar=metavar, help=text)


def settings_options(*, without: Collection[str] = ()) -> Callable[[Callable], Callable]:
    """Add the argument PROBLEM, a flag for each setting and built-in option, and --set."""
    declared: dict[str, tuple[str, list[tuple[str, Option]]]] = {}
    for key, heading, users in _declared():
        declared.setdefault(key, (heading, []))[1].extend(users)
    options: list[Callable] = [
        click.argument("problem"),
        *(_option(k, *uses) for k, uses in declared.items() if k not in ("problem", *without)),
        plugin_option,
        click.option(
            "--set",
            "assignments",
            metavar="KEY=VALUE",
            multiple=True,
            help="Give any option, such as a plugin's; may be repeated.",
        ),
    ]

    def decorate(command: Callable) -> Callable:
        for add in reversed(options):
            command = add(command)
        return command

    return decorate


def take_settings(values: dict[str, Any], *, without: Collection[str] = ()) -> Settings:
    """The settings in what `settings_options` has parsed."""
    assignments = values.pop("assignments")
    given = {key: value for key, value in values.items() if value is not None}
    for assignment in assignments:
        key, sign, value = (part.strip() for part in assignment.partition("="))
        if not (key := key.replace("-", "_")) or not sign:
            raise InputError(f"--set must be like rate=0.1, not {assignment!r}.")
        if key in given:
            raise InputError(f"{key} is given twice. Remove one.")
        if key in (*without, "options"):
            raise InputError(f"{key} is not an option of this command.")
        given[key] = value
    typed: dict[str, Any] = {key: Typed(value) for key, value in given.items()}
    return Settings(**typed)
