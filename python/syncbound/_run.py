"""How a call runs: its threads, its progress bar and its kernels."""

import sys
import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from typing import Any, TypeAlias

from . import _arguments, _core

Progress: TypeAlias = bool | Callable[[int, int], object] | None

_QUIET_SECONDS = 1.0


def instruction_set() -> str:
    """The vector kernels in use: ``"avx512"``, ``"avx2"`` or ``"portable"``.

    They are the best that the processor has, unless the environment variable ``SYNCBOUND_ISA``
    names others before the first call.

    >>> instruction_set() in ("avx512", "avx2", "portable")
    True
    """
    return _core.instruction_set()


def someone_is_watching() -> bool:
    """Whether standard error is a terminal or a notebook."""
    return "ipykernel" in sys.modules or bool(getattr(sys.stderr, "isatty", bool)())


class _Bar:
    """A bar that appears once a call has lasted a while, so that short ones never import tqdm."""

    def __init__(self, delay: float) -> None:
        self._due = time.monotonic() + delay
        self._bar: Any = None

    def __call__(self, done: int, expected: int) -> None:
        if self._bar is None:
            if time.monotonic() < self._due:
                return
            from tqdm.auto import tqdm

            self._bar = tqdm(
                total=expected, initial=done, unit=" packets", unit_scale=True, leave=False
            )
        self._bar.total = expected
        self._bar.update(done - self._bar.n)

    def close(self) -> None:
        if self._bar is not None:
            self._bar.close()


class _Relay:
    """Adds up the progress of the core's calls for an array of SNRs."""

    def __init__(self, report: Callable[[int, int], object]) -> None:
        self._report = report
        self._earlier = 0
        self._last = 0

    def __call__(self, done: int, expected: int) -> None:
        if done < self._last:
            self._earlier += self._last
        self._last = done
        self._report(self._earlier + done, self._earlier + expected)


@contextmanager
def running(threads: object, progress: object) -> Iterator[_core.Run]:
    """The core's settings for one public call."""
    count = 0 if threads is None else _arguments.whole("threads", threads)
    if callable(progress):
        yield _core.Run(count, _Relay(progress))
        return
    if progress is not None and not isinstance(progress, bool):
        allowed = "None, True, False or a function of (done, expected)"
        raise TypeError(_arguments.describe("progress", progress, allowed))
    shown = someone_is_watching() if progress is None else progress
    bar = _Bar(0 if progress else _QUIET_SECONDS)
    try:
        yield _core.Run(count, _Relay(bar) if shown else None)
    finally:
        bar.close()
