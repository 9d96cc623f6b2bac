"""The total shots that each optimiser takes, on the emulator.

    python -m benchmarks.shots [OPTIMIZER ...]

A run ends when its true error is below ε ("reach"), or when its shots bound the error by ε with 95%
confidence ("bound"). The table has the median of 3 seeds, and a dash if two of them fail.

shot-bfgs chooses its own shots. Every other optimiser is given the power of ten that suits it best,
and the search for that number is not counted.
"""

import bisect
import functools
import math
import statistics
import sys
from collections.abc import Iterator
from typing import Any

import numpy as np
from threadpoolctl import threadpool_limits

import vqls_mps as vq

OPTIMIZERS = ("shot-bfgs", "bfgs", "spsa", "adam", "COBYLA")
GOALS = {"reach": "true-error", "bound": "residual"}
SEEDS, EVALUATIONS = 3, 3000
#: The powers of ten of the shots a cost that are tried.
POWERS = range(2, 15)


def systems() -> Iterator[tuple[str, vq.Problem, dict[str, Any]]]:
    dense = [
        [1.27, 1.08, 0.58, 0.87],
        [1.08, 1.83, 1.54, 0.76],
        [0.58, 1.54, 1.63, 0.73],
        [0.87, 0.76, 0.73, 0.35],
    ]
    yield "dense 4×4", vq.from_matrix(dense, [0.86, 0.54, 0.30, 0.42]), {"epsilon": 0.1}
    difference = 2.5 * np.eye(8) - np.eye(8, k=1) - np.eye(8, k=-1)
    yield "tridiagonal 8×8", vq.from_matrix(difference), {"epsilon": 0.03, "layers": 2}
    yield "Ising, n = 4", vq.ising(4, 10), {"epsilon": 0.1, "layers": 1, "init": "random"}


def total(problem: vq.Problem, shots: int, seed: int, **options: Any) -> float:
    """The shots of one run up to ε, or infinity."""
    if "layers" in options:
        options["ansatz"] = vq.layered_ansatz(problem.n, options.pop("layers"))
    engine = vq.Emulator(shots=shots)
    solution = vq.solve(problem, engine=engine, seed=seed, max_evaluations=EVALUATIONS, **options)
    crossing = solution.crossings[-1]
    return crossing.shots if crossing.reached else math.inf


def median(problem: vq.Problem, shots: int, **options: Any) -> float:
    totals: list[float] = []
    for seed in range(SEEDS):
        totals.append(total(problem, shots, seed, **options))
        if totals.count(math.inf) > SEEDS / 2:
            return math.inf
    return statistics.median(totals)


def least(problem: vq.Problem, **options: Any) -> float:
    """The median at the best power: the least that works, or a higher one while that helps."""
    at = functools.cache(lambda power: median(problem, 10**power, **options))
    if options["optimizer"] == "shot-bfgs" or at(POWERS[-1]) == math.inf:
        return at(POWERS[-1])
    power = POWERS[bisect.bisect(POWERS, False, key=lambda power: at(power) < math.inf)]
    while power < POWERS[-1] and at(power + 1) < at(power):
        power += 1
    return at(power)


def main() -> None:
    names = sys.argv[1:] or OPTIMIZERS
    print("| System | κ | ε | Goal | " + " | ".join(names) + " |")
    for name, problem, options in systems():
        for goal, stop in GOALS.items():
            totals = [least(problem, optimizer=each, stop=stop, **options) for each in names]
            cells = [f"{t:.1e}".replace("e+0", "e").replace("e+", "e") for t in totals]
            row = [name, f"{problem.kappa:.0f}", f"{options['epsilon']:g}", goal, *cells]
            print("| " + " | ".join(row).replace("inf", "–") + " |", flush=True)


if __name__ == "__main__":
    with threadpool_limits(1):
        main()
