"""Harwell-Boeing and Rutherford-Boeing files."""

import gzip

import numpy as np
import pytest
import scipy.io
import scipy.sparse as sp

import vqls_mps as vq

from .support import MATRICES, needs_matrices, normal, system_of
from .test_archive_files import assert_system
from .test_files import read


def boeing(kind, values, form="(3E10.2)", sides="", sizes=(2, 2, 3, 0)):
    """A file with entries at (1, 1), (2, 1) and (2, 2)."""
    counts = [3, 1, 1, 1] + [1] * bool(sides)
    header = [
        "A title".ljust(72) + "KEY",
        "".join(f"{count:14}" for count in counts),
        kind.ljust(14) + "".join(f"{size:14}" for size in sizes),
        "(3I1)".ljust(16) * 2 + form.ljust(20) + "(4F5.1)" * bool(sides),
        *[sides] * bool(sides),
    ]
    return "\n".join([*header, "134", "122", values]) + "\n"


PLAIN = "  1.50E+00 -2.00E+00  4.00E+00"
LOWER = [[1.5, 0], [-2, 4]]


@pytest.mark.parametrize(
    ("text", "matrix"),
    [
        (boeing("RUA", PLAIN), LOWER),
        (boeing("rsa", PLAIN), [[1.5, -2], [-2, 4]]),
        (boeing("RUA", "0.15D+01-.20D+010.40D+01", "(3D8.2)"), LOWER),
        (boeing("RUA", "  0.15+001 -0.20+001  0.40+001"), LOWER),
        (boeing("RUA", "  1.50E+00     -20.0  4.00D+00", "(1P,3E10.2)"), LOWER),
        (boeing("RUA", "  150 -200  400", "(3F5.2)"), LOWER),
        (boeing("iua", "  1 -2  4", "(3I3)"), [[1, 0], [-2, 4]]),
        (boeing("PUA", "", ""), [[1, 0], [1, 1]]),
        (boeing("CHA", " 1. 0. 2. 3.\n 4. 0.", "(4F3.0)"), [[1, 2 - 3j], [2 + 3j, 4]]),
        (boeing("CSA", " 1. 0. 2. 3.\n 4. 0.", "(4F3.0)"), [[1, 2 + 3j], [2 + 3j, 4]]),
        (boeing("RZA", " 0. 2. 0.", "(3F3.0)"), [[0, -2], [2, 0]]),
    ],
)
def test_types_and_fortran_formats(tmp_path, text, matrix):
    for data in (text, text.replace("\n", "\r\n"), gzip.compress(text.encode())):
        assert_system(read(tmp_path, data), matrix, [1, 1])


def test_what_scipy_writes(tmp_path):
    M = normal(np.random.default_rng(0), (12, 12)) * np.tri(12, k=2)
    scipy.io.hb_write(tmp_path / "A.rua", sp.csc_array(M))
    assert np.array_equal(system_of(vq.read_problem(tmp_path / "A.rua"))[0], M)


def test_right_hand_sides(tmp_path):
    one = boeing("RUA", PLAIN + "\n  3.0 -1.0\n  9.0  9.0", sides="FGN 1 0")
    assert_system(read(tmp_path, one), LOWER, [3, -1])
    assert_system(read(tmp_path, one, "5\n6"), LOWER, [5, 6])
    two = boeing("RUA", PLAIN + "\n  3.0 -1.0  5.0  7.0", sides="F 2")
    with pytest.raises(vq.InputError, match="--rhs-column"):
        read(tmp_path, two)
    assert_system(read(tmp_path, two, rhs_column=2), LOWER, [5, 7])
    sparse = boeing("RUA", PLAIN + "\n12\n2\n  7.0", sides="M 1 1")
    assert_system(read(tmp_path, sparse), LOWER, [0, 7])


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        (boeing("RUE", PLAIN), "line 3: .*list of elements"),
        (boeing("RUA", ""), "ends after 0 of its 3 values"),
        (boeing("RUA", PLAIN[:20]), "line 7: expected 3 values"),
        (boeing("RUA", PLAIN.replace("1.50E+00", "********")), "line 7: .*not a number"),
        (boeing("RUA", PLAIN, "(3A10)"), "line 4: cannot read the format"),
        (boeing("RUA", PLAIN).replace("\n122", "\n132"), "line 6: the index 3 is outside"),
        (boeing("RUA", PLAIN).replace("\n134", "\n143"), "line 5: the pointers must rise"),
        (boeing("RUA", PLAIN, sizes=(10**9, 10**9, 3, 0)), "limits are"),
        (boeing("RSA", PLAIN, sizes=(9000, 9000, 9 * 10**6, 0)), "limits are"),
    ],
)
def test_a_bad_file_is_refused_with_the_cause(tmp_path, text, cause):
    with pytest.raises(vq.InputError, match=cause):
        read(tmp_path, text)


@needs_matrices
@pytest.mark.parametrize("name", ["bcsstk01.rsa", "arc130.rua"])
def test_files_of_the_collection(name):
    lines = (MATRICES / name).read_text().replace("D", "E").splitlines()
    size, count = map(int, lines[2].split()[2:4])
    numbers = np.array(" ".join(lines[4:]).split(), float)
    starts, rows, data = np.split(numbers, [size + 1, size + 1 + count])
    M = sp.csc_array((data, rows.astype(int) - 1, starts.astype(int) - 1)).toarray()
    wanted = M + np.tril(M, -1).T if name.endswith("rsa") else M
    assert np.array_equal(system_of(vq.read_problem(MATRICES / name))[0], wanted)
