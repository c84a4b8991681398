"""Where the points run: this machine's threads, a given executor, or a Dask cluster."""

import contextlib
import functools
import os
import queue
import threading
from collections.abc import Callable, Iterable, Iterator
from concurrent.futures import CancelledError, Executor, Future, ThreadPoolExecutor
from typing import Any, TypeAlias

from .._arguments import describe
from .questions import Stopped, answer, unanswered
from .study import Point

Found: TypeAlias = dict[str, Any]
Submit: TypeAlias = Callable[[Point], Future[Found]]

# Points handed out and not yet back: enough to keep a cluster busy, and a bound on memory.
_IN_FLIGHT = 4096
_IN_FLIGHT_PER_THREAD = 4
_CONNECT_SECONDS = 10


def _cores() -> int:
    allowed = getattr(os, "sched_getaffinity", None)
    return len(allowed(0)) if allowed else os.cpu_count() or 1


def as_executor(executor: Any) -> Executor | None:
    if executor is None or isinstance(executor, Executor):
        return executor
    if callable(getattr(executor, "get_executor", None)) and not isinstance(executor, type):
        dask_executor: Executor = executor.get_executor(pure=False)
        return dask_executor
    allowed = "None, a concurrent.futures.Executor or a dask.distributed.Client"
    raise TypeError(describe("executor", executor, allowed))


def connect(address: str) -> Any:
    """A client of a running Dask scheduler."""
    try:
        from distributed import Client
    except ImportError:
        raise ImportError('--scheduler needs Dask: pip install "syncbound[dask]"') from None
    if not address.strip():
        raise ValueError(describe("--scheduler", address, "an address, such as tcp://host:8786"))
    try:
        return Client(address, timeout=_CONNECT_SECONDS, set_as_default=False)  # type: ignore[no-untyped-call]
    except (OSError, ValueError) as error:
        raise ValueError(f"cannot join a Dask scheduler at {address}: {error}") from None


@contextlib.contextmanager
def _local(question: str, count: int, threads: int | None) -> Iterator[tuple[Submit, int]]:
    """The core releases the GIL, so threads do. Few points share the cores among them."""
    total = threads or _cores()
    size = max(min(total, count), 1)
    ended = threading.Event()

    def report(done: int, expected: int) -> None:
        if ended.is_set():
            raise Stopped

    work = functools.partial(answer, question, threads=total // size, report=report)
    pool = ThreadPoolExecutor(size, thread_name_prefix="syncbound")
    try:
        yield (lambda point: pool.submit(work, point.asked)), _IN_FLIGHT_PER_THREAD * size
    finally:
        ended.set()
        pool.shutdown(cancel_futures=True)


def _drive(
    points: Iterable[Point], submit: Submit, most: int, deliver: Callable[[Point, Found], None]
) -> None:
    running: dict[Future[Found], Point] = {}
    finished: queue.SimpleQueue[Future[Found]] = queue.SimpleQueue()

    def collect() -> None:
        future = finished.get()
        try:
            found = future.result()
        except CancelledError:
            raise RuntimeError("the executor was shut down or lost during the sweep") from None
        deliver(running.pop(future), found)

    try:
        for point in points:
            future = submit(point)
            running[future] = point
            future.add_done_callback(finished.put)
            while len(running) >= most or not finished.empty():
                collect()
        while running:
            collect()
    finally:
        for future in running:
            future.cancel()


def compute(
    question: str,
    points: Iterable[Point],
    count: int,
    executor: Executor | None,
    threads: int | None,
    deliver: Callable[[Point, Found], None],
) -> None:
    """Calls `deliver`, on this thread, for each of the `count` points as soon as it is done."""

    def usable() -> Iterator[Point]:
        for point in points:
            if point.problem:
                deliver(point, unanswered(question, "invalid", point.problem))
            else:
                yield point

    if executor is None:
        with _local(question, count, threads) as (submit, most):
            _drive(usable(), submit, most, deliver)
    else:
        work = functools.partial(answer, question, threads=threads or 1)
        _drive(usable(), lambda point: executor.submit(work, point.asked), _IN_FLIGHT, deliver)
