"""Lists of entries, printed arrays, and the tables that look like them."""

import numpy as np
import pytest
import scipy.sparse as sp
from hypothesis import given, strategies as st

import vqls_mps as vq
from tests import dense

from .support import normal, system_of
from .test_archive_files import assert_system
from .test_files import read, written

A = [[4, -1], [2, 3]]
LISTS = [
    "1 1 4\n1 2 -1\n2 1 2\n2 2 3",
    "0,0,4\n0,1,-1\n1,0,2\n1,1,3",
    "2 2 4\n1 1 4\n1 2 -1\n2 1 2\n2 2 3",
    "col,row,value\n-,-,N/m\n1,1,4\n2,1,-1\n1,2,2\n2,2,3",
    "col;row;value\n1;1;4,0\n2;1;-1,0\n1;2;2,0\n2;2;3,0",
    ",row,col,data\n0,0,0,4\n1,0,1,-1\n2,1,0,2\n3,1,1,3",
    '"i" "j" "x"\n"1" 1 1 4\n"2" 1 2 -1\n"3" 2 1 2\n"4" 2 2 3',
    "i,j,re,im\n1,1,4,0\n1,2,-1,0\n2,1,2,0\n2,2,1,0\n2,2,2,0",
    "A =\n\n   (1,1)    4\n   (2,1)    2\n   (1,2)   -1\n   (2,2)    3\n",
    str(sp.csr_array(A)),
]


@pytest.mark.parametrize("text", LISTS)
def test_lists_of_entries(tmp_path, text, caplog):
    if text.startswith("2 2 4"):  # with an entry at (2, 2), that line could be one too
        assert_system(read(tmp_path, text, layout="triplets"), [[4, -1], [2, 7]], [1, 1])
    assert_system(read(tmp_path, text), A, [1, 1])
    assert not caplog.text


@given(st.integers(0, 2**32), st.integers(3, 9), st.integers(0, 1), st.booleans())
def test_triplets_come_back(tmp_path_factory, seed, size, first, real):
    rng, folder = np.random.default_rng(seed), tmp_path_factory.mktemp("listed")
    M = normal(rng, (size, size), real) * (rng.random((size, size)) < 0.5) + 9 * np.eye(size)
    M[0, 1] = 1
    i, j = rng.permutation(np.argwhere(M)).T
    table = np.c_[i + first, j + first, M[i, j]]
    for write in (np.savetxt, np.save):
        assert np.array_equal(system_of(read(folder, written(write, table)))[0], M)


def test_one_triangle_is_mirrored_only_on_request(tmp_path, caplog):
    text = "row,col,value\n1,1,4\n2,1,1+2j\n2,2,3"
    for symmetry, above in (("general", 0), ("symmetric", 1 + 2j), ("hermitian", 1 - 2j)):
        assert_system(read(tmp_path, text, symmetry=symmetry), [[4, above], [1 + 2j, 3]], [1, 1])
    assert not caplog.text
    assert_system(read(tmp_path, text), [[4, 0], [1 + 2j, 3]], [1, 1])
    assert "--symmetry symmetric" in caplog.text


@pytest.mark.parametrize("heading", ["", "row_id,col_id,x\n"])
def test_a_square_table_stays_a_matrix_until_the_option_says_otherwise(tmp_path, heading, caplog):
    text, square = heading + "1,1,4\n2,1,2\n2,2,3", [[1, 1, 4], [2, 1, 2], [2, 2, 3]]
    assert_system(read(tmp_path, text, layout="table"), square, [1, 1, 1])
    listed = read(tmp_path, text, layout="triplets", symmetry="general")
    assert_system(listed, [[4, 0], [2, 3]], [1, 1])
    assert not caplog.text
    assert_system(read(tmp_path, text), square, [1, 1, 1])
    assert caplog.text.count("--layout triplets") == 1


@pytest.mark.parametrize(
    ("text", "b", "matrix", "vector"),
    [
        (",0,1,2\n0,1,2,2\n1,2,1,0\n2,2,0,3", None, [[1, 2, 2], [2, 1, 0], [2, 0, 3]], [1] * 3),
        ("1,0,0\n0,1,0\n0,0,1", None, np.eye(3), [1] * 3),
        ("0 1\n4.0 -1.0\n2.0 3.0", "0\n1,5\n2,5", A, [1.5, 2.5]),
        ("4,-1\n2,3", "node,j\n0,3", A, [0, 3]),
    ],
)
def test_tables_that_resemble_a_list_or_labels_keep_their_released_reading(
    tmp_path, caplog, text, b, matrix, vector
):
    assert_system(read(tmp_path, text, b), matrix, vector)
    assert not caplog.text


@pytest.mark.parametrize(
    ("text", "layout", "matrix", "vector"),
    [
        ("2 2 2\n1 2 5\n2 1 7", "sized", [[0, 5], [7, 0]], [1, 1]),
        ("4 -1 5\n2 3 6", "augmented", A, [5, 6]),
        ("1 1 4 1\n1 2 1 0\n2 1 1 0\n2 2 1 0\n2 2 2 0", "triplets", [[4 + 1j, 1], [1, 3]], [1, 1]),
        ("0,1,2\n0,0,4\n1,0,1\n1,1,3", "triplets", [[4, 2], [1, 3]], [1, 1]),
    ],
)
def test_the_option_that_settles_a_table_is_named(tmp_path, caplog, text, layout, matrix, vector):
    try:
        read(tmp_path, text)
        said = caplog.text
    except vq.InputError as error:
        said = str(error)
    assert "--layout" in said
    assert_system(read(tmp_path, text, layout=layout), matrix, vector)


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        ("row,col,value\n1,1,4\n2,1.5,2", "line 3: .*whole numbers"),
        ("row,col,value\n1,1,4\n2000000000,1,2", "limits are"),
        ("  (0, 0)\t4\n  :\t:\n  (1, 1)\t3", "line 2: .*left out"),
        ("1,1/0\n0,1", "line 1: '1/0' is not a number"),
        ("1 1/2\n0 1/2/2024", "line 2: '1/2/2024' is not a number"),
        ("%%MatrixMarket matrix coord real s\n1 1 1\n1 1 1", "word 5 of the banner"),
    ],
)
def test_a_bad_list_is_refused_with_the_cause(tmp_path, text, cause):
    with pytest.raises(vq.InputError, match=cause):
        read(tmp_path, text)


def test_a_list_may_be_longer_than_a_matrix_is_high(tmp_path, monkeypatch):
    for module in ("operators.entries", "io.readers.cells"):
        monkeypatch.setattr(f"vqls_mps.{module}.MAX_ROWS", 2)
    assert_system(read(tmp_path, LISTS[0]), A, [1, 1])


WIDE = """\
A =
   1.0e-02 *
  Columns 1 through 2
    4.0000         0
    1.0000    2.0000
         0         0
  Column 3
         0
         0
    5.0000
"""
HADAMARD = "1.0 * I(0) + 0.2 * (H(0) @ Z(1))"


@pytest.mark.parametrize(
    ("text", "b", "x"),
    [
        ("%%MatrixMarket matrix coord real sym\n2 2 3\n1 1 4\n2 1 1\n2 2 4", None, [0.2, 0.2]),
        ("1,-1/3\n-1/3,1", None, [1.5, 1.5]),
        ("1½;0\n0;1 1/4", "3/2\n5/2", [1, 2]),
        ("Matrix([[1, -1/3], [-1/3, 1]])", None, [1.5, 1.5]),
        ("A =\n\n   1.0e+03 *\n\n  2.0000  0.5000\n  0.5000  1.0000", None, [2 / 7e3, 6 / 7e3]),
        (WIDE, "b =\n 1.0e+03 *\n 0.0040\n 0.0030\n 0.0050", [100, 100, 100]),
        ("0,1\n2,1\n1,3", None, [0.4, 0.2]),
        ("0,1\n2,1\n1,3", "0\n3\n4", [1, 1]),
        ("2,0\n0,4", "node,load\n1,2\n2,8", [1, 2]),
        (HADAMARD, None, [0.747039, 1.336294, 1.041667, 1.041667]),
        ("II 2\nZI -1/2", None, [2 / 3, 2 / 3, 0.4, 0.4]),
    ],
)
def test_what_users_have_pasted(tmp_path, text, b, x):
    assert np.linalg.solve(*system_of(read(tmp_path, text, b))) == pytest.approx(x, rel=1e-6)


def test_a_b_that_has_only_its_labels_gets_a_warning(tmp_path, caplog):
    read(tmp_path, "2,0\n0,4", "node,load\n1,\n2,")
    assert "second column is empty" in caplog.text


def test_gates_in_a_sum_multiply_as_matrices(tmp_path):
    text = "3 * I(0) + 0.5 * (H(0) @ S(0) @ Y(1)) + CNOT(wires=[1, 0]) @ T(1) + Adjoint(S(1))"
    H, S, T = np.array([[1, 1], [1, -1]]) / 2**0.5, np.diag([1, 1j]), np.diag([1, 1j**0.5])
    one, cnot = np.eye(2), np.eye(4)[[0, 3, 2, 1]]
    wanted = 3 * np.eye(4) + 0.5 * np.kron(H @ S, dense.word("Y"))
    wanted += cnot @ np.kron(one, T) + np.kron(one, S.conj())
    assert system_of(read(tmp_path, text))[0] == pytest.approx(wanted)


@pytest.mark.parametrize(
    ("text", "b", "cause"),
    [
        ("2,0\n0,4", "node,load\nn1,1\nn2,2\nn3,3", "2 rows, but has 3 entries"),
        ("2,0\n0,4", "node,load\n1,1\n2,2\n3,3", "2 rows, but has 3 entries"),
        ("2,0\n0,4", "0\n3\n4", "first 0 is a heading"),
        ("1.0*I + 0.2*X0*Z1 + 0.2*X0", "1\n" * 8, "pass -n 3"),
    ],
)
def test_a_b_of_the_wrong_length_is_told_so(tmp_path, text, b, cause):
    with pytest.raises(vq.InputError, match=cause):
        read(tmp_path, text, b)
