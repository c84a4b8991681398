"""The warning for a result that has not converged."""

import contextlib
from collections.abc import Iterator
from contextvars import ContextVar

from .._schema import input_warnings

_silenced = ContextVar("silenced", default=False)


class ConvergenceWarning(UserWarning):
    """A result missed its tolerance or its target. The message says why, and what to try."""


def warn(message: str) -> None:
    if not _silenced.get():
        input_warnings.warn(message, ConvergenceWarning)


@contextlib.contextmanager
def silenced() -> Iterator[None]:
    """Turns the warning off on this thread, for a caller that reads each result's ``warning``.

    `warnings.catch_warnings` cannot do this, because its filters are shared by all threads.
    """
    token = _silenced.set(True)
    try:
        yield
    finally:
        _silenced.reset(token)
