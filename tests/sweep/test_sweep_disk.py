"""A results file that other programs change during the sweep, and what reaches the disk."""

import errno
import fcntl
import os
import re
import shutil
import stat
import threading
import warnings
from pathlib import Path

import pytest

import syncbound as sb
from common import PAPER
from sweeping import ENDLESS, GRID, GROWN, records, run, save, wait_until

PUT_BACK = "was changed during the sweep: its missing rows were put back"


@pytest.fixture
def path(tmp_path, monkeypatch):
    monkeypatch.setattr("syncbound._sweep.disk._REST_SECONDS", 0)
    (tmp_path / "study").mkdir()
    return tmp_path / "study" / "results.csv"


def at(count, action):
    """A progress function that acts once this many rows are done."""
    return lambda done, total: done == count and action()


def rename_over(path, data):
    path.with_suffix(".new").write_bytes(data)
    path.with_suffix(".new").replace(path)


def first_lines(path, count):
    return b"".join(path.read_bytes().splitlines(keepends=True)[:count])


LOSSES = {
    "deleted": Path.unlink,
    "moved": lambda path: path.rename(path.parent.with_name("moved.csv")),
    "emptied": lambda path: os.truncate(path, 0),
    "cut in the header": lambda path: os.truncate(path, 40),
    "cut in a row": lambda path: os.truncate(path, len(first_lines(path, 2)) + 30),
    "stale, in place": lambda path: path.write_bytes(first_lines(path, 2)),
    "stale, by rename": lambda path: rename_over(path, first_lines(path, 2)),
}


@pytest.mark.parametrize("done", [3, 6])
@pytest.mark.parametrize("loss", LOSSES)
def test_rows_that_the_file_loses_are_put_back(path, loss, done):
    earlier = {"blocks": [2], "snr_db": [-6, -5]}
    run(path, earlier)
    save(path, [row | {"note": row["snr_db"]} for row in records(path)])
    with pytest.warns(RuntimeWarning, match=PUT_BACK):
        rows, _ = run(path, progress=at(done, lambda: LOSSES[loss](path)))
    assert [row["note"] for row in records(path)] == ["-6.0", "-5.0", *[""] * 6]
    assert run(path) == (rows, 0)
    assert run(path, earlier)[1] == 0
    assert list(path.parent.iterdir()) == [path]


def test_a_file_that_is_saved_by_rename_after_every_row_ends_whole_and_stays_locked(path):
    def sync_client(done, total):
        with pytest.raises(ValueError, match="another sweep is writing"):
            run(path)
        rename_over(path, path.read_bytes())

    with warnings.catch_warnings(action="error"):
        rows, _ = run(path, progress=sync_client)
    assert run(path) == (rows, 0)
    assert len(records(path)) == 6


def test_notes_that_are_saved_during_the_sweep_are_kept(path):
    def annotate():
        save(path, [{"note": "seen"} | row for row in records(path)], ";")

    rows, _ = run(path, progress=at(2, annotate))
    assert [row["note"] for row in records(path)] == ["seen"] * 2 + [""] * 4
    assert run(path) == (rows, 0)


def test_a_file_that_was_only_touched_is_not_replaced(path):
    def touch():
        inodes.append(path.stat().st_ino)
        os.utime(path, (0, 0))

    inodes = []
    run(path, progress=at(6, touch))
    assert inodes == [path.stat().st_ino]


def test_an_interrupted_sweep_puts_its_rows_back(path):
    def delete_and_interrupt():
        path.unlink()
        raise KeyboardInterrupt

    with pytest.warns(RuntimeWarning, match=PUT_BACK), pytest.raises(KeyboardInterrupt):
        run(path, progress=at(3, delete_and_interrupt))
    assert run(path)[1] == 3


def test_rows_are_put_back_while_a_long_point_runs(path, monkeypatch):
    def tend(self):
        if back.is_set():
            raise KeyboardInterrupt

    def watch():
        wait_until(lambda: path.exists() and len(records(path)) == 1)
        back.set()

    def delete():
        path.unlink()
        threading.Thread(target=watch).start()

    back = threading.Event()
    monkeypatch.setattr("syncbound._sweep.workers._TEND_SECONDS", 0.05)
    monkeypatch.setattr("syncbound._sweep.pools.Pool.tend", tend)
    with pytest.warns(RuntimeWarning, match=PUT_BACK), pytest.raises(KeyboardInterrupt):
        sb.sweep("error", PAPER, **ENDLESS, threads=1, output=path, progress=at(1, delete))


@pytest.mark.parametrize("spoilt", ["other text", "an edited row", "locked", "no folder"])
def test_a_file_that_takes_no_more_rows_stops_the_sweep_and_loses_none(
    path, spoilt, monkeypatch, request
):
    def spoil():
        if spoilt == "no folder":
            shutil.rmtree(path.parent)
            return
        edited = path.read_bytes().replace(b",-6.5,", b",-7.5,")
        theirs.append({"other text": b"a,b\n", "an edited row": edited}.get(spoilt, b""))
        rename_over(path, theirs[0])
        if spoilt == "locked":
            request.addfinalizer((file := path.open()).close)
            fcntl.flock(file, fcntl.LOCK_EX)

    theirs = []
    monkeypatch.setattr("tempfile.tempdir", str(path.parent.parent))
    with pytest.raises(RuntimeError, match="was changed during the sweep") as caught:
        run(path, progress=at(2, spoil))
    assert not hasattr(caught.value, "__notes__")
    assert theirs == ([path.read_bytes()] if path.exists() else [])
    rescued = Path(re.search("rows are in (.*): give", str(caught.value))[1])
    assert run(rescued) == (run(None)[0], 3)


def test_the_file_stays_where_it_was_when_the_working_folder_changes(path, monkeypatch):
    monkeypatch.chdir(path.parent)
    run(path.name, progress=at(2, lambda: os.chdir("..")))
    assert len(records(path)) == 6
    assert not Path(path.name).exists()


def test_a_new_or_replaced_file_is_synced_and_then_its_folder(path, monkeypatch):
    def fsync(handle):
        found = os.fstat(handle)
        is_folder = stat.S_ISDIR(found.st_mode)
        assert not is_folder or os.path.samestat(found, path.parent.stat())
        synced.append(("folder", path.stat().st_ino) if is_folder else ("file", found.st_ino))

    link = path.parent.with_name("link.csv")
    link.symlink_to(path)
    monkeypatch.setattr(os, "fsync", fsync)
    for grid in (GRID, GROWN):
        synced = []
        run(link, grid)
        inode = path.stat().st_ino
        assert synced[:2] == [("file", inode), ("folder", inode)]
        assert synced[-1] == ("file", inode)
        path.write_bytes(path.read_bytes()[:-30])


def refusing(number):
    def refuse(*arguments):
        raise OSError(number, os.strerror(number))

    return refuse


def test_a_file_system_without_sync_works_but_a_failed_sync_is_an_error(path, monkeypatch):
    monkeypatch.setattr(os, "fsync", refusing(errno.EINVAL))
    assert run(path)[1] == len(records(path))
    monkeypatch.setattr(os, "fsync", refusing(errno.EIO))
    with pytest.raises(OSError, match="rows so far are kept"):
        run(path, GROWN)


MACOS_ENOTSUP = 45


@pytest.mark.parametrize(
    "number", [errno.ENOLCK, errno.ENOSYS, errno.EOPNOTSUPP, errno.EINVAL, MACOS_ENOTSUP]
)
def test_a_file_system_without_locks_is_not_taken_for_a_second_sweep(path, monkeypatch, number):
    monkeypatch.setattr(fcntl, "flock", refusing(number))
    with pytest.warns(RuntimeWarning, match=r"cannot lock .*results\.csv"):
        assert run(path)[1] == len(records(path))


def test_a_rewritten_file_keeps_its_group_and_mode(path):
    groups = (
        [12345] if os.geteuid() == 0 else [one for one in os.getgroups() if one != os.getegid()]
    )
    if not groups:
        pytest.skip("this user has only one group")
    run(path)
    path.write_bytes(path.read_bytes().replace(b"\n", b"\r\n"))
    os.chown(path, -1, groups[0])
    path.chmod(0o640)
    before = path.stat()
    run(path, GROWN)
    after = path.stat()
    assert after.st_ino != before.st_ino
    assert (after.st_gid, after.st_mode) == (groups[0], before.st_mode)


@pytest.mark.parametrize("supported", [True, False])
def test_where_fsync_is_not_enough_the_drive_s_cache_is_flushed(path, monkeypatch, supported):
    calls = []

    def full_sync(_, command):
        calls.append(command)
        if not supported:
            raise OSError(errno.ENOTSUP, "not supported")

    monkeypatch.setattr(fcntl, "F_FULLFSYNC", 51, raising=False)
    monkeypatch.setattr(fcntl, "fcntl", full_sync)
    monkeypatch.setattr(os, "fsync", lambda _: calls.append("fsync"))
    run(path)
    assert set(calls) == ({51} if supported else {51, "fsync"})
