"""The progress of a sweep: notes on stderr, and the bar that a solve has too."""

import contextlib
import datetime
import sys
import time
from collections.abc import Callable

import vqls_mps as vq

#: Before this, the runs that have ended are too few, and too short, to go by.
_QUIET_SECONDS = 30.0


class Reporter(contextlib.ExitStack):
    def __init__(self, total: int, done: int, *, shown: bool) -> None:
        super().__init__()
        self.total, self.done, self.shown = total, done, shown
        self._before, self._started = done, time.monotonic()
        self._show: Callable[[float, str], None] | None = None

    def __enter__(self) -> "Reporter":
        self.note(f"{self.total:,} runs: {self.done:,} stored, {self.total - self.done:,} to run.")
        if self.shown and self.done < self.total:
            self._show = self.enter_context(vq.progress_bar())
            self.advance(0)
        return self

    def advance(self, runs: int) -> None:
        self.done += runs
        if self._show is not None:
            text = f"{self.done:,} of {self.total:,} runs stored"
            seconds = time.monotonic() - self._started
            if seconds >= _QUIET_SECONDS and self._before < self.done < self.total:
                left = seconds * (self.total - self.done) / (self.done - self._before)
                text += f", about {datetime.timedelta(seconds=round(left))} left"
            self._show(self.done / self.total, f"{text}.")

    def note(self, text: str) -> None:
        if self.shown:
            print(text, file=sys.stderr, flush=True)
