"""The library versions that are stored with results."""

import functools
import platform
from importlib import metadata

from .. import __version__


@functools.cache
def _found() -> dict[str, str]:
    names = ("numpy", "scipy", "numba", "quimb", "h5py")
    own = {"vqls-mps": __version__, "python": platform.python_version()}
    return own | {name: metadata.version(name) for name in names}


def library_versions() -> dict[str, str]:
    """The versions of this package, of Python and of the numerical libraries."""
    return dict(_found())
