"""A power cut keeps only what was synced: a file's contents, and then its name in each folder."""

import errno
import os
import stat

import pytest

import scaling_studies as ss
import vqls_mps as vq
from scaling_studies.executors import runner
from scaling_studies.executors.slurm_queue import Array
from scaling_studies.storage.store import Store
from vqls_mps.rigetti.record import Order, Record

from .support import QUICK


class Disk:
    """Follows the calls of fsync, to tell what a power cut would leave."""

    def __init__(self, root):
        self.root = root
        self.sizes, self.names = {}, {}

    def fsync(self, descriptor):
        status = os.fstat(descriptor)
        if stat.S_ISDIR(status.st_mode):
            self.names[status.st_ino] = {
                name: os.stat(name, dir_fd=descriptor).st_ino for name in os.listdir(descriptor)
            }
        else:
            self.sizes[status.st_ino] = status.st_size

    def keeps(self, path):
        status = path.stat()
        return path == self.root or (
            (path.is_dir() or self.sizes.get(status.st_ino) == status.st_size)
            and self.names.get(path.parent.stat().st_ino, {}).get(path.name) == status.st_ino
            and self.keeps(path.parent)
        )

    def count_files(self):
        """The number of files, all of which must be safe."""
        assert [path for path in self.root.rglob("*") if not self.keeps(path)] == []
        return sum(path.is_file() for path in self.root.rglob("*"))


@pytest.fixture
def disk(tmp_path, monkeypatch):
    disk = Disk(tmp_path)
    monkeypatch.setattr(os, "fsync", disk.fsync)
    return disk


def write(path, text):
    with vq.atomic_write(path) as temporary:
        temporary.write_text(text)


def test_a_file_and_its_replacement_outlast_a_power_cut(disk, tmp_path):
    for text in ("old", "newer"):
        write(tmp_path / "file", text)
        assert disk.count_files() == 1


def test_all_that_a_sweep_stores_outlasts_a_power_cut(disk, tmp_path):
    store, run = Store(tmp_path / "new" / "deep" / "r.h5"), next(ss.Study.from_text(QUICK)._runs())
    store.prepare({"input": b"1"})
    assert disk.count_files() == 1
    runner.DiskCheckpoint(store, run, 1).save(b"state")
    assert disk.count_files() == 2
    recorder = runner.Recorder(store, 60, stop=lambda: False)
    recorder.waiting.append(runner.failure(run, ""))
    recorder.flush()  # the part takes the checkpoint's place
    assert disk.count_files() == 2
    Array.create(store.folder, [[run.id]], None)
    assert disk.count_files() == 3
    store.consolidate()
    assert disk.count_files() == 4
    ss.merge([store.output], tmp_path / "other" / "merged.h5")
    assert disk.count_files() == 5


def test_a_solve_s_checkpoint_and_solution_outlast_a_power_cut(disk, tmp_path):
    settings = vq.Settings(n=2, kappa=5, engine="statevector", max_iterations=2)
    solution = settings.solve(checkpoint=vq.FileCheckpoint(tmp_path / "checkpoint.h5"))
    assert disk.count_files() == 1
    solution.save(tmp_path / "solution.h5")
    assert disk.count_files() == 2


def test_measured_data_outlast_a_power_cut(disk, tmp_path):
    Record(tmp_path / "data.jsonl").add(Order("m", "H 0", {}, 0, 1), {"0": 1}, None)
    assert disk.count_files() == 1


def test_a_folder_that_cannot_be_synced_is_told_from_a_failing_disk(tmp_path, monkeypatch):
    def fsync(descriptor):
        if stat.S_ISDIR(os.fstat(descriptor).st_mode):
            raise OSError(code, os.strerror(code))

    monkeypatch.setattr(os, "fsync", fsync)
    code = errno.EINVAL
    write(tmp_path / "file", "kept")
    assert (tmp_path / "file").read_text() == "kept"
    code = errno.EIO
    with pytest.raises(OSError, match=os.strerror(errno.EIO)):
        write(tmp_path / "file", "in doubt")
