"""Reads points from NumPy arrays, from .npy files and from raw I/Q samples."""

import io
import math
import tokenize
from typing import Any

import numpy as np
from numpy.typing import NDArray

from . import layouts
from .layouts import Column, Reading, check_size

# GNU Radio, UHD and inspectrum give these extensions to raw complex64 samples.
COMPLEX64_SUFFIXES = (".cf32", ".fc32", ".cfile", ".c64")
_COMPLEX64_BYTES = 8
# Samples peak in this range. Other data, read as floats, have exponents of every size.
_MIN_PEAK, _MAX_PEAK = 1e-6, 1e6
_MIN_SHARE_OF_PEAK = 1e-20  # This is below the rounding error of cos(pi/2).
_MAX_IQ_IMBALANCE = 100  # The peaks of I and Q in real samples differ by less than this factor.
# The complex64 value 1j reads as the double 0.008, so with I = 0 only a larger peak shows doubles.
_MIN_PEAK_OF_ROUND_DOUBLES = 0.1
_DAMAGED_HEADER = "the .npy header is damaged"


def from_array(array: NDArray[Any], layout: str | None) -> Reading:
    """Takes the points from a vector, or from a matrix with a point in each row."""
    check_size(array.size)
    table = np.squeeze(array)
    if table.ndim > 2:
        raise ValueError(f"the array has shape {array.shape}, but must have one or two axes")
    with np.errstate(all="ignore"):  # A value that overflows is refused below.
        numbers = np.atleast_2d(table).astype(np.complex128)
    if not np.isfinite(numbers).all():
        raise ValueError("the array has a NaN or an infinity, but must hold finite numbers")
    if not numbers.size:
        return Reading([])
    if layout != "columns" and (layout or table.ndim < 2):
        return Reading(layouts.from_rows(numbers.tolist(), layout or "list"))
    columns = [Column(values) for values in numbers.T.tolist()]
    if (layout or len(numbers) > 2) and (reading := layouts.from_columns(columns, layout)):
        return reading
    raise ValueError(
        f"the array has shape {array.shape}, so it may be a row of I and one of Q: name the layout "
        "'rows', 'columns' or 'list'"
    )


def read_npy(data: bytes) -> NDArray[Any]:
    """Unlike `np.load`, this checks the header before it allocates what the header asks for."""
    file, npy = io.BytesIO(data), np.lib.format
    try:
        version_1 = npy.read_magic(file) == (1, 0)
        read_header = npy.read_array_header_1_0 if version_1 else npy.read_array_header_2_0
        shape, fortran_order, dtype = read_header(file)
    except (ValueError, TypeError, SyntaxError, RecursionError, tokenize.TokenError):
        raise ValueError(_DAMAGED_HEADER) from None
    if dtype.kind not in "biufc":
        raise ValueError(f"the array holds values of type {dtype}, but must hold numbers")
    if min(shape, default=0) < 0:
        raise ValueError(_DAMAGED_HEADER)
    check_size(count := math.prod(shape))
    if len(data) - file.tell() < count * dtype.itemsize:
        raise ValueError(f"the file ends before the last of its {count} values")
    values = np.frombuffer(data, dtype, count, file.tell())
    return values.reshape(shape, order="F" if fortran_order else "C")


def read_raw(data: bytes, layout: str) -> Reading:
    """Reads little-endian samples. `layout` is "complex64" or "complex128"."""
    dtype = np.dtype(layout).newbyteorder("<")
    if len(data) % dtype.itemsize:
        raise ValueError(
            f"the file has {len(data)} bytes, but raw {layout} has {dtype.itemsize} for each value"
        )
    return from_array(np.frombuffer(data, dtype), None)


def _magnitudes(data: bytes, dtype: str) -> NDArray[np.float64]:
    with np.errstate(invalid="ignore"):  # Data of another type may hold a signalling NaN.
        return np.abs(np.frombuffer(data, dtype).astype(np.float64))


def _are_doubles(data: bytes) -> bool:
    """Read as complex64, a double's exponent gives a Q near 2, and its last digits give any I."""
    i, q = _magnitudes(data, "<f4").reshape(-1, 2).max(axis=0, initial=0)
    peak = _magnitudes(data, "<f8").max(initial=0)
    min_peak = _MIN_PEAK_OF_ROUND_DOUBLES if i == 0 else _MIN_PEAK
    balanced = q / _MAX_IQ_IMBALANCE < i < q * _MAX_IQ_IMBALANCE
    return bool(min_peak < peak < _MAX_PEAK) and not balanced


def may_be_complex64(data: bytes) -> bool:
    """Whether the bytes give plausible samples when they are read as complex64."""
    if not data or len(data) % _COMPLEX64_BYTES:
        return False
    parts = _magnitudes(data, "<f4")
    if not np.isfinite(parts).all() or not parts.any() or _are_doubles(data):
        return False
    peak, smallest = float(parts.max()), float(parts[parts > 0].min())
    return _MIN_PEAK < peak < _MAX_PEAK and smallest > _MIN_SHARE_OF_PEAK * peak


def read_complex64_file(data: bytes) -> Reading:
    """Reads a file whose extension says complex64, and checks that the content agrees."""
    if len(data) % _COMPLEX64_BYTES == 0 and _are_doubles(data):
        raise ValueError(
            "the extension says complex64, but the content looks like complex128, or other "
            "doubles: name the layout 'complex128' or 'complex64'"
        )
    reading = read_raw(data, "complex64")
    if may_be_complex64(data):
        return reading
    parts = [part for part in _magnitudes(data, "<f4") if part] or [0]
    return reading._replace(
        warning=f"as raw complex64, I and Q run from {min(parts):.1g} to {max(parts):.1g}, so the "
        "file may hold another type: if it does not, name the layout 'complex64'"
    )
