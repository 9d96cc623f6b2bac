"""Reading a text file, however an editor has saved it."""

import codecs
import os
from pathlib import Path

from .errors import InputError
from .limits import require_memory

_MARKS = {
    codecs.BOM_UTF32_LE: "utf-32",
    codecs.BOM_UTF32_BE: "utf-32",
    codecs.BOM_UTF16_LE: "utf-16",
    codecs.BOM_UTF16_BE: "utf-16",
}


def read_bytes(path: str | os.PathLike[str]) -> bytes:
    """The file's content, if it is there and fits into memory."""
    try:
        require_memory(16 * Path(path).stat().st_size, f"Reading {path}", "Is it the right file?")
        return Path(path).read_bytes()
    except OSError as error:
        raise InputError(f"Cannot read {path}: {error.strerror}.") from None


def marked_encoding(data: bytes) -> str:
    """The encoding that a byte-order mark announces; without one, UTF-8."""
    return next((name for mark, name in _MARKS.items() if data.startswith(mark)), "utf-8-sig")


def decode_text(data: bytes) -> str:
    """The text of a file, with plain line ends. A byte that cannot be decoded becomes U+FFFD.

    Args:
        data: UTF-8, or whatever its byte-order mark says.
    """
    return data.decode(marked_encoding(data), "replace").replace("\r\n", "\n").replace("\r", "\n")
