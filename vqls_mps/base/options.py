"""Fields that are at once a key of a study file and an option of the command line."""

import dataclasses
import functools
import math
from collections.abc import Callable, Iterable
from typing import Any

from .errors import InputError, choice, integer, number


@dataclasses.dataclass(frozen=True)
class Option:
    """The type of a field, its help text, and its check, which returns the value normalised."""

    kind: type
    help: str
    check: Callable[[str, Any], Any]
    choices: tuple[str, ...] = ()


def _text(name: str, value: Any) -> str:
    if not isinstance(value, str) or not value:
        raise InputError(f"{name} must be text, not {value!r}.")
    return value


def _field(default: Any, option: Option) -> Any:
    return dataclasses.field(default=default, metadata={"option": option})


def whole(default: int | None, help: str, minimum: int = 0, maximum: int | None = None) -> Any:
    """A whole number in a closed range."""
    check = functools.partial(integer, minimum=minimum, maximum=maximum)
    return _field(default, Option(int, help, check))


def real(
    default: float | None, help: str, *, above: float = -math.inf, below: float = math.inf
) -> Any:
    """A finite number, strictly `above` and `below` the limits given."""
    return _field(default, Option(float, help, functools.partial(number, above=above, below=below)))


def one_of(default: str | None, help: str, choices: Iterable[str]) -> Any:
    """One of several names."""
    allowed = tuple(choices)
    return _field(default, Option(str, help, functools.partial(choice, allowed=allowed), allowed))


def text(default: str | None, help: str, check: Callable[[str, Any], str] = _text) -> Any:
    """Any text that passes `check`."""
    return _field(default, Option(str, help, check))


def check_fields(settings: Any) -> None:
    """Check and normalise every field of a frozen dataclass. Only optional ones may be None."""
    for field in dataclasses.fields(settings):
        value = getattr(settings, field.name)
        if value is not None or field.default is not None:
            object.__setattr__(
                settings, field.name, field.metadata["option"].check(field.name, value)
            )
