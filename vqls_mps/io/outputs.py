"""Files for other programs to read: where they may go, and x as one of them."""

import contextlib
import os
from collections.abc import Iterable, Iterator
from pathlib import Path
from typing import IO

import numpy as np

from ..base import pacing
from ..base.atomic import atomic_write
from ..base.errors import InputError
from .own_files import own_file

VECTOR_SUFFIXES = (".csv", ".txt", ".npy")
_LINES_AT_ONCE = 2**14


def _is_stream(path: Path) -> bool:
    return path.exists() and not path.is_file()


def require_folder(path: Path) -> None:
    """Find out before the work, not after it, that a file cannot be written."""
    if not (path.parent.is_dir() and os.access(path.parent, os.W_OK)):
        raise InputError(f"Cannot write {path}: its folder is missing or read-only.")


def require_free(targets: Iterable[Path | None], others: Iterable[Path | None]) -> None:
    """Refuse to write over one of the command's `others`, another target or a file of ours."""
    taken = {os.path.realpath(path) for path in others if path is not None}
    for path in targets:
        if path is None or _is_stream(path):
            continue
        require_folder(path)
        if (real := os.path.realpath(path)) in taken:
            raise InputError(f"{path} is given twice, and would be overwritten. Name another.")
        if kind := own_file(path):
            raise InputError(f"{path} is {kind.what}, so it is left alone. Name another.")
        taken.add(real)


@contextlib.contextmanager
def writing(path: Path) -> Iterator[IO[bytes]]:
    """A file that appears whole or not at all. A pipe or a device is written to as it is."""
    with (
        contextlib.nullcontext(path) if _is_stream(path) else atomic_write(path) as target,
        target.open("wb") as file,
    ):
        yield file


def require_vector_suffix(path: Path) -> None:
    """Refuse a name that promises some other format."""
    if path.suffix.lower() not in VECTOR_SUFFIXES and not _is_stream(path):
        raise InputError(f"x is written as {', '.join(VECTOR_SUFFIXES)}, which {path} is not.")


def write_vector(path: Path, x: np.ndarray) -> None:
    """As NumPy's format, or as an entry a line with every digit. Complex ones take two columns."""

    def write(file: IO[bytes]) -> None:
        if path.suffix.lower() == ".npy":
            return np.save(file, x)
        paired = np.iscomplexobj(x)
        file.write(b"re,im\n" * paired)
        for start in pacing.steps(range(0, len(x), _LINES_AT_ONCE)):
            values = x[start : start + _LINES_AT_ONCE].tolist()
            lines = (f"{v.real!r},{v.imag!r}\n" if paired else f"{v!r}\n" for v in values)
            file.write("".join(lines).encode())

    with writing(path) as file:
        pacing.run("the file of x", lambda: write(file))
