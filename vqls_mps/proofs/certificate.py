"""From a residual to a bound on the error.

For a unit x and the smallest singular value σ of A, the trace distance to the solution obeys
ε ≤ √Ĉ_G / σ ≤ √(n·Ĉ_L) / σ.
"""

import math

from ..problems.problem import Problem


def error_bound(problem: Problem, residual: float) -> float:
    """The trace distance that a bound on √Ĉ_G allows. It is 1, which says nothing, at most."""
    residual += problem.input_error
    if not residual < problem.sigma:
        return 1.0
    return problem.error_of_x(min(1.0, math.nextafter(residual / problem.sigma, 2)))
