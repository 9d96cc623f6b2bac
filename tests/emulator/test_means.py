"""Without sampling, the emulator gives the adapter's numbers."""

import dataclasses

import numpy as np
import pytest

import vqls_mps as vq
from vqls_mps.measurement.emulator import means
from vqls_mps.measurement.emulator.densities import DensitySweep

from .. import dense
from .support import NOISE, adapter, angles, ising, twisted


def both(case, kind="local", **options):
    problem, ansatz, _ = case
    engines = vq.Emulator(shots=None, **options), adapter(shots=None, **options)
    return [vq.Cost(problem, ansatz, kind, engine=engine) for engine in engines]


def assert_same(ours, theirs, theta):
    found, wanted = (np.append(*cost.value_and_grad(theta)) for cost in (ours, theirs))
    np.testing.assert_allclose(found, wanted, atol=1e-10, rtol=0)


@pytest.mark.parametrize("seed", range(6))
def test_random_circuits(seed):
    case = dense.random_case(seed, 2 + seed % 2, seed % 3 == 0)
    ours, theirs = both(case, dense.KINDS[seed % 4], noise=NOISE, correct_readout=seed == 4)
    assert ours(case[2]) == pytest.approx(theirs(case[2]), abs=1e-10)


@pytest.mark.parametrize("kind", ["local", "global-unnormalized"])
@pytest.mark.parametrize("case", [ising(3, 1), twisted()], ids=["folded", "dense"])
def test_gradients(case, kind):
    assert_same(*both(case, kind, noise=NOISE), case[2])


def test_eight_qubits():
    case = ising(8, 4)
    ours, theirs = both(case, noise=NOISE)
    assert ours(case[2]) == pytest.approx(theirs(case[2]), abs=1e-10)


@pytest.mark.parametrize("name", ["3q-z", "5q-xz"])
def test_a_qubit_has_gates_only_for_the_letters_that_it_is_read_in(name):
    problem = vq.hardware_problem(name)
    ansatz = vq.product_ansatz(problem.n)
    assert_same(*both((problem, ansatz, None), noise=NOISE), angles(ansatz))


@pytest.mark.parametrize(
    ("layers", "gate", "wanted"),
    [
        (4, 1e-3, 0.49612219194240603),
        (4, 1e-2, 0.49355630213726315),
        (6, 1e-3, 0.48581502466613097),
    ],
)
def test_fifty_qubits(layers, gate, wanted):
    """The values are from a separate folded sweep in plain NumPy."""
    problem, ansatz, theta = ising(50, layers)
    cost = vq.Cost(problem, ansatz, engine=vq.Emulator(shots=None, noise=vq.Noise(gate=gate)))
    value, gradient = cost.value_and_grad(theta)
    assert value == pytest.approx(wanted, abs=1e-12)
    step = 1e-5 * np.cos(np.arange(len(theta)))
    assert gradient @ step == pytest.approx((cost(theta + step) - cost(theta - step)) / 2, rel=1e-6)


def test_the_two_sweeps_agree_past_the_limit_of_the_strings(monkeypatch):
    problem, ansatz, theta = ising(80, 1)
    engine = vq.Emulator(shots=None, noise=NOISE)
    folded = vq.Cost(problem, ansatz, engine=engine)
    monkeypatch.setattr(means, "folds", lambda circuit: False)
    other = vq.Cost(problem, ansatz, engine=engine)
    kinds = [isinstance(c._engine.meter._means[0].sweep, DensitySweep) for c in (folded, other)]
    assert kinds == [False, True]
    assert_same(folded, other, theta)


@pytest.mark.parametrize("kind", ["local", "global"])
def test_a_wide_staircase(kind):
    problem, ansatz = vq.ising(30, 20), vq.staircase_ansatz(30, 4)
    ours = vq.Cost(problem, ansatz, kind, engine=vq.Emulator(shots=None))
    assert_same(ours, vq.Cost(problem, ansatz, kind), 0.1 * angles(ansatz) + 0.1)


@pytest.mark.parametrize("draws", ["auto", "normal"])
@pytest.mark.parametrize(
    ("kind", "readout", "corrected"),
    [("local", (0.03, 0.08), False), ("local", (0.03, 0.08), True), ("global", 0.0, False)],
)
def test_hadamard_tests(kind, readout, corrected, draws):
    problem = vq.Problem(
        vq.UnitarySum(2, [(1.0, "I"), (0.3 - 0.1j, "X0 Y1"), (0.2j, "H1")]),
        vq.Circuit(2, [vq.Gate("RY", 0, angle=0.9), vq.Gate("CNOT", 0, 1)]),
    )
    ansatz = vq.complex_layered_ansatz(2, 0)
    noise = vq.Noise(readout=readout, depolarizing=0.1)
    options = {"shots": None, "method": "hadamard", "noise": noise, "correct_readout": corrected}
    engines = vq.Emulator(**options, draws=draws), adapter(**options)
    assert_same(*(vq.Cost(problem, ansatz, kind, engine=e) for e in engines), angles(ansatz))


@pytest.mark.parametrize(
    ("method", "gate"), [("pauli", 0.02), ("hadamard", 0.0), ("hadamard", 0.02), ("overlap", 0.0)]
)
def test_terms(method, gate):
    case = twisted(3)
    ours, theirs = both(case, "global", method=method, noise=dataclasses.replace(NOISE, gate=gate))
    for name, more in (("beta", {}), ("gamma", {}), ("delta", {"j": 1})):
        found, wanted = (
            getattr(c, name)(case[2], l=[1, 2], l_prime=3, **more) for c in (ours, theirs)
        )
        np.testing.assert_allclose(found, wanted, atol=1e-10, rtol=0)
