"""A long evaluation can be left, stops when it is, and keeps to the memory that it states."""

import functools
import gc
import tracemalloc

import numpy as np
import pytest
from numpy.testing import assert_allclose
from scipy.stats import ortho_group

import vqls_mps as vq
from vqls_mps.base import pacing
from vqls_mps.engines.mps import kernels, layout
from vqls_mps.engines.statevector import maps

from .. import dense
from ..leaving import leave, tasks_of

ENGINES = ["mps", "statevector", "autoray"]


def angles(ansatz, *rows):
    return np.random.default_rng(0).normal(size=(*rows, ansatz.num_parameters))


@functools.cache
def ising_cost(engine, n, layers):
    return vq.Cost(vq.ising(n, 10), vq.layered_ansatz(n, layers), engine=engine)


@functools.cache
def deep_cost(folded):
    """One that takes the folded sweep, or the other for the sake of a distant gate."""
    gates = vq.layered_ansatz(10, 10 if folded else 7).gates
    gates += () if folded else (vq.Gate("CZ", 0, 9),)
    return vq.Cost(vq.ising(10, 10), vq.Circuit(10, gates), engine="mps")


def under_way(task):
    return task.signals[pacing.DONE] > 0


def assert_stopped_early(task):
    assert task.signals[pacing.DONE] < task.signals[pacing.TOTAL]


@pytest.mark.parametrize(
    ("engine", "n", "layers"), [("mps", 50, 4), ("statevector", 10, 4), ("autoray", 10, 3)]
)
def test_small_evaluations_are_no_tasks(engine, n, layers):
    cost = ising_cost(engine, n, layers)
    call = cost if engine == "autoray" else cost.value_and_grad
    assert tasks_of(lambda: (call(angles(cost.ansatz)), call(angles(cost.ansatz, 2)))) == []


@pytest.mark.parametrize("rows", [(), (3,)], ids=["one", "batch"])
@pytest.mark.parametrize("gradient", [False, True], ids=["cost", "gradient"])
@pytest.mark.parametrize("folded", [False, True], ids=["sites", "folded"])
def test_a_deep_sweep_stops_and_spoils_no_later_one(folded, rows, gradient):
    cost = deep_cost(folded)
    theta = angles(cost.ansatz)
    wanted, found = dense.cost(cost.problem, cost.ansatz, theta), []
    call = functools.partial(
        cost.value_and_grad if gradient else cost, angles(cost.ansatz, *rows) + 1
    )
    task = leave(
        call,
        when=lambda task: task.signals[pacing.DONE] > 11 * gradient,
        meanwhile=lambda: found.append(cost(theta)),
    )
    assert_stopped_early(task)
    assert_allclose(found, [wanted], rtol=0, atol=1e-12)


def test_a_workspace_is_not_idle_while_its_kernel_runs():
    cost = deep_cost(False)
    cost(angles(cost.ansatz))
    idle = cost._engine._idle
    before = len(idle)
    leave(lambda: cost.value_and_grad(angles(cost.ansatz)), when=under_way)
    assert len(idle) == before - 1


def test_a_sweep_stops_inside_one_product():
    bond, width = 1024, 8
    env, site = np.ones(width * bond**2), np.ones(2 * bond**2)
    blocks = np.zeros((2, 2 * len(env)))
    entries = layout.sparse_site([np.zeros(1, int)] * 4, np.ones(1), 1, bond, 1)

    def absorb():
        kernels.absorb_site(
            env, env, site, *entries, width, 1, bond, bond, 1, blocks, pacing.signals()
        )
        pacing.beat()

    leave(lambda: pacing.run("a site", absorb), when=lambda task: blocks[0, 0])
    assert blocks[0, 0] == bond and blocks[0, -1] == 0


@pytest.mark.parametrize("name", ["UNITARY", "EVOLVE"])
def test_a_circuit_stops_inside_one_gate(name):
    """The last amplitude changes only at the end of the slow step."""
    if name == "UNITARY":
        gate = vq.Gate(name, *range(11, 20), matrix=ortho_group.rvs(2**9, random_state=0))
    else:
        gate = vq.Gate(name, 0, matrix=np.diag([1.0, 2.0]), angle=1.0)
    n = 20 if name == "UNITARY" else 23
    circuit, v = maps.CircuitMap(vq.Circuit(n, [gate]), complex), np.ones(2**n, complex)
    leave(lambda: pacing.run("a gate", lambda: circuit(v)), when=lambda task: v[0] != 1)
    assert v[0] != 1 and v[-1] == 1


CALLS = {
    "cost": lambda cost, theta: cost(theta),
    "gradient": lambda cost, theta: cost.value_and_grad(theta),
    "batch": lambda cost, theta: cost(np.tile(theta, (2000, 1))),
    "jacobian": lambda cost, theta: cost._engine.least_squares(theta),
    "fidelity": lambda cost, theta: cost.log_fidelity(theta),
    "beta": lambda cost, theta: cost.beta(theta),
    "gamma": lambda cost, theta: cost.gamma(theta),
    "delta": lambda cost, theta: cost.delta(theta),
}
LONG_CALLS = [
    *(("statevector", 20, 20, call) for call in ("cost", "gradient", "fidelity")),
    *(("statevector", 16, 4, call) for call in ("batch", "jacobian")),
    *(("statevector", 18, 1, call) for call in ("beta", "gamma", "delta")),
    *(("mps", 10, 8, call) for call in ("fidelity", "beta", "delta")),
    ("mps", 40, 6, "gamma"),
    ("mps", 50, 4, "batch"),
    ("autoray", 10, 9, "cost"),
    ("autoray", 10, 3, "batch"),
]


@pytest.mark.parametrize(("engine", "n", "layers", "call"), LONG_CALLS)
def test_every_long_evaluation_can_be_left(engine, n, layers, call):
    cost = ising_cost(engine, n, layers)
    own = "the terms" if call in ("beta", "gamma", "delta") else ""
    task = leave(
        lambda: CALLS[call](cost, angles(cost.ansatz)),
        when=lambda task: own in task.name and under_way(task),
    )
    assert_stopped_early(task)


def test_a_parameter_shift_gradient_of_short_costs_can_be_left():
    cost = vq.Cost(
        vq.ising(30, 10), vq.layered_ansatz(30, 4), engine="mps", gradient="parameter-shift"
    )
    assert_stopped_early(leave(lambda: cost.value_and_grad(angles(cost.ansatz)), when=under_way))


@pytest.mark.parametrize("engine", ["mps", "statevector"])
def test_a_long_set_up_can_be_left(engine):
    problem, ansatz = vq.ising(3, 5), vq.Circuit(3, [vq.Gate("RY", 0, parameter=0)] * 100)
    task = leave(
        lambda: vq.Cost(problem, ansatz, engine=engine),
        when=lambda task: True,
    )
    assert "set-up" in task.name


@pytest.mark.parametrize("engine", ENGINES)
def test_tasks_and_pieces_give_the_dense_numbers(engine, monkeypatch):
    monkeypatch.setattr(pacing, "LONG", 0.0)
    monkeypatch.setattr(maps, "_PIECE", 1)
    monkeypatch.setattr("vqls_mps.engines.arrays._PIECE", 1)
    problem, ansatz, theta = dense.random_case(5, 5, False)
    cost, exact = vq.Cost(problem, ansatz, engine=engine), {"rtol": 0, "atol": 1e-12}
    assert tasks_of(lambda: cost(theta)) == ["a cost"]
    assert_allclose(cost([theta] * 3), dense.cost(problem, ansatz, theta), **exact)
    if engine != "autoray":
        slopes = cost.value_and_grad([theta] * 3)[1]
        assert_allclose(slopes, [dense.gradient(problem, ansatz, theta)] * 3, **exact)
        for name, wanted in zip(
            ("beta", "gamma", "delta"), dense.terms(problem, ansatz, theta), strict=True
        ):
            assert_allclose(CALLS[name](cost, theta), wanted, **exact)


def test_rows_that_fill_several_pieces():
    """The derivative of a product of Ry gates by one angle is that gate turned by π, halved."""
    n, theta = 20, np.linspace(0.3, 2, 5)
    circuit = maps.CircuitMap(
        vq.Circuit(n, [vq.Gate("RY", k, parameter=k) for k in range(5)]), float
    )
    rows = maps.CircuitMap(vq.Circuit(n, [vq.Gate("X", n - 1)]), float)(circuit.tangents(theta))
    for k, row in enumerate(rows):
        halves = (theta + np.pi * np.eye(6, 5, -1)[k]) / 2
        wanted = functools.reduce(np.kron, np.array([np.cos(halves), np.sin(halves)]).T)
        assert_allclose(row[1 :: 2 ** (n - 5)], wanted / (2 if k else 1), rtol=0, atol=1e-15)


def circuit_terms(n):
    flip = vq.Circuit(n, [vq.Gate("CNOT", 0, n - 1)])
    return vq.Problem(vq.UnitarySum(n, [(1, "I"), (0.2, flip)]), sigma=0.8), vq.layered_ansatz(n, 1)


def evolving(n):
    gates = [vq.Gate("EVOLVE", q, matrix=dense.MATRICES["X"], parameter=q) for q in range(n)]
    return circuit_terms(n)[0], vq.Circuit(n, gates)


def wide_target(n):
    u = vq.layered_ansatz(n, 5)
    gates = [vq.Gate(g.name, *g.qubits, angle=0.3) if g.is_rotation else g for g in u.gates]
    return vq.Problem(vq.ising(n, 10).operator, vq.Circuit(n, gates)), vq.product_ansatz(n)


HUNGRY = {
    "deep": lambda: (vq.ising(10, 10), vq.layered_ansatz(10, 7)),
    "complex": lambda: (vq.ising(8, 10), vq.complex_layered_ansatz(8, 6)),
    "long": lambda: (vq.ising(200, 10), vq.layered_ansatz(200, 2)),
    "wide target": lambda: wide_target(14),
    "words": lambda: (vq.ising(18, 10), vq.layered_ansatz(18, 1)),
    "circuits": lambda: circuit_terms(18),
    "evolving": lambda: evolving(16),
    "dense": lambda: (vq.from_matrix(ortho_group.rvs(2**9, random_state=0)), vq.product_ansatz(9)),
}


@pytest.mark.parametrize(
    ("engine", "case"),
    [(e, c) for e in ("mps", "autoray") for c in ("deep", "complex", "long", "wide target")]
    + [("statevector", c) for c in ("words", "circuits", "evolving", "dense")],
)
def test_the_stated_memory_covers_the_peak(engine, case):
    problem, ansatz = HUNGRY[case]()

    def evaluate():
        cost = vq.Cost(
            problem, ansatz, "global" if case == "wide target" else "local", engine=engine
        )
        (cost if engine == "autoray" else cost.value_and_grad)(angles(ansatz))
        return cost.memory

    evaluate()  # loads the kernels, and builds the networks that the problem keeps
    gc.collect()
    tracemalloc.start()
    try:
        stated, peak = evaluate(), tracemalloc.get_traced_memory()[1]
    finally:
        tracemalloc.stop()
    assert peak <= stated <= 10 * peak


def test_terms_too_many_to_hold_are_refused(monkeypatch):
    cost = ising_cost("statevector", 10, 4)
    monkeypatch.setenv("VQLS_MAX_MEMORY_GB", "0.5")
    with pytest.raises(vq.TooLargeError, match="many terms"):
        cost.delta(angles(cost.ansatz), l=[0] * 2000, l_prime=[0] * 2000)
