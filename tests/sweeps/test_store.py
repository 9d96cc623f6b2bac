import shutil
from pathlib import Path

import h5py
import numpy as np
import pytest
from hypothesis import given, settings, strategies as st

import scaling_studies as ss
import vqls_mps as vq
from scaling_studies.executors import runner
from scaling_studies.storage import layout, parts
from scaling_studies.storage.store import Store

from .support import FORMATS, QUICK, made_up, numbers, record


def small(runs=6):
    return ss.Study(n=[3, 4], kappa=5, epsilon=[0.1, 0.01], runs=runs)


def invented(run):
    return record(run, [10 + run.number, None if run.number % 2 else 99])


def test_h5py_alone_reads_the_file(undisturbed):
    results = ss.load(undisturbed(QUICK))
    with h5py.File(undisturbed(QUICK)) as file:
        assert (file.attrs["format"], file.attrs["version"]) == ("vqls-results", 3)
        assert file["studies"].asstr()[0] == QUICK
        assert np.__version__ in file["versions"].asstr()[0]
        rows = file["crossings/row"][()]
        assert file["settings/n"][()][rows].tolist() == results.crossings["n"].tolist()
        assert set(file["settings/max_iterations"]) == {40}
        for name in ("epsilon", "reached", "evaluations", "calls", "seconds"):
            assert file["crossings"][name][()].tolist() == results.crossings[name].tolist()
        assert file["runs/seed"][()].tolist() == results.runs["seed"].tolist()
        for i in range(len(results)):
            start, count = file["runs/parameters_start"][i], file["runs/parameters_count"][i]
            angles = file["parameters/angle"][start : start + count]
            problem = vq.ising(n=file["settings/n"][i], kappa=file["settings/kappa"][i])
            cost = vq.Cost(problem, vq.layered_ansatz(n=problem.n, layers=1))
            assert cost(angles) == pytest.approx(file["runs/best_cost"][i], abs=1e-12)


def test_every_dataset_is_documented(undisturbed):
    page = ss.storage.__doc__
    names = []
    with h5py.File(undisturbed(QUICK)) as file:
        file.visit(names.append)
    leaves = {name.rpartition("/")[2] for name in names if not name.startswith("settings/")}
    assert not {name for name in leaves if f"`{name}`" not in page and f"`/{name}`" not in page}


@settings(derandomize=True, max_examples=12, deadline=None)
@given(homes=st.lists(st.sets(st.integers(0, 2), min_size=1), min_size=12, max_size=12))
def test_any_overlapping_split_merges_to_the_whole(tmp_path_factory, homes):
    folder, study = tmp_path_factory.mktemp("merge"), small()
    home = dict(zip((run.id for run in study._runs()), homes, strict=True))
    for k in range(3):
        made_up(folder / f"{k}.h5", study, lambda r, k=k: invented(r) if k in home[r.id] else None)
    with pytest.MonkeyPatch.context() as patch:
        patch.setattr(layout, "_BLOCK", 7)
        merged = ss.merge([folder / f"{k}.h5" for k in range(3)], folder / "all.h5")
    assert merged.complete
    written = {run.seed: invented(run) for run in study._runs()}
    assert sorted(merged.runs["seed"]) == sorted(written)
    for i, seed in enumerate(merged.runs["seed"]):
        assert merged.parameters(i).tolist() == written[seed].parameters.tolist()
        assert merged.history(i)["bound"].tolist() == written[seed].history[:, 4].tolist()
        reached = merged.crossings["evaluations"][merged.crossings["row"] == i]
        assert reached.tolist() == [crossing[2] for crossing in written[seed].crossings]


def test_a_slim_merge_never_strips_an_existing_file(tmp_path):
    whole = made_up(tmp_path / "r.h5", small(), invented)
    slim = ss.merge([tmp_path / "r.h5"], tmp_path / "slim.h5", parameters=False, history=False)
    assert numbers(slim)[0] == numbers(whole)[0]
    assert slim.parameters(3).size == slim.history(3)["cost"].size == 0
    with pytest.raises(vq.InputError, match="would lose its parameters"):
        ss.merge([tmp_path / "r.h5"], tmp_path / "r.h5", parameters=False)


def test_merge_spares_another_study(tmp_path):
    made_up(tmp_path / "a.h5", small(), invented)
    made_up(tmp_path / "b.h5", small().replace(kappa=6), invented)
    with pytest.raises(vq.InputError, match="another study"):
        ss.merge([tmp_path / "a.h5"], tmp_path / "b.h5")
    assert len(ss.merge([tmp_path / "a.h5", tmp_path / "b.h5"], tmp_path / "b.h5")) == 24


def test_a_part_cut_or_changed_anywhere_is_noticed(tmp_path):
    data = parts.encode([invented(next(small()._runs()))], {})
    path = tmp_path / "x.part"
    for k in range(0, len(data), 7):
        for damaged in (data[:k], data[:k] + bytes([data[k] ^ 64]) + data[k + 1 :]):
            path.write_bytes(damaged)
            (table,) = parts.read_tables([path])
            assert (len(table.runs), table.damaged) == (0, (path,))


def test_a_success_replaces_a_failure_and_never_the_reverse(tmp_path):
    output = tmp_path / "r.h5"
    assert made_up(output, small(1), lambda run: runner.failure(run, "first")).failed == 2
    assert made_up(output, small(1), invented).complete
    assert made_up(output, small(1), lambda run: runner.failure(run, "late")).complete


def test_a_slow_writer_that_replaces_a_fuller_file_repairs_it(tmp_path, monkeypatch):
    output, study, write = tmp_path / "r.h5", small(), layout.write

    def overtaken(table, path, **options):
        monkeypatch.setattr(layout, "write", write)
        write(table, tmp_path / "slow.h5")
        made_up(output, study, invented)
        (tmp_path / "slow.h5").replace(output)

    monkeypatch.setattr(layout, "write", overtaken)
    made_up(output, study, lambda run: None if run.number else invented(run))
    assert len(layout.read(output).runs) == len(study)


def test_loaded_results_outlast_a_rewrite_of_their_file(tmp_path):
    early = made_up(tmp_path / "r.h5", small(), lambda r: invented(r) if r.number > 3 else None)
    before = numbers(early)
    shutil.rmtree(Store(tmp_path / "r.h5").folder)
    made_up(tmp_path / "r.h5", small().replace(n=[5, 4, 3]), invented)
    assert numbers(early) == before


def test_newer_and_damaged_files_are_refused(tmp_path):
    output = tmp_path / "r.h5"
    made_up(output, small(), invented)
    data = output.read_bytes()
    with h5py.File(output, "r+") as file:
        file.attrs["version"] = 4
    with pytest.raises(vq.InputError, match="newer"):
        ss.load(output)
    for size in (8, 1000, len(data) // 2, len(data) - 1):
        output.write_bytes(data[:size])
        with pytest.raises(vq.InputError, match="damaged"):
            ss.load(output)


def test_version_1_is_still_read_and_resumed(tmp_path):
    """The samples hold one run each of the same study: a changed hash would orphan both."""
    output = Path(shutil.copy(FORMATS / "results-v1.h5", tmp_path))
    Store(output).prepare({})
    shutil.copy(FORMATS / "results-v1.part", Store(output).folder)
    study = ss.Study.load(FORMATS / "study-v1.toml")
    assert ss.dry_run(study, output).missing == 0
    results = ss.load(output)
    assert results.runs["seed"].tolist() == [run.seed for run in study._runs()]
    cost = vq.Cost(vq.ising(n=3, kappa=5), vq.layered_ansatz(n=3, layers=1))
    assert [cost(results.parameters(i)) for i in (0, 1)] == pytest.approx(results.runs["best_cost"])


def test_version_2_is_read_and_merged_with_version_1(tmp_path):
    """The samples hold one start each of the same study."""
    output = Path(shutil.copy(FORMATS / "results-v2.h5", tmp_path))
    Store(output).prepare({})
    shutil.copy(FORMATS / "results-v2.part", Store(output).folder)
    assert ss.dry_run(ss.Study.from_text(ss.load(output).studies[0]), output).missing == 0
    ss.merge([output, FORMATS / "results-v1.h5"], tmp_path / "both.h5")
    both = ss.load(tmp_path / "both.h5")
    cost = vq.Cost(vq.ising(n=3, kappa=5), vq.layered_ansatz(n=3, layers=1))
    norms = [np.linalg.norm(cost.value_and_grad(both.parameters(i))[1]) for i in (0, 1)]
    assert both.runs["gradient_norm"] == pytest.approx([*norms, np.nan], nan_ok=True)
    assert both.runs["kappa_low"] == pytest.approx([5, 5, np.nan], nan_ok=True)
    assert both.runs["best_cost"][2] == ss.load(FORMATS / "results-v1.h5").runs["best_cost"][0]


@settings(derandomize=True, max_examples=30)
@given(st.integers(0, 100_000))
def test_a_thinned_history_keeps_both_ends(length):
    history = np.arange(length)[:, None]
    kept = runner.thin(history)[:, 0].tolist()
    assert min(length, 32) <= len(kept) <= runner.HISTORY_ROWS
    assert kept == sorted(set(kept))
    assert kept[:1] + kept[-1:] == ([0, length - 1] if length else [])
