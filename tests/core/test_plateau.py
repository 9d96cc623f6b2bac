"""Training past the plateau: steps on a staircase's isometries, and a bond that grows."""

import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal

import vqls_mps as vq
from vqls_mps.circuits.networks import circuit_state, state_bonds
from vqls_mps.circuits.refit import blocks_of, is_full_staircase
from vqls_mps.proofs import reference

from .. import dense
from .test_staircase import kinds_of_number, mirrored

HARDEST = {"epsilon": 0.002, "stop": "paper", "init": "random"}
either_way = pytest.mark.parametrize("turn", [lambda c: c, mirrored], ids=["forward", "mirrored"])


def angles(rng, circuit):
    return rng.uniform(0, 2 * np.pi, circuit.num_parameters)


def cut(vector, bond, cuts):
    for k in cuts:
        u, s, v = np.linalg.svd(vector.reshape(2**k, -1), full_matrices=False)
        vector = (u[:, :bond] * s[:bond] @ v[:bond]).ravel()
    return vector / np.linalg.norm(vector)


@either_way
@kinds_of_number
def test_a_staircase_is_fitted_to_any_state_of_its_bond(turn, real):
    rng, ansatz = np.random.default_rng(0), turn(vq.staircase_ansatz(7, real=real))
    for layers in (1, 2):
        source = (vq.layered_ansatz if real else vq.complex_layered_ansatz)(7, layers)
        given = angles(rng, source)
        theta = blocks_of(ansatz).fitted(circuit_state(source, given), angles(rng, ansatz), rng)
        assert dense.trace_distance(dense.state(ansatz, theta), dense.state(source, given)) < 1e-9


@kinds_of_number
def test_a_step_ends_at_the_linear_state_cut_to_the_bond(real):
    rng, ansatz = np.random.default_rng(0), vq.staircase_ansatz(7, real=real)
    theta, step = angles(rng, ansatz), 0.2 * rng.normal(size=ansatz.num_parameters)
    ahead, behind = (dense.state(ansatz, theta + s * step) for s in (1e-5, -1e-5))
    wanted = cut(dense.state(ansatz, theta) + (ahead - behind) / 2e-5, 4, range(6, 0, -1))
    found = dense.state(ansatz, blocks_of(ansatz).stepped(theta, step, rng))
    assert dense.trace_distance(found, wanted) < 1e-7
    assert dense.trace_distance(dense.state(ansatz, theta + step), wanted) > 0.1


def test_only_blocks_with_angles_enough_are_full():
    assert is_full_staircase(vq.staircase_ansatz(8))
    assert not is_full_staircase(vq.staircase_ansatz(8, rounds=3))
    for n in range(2, 12):
        assert not any(is_full_staircase(vq.layered_ansatz(n, layers)) for layers in range(9))


@pytest.mark.parametrize(("n", "engine"), [(8, "statevector"), (10, "mps"), (12, "auto")])
def test_the_hardest_point_is_certified_by_training_alone(n, engine, monkeypatch):
    problem = vq.ising(n, 200)
    with monkeypatch.context() as patch:
        patch.setattr(reference.Reference, "__init__", None)
        solution = vq.solve(problem, "staircase", engine=engine, max_iterations=20, **HARDEST)
    assert solution.certified and solution.optimizer == "levenberg-marquardt"
    cost = dense.cost(problem, solution.ansatz, solution.parameters)
    assert cost <= (0.002 / 200) ** 2 / n


def test_the_bond_grows_as_far_as_it_must():
    problem = vq.ising(6, 200)
    assert vq.solve(problem, "staircase", **HARDEST).status == "stalled"
    for epsilon, bond in ((0.02, 4), (0.002, 8)):
        solution = vq.solve(problem, "growing-staircase", **HARDEST | {"epsilon": epsilon})
        assert solution.certified and max(state_bonds(solution.ansatz)) == bond
        assert dense.true_error(problem, solution.ansatz, solution.parameters) < epsilon


@kinds_of_number
def test_widening_keeps_the_state_and_ends_at_the_whole_space(real):
    from vqls_mps.ansatze.widening import BondGrowth

    rng, growth = np.random.default_rng(0), BondGrowth(1)
    ansatz = growth.first(5, real, rng)
    theta, bonds = angles(rng, ansatz), []
    state = dense.state(ansatz, theta)
    while grown := growth.grow(ansatz, theta, rng):
        ansatz, theta = grown
        bonds.append(max(state_bonds(ansatz)))
        assert dense.trace_distance(dense.state(ansatz, theta), state) < 1e-9
    assert bonds == [2, 4]


def test_a_solution_on_a_staircase_is_widened():
    problem = vq.ising(10, 200)
    narrow = vq.solve(problem, "staircase", bond=2, **HARDEST)
    assert narrow.status == "stalled"
    wide = vq.solve(problem, "growing-staircase", **HARDEST | {"init": narrow})
    assert wide.certified and wide.history.cost[0] == pytest.approx(narrow.cost)


def test_a_complex_system():
    rng = np.random.default_rng(0)
    matrix = 3 * np.eye(32) + (rng.normal(size=(32, 32)) + 1j * rng.normal(size=(32, 32))) / 4
    problem = vq.from_matrix(matrix, rng.normal(size=32))
    solution = vq.solve(problem, "growing-staircase", epsilon=1e-6)
    assert solution.certified
    assert dense.true_error(problem, solution.ansatz, solution.parameters) < 1e-6


@pytest.mark.parametrize("optimizer", ["levenberg-marquardt", "natural-gradient"])
def test_a_layered_circuit_on_the_mps_engine(optimizer):
    solution = vq.solve(vq.ising(24, 20), layers=2, optimizer=optimizer, max_iterations=100)
    assert solution.certified and solution.engine == "mps"


def test_a_few_qubits_keep_the_jacobian_unless_on_a_staircase():
    options = {"optimizer": "levenberg-marquardt", "max_iterations": 1}
    assert vq.solve(vq.ising(10, 20), "layered", **options).engine == "statevector"
    assert vq.solve(vq.ising(10, 20), "staircase", **options).engine == "mps"


def test_natural_gradient_takes_the_step_of_the_metric():
    """For one Ry the metric is 1/4, so a short step is 4·rate times the gradient."""
    problem, ansatz, start = vq.from_matrix(np.diag([1, 0.5]), [1, 1]), vq.product_ansatz(1), [0.3]
    options = {"optimizer": "natural-gradient", "rate": 1e-4, "max_iterations": 1}
    solution = vq.solve(problem, ansatz, init=start, **options)
    gradient = dense.gradient(problem, ansatz, start, solution.kind)
    assert_allclose(solution.parameters - start, -4e-4 * gradient, rtol=1e-3)


@pytest.mark.parametrize("method", ["gauss_newton", "metric"])
@pytest.mark.parametrize("engine", ["mps", "statevector"])
def test_a_matrix_counts_each_pair_of_gates(method, engine):
    def once(objective, state, rng):
        getattr(objective, method)(state["theta"])

    ansatz = vq.tied_ansatz(4, 1)
    solution = vq.solve(vq.ising(4, 5), ansatz, optimizer=once, engine=engine)
    assert sum(gate.parameter is not None for gate in ansatz.gates) == 10
    assert solution.evaluations == 11 * 12 // 2 + 1  # and the closing cost


@pytest.mark.parametrize("optimizer", ["auto", "natural-gradient"])
def test_a_resumed_run_is_the_undisturbed_one(optimizer, tmp_path):
    def run(iterations, **options):
        options |= HARDEST | {"optimizer": optimizer, "max_iterations": iterations}
        return vq.solve(vq.ising(6, 200), "growing-staircase", **options)

    whole = run(20)
    for iterations in (3, 16, 20):
        resumed = run(iterations, checkpoint=tmp_path / "run")
    assert_array_equal(resumed.parameters, whole.parameters)
    assert resumed.evaluations == whole.evaluations
