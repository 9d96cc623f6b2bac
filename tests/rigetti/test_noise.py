"""Noise, what it leaves alone, and what undoes it."""

import numpy as np
import pytest
from scipy.optimize import minimize

import vqls_mps as vq
from tests import dense
from vqls_mps.measurement import plans
from vqls_mps.rigetti import Noise, PyQuil

from .cases import solvable, two_qubits

METHODS = ("pauli", "hadamard", "overlap")


def test_each_kind_of_noise_against_its_formula():
    ansatz = vq.Circuit(2, [vq.Gate("RY", 0, parameter=0), vq.Gate("CNOT", 0, 1)])

    def z1(**rates):
        return PyQuil(shots=None, noise=Noise(**rates)).expectation(ansatz, [0.8], "Z1")

    z = np.cos(0.8)
    assert z1(depolarizing=0.2) == pytest.approx(0.8 * z)
    assert z1(gate=0.03) == pytest.approx(0.96**2 * z)
    assert z1(readout=(0.02, 0.1)) == pytest.approx(0.88 * z + 0.08)


def test_gate_noise_against_pyquil_s_density_simulator():
    from pyquil import Program
    from pyquil.simulation import ReferenceDensitySimulator

    from vqls_mps.rigetti import to_quil
    from vqls_mps.rigetti.library import using_pyquil

    gates = [vq.Gate("RX", 1, angle=0.7), vq.Gate("H", 0), vq.Gate("CNOT", 1, 0)]
    circuit = vq.Circuit(2, [*gates, vq.Gate("T", 0), vq.Gate("RY", 0, angle=1.1)])
    with using_pyquil():
        simulator = ReferenceDensitySimulator(2)
        for gate in Program(to_quil(circuit)):
            simulator.do_gate(gate).do_post_gate_noise(
                "depolarizing", 0.06, gate.get_qubit_indices()
            )
    wanted = simulator.density.diagonal().real @ [1, -1, -1, 1]
    found = PyQuil(shots=None, noise=Noise(gate=0.06)).expectation(circuit, [], "Z0 Z1")
    assert abs(wanted) > 0.1
    assert found == pytest.approx(wanted, abs=1e-12)


@pytest.mark.parametrize("method", METHODS)
@pytest.mark.parametrize("kind", ["local-unnormalized", "global-unnormalized"])
def test_readout_correction_and_cancellation_are_exact(method, kind):
    problem, ansatz, theta = two_qubits()
    truth = dense.cost(problem, ansatz, theta, kind)

    def cost(**options):
        return vq.Cost(problem, ansatz, kind, engine=PyQuil(method=method, shots=None, **options))(
            theta
        )

    assert abs(cost(noise=Noise(readout=(0.03, 0.1))) - truth) > 1e-3
    assert cost(noise=Noise(readout=(0.03, 0.1)), correct_readout=True) == pytest.approx(
        truth, abs=1e-10
    )
    noise = Noise(depolarizing=0.1, gate=0.01, readout=(0.03, 0.1))
    engine = PyQuil(method=method, shots=None, noise=noise, cancel_errors=True)
    square = engine.certificate(problem, ansatz, theta, kind).square
    assert square == pytest.approx(truth * (2 if "local" in kind else 1), abs=1e-10)


def test_observables_without_a_table_agree_and_keep_within_their_limits(monkeypatch):
    rng = np.random.default_rng(0)
    codes, z = np.arange(2**7, dtype=np.uint64), [1, -1] * rng.uniform(0.9, 1.3, (7, 2))
    parities = plans.Parities(np.array([5, 96, 127], np.uint64), rng.normal(size=(3, 2)))
    tabled = parities.values(codes, z)
    monkeypatch.setattr(plans, "_TABLE_ENTRIES", 0)
    np.testing.assert_allclose(parities.values(codes, z), tabled, atol=1e-12)
    for observable in (parities, *(plans.Interference(np.ones(1), swap=s) for s in (True, False))):
        (low, high), values = observable.limits(z), observable.values(codes, z)
        assert (low - 1e-12 <= values).all()
        assert (values <= high + 1e-12).all()


def test_cancellation_reports_its_overhead_and_restores_the_confidence():
    problem, ansatz, theta = solvable()
    options = {"noise": Noise(gate=0.03), "shots": 10**8, "seed": 0}
    biased = PyQuil(**options).certificate(problem, ansatz, theta)
    undone = PyQuil(**options, cancel_errors=True).certificate(problem, ansatz, theta)
    assert (biased.confidence, biased.overhead, undone.confidence) == (0, 1, 0.95)
    assert undone.epsilon_bound < 0.1 < 0.5 < biased.epsilon_bound
    # Four gates, two of the ansatz and two of the basis, each with γ = 1 + 6(1/f − 1)/(3 + f).
    assert undone.overhead == pytest.approx((1 + 6 * (1 / 0.96 - 1) / 3.96) ** 8)
    solution = vq.solve(
        problem, ansatz, engine=PyQuil(**options, cancel_errors=True), max_iterations=2
    )
    assert f"sampling overhead of {undone.overhead:.3g}" in solution.message


def test_cancellation_past_all_reason_is_refused():
    engine = PyQuil(noise=Noise(gate=0.3), cancel_errors=True)
    with pytest.raises(vq.TooLargeError, match="times the shots"):
        engine.certificate(vq.ising(2, 5), vq.layered_ansatz(2, 6), np.zeros(14))


def displacement(method, kind, noise):
    """How far the noise moves the cost's minimum from the solution."""
    problem, ansatz, best = solvable()
    cost = vq.Cost(problem, ansatz, kind, engine=PyQuil(method=method, shots=None, noise=noise))
    return abs(minimize(cost, best + 0.2, method="BFGS").x - best).max()


@pytest.mark.parametrize(
    ("method", "kind", "noise"),
    [
        ("overlap", "global", Noise(depolarizing=0.4)),
        ("hadamard", "local", Noise(depolarizing=0.4)),
        ("hadamard", "local", Noise(depolarizing=0.2, readout=0.1)),
        ("pauli", "local-unnormalized", Noise(depolarizing=0.4)),
    ],
)
def test_optimal_parameter_resilience(method, kind, noise):
    assert displacement(method, kind, noise) < 1e-3


def test_outside_the_paper_s_proof_the_minimum_moves():
    assert displacement("pauli", "local", Noise(depolarizing=0.4)) > 0.05
    assert displacement("hadamard", "local", Noise(gate=0.05)) > 0.01


@pytest.mark.parametrize(
    "rates",
    [{"gate": -0.1}, {"gate": 0.75}, {"readout": 0.5}, {"readout": (0.1,)}, {"depolarizing": "a"}],
)
def test_bad_rates(rates):
    with pytest.raises(vq.InputError, match="noise must be"):
        Noise(**rates)
