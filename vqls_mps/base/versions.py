"""The libraries that are installed, and how to install the optional ones."""

import functools
import os
import platform
import shlex
import sys
from importlib import metadata
from pathlib import Path

from .. import __version__

_CLONE = Path(__file__).parents[2]


@functools.cache
def _found() -> dict[str, str]:
    names = ("numpy", "scipy", "numba", "quimb", "h5py")
    own = {"vqls-mps": __version__, "python": platform.python_version()}
    return own | {name: metadata.version(name) for name in names}


def library_versions() -> dict[str, str]:
    """The versions of this package, of Python and of the numerical libraries."""
    return dict(_found())


def install_command(extra: str) -> str:
    """The shell command that adds an optional part to this very installation, from any folder.

    It names the libraries and not this package, which no index has.

    Args:
        extra: "rigetti", "cluster", "qiskit" or "pennylane".
    """
    from packaging.requirements import Requirement

    try:
        known = [Requirement(text) for text in metadata.requires("vqls-mps") or ()]
    except metadata.PackageNotFoundError:  # it runs from a clone that was never installed
        known = []
    wanted = [
        str(one).partition(";")[0]
        for one in known
        if one.marker and one.marker.evaluate({"extra": extra})
    ]
    words = [sys.executable, "-m", "pip", "install", *(wanted or [f"{_CLONE}[{extra}]"])]
    return " ".join(f'"{word}"' for word in words) if os.name == "nt" else shlex.join(words)
