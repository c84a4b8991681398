"""Runs points on a `concurrent.futures.Executor`, and stops the running points on request."""

import contextlib
import functools
import os
import tempfile
import threading
from collections.abc import Callable, Iterator
from concurrent.futures import Executor, ProcessPoolExecutor, ThreadPoolExecutor
from typing import Any

from .answers import Answer, Stopped, answer
from .study import Point

LOST = "the executor was shut down or lost during the sweep"
# The number of points in flight is enough to keep all workers busy, and it bounds the memory.
_IN_FLIGHT_PER_WORKER = 4
_IN_FLIGHT_OF_UNKNOWN_SIZE = 4096


class WorkerDied(Exception):
    """The point was given up, because the workers that ran it kept dying."""


class Pool:
    """An executor that points are sent to.

    Attributes:
        capacity: How many points may be in flight at a time.
    """

    def __init__(self, executor: Any, work: Callable[[dict[str, Any]], Any]) -> None:
        self._executor, self._work = executor, work
        size = getattr(executor, "_max_workers", None)  # There is no public attribute for this.
        self.capacity: int = _IN_FLIGHT_PER_WORKER * size if size else _IN_FLIGHT_OF_UNKNOWN_SIZE

    def submit(self, point: Point) -> Any:
        return self._executor.submit(self._work, point.computed)

    def result(self, future: Any) -> Answer:
        return dict(future.result())

    def tend(self) -> None:
        """The sweep calls this about once a second."""

    def cancel(self, futures: list[Any]) -> None:
        for future in futures:
            future.cancel()


class _Processes(Pool):
    """A process pool, whose points run for as long as the folder `token` exists.

    A pool that loses a worker fails all its futures. On Python 3.11, if it meets a cancelled or a
    new future while it does so, it leaves the other workers running and hangs the interpreter's
    exit. So no future is cancelled, and few are in flight at a time.
    """

    def __init__(self, executor: Executor, question: str, threads: int, token: str) -> None:
        super().__init__(executor, stoppable(question, threads, functools.partial(_is_gone, token)))
        self._token = token

    def tend(self) -> None:
        os.utime(self._token)  # Systems clear old temporary files.

    def cancel(self, futures: list[Any]) -> None:
        """Nothing is cancelled. The waiting points stop as soon as they start."""


def _is_gone(token: str) -> bool:
    return not os.path.exists(token)


def _stop_if(ended: Callable[[], bool], done: int, expected: int) -> None:
    if ended():
        raise Stopped


def stoppable(
    question: str, threads: int, ended: Callable[[], bool] | None
) -> Callable[..., Answer]:
    """The function that a worker calls for a point. It raises `Stopped` once `ended` is true."""
    report = ended and functools.partial(_stop_if, ended)
    return functools.partial(answer, question, threads=threads, report=report)


@contextlib.contextmanager
def pool_of(executor: Executor, question: str, threads: int) -> Iterator[Pool]:
    """On leaving, the points that still run on this machine's threads or processes stop."""
    if isinstance(executor, ProcessPoolExecutor):
        with tempfile.TemporaryDirectory(prefix="syncbound-") as token:
            yield _Processes(executor, question, threads, token)
    elif isinstance(executor, ThreadPoolExecutor):
        ended = threading.Event()
        try:
            yield Pool(executor, stoppable(question, threads, ended.is_set))
        finally:
            ended.set()
    else:
        yield Pool(executor, stoppable(question, threads, None))
