"""What the benchmarks share: one core, interleaved timing, and Markdown tables."""

import os
import time
from collections.abc import Callable, Iterable, Sequence

import numpy as np


def pin_to_one_core() -> None:
    """Call before JAX is imported, or its thread pool takes every core."""
    if hasattr(os, "sched_setaffinity"):
        os.sched_setaffinity(0, {min(os.sched_getaffinity(0))})


def interleaved_ms(calls: dict[str, tuple[Callable, int]], rounds: int = 15) -> dict[str, float]:
    """Median milliseconds of each (function, number of angles), in turn and at new angles."""
    rng = np.random.default_rng(0)
    times: dict[str, list[float]] = {name: [] for name in calls}
    for _ in range(rounds):
        for name, (call, size) in calls.items():
            call(rng.uniform(-np.pi, np.pi, size))
            for _ in range(3):
                theta = rng.uniform(-np.pi, np.pi, size)
                times[name].append(seconds(call, theta))
    return {name: 1e3 * float(np.median(taken)) for name, taken in times.items()}


def seconds(call: Callable, *arguments: object, **options: object) -> float:
    """The wall time of one call."""
    start = time.perf_counter()
    call(*arguments, **options)
    return time.perf_counter() - start


def print_table(header: Sequence[str], rows: Iterable[Sequence[object]]) -> None:
    """Print each row as soon as it is measured."""
    print(f"\n| {' | '.join(header)} |\n{'|---' * len(header)}|")
    for row in rows:
        print(f"| {' | '.join(map(_shown, row))} |", flush=True)


def _shown(cell: object) -> str:
    if not isinstance(cell, float):
        return str(cell)
    return f"{float(f'{cell:.3g}'):,.0f}" if 999 < cell < 1e6 else f"{cell:.3g}"
