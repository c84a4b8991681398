"""How calls of the core are run: their threads, their progress reports and their time limits."""

import time
from collections.abc import Callable, Collection, Iterator
from contextlib import contextmanager
from typing import TypeVar

from .. import _core
from .checks import clean
from .progress import Parts, Report, reporting

_Item = TypeVar("_Item")
_Result = TypeVar("_Result")
# A call that has no time left still runs, so that its result says that it was cut short.
_LEAST_SECONDS = 1e-9


def instruction_set() -> str:
    """The vector kernels in use: ``"avx512"``, ``"avx2"`` or ``"portable"``.

    They are the best that the processor has, unless the environment variable ``SYNCBOUND_ISA``
    names others before the first call.

    >>> instruction_set() in ("avx512", "avx2", "portable")
    True
    """
    return _core.instruction_set()


def core_run(threads: object, report: Report | None) -> _core.Run:
    return _core.Run(clean("threads", threads) or 0, report)  # To the core, 0 means every core.


@contextmanager
def running(threads: object, progress: object, unit: str = "packets") -> Iterator[_core.Run]:
    """The threads and the progress report of a public function that calls the core once."""
    with reporting(progress, unit=f" {unit}", unit_scale=True) as report:
        yield core_run(threads, report)


def shares_of(time_limit: float | None, count: int) -> Iterator[float | None]:
    """The limits of `count` calls in a row: each gets an even share of the time that is left."""
    start = time.monotonic()
    for left in range(count, 0, -1):
        if time_limit is None:
            yield None
        else:
            yield max((time_limit - (time.monotonic() - start)) / left, _LEAST_SECONDS)


def in_turn(
    items: Collection[_Item],
    compute: Callable[[_Item, Report | None, float | None], _Result],
    progress: object,
    time_limit: float | None = None,
    packets: Callable[[_Result], int] = lambda result: 1,
) -> list[_Result]:
    """Calls ``compute(item, report, time_limit)`` for each item, under one bar and one time limit.

    A quick call reports no progress by itself, so `packets` reads its work from its result.
    """
    results = []
    with reporting(progress, unit=" packets", unit_scale=True) as report:
        parts = None if report is None else Parts(report, len(items))
        for item, limit in zip(items, shares_of(time_limit, len(items)), strict=True):
            results.append(compute(item, parts, limit))
            if parts:
                parts.finish(packets(results[-1]))
    return results
