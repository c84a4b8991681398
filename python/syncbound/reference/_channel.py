"""The sampled pilot window at the output of the channel (Sections II-B and II-C)."""

import math
from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike

from ._link import (
    ComplexArray,
    IndexArray,
    LinkLike,
    RealArray,
    group_count,
    is_wide,
    refuse_ofdm,
    without_single_antenna,
)
from ._propagation import Channel, draw_channel
from ._random import draw_noise, draw_symbols
from ._waveform import MARGIN, amplitudes, pilot_positions_of, rrc_pulses, sent_pilots
from ._wide_range import carrier, check_wide_range


@dataclass(frozen=True, eq=False)
class ReceivedPilots:
    """The received pilot windows, their true gains, delays and CFOs, and the pilots as sent."""

    samples: ComplexArray
    gain: ComplexArray
    delay: RealArray
    pilots: ComplexArray
    frequency: RealArray


def max_shift(max_delay: float, upsampling: int) -> int:
    """Gives the largest delay in whole samples, ceil(max_delay·N)."""
    # 0.28·25 is 7.000000000000001 in floating point, and must give 7.
    return math.ceil(round(max_delay * upsampling, 9))


def window_length(span: int, max_delay: float, upsampling: int, pulse: str) -> int:
    """Gives the samples M in a window. `span` counts symbols from the first pilot to the last."""
    return max_shift(max_delay, upsampling) + (span + 2 * MARGIN[pulse]) * upsampling


def shifted(symbols: ComplexArray, shift: ArrayLike, upsampling: int, length: int) -> ComplexArray:
    """Samples rectangular pulses that are delayed by a whole number q of samples.

    This is x_N(q)[i] = x[floor((i - q)/N)]/sqrt(N) for i < length, with x = 0 outside `symbols`.
    The leading axes of `symbols` broadcast against those of `shift`.
    """
    index = (np.arange(length) - np.asarray(shift, dtype=np.int64)[..., None]) // upsampling
    count = symbols.shape[-1]
    batch = np.broadcast_shapes(symbols.shape[:-1], index.shape[:-1])
    held = np.take_along_axis(
        np.broadcast_to(symbols, (*batch, count)),
        np.broadcast_to(np.clip(index, 0, count - 1), (*batch, length)),
        axis=-1,
    )
    return np.where((index >= 0) & (index < count), held / math.sqrt(upsampling), 0)


def delayed(symbols: ComplexArray, delay: RealArray, upsampling: int, length: int) -> ComplexArray:
    """Samples rectangular pulses that are delayed by any time d.

    This is v(d) = (1 - t)·x_N(q) + t·x_N(q + 1), where q = floor(d·N) and t = d·N - q.
    """
    shift = np.floor(delay * upsampling)
    fraction = (delay * upsampling - shift)[..., None]
    early = shifted(symbols, shift, upsampling, length)
    late = shifted(symbols, shift + 1, upsampling, length)
    return np.asarray((1 - fraction) * early + fraction * late)


def symbol_windows(link: LinkLike, indices: IndexArray, delay: RealArray) -> RealArray:
    """Gives the noiseless window of one unit symbol, in the shape (delays..., indices, M)."""
    positions, upsampling = pilot_positions_of(link), link.upsampling
    length = window_length(int(np.ptp(positions)) + 1, link.max_delay, upsampling, link.pulse)
    offsets = indices - positions[0]
    if link.pulse == "rrc":
        return rrc_pulses(offsets, delay, upsampling, length, link.roll_off)
    # A sample integrates the part of the rectangle that falls in its interval.
    start = (delay[..., None, None] + offsets[:, None]) * upsampling - np.arange(length)
    overlap = np.minimum(start + upsampling, 1) - np.maximum(start, 0)
    return np.asarray(np.maximum(overlap, 0) / math.sqrt(upsampling))


def window_carrier(link: LinkLike, frequency: ArrayLike, delay: ArrayLike) -> ComplexArray:
    """Gives exp(j2π·f·(t - delay)) at the samples of the link's window, on a new last axis."""
    positions, upsampling = pilot_positions_of(link), link.upsampling
    length = window_length(int(np.ptp(positions)) + 1, link.max_delay, upsampling, link.pulse)
    return carrier(frequency, delay, positions[0], upsampling, length)


def delay_grid(link: LinkLike, density: float) -> RealArray:
    """Gives trial delays over the synchronizer's whole range, at least `density` per symbol."""
    if link.pulse == "rrc":
        return np.linspace(0, link.max_delay, math.ceil(density * link.max_delay) + 1)
    # The metric has corners at the sample instants, so the grid includes all those instants.
    shifts = max_shift(link.max_delay, link.upsampling)
    per_sample = math.ceil(2 * density / link.upsampling)
    return np.arange(shifts * per_sample + 1) / (per_sample * link.upsampling)


def receive_pilots(link: LinkLike, snr_db: float, count: int, *, seed: int = 0) -> ReceivedPilots:
    """Draws the pilot windows y = h·v(d) + noise of `count` packets, with d ~ U[0, max_delay].

    `samples` has the shape (count, blocks, M). `gain`, `delay` and `frequency` (the CFO) have the
    shape (count, blocks). With several antennas, `samples` and `gain` have an antenna axis after
    the block axis. With `data_interference`, v includes the random data around the pilots.

    On a time-varying channel, each symbol has its own gain h[k], and `gain` is h[0]. With a
    `max_frequency_offset` F above 0.05, `upsampling` must be at least 2F + 1 + `roll_off`.
    """
    refuse_ofdm(link, "receive_pilots", "OFDM has no pilot window")
    check_wide_range(link.max_frequency_offset, link.pulse, link.upsampling, link.roll_off)
    rng = np.random.default_rng(seed)
    return draw_windows(link, snr_db, draw_channel(link, count, rng), rng)


def draw_windows(
    link: LinkLike, snr_db: float, channel: Channel, rng: np.random.Generator
) -> ReceivedPilots:
    """Draws the data and the noise of the pilot windows, for channels that are given."""
    pilots = sent_pilots(link, snr_db)
    if pilots.size == 0:
        raise ValueError("pilots must be at least 1 to have a pilot window")
    positions, shape = pilot_positions_of(link), channel.delay.shape
    first_pilot, last_pilot = positions[0], positions[-1]
    span = last_pilot - first_pilot + 1
    length = window_length(span, link.max_delay, link.upsampling, link.pulse)

    # Only these symbols reach the window. Two margins from its centre, a pulse is down to 1e-3.
    reach = math.ceil(link.max_delay) + 3 * MARGIN[link.pulse]
    first = max(first_pilot - reach, 0)
    end = min(last_pilot + reach + 1, pilots.size + link.data_symbols)
    indices = np.arange(first, end)
    symbols = np.zeros((*shape, indices.size), dtype=np.complex128)
    symbols[..., positions - first] = pilots
    if link.data_interference:
        data = draw_symbols(link, (*shape, indices.size - pilots.size), rng)
        symbols[..., ~np.isin(indices, positions)] = amplitudes(link, snr_db)[1] * data
    faded = channel.gains(indices) * symbols[:, :, None]

    if link.pulse == "rect":
        delay = channel.delay[..., None] + (first - first_pilot)
        signal = delayed(faded, delay, link.upsampling, length)
    else:
        signal = np.zeros((*shape, link.antennas, length), dtype=np.complex128)
        for packet in range(len(signal)):  # The pulses of all packets would fill the memory.
            group_delays = channel.delay[packet, : group_count(link)]
            signal[packet] = faded[packet] @ symbol_windows(link, indices, group_delays)
    if is_wide(link):
        signal *= window_carrier(link, channel.frequency, channel.delay)[:, :, None]
    samples = without_single_antenna(signal + draw_noise(signal.shape, rng), -2)
    gain = without_single_antenna(channel.gains(np.arange(1))[..., 0], -1)
    return ReceivedPilots(samples, gain, channel.delay, pilots, channel.frequency)
