"""A `concurrent.futures.Executor` as a sweep uses it, and how its running points are stopped."""

import contextlib
import functools
import os
import tempfile
import threading
from collections.abc import Callable, Iterator
from concurrent.futures import Executor, ProcessPoolExecutor, ThreadPoolExecutor
from typing import Any, TypeAlias

from .._api.questions import Stopped, answer
from .study import Point

Found: TypeAlias = dict[str, Any]

LOST = "the executor was shut down or lost during the sweep"
# Points handed out and not yet back: enough to keep all workers busy, and a bound on memory.
_IN_FLIGHT_PER_WORKER = 4
_IN_FLIGHT_OF_UNKNOWN_SIZE = 4096


class WorkerDied(Exception):
    """The point was given up, as the workers that had it kept dying."""


class Pool:
    """Where points are sent.

    Attributes:
        capacity: How many may be out at a time.
    """

    def __init__(self, executor: Any, work: Callable[[dict[str, Any]], Any]) -> None:
        self._executor, self._work = executor, work
        size = getattr(executor, "_max_workers", None)  # No public name tells it.
        self.capacity: int = _IN_FLIGHT_PER_WORKER * size if size else _IN_FLIGHT_OF_UNKNOWN_SIZE

    def submit(self, point: Point) -> Any:
        return self._executor.submit(self._work, point.computed)

    def result(self, future: Any) -> Found:
        found: Found = future.result()
        return found

    def tend(self) -> None:
        """Is called about once a second."""

    def cancel(self, futures: list[Any]) -> None:
        for future in futures:
            future.cancel()


class _Processes(Pool):
    """Its points run for as long as the folder `token` exists.

    On Python 3.11, a pool that loses a worker leaves the others running, and hangs the
    interpreter's exit, if it meets a cancelled future or a new one while it fails those that it
    has. So none is cancelled, and few are out at a time.
    """

    def __init__(self, executor: Executor, question: str, threads: int, token: str) -> None:
        super().__init__(executor, stoppable(question, threads, functools.partial(_is_gone, token)))
        self._token = token

    def tend(self) -> None:
        os.utime(self._token)  # Systems clear old temporary files.

    def cancel(self, futures: list[Any]) -> None:
        """Those that wait will stop as they start."""


def _is_gone(token: str) -> bool:
    return not os.path.exists(token)


def _stop_if(ended: Callable[[], bool], done: int, expected: int) -> None:
    if ended():
        raise Stopped


def stoppable(
    question: str, threads: int, ended: Callable[[], bool] | None
) -> Callable[..., Found]:
    """What a worker calls for a point. It raises `Stopped` once `ended` says so."""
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
