"""Against a real one-node SLURM on loopback, which .ci/slurm installs."""

import contextlib
import os
import shutil
import socket
import subprocess
import tempfile
from pathlib import Path

import pytest

import scaling_studies as ss
import vqls_mps as vq

from ..commands import run_here
from ..plugins import STUDY, assert_solved_with, write_models
from .support import LONG, QUICK, STARTS, checkpoints, numbers, stored_ids, wait_until

CONFIGURATION = """\
ClusterName=test
SlurmctldHost={host}(127.0.0.1)
SlurmctldPort={ports[0]}
SlurmdPort={ports[1]}
CommunicationParameters=NoInAddrAny,NoCtldInAddrAny
SlurmUser=root
AuthInfo=socket={folder}/sock
StateSaveLocation={folder}/state
SlurmdSpoolDir={folder}/spool
SlurmctldPidFile={folder}/ctld.pid
SlurmdPidFile={folder}/d.pid
ProctrackType=proctrack/linuxproc
TaskPlugin=task/none
MpiDefault=none
JobAcctGatherType=jobacct_gather/none
SelectType=select/cons_tres
SelectTypeParameters=CR_CPU
SlurmdParameters=config_overrides
SchedulerParameters=batch_sched_delay=0,sched_interval=1
MaxArraySize=2
NodeName={host} NodeAddr=127.0.0.1 CPUs=2 RealMemory=8000
PartitionName=test Nodes={host} Default=YES State=UP
PartitionName=closed Nodes={host} State=DOWN
"""


def ask(*command):
    return subprocess.run(command, capture_output=True, text=True, check=False).stdout.strip()


def queue(columns="%i"):
    return ask("squeue", "--noheader", "--array", "-o", columns).splitlines()


def obstacle(host):
    if not all(map(shutil.which, ("sbatch", "slurmctld", "slurmd", "munged"))):
        return "SLURM is not installed (.ci/slurm installs it)"
    if os.geteuid() != 0:
        return "the test cluster must run as root"
    if not any(host in line.split() and line.startswith("127.") for line in hosts()):
        return f"the host name {host} does not resolve to loopback"
    return None


def hosts():
    return Path("/etc/hosts").read_text().splitlines()


def free_ports():
    with socket.create_server(("127.0.0.1", 0)) as a, socket.create_server(("127.0.0.1", 0)) as b:
        return a.getsockname()[1], b.getsockname()[1]


@pytest.fixture(scope="module")
def slurm():
    host = socket.gethostname().partition(".")[0]
    if reason := obstacle(host):
        (pytest.fail if os.environ.get("CI") == "true" else pytest.skip)(reason)
    with contextlib.ExitStack() as stack:
        # Not under pytest's folder: munge wants a short path that everyone can enter.
        folder = Path(stack.enter_context(tempfile.TemporaryDirectory(prefix="slurm-")))
        folder.chmod(0o755)
        (folder / "state").mkdir()
        (folder / "spool").mkdir()
        (folder / "key").write_bytes(os.urandom(128))
        (folder / "key").chmod(0o400)
        configuration = folder / "slurm.conf"
        configuration.write_text(CONFIGURATION.format(host=host, folder=folder, ports=free_ports()))
        patch = stack.enter_context(pytest.MonkeyPatch.context())
        for name in [n for n in os.environ if n.startswith(("SLURM_", "SBATCH_", "SQUEUE_"))]:
            patch.delenv(name)
        patch.setenv("SLURM_CONF", str(configuration))
        log = stack.enter_context((folder / "log").open("w"))

        def start(*command):
            process = subprocess.Popen(command, stdout=log, stderr=log, cwd=folder)
            stack.callback(process.wait)
            stack.callback(process.kill)

        files = {"socket": "sock", "key-file": "key", "pid-file": "m.pid", "seed-file": "seed"}
        start("munged", "-F", "-f", *(f"--{key}={folder / name}" for key, name in files.items()))
        wait_until((folder / "sock").exists, "munge")
        start("slurmctld", "-D")
        start("slurmd", "-D")
        wait_until(lambda: ask("sinfo", "-h", "-p", "test", "-o", "%t") == "idle", "the node")
        try:
            yield
        finally:
            cancel()


def cancel():
    if jobs := queue():
        ask("scancel", *jobs)
    wait_until(lambda: not queue(), "the queue to empty")


def sweep(folder, text, *options):
    (folder / "s.toml").write_text(text)
    result = run_here("sweep", folder / "s.toml", "-o", folder / "r.h5", "--slurm", *options)
    assert result.code == 0, result.err
    return result


def test_a_job_runs_the_plugin_as_it_was_when_submitted(slurm, own_plugins, tmp_path):
    plugin = write_models(tmp_path / "own")
    sweep(tmp_path, STUDY, "--plugin", plugin, "--partition=closed", "--runs-per-job=2")
    write_models(plugin.parent, strength=0.3)
    ask("scontrol", "update", f"JobId={queue()[0]}", "Partition=test")
    wait_until(lambda: not queue(), "the job")
    assert_solved_with(ss.load(tmp_path / "r.h5"), 0.1)


def test_arrays_are_split_submitted_once_and_collected(slurm, tmp_path, expected):
    folder = tmp_path / "a $folder; with spaces"
    folder.mkdir()
    options = ["--partition=closed", "--account=lab", "--time=1:30:00", "--memory=700M"]
    options += ["--sbatch", "comment=$(false) x", "--runs-per-job=4"]
    sweep(folder, QUICK, *options)
    assert queue("%P %a %l %m %k") == ["closed lab 1:30:00 700M $(false) x"] * 3
    assert len(set(queue("%F"))) == 2  # MaxArraySize is 2

    assert "3 jobs of this sweep are still queued" in sweep(folder, QUICK, *options).err
    cancelled, *others = queue()
    assert len(others) == 2
    ask("scancel", cancelled)
    assert "4 runs in 1 tasks" in sweep(folder, QUICK, *options).err

    for job in queue():
        ask("scontrol", "update", f"JobId={job}", "Partition=test")
    wait_until(lambda: not queue(), "the jobs to end")
    assert "12 of 12 runs finished" in sweep(folder, QUICK, *options).out
    assert not queue()
    assert len(stored_ids(folder / "r.h5")) == 12
    assert numbers(ss.load(folder / "r.h5")) == expected(QUICK)


def test_short_runs_share_a_job_even_from_an_allocation(slurm, tmp_path, expected, monkeypatch):
    monkeypatch.setenv("SLURM_JOB_ID", "9999")
    monkeypatch.setenv("SLURM_MEM_PER_CPU", "100")  # srun refuses this beside the job's own limit
    assert "12 runs in 1 tasks" in sweep(tmp_path, QUICK, "--wait").err
    assert numbers(ss.load(tmp_path / "r.h5")) == expected(QUICK)


def test_starts_are_measured_as_in_the_local_pool(slurm, tmp_path, expected):
    sweep(tmp_path, STARTS, "--wait")
    assert numbers(ss.load(tmp_path / "r.h5")) == expected(STARTS)


def test_scancel_and_the_time_limit_lose_nothing(slurm, tmp_path, expected):
    output, options = tmp_path / "r.h5", ("--runs-per-job=2", "--checkpoint-seconds=0.05")
    sweep(tmp_path, LONG, *options)
    wait_until(lambda: checkpoints(output), "a checkpoint")
    cancel()
    (saved,) = checkpoints(output)
    before = saved.read_bytes()

    sweep(tmp_path, LONG, *options)
    (job,) = queue()
    wait_until(lambda: not saved.exists() or saved.read_bytes() != before, "the run to go on")
    ask("scancel", "--signal=USR2", job)  # SLURM's warning that the time is nearly up
    wait_until(lambda: queue("%T") == ["PENDING"], "the job to requeue itself")
    assert "Restarts=1" in ask("scontrol", "show", "job", job)
    cancel()  # SLURM would hold it for two minutes

    results = ss.sweep(tmp_path / "s.toml", output, executor=ss.Slurm(runs_per_job=1, wait=True))
    assert numbers(results) == expected(LONG)
    assert len(stored_ids(output)) == 2


def test_the_queue_is_capped_and_memory_can_be_given_by_the_cpu(slurm, tmp_path):
    options = ["--partition=closed", "--sbatch=mem-per-cpu=300M", "--runs-per-job=1"]
    assert "12 runs in 2 tasks" in sweep(tmp_path, QUICK, *options, "--max-jobs=2").err
    assert queue("%m") == ["300M"] * 2
    cancel()


@contextlib.contextmanager
def profile(**variables):
    with pytest.MonkeyPatch.context() as patch:
        for name, value in variables.items():
            patch.setenv(name, value)
        yield
        assert variables.items() <= os.environ.items()


@pytest.mark.parametrize("memory", ["SBATCH_MEM_PER_NODE", "SBATCH_MEM_PER_CPU"])
def test_flags_outrank_variables_and_variables_the_defaults(slurm, tmp_path, memory):
    variables = {"SBATCH_ACCOUNT": "other", "SBATCH_TIMELIMIT": "5", memory: "123"}
    flags = ["--partition=closed", "--account=lab", "--time=60", "--memory=2G", "--sbatch=requ"]
    with profile(**variables, SBATCH_PARTITION="test", SBATCH_NO_REQUEUE="1"):
        sweep(tmp_path, QUICK, "--runs-per-job=12", *flags)
    assert queue("%P %a %l %m") == ["closed lab 1:00:00 2G"]
    assert "Requeue=1" in ask("scontrol", "show", "job", *queue())
    cancel()
    with profile(**variables, SBATCH_PARTITION="closed", SBATCH_NO_REQUEUE="1"):
        sweep(tmp_path, QUICK, "--runs-per-job=12")
    assert queue("%P %a %l %m") == ["closed other 5:00 123M"]
    assert "Requeue=0" in ask("scontrol", "show", "job", *queue())
    cancel()


def test_no_variable_hides_a_job_or_changes_its_array(slurm, tmp_path):
    options = ["--partition=closed", "--runs-per-job=6"]
    filters = {"PARTITION": "test", "STATES": "RUNNING", "ACCOUNT": "x", "USERS": "nobody"}
    filters |= {"LICENSES": "x", "NAMES": "x", "FORMAT": "%i", "FORMAT2": "jobid"}
    hiding = {f"SQUEUE_{name}": value for name, value in filters.items()}
    with profile(**hiding, SBATCH_JOB_NAME="mine", SBATCH_ARRAY_INX="1"):
        sweep(tmp_path, QUICK, *options)
        assert "2 jobs of this sweep are still queued" in sweep(tmp_path, QUICK, *options).err
    (folder,) = tmp_path.glob("r.h5.parts/slurm/*")
    assert sorted(queue("%j %K")) == [f"{folder.name} 0", f"{folder.name} 1"]
    cancel()


@pytest.mark.parametrize("tasks", [1, 2])
def test_jobs_run_once_although_the_reply_of_sbatch_is_lost(slurm, tmp_path, expected, tasks):
    """And although the profile has defaults that would multiply or stop a job's `srun`."""
    wrapper, calls = tmp_path / "bin" / "sbatch", tmp_path / "calls"
    wrapper.parent.mkdir()
    wrapper.write_text(
        f'#!/bin/sh\n{shutil.which("sbatch")} "$@" >>{calls}\n'
        "echo 'sbatch: error: Socket timed out on send/recv operation' >&2; exit 1\n"
    )
    wrapper.chmod(0o755)
    variables = {"SLURM_NTASKS": "2", "SRUN_CPUS_PER_TASK": "9", "SBATCH_WAIT": "1"}
    variables |= {"SBATCH_OUTPUT": "/no/such/folder/log"}
    with profile(**variables, PATH=f"{wrapper.parent}:{os.environ['PATH']}"):
        sweep(tmp_path, QUICK, f"--runs-per-job={12 // tasks}", "--wait")
    assert calls.read_text().count("Submitted") == 1
    assert len(stored_ids(tmp_path / "r.h5")) == 12
    assert numbers(ss.load(tmp_path / "r.h5")) == expected(QUICK)


def test_a_refused_submission_is_one_line(slurm, tmp_path, capsys):
    executor = ss.Slurm(partition="nowhere", runs_per_job=6)
    with pytest.raises(vq.VQLSError, match=r"^SLURM refused.*invalid partition.*the rest\.$"):
        ss.sweep(ss.Study.from_text(QUICK), tmp_path / "r.h5", executor=executor)
    assert not queue()
    assert not capsys.readouterr().err


@pytest.mark.parametrize(
    "options",
    [
        {"partition": "a\nfalse"},
        {"options": {"qos\nfalse": "x"}},
        {"options": {"array": "0-9"}},
        {"options": {"job": "short for job-name"}},
        {"options": {"wait": True}},
        {"memory": "lots"},
        {"minutes": 0},
    ],
)
def test_bad_options_are_refused(options):
    with pytest.raises(vq.InputError):
        ss.Slurm(**options)
