"""Checks on arguments, with messages that name the remedy."""

import difflib
from collections.abc import Iterable
from numbers import Integral

import vqls_mps as vq


def one_of(what: str, value: object, allowed: Iterable[str]) -> str:
    """Return `value` if it is allowed, and otherwise suggest the nearest name that is."""
    names = list(allowed)
    if isinstance(value, str) and value in names:
        return value
    spelled = {"j": "coupling", "κ": "kappa", "ε": "epsilon", "qubits": "n"}
    typed = str(value).lower()
    close = difflib.get_close_matches(spelled.get(typed, typed), names, n=1)
    hint = f"Did you mean {close[0]!r}?" if close else f"Choose from: {', '.join(names)}."
    raise vq.InputError(f"Unknown {what} {value!r}. {hint}")


def positive(name: str, value: object) -> int:
    """Return `value` as an int of at least 1."""
    if isinstance(value, bool) or not isinstance(value, Integral) or int(value) < 1:
        raise vq.InputError(f"{name} must be a whole number of at least 1, not {value!r}.")
    return int(value)
