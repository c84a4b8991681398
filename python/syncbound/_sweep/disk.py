"""What the results file needs from the system: a lock, durable writes and detection of changes."""

import contextlib
import errno
import fcntl
import io
import os
import stat
import sys
import tempfile
import time
import warnings
import weakref
from pathlib import Path
from typing import NamedTuple

# File systems use these errors to say that they lack a call. On macOS the last two differ.
_UNSUPPORTED = (errno.EINVAL, errno.ENOSYS, errno.EOPNOTSUPP, errno.ENOTSUP)
# A save takes several steps, such as a rename and a write. After this long at rest, they are over.
_REST_SECONDS = 0.1
# How many times to look at a file that another program keeps changing.
TRIES = 10
_locked: weakref.WeakSet[io.FileIO] = weakref.WeakSet()


def _close_in_child() -> None:
    """A process pool's workers would inherit the lock, and hold it after their parent is killed."""
    for file in list(_locked):
        file.close()


os.register_at_fork(after_in_child=_close_in_child)


class Stamp(NamedTuple):
    """The properties that change when a file is replaced or written to."""

    identity: tuple[int, int]
    size: int
    modified: int


def _stamp(found: os.stat_result) -> Stamp:
    return Stamp((found.st_dev, found.st_ino), found.st_size, found.st_mtime_ns)


def stamp_of(file: io.FileIO) -> Stamp:
    return _stamp(os.fstat(file.fileno()))


def stamp_at(path: Path) -> Stamp | None:
    """Returns `None` if the name leads to no file, as when a network share has lost the file."""
    try:
        return _stamp(path.stat())
    except OSError:
        return None


def await_rest(path: Path) -> None:
    """Lets another program finish saving the file."""
    for _ in range(TRIES):
        before = stamp_at(path)
        time.sleep(_REST_SECONDS)
        if stamp_at(path) == before:
            return


def _lock(file: io.FileIO, path: Path) -> None:
    """The system drops the lock when its process ends, so a crash leaves no stale lock."""
    _locked.add(file)
    try:
        fcntl.flock(file, fcntl.LOCK_EX | fcntl.LOCK_NB)
    except (BlockingIOError, PermissionError):  # A network share may raise PermissionError.
        raise ValueError(
            f"another sweep is writing {path}: wait for it, or choose another output"
        ) from None
    except OSError:
        message = f"the file system cannot lock {path}: let no second sweep write to it"
        warnings.warn(message, RuntimeWarning, stacklevel=1)


def open_locked(path: Path) -> io.FileIO:
    """Opens and locks the file for reading and appending, and creates it if it does not exist."""
    for _ in range(TRIES):
        if path.exists() and not path.is_file():
            raise ValueError(f"output is {str(path)!r}, but must be a regular file")
        with contextlib.ExitStack() as undo:
            file = undo.enter_context(io.FileIO(str(path), "a+"))
            _lock(file, path)
            with contextlib.suppress(FileNotFoundError):
                if os.path.samestat(os.fstat(file.fileno()), path.stat()):
                    undo.pop_all()
                    return file
    raise ValueError(f"another program keeps replacing {path}: choose another output")


def write(file: io.FileIO, text: str) -> int:
    """Writes all of the text, and returns the number of bytes."""
    rest = memoryview(text.encode("utf-8", "surrogateescape"))
    count = len(rest)
    while rest:  # A disk that fills up takes part of the data before it fails.
        rest = rest[file.write(rest) :]
    return count


def sync(handle: int) -> None:
    # On macOS, fsync leaves the data in the drive's cache. Some file systems have only fsync.
    if (full := getattr(fcntl, "F_FULLFSYNC", None)) is not None:
        try:
            fcntl.fcntl(handle, full)
            return
        except OSError as error:
            if error.errno not in (*_UNSUPPORTED, errno.ENOTTY):
                raise
    try:
        os.fsync(handle)
    except OSError as error:
        if error.errno not in _UNSUPPORTED:
            raise


def sync_name(path: Path) -> None:
    """A file's name is in its folder, so a power cut can lose it until the folder is synced."""
    with contextlib.suppress(PermissionError):  # A folder may be writable and not readable.
        handle = os.open(path.resolve().parent, os.O_RDONLY)
        try:
            sync(handle)
        finally:
            os.close(handle)


def _copy_access(source: Path, name: str) -> None:
    """Gives a new file the owner, group, access control list and mode of the one it replaces."""
    old, new = source.stat(), os.stat(name)
    if old.st_gid != new.st_gid:
        try:
            os.chown(name, -1, old.st_gid)
        except OSError as error:
            message = f"{source} is rewritten, and cannot keep its group: {error.strerror}"
            warnings.warn(message, RuntimeWarning, stacklevel=1)
    if sys.platform == "linux":  # On Linux an access control list is an extended attribute.
        with contextlib.suppress(OSError):  # The file system may have no such attributes.
            for attribute in os.listxattr(source):
                with contextlib.suppress(OSError):  # Some belong to the system.
                    os.setxattr(name, attribute, os.getxattr(source, attribute))
    os.chmod(name, stat.S_IMODE(old.st_mode))
    if old.st_uid != new.st_uid:
        with contextlib.suppress(OSError):  # Only root may give a file away.
            os.chown(name, old.st_uid, -1)


def replace(path: Path, text: str, seen: Stamp) -> tuple[io.FileIO, Stamp] | None:
    """Writes a new file beside the old one, so that a crash leaves one of them whole.

    Returns the new file, locked, and its stamp. Returns `None` if the old file's stamp is no longer
    `seen`.
    """
    target = path.resolve()
    handle, name = tempfile.mkstemp(dir=target.parent, prefix=".syncbound-", suffix=".tmp")
    os.close(handle)
    with contextlib.ExitStack() as undo:
        undo.callback(Path(name).unlink, missing_ok=True)
        file = undo.enter_context(io.FileIO(name, "a+"))
        _lock(file, path)
        write(file, text)
        sync(file.fileno())
        written = stamp_of(file)
        if stamp_at(target) != seen:
            return None
        _copy_access(target, name)
        os.replace(name, target)
        sync_name(target)
        undo.pop_all()
    return file, written


def _write_new(folder: Path, prefix: str, text: str) -> Path:
    handle, name = tempfile.mkstemp(".csv", prefix, folder)
    with contextlib.ExitStack() as undo, io.FileIO(handle, "w") as file:
        undo.callback(os.unlink, name)
        write(file, text)
        sync(handle)
        sync_name(Path(name))
        undo.pop_all()
    return Path(name)


def write_aside(path: Path, text: str) -> Path:
    """Writes a new file beside `path`, or in the temporary folder if that fails."""
    prefix = f"{path.stem}-rescued-"
    try:
        return _write_new(path.parent, prefix, text)
    except OSError:
        return _write_new(Path(tempfile.gettempdir()), prefix, text)
