"""The channel: fading, delay, CFO and the sampled pilot window (Sections II-B and II-C)."""

import math
from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike

from ._link import (
    ComplexArray,
    LinkLike,
    RealArray,
    constellation_points,
    is_gaussian,
    without_single_antenna,
)
from ._waveform import MARGIN, amplitudes, pilot_positions_of, rrc_pulses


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


def draw_noise(shape: tuple[int, ...], rng: np.random.Generator) -> ComplexArray:
    """Draws independent CN(0, 1) variables."""
    real, imaginary = rng.normal(0, math.sqrt(0.5), (2, *shape))
    return np.asarray(real + 1j * imaginary)


def draw_symbols(link: LinkLike, shape: tuple[int, ...], rng: np.random.Generator) -> ComplexArray:
    """Draws independent data symbols of unit mean power."""
    if is_gaussian(link):
        return draw_noise(shape, rng)
    return rng.choice(constellation_points(link), shape)


def draw_gains(link: LinkLike, count: int, rng: np.random.Generator) -> ComplexArray:
    """Draws Rician gains sqrt(K/(K + 1)) + CN(0, 1/(K + 1)), shaped (count, blocks, antennas)."""
    scattered_power = 1 / (link.rician_k + 1)
    scattered = draw_noise((count, link.blocks, link.antennas), rng)
    return math.sqrt(1 - scattered_power) + math.sqrt(scattered_power) * scattered


def group_count(link: LinkLike) -> int:
    """Counts a packet's synchronization groups. The blocks of a group share a delay and a CFO."""
    return link.blocks if link.sync == "per_block" else 1


def receive_pilots(link: LinkLike, snr_db: float, count: int, *, seed: int = 0) -> ReceivedPilots:
    """Draws the pilot windows y = h·v(d) + noise of `count` packets, with d ~ U[0, max_delay].

    `samples` has the shape (count, blocks, M). `gain`, `delay` and `frequency` (the CFO) have the
    shape (count, blocks). With several antennas, `samples` and `gain` have an antenna axis after
    the block axis. With `data_interference`, v includes the random data around the pilots.
    """
    return draw_windows(link, snr_db, count, np.random.default_rng(seed))


def draw_windows(
    link: LinkLike, snr_db: float, count: int, rng: np.random.Generator
) -> ReceivedPilots:
    """Does the work of `receive_pilots` with the caller's random generator."""
    pilot_amplitude, data_amplitude = amplitudes(link, snr_db)
    pilots = pilot_amplitude * np.asarray(link.pilot_sequence, dtype=np.complex128)
    if pilots.size == 0:
        raise ValueError("pilots must be at least 1 to have a pilot window")
    positions = pilot_positions_of(link)
    first_pilot, last_pilot = positions[0], positions[-1]
    span = last_pilot - first_pilot + 1
    length = window_length(span, link.max_delay, link.upsampling, link.pulse)

    shape, group_shape = (count, link.blocks), (count, group_count(link))
    gain = draw_gains(link, count, rng)
    delay = np.broadcast_to(rng.uniform(0, link.max_delay, group_shape), shape).copy()
    frequency = np.zeros(shape)
    if link.max_frequency_offset:
        frequency += rng.uniform(-link.max_frequency_offset, link.max_frequency_offset, group_shape)

    # Only these symbols reach the window. Two margins from its centre, a pulse is down to 1e-3.
    reach = math.ceil(link.max_delay) + 3 * MARGIN[link.pulse]
    first = max(first_pilot - reach, 0)
    end = min(last_pilot + reach + 1, pilots.size + link.data_symbols)
    indices = np.arange(first, end)
    symbols = np.zeros((*shape, indices.size), dtype=np.complex128)
    symbols[..., positions - first] = pilots
    if link.data_interference:
        data = draw_symbols(link, (*shape, indices.size - pilots.size), rng)
        symbols[..., ~np.isin(indices, positions)] = data_amplitude * data
    symbols *= np.exp(2j * np.pi * frequency[..., None] * indices)

    if link.pulse == "rect":
        waveform = delayed(symbols, delay + (first - first_pilot), link.upsampling, length)
    else:
        waveform = np.zeros((*shape, length), dtype=np.complex128)
        for packet in range(count):  # The pulses of all packets at once would fill the memory.
            group_delays = delay[packet, : group_shape[1]]
            pulses = rrc_pulses(
                indices - first_pilot, group_delays, link.upsampling, length, link.roll_off
            )
            waveform[packet] = (symbols[packet, :, None] @ pulses)[:, 0]
    signal = gain[..., None] * waveform[..., None, :]
    samples = without_single_antenna(signal + draw_noise(signal.shape, rng), -2)
    return ReceivedPilots(samples, without_single_antenna(gain, -1), delay, pilots, frequency)
