"""`vqls validate`, and the options of the pyquil engine on the command line."""

import dataclasses
import json
from types import SimpleNamespace

import numpy as np
import pytest

import vqls_mps as vq
from tests import dense
from tests.commands import run_here
from vqls_mps.rigetti import PyQuil, validate
from vqls_mps.rigetti.machines.simulator import Simulator

from .cases import two_qubits
from .stand_ins import qvm_reply, ring, stand_in_qpu

ISING = ("ising", "-n", 3, "--kappa", 20, "--layers", 1)


def test_the_report():
    code, out, _ = run_here("validate", "ising", "-n", 4, "--kappa", 20, "--shots", 20000, "--json")
    report = json.loads(out)
    assert (code, report["passed"], report["notes"]) == (0, True, [])
    checks = {check["name"]: check for check in report["checks"]}
    assert checks["trained: local cost"]["exact"] < 1e-4 < checks["random: local cost"]["exact"]
    for part in ("random: Re beta", "trained: Re gamma", "random: Re delta", "trained: global"):
        assert any(name.startswith(part) for name in checks)
    for name, exact, measured, stderr, z in map(dict.values, checks.values()):
        assert measured - exact == pytest.approx(z * stderr, abs=1e-9), name
        assert stderr < 0.01


@pytest.mark.parametrize("method", ["pauli", "hadamard", "overlap"])
def test_without_sampling_the_agreement_is_to_rounding(method):
    problem, ansatz, theta = dense.random_case(7, 2, False)
    result = validate(problem, ansatz, theta, engine=PyQuil(method=method, shots=None))
    assert result.passed
    assert max(abs(check.measured - check.exact) for check in result.checks) < 1e-10


def test_a_faultless_machine_passes_at_few_shots_too():
    problem, ansatz, _ = two_qubits()
    results = [
        validate(problem, ansatz, [0, 0.01], engine=PyQuil(shots=60), seed=s) for s in range(30)
    ]
    assert all(result.passed for result in results)


def reversed_qubits(job):
    measured = job.listing.measured[::-1]
    return job._replace(listing=dataclasses.replace(job.listing, measured=measured))


FAULTS = {
    "qubit order": reversed_qubits,
    "sign of the angles": lambda job: job._replace(turns=-job.turns),
    "sign of the basis or phase": lambda job: job._replace(angles=tuple(-a for a in job.angles)),
}


def plant(monkeypatch, fault):
    run = Simulator.run

    def faulty(self, jobs, rng, **options):
        return run(self, [FAULTS[fault](job) for job in jobs], rng, **options)

    monkeypatch.setattr(Simulator, "run", faulty)


@pytest.mark.parametrize("method", ["pauli", "hadamard", "overlap"])
@pytest.mark.parametrize("fault", FAULTS)
def test_a_planted_fault_fails(monkeypatch, method, fault):
    plant(monkeypatch, fault)
    assert not validate(*two_qubits(), engine=PyQuil(method=method)).passed


def test_a_server_with_the_other_bit_order_fails_on_the_mirror_symmetric_chain(server):
    def mirrored(body):
        status, kind, text = qvm_reply(body)
        if body["type"] == "multishot":
            text = json.dumps({"ro": [row[::-1] for row in json.loads(text)["ro"]]})
        return status, kind, text

    arguments = ("validate", *ISING, "--qvm-url", server.url, "--shots", 2000)
    code, out, _ = run_here(*arguments)
    assert (code, out.splitlines()[-1][:6]) == (0, "Passed")
    server.reply = mirrored
    code, out, _ = run_here(*arguments)
    assert (code, out.splitlines()[-1][:6]) == (1, "FAILED")


def test_fifty_qubits_through_light_cones(monkeypatch):
    problem, ansatz = vq.ising(50, 20), vq.layered_ansatz(50, 4)
    result = validate(problem, ansatz)
    assert result.passed
    assert {"random: <X25>", "random: <Z17 Z18>"} < {check.name for check in result.checks}
    assert np.abs([check.exact for check in result.checks]).max() > 0.1
    plant(monkeypatch, "sign of the angles")
    assert not validate(problem, vq.layered_ansatz(50, 2)).passed


def test_fifty_qubits_on_a_qvm_take_the_shots_of_a_minute_unless_shots_are_given(server):
    def zeros(body):
        if body["type"] == "version":
            return qvm_reply(body)
        row = [0] * body["compiled-quil"].count("MEASURE")
        return 200, "text/html", json.dumps({"ro": [row] * body["trials"]})

    server.reply = zeros
    arguments = ("validate", "ising", "-n", 50, "--kappa", 20, "--qvm-url", server.url)
    out = run_here(*arguments).out
    (shots,) = {run["trials"] for run in server.runs}
    assert f"each check has {shots} shots" in out and 200 < shots < 350  # 1,333 took 290 s
    run_here(*arguments, "--shots", 10_000)
    assert server.runs[-1]["trials"] == 10_000


def test_what_does_not_fit_is_named():
    problem = vq.Problem(vq.PauliSum(12, [(1.0, "I"), (0.2, "X3")]))
    result = validate(problem, vq.product_ansatz(12), engine=PyQuil(method="overlap"))
    assert any(note.startswith("Left out the global cost.") for note in result.notes)
    with pytest.raises(vq.TooLargeError, match="Nothing fits"):
        validate(
            vq.ising(30, 20),
            vq.Circuit(30, [vq.Gate("CZ", q, q + 1) for q in [*range(29), *range(28, -1, -1)]]),
        )


def test_a_bare_matrix_is_refused():
    with pytest.raises(vq.InputError, match="must be a Problem"):
        validate([[1, 0], [0, 1]], vq.product_ansatz(1))


def test_noise_fails_until_it_is_undone():
    noisy = ("validate", *ISING, "--readout-noise", 0.05, "--shots", 100_000)
    assert run_here(*noisy).code == 1
    assert run_here(*noisy, "--correct-readout").code == 0
    assert run_here(*noisy, "--gate-noise", 0.01, "--correct-readout").code == 1
    assert run_here(*noisy, "--gate-noise", 0.01, "--cancel-errors").code == 0


def test_solve_with_shots_gives_a_confidence_bound_and_exit_code_1():
    arguments = ("solve", "hardware-2q-xh", "--shots", 5000, "--epsilon", 0.2, "--json")
    (code, out, _), again = run_here(*arguments), run_here(*arguments)
    report = json.loads(out)
    assert (code, report["engine"], report["status"]) == (1, "pyquil", "reached")
    assert (report["confidence"], report["parameters"]) == (
        0.95,
        json.loads(again.out)["parameters"],
    )


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        (("solve", "--engine", "mps", "--shots", 10), "goes with the emulator or pyquil engine"),
        (("validate", "--shots", 0), "at least 1"),
        (("validate", "--shots", 5, "--no-sampling"), "not both"),
        (("validate", "--method", "swap"), "Unknown method"),
        (("validate", "--qpu", "Any", "--qubits", "a"), "takes numbers"),
        (("validate", "--qvm-url", "http://127.0.0.1:{}"), "Cannot reach the QVM"),
        (("solve", "--qvm-url", "http://127.0.0.1:{}"), "Cannot reach the QVM"),
    ],
)
def test_failures_are_one_line(closed_port, arguments, message):
    code, out, err = run_here(
        arguments[0], *ISING, *(str(a).format(closed_port) for a in arguments[1:])
    )
    assert (code, out, err.count("\n")) == (2, "", 1)
    assert message in err


@pytest.fixture
def named_qpu(monkeypatch, server):
    qpu, client = stand_in_qpu(ring()), SimpleNamespace(quilc_url=server.url.replace("http", "tcp"))
    monkeypatch.setattr("qcs_sdk.QCSClient.load", lambda: client)
    monkeypatch.setattr("pyquil.get_qc", lambda name, **options: {"Stand-In": qpu}[name])
    return qpu


def test_a_qpu_is_one_option(named_qpu):
    code, out, err = run_here(
        "solve",
        *ISING,
        "--qpu",
        "Stand-In",
        "--optimizer",
        "spsa",
        "--max-evaluations",
        4,
        "--json",
    )
    assert (code, json.loads(out)["evaluations"]) == (1, 4)
    assert err.startswith("On Stand-In, each evaluation of the cost takes")
    assert "at most 4 evaluations" in err
    assert named_qpu.qam.shots == pytest.approx(6 * 10_000, rel=0.02)  # with a last cost and bound


def test_the_default_optimiser_counts_every_shot_of_a_qpu(named_qpu):
    ran = run_here("solve", *ISING, "--qpu", "Stand-In", "--max-evaluations", 20, "--json")
    report = json.loads(ran.out)
    assert (report["optimizer"], report["shots"]) == ("shot-bfgs", named_qpu.qam.shots)
    assert 15 <= report["evaluations"] <= 20  # a gradient takes 15


def test_on_a_terminal_paid_time_waits_for_a_yes(named_qpu, monkeypatch):
    monkeypatch.setattr("sys.stdin", SimpleNamespace(isatty=lambda: True))
    monkeypatch.setattr("click.termui.visible_prompt_func", lambda prompt: "n")
    arguments = ("validate", *ISING, "--qpu", "Stand-In", "--shots", 500)
    assert (run_here(*arguments).code, named_qpu.qam.shots) == (130, 0)
    assert run_here(*arguments, "--yes").code == 0
