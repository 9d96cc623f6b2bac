"""Wall time to a certificate at n=50, κ=60, ε=0.01, beside SciPy's L-BFGS-B on the JAX rival.

Both start from the same angles and stop by the residual rule. The rival is not charged for
that rule: a first, untimed run finds the call at which it holds. Ours is the whole of `solve`
on a new problem, with the set-up of its operators, its stop rule and its certificate.
"""

import contextlib
import itertools
import time
from collections.abc import Callable

import numpy as np
from scipy.optimize import minimize

import vqls_mps as vq

from . import baselines
from .timing import pin_to_one_core, print_table, seconds

N, KAPPA, EPSILON, SEEDS = 50, 60, 0.01, range(10)
OPTIONS = {
    "default (bfgs)": {},
    "lbfgs": {"optimizer": "lbfgs"},
    "L-BFGS-B": {"optimizer": "L-BFGS-B"},
}


class Done(Exception):
    pass


def run_rival(function: Callable, start: np.ndarray, done: Callable[[np.ndarray], bool]) -> int:
    calls = 0

    def counted(theta: np.ndarray) -> tuple:
        nonlocal calls
        calls, found = calls + 1, function(theta)
        if done(theta):
            raise Done
        return found

    limits = {"maxiter": 10**5, "maxfun": 10**5, "ftol": 0, "gtol": 0}
    with contextlib.suppress(Done):
        minimize(counted, start, jac=True, method="L-BFGS-B", options=limits)
        raise RuntimeError("The rival stopped short of the certificate.")
    return calls


def time_rival(function: Callable, start: np.ndarray, residual: vq.Cost) -> tuple[int, float]:
    calls = run_rival(function, start, lambda theta: residual(theta) <= (EPSILON / KAPPA) ** 2)
    count = itertools.count(1)
    return calls, seconds(run_rival, function, start, lambda _: next(count) >= calls)


def time_ours(ansatz: object, **options: object) -> tuple[int, float]:
    began = time.perf_counter()
    solution = vq.solve(vq.ising(N, KAPPA), ansatz, epsilon=EPSILON, **options)
    return solution.calls, time.perf_counter() - began if solution.certified else np.inf


def steps_on_ten_qubits() -> None:
    """Steps to ε=0.007 at n=10, κ=20, where Levenberg-Marquardt can hold its Jacobian."""
    problem, rows = vq.ising(10, 20), []
    for name in ("levenberg-marquardt", "bfgs", "lbfgs"):
        runs = [vq.solve(problem, epsilon=0.007, optimizer=name, seed=seed) for seed in SEEDS]
        counts = [(run.iterations, run.seconds) if run.certified else (np.inf,) * 2 for run in runs]
        rows.append((name, sum(run.certified for run in runs), *np.median(counts, axis=0)))
    print_table(["Optimiser", f"Certified of {len(SEEDS)}", "Iterations", "Seconds"], rows)


def main() -> None:
    pin_to_one_core()
    ansatz, rival = vq.layered_ansatz(N, 4), baselines.jax_cost(N, KAPPA)[1]
    residual = vq.Cost(vq.ising(N, KAPPA), ansatz, "global-unnormalized")
    last = {gate.qubits: gate.parameter for gate in ansatz.gates if gate.name == "RY"}
    uniform = np.zeros(ansatz.num_parameters)
    uniform[list(last.values())] = np.pi / 2
    time_ours(ansatz)
    found: dict[str, list[tuple[int, float]]] = {}
    for seed in SEEDS:
        start = uniform + np.random.default_rng(seed).normal(0, 0.05, len(uniform))
        row = {"L-BFGS-B on JAX": time_rival(rival, start, residual)}
        row |= {name: time_ours(ansatz, init=start, **options) for name, options in OPTIONS.items()}
        row["growing ansatz (own start)"] = time_ours("growing", seed=seed)
        for name, pair in row.items():
            found.setdefault(name, []).append(pair)
    medians = {name: np.median(pairs, axis=0) for name, pairs in found.items()}
    slowest = medians["L-BFGS-B on JAX"][1]
    rows = ((name, round(calls), time, time / slowest) for name, (calls, time) in medians.items())
    print_table(["Method", "Calls", "Seconds", "Share of the rival's time"], rows)
    steps_on_ten_qubits()


if __name__ == "__main__":
    main()
