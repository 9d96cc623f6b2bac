"""The paper's named problems, against its formulas and tables."""

import itertools

import numpy as np
import pytest

import vqls_mps as vq
from tests import dense
from vqls_mps.problems.registry import PROBLEMS

#: The exact columns of the supplement's tables: every product of Z gates not listed here is 0.
TABLES = {
    "1q-h": {},
    "1q-z": {"Z0": -1},
    "2q-xh": {"Z1": 1},
    "2q-z": {"Z1": 1},
    "3q-z": {"Z2": 1},
    "5q-x": {},
    "5q-xz": {"Z1": 1},
}


@pytest.mark.parametrize("name", TABLES)
def test_solved_states_give_the_exact_columns_of_the_tables(name):
    problem = vq.hardware_problem(name)
    solution = vq.solve(problem, epsilon=1e-6, init="random")
    assert solution.certified and solution.ansatz.num_parameters == problem.n
    for size in range(1, problem.n + 1):
        for qubits in itertools.combinations(range(problem.n), size):
            word = " ".join(f"Z{q}" for q in qubits)
            assert solution.expectation(word) == pytest.approx(TABLES[name].get(word, 0), abs=2e-6)


@pytest.mark.parametrize("kappa", [1, 7.5, 1000])
def test_a1_a2_a3_are_the_printed_matrices(kappa):
    one, z1, z2, z3 = map(dense.word, ["III", "ZII", "IZI", "IIZ"])
    printed = [
        (4 * (kappa + 1) * one + (kappa - 1) * (z3 + z2 + 2 * z1)) / (8 * kappa),
        (2 * (kappa + 1) * one + (kappa - 1) * (z3 + z2)) / (4 * kappa),
        ((kappa + 1) * one + (kappa - 1) * z3) / (2 * kappa),
    ]
    for index, matrix in enumerate(printed, 1):
        assert np.allclose(dense.matrix(vq.diagonal_problem(index, kappa)), matrix, atol=1e-15)


@pytest.mark.parametrize(("n", "probability"), [(2, 1e-9), (2, 1), (3, 0.5), (6, 0.2)])
@pytest.mark.parametrize("instance", range(3))
def test_random_matrices_fill_the_interval(n, probability, instance):
    problem = vq.random_problem(n, 25, instance=instance, probability=probability)
    values = np.linalg.eigvalsh(dense.matrix(problem))
    assert values[[0, -1]] == pytest.approx([1 / 25, 1], abs=1e-13)
    assert problem.sigma <= values[0] and problem.spectrum.proven
    assert {len(word.split()) for word in problem.operator.words[1:]} == {2}


def test_the_instance_and_the_probability_decide_the_terms():
    def words(kappa=10, **options):
        return vq.random_problem(7, kappa, **options).operator.words

    assert words(instance=1) == words(50, instance=1) != words(instance=2)
    assert len(words(probability=1)) == 1 + 7 * 6
    assert 3 < len(words(probability=0.25)) < 20


def test_a_large_random_matrix_has_only_an_estimated_sigma():
    problem = vq.random_problem(12, 10, probability=0.05)
    assert (problem.sigma_source, problem.spectrum.proven) == ("estimate", False)


def test_both_readings_of_the_ten_qubit_system():
    printed, scaled = vq.hardware_problem("10q"), vq.hardware_problem("10q-scaled")
    words = ["I" * j + "X" + "I" * (9 - j) for j in range(10)] + ["I" * 10]
    pairs = ["I" * j + "ZZ" + "I" * (8 - j) for j in range(9)]
    matrix = sum(map(dense.word, words)) + 0.1 * sum(map(dense.word, pairs))
    sizes = abs(np.linalg.eigvalsh(matrix))
    for problem, divisor in ((printed, 1), (scaled, sizes.max())):
        assert np.allclose(problem.operator.dense(), matrix / divisor, atol=1e-14)
        assert 1 - 1e-9 < problem.sigma / (sizes.min() / divisor) <= 1
        assert dense.state(problem.preparation)[0] == 1


@pytest.mark.parametrize("name", PROBLEMS.builtins())
def test_each_name_builds_what_its_settings_announce(name):
    family = PROBLEMS.find(name)
    given = {"n": None if family.qubits else 4, "kappa": 9 if "kappa" in family.options else None}
    settings = vq.Settings(problem=name, **given)
    problem = settings.build_problem()
    assert (problem.name, problem.n) == (name, settings.resolved().n)
    assert problem.default_ansatz == settings.default_ansatz()
    assert problem.default_cost == settings.resolved().cost
    if problem.n < 10:
        values = np.linalg.svd(dense.matrix(problem), compute_uv=False)
        assert 0.7 * values[-1] < problem.sigma <= values[-1]
        assert values[0] <= problem.norm * (1 + 1e-14)


@pytest.mark.parametrize(
    "options",
    [{"problem": f"a{k}", "kappa": 20} for k in (1, 2, 3)]
    + [{"problem": "random", "n": 3, "kappa": 10, "instance": k} for k in range(3)],
)
def test_the_default_ansatz_solves_it(options):
    solution = vq.Settings(**options).solve()
    assert solution.certified
    error = dense.true_error(solution.problem, solution.ansatz, solution.parameters)
    assert error <= solution.epsilon_bound <= 0.01


@pytest.mark.parametrize(
    ("options", "cause"),
    [
        ({"problem": "isign"}, "Did you mean 'ising'"),
        ({"problem": "a1"}, "needs kappa"),
        ({"problem": "a1", "kappa": 0.5}, "at least 1"),
        ({"problem": "a1", "kappa": 5, "n": 4}, "at most 3"),
        ({"problem": "ising", "n": 4, "kappa": 1}, "greater than 1"),
        ({"problem": "ising", "n": 4, "kappa": 5, "probability": 1}, "probability is not an"),
        ({"problem": "random", "n": 40, "kappa": 5}, "at most 16"),
        ({"problem": "random", "n": 4, "kappa": 5, "probability": 1.5}, "at most 1"),
        ({"problem": "hardware-10q", "kappa": 5}, "kappa is not an option"),
    ],
)
def test_options_that_do_not_fit_the_problem_are_refused(options, cause):
    with pytest.raises(vq.InputError, match=cause):
        vq.Settings(**options)
