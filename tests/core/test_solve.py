import signal

import numpy as np
import pytest

import vqls_mps as vq
from vqls_mps.optimizers.scipy_methods import METHODS

from .. import dense

SMALL, SHALLOW = vq.ising(3, 5), vq.layered_ansatz(3, 1)
HARD, DEEP = vq.ising(8, 200), vq.layered_ansatz(8, 2)
OWN = ["bfgs", "lbfgs", "line-search", "coordinate", "levenberg-marquardt"]


def error_of(solution):
    return dense.true_error(solution.problem, solution.ansatz, solution.parameters)


@pytest.mark.parametrize("optimizer", [*OWN, *METHODS])
def test_every_optimiser_certifies(optimizer):
    solution = vq.solve(SMALL, SHALLOW, epsilon=0.05, optimizer=optimizer)
    assert solution.certified and solution.optimizer == optimizer
    assert error_of(solution) <= solution.epsilon_bound <= 0.05


@pytest.mark.parametrize("real", [True, False], ids=["real", "complex"])
@pytest.mark.parametrize("kind", dense.KINDS)
def test_the_jacobian_of_levenberg_marquardt_gives_the_gradient(real, kind):
    from vqls_mps.engines.statevector.engine import StatevectorEngine

    problem, ansatz, theta = dense.random_case(6, 4, real)
    residual, jacobian = StatevectorEngine(problem, ansatz, kind).least_squares(theta)
    assert residual @ residual == pytest.approx(dense.cost(problem, ansatz, theta, kind))
    wanted = dense.gradient(problem, ansatz, theta, kind)
    np.testing.assert_allclose(2 * jacobian @ residual, wanted, atol=1e-12)


@pytest.mark.parametrize("name", ["growing", "variable", "complex-layered", "tied", "qaoa"])
def test_every_ansatz_trains(name):
    problem = vq.ising(4, 3, 0.5)
    ansatz = vq.qaoa_ansatz(problem, 6) if name == "qaoa" else name
    solution = vq.solve(problem, ansatz, epsilon=0.1)
    assert solution.certified and error_of(solution) <= solution.epsilon_bound


@pytest.mark.parametrize("growth", [vq.growing_ansatz(), vq.variable_ansatz()])
@pytest.mark.parametrize("real", [True, False], ids=["real", "complex"])
def test_growth_goes_on_until_it_certifies(growth, real):
    sizes = []
    problem = dense.random_problem(np.random.default_rng(3), 4, real)
    solution = vq.solve(
        problem, growth, epsilon=1e-4, callback=lambda now: sizes.append(len(now.parameters))
    )
    assert solution.certified and error_of(solution) <= 1e-4
    assert sizes[-1] > sizes[0] and solution.ansatz.is_real == real
    assert (np.diff(solution.history.cost) < 0).all()


def test_the_seed_decides_the_run():
    first, again, other = (vq.solve(HARD, DEEP, max_iterations=9, seed=s) for s in (1, 1, 2))
    assert np.array_equal(first.parameters, again.parameters)
    assert not np.array_equal(first.parameters, other.parameters)


def test_starts():
    def start(init):
        return vq.solve(HARD, DEEP, init=init, max_evaluations=1).parameters

    uniform, given = np.ones(256), np.linspace(0, 1, DEEP.num_parameters)
    assert 0 < dense.trace_distance(dense.state(DEEP, start("near-b")), uniform) < 0.3
    assert dense.trace_distance(dense.state(DEEP, start("random")), uniform) > 0.8
    assert np.array_equal(start(given), given)


def test_evaluations_are_counted_in_the_papers_unit():
    each = 1 + 2 * DEEP.num_parameters
    for gradient in ("adjoint", "parameter-shift"):
        solution = vq.solve(HARD, DEEP, max_iterations=3, gradient=gradient)
        assert solution.evaluations == each * solution.calls
    solution = vq.solve(HARD, DEEP, max_iterations=5, optimizer="line-search")
    assert solution.evaluations == solution.calls == 1 + 3 * 5
    solution = vq.solve(HARD, DEEP, max_iterations=2, optimizer="levenberg-marquardt")
    assert solution.evaluations == 2 * (each - 1) + solution.calls - 2


@pytest.mark.parametrize(
    "budget", [{"max_iterations": 7}, {"max_evaluations": 500}, {"max_seconds": 1e-9}], ids=str
)
def test_a_budget_ends_the_run_with_its_bound_and_advice(budget):
    solution = vq.solve(HARD, DEEP, epsilon=1e-6, **budget)
    assert solution.status == "budget" and f"Raise {next(iter(budget))}" in solution.message
    assert solution.iterations <= 7 and solution.evaluations <= budget.get("max_evaluations", 1e9)
    assert error_of(solution) <= solution.epsilon_bound
    assert solution.cost == pytest.approx(dense.cost(HARD, DEEP, solution.parameters))


def test_a_stall_says_what_to_try():
    solution = vq.solve(HARD, "product")
    assert solution.status == "stalled" and "more layers" in solution.message
    assert not solution.certified and not solution.crossings[0].reached


def test_a_solution_at_rounding_level_says_so():
    solution = vq.solve(vq.ising(2, 5), epsilon=1e-17)
    assert solution.status == "stalled" and "double precision" in solution.message
    assert 1e-15 < solution.epsilon_bound < 1e-9


@pytest.mark.parametrize("how", ["callback", "ctrl-c"])
def test_an_interrupted_run_returns_its_best(how):
    costs = []

    def callback(progress):
        costs.append(progress.cost)
        if progress.iterations == 6 and how == "ctrl-c":
            signal.default_int_handler(signal.SIGINT, None)
        return progress.iterations == 6

    solution = vq.solve(HARD, DEEP, callback=callback)
    assert solution.status == "interrupted" and solution.iterations == len(costs) == 6
    assert solution.cost == min(costs) == solution.history.cost[-1]
    assert error_of(solution) <= solution.epsilon_bound


def test_one_run_gives_the_crossings_of_separate_runs():
    problem, epsilons = vq.ising(8, 10), [0.3, 0.1, 0.03]
    together = vq.solve(problem, DEEP, epsilon=0.03, milestones=epsilons, stop="paper")
    apart = [vq.solve(problem, DEEP, epsilon=e, stop="paper").evaluations for e in epsilons]
    assert [crossing.evaluations for crossing in together.crossings] == apart
    assert apart[0] < apart[1] < apart[2]


@pytest.mark.parametrize("optimizer", [*OWN, "L-BFGS-B", "Powell"])
def test_a_resumed_run_is_the_undisturbed_one(optimizer, tmp_path):
    options = {"epsilon": 1e-5, "optimizer": optimizer, "milestones": [0.9]}
    problem, ansatz, path = vq.ising(5, 20), vq.layered_ansatz(5, 1), tmp_path / "run.h5"
    whole = vq.solve(problem, ansatz, max_iterations=4, **options)
    vq.solve(problem, ansatz, max_iterations=2, checkpoint=path, **options)
    seen = []
    resumed = vq.solve(
        problem, ansatz, max_iterations=4, checkpoint=path, callback=seen.append, **options
    )
    assert [progress.iterations for progress in seen] == [3, 4]
    assert np.array_equal(resumed.parameters, whole.parameters)
    assert np.array_equal(resumed.history.evaluations, whole.history.evaluations)


@pytest.mark.parametrize("growth", ["growing", "variable"])
def test_a_growing_run_resumes(growth, tmp_path):
    problem, path = dense.random_problem(np.random.default_rng(3), 4, True), tmp_path / "run.h5"
    whole = vq.solve(problem, growth, epsilon=1e-4)
    vq.solve(problem, growth, epsilon=1e-4, max_iterations=whole.iterations - 5, checkpoint=path)
    resumed = vq.solve(problem, growth, epsilon=1e-4, checkpoint=path)
    assert np.array_equal(resumed.parameters, whole.parameters)
    assert resumed.evaluations == whole.evaluations


def test_another_runs_checkpoint_is_refused_and_kept(tmp_path):
    path = tmp_path / "run.h5"
    vq.solve(HARD, DEEP, max_iterations=2, checkpoint=path)
    before = path.read_bytes()
    with pytest.raises(vq.InputError, match="other settings"):
        vq.solve(vq.ising(8, 100), DEEP, checkpoint=path)
    assert path.read_bytes() == before


def test_progress_says_how_long_the_budget_lasts():
    seen, free = [], []
    vq.solve(vq.ising(6, 50), epsilon=1e-6, max_iterations=8, callback=seen.append)
    assert seen[1].seconds_left == pytest.approx(3 * seen[1].seconds)
    assert seen[-1].seconds_left == 0
    vq.solve(vq.ising(6, 50), callback=lambda now: free.append(now.seconds_left) or True)
    assert free == [float("inf")]
