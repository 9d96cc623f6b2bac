"""The QPU path, on a real device's description and a stand-in for the machine."""

import itertools
from pathlib import Path
from types import SimpleNamespace

import numpy as np
import pytest

import vqls_mps as vq
from tests import dense
from vqls_mps.rigetti import MachineError, Noise, read_measurements, validate
from vqls_mps.rigetti.machines.chain import best_chain

from .cases import on, solvable, two_qubits
from .stand_ins import ring, stand_in_qpu


def test_the_chain_is_live_and_the_best(device):
    import networkx

    isa = device.to_compiler_isa()
    graph = networkx.Graph(tuple(edge.ids) for edge in isa.edges.values() if not edge.dead)
    graph.remove_nodes_from([qubit.id for qubit in isa.qubits.values() if qubit.dead])

    def fidelity(path):
        gates = [
            [g for g in isa.qubits[str(q)].gates if g.operator == name]
            for q in path
            for name in ("RX", "MEASURE")
        ]
        edges = [isa.edges["-".join(map(str, sorted(pair)))] for pair in itertools.pairwise(path)]
        own = np.prod([min(g.fidelity for g in some) for some in gates])
        return own * np.prod([max(g.fidelity for g in edge.gates) for edge in edges])

    size = 10 if len(graph) < 40 else 5
    paths = (networkx.all_simple_paths(graph, q, set(graph) - {q}, size - 1) for q in graph)
    best = max(fidelity(p) for p in itertools.chain(*paths) if len(p) == size)
    assert fidelity(best_chain(isa, size)) == pytest.approx(best)
    assert networkx.is_simple_path(graph, best_chain(isa, 21))
    with pytest.raises(vq.TooLargeError, match=f"No chain of {len(graph) + 1} qubits"):
        best_chain(isa, len(graph) + 1)


def test_the_layered_ansatz_needs_no_routing(device):
    qpu, problem, ansatz = stand_in_qpu(device), vq.ising(5, 10), vq.layered_ansatz(5, 1)
    theta = np.sin(np.arange(ansatz.num_parameters))
    found = vq.Cost(problem, ansatz, engine=on(qpu)).estimate(theta)
    assert abs(found - dense.cost(problem, ansatz, theta)) < 4 * found.error < 0.05
    pairs = [line.split()[1:] for line in qpu.compiler.compiled[0].splitlines() if line[:2] == "CZ"]
    assert len(pairs) == 4
    assert all(device.qubit_topology().has_edge(int(a), int(b)) for a, b in pairs)


def test_a_dead_edge_is_avoided():
    isa = ring().to_compiler_isa()
    isa.edges["12-13"].dead = True
    assert best_chain(isa, 6) in ([12, 11, 10, 15, 14, 13], [13, 14, 15, 10, 11, 12])


@pytest.mark.parametrize("method", ["pauli", "overlap"])
def test_validation_spends_what_it_announced(method):
    qpu, told = stand_in_qpu(ring()), []
    engine = on(
        qpu, method=method, shots=3000, announce=lambda text: told.append((text, qpu.qam.shots))
    )
    result = validate(*two_qubits()[:2], engine=engine)
    ((text, spent_before),) = told
    assert result.passed
    assert spent_before == 0
    assert f"{sum(qpu.qam.batches):,} circuits and {qpu.qam.shots:,} shots" in text
    (record,) = Path().glob("vqls-measured-*.jsonl")
    assert record.name in text
    assert sum(sum(m.counts.values()) for m in read_measurements(record)) == qpu.qam.shots


def test_training_compiles_once_resets_and_batches():
    qpu, (problem, ansatz, _) = stand_in_qpu(ring()), solvable()
    engine = on(qpu, qubits=[14, 13], shots=20_000)
    solution = vq.solve(problem, ansatz, engine=engine, optimizer="bfgs", max_evaluations=80)
    (program,) = qpu.compiler.compiled
    assert 'PRAGMA INITIAL_REWIRING "NAIVE"\nRESET\nRY(theta[0]) 14\nRY(theta[1]) 13\n' in program
    assert len(set(qpu.compiler.translated)) == len(qpu.compiler.translated) <= 4
    assert max(qpu.qam.batches) >= 5  # the points of one gradient
    assert dense.true_error(problem, ansatz, solution.parameters) < 0.1
    assert solution.confidence == 0
    assert "the device's own errors" in solution.message
    on(qpu, active_reset=False).expectation(ansatz, [0, 0], "Z0")
    assert "RESET" not in qpu.compiler.compiled[-1]


def test_readout_is_calibrated_on_the_qubits_that_the_compiler_chose():
    problem, ansatz, theta = solvable()
    qpu = stand_in_qpu(ring(), misreads={11: (0.03, 0.2), 12: (0.1, 0.01)}, rewiring={10: 12})
    raw, corrected = (
        vq.Cost(
            problem, ansatz, engine=on(qpu, qubits=[10, 11, 12], shots=40_000, correct_readout=c)
        )
        for c in (False, True)
    )
    assert abs(corrected(theta)) < 0.006 < 0.03 < raw(theta)
    corrected(theta)
    assert sum(shots == 50_000 for _, shots in qpu.compiler.translated) == 1


def test_cancellation_goes_in_after_the_compiler():
    problem, ansatz = vq.Problem(vq.PauliSum(1, [(1.0, "I")]), vq.Circuit(1)), vq.product_ansatz(1)
    qpu = stand_in_qpu(ring(), gate_noise=0.06)
    engine = on(qpu, shots=50_000, noise=Noise(gate=0.06), cancel_errors=True)
    bound = engine.certificate(problem, ansatz, [0.5])
    assert abs(bound.square - np.sin(0.25) ** 2) < 4 * bound.square.error + 0.003 < 0.012
    assert (len(qpu.compiler.compiled), len(qpu.compiler.translated)) == (
        2,
        5,
    )  # with the calibration


def test_a_missing_compiler_is_noticed_before_pyquil_waits_for_it(closed_port, monkeypatch):
    url, qpu = f"tcp://127.0.0.1:{closed_port}", stand_in_qpu(ring())
    qpu.compiler._compiler_client = SimpleNamespace(base_url=url)
    monkeypatch.setattr("qcs_sdk.QCSClient.load", lambda: SimpleNamespace(quilc_url=url))
    for machine in (qpu, "By-Name"):
        with pytest.raises(MachineError, match=f"quilc does not answer at {url}"):
            on(machine).expectation(vq.product_ansatz(1), [0], "Z0")
    assert not qpu.compiler.compiled


def test_machines_that_cannot_serve():
    qpu, ansatz = stand_in_qpu(ring()), vq.layered_ansatz(2, 1)
    for options, message in (
        ({"qubits": [3, 10]}, "no live qubit 3"),
        ({"qubits": [10]}, "needs 2"),
    ):
        with pytest.raises(vq.InputError, match=message):
            on(qpu, **options).expectation(ansatz, np.zeros(4), "Z0")
    qpu.qam.random_seed = 1
    for machine, message in ((qpu, "random_seed"), (3, "must be a name or")):
        with pytest.raises(vq.InputError, match=message):
            on(machine).connect()
