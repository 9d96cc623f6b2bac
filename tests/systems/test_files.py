"""Matrices and vectors in files: read right, or refused with the cause."""

import bz2
import gzip
import io
import zipfile

import numpy as np
import pytest
import scipy.io
import scipy.sparse as sp
from hypothesis import given, strategies as st

import vqls_mps as vq

from .support import normal, system_of

A = np.array([[1.5, -2], [0.25, 4000]])
BANNER = "%%MatrixMarket matrix "
GENERAL = BANNER + "coordinate real general\n"


def read(folder, a, b=None, **options):
    paths = []
    for name, content in (("A", a), ("b", b)):
        if content is not None:
            paths.append(folder / name)
            paths[-1].write_bytes(content if isinstance(content, bytes) else content.encode())
    return vq.read_problem(*paths, **options)


def written(write, *values, **options):
    stream = io.BytesIO()
    write(stream, *values, **options)
    return stream.getvalue()


@pytest.mark.parametrize("layout", [np.array, sp.coo_array])
@pytest.mark.parametrize("field", ["real", "integer", "complex"])
@pytest.mark.parametrize("symmetry", ["general", "symmetric", "skew-symmetric", "hermitian"])
def test_matrix_market_as_scipy_writes_it(tmp_path, layout, field, symmetry):
    M = normal(np.random.default_rng(1), (4, 4), field != "complex")
    M = np.round(20 * M).astype(int) if field == "integer" else M
    M = M + {"general": 0, "symmetric": M.T, "skew-symmetric": -M.T}.get(symmetry, M.conj().T)
    data = written(scipy.io.mmwrite, layout(M), field=field, symmetry=symmetry)
    b = written(scipy.io.mmwrite, layout(M[:, :1]))
    for pack in (bytes, gzip.compress, bz2.compress):
        found = system_of(read(tmp_path, pack(data), pack(b)))
        assert np.array_equal(found[0], M) and found[1] == pytest.approx(M[:, 0])


@pytest.mark.parametrize(
    ("text", "matrix"),
    [
        (BANNER + "coordinate pattern symmetric\n2 2 2\n1 1\n2 1\n", [[1, 1], [1, 0]]),
        (BANNER + "coordinate real symmetric\n2 2 1\n1 2 3\n", [[0, 3], [3, 0]]),
        (BANNER.upper() + "ARRAY REAL GENERAL\r\n%\r\n\r\n1 1\r\n +1.5D+02 % one\r\n", [[150]]),
        (GENERAL + "1 1 2\n1 1 2\n1 1 3", [[5]]),
    ],
)
def test_rarer_matrix_market_files(tmp_path, text, matrix):
    assert np.array_equal(system_of(read(tmp_path, text))[0], matrix)


TABLES = [
    "1.5,-2\n0.25,4000\n",
    "1.5, -2\r0.25, 4e3",
    "  1.5  -2\n\n .25   4.0D3  \n",
    "1.5\t-2\t\n0.25\t4000\t\n\t\t\n",
    "1,5;-2\r\n0,25;4000\r\n",
    "sep=;\n1,5;-2\n0,25;4.000\n",
    "1,5;−2\n0,25;4\u202f000,00\n",
    "1.5;-2\n0.25;4'000\n",
    "1,5 -2\n0,25 4000\n",
    '"1,5",-2\n"0,25",4000\n',
    '1.5,-2\n0.25,"4,000.0"\n',
    "Matrix of run 7,\n,\nx1,x2\n1.5,-2\n0.25,4000\n",
    "X,Y\n1.5,-2\n0.25,4000\n",
    ",,\n,1.5,-2\n,0.25,4000\n",
    ",0,1\n0,1.5,-2.0\n1,0.25,4000.0\n",
    "0,1\n1.5,-2.0\n0.25,4000.0\n",
    '"","X1","X2"\n"1",1.5,-2\n"2",0.25,4000\n',
    '"V1" "V2"\n"1" 1.5 -2\n"2" 0.25 4000\n',
    "top,1.5,-2\nbottom,0.25,4000\n",
    "# from a run\n1.5 -2  # first\n% second\n0.25 4000\n",
    "[[1.5, -2], [0.25, 4000]]",
    "array([[ 1.5e+00,\n -2.0e+00],\n       [ 2.5e-01,  4.0e+03]], dtype=float32)",
    "A = [1.5 -2; 0.25 4000];",
    "[1.5 -2\n 0.25 4000]",
]


@pytest.mark.parametrize("text", TABLES)
def test_tables_as_programs_and_locales_save_them(tmp_path, text):
    assert np.array_equal(system_of(read(tmp_path, text))[0], A)


@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16", "utf-16-be", "utf-32", "cp1252"])
def test_encodings(tmp_path, encoding):
    problem = read(tmp_path, "Größe;Maß\n1,5;–2\n0,25;4\u00a0000\n".encode(encoding))
    assert np.array_equal(system_of(problem)[0], A)
    assert "heading" in problem.notes[0] and "decimal" in problem.notes[1]


@pytest.mark.parametrize(
    "text",
    [
        "1+2i,-i\n0,3.5e0",
        "1 + 2i  0 - 1i\n0 + 0i  3.5 + 0i",
        "(1+2j) (0+-1j)\n0j (3.5+0j)",
        "1+2i;-i\n0;3,5",
    ],
)
def test_complex_entries(tmp_path, text):
    assert np.array_equal(system_of(read(tmp_path, text))[0], [[1 + 2j, -1j], [0, 3.5]])


@given(st.integers(0, 2**32), st.integers(1, 5), st.booleans(), st.sampled_from(" ,;\t"))
def test_what_numpy_saves_comes_back(tmp_path_factory, seed, size, real, delimiter):
    rng, folder = np.random.default_rng(seed), tmp_path_factory.mktemp("saved")
    M, b = normal(rng, (size, size), real), normal(rng, size, real)
    for files in (
        [written(np.savetxt, array, delimiter=delimiter) for array in (M, b)],
        [written(np.save, np.asfortranarray(M)), written(np.savez, b)],
        [written(np.savez_compressed, A=M, b=b)],
        [written(sp.save_npz, sp.csc_array(M)), written(np.savez, b=b, x=2 * b)],
    ):
        found = system_of(read(folder, *files))
        assert np.array_equal(found[0], M) and found[1] == pytest.approx(b)


@pytest.mark.parametrize(
    ("text", "b"),
    [
        ("1.5\n-2\n", [1.5, -2]),
        ("1,5", [1, 5]),
        ("1 200", [1, 200]),
        ("1,5\n-2\n", [1.5, -2]),
        ("b\n1.5\n-2\n", [1.5, -2]),
        (",b\n0,1\n1,3\n", [1, 3]),
        ("0\n1.5\n-2.0\n", [1.5, -2]),
        ("0\n1.5\n", [0, 1.5]),
        ("re,im\n1,5\n2,0\n", [1 + 5j, 2]),
        ("[1,5]", [1, 5]),
        ("%%MatrixMarket vector coordinate real general\n2 1\n2 7\n", [0, 7]),
    ],
)
def test_right_hand_sides(tmp_path, text, b):
    assert system_of(read(tmp_path, "1 0\n0 1", text))[1] == pytest.approx(b)


def test_a_column_with_commas_needs_evidence_of_the_decimal_mark(tmp_path):
    column = "1,5\n2,25\n"
    with pytest.raises(vq.InputError, match=r"b, line 1: '1,5' is ambiguous.*--decimal comma"):
        read(tmp_path, "1 0\n0 1", column)
    for a, options in (("1;0\n0;1", {}), ("1,5 0\n0 1", {}), ("1 0\n0 1", {"decimal": "comma"})):
        assert system_of(read(tmp_path, a, column, **options))[1] == pytest.approx([1.5, 2.25])


def test_the_mark_of_a_does_not_decide_what_points_in_b_mean(tmp_path):
    assert system_of(read(tmp_path, "1;0\n0;1", "1.5\n2\n"))[1] == pytest.approx([1.5, 2])
    with pytest.raises(vq.InputError, match=r"'1\.250' is ambiguous"):
        read(tmp_path, "1;0\n0;1", "1.250\n2\n")


@pytest.mark.parametrize("text", ["1.250, 0\n0, 1", '"1.250","0"\n"0","1"', "a, b\n1.250 0\n0 1"])
def test_three_decimals_are_no_puzzle_in_an_english_file(tmp_path, text):
    assert system_of(read(tmp_path, text))[0][0, 0] == 1.25


@pytest.mark.parametrize("mark", ",.")
def test_a_group_of_three_digits_needs_the_option(tmp_path, mark):
    text = f"1;0\n0;1{mark}250\n"
    with pytest.raises(vq.InputError, match=rf"line 2: '1{mark}250' is ambiguous"):
        read(tmp_path, text)
    for decimal, own in (("point", "."), ("comma", ",")):
        found = system_of(read(tmp_path, text, decimal=decimal))[0]
        assert found[1, 1] == (1.25 if mark == own else 1250)


def npy_header(shape):
    header = {"descr": "<f8", "fortran_order": False, "shape": shape}
    return written(np.lib.format.write_array_header_1_0, header) + bytes(64)


def zipped(name, content):
    stream = io.BytesIO()
    with zipfile.ZipFile(stream, "w") as archive:
        archive.writestr(name, content)
    return stream.getvalue()


def csr_file(**changes):
    parts = {"data": [1.0, 1], "indices": [0, 1], "indptr": [0, 1, 2], "shape": [2, 2]}
    return written(np.savez, format="csr", **parts | changes)


BAD = [
    ("", "empty"),
    (" \n# nothing\n", "empty"),
    (",,\n,,\n", "no number"),
    ("[]", "empty"),
    ("a,b\n", "no number"),
    ("1,2\n2,4\n", "singular"),
    ("1,2,3\n4,5,6\n", r"square.*\(2, 3\)"),
    ("0,2\n2,3\n4,5\n", r"square.*\(3, 2\)"),
    ("a,b,c\n1,5,3\n2,7,1\n", "square"),
    ("1,2\n3\n", "line 2: there are 1 entries here, but 2"),
    ("1,2\n\n3,nan\n", "line 3: 'nan' is NaN"),
    ("NaN,NaN\n1,2\n3,4\n", "line 1: 'NaN' is NaN"),
    ("1 2\n3 1e999\n", "line 2: '1e999' is infinite"),
    ("1\t2\n3\t#DIV/0!\n", "line 2: '#DIV/0!' is not a number"),
    ("1,2\n#N/A,4\n", "line 2: '#N/A' is NaN"),
    ("1,,3\n4,5,6\n7,8,0\n", "line 1: entry 2 is empty"),
    ("n/a,2\n3,4\n", "line 1: 'n/a' is NaN"),
    ("1,2\n3,4O\n", "line 2: '4O' is not a number"),
    ("1,2\n3,(4)\n", r"line 2: '\(4\)' is not a number"),
    ("1,5;2\n3;4.5\n", "line 2: '4.5' is not a number"),
    (GENERAL, "empty"),
    (GENERAL + "0 0 0\n", "empty"),
    (BANNER + "coordinate real\n1 1 1\n1 1 1\n", "line 1: word 5 of the banner"),
    (GENERAL + "2 2 2\n1 1 1,5\n2 2 1\n", "line 3: '1,5' has a comma"),
    (GENERAL + "2 2 2\n1 1 1 5\n2 2 1\n", "line 3: an entry needs 3 numbers"),
    (GENERAL + "2 2 2\n0 0 1\n1 1 1\n", "line 3: the index 0 is outside 1 to 2"),
    (GENERAL + "2 2 2\n1 1 1\n%\n2 2 nan\n", "line 5: 'nan' is NaN"),
    (GENERAL + "2 2 3\n1 1 1\n2 2 1\n", "ends after 2 of the 3"),
    (GENERAL + "2 2 1\n1 1 1\n2 2 1\n", "line 4: .* only 1 entries"),
    (GENERAL + "1000000 1000000 1\n1 1 1\n", "singular"),
    (BANNER + "coordinate real symmetric\n2 2 2\n2 1 1\n1 2 1\n", "line 4: .*ambiguous"),
    (BANNER + "coordinate real skew-symmetric\n2 2 2\n2 1 1\n2 2 1\n", "line 4: .*diagonal"),
    (BANNER + "array complex hermitian\n1 1\n1 1\n", "line 3: .*diagonal"),
    (gzip.compress(b"1 0\n0 1\n")[:-6], "cannot unpack"),
    (bytes(range(256)), "binary file"),
    (zipped("xl/workbook.xml", ""), "damaged"),
    (zipped("content.xml", ""), "zip archive of a kind that cannot be read"),
    (written(np.save, np.array([[1, None]], object)), "Python objects"),
    (written(np.save, np.array([["1"]])), "array of numbers"),
    (written(np.save, np.array([[np.nan]])), r"A\[0, 0\] is nan"),
    (written(np.savez, np.eye(2), np.eye(2)), "'arr_0', 'arr_1', so A is ambiguous"),
    (written(np.savez, np.eye(2))[:-9], "damaged"),
    (npy_header((4000, 4000)), "cut short"),
    (csr_file(indices=[0, 9]), "damaged"),
]
HUGE = [
    GENERAL + "2000000000 2000000000 1\n1 1 1\n",
    GENERAL + "9 9 9000000000000\n1 1 1\n",
    BANNER + "array real general\n100000 100000\n1\n",
    npy_header((10**6, 10**6)),
    zipped("A.npy", npy_header((10**6, 10**6))),
    csr_file(shape=[2, 10**12]),
]


@pytest.mark.parametrize(("content", "cause"), BAD, ids=range(len(BAD)))
def test_a_bad_file_is_refused_with_its_name_and_the_cause(tmp_path, content, cause):
    with pytest.raises(vq.InputError, match=cause) as caught:
        read(tmp_path, content)
    assert str(caught.value).startswith(str(tmp_path / "A")) and "\n" not in str(caught.value)


@pytest.mark.parametrize("content", HUGE, ids=range(len(HUGE)))
def test_a_header_that_claims_a_huge_matrix(tmp_path, content):
    with pytest.raises(vq.TooLargeError, match="limits are"):
        read(tmp_path, content)


def test_a_small_archive_of_a_large_text(tmp_path, monkeypatch):
    with pytest.raises(vq.TooLargeError, match="lines, the limit"):
        read(tmp_path, gzip.compress(b"0\n" * 2**22))
    monkeypatch.setattr("vqls_mps.io.readers.sources.MAX_FILE_BYTES", 2**20)
    with pytest.raises(vq.TooLargeError, match="more than 1 MiB"):
        read(tmp_path, gzip.compress(b"0 " * 2**20))


@pytest.mark.parametrize(
    ("b", "cause"),
    [
        ("1\n2\n3\n", "2 rows, but has 3 entries"),
        ("0\n0\n", "zero"),
        ("1\ninf\n", "line 2"),
        ("1,250.5\n2,300.5\n", "ambiguous"),
    ],
)
def test_a_bad_right_hand_side_is_blamed(tmp_path, b, cause):
    with pytest.raises(vq.InputError, match=cause) as caught:
        read(tmp_path, "1 0\n0 1", b)
    assert str(caught.value).startswith(str(tmp_path / "b"))


PIECES = [*'0123456789.,;-+e \t\n"[]()#%*@jXYZI', "1.5", "\n1 2", "X0", GENERAL, "SparsePauliOp(["]


@given(st.lists(st.lists(st.sampled_from(PIECES), max_size=12), min_size=20, max_size=20))
def test_a_garbled_file_gives_a_problem_or_an_input_error(tmp_path_factory, texts):
    folder = tmp_path_factory.mktemp("garbled")
    for text in map("".join, texts):
        for files in ([text], ["1 0\n0 1", text]):
            try:
                assert read(folder, *files).n >= 1
            except vq.InputError as error:
                assert str(folder) in str(error)
