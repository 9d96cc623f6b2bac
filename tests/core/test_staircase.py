"""The staircase, and any circuit whose bond dimension follows from qubits that arrive in |0⟩."""

import math

import numpy as np
import pytest
from numpy.testing import assert_allclose

import vqls_mps as vq
from vqls_mps.ansatze.staircase import Block, staircase
from vqls_mps.circuits.networks import bounded_state, cascade_of, state_bonds
from vqls_mps.networks import mps

from .. import dense

EXACT = {"rtol": 0, "atol": 1e-12}


def moved(gate, place):
    keys = ("angle", "parameter", "scale", "matrix")
    return vq.Gate(gate.name, *map(place, gate.qubits), **{k: getattr(gate, k) for k in keys})


def mirrored(circuit):
    return vq.Circuit(circuit.n, [moved(g, lambda q: circuit.n - 1 - q) for g in circuit.gates])


def hand_built(rng, n, real):
    """Blocks of every sort of gate, with shared parameters."""
    blocks = [dense.random_circuit(rng, 3, 8, real, parameters=3 * n) for _ in range(n - 2)]
    gates = [moved(g, first.__add__) for first, block in enumerate(blocks) for g in block.gates]
    return vq.Circuit(n, gates)


def mixed(rng, n, real):
    blocks = [Block(0, 2, 9), Block(0, 4, 5), Block(2, 3, 4), Block(4, 2, 7), Block(6, 1, 0)]
    return staircase(n, blocks, real=real)


CIRCUITS = {
    "staircase": lambda rng, n, real: vq.staircase_ansatz(n, real=real),
    "hand-built": hand_built,
    "mirrored": lambda *case: mirrored(hand_built(*case)),
    "mixed": mixed,
}
circuits = pytest.mark.parametrize("build", CIRCUITS.values(), ids=CIRCUITS)
kinds_of_number = pytest.mark.parametrize("real", [True, False], ids=["real", "complex"])


def case(build, real, n=7):
    rng = np.random.default_rng(3)
    problem, ansatz = dense.random_problem(rng, n, real), build(rng, n, real)
    return problem, ansatz, rng.uniform(-np.pi, np.pi, ansatz.num_parameters)


@pytest.mark.parametrize("bond", [1, 2, 4, 16])
@kinds_of_number
def test_the_bond_is_as_asked(bond, real):
    ansatz = vq.staircase_ansatz(12, bond, real=real)
    assert max(state_bonds(ansatz)) == bond and ansatz.is_real == real
    assert {gate.name for gate in ansatz.gates} <= {"RY", "CZ", "RY" if real else "RZ"}
    assert all(g.qubits[1] == g.qubits[0] + 1 for g in ansatz.gates if g.name == "CZ")
    theta = np.random.default_rng(0).uniform(0, 6, ansatz.num_parameters)
    assert np.linalg.matrix_rank(ansatz.vector(theta).reshape(64, 64)) == bond


def test_by_name_it_is_real_as_the_problem_is():
    for b, name in (([1, 2, 3, 4], "staircase"), ([1, 2j, 3, 4], "complex-staircase")):
        solution = vq.solve(vq.from_matrix(np.diag([1, 2, 3, 4.0]), b), "staircase", bond=2)
        assert solution.certified and solution.ansatz.name == name


def test_bad_sizes_are_refused():
    with pytest.raises(vq.InputError, match="power of two, such as 4 or 8, not 6"):
        vq.Settings(problem="ising", n=4, kappa=5, ansatz="staircase", bond=6)
    with pytest.raises(vq.TooLargeError, match="number of gates"):
        vq.staircase_ansatz(10_000, 64)


@circuits
@kinds_of_number
def test_costs_and_gradients(build, real):
    problem, ansatz, theta = case(build, real)
    assert max(state_bonds(ansatz)) <= 8
    for kind in dense.KINDS:
        cost = vq.Cost(problem, ansatz, kind, engine="mps")
        value, gradient = cost.value_and_grad(theta)
        assert_allclose(value, dense.cost(problem, ansatz, theta, kind), **EXACT)
        assert_allclose(gradient, dense.gradient(problem, ansatz, theta, kind), **EXACT)
    values, gradients = cost.value_and_grad(np.array([theta + 1, theta] * 2))
    assert_allclose(values[1::2], value, **EXACT)
    assert_allclose(gradients[3], gradient, **EXACT)


@circuits
@kinds_of_number
def test_the_state_is_within_its_error(build, real):
    _, ansatz, theta = case(build, real)
    sites, error = bounded_state(ansatz, theta)
    assert [len(site) for site in sites] == state_bonds(ansatz)[:-1]
    assert np.linalg.norm(mps.to_vector(sites) - dense.state(ansatz, theta)) <= error < 1e-10


def test_gates_that_are_rounded_away_are_counted():
    count, tiny = 20_000, 5e-17
    opening = [vq.Gate("RY", 0, angle=1.5), *[vq.Gate("CZ", 0, 1)] * 2]
    circuit = vq.Circuit(2, [*opening, *[vq.Gate("RY", 0, angle=tiny)] * count])
    assert cascade_of(circuit)
    sites, error = bounded_state(circuit)
    half = (1.5 + count * tiny) / 2
    exact = [math.cos(half), 0, math.sin(half), 0]
    assert count * tiny / 4 < np.linalg.norm(mps.to_vector(sites) - exact) <= error


def test_a_gate_that_comes_back_widens_the_bond():
    gates = vq.staircase_ansatz(8, 2, rounds=9).gates
    ansatz = vq.Circuit(8, [*gates, vq.Gate("RXY", 2, 4, angle=1.0)])
    theta = np.random.default_rng(0).uniform(0, 6, ansatz.num_parameters)
    assert 2 < max(state_bonds(ansatz)) <= 8
    found = mps.to_vector(bounded_state(ansatz, theta).sites)
    assert_allclose(found, dense.state(ansatz, theta), **EXACT)
