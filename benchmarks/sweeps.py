"""Sweeps as a user runs them: `python -m benchmarks.sweeps [storage] [throughput] [overhead]`.

Every time is that of a whole `vqls` command, its start-up included.
"""

import multiprocessing
import sys
import tempfile
import time
from collections.abc import Callable
from concurrent.futures import ThreadPoolExecutor
from dataclasses import replace
from pathlib import Path

import numpy as np

import scaling_studies as ss
from scaling_studies.executors import runner
from scaling_studies.storage import parts
from scaling_studies.storage.store import Store
from scaling_studies.storage.table import Roster, RunTable

from .commands import Usage, vqls
from .timing import pin_to_one_core, print_table

# ε is out of reach, so that every run does the same work: about a second of it.
ONE_SECOND = {"n": 20, "kappa": 60, "epsilon": [0.1, 1e-5], "optimizer": "lbfgs", "patience": 10**6}
RUNS = 100
SIZES = (10_000, 100_000)
ANGLES = 442  # of n = 50 with 4 layers


def bare_loop(study: ss.Study, clock: Callable[[], float] = time.perf_counter) -> float:
    """The seconds that the study's solves take in this process, with nothing stored."""
    began = clock()
    for run in study._runs():
        study._settings(run).solve(milestones=run.point.epsilons[:-1])
    return clock() - began


def one_second_runs() -> ss.Study:
    study = ss.Study(**ONE_SECOND, max_iterations=1)
    bare_loop(study)  # compiles, or loads the kernels
    trial = bare_loop(study.replace(max_iterations=1000, runs=2), time.process_time)
    return study.replace(max_iterations=round(2000 / trial), runs=RUNS)


def overhead(folder: Path) -> None:
    """The bare loop and the sweep share one core, so that its changes of speed reach both alike.

    CPU time leaves out the waits for the disk, which `throughput` includes.
    """
    pin_to_one_core()
    study = one_second_runs()
    (folder / "study.toml").write_text(study.text)
    with ThreadPoolExecutor(1) as thread:
        running = thread.submit(vqls, "sweep", folder / "study.toml", "--workers", 1)
        bare, sweep = bare_loop(study, time.process_time), running.result().cpu_seconds
    print(f"\nCPU seconds of {RUNS} runs: {bare:.1f} in a bare loop, {sweep:.1f} in a sweep.")
    print(f"Overhead: {sweep / bare - 1:.1%}")


def throughput(folder: Path) -> None:
    def sweep(study: ss.Study, workers: int) -> tuple[float, ss.Results]:
        name = folder / f"{len(study)}-{workers}.toml"
        name.write_text(study.text)
        return vqls("sweep", name, "--workers", workers).seconds, ss.load(name.with_suffix(".h5"))

    study = one_second_runs()
    start_up, _ = sweep(study.replace(max_iterations=1, runs=1), 1)
    # A tenth of the runs before the sweep and again after it, since the machine's speed drifts.
    sample = study.replace(runs=RUNS // 10)
    before, one, after, two = bare_loop(sample), sweep(study, 1), bare_loop(sample), sweep(study, 2)
    bare = 5 * (before + after)
    rows = [["a bare loop over solve", f"{bare:.1f}", ""]]
    for workers, (wall, results) in enumerate([one, two], 1):
        outside = 1 - results.runs["seconds"].sum() / (workers * wall)
        rows.append([f"--workers {workers}", f"{wall:.1f}", f"{outside:.1%}"])
    print_table([f"{RUNS} runs", "seconds", "share outside training"], rows)
    print(f"Overhead over the bare loop: {one[0] / bare - 1:.1%}")
    print(
        f"The same without the {start_up:.1f} s of start-up: {(one[0] - start_up) / bare - 1:.1%}"
    )
    print(f"Two workers over one: {one[0] / two[0]:.2f}")


def fill(study_file: Path, output: Path) -> None:
    """Made-up runs of the size of real ones, each in a part of its own and none merged yet."""
    study, store, random = ss.Study.load(study_file), Store(output), np.random.default_rng(0)
    points = {point.id: point for point in study._points}
    store.prepare({})
    store.consolidate(
        study=RunTable(Roster((study.text,), dict.fromkeys(points, study._repeats)), points)
    )
    for k, run in enumerate(study._runs()):
        counts = np.sort(random.integers(1, 10**6, len(run.point.epsilons))).tolist()
        blank = runner.failure(run, f"A message of the usual length, with the number {k}. " * 3)
        record = replace(
            blank,
            outcome=blank.outcome | {"status": "certified", "best_cost": 0.1, "epsilon_bound": 0.1},
            crossings=[
                (e, True, c, c, c, c / 1e6, 0)
                for e, c in zip(run.point.epsilons, counts, strict=True)
            ],
            parameters=random.random(ANGLES),
            history=random.random((runner.HISTORY_ROWS, 6)),
        )
        (store.folder / f"{k:029x}.part").write_bytes(parts.encode([record], {}))


def stored(folder: Path, size: int) -> dict[str, Usage]:
    study, output = folder / "study.toml", folder / "results.h5"
    axes = {"n": range(5, 55, 5), "kappa": range(20, 220, 20), "epsilon": [0.1, 0.03, 0.01]}
    study.write_text(ss.Study(**axes, runs=size // 100).text)
    filler = multiprocessing.get_context("spawn").Process(target=fill, args=(study, output))
    filler.start()
    filler.join()
    return {
        "status, all in parts": vqls("status", output),
        "resume, merging all parts": vqls("sweep", study, "-o", output),
        "status": vqls("status", output),
        "resume": vqls("sweep", study, "-o", output),
        "merge": vqls("merge", output, "-o", folder / "merged.h5"),
        "export": vqls("export", output),
    }


def storage(folder: Path) -> None:
    found = []
    for size in SIZES:
        with tempfile.TemporaryDirectory(dir=folder) as own:
            found.append(stored(Path(own), size))
    small, large = found
    rows = [
        [
            name,
            *(f"{one[name].cpu_seconds:.1f} s, {one[name].megabytes:.0f} MB" for one in found),
            f"{large[name].cpu_seconds / small[name].cpu_seconds:.1f}",
        ]
        for name in small
    ]
    print_table(
        ["CPU time, peak memory", *(f"{size:,} runs" for size in SIZES), "ratio of times"], rows
    )


def main() -> None:
    # Storage comes first: a child's peak memory counts that of the process that started it.
    for benchmark in (storage, throughput, overhead):
        if benchmark.__name__ in sys.argv[1:] or len(sys.argv) == 1:
            with tempfile.TemporaryDirectory() as folder:
                benchmark(Path(folder))


if __name__ == "__main__":
    main()
