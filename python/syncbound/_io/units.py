"""Converts values with units, such as 40us or 12B, from flags and scenario files."""

import math
import re
from collections.abc import Collection, Iterator
from contextlib import contextmanager
from decimal import Context, Decimal
from pathlib import Path
from typing import Any

from .._schema import input_warnings
from .._schema.arguments import describe
from .._schema.settings import SETTINGS, Quantity
from . import phase_noise, unit_names
from .mask_file import read_mask
from .numbers import number_list
from .text import has_file_suffix, named_file, plain
from .unit_names import COUNTS, HERTZ, RATES, SECONDS, prefix_factor

# The groups are the number and its unit, which may be missing.
_NUMBER_AND_UNIT = re.compile(
    r"(?<![\w.])((?:\d{1,400}+\.?+\d{0,400}+|\.\d{1,400}+)(?:[eE][+-]?\d{1,4}+)?+)"
    r"(?:\s{0,9}+([^\W\d_](?:[^\W\d_]|/){0,20}+))?+(?![\w.])"
)
_FRACTION = re.compile(r"(?<![\w.])(\d{1,15}) ?/ ?(0{0,9}[1-9]\d{0,14})(?![\w.])")
# The micro sign and the degree sign each have a similar letter, and a byte in a legacy code page.
_SIGNS = str.maketrans(
    dict.fromkeys("\u00b5\u03bc\udcb5", "u") | dict.fromkeys("\u00b0\u00ba\udcb0", "deg")
)
_PARTS_OF_CARRIER = {"ppm": Decimal("1e-6"), "ppb": Decimal("1e-9")}
# A ratio of two scales keeps fewer digits than the scales have, so that their rounding drops out.
_RATIO_PRECISION = Context(prec=20)
_MAX_SHOWN = 6
_DECIBELS = re.compile(r"(?i)(?<=[\d.f]) ?db\b")
_MAX_DECIBELS = 3000  # Above this level, the linear value overflows a float.
_SPEED_OF_LIGHT = Decimal(299_792_458)  # In metres per second.
# The groups are the levels, which may be a list or a range, and the offset with its unit.
_MASK_POINT = re.compile(
    r"(?i)[\s,;]*+([-+\d.:,; ]++)dbc?(?: ?/ ?hz)? ?(?:@|at) ?([\d.]++(?:e[-+]?\d++)?+ ?[a-z]*+)"
)
_LONGEST_MASK_POINTS = 1000  # In characters. The search in a longer text could be slow.
_OUT_OF_RANGE = re.compile(r"(\w+) is [-+\w.]+, but must be from 0 to (\d[-+\de.]*)")
# If a plain number for one of these quantities is out of range, it was probably meant in hertz.
_OFTEN_IN_HERTZ = (Quantity.FREQUENCY, Quantity.DRIFT, Quantity.PHASE_NOISE)

# These settings give the rates that conversions need. They must be set in this order.
SCALES = tuple(RATES)


def is_unit(word: str) -> bool:
    """Whether a word could be the unit of a value that has a space in it, such as 40 us."""
    match = _NUMBER_AND_UNIT.fullmatch(f"1 {word.translate(_SIGNS)}")
    return bool(match and match[2])


def _abridged(values: list[float]) -> str:
    texts = [f"{value:,.10g}" for value in values[:_MAX_SHOWN]]
    return " ".join(texts if len(values) == len(texts) else [*texts, f"... {values[-1]:,.10g}"])


def _units_in(text: str) -> list[str]:
    return list(dict.fromkeys(unit for _, unit in _NUMBER_AND_UNIT.findall(text) if unit))


@contextmanager
def _quoting(name: str, text: str) -> Iterator[None]:
    try:
        yield
    except ValueError as error:
        raise ValueError(f"{name} is {text[:60]!r}, but {error}") from None


def _scaled(name: str, text: str, scales: dict[str, Decimal]) -> list[float]:
    """The numbers of a list or a range, each multiplied by the scale of its unit."""
    numbers = _NUMBER_AND_UNIT.findall(text)
    # A single unit at the end applies to a whole range or list. Otherwise, only 0 may lack one.
    if any(unit for _, unit in numbers[:-1]) and (
        re.search(r"\d,\d", text) or any(float(size) and not unit for size, unit in numbers)
    ):
        raise ValueError(describe(name, text, "written with a unit after each number"))
    # A range is expanded in the smallest of its units, in which its steps are exact.
    smallest = min(scales.values())

    def in_smallest_unit(number: re.Match[str]) -> str:
        ratio = _RATIO_PRECISION.divide(scales.get(number[2], smallest), smallest)
        return number[1] if ratio == 1 else str(Decimal(number[1]) * ratio)

    counts = number_list(name, _NUMBER_AND_UNIT.sub(in_smallest_unit, text))
    return [float(Decimal(str(count)) * smallest) for count in counts]


def _in_hertz(name: str, text: str) -> list[float] | None:
    """The frequencies in the text, or `None` if it has a unit of another kind."""
    with _quoting(name, text):
        scales = {
            unit: prefix_factor(unit, *unit_names.OFFSETS) for unit in _units_in(text) or [""]
        }
    known = {unit: scale for unit, scale in scales.items() if scale}
    return _scaled(name, text, known) if known == scales else None


def _linewidths_at_mask_points(name: str, text: str) -> list[float]:
    problem = describe(name, text, "a level in dBc/Hz at one offset above 0, such as -80dBc@10kHz")
    if len(text) > _LONGEST_MASK_POINTS or _MASK_POINT.sub("", text):
        raise ValueError(problem)
    linewidths = []
    for typed_levels, typed_offset in _MASK_POINT.findall(text):
        levels, offsets = number_list(name, typed_levels), _in_hertz(name, typed_offset)
        if not (offsets and offsets[0] > 0) or max(levels) > phase_noise.HIGHEST_LEVEL:
            raise ValueError(problem)
        linewidths += [phase_noise.linewidth_at(offsets[0], level) for level in levels]
    return linewidths


class Units:
    """Converts times to symbols, frequencies to cycles per symbol, and sizes to bits.

    The name of a mask's file is relative to `folder`.
    """

    def __init__(self, folder: Path = Path()) -> None:
        self._folder = folder
        self._rates: dict[str, Decimal] = {}
        self._used_rates: set[str] = set()
        self._lines: list[tuple[str, str]] = []
        self._typed_units: dict[str, tuple[str, Decimal]] = {}  # Each field's unit and its scale.

    @property
    def shown(self) -> list[str]:
        """A line for each conversion so far, such as "bits 12B = 96 bits"."""
        return [line for _, line in self._lines]

    def show(self, subject: str, line: str) -> None:
        """Adds a line to the answer, and to any error whose message mentions `subject`."""
        self._lines.append((subject, line))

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
        self._used_rates.add(name)
        return self._rates[name]

    def _symbols(self, unit: str) -> Decimal | None:
        if re.fullmatch("syms?|symbols?|k", unit, re.IGNORECASE) or unit == "M":
            return prefix_factor(unit, "|syms?|symbols?", "kM")
        seconds = prefix_factor(unit, *SECONDS)
        return seconds and seconds * self._rate("symbol_rate")

    def _cycles_per_symbol(self, unit: str) -> Decimal | None:
        if unit.lower() == "percent":  # This is a percentage of the symbol rate.
            return Decimal("0.01")
        parts = _PARTS_OF_CARRIER.get(unit.lower())
        hertz = parts * self._rate("carrier") if parts else prefix_factor(unit, *HERTZ)
        return hertz and hertz / self._rate("symbol_rate")

    def _cycles_per_symbol_squared(self, unit: str) -> Decimal | None:
        frequency = re.fullmatch(r"(?i)(\w+)/(?:s|sec|second)", unit)
        per_second = self._cycles_per_symbol(frequency[1]) if frequency else None
        return per_second and per_second / self._rate("symbol_rate")

    def _doppler(self, unit: str) -> Decimal | None:
        """The maximum Doppler frequency at one unit of speed, in cycles per symbol."""
        speed = unit_names.metres_per_second(unit)
        hertz = speed and speed / _SPEED_OF_LIGHT * self._rate("carrier")
        return hertz and hertz / self._rate("symbol_rate")

    def _scale(self, name: str, quantity: Quantity, unit: str) -> Decimal:
        """Gives the factor from `unit` to the unit that the setting has in Python."""
        match quantity:
            case Quantity.TIME:
                scale = self._symbols(unit)
            case Quantity.DURATION:
                scale = unit_names.seconds(unit)
            case Quantity.FREQUENCY:
                scale = self._cycles_per_symbol(unit)
            case Quantity.DRIFT:
                scale = self._cycles_per_symbol_squared(unit)
            case Quantity.SPEED:
                scale = self._doppler(unit)
            case Quantity.PHASE_NOISE:
                scale = unit_names.radians(unit)
            case Quantity.DATA:
                scale = unit_names.bits(unit)
            case Quantity.RATE:
                scale = prefix_factor(unit, *RATES[name])
            case _:
                scale = prefix_factor(unit, *COUNTS)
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
        return self._converted(name, text, values)

    def _converted(self, name: str, text: str, values: list[float], unit: str = "") -> str:
        """Shows a conversion, and writes its values as plain numbers."""
        self.show(name, f"{name} {text[:60]} = {_abridged(values)} {unit}".rstrip())
        return " ".join(map(repr, values))

    def _proportional(self, name: str, quantity: Quantity, text: str) -> str:
        """Converts from units that differ from the setting's own unit by a factor."""
        with _quoting(name, text):
            scales = {unit: self._scale(name, quantity, unit) for unit in _units_in(text)}
        values, field = _scaled(name, text, scales), "doppler" if name == "speed" else name
        self._typed_units[field] = next(iter(scales.items()))
        if name != "speed":
            return self._converted(name, text, values, quantity.value[0])
        hertz = [value * float(self._rate("symbol_rate")) for value in values]
        doppler = f"{_abridged(hertz)} Hz = {_abridged(values)} {quantity.value[0]}"
        self.show(field, f"speed {text[:60]} = doppler {doppler}")
        return " ".join(map(repr, values))

    def _symbol_rate_for(self, name: str, text: str) -> float:
        with _quoting(name, text):
            return float(self._rate("symbol_rate"))

    def _mask(self, name: str, typed: str) -> phase_noise.Mask:
        symbol_rate = self._symbol_rate_for(name, typed)
        offsets, levels = read_mask(named_file(typed, self._folder))
        return phase_noise.Mask(plain(typed).removeprefix("@"), offsets, levels, symbol_rate)

    def _phase_steps(self, name: str, text: str) -> str:
        """Converts angles, linewidths or points of a mask to radians per symbol."""
        is_point = re.search("(?i)db|@", text)
        linewidths = _linewidths_at_mask_points(name, text) if is_point else _in_hertz(name, text)
        if linewidths is None:
            return self._proportional(name, Quantity.PHASE_NOISE, text)
        if min(linewidths) < 0:
            raise ValueError(describe(name, text, "a linewidth of at least 0"))
        symbol_rate = self._symbol_rate_for(name, text)
        steps = [phase_noise.phase_step(linewidth, symbol_rate) for linewidth in linewidths]
        return self._converted(name, text, steps, Quantity.PHASE_NOISE.value[0])

    def convert(self, name: str, value: object) -> Any:
        """Rewrites text that has units as plain numbers, also in a list. Other values pass.

        The name of a file gives a `Mask`.
        """
        quantity = SETTINGS[name].quantity
        if quantity and isinstance(value, list):
            return [self.convert(name, item) for item in value]
        if quantity is Quantity.SPEED and not (_units_in(plain(str(value))) or value in (0, "0")):
            raise ValueError(describe(name, value, f"written {quantity.value[1]}"))
        if not (quantity and isinstance(value, str)):
            return value
        text = plain(value).strip().translate(_SIGNS)
        if quantity is Quantity.RATIO:
            return _FRACTION.sub(lambda parts: repr(int(parts[1]) / int(parts[2])), text)
        if quantity is Quantity.POWER_RATIO:
            return self._from_decibels(name, text) if _DECIBELS.search(text) else value
        if quantity is Quantity.PHASE_NOISE:
            if text.startswith("@") or has_file_suffix(text):
                return self._mask(name, value.strip())
            return self._phase_steps(name, text) if _units_in(text) else value
        if quantity is Quantity.FREQUENCY:
            text = re.sub(" ?%", " percent", text)
        if quantity in (Quantity.FREQUENCY, Quantity.DRIFT):  # A ± adds nothing to a maximum.
            value = text = re.sub(r"^(±|\+/-) ?", "", text)
        return self._proportional(name, quantity, text) if _units_in(text) else value

    @contextmanager
    def explaining_errors(self) -> Iterator[None]:
        """The core's messages quote converted values, so notes add what was typed."""
        try:
            yield
        except ValueError as error:
            notes = [line for subject, line in self._lines if subject in str(error)]
            name, limit = next(iter(_OUT_OF_RANGE.findall(str(error))), ("", ""))
            quantity = SETTINGS[name].quantity if name in SETTINGS else None
            if name in self._typed_units:
                unit, scale = self._typed_units[name]
                typed_limit = Context(prec=3).divide(Decimal(limit), scale).normalize()
                notes.append(f"the limit is about {typed_limit:,f} {unit}")
            elif quantity in _OFTEN_IN_HERTZ and not notes:
                notes.append(f"it is written {quantity.value[1]}")
            for note in notes:
                error.add_note(note)
            raise

    def warn_of_unused_carrier(self, given: Collection[str]) -> None:
        """`given` has the names of the settings. An offset may be in hertz or in ppm by turns."""
        if (
            "carrier" in self._rates.keys() - self._used_rates
            and "max_frequency_offset" not in given
        ):
            input_warnings.warn("carrier has no effect without a speed, or a value in ppm")
