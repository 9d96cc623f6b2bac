"""Deep circuits at n = 50: one core against two, peak memory, and where a solve spends its time."""

import multiprocessing
import os
import resource
import sys
from collections.abc import Iterator
from concurrent.futures import ProcessPoolExecutor
from time import perf_counter

import numpy as np

import vqls_mps as vq

from .timing import print_table, seconds

N, KAPPA = 50, 60


def angles(ansatz: vq.Circuit) -> np.ndarray:
    return np.random.default_rng(0).uniform(-np.pi, np.pi, ansatz.num_parameters)


def evaluation(layers: int, threads: int) -> list[object]:
    """In a process of its own, since a peak of memory is never forgotten."""
    os.environ["NUMBA_NUM_THREADS"] = str(threads)
    cost = vq.Cost(vq.ising(N, KAPPA), vq.layered_ansatz(N, layers))
    theta = angles(cost.ansatz)
    times = [min(seconds(call, theta) for _ in range(3)) for call in (cost, cost.value_and_grad)]
    peak = resource.getrusage(resource.RUSAGE_SELF).ru_maxrss
    return [layers, threads, *times, peak * (1 if sys.platform == "darwin" else 1024) / 1e9]


def evaluations() -> Iterator[list[object]]:
    for layers in (8, 10):
        for threads in (1, 2):
            with ProcessPoolExecutor(1, multiprocessing.get_context("spawn")) as pool:
                yield pool.submit(evaluation, layers, threads).result()


def solve_and_terms() -> Iterator[tuple[str, float]]:
    problem, ansatz = vq.ising(N, KAPPA), vq.layered_ansatz(N, 8)
    vq.solve(vq.ising(N, 5), epsilon=0.5)  # loads the kernels
    began = perf_counter()
    solution = vq.solve(problem, ansatz, epsilon=0.01)
    yield f"A solve to ε = 0.01, {solution.status}", perf_counter() - began
    yield "Of that, training", solution.seconds
    cost = vq.Cost(problem, ansatz)
    for name, theta in {"trained": solution.parameters, "random": angles(ansatz)}.items():
        yield f"The certificate, at {name} angles", seconds(cost.epsilon_bound, theta)
        yield f"All β, at {name} angles", seconds(cost.beta, theta)
        yield f"All γ, at {name} angles", seconds(cost.gamma, theta)
        yield f"One δ, at {name} angles", seconds(cost.delta, theta, j=25, l=3, l_prime=70)


def main() -> None:
    print_table(["Layers", "Cores", "Cost (s)", "With gradient (s)", "Peak (GB)"], evaluations())
    print_table(["With 8 layers", "Seconds"], solve_and_terms())


if __name__ == "__main__":
    main()
