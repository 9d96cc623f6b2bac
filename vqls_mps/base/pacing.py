"""Long work that shows its progress, and that a budget or Ctrl-C can end.

Python sees a signal only between two calls of compiled code, and one LAPACK call can take many
seconds. So a task runs in a thread of its own while its caller waits. The caller leaves at once
when it has to, and the thread follows at the task's next `beat`.
"""

import atexit
import contextlib
import contextvars
import functools
import logging
import math
import sys
import threading
import time
from collections.abc import Callable, Iterable, Iterator, Sized
from typing import Any, ParamSpec, TypeVar

import numpy as np

#: Seconds for which a task goes on in silence, and past the end of a budget.
GRACE = 1.5
#: Seconds, by a count of its steps, from which work is worth a task.
LONG = 0.1
#: The entries of a task's `signals`. The last is set within a loop that tells its progress.
CANCELLED, DONE, TOTAL, _TELLING = range(4)

_POLL = 0.05
_UNHEARD = np.zeros(4, np.int64)
_LONGEST_SILENCE = 60.0
_log = logging.getLogger("vqls_mps.progress")

P = ParamSpec("P")
T = TypeVar("T")
#: Is told the name of the task and its age in seconds, and ends it by raising.
Watcher = Callable[[str, float], object]

_watchers: contextvars.ContextVar[tuple[Watcher, ...]] = contextvars.ContextVar("w", default=())
_signals: contextvars.ContextVar[np.ndarray | None] = contextvars.ContextVar("s", default=None)
_abandoned: list[threading.Thread] = []
#: The threads that are compiling a kernel, or loading it from the cache.
compiling: list[int] = []


class _Clock:
    """Seconds that stand still while a thread is compiling, which is paid once and by no run."""

    def __init__(self) -> None:
        self._lock = threading.Lock()
        self._lost, self._stopped_at = 0.0, 0.0

    def __call__(self) -> float:
        with self._lock:
            return (self._stopped_at if compiling else time.perf_counter()) - self._lost

    def stop(self) -> None:
        """This thread starts to compile."""
        with self._lock:
            if not compiling:
                self._stopped_at = time.perf_counter()
            compiling.append(threading.get_ident())

    def resume(self) -> None:
        """This thread has compiled, and may have started before anyone listened."""
        with self._lock, contextlib.suppress(ValueError):
            compiling.remove(threading.get_ident())
            if not compiling:
                self._lost += time.perf_counter() - self._stopped_at


clock = _Clock()


class _Cancelled(BaseException):
    """Unwinds a task whose caller has left."""


class _Display:
    """Lines on stderr, which come the more rarely the longer work goes on."""

    shown_at, told_at, pause = -math.inf, -math.inf, 0.0

    def show(self, seconds: float, line: Callable[[], str]) -> None:
        silent = time.monotonic() - self.shown_at
        if seconds >= GRACE and silent >= self.pause and not compiling:
            fresh = silent > 2 * _LONGEST_SILENCE
            self.pause = GRACE if fresh else min(1.5 * self.pause, _LONGEST_SILENCE)
            self.shown_at = time.monotonic()
            _log.warning("%s", line())


_display = _Display()


def tell(seconds: float, line: Callable[[], str]) -> None:
    """Show a line about work of that age, if one is due. A task's own lines give way to it."""
    _display.told_at = time.monotonic()
    _display.show(seconds, line)


@contextlib.contextmanager
def asking() -> Iterator[None]:
    """While the user is asked something, the `clock` stands still and no progress is shown."""
    clock.stop()
    try:
        yield
    finally:
        clock.resume()


def span(seconds: float) -> str:
    """A duration, as roughly as it is worth saying."""
    if seconds < 100:
        return f"{seconds:.0f} s"
    return f"{seconds / 60:.0f} min" if seconds < 6000 else f"{seconds / 3600:,.1f} h"


def _working(name: str, seconds: float, done: int, total: int) -> str:
    steps = f", step {done + 1:,} of {total:,}" if done < total else ""
    return f"Working on {name}: {seconds:.0f} s{steps}."


@contextlib.contextmanager
def watching(watcher: Watcher) -> Iterator[None]:
    """Have `watcher` called, many times a second, while this thread waits for a task."""
    token = _watchers.set((*_watchers.get(), watcher))
    try:
        yield
    finally:
        _watchers.reset(token)


def signals() -> np.ndarray:
    """The integers through which a kernel learns that it is CANCELLED, and tells DONE of TOTAL."""
    shared = _signals.get()
    return np.zeros(4, np.int64) if shared is None else shared


def kernel_signals(seconds: float, total: int) -> np.ndarray:
    """The `signals` for a kernel that adds `total` steps to DONE in about that time.

    A short kernel leaves the progress to the loop around it. It gets zeros that all threads
    share, so a kernel must count only if TOTAL is set. Follow the kernel with a `beat`.
    """
    if seconds < LONG:
        return _UNHEARD
    beat(0, total)
    return signals()


def beat(done: int = 0, total: int = 0) -> None:
    """End the present task here if its caller has left. With a `total`, say how far it is."""
    if (shared := _signals.get()) is not None:
        if shared[CANCELLED]:
            raise _Cancelled
        if total:
            shared[DONE], shared[TOTAL] = done, total


def steps(items: Iterable[T]) -> Iterator[T]:
    """The items, with a `beat` before each. Of nested loops, the outermost tells how far it is."""
    shared = _signals.get()
    return iter(items) if shared is None else _beating(items, shared.data)


def _beating(items: Iterable[T], shared: memoryview) -> Iterator[T]:
    total = len(items) if isinstance(items, Sized) and not shared[_TELLING] else 0
    try:
        for done, item in enumerate(items):
            if shared[CANCELLED]:
                raise _Cancelled
            if total:
                shared[DONE], shared[TOTAL], shared[_TELLING] = done, total, 1
            yield item
    finally:
        if total:
            shared[_TELLING] = 0


def run(name: str, function: Callable[[], T]) -> T:
    """Call `function` as a task, which costs about 0.1 ms. Within another, it is a part of that."""
    if _signals.get() is not None:
        return function()
    shared, context = np.zeros(4, np.int64), contextvars.copy_context()
    context.run(_signals.set, shared)
    outcome: dict[str, Any] = {}
    ended = threading.Event()

    def work() -> None:
        try:
            outcome["result"] = context.run(function)
        except _Cancelled:
            pass  # kept, its traceback would hold the task's arrays
        except BaseException as error:
            outcome["error"] = error
        ended.set()

    thread = threading.Thread(target=work, name=f"vqls: {name}", daemon=True)
    try:
        began = clock()
        thread.start()
        while not ended.wait(_POLL):
            seconds = clock() - began
            for watcher in _watchers.get():
                watcher(name, seconds)
            if time.monotonic() - _display.told_at > GRACE:
                steps = shared[[DONE, TOTAL]].tolist()
                _display.show(seconds, functools.partial(_working, name, seconds, *steps))
    except BaseException:
        shared[CANCELLED] = 1
        _abandoned[:] = [other for other in (*_abandoned, thread) if other.is_alive()]
        raise
    if "error" in outcome:
        raise outcome.pop("error")
    return outcome.pop("result")


def run_if_long(name: str, seconds: float, function: Callable[[], T]) -> T:
    """Call `function`, as a task if it may take `LONG`. The `seconds` are counted, never timed."""
    return function() if seconds < LONG else run(name, function)


def carried(function: Callable[P, T]) -> Callable[P, T]:
    """`function`, made a part of the present task in whichever thread calls it."""
    context = contextvars.copy_context()
    return lambda *arguments, **options: context.copy().run(function, *arguments, **options)


def task(name: str) -> Callable[[Callable[P, T]], Callable[P, T]]:
    """Make each call of a function a task. `name` completes "Working on …"."""

    def decorate(function: Callable[P, T]) -> Callable[P, T]:
        @functools.wraps(function)
        def as_task(*arguments: P.args, **options: P.kwargs) -> T:
            return run(name, functools.partial(function, *arguments, **options))

        return as_task

    return decorate


@atexit.register
def _let_tasks_end() -> None:
    """BLAS frees its buffers at exit, so a call that is still in it must end first.

    After an uncaught Ctrl-C, Python dies of the signal and nothing is freed.
    """
    if not isinstance(getattr(sys, "last_value", None), KeyboardInterrupt):
        for thread in _abandoned:
            thread.join()
