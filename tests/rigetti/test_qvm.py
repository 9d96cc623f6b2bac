"""The HTTP path. Tests that take `qvm_url` also run on VQLS_QVM_URL."""

import json
import re
import threading
from pathlib import Path

import numpy as np
import pytest
from scipy.stats import binomtest

import vqls_mps as vq
from tests import dense
from vqls_mps.rigetti import MachineError, Noise, PyQuil, read_measurements, validate

from .cases import solvable, two_qubits
from .stand_ins import qvm_reply

RECORDED = {
    path.stem: json.loads(path.read_text("utf-8"))
    for path in sorted((Path(__file__).parent / "qvm-replies").glob("*.json"))
}
BELL = vq.Circuit(2, [vq.Gate("RY", 0, parameter=0), vq.Gate("CNOT", 0, 1)])


def recorded_reply(name):
    response = RECORDED[name]["response"]
    return response["status"], response["content_type"], response["body_text"]


@pytest.mark.parametrize("name", RECORDED)
def test_the_stand_in_answers_as_the_real_qvm_did(name):
    body, (*head, text) = RECORDED[name]["request"]["body"], recorded_reply(name)
    *own_head, own_text = qvm_reply(body)
    assert own_head == head
    if not name.startswith("multishot"):
        assert own_text == text
        return
    real, own = json.loads(text), json.loads(own_text)
    assert np.shape(own["ro"]) == np.shape(real["ro"])
    assert own | {"ro": 0} == real | {"ro": 0}
    many = np.array(json.loads(qvm_reply(body | {"trials": 20_000})[2])["ro"]) @ [1, 2]
    for code in range(4):
        seen = np.array(real["ro"]) @ [1, 2] == code
        assert binomtest(seen.sum(), len(seen), (many == code).mean()).pvalue > 0.01


def test_requests_have_the_recorded_form_and_the_recorded_reply_is_read(server, monkeypatch):
    monkeypatch.setattr("vqls_mps.measurement.plans.MIN_SHOTS", 2)
    server.reply = lambda body: recorded_reply(body["type"])
    engine = PyQuil(qvm_url=server.url, shots=10, record="data.jsonl")
    assert engine.expectation(BELL, [1.5], "Z0 Z1") == 1
    assert read_measurements("data.jsonl")[0].counts == {"00": 4, "11": 6}
    for sent, name in zip(server.requests, ("version", "multishot"), strict=True):
        wanted = RECORDED[name]["request"]
        if name == "multishot":
            sent["body"]["rng-seed"], sent["body"]["addresses"]["theta"] = 7, True
            for body in (sent["body"], wanted["body"]):  # declarations come in any order
                lines = body["compiled-quil"].splitlines()
                body["compiled-quil"] = sorted(lines[:2]) + lines[2:]
        assert sent | {"method": "POST"} == wanted


@pytest.mark.parametrize("method", ["pauli", "hadamard", "overlap"])
def test_validation_passes(qvm_url, method):
    problem, ansatz, _ = two_qubits()
    result = validate(problem, ansatz, engine=PyQuil(qvm_url=qvm_url, method=method, shots=4000))
    assert result.passed
    assert max(check.stderr for check in result.checks) < 0.12


def test_gates_defined_by_their_matrices(qvm_url):
    problem, ansatz, theta = dense.random_case(1, 2, False)
    engine = PyQuil(qvm_url=qvm_url, method="hadamard", seed=0, shots=20_000)
    found = vq.Cost(problem, ansatz, "global", engine=engine).estimate(theta)
    assert abs(found - dense.cost(problem, ansatz, theta, "global")) < 4 * found.error < 0.1


def test_many_shots_are_split_and_no_two_requests_share_a_stream(qvm_url):
    engine = PyQuil(qvm_url=qvm_url, shots=140_000, seed=0, record="data.jsonl")
    found = engine.expectation(BELL, [1.5], "Z1")
    assert abs(found - np.cos(1.5)) < 4 * found.error < 0.011
    parts = read_measurements("data.jsonl")
    assert [sum(m.counts.values()) for m in parts] == [50_000, 15_535, 50_000, 15_535, 8930]
    assert len({m.seed for m in parts}) == 5 and parts[0].counts != parts[2].counts


def test_noise_is_that_of_the_simulator_and_cancellation_undoes_it(qvm_url):
    problem, ansatz, theta = solvable()
    noise = Noise(depolarizing=0.1, gate=0.03, readout=(0.02, 0.06))
    found, wanted, undone = (
        PyQuil(noise=noise, seed=0, **options).certificate(problem, ansatz, theta).square
        for options in (
            {"qvm_url": qvm_url, "shots": 100_000},
            {"shots": None},
            {"qvm_url": qvm_url, "shots": 3000, "cancel_errors": True},
        )
    )
    assert abs(found - wanted) < 4 * found.error < 0.1 * wanted
    assert abs(undone) < 4 * undone.error < wanted


def test_drawn_pauli_gates_undo_gate_noise_alone(qvm_url):
    problem, ansatz = vq.Problem(vq.PauliSum(1, [(1.0, "I")]), vq.Circuit(1)), vq.product_ansatz(1)
    options = {"noise": Noise(gate=0.2), "cancel_errors": True, "seed": 0, "shots": 200_000}
    on_server = PyQuil(qvm_url=qvm_url, **options).certificate(problem, ansatz, [0.5]).square
    in_process = PyQuil(**options).certificate(problem, ansatz, [0.5]).square
    assert abs(on_server - np.sin(0.25) ** 2) < 4 * on_server.error < 0.007
    assert on_server.error == pytest.approx(in_process.error, rel=0.02)


def test_a_login_in_the_url_is_sent_and_never_shown(server):
    name = PyQuil(qvm_url=server.url.replace("//", "//me:p%40ss@")).connect()
    assert (name, server.logins) == (f"the QVM at {server.url}", ["Basic bWU6cEBzcw=="])


def test_a_mistake_in_the_program_is_not_tried_again(server, monkeypatch):
    engine, calls = PyQuil(qvm_url=server.url), []
    monkeypatch.setattr(engine._machine, "_post", lambda *_: calls.append(1) or engine.missing)
    with pytest.raises(AttributeError, match="missing"):
        engine.expectation(BELL, [1.0], "Z0")
    assert calls == [1]


def test_no_server(closed_port):
    with pytest.raises(MachineError, match=rf"Cannot reach the QVM at .*:{closed_port}.*qvm -S"):
        PyQuil(qvm_url=f"http://127.0.0.1:{closed_port}").connect()


def test_a_server_that_is_no_qvm(server):
    server.reply = lambda body: (200, "text/html", "<html>Welcome</html>")
    with pytest.raises(MachineError, match="is no QVM"):
        PyQuil(qvm_url=server.url).connect()


@pytest.mark.parametrize(
    ("reply", "message", "tries"),
    [
        (recorded_reply("error"), "the operator NOSUCHGATE is not known", 2),
        ((200, "text/html", "not JSON"), "failed in 2 tries", 2),
        (recorded_reply("multishot"), "did not answer with 10,000 × 1 bits", 1),
    ],
)
def test_bad_replies(server, reply, message, tries):
    engine = PyQuil(qvm_url=server.url, retries=1)
    engine.connect()
    server.reply = lambda body: reply
    with pytest.raises(MachineError, match=message):
        engine.expectation(BELL, [1.0], "Z0")
    assert len(server.runs) == tries
    assert not list(Path().iterdir())


def test_a_server_that_hangs_is_not_waited_for_twice(server):
    engine, done = PyQuil(qvm_url=server.url, shots=20), threading.Event()
    engine.connect()
    engine._machine._timeout, server.reply = 0.3, lambda body: done.wait() and None
    try:
        with pytest.raises(MachineError, match="No answer came"):
            engine.expectation(BELL, [1.0], "Z0")
    finally:
        done.set()
    assert len(server.runs) <= 1


def test_a_dropped_connection_is_tried_again(server):
    server.reply = lambda body: None if len(server.runs) == 1 else qvm_reply(body)
    assert PyQuil(qvm_url=server.url).expectation(BELL, [1.0], "Z0 Z1") == 1
    assert server.runs[0] == server.runs[1]


def test_a_server_that_dies_loses_nothing_and_the_run_goes_on_from_there(server):
    def train(**options):
        server.requests.clear()
        engine = PyQuil(qvm_url=server.url, shots=200, **options)
        return vq.solve(*solvable()[:2], engine=engine, max_iterations=2)

    whole, requests = train(), server.runs
    assert not list(Path().iterdir())
    server.reply = lambda body: None if len(server.runs) > 14 else qvm_reply(body)
    with pytest.raises(MachineError, match="The 14 results so far are in") as failure:
        train()
    server.reply = qvm_reply
    resumed = train(record=re.search(r"are in (.*\.jsonl)", str(failure.value))[1])
    assert [run["rng-seed"] for run in server.runs] == [run["rng-seed"] for run in requests[14:]]
    assert (resumed.parameters.tolist(), resumed.cost) == (whole.parameters.tolist(), whole.cost)
