"""Qiskit's objects in and out, against Qiskit's own simulators."""

import numpy as np
import pytest

import vqls_mps as vq

from .support import assert_close, random_circuit

qiskit = pytest.importorskip("qiskit")

from qiskit import qasm2, qasm3  # noqa: E402
from qiskit.quantum_info import Operator  # noqa: E402

THETA = np.linspace(-2, 3, 12)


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
