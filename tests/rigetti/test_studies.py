"""The options of the engine as keys of a study."""

import pytest

import scaling_studies as ss
import vqls_mps as vq
from vqls_mps.rigetti import Noise, PyQuil

SMALL = {"problem": "hardware-1q-z", "max_iterations": 2}


def test_shots_and_noise_are_axes(server):
    noise = {"gate_noise": 0.01, "readout_noise": 0.02, "readout_noise_1": 0.05}
    study = ss.Study(**SMALL, **noise, shots=[100, 400], method="hadamard", qvm_url=server.url)
    results = ss.sweep(study, "r.h5", executor=ss.LocalPool(1))
    assert results.complete and results.axes == {"shots": [100, 400]}
    for i, shots in enumerate(results.runs["shots"]):
        noise = Noise(gate=0.01, readout=(0.02, 0.05))
        engine = PyQuil(shots=shots, method="hadamard", noise=noise, qvm_url=server.url)
        problem, seed = vq.hardware_problem("1q-z"), results.runs["seed"][i]
        alone = vq.solve(problem, engine=engine, seed=seed, stop="paper", max_iterations=2)
        assert alone.cost == results.runs["best_cost"][i]


def test_only_what_can_change_a_result_enters_the_hash():
    def point(**options):
        return ss.Study(**SMALL, **options)._points[0].id

    assert point(engine="pyquil") == point(shots=10_000) == point(timeout=5, retries=0)
    assert len({point(), point(engine="pyquil"), point(shots=10), point(sampling=False)}) == 4


@pytest.mark.parametrize("key", ["qpu", "qubits", "record", "yes"])
def test_no_key_reaches_a_qpu(key):
    for make in (ss.Study, vq.Settings):
        with pytest.raises(vq.InputError, match=f"Unknown .* '{key}'|{key} is no key"):
            make(**SMALL, engine="pyquil", **{key: "Ankaa-3"})


def test_solve_takes_the_same_keys():
    problem = vq.hardware_problem("1q-z")
    by_key = vq.solve(problem, shots=50, max_iterations=2)
    assert by_key.cost == vq.solve(problem, engine=PyQuil(shots=50), max_iterations=2).cost
