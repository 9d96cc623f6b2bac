"""Progress on stderr: a bar on a terminal, and occasional lines in a batch log."""

import sys
import time
from typing import Any

_LINE_SECONDS = 30.0


class Reporter:
    def __init__(self, total: int, done: int, *, shown: bool) -> None:
        self.total = total
        self.done = done
        self.shown = shown
        self.last_line = time.monotonic()
        self.bar: Any = None

    def __enter__(self) -> "Reporter":
        self.note(f"{self.total:,} runs: {self.done:,} stored, {self.total - self.done:,} to run.")
        if self.shown and self.done < self.total and sys.stderr.isatty():
            from rich import console, progress

            self.bar = progress.Progress(
                progress.BarColumn(),
                progress.MofNCompleteColumn(),
                progress.TimeElapsedColumn(),
                progress.TimeRemainingColumn(),
                console=console.Console(stderr=True),
                refresh_per_second=2,
                speed_estimate_period=600,
                transient=True,
                redirect_stdout=False,
            )
            self.task = self.bar.add_task("", total=self.total, completed=self.done)
            self.bar.start()
        return self

    def __exit__(self, *_: object) -> None:
        if self.bar is not None:
            self.bar.stop()

    def advance(self, runs: int) -> None:
        self.done += runs
        if self.bar is not None:
            self.bar.advance(self.task, runs)
        elif time.monotonic() - self.last_line >= _LINE_SECONDS:
            self.last_line = time.monotonic()
            self.note(f"{self.done:,} of {self.total:,} runs stored.")

    def note(self, text: str) -> None:
        if self.shown:
            print(text, file=sys.stderr, flush=True)
