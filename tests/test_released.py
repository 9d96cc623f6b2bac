"""What release 0.1 offered is still there, and what it stored resumes with nothing recomputed."""

import json
import shutil
from pathlib import Path

import h5py
import pytest
import threadpoolctl

import scaling_studies as ss
import vqls_mps as vq

from . import released
from .sweeps.support import checkpoints, stored_ids

FORMATS = Path(__file__).parent / "formats"
INTERFACE = json.loads((FORMATS / "interface-0.1.json").read_text(encoding="utf-8"))


def test_every_name_and_argument_is_still_there():
    now = released.signatures()
    assert not INTERFACE["names"].keys() - now.keys()
    for name, before in INTERFACE["names"].items():
        positional = [argument for argument in before if not argument.startswith("*")]
        assert now[name][: len(positional)] == positional, name
        assert {a.lstrip("*") for a in before} <= {a.lstrip("*") for a in now[name]}, name
        assert all("=" in added for added in set(now[name]) - set(before)) or not before, name


def test_every_flag_is_still_there():
    now = released.flags()
    for command, before in INTERFACE["flags"].items():
        assert not set(before) - set(now[command]), command


def test_every_key_and_column_is_still_there(tmp_path):
    now = released.keys(tmp_path / "keys")
    assert len(now) >= len(INTERFACE["keys"]) - 1  # validate needs pyQuil
    for line, found in now.items():
        assert not set(INTERFACE["keys"][line]) - set(found), line


def test_runs_keep_their_hashes_and_seeds():
    assert released.identities(FORMATS / "sweep-v1-half-done") == INTERFACE["runs"]


@pytest.mark.parametrize("name", released.SAVED_AT)
def test_a_checkpoint_resumes(name, tmp_path):
    kernels = {library.get("architecture") for library in threadpoolctl.threadpool_info()}
    if name == "general-b" and kernels - {None} != {"SkylakeX"}:
        pytest.skip("its hash holds the rounding of b's circuit by OpenBLAS's SkylakeX kernels")
    path = shutil.copy(FORMATS / f"checkpoint-v1-{name}.h5", tmp_path)
    with h5py.File(path) as file:
        before = file["ledger/history"][()]
    (problem, options), seen = released.solves()[name], []
    solution = vq.solve(problem, **options, checkpoint=path, callback=seen.append)
    assert solution.certified and seen[0].iterations == released.SAVED_AT[name] + 1
    assert solution.history.seconds[: len(before)].tolist() == before[:, 2].tolist()


class Idle:
    def _execute(self, work):
        raise AssertionError(f"{len(work.runs)} runs would be computed again")


def test_a_finished_sweep_has_nothing_left_to_run(tmp_path):
    folder = shutil.copytree(FORMATS / "sweep-v1-finished", tmp_path / "sweep")
    before = ss.load(folder / "results.h5").runs
    results = ss.sweep(folder / "study.toml", folder / "results.h5", executor=Idle())
    assert results.complete and len(results) == 4 and not results.superseded
    assert results.runs["seconds"].tolist() == before["seconds"].tolist()
    assert results.settings(3).solve().cost == pytest.approx(before["best_cost"][3], rel=1e-3)


def test_a_half_done_sweep_goes_on_from_its_parts_and_its_checkpoint(tmp_path):
    folder = shutil.copytree(FORMATS / "sweep-v1-half-done", tmp_path / "sweep")
    output = folder / "results.h5"
    before = ss.load(output).runs["seconds"].tolist()
    with h5py.File(*checkpoints(output)) as file:
        started = file["ledger/history"][0, 2]
    results = ss.sweep(folder / "study.toml", output, executor=ss.LocalPool(1))
    assert results.complete and len(stored_ids(output)) == len(results) == 4
    assert results.runs["seconds"][:2].tolist() == before
    assert results.history(2)["seconds"][0] == started
