"""A user's file as bytes, unpacked if need be, and as numbered lines of text."""

import bz2
import gzip
import io
import re
import zlib
from collections.abc import Iterator
from pathlib import Path

from ...base import pacing
from ...base.errors import InputError, TooLargeError
from ...base.text import marked_encoding

MAX_FILE_BYTES = 2**28
_MAX_LINES = 2**21
_MAX_LINE_LENGTH = 2**25
_PIECE = 2**20  # bytes or characters between two chances for a task to end

#: Lines that are not blank, each with its number in the file.
Lines = list[tuple[int, str]]

_LINE_END = re.compile(r"\r\n?|\n")
_REMARK = re.compile(
    r"(?:^\s*(?:%|//|```)|(?:^|\s)#(?![A-Z/0]{3,}[!?]|N/A|NV\b|##+\s*(?:[,;\t]|$))).*"
)
_PLAIN = {
    **dict.fromkeys("\u2212\u2013\u2010\u2011", "-"),
    **dict.fromkeys("\u202f\u2009\u2007", "\u00a0"),
    **dict.fromkeys("\ufeff\u200b\u200e\u200f\x1a", ""),
    **dict.fromkeys("\u2018\u2019", "'"),
    **dict.fromkeys("\u201c\u201d", '"'),
}


def at_line(number: int, cause: str) -> InputError:
    """An error about one line. The caller puts the file's name before it."""
    return InputError(f"line {number}: {cause}")


def shown(text: str) -> str:
    """A piece of the file, short and printable, for a message."""
    return repr(text if len(text) <= 40 else text[:37] + "...")


@pacing.task("a packed file")
def _unpacked(data: bytes) -> bytes:
    """The content, or as much of it as passes the limit."""
    out = io.BytesIO()
    try:
        with (bz2 if data.startswith(b"BZh") else gzip).open(io.BytesIO(data)) as packed:
            while out.tell() <= MAX_FILE_BYTES and out.write(packed.read(_PIECE)):
                pacing.beat()
    except (OSError, EOFError, zlib.error) as error:
        raise InputError(f"cannot unpack it: {error}.") from None
    return out.getvalue()


def file_bytes(path: Path) -> bytes:
    """The content, which may be packed with gzip or bzip2."""
    too_large = TooLargeError(f"it holds more than {MAX_FILE_BYTES >> 20} MiB, the limit.")
    try:
        if path.stat().st_size > MAX_FILE_BYTES:
            raise too_large
        with path.open("rb") as file:
            data = file.read(MAX_FILE_BYTES + 1)
    except FileNotFoundError:
        raise InputError("there is no such file.") from None
    except OSError as error:
        raise InputError(f"cannot read it: {error.strerror}.") from None
    if data.startswith((b"\x1f\x8b", b"BZh")):
        data = _unpacked(data)
    if len(data) > MAX_FILE_BYTES:
        raise too_large
    return data


def decoded(data: bytes) -> str:
    """The text. Numbers are the same in every legacy code page, so any one of them will do."""
    encoding = marked_encoding(data)
    head = data[:200]
    if encoding == "utf-8-sig" and head.count(0) > len(head) / 3:  # UTF-16 without a mark
        encoding = "utf-16-le" if head[1::2].count(0) > head[::2].count(0) else "utf-16-be"
    try:
        text = data.decode(encoding)
    except UnicodeDecodeError:
        text = data.decode("cp1252", errors="replace")
    if data.startswith(b"\xd0\xcf\x11\xe0"):
        raise InputError("it is an old or an encrypted workbook. Save it as plain .xlsx, or CSV.")
    if any(chr(code) in text for code in range(9)):
        raise InputError(
            "it is a binary file of a kind that cannot be read. Save it as Matrix Market, "
            ".npy, .npz, .mat, .xlsx or CSV."
        )
    return plain_text(text)


def plain_text(text: str) -> str:
    """The text with plain signs, spaces and quotes for the typographic ones."""
    for odd, plain in _PLAIN.items():
        text = text.replace(odd, plain)
    return text


def numbered(text: str) -> Iterator[tuple[int, str]]:
    """The lines that are not blank, whichever way they end."""
    start = number = 0
    while start < len(text):
        pacing.beat(start // _PIECE, -(-len(text) // _PIECE))
        end = found.end() if (found := _LINE_END.search(text, start + _PIECE)) else len(text)
        for line in io.StringIO(text[start:end], newline=None):
            number += 1
            if not line.isspace():
                yield number, line.rstrip("\n")
        start = end


def content_lines(text: str) -> Lines:
    """The same without code fences or comments, which start with #, % or //.

    A spreadsheet's #N/A or #DIV/0! is no comment.
    """
    if max(text.count("\n"), text.count("\r")) > _MAX_LINES:
        raise TooLargeError(f"it has more than {_MAX_LINES:,} lines, the limit for this format.")
    lines, remarks = [], any(mark in text for mark in "#%/`")
    for number, line in numbered(text):
        if len(line) > _MAX_LINE_LENGTH:
            raise TooLargeError(f"line {number}: it is longer than {_MAX_LINE_LENGTH >> 20} MiB.")
        if remarks and re.search("[#%/`]", line):
            line = _REMARK.sub("", line)
        if line.strip():
            lines.append((number, line))
    return lines
