"""The kinds of file that the project writes, and the command that opens each."""

import contextlib
import os
import re
import shlex
from pathlib import Path
from typing import NamedTuple


class OwnFile(NamedTuple):
    """A kind of file."""

    what: str
    #: What to do with one, with {} for its name.
    advice: str
    #: The commands that take one as their argument.
    commands: tuple[str, ...] = ()

    def hint(self, path: str | os.PathLike[str]) -> str:
        """A sentence for someone who has given the file to the wrong command."""
        name = os.fspath(path)
        return f"{name} is {self.what}: {self.advice.format(shlex.quote(name))}."


#: By the name that a file gives its format.
_KINDS = {
    "vqls-mps solution": OwnFile("a saved solution", "open it with `vqls show {}`", ("show",)),
    "vqls-mps checkpoint": OwnFile(
        "a checkpoint", "to resume it, repeat its `vqls solve` with `--checkpoint {}`"
    ),
    "vqls-mps measurements": OwnFile(
        "measured data", "`vqls solve` and `vqls validate` reuse it with `--record {}`"
    ),
    "vqls-results": OwnFile(
        "the results file of a sweep",
        "open it with `vqls status {}`, `vqls plot` or `vqls export`",
        ("status", "plot", "export", "merge"),
    ),
    "vqls-part": OwnFile(
        "a part of a sweep's results", "give `vqls status` the results file beside its folder"
    ),
    "vqls-measurement": OwnFile(
        "a measurement for a figure", "`vqls reproduce` reads it from its output folder"
    ),
}
_STUDY = OwnFile("a study", "run it with `vqls sweep {} -o results.h5`", ("sweep",))
_TEXT_FORMAT = re.compile(rb'\{"format": "([\w -]+)"|(vqls-part) \d')


def _head(path: Path) -> bytes:
    with path.open("rb") as file:
        return file.read(64)


def is_hdf5(path: Path) -> bool:
    """Whether the file begins as our HDF5 files do."""
    return _head(path).startswith(b"\x89HDF")


def _format(path: Path) -> str:
    if is_hdf5(path):
        import h5py

        with h5py.File(path, "r", locking=False) as file:
            return str(file.attrs.get("format"))
    found = _TEXT_FORMAT.match(_head(path))
    return (found[1] or found[2]).decode() if found else ""


def own_file(path: str | os.PathLike[str]) -> OwnFile | None:
    """The kind of that file, if it is one of ours. A pipe is left unread."""
    with contextlib.suppress(OSError, ValueError, RuntimeError):
        if (path := Path(path)).is_file():
            return _KINDS.get(_format(path), _STUDY if path.suffix == ".toml" else None)
    return None
