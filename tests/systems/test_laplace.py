"""The Laplacian, against dense algebra and the sine transform."""

import math
from decimal import Decimal, localcontext

import numpy as np
import pytest
from scipy.fft import dstn

import scaling_studies as ss
import vqls_mps as vq
from vqls_mps.io.problems import problem_tree, tree_problem
from vqls_mps.networks import mps
from vqls_mps.problems import fields
from vqls_mps.rigetti import PyQuil
from vqls_mps.training.advice import suggestions

from ..commands import run_here

GRIDS = [(1, 1), (2, 1), (5, 1), (2, 2), (6, 2), (3, 3), (6, 3)]


def matrix(n, axes):
    size = 2 ** (n // axes)
    line = (size + 1) ** 2 * (2 * np.eye(size) - np.eye(size, k=1) - np.eye(size, k=-1))
    return sum(
        np.kron(np.kron(np.eye(size**k), line), np.eye(size ** (axes - 1 - k))) for k in range(axes)
    )


def points(n, axes):
    inner = np.linspace(0, 1, 2 ** (n // axes) + 2)[1:-1]
    return np.meshgrid(*[inner] * axes, indexing="ij")


def bell(*coordinates):
    return np.exp(-sum((x - 0.5) ** 2 for x in coordinates) / 0.02)


def by_sines(b):
    size = len(b)
    line = (2 * (size + 1) * np.sin(np.pi * np.arange(1, size + 1) / (2 * size + 2))) ** 2
    modes = dstn(b, 1, norm="ortho") / sum(np.meshgrid(*[line] * b.ndim))
    return dstn(modes, 1, norm="ortho")


def b_of(problem):
    return problem.scale * problem.preparation.vector()


@pytest.mark.parametrize(("n", "axes"), GRIDS)
def test_the_matrix_its_spectrum_and_its_terms(n, axes):
    problem, expected = vq.laplacian(n, axes), matrix(n, axes)
    assert np.array_equal(problem.operator.dense(), expected)
    low, high = np.linalg.eigvalsh(expected)[[0, -1]]
    assert (problem.sigma, problem.norm) == pytest.approx((low, high), rel=1e-12)
    assert problem.kappa_range == pytest.approx((high / low,) * 2, rel=1e-12)
    assert problem.operator.weight >= np.linalg.norm(abs(expected), 2)
    terms = problem.operator.unitaries()
    assert len(terms) == 1 + 4 * axes
    assert np.linalg.norm(terms.dense() - expected, 2) <= problem.operator.unitaries_error
    assert problem.operator.unitaries_error < 1e-11 * high
    np.testing.assert_allclose(b_of(problem), bell(*points(n, axes)).ravel(), atol=1e-13)
    assert problem.grid == points(n, axes)[0].shape


def test_sigma_is_rounded_down():
    with localcontext(prec=80):
        pi = Decimal("3.14159265358979323846264338327950288419716939937510582097494459")
        for m in range(1, 65):
            x = pi / (2 * (2**m + 1))
            sine = sum((-1) ** k * x ** (2 * k + 1) / math.factorial(2 * k + 1) for k in range(30))
            exact = 12 * (2**m + 1) ** 2 * sine**2
            sigma = vq.laplacian(3 * m, 3, b=vq.Circuit(3 * m)).sigma
            assert 0 < 1 - Decimal(sigma) / exact < 1e-14


@pytest.mark.parametrize("m", [17, 30, 64])
def test_a_long_gaussian_is_within_its_error(m):
    problem = vq.laplacian(m)
    error = problem.input_error / (2 * problem.operator.weight)
    assert error < 1e-9
    assert abs(problem.scale) ** 2 == pytest.approx(2**m * 0.1 * math.sqrt(math.pi), rel=1e-5)
    for share in np.linspace(0.02, 0.98, 13):
        k = int(share * 2**m) | 0b10101
        chosen = [
            site[:, [int(bit)]] for site, bit in zip(problem.b_sites, f"{k:0{m}b}", strict=True)
        ]
        value = problem.scale * mps.to_vector(chosen).item()
        assert value == pytest.approx(bell((k + 1) / (2**m + 1)), abs=1e-11)


@pytest.mark.parametrize("term_qubits", [1, 3])
def test_the_taylor_remainder_is_counted(term_qubits, monkeypatch):
    monkeypatch.setattr(fields, "_TERM_QUBITS", term_qubits)
    problem, exact = vq.laplacian(17), bell(*points(17, 1))
    apart = np.linalg.norm(b_of(problem) - exact) / np.linalg.norm(exact)
    assert apart <= problem.input_error / (2 * problem.operator.weight) <= 1e-10 + 20 * apart


def test_the_gaussians_errors_add_up_over_the_axes(monkeypatch):
    line = bell(*points(2, 1))
    off = fields.prepare_vector(line + 1e-3 * np.linalg.norm(line) * np.eye(4)[0])
    monkeypatch.setattr(fields, "_gaussian_line", lambda m: off._replace(error=1e-3))
    problem, exact = vq.laplacian(6, 3), bell(*points(6, 3)).ravel()
    apart = np.linalg.norm(b_of(problem) - exact) / np.linalg.norm(exact)
    assert 1.5e-3 < apart <= problem.input_error / (2 * problem.operator.weight)


def test_a_run_on_the_energy_ends_only_by_a_proof():
    exact = vq.laplacian(2)
    blurred = vq.Problem(exact.operator, spectrum=exact.spectrum, input_error=0.1 * exact.sigma)
    solution = vq.solve(blurred, vq.layered_ansatz(2, 1), cost="energy", max_iterations=30)
    assert solution.rule_epsilon < 0.01 < 0.1 <= solution.epsilon_bound
    assert solution.status in ("stalled", "budget") and not solution.crossings[0].reached


def test_each_form_of_b_puts_the_first_axis_first():
    import quimb.tensor as qtn

    values = (lambda x, y: np.sin(3 * x) + y**2)(*points(6, 2))
    for b in (
        values,
        values.ravel(),
        values.tolist(),
        qtn.MatrixProductState.from_dense(values.ravel(), [2] * 6, cutoff=0),
        lambda x, y: np.sin(3 * x) + y**2,
        lambda x, y: math.sin(3 * x) + y**2,
    ):
        np.testing.assert_allclose(b_of(vq.laplacian(6, 2, b=b)), values.ravel(), atol=1e-12)
    np.testing.assert_allclose(b_of(vq.laplacian(2, b=lambda x: 2)), [2] * 4)
    step = vq.laplacian(2, b=lambda x: 1j if x < 0.5 else 0)
    np.testing.assert_allclose(b_of(step), [1j, 1j, 0, 0], atol=1e-15)


@pytest.mark.parametrize(
    ("arguments", "words"),
    [
        ({"n": 5, "dimensions": 2}, "multiple of 2"),
        ({"n": 4, "dimensions": 4}, "dimensions"),
        ({"n": 65}, "limit is 64"),
        ({"n": 22, "b": np.sin}, "quimb MPS"),
        ({"n": 4, "dimensions": 2, "b": lambda x: x}, r"function of \(x, y\)"),
        ({"n": 4, "dimensions": 2, "b": np.sin}, r"function of \(x, y\)"),
        ({"n": 4, "dimensions": 2, "b": lambda x, y: x[0]}, "one number for each point"),
        ({"n": 4, "b": lambda x: None}, "array of numbers"),
        ({"n": 4, "b": lambda x: x * math.nan}, "NaN"),
        ({"n": 4, "b": lambda x: 0}, "b is zero"),
        ({"n": 4, "b": np.ones(5)}, "16 rows"),
        ({"n": 4, "b": vq.Circuit(3)}, "b has 3"),
    ],
)
def test_bad_input_is_named(arguments, words):
    with pytest.raises(vq.VQLSError, match=words):
        vq.laplacian(**arguments)


@pytest.mark.parametrize("engine", ["mps", "statevector"])
@pytest.mark.parametrize(("n", "axes"), [(4, 1), (4, 2), (3, 3)])
def test_the_terms_are_those_of_shifts(n, axes, engine):
    problem, ansatz = vq.laplacian(n, axes), vq.complex_layered_ansatz(n, 2)
    theta = np.random.default_rng(0).normal(size=ansatz.num_parameters)
    size, x = 2 ** (n // axes), ansatz.vector(theta)
    images = [x]
    for axis in range(axes):
        for wrap in (1, -1):
            shift = np.eye(size, k=-1) + wrap * np.eye(size, k=size - 1)
            for factor in (shift, shift.T):
                before, after = np.eye(size**axis), np.eye(size ** (axes - 1 - axis))
                images.append(np.kron(np.kron(before, factor), after) @ x)
    rows = np.array(images) @ problem.preparation.dense().conj()
    cost, half = vq.Cost(problem, ansatz, engine=engine), rows[:, : 2 ** (n - 1)]
    np.testing.assert_allclose(cost.beta(theta), rows @ rows.conj().T, atol=1e-12)
    np.testing.assert_allclose(
        cost.gamma(theta), np.outer(rows[:, 0], rows[:, 0].conj()), atol=1e-12
    )
    np.testing.assert_allclose(cost.delta(theta, j=0), half @ half.conj().T, atol=1e-12)


def test_it_is_stored_with_its_grid_and_its_shifts():
    problem = vq.laplacian(6, 2)
    loaded = tree_problem(problem_tree(problem))
    assert (loaded.grid, len(loaded.operator.unitaries())) == ((8, 8), 9)
    assert (loaded.input_error, loaded.sigma) == (problem.input_error, problem.sigma)
    assert np.array_equal(loaded.operator.dense(), matrix(6, 2))
    assert vq.poisson(4, 20).grid == (16,)
    assert vq.ising(4, 20).grid is None


def distance_to_sines(x, n, axes):
    exact = by_sines(bell(*points(n, axes))).ravel()
    return np.linalg.norm(x - exact) / np.linalg.norm(exact)


def test_training_alone_certifies_1024_points():
    solution = vq.solve(vq.laplacian(10))
    assert solution.certified
    assert (solution.kind, solution.classical_start) == ("energy", False)
    assert distance_to_sines(solution.vector(), 10, 1) <= solution.epsilon_bound <= 0.01


def test_a_good_state_with_a_large_residual_has_the_right_scale(tmp_path):
    solution = vq.solve(vq.laplacian(10), "staircase", bond=2)
    assert (solution.status, solution.epsilon_bound) == ("stalled", 1)
    solution.save(tmp_path / "s.h5")
    for one in (solution, vq.load(tmp_path / "s.h5")):
        assert distance_to_sines(one.vector(), 10, 1) == pytest.approx(one.true_error(), rel=0.05)
        assert one.true_error() < 0.02


@pytest.mark.parametrize(("n", "axes"), [(12, 1), (20, 2), (12, 3)])
def test_the_classical_start_agrees_with_the_sine_transform(n, axes):
    solution = vq.solve(vq.laplacian(n, axes), init="classical", epsilon=1e-3)
    assert solution.certified
    assert solution.classical_start
    exact = by_sines(bell(*points(n, axes))).ravel()
    x = solution.to_quimb().to_dense().ravel()
    along = exact @ x / (exact @ exact)
    assert np.linalg.norm(x - along * exact) <= solution.epsilon_bound <= 1e-3


@pytest.mark.parametrize(
    "options", [{"init": "classical"}, {"max_iterations": 2}, {"ansatz": "product"}]
)
def test_it_says_where_double_precision_can_prove_nothing(options):
    solution = vq.solve(vq.laplacian(30), **options)
    assert (solution.certified, solution.epsilon_bound) == (False, 1)
    assert "double precision can prove nothing" in solution.message


def test_a_run_on_the_papers_cost_is_pointed_to_the_energy():
    stalled = vq.solve(vq.laplacian(9), "product", cost="global")
    assert stalled.status == "stalled"
    assert vq.solve(vq.laplacian(9), epsilon=0.1, **suggestions(stalled.message)[0]).certified


def test_a_wide_grid_takes_the_mps_engine():
    assert vq.Cost(vq.laplacian(20, 2), vq.layered_ansatz(20, 2), "energy").engine == "mps"


@pytest.mark.parametrize("method", ["hadamard", "pauli"])
def test_its_shifts_run_as_quil(method):
    pytest.importorskip("pyquil")
    problem, ansatz = vq.laplacian(2), vq.layered_ansatz(2, 1)
    theta, b = np.arange(1.0, 5.0), bell(*points(2, 1))
    psi = matrix(2, 1) @ ansatz.vector(theta)
    cost = vq.Cost(problem, ansatz, "global", engine=PyQuil(shots=None, method=method))
    assert cost(theta) == pytest.approx(1 - abs(b @ psi) ** 2 / (b @ b) / (psi @ psi), abs=1e-10)


def test_the_command_solves_it(tmp_path):
    ran = run_here("solve", "laplace", "-n", 4, "--dimensions", 2, "--save-x", tmp_path / "x.npy")
    assert ran.code == 0
    assert distance_to_sines(np.load(tmp_path / "x.npy").ravel(), 4, 2) < 0.01


def test_a_study_takes_the_dimensions_as_an_axis(tmp_path):
    study = ss.Study(problem="laplace", n=4, dimensions=[1, 2], epsilon=0.1)
    results = ss.sweep(study, tmp_path / "r.h5", executor=ss.LocalPool(1))
    assert sorted(results.runs["dimensions"]) == [1, 2]
    for axes, cost in zip(results.runs["dimensions"], results.runs["best_cost"], strict=True):
        b = bell(*points(4, axes))
        assert cost == pytest.approx(-np.vdot(b, by_sines(b)) / np.vdot(b, b), rel=0.01)
