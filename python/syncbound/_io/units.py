"""Converts values with units, such as 40us or 12B, from flags and scenario files."""

import math
import re
from collections.abc import Collection, Iterator
from contextlib import contextmanager, suppress
from decimal import Context, Decimal
from pathlib import Path
from typing import Any

from .._schema import input_warnings
from .._schema.arguments import describe
from .._schema.settings import SETTINGS, Quantity
from .._schema.wording import counted, in_ofdm_units
from . import phase_noise, unit_names
from .delay_taps import NANOSECOND, Profile, typed_taps
from .mask_file import read_mask
from .numbers import number_list
from .taps_file import read_taps
from .text import has_file_suffix, named_file, plain
from .unit_names import COUNTS, HERTZ, RATES, SECONDS, SIGNS, prefix_factor
from .unit_text import in_hertz, linewidths_at_mask_points, quoting, scaled, units_in

_FRACTION = re.compile(r"(?<![\w.])(\d{1,15}) ?/ ?(0{0,9}[1-9]\d{0,14})(?![\w.])")
_PERCENT = Decimal("0.01")
_PARTS_OF_CARRIER = {"ppm": Decimal("1e-6"), "ppb": Decimal("1e-9")}
_MAX_SHOWN = 6
_DECIBELS = re.compile(r"(?i)(?<=[\d.f]) ?db\b")
_MAX_DECIBELS = 3000  # Above this level, the linear value overflows a float.
_SPEED_OF_LIGHT = Decimal(299_792_458)  # In metres per second.
_OUT_OF_RANGE = re.compile(r"(\w+) is [-+\w.]+, but must be from 0 to (\d[-+\de.]*)")
# If a plain number for one of these quantities is out of range, its unit was probably left out.
_OFTEN_WITH_UNIT = (
    Quantity.FREQUENCY,
    Quantity.DRIFT,
    Quantity.PHASE_NOISE,
    Quantity.PART_OF_SYMBOL,
)
_LEAST_PLAIN_SCS = 1000  # A lower subcarrier spacing without a unit was probably meant in kHz.

# These settings give the rates that conversions need. They must be set in this order.
SCALES = ("symbol_rate", "scs", "carrier")


def _abridged(values: list[float]) -> str:
    texts = [f"{value:,.10g}" for value in values[:_MAX_SHOWN]]
    return " ".join(texts if len(values) == len(texts) else [*texts, f"... {values[-1]:,.10g}"])


def _is_list_of_taps(items: list[Any]) -> bool:
    """Whether a scenario's list is one profile's rows, and not a list of profiles to sweep."""
    return all(isinstance(row, list) and list not in map(type, row) for row in items)


def _check_part_of_symbol(name: str, value: object) -> None:
    """Refuses a name, such as NR's "normal" prefix, and warns of seconds without their unit."""
    if isinstance(value, str) and not re.search(r"\d", value):
        raise ValueError(describe(name, value, f"written {Quantity.PART_OF_SYMBOL.value[1]}"))
    with suppress(ValueError, OverflowError):  # Text with a unit is not a plain number.
        if isinstance(value, str | float):
            input_warnings.warn_of_seconds(name, float(value), f"write {value}s")


class Units:
    """Converts times to symbols, frequencies to cycles per symbol, and sizes to bits.

    The name of a file is relative to `folder`. `given` has the names of all settings that were
    given, as some conversions depend on them. With OFDM the symbol rate is the subcarrier spacing.
    """

    def __init__(self, folder: Path = Path(), given: Collection[str] = ()) -> None:
        self._folder, self._given = folder, set(given)
        self._is_ofdm = not self._given.isdisjoint(["subcarriers", "prbs"])
        self._rates: dict[str, Decimal] = {}
        self._used_rates: set[str] = set()
        self._lines: list[tuple[str, str]] = []
        self._typed_units: dict[str, tuple[str, Decimal]] = {}  # Each field's unit and its scale.

    @property
    def shown(self) -> list[str]:
        """A line for each conversion so far, such as "bits 12B = 96 bits"."""
        return [line for _, line in self._lines]

    @property
    def symbol_rate(self) -> float | None:
        return float(self._rates["symbol_rate"]) if "symbol_rate" in self._rates else None

    def show(self, subject: str, line: str) -> None:
        """Adds a line to the answer, and to any error whose message mentions `subject`."""
        self._lines.append((subject, in_ofdm_units(line) if self._is_ofdm else line))

    def hertz(self, name: str, value: object) -> float:
        converted = self.convert(name, value)
        rates = number_list(name, str(converted)) if type(converted) in (str, int, float) else []
        if len(rates) != 1 or not 0 < rates[0] < math.inf:
            raise ValueError(describe(name, value, "one rate above 0, such as 100k or 868MHz"))
        if name == "scs" and rates[0] < _LEAST_PLAIN_SCS and converted == value:
            raise ValueError(describe(name, value, f"written with its unit: {rates[0]}kHz?"))
        return rates[0]

    def set_rate(self, name: str, value: object) -> None:
        """Sets one of the `SCALES`. The carrier frequency must come last."""
        if name == "scs" and "symbol_rate" in self._rates:
            raise ValueError("symbol_rate and scs are both given, but must not be: keep one")
        rate = self.hertz(name, value)
        if name == "carrier" and rate < self._rates.get("symbol_rate", 0) / 2:
            raise ValueError(describe(name, value, "in Hz and above half the symbol rate"))
        self._rates["symbol_rate" if name == "scs" else name] = Decimal(str(rate))

    def _rate(self, name: str) -> Decimal:
        if name not in self._rates:
            name = "scs" if name == "symbol_rate" and self._is_ofdm else name
            flag = "--" + name.replace("_", "-")
            raise ValueError(f"that unit needs {flag} ({name} in a scenario)")
        self._used_rates.add(name)
        return self._rates[name]

    def _symbols(self, name: str, unit: str) -> Decimal | None:
        if re.fullmatch("syms?|symbols?|k", unit, re.IGNORECASE) or unit == "M":
            return prefix_factor(unit, "|syms?|symbols?", "kM")
        seconds = prefix_factor(unit, *SECONDS)
        if seconds and self._is_ofdm and SETTINGS[name].kind is int:
            raise ValueError("with OFDM it counts resource elements, and so cannot be a time")
        return seconds and seconds * self._rate("symbol_rate")

    def _cycles_per_symbol(self, unit: str) -> Decimal | None:
        if unit.lower() == "percent":  # This is a percentage of the symbol rate.
            return _PERCENT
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
                scale = self._symbols(name, unit)
            case Quantity.PART_OF_SYMBOL:
                scale = _PERCENT if unit == "percent" else self._symbols(name, unit)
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
        with quoting(name, text):
            scales = {unit: self._scale(name, quantity, unit) for unit in units_in(text)}
        values, field = scaled(name, text, scales), "doppler" if name == "speed" else name
        self._typed_units[field] = next(iter(scales.items()))
        if name != "speed":
            is_useful = self._is_ofdm and quantity is Quantity.TIME and SETTINGS[name].kind is float
            unit = (Quantity.PART_OF_SYMBOL if is_useful else quantity).value[0]
            return self._converted(name, text, values, unit)
        hertz = [value * float(self._rate("symbol_rate")) for value in values]
        doppler = f"{_abridged(hertz)} Hz = {_abridged(values)} {quantity.value[0]}"
        self.show(field, f"speed {text[:60]} = doppler {doppler}")
        return " ".join(map(repr, values))

    def _symbol_rate_for(self, name: str, text: str) -> float:
        with quoting(name, text):
            return float(self._rate("symbol_rate"))

    def _mask(self, name: str, typed: str) -> phase_noise.Mask:
        symbol_rate = self._symbol_rate_for(name, typed)
        offsets, levels = read_mask(named_file(typed, self._folder))
        return phase_noise.Mask(plain(typed).removeprefix("@"), offsets, levels, symbol_rate)

    def _phase_steps(self, name: str, text: str) -> str:
        """Converts angles, linewidths or points of a mask to radians per symbol."""
        is_point = re.search("(?i)db|@", text)
        linewidths = linewidths_at_mask_points(name, text) if is_point else in_hertz(name, text)
        if linewidths is None:
            return self._proportional(name, Quantity.PHASE_NOISE, text)
        if min(linewidths) < 0:
            raise ValueError(describe(name, text, "a linewidth of at least 0"))
        symbol_rate = self._symbol_rate_for(name, text)
        steps = [phase_noise.phase_step(linewidth, symbol_rate) for linewidth in linewidths]
        return self._converted(name, text, steps, Quantity.PHASE_NOISE.value[0])

    def _profile(self, name: str, value: object) -> Any:
        """Reads taps. Where no delay spread is given, delays with a unit of time set it."""
        if isinstance(value, list) and not _is_list_of_taps(value):
            return [self._profile(name, item) for item in value]
        if isinstance(value, list):
            value = ";".join(",".join(map(str, row)) for row in value)
        text = plain(str(value)).strip().translate(SIGNS)
        if isinstance(value, str) and (text.startswith("@") or has_file_suffix(text)):
            taps, file = read_taps(named_file(value.strip(), self._folder)), text.removeprefix("@")
        elif isinstance(value, str) and re.match(r"[-+.\d[(]", text):
            with quoting(name, text):
                taps, file = typed_taps(text), ""
        else:
            return value
        with quoting(name, text):
            profile = Profile(taps, file)
        line = f"{name} {text[:60]} = {counted(len(profile), 'tap')}"
        if profile.is_timed:
            line += f", rms delay spread {profile.rms_spread():,.4g} ns"
            if "delay_spread" in self._given:
                line += ", scaled to delay_spread"
            else:
                scale = self._symbol_rate_for(name, text) * float(NANOSECOND)
                profile.delay_spread = profile.rms_spread(scale)
                line += f" = delay_spread {profile.delay_spread:.4g} useful symbols"
        self.show("delay_", line)  # An error may be about the profile or about its spread.
        return profile

    def convert(self, name: str, value: object) -> Any:
        """Rewrites text that has units as plain numbers, also in a list. Other values pass.

        The name of a file gives a `Mask`, and taps give a `Profile`.
        """
        quantity = SETTINGS[name].quantity
        if quantity is Quantity.DELAY_PROFILE:
            return self._profile(name, value)
        if quantity and isinstance(value, list):
            return [self.convert(name, item) for item in value]
        if quantity is Quantity.SPEED and not (units_in(plain(str(value))) or value in (0, "0")):
            raise ValueError(describe(name, value, f"written {quantity.value[1]}"))
        if quantity is Quantity.PART_OF_SYMBOL:
            _check_part_of_symbol(name, value)
        if not (quantity and isinstance(value, str)):
            return value
        text = plain(value).strip().translate(SIGNS)
        if quantity in (Quantity.RATIO, Quantity.PART_OF_SYMBOL):
            value = text = _FRACTION.sub(lambda parts: repr(int(parts[1]) / int(parts[2])), text)
        if quantity is Quantity.RATIO:
            return text
        if quantity is Quantity.POWER_RATIO:
            return self._from_decibels(name, text) if _DECIBELS.search(text) else value
        if quantity is Quantity.PHASE_NOISE:
            if text.startswith("@") or has_file_suffix(text):
                return self._mask(name, value.strip())
            return self._phase_steps(name, text) if units_in(text) else value
        if quantity in (Quantity.FREQUENCY, Quantity.PART_OF_SYMBOL):
            text = re.sub(" ?%", " percent", text)
        if quantity in (Quantity.FREQUENCY, Quantity.DRIFT):  # A ± adds nothing to a maximum.
            value = text = re.sub(r"^(±|\+/-) ?", "", text)
        return self._proportional(name, quantity, text) if units_in(text) else value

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
            elif quantity in _OFTEN_WITH_UNIT and not notes:
                notes.append(f"it is written {quantity.value[1]}")
            for note in notes:
                error.add_note(note)
            raise

    def warn_of_unused_rates(self) -> None:
        """An offset may be in hertz or in ppm by turns, so it excuses an unused carrier."""
        if "scs" in self._given and not self._is_ofdm:
            input_warnings.warn(
                "scs was taken as the symbol rate of a single carrier: for OFDM, give prbs or "
                "subcarriers"
            )
        if (
            "carrier" in self._rates.keys() - self._used_rates
            and "max_frequency_offset" not in self._given
        ):
            input_warnings.warn("carrier has no effect without a speed, or a value in ppm")
