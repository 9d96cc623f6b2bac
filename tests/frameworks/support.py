"""Random circuits without any symmetry between their qubits."""

import numpy as np
from scipy.stats import unitary_group

import vqls_mps as vq
from vqls_mps.circuits.gates import FIXED


def random_circuit(seed, n=4, parameters=0):
    """Every kind of gate, in a random order and on random qubits."""
    rng = np.random.default_rng(seed)

    def on(width):
        return rng.permutation(n)[:width].tolist()

    def turn():
        free = (
            {"parameter": int(rng.integers(parameters)), "scale": rng.normal()}
            if parameters
            else {}
        )
        return {"angle": rng.normal(), **free}

    gates = [vq.Gate(name, *on(len(matrix).bit_length() - 1)) for name, matrix in FIXED.items()]
    for word in ("X", "Y", "Z", "XX", "YY", "ZZ", "ZX", "XY", "YZX"):
        gates.append(vq.Gate(f"R{word}", *on(len(word)), **turn()))
    for width in (1, 2, 3):
        matrix = unitary_group.rvs(2**width, random_state=rng)
        gates.append(vq.Gate("UNITARY", *on(width), matrix=matrix))
    square = rng.normal(size=(4, 4)) + 1j * rng.normal(size=(4, 4))
    gates.append(vq.Gate("EVOLVE", *on(2), matrix=square + square.conj().T, **turn()))
    gates += [vq.Gate("RY", 0, parameter=parameters - 1)] if parameters else []
    return vq.Circuit(n, [gates[k] for k in rng.permutation(len(gates))])


def assert_close(found, wanted, tolerance=1e-12):
    np.testing.assert_allclose(found, wanted, rtol=0, atol=tolerance)


def assert_close_but_for_a_phase(found, wanted):
    overlap = np.vdot(found, wanted)
    assert_close(found * overlap / abs(overlap), wanted)


def random_vector(seed, size):
    rng = np.random.default_rng(seed)
    return rng.normal(size=size) + 1j * rng.normal(size=size)


def distance(x, y):
    """The trace distance between the directions of two vectors."""
    x, y = x / np.linalg.norm(x), y / np.linalg.norm(y)
    return np.linalg.norm(x - np.vdot(y, x) * y)


def assert_solves(problem, A, b, ansatz=None):
    """The solution is that of the dense system, in its order, scale and phase."""
    solution = vq.solve(problem, ansatz, epsilon=1e-6, seed=0)
    exact = np.linalg.solve(A, b)
    assert solution.certified, solution.message
    assert distance(solution.vector(), exact) <= solution.epsilon_bound
    assert_close(solution.vector(), exact, 1e-4)
    return solution
