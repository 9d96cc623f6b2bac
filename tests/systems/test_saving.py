"""Every kind of problem comes back whole from a solution file."""

from pathlib import Path

import numpy as np
import pytest
import scipy.sparse as sp

import vqls_mps as vq

from .support import assert_solved, tridiagonal

FORMATS = Path(__file__).parent.parent / "formats"
COMPLEX = np.array([[2, 1j, 0], [0, -3, 1], [1, 0, 2]])

#: A problem of each stored kind, and the A and b that it stands for.
KINDS = {
    "matrix": (lambda A, b: vq.from_matrix(sp.csr_array(A), b), COMPLEX, [1, 2j, -3]),
    "mpo": (lambda A, b: vq.poisson(2, 5, b=b), tridiagonal(4, 0.6, -0.2), [1, 2, 0, 4]),
    "walk": (lambda A, b: vq.from_matrix(A, b, decomposition="walk"), [[1, -2], [0, 3]], [2, 1]),
    "pauli-sum": (
        lambda A, b: vq.from_matrix(vq.pauli_decomposition(A), b),
        [[1, 2], [0, 3]],
        [4, 1],
    ),
}


def solved(kind):
    build, A, b = KINDS[kind]
    return vq.solve(build(A, b), epsilon=1e-3)


@pytest.mark.parametrize("kind", KINDS)
def test_saving_loses_nothing(kind, tmp_path):
    solution = solved(kind)
    solution.save(tmp_path / "x.h5")
    loaded = vq.load(tmp_path / "x.h5")
    assert np.array_equal(loaded.vector(), solution.vector())
    defaults = ("default_ansatz", "default_cost")
    for key in ("name", "notes", "spectrum", "size", "scale", "input_error", *defaults):
        assert getattr(loaded.problem, key) == getattr(solution.problem, key)
    assert type(loaded.problem.operator) is type(solution.problem.operator)
    assert loaded.problem.operator.weight == solution.problem.operator.weight


@pytest.mark.parametrize("kind", KINDS)
def test_files_of_version_1_still_open(kind):
    loaded, (_, A, b) = vq.load(FORMATS / f"solution-v1-{kind}.h5"), KINDS[kind]
    assert_solved(loaded, np.linalg.solve(A, b))
    again = vq.Cost(loaded.problem, loaded.ansatz).epsilon_bound(loaded.parameters)
    assert again == pytest.approx(loaded.epsilon_bound, rel=1e-3)


def test_a_run_that_grows_resumes_from_its_checkpoint(tmp_path):
    def run(**options):
        return vq.solve(vq.from_matrix(tridiagonal(20, 2, -1)), epsilon=1e-3, **options)

    whole = run()
    assert run(checkpoint=tmp_path / "c", max_iterations=whole.iterations - 3).status == "budget"
    assert np.array_equal(run(checkpoint=tmp_path / "c").parameters, whole.parameters)
