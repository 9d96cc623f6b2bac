"""MATLAB's .mat files of version 7.3, which are HDF5 files with each array transposed.

HDF5 can refer to other files, and load a filter from a plugin. Neither is followed.
"""

import functools
import io
import math
import zlib
from typing import Any

import numpy as np

from ...base import pacing
from ...base.errors import InputError
from ...operators.entries import check_size
from .archives import Archive, Member, check_count, check_unpacked, unusable
from .matlab import MAX_DEPTH, NOT_NUMBERS

_NUMERIC = {"double", "single", "logical"} | {
    f"{u}int{8 << k}" for u in ("", "u") for k in range(4)
}
_DEFLATE, _SHUFFLE, _CHECKSUM = 1, 2, 3


def _children(group: Any) -> dict[str, Any]:
    import h5py

    check_count(len(group))
    own = (name for name in group if isinstance(group.get(name, getlink=True), h5py.HardLink))
    return {name: group[name] for name in own if not name.startswith("#")}


def _check_chunks(dataset: Any) -> None:
    """HDF5 inflates a chunk to whatever length comes out."""
    length = math.prod(dataset.chunks) * dataset.dtype.itemsize
    check_unpacked(length)

    def check(chunk: Any) -> None:
        pacing.beat()
        packed = dataset.id.read_direct_chunk(chunk.chunk_offset)[1]
        if not chunk.filter_mask and len(zlib.decompressobj().decompress(packed, length + 9)) > (
            length + 8
        ):
            raise InputError("it is damaged: a chunk is longer than it claims.")

    dataset.id.chunk_iter(check)


def _numbers(dataset: Any) -> np.ndarray:
    check_unpacked(dataset.nbytes)
    plan = dataset.id.get_create_plist()
    filters = [plan.get_filter(k)[0] for k in range(plan.get_nfilters())]
    if dataset.external or dataset.is_virtual or set(filters) - {_DEFLATE, _SHUFFLE, _CHECKSUM}:
        raise InputError("its numbers lie in another file, or need a plugin. Save it with -v7.")
    if dataset.dtype.hasobject:
        raise InputError(NOT_NUMBERS)
    if _DEFLATE in filters:
        _check_chunks(dataset)
    values = dataset[()]
    return values["real"] + 1j * values["imag"] if values.dtype.names else values


def _dense(dataset: Any) -> np.ndarray:
    check_size("the array", dataset.shape[::-1], dataset.size)
    return _numbers(dataset).T


def _sparse(parts: dict[str, Any], shape: tuple[int, int]) -> Any:
    from scipy.sparse import csc_array

    check_size("the matrix", shape, max(part.size for part in parts.values()))
    check_unpacked(sum(part.nbytes for part in parts.values()))
    if "data" not in parts:
        return csc_array(shape)
    data, rows, starts = (_numbers(parts[name]).ravel() for name in ("data", "ir", "jc"))
    matrix = csc_array((data, rows.astype(np.int64), starts.astype(np.int64)), shape)
    matrix.check_format(full_check=True)
    return matrix


def read_hdf5_mat(data: bytes) -> Archive:
    """The variables, and the fields of the structs among them."""
    import h5py

    members = Archive()
    nodes = list(_children(h5py.File(io.BytesIO(data), "r")).items())
    for name, node in nodes:
        pacing.beat()
        kind = node.attrs.get("MATLAB_class", "")
        kind = kind.decode() if isinstance(kind, bytes) else str(kind)
        if "MATLAB_sparse" in node.attrs:
            parts = _children(node)
            shape = (int(node.attrs["MATLAB_sparse"]), parts["jc"].size - 1)
            members[name] = Member(shape, functools.partial(_sparse, parts, shape))
        elif kind == "struct" and isinstance(node, h5py.Group) and name.count(".") < MAX_DEPTH:
            nodes += [(f"{name}.{field}", child) for field, child in _children(node).items()]
            check_count(len(nodes))
        elif node.attrs.get("MATLAB_empty"):  # its numbers are its shape
            members[name] = unusable("it is empty.")
        elif kind in _NUMERIC:
            members[name] = Member(node.shape[::-1], functools.partial(_dense, node))
        else:
            members[name] = unusable(NOT_NUMBERS)
    return members
