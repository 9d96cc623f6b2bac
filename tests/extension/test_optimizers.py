"""A user's optimiser: what it gets for nothing, and how its slips end."""

import functools

import numpy as np
import pytest
from scipy import optimize

import vqls_mps as vq

from .. import dense

PROBLEM, ANSATZ = vq.ising(3, 5), vq.layered_ansatz(3, 1)
SIZE = ANSATZ.num_parameters


def momentum(objective, state, rng, pace: float = 0.5):
    state.setdefault("speed", 0.0)
    while True:
        slope = objective.value_and_grad(state["theta"])[1] + 1e-6 * rng.normal(size=SIZE)
        state["speed"] = 0.8 * state["speed"] - pace * slope
        state["theta"] = state["theta"] + state["speed"]
        objective.iterate(state["theta"])


def solve(optimizer, **options):
    return vq.solve(PROBLEM, ANSATZ, optimizer=optimizer, **options)


def test_it_gets_counts_crossings_and_a_certificate():
    solution = solve(momentum, epsilon=0.02, milestones=[0.1], init="random")
    assert solution.certified and solution.optimizer == "momentum"
    assert dense.true_error(PROBLEM, ANSATZ, solution.parameters) <= solution.epsilon_bound <= 0.02
    assert solution.evaluations == (1 + 2 * SIZE) * solution.calls
    assert 0 < solution.crossings[0].evaluations < solution.crossings[1].evaluations
    assert solve(momentum, epsilon=1e-6, max_evaluations=100).evaluations == 90


def test_it_resumes_with_the_numbers_of_an_undisturbed_run():
    whole = solve(momentum, pace=0.3, epsilon=1e-6, max_iterations=20)
    solve(momentum, pace=0.3, epsilon=1e-6, max_iterations=8, checkpoint="c")
    for other in ({"optimizer": momentum}, {"optimizer": lambda o, s, r, pace=0.3: None}):
        with pytest.raises(vq.InputError, match="other settings"):
            solve(**other, epsilon=1e-6, checkpoint="c")
    seen = []
    resumed = solve(
        momentum, pace=0.3, epsilon=1e-6, max_iterations=20, checkpoint="c", callback=seen.append
    )
    assert seen[0].iterations == 9 and resumed.parameters.tolist() == whole.parameters.tolist()
    partial = solve(functools.partial(momentum, pace=0.3), epsilon=1e-6, max_iterations=20)
    assert partial.parameters.tolist() == whole.parameters.tolist()


def test_a_checkpoint_is_refused_once_the_code_has_changed():
    def written(pace):
        scope = {"__name__": "__main__"}
        exec(f"def own(o, s, r):\n while True:\n  o.iterate(s['theta'] * {pace})", scope)
        return scope["own"]

    solve(written(1), max_iterations=2, checkpoint="c")
    assert solve(written(1), max_iterations=3, checkpoint="c").iterations == 3
    with pytest.raises(vq.InputError, match="other settings"):
        solve(written(2), max_iterations=4, checkpoint="c")


def test_one_that_keeps_its_angles_to_itself_resumes_where_it_was():
    starts = []

    def private(objective, state, rng):
        starts.append(theta := state["theta"])
        while True:
            objective.iterate(theta := theta + 1)

    for budget in (3, 4):
        solve(private, max_iterations=budget, checkpoint="c")
    assert starts[1] == pytest.approx(starts[0] + 3)


def test_the_norm_comes_with_the_cost_at_one_price():
    def look(objective, state, rng):
        cost, norm = objective.value_and_norm(state["theta"])
        psi = dense.matrix(PROBLEM) @ dense.state(objective.ansatz, state["theta"])
        assert norm == pytest.approx(np.vdot(psi, psi).real) and objective.normalized
        assert cost == pytest.approx(dense.cost(PROBLEM, ANSATZ, state["theta"]))
        objective.value(state["theta"])
        raise AssertionError("the budget has room for one")

    assert solve(look, init="random", max_evaluations=1).status == "budget"


def never_iterates(objective, state, rng):
    while True:
        objective.value(state["theta"].tolist())


def never_evaluates(objective, state, rng):
    while True:
        objective.iterate(state["theta"])


def swallows_errors(objective, state, rng):
    while True:
        try:
            never_evaluates(objective, state, rng)
        except Exception:
            continue


def diverges(objective, state, rng):
    objective.value(state["theta"] * np.nan)


@pytest.mark.parametrize(
    "optimizer", [never_iterates, never_evaluates, swallows_errors, diverges, lambda o, s, r: None]
)
def test_a_careless_one_still_ends(optimizer):
    solution = solve(optimizer, init="random", patience=20)
    assert solution.status == "stalled"
    assert solution.cost == pytest.approx(dense.cost(PROBLEM, ANSATZ, solution.parameters))


def test_budgets_and_callbacks_reach_one_that_never_iterates():
    assert solve(never_iterates, max_iterations=3).status == "budget"
    assert solve(never_iterates, callback=lambda _: True).status == "interrupted"


def test_a_bare_call_of_scipy_serves():
    def bare(objective, state, rng):
        optimize.minimize(objective.value_and_grad, state["theta"], jac=True, tol=1e-14)

    assert solve(bare).certified


def test_the_last_angles_of_one_that_returns_are_judged():
    answer = solve("bfgs").parameters
    assert solve(lambda objective, state, rng: state.update(theta=answer), init="random").certified


@pytest.mark.parametrize("method", ["value", "value_and_grad", "least_squares", "iterate"])
@pytest.mark.parametrize(
    "angles", [np.zeros(SIZE - 1), np.zeros((1, SIZE)), np.zeros(SIZE, complex)]
)
def test_wrong_angles_are_an_error_at_its_line(method, angles):
    with pytest.raises(vq.InputError, match=rf"test_optimizers.py, line \d+.*takes {SIZE} real"):
        solve(lambda objective, state, rng: getattr(objective, method)(angles))


def test_a_state_that_cannot_be_saved_is_named():
    def keeps_a_dictionary(objective, state, rng):
        state["cache"] = {}
        never_evaluates(objective, state, rng)

    with pytest.raises(vq.InputError, match=r"state\['cache'\]"):
        solve(keeps_a_dictionary, max_iterations=1, checkpoint="c")


def test_only_its_own_errors_are_blamed_on_it():
    with pytest.raises(vq.InputError, match=r"line \d+\): ZeroDivisionError") as caught:
        solve(lambda objective, state, rng: 1 / 0)
    assert isinstance(caught.value.__cause__, ZeroDivisionError)
    with pytest.raises(ZeroDivisionError):
        solve(momentum, callback=lambda _: 1 / 0)


def test_its_need_of_least_squares_picks_the_engine():
    @vq.register_optimizer("squares", least_squares=True)
    def squares(objective, state, rng):
        residual, _ = objective.least_squares(state["theta"])
        assert residual @ residual == pytest.approx(objective.value(state["theta"]))

    assert vq.solve(vq.ising(14, 5), layers=1, optimizer="squares").engine == "statevector"
    assert vq.Cost(vq.ising(14, 5), vq.layered_ansatz(14, 1)).engine == "mps"
    with pytest.raises(vq.TooLargeError, match="statevector engine is limited"):
        vq.Settings(n=40, kappa=5, optimizer="squares")
    with pytest.raises(vq.InputError, match="engine='statevector'"):
        vq.Settings(n=4, kappa=5, optimizer="squares", engine="mps")


def test_an_option_that_it_lacks_is_refused():
    with pytest.raises(vq.InputError, match="Did you mean 'pace'"):
        solve(momentum, paec=1)
    with pytest.raises(vq.InputError, match="Did you mean 'epsilon'"):
        solve("bfgs", epsilom=0.1)
