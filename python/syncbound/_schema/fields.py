"""The table of a link's fields. A new field is one new row, at the end of `LinkFields`.

The rows' order is the order of a results file's columns. A new field's default must leave every
result as it was, because stored sweeps and pickles that lack the field are read with its default.
"""

import dataclasses
import math
from collections.abc import Sequence
from typing import Annotated, Any, TypeAlias

from numpy.typing import NDArray

from .row import FieldValues, NoEffect, Quantity, Setting
from .wording import counted, index_ranges

Points: TypeAlias = Sequence[complex] | NDArray[Any]
Taps: TypeAlias = Sequence[Sequence[float]] | NDArray[Any]  # Rows of (delay, power in dB).

_WITHOUT_PILOTS = NoEffect(lambda link: link["pilots"] == 0, "without pilots")
_WITHOUT_SYNCHRONIZER = NoEffect(
    lambda link: link["sync"] in ("known_delay", "perfect"),
    "where sync is {sync!r}, because the receiver then knows the delay and the frequency offset",
)
_WITH_PERFECT_CSI = NoEffect(
    lambda link: link["sync"] == "perfect",
    "where sync is 'perfect', because the receiver then knows the channel at every symbol",
)
_WITHOUT_OFDM = NoEffect(lambda link: link["subcarriers"] is None, "without subcarriers")
_WITHOUT_FADING = NoEffect(
    lambda link: link["rician_k"] == math.inf,
    "where rician_k is inf, because the channel then has no fading",
)
_PULSE_WORDS = "pulse {pulse}, roll-off {roll_off:g}"


def has_doppler(link: FieldValues) -> bool:
    """Whether the fading varies within a block. The line of sight does not vary."""
    return bool(link["doppler"] > 0 and link["rician_k"] < math.inf)


def has_delay_spread(link: FieldValues) -> bool:
    """Whether the fading varies across the subcarriers. The line of sight does not vary."""
    return bool(link["delay_spread"] > 0 and link["rician_k"] < math.inf)


def tracks_codewords(link: FieldValues) -> bool:
    """Whether the receiver does per-survivor processing. With perfect CSI it has no tracker."""
    return bool(link["tracking"] == "code" and link["sync"] != "perfect")


def _all_positions_are_alike(link: FieldValues) -> bool:
    """Whether the receiver needs no synchronizer, and faces a gain that is constant in a block."""
    has_phase_noise = link["phase_noise"] > 0 and link["sync"] != "perfect"
    varies = has_doppler(link) or has_delay_spread(link) or has_phase_noise
    return _WITHOUT_SYNCHRONIZER.applies(link) and not varies


def _phase_noise_is_harmless(link: FieldValues) -> bool:
    """With OFDM it causes inter-carrier interference, which perfect CSI does not remove."""
    return _WITH_PERFECT_CSI.applies(link) and link["subcarriers"] is None


def _tracking_words(link: FieldValues) -> str:
    if link["tracking"] == "pilots":
        return "channel tracked from the pilots"
    return "channel tracked along each codeword (per-survivor processing)"


def _offset_words(link: FieldValues) -> str:
    handling = "estimated" if link["estimate_frequency"] else "not estimated"
    return f"frequency offset up to {link['max_frequency_offset']:g} cycles per symbol, {handling}"


def _multipath_words(link: FieldValues) -> str:
    profile = link["delay_profile"]
    if not isinstance(profile, str):
        profile = counted(len(profile), "given tap")
    spread = f"rms delay spread {link['delay_spread']:.4g} useful symbols"
    return f"{spread}, delay profile: {profile.upper() if profile.startswith('tdl') else profile}"


def _position_words(link: FieldValues) -> str:
    layout = link["pilot_positions"]
    return f"pilot positions: {layout if isinstance(layout, str) else index_ranges(layout)}"


@dataclasses.dataclass(frozen=True, kw_only=True, repr=False)
class LinkFields:
    """The fields that `Link` inherits.

    The defaults are the paper's link, which the command and scenario files start from. `Link`
    itself has no defaults for the first four fields.
    """

    blocklength: Annotated[
        int,
        Setting(
            "The number of symbols in a packet, not coded bits. It includes the pilots, and must "
            "be a multiple of the number of blocks. With OFDM it counts resource elements.",
            quantity=Quantity.TIME,
            label="Blocklength (symbols)",
        ),
    ] = 288
    blocks: Annotated[
        int,
        Setting(
            "The number of blocks that fade independently. Each block has its own pilots.",
            label="Fading blocks in a packet",
        ),
    ] = 4
    pilots: Annotated[
        int | str | Points,
        Setting(
            "The pilots in each block. A count gives the default sequence of +1 and -1, and may be "
            "0 only where nothing is estimated. A real or complex sequence is scaled to unit mean "
            "power. In a sync word such as '0x1ACFFC1D' or '0b1110010', 0 is +1 and 1 is -1.",
            metavar="N|LIST|WORD|@FILE",
            shell_note="Write a sequence as 1,1,-1, or read it from a text, .npy, .mat or .cf32 "
            "file.",
            label="Pilots per block (symbols)",
        ),
    ] = 15
    bits: Annotated[
        int,
        Setting(
            "The payload: the number of information bits in a packet.",
            quantity=Quantity.DATA,
            label="Payload (bits)",
        ),
    ] = 30
    sync: Annotated[
        str,
        Setting(
            "What the receiver estimates from the pilots.",
            choices={
                "joint": "the channel, and one delay for the whole packet",
                "per_block": "the channel, and one delay for each block",
                "known_delay": "only the channel",
                "perfect": "nothing, as it has perfect CSI and synchronization",
            },
            metavar="MODE",
        ),
    ] = "joint"
    upsampling: Annotated[
        int,
        Setting(
            "The number of samples per symbol in the pilot window.",
            label="Upsampling (samples per symbol)",
        ),
    ] = 5
    max_delay: Annotated[
        float,
        Setting(
            "The delay is uniform between 0 and this many symbols. With OFDM it is the timing "
            "offset that coarse synchronization leaves, up to 0.5 useful symbols.",
            quantity=Quantity.TIME,
            metavar="SYMBOLS",
            label="Largest delay (symbols)",
        ),
    ] = 12.0
    data_interference: Annotated[
        bool, Setting("Whether the data symbols that fall in the pilot window are received there.")
    ] = True
    slip: Annotated[
        str,
        Setting(
            "What happens to a block after a timing slip, which is an error of over one symbol.",
            choices={
                "decode": "the block is decoded like the others, as in a real receiver",
                "erase": "the block is erased",
                "packet": "the whole packet is lost",
            },
            metavar="POLICY",
        ),
    ] = "decode"
    timing_std: Annotated[
        float | None,
        Setting(
            "If this is set, the receiver has perfect CSI and a Gaussian timing error with this "
            "standard deviation, in symbols. It requires joint or per-block synchronization.",
            quantity=Quantity.TIME,
            metavar="SYMBOLS",
            label="Standard deviation of the timing error (symbols)",
        ),
    ] = None
    constellation: Annotated[
        str | Points,
        Setting(
            "The modulation of the data: 'bpsk', 'qpsk', '8psk', '16psk', '32psk', '4qam', "
            "'16qam', '64qam', 'gaussian' for CN(0, 1) symbols, or a sequence of points, which is "
            "scaled to unit mean power.",
            metavar="NAME|LIST|@FILE",
        ),
    ] = "bpsk"
    antennas: Annotated[
        int,
        Setting(
            "The number of receive antennas, which fade independently.", label="Receive antennas"
        ),
    ] = 1
    rician_k: Annotated[
        float,
        Setting(
            "The Rician K-factor, as a linear ratio: 0 is Rayleigh fading, and inf is no fading.",
            quantity=Quantity.POWER_RATIO,
            metavar="K",
            label="Rician factor (linear)",
        ),
    ] = 0.0
    pulse: Annotated[
        str,
        Setting(
            "The pulse shape.",
            choices={"rect": "rectangular", "rrc": "root-raised cosine"},
            no_effect=[_WITHOUT_SYNCHRONIZER],
            section="Burst",
            words=_PULSE_WORDS,
        ),
    ] = "rect"
    roll_off: Annotated[
        float,
        Setting(
            "The roll-off factor of the root-raised-cosine pulse, from 0.1 to 1.",
            metavar="BETA",
            label="Roll-off",
            no_effect=[
                _WITHOUT_SYNCHRONIZER,
                NoEffect(lambda link: link["pulse"] != "rrc", "unless pulse is 'rrc'"),
            ],
            section="Burst",
            words=_PULSE_WORDS,
        ),
    ] = 0.35
    max_frequency_offset: Annotated[
        float,
        Setting(
            "The carrier frequency offset (CFO) is uniform between minus and plus this many cycles "
            "per symbol: up to 8 with the pulse 'rrc', and up to 0.05 with 'rect'. With OFDM it is "
            "the residual CFO, up to 0.1 subcarrier spacings.",
            quantity=Quantity.FREQUENCY,
            metavar="OFFSET",
            label="Largest frequency offset (cycles per symbol)",
            no_effect=[_WITHOUT_SYNCHRONIZER],
            section="Receiver",
            words=_offset_words,
        ),
    ] = 0.0
    estimate_frequency: Annotated[
        bool,
        Setting(
            "Whether the synchronizer estimates the CFO. Otherwise it takes the CFO to be 0.",
            no_effect=[
                _WITHOUT_SYNCHRONIZER,
                NoEffect(
                    lambda link: not link["max_frequency_offset"], "without a max_frequency_offset"
                ),
            ],
            section="Receiver",
            words=_offset_words,
        ),
    ] = True
    pilot_positions: Annotated[
        str | Sequence[int] | NDArray[Any],
        Setting(
            "Where the pilots are in a block: 'preamble', 'midamble', 'ends', 'spread', or each "
            "pilot's symbol index, counted from 0. If the pilots are not given, the indices set "
            "their count. With OFDM, subcarrier m of symbol l has the index l*subcarriers + m.",
            metavar="NAME|LIST|@FILE",
            shell_note="A list may have ranges, as in 0:7,65:71.",
            label="Pilot positions",
            no_effect=[
                NoEffect(
                    _all_positions_are_alike,
                    "where sync is {sync!r} and the channel is constant over a block",
                ),
                _WITHOUT_PILOTS,
                NoEffect(
                    lambda link: link["timing_std"] is not None,
                    "where timing_std replaces the synchronizer",
                ),
            ],
            section="Burst",
            words=_position_words,
        ),
    ] = "preamble"
    pilot_boost_db: Annotated[
        float,
        Setting(
            "The ratio of a pilot's energy to a data symbol's, in dB. The mean energy of all "
            "symbols stays at the SNR.",
            metavar="DB",
            label="Pilot boost (dB)",
            no_effect=[_WITHOUT_PILOTS],
            section="Burst",
            words="pilots boosted by {pilot_boost_db:g} dB",
        ),
    ] = 0.0
    false_alarm: Annotated[
        float | None,
        Setting(
            "If this is set, a packet is lost unless the receiver detects it. The threshold is the "
            "one that noise alone passes with this false-alarm probability.",
            metavar="P",
            label="False-alarm probability",
            logarithmic=True,
            no_effect=[
                NoEffect(
                    lambda link: link["sync"] == "perfect",
                    "where sync is 'perfect', because the receiver then detects every packet",
                )
            ],
            section="Receiver",
            words="detection at a false-alarm probability of {false_alarm:g}",
        ),
    ] = None
    doppler: Annotated[
        float,
        Setting(
            "The maximum Doppler frequency of the fading (Clarke's model), up to 0.05 cycles per "
            "symbol, or 0.1 subcarrier spacings with OFDM. The line of sight does not vary.",
            quantity=Quantity.FREQUENCY,
            metavar="FREQUENCY",
            label="Maximum Doppler frequency (cycles per symbol)",
            no_effect=[
                NoEffect(
                    _WITHOUT_FADING.applies,
                    f"{_WITHOUT_FADING.reason}; a Doppler shift of the line of sight belongs in "
                    "max_frequency_offset",
                )
            ],
            section="Channel",
            words="Doppler up to {doppler:.4g} cycles per symbol",
        ),
    ] = 0.0
    phase_noise: Annotated[
        float,
        Setting(
            "The oscillator's phase is a Wiener process. This is the standard deviation of its "
            "step from one symbol to the next, up to 0.3 radians. With OFDM it is the step over "
            "one useful symbol.",
            quantity=Quantity.PHASE_NOISE,
            metavar="STEP|@FILE",
            label="Phase noise (radians per symbol)",
            no_effect=[NoEffect(_phase_noise_is_harmless, _WITH_PERFECT_CSI.reason)],
            section="Channel",
            words="Wiener phase noise of {phase_noise:.4g} radians per symbol",
        ),
    ] = 0.0
    max_frequency_drift: Annotated[
        float,
        Setting(
            "The CFO changes at a rate that is uniform between minus and plus this many cycles per "
            "symbol squared. Over a block it may change by at most 0.05 cycles per symbol.",
            quantity=Quantity.DRIFT,
            metavar="DRIFT",
            label="Largest frequency drift (cycles per symbol²)",
            no_effect=[_WITHOUT_SYNCHRONIZER],
            section="Receiver",
            words="frequency drift up to {max_frequency_drift:.4g} cycles per symbol squared",
        ),
    ] = 0.0
    tracking: Annotated[
        str,
        Setting(
            "How the receiver follows the channel over a block. OFDM needs a tracker, unless sync "
            "is perfect.",
            choices={
                "none": "it estimates the gain and the CFO once",
                "pilots": "it interpolates each symbol's gain from the pilots",
                "code": "it also uses the earlier data of the codeword that is being scored, which "
                "is per-survivor processing",
            },
            label="Tracking",
            no_effect=[_WITH_PERFECT_CSI],
            section="Receiver",
            words=_tracking_words,
        ),
    ] = "none"
    subcarriers: Annotated[
        int | None,
        Setting(
            "If this is set, each block is an OFDM resource grid with this many subcarriers. The "
            "unit of time is then the useful symbol, which is 1 over the subcarrier spacing.",
            label="Subcarriers",
        ),
    ] = None
    cyclic_prefix: Annotated[
        float,
        Setting(
            "The length of OFDM's cyclic prefix, up to 0.5 useful symbols. The SNR leaves its "
            "energy out. NR's normal prefix is about 0.07, and its extended prefix is 0.25.",
            quantity=Quantity.PART_OF_SYMBOL,
            metavar="LENGTH",
            label="Cyclic prefix (useful symbols)",
            no_effect=[_WITHOUT_OFDM],
        ),
    ] = 0.07
    delay_spread: Annotated[
        float,
        Setting(
            "The rms delay spread of an OFDM link's channel, up to 0.1 useful symbols.",
            quantity=Quantity.PART_OF_SYMBOL,
            metavar="SPREAD",
            label="RMS delay spread (useful symbols)",
            no_effect=[
                _WITHOUT_FADING,
                NoEffect(lambda link: link["subcarriers"] == 1, "on one subcarrier"),
            ],
            section="Channel",
            words=_multipath_words,
        ),
    ] = 0.0
    delay_profile: Annotated[
        str | Taps,
        Setting(
            "The power delay profile, whose delays are scaled to the delay spread: 'exponential', "
            "'tdl-a', 'tdl-b' or 'tdl-c' of 3GPP TR 38.901, or rows of (delay, power in dB).",
            quantity=Quantity.DELAY_PROFILE,
            metavar="NAME|TAPS|@FILE",
            shell_note="Without --delay-spread, taps whose delays have a unit keep their own.",
            label="Power delay profile",
            no_effect=[
                _WITHOUT_OFDM,
                _WITHOUT_FADING,
                NoEffect(lambda link: not link["delay_spread"], "without a delay_spread"),
            ],
            section="Channel",
            words=_multipath_words,
        ),
    ] = "exponential"


LINK_DEFAULTS: dict[str, Any] = dataclasses.asdict(LinkFields())
FIELDS = tuple(LINK_DEFAULTS)
# The fields that make a link the AWGN channel.
AWGN: dict[str, Any] = {"blocks": 1, "pilots": 0, "sync": "perfect", "rician_k": math.inf}
# The defaults that `Link.ofdm` and `Link.nr` have in place of the paper's.
OFDM_DEFAULTS: dict[str, Any] = {"constellation": "qpsk", "tracking": "pilots", "max_delay": 0.0}


def fields_of(link: LinkFields) -> dict[str, Any]:
    return {name: getattr(link, name) for name in FIELDS}


def changed_fields(values: FieldValues) -> list[str]:
    """The names of the fields, among these checked values, that are not at their defaults."""
    return [name for name in FIELDS if name in values and values[name] != LINK_DEFAULTS[name]]
