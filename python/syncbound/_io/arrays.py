"""Pilots and constellations in binary: NumPy's files, and raw samples."""

import io
import math
import tokenize
from typing import Any

import numpy as np
from numpy.typing import NDArray

from .. import _core
from . import layouts
from .layouts import Column, Reading
from .rows import MOST_CELLS

# The endings that GNU Radio, UHD and inspectrum give to raw complex64.
COMPLEX64_SUFFIXES = (".cf32", ".fc32", ".cfile", ".c64")
# Other data, taken for floats, has exponents from all over their range.
_LIKELY_PEAKS = (1e-6, 1e6)
_LEAST_SHARE_OF_PEAK = 1e-20  # Under the rounding of a cosine at pi/2.
_LOPSIDED = 100  # Samples whose I is this far from their Q in size are probably none.
_LEAST_ROUND_DOUBLE = 0.1  # Under this, it is rather a complex64 whose I is 0: 1j reads as 0.008.


def check_size(count: int) -> None:
    if count > MOST_CELLS:
        raise ValueError(f"it has {count} values, but the limit is {_core.LIMITS['pilots']}")


def from_array(array: NDArray[Any], layout: str | None) -> Reading:
    check_size(array.size)
    table = np.squeeze(array)
    if table.ndim > 2:
        raise ValueError(f"it has shape {array.shape}, but must have one or two axes")
    with np.errstate(all="ignore"):  # What becomes infinite is refused.
        numbers = np.atleast_2d(table).astype(np.complex128)
    if not np.isfinite(numbers).all():
        raise ValueError("it has a NaN or an infinity, but must hold finite numbers")
    rows = numbers.tolist()
    if not numbers.size or (layout != "columns" and (layout or table.ndim < 2)):
        return Reading(layouts.arranged(rows, layout or "list") if numbers.size else [])
    columns = [Column(values) for values in numbers.T.tolist()]
    reading = (layout or len(rows) > 2) and layouts.from_columns(columns, named=bool(layout))
    if not reading:
        raise ValueError(
            f"it has shape {array.shape}, so it may be a row of I and one of Q: name the layout "
            "'rows', 'columns' or 'list'"
        )
    return reading


def read_npy(data: bytes) -> NDArray[Any]:
    """The header is checked first, as it can ask for any amount of memory."""
    file = io.BytesIO(data)
    try:
        old = np.lib.format.read_magic(file) == (1, 0)
        read = np.lib.format.read_array_header_1_0 if old else np.lib.format.read_array_header_2_0
        shape, by_column, kind = read(file)
    except (ValueError, TypeError, SyntaxError, RecursionError, tokenize.TokenError):
        raise ValueError("its .npy header is damaged") from None
    if kind.kind not in "biufc":
        raise ValueError(f"it holds values of type {kind}, but must hold numbers")
    if min(shape, default=0) < 0:
        raise ValueError("its .npy header is damaged")
    check_size(count := math.prod(shape))
    if len(data) - file.tell() < count * kind.itemsize:
        raise ValueError(f"it ends before the last of its {count} values")
    values = np.frombuffer(data, kind, count, file.tell())
    return values.reshape(shape, order="F" if by_column else "C")


def read_raw(data: bytes, layout: str) -> Reading:
    kind = np.dtype(layout).newbyteorder("<")
    count, rest = divmod(len(data), kind.itemsize)
    if rest:
        raise ValueError(
            f"it has {len(data)} bytes, but raw {layout} has {kind.itemsize} for each value"
        )
    check_size(count)
    return from_array(np.frombuffer(data, kind), None)


def _sizes(data: bytes, kind: str) -> NDArray[np.float64]:
    with np.errstate(invalid="ignore"):  # Other data may hold a signalling NaN.
        return np.abs(np.frombuffer(data, kind).astype(np.float64))


def may_be_complex64(data: bytes) -> bool:
    """Whether bytes that are no text make likely samples."""
    if not data or len(data) % np.dtype(np.complex64).itemsize:
        return False
    sizes = _sizes(data, "<f4")
    if not np.isfinite(sizes).all() or not sizes.any() or _are_doubles(data):
        return False
    peak, (low, high) = float(sizes.max()), _LIKELY_PEAKS
    return low < peak < high and bool(sizes[sizes > 0].min() > _LEAST_SHARE_OF_PEAK * peak)


def _are_doubles(data: bytes) -> bool:
    """As complex64, a double's exponent makes a Q near 2, and its last digits an I of any size."""
    i, q = _sizes(data, "<f4").reshape(-1, 2).max(axis=0, initial=0)
    peak = _sizes(data, "<f8").max(initial=0)
    least = _LEAST_ROUND_DOUBLE if i == 0 else _LIKELY_PEAKS[0]
    return bool(least < peak < _LIKELY_PEAKS[1]) and not q / _LOPSIDED < i < q * _LOPSIDED


def read_named_complex64(data: bytes) -> Reading:
    """For a file whose name says so, which its content may belie."""
    if len(data) % np.dtype(np.complex64).itemsize == 0 and _are_doubles(data):
        raise ValueError(
            "its name says complex64, but it looks like complex128, or other doubles: name the "
            "layout 'complex128' or 'complex64'"
        )
    reading = read_raw(data, "complex64")
    if may_be_complex64(data):
        return reading
    sizes = [abs(part) for value in reading.values for part in (value.real, value.imag) if part]
    return reading._replace(
        doubt=f"as raw complex64, its parts run from {min(sizes, default=0):.1g} to "
        f"{max(sizes, default=0):.1g}, so it may hold another type: if not, name the layout "
        "'complex64'"
    )
