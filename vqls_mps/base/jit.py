"""How kernels are compiled: on first use, cached on disk, and announced.

The tuned form of a kernel leans on parts of numba and llvmlite that any release may change. If it
cannot be built, the kernel and those that it calls take a plain form, which needs only `njit`.
"""

import functools
import inspect
import logging
import threading
import types
from collections.abc import Callable
from typing import Any

import numba

from . import pacing

#: Writes a kernel in LLVM's code, given numba's (context, builder, signature, arguments).
Emit = Callable[[Any, Any, Any, Any], None]

_log = logging.getLogger("vqls_mps")
_lock = threading.RLock()


class _Notices:
    """Says once why the program pauses, and once why it is slower."""

    cached = True
    announced = warned = False

    def announce(self) -> None:
        if not self.announced:
            self.announced = True
            _log.warning(
                "Compiling the numba kernels. %s",
                "They are cached for later runs."
                if self.cached
                else "No folder is writable for their cache: set NUMBA_CACHE_DIR to keep them.",
            )

    def warn(self, error: Exception) -> None:
        if not self.warned:
            self.warned = True
            _log.warning(
                "The kernels cannot use all of numba %s, which costs speed and nothing else. "
                "Another release of numba may restore it. The cause: %.200s",
                numba.__version__,
                " ".join(f"{type(error).__name__}: {error}".split()),
            )


_notices = _Notices()


@functools.cache
def _listening() -> bool:
    """Follow numba's compilations, if it lets us. It tells of them only on a cache miss."""
    try:
        from numba.core import event

        class Listener(event.Listener):
            def on_start(self, compilation: Any) -> None:
                pacing.clock.stop()
                try:
                    module = compilation.data["dispatcher"].py_func.__module__ or ""
                except Exception as error:  # raised, it would break the user's own kernels too
                    _notices.warn(error)
                else:
                    if module.startswith("vqls_mps."):
                        _notices.announce()

            def on_end(self, compilation: Any) -> None:
                pacing.clock.resume()

        event.register("numba:compile", Listener())
    except Exception as error:
        _notices.warn(error)
        return False
    return True


def _signature(arguments: tuple) -> tuple:
    return tuple(map(numba.typeof, arguments))


def _compile(dispatcher: Any, arguments: tuple) -> None:
    pacing.clock.stop()
    try:
        dispatcher.compile(_signature(arguments))
    finally:
        pacing.clock.resume()


def _kinds(values: tuple) -> tuple:
    """What tells our signatures apart, at a small share of their cost."""
    return tuple(_kinds(v) if isinstance(v, tuple) else getattr(v, "dtype", None) for v in values)


def _watched(dispatcher: Any) -> Callable:
    """The dispatcher, with `pacing.compiling` kept true also where numba tells us nothing."""
    if _listening():
        return dispatcher
    seen = set()

    def call(*arguments: Any) -> Any:
        if (kinds := _kinds(arguments)) not in seen:
            _compile(dispatcher, arguments)
            seen.add(kinds)
        return dispatcher(*arguments)

    return call


def _intrinsic(function: Callable, emit: Emit) -> Any:
    """What numba takes for a function of these parameters whose code `emit` writes."""
    from numba.extending import intrinsic

    def typing(context: Any, *kinds: Any) -> tuple[Any, Emit]:
        return numba.void(*kinds), emit

    names = ("context", *inspect.signature(function).parameters)
    parameters = [
        inspect.Parameter(name, inspect.Parameter.POSITIONAL_OR_KEYWORD) for name in names
    ]
    typing.__signature__ = inspect.Signature(parameters)  # type: ignore[attr-defined]
    typing.__name__ = function.__name__
    return intrinsic(typing)


class _Kernel:
    """A function, and its tuned and plain forms, each made when it is first needed."""

    def __init__(self, function: Any, allocates: bool, reorder: bool, emit: Emit | None) -> None:
        functools.update_wrapper(self, function)
        self._function, self._emit = function, emit
        self._allocates, self._reorder = allocates, reorder
        self._forms: dict[bool, Any] = {}
        self._callers: dict[bool, Callable] = {}
        self._tuned = True

    def _form(self, tuned: bool) -> Any:
        with _lock:
            if tuned not in self._forms:
                self._forms[tuned] = self._build(tuned)
            return self._forms[tuned]

    def _build(self, tuned: bool) -> Any:
        function = self._function
        if tuned and self._emit is not None:
            return _intrinsic(function, self._emit)
        scope = dict(function.__globals__)
        for name in function.__code__.co_names:
            if isinstance(callee := scope.get(name), _Kernel):
                scope[name] = callee._form(tuned)
        copy = types.FunctionType(function.__code__, scope, argdefs=function.__defaults__)
        options: dict[str, Any] = {
            "nogil": True,
            "error_model": "numpy",
            "fastmath": {"contract", "reassoc"} if self._reorder else {"contract"},
        }
        if tuned:
            options["_nrt"] = self._allocates
        else:  # numba names cache files and symbols after this, so the two forms never mix
            copy.__qualname__ += "_plain"
        try:
            return numba.njit(cache=True, **options)(copy)
        except RuntimeError:  # numba found no writable folder
            _notices.cached = False
            return numba.njit(**options)(copy)

    def _caller(self, tuned: bool, arguments: tuple) -> Callable:
        with _lock:
            if tuned not in self._callers:
                caller = _watched(self._form(tuned))
                _compile(self._form(tuned), arguments)  # so that no run pays for the cache either
                self._callers[tuned] = caller
            return self._callers[tuned]

    def __call__(self, *arguments: Any) -> Any:
        if not self._tuned:
            return self._caller(False, arguments)(*arguments)
        try:
            return (self._callers.get(True) or self._caller(True, arguments))(*arguments)
        except Exception as error:
            if True in self._forms and _signature(arguments) in self._forms[True].signatures:
                raise  # it was built and has run, so it must not run again
            _compile(self._form(False), arguments)  # a call that is itself wrong fails here too
            _notices.warn(error)
        self._tuned = False
        return self(*arguments)


def kernel(
    *, allocates: bool = False, reorder: bool = False, emit: Emit | None = None
) -> Callable[[Callable], Any]:
    """Compile a function without the GIL. It takes its arguments by position.

    Unless it `allocates`, reference counting is left out, which makes array views free.
    `reorder` lets sums be vectorised. The rest of fastmath stays off, since it hides NaN.
    With `emit`, the function is only the plain form, and is for other kernels to call.
    """
    return lambda function: _Kernel(function, allocates, reorder, emit)
