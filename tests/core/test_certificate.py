"""The bound is never below the true error, and "certified" is said only of a proof."""

from fractions import Fraction

import numpy as np
import pytest
from hypothesis import given, settings, strategies as st

import vqls_mps as vq

from .. import dense

ENGINES = st.sampled_from(["mps", "statevector"])
SEEDS = st.integers(0, 2**32)


@settings(max_examples=60)
@given(SEEDS, st.integers(1, 4), st.booleans(), st.integers(-9, 9), st.integers(-16, 0), ENGINES)
def test_the_bound_holds_at_any_scale_and_distance(seed, n, real, scale, distance, engine):
    """A is made so that x(θ) solves it, and the angles then move off by 10^distance."""
    rng = np.random.default_rng(seed)
    ansatz = dense.random_circuit(rng, n, 2, real, parameters=2 * n)
    theta = rng.normal(size=ansatz.num_parameters)
    exact, other = ansatz.bound(theta), dense.random_circuit(rng, n, 1, real)

    def after_undoing(*gates):
        return vq.Circuit(n, [*exact.inverse().gates, *gates, *other.gates])

    pairs = [(1.0, after_undoing())]
    pairs += [(rng.uniform(-0.9, 0.9) / n, after_undoing(vq.Gate("Z", q))) for q in range(n)]
    problem = vq.Problem(vq.UnitarySum(n, pairs) * 10.0**scale, other)
    theta += 10.0**distance * rng.normal(size=len(theta))
    bound = vq.Cost(problem, ansatz, engine=engine).epsilon_bound(theta)
    error = dense.true_error(problem, ansatz, theta)
    assert error <= bound <= min(1, 1.01 * problem.kappa * error + 1e-9)
    assert bound > 1e-15, "rounding alone could have produced it"


@given(SEEDS, st.integers(2, 4), st.booleans(), st.sampled_from([0.0, 1.0]), st.integers(1, 60))
def test_the_bound_holds_wherever_training_is_cut_off(seed, n, real, shift, iterations):
    problem = dense.random_problem(np.random.default_rng(seed), n, real, scale=7.0, shift=shift)
    if np.linalg.cond(dense.matrix(problem)) > 1e8:
        return
    solution = vq.solve(problem, epsilon=1e-3, max_iterations=iterations)
    error = dense.true_error(problem, solution.ansatz, solution.parameters)
    assert error <= solution.epsilon_bound * (1 + 1e-14)
    assert solution.certified == (solution.epsilon_bound <= 1e-3)


@pytest.mark.parametrize("engine", ["mps", "statevector"])
def test_an_error_that_the_cost_cannot_see_is_still_bounded(engine):
    """A = diag(1, 2^-30) and b = |0⟩, so Ry(θ)|0⟩ is off by sin(θ/2), and the bound is tight."""
    small = 2.0**-30
    a = vq.PauliSum(1, [((1 + small) / 2, "I"), ((1 - small) / 2, "Z0")])
    cost = vq.Cost(vq.Problem(a, vq.Circuit(1)), vq.product_ansatz(1), engine=engine)
    assert cost([0.2]) < 1e-18
    assert np.sin(0.1) <= cost.epsilon_bound([0.2]) <= np.sin(0.1) + 1e-3


@pytest.mark.parametrize("kind", dense.KINDS)
@pytest.mark.parametrize("stop", ["paper", "tightened", "residual"])
def test_each_rule_stops_at_its_own_threshold(kind, stop):
    n, kappa, epsilon, size = 4, 5, 0.05, 3.0
    problem = vq.Problem(vq.ising(n, kappa).operator * size)
    solution = vq.solve(problem, "layered", epsilon=epsilon, cost=kind, stop=stop)

    def granted(theta):
        costs = {name: dense.cost(problem, solution.ansatz, theta, name) for name in dense.KINDS}
        spread = n if kind.startswith("local") else 1
        if stop == "residual":
            return kappa * np.sqrt(costs["global-unnormalized"]) / size
        if stop == "paper" and "-" not in kind:
            return kappa * np.sqrt(spread * costs[kind])
        return kappa * np.sqrt(spread * costs[kind.split("-")[0] + "-unnormalized"]) / size

    assert solution.certified
    assert solution.rule_epsilon == pytest.approx(granted(solution.parameters), rel=1e-6)
    assert solution.rule_epsilon <= epsilon < solution.history.bound[:-1].min()


def test_no_known_sigma_means_no_certificate():
    n = 40
    terms = [(1.0, f"X{q}") for q in range(n)] + [(0.7, f"Z{q} Z{q + 1}") for q in range(n - 1)]
    problem = vq.Problem(vq.PauliSum(n, terms))
    solution = vq.solve(problem, vq.layered_ansatz(n, 1), max_iterations=3)
    assert not solution.certified and solution.confidence == 0 and "sigma" in solution.message
    with pytest.raises(vq.InputError, match="sigma"):
        solution.true_error()


@given(st.floats(1e-300, 1))
def test_a_printed_bound_is_rounded_up(bound):
    from vqls_mps.training.messages import rounded_up

    assert bound <= float(rounded_up(bound)) <= Fraction(bound) * Fraction(102, 100)


@pytest.mark.parametrize("max_bond", [1, 2, 4])
def test_truncation_is_reported_and_counted(max_bond):
    problem, ansatz = vq.ising(8, 2, 0.8), vq.layered_ansatz(8, 3)
    theta = vq.solve(problem, ansatz, epsilon=1e-6, max_iterations=150).parameters
    exact, cut = vq.Cost(problem, ansatz), vq.Cost(problem, ansatz, max_bond=max_bond)
    assert cut.engine == "truncated" and 0 < cut.discarded_weight(theta) < 1
    assert cut(theta) != exact(theta)
    assert cut.epsilon_bound(theta) >= dense.true_error(problem, ansatz, theta)
    assert cut.epsilon_bound(theta) >= cut.true_error(theta)


def test_truncation_that_cuts_nothing_is_exact():
    problem, ansatz = vq.ising(4, 5), vq.layered_ansatz(4, 4)
    theta = np.sin(np.arange(ansatz.num_parameters))
    for kind in dense.KINDS:
        cost = vq.Cost(problem, ansatz, kind, max_bond=5)
        assert cost.engine == "truncated" and cost.discarded_weight(theta) < 1e-13
        assert cost(theta) == pytest.approx(dense.cost(problem, ansatz, theta, kind), abs=1e-12)
    np.testing.assert_allclose(
        cost.delta(theta), dense.terms(problem, ansatz, theta)[2], atol=1e-12
    )


@pytest.mark.parametrize("kind", dense.KINDS)
@pytest.mark.parametrize("real", [True, False], ids=["real", "complex"])
def test_the_truncated_gradient_is_exact_where_nothing_is_cut(kind, real):
    rng = np.random.default_rng(2)
    problem = dense.random_problem(rng, 4, real)
    ansatz = dense.random_circuit(rng, 4, 10, real, parameters=8)
    theta = rng.normal(size=ansatz.num_parameters)
    assert any(gate.parameter is not None and len(gate.qubits) > 1 for gate in ansatz.gates)
    cost = vq.Cost(problem, ansatz, kind, max_bond=4)
    value, gradient = cost.value_and_grad(theta)
    assert cost.engine == "truncated" and value == cost(theta)
    np.testing.assert_allclose(gradient, dense.gradient(problem, ansatz, theta, kind), atol=1e-12)


def test_a_truncated_solve_reports_its_weight():
    problem = vq.ising(4, 2)
    solution = vq.solve(problem, vq.layered_ansatz(4, 2), epsilon=0.1, max_bond=2)
    assert solution.certified and solution.max_bond == 2 and solution.discarded_weight > 0
    assert dense.true_error(problem, solution.ansatz, solution.parameters) <= solution.epsilon_bound
