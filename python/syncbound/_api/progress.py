"""What the ``progress`` option turns into: a caller's function, a bar, or nothing."""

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

_QUIET_SECONDS = 1.0


def _someone_is_watching() -> bool:
    """Whether standard error is a terminal or a notebook."""
    return "ipykernel" in sys.modules or bool(getattr(sys.stderr, "isatty", bool)())


# Python aborts if it exits while a daemon thread writes to standard error. So the exit waits for
# a bar that is being drawn, and after it none is.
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
    """A bar that appears once a call has lasted a while, so that short ones never import tqdm."""

    def __init__(self, delay: float, look: dict[str, Any]) -> None:
        self._due = time.monotonic() + delay
        self._look = look
        self._bar: Any = None

    def __call__(self, done: int, expected: int) -> None:
        if time.monotonic() < self._due or _exiting.is_set():
            return
        from tqdm.auto import tqdm

        with _drawing:
            if _exiting.is_set():
                return
            if self._bar is None:
                self._bar = tqdm(total=expected, initial=done, leave=False, **self._look)
            self._bar.total = expected
            self._bar.update(done - self._bar.n)

    def close(self) -> None:
        if self._bar is not None:
            with _drawing:
                self._bar.disable |= _exiting.is_set()
                self._bar.close()


class Parts:
    """Joins the reports of `count` calls in a row into one, in which each has an equal share."""

    def __init__(self, report: Report, count: int) -> None:
        self._report = report
        self._count = count
        self._finished = 0
        self._earlier = 0  # The work of the finished calls.
        self._done = 0
        self._fraction = Fraction(0)

    def __call__(self, done: int, expected: int) -> None:
        self._done = done
        total_done = self._earlier + done
        share = (self._finished + Fraction(done, expected)) / self._count
        expected = total_done // max(share, self._fraction) if share else expected * self._count
        self._fraction = Fraction(total_done, expected)  # Rounding must not take it back either.
        self._report(total_done, expected)

    def finish(self, work: int = 1) -> None:
        """Ends a call, which did at least that much."""
        done = max(self._done, work, 1)
        self(done, done)
        self._finished += 1
        self._earlier += done
        self._done = 0


@contextmanager
def reporting(progress: object, **look: Any) -> Iterator[Report | None]:
    """What to call with (done, expected), if anything. `look` has a bar's options for tqdm."""
    if callable(progress):
        yield progress
    elif progress is not None and not isinstance(progress, bool):
        allowed = "None, True, False or a function of (done, expected)"
        raise TypeError(describe("progress", progress, allowed))
    elif _someone_is_watching() if progress is None else progress:
        with closing(_Bar(0 if progress else _QUIET_SECONDS, look)) as bar:
            yield bar
    else:
        yield None
