"""OFDM packets after the FFT, where each resource element has a gain of its own.

Symbol index l·S + m is the resource element on subcarrier m of OFDM symbol l, which is at the time
t = l·(1 + cyclic_prefix). The unit of time is the useful symbol, so the unit of frequency is the
subcarrier spacing. The delay d and the CFO f are what coarse synchronization leaves.

    y[l, m] = h[l, m]·x[l, m] + sqrt(1 + rho·iota)·CN(0, 1)
    h[l, m] = g[l, m]·exp(j(2π·(f·t - d·m) + phi(t)))
    iota    = ((π·f)²/3 + phase_noise²/6)·|h[l, m]|² + (π·doppler)²/(6·(K + 1))

The term iota is the inter-carrier interference (ICI) to second order, which is taken to be noise.
"""

import math
from collections.abc import Iterator

import numpy as np

from ._decoder import Transmission
from ._delay_profile import frequency_correlation
from ._link import (
    ComplexArray,
    LinkLike,
    RealArray,
    amplitude,
    grid_shape,
    group_count,
    symbol_period,
)
from ._propagation import time_correlation
from ._random import draw_noise, draw_symbols
from ._tracker import Tracker
from ._waveform import amplitudes, data_positions_of, pilot_positions_of, sent_pilots

# An eigenvalue below this share of the largest one is rounding error, and may be negative.
_MIN_EIGENVALUE = 1e-14


class OfdmChannel:
    """Draws the channels of one link. Gains are shaped (blocks, antennas, resource elements)."""

    def __init__(self, link: LinkLike) -> None:
        symbols, subcarriers = grid_shape(link)
        self._link = link
        self._times = symbol_period(link) * np.arange(symbols)
        self._subcarriers = np.arange(subcarriers)
        time_lags = np.subtract.outer(self._times, self._times)
        subcarrier_lags = np.subtract.outer(self._subcarriers, self._subcarriers)
        self._time_modes = _square_root(time_correlation(link, time_lags))
        self._frequency_modes = _square_root(frequency_correlation(link, subcarrier_lags))

    def draw_fading(self, rng: np.random.Generator) -> ComplexArray:
        """Draws g, with the mean sqrt(K/(K + 1)) and the covariance J0(…)·C(m - m')/(K + 1)."""
        link, windows = self._link, (self._link.blocks, self._link.antennas)
        modes = self._time_modes.shape[1], self._frequency_modes.shape[1]
        scattered = self._time_modes @ draw_noise((*windows, *modes), rng) @ self._frequency_modes.T
        scattered_power = 1 / (link.rician_k + 1)
        fading = math.sqrt(1 - scattered_power) + math.sqrt(scattered_power) * scattered
        return np.asarray(fading).reshape(*windows, -1)

    def draw(self, rng: np.random.Generator) -> tuple[ComplexArray, RealArray]:
        """Draws one packet's gains h, and gives the ICI power iota that goes with them."""
        link, fading = self._link, self.draw_fading(rng)
        delay, frequency = np.zeros((2, link.blocks))
        if link.sync not in ("known_delay", "perfect"):
            delay += rng.uniform(0, link.max_delay, group_count(link))
            frequency += link.max_frequency_offset * rng.uniform(-1, 1, group_count(link))
        step_std = link.phase_noise * np.sqrt(np.diff(self._times, prepend=0))
        phase = np.cumsum(step_std * rng.normal(size=(link.blocks, step_std.size)), axis=1)
        gain = fading * self.rotations(delay, frequency, phase)[:, None]
        return gain, interference_power(link, gain, frequency)

    def rotations(self, delay: RealArray, frequency: RealArray, phase: RealArray) -> ComplexArray:
        """Gives h/g, in the shape (blocks, resource elements).

        Each block has one delay and one CFO, and a row of `phase` with phi at each OFDM symbol.
        """
        common_phase = 2 * np.pi * np.outer(frequency, self._times) + phase
        phase_ramp = -2 * np.pi * np.outer(delay, self._subcarriers)
        angles = common_phase[:, :, None] + phase_ramp[:, None, :]
        return np.asarray(np.exp(1j * angles)).reshape(len(angles), -1)


def interference_power(link: LinkLike, gain: ComplexArray, frequency: RealArray) -> RealArray:
    """Gives iota for each gain h, relative to Es. `frequency` has the CFO of each block."""
    from_oscillator = (np.pi * frequency[:, None, None]) ** 2 / 3 + link.phase_noise**2 / 6
    from_doppler = (np.pi * link.doppler) ** 2 / (6 * (link.rician_k + 1))
    return np.asarray(from_oscillator * np.abs(gain) ** 2 + from_doppler)


def draw_ofdm_transmissions(
    link: LinkLike, snr_db: float, count: int, rng: np.random.Generator
) -> Iterator[Transmission]:
    """Takes `count` packets from the channel to the decoder. None is lost on the way."""
    channel, data = OfdmChannel(link), data_positions_of(link)
    tracker = None if link.sync == "perfect" else Tracker(link, snr_db)
    _, data_amplitude = amplitudes(link, snr_db)
    for _ in range(count):
        gain, interference = channel.draw(rng)
        noise = np.sqrt(1 + amplitude(snr_db) ** 2 * interference) * draw_noise(gain.shape, rng)
        symbols, estimate = draw_symbols(link, (link.blocks, data.size), rng), gain[..., data]
        samples = data_amplitude * gain[..., data] * symbols[:, None] + noise[..., data]
        if tracker:
            pilots = pilot_positions_of(link)
            pilot_samples = gain[..., pilots] * sent_pilots(link, snr_db) + noise[..., pilots]
            estimate = tracker.estimates(pilot_samples, samples, symbols)
        yield Transmission.after_combining(link, data_amplitude * estimate, symbols, samples, rng)


def _square_root(covariance: RealArray | ComplexArray) -> ComplexArray:
    """Gives a matrix A with A·Aᴴ = `covariance`, which has a column for each eigenvector."""
    powers, vectors = np.linalg.eigh(covariance)
    kept = powers > _MIN_EIGENVALUE * powers.max()
    return np.asarray(vectors[:, kept] * np.sqrt(powers[kept]), dtype=np.complex128)
