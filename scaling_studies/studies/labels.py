"""Points in words."""

from collections.abc import Iterable, Sequence
from typing import Any


def varying(settings: Sequence[dict[str, Any]]) -> list[str]:
    """The keys on which these settings differ."""
    keys = dict.fromkeys(key for values in settings for key in values)
    return [key for key in keys if len({values.get(key) for values in settings}) > 1]


def describe(settings: dict[str, Any], keys: Iterable[str]) -> str:
    """A label like "n = 10, κ = 20"."""
    symbols = {"kappa": "κ", "epsilon": "ε", "coupling": "J"}
    shown = {key: settings[key] for key in keys if key in settings}
    return ", ".join(
        f"{symbols.get(key, key)} = {format(value, '.12g' if isinstance(value, float) else '')}"
        for key, value in shown.items()
    )
