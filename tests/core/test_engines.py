"""One suite for every exact engine, against dense algebra."""

from concurrent.futures import ThreadPoolExecutor

import numpy as np
import pytest
from hypothesis import given, strategies as st
from numpy.testing import assert_allclose

import vqls_mps as vq

from .. import dense

KERNELS = ["mps", "statevector"]
EXACT = {"rtol": 0, "atol": 1e-12}


@pytest.mark.parametrize("engine", [*KERNELS, "autoray"])
@pytest.mark.parametrize("real", [True, False], ids=["real", "complex"])
@pytest.mark.parametrize("n", [1, 2, 3, 5, 7, 10])
def test_costs_and_gradients(engine, real, n):
    problem, ansatz, theta = dense.random_case(n, n, real)
    for kind in dense.KINDS:
        cost = vq.Cost(problem, ansatz, kind, engine=engine)
        wanted = dense.cost(problem, ansatz, theta, kind)
        assert_allclose(cost(theta), wanted, **EXACT)
        if engine in KERNELS:
            value, gradient = cost.value_and_grad(theta)
            assert_allclose(value, wanted, **EXACT)
            assert_allclose(gradient, dense.gradient(problem, ansatz, theta, kind), **EXACT)


@pytest.mark.parametrize("engine", KERNELS)
@given(st.integers(0, 2**32), st.integers(1, 6), st.booleans(), st.sampled_from(dense.KINDS))
def test_any_random_case(engine, seed, n, real, kind):
    problem, ansatz, theta = dense.random_case(seed, n, real)
    value, gradient = vq.Cost(problem, ansatz, kind, engine=engine).value_and_grad(theta)
    assert_allclose(value, dense.cost(problem, ansatz, theta, kind), **EXACT)
    assert_allclose(gradient, dense.gradient(problem, ansatz, theta, kind), **EXACT)


@pytest.mark.parametrize("engine", KERNELS)
@pytest.mark.parametrize("real", [True, False], ids=["real", "complex"])
@pytest.mark.parametrize("n", [1, 2, 5, 10])
def test_terms(engine, real, n):
    problem, ansatz, theta = dense.random_case(20 + n, n, real)
    cost = vq.Cost(problem, ansatz, engine=engine)
    beta, gamma, delta = dense.terms(problem, ansatz, theta)
    assert_allclose(cost.beta(theta), beta, **EXACT)
    assert_allclose(cost.gamma(theta), gamma, **EXACT)
    assert_allclose(cost.delta(theta), delta, **EXACT)
    assert_allclose(cost.beta(theta, l=5, l_prime=1), beta[5, 1], **EXACT)
    assert_allclose(cost.gamma(theta, l_prime=[3, 0]), gamma[:, [3, 0]], **EXACT)
    assert_allclose(cost.delta(theta, j=n - 1), delta[-1], **EXACT)
    assert_allclose(cost.delta(theta, j=0, l=2, l_prime=5), delta[0, 2, 5], **EXACT)


FAMILIES = {
    "layered": lambda: vq.layered_ansatz(7, 5),
    "complex": lambda: vq.complex_layered_ansatz(6, 3),
    "tied": lambda: vq.tied_ansatz(7, 2),
    "product": lambda: vq.product_ansatz(4),
    "three-qubit": vq.three_qubit_ansatz,
}


@pytest.mark.parametrize("engine", KERNELS)
@pytest.mark.parametrize("family", FAMILIES)
def test_ansatz_families(engine, family):
    ansatz = FAMILIES[family]()
    problem, theta = vq.ising(ansatz.n, 20, 0.7), np.sin(np.arange(ansatz.num_parameters) + 1)
    value, gradient = vq.Cost(problem, ansatz, engine=engine).value_and_grad(theta)
    assert_allclose(value, dense.cost(problem, ansatz, theta), **EXACT)
    assert_allclose(gradient, dense.gradient(problem, ansatz, theta), **EXACT)


@pytest.mark.parametrize("engine", [*KERNELS, "autoray"])
@pytest.mark.parametrize("kind", dense.KINDS)
def test_parameter_shift_with_shared_and_scaled_angles(engine, kind):
    problem, ansatz, theta = dense.random_case(3, 3, False)
    cost = vq.Cost(problem, ansatz, kind, engine=engine, gradient="parameter-shift")
    wanted = dense.gradient(problem, ansatz, theta, kind)
    assert_allclose(cost.value_and_grad(theta)[1], wanted, **EXACT)


@pytest.mark.parametrize("engine", KERNELS)
def test_batches_and_threads_give_the_numbers_of_a_loop(engine):
    cost = vq.Cost(vq.ising(9, 20), vq.layered_ansatz(9, 3), engine=engine)
    thetas = np.random.default_rng(0).normal(size=(75, cost.ansatz.num_parameters))
    values, gradients = zip(*map(cost.value_and_grad, thetas), strict=True)
    assert_allclose(cost(thetas), values, rtol=0, atol=1e-15)
    assert np.array_equal(cost.value_and_grad(thetas)[1], gradients)
    with ThreadPoolExecutor(4) as pool:
        assert np.array_equal([g for _, g in pool.map(cost.value_and_grad, thetas)], gradients)
    assert cost(thetas[:0]).shape == (0,)


@pytest.mark.parametrize("engine", KERNELS)
def test_log_fidelity(engine):
    problem, ansatz, theta = dense.random_case(1, 5, False)
    wanted = np.log(1 - dense.cost(problem, ansatz, theta, "global"))
    assert vq.Cost(problem, ansatz, engine=engine).log_fidelity(theta) == pytest.approx(wanted)


@pytest.mark.parametrize(
    ("n", "layers", "engine"), [(4, 4, "statevector"), (12, 9, "statevector"), (20, 4, "mps")]
)
def test_auto_picks_the_engine_with_less_work(n, layers, engine):
    assert vq.Cost(vq.ising(n, 20), vq.layered_ansatz(n, layers)).engine == engine


@pytest.mark.parametrize("real", [True, False], ids=["real", "complex"])
def test_jax_compiles_and_differentiates_the_cost(real):
    jax = pytest.importorskip("jax")
    problem, ansatz, theta = dense.random_case(4, 3, real)
    cost = vq.Cost(problem, ansatz, engine="autoray")
    with jax.enable_x64():
        value, gradient = jax.jit(jax.value_and_grad(cost))(jax.numpy.asarray(theta))
    assert_allclose(value, dense.cost(problem, ansatz, theta), **EXACT)
    assert_allclose(gradient, dense.gradient(problem, ansatz, theta), **EXACT)
    with pytest.raises(vq.InputError, match="jax_enable_x64"):
        cost(jax.numpy.asarray(theta, "float32"))


@pytest.mark.parametrize("real", [True, False], ids=["real", "complex"])
def test_torch_differentiates_the_cost(real):
    torch = pytest.importorskip("torch")
    problem, ansatz, theta = dense.random_case(5, 4, real)
    angles = torch.tensor(theta, requires_grad=True)
    value = vq.Cost(problem, ansatz, "global", engine="autoray")(angles)
    value.backward()
    assert_allclose(value.item(), dense.cost(problem, ansatz, theta, "global"), **EXACT)
    assert_allclose(angles.grad.numpy(), dense.gradient(problem, ansatz, theta, "global"), **EXACT)


@pytest.mark.parametrize("driver", ["global", "local"])
@pytest.mark.parametrize("mixer", ["sum", "product"])
@pytest.mark.parametrize("scaled", [False, True])
def test_qaoa_is_the_product_of_exponentials(driver, mixer, scaled):
    problem, theta = vq.ising(3, 5, 0.4), np.array([0.3, -0.8, 1.1, 0.5])
    a, plus = dense.matrix(problem), np.full(8, 8**-0.5)
    flips = [dense.word(letters) for letters in ("XII", "IXI", "IIX")]
    kept = np.outer(plus, plus) if driver == "global" else sum(np.eye(8) + x for x in flips) / 6
    h_driver = a.T @ (np.eye(8) - kept) @ a * (problem.kappa if scaled else 1)
    h_mixer, wanted = sum(flips) if mixer == "sum" else dense.word("XXX"), plus
    for angle, hamiltonian in zip(theta, [h_driver, h_mixer] * 2, strict=True):
        wanted = dense.expm(-1j * angle * hamiltonian) @ wanted
    ansatz = vq.qaoa_ansatz(problem, 2, driver=driver, mixer=mixer, scale_driver=scaled)
    assert_allclose(ansatz.vector(theta), wanted, **EXACT)
    value, gradient = vq.Cost(problem, ansatz).value_and_grad(theta)
    assert_allclose(value, dense.cost(problem, ansatz, theta), **EXACT)
    assert_allclose(gradient, dense.gradient(problem, ansatz, theta), **EXACT)
