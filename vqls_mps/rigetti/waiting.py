"""Waiting for a machine: calls that Ctrl-C or a deadline can leave, and the time that is left."""

import concurrent.futures
import contextlib
import contextvars
import math
import threading
import time
from collections.abc import Callable, Iterator, Sequence
from typing import Generic, TypeVar

from ..base import pacing
from .library import MachineError

_POLL = 0.05
T = TypeVar("T")


class Pace:
    """Steps of known relative sizes, which are done in turn."""

    def __init__(self, what: str, unit: str, sizes: Sequence[float]) -> None:
        self._what, self._unit, self._sizes = what, unit, sizes
        self._began, self._done = time.monotonic(), 0
        #: When the first step ended, which may have stood in a queue, and when the last did.
        self._first = self._last = self._began

    def advance(self) -> None:
        """One more step is done."""
        self._done, self._last = self._done + 1, time.monotonic()
        self._first = self._last if self._done == 1 else self._first
        _tell()

    def _left(self) -> float:
        sizes, done = self._sizes, self._done
        if done == 1:
            rate = (self._first - self._began) / sizes[0]
        else:
            rate = (self._last - self._first) / sum(sizes[1:done])
        # A step that is overdue takes nothing from those after it.
        present = max(rate * sizes[done] - (time.monotonic() - self._last), 0.0)
        return present + rate * sum(sizes[done + 1 :])

    def _line(self) -> str:
        seconds, total = time.monotonic() - self._began, len(self._sizes)
        text = f"{self._what}: {self._done:,} of {total:,} {self._unit} in {pacing.span(seconds)}"
        return f"{text}, about {pacing.span(self._left())} left." if self._done else f"{text}."

    def tell(self) -> None:
        if self._done < len(self._sizes):
            pacing.tell(time.monotonic() - self._began, self._line)


_outermost: contextvars.ContextVar[Pace | None] = contextvars.ContextVar("pace", default=None)


@contextlib.contextmanager
def paced(what: str, unit: str, sizes: Sequence[float]) -> Iterator[Pace]:
    """Show the progress of those steps. Of nested ones, the outermost are shown."""
    pace = Pace(what, unit, sizes)
    token = _outermost.set(_outermost.get() or pace)
    try:
        yield pace
    finally:
        _outermost.reset(token)


def _tell() -> None:
    if pace := _outermost.get():
        pace.tell()


class Call(Generic[T]):
    """A function that runs in a thread of its own, and goes on if its caller leaves.

    It is no `pacing` task, which a budget of seconds would cut short after it has been paid for.
    """

    def __init__(self, function: Callable[[], T]) -> None:
        self.future: concurrent.futures.Future[T] = concurrent.futures.Future()
        threading.Thread(target=self._run, args=(function,), daemon=True).start()

    def _run(self, function: Callable[[], T]) -> None:
        try:
            self.future.set_result(function())
        except BaseException as error:
            self.future.set_exception(error)

    def result(self, seconds: float = math.inf, late: str = "") -> T:
        """What the function gives. After that many seconds, the error `late` instead."""
        deadline = time.monotonic() + seconds
        while not concurrent.futures.wait([self.future], _POLL).done:
            if time.monotonic() > deadline:
                raise MachineError(late)
            pacing.beat()
            _tell()
        return self.future.result()
