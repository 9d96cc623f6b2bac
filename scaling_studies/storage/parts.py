"""Part files: one finished run or a small batch, written once and never changed.

A part is a line with the format's name, its version and a checksum of the rest; a line of JSON;
and the angles and histories as little-endian doubles. It is read in microseconds, where an HDF5
file takes milliseconds, and any damage shows.
"""

import hashlib
import json
import sys
from collections.abc import Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np

import vqls_mps as vq

from ..studies.identity import Point, Run
from .table import CROSSING, EARLIER, HISTORY, OUTCOME, RUN, UNMEASURED, RunTable, Source

NAME = b"vqls-part"
VERSION = 3


class DamagedPartError(vq.InputError):
    """A part that is not what was written."""


@dataclass(frozen=True)
class FinishedRun:
    """What is kept of one run."""

    run: Run
    outcome: dict[str, Any]
    crossings: list[tuple[Any, ...]]
    parameters: np.ndarray
    history: np.ndarray
    """One row a step, in the columns of `HISTORY`."""


def encode(records: Sequence[FinishedRun], versions: dict[str, str]) -> bytes:
    header = {
        "versions": json.dumps(versions, sort_keys=True),
        "points": list({r.run.point.id: vars(r.run.point) for r in records}.values()),
        "runs": [
            {
                "point": record.run.point.id,
                "run": record.run.number,
                "seed": record.run.seed,
                **record.outcome,
                "crossings": record.crossings,
                "parameters": len(record.parameters),
                "history": len(record.history),
            }
            for record in records
        ],
    }
    arrays = [record.parameters for record in records] + [record.history for record in records]
    body = b"\n".join(
        [json.dumps(header).encode(), b"".join(array.astype("<f8").tobytes() for array in arrays)]
    )
    return b"%s %d %s\n%s" % (NAME, VERSION, hashlib.sha256(body).hexdigest().encode(), body)


def _decode(path: Path) -> tuple[dict[str, Any], bytes]:
    first, _, body = path.read_bytes().partition(b"\n")
    words = first.split()
    if len(words) > 1 and words[0] == NAME and words[1].isdigit() and int(words[1]) > VERSION:
        raise vq.InputError(f"{path} was written by a newer vqls-mps. Upgrade to read it.")
    checksum = hashlib.sha256(body).hexdigest().encode()
    if words not in ([NAME, b"%d" % version, checksum] for version in range(1, VERSION + 1)):
        raise DamagedPartError(f"{path} is damaged. Run the sweep again to replace it.")
    header, _, arrays = body.partition(b"\n")
    return json.loads(header) | {"counts_shots": int(words[1]) > 2}, arrays


def read_arrays(path: Path) -> dict[str, dict[str, np.ndarray]]:
    """The part's angles and histories, in the groups and columns of a results file."""
    header, data = _decode(path)
    values = np.frombuffer(data, "<f8")
    split = sum(run["parameters"] for run in header["runs"])
    if header["counts_shots"]:
        history = [*values[split:].reshape(-1, len(HISTORY)).T]
    else:
        history = [*values[split:].reshape(-1, len(HISTORY) - 1).T]
        history.append(np.full(len(history[0]), EARLIER["total_shots"]))
    return {
        "parameters": {"angle": values[:split]},
        "history": dict(zip(HISTORY, history, strict=True)),
    }


def read_tables(paths: Sequence[Path]) -> list[RunTable]:
    """The runs in these parts, gathered in blocks so that few Python objects live at once."""
    return [_read_block(paths[start : start + 1000]) for start in range(0, len(paths), 1000)]


def _read_block(paths: Sequence[Path]) -> RunTable:
    points: dict[str, Point] = {}
    rows: list[tuple[Any, ...]] = []
    crossings: list[tuple[Any, ...]] = []
    sources: list[Source] = []
    damaged: list[Path] = []
    blank = UNMEASURED | EARLIER
    for path in paths:
        try:
            header, _ = _decode(path)
        except DamagedPartError:
            damaged.append(path)
            continue
        except FileNotFoundError:  # another driver has just set it aside as damaged
            continue
        for fields in header["points"]:
            if fields["id"] not in points:
                points[fields["id"]] = Point.from_json(fields)
        versions = sys.intern(header["versions"])
        angles = steps = 0
        shots = () if header["counts_shots"] else (EARLIER["total_shots"],)
        for stored in header["runs"]:
            run = blank | stored
            outcome = (sys.intern(run[key]) if kind == "O" else run[key] for key, kind in OUTCOME)
            spans = (len(crossings), len(run["crossings"]), angles, run["parameters"])
            rows.append((*outcome, *spans, steps, run["history"], versions, len(sources)))
            crossings += [(*crossing, *shots) for crossing in run["crossings"]]
            angles, steps = angles + run["parameters"], steps + run["history"]
        sources.append(Source(path, None))
    return RunTable(
        points=points,
        runs=np.array(rows, RUN),
        crossings=np.array(crossings, CROSSING),
        sources=tuple(sources),
        parts=frozenset(source.path.name for source in sources),
        damaged=tuple(damaged),
    )
