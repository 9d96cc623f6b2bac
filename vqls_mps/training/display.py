"""The progress of a solve, as it is shown."""

import contextlib
import math
from collections.abc import Callable, Iterator

from ..base import pacing
from ..io.progress import progress_bar
from .records import Progress

Callback = Callable[[Progress], object]


def _line(progress: Progress) -> str:
    text = (
        f"iteration {progress.iterations:,}  cost {progress.cost:.3e}  "
        f"ε {min(progress.bound, 1):.2g}  {progress.seconds:.1f} s"
    )
    if progress.shots:
        text += f"  {progress.shots:.2g} shots"
    if progress.seconds >= pacing.GRACE and progress.seconds_left < math.inf:
        text += f"  up to {pacing.span(progress.seconds_left)} left"
    return text


@contextlib.contextmanager
def progress_display(epsilon: float, callback: Callback | None = None) -> Iterator[Callback]:
    """Yield `callback`, which also shows the way from ε = 1 to `epsilon`, in logarithms."""
    with progress_bar() as show:

        def after_iteration(progress: Progress) -> object:
            share = math.log(min(max(progress.bound, epsilon), 1)) / math.log(epsilon)
            show(abs(share), _line(progress))
            return callback and callback(progress)

        yield after_iteration
