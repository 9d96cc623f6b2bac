"""Gradient descent, Adam and Rotosolve."""

import itertools

import numpy as np
import pytest

import vqls_mps as vq
from vqls_mps.optimizers.first_order import adam, gradient_descent
from vqls_mps.optimizers.rotosolve import lowest_angle, rotosolve

PROBLEM = vq.ising(3, 20, 0.5)
ANSATZ = vq.layered_ansatz(3, 1)
START = np.random.default_rng(0).uniform(0, 6, ANSATZ.num_parameters)
SCAN = np.linspace(-np.pi, np.pi, 2001)
NEW = ["gradient-descent", "adam", "rotosolve"]


class Probe:
    """An objective that notes the points that it is asked for, and the iterates."""

    noise = 1e-15

    def __init__(self, ansatz, kind="local"):
        self.cost, self.ansatz = vq.Cost(PROBLEM, ansatz, kind), ansatz
        self.normalized, self.value_and_grad = "-" not in kind, self.cost.value_and_grad
        self.asked, self.path = [], []

    def value_and_norm(self, theta):
        self.asked.append(theta.copy())
        return self.cost(theta), self.cost.norm(theta)

    def iterate(self, theta):
        self.path.append(theta.copy())
        if len(self.path) == self.iterations:
            raise StopIteration

    def run(self, optimizer, start, iterations, **options):
        self.iterations = iterations
        with pytest.raises(StopIteration):
            optimizer(self, {"theta": start.copy()}, None, **options)
        return np.array(self.path)


@pytest.mark.parametrize(
    ("ours", "options", "name", "theirs"),
    [
        (adam, {}, "Adam", {"lr": 0.05}),
        (
            adam,
            {"rate": 0.2, "beta1": 0.5, "beta2": 0.8, "adam_eps": 0.01, "rate_decay": 0.1},
            "Adam",
            {"lr": 0.2, "betas": (0.5, 0.8), "eps": 0.01},
        ),
        (gradient_descent, {"rate": 3.0}, "SGD", {"lr": 3.0}),
        (
            gradient_descent,
            {"rate": 0.3, "momentum": 0.8, "rate_decay": 0.1},
            "SGD",
            {"lr": 0.3, "momentum": 0.8},
        ),
    ],
)
def test_the_steps_are_those_of_torch(ours, options, name, theirs):
    torch = pytest.importorskip("torch")
    probe, theta = Probe(ANSATZ), torch.tensor(START)
    reference = getattr(torch.optim, name)([theta], **theirs)
    for k, found in enumerate(probe.run(ours, START, 12, **options)):
        reference.param_groups[0]["lr"] = theirs["lr"] / (1 + k * options.get("rate_decay", 0))
        theta.grad = torch.tensor(probe.value_and_grad(theta.numpy())[1])
        reference.step()
        assert found == pytest.approx(theta.numpy(), abs=1e-9)


@pytest.mark.parametrize("momentum", [0, 0.9])
def test_descent_without_a_rate_never_climbs_and_beats_a_cautious_rate(momentum):
    adaptive, cautious = (
        Probe(ANSATZ).run(gradient_descent, START, 150, momentum=momentum, rate=rate)
        for rate in (None, 0.01)
    )
    cost = vq.Cost(PROBLEM, ANSATZ)
    assert np.diff(cost(adaptive)).max() == 0  # some steps were taken back, and none climbed
    assert cost(adaptive[-1]) < cost(cautious[-1]) / 2


def wave(coefficients, angle):
    return coefficients @ [np.ones_like(angle), np.cos(angle), np.sin(angle)]


def test_the_closed_form_is_the_minimum_of_a_scan():
    rng = np.random.default_rng(1)
    cases = list(itertools.product([[2, 1, 0], [2, -1, 0], [2, 0, 1], [2, 0, 0]], [[1, 0, 0]]))
    for margin in np.geomspace(1e-4, 10, 200):
        top, bottom = rng.normal(size=(2, 3))
        cases.append((top, [np.hypot(*bottom[1:]) * (1 + margin), *bottom[1:]]))
    for top, bottom in np.array(cases, dtype=float):
        angle = lowest_angle(top, bottom)
        least = (wave(top, SCAN) / wave(bottom, SCAN)).min()
        assert wave(top, angle) / wave(bottom, angle) <= least + 1e-9 * abs(least)


@pytest.mark.parametrize("kind", ["local", "global", "local-unnormalized", "global-unnormalized"])
def test_each_angle_goes_to_the_minimum_of_a_scan_in_two_evaluations(kind):
    scales = [1.0, -2.5, 0.3, 7.0]
    gates = [
        vq.Gate("RY", 0, parameter=0, angle=0.4),
        vq.Gate("RY", 1, parameter=1, scale=scales[1]),
        vq.Gate("CZ", 0, 1),
        vq.Gate("RXY", 1, 2, parameter=2, scale=scales[2], angle=-1.0),
        vq.Gate("RX", 2, parameter=3, scale=scales[3], angle=2.0),
        vq.Gate("RZ", 0, parameter=4, scale=0.0),
    ]
    probe, theta = Probe(vq.Circuit(3, gates), kind), START[:5].copy()
    for found in probe.run(rotosolve, theta, 2):
        for k, scale in enumerate(scales):
            line = theta + np.outer(SCAN[::5] / scale, np.eye(5)[k])
            theta[k] = found[k]
            assert probe.cost(theta) <= probe.cost(line).min() + 1e-12
    assert found[4] == START[4]
    assert len(probe.asked) == 1 + 2 * (2 * len(scales) + 1)


def test_a_norm_that_noise_takes_below_zero_leaves_the_angle_finite():
    assert np.isfinite(lowest_angle(np.array([0.1, 1, 0]), np.array([0.1, 0, 1])))


@pytest.mark.parametrize(
    ("ansatz", "cause"),
    [
        (vq.tied_ansatz(4, 1), "turns several gates"),
        (vq.Circuit(4, [vq.Gate("EVOLVE", 0, parameter=0, matrix=np.diag([1, 3]))]), "an EVOLVE"),
    ],
)
def test_rotosolve_refuses_a_cost_that_is_no_sinusoid(ansatz, cause):
    with pytest.raises(vq.InputError, match=f"{cause}.*coordinate"):
        vq.solve(vq.ising(4, 5), ansatz, optimizer="rotosolve")


@pytest.mark.parametrize(
    "options", [{"rate": 0}, {"rate": np.inf}, {"beta1": 1}, {"rate_decay": -1}, {"momentum": 0.5}]
)
def test_options_out_of_range_or_of_another_optimizer_are_refused(options):
    with pytest.raises(vq.InputError, match=next(iter(options))):
        vq.solve(PROBLEM, optimizer="adam", **options)


@pytest.mark.parametrize("optimizer", NEW)
def test_the_defaults_certify_a_system_of_ones_own(optimizer):
    matrix, b = 3 * np.eye(4) - np.eye(4, k=1) - np.eye(4, k=-1), np.arange(1.0, 5)
    solution = vq.solve(vq.from_matrix(matrix, b), optimizer=optimizer, epsilon=0.01)
    x = np.linalg.solve(matrix, b)
    overlap = solution.ansatz.vector(solution.parameters) @ x
    assert solution.certified and 1 - abs(overlap) ** 2 / (x @ x) <= 0.01**2


@pytest.mark.parametrize("shots", [None, 2000])
@pytest.mark.parametrize("optimizer", NEW)
def test_a_resumed_run_is_the_same_bit_for_bit(optimizer, shots, tmp_path):
    options = {"optimizer": optimizer, "init": "random", "epsilon": 1e-6, "seed": 2}
    options |= {"momentum": 0.5} if optimizer == "gradient-descent" else {}
    if shots:
        pytest.importorskip("pyquil")
        options |= {"shots": shots}
    system = (vq.ising(2, 5), vq.product_ansatz(2)) if shots else (PROBLEM, ANSATZ)
    whole = vq.solve(*system, max_iterations=9, **options)
    for iterations in (1, 4, 9):
        part = vq.solve(*system, max_iterations=iterations, checkpoint=tmp_path / "c", **options)
    assert part.iterations == 9 and part.evaluations == whole.evaluations
    assert np.array_equal(part.parameters, whole.parameters)
    assert np.array_equal(part.history.cost, whole.history.cost)


@pytest.mark.parametrize("optimizer", NEW)
def test_training_on_shots_comes_near_the_solution(optimizer):
    pytest.importorskip("pyquil")
    problem, ansatz = vq.diagonal_problem(3, 3), vq.product_ansatz(3)
    iterations = 5 if optimizer == "rotosolve" else 70
    solution = vq.solve(
        problem,
        ansatz,
        optimizer=optimizer,
        shots=10_000,
        init=np.ones(3),
        max_iterations=iterations,
    )
    cost = vq.Cost(problem, ansatz)
    assert cost.true_error(solution.parameters) < 0.1 < 0.3 < cost.true_error(np.ones(3))
