"""Turns the ``progress`` option into the caller's function, a progress bar, or nothing."""

import atexit
import os
import sys
import threading
import time
from collections.abc import Callable, Iterator
from contextlib import closing, contextmanager
from fractions import Fraction
from typing import Any, TypeAlias

from .._schema.arguments import describe

Report: TypeAlias = Callable[[int, int], object]
Progress: TypeAlias = bool | Report | None

_QUIET_SECONDS = 1.0  # By default, a call that is shorter than this shows no bar.


def _someone_is_watching() -> bool:
    """Whether standard error is a terminal or a notebook."""
    return "ipykernel" in sys.modules or bool(getattr(sys.stderr, "isatty", bool)())


# Python aborts if it exits while a daemon thread writes to standard error. So the exit waits for
# a bar that is being drawn, and no bar is drawn after the exit has begun.
_drawing = threading.Lock()
_exiting = threading.Event()
os.register_at_fork(
    before=_drawing.acquire, after_in_parent=_drawing.release, after_in_child=_drawing.release
)


@atexit.register
def _stop_drawing() -> None:
    with _drawing:
        _exiting.set()


class _Bar:
    """A bar that appears once a call has lasted a while, so that short calls never import tqdm."""

    def __init__(self, delay: float, tqdm_options: dict[str, Any]) -> None:
        self._due = time.monotonic() + delay
        self._options = tqdm_options
        self._bar: Any = None

    def __call__(self, done: int, expected: int) -> None:
        if time.monotonic() < self._due or _exiting.is_set():
            return
        from tqdm.auto import tqdm

        with _drawing:
            if _exiting.is_set():
                return
            if self._bar is None:
                self._bar = tqdm(total=expected, initial=done, leave=False, **self._options)
            self._bar.total = expected
            self._bar.update(done - self._bar.n)

    def close(self) -> None:
        if self._bar is not None:
            with _drawing:
                self._bar.disable |= _exiting.is_set()
                self._bar.close()


class Parts:
    """Joins the reports of `count` calls in a row, and gives each call an equal share."""

    def __init__(self, report: Report, count: int) -> None:
        self._report = report
        self._count = count
        self._finished = 0
        self._earlier = 0  # The work of the finished calls.
        self._done = self._expected = 0  # The last report of the running call.
        self._fraction = Fraction(0)

    def __call__(self, done: int, expected: int) -> None:
        self._done, self._expected = done, expected
        total_done = self._earlier + done
        share = (self._finished + Fraction(done, expected)) / self._count
        expected = total_done // max(share, self._fraction) if share else expected * self._count
        self._fraction = Fraction(total_done, expected)  # The next report may not be lower.
        self._report(total_done, expected)

    def finish(self, work: int = 1) -> None:
        """Ends a call that did at least this much work, and reports it unless the call has."""
        done = max(self._done, work, 1)
        if (self._done, self._expected) != (done, done):
            self(done, done)
        self._finished += 1
        self._earlier += done
        self._done = self._expected = 0


@contextmanager
def reporting(progress: object, **tqdm_options: Any) -> Iterator[Report | None]:
    """Yields the function to call with (done, expected), or `None` if nothing is to be shown."""
    if callable(progress):
        yield progress
    elif progress is not None and not isinstance(progress, bool):
        allowed = "None, True, False or a function of (done, expected)"
        raise TypeError(describe("progress", progress, allowed))
    elif _someone_is_watching() if progress is None else progress:
        with closing(_Bar(0 if progress else _QUIET_SECONDS, tqdm_options)) as bar:
            yield bar
    else:
        yield None
