"""How much of the paper's grid (Figs. 4-6) training alone certifies, from random angles.

    python -m benchmarks.plateau [--seeds 5] [--ansatz growing-staircase] [--optimizer auto]

One run serves all the ε of its n and κ, and stops by the paper's rule. A point counts only if its
run ends certified, or has crossed that ε on the way and ends with a proof of it.
"""

import argparse
import csv
import statistics
import time
from collections import Counter, defaultdict
from collections.abc import Iterator
from pathlib import Path
from typing import Any, NamedTuple

import vqls_mps as vq

from .timing import print_table

PAPER = Path(__file__).parents[1] / "data" / "paper" / "fig4-6_time_to_solution.csv"
METHODS = [
    ("layered", "bfgs"),
    ("layered", "levenberg-marquardt"),
    ("staircase", "bfgs"),
    ("staircase", "natural-gradient"),
    ("staircase", "levenberg-marquardt"),
]


class Run(NamedTuple):
    """One seed at one n and κ."""

    solution: vq.Solution
    seconds: float

    def crossing(self, epsilon: float) -> Any:
        """When that ε was reached, if it was and is proved."""
        found = next(c for c in self.solution.crossings if c.epsilon == epsilon)
        proved = self.solution.confidence == 1 and self.solution.epsilon_bound <= epsilon
        return found if found.reached and proved else None


def grid() -> dict[tuple[int, float], list[tuple[float, float]]]:
    """For each n and κ, the paper's points as ε and evaluations."""
    points = defaultdict(list)
    for row in csv.DictReader(PAPER.read_text().splitlines()):
        point = float(row["epsilon"]), float(row["evaluations"])
        points[int(row["n"]), float(row["kappa"])].append(point)
    return dict(sorted(points.items()))


def run(n: int, kappa: float, epsilons: list[float], **options: Any) -> Run:
    start, problem = time.process_time(), vq.ising(n, kappa)
    solution = vq.solve(
        problem, epsilon=min(epsilons), milestones=epsilons, stop="paper", init="random", **options
    )
    return Run(solution, time.process_time() - start)


def rows(seeds: int, most_qubits: int, tally: Counter, **options: Any) -> Iterator[list[object]]:
    """Count every point into `tally`, and give a row for each n at its hardest κ and ε."""
    for (n, kappa), points in grid().items():
        if n > most_qubits:
            return
        epsilons = [epsilon for epsilon, _ in points]
        runs = [run(n, kappa, epsilons, seed=seed, **options) for seed in range(seeds)]
        for epsilon in epsilons:
            good = sum(r.crossing(epsilon) is not None for r in runs)
            tally.update(points=1, most=2 * good > seeds, every=good == seeds)
        if kappa == 200:
            epsilon, papers = min(points)
            done = [r for r in runs if r.crossing(epsilon)]
            figures = [
                (s.ansatz.num_parameters, s.iterations, s.evaluations, seconds)
                for s, seconds in done
            ]
            *counts, seconds = list(map(statistics.median, zip(*figures, strict=True))) or [0] * 4
            shown = [f"{count:,.0f}" for count in (*counts, papers)]
            yield [n, epsilon, f"{len(done)} of {seeds}", *shown, float(seconds)]


def methods() -> Iterator[list[object]]:
    """Medians of three seeds at n = 10 and κ = 200, for ε = 0.002 and a million evaluations."""
    for ansatz, optimizer in METHODS:
        options = {"ansatz": ansatz, "optimizer": optimizer, "max_evaluations": 10**6}
        found = [run(10, 200, [0.002], seed=seed, engine="mps", **options)[0] for seed in range(3)]
        evaluations = statistics.median(s.evaluations for s in found)
        reached = statistics.median(s.rule_epsilon for s in found)
        yield [f"`{ansatz}`", f"`{optimizer}`", reached, f"{evaluations:,.0f}"]


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--seeds", type=int, default=5)
    parser.add_argument("--most-qubits", type=int, default=30)
    parser.add_argument("--ansatz", default="growing-staircase")
    parser.add_argument("--optimizer", default="auto")
    parser.add_argument("--max-iterations", type=int)
    options, tally = vars(parser.parse_args()), Counter[str]()
    for engine in ("mps", "statevector"):  # which compiles the kernels
        vq.solve(vq.ising(6, 5), "staircase", engine=engine)
    print_table(["Ansatz", "Optimiser", "ε reached", "Evaluations"], methods())
    header = ["n", "ε at κ = 200", "Certified", "Angles", "Iterations", "Evaluations"]
    print_table([*header, "The paper's", "CPU seconds"], rows(tally=tally, **options))
    print(
        f"\nOf {tally['points']} points, {tally['most']} are certified for most seeds, "
        f"and {tally['every']} for every seed."
    )


if __name__ == "__main__":
    main()
