"""Placement, the boundary of the qubits, and the wait for quilc.

VQLS_QUILC_URL names a real quilc for the last test.
"""

import os
import re
import threading

import numpy as np
import pytest

import vqls_mps as vq
from tests import dense
from vqls_mps.rigetti import MachineError

from .cases import on, two_qubits
from .stand_ins import ring, stand_in_qpu

PROBLEM, ANSATZ = vq.hardware_problem("3q-z"), vq.product_ansatz(3)


def notice(qpu, problem=PROBLEM, ansatz=ANSATZ, **options):
    told = []
    vq.Cost(problem, ansatz, engine=on(qpu, announce=told.append, **options))
    return told[0]


def padded(quil, pairs):
    """The same program, with that many pairs of two-qubit gates that cancel."""
    found = re.search(r"^(CZ|CNOT) .*\n", quil, re.M)
    return quil.replace(found[0], found[0] * (1 + 2 * pairs), 1) if found else quil


def test_the_pauli_method_keeps_its_chain(cloud, device):
    text = notice(cloud.computer(device), vq.ising(5, 10), vq.layered_ansatz(5, 2))
    ((quil, qubits),) = cloud.quilc.requests
    assert '"NAIVE"' in quil and len(qubits) == 5
    assert "up to 8 two-qubit gates (8.0 on average; up to 8 as written)" in text


@pytest.mark.parametrize("method", ["hadamard", "overlap"])
@pytest.mark.parametrize("worse", ["NAIVE", "PARTIAL"])
def test_tests_with_an_ancilla_take_the_better_placement(cloud, device, method, worse):
    def most(text):
        return int(re.search(r"up to (\d+) two-qubit", text)[1])

    written = most(notice(cloud.computer(device), method=method))
    assert any('"PARTIAL"' in quil for quil, _ in cloud.quilc.requests)
    coupled = device.qubit_topology().has_edge

    def compile(quil, qubits):
        pairs = re.findall(r"^(?:CZ|CNOT) (\d+) (\d+)", quil, re.M)
        routed = not all(coupled(int(a), int(b)) for a, b in pairs)
        return padded(quil, routed * (50 if worse in quil else 1))

    cloud.quilc.compile = compile
    assert most(notice(cloud.computer(device), method=method)) == written + 2


def test_quilc_is_shown_the_named_qubits_alone(cloud):
    notice(cloud.computer(ring(8)), method="hadamard", qubits=[12, 11, 13, 14, 15])
    shown = [qubits for _, qubits in cloud.quilc.requests]
    assert set().union(*shown) == {11, 12, 13, 14, 15} and {11, 12, 13, 14, 15} in shown


@pytest.mark.parametrize("device", ["ankaa-3"], indirect=True)
def test_named_qubits_that_no_path_joins_are_refused(cloud, device):
    with pytest.raises(vq.InputError, match=r"qubits 9 and 23 .* no path through the named"):
        notice(cloud.computer(device), method="hadamard", qubits=[8, 10, 23, 9])
    assert not cloud.jobs


def test_a_compiler_that_leaves_the_named_qubits_is_stopped():
    qpu = stand_in_qpu(ring(), rewiring={10: 12})
    with pytest.raises(MachineError, match="has used qubit 12 of Stand-In"):
        notice(qpu, qubits=[10, 11, 13])
    assert not qpu.qam.batches


def test_a_silent_quilc_meets_the_deadline_and_spoils_nothing(cloud):
    cloud.quilc.compile, qpu = lambda quil, qubits: None, cloud.computer(ring())
    for _ in range(3):
        with pytest.raises(MachineError, match=r"quilc has not answered in 0\.1 s"):
            notice(qpu, timeout=0.1)
    cloud.quilc.compile = lambda quil, qubits: quil
    assert on(qpu).expectation(ANSATZ, [0, 0, 0], "Z0") == 1
    assert len(cloud.quilc.requests) == 4


def test_a_compiler_of_the_users_own_has_the_deadline_too():
    qpu, done = stand_in_qpu(ring()), threading.Event()
    qpu.compiler.quil_to_native_quil = lambda *_, **__: done.wait()
    try:
        with pytest.raises(MachineError, match="has not answered"):
            notice(qpu, timeout=0.1)
    finally:
        done.set()


@pytest.mark.parametrize("method", ["pauli", "hadamard", "overlap"])
def test_with_a_real_quilc(cloud, device, method):
    url = os.environ.get("VQLS_QUILC_URL") or pytest.skip("VQLS_QUILC_URL names no real quilc")
    (problem, ansatz, theta), qpu = two_qubits(), cloud.computer(device, quilc_url=url)
    found = vq.Cost(problem, ansatz, engine=on(qpu, method=method, shots=200_000)).estimate(theta)
    assert abs(found - dense.cost(problem, ansatz, theta)) < 4 * found.error < 0.1
    coupled = device.qubit_topology().has_edge
    programs = "".join(quil for quil, _, _ in cloud.jobs.values())
    pairs = np.array(re.findall(r"^\S+ (\d+) (\d+)$", programs, re.M), int).tolist()
    assert pairs and all(coupled(*pair) for pair in pairs)
