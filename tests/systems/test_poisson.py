"""The screened Poisson system, against its matrix and against a closed form."""

import numpy as np
import pytest

import vqls_mps as vq
from tests import dense

from .support import assert_solved, tridiagonal


@pytest.mark.parametrize("n", [1, 2, 5])
def test_the_mpo_is_the_tridiagonal_matrix(n):
    b = np.sin(np.arange(1.0, 2**n + 1) ** 2)
    problem, A = vq.poisson(n, 21, b=b), tridiagonal(2**n, 11 / 21, -5 / 21)
    assert np.allclose(problem.operator.dense(), A, atol=1e-15)
    values = np.linalg.eigvalsh(A)
    assert 0 <= values[0] - problem.sigma < 1e-14 and 0 <= problem.norm - values[-1] < 1e-14
    assert_solved(vq.solve(problem, epsilon=1e-4), np.linalg.solve(A, b))


@pytest.mark.parametrize(("n", "kappa"), [(30, 20), (50, 60)])
def test_a_billion_grid_points_and_more(n, kappa):
    solution = vq.Settings(problem="poisson", n=n, kappa=kappa).solve()
    assert solution.certified and solution.sigma_source == "structure"
    # Between two sources the solution is a hyperbolic cosine. The ends of the rod change that
    # on a few dozen points, which is a trace distance below 2^(−n/2 + 3).
    rate = np.arccosh((kappa + 1) / (kappa - 1))
    cell = np.cosh(rate * (8 - abs(np.arange(16) - 8)))
    cell /= np.linalg.norm(cell)
    assert dense.trace_distance(cell, np.eye(16)[8]) > 0.75
    state = solution.to_quimb()
    uniform = {state.site_ind(q): np.full(2, 0.5**0.5) for q in range(n - 4)}
    for index, vector in uniform.items():
        state = state.vector_reduce(index, vector)
    last = np.asarray(state.to_dense([state.site_ind(q) for q in range(n - 4, n)])).ravel()
    assert np.sqrt(1 - (last @ cell) ** 2) <= solution.epsilon_bound + 2 ** (-n / 2 + 3)


def test_a_point_source_decays_as_the_green_function_does():
    n, place = 30, 2**30 // 3
    source = vq.Circuit(n, [vq.Gate("X", q) for q in range(1, n, 2)])
    solution = vq.solve(vq.poisson(n, 3, b=source), epsilon=0.02)
    assert solution.certified
    offsets = np.arange(-20, 21)
    green = np.exp(-np.arccosh(2) * abs(offsets))
    found = np.array([solution.amplitude(int(place + offset)) for offset in offsets])
    fidelity = abs(found @ green) ** 2 / (green @ green)
    assert np.sqrt(1 - fidelity) <= solution.epsilon_bound
