"""OpenFermion's sums, against its own matrices. `make installs` runs these."""

import numpy as np
import pytest

import vqls_mps as vq

from .support import assert_close, assert_solves, random_vector

openfermion = pytest.importorskip("openfermion")

A = openfermion.QubitOperator("2 [] + (0.3+0.1j) [X0 Y2] + 0.4 [Z0] + 0.2 [Y1]")


def test_a_sum_is_its_own_matrix_on_the_qubits_of_b():
    assert_close(vq.from_matrix(A).operator.dense(), openfermion.get_sparse_operator(A).toarray())
    b = random_vector(0, 16)
    assert_solves(vq.from_matrix(A, b), openfermion.get_sparse_operator(A, 4).toarray(), b)


def test_fifty_qubits_are_read_term_by_term():
    problem = vq.from_matrix(A + openfermion.QubitOperator("X49", 0.1))
    assert problem.n == 50 and problem.operator.words[-1] == "X49"
    assert 0 < problem.sigma <= np.linalg.svd(vq.from_matrix(A).operator.dense())[1][-1]


def test_fermions_are_told_how_to_become_qubits():
    with pytest.raises(vq.InputError, match=r"FermionOperator.*jordan_wigner"):
        vq.from_matrix(openfermion.FermionOperator("0^ 1"))
