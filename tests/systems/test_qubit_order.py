"""Qiskit's order of the qubits, and files of circuits as b, as terms and as the ansatz."""

import json
import subprocess

import numpy as np
import pytest

import scaling_studies as ss
import vqls_mps as vq
from tests import dense

from ..commands import command_line
from .support import normal, system_of
from .test_files import read

PRINTED = "SparsePauliOp(['II', 'IZ', 'ZI'],\n   coeffs=[ 2.5+0.j, -0.5+0.j, -1. +0.j])"
B = "1\n2\n3\n4"
HEAD = 'OPENQASM 3.0;\ninclude "stdgates.inc";\n'
X0 = HEAD + "qubit[1] q;\nx q[0];"


def save(folder, **files):
    for name, text in files.items():
        (folder / name.replace("_", ".")).write_text(text)


@pytest.mark.parametrize(
    ("order", "x"),
    [(None, [1, 2 / 3, 1.5, 1]), ("vqls", [1, 2 / 3, 1.5, 1]), ("qiskit", [1, 1, 1, 1])],
)
def test_the_option_chooses_the_reading_and_ends_the_warning(tmp_path, caplog, order, x):
    problem = read(tmp_path, PRINTED, B, qubit_order=order)
    assert np.linalg.solve(*system_of(problem)) == pytest.approx(x)
    assert ("--qubit-order qiskit" in caplog.text) == (order is None)


@pytest.mark.parametrize(
    ("pairs", "b", "warned"),
    [
        ([("II", 2), ("XZ", 0.5), ("ZX", 0.5)], B, False),
        ([("II", 2), ("IX", 0.5)], None, False),  # b is an eigenvector of both
        ([("II", 2), ("IX", 0.5)], B, True),
        ([("II", 2), ("IZ", 1e-9)], None, True),
        ([("I" * 40, 2), ("Z" + "I" * 39, 0.5)], None, True),
        ([("I" * 40, 2), ("Z" + "I" * 38 + "Z", 0.5)], None, False),
    ],
)
def test_the_warning_comes_where_the_answers_differ(tmp_path, caplog, pairs, b, warned):
    read(tmp_path, f"SparsePauliOp.from_list({pairs})", b)
    assert bool(caplog.text) == warned


def test_the_command_warns_on_stderr(tmp_path):
    save(tmp_path, op_txt=PRINTED, b_csv=B)
    words = command_line("solve", "op.txt", "--rhs", "b.csv", "--json")
    ended = subprocess.run(words, cwd=tmp_path, capture_output=True, text=True, check=True)
    assert ended.stderr.count("--qubit-order qiskit") == 1
    assert json.loads(ended.stdout)["x_real"] == pytest.approx([1, 2 / 3, 1.5, 1], abs=0.03)


def test_qiskits_order_gives_qiskits_matrices_and_states(tmp_path):
    qiskit = pytest.importorskip("qiskit")
    from qiskit import qasm3, quantum_info

    rng = np.random.default_rng(3)
    labels = ["".join(rng.choice([*"IXYZ"], 3)) for _ in range(6)]
    operator = quantum_info.SparsePauliOp(labels, np.round(normal(rng, 6, False), 4))
    circuit = qiskit.QuantumCircuit(3)
    for q in range(3):
        circuit.u(*rng.normal(size=3), q)
    circuit.cx(0, 2)
    circuit.cry(0.7, 2, 1)
    save(tmp_path, u_qasm=qasm3.dumps(circuit), sum_txt="2 * I + 0.5j * u.qasm - 0.25 * Y0 Z1")
    for text in (repr(operator), repr(operator.to_list())):
        save(tmp_path, op_txt=text)
        problem = vq.read_problem(tmp_path / "op.txt", tmp_path / "u.qasm", qubit_order="qiskit")
        A, b = system_of(problem)
        assert np.abs(A - operator.to_matrix()).max() < 1e-12
        assert np.abs(b - quantum_info.Statevector(circuit).data).max() < 1e-12
    wanted = 2 * np.eye(8) + 0.5j * quantum_info.Operator(circuit).data
    wanted -= 0.25 * quantum_info.Pauli("IZY").to_matrix()
    found = system_of(vq.read_problem(tmp_path / "sum.txt", qubit_order="qiskit"))[0]
    assert np.abs(found - wanted).max() < 1e-12


@pytest.mark.parametrize(("order", "qubit"), [(None, 0), ("qiskit", 1)])
def test_b_and_the_ansatz_follow_the_order(tmp_path, order, qubit):
    ansatz = HEAD + "input float t;\nqubit[2] q;\nry(t) q[0];"
    save(tmp_path, A_txt="2 + 0.5 Z0 Z1", b_qasm=X0, V_qasm=ansatz)
    files = {"problem": "A.txt", "rhs": "b.qasm", "ansatz": "V.qasm"}
    settings = vq.Settings(**{k: tmp_path / name for k, name in files.items()}, qubit_order=order)
    problem = settings.build_problem()
    assert system_of(problem)[1] == pytest.approx(np.eye(4)[2 >> qubit])
    assert [gate.qubits for gate in settings.build_ansatz(problem).gates] == [(qubit,)]
    assert any("--qubit-order" in note for note in problem.notes) == (order is None)


def test_a_built_in_problem_takes_b_from_openqasm(tmp_path):
    save(tmp_path, b_qasm=X0)
    problem = vq.Settings(problem="ising", n=2, kappa=5, rhs=tmp_path / "b.qasm").build_problem()
    assert system_of(problem)[1] == pytest.approx([0, 0, 1, 0])


@pytest.mark.parametrize(
    "text",
    [
        "2*I + 0.5*u.qasm - Z1/4",
        "A = u.qasm / 2\n+ 2 - 0.25 * Z1",
        '2 II\n0.5 "my gates/1.qasm"\n-0.25 IZ',
        "term,coefficient\nu.qasm,0.5\nII,2\nIZ,-0.25",
        "0.25 * (u.qasm + ./u.qasm - Z(1)) + 2 * I(0)",
    ],
)
def test_files_as_terms(tmp_path, text):
    (tmp_path / "my gates").mkdir()
    save(tmp_path, u_qasm=X0, **{"my gates/1_qasm": X0})
    wanted = 2 * np.eye(4) + 0.5 * dense.word("XI") - 0.25 * dense.word("IZ")
    assert system_of(read(tmp_path, text))[0] == pytest.approx(wanted)
    (tmp_path / "elsewhere").mkdir()
    copy = read(tmp_path / "elsewhere", vq.self_contained(tmp_path / "A"))
    assert system_of(copy)[0] == pytest.approx(wanted)


def test_quil_as_a_term(tmp_path):
    pytest.importorskip("pyquil")
    save(tmp_path, u_quil="CNOT 0 1", m_quil="RESET\nX 0")
    wanted = 2 * np.eye(4) + np.eye(4)[[0, 1, 3, 2]]
    assert system_of(read(tmp_path, "2 + u.quil"))[0] == pytest.approx(wanted)
    with pytest.raises(vq.InputError, match="must be unitary"):
        read(tmp_path, "2 + m.quil")


@pytest.mark.parametrize(
    ("text", "term", "cause"),
    [
        ("2 + v.qasm", X0, "'v.qasm': there is no such file"),
        ("2 + ../u.qasm", X0, "in the sum's folder"),
        ("2 + Z1 * u.qasm", X0, "multiplied only by a number"),
        ("2 + u.qasm", HEAD + "input float t;\nqubit q;\nry(t) q;", "free parameters"),
        ("2 + u.qasm", X0 + "\nbit c = measure q[0];", "'u.qasm': .*line 5: .*unitary"),
        ("2 II + u.qasm", HEAD + "qubit[3] q;", "2 letters, but a file 3 qubits"),
        ("u.qasm,NaN\nI,2", X0, "line 1: .*NaN"),
        (X0, X0, "it is a circuit"),
    ],
)
def test_a_bad_term_is_refused_with_the_cause(tmp_path, text, term, cause):
    save(tmp_path, u_qasm=term)
    with pytest.raises(vq.InputError, match=cause):
        read(tmp_path, text)


def test_a_study_keeps_the_files_of_terms_and_warns_once(tmp_path, caplog, capfd):
    study = 'problem = ["sum.txt", "op.txt"]\nrhs = ["b.qasm", "b.csv"]\n'
    study += 'cost = ["local", "global"]\nengine = "statevector"'
    save(tmp_path, op_txt=PRINTED, sum_txt="2 + 0.5 * u.qasm + 0.1 * Z1", study_toml=study)
    save(tmp_path, u_qasm=X0, b_qasm=HEAD + "qubit[2] q;\nx q;", b_csv=B)
    results = ss.sweep(tmp_path / "study.toml", tmp_path / "out.h5", executor=ss.LocalPool(1))
    assert list(results.runs["status"]) == ["certified"] * 8
    assert caplog.text.count("op.txt: A is the bit-reversed") == 1
    assert "Warning" not in capfd.readouterr().err

    def hashes():
        return {point.id for point in ss.Study.load(tmp_path / "study.toml")._points}

    before = hashes()
    save(tmp_path, u_qasm=X0.replace("x q", "z q"))
    assert len(before & hashes()) == 4
    assert vq.self_contained(tmp_path / "op.txt") == PRINTED.encode()
