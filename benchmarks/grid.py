"""Every point of the paper's Figs. 4-6 from the classical start, by the paper's rule.

    python -m benchmarks.grid

These are no VQLS times-to-solution: nothing is trained. The exit code is 1 if a point fails.
"""

import csv
import itertools
import statistics
import sys
import time
from pathlib import Path
from typing import NamedTuple

import vqls_mps as vq

from .timing import pin_to_one_core, print_table

POINTS = Path(__file__).parents[1] / "data" / "paper" / "fig4-6_time_to_solution.csv"
MOST_CZ_A_QUBIT = 10


class Run(NamedTuple):
    n: int
    passed: bool
    cz_a_qubit: float
    seconds: float


def is_plain(gate: vq.Gate) -> bool:
    return gate.name == "RY" or (gate.name == "CZ" and abs(gate.qubits[0] - gate.qubits[1]) == 1)


def run(n: int, kappa: float, epsilon: float) -> Run:
    start = time.process_time()
    solution = vq.solve(vq.ising(n, kappa), epsilon=epsilon, init="classical", stop="paper")
    seconds, gates = time.process_time() - start, solution.ansatz.gates
    count = sum(gate.name == "CZ" for gate in gates) / n
    met = solution.certified and solution.cost <= epsilon**2 / (n * kappa**2)
    passed = met and all(map(is_plain, gates)) and count <= MOST_CZ_A_QUBIT
    if not passed:
        print(f"n={n}, κ={kappa:g}, ε={epsilon:g}: {count:.1f} CZ a qubit. {solution.message}")
    return Run(n, passed, count, seconds)


def summary(label: object, runs: list[Run]) -> list[object]:
    counts, times = [run.cz_a_qubit for run in runs], [run.seconds for run in runs]
    passed = f"{sum(run.passed for run in runs)} of {len(runs)}"
    return [
        label,
        passed,
        statistics.median(counts),
        max(counts),
        statistics.median(times),
        max(times),
    ]


def main() -> int:
    pin_to_one_core()
    with POINTS.open(encoding="utf-8") as file:
        points = [
            (int(r["n"]), float(r["kappa"]), float(r["epsilon"])) for r in csv.DictReader(file)
        ]
    for point in (min(points), max(points)):  # compiles the kernels of both engines
        run(*point)
    runs = [run(*point) for point in sorted(points)]
    rows = [summary(n, list(group)) for n, group in itertools.groupby(runs, lambda run: run.n)]
    header = ["n", "Certified", "CZ a qubit, median", "most", "CPU seconds, median", "most"]
    print_table(header, [*rows, summary("all", runs)])
    return 0 if all(run.passed for run in runs) else 1


if __name__ == "__main__":
    sys.exit(main())
