"""Importing pyQuil, which is optional, and the error for a machine that fails."""

import contextlib
import importlib
import threading
import warnings
from collections.abc import Iterator

from ..base.errors import VQLSError
from ..base.versions import install_command

_LOCK = threading.RLock()


class MachineError(VQLSError):
    """pyQuil, a QVM, a compiler or a QPU is missing, or has failed."""


def require_pyquil() -> None:
    """Say how to install pyQuil, if it cannot be imported."""
    try:
        importlib.import_module("pyquil")
    except ImportError as error:
        raise MachineError(
            f"This needs pyQuil, which cannot be imported ({error}). "
            f"Run: {install_command('rigetti')}"
        ) from None


@contextlib.contextmanager
def using_pyquil() -> Iterator[None]:
    """Hide pyQuil's notices about its version 5. The filters are global, hence the lock."""
    with _LOCK, warnings.catch_warnings():
        warnings.filterwarnings("ignore", ".*pyQuil v5", FutureWarning)
        warnings.filterwarnings("ignore", category=FutureWarning, module="pyquil|vqls_mps")
        warnings.filterwarnings("ignore", category=DeprecationWarning, module="pyquil|rpcq|quil")
        require_pyquil()
        yield
