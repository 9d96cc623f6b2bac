"""The file of measured data."""

from pathlib import Path

import pytest

import vqls_mps as vq
from vqls_mps.rigetti import PyQuil, read_measurements

SAMPLE = Path(__file__).parents[1] / "formats" / "measurements-v1.jsonl"
ANSATZ = vq.Circuit(2, [vq.Gate("RY", 0, parameter=0), vq.Gate("X", 1)])


def measure(server, word, record="data.jsonl", seed=0):
    engine = PyQuil(qvm_url=server.url, shots=100, seed=seed, record=record)
    return engine.expectation(ANSATZ, [1.0], word)


def test_the_sample_of_version_1_opens_whole():
    first, second = read_measurements(SAMPLE)
    assert first.machine == second.machine == "QVM"
    assert first.quil.endswith("RY(theta[0]) 0\nX 1\nMEASURE 0 ro[0]\nMEASURE 1 ro[1]\n")
    assert second.memory == {"theta": [1.0], "setting": [-1.5707963267948966]}
    assert (first.seed, first.counts) == (1421746522, {"01": 77, "11": 23})


def test_results_are_reused_for_the_same_seed_alone(server):
    first = measure(server, "Z0 Z1")
    assert (measure(server, "Z0 Z1"), len(server.runs)) == (first, 1)
    measure(server, "Z0 Z1", seed=1)
    assert len(read_measurements("data.jsonl")) == len(server.runs) == 2


def test_a_line_cut_short_anywhere_costs_that_line_alone(server):
    whole = SAMPLE.read_bytes()
    for end in range(whole.index(b"}}\n") + 2, len(whole) - 1):
        Path("data.jsonl").write_bytes(whole[:end])
        assert len(read_measurements("data.jsonl")) == 1
    measure(server, "Z1")
    assert [m.counts for m in read_measurements("data.jsonl")][1:] == [{"1": 100}]


@pytest.mark.parametrize(
    ("old", "new", "message"),
    [
        ("vqls-mps measurements", "my notes", "left alone"),
        ('"version": 1', '"version": 3', "Upgrade"),
        ('"shots": 100', '"shots": 101', "damaged at line 3"),
        ("X 1", "Y 1", "damaged at line 3"),
        ('"01"', '"0x"', "damaged at line 3"),
        ("}}", "}},", "damaged at line 3"),
        ("[1.0]", "[NaN]", "damaged at line 3"),
        ('"seed":', '"seed"', "damaged at line 3"),
    ],
)
def test_other_files_are_refused_and_left_alone(server, old, new, message):
    text = SAMPLE.read_text().replace(old, new)
    Path("data.jsonl").write_text(text)
    with pytest.raises(vq.InputError, match=message):
        measure(server, "Z0")
    assert (Path("data.jsonl").read_text(), server.runs) == (text, [])


def test_a_record_that_cannot_be_written_is_found_before_anything_runs(server):
    Path("folder").mkdir()
    for path in ("missing/data.jsonl", "folder"):
        with pytest.raises(vq.InputError, match="Cannot"):
            measure(server, "Z0", record=path)
    assert not server.runs
