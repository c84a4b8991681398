"""Opens a recording as a receiver has saved it. No sample is read until it is needed."""

import os
from pathlib import Path

from ..._api.recording import Recording
from ..._schema import arguments
from . import audio, raw, sigmf_files

_READERS = {"sigmf": sigmf_files.open_sigmf, "wav": audio.open_audio, "npy": raw.open_npy}
FORMATS = (*_READERS, *raw.TYPES)
# Other programs' names for the same formats, as a suffix or as `format`.
_ALIASES = {
    **dict.fromkeys(("sigmf_meta", "sigmf_data"), "sigmf"),
    **dict.fromkeys(("wave", "flac", "ogg"), "wav"),
    **dict.fromkeys(("fc32", "cfile", "complex64", "cf32_le"), "cf32"),
    **dict.fromkeys(("fc64", "complex128", "cf64_le"), "cf64"),
    **dict.fromkeys(("sc16", "ci16", "ci16_le"), "cs16"),
    **dict.fromkeys(("sc8", "ci8"), "cs8"),
    "uc8": "cu8",
}


def _format_of(path: Path, given: object) -> str:
    if given is not None and not isinstance(given, str):
        raise TypeError(arguments.describe("format", given, f"one of {', '.join(FORMATS)}"))
    typed = arguments.canonical(path.suffix if given is None else given).removeprefix(".")
    if (name := _ALIASES.get(typed, typed)) in FORMATS:
        return name
    if given is not None:
        raise ValueError(arguments.describe("format", given, f"one of {', '.join(FORMATS)}"))
    raise ValueError(
        f"{path} has no suffix that says how its samples are stored: give its format, which is "
        f"one of {', '.join(FORMATS)}"
    )


def read_recording(path: str | os.PathLike[str], format: str | None = None) -> Recording:
    """A recording's ``samples``, and its ``sample_rate`` if the file has one.

    The samples are read when they are first used. Give `find_bursts` the recording itself, and not
    its ``samples``, to search a file that is larger than memory. Integers are scaled so that full
    scale is 1, except in a ``.npy`` file. A file that ends early gives a warning, and what it has.

    Args:
        path: The file. For SigMF it may be the metadata, the data or an archive.
        format: ``"sigmf"``; ``"wav"``, whose mono is real and whose stereo is I and Q; ``"npy"``;
            raw I and Q as ``"cf32"``, ``"cf64"``, ``"cs16"``, ``"cs8"`` or ``"cu8"``; or raw real
            samples as ``"f32"`` or ``"s16"``. By default it is the file's suffix. SigMF and WAV
            need ``pip install "syncbound[recordings]"``.

    >>> import numpy, tempfile
    >>> with tempfile.NamedTemporaryFile(suffix=".cs16") as file:
    ...     numpy.array([16384, -8192], "<i2").tofile(file.name)
    ...     read_recording(file.name).samples.tolist()
    [(0.5-0.25j)]
    """
    if not isinstance(path, str | os.PathLike):
        raise TypeError(arguments.describe("path", path, "a file's name"))
    file = Path(path).expanduser()
    file.stat()  # This refuses a missing file, ahead of any doubt about its format.
    if not file.is_file():
        raise ValueError(f"{file} is a folder or a stream, but must be a file: save the samples")
    name = _format_of(file, format)
    return _READERS[name](file) if name in _READERS else raw.open_raw(file, name)
