"""A link's pilots and constellation, in the one form in which it holds each."""

from collections.abc import Sequence
from numbers import Number
from typing import Any

import numpy as np

from .. import _core
from . import arguments, input_warnings, sync_words
from .input_warnings import Vetted


def _points(name: str, value: object) -> Vetted:
    values = arguments.sequence(name, value)
    return Vetted((values if values.imag.any() else values.real).tolist())


def _count(name: str, value: Any) -> int:
    try:
        return arguments.whole(name, value, 0)
    except ValueError as error:
        if value > _core.LIMITS[name]:
            error.add_note("a sync word is text that starts with 0x or 0b")
        raise


def pilots(name: str, value: object) -> int | Vetted:
    if isinstance(value, str):
        if not sync_words.has_prefix(value):
            allowed = "a count, a sequence of numbers, or a sync word such as '0x1ACF' or '0b0110'"
            raise TypeError(arguments.describe(name, value, allowed))
        return Vetted(sync_words.word_symbols(value))
    if not isinstance(value, Sequence) and getattr(value, "shape", ()) == ():
        return _count(name, value)
    symbols = _points(name, value)
    if not isinstance(value, Vetted):
        input_warnings.warn(input_warnings.doubt_about(symbols))
    return symbols


def constellation(name: str, value: object) -> str | Vetted:
    if isinstance(value, str):
        # The core quotes a wrong name in its message.
        return _core.constellation_name(ascii(arguments.canonical(value)[:40])[1:-1][:40])
    if isinstance(value, Number | None):
        allowed = "a name, such as '16qam', or a sequence of points"
        raise TypeError(arguments.describe(name, value, allowed))
    return _points(name, value)


def places(name: str, value: Any) -> str | tuple[int, ...]:
    """The core checks that they increase, fit the block and are as many as the pilots."""
    layouts, most = _core.PilotPositions.__members__, _core.LIMITS["pilots"]
    allowed = f"{', '.join(map(repr, layouts))}, or a flat list of 1 to {most} places"
    if isinstance(value, str):
        if arguments.canonical(value) not in layouts:
            raise ValueError(arguments.describe(name, value, allowed))
        return arguments.canonical(value)
    try:
        listed = arguments.array(name, value, np.complex128)
    except TypeError:
        mask = ", as np.flatnonzero gives them for a mask" * (np.asarray(value).dtype == bool)
        raise TypeError(arguments.describe(name, value, allowed + mask)) from None
    if listed.ndim != 1 or not 0 < listed.size <= most:
        raise (ValueError if listed.ndim else TypeError)(arguments.describe(name, value, allowed))
    last = _core.LIMITS["blocklength"] - 1
    return tuple(
        arguments.whole(f"{name} entry {k}", at if at.imag else at.real, 0, last)
        for k, at in enumerate(listed.tolist())
    )
