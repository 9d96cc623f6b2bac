"""PennyLane's objects in and out, against its own simulator. `make installs` runs these."""

import numpy as np
import pytest
from scipy.sparse import csr_matrix
from scipy.stats import unitary_group

import vqls_mps as vq

from .support import (
    assert_close,
    assert_close_but_for_a_phase,
    assert_solves,
    distance,
    random_circuit,
    random_vector,
)

qml = pytest.importorskip("pennylane")
X, Y, Z, Tape = qml.X, qml.Y, qml.Z, qml.tape.QuantumScript

THETA = np.linspace(-2, 3, 12)
H = 0.3 * X(0) @ Y(2) + 0.5 * Z(0) + 0.2 * Z(3)
A = qml.Hamiltonian([2, 0.2, 0.3j, 0.4], [qml.I(0), X(0) @ Z(1), qml.H(2), Y(1) @ qml.S(2)])
MATRIX = random_vector(0, (4, 4))
STATE = random_vector(1, 8) / np.linalg.norm(random_vector(1, 8))


def simulated(operations, n=4):
    return qml.execute([Tape(operations, [qml.state()])], qml.device("default.qubit", wires=n))[0]


def node(function, measurement, n=4):
    def circuit(*arguments):
        function(*arguments)
        return measurement()

    return qml.QNode(circuit, qml.device("default.qubit", wires=n))


def gates():
    rng = np.random.default_rng(0)
    names = "X Y Z H S T SX RX RY RZ Rot U1 U2 U3 PhaseShift SWAP ISWAP ECR CNOT CY CZ CH CRX CRot"
    names += " ControlledPhaseShift IsingXX IsingYY IsingZZ IsingXY Toffoli CSWAP DoubleExcitation"
    for kind in (getattr(qml, name) for name in names.split()):
        wires = rng.permutation(4)[: kind.num_wires].tolist()
        yield kind(*rng.normal(size=kind.num_params), wires=wires)
    yield from (
        qml.PauliRot(0.3, "XIY", [3, 0, 1]),
        qml.MultiRZ(0.4, [2, 0, 3]),
        qml.GlobalPhase(0.7),
        qml.evolve(0.5 * X(0) @ Y(2), 0.3),
        qml.adjoint(qml.Rot(0.1, 0.2, 0.3, 2)),
        qml.ctrl(qml.Rot(0.1, 0.2, 0.3, 2), [0, 3], [0, 1]),
        qml.prod(qml.RX(0.3, 0), qml.RY(0.2, 0)),
        qml.MultiControlledX([2, 0, 3, 1], control_values=[1, 0, 1]),
        qml.QFT([3, 0, 1]),
        qml.StronglyEntanglingLayers(rng.normal(size=(2, 4, 3)), range(4)),
        qml.SimplifiedTwoDesign(rng.normal(size=4), rng.normal(size=(2, 3, 2)), range(4)),
    )


def test_a_gate_keeps_its_matrix_and_its_angles_become_parameters():
    for gate in gates():
        wanted = qml.matrix(gate, wire_order=range(4))
        assert_close(vq.as_circuit(gate, "term", n=4).dense(), wanted)
        theta = np.concatenate([[], *map(np.ravel, gate.data)])
        assert_close_but_for_a_phase(vq.as_circuit(gate, "ansatz", n=4).dense(theta), wanted)


@pytest.mark.parametrize(
    "first",
    [
        qml.StatePrep(STATE, [3, 0, 2]),
        qml.MottonenStatePreparation(STATE, [1, 3, 0]),
        qml.AmplitudeEmbedding([1, 2, 3], [2, 0], normalize=True, pad_with=0),
        qml.BasisState([1, 0, 1], [2, 3, 0]),
    ],
    ids=lambda op: op.name,
)
def test_a_tape_comes_in_and_goes_back(first):
    operations = [first, qml.QubitUnitary(unitary_group.rvs(4, random_state=0), [3, 1]), *gates()]
    ours, wanted = vq.as_circuit(Tape(operations)), simulated(operations)
    assert_close(ours.vector(), wanted)
    assert_close(node(ours.to_pennylane(), qml.state)(), wanted)


def test_only_the_trainable_angles_are_parameters():
    tape = Tape([qml.RX(0.1, 0), qml.Rot(0.2, 0.3, 0.4, 1)], trainable_params=[0, 2])
    wanted = simulated([qml.RX(1.0, 0), qml.Rot(0.2, 2.0, 0.4, 1)], 2)
    assert_close(vq.as_circuit(tape, "ansatz").vector([1.0, 2.0]), wanted)


@pytest.mark.parametrize("seed", range(2))
def test_an_exported_circuit_has_the_same_matrix(seed):
    circuit = random_circuit(seed, parameters=12)
    wanted = circuit.dense(THETA)
    assert_close(qml.matrix(circuit.to_pennylane(), wire_order=range(4))(THETA), wanted)
    assert_close(qml.matrix(circuit.to_pennylane(THETA), wire_order=range(4))(), wanted)


def test_we_read_pennylanes_qasm_with_every_wire_at_its_number():
    operations = [qml.Rot(0.1 + q, 0.2, 0.3, q) for q in range(3)] + [qml.CRX(0.4, [2, 0])]
    text = qml.to_openqasm(Tape(operations))
    assert_close_but_for_a_phase(vq.from_qasm(text).vector(), simulated(operations, 3))


@pytest.mark.parametrize(
    "operator",
    [
        H,
        A,
        H.pauli_rep,
        H @ (1j * Y(0) + X(2)),
        H**2,
        H**-1,
        qml.adjoint(1j * H @ qml.S(0)),
        qml.exp(H, 0.3),
        qml.Hermitian(MATRIX + MATRIX.conj().T, [2, 0]),
        qml.SparseHamiltonian(csr_matrix(MATRIX + MATRIX.conj().T), [1, 0]),
        qml.Projector(STATE, [0, 2, 1]) + X(0),
        qml.CNOT([2, 0]) + 0.3 * qml.RX(0.2, 1),
    ],
    ids=lambda operator: type(operator).__name__,
)
def test_an_operator_keeps_its_matrix(operator):
    found = vq.from_matrix(operator, np.ones(16)).operator.dense()
    assert_close(found, qml.matrix(operator, wire_order=range(4)))


def test_a_system_means_what_it_means_in_pennylane():
    def b():
        qml.Rot(0.1, 0.2, 0.3, 0)
        qml.CRY(0.7, [0, 1])

    matrix, vector = qml.matrix(A, wire_order=range(3)), node(b, qml.state, 3)()
    ansatz = qml.StronglyEntanglingLayers(np.zeros((4, 3, 3)), range(3))
    assert_solves(vq.from_matrix(matrix, node(b, qml.state, 3)), matrix, vector)
    solution = assert_solves(vq.from_matrix(A, b), matrix, vector, ansatz)
    trained = qml.StronglyEntanglingLayers(solution.parameters.reshape(4, 3, 3), range(3))
    assert_close(solution.state(), simulated([trained], 3))
    M = X(0) @ Z(1) + 0.5 * Y(1)
    measured = node(solution.to_pennylane(), lambda: qml.expval(M), 3)()
    assert solution.expectation(M) == pytest.approx(measured, abs=1e-12)


@pytest.mark.parametrize("kind", ["local", "global-unnormalized"])
def test_pennylane_finds_our_cost_and_gradient(kind):
    cost = vq.Cost(
        vq.from_matrix(A, STATE), qml.StronglyEntanglingLayers(np.zeros((1, 3, 3)), range(3)), kind
    )
    parts = cost.to_pennylane()
    both = node(cost.ansatz.to_pennylane(), lambda: tuple(map(qml.expval, parts)), 3)

    def ratio(theta):
        top, bottom = both(theta)
        return top / bottom

    value, gradient = cost.value_and_grad(THETA[:9])
    assert_close(ratio(THETA[:9]), value)
    assert_close(qml.grad(ratio)(qml.numpy.array(THETA[:9])), gradient)


def test_fifty_wires_are_never_made_dense():
    """A·|0…0⟩ = 2|0…0⟩ + |+…+⟩/2, of which the second part has half its qubits wrong."""
    operator = 2 * qml.I(0) + 0.5 * qml.prod(*map(qml.H, range(50)))
    ansatz = qml.SimplifiedTwoDesign(np.zeros(50), np.zeros((2, 49, 2)), range(50))
    cost = vq.Cost(vq.from_matrix(operator, qml.I(0)), ansatz, "local-unnormalized")
    assert cost.engine == "mps"
    assert cost(np.zeros(246)) == pytest.approx(0.25 * 0.5, abs=1e-12)


def test_what_the_expansion_rounds_is_counted_in_the_bound():
    """The X0 that is left of two large terms is lost to the rounding of a coefficient."""
    from fractions import Fraction

    large = 1e12 / 3
    operator = (
        qml.I(0)
        + qml.s_prod(0.1, qml.sum(qml.s_prod(large, X(0)), qml.I(0)))
        - (0.1 * large) * X(0)
    )
    left = float(Fraction(0.1) * Fraction(large) - Fraction(0.1 * large))
    problem = vq.from_matrix(operator, [1, 0])
    assert problem.input_error >= abs(left) > 1e-7
    assert vq.Problem(operator).input_error >= abs(left)


def test_a_term_that_is_not_quite_unitary_is_counted_in_the_bound():
    gate = qml.QubitUnitary(np.array([[1, 2e-6], [2e-6, 1]]), 0)
    ansatz = vq.Circuit(1, [vq.Gate("RY", 0, parameter=0)])
    bound = vq.Cost(vq.from_matrix(gate, [1, 0]), ansatz).epsilon_bound([0.0])
    assert 1e-6 < distance(np.linalg.solve(gate.matrix(), [1, 0]), np.array([1, 0])) <= bound < 1e-4


@pytest.mark.parametrize(
    ("value", "role", "cause"),
    [
        (X("a"), "b", "wire 'a'.*map_wires"),
        (qml.RX(np.ones(3), 0), "b", "batch"),
        (qml.BitFlip(0.1, 0), "b", "BitFlip: a circuit is made of gates alone"),
        (qml.QubitUnitary(MATRIX, [0, 1]), "term", "not unitary"),
        (qml.SpecialUnitary(np.ones(3), 0), "ansatz", "not linear"),
        (qml.evolve(H + X(3), 0.3), "ansatz", "not linear"),
        (node(lambda t: qml.RX(t, 0), qml.state), "ansatz", "construct_tape"),
        (lambda t: qml.RX(t, 0), "b", "make_qscript"),
    ],
)
def test_what_cannot_be_read_says_why(value, role, cause):
    with pytest.raises(vq.InputError, match=cause):
        vq.as_circuit(value, role)


def test_fermions_are_told_how_to_become_qubits():
    with pytest.raises(vq.InputError, match=r"FermiWord.*jordan_wigner"):
        vq.from_matrix(qml.FermiC(0) * qml.FermiA(1))
