"""Files of several arrays: MATLAB's, Octave's and NumPy's."""

import gzip
import io
import struct
import zlib
from pathlib import Path

import h5py
import numpy as np
import pytest
import scipy.io
import scipy.sparse as sp

import vqls_mps as vq
from vqls_mps.io.readers import archives, matlab, matlab_hdf5

from .support import MATRICES, needs_matrices, normal, system_of
from .test_files import read, written
from .test_large_files import forbid

A, b = np.array([[1.5, -2], [0.25, 4]]), np.array([3.0, -1])
BY_MATLAB = Path(scipy.io.matlab.__file__).parent / "tests" / "data"


def mat(variables, **options):
    return written(scipy.io.savemat, variables, **options)


def _enter(group, name, value):
    if isinstance(value, dict):
        node, kind = group.create_group(name), "struct"
        for field in value.items():
            _enter(node, *field)
    elif isinstance(value, str):
        node, kind = group.create_dataset(name, data=np.uint16([[*map(ord, value)]]).T), "char"
    elif sp.issparse(value):
        node, kind, value = group.create_group(name), "double", sp.csc_array(value)
        node.attrs["MATLAB_sparse"] = np.uint64(value.shape[0])
        node["ir"], node["jc"] = np.uint64(value.indices), np.uint64(value.indptr)
        node["data"] = _paired(value.data)
    else:
        data = _paired(np.atleast_2d(value).T)
        node, kind = group.create_dataset(name, data=data, compression="gzip"), "double"
    node.attrs["MATLAB_class"] = np.bytes_(kind)


def _paired(values):
    is_complex = np.iscomplexobj(values)
    return (
        np.rec.fromarrays([values.real, values.imag], names="real,imag") if is_complex else values
    )


def mat73(variables, edit=lambda file: None):
    with h5py.File(stream := io.BytesIO(), "w", userblock_size=512) as file:
        for variable in variables.items():
            _enter(file, *variable)
        edit(file)
    return b"MATLAB 7.3 MAT-file".ljust(124) + b"\0\2IM" + stream.getvalue()[128:]


WRITERS = {
    "v4": lambda variables: mat(variables, format="4"),
    "v6": mat,
    "v7": lambda variables: mat(variables, do_compression=True),
    "v7.3": mat73,
    "gzip": lambda variables: gzip.compress(mat(variables)),
}


def assert_system(problem, matrix, vector):
    found = system_of(problem)
    assert np.array_equal(found[0], matrix) and found[1] == pytest.approx(vector)


@pytest.mark.parametrize("write", WRITERS.values(), ids=WRITERS)
@pytest.mark.parametrize("form", [np.array, sp.csc_array])
@pytest.mark.parametrize("real", [True, False])
def test_every_version_of_mat_comes_back(tmp_path, write, form, real):
    M, v = (normal(np.random.default_rng(1), shape, real) for shape in ((3, 3), 3))
    data = write({"title": "bar", "tol": np.array(0.1), "A": form(M), "b": v[:, None], "x": 2 * v})
    assert_system(read(tmp_path, data), M, v)
    assert_system(read(tmp_path, write({"K": form(M)}), write({"f": form(v[None])})), M, v)


@pytest.mark.parametrize("version", ["v6", "v7", "v7.3"])
def test_the_problem_struct_of_suitesparse(tmp_path, version):
    fields = {"name": "HB/own", "id": np.array(7.0), "Zeros": sp.csc_array(np.eye(2))}
    fields |= {"A": sp.csc_array(A), "b": b[:, None], "aux": {"b": 2 * b, "A": np.eye(2)}}
    data = WRITERS[version]({"Problem": fields})
    assert_system(read(tmp_path, data), A, b)
    assert_system(read(tmp_path, data, matrix_name="Zeros", rhs_name="aux.b"), np.eye(2), 2 * b)


@pytest.mark.skipif(not BY_MATLAB.is_dir(), reason="SciPy was installed without its tests")
def test_files_that_matlab_wrote_are_read_as_scipy_reads_them():
    kinds = ("matrix", "complex", "sparse", "multi", "3dmatrix", "struct_")
    paths = [path for kind in kinds for path in BY_MATLAB.glob(f"test{kind}*.mat")]
    assert len(paths) > 30
    for path in paths:
        wanted = scipy.io.loadmat(path, spmatrix=False)
        for name, member in matlab.read_mat(path.read_bytes()).items():
            if member.shape != ():
                variable, _, field = name.partition(".")
                value = wanted[variable][field].item() if field else wanted[variable]
                assert not (member.load() != value).sum() and member.load().shape == value.shape
    (member,) = matlab_hdf5.read_hdf5_mat(
        (BY_MATLAB / "testhdf5_7.4_GLNX86.mat").read_bytes()
    ).values()
    assert member.load() == pytest.approx(np.arange(9)[None] * np.pi / 4)


@needs_matrices
def test_one_matrix_of_the_collection_in_two_formats():
    first, second = (vq.read_problem(MATRICES / f"494_bus.{kind}") for kind in ("mat", "mtx"))
    assert np.array_equal(first.operator.dense(), second.operator.dense())


OCTAVE = """\
# Created by Octave 8.4.0
# name: A
# type: sparse complex matrix
# nnz: 3
# rows: 2
# columns: 2
1 1 (1,2)
1 2 (3,0)
2 2 (0,-1)


# name: b
# type: matrix
# rows: 2
# columns: 1
 3
 -1
"""


def test_the_text_that_octave_saves(tmp_path):
    assert_system(read(tmp_path, OCTAVE), [[1 + 2j, 3], [0, -1j]], b)
    with pytest.raises(vq.InputError, match="ends before the 4 entries"):
        read(tmp_path, OCTAVE.replace("nnz: 3", "nnz: 4"))


class Unloadable:
    def __reduce__(self):
        return pytest.fail, ("It was unpickled.",)


def test_an_npz_may_hold_anything_beside_a_and_b(tmp_path):
    others = {"meta": np.array([Unloadable()]), "name": "bar", "n": 2, "M": np.eye(2), "x": 2 * b}
    assert_system(read(tmp_path, written(np.savez, A=A, b=b, **others)), A, b)
    assert_system(read(tmp_path, written(np.savez, K=A, b=b, n=2, x=2 * b)), A, b)


@pytest.mark.parametrize("write", [mat, lambda arrays: written(np.savez, **arrays)])
def test_names_settle_which_arrays_are_meant(tmp_path, write, caplog):
    data = write({"K": A, "M": np.eye(2), "f": b, "loads": np.c_[b, 2 * b, [1, 7]]})
    with pytest.raises(vq.InputError, match=r"'K', 'M', 'f', 'loads', so A .*--matrix-name"):
        read(tmp_path, data)
    with pytest.raises(vq.InputError, match=r"b is ambiguous.*--rhs-name"):
        read(tmp_path, write({"K": A, "f": b}))
    with pytest.raises(vq.InputError, match="--rhs-column"):
        read(tmp_path, data, matrix_name="K", rhs_name="loads")
    with pytest.raises(vq.InputError, match="'k'"):
        read(tmp_path, data, matrix_name="k")
    assert_system(read(tmp_path, data, matrix_name="K", rhs_name="f"), A, b)
    assert_system(read(tmp_path, data, matrix_name="K", rhs_name="loads", rhs_column=3), A, [1, 7])
    assert not caplog.text
    assert_system(read(tmp_path, data, matrix_name="K"), A, [1, 1])
    assert "'f'" in caplog.text and "--rhs-name" in caplog.text


def test_an_npz_with_two_candidates_for_b_keeps_its_released_reading(tmp_path, caplog):
    assert_system(read(tmp_path, written(np.savez, A=A, b=b, rhs=2 * b)), A, [1, 1])
    assert "--rhs-name" in caplog.text


@pytest.mark.parametrize("write", WRITERS.values(), ids=WRITERS)
def test_a_mat_past_the_limits_is_refused_before_it_is_loaded(tmp_path, monkeypatch, write):
    monkeypatch.setattr("vqls_mps.operators.entries.MAX_ENTRIES", 64)
    assert read(tmp_path, write({"A": np.eye(8) + 1, "history": np.ones((99, 3))})).n == 3
    forbid(monkeypatch, matlab, "_loaded")
    forbid(monkeypatch, matlab_hdf5, "_numbers")
    with pytest.raises(vq.TooLargeError, match="limits are"):
        read(tmp_path, write({"A": np.eye(9) + 1}))


@pytest.mark.parametrize(
    "write",
    [WRITERS["v7"], mat73, lambda arrays: written(np.savez_compressed, **arrays)],
    ids=["v7", "v7.3", "npz"],
)
def test_what_is_compressed_counts_as_unpacked(tmp_path, monkeypatch, write):
    monkeypatch.setattr(archives, "MAX_FILE_BYTES", 2**20)
    data = write({"A": np.eye(400)})
    assert len(data) < 2**16
    with pytest.raises(vq.TooLargeError, match="unpacks to more than 1 MiB"):
        read(tmp_path, data)


def test_a_variable_that_is_longer_than_it_claims(tmp_path):
    whole = mat({"A": A})
    packed = zlib.compress(whole[128:] + bytes(2**23))
    with pytest.raises(vq.InputError, match="not as long as it claims"):
        read(tmp_path, whole[:128] + struct.pack("<2I", 15, len(packed)) + packed)


def test_numbers_in_another_file_are_not_read(tmp_path):
    (tmp_path / "other").write_bytes(A.tobytes())

    def refer(file):
        dataset = file.create_dataset("A", (2, 2), float, external=str(tmp_path / "other"))
        dataset.attrs["MATLAB_class"] = np.bytes_("double")

    with pytest.raises(vq.InputError, match="lie in another file"):
        read(tmp_path, mat73({}, refer))


@pytest.mark.parametrize("version", ["v4", "v6", "v7"])
def test_a_damaged_mat_gives_a_problem_or_an_input_error(tmp_path, version):
    rng, variables = np.random.default_rng(2), {"A": sp.csc_array(A), "b": b}
    data = WRITERS[version](variables if version == "v4" else {"Problem": variables})
    for at in rng.integers(120 * (version != "v4"), len(data), 60):
        for damaged in (data[:at], data[:at] + rng.bytes(1) + data[at + 1 :]):
            try:
                assert read(tmp_path, damaged).n == 1
            except vq.InputError as error:
                assert str(tmp_path) in str(error) and "\n" not in str(error)
