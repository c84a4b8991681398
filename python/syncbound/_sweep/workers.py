"""Where the points run: this machine's threads, a given executor, or a Dask cluster."""

import contextlib
import functools
import os
import queue
import threading
import time
from collections.abc import Callable, Iterable, Iterator
from concurrent.futures import CancelledError, Executor, ThreadPoolExecutor
from typing import Any, TypeAlias

from .._arguments import describe
from .._questions import Stopped, answer, unanswered
from .study import Point

Found: TypeAlias = dict[str, Any]
Work: TypeAlias = Callable[[dict[str, Any]], Found]

# Points handed out and not yet back: enough to keep all workers busy, and a bound on memory.
_IN_FLIGHT_PER_THREAD = 4
_IN_FLIGHT_ELSEWHERE = 4096  # An Executor does not tell its size.
_POLL_SECONDS = 1.0
_LOST = "the executor was shut down or lost during the sweep"


class _Pool:
    """A `concurrent.futures.Executor`, as a sweep uses it."""

    def __init__(self, executor: Any, work: Work, capacity: int) -> None:
        self._executor, self._work, self._capacity = executor, work, capacity

    def submit(self, point: Point) -> Any:
        return self._executor.submit(self._work, point.asked)

    def result(self, future: Any) -> Found:
        found: Found = future.result()
        return found

    def capacity(self) -> int:
        return self._capacity

    def cancel(self, futures: list[Any]) -> None:
        for future in futures:
            future.cancel()


class _Cluster(_Pool):
    """A Dask client, whose workers come and go, and whose scheduler can be lost."""

    _counted = -_POLL_SECONDS

    @contextlib.contextmanager
    def _connected(self) -> Iterator[None]:
        if self._executor.status != "running":
            raise RuntimeError(_LOST)
        try:
            yield
        except Exception as error:  # A closed connection fails in many ways.
            if self._executor.status == "running" and not isinstance(error, OSError):
                raise
            raise RuntimeError(_LOST) from error

    def submit(self, point: Point) -> Any:
        with self._connected():
            return self._executor.submit(self._work, point.asked, pure=False)

    def result(self, future: Any) -> Found:
        with self._connected():
            return super().result(future)

    def capacity(self) -> int:
        with self._connected():
            if time.monotonic() - self._counted >= _POLL_SECONDS:
                threads = sum(self._executor.nthreads().values())
                # The spare ones make an adaptive cluster grow.
                self._capacity = _IN_FLIGHT_PER_THREAD * threads + 64
                self._counted = time.monotonic()
        return self._capacity

    def cancel(self, futures: list[Any]) -> None:
        with contextlib.suppress(RuntimeError), self._connected():
            self._executor.cancel(futures)


def check_executor(executor: object) -> None:
    dask = hasattr(executor, "scheduler_info") and not isinstance(executor, type)
    if not (executor is None or isinstance(executor, Executor) or dask):
        allowed = "None, a concurrent.futures.Executor or a dask.distributed.Client"
        raise TypeError(describe("executor", executor, allowed))


def _cores() -> int:
    allowed = getattr(os, "sched_getaffinity", None)
    return len(allowed(0)) if allowed else os.cpu_count() or 1


@contextlib.contextmanager
def _pool(question: str, count: int, executor: object, threads: int | None) -> Iterator[_Pool]:
    if executor is not None:
        kind = _Pool if isinstance(executor, Executor) else _Cluster
        work = functools.partial(answer, question, threads=threads or 1)
        yield kind(executor, work, _IN_FLIGHT_ELSEWHERE)
        return
    # The core releases the GIL, so threads will do. Few points share the cores among them.
    total = threads or _cores()
    size = max(min(total, count), 1)
    ended = threading.Event()

    def report(done: int, expected: int) -> None:
        if ended.is_set():
            raise Stopped

    work = functools.partial(answer, question, threads=total // size, report=report)
    with ThreadPoolExecutor(size, thread_name_prefix="syncbound") as own:
        try:
            yield _Pool(own, work, _IN_FLIGHT_PER_THREAD * size)
        finally:
            ended.set()


def compute(
    question: str,
    points: Iterable[Point],
    count: int,
    executor: object,
    threads: int | None,
    deliver: Callable[[Point, Found], None],
) -> None:
    """Calls `deliver`, on this thread, for each of the `count` points as soon as it is done."""
    running: dict[Any, Point] = {}
    finished: queue.SimpleQueue[Any] = queue.SimpleQueue()

    def collect() -> None:
        try:
            future = finished.get(timeout=_POLL_SECONDS)
            found = pool.result(future)
        except queue.Empty:
            pool.capacity()  # It notices a lost scheduler.
        except CancelledError:
            raise RuntimeError(_LOST) from None
        else:
            deliver(running.pop(future), found)

    with _pool(question, count, executor, threads) as pool:
        try:
            for point in points:
                if point.problem:
                    deliver(point, unanswered(question, "invalid", point.problem))
                    continue
                future = pool.submit(point)
                running[future] = point
                future.add_done_callback(finished.put)
                while not finished.empty() or len(running) >= pool.capacity():
                    collect()
            while running:
                collect()
        finally:
            if running:
                pool.cancel(list(running))
