"""What is recorded of a run beside its training. None of it draws from the run's generator."""

import math
from collections.abc import Callable
from typing import Any

import numpy as np

import vqls_mps as vq


def conditioning(problem: "vq.Problem") -> dict[str, float]:
    low, high = problem.kappa_range
    return {"kappa_low": float(low), "kappa_high": float(high)}


def steepness(gradient: np.ndarray) -> dict[str, float]:
    """The length of a gradient, which outlasts the underflow of its squares, and their mean."""
    norm = math.hypot(*gradient.tolist())
    return {"gradient_norm": norm, "gradient_square": norm / len(gradient) * norm}


def true_errors(problem: "vq.Problem", of_state: Callable[[], "vq.Estimate"]) -> dict[str, Any]:
    """The distances of the state and of |b⟩ from the classical reference, or why there are none."""
    found: dict[str, Any] = {}
    try:
        state = of_state()
        found |= {"true_error": float(state), "reference_margin": state.error}
        b = vq.Cost(problem, problem.preparation, "global").true_error([])
        found |= {"b_error": float(b), "reference_margin": max(state.error, b.error)}
    except Exception as error:  # the run itself is sound, whatever went wrong here
        found["reference_message"] = f"{type(error).__name__}: {error}"
    return found
