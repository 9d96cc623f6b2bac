"""What one file holds, whichever of the formats it has."""

import contextlib
import functools
import io
import re
import zipfile
from collections.abc import Iterator
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any

import numpy as np

from ...base import pacing
from ...base.errors import InputError
from ...circuits.circuit import Circuit
from ...operators import entries
from . import archives
from .archives import Archive, Member, check_unpacked, undamaged
from .binary import is_npy, is_zip, read_npy, read_npz
from .boeing import is_boeing, read_boeing
from .cells import NumberTable
from .circuits import BUNDLED_SUM, term_bytes, term_circuit
from .layouts import laid_out
from .market import is_market, read_market
from .matlab import mat_version, read_mat
from .matlab_hdf5 import read_hdf5_mat
from .octave import is_octave, read_octave
from .paulis import is_pauli_sum, read_pauli_sum
from .reading import Reading
from .sources import content_lines, decoded, file_bytes, shown
from .tables import read_sheet, read_table
from .workbooks import Sheet, is_workbook, read_workbook


def _held(value: Any) -> Member:
    """What has been read already."""
    return Member(None, lambda: value)


@dataclass
class File:
    """Gives A or b, and keeps in its `reading` what was assumed."""

    path: Path
    reading: Reading
    #: The member that A was taken from, and the b that stood beside it in one table.
    _matrix: str = ""
    _beside: np.ndarray | None = None
    #: What holds the files that a sum names, if its folder does not.
    _bundle: zipfile.ZipFile | None = None

    @property
    def name(self) -> str:
        """The file's name as text that can be printed and stored."""
        return self.path.name.encode(errors="replace").decode()

    @contextlib.contextmanager
    def blamed(self, key: str | None = None) -> Iterator[None]:
        """Put the file's name before any complaint, or that of a member."""
        try:
            yield
        except InputError as error:
            if key == "":
                raise
            joint = ", " if str(error).startswith("line ") else ": "
            raise type(error)(f"{shown(key) if key else self.path}{joint}{error}") from None

    def _task(self, work: Any) -> Any:
        return pacing.run(f"the file {self.name}", work)

    def _binary(self, data: bytes) -> Archive | None:
        if is_npy(data):
            return {"": Member(None, functools.partial(read_npy, data))}
        if is_zip(data):
            archive = zipfile.ZipFile(io.BytesIO(data))
            if BUNDLED_SUM in archive.namelist():
                check_unpacked(archive.getinfo(BUNDLED_SUM).file_size)
                self._bundle = archive
                return self._text(decoded(archive.read(BUNDLED_SUM)), None)
            if is_workbook(archive):
                return read_workbook(data, archive, self.reading.decimal)
            return read_npz(data, archive)
        if version := mat_version(data):
            return read_hdf5_mat(data) if version == 73 else read_mat(data)
        return None

    def _text(self, text: str, size: int | None) -> Archive:
        if is_market(text):
            return {"": _held(read_market(text, self.reading.notes))}
        if is_boeing(text):
            A, b = read_boeing(text, self.reading)
            return {"": _held(A)} if b is None else {"A": _held(A), "b": _held(b)}
        if is_octave(text):
            return read_octave(text)
        if not (lines := content_lines(text)):
            raise InputError("it is empty.")
        if re.match(r"\s*OPENQASM +[0-9.]+ *;", lines[0][1]):
            raise InputError(
                "it is a circuit. Under a name that ends in .qasm it can be b, the ansatz, or a "
                "term of A in a text file with a sum such as 1.0 * I + 0.5 * u.qasm."
            )
        if self.path.name.lower().endswith((".mtx", ".mtx.gz", ".mtx.bz2")) and not (
            self.reading.layout
        ):
            raise InputError(
                "line 1: the banner %%MatrixMarket is missing. Without one, pass --layout."
            )
        if size is None and is_pauli_sum(lines):
            return {"": _held(read_pauli_sum(lines, self.reading))}
        return {"": _held(read_table(lines, size, self.reading))}

    def open(self, size: int | None = None) -> None:
        """Find the members, for A or for a b of that `size`."""

        def members() -> Archive:
            with undamaged():
                found = self._binary(data)
            return self._text(decoded(data), size) if found is None else found

        data = file_bytes(self.path)  # no task, which could wait on a pipe for ever
        self._members: Archive = self._task(members)

    def _loaded(self, key: str, size: int | None) -> Any:
        def load() -> Any:
            with undamaged():
                found = self._members[key].load()
            if not isinstance(found, Sheet):
                return found
            if size is None and is_pauli_sum(found.lines):
                return read_pauli_sum(found.lines, replace(self.reading, decimal="point"))
            return read_sheet(found.lines, size, self.reading)

        if len(self._members) > 1:
            self.reading.notes.append(f"{'A' if size is None else 'b'} is its {shown(key)}.")
        return self._task(load)

    def matrix(self, name: str | None, *, b_is_named: bool) -> Any:
        """A, as a dense or sparse array or as a `PauliText`."""
        self._matrix = archives.matrix_key(self._members, name, b_is_named=b_is_named)
        with self.blamed(self._matrix):
            A, reading = self._loaded(self._matrix, None), self.reading
            if isinstance(A, NumberTable):
                table = (A.values, reading, A.names, [number for number, _ in A.rows])
                A, self._beside = self._task(lambda: laid_out(*table))
            elif isinstance(A, np.ndarray) and A.ndim == 2 and A.size:
                entries.check_size("the array", A.shape[1:], A.size)
                values = entries.numbers("A", A)
                A, self._beside = self._task(lambda: laid_out(values, reading))
            elif reading.layout not in (None, "table") or reading.symmetry not in (None, "general"):
                raise InputError("layout and symmetry go with a table of numbers. Leave them out.")
            return A

    def terms(self, names: list[str]) -> dict[str, Circuit]:
        """The circuits in the files that its sum names."""
        circuits = {}
        for name in names:
            with self.blamed(name):
                data = term_bytes(self._bundle or self.path.parent, name)
                circuits[name] = term_circuit(name, data)
        return circuits

    def own_rhs(self, name: str | None, size: int) -> np.ndarray | None:
        """The b that A's file holds too, if any."""
        if name is not None:
            return self.rhs(name, size)
        if self._beside is not None:
            self.reading.notes.append("b is its last column.")
            return self._vector(self._beside, size)
        key = archives.rhs_key_beside(self._members, self._matrix, size, self.reading)
        return None if key is None else self.rhs(key, size)

    def rhs(self, name: str | None, size: int) -> np.ndarray:
        """b, for an A of `size` rows."""
        key = archives.rhs_key(self._members, name, size)
        with self.blamed(key):
            found = self._loaded(key, size)
            return self._vector(found.values if isinstance(found, NumberTable) else found, size)

    def _vector(self, b: Any, size: int) -> np.ndarray:
        height, width = b.shape if b.ndim == 2 else (size, 1)
        column, width = self.reading.rhs_column, width if height == size else 1
        if column is not None and column > width:
            raise InputError(f"b has {width:,} column{'s' * (width > 1)}, so no column {column}.")
        if width > 1 and column is None:
            raise InputError(f"b has shape {b.shape}. Choose a column with --rhs-column.")
        if width > 1 and column is not None:
            b = (b if isinstance(b, np.ndarray) else b.tocsc())[:, [column - 1]]
        if b.shape in ((length := max(b.shape, default=0),), (length, 1), (1, length)):
            self._check_length(b, length, size)
        return entries.right_hand_side(b, size)

    def _check_length(self, b: Any, length: int, size: int) -> None:
        """Name the remedy for a b that is too long, where one is likely."""
        cause = f"b must have one entry for each of A's {size:,} rows, but has {length:,} entries."
        if self.reading.may_widen and length > size and length.bit_count() == 1:
            n = entries.qubits_for(length)
            raise InputError(f"{cause} If A leaves the last of {n} qubits alone, pass -n {n}.")
        if length == size + 1 and isinstance(b, np.ndarray) and b.flat[0] == 0:
            raise InputError(f"{cause} If its first 0 is a heading, as pandas writes, delete it.")
