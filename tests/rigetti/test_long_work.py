"""The adapter refuses before it plans or trains, and its long work can be left."""

import numpy as np
import pytest
from numpy.testing import assert_allclose

import vqls_mps as vq
from tests import dense
from vqls_mps.base import pacing
from vqls_mps.measurement import paulis
from vqls_mps.measurement.engine import MeasuringEngine
from vqls_mps.rigetti import Noise, PyQuil

from ..leaving import leave, tasks_of


def forbid(monkeypatch, owner, name):
    monkeypatch.setattr(owner, name, lambda *_, **__: pytest.fail(f"{name} was reached."))


@pytest.mark.parametrize(
    ("method", "widest", "noise"),
    [
        ("pauli", 24, None),
        ("hadamard", 23, None),
        ("overlap", 11, None),
        ("pauli", 12, Noise(gate=0.01)),
    ],
)
def test_the_width_is_refused_before_planning(monkeypatch, method, widest, noise):
    def cost(n):
        problem, engine = (
            vq.Problem(vq.PauliSum(n, [(1.0, "I")])),
            PyQuil(method=method, noise=noise),
        )
        return vq.Cost(
            problem, vq.product_ansatz(n), "global" if n < 12 else "local", engine=engine
        )

    assert cost(widest).engine == "pyquil"
    forbid(monkeypatch, PyQuil, "_planner")
    with pytest.raises(vq.TooLargeError, match=f"limited to {12 if noise else 24} qubits"):
        cost(widest + 1)


def test_a_certificate_past_a_limit_is_refused_before_training(monkeypatch, server):
    forbid(monkeypatch, MeasuringEngine, "evaluate")
    with pytest.raises(vq.TooLargeError, match="too many for the QVM"):
        vq.solve(vq.ising(2, 5), engine=PyQuil(qvm_url=server.url, certificate_shots=10**15))
    engine = PyQuil(noise=Noise(gate=0.3), cancel_errors=True)
    with pytest.raises(vq.TooLargeError, match="times the shots"):
        vq.solve(vq.ising(2, 5), vq.layered_ansatz(2, 6), engine=engine)


def test_grouping_stops_at_the_limit_on_circuits():
    x = np.arange(256, dtype=np.uint64)  # words of X and Z on every qubit, so no two share a basis
    assert len(paulis.shared_bases(x, 255 - x, np.ones(256), 10)) == 11


@pytest.mark.parametrize("method", ["pauli", "hadamard", "overlap"])
def test_planning_can_be_left(method):
    task = leave(lambda: PyQuil(method=method).workload(vq.ising(3, 5), vq.product_ansatz(3)))
    assert task.name == "the plan of the measurements"


def test_a_simulation_can_be_left_and_a_short_one_is_no_task():
    ansatz = vq.layered_ansatz(16, 1)
    problem = vq.Problem(vq.PauliSum(16, [(1.0, "I"), (0.2, "X0 Z15")]))
    cost, theta = (
        vq.Cost(problem, ansatz, engine=PyQuil(shots=None)),
        np.ones(ansatz.num_parameters),
    )
    task = leave(lambda: cost.value_and_grad(theta), lambda task: task.signals[pacing.DONE] > 0)
    assert task.signals[pacing.DONE] < task.signals[pacing.TOTAL]
    assert_allclose(cost(theta), dense.cost(problem, ansatz, theta), rtol=0, atol=1e-12)
    small = vq.Cost(vq.ising(2, 5), vq.product_ansatz(2), engine="pyquil")
    assert tasks_of(lambda: small([0.1, 0.2])) == []
