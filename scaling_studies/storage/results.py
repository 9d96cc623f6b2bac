"""Reading and merging results, also while a sweep is writing them."""

import functools
import json
import os
from collections.abc import Iterable
from dataclasses import replace
from typing import Any

import numpy as np

import vqls_mps as vq

from ..studies.defaults import completed
from ..studies.identity import VERSIONS, Point
from ..studies.labels import abridged
from ..studies.study import setting_names
from . import layout
from .store import Store
from .table import CROSSING, FAILED, OUTCOME, Roster, RunTable, starts


class Results:
    """The stored runs of a study. Get one from `sweep`, `load` or `merge`.

    `len(results)` counts runs. `runs` and `crossings` are dictionaries of columns, which
    `pandas.DataFrame` takes as they are. `settings(i).solve()` repeats a run, as a full solution.

    Args:
        table: The runs in memory.
        store: The files that they came from.
        superseded: Include the runs of earlier versions of the study.
    """

    def __init__(self, table: RunTable, store: Store, *, superseded: bool = False) -> None:
        current = table.current()
        self.superseded = int((~current).sum())
        """The number of stored runs that the study, as it now stands, does not ask for."""
        if not superseded:
            points = {name: p for name, p in table.points.items() if name in table.plan.repeats}
            table = replace(table.take(np.flatnonzero(current)), points=points)
        self._table = replace(table, points=completed(table.points))
        self._store = store

    def __len__(self) -> int:
        return len(self._table.runs)

    def __repr__(self) -> str:
        parts = [f"{len(self)} runs stored, {self.missing} missing, {self.failed} failed"]
        if classical := int(self._table.runs["classical_start"].sum()):
            parts.append(f"{classical} from a classical start")
        parts += [f"{key} = {abridged(values)}" for key, values in self.axes.items()]
        return f"<Results: {'; '.join(parts)}>"

    @property
    def planned(self) -> int:
        """The number of runs that the study asks for."""
        return sum(self._table.plan.repeats.values())

    @property
    def missing(self) -> int:
        """The number of planned runs that are not stored yet."""
        return self.planned - int(self._table.current().sum())

    @property
    def failed(self) -> int:
        """The number of runs that raised. Their `message` says why; a new sweep retries them."""
        return int((self._table.runs["status"] == FAILED).sum())

    @property
    def complete(self) -> bool:
        """Whether every run came to its end, at ε or short of it."""
        return not self.missing and not self.failed

    @property
    def studies(self) -> tuple[str, ...]:
        """The text of the study, or of each that was merged."""
        return self._table.plan.texts

    @property
    def versions(self) -> list[dict[str, str]]:
        """Each set of library versions that some run was computed with."""
        return [json.loads(text) for text in dict.fromkeys(self._table.runs["versions"])]

    @property
    def axes(self) -> dict[str, list[Any]]:
        """The settings that take more than one value, epsilon included, with their values."""
        points = self._table.points.values()
        keys = dict.fromkeys(key for point in points for key in point.settings)
        values = {key: list(dict.fromkeys(p.settings.get(key) for p in points)) for key in keys}
        values["epsilon"] = list(dict.fromkeys(e for point in points for e in point.epsilons))
        return {key: found for key, found in values.items() if len(found) > 1}

    @functools.cached_property
    def runs(self) -> dict[str, np.ndarray]:
        """Columns with a row a run: its settings, and how it ended."""
        outcome = {name: self._table.runs[name] for name, _ in OUTCOME}
        return layout.setting_columns(self._table) | outcome

    @functools.cached_property
    def crossings(self) -> dict[str, np.ndarray]:
        """Columns with a row a run and ε: those of `runs`, with `epsilon`, `reached` and `row`.

        The counts are those spent at the crossing, or at the run's end where ε was not reached.
        """
        rows = np.repeat(np.arange(len(self)), self._table.runs["crossings_count"])
        own = {name: self._table.crossings[name] for name in CROSSING.names or ()}
        return (
            {key: c[rows] for key, c in self.runs.items() if key not in own} | own | {"row": rows}
        )

    def select(self, **conditions: Any) -> "Results":
        """The runs whose settings have these values, or one of these lists of values.

        Args:
            conditions: A value, or a list of values, for each setting.
        """
        known = [*setting_names(), *(k for p in self._table.points.values() for k in p.settings)]
        wanted = {
            vq.choice("setting", key, dict.fromkeys(known)): (
                list(value)
                if isinstance(value, Iterable) and not isinstance(value, str)
                else [value]
            )
            for key, value in conditions.items()
        }
        epsilons = wanted.pop("epsilon", None)
        points: dict[str, Point] = {}
        for name, point in self._table.points.items():
            kept = tuple(e for e in point.epsilons if epsilons is None or e in epsilons)
            watched = kept or epsilons is None  # a point that is not trained has no thresholds
            if watched and all(point.settings.get(key) in values for key, values in wanted.items()):
                points[name] = replace(point, epsilons=kept)
        table = self._table.take(np.flatnonzero([p in points for p in self._table.runs["point"]]))
        if epsilons is not None:
            keep = np.array(
                [e in epsilons for e in table.crossings["epsilon"].tolist()], dtype=bool
            )
            counts = np.array([len(points[p].epsilons) for p in table.runs["point"]], dtype=int)
            table.runs["crossings_count"], table.runs["crossings_start"] = counts, starts(counts)
            table = replace(table, crossings=table.crossings[keep])
        repeats = {name: count for name, count in table.plan.repeats.items() if name in points}
        table = replace(table, points=points, plan=Roster(table.plan.texts, repeats))
        return Results(table, self._store, superseded=True)

    def settings(self, i: int, **functions: Any) -> "vq.Settings":
        """The settings of run `i` with its own seed: their `solve()` repeats the run.

        Args:
            i: The row.
            functions: The `problem`, `ansatz` or `optimizer`, if the study had it as a function
                without a registered name. A plugin must have been loaded, and be unchanged.
        """
        run = self._table.runs[i]
        point = self._table.points[run["point"]]
        copies = {key: self._store.inputs / name for key, name in point.inputs.items()}
        files = {key: str(path) for key, path in copies.items() if path.exists()}
        settings = vq.Settings(**{**point.options(int(run["seed"])), **files, **functions})
        for kind, key in VERSIONS.items():
            if key in point.settings and kind not in functions:
                family = settings.families()[kind]
                if family.pack()[0] != point.settings[key]:
                    raise vq.InputError(
                        f"This run was made by another version of {family}. To take the present "
                        f"one, pass {kind}={family.name!r}."
                    )
        return settings

    def parameters(self, i: int) -> np.ndarray:
        """The final angles of run `i`.

        Args:
            i: A row of `runs`.
        """
        return self._arrays(i, "parameters")["angle"]

    def history(self, i: int) -> dict[str, np.ndarray]:
        """The thinned record of run `i`'s best `cost`, with its `bound` and what was spent.

        Args:
            i: A row of `runs`.
        """
        return self._arrays(i, "history")

    def _arrays(self, i: int, group: str) -> dict[str, np.ndarray]:
        while True:
            run = self._table.runs[i]
            span = slice(run[f"{group}_start"], run[f"{group}_start"] + run[f"{group}_count"])
            try:
                with layout.arrays(self._table.sources[run["source"]]) as source:
                    return {key: np.array(column[span]) for key, column in source[group].items()}
            except layout.ReplacedError:
                self._relocate()

    def _relocate(self) -> None:
        """Find the runs again in a file that a sweep has since rewritten."""
        fresh, runs = self._store.read(), self._table.runs.copy()
        row = {key: k for k, key in enumerate(fresh.runs[["point", "run"]].tolist())}
        try:
            rows = [row[key] for key in runs[["point", "run"]].tolist()]
        except KeyError:
            raise vq.InputError(
                f"{self._store.output} holds other runs now. Load it again."
            ) from None
        for name in ("parameters_start", "parameters_count", "history_start", "history_count"):
            runs[name] = fresh.runs[name][rows]
        runs["source"] = fresh.runs["source"][rows]
        self._table = replace(self._table, runs=runs, sources=fresh.sources)


def _existing(path: str | os.PathLike[str]) -> Store:
    store = Store(path)
    if not store.output.exists():
        remedy = "Run its sweep to rebuild it." if store.folder.is_dir() else "Check the name."
        raise vq.InputError(f"There is no results file {os.fspath(path)}. {remedy}")
    return store


def load(path: str | os.PathLike[str], *, superseded: bool = False) -> Results:
    """Read a results file, and the parts that a sweep has written beside it since.

    Args:
        path: The file.
        superseded: Include the runs of earlier versions of the study.
    """
    store = _existing(path)
    return Results(store.read(), store, superseded=superseded)


def merge(
    paths: Iterable[str | os.PathLike[str]],
    output: str | os.PathLike[str],
    *,
    parameters: bool = True,
    history: bool = True,
) -> Results:
    """Gather the runs of several results files in one, each run once.

    Args:
        paths: The files.
        output: Where to. One that exists keeps its runs, and must share a point with the files.
        parameters: Keep the angles. Leaving them out takes a new file.
        history: The same for the cost histories.
    """
    if isinstance(paths, str | os.PathLike):
        paths = [paths]
    sources = [_existing(path) for path in paths]
    if not sources:
        raise vq.InputError("There is nothing to merge. Name at least one results file.")
    store = Store(output)
    without = [
        name for name, kept in [("parameters", parameters), ("history", history)] if not kept
    ]
    held = store.read_file()
    others = [source for source in sources if source.output != store.output]
    if any(held.runs[f"{name}_count"].any() for name in without):
        raise vq.InputError(f"{output} would lose its {without[0]}. Name a new output file.")
    if held.points and len(others) == len(sources):
        families = {point.family for point in held.points.values()}
        if not any(p.family in families for o in others for p in o.read_file().points.values()):
            raise vq.InputError(
                f"{output} holds another study. Name a new output, or list it among the inputs."
            )
    del held
    vq.make_folder(store.output.parent)
    return Results(store.consolidate(others=others, without=without), store)
