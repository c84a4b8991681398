"""A Dask cluster as a sweep uses it: workers come, go and die, and the scheduler can be lost."""

import contextlib
import uuid
from collections.abc import Callable, Iterator, Mapping
from typing import Any

from distributed import Client, KilledWorker, Reschedule, get_worker
from distributed.cfexecutor import ClientExecutor

from .. import _core
from .._api.questions import Stopped
from .._schema.arguments import describe
from .pools import LOST, Found, Pool, WorkerDied, stoppable
from .study import Point

# An adaptive cluster asks for a thread for each 5 s of work that its scheduler can see. With these
# it grows for as long as points take over 20 ms; shorter ones are held back by the client anyway.
_IN_FLIGHT_PER_THREAD = 256
_IN_FLIGHT_AT_LEAST = 4096
_IN_FLIGHT_AT_MOST = 100_000  # Each takes some kilobytes on the scheduler.
_WORKERS_NAMED = 5  # For each fault, so that the message stays a line.


def answer_on_worker(question: str, threads: int, asked: dict[str, Any]) -> Found:
    """Dask cannot interrupt a thread: it only marks the task as cancelled, so we watch for that."""
    worker = get_worker()
    task = worker.state.tasks[worker.get_current_task()]
    try:
        return stoppable(question, threads, lambda: task.state == "cancelled")(asked)
    except Stopped:
        raise Reschedule from None  # In case the scheduler has since asked for it again.


def _errands(question: str, threads: int) -> tuple[Callable[[], str], Callable[..., Any]]:
    """What is wrong with a worker's syncbound, and a point's answer or else {worker: fault}.

    Nested functions are sent whole, so these two run even where syncbound is missing.
    """
    ours = _core.version()

    def fault() -> str:
        try:
            import syncbound

            if syncbound.__version__ != ours:
                return f"release {syncbound.__version__}"
        except (ImportError, AttributeError):
            return "no syncbound"
        try:
            import syncbound._sweep.cluster
        except ImportError:
            return "another build of it"
        return ""

    def work(asked: dict[str, Any]) -> tuple[Found | None, dict[str, str]]:
        if problem := fault():
            return None, {get_worker().address: problem}
        from syncbound._sweep.cluster import answer_on_worker

        return answer_on_worker(question, threads, asked), {}

    return fault, work


def _refuse(faults: Mapping[str, str]) -> None:
    """Names the workers that have a fault, if any has."""
    parts = []
    for fault in sorted(set(faults.values()) - {""}):
        workers = sorted(address for address in faults if faults[address] == fault)
        more = f" and {len(workers) - _WORKERS_NAMED} more" if workers[_WORKERS_NAMED:] else ""
        parts.append(f"{fault} on {', '.join(workers[:_WORKERS_NAMED])}{more}")
    if parts:
        raise RuntimeError(
            f"every Dask worker needs syncbound {_core.version()}, but there is {'; '.join(parts)}"
        )


class _Cluster(Pool):
    """`executor` is the client itself, or what its ``get_executor`` gave."""

    def __init__(self, client: Any, executor: Any, question: str, threads: int) -> None:
        self._client = client
        self._fault, work = _errands(question, threads)
        super().__init__(executor, work)
        _refuse(self._faults())
        self.tend()

    @contextlib.contextmanager
    def _connected(self) -> Iterator[None]:
        if self._client.status != "running":
            raise RuntimeError(LOST)
        try:
            yield
        except Exception as error:  # A closed connection fails in many ways.
            if self._client.status == "running" and not isinstance(error, OSError):
                raise
            raise RuntimeError(LOST) from error

    def _faults(self) -> dict[str, str]:
        with self._connected():
            return dict(self._client.run(self._fault, on_error="ignore"))

    def submit(self, point: Point) -> Any:
        with self._connected():
            return self._executor.submit(
                self._work, point.computed, key=f"syncbound-{uuid.uuid4()}"
            )

    def result(self, future: Any) -> Found:
        try:
            with self._connected():
                found, faults = future.result()
        except KilledWorker as error:
            raise WorkerDied(
                "the Dask workers that ran this point died, as when they are out of memory: see "
                f"the log of {error.last_worker.address}"
            ) from None
        if faults:  # The worker joined after the start.
            _refuse(self._faults() | faults)
        return dict(found)

    def tend(self) -> None:
        with self._connected():
            threads = sum(self._client.nthreads().values())
        wanted = _IN_FLIGHT_AT_LEAST + _IN_FLIGHT_PER_THREAD * threads
        self.capacity = min(wanted, _IN_FLIGHT_AT_MOST)

    def cancel(self, futures: list[Any]) -> None:
        with contextlib.suppress(RuntimeError), self._connected():
            if self._executor is self._client:
                self._client.cancel(futures)
            else:
                super().cancel(futures)


@contextlib.contextmanager
def pool_of(executor: Any, question: str, threads: int) -> Iterator[Pool]:
    """For a client, its executor, or a cluster, which gets a client for the length of the sweep."""
    client = executor._client if isinstance(executor, ClientExecutor) else executor
    if client.asynchronous:
        raise TypeError(describe("executor", executor, "made without asynchronous=True"))
    with contextlib.ExitStack() as stack:
        if not isinstance(client, Client):
            client = executor = stack.enter_context(Client(executor, set_as_default=False))  # type: ignore[no-untyped-call]
        yield _Cluster(client, executor, question, threads)
