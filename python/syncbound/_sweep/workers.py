"""Hands the points to this machine's threads, an executor or a Dask cluster, and collects them."""

import contextlib
import os
import queue
import time
from collections.abc import Callable, Generator, Iterable, Iterator
from concurrent.futures import CancelledError, Executor, ThreadPoolExecutor
from typing import Any

from .._schema.arguments import describe
from . import pools
from .answers import Answer, Stopped, unanswered
from .pools import Pool, WorkerDied
from .study import Point

# How soon a lost scheduler or a changed results file is noticed while no point finishes.
_TEND_SECONDS = 1.0


def _is_dask(executor: object) -> bool:
    """Recognises Dask's objects without importing Dask, which is optional and slow to load."""
    kind = type(executor)
    # These are a client, any kind of cluster, and the result of a client's `get_executor`.
    return (
        hasattr(kind, "get_executor")
        or hasattr(kind, "get_client")
        or kind.__module__ == "distributed.cfexecutor"
    )


def check_executor(executor: object) -> None:
    if not (executor is None or isinstance(executor, Executor) or _is_dask(executor)):
        allowed = "None, a concurrent.futures.Executor, or a Dask Client or cluster"
        raise TypeError(describe("executor", executor, allowed))


def _cores() -> int:
    allowed = getattr(os, "sched_getaffinity", None)
    return len(allowed(0)) if allowed else os.cpu_count() or 1


@contextlib.contextmanager
def _pool(question: str, count: int, executor: Any, threads: int | None) -> Iterator[Pool]:
    with contextlib.ExitStack() as stack:
        pool_of, each = pools.pool_of, threads or 1
        if executor is None:
            # The core releases the GIL, so threads suffice. A few points share out the cores.
            total = threads or _cores()
            size = min(total, count)
            executor = stack.enter_context(ThreadPoolExecutor(size, thread_name_prefix="syncbound"))
            each = total // size
        elif _is_dask(executor):
            from .cluster import pool_of
        yield stack.enter_context(pool_of(executor, question, each))


def _outcomes(
    pool: Pool, points: Iterable[Point], tend: Callable[[], None]
) -> Generator[tuple[Point, Answer | WorkerDied]]:
    """Yields each point as soon as it is done. Closing the generator cancels those in flight."""
    running: dict[Any, Point] = {}
    finished: queue.SimpleQueue[Any] = queue.SimpleQueue()
    waiting = iter(points)
    due = time.monotonic() + _TEND_SECONDS
    try:
        while True:
            if time.monotonic() >= due:
                pool.tend()
                tend()
                due = time.monotonic() + _TEND_SECONDS
            if finished.empty() and len(running) < pool.capacity and (point := next(waiting, None)):
                future = pool.submit(point)
                running[future] = point
                future.add_done_callback(finished.put)
                continue
            if not running:
                return
            outcome: Answer | WorkerDied
            try:
                future = finished.get(timeout=_TEND_SECONDS)
                outcome = pool.result(future)
            except queue.Empty:
                continue
            except (CancelledError, Stopped):
                raise RuntimeError(pools.LOST) from None
            except WorkerDied as error:
                outcome = error
            yield running.pop(future), outcome
    finally:
        if running:
            pool.cancel(list(running))


def compute(
    question: str,
    points: Iterable[Point],
    count: int,
    executor: object,
    threads: int | None,
    deliver: Callable[[Point, Answer], None],
    tend: Callable[[], None],
) -> None:
    """Calls `deliver` for each of the `count` points as soon as it is done.

    It also calls `tend` about once a second. Both are called on this thread.
    """

    def valid() -> Iterator[Point]:
        for point in points:
            if point.problem:
                deliver(point, unanswered(question, "invalid", point.problem))
            else:
                yield point

    def run(batch: Iterable[Point]) -> list[tuple[Point, WorkerDied]]:
        given_up = []
        with contextlib.closing(_outcomes(pool, batch, tend)) as outcomes:
            for point, outcome in outcomes:
                if isinstance(outcome, WorkerDied):
                    given_up.append((point, outcome))
                else:
                    deliver(point, outcome)
        return given_up

    if not count:
        return
    with _pool(question, count, executor, threads) as pool:
        # Dask blames all the points that a dead worker held, so each gets another try on its own.
        for suspect, _ in run(valid()):
            for point, cause in run([suspect]):
                deliver(point, unanswered(question, "failed", cause))
