"""Checks array arguments, and converts them to the layout that the core takes."""

import math
import numbers
from collections.abc import Callable, Sequence
from typing import Any, TypeAlias, TypeVar

import numpy as np
from numpy.typing import NDArray

from .._schema.arguments import Complexes, Reals, describe
from .limits import LIMITS, check_snr

SnrArray: TypeAlias = Sequence[Any] | NDArray[Any]
_Number = TypeVar("_Number", np.float64, np.complex128)

_MOST_SNRS = 1_000_000  # Each SNR is a call of the core, so a longer array is a mistake.
_MOST_AXES = 32  # NumPy broadcasts no more than this.


def _unboxed(objects: NDArray[Any], kind: type[_Number]) -> NDArray[Any]:
    """Converts an array of Python objects to numbers, if all of them are numbers."""
    # An axis that only repeats an entry is cut to that entry, so a huge view costs nothing.
    distinct: Any = (..., *(slice(None if step else 1) for step in objects.strides))
    if not all(isinstance(x, numbers.Number) for x in objects[distinct].flat):
        return objects
    with np.errstate(over="ignore"):  # The core refuses a value that became infinite.
        return np.broadcast_to(objects[distinct].astype(kind), objects.shape)


def numeric(name: str, value: object, kind: type[_Number]) -> NDArray[Any]:
    """An array of numbers that can become `kind`. It is not converted, so nothing is copied yet."""
    allowed = f"an array of {'real ' if kind is np.float64 else ''}numbers"
    if isinstance(value, range) and value[_MOST_SNRS:]:
        raise ValueError(describe(name, value, f"{allowed} of a usable length"))
    if hasattr(value, "mask") and np.ma.is_masked(value):
        raise ValueError(f"{name} has masked entries, but must be {allowed}")
    try:
        result = np.asarray(value)
        if result.dtype == object:
            result = _unboxed(result, kind)
    except (ValueError, TypeError, OverflowError):
        raise ValueError(describe(name, value, f"{allowed} with a regular shape")) from None
    if result.dtype.kind not in ("iuf" if kind is np.float64 else "iufc"):
        raise TypeError(describe(name, value, allowed))
    return result


def contiguous(
    name: str, values: NDArray[Any], shape: tuple[int, ...], kind: type[_Number]
) -> NDArray[_Number]:
    """The values broadcast to `shape`, in the core's layout."""
    if values.shape == shape and values.dtype == kind and values.flags.carray:
        return values
    most = LIMITS["result_bytes"] // np.dtype(kind).itemsize
    if math.prod(shape) > most:
        raise ValueError(f"{name} has shape {shape}, but must have at most {most} entries")
    with np.errstate(over="ignore"):  # The core refuses a value that became infinite.
        return np.array(np.broadcast_to(values, shape), dtype=kind, order="C")


def points(name: str, value: object, most: int | None = None) -> Complexes:
    """A pilot sequence or a constellation. `most` replaces a single carrier's limit."""
    values = numeric(name, value, np.complex128)
    most = most or LIMITS[name]
    if values.ndim != 1 or values.size > most:
        allowed = f"a flat sequence of at most {most} numbers"
        raise ValueError(f"{name} has shape {values.shape}, but must be {allowed}")
    return contiguous(name, values, values.shape, np.complex128)


def snrs(
    value: object, name: str = "snr_db", check: Callable[[float], object] = check_snr
) -> Reals:
    """One SNR or an array of SNRs. All are checked before the work on any of them starts."""
    if isinstance(value, str | None):
        raise TypeError(describe(name, value, "a real number, or an array of them"))
    values = numeric(name, value, np.float64)
    if values.size > _MOST_SNRS:
        raise ValueError(f"{name} has {values.size} entries, but must have at most {_MOST_SNRS}")
    values = contiguous(name, values, values.shape, np.float64)
    for extreme in (values.min(initial=0), values.max(initial=0)):
        check(float(extreme))
    return values


def block_shape(
    antennas: int, blocks: int | None = None, **arrays: NDArray[Any]
) -> tuple[int, ...]:
    """The shape (..., blocks) to which the arrays broadcast.

    An array whose name starts with "gain" also has the antenna axis. The caller has given `snr_db`
    an added axis for the blocks.
    """
    shapes = [] if blocks is None else [(blocks,)]
    for name, values in arrays.items():
        shape = values.shape
        expected = "(..., blocks)"
        if antennas > 1 and name.startswith("gain"):
            expected = f"(..., blocks, {antennas}) for {antennas} antennas"
            shape = shape[:-1] if shape[-1:] == (antennas,) else (-1,)
        # One timing error or delay may stand for all blocks, but each block has its own gain.
        lengths = {blocks} if name.startswith("gain") else {blocks, 1}
        if shape and (shape[-1] < 0 or (blocks is not None and shape[-1] not in lengths)):
            count = "" if blocks is None else f", with {blocks} blocks"
            raise ValueError(f"{name} has shape {values.shape}, but must be {expected}{count}")
        if len(shape) > _MOST_AXES:
            raise ValueError(f"{name} has too many axes: a batch must have under {_MOST_AXES}")
        shapes.append(shape)
    try:
        return np.broadcast_shapes(*shapes)
    except ValueError:
        found = ", ".join(
            f"{name} has shape {values.shape[:-1] if name == 'snr_db' else values.shape}"
            for name, values in arrays.items()
        )
        raise ValueError(f"{found}, but they must broadcast to one shape (..., blocks)") from None


def with_antennas(shape: tuple[int, ...], antennas: int) -> tuple[int, ...]:
    return (*shape, antennas) if antennas > 1 else shape


def gather(snrs: Reals, values: Sequence[Any], kind: type = float) -> Any:
    """Shapes one value for each SNR like the SNRs: a scalar for a scalar, and else an array."""
    if not snrs.ndim:
        return values[0]
    return np.fromiter(values, dtype=kind, count=snrs.size).reshape(snrs.shape)
