"""Error bars and confidence bounds hold at their stated rates."""

import numpy as np
import pytest
from scipy.stats import binom

import vqls_mps as vq
from tests import dense
from vqls_mps.rigetti import Noise, PyQuil

from .cases import solvable, two_qubits


def assert_covers(estimates, truth):
    z = np.array([(estimate - truth) / estimate.error for estimate in estimates])
    for width, rate in ((1, 0.6827), (2, 0.9545)):
        low, high = binom.interval(0.999, len(z), rate)
        assert low <= (abs(z) < width).sum() <= high
    assert abs(z.mean()) < 4 / np.sqrt(len(z))


@pytest.mark.parametrize(
    ("method", "kind", "seeds"),
    [
        ("pauli", "local", 300),
        ("pauli", "global-unnormalized", 200),
        ("hadamard", "local", 100),
        ("overlap", "global", 100),
    ],
)
def test_error_bars_cover_the_truth(method, kind, seeds):
    problem, ansatz, theta = two_qubits()
    cost = vq.Cost(problem, ansatz, kind, engine=PyQuil(method=method, shots=20_000))
    estimates = []
    for seed in range(seeds):
        cost._engine.join(np.random.default_rng(seed), None)
        estimates.append(cost.estimate(theta))
    assert_covers(estimates, dense.cost(problem, ansatz, theta, kind))


def test_the_error_bar_of_a_ratio_includes_the_covariance():
    # A is diagonal and b = |0⟩, so Ĉ and ⟨ψ|ψ⟩ are both functions of one frequency p.
    problem = vq.Problem(vq.PauliSum(1, [(1.0, "I"), (-0.5, "Z0")]), vq.Circuit(1))
    engine, p = PyQuil(shots=10**8, seed=0), np.sin(0.6) ** 2
    found = vq.Cost(problem, vq.product_ansatz(1), engine=engine).estimate([1.2])
    slope = 9 / (1 + 8 * p) ** 2  # of C = 9p/(1 + 8p)
    assert found.error == pytest.approx(slope * np.sqrt(p * (1 - p) / 1e8), rel=2e-3)


def test_error_bars_with_cancellation_cover_the_noiseless_truth():
    problem, ansatz, theta = two_qubits()
    noise = Noise(depolarizing=0.1, gate=0.02, readout=(0.02, 0.08))
    engine = PyQuil(noise=noise, cancel_errors=True)(problem, ansatz, "global")
    estimates = []
    for seed in range(100):
        engine.join(np.random.default_rng(seed), None)
        estimates.append(engine.shot_bound(theta).square)
    assert_covers(estimates, dense.cost(problem, ansatz, theta, "global-unnormalized"))


@pytest.mark.parametrize(("angle", "shots"), [(0.1, 200), (0.6, 200), (0.3, 10**6)])
def test_the_bound_holds_even_where_all_shots_agree(angle, shots):
    # With A = 1 the residual is the error itself, so the bound has no slack to hide in.
    problem, ansatz = vq.Problem(vq.PauliSum(1, [(1.0, "I")]), vq.Circuit(1)), vq.product_ansatz(1)
    bounds = [PyQuil(shots=shots, seed=s).certificate(problem, ansatz, [angle]) for s in range(100)]
    assert angle > 0.1 or sum(bound.square.error == 0 for bound in bounds) > 30
    assert sum(bound.epsilon_bound < np.sin(angle / 2) for bound in bounds) <= 5
    assert {bound.confidence for bound in bounds} == {0.95}
    assert shots < 10**6 or bounds[0].epsilon_bound < 1.03 * np.sin(angle / 2)


@pytest.mark.parametrize("kind", ["local", "global"])
def test_the_shots_that_it_says_are_needed_give_that_bound(kind):
    problem, ansatz, theta = solvable()
    shots = PyQuil(seed=0).certificate(problem, ansatz, theta, kind).shots_needed(0.01)
    bound = PyQuil(seed=1, certificate_shots=int(shots)).certificate(problem, ansatz, theta, kind)
    assert 0.009 < bound.epsilon_bound < 0.015


def test_a_run_that_retries_its_certificate_widens_it():
    problem, ansatz, theta = solvable()
    widths = []
    for attempt in (1, 30):
        engine = PyQuil(seed=0)(problem, ansatz, "local")
        engine.join(None, lambda k=attempt: k)
        widths.append(engine.residual_bound(theta).value)
    assert PyQuil(seed=0).certificate(problem, ansatz, theta).residual < widths[0] < widths[1]


def test_shots_are_shared_by_weight():
    problem = vq.Problem(vq.PauliSum(1, [(1.0, "I"), (0.5, "Z0"), (0.05, "X0")]), vq.Circuit(1))
    plan = PyQuil()(problem, vq.product_ansatz(1), "local").meter.plan
    shares = {
        setting.angles: n for setting, n in zip(plan.settings, plan.shares(10_000), strict=True)
    }
    assert sum(shares.values()) == 10_000
    assert shares[0.0,] > 5 * shares[-np.pi / 2,]
