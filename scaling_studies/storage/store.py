"""A results file and the folder of parts beside it.

No lock is ever taken. Parts are immutable and never removed, so whatever happens to the results
file, and in whichever order two drivers replace it, the file and its folder hold every run.
"""

import contextlib
import os
import re
import time
import uuid
from collections.abc import Collection, Mapping, Sequence
from dataclasses import replace
from pathlib import Path

import vqls_mps as vq

from . import layout, parts
from .table import RunTable, combine

_SUFFIX = ".part"
_ATTEMPTS = 20
_ABANDONED_SECONDS = 3600  # a younger temporary file may belong to a live writer


class Store:
    def __init__(self, output: str | os.PathLike[str]) -> None:
        self.output = Path(output).resolve()
        self.folder = self.output.with_name(self.output.name + ".parts")
        self.inputs = self.folder / "inputs"
        self.checkpoints = self.folder / "checkpoints"

    def prepare(self, inputs: Mapping[str, bytes]) -> None:
        """Make the folders, and a copy of each file that the study names."""
        vq.make_folder(self.checkpoints)
        for name, data in inputs.items():
            vq.make_folder(self.inputs)
            path = self.inputs / name
            if not path.exists() or path.read_bytes() != data:
                write_bytes(path, data)

    def add(self, part: bytes, ids: Collection[str], *, writer: str = "") -> None:
        """Store an encoded part durably; only then are its runs' checkpoints dropped."""
        name = f"{time.time_ns():016x}-{uuid.uuid4().hex[:12]}{writer}{_SUFFIX}"
        write_bytes(self.folder / name, part)
        for run in ids:
            (self.checkpoints / run).unlink(missing_ok=True)

    def part_paths(self, *, known: Collection[str] = (), writer: str = "") -> list[Path]:
        """The parts that are not among `known`, oldest first."""
        names = os.listdir(self.folder) if self.folder.is_dir() else []
        return [
            self.folder / name
            for name in sorted(names)
            if name.endswith(writer + _SUFFIX) and not name.startswith(".") and name not in known
        ]

    def read(self) -> RunTable:
        """Every stored run: those of the results file and of the parts that it lacks."""
        return self._with_parts(self.read_file())

    def read_file(self) -> RunTable:
        return layout.read(self.output) if self.output.exists() else RunTable()

    def _with_parts(self, table: RunTable) -> RunTable:
        return combine([table, *parts.read_tables(self.part_paths(known=table.parts))])

    def consolidate(
        self,
        *,
        study: RunTable | None = None,
        others: Sequence["Store"] = (),
        without: Collection[str] = (),
    ) -> RunTable:
        """Bring the results file up to date, and return what it then holds.

        `study` carries a new plan and its points. `others` are stores to merge in.
        """
        written = 0
        for _ in range(_ATTEMPTS):
            merged = self.read_file()
            table = self._with_parts(merged)
            if study is not None:
                table = replace(combine([study, table]), plan=study.plan)
            if others:
                table = replace(combine([table, *(o.read() for o in others)]), parts=table.parts)
            settled = table.parts == merged.parts and table.plan == merged.plan
            # A second look after writing matters: this write may have replaced a fuller one.
            # Parts that still keep coming have a live driver, or a later command, to merge them.
            if written == 3 or (settled and not others and not without):
                return table
            del merged
            with contextlib.suppress(layout.ReplacedError):
                layout.write(table, self.output, without=without)
                written, others, without = written + 1, (), ()
            del table
        raise vq.VQLSError(f"{self.output} keeps changing. Repeat the command; nothing is lost.")

    def tidy(self, table: RunTable) -> None:
        """Set damaged parts aside, and remove what killed processes left behind."""
        for path in table.damaged:
            with contextlib.suppress(FileNotFoundError):
                path.rename(path.with_suffix(".damaged"))
        if names := os.listdir(self.checkpoints):
            for name in table.finished().intersection(names):
                (self.checkpoints / name).unlink(missing_ok=True)
        mine = re.compile(re.escape(f".{self.output.name}.") + r"[0-9a-f]+\.tmp")
        leftovers = [path for path in self.output.parent.iterdir() if mine.fullmatch(path.name)]
        for path in [*leftovers, *self.folder.glob(".*.tmp"), *self.checkpoints.glob(".*.tmp")]:
            with contextlib.suppress(FileNotFoundError):
                if time.time() - path.stat().st_mtime > _ABANDONED_SECONDS:
                    path.unlink()


def write_bytes(path: Path, data: bytes) -> None:
    try:
        with vq.atomic_write(path) as temporary:
            temporary.write_bytes(data)
    except OSError as error:  # a failed write names no file
        raise OSError(error.errno, error.strerror, str(path)) from None
