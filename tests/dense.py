"""Dense algebra written from the paper's formulas, and random problems to hold the engines to.

Nothing here uses the package's own matrices: it reads only the names and angles of gates.
"""

import functools

import numpy as np
from scipy.linalg import expm
from scipy.stats import ortho_group, unitary_group

import vqls_mps as vq

KINDS = ("local", "global", "local-unnormalized", "global-unnormalized")
MATRICES = {
    "I": np.eye(2),
    "X": np.array([[0, 1], [1, 0]]),
    "Y": np.array([[0, -1j], [1j, 0]]),
    "Z": np.diag([1, -1]),
    "H": np.array([[1, 1], [1, -1]]) / np.sqrt(2),
    "S": np.diag([1, 1j]),
    "SDG": np.diag([1, -1j]),
    "T": np.diag([1, (1 + 1j) / np.sqrt(2)]),
    "TDG": np.diag([1, (1 - 1j) / np.sqrt(2)]),
    "CZ": np.diag([1, 1, 1, -1]),
    "CNOT": np.eye(4)[[0, 1, 3, 2]],
    "SWAP": np.eye(4)[[0, 2, 1, 3]],
    "CCNOT": np.eye(8)[[0, 1, 2, 3, 4, 5, 7, 6]],
}


def word(letters):
    return functools.reduce(np.kron, [MATRICES[letter] for letter in letters])


def generator(gate):
    return gate.matrix if gate.name == "EVOLVE" else word(gate.name[1:])


def gate_matrix(gate, theta):
    if gate.name == "UNITARY":
        return gate.matrix
    if gate.name in MATRICES:
        return MATRICES[gate.name]
    angle = gate.angle + (0 if gate.parameter is None else gate.scale * theta[gate.parameter])
    return expm(-0.5j * angle * generator(gate))


def act(matrix, qubits, vectors, n):
    order = [*qubits, *(q for q in range(n + 1) if q not in qubits)]
    tensor = vectors.reshape((2,) * n + (-1,)).transpose(order)
    moved = (matrix @ tensor.reshape(len(matrix), -1)).reshape(tensor.shape)
    return moved.transpose(np.argsort(order)).reshape(vectors.shape)


def run(circuit, vectors, theta=()):
    for gate in circuit.gates:
        vectors = act(gate_matrix(gate, theta), gate.qubits, vectors, circuit.n)
    return vectors


def undo(circuit, vectors):
    for gate in reversed(circuit.gates):
        vectors = act(gate_matrix(gate, ()).conj().T, gate.qubits, vectors, circuit.n)
    return vectors


def state(circuit, theta=()):
    return run(circuit, np.eye(1, 2**circuit.n)[0], theta)


def times_a(problem, vectors):
    return sum(c * run(unitary, vectors) for c, unitary in problem.operator.unitaries().terms)


def matrix(problem):
    return times_a(problem, np.eye(2**problem.n))


def _weights(n, kind):
    ones = np.bitwise_count(np.arange(2**n))
    return ones / n if kind.startswith("local") else (ones > 0) * 1.0


def cost(problem, ansatz, theta, kind="local"):
    chances = abs(undo(problem.preparation, times_a(problem, state(ansatz, theta)))) ** 2
    top = chances @ _weights(problem.n, kind)
    return top if kind.endswith("unnormalized") else top / chances.sum()


def gradient(problem, ansatz, theta, kind="local"):
    """Exact, by carrying the derivative of the state forward through the gates."""
    columns = np.zeros((2**ansatz.n, 1 + len(theta)), complex)
    columns[0, 0] = 1
    for gate in ansatz.gates:
        columns = act(gate_matrix(gate, theta), gate.qubits, columns, ansatz.n)
        if gate.parameter is not None:
            turn = -0.5j * gate.scale * generator(gate)
            columns[:, 1 + gate.parameter] += act(turn, gate.qubits, columns[:, 0], ansatz.n)
    columns = undo(problem.preparation, times_a(problem, columns))
    psi, weights = columns[:, 0], _weights(problem.n, kind)
    if not kind.endswith("unnormalized"):
        norm = np.vdot(psi, psi).real
        weights = (weights - weights @ abs(psi) ** 2 / norm) / norm
    return 2 * ((weights * psi.conj()) @ columns[:, 1:]).real


def terms(problem, ansatz, theta):
    """(β, γ, δ)."""
    n, x = problem.n, state(ansatz, theta)
    unitaries = problem.operator.unitaries().circuits
    rows = np.array([undo(problem.preparation, run(unitary, x)) for unitary in unitaries])
    zero = [(np.arange(2**n) >> (n - 1 - j)) & 1 == 0 for j in range(n)]
    delta = np.array([rows[:, where] @ rows[:, where].conj().T for where in zero])
    return rows @ rows.conj().T, np.outer(rows[:, 0], rows[:, 0].conj()), delta


def trace_distance(x, y):
    """From the part of x that is orthogonal to y, so that a tiny distance keeps its digits."""
    x, y = x / np.linalg.norm(x), y / np.linalg.norm(y)
    return np.linalg.norm(x - np.vdot(y, x) * y)


def true_error(problem, ansatz, theta):
    exact = np.linalg.solve(matrix(problem), state(problem.preparation))
    return trace_distance(state(ansatz, theta), exact)


def random_circuit(rng, n, entangling, real, parameters=0, reach=3):
    """One-qubit gates everywhere, and `entangling` wider gates of every sort, in any direction."""

    def gate(name, qubits):
        qubits = [int(q) for q in qubits]
        if name == "UNITARY":
            group = ortho_group if real else unitary_group
            return vq.Gate(name, *qubits, matrix=group.rvs(2 ** len(qubits), random_state=rng))
        if name[0] != "R":
            return vq.Gate(name, *qubits)
        slot = int(rng.integers(parameters)) if parameters else None
        return vq.Gate(name, *qubits, angle=rng.normal(), parameter=slot, scale=rng.normal())

    names = {
        1: ["RY", "RY", "H", "UNITARY"] + ([] if real else ["RX", "RZ", "T", "Y"]),
        2: ["CZ", "CNOT", "RXY", "SWAP", "UNITARY"] + ([] if real else ["RZZ", "RYY"]),
        3: ["CCNOT", "RZYX"],
    }
    gates = [gate("RY", [q]) for q in range(n)]
    for _ in range(entangling if n > 1 else 0):
        width = 3 if n > 2 and rng.random() < 0.15 else 2
        span = min(n, max(width, reach))
        qubits = rng.integers(n - span + 1) + rng.permutation(span)[:width]
        gates.append(gate(str(rng.choice(names[width])), qubits))
        gates += [gate(str(rng.choice(names[1])), [q]) for q in qubits]
    gates += [gate("RY" if real else "RZ", [q]) for q in range(n)]
    return vq.Circuit(n, gates)


def random_problem(rng, n, real, scale=1.0, shift=1.0):
    """Pauli words, other products and a small circuit, with an entangling U."""

    def coefficient():
        return scale * 0.2 * (rng.normal() + (0 if real else 1j * rng.normal()))

    def product(letters):
        qubits = rng.permutation(n)[: rng.integers(1, 4)]
        return " ".join(f"{rng.choice(list(letters))}{q}" for q in qubits)

    words = [product("XZ" if real else "XYZ") for _ in range(3)]
    words += [product("XHZ" if real else "HSTY"), "Y0 Y1" if n > 1 else "Z0"]
    unitaries = [*words, random_circuit(rng, n, 1, real)]
    pairs = [(coefficient(), unitary) for unitary in unitaries] + [(scale * shift, "I")]
    return vq.Problem(vq.UnitarySum(n, pairs), random_circuit(rng, n, min(n // 2, 2), real))


def random_case(seed, n, real):
    """(problem, ansatz, theta)."""
    rng = np.random.default_rng(seed)
    problem = random_problem(rng, n, real)
    ansatz = random_circuit(rng, n, min(n, 4), real, parameters=2 * n)
    return problem, ansatz, rng.uniform(-np.pi, np.pi, ansatz.num_parameters)
