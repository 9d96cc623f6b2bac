"""`vqls solve` on files."""

import json

import numpy as np
import pytest
import scipy.io
import scipy.sparse as sp

import vqls_mps as vq
from tests.commands import run_here

from .support import MATRICES, needs_matrices, tridiagonal


def solve(*arguments):
    result = run_here("solve", *arguments, "--epsilon", 1e-3, "--json")
    report = json.loads(result.out)
    return result.code, report, np.array(report["x_real"]) + 1j * np.array(report["x_imag"])


@pytest.fixture
def files(tmp_path):
    scipy.io.mmwrite(tmp_path / "A.mtx", sp.coo_array(tridiagonal(3, 2, -1)))
    (tmp_path / "b.csv").write_text("1\n0\n0\n")
    return tmp_path / "A.mtx", "--rhs", tmp_path / "b.csv"


@pytest.mark.parametrize(
    ("options", "source", "n"),
    [((), "dense", 2), (("--sigma", 0.5), "user", 2), (("--decomposition", "walk"), "dense", 6)],
)
def test_a_system_in_two_files(files, options, source, n):
    code, report, x = solve(*files, *options)
    assert (code, report["certified"], report["sigma_source"], report["n"]) == (0, True, source, n)
    assert x == pytest.approx([0.75, 0.5, 0.25], abs=1e-3)


def test_without_rhs_the_output_says_that_b_is_uniform(files):
    assert solve(files[0])[2] == pytest.approx([1.5, 2, 1.5], abs=3e-3)
    assert "b is uniform" in run_here("solve", files[0]).out


def test_errors_take_one_line_and_exit_with_2(files, tmp_path):
    (tmp_path / "plain.mtx").write_text("3 3 2\n1 1 1\n2 2 1\n")
    for arguments, cause in (
        ([tmp_path / "absent.csv"], "no such file"),
        ([tmp_path], "cannot read it"),
        ([tmp_path / "plain.mtx"], "banner"),
        ([files[0], "--kappa", 5], "kappa goes with a Pauli sum"),
        (["ising", "-n", 2, "--kappa", 5, *files[1:]], "rhs is not an option"),
    ):
        result = run_here("solve", *arguments)
        assert (result.code, result.out, result.err.count("\n")) == (2, "", 1)
        assert cause in result.err


def test_settings_name_their_files_without_reading_them(tmp_path):
    settings = vq.Settings(problem=tmp_path / "A.npy", rhs="b.csv").resolved()
    assert [path.name for path in settings.input_files()] == ["A.npy", "b.csv"]
    assert settings.ansatz == "growing"


@needs_matrices
@pytest.mark.parametrize(
    "name", ["west0067", "full_symmetric", "skew_int8", "complex_array", "array_hermitian"]
)
def test_collection_matrices_with_default_options(name):
    A = sp.coo_array(scipy.io.mmread(MATRICES / f"{name}.mtx", spmatrix=False)).toarray()
    exact = np.linalg.solve(A, np.ones(len(A)))
    code, report, x = solve(MATRICES / f"{name}.mtx")
    assert code == 0 and report["certified"]
    assert np.linalg.norm(x - exact) <= 1e-3 * np.linalg.norm(exact)


@needs_matrices
def test_collection_matrices_that_are_singular_or_nearly_so():
    singular = run_here("solve", MATRICES / "array_skew.mtx")
    assert singular.code == 2 and "singular" in singular.err
    A = scipy.io.mmread(MATRICES / "LFAT5.mtx", spmatrix=False).toarray()
    exact = np.linalg.solve(A, np.ones(len(A)))
    code, report, x = solve(MATRICES / "LFAT5.mtx")
    assert code == 0 and report["certified"] and report["equilibrated"]
    assert np.linalg.norm(x - exact) <= 1e-3 * np.linalg.norm(exact)


@needs_matrices
def test_a_power_network_from_the_classical_start():
    A = scipy.io.mmread(MATRICES / "494_bus.mtx", spmatrix=False).toarray()
    exact = np.linalg.solve(A, np.ones(len(A)))
    code, report, x = solve(MATRICES / "494_bus.mtx", "--init", "classical")
    assert code == 0 and report["certified"] and report["classical_start"]
    assert np.linalg.norm(x - exact) <= 1e-3 * np.linalg.norm(exact)
