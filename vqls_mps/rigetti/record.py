"""The file of measured data: JSON Lines, appended to as results arrive.

After a header, a line is either a program, {"program": id, "quil": text}, or a result.
"""

import hashlib
import json
import os
import secrets
import shutil
import tempfile
import time
import weakref
from collections import defaultdict, deque
from dataclasses import dataclass
from pathlib import Path
from typing import IO, Any

from ..base.atomic import sync_name
from ..base.errors import InputError, number
from ..base.text import decode_text, read_bytes

_HEADER = {"format": "vqls-mps measurements", "version": 1}


@dataclass(frozen=True, kw_only=True)
class Measurement:
    """One run of one program."""

    machine: str
    quil: str
    memory: dict[str, list[float]]
    #: Tells runs of one circuit apart. A QVM also seeds its generator with it.
    seed: int
    #: The shots of each bit string, in which ro[0] comes first.
    counts: dict[str, int]


def _digest(quil: str) -> str:
    return hashlib.sha256(quil.encode()).hexdigest()[:16]


def _ordered(memory: dict) -> str:
    return repr(sorted(memory.items()))


def _check_header(line: str, path: object) -> None:
    try:
        header = json.loads(line)
    except (ValueError, RecursionError):
        header = None
    if not isinstance(header, dict) or header.get("format") != _HEADER["format"]:
        raise InputError(f"{path} is not a vqls-mps measurements file, so it is left alone.")
    if header.get("version") != _HEADER["version"]:
        raise InputError(
            f"{path} has format version {header.get('version')!r}, and this release reads "
            f"version {_HEADER['version']}. Upgrade vqls-mps."
        )


def _measurement(row: dict[str, Any], quil: str) -> Measurement:
    counts, width = dict(sorted(row["counts"].items())), quil.count("MEASURE ")
    for bits, count in counts.items():
        if len(bits) != width or bits.strip("01") or type(count) is not int or count < 1:
            raise ValueError(bits)
    if sum(counts.values()) != row["shots"]:
        raise ValueError(row["shots"])
    memory = {
        name: [number(name, value) for value in values] for name, values in row["memory"].items()
    }
    machine, seed = str(row["machine"]), int(row["seed"])
    return Measurement(machine=machine, quil=quil, memory=memory, seed=seed, counts=counts)


def read_measurements(path: str | os.PathLike[str]) -> list[Measurement]:
    """The results in a file that `record` wrote. A line that a crash cut short is left out."""
    header, *lines = decode_text(read_bytes(path)).lstrip().split("\n")
    _check_header(header, path)
    programs, found = {}, []
    for place, line in enumerate(map(str.strip, lines), 2):
        try:
            try:
                row = json.loads(line)
            except ValueError:
                if '{"program": '.startswith(line[:12]) and (
                    not line or line.count("{") > line.count("}")
                ):
                    continue
                raise
            if "quil" in row:
                programs[_digest(row["quil"])] = row["quil"]
            else:
                found.append(_measurement(row, programs[row["program"]]))
        except (
            ValueError,
            LookupError,
            TypeError,
            AttributeError,
            ArithmeticError,
            RecursionError,
        ):
            raise InputError(f"{path} is damaged at line {place}.") from None
    return found


def fresh_name() -> Path:
    """A name for a new record in the working folder."""
    return Path(f"vqls-measured-{time.strftime('%Y%m%d-%H%M%S')}-{secrets.token_hex(2)}.jsonl")


class Record:
    """Saves each result, and hands back those of an earlier run of the same requests.

    Without a path, the results wait in a temporary file until `keep` is called.
    """

    def __init__(self, path: str | os.PathLike[str] | None) -> None:
        self.path = None if path is None else Path(path).absolute()
        self.saved = 0
        self._file: IO[bytes] | None = None
        self._programs: set[str] = set()
        self._earlier: dict[tuple, deque[dict[str, int]]] = defaultdict(deque)
        if self.path is None:
            return
        if not os.access(self.path if self.path.exists() else self.path.parent, os.W_OK):
            raise InputError(f"Cannot write {path}: it is read-only, or its folder is missing.")
        if self.path.exists() and self.path.stat().st_size:
            for old in read_measurements(self.path):
                shots = sum(old.counts.values())
                key = (old.machine, old.quil, _ordered(old.memory), old.seed, shots)
                self._earlier[key].append(old.counts)
                self.saved += 1
            with self.path.open("rb") as file:
                if b"\0" in file.read(4):
                    raise InputError(f"{path} can be appended to only if it is saved as UTF-8.")

    def take(
        self, machine: str, quil: str, memory: dict, seed: int, shots: int
    ) -> dict[str, int] | None:
        """The counts of this very request, if the file has them. Each is given out once."""
        waiting = self._earlier.get((machine, quil, _ordered(memory), seed, shots))
        return waiting.popleft() if waiting else None

    def _open(self) -> IO[bytes]:
        file = tempfile.TemporaryFile() if self.path is None else self.path.open("a+b")  # noqa: SIM115
        weakref.finalize(self, file.close)
        if self.path is not None:
            sync_name(self.path)
        return file

    def add(self, new: Measurement) -> None:
        """Append a result. In a named file it is on the disk when this returns."""
        rows: list[dict[str, Any]] = []
        if self._file is None:
            self._file = self._open()
            if not self._file.tell():
                rows.append(_HEADER)
            else:  # a line that was cut short must not swallow the next
                self._file.seek(-1, os.SEEK_END)
                self._file.write(b"" if self._file.read() == b"\n" else b"\n")
        if (program := _digest(new.quil)) not in self._programs:
            self._programs.add(program)
            rows.append({"program": program, "quil": new.quil})
        row = {"program": program, "machine": new.machine, "time": round(time.time(), 3)}
        row |= {"seed": new.seed, "memory": new.memory, "shots": sum(new.counts.values())}
        rows.append(row | {"counts": new.counts})
        self._file.write("".join(json.dumps(row) + "\n" for row in rows).encode())
        self._file.flush()
        if self.path is not None:
            os.fsync(self._file.fileno())
        self.saved += 1

    def keep(self) -> str:
        """After a failure: give the results a file if they have none, and say where they are."""
        if not self.saved:
            return ""
        if self.path is None:
            assert self._file is not None
            folder = Path.cwd() if os.access(".", os.W_OK) else Path(tempfile.gettempdir())
            spool, self.path = self._file, folder / fresh_name()
            self._file = self._open()
            spool.seek(0)
            shutil.copyfileobj(spool, self._file)
            self._file.flush()
            os.fsync(self._file.fileno())
        return (
            f" The {self.saved:,} results so far are in {self.path}: "
            "run again with that file as record (--record) to go on from there."
        )
