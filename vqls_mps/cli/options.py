"""Flags made from the settings and from the options of the built-in families."""

from collections import Counter
from collections.abc import Callable, Collection, Iterator
from pathlib import Path
from typing import Any

import click

from ..base.errors import InputError
from ..base.families import Family
from ..base.options import REQUIRED, Option, Typed, described, settings_of
from ..base.registry import registries
from ..options import Settings
from .plugins import plugin_option

_METAVARS = {int: "INTEGER", float: "FLOAT", Path: "FILE"}


def _flag(key: str) -> str:
    return key.replace("_", "-")


def _users(kind: str) -> dict[str, list[tuple[str, Option]]]:
    """For each option of the built-in families of a kind, those that have it."""
    registry, users = registries()[kind], dict[str, list[tuple[str, Option]]]()
    for family in filter(None, [*registry.builtins().values(), registry.reader]):
        for key, option in family.options.items():
            users.setdefault(key, []).append((family.name, option))
    return users


def _declared() -> Iterator[tuple[str, list[tuple[str, Option]]]]:
    """Each general setting, followed by the options of the families that it names."""
    for key, option in settings_of(Settings).items():
        yield key, [("", option)]
        if key in registries():
            yield from sorted(_users(key).items(), key=lambda item: -len(item[1]))


def _option(key: str, users: list[tuple[str, Option]]) -> Callable[[Callable], Callable]:
    """The value stays text, since families that share a key may differ in its type."""
    first = users[0][1]
    text = Counter(option.help for _, option in users).most_common(1)[0][0]
    if first.kind is bool:
        flag = f"no-{_flag(key)}" if first.default else _flag(key)
        text = f"Do not {text[:1].lower()}{text[1:]}" if first.default else text
        return click.option(
            f"--{flag}", key, flag_value=str(not first.default), default=None, help=text
        )
    defaults = {o.default for _, o in users}
    if len(defaults) == 1 and not defaults & {None, REQUIRED}:
        text += f"  [default: {first.default}]"
    choices = dict.fromkeys(str(value) for _, option in users for value in option.choices)
    metavar = f"[{'|'.join(choices)}]" if choices else _METAVARS.get(first.kind, "TEXT")
    flags = [f"-{key}"] * (key == "n") + [f"--{_flag(key)}"]
    return click.option(*flags, key, metavar=metavar, help=text)


def _synopsis(family: Family) -> str:
    """Its first line and its options. Those of a plugin have no flag, and so are explained here."""
    summary, keys = described(family.function)[0], []
    for key, option in family.options.items():
        if option.range.minimum == option.range.maximum:
            continue
        shown = key if option.default in (None, REQUIRED) else f"{key}={option.default}"
        remarks = ["|".join(map(str, option.choices)), option.help.rstrip(".")]
        remark = "" if family.builtin else "; ".join(filter(None, remarks))
        keys.append(f"{shown} ({remark})" if remark else shown)
    return f"{summary}  [{', '.join(keys)}]".strip() if keys else summary


class SettingsCommand(click.Command):
    """A command whose help ends with the families, those of plugins among them."""

    def format_epilog(self, ctx: click.Context, formatter: click.HelpFormatter) -> None:
        for kind in (str(parameter.name) for parameter in self.params):
            if registry := registries().get(kind):
                alike: dict[str, list[str]] = {}
                for family in registry.every():
                    alike.setdefault(_synopsis(family), []).append(family.name)
                with formatter.section(f"Each {kind} [and its options]"):
                    rows = [(", ".join(names), text) for text, names in alike.items()]
                    width = formatter.width - 4
                    formatter.write_dl(
                        [
                            (click.wrap_text(names, width).replace("\n", "\n  "), text)
                            for names, text in rows
                        ],
                        22,
                    )


def settings_options(*, without: Collection[str] = ()) -> Callable[[Callable], Callable]:
    """Add the argument PROBLEM, a flag for each setting and built-in option, and --set."""
    declared: dict[str, list[tuple[str, Option]]] = {}
    for key, users in _declared():
        declared.setdefault(key, []).extend(users)
    options = [
        click.argument("problem"),
        *(_option(k, users) for k, users in declared.items() if k not in ("problem", *without)),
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
        for option in reversed(options):
            command = option(command)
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
