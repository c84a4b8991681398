"""Values with units, such as 40us or 12B, as the shell and scenario files take them."""

import math
import re
from decimal import Context, Decimal
from typing import Any

from .._schema.arguments import describe
from .._schema.settings import SETTINGS, Quantity
from .numbers import number_list
from .text import plain

_NUMBER = re.compile(
    r"(?<![\w.])((?:\d{1,400}+\.?+\d{0,400}+|\.\d{1,400}+)(?:[eE][+-]?\d{1,4}+)?+)"
    r"(?:\s{0,9}+([^\W\d_](?:[^\W\d_]|/){0,20}+))?+(?![\w.])"
)
_FRACTION = re.compile(r"(?<![\w.])(\d{1,15}) ?/ ?(0{0,9}[1-9]\d{0,14})(?![\w.])")
# The micro sign, Greek mu, and the first as a file in a legacy code page has it.
_MICRO = str.maketrans(dict.fromkeys("\u00b5\u03bc\udcb5", "u"))
_EXPONENTS = {"n": -9, "u": -6, "m": -3, "": 0, "k": 3, "M": 6, "G": 9}
_PREFIX_WORDS = {"nano": "n", "micro": "u", "milli": "m", "kilo": "k", "mega": "M", "giga": "G"}
_PARTS = {"ppm": Decimal("1e-6"), "ppb": Decimal("1e-9")}
_BINARY = {"ki": 2**10, "mi": 2**20}
_RATIOS = Context(prec=20)  # Fewer digits than a scale has, so that 1/0.001 is 1000 again.
_MOST_SHOWN = 6
_DECIBELS = re.compile(r"(?i)(?<=[\d.f]) ?db\b")
_MOST_DECIBELS = 3000  # Beyond, a float overflows.

# What follows the prefix, in any letter case, and the prefixes that make sense before it.
_SECONDS = ("s|secs?|seconds?", "num")
_LONG_TIMES = {"mins?|minutes?": 60, "h|hrs?|hours?": 3600}
_HERTZ = ("hz|hertz", "mkMG")
_RATES = {
    "symbol_rate": ("|hz|bd|baud|sps|(?:s|syms?|symbols?)/s", "kMG"),
    "carrier": ("|hz|hertz", "kMG"),
}
SCALES = tuple(_RATES)  # The rates that units rest on, in the order in which they are set.
_BITS = ("|b|bits?|bytes?|octets?", "kM")
_COUNTS = ("", "kMG")


def is_unit(word: str) -> bool:
    """Whether it could be the second half of a value such as 40 us."""
    match = _NUMBER.fullmatch(f"1 {word.translate(_MICRO)}")
    return bool(match and match[2])


def _prefixed(unit: str, bases: str, prefixes: str) -> Decimal | None:
    """The prefix's factor, or `None` if it is no such unit. Only m and M mind their case."""
    match = re.fullmatch(f"({'|'.join(_PREFIX_WORDS)}|[numkg]??)({bases})", unit, re.IGNORECASE)
    if match is None:
        return None
    typed = match[1]
    prefix = _PREFIX_WORDS.get(typed.lower()) or {"m": typed, "g": "G"}.get(typed.lower())
    prefix = prefix or typed.lower()
    # Someone who writes "hz" does not mind letter case, and their m may be either.
    if (typed in ("m", "M") and typed not in prefixes) or unit == "mhz":
        meant = next(one for one in "Mm" if one in prefixes)
        rest = match[2].lower().replace("hz", "Hz") if bases != _BITS[0] else match[2]
        raise ValueError(
            f"m is milli and M is mega, and neither is guessed: did you mean {meant}{rest}?"
        )
    return Decimal(10) ** _EXPONENTS[prefix] if prefix in prefixes else None


def _bits(unit: str) -> Decimal | None:
    """b is a bit, and B a byte."""
    if re.fullmatch("K(?:B|[bB]ytes?)", unit):
        raise ValueError("KB may be 1000 bytes or 1024: write kB or KiB")
    if unit[:2].lower() in _BINARY and re.fullmatch("b|bits?|bytes?", unit[2:], re.IGNORECASE):
        factor: Decimal | None = Decimal(_BINARY[unit[:2].lower()])
    else:
        factor = _prefixed(unit, *_BITS)
    return factor and factor * (8 if re.search("B$|(?i:byte|octet)", unit) else 1)


def _duration(unit: str) -> Decimal | None:
    for spellings, seconds in _LONG_TIMES.items():
        if re.fullmatch(spellings, unit, re.IGNORECASE):
            return Decimal(seconds)
    return _prefixed(unit, *_SECONDS)


def _shown(values: list[float]) -> str:
    texts = [f"{value:,.10g}" for value in values[:_MOST_SHOWN]]
    return " ".join(texts if len(values) == len(texts) else [*texts, f"... {values[-1]:,.10g}"])


class Units:
    """Converts to symbols, cycles a symbol and bits.

    Attributes:
        shown: What each value with a unit came to.
    """

    def __init__(self) -> None:
        self.shown: list[str] = []
        self._rates: dict[str, Decimal] = {}

    def set_rate(self, name: str, value: object) -> None:
        """Takes the symbol rate, and then the carrier."""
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

    def _time(self, unit: str) -> Decimal | None:
        if re.fullmatch("syms?|symbols?|k", unit, re.IGNORECASE) or unit == "M":
            return _prefixed(unit, "|syms?|symbols?", "kM")
        seconds = _prefixed(unit, *_SECONDS)
        return seconds and seconds * self._rate("symbol_rate")

    def _frequency(self, unit: str) -> Decimal | None:
        if unit.lower() == "percent":  # Of the symbol rate.
            return Decimal("0.01")
        parts = _PARTS.get(unit.lower())
        hertz = parts * self._rate("carrier") if parts else _prefixed(unit, *_HERTZ)
        return hertz and hertz / self._rate("symbol_rate")

    def _scale(self, name: str, quantity: Quantity, unit: str) -> Decimal:
        """One of that unit, in the setting's own."""
        match quantity:
            case Quantity.TIME:
                scale = self._time(unit)
            case Quantity.DURATION:
                scale = _duration(unit)
            case Quantity.FREQUENCY:
                scale = self._frequency(unit)
            case Quantity.DATA:
                scale = _bits(unit)
            case Quantity.RATE:
                scale = _prefixed(unit, *_RATES[name])
            case _:
                scale = _prefixed(unit, *_COUNTS)
        if scale is None:
            raise ValueError(f"{unit} is not one of its units: write it {quantity.value[1]}")
        return scale

    def _from_decibels(self, name: str, text: str) -> str:
        """A range is counted in decibels. One unit at the end serves a whole range or list."""
        *others, last = re.split(r"[\s,;:]+", _DECIBELS.sub("dB", text).strip("[] "))
        if not last.endswith("dB") or len({one.endswith("dB") for one in others}) > 1:
            raise ValueError(describe(name, text, "written with a unit after each number"))
        levels = number_list(name, _DECIBELS.sub("", text))
        values = [10 ** (one / 10) if one < _MOST_DECIBELS else math.inf for one in levels]
        self.shown.append(f"{name} {text[:60]} = {_shown(values)}")
        return " ".join(map(repr, values))

    def convert(self, name: str, value: object) -> Any:
        """Text with units as text without, also in a list. Anything else stays as it is."""
        quantity = SETTINGS[name].quantity
        if quantity and isinstance(value, list):
            return [self.convert(name, one) if isinstance(one, str) else one for one in value]
        if not (quantity and isinstance(value, str)):
            return value
        text = plain(value).strip().translate(_MICRO)
        if quantity is Quantity.RATIO:
            return _FRACTION.sub(lambda parts: repr(int(parts[1]) / int(parts[2])), text)
        if quantity is Quantity.POWER_RATIO:
            return self._from_decibels(name, text) if _DECIBELS.search(text) else value
        if quantity is Quantity.FREQUENCY:  # It is a largest size, so ± says nothing more.
            value = text = re.sub(r"^(±|\+/-) ?", "", re.sub(" ?%", " percent", text))
        numbers = _NUMBER.findall(text)
        units = dict.fromkeys(unit for _, unit in numbers if unit)
        if not units:
            return value
        # One unit at the end serves a whole range or list. Otherwise only 0 may go without.
        if any(unit for _, unit in numbers[:-1]) and (
            re.search(r"\d,\d", text) or any(float(one) and not unit for one, unit in numbers)
        ):
            raise ValueError(describe(name, text, "written with a unit after each number"))
        try:
            scales = {unit: self._scale(name, quantity, unit) for unit in units}
        except ValueError as error:
            raise ValueError(f"{name} is {text[:60]!r}, but {error}") from None
        # A range is counted in its smallest unit, where its steps are exact.
        least = min(scales.values())

        def in_least(number: re.Match[str]) -> str:
            ratio = _RATIOS.divide(scales.get(number[2], least), least)
            return number[1] if ratio == 1 else str(Decimal(number[1]) * ratio)

        counts = number_list(name, _NUMBER.sub(in_least, text))
        values = [float(Decimal(str(count)) * least) for count in counts]
        self.shown.append(f"{name} {text[:60]} = {_shown(values)} {quantity.value[0]}".rstrip())
        return " ".join(map(repr, values))
