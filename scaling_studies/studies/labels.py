"""Points in words."""

from collections.abc import Iterable, Sequence
from typing import Any

from .identity import VERSIONS

#: The column that marks a run whose state stems from a classical solution. The settings of a
#: summary of such runs have it too.
CLASSICAL = "classical_start"


def varying(settings: Sequence[dict[str, Any]]) -> list[str]:
    """The keys on which these settings differ. A version counts only among those of one name."""

    def count(*keys: str) -> int:
        return len({tuple(map(values.get, keys)) for values in settings})

    implied = [key for kind, key in VERSIONS.items() if count(kind, key) == count(kind)]
    keys = dict.fromkeys(key for values in settings for key in values)
    return [key for key in keys if key not in implied and count(key) > 1]


def abridged(value: Any) -> str:
    """A value or an axis in a few words: functions by their names, and long lists by their ends."""
    if not isinstance(value, list):
        return getattr(value, "__name__", None) or repr(value)
    items = [abridged(item) for item in (value if len(value) <= 8 else [*value[:3], value[-1]])]
    if len(items) < len(value):
        items.insert(3, f"… {len(value) - 4:,} more …")
    return f"[{', '.join(items)}]"


def describe(settings: dict[str, Any], keys: Iterable[str]) -> str:
    """A label like "n = 10, κ = 20". It always names a classical start."""
    symbols = {"kappa": "κ", "epsilon": "ε", "coupling": "J"}
    shown = {key: settings[key] for key in keys if key in settings and key != CLASSICAL}
    parts = [
        f"{symbols.get(key, key)} = {format(value, '.12g' if isinstance(value, float) else '')}"
        for key, value in shown.items()
    ]
    return ", ".join(parts + ["classical start"] * (CLASSICAL in settings))
