"""Checks the value of a field or an option by its row in the schema, and hands it to the core."""

import itertools
import re
from collections.abc import Callable, Sequence
from numbers import Number
from typing import Any

import numpy as np

from .. import _core
from .._schema import arguments, input_warnings, sync_words
from .._schema.arguments import describe
from .._schema.input_warnings import Vetted
from .._schema.settings import SETTINGS
from . import arrays
from .limits import INT_MAX, LIMITS

_LARGEST_COUNTS = LIMITS | {"max_samples": LIMITS["samples"], "seed": 2**64 - 1}
_MOST_PILOTS = LIMITS["ofdm_pilots"]  # A single carrier has a lower limit.
_LONGEST_NAME = 40  # The core quotes a wrong constellation name, so a long one is cut.


def _points(name: str, value: object, most: int | None = None) -> Vetted:
    values = arrays.points(name, value, most)
    return Vetted((values if values.imag.any() else values.real).tolist())


def _pilot_count(value: Any, most: int) -> int:
    try:
        return arguments.whole("pilots", value, 0, most)
    except (ValueError, TypeError) as error:
        allowed = f"a whole number from 0 to {LIMITS['pilots']}, or to {_MOST_PILOTS} with OFDM"
        problem = type(error)(f"{str(error).rpartition(' must be ')[0]} must be {allowed}")
        if isinstance(error, ValueError) and value > most:
            problem.add_note("a sync word is text that starts with 0x or 0b")
        raise problem from None


def _pilots(name: str, value: Any) -> int | Vetted:
    if isinstance(value, str):
        if not sync_words.has_prefix(value):
            allowed = "a count, a sequence of numbers, or a sync word such as '0x1ACF' or '0b0110'"
            raise TypeError(describe(name, value, allowed))
        return Vetted(sync_words.word_symbols(value))
    if isinstance(value, Sequence) or getattr(value, "shape", ()) != ():
        symbols = _points(name, value, _MOST_PILOTS)
        if not isinstance(value, Vetted):
            input_warnings.warn(input_warnings.doubt_about(symbols))
        return symbols
    return _pilot_count(value, _MOST_PILOTS)


def _constellation(name: str, value: object) -> str | Vetted:
    if isinstance(value, str):
        printable = ascii(arguments.canonical(value)[:_LONGEST_NAME])[1:-1]
        return _core.constellation_name(printable[:_LONGEST_NAME])
    if isinstance(value, Number | None):
        raise TypeError(describe(name, value, "a name, such as '16qam', or a sequence of points"))
    return _points(name, value)


def _pilot_positions(name: str, value: Any, most: int = _MOST_PILOTS) -> str | tuple[int, ...]:
    """The core checks that the indices increase, fit the block and are as many as the pilots."""
    layouts = _core.PilotPositions.__members__
    indices = f"a flat list of 1 to {LIMITS['pilots']} symbol indices ({_MOST_PILOTS} with OFDM)"
    allowed = f"{', '.join(map(repr, layouts))}, or {indices}"
    if isinstance(value, str):
        if arguments.canonical(value) not in layouts:
            raise ValueError(describe(name, value, allowed))
        return arguments.canonical(value)
    try:
        listed = arrays.numeric(name, value, np.complex128)
    except TypeError:
        if np.asarray(value).dtype == bool:
            allowed += ", as np.flatnonzero gives them for a mask"
        raise TypeError(describe(name, value, allowed)) from None
    if listed.ndim != 1 or not 0 < listed.size <= most:
        raise (ValueError if listed.ndim else TypeError)(describe(name, value, allowed))
    last = LIMITS["blocklength"] - 1
    return tuple(
        arguments.whole(f"{name} entry {entry}", index if index.imag else index.real, 0, last)
        for entry, index in enumerate(listed.tolist())
    )


def check_single_carrier(pilots: object, positions: str | tuple[int, ...]) -> None:
    """Holds clean values to a single carrier's limit, which `clean` cannot know to apply."""
    most = LIMITS["pilots"]
    if len(positions) > most:
        _pilot_positions("pilot_positions", positions, most)
    if isinstance(pilots, int):
        _pilot_count(pilots, most)
    else:
        arrays.points("pilots", pilots)


def _grid_count(name: str, value: object) -> int:
    """The core checks the range, so that its message has the true limits."""
    number = arguments.real(name, value)
    if not (number.is_integer() and abs(number) <= INT_MAX):
        raise ValueError(describe(name, value, "a whole number that fits a resource grid"))
    return int(number)


def _ofdm_symbols(name: str, value: Any) -> tuple[int, ...]:
    """The core checks that the symbols are different, and in the block."""
    allowed = "a list of OFDM symbols that are counted from 0, such as [0] or [2, 11]"
    if not arguments.is_list(value):
        raise TypeError(describe(name, value, allowed))
    given = itertools.islice(value, _MOST_PILOTS)  # An iterator may be endless.
    return tuple(_grid_count(f"{name} entry {at}", one) for at, one in enumerate(given))


def _delay_profile(name: str, value: Any) -> str | tuple[tuple[float, float], ...]:
    """A name may be spelt TDL-C, tdl_c or tdlc. The core checks the ranges of the taps."""
    names, most = _core.DelayProfile.__members__, LIMITS["delay_taps"]
    allowed = f"{', '.join(map(repr, names))}, or 1 to {most} rows of (delay, power in dB)"
    if isinstance(value, str):
        spelt = re.sub("^tdl_?", "tdl-", arguments.canonical(value))
        if spelt not in names:
            raise ValueError(describe(name, value, allowed))
        return spelt
    try:
        taps = arrays.numeric(name, value, np.float64)
    except (ValueError, TypeError) as error:
        raise type(error)(describe(name, value, allowed)) from None
    if taps.shape[1:] != (2,) or not 0 < len(taps) <= most:
        raise (ValueError if taps.ndim else TypeError)(describe(name, value, allowed))
    return tuple((float(delay) + 0.0, float(power) + 0.0) for delay, power in taps.tolist())


def _pilot_counts(name: str, value: Any) -> bool | tuple[int, ...]:
    if isinstance(value, bool | np.bool_):
        return bool(value)
    most = LIMITS["pilots"]
    problem = describe(name, value, f"True, False or from 1 to {most} counts to try")
    if not arguments.is_list(value):
        raise TypeError(problem)
    given = itertools.islice(value, most + 2)  # An iterator may be endless.
    counts = tuple(arguments.whole(f"a count in {name}", count, 0, most) for count in given)
    if not 0 < len(counts) <= most + 1:
        raise ValueError(problem)
    return counts


def _time_limit(name: str, value: object) -> float:
    """The range is checked here, because the core may see only a share of the limit."""
    seconds = arguments.real(name, value)
    _core.check_time_limit(seconds)
    return seconds


# The settings whose type alone does not say how to check them.
_OWN_CHECKS: dict[str, Callable[[str, Any], Any]] = {
    "pilots": _pilots,
    "constellation": _constellation,
    "pilot_positions": _pilot_positions,
    **dict.fromkeys(
        ("subcarriers", "prbs", "symbols", "dmrs_type", "hops", "pilot_spacing"), _grid_count
    ),
    "delay_profile": _delay_profile,
    "pilot_symbols": _ofdm_symbols,
    "dmrs_symbols": _ofdm_symbols,
    "optimize_pilots": _pilot_counts,
    "time_limit": _time_limit,
}


def clean(name: str, value: object) -> Any:
    """Checks a value and returns its normal form, so that 288.0 and 288 give the same link."""
    setting = SETTINGS[name]
    if value is None and setting.optional:
        return None
    if name in _OWN_CHECKS:
        return _OWN_CHECKS[name](name, value)
    if setting.kind is str:
        return arguments.choice(name, value, setting.choices)
    if setting.kind is int:
        return arguments.whole(name, value, setting.least, _LARGEST_COUNTS.get(name, INT_MAX))
    return arguments.flag(name, value) if setting.kind is bool else arguments.real(name, value)


def set_member(struct: object, name: str, value: object) -> None:
    """Sets a member of one of the core's structs to a clean value. A name selects an enumerator."""
    if isinstance(value, str):
        value = type(getattr(struct, name)).__members__[value]
    setattr(struct, name, value)
