"""The errors that users see, and the checks on arguments that raise them."""

import difflib
import math
from collections.abc import Iterable
from numbers import Integral, Real

#: Other spellings that users try as keys.
_SYMBOLS = {"j": "coupling", "κ": "kappa", "ε": "epsilon", "qubits": "n"}


class VQLSError(Exception):
    """An error whose message names the cause. The command line prints it and exits with 2."""


class InputError(VQLSError, ValueError):
    """An argument or a file that cannot be used as given."""


class TooLargeError(InputError):
    """A request past a size limit, refused before anything is allocated."""


class MissingPluginError(InputError):
    """A name that nothing has registered, and that is no slip in one that something has."""


def choice(name: str, value: object, allowed: Iterable[str]) -> str:
    """Return `value` if it is among `allowed`, and otherwise suggest the nearest that is.

    Args:
        name: What the value is, for the message.
        value: What was given.
        allowed: The names that it may be.
    """
    options = list(allowed)
    if isinstance(value, str) and value in options:
        return str(value)
    typed = str(value).lower()
    spellings = {option.lower(): option for option in reversed(options)}
    close = difflib.get_close_matches(_SYMBOLS.get(typed, typed), spellings, n=1)
    hint = f" Did you mean {spellings[close[0]]!r}?" if close else ""
    listing = "" if close and len(options) > 25 else f" Choose from: {', '.join(options)}."
    raise InputError(f"Unknown {name} {value!r}.{hint}{listing}")


def integer(name: str, value: object, minimum: float = 0, maximum: int | None = None) -> int:
    """Return `value` as an int.

    Args:
        name: What the value is, for the message.
        value: What was given.
        minimum: The least that it may be.
        maximum: The most, past which it is a `TooLargeError`.
    """
    if isinstance(value, bool) or not isinstance(value, (int, Integral)):
        raise InputError(f"{name} must be a whole number, not {value!r}.")
    whole = int(value)
    if whole < minimum:
        raise InputError(f"{name} must be at least {minimum}, not {whole}.")
    if maximum is not None and whole > maximum:
        raise TooLargeError(f"{name} must be at most {maximum:,}, not {whole:,}.")
    return whole


def number(name: str, value: object, above: float = -math.inf, below: float = math.inf) -> float:
    """Return `value` as a finite float within the open range."""
    if isinstance(value, bool) or not isinstance(value, (float, Real)) or not math.isfinite(value):
        raise InputError(f"{name} must be a finite real number, not {value!r}.")
    if not above < float(value) < below:
        wanted = f"greater than {above:g}" + (f" and less than {below:g}" * (below < math.inf))
        raise InputError(f"{name} must be {wanted}, not {value}.")
    return float(value)
