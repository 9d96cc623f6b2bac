"""Progress on stderr: a bar on a terminal, and occasional lines in a batch log."""

import contextlib
import math
import sys
from collections.abc import Callable, Iterator

import click

from ..training.records import Progress


def _line(progress: Progress) -> str:
    return (
        f"iteration {progress.iterations:,}  cost {progress.cost:.3e}  "
        f"ε {min(progress.bound, 1):.2g}  {progress.seconds:.1f} s"
    )


@contextlib.contextmanager
def progress_display(epsilon: float) -> Iterator[Callable[[Progress], None]]:
    """Yield a callback for `solve`. The bar is the way from ε = 1 to `epsilon`, in logarithms."""
    if not sys.stderr.isatty():
        due = 0.0

        def log(progress: Progress) -> None:
            nonlocal due
            if progress.seconds >= due:
                due = progress.seconds + min(60.0, max(1.0, progress.seconds / 2))
                click.echo(_line(progress), err=True)

        yield log
        return

    from rich import console, progress as bars

    columns = (bars.SpinnerColumn(), bars.BarColumn(24), bars.TextColumn("{task.description}"))
    with bars.Progress(*columns, console=console.Console(stderr=True)) as bar:
        task = bar.add_task("setting up", total=1.0)

        def draw(progress: Progress) -> None:
            share = math.log(min(max(progress.bound, epsilon), 1)) / math.log(epsilon)
            bar.update(task, completed=share, description=_line(progress))

        yield draw
