"""The Gauss-Newton matrix and the metric, against the Jacobians of dense vectors."""

import numpy as np
import pytest
from numpy.testing import assert_allclose

import vqls_mps as vq
from vqls_mps.costs.engines import make_engine

from .. import dense
from .test_staircase import hand_built, kinds_of_number, mirrored

CIRCUITS = {
    "staircase": lambda rng, n, real: vq.staircase_ansatz(n, 4, rounds=2, real=real),
    "mirrored": lambda *case: mirrored(hand_built(*case)),
    "tied": lambda rng, n, real: vq.tied_ansatz(n, 2),
    "any gates": lambda rng, n, real: dense.random_circuit(rng, n, 4, real, parameters=7),
}
circuits = pytest.mark.parametrize("build", CIRCUITS.values(), ids=CIRCUITS)
ENGINES = ("mps", "statevector")
CLOSE = {"rtol": 0, "atol": 1e-8}
STEP = 1e-5


class Case:
    """A state on five qubits, and the states a small step to either side along each angle."""

    def __init__(self, build, real):
        rng = np.random.default_rng(1)
        self.problem, self.ansatz = dense.random_problem(rng, 5, real), build(rng, 5, real)
        self.theta = rng.uniform(-np.pi, np.pi, self.ansatz.num_parameters)
        self.x = dense.state(self.ansatz, self.theta)
        steps = STEP * np.eye(len(self.theta))
        self.sides = [
            [dense.state(self.ansatz, self.theta + s) for s in d] for d in (steps, -steps)
        ]

    def gram(self, residual, free=()):
        """JᵀJ of the residual, once the changes in `free` have done what they can."""
        ahead, behind = (np.array([residual(x) for x in side], complex) for side in self.sides)
        jacobian = ((ahead - behind) / (2 * STEP)).view(float)
        if len(free):
            basis = np.linalg.qr(np.array(free, complex).view(float).T)[0]
            jacobian -= jacobian @ basis @ basis.T
        return jacobian @ jacobian.T

    def best_multiple(self, matrix, target):
        """The same for c·matrix·x − target, with c free and at its best."""
        image = matrix @ self.x
        c = np.vdot(image, target) / np.vdot(image, image)
        return self.gram(lambda x: c * matrix @ x, [image, 1j * image])

    def check(self, problem, kind, method, expected):
        assert abs(expected).max() > 1e-4
        for name in ENGINES:
            engine = make_engine(name, problem, self.ansatz, kind)
            assert_allclose(getattr(engine, method)(self.theta), expected, **CLOSE)


@circuits
@kinds_of_number
def test_the_matrices_are_those_of_the_residuals(build, real):
    case = Case(build, real)
    problem = case.problem
    a = dense.undo(problem.preparation, dense.matrix(problem))
    ones = np.bitwise_count(np.arange(32))
    local, outside = np.sqrt(ones / 5)[:, None] * a, (ones > 0)[:, None] * a
    expected = {
        "local": case.gram(lambda x: local @ x / np.linalg.norm(a @ x)),
        "local-unnormalized": case.gram(local.__matmul__),
        "global": case.best_multiple(a, np.eye(32)[0]),
        "global-unnormalized": case.gram(outside.__matmul__),
    }
    for kind, matrix in expected.items():
        case.check(problem, kind, "gauss_newton", matrix)
    case.check(problem, "local", "metric", case.gram(lambda x: x, [case.x, 1j * case.x]))


@kinds_of_number
def test_the_matrix_of_the_energy(real):
    case, problem = Case(CIRCUITS["staircase"], real), vq.ising(5, 10, coupling=0.7)
    root = np.linalg.cholesky(dense.matrix(problem)).conj().T
    target = np.linalg.solve(root.conj().T, dense.state(problem.preparation))
    case.check(problem, "energy", "gauss_newton", case.best_multiple(root, target))


def test_the_matrix_at_sixty_qubits_is_the_hessian_at_a_solution():
    ansatz, rng = vq.staircase_ansatz(60, 2, rounds=2), np.random.default_rng(0)
    problem = vq.ising(60, 20, coupling=0.0)
    theta = vq.solve(problem, ansatz, epsilon=1e-4, seed=0).parameters
    direction, cost = rng.normal(size=len(theta)), vq.Cost(problem, ansatz, engine="mps")
    ahead, behind = (cost.value_and_grad(theta + s * direction)[1] for s in (STEP, -STEP))
    product = cost._engine.gauss_newton(theta) @ direction
    assert abs(product).max() > 1e-3
    assert_allclose(product, (ahead - behind) / (4 * STEP), rtol=0, atol=1e-6)


@pytest.mark.parametrize("optimizer", ["levenberg-marquardt", "natural-gradient"])
def test_what_cannot_give_a_matrix_says_so(optimizer, monkeypatch):
    problem = vq.ising(20, 20)
    with pytest.raises(vq.InputError, match="needs engine='statevector' or 'mps'"):
        vq.Settings(problem="ising", n=4, kappa=5, optimizer=optimizer, engine="pyquil")
    for options in ({"gradient": "parameter-shift"}, {"max_bond": 2}):
        with pytest.raises(vq.InputError, match="no Gauss-Newton matrix or metric"):
            vq.solve(problem, layers=2, optimizer=optimizer, **options)
    monkeypatch.setenv("VQLS_MAX_MEMORY_GB", "0.02")
    with pytest.raises(vq.TooLargeError, match=r"A matrix of 874 angles.*lbfgs"):
        vq.solve(vq.ising(40, 20), "staircase", optimizer=optimizer)
