"""Joins a running Dask scheduler, for ``--scheduler``."""

import contextlib
import logging
from collections.abc import Iterator
from typing import Any

from .._schema.arguments import describe

_CONNECT_SECONDS = 10


@contextlib.contextmanager
def connect(address: str) -> Iterator[Any]:
    try:
        from distributed import Client
    except ImportError:
        raise ImportError("--scheduler needs Dask: install syncbound's dask extra") from None
    if not address.strip():
        raise ValueError(describe("--scheduler", address, "an address, such as tcp://host:8786"))
    with contextlib.ExitStack() as stack:
        # Dask logs a lost connection as tracebacks, but the command reports it in one line.
        for name in ("distributed", "distributed.client", "tornado.application", "asyncio"):
            logger = logging.getLogger(name)
            stack.callback(logger.setLevel, logger.level)
            logger.setLevel(logging.CRITICAL)
        try:
            client: Any = Client(address, timeout=_CONNECT_SECONDS, set_as_default=False)  # type: ignore[no-untyped-call]
        except (OSError, ValueError) as error:
            raise ValueError(f"cannot join a Dask scheduler at {address}: {error}") from None
        try:
            yield client
        finally:
            with contextlib.suppress(OSError, RuntimeError):
                client.close()
