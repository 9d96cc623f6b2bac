"""Each sweep here is a real process, is harmed, and must end with the undisturbed numbers."""

import errno
import os
import random
import shutil
import signal
import subprocess
import sys
import time

import pytest

import scaling_studies as ss
from scaling_studies.executors import runner
from scaling_studies.storage import layout
from scaling_studies.storage.store import Store

from ..commands import HEED_CTRL_C, run_here
from .support import (
    LONG,
    MANY,
    QUICK,
    alive,
    checkpoints,
    driver,
    numbers,
    patched_solve,
    stored_ids,
    wait_until,
    workers_of,
)


def resumed(folder):
    """The numbers after the same command again, once no run is seen to be computed twice."""
    results = ss.sweep(folder / "study.toml", folder / "r.h5")
    ids = stored_ids(folder / "r.h5")
    assert len(ids) == len(set(ids)) == len(results)
    assert not checkpoints(folder / "r.h5")
    return numbers(results)


def test_sigkill_at_random_moments(tmp_path, expected):
    output, chance, kept = tmp_path / "r.h5", random.Random(0), set()
    for whole_group in (False, True, False):
        options = ("--workers", "2", "--checkpoint-seconds", "0.02")
        with driver(tmp_path, MANY, *options, start_new_session=True) as process:
            workers = workers_of(process, 2)
            wait_until(lambda: set(stored_ids(output)) - kept, "a new run")  # noqa: B023
            time.sleep(chance.uniform(0, 0.1))
            kept |= set(stored_ids(output))
            (os.killpg if whole_group else os.kill)(process.pid, signal.SIGKILL)
        wait_until(lambda: not any(map(alive, workers)), "the workers to end")  # noqa: B023
        assert kept <= Store(output).read().finished()
        if ss.load(output).missing < 4:
            break
    assert resumed(tmp_path) == expected(MANY)


def test_sigkill_in_the_middle_of_a_merge(tmp_path, undisturbed, expected):
    output = tmp_path / "r.h5"
    shutil.copytree(f"{undisturbed(QUICK)}.parts", f"{output}.parts")
    (tmp_path / "site").mkdir()
    (tmp_path / "site" / "sitecustomize.py").write_text(
        "import os, scaling_studies.storage.layout as layout\n"
        "layout.setting_columns = lambda table: os.kill(os.getpid(), 9)\n"
    )
    shutil.copy(undisturbed(QUICK), output)
    before = output.read_bytes()
    environment = os.environ | {"PYTHONPATH": str(tmp_path / "site")}
    with driver(tmp_path, QUICK + "# edited", env=environment) as process:
        assert process.wait() == -signal.SIGKILL
    assert output.read_bytes() == before
    (leftover,) = tmp_path.glob(".r.h5.*")
    os.utime(leftover, (0, 0))
    assert resumed(tmp_path) == expected(QUICK)
    assert not leftover.exists()


def test_a_killed_worker_is_replaced(tmp_path, expected):
    with driver(tmp_path, MANY, "--workers", "2") as process:
        workers = workers_of(process, 2)
        wait_until(lambda: stored_ids(tmp_path / "r.h5"), "a run")
        assert run_here("status", tmp_path / "r.h5").code == 0
        workers[0].kill()
        _, errors = process.communicate()
    assert process.returncode == 0
    assert "A worker died" in errors
    assert not any(map(alive, workers))
    assert numbers(ss.load(tmp_path / "r.h5")) == expected(MANY)


@pytest.mark.parametrize("number", [signal.SIGTERM, signal.SIGINT])
def test_a_signal_saves_the_runs_under_way(tmp_path, expected, number):
    output, log = tmp_path / "r.h5", tmp_path / "solving"
    announce = (
        "stop = options['callback']; "
        f"options['callback'] = lambda p: pathlib.Path({str(log)!r}).touch() or stop(p)"
    )
    with driver(
        tmp_path,
        LONG,
        "--workers=1",
        env=patched_solve(tmp_path / "site", announce),
        start_new_session=True,
        first=HEED_CTRL_C,
    ) as process:
        workers = workers_of(process, 1)
        wait_until(log.exists, "a run to begin")
        (os.killpg if number == signal.SIGINT else os.kill)(process.pid, number)
        _, errors = process.communicate()
    assert process.returncode == 128 + number
    assert "the same command resumes" in errors
    assert "Traceback" not in errors
    assert not any(map(alive, workers))
    assert len(checkpoints(output)) == 1
    assert resumed(tmp_path) == expected(LONG)


def test_a_run_goes_on_from_its_checkpoint_or_starts_again_if_that_is_damaged(tmp_path):
    run = next(ss.Study.from_text(MANY)._runs())

    def attempt(checkpoint, limit=10**9):
        steps = []
        record = runner.execute(
            run, tmp_path, checkpoint, lambda: steps.append(1) or len(steps) >= limit
        )
        return record and record.parameters.tolist(), len(steps)

    angles, steps = attempt(runner.Checkpoint(60))
    saved = runner.Checkpoint(60)
    assert attempt(saved, limit=100) == (None, 100)
    assert attempt(runner.Checkpoint(60, saved.data)) == (angles, pytest.approx(steps - 100, abs=1))
    assert attempt(runner.Checkpoint(60, saved.data[:-20])) == (angles, steps)


@pytest.mark.parametrize(
    "options",
    [
        {"optimizer": "auto", "stop": "residual"},
        {"optimizer": "COBYLA", "stop": "true-error"},
        {"optimizer": "trust-exact"},
        {"problem": "random", "ansatz": "variable", "layers": None},
    ],
)
def test_a_run_stopped_at_every_iteration_gives_the_same_record(tmp_path, options):
    def kept(record):
        counts = [crossing[:5] + crossing[6:] for crossing in record.crossings]  # not the seconds
        return record.outcome | {"seconds": 0}, counts, record.parameters.tolist()

    run = next(ss.Study.from_text(QUICK).replace(max_iterations=8, **options)._runs())
    whole = runner.execute(run, tmp_path, runner.Checkpoint(60), lambda: False)
    saved = runner.Checkpoint(60)
    *stopped, last = (runner.execute(run, tmp_path, saved, lambda: True) for _ in range(9))
    assert stopped == [None] * 8
    assert kept(last) == kept(whole)


def test_runs_that_raise_or_crash_are_recorded_and_retried(tmp_path, expected):
    raising, crashing = (run.seed for run in list(ss.Study.from_text(QUICK)._runs())[1::6])
    # The exit code 0 must not pass for that of a worker that was told to stop.
    body = f"self.seed == {crashing} and os._exit(0); 1 / (self.seed != {raising})"
    with driver(tmp_path, QUICK, env=patched_solve(tmp_path / "site", body)) as process:
        report, _ = process.communicate()
    assert process.returncode == 1
    assert "10 of 12 runs finished" in report
    assert "1 failed with ZeroDivisionError" in report
    assert "1 failed with The run killed its worker" in report
    assert numbers(ss.sweep(tmp_path / "study.toml", tmp_path / "r.h5")) == expected(QUICK)


def test_a_run_that_dies_only_beside_another_is_not_blamed(tmp_path):
    """As when two runs together outgrow the memory, and the system kills the same one each time."""
    text, deaths = "n = 3\nkappa = 5\nruns = 2\nmax_iterations = 5\n", tmp_path / "deaths"
    victim, _ = ss.Study.from_text(text)._runs()
    deaths.touch()
    body = (
        f"import psutil, time; log = pathlib.Path({str(deaths)!r})\n"
        f"    if self.seed == {victim.seed} and len(psutil.Process().parent().children()) > 1:\n"
        "        log.write_text(log.read_text() + 'x'); os._exit(9)\n"
        "    while len(log.read_text()) < 2: time.sleep(0.05)\n"
        f"    time.sleep(3 * (self.seed != {victim.seed}))"
    )
    with driver(tmp_path, text, "--workers=2", env=patched_solve(tmp_path / "site", body)) as run:
        report, _ = run.communicate()
    assert "2 of 2 runs finished" in report
    assert deaths.read_text() == "xx"


def test_a_truncated_part_is_computed_again(tmp_path, undisturbed, expected):
    output = tmp_path / "r.h5"
    shutil.copytree(f"{undisturbed(QUICK)}.parts", f"{output}.parts")
    (tmp_path / "study.toml").write_text(QUICK)
    part = Store(output).part_paths()[0]
    os.truncate(part, part.stat().st_size - 9)
    assert resumed(tmp_path) == expected(QUICK)
    assert part.with_suffix(".damaged").exists()


def test_a_disk_that_fills_up(tmp_path, expected):
    """A real file system, in a private mount namespace, too small for the study's runs."""
    disk, study = tmp_path / "disk", tmp_path / "study.toml"
    disk.mkdir()
    study.write_text(MANY)
    private = ["unshare", "--map-root-user", "--mount", "sh", "-c"]
    mount = "mount -t tmpfs -o size=64k tmpfs disk"
    if not shutil.which("unshare") or subprocess.run([*private, mount], cwd=tmp_path).returncode:
        pytest.skip("this user cannot mount a small file system")
    sweep = '"$0" -m vqls_mps sweep study.toml -o disk/r.h5 --workers 1'
    script = f"{mount}; {sweep}; code=$?; cp -R disk/. .; exit $code"
    process = subprocess.run(
        [*private, script, sys.executable], cwd=tmp_path, capture_output=True, text=True
    )
    assert process.returncode == 2
    assert os.strerror(errno.ENOSPC) in process.stderr.splitlines()[-1]
    assert "Traceback" not in process.stderr
    assert not ss.load(tmp_path / "r.h5").failed
    assert resumed(tmp_path) == expected(MANY)


def test_no_room_for_a_part(tmp_path, expected):
    expected(QUICK)  # kernels are compiled and cached while there is room
    limit = "import resource; resource.setrlimit(resource.RLIMIT_FSIZE, (200, 200))"
    with driver(tmp_path, QUICK, env=patched_solve(tmp_path / "site", limit)) as process:
        _, errors = process.communicate()
    assert process.returncode == 2
    assert os.strerror(errno.EFBIG) in errors.splitlines()[-1]
    assert "Traceback" not in errors
    assert ss.load(tmp_path / "r.h5").failed == 0
    assert resumed(tmp_path) == expected(QUICK)


def test_no_room_for_the_merged_file(tmp_path, undisturbed, expected):
    output = tmp_path / "r.h5"
    shutil.copytree(f"{undisturbed(QUICK)}.parts", f"{output}.parts")
    shutil.copy(undisturbed(QUICK), output)
    before = output.read_bytes()
    for room in (100, len(before) // 2, len(before) - 100):
        limit = f"resource.setrlimit(resource.RLIMIT_FSIZE, ({room}, {room}))"
        with driver(tmp_path, QUICK + "# edited", first=limit) as process:
            _, errors = process.communicate()
        assert process.returncode == 2
        assert os.strerror(errno.EFBIG) in errors.splitlines()[-1]
        assert "Traceback" not in errors
        assert output.read_bytes() == before
    assert {path.name for path in tmp_path.iterdir()} == {"r.h5", "r.h5.parts", "study.toml"}
    assert resumed(tmp_path) == expected(QUICK)


def test_two_drivers_on_one_output(tmp_path, expected):
    with (
        driver(tmp_path, MANY, "--workers=1", "--checkpoint-seconds=0.02") as one,
        driver(tmp_path, MANY, "--workers=1", "--checkpoint-seconds=0.02") as other,
    ):
        for process in (one, other):
            _, errors = process.communicate()
            assert process.returncode == 0, errors
    assert len(layout.read(tmp_path / "r.h5").runs) == 40
    assert numbers(ss.load(tmp_path / "r.h5")) == expected(MANY)
