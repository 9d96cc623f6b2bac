"""MATLAB's .mat files, of versions 4 to 7.

`scipy.io.loadmat` unpacks and allocates whatever a file claims, for all the fields of a struct at
once, and trusts its type codes. So the tags are walked here, and it gets one checked array.
"""

import functools
import io
import math
import struct
import zlib
from collections.abc import Iterator
from typing import Any, NamedTuple

import numpy as np

from ...base import pacing
from ...base.errors import InputError
from ...operators.entries import check_size
from .archives import Archive, Member, check_count, check_unpacked, unusable

#: Structs within this many others are not searched.
MAX_DEPTH = 3
NOT_NUMBERS = "it is no array of numbers, but text, a cell array or an object."

#: The bytes of a number, by the code of its type.
_WIDTHS = {1: 1, 2: 1, 3: 2, 4: 2, 5: 4, 6: 4, 7: 4, 9: 8, 12: 8, 13: 8}
_OLD_WIDTHS = (8, 4, 4, 2, 2, 1)
_MATRIX, _COMPRESSED = 14, 15
_STRUCT, _SPARSE, _NUMERIC, _OPAQUE = 2, 5, range(6, 16), 17
_IS_COMPLEX = 0x800
_HEAD = 2**12  # bytes that hold an array's class, shape and name
_PIECE = 2**22


def _loaded(data: bytes) -> Any:
    """The one array of a file."""
    from scipy.io import loadmat

    with np.errstate(invalid="raise"):  # version 4 keeps indices as doubles
        array = loadmat(io.BytesIO(data), spmatrix=False)["x"]
    if hasattr(array, "check_format"):
        array.check_format(full_check=True)
    return array


def _old_header(data: bytes, at: int) -> tuple[str, list[int]] | None:
    """The byte order and the five integers that start a variable of version 4."""
    for order, machine in (("<", 0), (">", 1)) if at + 20 <= len(data) else ():
        code, _, _, imaginary, length = found = struct.unpack_from(f"{order}5I", data, at)
        known = code // 100 == 10 * machine and code % 100 < 60 and code % 10 < 3 and imaginary < 2
        if known and 1 < length < 256 and data[at + 19 + length : at + 20 + length] == b"\0":
            return order, [*found]
    return None


def _old_array(order: str, header: list[int], body: memoryview) -> Any:
    code, rows, columns = header[:3]
    if code % 10 == 0:
        check_size("the array", (rows, columns), rows * columns)
    return _loaded(struct.pack(f"{order}5I", *header[:4], 2) + b"x\0" + body)


def _old_members(data: bytes) -> Archive:
    members, at = Archive(), 0
    while at < len(data):
        if (found := _old_header(data, at)) is None:
            raise InputError(f"it is damaged: no variable starts at byte {at:,}.")
        code, rows, columns, imaginary, length = found[1]
        start, sparse = at + 20 + length, code % 10 == 2
        name = data[at + 20 : start].rstrip(b"\0").decode("latin-1")
        at = start + rows * columns * _OLD_WIDTHS[code // 10 % 10] * (1 + (imaginary > sparse))
        load = functools.partial(_old_array, *found, memoryview(data)[start:at])
        shape = None if sparse else (rows, columns)
        members[name] = unusable(NOT_NUMBERS) if code % 10 == 1 else Member(shape, load)
        check_count(len(members))
    return members


class _Array(NamedTuple):
    """What the start of an array says of it."""

    flags: int
    shape: tuple[int, ...]
    name: str
    #: The elements that follow the name.
    rest: Iterator[tuple[int, memoryview]]

    @property
    def kind(self) -> int:
        return self.flags & 0xFF


class _Walk:
    """The variables of a file of version 5 to 7."""

    def __init__(self, data: bytes) -> None:
        self.header, self.order = data[:128], "<" if data[126:128] == b"IM" else ">"
        self.members, self.unpacked, self.count = Archive(), 0, 0
        for code, body in self._elements(memoryview(data)[128:], padded=False):
            if code == _COMPRESSED:
                head = zlib.decompressobj().decompress(body[: 16 * _HEAD], _HEAD)
                self._enter("", memoryview(head)[8:], functools.partial(self._inflated, body))
            else:
                self._enter("", body, functools.partial(memoryview, body))

    def _elements(self, data: memoryview, padded: bool = True) -> Iterator[tuple[int, memoryview]]:
        at = 0
        while at < len(data):
            pacing.beat()
            code, length = struct.unpack_from(f"{self.order}2I", data, at)
            if code >> 16:  # up to four bytes share the eight of their tag
                code, length, start, at = code & 0xFFFF, min(code >> 16, 4), at + 4, at + 8
            else:
                start, at = at + 8, at + 8 + length + -length % 8 * padded
            if start + length > len(data):
                raise InputError("it is cut short.")
            yield code, data[start : start + length]

    def _packed(self, code: int, body: bytes | memoryview) -> bytes:
        return struct.pack(f"{self.order}2I", code, len(body)) + body + bytes(-len(body) % 8)

    def _inflated(self, packed: memoryview) -> memoryview:
        stream = zlib.decompressobj()
        (length,) = struct.unpack(f"{self.order}4xI", stream.decompress(packed, 8))
        self.unpacked += length
        check_unpacked(self.unpacked)
        body = bytearray()
        while not stream.eof and len(body) <= length + 8:
            pacing.beat(len(body) // _PIECE, length // _PIECE + 1)
            if not (piece := stream.decompress(stream.unconsumed_tail, _PIECE)):
                break
            body += piece
        if not stream.eof:  # which comes after the checksum
            raise InputError("it is damaged: a variable is not as long as it claims.")
        return memoryview(body)[:length]

    def _array(self, body: memoryview) -> _Array:
        parts = self._elements(body)
        empty = (0, memoryview(bytes(4)))
        (flags,) = struct.unpack_from(f"{self.order}I", next(parts, empty)[1])
        sides = b"" if flags & 0xFF == _OPAQUE else next(parts, empty)[1][:256]
        shape = struct.unpack(f"{self.order}{len(sides) // 4}I", sides)
        return _Array(flags, shape, bytes(next(parts, empty)[1][:256]).decode("latin-1"), parts)

    def _enter(self, name: str, head: memoryview, whole: Any) -> None:
        """List the array that starts with `head`. `whole()` gives all of it."""
        array, self.count = self._array(head), self.count + 1
        check_count(self.count)
        if not (name := name or array.name):
            return  # MATLAB's own store for objects
        if array.kind == _SPARSE or array.kind in _NUMERIC:
            self.members[name] = Member(array.shape, functools.partial(self._load, array, whole))
        elif array.kind == _STRUCT and math.prod(array.shape) == 1 and name.count(".") < MAX_DEPTH:
            fields = self._array(whole()).rest
            (_, width), (_, names) = next(fields, (0, b"")), next(fields, (0, b""))
            (step,) = struct.unpack(f"{self.order}I", width)
            for at, (_, body) in zip(range(0, len(names), step or 1), fields, strict=False):
                field = bytes(names[at : at + min(step, 256)]).partition(b"\0")[0].decode("latin-1")
                self._enter(f"{name}.{field}", body, functools.partial(memoryview, body))
        else:
            self.members[name] = unusable(NOT_NUMBERS)

    def _load(self, array: _Array, whole: Any) -> Any:
        sparse = array.kind == _SPARSE
        check_size("the array", array.shape, 0 if sparse else math.prod(array.shape))
        rest = self._array(whole()).rest
        wanted = 1 + 2 * sparse + bool(array.flags & _IS_COMPLEX)
        parts = [part for _, part in zip(range(wanted), rest, strict=False)]
        if len(parts) < wanted or any(code not in _WIDTHS for code, _ in parts):
            raise InputError("it is damaged: the numbers of an array are missing.")
        count = max(len(body) // _WIDTHS[code] for code, body in parts)
        check_size("the array", array.shape, count)
        head: list[tuple[int, bytes | memoryview]] = [
            (6, struct.pack(f"{self.order}2I", array.flags, count)),
            (5, struct.pack(f"{self.order}{len(array.shape)}I", *array.shape)),
            (1, b"x"),
        ]
        body = b"".join(self._packed(*part) for part in (*head, *parts))
        return _loaded(self.header + self._packed(_MATRIX, body))


def mat_version(data: bytes) -> int | None:
    """4; 5, which stands for 5 to 7; 73; or None if the data are no .mat file."""
    marks = {b"\0\1IM": 5, b"\1\0MI": 5, b"\0\2IM": 73, b"\2\0MI": 73}
    return 4 if _old_header(data, 0) else marks.get(data[124:128])


def read_mat(data: bytes) -> Archive:
    """The variables, and the fields of the structs among them."""
    return _old_members(data) if mat_version(data) == 4 else _Walk(data).members
