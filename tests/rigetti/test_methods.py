"""Without sampling, every way to measure gives what dense algebra and the exact engines give."""

import numpy as np
import pytest

import vqls_mps as vq
from tests import dense
from vqls_mps.rigetti import PyQuil

METHODS = ("pauli", "hadamard", "overlap")


def exact(method):
    return PyQuil(method=method, shots=None)


@pytest.mark.parametrize("method", METHODS)
@pytest.mark.parametrize(("seed", "n", "real"), [(0, 3, True), (1, 3, False), (2, 1, False)])
def test_costs(method, seed, n, real):
    problem, ansatz, theta = dense.random_case(seed, n, real)
    for kind in dense.KINDS:
        found = vq.Cost(problem, ansatz, kind, engine=exact(method)).estimate(theta)
        assert found == pytest.approx(dense.cost(problem, ansatz, theta, kind), abs=1e-10)
        assert found == pytest.approx(vq.Cost(problem, ansatz, kind)(theta), abs=1e-10)
        assert found.error == 0


@pytest.mark.parametrize("method", METHODS)
@pytest.mark.parametrize("real", [True, False])
def test_terms(method, real):
    problem, ansatz, theta = dense.random_case(3, 3, real)
    cost = vq.Cost(problem, ansatz, engine=exact(method))
    beta, gamma, delta = dense.terms(problem, ansatz, theta)
    assert real or min(abs(term.imag).max() for term in (beta, gamma, delta)) > 0.01
    np.testing.assert_allclose(cost.beta(theta), beta, atol=1e-10, rtol=0)
    np.testing.assert_allclose(cost.gamma(theta), gamma, atol=1e-10, rtol=0)
    np.testing.assert_allclose(cost.delta(theta), delta, atol=1e-10, rtol=0)


@pytest.mark.parametrize("seed", range(10, 22))
def test_pauli_costs_of_random_problems(seed):
    problem, ansatz, theta = dense.random_case(seed, 2 + seed % 4, seed % 3 == 0)
    kind = dense.KINDS[seed // 2 % 4]
    found = vq.Cost(problem, ansatz, kind, engine=exact("pauli"))([theta, -theta])
    wanted = [dense.cost(problem, ansatz, angles, kind) for angles in (theta, -theta)]
    np.testing.assert_allclose(found, wanted, atol=1e-10, rtol=0)


@pytest.mark.parametrize("kind", ["local", "global-unnormalized"])
@pytest.mark.parametrize("gradient", ["adjoint", "parameter-shift"])
def test_gradients(kind, gradient):
    problem, ansatz, theta = dense.random_case(4, 2, False)
    cost = vq.Cost(problem, ansatz, kind, engine=exact("pauli"), gradient=gradient)
    wanted = dense.gradient(problem, ansatz, theta, kind)
    np.testing.assert_allclose(cost.value_and_grad(theta)[1], wanted, atol=1e-10, rtol=0)


def test_the_qaoa_ansatz_with_its_dense_driver():
    problem = dense.random_case(5, 2, False)[0]
    ansatz, theta = vq.qaoa_ansatz(problem, 2), np.array([0.3, -0.8, 1.1, 0.4])
    value, slopes = vq.Cost(problem, ansatz, engine=exact("pauli")).value_and_grad(theta)
    assert value == pytest.approx(dense.cost(problem, ansatz, theta), abs=1e-10)
    np.testing.assert_allclose(slopes, dense.gradient(problem, ansatz, theta), atol=1e-10, rtol=0)


def test_the_global_cost_of_the_ten_qubit_experiment():
    terms = [(1.0, f"X{j}") for j in range(10)] + [(0.1, f"Z{j} Z{j + 1}") for j in range(9)]
    problem = vq.Problem(vq.PauliSum(10, [*terms, (1.0, "I")]), vq.Circuit(10))
    ansatz, theta = vq.product_ansatz(10), np.sin(np.arange(10.0))
    found = vq.Cost(problem, ansatz, "global", engine=exact("pauli"))(theta)
    assert found == pytest.approx(dense.cost(problem, ansatz, theta, "global"), abs=1e-10)
    # All Z; one X; and two X or two Y.
    assert PyQuil().workload(problem, ansatz, "global")[:2] == (1, 1 + 10 + 2 * 45)


def test_a_state_with_too_many_outcomes_for_a_table():
    problem, ansatz = vq.ising(14, 20), vq.product_ansatz(14)
    theta = np.cos(np.arange(14.0))
    found = vq.Cost(problem, ansatz, engine=PyQuil(seed=0, shots=3000)).estimate(theta)
    assert abs(found - vq.Cost(problem, ansatz)(theta)) < 4 * found.error < 0.1


@pytest.mark.parametrize("n", [16, 30])
def test_an_expansion_that_would_explode_points_to_the_local_cost(n):
    with pytest.raises(vq.TooLargeError, match="Use the local cost"):
        exact("pauli").workload(vq.ising(n, 20), vq.product_ansatz(n), "global")


def test_other_limits():
    with pytest.raises(vq.TooLargeError, match="20,000 circuits"):
        exact("overlap").workload(vq.ising(30, 20), vq.product_ansatz(30))
    wide = vq.Problem(vq.PauliSum(30, [(1.0, "I"), (0.2, "X0")]))
    with pytest.raises(vq.TooLargeError, match="limited to 24 qubits"):
        vq.Cost(wide, vq.product_ansatz(30), engine="pyquil")


def test_local_observables_through_their_light_cones():
    ansatz = vq.layered_ansatz(12, 1)
    theta = np.random.default_rng(0).uniform(0, 6, ansatz.num_parameters)
    x = dense.state(ansatz, theta)
    for word, qubits in (("X", [0]), ("ZX", [5, 6]), ("YY", [7, 8]), ("Z", [11])):
        text = " ".join(f"{letter}{q}" for letter, q in zip(word, qubits, strict=True))
        wanted = np.vdot(x, dense.act(dense.word(word), qubits, x, 12)).real
        assert exact("pauli").expectation(ansatz, theta, text) == pytest.approx(wanted, abs=1e-10)
    assert PyQuil().expectation(ansatz, theta, "I") == 1
