"""Knows how units are spelt. Each function gives a unit's size, or `None` for another unit."""

import math
import re
from decimal import Decimal

_EXPONENTS = {"n": -9, "u": -6, "m": -3, "": 0, "k": 3, "M": 6, "G": 9}
_PREFIX_WORDS = {"nano": "n", "micro": "u", "milli": "m", "kilo": "k", "mega": "M", "giga": "G"}
_BINARY_PREFIXES = {"ki": 2**10, "mi": 2**20}

# The micro sign and the degree sign each have similar letters, and a byte in a legacy code page.
SIGNS = str.maketrans(
    dict.fromkeys("\u00b5\u03bc\u039c\udcb5", "u") | dict.fromkeys("\u00b0\u00ba\udcb0", "deg")
)

# Each pair holds the pattern of a unit's spellings, and the SI prefixes that the unit may have.
SECONDS = ("s|secs?|seconds?", "num")
HERTZ = ("hz|hertz", "mkMG")
OFFSETS = ("|hz|hertz", "mkMG")  # An offset from the carrier may be written 10k.
RATES = {
    "symbol_rate": ("|hz|bd|baud|sps|(?:s|syms?|symbols?)/s", "kMG"),
    "sample_rate": ("|hz|sps|(?:s|sa|samples?)/s", "kMG"),
    "scs": ("|hz|hertz", "kMG"),
    "carrier": ("|hz|hertz", "kMG"),
}
_BITS = ("|b|bits?|bytes?|octets?", "kM")
COUNTS = ("", "kMG")

# These units take no prefix. Each key is the pattern of a unit's spellings.
_SECONDS_PER_UNIT = {"mins?|minutes?": Decimal(60), "h|hrs?|hours?": Decimal(3600)}
_RADIANS = {"rad|radians?": Decimal(1), "deg|degrees?": Decimal(math.pi) / 180}
_METRES_PER_SECOND = {
    "m/s|m/sec|mps": Decimal(1),
    "km/hr?|kmh|kph|kmph": Decimal(1000) / 3600,
    "mph|mi/h": Decimal("1609.344") / 3600,
}


def _look_up(unit: str, sizes: dict[str, Decimal]) -> Decimal | None:
    matches = (spellings for spellings in sizes if re.fullmatch(spellings, unit, re.IGNORECASE))
    return sizes.get(next(matches, ""))


def prefix_factor(unit: str, spellings: str, prefixes: str) -> Decimal | None:
    """Gives the factor of the unit's SI prefix, or `None` if the unit is of another kind.

    Letter case matters only for the prefixes m and M.
    """
    match = re.fullmatch(f"({'|'.join(_PREFIX_WORDS)}|[numkg]??)({spellings})", unit, re.IGNORECASE)
    if match is None:
        return None
    typed = match[1]
    prefix = _PREFIX_WORDS.get(typed.lower()) or {"m": typed, "g": "G"}.get(typed.lower())
    prefix = prefix or typed.lower()
    # Someone who writes "mhz" ignores letter case, and may mean either milli or mega.
    if (typed in ("m", "M") and typed not in prefixes) or unit == "mhz":
        meant = "M" if "M" in prefixes else "m"
        rest = match[2].lower().replace("hz", "Hz") if spellings != _BITS[0] else match[2]
        raise ValueError(
            f"m is milli and M is mega, and neither is guessed: did you mean {meant}{rest}?"
        )
    return Decimal(10) ** _EXPONENTS[prefix] if prefix in prefixes else None


def bits(unit: str) -> Decimal | None:
    """Gives the number of bits in a unit. A small b is a bit, and a capital B is a byte."""
    if re.fullmatch("K(?:B|[bB]ytes?)", unit):
        raise ValueError("KB may be 1000 bytes or 1024: write kB or KiB")
    binary = re.fullmatch("(ki|mi)(?:b|bits?|bytes?)", unit.lower())
    factor = Decimal(_BINARY_PREFIXES[binary[1]]) if binary else prefix_factor(unit, *_BITS)
    return factor and factor * (8 if re.search("B$|(?i:byte|octet)", unit) else 1)


def seconds(unit: str) -> Decimal | None:
    return _look_up(unit, _SECONDS_PER_UNIT) or prefix_factor(unit, *SECONDS)


def metres_per_second(unit: str) -> Decimal | None:
    return _look_up(unit, _METRES_PER_SECOND)


def radians(unit: str) -> Decimal | None:
    """The unit may say that the angle is per symbol, as in deg/sym."""
    return _look_up(re.sub("(?i)/sym(?:bol)?$", "", unit), _RADIANS)
