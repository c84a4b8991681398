"""Reads points from a file, from typed text or from a scenario's list, and checks them.

`name` is the field that the points are for: "pilots", "constellation" or `ANY_POINTS`.
"""

import cmath
import os
import re
from collections.abc import Sequence
from pathlib import Path

import numpy as np
from numpy.typing import NDArray

from ..._api.limits import LIMITS
from ..._schema import arguments, input_warnings
from ..._schema.input_warnings import Vetted
from ..._schema.sync_words import signs
from ..text import LineError, input_text, located, plain, read_input, split_suffix
from . import binary, mat_file, octave_file
from .array_choice import choose_array
from .layouts import LAYOUTS, RAW_LAYOUTS, Reading
from .plain_list import plain_list
from .text_reader import read_text

ANY_POINTS = "points"  # These may be pilots, a constellation or pilot positions.
# This follows any message that asks the user to name a layout.
_HOW_TO_NAME_LAYOUT = " (as in @file:LAYOUT, or read_points(file, layout='LAYOUT'))"


def _are_amplitude_levels(values: Sequence[complex]) -> bool:
    """Whether the values are 0, 1, 2 and so on, as in on-off or amplitude-shift keying."""
    return len(values) <= LIMITS["constellation"] and set(values) == set(range(len(values)))


def _checked(name: str, reading: Reading, layout: str | None) -> Reading:
    """Checks the values, maps bits to ±1, and adds a warning if the pilots look mistaken."""
    values, warning = reading
    limit = LIMITS["pilots" if name == ANY_POINTS else name]
    subject = "the file" if name == ANY_POINTS else name
    if len(values) > limit:
        cause = f"; {warning}" if warning else ""
        raise ValueError(f"{subject} has {len(values)} values, but the limit is {limit}{cause}")
    if not values:
        raise ValueError(f"{subject} has no values")
    if not all(map(cmath.isfinite, values)):
        raise ValueError(arguments.describe(name, values, "finite numbers"))
    if layout or name == "constellation" or (name == ANY_POINTS and _are_amplitude_levels(values)):
        return reading
    if set(values) == {0, 1}:
        return Reading(signs(values), warning)
    return Reading(values, warning or input_warnings.doubt_about(values))


def _issue_warning(reading: Reading, source: object = None) -> Vetted:
    """Gives the reading's warning, if it has one, and marks the points as already warned about."""
    if warning := reading.warning:
        if "layout" in warning:
            warning += _HOW_TO_NAME_LAYOUT
        input_warnings.warn(f"{source}: {warning}" if source else warning)
    return Vetted(reading.values)


def from_values(name: str, values: list[complex]) -> Vetted:
    """Checks the points of a list in a scenario."""
    return _issue_warning(_checked(name, Reading(values), None))


def from_typed(name: str, text: str, layout: str | None) -> Vetted:
    """Reads points that were typed as the value of a flag, or as a string in a scenario."""
    try:
        reading = read_text(
            "\n".join(text.splitlines()), layout, sync_words=name != "constellation"
        )
    except ValueError as error:
        # Only a string in a scenario can have more than one line.
        line = error.line if isinstance(error, LineError) else None
        where = f"{name}, line {line}" if line and line > 1 else name
        raise ValueError(str(error) if name in str(error) else f"{where}: {error}") from None
    return _issue_warning(_checked(name, reading, layout), name if reading.warning else None)


def _text_or_empty(data: bytes, path: Path) -> str:
    try:
        return plain(input_text(data, path))
    except ValueError:
        return ""


def _read_text_file(name: str, text: str, variable: str, layout: str | None) -> Reading:
    sync_words = name != "constellation"
    if not octave_file.is_octave(text):
        return read_text(text, layout, sync_words=sync_words)
    tables = octave_file.read_arrays(text)

    def read_array(array: str, layout: str | None) -> Reading:
        with located(array):
            return read_text(tables[array], layout, sync_words=sync_words)

    return choose_array(tables, variable, layout, read_array)


def _read_mat_file(data: bytes, variable: str, layout: str | None) -> Reading:
    arrays = mat_file.read_arrays(data)
    return choose_array(
        arrays, variable, layout, lambda array, layout: binary.from_array(arrays[array], layout)
    )


def _read_file(name: str, path_and_variable: Path, layout: str | None) -> Reading:
    """Finds the format from the layout, the first bytes or the extension, and else tries text."""
    file, variable = split_suffix(str(path_and_variable))
    path = Path(file)
    data = read_input(path)
    text, is_mat = _text_or_empty(data, path), mat_file.is_mat(data)
    if variable and (layout in RAW_LAYOUTS or not (is_mat or octave_file.is_octave(text))):
        raise ValueError(f"{path} has no variables, so leave out ':{variable[:63]}'")
    with located(path):
        if layout in RAW_LAYOUTS:
            return binary.read_raw(data, layout)
        if data.startswith(np.lib.format.MAGIC_PREFIX):
            return binary.from_array(binary.read_npy(data), layout)
        if is_mat:
            return _read_mat_file(data, variable, layout)
        if path.suffix.lower() in binary.COMPLEX64_SUFFIXES and not plain_list(text):
            return binary.read_complex64_file(data)
    try:
        text = text or plain(input_text(data, path))  # This says why the bytes are not text.
        with located(path):
            return _read_text_file(name, text, variable, layout)
    except ValueError:
        has_binary_bytes = re.search(rb"[\0-\x08\x80-\xff]", data)
        if layout or variable or not has_binary_bytes or not binary.may_be_complex64(data):
            raise
    with located(path):
        values = binary.read_raw(data, "complex64").values
    return Reading(
        values,
        f"the file was taken as {len(values)} raw complex64 values: if that is right, name the "
        "layout 'complex64'",
    )


def from_file(name: str, path: Path, layout: str | None) -> Vetted:
    """Reads the points in a file. The path may end in ":variable"."""
    try:
        reading = _read_file(name, path, layout)
        with located(path):
            if len(reading.values) == 1 and abs(reading.values[0].real) >= 2 and not layout:
                raise ValueError(
                    "the file has a single value, but must list the symbols, not their count; a "
                    "sync word starts with 0x or 0b"
                )
            reading = _checked(name, reading, layout)
    except ValueError as error:
        if not layout and "layout" in str(error).removeprefix(str(path)):
            raise ValueError(f"{error}{_HOW_TO_NAME_LAYOUT}") from None
        raise
    return _issue_warning(reading, path)


def read_points(
    path: str | os.PathLike[str], layout: str | None = None
) -> NDArray[np.float64] | NDArray[np.complex128]:
    """Reads a pilot sequence or a constellation, as the command does for ``@file``.

    The file may be text with a list, columns of I and Q, or a sync word in hex or bits; NumPy's
    ``.npy``; MATLAB's or Octave's ``.mat``; or raw I/Q samples. Bits become ±1, with +1 for 0. The
    points are not scaled.

    Args:
        path: The file. ``"file.mat:name"`` picks one of a MAT-file's arrays, and
            ``"file.mat:frame.preamble"`` picks an array in a struct.
        layout: How the numbers are arranged, if the file does not show that: ``"list"`` (each
            number is a point), ``"columns"`` (I and Q), ``"rows"`` (a row of I and a row of Q),
            ``"halves"`` (all I, then all Q), ``"interleaved"`` (I, Q, I, Q), ``"bits"``,
            ``"bytes"``, ``"hex"``, ``"complex64"`` or ``"complex128"``.

    Returns:
        The points. The array is real if all the points are real.

    Raises:
        ValueError: If the file cannot be read, or can be read in two ways. The message says how to
            correct that. A file that can be read but looks like something else gets an
            `InputWarning` instead.
    """
    if not isinstance(path, str | os.PathLike):
        raise TypeError(arguments.describe("path", path, "a file's path"))
    layout = None if layout is None else arguments.choice("layout", layout, LAYOUTS)
    values = np.array(from_file(ANY_POINTS, Path(os.path.expanduser(path)), layout), np.complex128)
    return values if values.imag.any() else values.real.copy()
