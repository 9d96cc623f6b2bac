"""No job is paid for twice. pyQuil's own QPU client talks to a service on loopback here."""

import _thread
import json
import logging
import re
import shutil
import time
from pathlib import Path

import numpy as np
import pytest

import vqls_mps as vq
from tests import dense
from vqls_mps.base import pacing
from vqls_mps.rigetti import MachineError, Noise, read_measurements, validate

from .cases import on, solvable, two_qubits
from .stand_ins import ring, stand_in_qpu

pytestmark = pytest.mark.usefixtures("hears_ctrl_c")
FORMATS = Path(__file__).parents[1] / "formats"
PROBLEM, ANSATZ, THETA = two_qubits()
#: Those of one cost, by Hadamard tests.
JOBS = 22


def abort(code):
    import grpc

    return lambda context: context.abort(getattr(grpc.StatusCode, code), "as planned")


def cost_on(cloud, seconds=10.0, **options):
    options = {"method": "hadamard", "record": "paid.jsonl", "shots": 20_000} | options
    return vq.Cost(PROBLEM, ANSATZ, engine=on(cloud.computer(ring(), seconds), **options))


def assert_right(cost):
    found = cost.estimate(THETA)
    assert abs(found - dense.cost(PROBLEM, ANSATZ, THETA)) < 4 * found.error < 0.1


def ctrl_c(cloud):
    def press(context):
        _thread.interrupt_main()
        cloud.silence(context)

    return press


def test_all_is_submitted_before_anything_is_waited_for(cloud):
    assert_right(cost_on(cloud))
    assert cloud.events[-JOBS:] == ["fetch"] * JOBS == ["fetch"] * len(cloud.jobs)
    assert cloud.events.count("fetch") == JOBS
    assert [m.job for m in read_measurements("paid.jsonl")] == list(cloud.jobs)


@pytest.mark.parametrize("way", ["a new engine", "the same cost", "no seed"])
def test_going_on_fetches_by_id(cloud, way):
    cloud.before = {("fetch", k): abort("INTERNAL") for k in range(2, 6)}
    options = {"seed": None} if way == "no seed" else {}
    cost = cost_on(cloud, **options)
    with pytest.raises(MachineError, match=rf"job-1 .* in 3 tries.* ids of {JOBS - 1} more jobs"):
        cost(THETA)
    assert_right(cost if way == "the same cost" else cost_on(cloud, **options))
    # Without a seed, the result that has been seen belongs to another experiment.
    assert len(cloud.jobs) == JOBS + (way == "no seed")


def test_one_job_that_cannot_be_fetched_does_not_cost_the_others(cloud):
    cloud.before = {("fetch", k): abort("INTERNAL") for k in (2, 3)}
    with pytest.raises(MachineError, match=r"job-1 from Loopback failed in 2 tries.*paid\.jsonl"):
        cost_on(cloud, retries=1)(THETA)
    assert len(read_measurements("paid.jsonl")) == JOBS - 1


def test_a_queue_is_waited_for_and_shown(cloud, caplog, monkeypatch):
    monkeypatch.setattr(pacing, "GRACE", 0.0)
    monkeypatch.setattr(pacing, "_display", pacing._Display())
    cloud.before = {("fetch", 3): cloud.silence, ("fetch", 4): abort("DEADLINE_EXCEEDED")}
    with caplog.at_level(logging.WARNING):
        assert_right(cost_on(cloud, 1.0, retries=0))
    assert len(cloud.jobs) == JOBS
    assert re.search(
        rf"Waiting for Loopback: 2 of {JOBS} jobs in \d+ s, about .* left", caplog.text
    )


@pytest.mark.parametrize("loss", ["silence", "an error", "the connection"])
def test_a_submission_whose_reply_is_lost_is_not_repeated(cloud, loss):
    cloud.after["submit", 2] = {
        "silence": cloud.silence,
        "an error": abort("INTERNAL"),
        "the connection": lambda context: (cloud.grpc.stop(0), cloud.silence(context)),
    }[loss]
    with pytest.raises(MachineError, match=r"no clear answer.* job\(s\) of .* may be running"):
        cost_on(cloud, 1.0)(THETA)
    assert cloud.events.count("submit") == 2
    told = []
    cost_on(cloud, announce=told.append)
    assert "was never answered. It may have run" in told[0]


def test_a_submission_that_started_nothing_is_repeated(cloud):
    cloud.listed = False
    with pytest.raises(MachineError, match="Submitting to Loopback failed in 3 tries"):
        cost_on(cloud)(THETA)
    cloud.listed, told = True, []
    cloud.before = {("submit", k): abort("RESOURCE_EXHAUSTED") for k in (2, 3)}
    assert_right(cost_on(cloud, announce=told.append))
    assert len(cloud.jobs) == JOBS and "never answered" not in told[0]


@pytest.mark.parametrize("method", ["execute_with_memory_map_batch", "get_result"])
def test_a_mistake_in_the_program_is_not_tried_again(method):
    qpu, calls = stand_in_qpu(ring()), []
    setattr(qpu.qam, method, lambda *_: calls.append(1) or qpu.missing)
    with pytest.raises(AttributeError, match="missing"):
        on(qpu).expectation(ANSATZ, THETA, "Z0")
    assert calls == [1]


@pytest.mark.parametrize("fate", ["failed", "forgotten"])
def test_a_job_without_a_result_is_submitted_again_only_by_going_on(cloud, fate):
    if fate == "failed":
        cloud.failed = {"job-3"}
    else:
        cloud.before["fetch", 4] = abort("NOT_FOUND")
    with pytest.raises(MachineError, match=r"job-3 on Loopback has no result.*submit it again"):
        cost_on(cloud)(THETA)
    assert len(cloud.jobs) == JOBS
    assert_right(cost_on(cloud))
    assert len(cloud.jobs) == JOBS + 1


def test_ctrl_c_cancels_what_is_pending_and_going_on_pays_for_that_alone(cloud, caplog):
    cloud.before = {("fetch", 5): ctrl_c(cloud), ("cancel", 1): abort("FAILED_PRECONDITION")}
    with pytest.raises(KeyboardInterrupt):
        cost_on(cloud)(THETA)
    assert cloud.cancelled == {f"job-{k}" for k in range(5, JOBS)}
    assert "The other 1 may run" in caplog.text and "paid.jsonl" in caplog.text
    assert_right(cost_on(cloud))
    assert len(cloud.paid) == JOBS


def test_ctrl_c_within_a_submission_waits_for_its_ids(cloud):
    cloud.after["submit", 3] = lambda _: (_thread.interrupt_main(), cloud.closed.wait(0.3))
    with pytest.raises(KeyboardInterrupt):
        cost_on(cloud)(THETA)
    assert cloud.events.count("submit") == 3 and cloud.jobs and not cloud.paid


def test_after_ctrl_c_a_run_buys_no_closing_bound(cloud):
    cloud.before["fetch", 30] = ctrl_c(cloud)
    solution = vq.solve(*solvable()[:2], engine=on(cloud.computer(ring()), shots=300))
    assert solution.status == "interrupted" and len(cloud.paid) == 29
    assert "submit" not in cloud.events[cloud.events.index("cancel") :]


def test_a_run_goes_on_from_its_checkpoint_though_the_best_chain_has_moved(cloud):
    def train(processor):
        engine = on(cloud.computer(processor), seed=None, record="paid.jsonl", correct_readout=True)
        saved = vq.FileCheckpoint("run.h5", seconds=0)
        return vq.solve(*solvable()[:2], engine=engine, max_iterations=4, checkpoint=saved)

    cloud.misreads = {10: (0.03, 0.1), 11: (0.05, 0.02)}
    whole, paid = train(ring()), cloud.paid
    for name in ("paid.jsonl", "run.h5"):
        Path(name).unlink()
    cloud.jobs, cloud.events = {}, []
    cloud.before = {("fetch", k): abort("INTERNAL") for k in range(len(paid) - 8, len(paid) - 4)}
    with pytest.raises(MachineError):
        train(ring())
    assert Path("run.h5").exists()
    isa, retuned = ring().to_compiler_isa(), ring()
    isa.edges["10-11"].dead, retuned.to_compiler_isa = True, lambda: isa
    resumed = train(retuned)
    assert cloud.paid == paid and resumed.parameters.tolist() == whole.parameters.tolist()


def test_no_request_has_more_than_50_000_shots_and_the_notice_counts_them(cloud):
    told = []
    on(cloud.computer(ring()), shots=120_000, announce=told.append).expectation(ANSATZ, THETA, "Z0")
    assert max(cloud.paid) == 50_000
    assert f"takes {len(cloud.paid)} circuits and {sum(cloud.paid):,} shots" in told[0]


def numbers(pattern, text):
    return [int(number.replace(",", "")) for number in re.search(pattern, text).groups()]


@pytest.mark.parametrize("method", ["pauli", "hadamard", "overlap"])
def test_a_validation_calibrates_as_often_as_it_says(method):
    qpu, told = stand_in_qpu(ring()), []
    engine = on(qpu, method=method, shots=200, correct_readout=True, announce=told.append)
    validate(PROBLEM, ANSATZ, engine=engine)
    circuits, shots = numbers(r"takes (\S+) circuits and (\S+) shots", told[0])
    assert "Calibrating the readout adds 2 circuits of 50,000 shots" in told[0]
    assert (sum(qpu.qam.batches), qpu.qam.shots) == (circuits + 2, shots + 100_000)


def test_terms_are_announced_too():
    qpu, told = stand_in_qpu(ring()), []
    vq.Cost(PROBLEM, ANSATZ, engine=on(qpu, shots=100, announce=told.append)).delta(THETA)
    assert f"delta takes {sum(qpu.qam.batches)} circuits and {qpu.qam.shots:,} shots" in told[1]


@pytest.mark.parametrize("seed", range(12))
def test_a_run_stays_within_its_notice(seed):
    def pick(*choices):
        return choices[rng.integers(len(choices))]

    rng, qpu, told = np.random.default_rng(seed), stand_in_qpu(ring()), []
    noise = pick(None, None, Noise(gate=0.002))
    engine = on(
        qpu,
        shots=pick(100, 3000),
        certificate_shots=pick(None, 50, 4000),
        correct_readout=pick(False, True),
        noise=noise,
        cancel_errors=noise is not None,
        announce=told.append,
    )
    problem, ansatz, theta = solvable()
    vq.solve(
        problem,
        ansatz,
        engine=engine,
        init=theta + pick(0.0, 0.5),
        epsilon=pick(0.02, 0.3),
        optimizer=pick("auto", "spsa", "Powell"),
        max_evaluations=pick(1, 6, 30),
        max_shots=pick(None, 30_000),
        seed=seed,
    )
    circuits, shots = numbers(r"whole run takes at most (\S+) circuits and (\S+) shots", told[0])
    assert 0 < sum(qpu.qam.batches) <= circuits and qpu.qam.shots <= shots


def test_a_run_without_a_budget_says_so_and_a_refusal_leaves_no_file():
    def refuse(text):
        raise LookupError(text)

    with pytest.raises(LookupError, match="The run as a whole has no limit"):
        vq.solve(PROBLEM, ANSATZ, engine=on(stand_in_qpu(ring()), announce=refuse))
    assert not list(Path().iterdir())


def test_the_question_is_not_talked_over_and_uses_no_budget(caplog, monkeypatch):
    def think(text):
        caplog.clear()
        began = pacing.clock()
        time.sleep(0.3)
        raise LookupError(caplog.text, pacing.clock() - began)

    monkeypatch.setattr(pacing, "GRACE", 0.0)
    monkeypatch.setattr(pacing, "_display", pacing._Display())
    with pytest.raises(LookupError) as asked:
        vq.solve(PROBLEM, ANSATZ, engine=on(stand_in_qpu(ring()), announce=think))
    assert asked.value.args == ("", 0)


def stored_run(qpu, record):
    """The run that both samples hold. One of its circuits has more than 50,000 shots."""
    problem = vq.Problem(vq.PauliSum(2, [(1.0, "I"), (0.3, "X0")]), vq.Circuit(2))
    engine = on(qpu, method="hadamard", shots=150_000, correct_readout=True, record=record)
    return vq.Cost(problem, ANSATZ, engine=engine)(THETA)


@pytest.mark.parametrize("version", [1, 2])
def test_a_stored_run_is_not_paid_for_again(version):
    path = Path(shutil.copy(FORMATS / f"measurements-v{version}-qpu.jsonl", "paid.jsonl"))
    before, qpu = read_measurements(path), stand_in_qpu(ring())
    assert stored_run(qpu, path) == pytest.approx({1: 0.55021256, 2: 0.54860083}[version])
    assert not qpu.qam.batches
    on(qpu, record=path).expectation(ANSATZ, THETA, "Z0")
    assert read_measurements(path)[:-1] == before
    assert json.loads(path.read_text().splitlines()[0])["version"] == 2
