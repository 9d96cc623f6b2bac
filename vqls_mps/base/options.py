"""Options: each is at once an argument in Python, a key of a study and a flag of a command."""

import contextlib
import dataclasses
import functools
import inspect
import math
import os
import re
import types
import typing
from collections.abc import Callable, Iterable
from pathlib import Path
from typing import Any, TypeVar, cast

from .errors import InputError, TooLargeError, choice, integer, number

Function = TypeVar("Function", bound=Callable[..., Any])
#: The default of an option that must be given.
REQUIRED: Any = inspect.Parameter.empty
_TRUTH = {"true": True, "yes": True, "1": True, "false": False, "no": False, "0": False}


class Typed(str):
    """A value from a command line, which its option reads as the type that it has."""


@dataclasses.dataclass(frozen=True)
class Range:
    """The values that a numeric option may take: `n: Annotated[int, Range(2, 100)]`.

    Args:
        minimum: The least value.
        maximum: The greatest value.
        above: What the value must exceed.
        below: What the value must stay under.
    """

    minimum: float = -math.inf
    maximum: float = math.inf
    _: dataclasses.KW_ONLY
    above: float = -math.inf
    below: float = math.inf

    def _check(self, name: str, value: float) -> None:
        if value < self.minimum:
            raise InputError(f"{name} must be at least {self.minimum:,}, not {value}.")
        if value > self.maximum:
            kind = TooLargeError if isinstance(value, int) else InputError
            raise kind(f"{name} must be at most {self.maximum:,}, not {value:,}.")
        if not self.above < value < self.below:
            limits = [("greater", self.above), ("less", self.below)]
            wanted = " and ".join(f"{word} than {at:g}" for word, at in limits if math.isfinite(at))
            raise InputError(f"{name} must be {wanted}, not {value}.")


@dataclasses.dataclass(frozen=True)
class Option:
    """The type, the default and the meaning of one option."""

    #: int, float, bool, str, Path for a file, or `object` for any of the first four.
    kind: type
    default: Any = REQUIRED
    help: str = ""
    choices: tuple[Any, ...] = ()
    range: Range = dataclasses.field(default_factory=Range)
    optional: bool = False

    def check(self, name: str, value: Any) -> Any:
        """The value, as a plain one of the option's type."""
        if value is None and (self.optional or self.default is None):
            return None
        if isinstance(value, Typed):
            value = _parsed(str(value), self.kind)
        if self.kind is int:
            value = integer(name, value, -math.inf)
        elif self.kind is float:
            value = number(name, value)
        elif self.choices and self.kind is str:
            return choice(name, value, self.choices)
        else:
            value = os.fspath(value) if isinstance(value, os.PathLike) else value
            wanted, words = _PLAIN[self.kind]
            if not isinstance(value, wanted) or value == "" or value != value:
                raise InputError(f"{name} must be {words}, not {value!r}.")
        if self.choices and value not in self.choices:
            listed = ", ".join(map(repr, self.choices))
            raise InputError(f"{name} must be one of {listed}, not {value!r}.")
        if isinstance(value, int | float):
            self.range._check(name, value)
        return value


_PLAIN: dict[type, tuple[Any, str]] = {
    bool: (bool, "True or False"),
    str: (str, "text"),
    Path: (str, "the name of a file"),
    object: (int | float | str, "a number, a truth value or text"),
}


def _parsed(text: str, kind: type) -> Any:
    """What cannot be read stays text, for the check to refuse."""
    if kind is bool or (kind is object and text.lower() in ("true", "false")):
        return _TRUTH.get(text.lower(), text)
    for read in (int, float):
        if kind in (read, object):
            with contextlib.suppress(ValueError):
                return read(text)
    return text


def _option(hint: Any, default: Any, help: str) -> Option | None:
    """The option of that annotation, or None if no option can have such a type."""
    origin, parts = typing.get_origin(hint), typing.get_args(hint)
    if origin is typing.Annotated:
        # Annotated[str, Literal[…]] has choices, and still takes any str under a type checker.
        literals = [part for part in parts if typing.get_origin(part) is typing.Literal]
        found = _option([*literals, parts[0]][0], default, help)
        ranges = [part for part in parts if isinstance(part, Range)]
        return dataclasses.replace(found, range=ranges[0]) if found and ranges else found
    if origin in (typing.Union, types.UnionType):
        members = [_option(part, default, help) for part in parts if part is not type(None)]
        if not (usable := [member for member in members if member]):
            return None
        widest = [m for kind in (Path, float) for m in usable if m.kind is kind]
        if len(usable) > 1 and {member.kind for member in usable} not in _MERGED:
            widest = [Option(object, default, help)]
        return dataclasses.replace([*widest, *usable][0], optional=type(None) in parts)
    if origin is typing.Literal:
        kinds = set(map(type, parts))
        return Option(kinds.pop() if len(kinds) == 1 else object, default, help, parts)
    if hint is Path or os.PathLike in (hint, origin):
        return Option(Path, default, help)
    return Option(hint, default, help) if hint in (int, float, bool, str) else None


#: The unions that are one kind of option.
_MERGED = ({int, float}, {str, Path})


def unwrapped(function: Callable) -> Any:
    """The function that partial applications and decorators rest on."""
    while isinstance(function := inspect.unwrap(function), functools.partial):
        function = function.func
    return function


def described(function: Callable) -> tuple[str, dict[str, str]]:
    """The docstring's first line, and what its Args or Attributes say of each name."""
    text = inspect.cleandoc(unwrapped(function).__doc__ or "")
    block = re.search(r"^(?:Args|Arguments|Attributes):\n((?:[ \t]+.*\n?)+)", text, re.M)
    entries = (
        re.split(r"^(\w+)(?: \(.*?\))?:", inspect.cleandoc(f"\n{block[1]}"), flags=re.M)
        if block
        else []
    )
    lines = (" ".join(entry.split()) for entry in entries[2::2])
    return text.partition("\n")[0], dict(zip(entries[1::2], lines, strict=True))


def _hint(parameter: inspect.Parameter, function: Callable) -> Any:
    """The annotation; or, if there is none that can be resolved, the type of the default."""
    if parameter.annotation is not REQUIRED:
        holder = types.SimpleNamespace(__annotations__={"it": parameter.annotation})
        owner = unwrapped(function)
        scope = getattr(owner, "__globals__", None) or vars(inspect.getmodule(owner) or typing)
        with contextlib.suppress(NameError, AttributeError):
            return typing.get_type_hints(holder, scope, include_extras=True)["it"]
    default = parameter.default
    if default is not REQUIRED and default is not None:
        return next((k for k in (bool, int, float, str, Path) if isinstance(default, k)), None)
    return {"n": int, "kappa": float}.get(parameter.name, int | float | str)


def options_of(function: Callable, skip: int = 0) -> dict[str, Option]:
    """An option for each argument after the first `skip`.

    An argument of some other type, such as an array, is left out.
    """
    _, helps = described(function)
    options = {}
    for parameter in list(inspect.signature(function).parameters.values())[skip:]:
        name, default = parameter.name, parameter.default
        if parameter.kind in (parameter.VAR_POSITIONAL, parameter.VAR_KEYWORD):
            continue
        found = _option(_hint(parameter, function), default, helps.get(name, ""))
        if found and parameter.kind != parameter.POSITIONAL_ONLY:
            plain = (
                default if default is REQUIRED else found.check(f"The default of {name}", default)
            )
            options[name] = dataclasses.replace(found, default=plain)
    return options


def checked(function: Function) -> Function:
    """Make a function hold its arguments to their annotations, however it is called."""
    signature, options = inspect.signature(function), options_of(function)

    @functools.wraps(function)
    def call(*arguments: Any, **keywords: Any) -> Any:
        given = signature.bind(*arguments, **keywords)
        for name in given.arguments:
            if name in options:
                given.arguments[name] = options[name].check(name, given.arguments[name])
        return function(*given.args, **given.kwargs)

    return cast(Function, call)


def setting(
    kind: type, default: Any, help: str, *, choices: Iterable[str] = (), **limits: float
) -> Any:
    """A field of a dataclass that is an option. `limits` are those of a `Range`."""
    option = Option(kind, default, help, tuple(choices), Range(**limits))
    return dataclasses.field(default=default, metadata={"option": option})


def settings_of(cls: Any) -> dict[str, Option]:
    """The options among the fields of a dataclass."""
    return {f.name: f.metadata["option"] for f in dataclasses.fields(cls) if f.metadata}
