import errno
import os
import stat
import threading
from unittest.mock import Mock

import pytest

from smokehawk_shared.log import storage
from smokehawk_shared.log.storage import Storage


def test_lines_are_on_the_disk_before_append_returns_and_so_is_a_new_files_name(
    tmp_path, monkeypatch
):
    synced = []

    def fsync(descriptor):
        status = os.fstat(descriptor)
        synced.append(status.st_ino if stat.S_ISDIR(status.st_mode) else status.st_size)

    monkeypatch.setattr(os, "fsync", fsync)
    sizes = [Storage().append(tmp_path / "log", lines) for lines in (b"one\n", b"tw", b"three\n")]
    assert sizes == [(0, 4), (4, 6), (6, 13)]
    assert synced == [4, *[tmp_path.stat().st_ino] * (os.name == "posix"), 6, 13]
    assert (tmp_path / "log").read_bytes() == b"one\ntw\nthree\n"


def test_a_folder_that_cannot_be_synced_is_no_error(tmp_path):
    with (tmp_path / "log").open("wb") as file:
        assert Storage().sync(file.fileno(), tmp_path / "gone") is None


def test_what_does_not_exist_is_empty_and_any_other_error_is_raised(tmp_path):
    (tmp_path / "file").write_bytes(b"x")
    for folder in (tmp_path / "gone", tmp_path / "file"):
        assert (Storage().names(folder), Storage().open(folder / "log").read()) == ([], b"")
    assert Storage().names(tmp_path) == ["file"]
    with pytest.raises(OSError):
        Storage().open(tmp_path)


@pytest.mark.parametrize(
    ("folder", "refused"),
    [
        ("media/empty/logs", True),
        ("media/stick/a/logs", False),
        ("media/made", False),
        ("home/logs", False),
    ],
)
def test_a_folder_under_a_mount_root_needs_a_drive(tmp_path, monkeypatch, folder, refused):
    monkeypatch.setattr(storage, "_MOUNT_ROOTS", (tmp_path / "mnt", tmp_path / "media"))
    monkeypatch.setattr(
        os.path, "ismount", lambda path: path in (tmp_path, tmp_path / "media/stick")
    )
    (tmp_path / "media/made").mkdir(parents=True)
    try:
        Storage().require_drive(tmp_path / folder)
    except OSError as error:
        assert refused
        assert (error.errno, error.strerror) == (errno.ENODEV, "no drive is plugged in there")
    else:
        assert not refused


def test_free_space_is_in_whole_megabytes_and_a_disk_is_its_device(tmp_path, monkeypatch):
    usage = storage.shutil.disk_usage(tmp_path)._replace(free=3_000_000_999)
    monkeypatch.setattr(storage.shutil, "disk_usage", {tmp_path: usage}.get)
    assert Storage().free_mb(tmp_path) == 3000
    assert Storage().disk_of(tmp_path) == os.stat(tmp_path).st_dev


def test_a_worker_outlives_a_job_that_raises_and_runs_it_a_last_time(tmp_path, capsys):
    threads, ran = [], threading.Semaphore(0)

    def job():
        threads.append(threading.current_thread())
        ran.release()
        raise ValueError("a bug")

    worker = Storage().worker(job, tmp_path)
    for _ in range(2):
        worker.wake()
        assert ran.acquire(timeout=5)
    worker.stop()
    assert (len(threads), threads[0].is_alive(), threads[0].daemon) == (3, False, True)
    assert "a bug" in capsys.readouterr().err


@pytest.mark.parametrize(("how", "wait_s"), [({}, 5), ({"wait": False}, 0)])
def test_a_worker_that_hangs_is_waited_for_five_seconds_at_most(tmp_path, monkeypatch, how, wait_s):
    monkeypatch.setattr(threading.Thread, "join", join := Mock())
    Storage().worker(lambda: None, tmp_path).stop(**how)
    join.assert_called_once_with(wait_s)
