"""The command ``find``: it reads its flags, searches the recording, and formats the bursts."""

import dataclasses
import math
from argparse import Namespace
from typing import Any, NamedTuple

from .._api.bursts import FALSE_ALARM, Burst, Bursts, find_bursts
from .._api.link import link_of
from .._api.recording import Recording, shape_of
from .._io import shorthands
from .._io.numbers import number
from .._io.recordings import read_recording
from .._io.units import Units
from .._schema import input_warnings, no_effect
from .._schema.arguments import describe
from .._schema.fields import AWGN, LINK_DEFAULTS
from .._schema.wording import counted, table
from .flags import given
from .json_report import as_json
from .parser import FIND_LAYOUT, FIND_SETTINGS

# A rate that differs from the file's own by less than this share of it is a rounded value.
_SAME_RATE = 1e-6


class Answer(NamedTuple):
    """The bursts of a recording, with what is needed to show them."""

    found: Bursts
    samples: int
    upsampling: float
    false_alarm: float
    units: Units


def _sample_rate(flags: Namespace, recording: Recording, units: Units) -> float | None:
    if flags.sample_rate is None:
        return recording.sample_rate
    typed = units.hertz("sample_rate", flags.sample_rate)
    if recording.sample_rate and not math.isclose(typed, recording.sample_rate, rel_tol=_SAME_RATE):
        input_warnings.warn(
            f"{flags.file} says that its sample rate is {recording.sample_rate:,.10g} Hz, but "
            f"--sample-rate {typed:,.10g} Hz is used"
        )
    return typed


def _upsampling(flags: Namespace, recording: Recording, units: Units) -> float:
    """Also sets the symbol rate, where that follows from the other two."""
    rate = _sample_rate(flags, recording, units)
    if flags.symbol_rate is not None:
        units.set_rate("symbol_rate", flags.symbol_rate)
    if flags.upsampling is None:
        if not units.symbol_rate:
            raise ValueError("--symbol-rate is required, or else --upsampling")
        if not rate:
            raise ValueError(f"--sample-rate is required, as {flags.file} does not give its rate")
        rates = f"sample rate {rate:,.10g} Hz / symbol rate {units.symbol_rate:,.10g} Hz"
        units.show("upsampling", f"{rates} = {rate / units.symbol_rate:.6g} samples per symbol")
        return rate / units.symbol_rate
    upsampling = float(number("upsampling", flags.upsampling))
    if rate and units.symbol_rate:
        if not math.isclose(upsampling * units.symbol_rate, rate, rel_tol=_SAME_RATE):
            allowed = f"left out, or the ratio of the two rates, {rate / units.symbol_rate:.10g}"
            raise ValueError(describe("upsampling", upsampling, allowed))
    elif rate and 0 < upsampling < math.inf:
        units.set_rate("symbol_rate", rate / upsampling)
    return upsampling


def _burst_format(values: dict[str, Any]) -> dict[str, Any]:
    """The pilots, their positions and the burst's length. A layout needs that length."""
    pilots, length = values.pop("pilots"), values.pop("blocklength", None)
    layout = {name: values.pop(name) for name in FIND_LAYOUT if name in values}
    shorthands.refuse_field_with_its_shorthand(layout)
    positions = layout.get("pilot_positions", "preamble")
    if shorthands.layout_words(layout) or (isinstance(positions, str) and positions != "preamble"):
        if length is None:
            raise ValueError(
                "--blocklength is required, as that layout of the pilots depends on it"
            )
        burst = LINK_DEFAULTS | AWGN | {"blocklength": length, "pilots": pilots, "bits": 1}
        if shorthands.layout_words(layout):
            positions = shorthands.layout_positions(burst | layout)
        positions = link_of(burst | {"pilot_positions": positions}).pilot_places
    if isinstance(pilots, int):  # A count stands for the default sequence, as in a link.
        sizes = {"blocklength": pilots + 1, "pilots": pilots, "bits": 1}
        pilots = link_of(LINK_DEFAULTS | AWGN | sizes).pilot_sequence
    return {"pilots": pilots, "pilot_positions": positions, "length": length}


def search(flags: Namespace) -> Answer:
    recording = read_recording(flags.file, flags.format)
    units = Units(given=[name for name, typed in vars(flags).items() if typed is not None])
    try:
        with units.explaining_errors():
            upsampling = _upsampling(flags, recording, units)
            if flags.carrier is not None:
                units.set_rate("carrier", flags.carrier)
            values = given(flags, (*FIND_SETTINGS, *FIND_LAYOUT, "threads"), units)
            if values.get("roll_off") == LINK_DEFAULTS["roll_off"]:  # The function warns of others.
                no_effect.warn([LINK_DEFAULTS | values], ["roll_off"])
            burst = _burst_format(values)
            antennas = math.prod(shape_of(recording)[:-1])
            options = {"false_alarm": FALSE_ALARM, "antennas": antennas, **values, **burst}
            found = find_bursts(
                recording, upsampling=upsampling, progress=flags.progress, **options
            )
    except ValueError as error:
        if str(error).startswith("length is"):
            raise ValueError(f"block{error}") from None
        raise
    return Answer(found, len(recording), upsampling, options["false_alarm"], units)


def _in_si_units(burst: Burst, symbol_rate: float | None) -> dict[str, float]:
    if not symbol_rate:
        return {}
    return {"time_s": burst.time / symbol_rate, "frequency_hz": burst.frequency * symbol_rate}


def answer_as_json(answer: Answer) -> str:
    rate, found = answer.units.symbol_rate, answer.found
    return as_json(
        {
            "bursts": [dataclasses.asdict(burst) | _in_si_units(burst, rate) for burst in found],
            "threshold": found.threshold,
            "real_threshold": found.real_threshold,
            "false_alarm": answer.false_alarm,
            "samples": answer.samples,
            "upsampling": answer.upsampling,
            "symbol_rate": rate,
        }
    )


def _fixed(value: float, decimals: int) -> str:
    return f"{round(value, decimals) + 0.0:.{decimals}f}"


def _row(burst: Burst, symbol_rate: float | None) -> dict[str, str]:
    row = {"delay (symbols)": _fixed(burst.delay, 2)}
    if symbol_rate:
        # The digits resolve a tenth of a symbol, and a thousandth of the symbol rate.
        digits = math.ceil(math.log10(symbol_rate))
        row = {"time (s)": _fixed(burst.time / symbol_rate, max(digits + 1, 0))} | row
        row["offset (Hz)"] = _fixed(burst.frequency * symbol_rate, max(4 - digits, 1))
    else:
        row["offset (cycles per symbol)"] = _fixed(burst.frequency, 4)
    row |= {"SNR (dB)": _fixed(burst.snr_db, 1), "score": _fixed(burst.score, 3)}
    return row | {"": "OFFSET AT THE EDGE OF THE RANGE" * burst.at_edge}


def answer_as_text(answer: Answer) -> str:
    found, rate = answer.found, answer.units.symbol_rate
    symbols = answer.samples / answer.upsampling
    duration = f"{symbols / rate:,.4g} s" if rate else f"{symbols:,.0f} symbols"
    lines = [
        ("Recording", f"{counted(answer.samples, 'sample')}, {duration}"),
        ("Threshold", f"a score of {found.threshold:.3f}, for false_alarm {answer.false_alarm:g}"),
        *(("" if index else "Units", line) for index, line in enumerate(answer.units.shown)),
        ("Found", counted(len(found), "burst") if found else "no burst"),
    ]
    if not found:
        advice = "check the two rates, --pulse and --max-frequency-offset, or look at --plot"
        lines.append(("", f"the best score is about {found.scores.max():.2f}; {advice}"))
    text = "\n".join(f"{label:<11}{line}" for label, line in lines)
    return f"{text}\n\n{table([_row(burst, rate) for burst in found], [''])}" if found else text
