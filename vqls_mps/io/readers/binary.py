"""NumPy's .npy and .npz files, and SciPy's sparse .npz. Nothing is ever unpickled."""

import io
import math
import tokenize
import warnings
import zipfile
import zlib
from typing import Any

import numpy as np

from ...base.errors import InputError, TooLargeError
from ...operators.entries import MAX_ENTRIES, check_size
from .sources import MAX_FILE_BYTES

_DAMAGE = (
    *(ValueError, TypeError, LookupError, OSError, EOFError, RuntimeError, SyntaxError),
    *(zipfile.BadZipFile, zlib.error, tokenize.TokenError),
)


def is_binary(data: bytes) -> bool:
    """Whether the data start as a .npy file or a zip archive does."""
    return data.startswith((b"\x93NUMPY", b"PK\x03\x04", b"PK\x05\x06"))


def _array(data: bytes) -> np.ndarray:
    """One .npy file. Its header is checked first, since NumPy allocates what that claims."""
    stream, npy = io.BytesIO(data), np.lib.format
    old = npy.read_magic(stream) == (1, 0)
    shape, _, dtype = (npy.read_array_header_1_0 if old else npy.read_array_header_2_0)(stream)
    if dtype.hasobject:
        raise InputError(
            "it holds Python objects, which are not loaded. Save an array of numbers, or a sparse "
            "matrix with scipy.sparse.save_npz."
        )
    if math.prod(shape) > MAX_ENTRIES:
        check_size("the array", shape, math.prod(shape))
    if math.prod(shape) * dtype.itemsize > len(data) - stream.tell():
        raise InputError(f"it is cut short: its header announces an array of shape {shape}.")
    return np.load(io.BytesIO(data), allow_pickle=False)


def _members(data: bytes) -> dict[str, np.ndarray]:
    with zipfile.ZipFile(io.BytesIO(data)) as archive:
        infos = archive.infolist()
        if any(not info.filename.endswith(".npy") for info in infos):
            raise InputError(
                "it is a workbook or a zip archive. Save the sheet as CSV, or unpack it."
            )
        if sum(info.file_size for info in infos) > MAX_FILE_BYTES:
            raise TooLargeError(f"it unpacks to more than {MAX_FILE_BYTES >> 20} MiB, the limit.")
        return {info.filename[:-4]: _array(archive.read(info)) for info in infos}


def _sparse(data: bytes, members: dict[str, np.ndarray]) -> Any:
    from scipy.sparse import load_npz

    check_size("the matrix", tuple(members["shape"].tolist()), members["data"].size)
    matrix = load_npz(io.BytesIO(data))
    if hasattr(matrix, "check_format"):
        matrix.check_format(full_check=True)
    return matrix


def read_binary(data: bytes) -> dict[str, Any]:
    """The arrays in the file, by name. A file of one nameless array calls it ""."""
    try:
        with warnings.catch_warnings(action="ignore", category=UserWarning):  # Python 2 headers
            if data.startswith(b"\x93"):
                return {"": _array(data)}
            members = _members(data)
            is_sparse = {"format", "shape", "data"} <= members.keys()
            return {"": _sparse(data, members)} if is_sparse else members
    except InputError:
        raise
    except _DAMAGE as error:
        raise InputError(f"it is damaged: {' '.join(str(error).split())}") from None
