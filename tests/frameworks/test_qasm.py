"""OpenQASM files, against Qiskit's readers, and through the command."""

import json

import numpy as np
import pytest

import vqls_mps as vq

from ..commands import run_here
from .support import assert_close, assert_close_but_for_a_phase, distance, random_circuit

THETA = np.linspace(-2, 3, 12)
TWO, THREE = 'OPENQASM 2.0;\ninclude "qelib1.inc";\n', 'OPENQASM 3.0;\ninclude "stdgates.inc";\n'

SECOND = """qreg a[2]; qreg input[2]; creg c[2]; // h a;
opaque unused q;
gate twist(x, y) p, r { u3(x^2, -y/3, 1/2*pi) p; barrier p; cu1(sin(x)) r, p; }
h a; cx a, input; twist(0.3, ln(2)) input[1], a[0]; U(1, 2, 3) a[1]; CX a[1], input[0];
"""
THIRD = """qubit[3] q; qubit last;
gate twist(x) p, r { U(x, -x/3, 2) p; gphase(x); cp(x/2) r, p; }
h q; sx last;
ctrl @ twist(0.3) last, q[0], q[2];
negctrl(2) @ inv @ t q[1], last, q[0];
pow(2) @ ry(τ/5) q[-1];
let pair = q[0:1];
rx(0.4) pair;
cu(0.1, 0.2, 0.3, 0.4) q[1], last;
"""


def qiskit_matrix(circuit):
    return pytest.importorskip("qiskit.quantum_info").Operator(circuit.reverse_bits()).data


def test_handwritten_programs_mean_what_they_mean_to_qiskit():
    qiskit = pytest.importorskip("qiskit")
    assert_close(
        vq.from_qasm(TWO + SECOND).dense(), qiskit_matrix(qiskit.qasm2.loads(TWO + SECOND))
    )
    assert_close(
        vq.from_qasm(THREE + THIRD).dense(), qiskit_matrix(qiskit.qasm3.loads(THREE + THIRD))
    )


@pytest.mark.parametrize("seed", range(2))
def test_what_qiskit_writes_is_read(seed):
    qiskit = pytest.importorskip("qiskit")
    given = pytest.importorskip("qiskit.circuit.random").random_circuit(5, 8, seed=seed)
    for text in (qiskit.qasm2.dumps(given), qiskit.qasm3.dumps(given)):
        assert_close_but_for_a_phase(vq.from_qasm(text).dense(), qiskit_matrix(given))


def test_inputs_are_parameters_in_the_order_declared():
    qiskit = pytest.importorskip("qiskit")
    given = qiskit.circuit.library.efficient_su2(3, reps=1)
    found = vq.from_qasm(qiskit.qasm3.dumps(given)).dense(THETA)
    assert_close(found, qiskit_matrix(given.assign_parameters(THETA)))


def test_our_own_programs_come_back():
    circuit = random_circuit(0, parameters=12)
    assert_close(vq.from_qasm(circuit.to_qasm(THETA)).dense(), circuit.dense(THETA))
    assert_close_but_for_a_phase(vq.from_qasm(circuit.to_qasm()).dense(THETA), circuit.dense(THETA))


def test_a_loop_over_an_array_of_inputs():
    text = """const int n = 3; input array[float[64], n] t; qubit[n] q; bit[n] c; reset q;
        for int k in [0:n - 1] { ry(2 * t[k] + 1) q[n - 1 - k]; }
        c = measure q;"""
    wanted = vq.Circuit(3, [vq.Gate("RY", 2 - k, angle=2 * THETA[k] + 1) for k in range(3)])
    assert_close(vq.from_qasm(THREE + text).dense(THETA[:3]), wanted.dense())
    with pytest.raises(vq.InputError, match="reset"):
        vq.from_qasm(THREE + text, term=True)


DOUBLING = "".join(f"gate g{k + 1} a {{ g{k} a; g{k} a; }} " for k in range(60))


@pytest.mark.parametrize(
    ("line", "cause"),
    [
        ("h q[2];", "no qubit 2"),
        ("h r;", "r is not a declared"),
        ("foo q;", "foo is neither standard"),
        ("cx q[0], q[0];", "named twice"),
        ("rx q[0];", "takes 1 angles"),
        ("h q[0] h q[1];", "not valid OpenQASM"),
        ("rx(1/2*pi) q;", "drops the remainder"),
        ("rx(1.0/0) q;", "division by zero"),
        ("rx(1e999) q;", "finite"),
        ("input float t; rx(t*t) q;", "linear"),
        ("bit c = measure q[0]; h q;", "follows a measurement"),
        ("bit c; if (c) x q;", "gates and for loops"),
        ("float t = 1; t = 2;", "gates and for loops"),
        ('include "mine.inc";', "no other file is read"),
        ("gate g a { g a; }", "by itself"),
        ("qubit[10000000000] r;", "number of qubits"),
        ("for int k in [0:1000000000000] { h q; }", "number of gates"),
        ("pow(1000000000000) @ h q;", "number of gates"),
        pytest.param("gate g0 a { h a; } " + DOUBLING + "g60 q;", "number of gates", id="2^60"),
    ],
)
def test_a_bad_program_is_refused_with_its_line(line, cause, capsys):
    with pytest.raises(vq.InputError, match=f"line 4: .*{cause}"):
        vq.from_qasm(f"{THREE}qubit[2] q;\n{line}")
    assert not capsys.readouterr().err


@pytest.mark.parametrize("encoding", ["utf-8", "utf-8-sig", "utf-16"])
def test_a_file_may_come_from_windows(tmp_path, encoding):
    (path := tmp_path / "b.qasm").write_text(THREE + THIRD, encoding, newline="\r\n")
    assert_close(vq.load_qasm(path).dense(), vq.from_qasm(THREE + THIRD).dense(), 0)


def test_a_study_takes_its_ansatz_and_b_from_files(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    b = vq.Circuit(2, [vq.Gate("RY", 0, angle=0.4)])
    (tmp_path / "b.qasm").write_text(b.to_qasm())
    (tmp_path / "V.qasm").write_text(vq.layered_ansatz(2, 1).to_qasm())
    (tmp_path / "A.csv").write_text("2,1,0,0\n1,3,0,0\n0,0,4,1\n0,0,1,2\n")
    (tmp_path / "study.toml").write_text(
        'problem = "A.csv"\nrhs = "b.qasm"\nansatz = "V.qasm"\nepsilon = [0.01]\nruns = 2\n'
    )
    result = run_here("sweep", "study.toml", "-o", "results.h5", "--workers", "1")
    assert result.code == 0, result.err
    assert "2 of 2 runs finished" in run_here("status", "results.h5").out


def test_qiskits_files_give_qiskits_answer_on_the_command_line(tmp_path, monkeypatch):
    qiskit = pytest.importorskip("qiskit")
    info, ansatz = qiskit.quantum_info, qiskit.circuit.library.real_amplitudes(3)
    A, b = (
        info.SparsePauliOp(["III", "XIZ", "IZI", "IIX"], [2, 0.3, 0.5, 0.4]),
        qiskit.QuantumCircuit(3),
    )
    b.ry(0.4, 0)
    b.cx(0, 1)
    monkeypatch.chdir(tmp_path)
    for name, text in (
        ("A.txt", str(A)),
        ("b.qasm", qiskit.qasm2.dumps(b)),
        ("V.qasm", qiskit.qasm3.dumps(ansatz)),
    ):
        (tmp_path / name).write_text(text, "utf-8")
    options = "A.txt --rhs b.qasm --ansatz V.qasm --qubit-order qiskit --epsilon 1e-4 --seed 0"
    result = run_here("solve", *options.split(), "--json", "-o", "run.h5")
    assert result.code == 0 and json.loads(result.out)["certified"], result.err
    trained = info.Statevector(ansatz.assign_parameters(vq.load("run.h5").parameters)).data
    assert distance(trained, np.linalg.solve(A.to_matrix(), info.Statevector(b).data)) <= 1e-4
