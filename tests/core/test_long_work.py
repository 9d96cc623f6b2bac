"""Budgets and Ctrl-C reach every part of a solve. Nothing here is timed: the work never ends."""

import itertools
import json
import logging
import math
import signal
import threading
import time

import numpy as np
import pytest
import scipy.sparse

import vqls_mps as vq
from vqls_mps.base import jit, pacing
from vqls_mps.engines.statevector.engine import StatevectorEngine
from vqls_mps.operators import sparse_solver

from ..commands import run_here


@pytest.fixture(autouse=True)
def impatient(monkeypatch, hears_ctrl_c):
    monkeypatch.setattr(pacing, "_display", pacing._Display())
    monkeypatch.setattr(pacing, "GRACE", 0.2)


@pacing.task("something endless")
def endless(*_, ctrl_c=False, **__):
    if ctrl_c:
        signal.pthread_kill(threading.main_thread().ident, signal.SIGINT)
    for step in itertools.count():
        pacing.beat(step, 10**9)
        time.sleep(0.01)


def hanging(method, after=0, ctrl_c=False):
    """An engine that never comes back from `method`, once that has been called `after` times."""
    calls = itertools.count()

    def patched(self, *arguments, **options):
        if next(calls) >= after:
            endless(ctrl_c=ctrl_c)
        return getattr(StatevectorEngine, method)(self, *arguments, **options)

    return type("Hanging", (StatevectorEngine,), {method: patched})


PROBLEM = vq.ising(3, 5)


def test_a_task_shows_progress_and_ends_when_its_caller_leaves(caplog):
    def leave(name, age):
        if caplog.records:
            raise TimeoutError

    with caplog.at_level(logging.WARNING), pytest.raises(TimeoutError), pacing.watching(leave):
        endless()
    assert "Working on something endless" in caplog.text and "of 1,000,000,000" in caplog.text
    pacing._abandoned[-1].join(60)
    assert not pacing._abandoned[-1].is_alive()


@pytest.mark.parametrize("method", ["__init__", "evaluate"])
def test_the_budget_ends_a_run_before_its_first_cost(method, tmp_path):
    solution = vq.solve(PROBLEM, engine=hanging(method), max_seconds=0.01)
    assert solution.status == "budget" and "something endless" in solution.message
    assert solution.epsilon_bound == 1 and solution.confidence == 0 and math.isnan(solution.cost)
    assert not solution.crossings[0].reached
    solution.save(tmp_path / "run.h5")
    assert vq.load(tmp_path / "run.h5").message == solution.message


def test_the_budget_ends_an_evaluation_and_the_best_point_is_still_proved(monkeypatch):
    monkeypatch.setattr("vqls_mps.training.tracker.Tracker._pay", lambda *_: None)
    monkeypatch.setattr("vqls_mps.training.run.PROOF_SHARE", 1e4)
    solution = vq.solve(PROBLEM, engine=hanging("evaluate", 3), max_seconds=0.01, epsilon=1e-9)
    assert solution.status == "budget" and solution.confidence == 1
    assert solution.true_error() <= solution.epsilon_bound < 1


@pytest.mark.parametrize("ctrl_c", [False, True])
def test_a_proof_that_is_cut_short_proves_nothing_and_loses_nothing(ctrl_c):
    engine, seconds = hanging("residual_bound", ctrl_c=ctrl_c), None if ctrl_c else 0.01
    options = {"max_iterations": 2, "epsilon": 1e-9}
    solution = vq.solve(PROBLEM, engine=engine, max_seconds=seconds, **options)
    assert solution.status == ("interrupted" if ctrl_c else "budget")
    assert (solution.epsilon_bound, solution.confidence) == (1, 0)
    assert "proof was cut short" in solution.message
    assert vq.Cost(PROBLEM, solution.ansatz)(solution.parameters) == pytest.approx(solution.cost)


def test_an_hour_of_compiling_is_no_part_of_a_run(monkeypatch):
    hours, now, signature = [], time.perf_counter, jit._signature
    monkeypatch.setattr(time, "perf_counter", lambda: now() + 3600 * len(hours))
    monkeypatch.setattr(jit, "_signature", lambda given: hours.append(1) or signature(given))
    monkeypatch.setattr(pacing, "clock", pacing._Clock())
    never = jit.kernel()(lambda iteration: iteration < 0)
    solution = vq.solve(vq.ising(4, 5), max_seconds=1800, callback=lambda _: never(1))
    assert hours and solution.certified and solution.seconds < 1800


def test_the_budget_ends_the_reference(monkeypatch):
    monkeypatch.setattr("vqls_mps.proofs.reference.sparse_solution", endless)
    solution = vq.solve(vq.ising(3, 5), stop="true-error", max_seconds=0.01)
    assert solution.status == "budget" and "classical reference" in solution.message


def test_the_command_reports_a_run_without_a_cost(monkeypatch):
    monkeypatch.setattr(StatevectorEngine, "evaluate", endless)
    code, out, _ = run_here("solve", "a1", "--kappa", 5, "--max-seconds", 0.01, "--json")
    assert code == 1 and json.loads(out)["cost"] is None


def scattered(size, diagonal):
    """Five entries a row at random places, whose LU factors would be dense."""
    rng = np.random.default_rng(0)
    places = (np.repeat(np.arange(size), 4), rng.integers(0, size, 4 * size))
    entries = scipy.sparse.coo_array((rng.uniform(-1, 1, 4 * size), places), (size, size))
    return (entries + diagonal * scipy.sparse.eye_array(size)).tocsr()


def test_a_matrix_that_would_fill_in_is_not_factorised(monkeypatch):
    monkeypatch.setenv("VQLS_MAX_MEMORY_GB", "0.2")
    monkeypatch.setattr("scipy.sparse.linalg.splu", None)
    a, n = scattered(2**13, 20), 13
    x = scipy.sparse.linalg.gmres(a, np.ones(2**n), rtol=1e-13)[0]
    expected = np.linalg.norm(x - x.mean()) / np.linalg.norm(x)
    cost = vq.Cost(vq.from_matrix(a), vq.product_ansatz(n), engine="statevector")
    found = cost.true_error([np.pi / 2] * n)
    assert abs(found - expected) <= found.error < 1e-6


def test_an_ill_conditioned_band_is_factorised_in_whatever_order_it_comes():
    size, rng = 2**13, np.random.default_rng(0)
    order, x = rng.permutation(size), rng.normal(size=size) * 1j
    a = scipy.sparse.diags_array([-1.0, 2, -1], offsets=[-1, 0, 1], shape=(size, size)).tocsr()
    a = a[order][:, order]
    np.testing.assert_allclose(sparse_solver.sparse_solution(a, a @ x, 3e7, 1e-7), x, atol=1e-6)
