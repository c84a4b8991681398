"""Runs points on a Dask cluster, whose workers may join or die, and whose scheduler may be lost."""

import contextlib
import uuid
from collections.abc import Callable, Iterator, Mapping
from typing import Any

from distributed import Client, KilledWorker, Reschedule, get_worker
from distributed.cfexecutor import ClientExecutor

from .._api.limits import VERSION
from .._schema.arguments import describe
from .answers import Answer, Stopped
from .pools import LOST, Pool, WorkerDied, stoppable
from .study import Point

# An adaptive cluster asks for a thread for each 5 s of work that its scheduler can see. With these
# numbers it grows as long as points take over 20 ms. The client limits shorter points anyway.
_IN_FLIGHT_PER_THREAD = 256
_IN_FLIGHT_AT_LEAST = 4096
_IN_FLIGHT_AT_MOST = 100_000  # Each point takes some kilobytes on the scheduler.
_WORKERS_NAMED = 5  # The workers named for each fault, so that the message stays short.


def answer_on_worker(question: str, threads: int, settings: dict[str, Any]) -> Answer:
    """Dask cannot interrupt a thread, so the work watches whether its task has been cancelled."""
    worker = get_worker()
    task = worker.state.tasks[worker.get_current_task()]
    try:
        return stoppable(question, threads, lambda: task.state == "cancelled")(settings)
    except Stopped:
        raise Reschedule from None  # The scheduler may have asked for the task again since.


def _worker_functions(question: str, threads: int) -> tuple[Callable[[], str], Callable[..., Any]]:
    """The two functions that workers run.

    The first says what is wrong with a worker's syncbound. The second returns a point's answer, or
    else {worker: fault}. Nested functions are sent whole, so they run even without syncbound.
    """
    version = VERSION  # A local variable is sent along with the functions.

    def fault() -> str:
        try:
            import syncbound

            if syncbound.__version__ != version:
                return f"release {syncbound.__version__}"
        except (ImportError, AttributeError):
            return "no syncbound"
        try:
            import syncbound._sweep.cluster
        except ImportError:
            return "another build of it"
        return ""

    def work(settings: dict[str, Any]) -> tuple[Answer | None, dict[str, str]]:
        if problem := fault():
            return None, {get_worker().address: problem}
        from syncbound._sweep.cluster import answer_on_worker

        return answer_on_worker(question, threads, settings), {}

    return fault, work


def _refuse(faults: Mapping[str, str]) -> None:
    """Raises an error that names the workers with a fault, if there are any."""
    parts = []
    for fault in sorted(set(faults.values()) - {""}):
        workers = sorted(address for address in faults if faults[address] == fault)
        more = f" and {len(workers) - _WORKERS_NAMED} more" if workers[_WORKERS_NAMED:] else ""
        parts.append(f"{fault} on {', '.join(workers[:_WORKERS_NAMED])}{more}")
    if parts:
        raise RuntimeError(
            f"every Dask worker needs syncbound {VERSION}, but there is {'; '.join(parts)}"
        )


class _Cluster(Pool):
    """`executor` is the client itself, or the result of its ``get_executor``."""

    def __init__(self, client: Any, executor: Any, question: str, threads: int) -> None:
        self._client = client
        self._fault, work = _worker_functions(question, threads)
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

    def result(self, future: Any) -> Answer:
        try:
            with self._connected():
                answer, faults = future.result()
        except KilledWorker as error:
            raise WorkerDied(
                "the Dask workers that ran this point died, as when they are out of memory: see "
                f"the log of {error.last_worker.address}"
            ) from None
        if faults:  # The worker joined after the start.
            _refuse(self._faults() | faults)
        return dict(answer)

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
    """Takes a client, its executor, or a cluster. A cluster gets a client until the sweep ends."""
    client = executor._client if isinstance(executor, ClientExecutor) else executor
    if client.asynchronous:
        raise TypeError(describe("executor", executor, "made without asynchronous=True"))
    with contextlib.ExitStack() as stack:
        if not isinstance(client, Client):
            client = executor = stack.enter_context(Client(executor, set_as_default=False))  # type: ignore[no-untyped-call]
        yield _Cluster(client, executor, question, threads)
