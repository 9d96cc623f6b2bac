"""Past the reach of dense algebra: known values, quimb, and identities between the terms."""

import numpy as np
import pytest
import quimb.tensor as qtn
from numpy.testing import assert_allclose

import vqls_mps as vq

from .. import dense

N, ZETA, ETA = 50, 105.5212076083, 55.3986339944
PROBLEM, ANSATZ = vq.ising(N, 20), vq.layered_ansatz(N, 4)
THETA = np.pi * np.sin(np.arange(1, 443))
C_L, NORM = 0.496459727417097, 0.269795388756696


def quimb_state(theta):
    circuit = qtn.CircuitMPS(N, cutoff=0.0, max_bond=16)
    for gate in ANSATZ.gates:
        angle = [] if gate.parameter is None else [theta[gate.parameter]]
        circuit.apply_gate(gate.name, *angle, *gate.qubits)
    return circuit.psi


def with_gates(state, circuit):
    state = state.copy()
    for gate in circuit.gates:
        state.gate_(dense.MATRICES[gate.name], gate.qubits[0], contract=True)
    return state


def inner(bra, ket):
    return complex(qtn.expec_TN_1D(bra.H, ket))


def quimb_costs(theta):
    """The four costs, from ψ = A·x by quimb's own operator builder and contractions."""
    c, chain = PROBLEM.operator.coefficients, qtn.SpinHam1D(S=0.5)
    chain += c[0], dense.MATRICES["X"]
    chain += c[N], dense.MATRICES["Z"], dense.MATRICES["Z"]
    chain += c[-1] / N, dense.MATRICES["I"]
    psi = with_gates(chain.build_mpo(N).apply(quimb_state(theta)), PROBLEM.preparation)
    ones = qtn.SpinHam1D(S=0.5)
    ones += 1 / N, np.diag([0.0, 1.0])
    norm, local = inner(psi, psi).real, inner(psi, ones.build_mpo(N).apply(psi)).real
    rest = norm - abs(inner(qtn.MPS_computational_state("0" * N), psi)) ** 2
    return dict(zip(dense.KINDS, [local / norm, rest / norm, local, rest], strict=True))


def test_the_ansatz_and_the_system_are_the_papers():
    assert (ANSATZ.num_parameters, len(ANSATZ.gates)) == (442, 638)
    wanted = np.array([1] * N + [0.1] * (N - 1) + [ETA]) / ZETA
    assert_allclose(PROBLEM.operator.coefficients, wanted, rtol=1e-11)
    assert PROBLEM.operator.words[N - 1 : N + 1] == ["X49", "Z0 Z1"]


@pytest.mark.parametrize(("n", "coupling"), [(2, 0.1), (5, 0), (6, 1), (7, -2.5)])
def test_the_ising_spectrum_runs_from_one_over_kappa_to_one(n, coupling):
    problem = vq.ising(n, 37, coupling)
    values = np.linalg.eigvalsh(dense.matrix(problem))
    assert_allclose(values[[0, -1]], [1 / 37, 1], rtol=0, atol=1e-14)
    assert problem.sigma <= values[0]


def test_check_values():
    cost = vq.Cost(PROBLEM, ANSATZ, engine="mps")
    value, gradient = cost.value_and_grad(THETA)
    assert_allclose([value, cost.norm(THETA)], [C_L, NORM], rtol=0, atol=1e-12)
    wanted = [-0.00367303, -0.00166820, -0.00384853]
    assert_allclose(gradient[[0, 220, 441]], wanted, rtol=0, atol=6e-9)
    assert vq.Cost(PROBLEM, ANSATZ, engine="autoray")(THETA) == pytest.approx(C_L, abs=1e-12)


def test_costs_and_a_derivative_match_quimb_where_the_global_cost_is_not_flat():
    theta = vq.solve(PROBLEM, ANSATZ, max_evaluations=1).parameters
    shift = np.pi / 2 * np.eye(1, 442, 220)[0]
    here, ahead, behind = (quimb_costs(theta + step) for step in (0, shift, -shift))
    assert 0.01 < here["global"] < 0.9
    for kind in dense.KINDS:
        value, gradient = vq.Cost(PROBLEM, ANSATZ, kind).value_and_grad(theta)
        assert value == pytest.approx(here[kind], abs=1e-12)
        if kind.endswith("unnormalized"):
            assert gradient[220] == pytest.approx((ahead[kind] - behind[kind]) / 2, abs=1e-12)


def test_the_terms_add_up_to_the_cost_and_match_quimb():
    cost, c = vq.Cost(PROBLEM, ANSATZ), PROBLEM.operator.coefficients
    beta, gamma, delta = cost.beta(THETA), cost.gamma(THETA), cost.delta(THETA)
    assert delta.shape == (50, 100, 100)
    assert 1 - (c @ delta.mean(0) @ c) / (c @ beta @ c) == pytest.approx(C_L, abs=1e-12)
    x, zero = quimb_state(THETA), qtn.MPS_computational_state("0" * N)
    for j, k, m in [(25, 3, 70), (20, 70, 21), (0, 99, 50), (49, 98, 98)]:
        ket, bra = (
            with_gates(with_gates(x, PROBLEM.operator.circuits[index]), PROBLEM.preparation)
            for index in (k, m)
        )
        projected = ket.gate(np.diag([1.0, 0.0]), j, contract=True)
        assert delta[j, k, m] == pytest.approx(inner(bra, projected), abs=1e-12)
        assert beta[k, m] == pytest.approx(inner(bra, ket), abs=1e-12)
        assert gamma[k, m] == pytest.approx(inner(zero, ket) * inner(bra, zero), rel=1e-9, abs=0)


def test_overlaps_do_not_underflow_on_a_long_chain():
    n, angle = 1500, 2.5
    problem = vq.Problem(vq.PauliSum(n, [(1.0, "I")]), vq.Circuit(n), sigma=1)
    cost = vq.Cost(problem, vq.product_ansatz(n), "global")
    theta = np.full(n, angle)
    assert cost.log_fidelity(theta) == pytest.approx(2 * n * np.log(np.cos(angle / 2)))
    value, gradient = cost.value_and_grad(theta)
    assert value == 1 and np.isfinite(gradient).all()


def test_a_thousand_qubits_are_certified():
    solution = vq.solve(vq.ising(1000, 20), epsilon=0.01)
    assert solution.certified
    assert solution.true_error() < solution.epsilon_bound <= 0.01
