"""How the core runs a call: its threads, its reports of progress and its kernels."""

import time
from collections.abc import Callable, Iterator
from contextlib import AbstractContextManager, contextmanager
from typing import TypeVar

from .. import _core
from .._schema import arguments
from .progress import Parts, Report, reporting

_Result = TypeVar("_Result")
_LEAST_SECONDS = 1e-9  # A call that has no time left still says so in its result.


def instruction_set() -> str:
    """The vector kernels in use: ``"avx512"``, ``"avx2"`` or ``"portable"``.

    They are the best that the processor has, unless the environment variable ``SYNCBOUND_ISA``
    names others before the first call.

    >>> instruction_set() in ("avx512", "avx2", "portable")
    True
    """
    return _core.instruction_set()


def packet_reporting(progress: object) -> AbstractContextManager[Report | None]:
    """`reporting`, for work that is counted in packets."""
    return reporting(progress, unit=" packets", unit_scale=True)


@contextmanager
def running(threads: object, progress: object) -> Iterator[_core.Run]:
    """The core's settings for a public function that calls it once."""
    count = arguments.threads(threads) or 0
    with packet_reporting(progress) as report:
        yield _core.Run(count, report)


def shares_of(time_limit: float | None, count: int) -> Iterator[float | None]:
    """The limits of `count` calls in a row: each gets an even share of the time that is left."""
    start = time.monotonic()
    for left in range(count, 0, -1):
        if time_limit is None:
            yield None
        else:
            yield max((time_limit - (time.monotonic() - start)) / left, _LEAST_SECONDS)


def run_each(
    snrs: arguments.Reals,
    compute: Callable[[float, _core.Run], _Result],
    packets: Callable[[_Result], int],
    threads: object,
    progress: object,
) -> list[_Result]:
    """Calls the core for each SNR, with one progress report for them all.

    A quick call reports nothing by itself, so `packets` reads its work from its result.
    """
    count, results = arguments.threads(threads) or 0, []
    with packet_reporting(progress) as report:
        parts = None if report is None else Parts(report, snrs.size)
        run = _core.Run(count, parts)
        for snr_db in snrs.flat:
            results.append(compute(float(snr_db), run))
            if parts:
                parts.finish(packets(results[-1]))
    return results
