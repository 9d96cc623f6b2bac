"""How kernels are compiled: on first use, cached on disk, and announced."""

import logging
import threading
from collections.abc import Callable
from typing import Any

import numba
from numba.core import event

from . import pacing

_log = logging.getLogger("vqls_mps")


class _Announcer(event.Listener):
    """Says once why the program pauses. numba raises the event only on a cache miss."""

    announced = False
    cached = True

    def on_start(self, compilation: event.Event) -> None:
        pacing.compiling.append(threading.get_ident())
        module = compilation.data["dispatcher"].py_func.__module__ or ""
        if module.startswith("vqls_mps.") and not self.announced:
            self.announced = True
            _log.warning(
                "Compiling the numba kernels. %s",
                "They are cached for later runs."
                if self.cached
                else "No folder is writable for their cache: set NUMBA_CACHE_DIR to keep them.",
            )

    def on_end(self, compilation: event.Event) -> None:
        pacing.compiling.remove(threading.get_ident())


_announcer = _Announcer()
event.register("numba:compile", _announcer)


def kernel(*, allocates: bool = False, reorder: bool = False) -> Callable[[Callable], Any]:
    """Compile a function without the GIL.

    Unless it `allocates`, reference counting is left out, which makes array views free.
    `reorder` lets sums be vectorised. The rest of fastmath stays off, since it hides NaN.
    """
    options: dict[str, Any] = {
        "nogil": True,
        "error_model": "numpy",
        "fastmath": {"contract", "reassoc"} if reorder else {"contract"},
        "_nrt": allocates,
    }

    def decorate(function: Callable) -> Any:
        try:
            return numba.njit(cache=True, **options)(function)
        except RuntimeError:  # numba found no writable folder
            _announcer.cached = False
            return numba.njit(**options)(function)

    return decorate
