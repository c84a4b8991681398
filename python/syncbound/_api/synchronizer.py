"""Lets the core call a user's synchronizer."""

import contextvars
import functools
import threading
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from typing import Any, TypeAlias

import numpy as np
from numpy.typing import ArrayLike, NDArray

from .. import _core
from .._schema import arguments
from . import arrays
from .estimation import synchronize
from .link import Link, native
from .results import Synchronization

Synchronizer: TypeAlias = Callable[
    [NDArray[np.complex128], NDArray[np.complex128]],
    tuple[ArrayLike, ArrayLike] | tuple[ArrayLike, ArrayLike, ArrayLike] | Synchronization,
]


def _estimates(name: str, value: object, kind: type, shape: tuple[int, ...], axes: str) -> bytes:
    field = f"the synchronizer's {name}"
    values: NDArray[Any] = arrays.numeric(field, value, kind)
    if values.shape != shape:
        raise ValueError(f"{field} has shape {values.shape}, but must be ({axes}), here {shape}")
    return np.asarray(values, kind).tobytes()


def unless_built_in(synchronizer: object) -> Any:
    """Replaces `synchronize` itself by `None`, as it stands for each link's built-in estimator."""
    return None if synchronizer is synchronize else synchronizer


def _built_in(link: Link) -> Synchronizer:
    """`synchronize`, with the settings of the link's own receiver."""
    pulse_options: dict[str, Any] = {"roll_off": link.roll_off} if link.pulse == "rrc" else {}
    return functools.partial(
        synchronize,
        upsampling=link.upsampling,
        max_delay=link.max_delay,
        joint=link.sync == "joint",
        antennas=link.antennas,
        max_frequency_offset=link.max_frequency_offset if link.estimate_frequency else 0,
        pulse=link.pulse,
        pilot_positions=link.pilot_places,
        threads=1,
        progress=False,
        **pulse_options,
    )


class _Adapter:
    """The function that the core calls, which takes and returns the bytes of arrays.

    The core's threads cannot carry a Python exception, so the adapter keeps them in `errors`.
    """

    def __init__(self, synchronizer: Synchronizer | None, link: Link) -> None:
        """A synchronizer of ``None`` stands for `synchronize`."""
        self.errors: list[BaseException] = []
        self._synchronizer, self._link = synchronizer, link
        # NumPy 1 keeps its floating-point error settings by thread, and NumPy 2 in the context.
        self._context, self._float_errors = contextvars.copy_context(), np.geterr()
        self._threads = threading.local()

    def _thread_context(self) -> contextvars.Context:
        """Each thread keeps its own copy of the caller's settings, such as `np.errstate`."""
        if (context := getattr(self._threads, "context", None)) is None:
            context = self._threads.context = self._context.copy()
            context.run(np.seterr, **self._float_errors)
        return context

    def __call__(self, samples: bytearray, pilots: bytearray) -> tuple[bytes, ...] | None:
        try:
            arrays = np.frombuffer(samples, complex), np.frombuffer(pilots, complex)
            return self._thread_context().run(self._estimate, *arrays)
        except BaseException as error:
            self.errors.append(error)
            return None

    def _estimate(self, samples: NDArray[Any], pilots: NDArray[Any]) -> tuple[bytes, ...]:
        link = self._link
        if pilots.size != len(link.pilot_places):  # The number of pilots is being optimised.
            link = link.replace(pilots=pilots.size)
        windows = samples.reshape(
            *arrays.with_antennas((-1, link.blocks), link.antennas),
            _core.window(pilots, _core.receiver_of(native(link))),
        )
        shape = windows.shape[:-1]
        found: object = (self._synchronizer or _built_in(link))(windows, pilots)
        if isinstance(found, Synchronization):
            found = found.delay, found.gain, found.frequency
        if not isinstance(found, tuple | list) or len(found) not in (2, 3):
            allowed = "(delay, gain), (delay, gain, frequency) or a Synchronization"
            raise TypeError(arguments.describe("the synchronizer's result", found, allowed))
        frequency = found[2] if len(found) == 3 else 0.0
        if np.ndim(frequency) == 0:
            frequency = np.full(shape[:2], frequency)
        gain_axes = "packets, blocks, antennas" if link.antennas > 1 else "packets, blocks"
        return (
            _estimates("delay", found[0], np.float64, shape[:2], "packets, blocks"),
            _estimates("gain", found[1], np.complex128, shape, gain_axes),
            _estimates("frequency", frequency, np.float64, shape[:2], "packets, blocks"),
        )


@contextmanager
def using(synchronizer: object, link: Link, options: _core.BoundOptions) -> Iterator[None]:
    """Puts a user's synchronizer in the options. On leaving, it raises the synchronizer's error."""
    if synchronizer is None:
        yield
        return
    if not callable(synchronizer):
        allowed = "a function of (samples, pilots), or None"
        raise TypeError(arguments.describe("synchronizer", synchronizer, allowed))
    adapter = _Adapter(unless_built_in(synchronizer), link)
    options.set_synchronizer(adapter)
    try:
        yield
    except RuntimeError:
        if not adapter.errors:
            raise
    # This is outside the handler, so that the error keeps its own context and cause.
    if adapter.errors:
        raise adapter.errors[0]
