"""Pilot sequences and constellations, from a file or typed out."""

import cmath
import os
import re
from collections.abc import Sequence
from pathlib import Path

import numpy as np
from numpy.typing import NDArray

from .. import _core
from .._schema import arguments, input_warnings
from .._schema.input_warnings import Vetted
from .._schema.sync_words import signs
from . import arrays, matlab, octave, tables, variables
from .layouts import LAYOUTS, RAW_LAYOUTS, Reading
from .plain_list import plain_list
from .text import input_text, located, plain, read_input

EITHER = "points"  # The name for what may be pilots, a constellation or places.
_HOW_TO_NAME = " (as in @file:LAYOUT, or read_points(file, layout='LAYOUT'))"


def _are_levels(values: Sequence[complex]) -> bool:
    """Whether they are those of on-off or amplitude-shift keying."""
    return len(values) <= _core.LIMITS["constellation"] and set(values) == set(range(len(values)))


def _settled(name: str, reading: Reading, layout: str | None) -> Reading:
    """Checked, with bits as signs, and with a doubt about the values if there is no other."""
    values, doubt = reading
    most = _core.LIMITS["pilots" if name == EITHER else name]
    subject = "it" if name == EITHER else name
    if len(values) > most:
        cause = f"; {doubt}" if doubt else ""
        raise ValueError(f"{subject} has {len(values)} values, but the limit is {most}{cause}")
    if not values:
        raise ValueError(f"{subject} has no values")
    if not all(map(cmath.isfinite, values)):
        raise ValueError(arguments.describe(name, values, "finite numbers"))
    if layout or name == "constellation" or (name == EITHER and _are_levels(values)):
        return reading
    if set(values) == {0, 1}:
        return Reading(signs(values), doubt)
    return Reading(values, doubt or input_warnings.doubt_about(values))


def _vetted(place: object, reading: Reading) -> Vetted:
    if doubt := reading.doubt:
        input_warnings.warn(
            f"{place}{': ' if place else ''}{doubt}{_HOW_TO_NAME * ('layout' in doubt)}"
        )
    return Vetted(reading.values)


def from_values(name: str, values: list[complex]) -> Vetted:
    """The values of ``pilots`` or ``constellation``, from a list in a scenario."""
    return _vetted("", _settled(name, Reading(values), None))


def from_typed(name: str, text: str, layout: str | None) -> Vetted:
    """The values of ``pilots`` or ``constellation``, typed on one line."""
    try:
        reading = tables.from_text(name, text, name, layout)
    except ValueError as error:
        raise ValueError(
            re.sub(f"^{name}(, line 1)?: (?=.*{name})|, line 1", "", str(error))
        ) from None
    return _vetted(name if reading.doubt else "", _settled(name, reading, layout))


def _is_plain_list(data: bytes, path: Path) -> bool:
    try:
        return bool(plain_list(plain(input_text(data, path))))
    except ValueError:
        return False


def _has_variables(data: bytes, path: Path) -> bool:
    try:
        return matlab.is_mat(data) or octave.is_octave(plain(input_text(data, path)))
    except ValueError:
        return False


def _from_text(name: str, text: str, path: Path, variable: str, layout: str | None) -> Reading:
    if not octave.is_octave(text):
        return tables.from_text(name, text, path, layout)
    with located(path):
        found = octave.read_octave(text)
        return variables.pick(
            found, variable, layout, lambda one, how: tables.from_text(name, found[one], one, how)
        )


def _read(name: str, path: Path, layout: str | None) -> Reading:
    file, _, variable = path.name.rpartition(":")
    if file and not os.path.exists(path) and os.path.exists(path.parent / file):
        path = path.parent / file
    else:
        variable = ""
    data = read_input(path)
    if variable and (layout in RAW_LAYOUTS or not _has_variables(data, path)):
        raise ValueError(f"{path} has no variables, so leave out ':{variable[:63]}'")
    with located(path):
        if layout in RAW_LAYOUTS:
            return arrays.read_raw(data, layout)
        if data.startswith(np.lib.format.MAGIC_PREFIX):
            return arrays.from_array(arrays.read_npy(data), layout)
        if matlab.is_mat(data):
            found = matlab.read_mat(data)
            return variables.pick(
                found, variable, layout, lambda one, how: arrays.from_array(found[one], how)
            )
        if path.suffix.lower() in arrays.COMPLEX64_SUFFIXES and not _is_plain_list(data, path):
            return arrays.read_named_complex64(data)
    try:
        return _from_text(name, plain(input_text(data, path)), path, variable, layout)
    except ValueError:
        if (
            layout
            or variable
            or not re.search(rb"[\0-\x08\x80-\xff]", data)
            or not arrays.may_be_complex64(data)
        ):
            raise
    with located(path):
        values = arrays.read_raw(data, "complex64").values
    doubt = (
        f"it was taken as {len(values)} raw complex64 values: if so, name the layout 'complex64'"
    )
    return Reading(values, doubt)


def from_file(name: str, path: Path, layout: str | None) -> Vetted:
    """The values of ``pilots`` or ``constellation``."""
    try:
        reading = _read(name, path, layout)
        with located(path):
            if len(reading.values) == 1 and abs(reading.values[0].real) >= 2 and not layout:
                raise ValueError(
                    "it has a single value, but must list the symbols, not their count; a sync "
                    "word starts with 0x or 0b"
                )
            reading = _settled(name, reading, layout)
    except ValueError as error:
        if not layout and "layout" in str(error).removeprefix(str(path)):
            raise ValueError(f"{error}{_HOW_TO_NAME}") from None
        raise
    return _vetted(path, reading)


def read_points(
    path: str | os.PathLike[str], layout: str | None = None
) -> NDArray[np.float64] | NDArray[np.complex128]:
    """Reads pilots or a constellation, as the command does for ``@file``.

    It takes text with a list, columns of I and Q, or a sync word in hex or bits; NumPy's ``.npy``;
    MATLAB's and Octave's ``.mat``; and raw samples. Bits become ±1, with +1 for 0. Nothing is
    scaled.

    Args:
        path: The file. ``"file.mat:name"`` picks one of a MAT-file's arrays, and
            ``"file.mat:frame.preamble"`` one in a struct.
        layout: How the numbers are arranged, where the file does not show it: ``"list"`` (each is
            a point), ``"columns"`` (I and Q), ``"rows"`` (one of I, one of Q), ``"halves"`` (all
            I, then all Q), ``"interleaved"`` (I, Q, I, Q), ``"bits"``, ``"bytes"``, ``"hex"``,
            ``"complex64"`` or ``"complex128"``.

    Returns:
        The points; a real array if they are real.

    Raises:
        ValueError: If the file cannot be read, or can be read in two ways. It says how to settle
            that. What can be read but looks like something else gets an `InputWarning`.
    """
    if not isinstance(path, str | os.PathLike):
        raise TypeError(arguments.describe("path", path, "a file's path"))
    named = None if layout is None else arguments.choice("layout", layout, LAYOUTS)
    values = np.array(from_file(EITHER, Path(os.path.expanduser(path)), named), np.complex128)
    return values if values.imag.any() else values.real.copy()
