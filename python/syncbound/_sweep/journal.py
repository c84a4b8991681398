"""The results file of a running sweep. Neither a crash nor another program loses a finished row."""

import contextlib
import io
import time
import warnings
from collections.abc import Iterator, Mapping
from pathlib import Path
from typing import Any, NamedTuple, Self

from .._io.text import decode
from . import disk, table
from .saved import Saved, is_blank
from .study import MOST_FILE_BYTES, Point, Study

# A sync can take milliseconds, as long as the cheapest points take, so syncs are spaced out.
_SYNC_SECONDS = 1.0


class _Reading(NamedTuple):
    """A file as it was found.

    Attributes:
        saved: Its contents, or `None` if it is blank.
        verbatim: Its text, if the file has our own encoding and line ends, and ends with a line.
    """

    saved: Saved | None
    verbatim: str | None
    stamp: disk.Stamp


class Journal:
    """An open results file, which holds `rows`, the sweep's finished rows by key.

    Entering the context fills `rows` from the file. The file changes only if there are rows to add.

    Attributes:
        given_up: Whether another program has spoilt the file, so that the rows went to a new file.
    """

    def __init__(self, path: Path, study: Study, rows: dict[str, dict[str, Any]]) -> None:
        # The working folder may change during the sweep.
        self._path, self._study, self._rows = path.absolute(), study, rows
        self._file: io.FileIO
        self._seen: disk.Stamp
        # The last reading of the file has the rows and the user's notes that are not in `rows`.
        self._saved = Saved(table.line(table.columns(study)), self._path, study)
        self._synced, self._unsynced = time.monotonic(), False
        self.given_up = False

    def __enter__(self) -> Self:
        self._file = disk.open_locked(self._path)
        try:
            self._resume()
        except BaseException:
            self._file.close()
            raise
        return self

    def __exit__(self, *_: object) -> None:
        try:
            if not self.given_up:
                self._repair_if_changed()
                self._sync()
        finally:
            self._file.close()

    def add(self, point: Point) -> None:
        """Stores the point's row. It survives a crash at once, and a power cut after a sync."""
        if not self._repair_if_changed(point.key):
            row = self._rows[point.key]
            self._append(table.row_line(self._study, point, row, len(self._saved.extras)))
        self._sync_if_due()

    def tend(self) -> None:
        """Looks after the file between rows, which may be hours apart."""
        self._repair_if_changed()
        self._sync_if_due()

    def _read(self) -> _Reading:
        stamp = disk.stamp_of(self._file)
        if stamp.size > MOST_FILE_BYTES:
            raise ValueError(f"{self._path} is too large: the limit is {MOST_FILE_BYTES >> 30} GiB")
        self._file.seek(0)
        data = self._file.readall()
        text = decode(data, self._path)
        verbatim = data.startswith(b"format_version,") and b"\r" not in data and data[-1:] == b"\n"
        saved = None if is_blank(text) else Saved(text, self._path, self._study)
        return _Reading(saved, text if verbatim else None, stamp)

    def _resume(self) -> None:
        reading = self._read()
        if (saved := reading.saved) is None:
            with self._writing():
                self._file.truncate(0)
                disk.write(self._file, self._saved.top())
                self._seen = disk.stamp_of(self._file)
                disk.sync(self._file.fileno())
                disk.sync_name(self._path)
            return
        stored: dict[str, Mapping[str, Any]] = {}
        for row in saved.rows():
            stored.setdefault(row.key, row.answer)
        incomplete = False
        for point in self._study:
            if point.key in stored:
                self._rows[point.key] = self._study.row(point, stored.pop(point.key))
            incomplete |= point.key not in self._rows
        self._saved, self._seen = saved, reading.stamp
        if saved.torn or (incomplete and not (reading.verbatim and saved.pristine)):
            with self._writing():
                self._restore(reading)  # A change meanwhile is left to `_repair_if_changed`.

    def _lines(self, saved: Saved) -> Iterator[str]:
        """The file's lines in our own layout: the rows of `saved`, then the rows that it lacks."""
        study, earlier = self._study, self._saved
        yield saved.top()
        written = set()
        for row in saved.rows():
            written.add(row.key)
            yield table.stored_line(study, row)
        for row in () if earlier is saved else earlier.rows():
            if row.key not in written:
                written.add(row.key)
                notes = dict(zip(earlier.extras, row.extras, strict=True))
                extras = [notes.get(title, "") for title in saved.extras]
                yield table.stored_line(study, row._replace(extras=extras))
        for point in study:
            if point.key in self._rows and point.key not in written:
                written.add(point.key)
                yield table.row_line(study, point, self._rows[point.key], len(saved.extras))

    def _restore(self, reading: _Reading) -> bool:
        """Gives the file our layout and all rows. Returns False if it changed after `reading`."""
        text = "".join(self._lines(reading.saved or self._saved))
        self._saved = Saved(text, self._path, self._study)
        if text == reading.verbatim:
            self._seen, self._unsynced = reading.stamp, True
        elif replaced := disk.replace(self._path, text, reading.stamp):
            self._file.close()
            self._file, self._seen = replaced
        else:
            return False
        return True

    def _reopen(self) -> set[str]:
        """Takes over whatever file has the name now. Returns the keys of the rows that it had."""
        for _ in range(disk.TRIES):
            disk.await_rest(self._path)
            self._file.close()  # Our own lock would keep us out, if it is the same file.
            self._file = disk.open_locked(self._path)
            reading = self._read()
            if self._restore(reading):
                return {row.key for row in reading.saved.rows()} if reading.saved else set()
        raise ValueError("another program keeps saving it")

    def _repair_if_changed(self, new: str = "") -> bool:
        """Returns whether another program had changed the file, which then gets all of `rows` back.

        `new` is the key of a row that has not been written yet.
        """
        if disk.stamp_at(self._path) == self._seen:
            return False
        try:
            kept = self._reopen()
        except (ValueError, OSError) as error:
            self.given_up = True
            cause = getattr(error, "strerror", None) or error
            problem = f"{self._path} was changed during the sweep, and takes no more rows ({cause})"
            try:
                aside = disk.write_aside(self._path, "".join(self._lines(self._saved)))
            except OSError as second:
                raise RuntimeError(f"{problem}, nor does another file: {second}") from None
            raise RuntimeError(
                f"{problem}. All finished rows are in {aside}: give that as the output to resume"
            ) from None
        if self._rows.keys() - kept - {new}:
            message = f"{self._path} was changed during the sweep: its missing rows were put back"
            warnings.warn(message, RuntimeWarning, stacklevel=1)
        return True

    @contextlib.contextmanager
    def _writing(self) -> Iterator[None]:
        try:
            yield
        except OSError as error:
            self._seen = disk.stamp_of(self._file)  # Our own torn row is not a foreign change.
            message = f"{error.strerror}; the rows so far are kept, and the same sweep resumes"
            raise OSError(error.errno, message, str(self._path)) from None

    def _append(self, line: str) -> None:
        self._unsynced = True
        with self._writing():
            # The size is computed, so that a foreign change just before this write is noticed.
            size = self._seen.size + disk.write(self._file, line)
            self._seen = disk.stamp_of(self._file)._replace(size=size)

    def _sync_if_due(self) -> None:
        if time.monotonic() - self._synced >= _SYNC_SECONDS:
            self._sync()

    def _sync(self) -> None:
        if self._unsynced:
            with self._writing():
                disk.sync(self._file.fileno())
            self._synced, self._unsynced = time.monotonic(), False
