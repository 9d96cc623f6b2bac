"""pyQuil's sums, torch tensors and linear maps as A, and the error for any other object."""

import subprocess
import sys

import numpy as np
import pytest
from scipy.sparse.linalg import LinearOperator

import vqls_mps as vq

from .support import assert_close, assert_solves, random_vector

A, B = random_vector(0, (4, 4)) + 4 * np.eye(4), random_vector(1, 4)


@pytest.mark.filterwarnings("ignore::DeprecationWarning")
def test_a_pyquil_sum_is_its_own_matrix():
    paulis = pytest.importorskip("pyquil.paulis")
    from pyquil.simulation.tools import lifted_pauli

    given = 2 * paulis.sI() + (0.3 + 0.1j) * paulis.sX(0) * paulis.sY(1) + 0.4 * paulis.sZ(0)
    b = random_vector(2, 8)
    assert_solves(vq.from_matrix(given, b), lifted_pauli(given, [0, 1, 2]), b)
    with pytest.raises(vq.InputError, match="from_pauli_sum"):
        vq.from_matrix(given, vq.Circuit(2))


@pytest.mark.filterwarnings("ignore:Sparse")
def test_a_torch_tensor_may_need_gradients_or_be_sparse():
    torch = pytest.importorskip("torch")
    dense, b = torch.tensor(A, requires_grad=True), torch.tensor(B, requires_grad=True)
    assert_solves(vq.from_matrix(dense, b), A, B)
    dense, b = dense.detach(), b.detach()
    for given in (dense.to_sparse(), dense.to_sparse_csr(), torch.tensor(A.conj()).conj()):
        assert_solves(vq.from_matrix(given, b.to_sparse()), A, B)
    half = torch.tensor(A.real).bfloat16()
    assert_close(vq.from_matrix(half).operator.dense(), half.double().numpy(), 0)
    with pytest.raises(vq.TooLargeError, match="rows"):
        vq.from_matrix(torch.ones(1, 1).expand(2**21, 2**21))


def test_a_linear_operator_is_written_out_if_it_is_small():
    assert_solves(vq.from_matrix(LinearOperator((4, 4), A.__matmul__), B), A, B)
    with pytest.raises(vq.TooLargeError, match=r"LinearOperator.*sparse matrix"):
        vq.from_matrix(LinearOperator((10**6, 10**6), pytest.fail, dtype=float))


@pytest.mark.parametrize(
    ("given", "cause"),
    [
        ({"XZ": 1.0}, "not a dict. Convert it"),
        (object(), "object. Convert it"),
        ("A.csv", "read_problem"),
    ],
)
def test_any_other_object_is_named_with_a_remedy(given, cause):
    for system in ((given,), (A, given)):
        with pytest.raises(vq.InputError, match=cause):
            vq.from_matrix(*system)


def test_a_list_of_terms_is_told_where_to_go():
    with pytest.raises(vq.InputError, match=r"list of terms.*PauliSum"):
        vq.from_matrix([("II", 2.0), ("XZ", 0.5)])


def test_the_frameworks_are_optional():
    code = """if True:
        import sys
        sys.modules.update(qiskit=None, pennylane=None, torch=None, openfermion=None)
        import vqls_mps as vq
        circuit = vq.from_matrix([[2, 1], [1, 3]], [1, 2]).preparation
        assert vq.from_qasm(circuit.to_qasm()).n == 1
        try:
            circuit.to_qiskit()
        except vq.VQLSError as error:
            print(error)
    """
    said = subprocess.run([sys.executable, "-c", code], capture_output=True, text=True, check=True)
    assert "-m pip install 'qiskit>=" in said.stdout
