"""The results file on disk: one writer at a time, and no finished row lost to a crash."""

import contextlib
import errno
import fcntl
import io
import os
import stat
import tempfile
import time
import warnings
import weakref
from collections.abc import Iterator, Mapping
from pathlib import Path
from typing import Any

from .._files.text import decode
from . import table
from .saved import Saved
from .study import MOST_FILE_BYTES, Point, Study

_SYNC_SECONDS = 1.0
_locked: weakref.WeakSet[io.FileIO] = weakref.WeakSet()


def _close_in_child() -> None:
    """A process pool's workers would inherit the lock, and hold it after their parent is killed."""
    for file in list(_locked):
        file.close()


os.register_at_fork(after_in_child=_close_in_child)


def _open_locked(path: Path) -> io.FileIO:
    """The system drops the lock when its process ends, so a crash leaves none behind."""
    if path.exists() and not path.is_file():
        raise ValueError(f"output is {str(path)!r}, but must be a regular file")
    file = io.FileIO(str(path), "a+")
    _locked.add(file)
    try:
        fcntl.flock(file, fcntl.LOCK_EX | fcntl.LOCK_NB)
        busy = not os.path.samestat(os.fstat(file.fileno()), path.stat())  # It was just replaced.
    except OSError as error:
        busy = error.errno not in (errno.ENOLCK, errno.ENOSYS, errno.EOPNOTSUPP)
        if not busy:
            message = f"the file system cannot lock {path}: let no second sweep write to it"
            warnings.warn(message, RuntimeWarning, stacklevel=2)
    if busy:
        file.close()
        raise ValueError(f"another sweep is writing {path}: wait for it, or choose another output")
    return file


def _write(file: io.FileIO, text: str) -> None:
    data = text.encode("utf-8", "surrogateescape")
    while data:  # A disk that fills up takes part of the data before it fails.
        data = data[file.write(data) :]


class Journal:
    """An open results file. Nothing in it changes until there is a row to add."""

    def __init__(self, path: Path, study: Study) -> None:
        self._path, self._study = path, study
        self._file = _open_locked(path)
        self._extras = 0
        self._synced = time.monotonic()

    def resume(self) -> dict[str, dict[str, Any]]:
        """What the file has of the study, by key. Afterwards rows can be added."""
        if os.fstat(self._file.fileno()).st_size > MOST_FILE_BYTES:
            raise ValueError(f"{self._path} is too large: the limit is {MOST_FILE_BYTES >> 30} GiB")
        self._file.seek(0)
        data = self._file.readall()
        header = table.line(table.columns(self._study))
        text = decode(data, self._path)
        if header.startswith(text.strip()):  # New, or without a row, or torn in its header.
            with self._writing():
                self._file.truncate(0)
                _write(self._file, header)
            return {}
        verbatim = data.startswith(b"format_version,") and b"\r" not in data and data[-1:] == b"\n"
        del data
        saved = Saved(text, self._path, self._study)
        found = saved.read()
        self._extras = len(saved.extras)
        incomplete = any(point.key not in found for point in self._study)
        if saved.torn or (incomplete and not (verbatim and saved.pristine)):
            with self._writing():
                self._replace(saved.restored())
        return found

    def _replace(self, lines: Iterator[str]) -> None:
        """Writes a new file beside the old one, so that a crash leaves one of them whole."""
        target = self._path.resolve()
        handle, name = tempfile.mkstemp(dir=target.parent, prefix=".syncbound-", suffix=".tmp")
        os.close(handle)
        with contextlib.ExitStack() as undo:
            undo.callback(Path(name).unlink, missing_ok=True)
            file = undo.enter_context(_open_locked(Path(name)))
            for line in lines:
                _write(file, line)
            os.fsync(file.fileno())
            os.chmod(name, stat.S_IMODE(target.stat().st_mode))
            os.replace(name, target)
            undo.pop_all()
        self._file.close()
        self._file = file

    @contextlib.contextmanager
    def _writing(self) -> Iterator[None]:
        try:
            yield
        except OSError as error:
            message = f"{error.strerror}; the rows so far are kept, and the same sweep resumes"
            raise OSError(error.errno, message, str(self._path)) from None

    def add(self, point: Point, found: Mapping[str, Any]) -> None:
        """The row survives this process at once, and a power cut after the next sync."""
        with self._writing():
            _write(self._file, table.row_line(self._study, point, found, self._extras))
            if time.monotonic() - self._synced > _SYNC_SECONDS:
                self.sync()

    def sync(self) -> None:
        os.fsync(self._file.fileno())
        self._synced = time.monotonic()

    def close(self) -> None:
        self._file.close()
