"""Converts values with units, such as 40us or 12B, from flags and scenario files."""

import math
import re
from decimal import Context, Decimal
from typing import Any

from .._schema.arguments import describe
from .._schema.settings import SETTINGS, Quantity
from .numbers import number_list
from .text import plain

# The groups are the number and its unit, which may be missing.
_NUMBER_AND_UNIT = re.compile(
    r"(?<![\w.])((?:\d{1,400}+\.?+\d{0,400}+|\.\d{1,400}+)(?:[eE][+-]?\d{1,4}+)?+)"
    r"(?:\s{0,9}+([^\W\d_](?:[^\W\d_]|/){0,20}+))?+(?![\w.])"
)
_FRACTION = re.compile(r"(?<![\w.])(\d{1,15}) ?/ ?(0{0,9}[1-9]\d{0,14})(?![\w.])")
# These are the micro sign, the Greek mu, and the micro sign's byte in a legacy code page.
_MICRO = str.maketrans(dict.fromkeys("\u00b5\u03bc\udcb5", "u"))
_EXPONENTS = {"n": -9, "u": -6, "m": -3, "": 0, "k": 3, "M": 6, "G": 9}
_PREFIX_WORDS = {"nano": "n", "micro": "u", "milli": "m", "kilo": "k", "mega": "M", "giga": "G"}
_PARTS_OF_CARRIER = {"ppm": Decimal("1e-6"), "ppb": Decimal("1e-9")}
_BINARY_PREFIXES = {"ki": 2**10, "mi": 2**20}
# A ratio of two scales keeps fewer digits than the scales have, so that their rounding drops out.
_RATIO_PRECISION = Context(prec=20)
_MAX_SHOWN = 6
_DECIBELS = re.compile(r"(?i)(?<=[\d.f]) ?db\b")
_MAX_DECIBELS = 3000  # Above this level, the linear value overflows a float.

# Each pair holds the pattern of a unit's spellings, and the SI prefixes that the unit may have.
_SECONDS = ("s|secs?|seconds?", "num")
_HERTZ = ("hz|hertz", "mkMG")
_RATES = {
    "symbol_rate": ("|hz|bd|baud|sps|(?:s|syms?|symbols?)/s", "kMG"),
    "carrier": ("|hz|hertz", "kMG"),
}
_BITS = ("|b|bits?|bytes?|octets?", "kM")
_COUNTS = ("", "kMG")
_SECONDS_PER_UNIT = {"mins?|minutes?": 60, "h|hrs?|hours?": 3600}

# These settings give the rates that conversions need. They must be set in this order.
SCALES = tuple(_RATES)


def is_unit(word: str) -> bool:
    """Whether a word could be the unit of a value that has a space in it, such as 40 us."""
    match = _NUMBER_AND_UNIT.fullmatch(f"1 {word.translate(_MICRO)}")
    return bool(match and match[2])


def _prefix_factor(unit: str, spellings: str, prefixes: str) -> Decimal | None:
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


def _bits(unit: str) -> Decimal | None:
    """Gives the number of bits in a unit. A small b is a bit, and a capital B is a byte."""
    if re.fullmatch("K(?:B|[bB]ytes?)", unit):
        raise ValueError("KB may be 1000 bytes or 1024: write kB or KiB")
    binary = re.fullmatch("(ki|mi)(?:b|bits?|bytes?)", unit.lower())
    factor = Decimal(_BINARY_PREFIXES[binary[1]]) if binary else _prefix_factor(unit, *_BITS)
    return factor and factor * (8 if re.search("B$|(?i:byte|octet)", unit) else 1)


def _seconds(unit: str) -> Decimal | None:
    for spellings, seconds in _SECONDS_PER_UNIT.items():
        if re.fullmatch(spellings, unit, re.IGNORECASE):
            return Decimal(seconds)
    return _prefix_factor(unit, *_SECONDS)


def _abridged(values: list[float]) -> str:
    texts = [f"{value:,.10g}" for value in values[:_MAX_SHOWN]]
    return " ".join(texts if len(values) == len(texts) else [*texts, f"... {values[-1]:,.10g}"])


class Units:
    """Converts times to symbols, frequencies to cycles per symbol, and sizes to bits.

    Attributes:
        shown: A line for each conversion so far, such as "bits 12B = 96 bits".
    """

    def __init__(self) -> None:
        self.shown: list[str] = []
        self._rates: dict[str, Decimal] = {}

    def set_rate(self, name: str, value: object) -> None:
        """Sets the symbol rate or the carrier frequency. The symbol rate must come first."""
        hertz = self.convert(name, value)
        rates = number_list(name, str(hertz)) if type(hertz) in (str, int, float) else []
        if len(rates) != 1 or not 0 < rates[0] < math.inf:
            raise ValueError(describe(name, value, "one rate above 0, such as 100k or 868MHz"))
        if name == "carrier" and rates[0] < self._rates.get("symbol_rate", 0) / 2:
            raise ValueError(describe(name, value, "in Hz and above half the symbol rate"))
        self._rates[name] = Decimal(str(rates[0]))

    def _rate(self, name: str) -> Decimal:
        if name not in self._rates:
            flag = "--" + name.replace("_", "-")
            raise ValueError(f"that unit needs {flag} ({name} in a scenario)")
        return self._rates[name]

    def _symbols(self, unit: str) -> Decimal | None:
        if re.fullmatch("syms?|symbols?|k", unit, re.IGNORECASE) or unit == "M":
            return _prefix_factor(unit, "|syms?|symbols?", "kM")
        seconds = _prefix_factor(unit, *_SECONDS)
        return seconds and seconds * self._rate("symbol_rate")

    def _cycles_per_symbol(self, unit: str) -> Decimal | None:
        if unit.lower() == "percent":  # This is a percentage of the symbol rate.
            return Decimal("0.01")
        parts = _PARTS_OF_CARRIER.get(unit.lower())
        hertz = parts * self._rate("carrier") if parts else _prefix_factor(unit, *_HERTZ)
        return hertz and hertz / self._rate("symbol_rate")

    def _scale(self, name: str, quantity: Quantity, unit: str) -> Decimal:
        """Gives the factor from `unit` to the unit that the setting has in Python."""
        match quantity:
            case Quantity.TIME:
                scale = self._symbols(unit)
            case Quantity.DURATION:
                scale = _seconds(unit)
            case Quantity.FREQUENCY:
                scale = self._cycles_per_symbol(unit)
            case Quantity.DATA:
                scale = _bits(unit)
            case Quantity.RATE:
                scale = _prefix_factor(unit, *_RATES[name])
            case _:
                scale = _prefix_factor(unit, *_COUNTS)
        if scale is None:
            raise ValueError(f"{unit} is not one of its units: write it {quantity.value[1]}")
        return scale

    def _from_decibels(self, name: str, text: str) -> str:
        """Converts to linear values. The steps of a range are taken in decibels."""
        *others, last = re.split(r"[\s,;:]+", _DECIBELS.sub("dB", text).strip("[] "))
        if not last.endswith("dB") or len({item.endswith("dB") for item in others}) > 1:
            raise ValueError(describe(name, text, "written with a unit after each number"))
        levels = number_list(name, _DECIBELS.sub("", text))
        values = [10 ** (level / 10) if level < _MAX_DECIBELS else math.inf for level in levels]
        self.shown.append(f"{name} {text[:60]} = {_abridged(values)}")
        return " ".join(map(repr, values))

    def convert(self, name: str, value: object) -> Any:
        """Rewrites text that has units as plain numbers, also in a list. Other values pass."""
        quantity = SETTINGS[name].quantity
        if quantity and isinstance(value, list):
            return [self.convert(name, item) if isinstance(item, str) else item for item in value]
        if not (quantity and isinstance(value, str)):
            return value
        text = plain(value).strip().translate(_MICRO)
        if quantity is Quantity.RATIO:
            return _FRACTION.sub(lambda parts: repr(int(parts[1]) / int(parts[2])), text)
        if quantity is Quantity.POWER_RATIO:
            return self._from_decibels(name, text) if _DECIBELS.search(text) else value
        if quantity is Quantity.FREQUENCY:  # The setting is a maximum magnitude, so ± adds nothing.
            value = text = re.sub(r"^(±|\+/-) ?", "", re.sub(" ?%", " percent", text))
        numbers = _NUMBER_AND_UNIT.findall(text)
        units = dict.fromkeys(unit for _, unit in numbers if unit)
        if not units:
            return value
        # A single unit at the end applies to a whole range or list. Otherwise, only 0 may lack one.
        if any(unit for _, unit in numbers[:-1]) and (
            re.search(r"\d,\d", text) or any(float(size) and not unit for size, unit in numbers)
        ):
            raise ValueError(describe(name, text, "written with a unit after each number"))
        try:
            scales = {unit: self._scale(name, quantity, unit) for unit in units}
        except ValueError as error:
            raise ValueError(f"{name} is {text[:60]!r}, but {error}") from None
        # A range is expanded in the smallest of its units, in which its steps are exact.
        smallest = min(scales.values())

        def in_smallest_unit(number: re.Match[str]) -> str:
            ratio = _RATIO_PRECISION.divide(scales.get(number[2], smallest), smallest)
            return number[1] if ratio == 1 else str(Decimal(number[1]) * ratio)

        counts = number_list(name, _NUMBER_AND_UNIT.sub(in_smallest_unit, text))
        values = [float(Decimal(str(count)) * smallest) for count in counts]
        self.shown.append(f"{name} {text[:60]} = {_abridged(values)} {quantity.value[0]}".rstrip())
        return " ".join(map(repr, values))
