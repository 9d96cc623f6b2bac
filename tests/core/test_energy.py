"""The energy cost: its values on each exact engine, and runs that train on it."""

import numpy as np
import pytest

import vqls_mps as vq
from vqls_mps.costs.engines import make_engine
from vqls_mps.training.rules import stop_rule

from .. import dense

PROBLEM, ANSATZ = vq.laplacian(3), vq.layered_ansatz(3, 2)


def case(seed, real, scale=1.0):
    """(problem, its matrix, ansatz, theta), with an entangled b."""
    rng, n = np.random.default_rng(seed), 4
    words = ["X0 Z2", "Z1 Z3", "X1 X2", "Y0 Y3" if real else "Y0 X3"]
    terms = [(scale * rng.uniform(-1, 1), word) for word in words] + [(scale * 4.0, "I")]
    problem = vq.Problem(vq.PauliSum(n, terms), dense.random_circuit(rng, n, 2, real))
    ansatz = dense.random_circuit(rng, n, 4, real, parameters=2 * n)
    return problem, dense.matrix(problem), ansatz, rng.uniform(-3, 3, ansatz.num_parameters)


def energy(matrix, b, x):
    return -(abs(np.vdot(b, x)) ** 2) / np.vdot(x, matrix @ x).real


def slopes(function, theta):
    steps = 1e-5 * np.eye(len(theta))
    return np.array([function(theta + step) - function(theta - step) for step in steps]) / 2e-5


@pytest.mark.parametrize(
    "options",
    [
        {"engine": "mps"},
        {"engine": "statevector"},
        {"engine": "autoray", "gradient": "parameter-shift"},
    ],
)
@pytest.mark.parametrize(("real", "scale"), [(True, 1.0), (False, 1e20), (False, 1e-20)])
def test_it_agrees_with_dense_algebra(options, real, scale):
    problem, matrix, ansatz, theta = case(1, real, scale)
    b, x = dense.state(problem.preparation), dense.state(ansatz, theta)
    cost, expected = vq.Cost(problem, ansatz, "energy", **options), energy(matrix, b, x)
    value, gradient = cost.value_and_grad(theta)
    assert value / expected == pytest.approx(1, abs=1e-11)
    assert cost([theta, theta]) / expected == pytest.approx([1, 1], abs=1e-11)
    assert cost.norm(theta) / np.vdot(x, matrix @ x).real == pytest.approx(1, abs=1e-12)
    wanted = slopes(lambda t: energy(matrix, b, dense.state(ansatz, t)), theta)
    assert np.linalg.norm(gradient - wanted) < 1e-7 * np.linalg.norm(wanted)


def test_a_truncated_state_has_its_own_energy():
    problem, ansatz = vq.laplacian(4), vq.layered_ansatz(4, 3)
    cut = vq.solve(problem, ansatz, max_bond=2, max_iterations=20)
    assert (cut.engine, cut.kind) == ("truncated", "energy")
    x, b = cut.to_quimb().to_dense().ravel(), dense.state(problem.preparation)
    assert cut.cost == pytest.approx(energy(dense.matrix(problem), b, x), rel=1e-10)
    assert cut.cost < 2 * cut.history.cost[0] < 0


@pytest.mark.parametrize("real", [True, False])
def test_the_floor_lies_between_a_state_and_the_solution(real):
    for seed in range(8):
        problem, matrix, ansatz, theta = case(seed, real, 10.0 ** (seed - 4))
        b, engine = dense.state(problem.preparation), make_engine("auto", problem, ansatz, "energy")
        found = engine.evaluate(theta, gradient=False, residual=False)
        least = -np.vdot(b, np.linalg.solve(matrix, b)).real
        floor = stop_rule("residual", engine).floor(found, theta)
        x = dense.state(ansatz, theta)
        psi = matrix @ x * np.vdot(x, b) / found.norm
        across = np.linalg.norm(psi - np.vdot(b, psi) * b)
        assert least <= floor <= found.cost
        assert found.cost - floor == pytest.approx(across**2 / problem.norm, rel=1e-6, abs=0)


@pytest.mark.parametrize("stop", ["residual", "paper", "tightened", "true-error"])
def test_each_rule_ends_the_run_at_its_own_threshold(stop):
    solution = vq.solve(PROBLEM, ANSATZ, stop=stop, milestones=[0.3])
    assert solution.status == ("reached" if stop == "true-error" else "certified")
    assert [crossing.reached for crossing in solution.crossings] == [True, True]
    point = PROBLEM, ANSATZ, solution.parameters
    granted = np.sqrt(dense.cost(*point, "global-unnormalized")) / PROBLEM.sigma
    if stop == "paper":
        granted = np.sqrt(dense.cost(*point, "global")) * PROBLEM.kappa
    if stop == "true-error":
        granted = dense.true_error(*point)
    assert solution.rule_epsilon == pytest.approx(granted, rel=1e-3)
    assert dense.true_error(*point) <= 1.001 * granted <= 0.01
    assert solution.history.bound[-2] > 0.01


@pytest.mark.parametrize(
    "optimizer",
    ["lbfgs", "adam", "gradient-descent", "rotosolve", "line-search", "Powell", "trust-exact"],
)
def test_optimizers_lower_it(optimizer):
    solution = vq.solve(PROBLEM, ANSATZ, optimizer=optimizer, epsilon=0.05)
    assert solution.certified
    assert dense.true_error(PROBLEM, ANSATZ, solution.parameters) <= solution.epsilon_bound


def test_progress_is_measured_from_the_floor():
    """The energy soon changes by far less than 1% of itself, and is not stalled for that."""
    options = {"optimizer": "gradient-descent", "patience": 20}
    solution = vq.solve(PROBLEM, ANSATZ, epsilon=1e-3, **options)
    assert solution.certified
    assert solution.history.cost[-100] == pytest.approx(solution.cost, rel=1e-4)
    stuck = vq.solve(PROBLEM, "product", max_iterations=500, **options)
    assert stuck.status == "stalled"
    assert "double precision" not in stuck.message


@pytest.mark.parametrize("ansatz", ["growing", "variable"])
def test_an_ansatz_grows_on_it(ansatz):
    solution = vq.solve(vq.laplacian(4), ansatz, epsilon=1e-3)
    assert solution.certified
    assert solution.ansatz.num_parameters >= 15


@pytest.mark.parametrize("optimizer", ["auto", "bfgs", "rotosolve", "Powell"])
def test_a_resumed_run_is_the_same_run(optimizer, tmp_path):
    options = {"optimizer": optimizer, "epsilon": 1e-9, "patience": 3}
    whole = vq.solve(vq.laplacian(5), bond=2, max_iterations=7, **options)
    for iterations in (1, 3, 7):
        part = vq.solve(
            vq.laplacian(5), bond=2, max_iterations=iterations, checkpoint=tmp_path / "c", **options
        )
    assert (part.status, part.evaluations) == (whole.status, whole.evaluations)
    assert np.array_equal(part.parameters, whole.parameters)
    assert np.array_equal(part.history.bound, whole.history.bound)


def test_a_matrix_of_ones_own_is_solved_at_its_scale():
    matrix, b = np.array([[2, 1j, 0], [-1j, 2, 0.5], [0, 0.5, 3]]), [1, 2, 3j]
    solution = vq.solve(vq.from_matrix(matrix, b), cost="energy", epsilon=1e-6)
    assert solution.certified
    np.testing.assert_allclose(solution.vector(), np.linalg.solve(matrix, b), atol=1e-5)


@pytest.mark.parametrize("matrix", [[[1, 0], [0, -2]], [[2, 1], [0, 2]], [[-1, 0], [0, -2]]])
def test_it_is_refused_unless_a_is_positive_definite(matrix):
    with pytest.raises(vq.InputError, match="positive-definite"):
        vq.solve(vq.from_matrix(matrix), cost="energy")


@pytest.mark.parametrize("engine", ["emulator", "pyquil"])
def test_engines_that_measure_refuse_it(engine):
    if engine == "pyquil":
        pytest.importorskip("pyquil")
    with pytest.raises(vq.InputError, match=r"exact engines.*--cost local"):
        vq.solve(PROBLEM, engine=engine)
