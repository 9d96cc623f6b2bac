import contextlib
import importlib.util
import os
import socket

import pytest

from ..shared import shared
from .services import Cloud
from .stand_ins import QvmStandIn


@pytest.fixture(autouse=True)
def _pyquil_without_its_cloud(monkeypatch, tmp_path):
    if importlib.util.find_spec("pyquil") is None:
        pytest.skip("pyQuil is not installed")

    def forbidden(*args, **kwargs):
        pytest.fail("A test must not reach Rigetti's services.")

    monkeypatch.setattr("pyquil.get_qc", forbidden)
    monkeypatch.setattr("qcs_sdk.QCSClient", type("Client", (), {"load": forbidden}))
    monkeypatch.chdir(tmp_path)


@pytest.fixture
def server():
    with QvmStandIn() as stand_in:
        yield stand_in


@pytest.fixture
def cloud():
    with contextlib.closing(Cloud()) as services:
        yield services


@pytest.fixture(params=["aspen-8", "ankaa-3"])
def device(request):
    """The description of a real device."""
    from pyquil.quantum_processor import QCSQuantumProcessor
    from qcs_sdk.qpu.isa import InstructionSetArchitecture

    path = shared(f"rigetti/{request.param}-isa.json")
    return QCSQuantumProcessor(request.param, InstructionSetArchitecture.from_raw(path.read_text()))


@pytest.fixture(params=["stand-in", "real"])
def qvm_url(request):
    if request.param == "stand-in":
        return request.getfixturevalue("server").url
    return os.environ.get("VQLS_QVM_URL") or pytest.skip("VQLS_QVM_URL names no real QVM")


@pytest.fixture
def closed_port():
    """A port that is ours, and refuses connections."""
    with socket.socket() as held:
        held.bind(("127.0.0.1", 0))
        yield held.getsockname()[1]
