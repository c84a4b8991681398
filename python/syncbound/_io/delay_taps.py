"""Reads a power delay profile that is typed out, and finds the delay spread of its taps."""

import math
import re
from collections.abc import Sequence
from decimal import Decimal
from typing import Any, NamedTuple, Self

from .unit_names import SECONDS, prefix_factor

NANOSECOND = Decimal("1e-9")
# A results file identifies a row by its settings, so the last bits of a square root must not show.
_SPREAD_DIGITS = 10
_NUMBER = r"[-+]?(?:\d{1,40}\.?\d{0,40}|\.\d{1,40})(?:e[-+]?\d{1,3})?"
_TYPED_TAP = re.compile(rf"(?i)({_NUMBER})([a-z]*)(?: ?[,:] ?| )({_NUMBER})(?:db)?")


class Tap(NamedTuple):
    """A tap as it was written. `seconds` is the size of its delay's unit, if it has one."""

    delay: Decimal
    seconds: Decimal | None
    power_db: Decimal


class Profile(tuple[tuple[float, float], ...]):
    """The rows of (delay, power in dB) for a link's ``delay_profile``, and where they came from.

    Attributes:
        file: The name of the taps' file, as it was typed. It is empty for typed taps.
        is_timed: Whether the delays had a unit of time. They are then in nanoseconds.
        delay_spread: Their own rms spread in useful symbols, if the link is to take it.
    """

    file: str
    is_timed: bool
    delay_spread: float | None = None

    def __new__(cls, taps: Sequence[Tap], file: str = "") -> Self:
        is_timed = any(tap.seconds for tap in taps)
        if is_timed and any(tap.delay and not tap.seconds for tap in taps):
            raise ValueError("some delays have a unit and others have none: give each its unit")
        delays = (tap.delay * (tap.seconds or NANOSECOND) / NANOSECOND for tap in taps)
        rows = zip(map(float, delays), (float(tap.power_db) + 0.0 for tap in taps), strict=True)
        profile = super().__new__(cls, rows)
        profile.file, profile.is_timed = file, is_timed
        return profile

    def __reduce__(self) -> tuple[Any, ...]:
        return tuple, (tuple(self),)  # A Dask scheduler need not have syncbound.

    def rms_spread(self, scale: float = 1.0) -> float:
        """The standard deviation of the delays, weighted by their powers, times `scale`."""
        strongest = max(power_db for _, power_db in self)
        paths = [(delay, 10 ** ((power_db - strongest) / 10)) for delay, power_db in self]
        total = sum(power for _, power in paths)
        mean = sum(delay * power for delay, power in paths) / total
        variance = sum((delay - mean) * (delay - mean) * power for delay, power in paths) / total
        return float(f"{math.sqrt(variance) * scale:.{_SPREAD_DIGITS}g}")


def seconds_in(unit: str) -> Decimal | None:
    """The size of a delay's unit, or `None` for a delay without a unit."""
    if unit and not (seconds := prefix_factor(unit, *SECONDS)):
        raise ValueError(f"{unit} is not a unit of delay: write s, ms, us or ns")
    return seconds if unit else None


def typed_taps(text: str) -> list[Tap]:
    """Parses 0:0,1:-3 or 0,0;1,-3 or [[0, 0], [1, -3]]. A delay may have a unit of time."""
    compact = re.sub(r"(?<=[\d.]) (?=[A-Za-z])|(?<=[,:]) | (?=:)", "", " ".join(text.split()))
    # What separates the taps is the widest of the separators that the text has.
    between = "[,; ]" if ":" in compact else r"[][();]" if re.search("[])(;]", compact) else " "
    taps = []
    for item in filter(None, (part.strip(", []()") for part in re.split(between, compact))):
        if not (tap := _TYPED_TAP.fullmatch(item)):
            raise ValueError("taps are pairs of delay and power in dB, such as 0ns:0,300ns:-3")
        taps.append(Tap(Decimal(tap[1]), seconds_in(tap[2]), Decimal(tap[3])))
    return taps
