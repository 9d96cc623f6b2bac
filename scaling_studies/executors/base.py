"""What every executor is given, and what they share."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import TYPE_CHECKING, Protocol

if TYPE_CHECKING:
    from ..storage.store import Store
    from ..studies.identity import Run
    from ..studies.study import Study

# Runs are the unit of parallelism, and threaded BLAS would make rounding depend on the machine.
ONE_THREAD = dict.fromkeys(
    (
        "OMP_NUM_THREADS",
        "OPENBLAS_NUM_THREADS",
        "MKL_NUM_THREADS",
        "BLIS_NUM_THREADS",
        "VECLIB_MAXIMUM_THREADS",
        "NUMBA_NUM_THREADS",
    ),
    "1",
)
DEATHS = 3  # of workers, before a run is recorded as failed
KILLED = "The run killed its worker again and again. It may need more memory than there is."


@dataclass(frozen=True)
class Work:
    """The runs of a study that the store lacks."""

    study: "Study"
    runs: list["Run"]
    store: "Store"
    checkpoint_seconds: float
    advance: Callable[[int], None]
    """To be called with the number of runs just stored."""
    note: Callable[[str], None]

    def record_killed(self, run: "Run") -> None:
        import vqls_mps as vq

        from ..storage.parts import encode
        from .runner import failure

        self.store.add(encode([failure(run, KILLED)], vq.library_versions()), [])
        self.advance(1)


class Executor(Protocol):
    def _execute(self, work: Work) -> None:
        """Get the runs into the store, or on their way there. Leave no local process behind."""
