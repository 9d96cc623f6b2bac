"""What the figures need of a stored run, beyond the columns of its results file."""

from collections.abc import Iterable, Mapping
from typing import Any

import numpy as np

import scaling_studies as ss
import vqls_mps as vq

from . import machine


def exact_cost(results: ss.Results, row: int) -> vq.Cost:
    """The cost that the run minimised, without shots or noise."""
    settings = results.settings(row)
    problem = settings.build_problem()
    # A results file lacks the circuit that an ansatz grew into, but the run can be repeated.
    ansatz = settings.build_ansatz(problem) or settings.solve().ansatz
    return vq.Cost(problem, ansatz, settings.cost)


def _outcome(
    exact: vq.Cost, theta: np.ndarray, history: Mapping[str, Any], evaluations: int, cost: float
) -> dict[str, Any]:
    return {
        "noisy": False,
        "cost": [
            [*history["evaluations"].astype(int).tolist(), evaluations],
            np.append(history["cost"], history["cost"][-1]).tolist(),
        ],
        "error": [[evaluations], [float(exact.true_error(theta))]],
        # With shots this is a fresh estimate: the lowest of many is too low.
        "final_cost": cost,
        "exact_cost": float(exact(theta)),
        "norm": exact.norm(theta),
    }


def stored(results: ss.Results, row: int, *, noisy: bool) -> dict[str, Any]:
    """The lowest cost and the true error against the evaluations, and how the run ended.

    Under the `true-error` rule, the history's bound is the true error at each lowest cost. Under
    another, only the last error is known.
    """
    settings, history, runs = results.settings(row), results.history(row), results.runs
    end = int(runs["evaluations"][row]), float(runs["best_cost"][row])
    found = _outcome(exact_cost(results, row), results.parameters(row), history, *end)
    if settings.stop == "true-error":
        errors = np.minimum(history["bound"], 1).tolist()
        found["error"] = [found["cost"][0], errors + found["error"][1]]
    return found | ({"noisy": True, "machine": machine.describe(settings)} if noisy else {})


def repeated(results: ss.Results, row: int) -> dict[str, Any]:
    """The same for a short exact run under any rule, with the true error at each iteration.

    All of it comes from the repetition, which on another processor may drift from the stored run.
    """
    path: list[vq.Progress] = []
    last = results.settings(row).solve(callback=path.append)
    exact = vq.Cost(last.problem, last.ansatz, last.kind)
    found = _outcome(exact, last.parameters, vars(last.history), last.evaluations, float(last.cost))
    found["error"][0][:0] = [now.evaluations for now in path]
    found["error"][1][:0] = [float(exact.true_error(now.parameters)) for now in path]
    return found


def starts(exact: int, outcomes: Iterable[Mapping[str, Any]]) -> str:
    """How many runs a panel shows, from the number of exact ones and the noisy ones' outcomes."""
    noisy = sum(run["noisy"] for run in outcomes)
    return f"{exact} exact{f' and {noisy} noisy' * (noisy > 0)} runs from random starts"
