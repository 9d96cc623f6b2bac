import dataclasses
import json
import os
import shutil

import h5py
import numpy as np
import pytest

import scaling_studies as ss
import vqls_mps as vq

from .support import QUICK, driver, made_up, numbers, patched_solve, stored_ids


@pytest.fixture
def copy(undisturbed, tmp_path):
    """The finished sweep's file, without its parts."""
    return shutil.copy(undisturbed(QUICK), tmp_path / "r.h5")


def test_each_crossing_is_what_a_solve_to_that_epsilon_takes(undisturbed):
    results = ss.load(undisturbed(QUICK))
    rows = results.crossings
    assert 0 < rows["reached"].sum() < len(rows["reached"])
    for k, i in enumerate(rows["row"]):
        alone = dataclasses.replace(results.settings(i), epsilon=rows["epsilon"][k]).solve()
        assert rows["reached"][k] == (alone.rule_epsilon <= rows["epsilon"][k])
        assert (rows["evaluations"][k], rows["calls"][k]) == (alone.evaluations, alone.calls)
        if not rows["reached"][k]:
            assert rows["best_cost"][k] == pytest.approx(alone.cost)
            assert rows["epsilon_bound"][k] == pytest.approx(alone.epsilon_bound)


def test_shards_in_another_order_merge_to_the_same_numbers(tmp_path, expected):
    study = ss.Study.from_text(QUICK).replace(n=[4, 3])
    shards = [ss.sweep(study, tmp_path / f"{i}.h5", shard=(i, 2)) for i in (1, 2)]
    assert [len(shard) for shard in shards] == [shard.missing for shard in reversed(shards)]
    ss.merge([tmp_path / "2.h5", tmp_path / "1.h5"], tmp_path / "r.h5")
    assert numbers(ss.sweep(ss.Study.from_text(QUICK), tmp_path / "r.h5")) == expected(QUICK)
    assert not stored_ids(tmp_path / "r.h5")


def test_a_grown_study_computes_only_what_is_new(copy, expected):
    study = ss.Study.from_text(QUICK)
    grown = study.replace(kappa=[5, 10, 20], runs=4)
    assert ss.dry_run(grown, copy).missing == 12
    assert len(ss.sweep(grown, copy, executor=ss.LocalPool(1))) == 24
    assert len(stored_ids(copy)) == 12
    shrunk = ss.sweep(study, copy)
    assert (numbers(shrunk), shrunk.superseded) == (expected(QUICK), 12)
    assert len(ss.load(copy, superseded=True)) == 24


def test_a_changed_budget_reuses_nothing_and_loses_nothing(copy, expected):
    study = ss.Study.from_text(QUICK)
    short = ss.sweep(study.replace(max_iterations=2), copy, executor=ss.LocalPool(1))
    assert (len(short), short.runs["iterations"].max()) == (12, 2)
    assert numbers(ss.load(copy, superseded=True).select(max_iterations=40)) == expected(QUICK)


@pytest.mark.parametrize("kind", ["text", "empty", "hdf5", "study", "truncated"])
def test_a_file_that_is_not_this_studys_is_never_overwritten(copy, kind):
    study = ss.Study.from_text(QUICK)
    if kind == "hdf5":
        with h5py.File(copy, "w") as file:
            file["precious"] = np.arange(3)
    elif kind == "study":
        study = study.replace(layers=2)
    else:
        copy.write_bytes({"text": b"n,x\n", "empty": b""}.get(kind, copy.read_bytes()[:5000]))
    before = copy.read_bytes()
    with pytest.raises(vq.InputError, match="differs in layers" if kind == "study" else r"r\.h5"):
        ss.sweep(study, copy)
    assert copy.read_bytes() == before
    assert list(copy.parent.iterdir()) == [copy]


def test_a_file_whose_runs_are_all_still_to_come_is_its_studys_too(tmp_path):
    study = ss.Study.from_text(QUICK)
    made_up(tmp_path / "r.h5", study, lambda run: None)
    with pytest.raises(vq.InputError, match="another study"):
        ss.sweep(study.replace(cost="global"), tmp_path / "r.h5")


@pytest.mark.skipif(not hasattr(os, "sched_setaffinity"), reason="needs CPU affinity")
def test_the_pool_has_a_worker_of_one_thread_for_each_allowed_cpu(tmp_path):
    log = tmp_path / "threads"
    body = (
        "import json, numba, scipy.linalg, threadpoolctl; "
        "pools = [pool['num_threads'] for pool in threadpoolctl.threadpool_info()]; "
        "line = json.dumps([os.getpid(), numba.config.NUMBA_NUM_THREADS, *pools]); "
        f"print(line, file=open({str(log)!r}, 'a'), flush=True)"
    )
    many = {"NUMBA_NUM_THREADS": "4", "OPENBLAS_NUM_THREADS": "4"}
    with driver(
        tmp_path,
        QUICK,
        env=patched_solve(tmp_path / "site", body) | many,
        first="os.sched_setaffinity(0, {min(os.sched_getaffinity(0))})",
    ) as process:
        _, errors = process.communicate()
    assert process.returncode == 0, errors
    (line,) = set(log.read_text().splitlines())
    assert set(json.loads(line)[1:]) == {1}


def test_extend_keeps_the_other_study(copy):
    other = ss.sweep(ss.Study(n=2, kappa=3, layers=1, epsilon=0.5), copy, extend=True)
    assert (len(other), other.superseded) == (1, 12)


def test_a_lost_results_file_is_rebuilt_from_its_parts(undisturbed, expected, tmp_path):
    shutil.copytree(f"{undisturbed(QUICK)}.parts", tmp_path / "r.h5.parts")
    assert numbers(ss.sweep(ss.Study.from_text(QUICK), tmp_path / "r.h5")) == expected(QUICK)
    assert len(stored_ids(tmp_path / "r.h5")) == 12


def test_a_dry_run_writes_nothing_and_scales_with_the_runs(tmp_path, monkeypatch):
    monkeypatch.setattr(
        "scaling_studies.executors.trials._time", lambda _, s: (s.n * 36.0, s.n * 360.0)
    )
    forecast = ss.dry_run(ss.Study(n=range(2, 22), kappa=5, layers=1, runs=10), tmp_path / "r.h5")
    assert (forecast.runs, forecast.missing) == (200, 200)
    assert forecast.core_hours == pytest.approx((23, 230))
    assert forecast.memory > 1e7
    assert not list(tmp_path.iterdir())
