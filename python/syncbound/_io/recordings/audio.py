"""Reads WAV files, and the other audio formats of libsndfile. Stereo is taken as I and Q."""

import os
import re
from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import NDArray

from ..._api.recording import Recording
from ..._schema import input_warnings
from ..._schema.wording import counted
from .libraries import library

# This is how libsndfile's log says that the header promises more bytes than the file has.
_ENDS_EARLY = re.compile(r"data : (\d+) \(should be \d+\)")
_UNKNOWN_SIZES = (0x7FFFFFFF, 0xFFFFFFFF)  # A program that writes to a pipe promises these.
_COMPARED_FRAMES = 1 << 16


def open_audio(path: Path) -> Recording:
    soundfile, absolute = library("soundfile", path), os.fsencode(os.path.abspath(path))

    def frames(first: int, end: int) -> NDArray[np.float32]:
        try:
            values: NDArray[np.float32] = soundfile.read(
                absolute, start=first, stop=end, dtype="float32", always_2d=True
            )[0]
        except soundfile.LibsndfileError as error:
            raise ValueError(f"{path} is damaged: {error.error_string}") from None
        if len(values) < end - first:
            raise ValueError(f"{path} is truncated: it ends at sample {first + len(values)}")
        return values

    try:
        about = soundfile.info(absolute)
    except (soundfile.LibsndfileError, TypeError) as error:
        reason = getattr(error, "error_string", error)
        raise ValueError(f"{path} cannot be read as a WAV file: {reason}") from None
    if about.channels > 2:
        raise ValueError(f"{path} has {about.channels} channels, but must have 1, or 2 for I and Q")
    if about.frames == 0:
        raise ValueError(f"{path} has no samples, or its header was never completed")
    promised = _ENDS_EARLY.search(about.extra_info)
    if promised and int(promised[1]) not in _UNKNOWN_SIZES:
        input_warnings.warn(f"{path} is truncated: its {counted(about.frames, 'sample')} are used")

    start = frames(0, min(about.frames, _COMPARED_FRAMES))
    is_i_and_q = about.channels == 2
    if is_i_and_q and start.any() and np.array_equal(*start.T):
        input_warnings.warn(f"{path} has two equal channels, so it was taken as mono")
        is_i_and_q = False

    def read(first: int, end: int) -> NDArray[Any]:
        values = frames(first, end)
        return (values.view(np.complex64) if is_i_and_q else values)[:, 0]

    return Recording(read, (about.frames,), float(about.samplerate))
