"""Reads samples that lie one after the other in a file: raw files, and NumPy's."""

import os
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from ..._api.recording import Recording
from ..._schema import input_warnings
from ..._schema.wording import counted

# The type of one number, and the numbers in a sample.
TYPES = {
    "cf32": ("<f4", 2),
    "cf64": ("<f8", 2),
    "cs16": ("<i2", 2),
    "cs8": ("i1", 2),
    "cu8": ("u1", 2),
    "f32": ("<f4", 1),
    "s16": ("<i2", 1),
}
_SNIFFED_BYTES = 1 << 16
# Bytes that are read with the wrong sign jump between the two ends of their range. They are taken
# to be so if the right sign would make them this many times smaller.
_WRONG_SIGN_RATIO = 2


class Layout(NamedTuple):
    """How a file stores its samples.

    Attributes:
        number: The type of one number.
        parts: 2 for I and Q in turns, and 1 for real samples.
        channels: The channels, which take turns after each sample.
        header: The bytes ahead of the first sample.
        scaled: Whether integers are scaled so that full scale is 1.
    """

    number: np.dtype[Any]
    parts: int
    channels: int = 1
    header: int = 0
    scaled: bool = True

    @property
    def frame(self) -> int:
        """The bytes of one sample of every channel."""
        return self.number.itemsize * self.parts * self.channels


def _as_samples(numbers: NDArray[Any], layout: Layout) -> NDArray[Any]:
    values = numbers.astype(np.result_type(numbers, np.float32).newbyteorder("="), copy=False)
    if layout.scaled and numbers.dtype.kind in "iu":
        full_scale = 2 ** (8 * numbers.itemsize - 1)
        if numbers.dtype.kind == "u":
            values -= full_scale - 0.5
        values /= full_scale
    if layout.parts == 2:
        values = values.view(np.result_type(values, np.complex64))
    return values.reshape(-1, layout.channels).T if layout.channels > 1 else values


def stored(path: Path, layout: Layout, size: int, sample_rate: float | None = None) -> Recording:
    """The recording in `size` bytes of a file, after its header."""
    count, spare = divmod(max(size, 0), layout.frame)
    if count == 0:
        raise ValueError(f"{path} has no samples")
    if spare:
        input_warnings.warn(
            f"{path} ends within a sample of {layout.frame} bytes, so it is truncated or has "
            f"another format: the {counted(count, 'whole sample')} are used"
        )
    absolute = os.path.abspath(path)

    def read(first: int, end: int) -> NDArray[Any]:
        start, numbers = layout.header + first * layout.frame, layout.parts * layout.channels
        if end - first == count:  # The whole file may be larger than memory.
            mapped = np.memmap(absolute, layout.number, "r", start, count * numbers)
            return _as_samples(np.asarray(mapped), layout)
        values = np.fromfile(absolute, layout.number, (end - first) * numbers, offset=start)
        if values.size < (end - first) * numbers:
            raise ValueError(f"{path} has become shorter while it was being read")
        return _as_samples(values, layout)

    shape = (layout.channels, count) if layout.channels > 1 else (count,)
    return Recording(read, shape, sample_rate)


def _warn_of_wrong_sign(path: Path, name: str) -> None:
    other = {"cs8": "cu8", "cu8": "cs8"}[name]
    spreads = {one: np.fromfile(path, TYPES[one][0], _SNIFFED_BYTES).std() for one in (name, other)}
    if spreads[name] > _WRONG_SIGN_RATIO * spreads[other]:
        input_warnings.warn(f"{path} was read as {name}, but its bytes look like {other}")


def open_raw(path: Path, name: str) -> Recording:
    number, parts = TYPES[name]
    recording = stored(path, Layout(np.dtype(number), parts), path.stat().st_size)
    if name in ("cs8", "cu8"):
        _warn_of_wrong_sign(path, name)
    return recording


def open_npy(path: Path) -> Recording:
    try:
        array = np.lib.format.open_memmap(path, "r")
    except (ValueError, SyntaxError, TypeError, OverflowError) as error:
        raise ValueError(f"{path} is truncated, or is no .npy file of numbers: {error}") from None
    is_complex = array.dtype.kind == "c"
    is_i_and_q = not is_complex and array.shape[1:] == (2,) and array.flags.c_contiguous
    if array.dtype.kind not in "iufc" or (np.squeeze(array).ndim > 1 and not is_i_and_q):
        raise ValueError(
            f"{path} has a {array.dtype} array of shape {array.shape}, but must have one list of "
            "samples, or two columns of I and Q"
        )
    parts = 2 if is_complex or is_i_and_q else 1
    layout = Layout(array.real.dtype, parts, header=array.offset, scaled=False)
    return stored(path, layout, array.nbytes)
