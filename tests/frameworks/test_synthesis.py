"""Matrix gates as elementary ones, phase included."""

import numpy as np
import pytest
from scipy.linalg import dft, expm
from scipy.stats import ortho_group, unitary_group

import vqls_mps as vq
from vqls_mps.circuits.gates import FIXED
from vqls_mps.circuits.synthesis import Elementary

from .support import assert_close, random_circuit


def decomposed(matrix):
    n = len(matrix).bit_length() - 1
    parts = Elementary([vq.Gate("UNITARY", *range(n), matrix=matrix)])
    assert {gate.name for gate in parts.gates} <= {"RY", "RZ", "CNOT"}
    assert_close(np.exp(1j * parts.phase) * vq.Circuit(n, parts.gates).dense(), matrix, 2e-13)
    return [gate.name for gate in parts.gates]


@pytest.mark.parametrize(("n", "cnots"), [(1, 0), (2, 3), (3, 24), (4, 120)])
def test_random_matrices(n, cnots):
    for seed in range(40 // n**2):
        assert decomposed(unitary_group.rvs(2**n, random_state=seed)).count("CNOT") == cnots
        decomposed(ortho_group.rvs(2**n, random_state=seed))


def test_matrices_with_repeated_or_nearly_repeated_eigenvalues():
    rng = np.random.default_rng(0)
    special = [*FIXED.values(), dft(4, "sqrtn"), dft(8, "sqrtn"), np.eye(8)[rng.permutation(8)]]
    for matrix in [*special, -np.eye(2), 1j * np.eye(4)]:
        for size in (0, 1e-14, 1e-11, 1e-8, 1e-5):
            noise = rng.normal(size=matrix.shape) + 1j * rng.normal(size=matrix.shape)
            decomposed(matrix @ expm(size * (noise - noise.conj().T)))


def test_simple_matrices_stay_simple():
    assert decomposed(np.array([[0.6, 0.8], [-0.8, 0.6]])) == ["RY"]
    assert decomposed(FIXED["T"]) == ["RZ"]
    assert decomposed(-np.eye(8)) == []
    assert "CNOT" not in decomposed(np.kron(FIXED["H"], FIXED["S"]))


def test_every_kind_of_gate():
    circuit, theta = random_circuit(1, parameters=3), np.array([0.3, -1.1, 2.0])
    parts = Elementary(circuit.gates)
    assert all(len(g.qubits) == 1 or g.name in ("CNOT", "CZ") for g in parts.gates)
    phase = parts.phase + sum(slope * theta[k] for k, slope in parts.slopes.items())
    assert_close(np.exp(1j * phase) * vq.Circuit(4, parts.gates).dense(theta), circuit.dense(theta))


def test_a_matrix_that_is_too_wide_is_refused():
    with pytest.raises(vq.TooLargeError, match="limited to 8 qubits"):
        vq.Circuit(9, [vq.Gate("UNITARY", *range(9), matrix=np.eye(512))]).to_qasm()
