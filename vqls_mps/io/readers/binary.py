"""NumPy's .npy and .npz files, and SciPy's sparse .npz. Nothing is ever unpickled."""

import functools
import io
import math
import zipfile
from typing import IO, Any

import numpy as np

from ...base import pacing
from ...base.errors import InputError
from ...operators.entries import MAX_ENTRIES, check_size
from .archives import Archive, Member, check_count, check_unpacked

_SPARSE_PARTS = {"format", "shape", "data", "indices", "indptr", "row", "col", "coords", "offsets"}
_LONGEST_HEADER = 2**14


def is_npy(data: bytes) -> bool:
    """Whether the data start as a .npy file does."""
    return data.startswith(b"\x93NUMPY")


def is_zip(data: bytes) -> bool:
    """Whether the data start as a zip archive does."""
    return data.startswith((b"PK\x03\x04", b"PK\x05\x06"))


def _header(file: IO[bytes]) -> tuple[tuple[int, ...], np.dtype, int]:
    """The shape, the type, and where the entries start."""
    stream, npy = io.BytesIO(file.read(_LONGEST_HEADER)), np.lib.format
    old = npy.read_magic(stream) == (1, 0)
    shape, _, dtype = (npy.read_array_header_1_0 if old else npy.read_array_header_2_0)(stream)
    return shape, dtype, stream.tell()


def _check(file: IO[bytes], length: int) -> None:
    """NumPy allocates what the header of a file claims, whatever its `length`."""
    shape, dtype, start = _header(file)
    if dtype.hasobject:
        raise InputError(
            "it holds Python objects, which are not loaded. Save an array of numbers, or a sparse "
            "matrix with scipy.sparse.save_npz."
        )
    if math.prod(shape) > MAX_ENTRIES:
        check_size("the array", shape, math.prod(shape))
    check_unpacked(length)
    if math.prod(shape) * dtype.itemsize > length - start:
        raise InputError(f"it is cut short: its header announces an array of shape {shape}.")


def read_npy(data: bytes) -> np.ndarray:
    """The array of a .npy file."""
    _check(io.BytesIO(data), len(data))
    return np.load(io.BytesIO(data), allow_pickle=False)


def _member(archive: zipfile.ZipFile, info: zipfile.ZipInfo) -> Member:
    def load() -> np.ndarray:
        with archive.open(info) as file:
            _check(file, info.file_size)
        return read_npy(archive.read(info))

    with archive.open(info) as file:
        shape, dtype, _ = _header(file)
    return Member(shape if dtype.kind in "biufc" else (), load)


def _sparse(data: bytes, archive: zipfile.ZipFile, parts: Archive) -> Any:
    from scipy.sparse import load_npz

    stored = [f"{name}.npy" for name in parts]
    check_unpacked(sum(archive.getinfo(name).file_size for name in stored))
    for name in stored:
        with archive.open(name) as file:
            _check(file, archive.getinfo(name).file_size)
    entries = math.prod(parts["data"].shape or ())
    check_size("the matrix", tuple(parts["shape"].load().tolist()), entries)
    matrix = load_npz(io.BytesIO(data))
    if hasattr(matrix, "check_format"):
        matrix.check_format(full_check=True)
    return matrix


def read_npz(data: bytes, archive: zipfile.ZipFile) -> Archive:
    """The arrays by name. The parts of a sparse matrix are one, which is named A beside others."""
    infos = [info for info in archive.infolist() if info.filename.endswith(".npy")]
    if archive.infolist() and not infos:
        raise InputError(
            "it is a zip archive of a kind that cannot be read. Unpack it, or save a sheet as "
            ".xlsx or CSV."
        )
    check_count(len(infos))
    members = {info.filename[:-4]: _member(archive, info) for info in pacing.steps(infos)}
    is_sparse = {"format", "shape", "data"} <= members.keys()
    sides = [name for name in members if name.lower() in ("b", "rhs")]
    has_a = any(name.lower() in ("a", "matrix") for name in members)
    if is_sparse or (len(sides) > 1 and len(members) > 2 and has_a):  # as release 0.1 reads them
        members |= {name: members[name]._replace(implied=False) for name in sides}
    if not is_sparse:
        return members
    parts = {name: members.pop(name) for name in {*_SPARSE_PARTS, "_is_array"} & members.keys()}
    matrix = Member(None, functools.partial(_sparse, data, archive, parts))
    return {"A" if members else "": matrix} | members
