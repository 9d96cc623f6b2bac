"""Qiskit's objects in and out, against Qiskit's own simulators."""

import numpy as np
import pytest

import vqls_mps as vq

from .support import (
    assert_close,
    assert_close_but_for_a_phase,
    assert_solves,
    distance,
    random_circuit,
    random_vector,
)

qiskit = pytest.importorskip("qiskit")

from qiskit import QuantumCircuit, qasm2, qasm3, quantum_info  # noqa: E402
from qiskit.circuit import Parameter, library  # noqa: E402
from qiskit.circuit.random import random_circuit as random_qiskit_circuit  # noqa: E402
from qiskit.quantum_info import Operator, SparsePauliOp, Statevector  # noqa: E402

THETA = np.linspace(-2, 3, 12)
A = SparsePauliOp(["III", "XYZ", "IZY", "-iZIX", "IIZ"], [2, 0.3 + 0.1j, -0.4, 0.25, 0.5])
COMMUTING = SparsePauliOp(["XXI", "YYI", "IIZ", "III"], [0.3, 0.4, 0.5, 0.2])


def placed(gate, n=5):
    """The gate on scattered qubits."""
    circuit = QuantumCircuit(n)
    circuit.append(gate, [3, 0, 4, 1, 2][: gate.num_qubits])
    return circuit


def chain(n):
    """A positive-definite sum with no symmetry between its qubits."""
    rng = np.random.default_rng(n)
    fields = [("X", [q], rng.uniform(0.5, 1) / n) for q in range(n)]
    bonds = [("ZZ", [q, q + 1], rng.uniform(0.1, 0.3) / n) for q in range(n - 1)]
    tilts = [("Z", [q], rng.uniform(-0.5, 0.5) / n) for q in range(n)]
    return SparsePauliOp.from_sparse_list([("", [], 2.0), *fields, *bonds, *tilts], n)


@pytest.mark.parametrize("seed", range(3))
def test_an_exported_circuit_has_the_same_matrix(seed):
    circuit = random_circuit(seed, parameters=12)
    wanted = circuit.dense(THETA)
    assert_close(Operator(circuit.to_qiskit(THETA)).data, wanted)
    assert_close(Operator(circuit.to_qiskit().assign_parameters(THETA)).data, wanted)


def test_qiskit_reads_our_qasm_with_every_qubit_at_its_number():
    circuit = random_circuit(5, parameters=12)
    for read in (
        qasm2.loads(circuit.to_qasm(THETA), strict=True),
        qasm3.loads(circuit.to_qasm(THETA, version=3)),
        qasm3.loads(circuit.to_qasm()).assign_parameters(THETA),
    ):
        assert_close(Operator(read.reverse_bits()).data, circuit.dense(THETA))
    tiny = vq.Circuit(1, [vq.Gate("RX", 0, angle=1e-7)]).to_qasm()
    assert qasm2.loads(tiny, strict=True).data[0].params == [1e-7]


def test_every_standard_gate_keeps_its_matrix():
    for name, gate in library.get_standard_gate_name_mapping().items():
        if name not in ("measure", "reset", "delay"):
            free = placed(gate)
            theta = THETA[: free.num_parameters]
            wanted = Operator(bound := free.assign_parameters(theta)).data
            assert_close(vq.as_circuit(bound, "term").dense(), wanted)
            assert_close_but_for_a_phase(vq.as_circuit(free).dense(theta), wanted)


@pytest.mark.parametrize("seed", range(4))
def test_a_random_circuit_comes_in_and_goes_back(seed):
    given = random_qiskit_circuit(5, 8, seed=seed)
    given.global_phase = 0.3
    ours = vq.as_circuit(given)
    assert_close(ours.vector(), Statevector(given).data)
    assert_close(Operator(ours.to_qiskit()).data, Operator(given).data)


def composite_gates():
    inner = library.n_local(2, "u", "cp", reps=1).assign_parameters(np.arange(13.0)).to_gate()
    impostor = QuantumCircuit(1, name="h")
    impostor.t(0)
    return [
        impostor.to_gate(),
        library.UnitaryGate(quantum_info.random_unitary(8, seed=1)),
        library.UnitaryGate(quantum_info.random_unitary(4, seed=2)).control(1, ctrl_state=0),
        library.MCXGate(4, ctrl_state=3),
        library.CUGate(0.1, 0.2, 0.3, 0.4, ctrl_state=0),
        library.QFTGate(4),
        library.PauliGate("XYZ"),
        library.PermutationGate([1, 2, 0]),
        library.StatePreparation(random_vector(0, 8), normalize=True),
        library.PauliEvolutionGate(COMMUTING, 0.7),
        quantum_info.random_clifford(3, seed=1),
        inner.control(1, annotated=False),
        inner.control(2, ctrl_state=1, annotated=True).inverse().control(1).power(2, True),
        library.SGate().power(0.5, annotated=True),
    ]


@pytest.mark.filterwarnings("ignore::scipy.sparse.SparseEfficiencyWarning")  # Qiskit's own
def test_composite_gates_keep_their_matrix():
    for gate in composite_gates():
        given = placed(gate)
        assert_close(vq.as_circuit(given, "term").dense(), Operator(given).data)


@pytest.mark.filterwarnings("ignore::scipy.sparse.SparseEfficiencyWarning")  # Qiskit's own
def test_an_evolution_is_exact_and_no_trotter_product():
    from scipy.linalg import expm

    H = SparsePauliOp(["XYZ", "ZZI", "IXI"], [0.3, 0.4, 0.5])
    found = vq.as_circuit(library.PauliEvolutionGate(H, 0.7)).dense()
    assert_close(found, expm(-0.7j * H.to_matrix()))


def test_a_state_may_be_initialised_and_measured():
    given = QuantumCircuit(4)
    given.initialize(random_vector(1, 8), [2, 0, 3], normalize=True)
    given.cx(0, 1)
    wanted = Statevector(given).data
    given.measure_all()
    assert_close(vq.as_circuit(given).vector(), wanted)


@pytest.mark.parametrize(
    "make",
    [
        lambda: library.real_amplitudes(4),
        lambda: library.efficient_su2(4, entanglement="sca"),
        lambda: library.pauli_two_design(4, seed=1),
        lambda: library.qaoa_ansatz(SparsePauliOp(["ZZII", "IZIZ"], [1, 0.3]), reps=2),
    ],
)
def test_a_library_ansatz_has_its_parameters_in_qiskits_order(make):
    given = make()
    theta = np.random.default_rng(0).normal(size=given.num_parameters)
    wanted = Statevector(given.assign_parameters(theta)).data
    assert_close(vq.Cost(vq.ising(4, 5), given).ansatz.vector(theta), wanted)


def test_a_system_means_what_it_means_in_qiskit():
    b = random_qiskit_circuit(3, 4, seed=7)
    vector, ansatz = Statevector(b), library.efficient_su2(3)
    assert_close(vq.from_matrix(A, b).operator.dense(), A.to_matrix())
    assert_solves(vq.from_matrix(A, vector), A.to_matrix(), vector.data)
    assert_solves(vq.from_matrix(Operator(A), b), A.to_matrix(), vector.data)
    solution = assert_solves(vq.Problem(A, b), A.to_matrix(), vector.data, ansatz)
    trained = Statevector(ansatz.assign_parameters(solution.parameters))
    assert_close(solution.state(), trained.data)
    assert_close(Statevector(solution.to_qiskit()).data, trained.data)
    M = SparsePauliOp(["XIZ", "IYI"], [1, 0.5])
    assert solution.expectation(M) == pytest.approx(trained.expectation_value(M).real, abs=1e-12)


def test_a_term_can_be_a_circuit():
    given = random_qiskit_circuit(3, 3, seed=2)
    found = vq.UnitarySum(3, [(2, word := quantum_info.Pauli("-iXYI")), (0.5j, given)]).dense()
    assert_close(found, 2 * word.to_matrix() + 0.5j * Operator(given).data)


def test_a_hamiltonian_is_scaled_as_the_same_matrix():
    H = chain(3)
    found = vq.from_hamiltonian(H, 10).operator.dense()
    energies, basis = np.linalg.eigh(H.to_matrix())
    scaled = 0.1 + 0.9 * (energies - energies[0]) / np.ptp(energies)
    assert_close(found, basis * scaled @ basis.conj().T, 1e-9)


def test_a_registered_ansatz_may_be_written_in_qiskit(own_plugins):
    vq.register_ansatz("amplitudes")(lambda n: library.real_amplitudes(n, reps=2))
    solution = vq.solve(vq.ising(3, 5), "amplitudes", seed=0)
    assert solution.certified and solution.ansatz.name == "amplitudes"


@pytest.mark.parametrize("family", [library.real_amplitudes, library.efficient_su2])
def test_a_library_ansatz_on_fifty_qubits_has_aers_cost(family):
    aer = pytest.importorskip("qiskit_aer")
    given = family(50, reps=2)
    cost = vq.Cost(vq.from_matrix(SparsePauliOp(chain(50)[:8])), given)
    assert cost.engine == "mps"
    theta = np.random.default_rng(0).normal(size=given.num_parameters)
    top, bottom = on_aer(aer, given.assign_parameters(theta), cost.to_qiskit())
    assert cost(theta) == pytest.approx(top / bottom, abs=1e-10)


def on_aer(aer, circuit, observables):
    """Expectation values from the MPS simulator, to which each word is given on its own qubits."""
    terms = [observable.to_sparse_list() for observable in observables]
    for k, own in enumerate(terms):
        for j, (word, qubits, _) in enumerate(own):
            pauli = quantum_info.Pauli(word[::-1] or "I")
            circuit.save_expectation_value(pauli, qubits or [0], label=f"{k} {j}")
    simulator = aer.AerSimulator(
        method="matrix_product_state",
        max_parallel_threads=1,
        matrix_product_state_truncation_threshold=0.0,
    )
    data = simulator.run(circuit, shots=1).result().data()
    return [
        sum(c.real * data[f"{k} {j}"] for j, (*_, c) in enumerate(own))
        for k, own in enumerate(terms)
    ]


def test_a_solution_on_fifty_qubits_has_our_expectation_values_on_aer():
    aer = pytest.importorskip("qiskit_aer")
    solution = vq.solve(
        vq.from_matrix(chain(50)), library.real_amplitudes(50, reps=2), epsilon=0.01, seed=0
    )
    assert solution.certified and solution.engine == "mps"
    words = [("Z", [q]) for q in (0, 1, 24, 49)] + [
        ("ZZ", [3, 4]),
        ("XZ", [7, 40]),
        ("YY", [47, 48]),
    ]
    observables = [SparsePauliOp.from_sparse_list([(*word, 1)], 50) for word in words]
    ours = [solution.expectation(observable) for observable in observables]
    assert abs(ours[0] - ours[3]) > 1e-4  # so a reversal would show
    assert_close(on_aer(aer, solution.to_qiskit(), observables), ours, 1e-10)
    read = qasm2.loads(solution.to_qasm())
    assert_close(on_aer(aer, read.reverse_bits(), observables), ours, 1e-10)


@pytest.mark.parametrize(
    "kind", ["local", "global", "local-unnormalized", "global-unnormalized", "energy"]
)
def test_the_cost_is_a_ratio_of_observables(kind):
    problem = vq.from_matrix(chain(3) if kind == "energy" else A, random_vector(2, 8))
    cost = vq.Cost(problem, library.efficient_su2(3, reps=1), kind)
    state = Statevector(cost.ansatz.to_qiskit(THETA))
    top, bottom = (state.expectation_value(part) for part in cost.to_qiskit())
    assert top / bottom == pytest.approx(cost(THETA), abs=1e-12)


def test_a_matrix_that_is_not_quite_unitary_is_counted_in_the_bound(tmp_path):
    """The nearest unitary of this gate prepares |0⟩, but Qiskit's state is 2e-6 away from that."""
    b = QuantumCircuit(1)
    b.append(library.UnitaryGate(np.array([[1, 2e-6], [2e-6, 1]]), check_input=False), [0])
    ansatz = vq.Circuit(1, [vq.Gate("RY", 0, parameter=0)])
    solution = vq.solve(vq.from_matrix(SparsePauliOp("I"), b), ansatz, init=[0.0], epsilon=1e-3)
    error = distance(solution.state(), Statevector(b).data)
    assert 1e-6 < error <= solution.epsilon_bound < 1e-4
    solution.save(tmp_path / "run.h5")
    kept = vq.load(tmp_path / "run.h5").problem
    for engine in ("mps", "statevector"):
        assert error <= vq.Cost(kept, ansatz, engine=engine).epsilon_bound([0.0])


def circuit_with(*steps):
    circuit = QuantumCircuit(2, 2)
    for name, *arguments in steps:
        getattr(circuit, name)(*arguments)
    return circuit


@pytest.mark.parametrize(
    ("steps", "role", "cause"),
    [
        ([("measure", 0, 0), ("x", 0)], "b", "x: it follows a measurement"),
        ([("h", 0), ("reset", 0)], "b", "a reset is not unitary"),
        ([("reset", 0)], "term", "a reset is not unitary"),
        ([("measure", 0, 0)], "term", "must be unitary"),
        ([("rx", Parameter("t") ** 2, 0)], "ansatz", "rx: an angle must be linear"),
        ([("rx", float("nan"), 0)], "b", "finite"),
        ([("append", qiskit.circuit.Gate("box", 1, []), [0])], "b", "a matrix or a definition"),
    ],
)
def test_what_is_no_circuit_of_gates_is_refused(steps, role, cause):
    with pytest.raises(vq.InputError, match=cause):
        vq.as_circuit(circuit_with(*steps), role)


@pytest.mark.parametrize(
    ("A", "b", "cause"),
    [
        (A, library.real_amplitudes(3), "without parameters"),
        (A, QuantumCircuit(2), "3 qubits, but b has 2"),
        (SparsePauliOp(["X"], np.array([Parameter("c")])), None, "Give it a value"),
        (quantum_info.SparseObservable("XZ"), None, "SparseObservable.*from_sparse_observable"),
        (quantum_info.Clifford(QuantumCircuit(50)), None, "50"),
    ],
)
def test_a_system_that_cannot_be_read_says_why(A, b, cause):
    with pytest.raises(vq.InputError, match=cause):
        vq.from_matrix(A, b)
