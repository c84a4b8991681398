"""The one table of a link's fields and a question's options.

A row says how a value is checked and how the core takes it. It also makes the flag with its help,
the scenario key, the results file's column and a plot's axis label. Defaults stay where Python's
users look for them: in `Link` and in the functions' signatures.
"""

from collections.abc import Callable, Collection
from dataclasses import dataclass
from enum import Enum
from typing import Any

from .. import _core
from . import arguments
from . import symbols as _symbols


class Quantity(Enum):
    """What a value measures: its unit in Python, and how the shell and scenarios may write it."""

    TIME = ("symbols", "in symbols, or a time such as 40us")
    DURATION = ("seconds", "in seconds, or as 500ms, 5min or 2h")
    FREQUENCY = ("cycles a symbol", "in cycles a symbol, or as 500Hz or 0.5ppm")
    DATA = ("bits", "in bits, or bytes such as 12B")
    RATE = ("Hz", "in Hz, such as 100k or 868MHz")
    COUNT = ("", "as a count such as 5000 or 100k")
    RATIO = ("", "as a fraction such as 1/2, or 0.5")
    POWER_RATIO = ("", "linear, or in decibels such as 10dB")


@dataclass(frozen=True)
class Setting:
    """A field or an option.

    Attributes:
        kind: `int`, `float`, `bool`, `str` for a choice, or `tuple` if it may be a sequence.
        metavar: What stands for the value in the help.
        help: The flag's help, which gets the choices and the default added.
        label: For a plot's axis, if the name is not enough.
        quantity: What it measures, if it may be written with a unit.
        choices: The core's enumeration, for a choice.
        optional: Whether it may be `None`.
        check: Takes the name and a value, and cleans it, if `kind` is not enough for that.
        to_core: Makes the core's value from a clean one, if they differ and it is no choice.
    """

    kind: type
    metavar: str
    help: str
    label: str = ""
    quantity: Quantity | None = None
    choices: Any = None
    optional: bool = False
    check: Callable[[str, Any], Any] | None = None
    to_core: Callable[[Any], Any] | None = None


# The bounds that some code achieves with the link's receiver. The others have an ideal one.
ACHIEVABLE = ("rcus", "rcu")
# The options that only some bounds take, and those bounds.
_TAKEN_BY = {"s": ("rcus",), "method": ("rcus",), "optimize_pilots": ACHIEVABLE}

SETTINGS = {
    # The fields of a link.
    "blocklength": Setting(
        int,
        "N",
        "symbols in a packet, not coded bits; pilots included, and a multiple of the blocks",
        "Blocklength (symbols)",
        Quantity.TIME,
    ),
    "blocks": Setting(int, "N", "blocks that fade independently", "Fading blocks in a packet"),
    "pilots": Setting(
        tuple,
        "N|LIST|WORD|@FILE",
        "pilots in each block: a count, the symbols, as in 1,1,-1, a sync word, as in 0x1ACF or "
        "0b0110, or a file: text, .npy, .mat or .cf32",
        "Pilots a block (symbols)",
        check=_symbols.pilots,
        to_core=lambda pilots: _core.default_pilots(pilots) if isinstance(pilots, int) else pilots,
    ),
    "bits": Setting(int, "N", "information bits in a packet", "Payload (bits)", Quantity.DATA),
    "sync": Setting(str, "MODE", "how delay and gains are found", choices=_core.Sync),
    "upsampling": Setting(
        int, "N", "samples a symbol in the pilot window", "Upsampling (samples a symbol)"
    ),
    "max_delay": Setting(
        float,
        "SYMBOLS",
        "the delay is uniform from 0 to this",
        "Largest delay (symbols)",
        Quantity.TIME,
    ),
    "data_interference": Setting(
        bool, "", "whether the pilot window holds the data that fall in it"
    ),
    "slip": Setting(
        str,
        "POLICY",
        "what becomes of a block whose timing is off by over a symbol",
        choices=_core.Slip,
    ),
    "timing_std": Setting(
        float,
        "SYMBOLS",
        "known gains and a Gaussian timing error of this standard deviation",
        "Standard deviation of the timing error (symbols)",
        Quantity.TIME,
        optional=True,
    ),
    "constellation": Setting(
        tuple,
        "NAME|LIST|@FILE",
        "bpsk, qpsk, 8psk, 16psk, 32psk, 4qam, 16qam, 64qam, gaussian, or the points",
        check=_symbols.constellation,
        to_core=lambda points: _core.constellation(points) if isinstance(points, str) else points,
    ),
    "antennas": Setting(int, "N", "receive antennas, fading independently", "Receive antennas"),
    "rician_k": Setting(
        float,
        "K",
        "Rician factor: 0 is Rayleigh fading, inf is none",
        "Rician factor (linear)",
        Quantity.POWER_RATIO,
    ),
    "pulse": Setting(str, "NAME", "the shape of a symbol", choices=_core.Pulse),
    "roll_off": Setting(float, "BETA", "the roll-off of the pulse rrc, from 0.1 to 1", "Roll-off"),
    "max_frequency_offset": Setting(
        float,
        "OFFSET",
        "the carrier's offset is uniform within this of 0",
        "Largest frequency offset (cycles a symbol)",
        Quantity.FREQUENCY,
    ),
    "estimate_frequency": Setting(bool, "", "whether the offset is estimated, or taken to be 0"),
    "pilot_positions": Setting(
        tuple,
        "NAME|LIST|@FILE",
        "preamble, midamble, ends, spread, or each pilot's place in its block, counted from 0, "
        "as in 0:7,65:71",
        "Pilot positions",
        check=_symbols.places,
        to_core=lambda at: _core.PilotPositions.__members__[at] if isinstance(at, str) else at,
    ),
    "pilot_boost_db": Setting(
        float,
        "DB",
        "a pilot's energy over a data symbol's, in dB; their mean stays",
        "Pilot boost (dB)",
    ),
    "false_alarm": Setting(
        float,
        "P",
        "detect the packet, with this probability that noise alone passes",
        "False-alarm probability",
        optional=True,
    ),
    # Other ways to give them, and what their units rest on.
    "awgn": Setting(
        bool, "", "the AWGN channel: one block, no pilots, no fading, perfect receiver"
    ),
    "code_rate": Setting(
        float,
        "R",
        "in place of --bits: the payload over the coded bits that the data symbols hold",
        "Code rate",
        Quantity.RATIO,
    ),
    "symbol_rate": Setting(float, "RATE", "symbols a second, for units", quantity=Quantity.RATE),
    "carrier": Setting(float, "HZ", "the carrier's frequency, for ppm", quantity=Quantity.RATE),
    # The options of a question.
    "snr_db": Setting(
        float,
        "DB",
        "Es/N0 in dB, per complex symbol and antenna: a value, several, or start:stop:step with "
        "both ends included",
        "$E_s/N_0$ (dB)",
    ),
    "ebn0_db": Setting(
        float,
        "DB",
        "in place of --snr-db: Eb/N0 in dB, with the pilots' energy counted",
        "$E_b/N_0$ (dB)",
    ),
    "target": Setting(
        float, "P", "the packet error probability to meet, such as 1e-5", "Target error probability"
    ),
    "rtol": Setting(float, "R", "the relative standard error to stop at"),
    "atol_db": Setting(float, "DB", "the SNR's standard error to stop at, in dB"),
    "samples": Setting(
        int,
        "N",
        "evaluate this many packets instead of stopping at --rtol",
        quantity=Quantity.COUNT,
        optional=True,
    ),
    "bound": Setting(str, "NAME", "what is computed", choices=_core.Bound),
    "method": Setting(str, "NAME", "how each channel draw is evaluated", choices=_core.Method),
    "s": Setting(float, "S", "the bound's parameter (default: optimised)", optional=True),
    "max_samples": Setting(
        int,
        "N",
        "the packets after which to give up",
        quantity=Quantity.COUNT,
        check=lambda name, value: arguments.whole(name, value, 1, _core.LIMITS["samples"]),
    ),
    "sampler": Setting(str, "NAME", "how packets are drawn", choices=_core.Sampler),
    "time_limit": Setting(
        float,
        "SECONDS",
        "answer with what there is after this long (default: no limit)",
        "Time limit (s)",
        Quantity.DURATION,
        optional=True,
        check=lambda _, value: arguments.time_limit(value),
    ),
    "optimize_pilots": Setting(
        tuple,
        "COUNTS",
        "find the best pilot count, among all or, say, 7,15,31 or 4:20",
        check=lambda _, value: arguments.pilot_choice(value),
    ),
    "seed": Setting(
        int,
        "N",
        "the same seed gives the same result on any number of threads",
        check=lambda _, value: arguments.seed(value),
    ),
    "threads": Setting(int, "N", "threads to use (default: every core)", optional=True),
}

_CHECKS: dict[type, Callable[[str, Any], Any]] = {
    int: arguments.whole,
    float: arguments.real,
    bool: arguments.flag,
}


def clean(name: str, value: object) -> Any:
    """The one Python form of a value, so that 288.0 and 288 are the same point of a sweep."""
    setting = SETTINGS[name]
    if value is None and setting.optional:
        return None
    if setting.choices:
        return arguments.choice(name, value, setting.choices.__members__)
    return (setting.check or _CHECKS[setting.kind])(name, value)


def meant_for_others(bound: str, bounds: Collection[str]) -> list[str]:
    """Among several bounds, an option goes to those that take it. If none does, it is refused."""
    return [
        name for name, some in _TAKEN_BY.items() if bound not in some and set(some) & set(bounds)
    ]


def for_core(name: str, value: Any) -> Any:
    """A clean value as the core takes it."""
    setting = SETTINGS[name]
    if setting.choices:
        return setting.choices.__members__[value]
    return setting.to_core(value) if setting.to_core else value
