"""The file of measured data: JSON Lines, appended to and synced as things happen.

The first line has `format` ("vqls-mps measurements") and `version` (2). Each other line opens with
`program`, a hash of a program's text, and is one of these:

- The text itself, as `quil`.
- A result: `machine`, `time` (Unix), `seed`, `memory`, `shots`, `counts` (by bit string, `ro[0]`
  first) and, on a QPU, the id of its `job`.
- What quilc gave: `circuit`, a hash of the program before it was placed, and the hash of its
  `native` form.
- A submission that is about to leave: `sending`, the number of its jobs.
- The answer to that: `jobs`, each with `job`, `seed` and `memory`, and the `readout` that names
  their bits. A refusal has no jobs.
- A `job` that is `lost`: "failed", "cancelled" or "unknown".

Version 1 has the first two alone, and becomes version 2 when it is appended to. A line that a crash
cut short is left out.
"""

import contextlib
import hashlib
import json
import os
import re
import secrets
import shutil
import tempfile
import time
import weakref
from collections import defaultdict, deque
from collections.abc import Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import IO, Any, NamedTuple

from ..base.atomic import sync_name
from ..base.errors import InputError, integer, number
from ..base.text import decode_text, read_bytes

_HEADER = {"format": "vqls-mps measurements", "version": 2}
_DAMAGE = (ValueError, LookupError, TypeError, AttributeError, ArithmeticError, RecursionError)


@dataclass(frozen=True, kw_only=True)
class Measurement:
    """One run of one program.

    Attributes:
        machine: The QPU's name, or "QVM".
        quil: The program, as quilc or the QVM was given it.
        memory: The angles in each of its regions.
        seed: Tells runs of one circuit apart. A QVM also seeds its generator with it.
        counts: The shots of each bit string, in which ro[0] comes first.
        job: The id that a QPU gave the job.
    """

    machine: str
    quil: str
    memory: dict[str, list[float]]
    seed: int
    counts: dict[str, int]
    job: str | None = None


class Order(NamedTuple):
    """What is asked of a machine at once."""

    machine: str
    quil: str
    memory: dict[str, list[float]]
    seed: int
    shots: int

    def work(self) -> tuple[str, str, str, int]:
        """All that the machine sees of it."""
        return self.machine, self.quil, repr(sorted(self.memory.items())), self.shots


class Ticket(NamedTuple):
    """A job that was submitted, and the names under which its bits come back."""

    job: str
    readout: dict[str, str]


def _digest(quil: str) -> str:
    return hashlib.sha256(quil.encode()).hexdigest()[:16]


def _check_header(line: str, path: object) -> None:
    try:
        header = json.loads(line)
    except (ValueError, RecursionError):
        header = None
    if not isinstance(header, dict) or header.get("format") != _HEADER["format"]:
        raise InputError(f"{path} is not a vqls-mps measurements file, so it is left alone.")
    if header.get("version") not in (1, 2):
        raise InputError(
            f"{path} has format version {header.get('version')!r}, and this release reads "
            f"up to version {_HEADER['version']}. Upgrade vqls-mps."
        )


def _order(row: dict[str, Any], quil: str) -> Order:
    memory = {
        name: [number(name, value) for value in values] for name, values in row["memory"].items()
    }
    return Order(str(row["machine"]), quil, memory, int(row["seed"]), row["shots"])


def _counts(row: dict[str, Any], quil: str) -> dict[str, int]:
    counts, width = dict(sorted(row["counts"].items())), quil.count("MEASURE ")
    for bits, count in counts.items():
        if len(bits) != width or bits.strip("01") or type(count) is not int or count < 1:
            raise ValueError(bits)
    if sum(counts.values()) != row["shots"]:
        raise ValueError(row["shots"])
    return counts


class _Contents:
    """What the lines of a file add up to. A line that a crash cut short is left out."""

    def __init__(self, path: str | os.PathLike[str] | None = None) -> None:
        self._programs: dict[str, str] = {}
        self.results: list[tuple[Order, dict[str, int], str | None]] = []
        #: By the machine and the circuit, what quilc was given and what it gave.
        self.compiled: dict[tuple[str, str], tuple[str, str]] = {}
        #: The jobs whose results have not been fetched, by their ids.
        self.open: dict[str, tuple[Order, Ticket]] = {}
        #: The jobs and the shots of each, if the last submission was never answered.
        self.unanswered: tuple[int, int] | None = None
        if path is None:
            return
        header, *lines = decode_text(read_bytes(path)).lstrip().split("\n")
        _check_header(header, path)
        for place, line in enumerate(map(str.strip, lines), 2):
            try:
                self._take(json.loads(line))
            except _DAMAGE as error:
                if isinstance(error, json.JSONDecodeError) and _cut_short(line):
                    continue
                raise InputError(f"{path} is damaged at line {place}.") from None

    def _take(self, row: dict[str, Any]) -> None:
        if "quil" in row:
            self._programs[_digest(row["quil"])] = row["quil"]
            return
        quil = self._programs[row["program"]]
        if "circuit" in row:
            self.compiled[row["machine"], row["circuit"]] = quil, self._programs[row["native"]]
        elif "sending" in row:
            self.unanswered = integer("jobs", row["sending"]), integer("shots", row["shots"])
        elif "jobs" in row:
            self.unanswered, readout = None, row["readout"]
            if not all(re.fullmatch(r"\w+\[\d+]", bit) and readout[bit].strip() for bit in readout):
                raise ValueError(readout)
            integer("shots", row["shots"])
            for one in row["jobs"]:
                job = one["job"].strip()
                self.open[job] = _order(row | one, quil), Ticket(job, readout)
        elif "lost" in row:
            self.open.pop(row["job"], None)
        else:
            self.open.pop(row.get("job", ""), None)
            self.results.append((_order(row, quil), _counts(row, quil), row.get("job")))


def _cut_short(line: str) -> bool:
    return '{"program": '.startswith(line[:12]) and (not line or line.count("{") > line.count("}"))


def read_measurements(path: str | os.PathLike[str]) -> list[Measurement]:
    """The results in a file of measured data, in the order in which they arrived.

    Args:
        path: The file that `PyQuil(record=...)` wrote.
    """
    return [
        Measurement(machine=machine, quil=quil, memory=memory, seed=seed, counts=counts, job=job)
        for (machine, quil, memory, seed, _), counts, job in _Contents(path).results
    ]


def fresh_name() -> Path:
    """A name for a new record in the working folder."""
    return Path(f"vqls-measured-{time.strftime('%Y%m%d-%H%M%S')}-{secrets.token_hex(2)}.jsonl")


class Record:
    """Saves each job and each result, and hands back those of an earlier run of the same orders.

    Without a path, the results wait in a temporary file until `keep` is called.
    """

    def __init__(self, path: str | os.PathLike[str] | None) -> None:
        self.path = None if path is None else Path(path).absolute()
        self._file: IO[bytes] | None = None
        self._programs: set[str] = set()
        #: Lines that are yet to be written.
        self._held: list[dict[str, Any]] = []
        self._compiled: dict[tuple[str, str], tuple[str, str]] = {}
        if self.path and not os.access(
            self.path if self.path.exists() else self.path.parent, os.W_OK
        ):
            raise InputError(f"Cannot write {path}: it is read-only, or its folder is missing.")
        self._load()
        if self.path and self.path.exists():
            with self.path.open("rb") as file:
                if b"\0" in file.read(4):
                    raise InputError(f"{path} can be appended to only if it is saved as UTF-8.")

    def _load(self) -> None:
        """Offer all that the file holds to the orders to come."""
        there = self.path is not None and self.path.exists() and self.path.stat().st_size
        found = _Contents(self.path if there else None)
        self._compiled |= found.compiled
        self.unanswered = found.unanswered
        self._saved, self._open_jobs = len(found.results), len(found.open)
        self._results: dict[tuple, deque[dict[str, int]]] = defaultdict(deque)
        self._tickets: dict[tuple, deque[Ticket]] = defaultdict(deque)
        for order, counts, _ in found.results:
            self._results[order.work(), order.seed].append(counts)
        for order, ticket in found.open.values():
            self._tickets[order.work()].append(ticket)
        self._measured = {(order.machine, order.quil) for order, *_ in found.results}

    def holds(self, order: Order) -> bool:
        """Whether `take` has the counts."""
        return bool(self._results and self._results.get((order.work(), order.seed)))

    def take(self, order: Order) -> dict[str, int]:
        """The counts of this very order, or none. Each is given out once."""
        return self._results[order.work(), order.seed].popleft() if self.holds(order) else {}

    def take_ticket(self, order: Order) -> Ticket | None:
        """A job that runs this order. Its shots are unseen, so its seed does not matter."""
        waiting = self._tickets.get(order.work())
        return waiting.popleft() if waiting else None

    def has_results(self, machine: str, quil: str) -> bool:
        """Whether an earlier run has measured that program."""
        return (machine, quil) in self._measured

    def compiled(self, machine: str, circuit: str) -> tuple[str, str] | None:
        """What quilc was given for the circuit of that description, and what it gave."""
        return self._compiled.get((machine, _digest(circuit)))

    def _open(self) -> IO[bytes]:
        file = tempfile.TemporaryFile() if self.path is None else self.path.open("a+b")  # noqa: SIM115
        weakref.finalize(self, file.close)
        if self.path is not None:
            sync_name(self.path)
        return file

    def _begin(self, file: IO[bytes]) -> None:
        if not file.tell():
            file.write(json.dumps(_HEADER).encode() + b"\n")
            return
        assert self.path is not None
        with self.path.open("r+b") as head:  # version 2 only adds kinds of lines
            if old := re.match(rb'[^}]*"version"\s*:\s*1', head.read(4096)):
                head.seek(old.end() - 1)
                head.write(b"2")
        file.seek(-1, os.SEEK_END)  # a line that was cut short must not swallow the next
        file.write(b"" if file.read() == b"\n" else b"\n")

    def _write(self, quil: str, row: dict[str, Any]) -> None:
        """Append a line about a program. In a named file it is on the disk when this returns."""
        if self._file is None:
            self._file = self._open()
            self._begin(self._file)
        self._hold(quil, row)
        self._file.write("".join(json.dumps(row) + "\n" for row in self._held).encode())
        self._file.flush()
        self._held.clear()
        if self.path is not None:
            os.fsync(self._file.fileno())

    def _named(self, quil: str) -> str:
        """The program's id. Its text goes into the file ahead of the first line that uses it."""
        if (program := _digest(quil)) not in self._programs:
            self._programs.add(program)
            self._held.append({"program": program, "quil": quil})
        return program

    def _hold(self, quil: str, row: dict[str, Any]) -> None:
        program = self._named(quil)
        self._held.append({"program": program, "time": round(time.time(), 3)} | row)

    def add_compiled(self, machine: str, circuit: str, source: str, native: str) -> None:
        """Keep what `compiled` is to answer. Until something is run, that makes no file."""
        self._compiled[machine, _digest(circuit)] = source, native
        row = {"circuit": _digest(circuit), "machine": machine, "native": self._named(native)}
        self._hold(source, row)

    def add_sending(self, orders: Sequence[Order]) -> None:
        """Note a submission before it leaves, in case nothing more is heard of it."""
        machine, quil, _, _, shots = orders[0]
        self._write(quil, {"sending": len(orders), "machine": machine, "shots": shots})
        self.unanswered = None

    def add_tickets(self, orders: Sequence[Order], ids: list[str], readout: dict[str, str]) -> None:
        """Note the answer to a submission. One that was refused has no ids."""
        machine, quil, _, _, shots = orders[0]
        jobs = [
            {"job": job, "seed": order.seed, "memory": order.memory}
            for job, order in zip(ids, orders, strict=False)
        ]
        self._write(quil, {"jobs": jobs, "machine": machine, "shots": shots, "readout": readout})

    def add_lost(self, order: Order, job: str, how: str) -> None:
        """Note that a job will never have a result."""
        self._write(order.quil, {"lost": how, "machine": order.machine, "job": job})

    def add(self, order: Order, counts: dict[str, int], job: str | None) -> None:
        """Append a result."""
        machine, quil, memory, seed, shots = order
        row = {"machine": machine, "seed": seed, "memory": memory, "shots": shots}
        self._write(quil, row | ({"job": job} if job else {}) | {"counts": counts})

    def keep(self) -> str:
        """After a failure: give the results a file if they have none, and say where they are.

        All that it holds is on offer again, so that the same object can go on from there.
        """
        if self.path is None and self._file is not None:
            folder = Path.cwd() if os.access(".", os.W_OK) else Path(tempfile.gettempdir())
            spool, self.path = self._file, folder / fresh_name()
            self._file = self._open()
            spool.seek(0)
            shutil.copyfileobj(spool, self._file)
            self._file.flush()
            os.fsync(self._file.fileno())
        with contextlib.suppress(InputError):  # the failure itself is the news
            self._load()
        if not (self._saved or self._open_jobs or self.unanswered):
            return ""
        jobs = f", and the ids of {self._open_jobs:,} more jobs," * bool(self._open_jobs)
        return (
            f"The {self._saved:,} results so far{jobs} are in {self.path}: "
            "run again with that file as record (--record) to go on from there."
        )
