"""A recording whose samples stay in their file until they are needed."""

import functools
import mmap
from collections.abc import Callable
from typing import Any

import numpy as np
from numpy.typing import NDArray

from .._schema.wording import counted


class Recording:
    """A file of samples, as `read_recording` gives it. `find_bursts` reads it in pieces.

    Attributes:
        sample_rate: The samples per second, or ``None`` if the file does not say.
    """

    def __init__(
        self,
        read: Callable[[int, int], NDArray[Any]],
        shape: tuple[int, ...],
        sample_rate: float | None = None,
    ) -> None:
        """`read` gives the samples from a first index up to an end. Time is the last axis."""
        self._read, self._shape = read, shape
        self.sample_rate = sample_rate

    def __len__(self) -> int:
        return self._shape[-1]

    def __repr__(self) -> str:
        rate = f" at {self.sample_rate:,.10g} Hz" if self.sample_rate else ""
        return f"<Recording of {counted(len(self), 'sample')}{rate}>"

    @functools.cached_property
    def samples(self) -> NDArray[Any]:
        """All the samples, real or complex as in the file. Several channels have a row each."""
        return self._read(0, len(self))


def of_array(samples: NDArray[Any]) -> Recording:
    return Recording(lambda first, end: samples[..., first:end], samples.shape)


def shape_of(recording: Recording) -> tuple[int, ...]:
    return recording._shape


def copy_piece(recording: Recording, first: int, piece: NDArray[np.complex64]) -> None:
    """Fills the rows of `piece` with the samples from `first` on."""
    source: Any = recording._read(first, first + piece.shape[-1])
    with np.errstate(over="ignore", invalid="ignore"):  # The core warns of what is not finite.
        piece[...] = source
    # The pages of a mapped file would otherwise count as this process's memory.
    while isinstance(source, np.ndarray) and not isinstance(source.base, mmap.mmap):
        source = source.base
    if isinstance(source, np.memmap) and source.mode == "r":
        source.base.madvise(mmap.MADV_DONTNEED)  # type: ignore[union-attr]
