"""How the core runs a call: its threads, its reports of progress and its kernels."""

from collections.abc import Iterator
from contextlib import contextmanager

from . import _arguments, _core
from ._progress import Report, reporting


def instruction_set() -> str:
    """The vector kernels in use: ``"avx512"``, ``"avx2"`` or ``"portable"``.

    They are the best that the processor has, unless the environment variable ``SYNCBOUND_ISA``
    names others before the first call.

    >>> instruction_set() in ("avx512", "avx2", "portable")
    True
    """
    return _core.instruction_set()


class _Relay:
    """Adds up the progress of the core's calls for an array of SNRs."""

    def __init__(self, report: Report) -> None:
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
    count = _arguments.threads(threads) or 0
    with reporting(progress, unit=" packets", unit_scale=True) as report:
        yield _core.Run(count, None if report is None else _Relay(report))
