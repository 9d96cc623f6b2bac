"""The folded sweep and the terms along the wires, against dense algebra and known values."""

import numpy as np
import pytest
from hypothesis import example, given, strategies as st
from numpy.testing import assert_allclose
from scipy.stats import ortho_group, unitary_group

import vqls_mps as vq
from vqls_mps.engines.folded import layout, sweep, wires
from vqls_mps.engines.folded.carrier import WireCarrier
from vqls_mps.engines.folded.cost import FoldedCost
from vqls_mps.engines.mps import engine as mps_engine, terms
from vqls_mps.engines.mps.sites import SiteSweep

from .. import dense

EXACT = {"rtol": 0, "atol": 1e-12}


def folded_cost(problem, ansatz, kind="local"):
    def only(*arguments):
        return next(s for s in mps_engine.sweeps_of(*arguments) if isinstance(s, FoldedCost))

    with pytest.MonkeyPatch.context() as patch:
        patch.setattr(mps_engine, "best_sweep", only)
        return vq.Cost(problem, ansatz, kind, engine="mps")


def chain_circuit(rng, n, real):
    """Gates of neighbours in any order and direction, with shared and scaled angles."""

    def gate(name, *qubits):
        if name == "UNITARY":
            group = ortho_group if real else unitary_group
            return vq.Gate(name, *qubits, matrix=group.rvs(2, random_state=rng))
        if name == "diagonal":
            return vq.Gate("UNITARY", *qubits, matrix=np.diag(np.exp(1j * rng.normal(size=4))))
        if name[0] != "R":
            return vq.Gate(name, *qubits)
        slot = int(rng.integers(2 * n)) if rng.random() < 0.8 else None
        return vq.Gate(name, *qubits, angle=rng.normal(), parameter=slot, scale=rng.normal())

    ones = ["RY", "RY", "H", "UNITARY"] + ([] if real else ["RX", "RZ", "T"])
    twos = ["CZ", "CNOT"] + ([] if real else ["RZZ", "RXY", "RYY", "diagonal"])
    gates = [vq.Gate("RY", q, parameter=q) for q in range(n)]
    for left in rng.permutation(np.repeat(np.arange(n - 1), rng.integers(0, 4, n - 1))):
        qubits = [int(q) for q in left + rng.permutation(2)]
        gates.append(gate(str(rng.choice(twos)), *qubits))
        gates += [gate(str(rng.choice(ones)), q) for q in qubits for _ in range(rng.integers(3))]
    return vq.Circuit(n, gates)


def random_case(seed, n, real):
    rng = np.random.default_rng(seed)
    problem, ansatz = dense.random_problem(rng, n, real), chain_circuit(rng, n, real)
    return problem, ansatz, rng.uniform(-np.pi, np.pi, ansatz.num_parameters)


def sines(ansatz):
    return np.pi * np.sin(np.arange(1, ansatz.num_parameters + 1))


def assert_dense(cost, theta, kind="local"):
    value, gradient = cost.value_and_grad(theta)
    assert cost(theta) == value
    assert_allclose(value, dense.cost(cost.problem, cost.ansatz, theta, kind), **EXACT)
    assert_allclose(gradient, dense.gradient(cost.problem, cost.ansatz, theta, kind), **EXACT)


@pytest.mark.parametrize("real", [True, False], ids=["real", "complex"])
@given(st.integers(0, 2**32), st.integers(1, 7), st.sampled_from(dense.KINDS))
@example(1340, 4, "global")  # whose MPO has full rank, so rounding must not add channels
def test_any_chain_of_gates(real, seed, n, kind):
    problem, ansatz, theta = random_case(seed, n, real)
    assert_dense(folded_cost(problem, ansatz, kind), theta, kind)


def test_a_lone_parameter_among_fixed_angles_has_its_slope():
    problem, ansatz = vq.ising(6, 10, field=0.3), vq.layered_ansatz(6, 2)
    fixed = ansatz.bound(sines(ansatz)).gates
    for k, gate in enumerate(fixed):
        if gate.name == "RY":
            free = vq.Gate("RY", *gate.qubits, parameter=0)
            lone = vq.Circuit(6, [*fixed[:k], free, *fixed[k + 1 :]])
            assert_dense(folded_cost(problem, lone), np.array([0.7]))


@pytest.mark.parametrize("direction", [1, -1])
def test_a_ladder_is_as_deep_as_its_rounds(direction):
    n, gates = 9, []
    for k in range(4):
        gates += [vq.Gate("RY", q, parameter=k * n + q) for q in range(n)]
        gates += [vq.Gate("CNOT", q, q + 1) for q in range(n - 1)[::direction]]
    ansatz = vq.Circuit(n, gates)
    assert wires.schedule(ansatz).depth == 4
    assert_dense(folded_cost(vq.ising(n, 10, field=0.3), ansatz), sines(ansatz))


@pytest.mark.parametrize("late", [1, 2, 3, 4])
@pytest.mark.parametrize("family", [vq.layered_ansatz, vq.complex_layered_ansatz])
def test_every_layout(monkeypatch, family, late):
    monkeypatch.setattr(
        layout, "best_split", lambda d, unit, *_: layout.Split(5 - late, late, unit)
    )
    ansatz = family(7, 6)
    assert_dense(folded_cost(vq.ising(7, 10), ansatz), sines(ansatz))


def test_the_energy():
    problem, ansatz = vq.laplacian(6), vq.layered_ansatz(6, 4)
    found = folded_cost(problem, ansatz, "energy").value_and_grad(sines(ansatz))
    wanted = vq.Cost(problem, ansatz, "energy", engine="statevector").value_and_grad(sines(ansatz))
    for one, other in zip(found, wanted, strict=True):
        assert_allclose(one, other, rtol=1e-10, atol=1e-12 * np.abs(other).max())


@pytest.mark.parametrize(
    ("layers", "method", "wanted"),
    [(2, SiteSweep, None), (4, FoldedCost, 0.496459727417097), (6, FoldedCost, 0.486300133464026)],
)
def test_the_sweep_with_less_work_gives_the_known_value(layers, method, wanted):
    cost = vq.Cost(vq.ising(50, 20), vq.layered_ansatz(50, layers))
    assert type(cost._engine._method) is method
    if wanted:
        assert_allclose(cost(sines(cost.ansatz)), wanted, rtol=0, atol=1e-14)


def test_a_gate_that_does_not_fold_takes_the_other_sweep():
    ansatz = vq.Circuit(8, [*vq.layered_ansatz(8, 5).gates, vq.Gate("CZ", 1, 3)])
    cost = vq.Cost(vq.ising(8, 10), ansatz, engine="mps")
    assert type(cost._engine._method) is SiteSweep


def test_checkpoints_and_threads_change_no_bit(monkeypatch):
    problem, ansatz = vq.ising(30, 20), vq.layered_ansatz(30, 5)
    monkeypatch.setenv("NUMBA_NUM_THREADS", "1")
    whole = folded_cost(problem, ansatz)
    wanted = whole.value_and_grad(sines(ansatz))
    monkeypatch.setattr(sweep, "TAPE_BYTES", 1)
    monkeypatch.setattr(sweep, "_PARALLEL_WORK", 0)
    monkeypatch.setattr(mps_engine, "available_threads", lambda: 2)
    lean = folded_cost(problem, ansatz)
    assert all(len(half.stretches) > 2 for half in lean._engine._method._sweep._halves)
    assert lean.memory < whole.memory
    for one, other in zip(lean.value_and_grad(sines(ansatz)), wanted, strict=True):
        assert np.array_equal(one, other)


def test_a_gradient_at_ten_layers_fits_in_four_gigabytes():
    problem, ansatz = vq.ising(50, 20), vq.layered_ansatz(50, 10)
    method = mps_engine.sweeps_of(mps_engine.networks.networks_of(problem), ansatz, "local")[0]
    assert isinstance(method, FoldedCost) and method.memory < 3e9


@pytest.mark.parametrize("real", [True, False], ids=["real", "complex"])
@pytest.mark.parametrize("seed", range(3))
def test_terms_along_the_wires(seed, real):
    problem, ansatz, theta = random_case(seed, 3 + seed, real)
    beta, _, delta = dense.terms(problem, ansatz, theta)
    every, carrier = np.arange(len(beta)), WireCarrier(ansatz, theta)
    assert_allclose(terms.sandwiches(problem, carrier, None, every, every)[0], beta, **EXACT)
    found = terms.sandwiches(problem, carrier, np.arange(problem.n), every, every)
    assert_allclose(found, delta, **EXACT)


def test_a_deep_entangled_state_takes_the_wires_for_its_terms():
    problem, ansatz = vq.ising(26, 10), vq.layered_ansatz(26, 7)
    cost, theta = vq.Cost(problem, ansatz), sines(ansatz)
    assert isinstance(cost._engine._carrier(theta), WireCarrier)
    assert not isinstance(cost._engine._carrier(0 * theta), WireCarrier)
    tensors = mps_engine.TensorCarrier(mps_engine.circuit_state(ansatz, theta))
    wanted = terms.sandwiches(problem, tensors, *np.array([[12], [11], [39]]))
    assert_allclose(cost.delta(theta, j=12, l=11, l_prime=39), wanted.item(), **EXACT)
