"""Warnings for input that is valid but was probably not meant, such as bits given as pilots."""

import dataclasses
import os
import re
import sys
import warnings
from collections.abc import Sequence
from pathlib import Path
from types import FrameType
from typing import Any

import numpy as np

from .wording import counted

_UNSIGNED = {float(2**bits - 1): f"uint{bits}" for bits in (8, 16, 32, 64)}
# A constant modulus survives rounding to three digits, or to 8-bit integers, within this fraction.
_MODULUS_TOLERANCE = 0.02
# Up to this size, whole numbers of both signs are as likely to be QAM levels as signed bytes.
_LARGEST_LEVEL = 15
_BYTES_SHOWN = 16
# In seconds, this range has the usual delay spreads and cyclic prefixes. As a part of a useful
# symbol, such a value has no effect on any grid.
_SHORTEST_DELAY, _LONGEST_DELAY = 1e-8, 1e-5
_NOT_THE_CALLER = (f"{Path(__file__).parents[1]}{os.sep}", dataclasses.__file__)


class InputWarning(UserWarning):
    """An input was accepted, but may not be what was meant. The message names the likely cause."""


class Vetted(tuple[complex, ...]):
    """Points that have had their warning, or need none. A link does not warn of them again."""

    __slots__ = ()

    def __reduce__(self) -> tuple[Any, ...]:
        return tuple, (tuple(self),)  # A Dask scheduler need not have syncbound.


def warn(message: str, category: type[Warning] = InputWarning) -> None:
    """Warns at the user's line that called into the package. An empty message gives no warning."""
    frame: FrameType | None = sys._getframe()
    level = 1
    # The generated `__init__` of a dataclass has no file.
    while frame and (
        frame.f_code.co_filename.startswith(_NOT_THE_CALLER)
        or (frame.f_code.co_name, frame.f_code.co_filename) == ("__init__", "<string>")
    ):
        frame, level = frame.f_back, level + 1
    if message:
        warnings.warn(message, category, stacklevel=level)


def warn_of_seconds(name: str, value: float, remedy: str) -> None:
    """Warns of a part of a useful symbol that was probably meant in seconds."""
    if _SHORTEST_DELAY <= value < _LONGEST_DELAY:
        warn(f"{name} {value:g} was taken in useful symbols: for seconds, {remedy}")


def has_one_modulus(values: Any) -> bool:
    sizes = np.abs(values)
    return bool(sizes.min() >= (1 - _MODULUS_TOLERANCE) * sizes.max())


def _as_bits(values: list[float]) -> str:
    distinct, high = set(values), max(values)
    if distinct == {0, 1}:
        return "they look like bits, and a 0 is silence: write 1 - 2.0*bits, or '0b' and the bits"
    if distinct <= {1, high} and (kind := _UNSIGNED.get(high)):
        return f"{high:.0f} looks like a -1 that wrapped around in {kind}: write 2.0*bits - 1"
    if high >= 10 and all(re.fullmatch(r"[01]+\.0", str(float(one))) for one in distinct):
        return "they look like groups of bits: write '0b' and all the bits, leading zeros too"
    return ""


def _as_bytes(values: list[float]) -> str:
    if any(value % 1 for value in values):
        return ""
    low, high, sizes = min(values), max(values), set(map(abs, values))
    signed = -128 <= low < 0 and high < 128 and len(sizes) > 2 and max(sizes) > _LARGEST_LEVEL
    if not (signed or (low >= 0 and high > 1)):
        return ""
    digits = "".join(f"{int(one) % 256:02X}" for one in values[:_BYTES_SHOWN])
    word = f"0x{digits}{'...' * (len(values) > _BYTES_SHOWN)}" if high < 256 else "it in hex"
    cause = f"if they are the bytes of a sync word, write {word}"
    return cause if signed else f"{cause}; if they are counts to try, see optimize_pilots or sweep"


def _as_i_and_q(values: list[float]) -> str:
    parts = np.array(values)
    # Four levels, such as -3, -1, 1 and 3, can form pairs of one modulus by chance.
    if parts.size < 6 or parts.size % 2 or has_one_modulus(parts):
        return ""
    for layout, order, pairs in (
        ("halves", "all I and then all Q", parts.reshape(2, -1)),
        ("interleaved", "I and Q in turns", parts.reshape(-1, 2).T),
    ):
        if has_one_modulus(np.hypot(*pairs)):
            return f"they look like {order}: make them complex, or name the layout {layout!r}"
    return ""


def doubt_about(pilots: Sequence[complex], *, bits_only: bool = False) -> str:
    """The warning for pilots that look like something other than amplitudes, or an empty string."""
    values = [pilot.real for pilot in pilots]
    if not values or any(pilot.imag for pilot in pilots) or not np.isfinite(values).all():
        return ""
    cause = _as_bits(values) or ("" if bits_only else _as_i_and_q(values) or _as_bytes(values))
    return cause and f"pilots were taken as {counted(len(values), 'real amplitude')}, but {cause}"
