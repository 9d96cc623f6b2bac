"""Stored runs in memory: every scalar, and where the angles and histories lie on disk."""

import math
from collections.abc import Sequence
from dataclasses import dataclass, field, replace
from pathlib import Path
from typing import NamedTuple

import numpy as np

from ..studies.identity import Point, run_id

#: Shots are floats, since they may pass 64 bits.
COUNTS = [
    *((name, "i8") for name in ("evaluations", "calls", "iterations")),
    *((name, "f8") for name in ("seconds", "total_shots")),
]
#: The column of each unit of time. The column "shots" is the engine's setting of that name.
UNITS = {name.removeprefix("total_"): name for name, _ in COUNTS}
#: The columns that version 1 lacks, with what they hold where nothing was measured.
UNMEASURED: dict[str, float | str] = {
    **dict.fromkeys(("kappa_low", "kappa_high", "gradient_norm", "gradient_square"), math.nan),
    **dict.fromkeys(("true_error", "b_error", "reference_margin"), math.nan),
    "reference_message": "",
}
#: The columns that versions 1 and 2 lack, with what they stand for there. Crossings and histories
#: lack the shots too.
EARLIER: dict[str, float | str] = {
    "total_shots": math.nan,
    "classical_start": False,
    "bound_source": "residual",
}
OUTCOME = [
    ("point", "O"),
    ("run", "i8"),
    ("seed", "i8"),
    ("status", "O"),
    ("message", "O"),
    ("engine_used", "O"),
    *COUNTS,
    ("best_cost", "f8"),
    ("epsilon_bound", "f8"),
    ("rule_epsilon", "f8"),
    *((name, "O" if isinstance(blank, str) else "f8") for name, blank in UNMEASURED.items()),
    ("classical_start", "?"),
    ("bound_source", "O"),
]
SPANS = [
    (f"{group}_{end}", "i8")
    for group in ("crossings", "parameters", "history")
    for end in ("start", "count")
]
RUN = np.dtype([*OUTCOME, *SPANS, ("versions", "O"), ("source", "i8")])
CROSSING = np.dtype([("epsilon", "f8"), ("reached", "?"), *COUNTS])
HISTORY = ("evaluations", "calls", "seconds", "cost", "bound", "total_shots")
RAGGED = {"parameters": ("angle",), "history": HISTORY}
FAILED, UNTRAINED = "failed", "untrained"


class Source(NamedTuple):
    """A file that holds angles and histories. A results file has a token; a part has none."""

    path: Path
    token: str | None


@dataclass(frozen=True)
class Roster:
    """The study that a file is being filled with, or several after a merge."""

    texts: tuple[str, ...] = ()
    repeats: dict[str, int] = field(default_factory=dict)
    """The number of runs wanted, by the id of the point."""


@dataclass(frozen=True)
class RunTable:
    plan: Roster = field(default_factory=Roster)
    points: dict[str, Point] = field(default_factory=dict)
    runs: np.ndarray = field(default_factory=lambda: np.empty(0, RUN))
    crossings: np.ndarray = field(default_factory=lambda: np.empty(0, CROSSING))
    sources: tuple[Source, ...] = ()
    parts: frozenset[str] = frozenset()
    """The names of the part files whose runs are in the table."""
    damaged: tuple[Path, ...] = ()

    def current(self) -> np.ndarray:
        """Which runs the plan asks for. The others are left from earlier versions of the study."""
        wanted = [self.plan.repeats.get(point, 0) for point in self.runs["point"]]
        return self.runs["run"] < np.array(wanted, dtype=np.int64)

    def finished(self) -> set[str]:
        """The ids of the runs that need not be run again."""
        done = self.runs["status"] != FAILED
        return set(map(run_id, self.runs["point"][done], self.runs["run"][done].tolist()))

    def point_numbers(self) -> np.ndarray:
        """For each run, the position of its point in `points`."""
        position = {point: k for k, point in enumerate(self.points)}
        return np.array([position[point] for point in self.runs["point"]], dtype=np.int64)

    def take(self, rows: np.ndarray) -> "RunTable":
        """The given runs, with their crossings in the same order."""
        runs = self.runs[rows]
        crossings = self.crossings[spread(runs["crossings_start"], runs["crossings_count"])]
        runs["crossings_start"] = starts(runs["crossings_count"])
        return replace(self, runs=runs, crossings=crossings)


def starts(counts: np.ndarray) -> np.ndarray:
    """Where spans of these lengths begin when laid end to end."""
    return np.cumsum(counts) - counts


def spread(first: np.ndarray, counts: np.ndarray) -> np.ndarray:
    """Every index of every span, in order."""
    return np.repeat(first - starts(counts), counts) + np.arange(counts.sum())


def combine(tables: Sequence[RunTable]) -> RunTable:
    """Every run once, in the order of points and run numbers, under the union of the plans.

    Of two copies of a run the earlier is kept, unless it failed.
    """
    points: dict[str, Point] = {}
    repeats: dict[str, int] = {}
    sources: list[Source] = []
    runs = np.concatenate([table.runs for table in tables])
    row = crossing = 0
    for table in tables:
        for point in table.points.values():
            points.setdefault(point.id, point)
        for name, count in table.plan.repeats.items():
            repeats[name] = max(count, repeats.get(name, 0))
        runs["source"][row : row + len(table.runs)] += len(sources)
        runs["crossings_start"][row : row + len(table.runs)] += crossing
        sources += table.sources
        row, crossing = row + len(table.runs), crossing + len(table.crossings)
    whole = RunTable(
        Roster(tuple(dict.fromkeys(text for t in tables for text in t.plan.texts)), repeats),
        points,
        runs,
        np.concatenate([table.crossings for table in tables]),
        tuple(sources),
        frozenset().union(*(table.parts for table in tables)),
        tuple(path for table in tables for path in table.damaged),
    )
    numbers, failed, age = whole.point_numbers(), runs["status"] == FAILED, np.arange(len(runs))
    order = np.lexsort((np.where(failed, -age, age), failed, runs["run"], numbers))
    first = np.ones(len(order), dtype=bool)
    first[1:] = (np.diff(numbers[order]) != 0) | (np.diff(runs["run"][order]) != 0)
    return whole.take(order[first])
