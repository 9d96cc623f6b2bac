"""Shots, and the normal draws that stand in for them, have the adapter's mean and spread."""

import numpy as np
import pytest

import vqls_mps as vq

from .support import NOISE, adapter, angles, as_if_wide, gradients, ising, twisted

STRONG = vq.Noise(gate=0.05)


@pytest.mark.parametrize("draws", ["exact", "normal"])
@pytest.mark.parametrize("noise", [None, STRONG, NOISE], ids=["none", "gate", "all"])
@pytest.mark.parametrize("case", [ising(4, 1), twisted()], ids=["real", "complex"])
def test_an_estimate_and_its_error(case, noise, draws, monkeypatch):
    as_if_wide(monkeypatch)
    (problem, ansatz, theta), shots = case, 40_000
    engine = vq.Emulator(shots=shots, noise=noise, draws=draws, seed=0)
    found = vq.Cost(problem, ansatz, engine=engine).estimate(theta)
    truth = vq.Cost(problem, ansatz, engine=adapter(shots=None, noise=noise))(theta)
    theirs = vq.Cost(problem, ansatz, engine=adapter(shots=shots, noise=noise, seed=0))
    assert abs(found - truth) < 4 * found.error
    assert found.error == pytest.approx(theirs.estimate(theta).error, rel=0.1)


@pytest.mark.parametrize(
    ("method", "draws"), [("pauli", "exact"), ("pauli", "normal"), ("hadamard", "auto")]
)
def test_the_spread_is_the_adapters(method, draws, monkeypatch):
    as_if_wide(monkeypatch)
    problem, ansatz, theta = twisted(3)
    options = {"shots": 2000, "method": method, "noise": vq.Noise(readout=0.05), "seed": 1}
    ours = vq.Emulator(**options, draws=draws)
    found = vq.Cost(problem, ansatz, engine=ours)(np.tile(theta, (200, 1)))
    theirs = vq.Cost(problem, ansatz, engine=adapter(**options))
    assert found.std() == pytest.approx(theirs.estimate(theta).error, rel=0.15)
    assert ours.workload(problem, ansatz) == adapter(**options).workload(problem, ansatz)


@pytest.mark.parametrize(
    ("method", "draws", "gate"),
    [("pauli", "exact", 0.02), ("pauli", "normal", 0.02), ("hadamard", "auto", 0.0)],
)
def test_cancelled_noise_gives_the_adapters_bound(method, draws, gate, monkeypatch):
    as_if_wide(monkeypatch)
    case, noise = twisted(3), vq.Noise(gate=gate, readout=(0.03, 0.08), depolarizing=0.1)
    options = {"shots": 100_000, "method": method, "noise": noise, "cancel_errors": True, "seed": 0}
    ours, theirs = vq.Emulator(**options, draws=draws), adapter(**options)
    found, wanted = ours.certificate(*case), theirs.certificate(*case)
    truth = 3 * vq.Cost(*case[:2], "local-unnormalized")(case[2])
    assert abs(found.square - truth) < 4 * found.square.error
    assert found._margins == pytest.approx(wanted._margins, rel=0.03)
    assert (found.overhead, found.shots) == pytest.approx((wanted.overhead, wanted.shots))
    assert (found.confidence, found.normal) == (0.95, draws == "normal")


@pytest.mark.parametrize(("method", "n"), [("pauli", 3), ("hadamard", 2)])
def test_a_gradient_has_the_spread_of_the_parameter_shift(method, n):
    case = ising(n, 1)
    options = {"shots": 10**6, "method": method, "noise": vq.Noise(readout=0.02), "seed": 0}
    ours = vq.Emulator(**options, draws="normal")
    wanted, stated = gradients(adapter(**options), case, 1)[1], gradients(ours, case, 5)[1]
    if method == "hadamard":  # its slopes share the mean of their variances
        wanted = np.sqrt(np.mean(wanted**2))
    np.testing.assert_allclose(stated, wanted, rtol=0.08)
    # Without a denominator, the shifted circuits make all of the error.
    found, stated = gradients(ours, case, 120 // n**2, kind := "local-unnormalized")
    exact = vq.Cost(*case[:2], kind, engine=adapter(**options | {"shots": None}))
    misses = (found - exact.value_and_grad(case[2])[1]) / stated
    assert np.sqrt(np.mean(misses**2)) == pytest.approx(1, abs=0.25)


def flips(n):
    """A system whose Ĉ_L is the share of bits that read 1."""
    return vq.Problem(vq.PauliSum(n, [(1.0, "I")]), vq.Circuit(n)), vq.product_ansatz(n)


@pytest.mark.parametrize(
    ("angle", "noise", "chance"),
    [
        (2e-4, None, 1e-8),
        (0.0, vq.Noise(gate=1.5e-8), 1e-8),
        (0.0, vq.Noise(readout=(1e-8, 0.1)), 1e-8),
    ],
)
def test_a_variance_that_is_made_of_rare_events(angle, noise, chance):
    engine = vq.Emulator(shots=10**14, noise=noise, seed=0)
    found = vq.Cost(*flips(50), engine=engine).estimate(np.full(50, angle))
    assert found.error == pytest.approx(np.sqrt(chance / 50 / 1e14), rel=0.15)
    assert abs(found - chance) < 4 * found.error


def test_each_slope_has_its_own_variance_at_fifty_qubits():
    problem = vq.Problem(vq.PauliSum(50, [(1.0, "I")]), vq.Circuit(50))
    gates = [vq.Gate("RY", q, parameter=q) for q in range(50)]
    theta = np.where(np.arange(50) < 1, 1.0, 0.0)
    _, stated = gradients(
        vq.Emulator(shots=10**9, seed=0), (problem, vq.Circuit(50, gates), theta), 8
    )
    # A bit's variance is sin²θ/4, and cos²θ/4 at either shift.
    each = (np.sin(theta) ** 2).sum() - np.sin(theta) ** 2 + np.cos(theta) ** 2
    np.testing.assert_allclose(stated, np.sqrt(each / 4 / 50**2 / 1e9 / 2), rtol=0.1)


@pytest.fixture(scope="module")
def chain():
    """Fifty qubits, with few enough strings for many repeats."""
    terms = [(1.0, "I"), (0.2, "X10 Y11"), (0.2, "Z24 Z25"), (0.1, "X25"), (0.2, "Y48 Z49")]
    problem = vq.Problem(
        vq.PauliSum(50, terms), vq.Circuit(50, [vq.Gate("H", q) for q in range(50)])
    )
    ansatz = vq.layered_ansatz(50, 1)
    return problem, ansatz, angles(ansatz)


def test_error_bars_cover_the_truth_at_fifty_qubits(chain):
    """Those of real shots do, and a normal draw takes the spread that those shots have."""
    (problem, ansatz, theta), noise = chain, vq.Noise(gate=0.003, readout=0.01)

    def cost(**options):
        return vq.Cost(problem, ansatz, engine=vq.Emulator(noise=noise, seed=0, **options))

    drawn, truth = cost(shots=500, draws="exact"), cost(shots=None)(theta)
    found = [drawn.estimate(theta) for _ in range(300)]
    misses = np.array([abs(one - truth) / one.error for one in found])
    assert (misses < 1).mean() == pytest.approx(0.683, abs=0.08)
    assert (misses < 1.96).mean() == pytest.approx(0.95, abs=0.04)
    normal = cost(shots=500, draws="normal").estimate(theta)
    assert normal.error == pytest.approx(np.std(np.array(found, float)), rel=0.15)


def test_four_layers_of_shots_have_the_exact_mean(chain):
    ansatz, noise = vq.layered_ansatz(50, 4), vq.Noise(gate=0.01)
    theta = 0.2 * angles(ansatz) + np.where(np.arange(442) < 50, np.pi / 2, 0)

    def estimate(shots, noise):
        engine = vq.Emulator(shots=shots, noise=noise, draws="exact", seed=0)
        return vq.Cost(chain[0], ansatz, engine=engine).estimate(theta)

    found = estimate(10_000, noise)
    assert abs(found - estimate(None, noise)) < 4 * found.error < abs(found - estimate(None, None))


def test_the_bound_and_the_shots_needed_at_fifty_qubits():
    problem, ansatz = flips(50)
    theta = np.full(50, 0.002)
    truth = vq.Cost(problem, ansatz).true_error(theta)
    few = vq.Emulator(shots=1000, seed=0).certificate(problem, ansatz, theta)
    assert few.epsilon_bound > 0.1 > truth and (few.confidence, few.normal) == (0.95, False)
    shots = round(2 * few.shots_needed(0.02))
    many = vq.Emulator(shots=shots, seed=0).certificate(problem, ansatz, theta)
    assert truth < many.epsilon_bound < 0.02 and many.normal
