"""The fields that the reference reads from a link, and the quantities that follow from them."""

import math
from typing import Protocol

import numpy as np
from numpy.typing import ArrayLike, NDArray

RealArray = NDArray[np.float64]
ComplexArray = NDArray[np.complex128]
IndexArray = NDArray[np.int64]

# Up to this CFO, the carrier rotates whole symbols. Above it, the range of CFOs is called wide.
MAX_NARROW_CFO = 0.05


class LinkLike(Protocol):
    """The attributes of `syncbound.Link` that the reference uses. They are not checked here."""

    @property
    def blocklength(self) -> int: ...
    @property
    def blocks(self) -> int: ...
    @property
    def bits(self) -> float: ...
    @property
    def sync(self) -> str: ...
    @property
    def upsampling(self) -> int: ...
    @property
    def max_delay(self) -> float: ...
    @property
    def data_interference(self) -> bool: ...
    @property
    def slip(self) -> str: ...
    @property
    def timing_std(self) -> float | None: ...
    @property
    def antennas(self) -> int: ...
    @property
    def rician_k(self) -> float: ...
    @property
    def pulse(self) -> str: ...
    @property
    def roll_off(self) -> float: ...
    @property
    def max_frequency_offset(self) -> float: ...
    @property
    def estimate_frequency(self) -> bool: ...
    @property
    def pilot_positions(self) -> str | ArrayLike: ...
    @property
    def pilot_boost_db(self) -> float: ...
    @property
    def false_alarm(self) -> float | None: ...
    @property
    def doppler(self) -> float: ...
    @property
    def phase_noise(self) -> float: ...
    @property
    def max_frequency_drift(self) -> float: ...
    @property
    def tracking(self) -> str: ...
    @property
    def subcarriers(self) -> int | None: ...
    @property
    def cyclic_prefix(self) -> float: ...
    @property
    def delay_spread(self) -> float: ...
    @property
    def delay_profile(self) -> str | ArrayLike: ...
    @property
    def data_symbols(self) -> int: ...
    @property
    def pilot_sequence(self) -> ArrayLike: ...
    @property
    def constellation(self) -> str | ArrayLike: ...


def amplitude(snr_db: float) -> float:
    """Gives sqrt(rho), the RMS amplitude of a packet's symbols."""
    return math.pow(10, snr_db / 20)


def threshold(link: LinkLike) -> float:
    """Gives T = bits·ln 2. A packet tends to fail if its information density falls below T."""
    return link.bits * math.log(2)


def group_count(link: LinkLike) -> int:
    """Counts a packet's synchronization groups. The blocks of a group share a delay and a CFO."""
    return link.blocks if link.sync == "per_block" else 1


def windows_per_group(link: LinkLike) -> int:
    """Counts the pilot windows of a synchronization group, which has one per block and antenna."""
    return link.blocks * link.antennas // group_count(link)


def is_ofdm(link: LinkLike) -> bool:
    """Whether a block is a grid of OFDM symbols, and not a burst on a single carrier."""
    return link.subcarriers is not None


def refuse_ofdm(link: LinkLike, function: str, reason: str) -> None:
    """Refuses an OFDM link in a function that serves only a single carrier."""
    if is_ofdm(link):
        raise ValueError(
            f"subcarriers must be None for {function}, not {link.subcarriers}, because {reason}"
        )


def is_wide(link: LinkLike) -> bool:
    """Whether the CFO range is so wide that the carrier rotates within each pulse too."""
    return link.max_frequency_offset > MAX_NARROW_CFO and not is_ofdm(link)


def grid_shape(link: LinkLike) -> tuple[int, int]:
    """Counts a block's symbol periods and subcarriers. A single carrier is one subcarrier."""
    subcarriers = link.subcarriers or 1
    return link.blocklength // link.blocks // subcarriers, subcarriers


def symbol_period(link: LinkLike) -> float:
    """Gives the time from one symbol to the next, which with OFDM includes the cyclic prefix."""
    return 1 + link.cyclic_prefix if is_ofdm(link) else 1


def is_time_varying(link: LinkLike) -> bool:
    """Whether the channel has Doppler, phase noise or a frequency drift. Otherwise it is static."""
    return bool(link.doppler or link.phase_noise or link.max_frequency_drift)


def has_symbol_gains(link: LinkLike) -> bool:
    """Whether each symbol needs a gain or a gain estimate of its own, and not only its block's."""
    return is_time_varying(link) or is_ofdm(link) or link.tracking != "none"


def uses_tracker_metric(link: LinkLike) -> bool:
    """Whether the synchronizer and the detector allow for a channel that changes among pilots."""
    return is_time_varying(link) and link.tracking != "none"


def has_fast_fading(link: LinkLike) -> bool:
    """Whether the magnitude of the gain changes within a block, in time or in frequency."""
    symbols, subcarriers = grid_shape(link)
    in_time = link.doppler > 0 and symbols > 1
    in_frequency = link.delay_spread > 0 and subcarriers > 1
    return (in_time or in_frequency) and math.isfinite(link.rician_k)


def is_gaussian(link: LinkLike) -> bool:
    """Whether the data symbols are drawn from CN(0, 1), and not from a constellation."""
    return isinstance(link.constellation, str) and link.constellation == "gaussian"


def constellation_points(link: LinkLike) -> ComplexArray:
    """Gives the link's constellation, scaled to unit mean power."""
    points: ArrayLike
    match link.constellation:
        case "bpsk":
            points = [-1, 1]
        case "8psk" | "16psk" | "32psk" as name:
            count = int(name.removesuffix("psk"))
            points = np.exp(2j * np.pi * np.arange(count) / count)
        case "qpsk" | "16qam" | "64qam" as name:
            side = {"qpsk": 2, "16qam": 4, "64qam": 8}[name]
            levels = np.arange(1 - side, side, 2)
            points = np.add.outer(levels, 1j * levels).ravel()
        case str(name):
            raise ValueError(f"constellation must be one of Link's names, or points, not {name!r}")
        case own_points:
            points = own_points
    unscaled = np.asarray(points, dtype=np.complex128)
    return unscaled / math.sqrt(np.mean(np.abs(unscaled) ** 2))


def are_collinear(points: ComplexArray) -> bool:
    """Whether points of unit mean power lie on one line through 0, as those of BPSK do."""
    return bool(abs(np.mean(points**2)) > 1 - 1e-9)


def with_antenna_axis(name: str, values: ArrayLike, antennas: int, axis: int) -> ComplexArray:
    """Adds the antenna axis that callers leave out for one antenna. `axis` counts from the end."""
    array = np.asarray(values, dtype=np.complex128)
    if antennas == 1:
        array = np.expand_dims(array, axis)
    if array.ndim < 1 - axis or array.shape[axis] != antennas:
        raise ValueError(
            f"{name} must have an axis of blocks and, with several antennas, then one of "
            f"antennas; got shape {np.shape(values)} for antennas={antennas}"
        )
    return array


def without_single_antenna(values: ComplexArray, axis: int) -> ComplexArray:
    """Removes the antenna axis if there is only one antenna."""
    return values.squeeze(axis) if values.shape[axis] == 1 else values
