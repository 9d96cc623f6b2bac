"""What makes two runs the same run, and the seed that each one gets."""

import hashlib
import json
from collections.abc import Collection, Mapping
from dataclasses import dataclass
from typing import Any, NamedTuple

# These decide where a run ends and not where it goes. They are left out of the seed, so that a
# larger budget (or a smaller ε) carries on along the same trajectories.
BUDGETS = ("max_iterations", "max_evaluations", "max_seconds", "max_shots")
# These change no result, so a sweep that they have held up can go on with other values.
_INCIDENTAL = ("timeout", "retries")
# For each kind of family, the setting that holds the version of a user's code. It is left out of
# the seed too, so that an edit computes the same runs again, and they can be compared one by one.
VERSIONS = {kind: f"{kind}_version" for kind in ("problem", "ansatz", "optimizer")}
# What a study says of its runs beside the options of a solve, with the defaults. A point has them
# only where they depart from those. The reference is computed after a run, and so is not seeded.
SWITCHES = {"train": True, "reference": False}
_UNSEEDED = (*BUDGETS, *VERSIONS.values(), "reference")

# These enter the hash whenever they are set. Any other option of a built-in enters only where it
# departs from its default, so that a release that adds one still finds the stored runs. The set is
# frozen: to add a name would orphan them.
ALWAYS_HASHED = frozenset(
    {"problem", "n", "kappa", "coupling", "ansatz", "layers", "cost", "engine", "gradient"}
    | {"optimizer", "init", "stop", "seed", "max_bond", "patience"}
    | {"max_iterations", "max_evaluations", "max_seconds"}
)


def _digest(value: object) -> str:
    return hashlib.sha256(json.dumps(value, sort_keys=True).encode()).hexdigest()[:32]


@dataclass(frozen=True)
class Point:
    """One combination of a study's axes, with all the thresholds that its runs watch."""

    id: str
    """The hash of the settings and thresholds, with files entering by content and not by name."""
    family: str
    """The same hash without thresholds, budgets, `reference` and the versions of plugins."""
    settings: dict[str, Any]
    """The options that are set, but for epsilon; `VERSIONS`; `SWITCHES`. `seed` is the study's."""
    epsilons: tuple[float, ...]
    """In descending order. A point that is not trained has none."""
    inputs: dict[str, str]
    """For each setting that names a file, the hash of the file's content and its suffix."""

    @classmethod
    def of(
        cls,
        settings: dict[str, Any],
        epsilons: tuple[float, ...],
        inputs: dict[str, str],
        chosen: Collection[str],
    ) -> "Point":
        """`chosen` names the further settings that enter the hash."""
        hashed = ALWAYS_HASHED.union(chosen, VERSIONS.values(), SWITCHES).difference(_INCIDENTAL)
        content = {key: value for key, value in settings.items() if key in hashed} | inputs
        family = _digest({key: value for key, value in content.items() if key not in _UNSEEDED})
        return cls(_digest([content, epsilons]), family, settings, epsilons, inputs)

    @property
    def trained(self) -> bool:
        """Whether its runs are solves, and not measurements at their starts."""
        return bool(self.settings.get("train", True))

    def options(self, seed: int) -> dict[str, Any]:
        """The arguments of `Settings` for the run with that seed."""
        own = (*VERSIONS.values(), *SWITCHES)
        values = {k: v for k, v in self.settings.items() if k not in own} | {"seed": seed}
        return values | ({"epsilon": self.epsilons[-1]} if self.epsilons else {})

    @classmethod
    def from_json(cls, fields: Mapping[str, Any]) -> "Point":
        return cls(
            fields["id"],
            fields["family"],
            dict(fields["settings"]),
            tuple(fields["epsilons"]),
            dict(fields["inputs"]),
        )


class Run(NamedTuple):
    """One of the repetitions of a point, counted from 0."""

    point: Point
    number: int
    code: tuple[tuple[str, str], ...] = ()
    """For each setting that names a user's function, the input that holds it. Never stored."""

    @property
    def files(self) -> list[str]:
        """The inputs that a worker needs."""
        return [*self.point.inputs.values(), *(name for _, name in self.code)]

    @property
    def id(self) -> str:
        return run_id(self.point.id, self.number)

    @property
    def seed(self) -> int:
        # 48 bits are at most 15 digits, which a spreadsheet keeps.
        return int(_digest([self.point.family, self.number])[:12], 16)

    def in_shard(self, index: int, count: int) -> bool:
        """Runs are dealt out in turn, and keep their shard when the study grows."""
        return (int(self.point.id, 16) + self.number - index) % count == 0

    def to_json(self) -> list[Any]:
        return [vars(self.point), self.number, self.code]

    @classmethod
    def from_json(cls, fields: list[Any]) -> "Run":
        return cls(Point.from_json(fields[0]), fields[1], tuple(map(tuple, fields[2])))


def run_id(point: str, number: int) -> str:
    return f"{point}-{number}"
