"""Quil out and in, held to pyQuil's own unitaries."""

from pathlib import Path

import numpy as np
import pytest
from hypothesis import given, strategies as st

import vqls_mps as vq
from tests import dense
from vqls_mps.rigetti import from_pauli_sum, from_quil, load_quil, to_quil
from vqls_mps.rigetti.library import using_pyquil


def pyquil_unitary(text, n):
    """With qubit 0 as the highest bit, where pyQuil has it as the lowest."""
    from pyquil import Program
    from pyquil.simulation.tools import program_unitary

    with using_pyquil():
        matrix = program_unitary(Program(text), n)
    order = [int(f"{k:0{n}b}"[::-1], 2) for k in range(2**n)]
    return matrix[np.ix_(order, order)]


def unitary(circuit, theta=()):
    return dense.run(circuit, np.eye(2**circuit.n), theta)


def assert_same(found, wanted, phase_free=False):
    phase = np.vdot(found, wanted) / len(found) if phase_free else 1
    np.testing.assert_allclose(found * phase, wanted, atol=1e-12)


def test_export_means_the_same_to_pyquil():
    names = {"SDG": [0], "TDG": [2], "H": [1], "CCNOT": [2, 0, 1], "SWAP": [0, 2], "CNOT": [1, 0]}
    gates = [vq.Gate(name, *qubits) for name, qubits in names.items()]
    gates += [vq.Gate("RYXZ", 2, 0, 1, angle=0.3), vq.Gate("RX", 1, parameter=0, scale=-1e-7)]
    circuit = vq.Circuit(3, gates)
    text = to_quil(circuit, [2.0])
    assert not {"DAGGER", "CONTROLLED"} & set(text.split())
    assert_same(pyquil_unitary(text, 3), unitary(circuit, [2.0]))


@given(st.integers(0, 10**6), st.integers(1, 4), st.booleans())
def test_round_trip(seed, n, real):
    rng = np.random.default_rng(seed)
    circuit = dense.random_circuit(rng, n, 3, real, parameters=3)
    theta = rng.normal(size=circuit.num_parameters)
    assert_same(unitary(from_quil(to_quil(circuit)), theta), unitary(circuit, theta))
    assert_same(unitary(from_quil(to_quil(circuit, theta, measure=True))), unitary(circuit, theta))


def test_idle_qubits_are_named_and_a_circuit_s_name_is_not_written():
    circuit = vq.Circuit(3, [vq.Gate("X", 1)], name="x\nMEASURE 0")
    assert to_quil(circuit) == "X 1\nI 0\nI 2\n"


@pytest.mark.parametrize(
    "line",
    [
        *("DAGGER S 1", "DAGGER DAGGER T 0", "ISWAP 2 0", "CSWAP 1 0 2", "PHASE(-pi/3) 1"),
        *("CONTROLLED H 2 0", "DAGGER CONTROLLED RZ(0.4) 1 2", "FORKED RX(0.2, 1.1) 2 1"),
        *("CONTROLLED CONTROLLED RY(2^2*cos(1)) 2 0 1", "PSWAP(0.3) 0 1"),
    ],
)
def test_fixed_gates_keep_their_phase(line):
    assert_same(unitary(from_quil(line, n=3)), pyquil_unitary(line, 3))


@pytest.mark.parametrize(
    "form",
    [
        *(f"{name}({{}}) 2 0" for name in ("CPHASE", "CPHASE00", "CPHASE01", "CPHASE10", "XY")),
        *("RYY({}) 1 2", "PHASE({}) 1", "CONTROLLED RY({}) 2 1", "CONTROLLED DAGGER PHASE({}) 0 2"),
    ],
)
def test_gates_with_parameters(form):
    angle = "pi/4 - 2*a[1] + b/3"
    circuit = from_quil(f"DECLARE b REAL\nDECLARE a REAL[2]\n{form.format(angle)}", n=3)
    wanted = pyquil_unitary(form.format(np.pi / 4 - 2 * 0.7 + 0.5 / 3), 3)
    assert_same(unitary(circuit, [0.5, 9.0, 0.7]), wanted, phase_free=True)


def test_parameters_are_numbered_as_declared():
    names = "zeta", "alpha", "mu", "b", "y"
    text = "".join(f"DECLARE {name} REAL\nRY({name}) {q}\n" for q, name in enumerate(names))
    assert [gate.parameter for gate in from_quil(text).gates] == [0, 1, 2, 3, 4]


def test_defined_gates():
    text = """
DEFGATE HAD:
    0.70710678, 0.70710678
    0.70710678, -0.70710678

DEFGATE TURN(%a):
    1, 0
    0, cis(%a)

DEFGATE CYCLE AS PERMUTATION:
    1, 2, 3, 0

HAD 0
TURN(pi/2) 0
CYCLE 0 1
"""
    cycle = np.eye(4)[[1, 2, 3, 0]]  # the new amplitude k is the old amplitude p[k]
    assert_same(unitary(from_quil(text)), cycle @ dense.word("SI") @ dense.word("HI"))


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("H 0 )", "not valid Quil"),
        ("FOO 0", "neither standard nor defined"),
        ("CZ 0", "acts on 2"),
        ("RX 0", "number of angles"),
        ("RX(1, 2) 0", "RX"),
        ("H q", "H q"),
        ("RX(i) 0", "real number"),
        ("RX(1/0) 0", "RX"),
        ("RY(t) 0", r"t\[0\] is not declared"),
        ("DECLARE t REAL\nRY(t*t) 0", "linear"),
        ("DECLARE t REAL\nPSWAP(t) 0 1", "can be trained"),
        ("MEASURE 0\nX 0", "follows a measurement"),
        ("X 0\nRESET", "gates alone"),
        ("LABEL @a\nJUMP @a", "gates alone"),
        ("DEFGATE A:\n    0.707, 0.707\n    0.707, -0.707\nA 0", "8 digits"),
        ("# nothing", "names no qubit"),
        ("X 99999999", "at most 10,000"),
    ],
)
def test_programs_that_are_no_circuit(text, message):
    with pytest.raises(vq.InputError, match=message):
        from_quil(text)


@pytest.mark.parametrize("encoding", ["utf-8", "utf-8-sig", "utf-16", "cp1252"])
def test_files_as_editors_save_them(encoding):
    Path("u.quil").write_bytes("# état\r\nH 0  \r\n\r\n  CNOT\t0 1".encode(encoding))
    assert to_quil(load_quil("u.quil")) == "H 0\nCNOT 0 1\n"
    with pytest.raises(vq.InputError, match=r"Cannot read v\.quil"):
        load_quil("v.quil")


def test_a_system_from_pyquil_s_objects():
    from pyquil import Program, gates
    from pyquil.paulis import sI, sX, sY, sZ

    operator = from_pauli_sum(sI() + 0.2 * sX(0) * sZ(1) + 0.1j * sY(1))
    wanted = np.eye(4) + 0.2 * dense.word("XZ") + 0.1j * dense.word("IY")
    assert_same(operator.dense(), wanted)
    problem = vq.Problem(operator, from_quil(Program(gates.H(0)), n=2))
    ansatz = from_quil("DECLARE t REAL[3]\nRY(t[0]) 0\nRY(t[1]) 1\nCONTROLLED RY(t[2]) 0 1")
    solution = vq.solve(problem, ansatz, epsilon=1e-6)
    assert dense.trace_distance(solution.state(), np.linalg.solve(wanted, [1, 0, 1, 0])) < 1e-6
