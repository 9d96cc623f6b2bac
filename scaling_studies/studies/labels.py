"""Points in words."""

from collections.abc import Iterable, Sequence
from typing import Any

from .identity import VERSIONS


def varying(settings: Sequence[dict[str, Any]]) -> list[str]:
    """The keys on which these settings differ. A version counts only among those of one name."""

    def count(*keys: str) -> int:
        return len({tuple(map(values.get, keys)) for values in settings})

    implied = [key for kind, key in VERSIONS.items() if count(kind, key) == count(kind)]
    keys = dict.fromkeys(key for values in settings for key in values)
    return [key for key in keys if key not in implied and count(key) > 1]


def describe(settings: dict[str, Any], keys: Iterable[str]) -> str:
    """A label like "n = 10, κ = 20"."""
    symbols = {"kappa": "κ", "epsilon": "ε", "coupling": "J"}
    shown = {key: settings[key] for key in keys if key in settings}
    return ", ".join(
        f"{symbols.get(key, key)} = {format(value, '.12g' if isinstance(value, float) else '')}"
        for key, value in shown.items()
    )
