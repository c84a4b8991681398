"""What the ``progress`` option turns into: a caller's function, a bar, or nothing."""

import sys
import time
from collections.abc import Callable, Iterator
from contextlib import closing, contextmanager
from typing import Any, TypeAlias

from ._arguments import describe

Report: TypeAlias = Callable[[int, int], object]
Progress: TypeAlias = bool | Report | None

_QUIET_SECONDS = 1.0


def _someone_is_watching() -> bool:
    """Whether standard error is a terminal or a notebook."""
    return "ipykernel" in sys.modules or bool(getattr(sys.stderr, "isatty", bool)())


class _Bar:
    """A bar that appears once a call has lasted a while, so that short ones never import tqdm."""

    def __init__(self, delay: float, look: dict[str, Any]) -> None:
        self._due = time.monotonic() + delay
        self._look = look
        self._bar: Any = None

    def __call__(self, done: int, expected: int) -> None:
        if self._bar is None:
            if time.monotonic() < self._due:
                return
            from tqdm.auto import tqdm

            self._bar = tqdm(total=expected, initial=done, leave=False, **self._look)
        self._bar.total = expected
        self._bar.update(done - self._bar.n)

    def close(self) -> None:
        if self._bar is not None:
            self._bar.close()


@contextmanager
def reporting(progress: object, **look: Any) -> Iterator[Report | None]:
    """What to call with (done, expected), if anything. `look` has a bar's options for tqdm."""
    if callable(progress):
        yield progress
    elif progress is not None and not isinstance(progress, bool):
        allowed = "None, True, False or a function of (done, expected)"
        raise TypeError(describe("progress", progress, allowed))
    elif _someone_is_watching() if progress is None else progress:
        with closing(_Bar(0 if progress else _QUIET_SECONDS, look)) as bar:
            yield bar
    else:
        yield None
