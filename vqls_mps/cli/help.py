"""The help of a command that takes settings: its options under headings, and the families."""

from collections.abc import Callable
from typing import Any

import click

from ..base.families import Family
from ..base.options import REQUIRED, described
from ..base.registry import registries

FILE, QPU, OUTPUT = "A system from a file", "A QPU", "The result"
_SHOTS, _TRAINING, _BUDGETS, _OTHER = "Shots and noise", "Training", "Budgets", "Other options"
#: In the order of the help, with the general settings under each.
_HEADINGS = {
    "The problem": ("problem",),
    FILE: (),
    "The goal": ("epsilon", "stop"),
    OUTPUT: (),
    "The ansatz": ("ansatz",),
    _TRAINING: (),
    _BUDGETS: ("patience",),
    "The cost and its engine": ("cost", "engine", "gradient", "max_bond"),
    _SHOTS: (),
    QPU: (),
    _OTHER: (),
}


def heading_of(key: str, *, of_family: bool = False) -> str:
    """Where a general setting stands, or the options of the families that it names."""
    if of_family and key == "engine":
        return _SHOTS
    unlisted = _BUDGETS if key.startswith("max_") else _TRAINING
    return next((heading for heading, keys in _HEADINGS.items() if key in keys), unlisted)


class _Option(click.Option):
    def __init__(self, *arguments: Any, heading: str, **details: Any) -> None:
        super().__init__(*arguments, **details)
        self.heading = heading


def option(heading: str, *names: str, **details: Any) -> Callable[[Callable], Callable]:
    """`click.option`, for one that stands under a heading."""
    return click.option(*names, cls=_Option, heading=heading, **details)


def _synopsis(family: Family) -> str:
    """Its first line and its options. Those of a plugin have no flag, and so are explained here."""
    summary, keys = described(family.function)[0], []
    for key, setting in family.options.items():
        if setting.range.minimum == setting.range.maximum:
            continue
        shown = key if setting.default in (None, REQUIRED) else f"{key}={setting.default}"
        remarks = ["|".join(map(str, setting.choices)), setting.help.rstrip(".")]
        remark = "" if family.builtin else "; ".join(filter(None, remarks))
        keys.append(f"{shown} ({remark})" if remark else shown)
    return f"{summary}  [{', '.join(keys)}]".strip() if keys else summary


def _list_families(kind: str, formatter: click.HelpFormatter) -> None:
    alike: dict[str, list[str]] = {}
    for family in registries()[kind].every():
        alike.setdefault(_synopsis(family), []).append(family.name)
    rows = [
        (click.wrap_text(", ".join(names), formatter.width - 4).replace("\n", "\n  "), text)
        for text, names in alike.items()
    ]
    with formatter.section(f"Each {kind} [and its options]"):
        formatter.write_dl(rows, 22)


class SettingsCommand(click.Command):
    """Its help begins with the problems and ends with the other families, plugins' among them."""

    def format_options(self, ctx: click.Context, formatter: click.HelpFormatter) -> None:
        first, *others = (str(p.name) for p in self.params if p.name in registries())
        _list_families(first, formatter)
        groups: dict[str, list[tuple[str, str]]] = {heading: [] for heading in _HEADINGS}
        for parameter in self.get_params(ctx):
            if isinstance(parameter, click.Option) and (row := parameter.get_help_record(ctx)):
                groups[getattr(parameter, "heading", _OTHER)].append(row)
        for heading, rows in groups.items():
            if rows:
                with formatter.section(heading):
                    formatter.write_dl(rows, 24)
        for kind in others:
            _list_families(kind, formatter)
