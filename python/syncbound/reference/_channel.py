"""Fading, delays and the sampled pilot window (Sections II-B and II-C)."""

import math
from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike

from ._link import (
    ComplexArray,
    LinkLike,
    RealArray,
    amplitude,
    constellation_points,
    without_single_antenna,
)


@dataclass(frozen=True, eq=False)
class ReceivedPilots:
    """Pilot windows, the gains and delays behind them, and the pilots as sent."""

    samples: ComplexArray
    gain: ComplexArray
    delay: RealArray
    pilots: ComplexArray


def max_shift(max_delay: float, upsampling: int) -> int:
    """Qmax = ceil(max_delay·N), in samples."""
    # 0.28·25 is 7.000000000000001 in floating point, and must give 7.
    return math.ceil(round(max_delay * upsampling, 9))


def shifted(symbols: ComplexArray, shift: ArrayLike, upsampling: int, length: int) -> ComplexArray:
    """x_N(q)[i] = x[floor((i - q)/N)]/sqrt(N) for i < length, with x = 0 outside `symbols`.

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
    """v(d) = (1 - t)·x_N(q) + t·x_N(q + 1), where q = floor(d·N) and t = d·N - q."""
    shift = np.floor(delay * upsampling)
    fraction = (delay * upsampling - shift)[..., None]
    early = shifted(symbols, shift, upsampling, length)
    late = shifted(symbols, shift + 1, upsampling, length)
    return np.asarray((1 - fraction) * early + fraction * late)


def draw_noise(shape: tuple[int, ...], rng: np.random.Generator) -> ComplexArray:
    """Independent CN(0, 1) variables."""
    real, imaginary = rng.normal(0, math.sqrt(0.5), (2, *shape))
    return np.asarray(real + 1j * imaginary)


def draw_gains(link: LinkLike, count: int, rng: np.random.Generator) -> ComplexArray:
    """h = sqrt(K/(K + 1)) + CN(0, 1/(K + 1)), shaped (count, blocks, antennas)."""
    scattered_power = 1 / (link.rician_k + 1)
    scattered = draw_noise((count, link.blocks, link.antennas), rng)
    return math.sqrt(1 - scattered_power) + math.sqrt(scattered_power) * scattered


def delays_per_packet(link: LinkLike) -> int:
    """The number of independent delays in a packet."""
    return link.blocks if link.sync == "per_block" else 1


def receive_pilots(link: LinkLike, snr_db: float, count: int, *, seed: int = 0) -> ReceivedPilots:
    """Draw the pilot windows y = h·v(d) + z of `count` packets, with d ~ U[0, max_delay].

    `samples` is (count, blocks, M) with M = Qmax + pilots·N; `gain` and `delay` are
    (count, blocks). Several antennas add an axis after the blocks' to `samples` and `gain`.
    With `data_interference`, v includes the random data that follow the pilots.
    """
    return draw_windows(link, snr_db, count, np.random.default_rng(seed))


def draw_windows(
    link: LinkLike, snr_db: float, count: int, rng: np.random.Generator
) -> ReceivedPilots:
    """`receive_pilots`, from a generator that the caller goes on using."""
    pilots = amplitude(snr_db) * np.asarray(link.pilot_sequence, dtype=np.complex128)
    if pilots.size == 0:
        raise ValueError("pilots must be at least 1 to have a pilot window")
    length = max_shift(link.max_delay, link.upsampling) + pilots.size * link.upsampling

    gain = draw_gains(link, count, rng)
    delay = rng.uniform(0, link.max_delay, (count, delays_per_packet(link)))
    delay = np.broadcast_to(delay, (count, link.blocks)).copy()

    symbols = np.tile(pilots, (count, link.blocks, 1))
    if link.data_interference:
        in_window = min(link.data_symbols, math.ceil(link.max_delay))
        data = rng.choice(constellation_points(link), (count, link.blocks, in_window))
        symbols = np.concatenate([symbols, amplitude(snr_db) * data], axis=-1)

    signal = gain[..., None] * delayed(symbols, delay, link.upsampling, length)[..., None, :]
    samples = signal + draw_noise(signal.shape, rng)
    return ReceivedPilots(
        without_single_antenna(samples, -2), without_single_antenna(gain, -1), delay, pilots
    )
