"""Against a real scheduler and worker processes, all on loopback."""

import contextlib
import json
import os
import shutil
import subprocess
import sys

import psutil
import pytest

import scaling_studies as ss
import vqls_mps as vq
from scaling_studies.executors.runner import DiskCheckpoint
from scaling_studies.storage.store import Store

from ..plugins import STUDY, assert_solved_with, forget_plugins, write_models
from .support import (
    LONG,
    MANY,
    QUICK,
    STARTS,
    checkpoints,
    driver,
    numbers,
    own_system,
    patched_solve,
    stored_ids,
    wait_until,
)

distributed = pytest.importorskip("distributed")


class Cluster:
    def __init__(self, folder, environment=os.environ):
        self.folder = folder
        self.environment = environment
        self.file = folder / "scheduler.json"
        self.processes = []

    def start(self, role, *options):
        command = [sys.executable, "-m", f"distributed.cli.dask_{role}", "--host", "127.0.0.1"]
        command += ["--no-dashboard", "--dashboard-address", "127.0.0.1:0"]
        with (self.folder / "log").open("a") as log:
            process = subprocess.Popen(
                [*command, "--scheduler-file", self.file, *options],
                stdout=log,
                stderr=log,
                cwd=self.folder,
                env=self.environment | {"DASK_TEMPORARY_DIRECTORY": str(self.folder)},
            )
        self.processes.append(process)
        return process

    def stop(self):
        for process in self.processes:
            with contextlib.suppress(psutil.NoSuchProcess):
                for each in [psutil.Process(process.pid), *psutil.Process(process.pid).children()]:
                    each.kill()
            process.wait()

    def add_worker(self):
        """The first has one thread, and the second two."""
        return self.start("worker", "--nthreads", str(len(self.processes)), "--no-nanny")

    @property
    def address(self):
        def written():
            text = self.file.read_text() if self.file.exists() else ""
            return text.rstrip().endswith("}") and text.count("{") == text.count("}") and text

        return json.loads(wait_until(written, "the scheduler"))["address"]


@pytest.fixture(scope="module")
def cluster(tmp_path_factory):
    cluster = Cluster(tmp_path_factory.mktemp("dask"))
    try:
        cluster.start("scheduler", "--port", "0")
        assert cluster.address.startswith("tcp://127.0.0.1:")
        cluster.add_worker()
        cluster.add_worker()
        with distributed.Client(cluster.address, set_as_default=False) as cluster.client:
            cluster.client.wait_for_workers(2, timeout=180)
            yield cluster
    finally:
        cluster.stop()


def test_same_numbers_as_the_local_pool(cluster, tmp_path, expected):
    study = ss.Study.from_text(QUICK)
    for k, where in enumerate([cluster.address, cluster.file, cluster.client]):
        results = ss.sweep(study, tmp_path / f"{k}.h5", executor=ss.Dask(where))
        assert numbers(results) == expected(QUICK)
    for process in cluster.processes:
        assert {c.laddr.ip for c in psutil.Process(process.pid).net_connections()} == {"127.0.0.1"}


def test_starts_are_measured_as_in_the_local_pool(cluster, tmp_path, expected):
    results = ss.sweep(
        ss.Study.from_text(STARTS), tmp_path / "r.h5", executor=ss.Dask(cluster.file)
    )
    assert numbers(results) == expected(STARTS)


def test_checkpoints_come_home_and_outlive_a_killed_driver(cluster, tmp_path, expected):
    output = tmp_path / "r.h5"
    with driver(tmp_path, LONG, "--dask", cluster.file, "--checkpoint-seconds", "0.1"):
        wait_until(lambda: checkpoints(output), "a checkpoint")
    wait_until(lambda: not any(cluster.client.processing().values()), "the cluster to go idle")
    executor = ss.Dask(cluster.address)
    results = ss.sweep(tmp_path / "study.toml", output, executor=executor, checkpoint_seconds=0.3)
    assert numbers(results) == expected(LONG)
    assert not checkpoints(output)


def test_files_and_checkpoints_travel_with_the_tasks(cluster, tmp_path, monkeypatch):
    own_system(tmp_path / "own")
    study = ss.Study.load(tmp_path / "own" / "study.toml")
    local = ss.sweep(study, tmp_path / "local.h5", executor=ss.LocalPool(1))
    shutil.rmtree(tmp_path / "own")
    prepare, saved = Store.prepare, []
    monkeypatch.setattr(Store, "prepare", lambda store, inputs: prepare(store, {}))
    monkeypatch.setattr(
        "scaling_studies.executors.driver.check_buildable", lambda study, runs: None
    )
    save = DiskCheckpoint.save
    monkeypatch.setattr(DiskCheckpoint, "save", lambda *given: saved.append(save(*given)))
    executor = ss.Dask(cluster.client)
    results = ss.sweep(study, tmp_path / "r.h5", executor=executor, checkpoint_seconds=1e-9)
    assert numbers(results) == numbers(local)
    assert len(saved) > 2 * len(study)  # a run whose checkpoint is refused saves only one


def test_plugins_travel_too_and_a_worker_drops_the_old_one(
    cluster, own_plugins, tmp_path, monkeypatch
):
    prepare = Store.prepare
    monkeypatch.setattr(Store, "prepare", lambda store, inputs: prepare(store, {}))
    for strength in (0.1, 0.2):
        vq.load_plugin(write_models(tmp_path / "own", strength))
        study = ss.Study.from_text(STUDY)
        assert ss.dry_run(study).missing == 2  # which has the driver import the helpers
        shutil.rmtree(tmp_path / "own")
        executor = ss.Dask(cluster.client)
        assert_solved_with(
            ss.sweep(study, "r.h5", executor=executor, checkpoint_seconds=1e-9), strength
        )
        forget_plugins(tmp_path)


def test_a_run_whose_checkpoint_is_damaged_starts_again(cluster, tmp_path, expected):
    study, store = ss.Study.from_text(QUICK), Store(tmp_path / "r.h5")
    store.prepare({})
    for run in study._runs():
        (store.checkpoints / run.id).write_bytes(b"damaged")
    executor = ss.Dask(cluster.client)
    results = ss.sweep(study, store.output, executor=executor, checkpoint_seconds=1e-6)
    assert numbers(results) == expected(QUICK)


def test_a_killed_worker_loses_nothing(cluster, tmp_path, expected):
    with driver(tmp_path, MANY, "--dask", cluster.address) as process:
        wait_until(lambda: stored_ids(tmp_path / "r.h5"), "a run")
        cluster.processes[-1].kill()
        cluster.processes.pop().wait()
        _, errors = process.communicate()
    assert process.returncode == 0, errors
    assert len(stored_ids(tmp_path / "r.h5")) == 40
    assert numbers(ss.load(tmp_path / "r.h5")) == expected(MANY)


def test_only_the_run_that_kills_its_worker_is_blamed(tmp_path):
    """The others are under way beside it, or wait behind it, until Dask gives up on them all."""
    study, deaths = ss.Study.from_text(QUICK).replace(n=3, kappa=5, runs=6), tmp_path / "deaths"
    killer = next(study._runs())
    deaths.touch()
    body = (
        f"import time; log = pathlib.Path({str(deaths)!r})\n"
        f"    if self.seed == {killer.seed}: log.write_text(log.read_text() + 'x'); os._exit(9)\n"
        "    for _ in range(100): time.sleep(0.05 * (len(log.read_text()) < 2))"
    )
    patience = {"DASK_DISTRIBUTED__SCHEDULER__ALLOWED_FAILURES": "1"}
    cluster = Cluster(tmp_path, patched_solve(tmp_path / "site", body) | patience)
    try:
        cluster.start("scheduler", "--port", "0")
        with distributed.Client(cluster.address, set_as_default=False) as client:
            cluster.start("worker", "--nthreads", "2", "--nworkers", "2")
            client.wait_for_workers(2, timeout=180)
            runs = ss.sweep(study, tmp_path / "r.h5", executor=ss.Dask(client)).runs
    finally:
        cluster.stop()
    assert [status == "failed" for status in runs["status"]] == [True] + [False] * 5
    assert "killed its worker" in runs["message"][0]
    assert len(deaths.read_text()) == 2 + 3  # among the others, and then alone


@pytest.mark.parametrize("name", ["missing.json", "garbled.json"])
def test_a_bad_scheduler_file_is_refused_at_once(tmp_path, name):
    (tmp_path / "garbled.json").write_text("{")
    with pytest.raises(vq.InputError, match="scheduler file"):
        ss.sweep(ss.Study.from_text(QUICK), tmp_path / "r.h5", executor=ss.Dask(tmp_path / name))
