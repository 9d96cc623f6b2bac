"""Progress: a bar in a notebook or on a terminal, and occasional lines in a batch log."""

import contextlib
import html
import math
import sys
import time
from collections.abc import Callable, Iterator

#: Is told the share of the work that is done, from 0 to 1, and a line of text.
Show = Callable[[float, str], None]

_REDRAW_SECONDS = 0.2


def in_notebook() -> bool:
    """Whether this process is the kernel of a notebook. IPython is never imported to find out."""
    ipython = sys.modules.get("IPython")
    return ipython is not None and hasattr(ipython.get_ipython(), "kernel")


@contextlib.contextmanager
def _notebook_bar() -> Iterator[Show]:
    """One output that is replaced in place, which takes no widgets."""
    display = sys.modules["IPython.display"].display
    state, drawn = (0.0, "setting up"), -math.inf

    def bundle() -> dict[str, str]:
        share, text = state
        bar = f'<progress value="{share:.3f}"></progress> <code>{html.escape(text)}</code>'
        return {"text/plain": text, "text/html": bar}

    def show(share: float, text: str) -> None:
        nonlocal state, drawn
        state = share, text
        if time.monotonic() - drawn >= _REDRAW_SECONDS:
            drawn = time.monotonic()
            handle.update(bundle(), raw=True)

    handle = display(bundle(), raw=True, display_id=True)
    try:
        yield show
    finally:
        handle.update(bundle(), raw=True)


@contextlib.contextmanager
def _terminal_bar() -> Iterator[Show]:
    from rich import console, progress as bars

    words = bars.TextColumn("{task.description}", markup=False)
    columns = (bars.SpinnerColumn(), bars.BarColumn(24), words)
    with bars.Progress(*columns, console=console.Console(stderr=True)) as bar:
        task = bar.add_task("setting up", total=1.0)
        yield lambda share, text: bar.update(task, completed=share, description=text)


@contextlib.contextmanager
def _log_lines() -> Iterator[Show]:
    started, due = time.monotonic(), 0.0

    def show(share: float, text: str) -> None:
        nonlocal due
        if (seconds := time.monotonic() - started) >= due:
            due = seconds + min(60.0, max(1.0, seconds / 2))
            print(text, file=sys.stderr, flush=True)

    yield show


def progress_bar() -> contextlib.AbstractContextManager[Show]:
    """A context that yields `show(share, text)`, for a share of the work from 0 to 1.

    It draws a bar in a notebook or on a terminal, and writes occasional lines to any other stderr.
    """
    if in_notebook():
        return _notebook_bar()
    return _terminal_bar() if sys.stderr.isatty() else _log_lines()
