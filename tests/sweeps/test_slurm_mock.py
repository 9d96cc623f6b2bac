"""What a one-node SLURM cannot show: other clusters, and commands that fail on cue."""

import os
import shutil

import pytest

import scaling_studies as ss
import vqls_mps as vq
from scaling_studies.executors import slurm, slurm_commands

from .support import FORMATS

TIMEOUT = "error: Socket timed out on send/recv operation"

# Each command logs its call, and takes the first line of COMMAND.cues as code to run first.
# A cluster's queue is a file, whose lines are what squeue prints.
PREAMBLE = """#!/bin/bash
cd "$(dirname "$0")"; me=$(basename "$0"); echo "$me $*" >>calls
fail() { echo "$me: $1" >&2; exit 1; }
cluster=${SLURM_CLUSTERS:-home}
for word; do
    case $word in --clusters=*) cluster=${word#*=};; --name=*) names=${word#*=};; esac
done
if [ -s $me.cues ]; then cue=$(head -1 $me.cues); tail -n +2 $me.cues >rest; mv rest $me.cues; fi
"""
COMMANDS = {
    "srun": "",
    "scontrol": 'eval "$cue"; echo "MaxArraySize = $(cat $cluster.size || echo 1001)"',
    "squeue": """eval "$cue"; [ $cluster = home ] || echo "CLUSTER: $cluster"
        grep -F "${names//,/$'\\n'}" $cluster.queue; exit 0""",
    "scancel": """[ -z "$SCANCEL_STATE" ] || exit 0
        grep -v "$names" $cluster.queue >rest; mv rest $cluster.queue""",
    "sbatch": """option() { sed -n "s/^#SBATCH --$1=//p" "$script"; }; script=$1
        cluster=${SLURM_CLUSTERS:-${SBATCH_CLUSTERS:-$(option clusters)}}
        accept() { echo "$(option job-name) N/A" >>${1:-${cluster:-home}.queue}; }
        eval "$cue"; accept; echo Submitted batch job $$""",
}


class Mock:
    def __init__(self, folder):
        self.folder = folder
        self.study = ss.Study.load(FORMATS / "study-v1.toml")
        self.arrays = folder / "r.h5.parts" / "slurm"

    def cue(self, command, *lines):
        (self.folder / f"{command}.cues").write_text("".join(f"{line}\n" for line in lines))

    def sweep(self, **options):
        ss.sweep(self.study, self.folder / "r.h5", executor=ss.Slurm(runs_per_job=1, **options))

    def calls(self, command):
        return (self.folder / "calls").read_text().count(f"{command} ")

    def queues(self):
        """The number of arrays on each cluster."""
        return {path.stem: path.read_text().count("\n") for path in self.folder.glob("*.queue")}


@pytest.fixture
def mock(tmp_path, monkeypatch):
    pytest.importorskip("submitit")
    for name, body in COMMANDS.items():
        (tmp_path / name).write_text(f"{PREAMBLE}{body}\n")
        (tmp_path / name).chmod(0o755)
    monkeypatch.setenv("PATH", f"{tmp_path}:{os.environ['PATH']}")
    monkeypatch.delenv("SLURM_CLUSTERS", raising=False)
    monkeypatch.delenv("SBATCH_CLUSTERS", raising=False)
    monkeypatch.setattr(slurm_commands, "_FIRST_PAUSE", 0.001)
    return Mock(tmp_path)


@pytest.mark.parametrize(
    ("options", "variables"),
    [
        ({"clusters": "far"}, {}),
        ({"cluster": "far"}, {"SLURM_CLUSTERS": "wrong", "SBATCH_CLUSTERS": "wrong"}),
        ({}, {"SLURM_CLUSTERS": "far"}),
        ({}, {"SBATCH_CLUSTERS": "far"}),
    ],
)
def test_jobs_on_another_cluster_are_found_by_any_later_command(mock, options, variables):
    (mock.folder / "far.size").write_text("1")
    with pytest.MonkeyPatch.context() as patch:
        for name, value in variables.items():
            patch.setenv(name, value)
        mock.sweep(options=options)
        mock.sweep(options=options)
    mock.sweep()
    mock.sweep(options={"clusters": "third"})
    assert mock.queues() == {"far": 2}


def test_jobs_at_home_are_found_when_the_default_cluster_changes(mock, monkeypatch):
    mock.sweep()
    monkeypatch.setenv("SLURM_CLUSTERS", "far")
    mock.sweep()
    assert mock.queues() == {"home": 1}


@pytest.mark.parametrize(("version", "cluster"), [(1, "home"), (1, "far"), (2, "far")])
def test_every_version_of_the_list_of_runs_is_understood(mock, version, cluster):
    (folder := mock.arrays / "vqls-0123456789ab").mkdir(parents=True)
    shutil.copy(FORMATS / f"slurm-runs-v{version}.json", folder / "runs.json")
    if (version, cluster) == (1, "far"):  # which only its script says
        (folder / "7_submission.sh").write_text("#!/bin/bash\n#SBATCH --clusters=far\n")
    (mock.folder / f"{cluster}.queue").write_text(f"{folder.name} 1\n")
    mock.sweep()
    (new,) = set(mock.arrays.iterdir()) - {folder}
    assert f'"jobs": [["{next(mock.study._runs()).id}"]]' in (new / "runs.json").read_text()


@pytest.mark.parametrize("text", ["{", "[]", '{"version": 3}', '{"version": 1, "jobs": [1]}'])
def test_a_damaged_list_matters_only_while_its_job_is_queued(mock, text):
    mock.sweep(options={"clusters": "far"})
    next(mock.arrays.glob("*/runs.json")).write_text(text)
    with pytest.raises(vq.InputError, match="cannot be read"):
        mock.sweep()
    (mock.folder / "far.queue").unlink()
    mock.sweep()
    assert mock.queues() == {"home": 1}


@pytest.mark.parametrize(
    "failure",
    [
        f"fail '{TIMEOUT}'",
        "fail 'Unable to contact slurm controller (connect failure)'",
        "fail 'Zero Bytes were transmitted or received'",
        "fail 'Slurm backup controller in standby mode'",
        "kill -9 $$",
    ],
)
def test_a_passing_failure_of_any_command_is_sat_out(mock, failure):
    for command in ("scontrol", "sbatch", "squeue"):
        mock.cue(command, failure, failure)
    mock.sweep()
    mock.cue("squeue", failure)
    mock.sweep()
    assert mock.queues() == {"home": 1}
    assert len(list(mock.arrays.iterdir())) == 1


def test_a_cluster_that_squeue_leaves_out_is_not_taken_for_empty(mock):
    mock.sweep()
    mock.cue("squeue", """echo "error: 'b' can't be reached now" >&2; exit 0""")
    mock.sweep()
    assert mock.queues() == {"home": 1}


def test_waiting_outlasts_every_failure_of_squeue(mock, monkeypatch):
    monkeypatch.setattr(slurm_commands, "_REPLY_SECONDS", 2)
    mock.cue("squeue", f"fail '{TIMEOUT}'", "fail unheard-of", "exec sleep 9", ":", "rm home.queue")
    mock.sweep(wait=True)
    assert (mock.calls("sbatch"), mock.calls("squeue")) == (1, 5)


@pytest.mark.parametrize("reply", [f"fail '{TIMEOUT}'", "fail unheard-of", "echo garbled; exit"])
def test_an_array_that_was_queued_despite_a_failure_is_kept(mock, reply):
    mock.cue("sbatch", f"accept; {reply}")
    mock.sweep()
    mock.sweep()
    assert (mock.calls("sbatch"), mock.queues()) == (1, {"home": 1})


def test_an_array_that_ended_before_sbatch_failed_is_not_sent_again(mock):
    mock.cue("sbatch", f"""touch "$(dirname "$script")/7_0_0_log.out"; fail '{TIMEOUT}'""")
    mock.sweep()
    assert mock.calls("sbatch") == 1


def test_an_array_that_arrives_after_it_was_given_up_is_cancelled(mock, monkeypatch):
    monkeypatch.setenv("SCANCEL_STATE", "RUNNING")
    mock.cue("sbatch", f"accept late; fail '{TIMEOUT}'", "cat late >>home.queue")
    mock.sweep()
    (kept,) = mock.arrays.iterdir()
    assert (mock.folder / "home.queue").read_text() == f"{kept.name} N/A\n"


def test_when_slurm_stays_silent_the_next_command_finds_the_array(mock, monkeypatch):
    monkeypatch.setattr(slurm, "_PATIENCE", 0)
    mock.cue("sbatch", f"accept; fail '{TIMEOUT}'")
    mock.cue("squeue", *[f"fail '{TIMEOUT}'"] * 2)
    with pytest.raises(vq.VQLSError, match=r"^squeue failed .*timed out.*Repeat the command"):
        mock.sweep()
    mock.sweep()
    assert mock.queues() == {"home": 1}


def test_a_lasting_failure_is_reported_at_once(mock):
    mock.sweep(options={"clusters": "far"})
    mock.cue("squeue", "fail 'Access denied'")
    with pytest.raises(vq.VQLSError, match=r"Access denied.*If far is gone for good, delete slurm"):
        mock.sweep()
    assert (mock.calls("squeue"), mock.queues()) == (1, {"far": 1})
