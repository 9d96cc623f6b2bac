"""The HDF5 results file, as the docstring of this package describes it."""

import contextlib
import io
import json
import uuid
from collections.abc import Collection, Iterator, Mapping, Sequence
from pathlib import Path
from typing import Any

import h5py
import numpy as np

import vqls_mps as vq

from ..studies.identity import Point
from . import parts
from .table import (
    CROSSING,
    EARLIER,
    OUTCOME,
    RAGGED,
    RUN,
    SPANS,
    UNMEASURED,
    Roster,
    RunTable,
    Source,
    spread,
    starts,
)

FORMAT = "vqls-results"
VERSION = 3
_BLOCK = 2**19  # values of one column held in memory while angles and histories are copied


class ReplacedError(vq.VQLSError):
    """The file was replaced, by a sweep under way, after its table had been read."""


@contextlib.contextmanager
def _opened(path: Path) -> Iterator[h5py.File]:
    # Through a Python file, HDF5 takes no lock and cannot mistake a new file for one it has open.
    with path.open("rb") as raw:
        if raw.read(4) != b"\x89HDF":
            raise vq.InputError(f"{path} is not the results file of a sweep. Name another file.")
        try:
            file = h5py.File(raw, "r")
        except OSError as error:
            raise _damaged(path, error) from None
        with file:
            if str(file.attrs.get("format")) != FORMAT:
                raise vq.InputError(
                    f"{path} is an HDF5 file, but not the results of a sweep. Name another file."
                )
            if str(file.attrs.get("version")) not in map(str, range(1, VERSION + 1)):
                raise vq.InputError(f"{path} was written by a newer vqls-mps. Upgrade to read it.")
            yield file


def _damaged(path: Path, error: Exception) -> vq.InputError:
    cause = " ".join(str(error).split())
    return vq.InputError(
        f"{path} is damaged ({cause}). Move it away; the sweep then rebuilds it from its parts."
    )


def _column(dataset: h5py.Dataset) -> np.ndarray:
    values = dataset[()]
    if values.dtype.kind != "S":
        return values
    distinct, index = np.unique(values, return_inverse=True)
    return np.array([text.decode() for text in distinct], dtype=object)[index]


def read(path: Path) -> RunTable:
    with _opened(path) as file:
        try:
            return _read(file, path)
        except (KeyError, IndexError, TypeError, ValueError, OSError, RuntimeError) as error:
            raise _damaged(path, error) from None


def _absent(file: h5py.File) -> dict[str, float | str]:
    """The columns that the file's version lacks, with the values that stand for them."""
    return {"1": UNMEASURED | EARLIER, "2": EARLIER}.get(str(file.attrs["version"]), {})


def _read(file: h5py.File, path: Path) -> RunTable:
    points = [Point.from_json(json.loads(text)) for text in _column(file["points/definition"])]
    wanted = zip(points, file["points/runs"][()].tolist(), strict=True)
    runs = np.zeros(len(file["runs/run"]), RUN)
    absent = _absent(file)
    for name, _ in OUTCOME + SPANS:
        runs[name] = absent[name] if name in absent else _column(file["runs"][name])
    runs["versions"] = _column(file["versions"])[file["runs/versions"][()]]
    crossings = np.zeros(len(file["crossings/epsilon"]), CROSSING)
    for name in CROSSING.names or ():
        crossings[name] = absent[name] if name in absent else file["crossings"][name][()]
    if runs["crossings_count"].sum() != len(crossings):
        raise ValueError("its runs and crossings do not match")
    if not set(runs["point"]) <= {point.id for point in points}:
        raise ValueError("its runs and points do not match")
    return RunTable(
        Roster(tuple(_column(file["studies"])), {point.id: k for point, k in wanted if k}),
        {point.id: point for point in points},
        runs,
        crossings,
        (Source(path, file.attrs["token"]),),
        frozenset(_column(file["parts"])),
    )


@contextlib.contextmanager
def arrays(source: Source) -> Iterator[Mapping[str, Mapping[str, Any]]]:
    """The sliceable columns of a source's angles and histories."""
    if source.token is None:
        yield parts.read_arrays(source.path)
        return
    with _opened(source.path) as file:
        if file.attrs["token"] != source.token:
            raise ReplacedError(f"{source.path} keeps changing. Try again.")
        absent = _absent(file)
        yield {
            group: {
                key: np.broadcast_to(absent[key], file[group][keys[0]].shape)
                if key in absent
                else file[group][key]
                for key in keys
            }
            for group, keys in RAGGED.items()
        }


def setting_columns(table: RunTable) -> dict[str, np.ndarray]:
    """Each setting that some point has, with a row a run. Unset is "", -1 or NaN."""
    numbers = table.point_numbers()
    columns = {}
    for key in dict.fromkeys(key for point in table.points.values() for key in point.settings):
        values = [point.settings.get(key) for point in table.points.values()]
        kinds = {type(value) for value in values if value is not None}
        if str in kinds:
            column = np.array(["" if v is None else str(v) for v in values], dtype=object)
        elif float in kinds or not all(0 <= (v or 0) < 2**63 for v in values):
            column = np.array([np.nan if v is None else v for v in values], dtype=float)
        else:
            column = np.array([-1 if v is None else v for v in values], dtype=np.int64)
        columns["study_seed" if key == "seed" else key] = column[numbers]
    return columns


class _Sink(io.FileIO):
    """A file that holds back write errors, since HDF5 cannot close a file after one."""

    error: OSError | None = None

    def write(self, data: Any) -> int:
        rest = memoryview(data).cast("B")
        size = len(rest)
        try:
            while rest and self.error is None:
                rest = rest[super().write(rest) :]
        except OSError as error:
            self.error = error
        return size

    def truncate(self, size: int | None = None) -> int:
        try:
            return super().truncate(size)
        except OSError as error:
            self.error = self.error or error
            return size or 0


def write(table: RunTable, path: Path, *, without: Collection[str] = ()) -> None:
    """Replace `path` atomically. `without` names the groups of `RAGGED` to leave empty."""
    with vq.atomic_write(path) as temporary, _Sink(temporary, "w+") as sink:
        try:
            with h5py.File(sink, "w") as file:
                _write(table, file, without)
        finally:
            if sink.error is not None:
                raise OSError(sink.error.errno, sink.error.strerror, str(path))


def _put(file: h5py.File, name: str, values: np.ndarray | Sequence[str]) -> None:
    if not isinstance(values, np.ndarray) or values.dtype == object:
        encoded = np.array([text.encode(errors="replace") for text in values], dtype="S")
        values = encoded.astype(h5py.string_dtype("utf-8", max(1, encoded.itemsize)))
    packing = {"compression": "gzip", "compression_opts": 1} if values.nbytes > 8192 else {}
    file.create_dataset(name, data=values, **packing)


def _write(table: RunTable, file: h5py.File, without: Collection[str]) -> None:
    file.attrs.update(format=FORMAT, version=VERSION, token=uuid.uuid4().hex)
    runs = table.runs.copy()
    for group in without:
        runs[f"{group}_count"] = 0
    _copy_arrays(runs, table.sources, file)

    _put(file, "studies", table.plan.texts)
    _put(file, "parts", sorted(table.parts))
    _put(file, "points/id", list(table.points))
    _put(file, "points/definition", [json.dumps(vars(point)) for point in table.points.values()])
    wanted = [table.plan.repeats.get(point, 0) for point in table.points]
    _put(file, "points/runs", np.array(wanted, dtype=np.int64))

    versions = {text: k for k, text in enumerate(dict.fromkeys(runs["versions"]))}
    _put(file, "versions", list(versions))
    _put(file, "runs/versions", np.array([versions[v] for v in runs["versions"]], dtype=np.int64))
    _put(file, "runs/current", table.current())
    for name, _ in OUTCOME + SPANS:
        _put(file, f"runs/{name}", runs[name])
    file.create_group("settings")
    for name, column in setting_columns(table).items():
        _put(file, f"settings/{name}", column)
    _put(file, "crossings/row", np.repeat(np.arange(len(runs)), runs["crossings_count"]))
    for name in CROSSING.names or ():
        _put(file, f"crossings/{name}", table.crossings[name])


class _Appender:
    """Fills a dataset from the front, in large writes."""

    def __init__(self, dataset: h5py.Dataset) -> None:
        self.dataset = dataset
        self.pieces: list[np.ndarray] = []
        self.written = self.end = 0

    def add(self, values: np.ndarray) -> None:
        self.pieces.append(values)
        self.end += len(values)
        if self.end - self.written >= _BLOCK or self.end == len(self.dataset):
            self.dataset[self.written : self.end] = np.concatenate(self.pieces)
            self.pieces, self.written = [], self.end


def _copy_arrays(runs: np.ndarray, sources: Sequence[Source], file: h5py.File) -> None:
    """Stream angles and histories into `file`, a source at a time, and note where they went."""
    targets = {
        group: {
            key: _Appender(
                file.create_dataset(f"{group}/{key}", (runs[f"{group}_count"].sum(),), "f8")
            )
            for key in keys
        }
        for group, keys in RAGGED.items()
    }
    for rows in _grouped(np.arange(len(runs)), runs["source"]):
        with arrays(sources[runs["source"][rows[0]]]) as source:
            for group, columns in targets.items():
                first, counts = runs[f"{group}_start"], runs[f"{group}_count"]
                filled = rows[counts[rows] > 0]
                for block in _grouped(filled, first[filled] // _BLOCK):
                    index = spread(first[block], counts[block])
                    low, high = index.min(), index.max() + 1
                    first[block] = next(iter(columns.values())).end + starts(counts[block])
                    for key, target in columns.items():
                        target.add(source[group][key][low:high][index - low])
    for group in RAGGED:
        runs[f"{group}_start"][runs[f"{group}_count"] == 0] = 0


def _grouped(rows: np.ndarray, keys: np.ndarray) -> list[np.ndarray]:
    if len(rows) < 2:
        return [rows] if len(rows) else []
    order = np.argsort(keys, kind="stable")
    return np.split(rows[order], np.flatnonzero(np.diff(keys[order])) + 1)
