"""Seconds to a certificate on users' systems, with default options.

    python -m benchmarks.systems [FILE ...]

Each file, such as a Matrix Market one, adds a row with b = (1, …, 1).
"""

import statistics
import sys
from collections.abc import Iterator

import numpy as np
from scipy.stats import ortho_group
from threadpoolctl import threadpool_limits

import vqls_mps as vq


def systems() -> Iterator[tuple[str, vq.Problem]]:
    for path in sys.argv[1:]:
        problem = vq.read_problem(path)
        yield problem.name, problem
    rng = np.random.default_rng(0)
    for size, kappa in ((16, 1e6), (64, 1e2), (64, 1e4), (256, 1e2), (1024, 1e2)):
        left, right = ortho_group.rvs(size, 2, random_state=rng)
        matrix = left * np.geomspace(1, 1 / kappa, size) @ right
        yield f"random, {size} rows", vq.from_matrix(matrix, rng.normal(size=size))
    yield (
        "second difference, 200 rows",
        vq.from_matrix(2 * np.eye(200) - np.eye(200, k=1) - np.eye(200, k=-1)),
    )
    yield "screened Poisson, 2^30 rows", vq.poisson(30, 20)


def main() -> None:
    vq.solve(vq.from_matrix(np.diag([1.0, 2, 3])))  # compiles the kernels
    for name, problem in systems():
        runs = [vq.solve(problem, epsilon=1e-3, seed=seed) for seed in range(3)]
        angles = statistics.median(run.ansatz.num_parameters for run in runs)
        seconds = statistics.median(run.seconds for run in runs)
        print(
            f"{name}, κ = {problem.kappa:.3g}: {sum(run.certified for run in runs)} of 3 "
            f"certified, {angles} angles, {seconds:.2g} s",
            flush=True,
        )


if __name__ == "__main__":
    with threadpool_limits(1):
        main()
