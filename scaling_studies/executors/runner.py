"""Running one run, wherever that happens, and keeping what it gives."""

import logging
import math
import re
import sys
import time
from collections.abc import Callable
from pathlib import Path
from typing import Any

import numpy as np

import vqls_mps as vq

from ..storage.parts import FinishedRun, encode
from ..storage.store import Store, write_bytes
from ..storage.table import COUNTS, FAILED, HISTORY, UNITS, UNMEASURED, UNTRAINED
from ..studies.identity import Run
from ..studies.plugins import unpacked
from . import measures

HISTORY_ROWS = 64
BATCH_SECONDS = 0.5
# Of the last point that was not trained, whose set-up takes far longer than a gradient.
_STARTS: dict[object, Callable[[int], tuple["vq.Cost", np.ndarray]]] = {}

FILE_LOG = logging.getLogger("vqls_mps.files")
# A run reads a copy that is named by its hash. The driver has warned of the user's own file.
FILE_LOG.addFilter(lambda record: not re.match(r"Warning: [0-9a-f]{32}\b", record.getMessage()))


class Checkpoint:
    """A run's checkpoint, held in memory."""

    extendable = False  # another budget is another run, so the last state is of no use

    def __init__(self, seconds: float, data: bytes | None = None) -> None:
        self.seconds = seconds
        self.data = data
        self.refused = False

    def load(self) -> bytes | None:
        return self.data

    def save(self, data: bytes) -> None:
        self.data = data


class DiskCheckpoint(Checkpoint):
    """A checkpoint that starts from, and is saved to, the store's folder."""

    def __init__(self, store: Store, run: Run, seconds: float) -> None:
        self.path = store.checkpoints / run.id
        try:
            super().__init__(seconds, self.path.read_bytes())
        except FileNotFoundError:
            super().__init__(seconds)

    def save(self, data: bytes) -> None:
        try:
            write_bytes(self.path, data)
        except OSError as error:  # the run itself is sound, and there may be room when it ends
            print(f"No checkpoint was saved: {error}", file=sys.stderr)


def execute(
    run: Run, inputs: Path, checkpoint: Checkpoint, stop: Callable[[], bool]
) -> FinishedRun | None:
    """Carry out `run`. If `stop` ends it first, the checkpoint is saved and the result is None."""
    point = run.point
    files = {key: str(inputs / name) for key, name in point.inputs.items()}
    resuming = checkpoint.data is not None
    try:
        with unpacked(run, inputs) as families:
            values: dict[str, Any] = {**point.options(run.seed), **files, **families}
            settings = vq.Settings(**values)
            if not point.trained:
                return untrained(run, settings)
            solution = settings.solve(
                callback=lambda _: stop(), milestones=point.epsilons[:-1], checkpoint=checkpoint
            )
            return None if solution.status == "interrupted" else _solved(run, solution)
    except Exception as error:
        if isinstance(error, vq.InputError) and resuming:
            # The checkpoint may be damaged. From the start, the run gives the same numbers.
            checkpoint.data, checkpoint.refused = None, True
            return execute(run, inputs, checkpoint, stop)
        return failure(run, f"{type(error).__name__}: {error}")


def _solved(run: Run, solution: "vq.Solution") -> FinishedRun:
    outcome = _outcome(
        run,
        status=str(solution.status),
        message=solution.message,
        engine_used=solution.engine,
        **_counts(solution),
        best_cost=float(solution.cost),
        epsilon_bound=float(solution.epsilon_bound),
        rule_epsilon=float(solution.rule_epsilon),
        classical_start=solution.classical_start,
        bound_source=solution.bound_source,
        **measured(run, solution.problem, solution.true_error),
    )
    crossings = [(c.epsilon, bool(c.reached), *_counts(c).values()) for c in solution.crossings]
    names = (name.removeprefix("total_") for name in HISTORY)
    history = np.column_stack([getattr(solution.history, name) for name in names])
    return FinishedRun(run, outcome, crossings, np.asarray(solution.parameters), thin(history))


def untrained(run: Run, settings: "vq.Settings") -> FinishedRun:
    """The cost and the gradient at the run's start. It crosses no ε, and so is no solve."""
    begun = time.perf_counter()
    if (start := _STARTS.get(key := (run.point.id, run.code))) is None:
        _STARTS.clear()
        start = _STARTS[key] = settings.starts()
    cost, theta = start(run.seed)
    if not len(theta):
        raise vq.InputError("The ansatz has no parameters, and so no gradient.")
    value, gradient = cost.value_and_grad(theta)
    outcome = _outcome(
        run,
        status=UNTRAINED,
        message="Measured at its start, without training.",
        engine_used=cost.engine,
        seconds=time.perf_counter() - begun,
        best_cost=float(value),
        **measures.steepness(np.asarray(gradient)),
        **measured(run, cost.problem, lambda: cost.true_error(theta)),
    )
    return FinishedRun(run, outcome, [], theta, np.empty((0, len(HISTORY))))


def measured(run: Run, problem: "vq.Problem", error: Callable[[], "vq.Estimate"]) -> dict[str, Any]:
    """The range of κ and, if the study asks for them, the true errors."""
    settings = run.point.settings
    # A run that stops on the true error has paid for its reference already.
    wanted = settings.get("reference") or settings.get("stop") == "true-error"
    return measures.conditioning(problem) | (measures.true_errors(problem, error) if wanted else {})


def _outcome(run: Run, **known: Any) -> dict[str, Any]:
    """Every column of a run: what is known, with its text on one line, and blanks."""
    blank = {"engine_used": "", "bound_source": ""} | {key: 0 for key, _ in COUNTS} | UNMEASURED
    blank["classical_start"] = run.point.settings.get("init") == "classical"
    blank |= dict.fromkeys(("best_cost", "epsilon_bound", "rule_epsilon"), math.nan)
    return blank | {key: _one_line(v) if isinstance(v, str) else v for key, v in known.items()}


def _counts(spent: Any) -> dict[str, Any]:
    counts = zip(COUNTS, (getattr(spent, unit) for unit in UNITS), strict=True)
    return {key: (int if kind == "i8" else float)(count) for (key, kind), count in counts}


def _one_line(text: str) -> str:
    return " ".join(text.split())[:400]


def failure(run: Run, message: str) -> FinishedRun:
    """The record of a run that raised, or that killed its workers."""
    crossings = [(epsilon, False, *[0] * len(COUNTS)) for epsilon in run.point.epsilons]
    outcome = _outcome(run, status=FAILED, message=message)
    return FinishedRun(run, outcome, crossings, np.empty(0), np.empty((0, len(HISTORY))))


def thin(history: np.ndarray) -> np.ndarray:
    """The first row, the last, and others spread to serve both linear and logarithmic axes."""
    if len(history) <= HISTORY_ROWS:
        return history
    last, half = len(history) - 1, HISTORY_ROWS // 2
    rows = np.concatenate([np.linspace(0, last, half), np.geomspace(1, last, half)])
    return history[np.unique(np.rint(rows).astype(int))]


class Recorder:
    """Runs runs in this process and writes them to the store, the very short ones in batches."""

    def __init__(
        self,
        store: Store,
        checkpoint_seconds: float,
        *,
        stop: Callable[[], bool],
        stored: Callable[[list[str]], None] = lambda ids: None,
        writer: str = "",
    ) -> None:
        self.store = store
        self.checkpoint_seconds = checkpoint_seconds
        self.stop = stop
        self.stored = stored
        self.writer = writer
        self.versions = vq.library_versions()
        self.waiting: list[FinishedRun] = []
        self.flushed = time.monotonic()
        self.error: OSError | None = None

    def run(self, run: Run) -> bool:
        """Whether the run came to its end. Raises OSError if the disk takes no more."""
        checkpoint = DiskCheckpoint(self.store, run, self.checkpoint_seconds)
        record = execute(run, self.store.inputs, checkpoint, self._pause)
        if record is not None:
            self.waiting.append(record)
            self._pause()
        if self.error is not None:
            raise self.error
        return record is not None

    def _pause(self) -> bool:
        """Between iterations too, so that a long run does not hold back the short one before it."""
        if self.waiting and time.monotonic() - self.flushed >= BATCH_SECONDS:
            try:
                self.flush()
            except OSError as error:  # raised inside the solve, it would count against the run
                self.error = error
        return self.error is not None or self.stop()

    def flush(self) -> None:
        if self.waiting:
            ids = [record.run.id for record in self.waiting]
            self.store.add(encode(self.waiting, self.versions), ids, writer=self.writer)
            self.waiting, self.flushed = [], time.monotonic()
            self.stored(ids)
