"""The delay, and the channel gain h[k] = g[k]·exp(j(2π·f·k + π·alpha·k² + phi[k])) of each symbol.

The fading g is independent between blocks and antennas. The antennas of a block share the phase
noise phi. The blocks of a synchronization group share the delay, the CFO f and the drift alpha.
"""

import math
from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike

from ._link import (
    ComplexArray,
    IndexArray,
    LinkLike,
    RealArray,
    grid_shape,
    group_count,
    is_ofdm,
    is_wide,
    symbol_period,
)
from ._random import draw_noise
from ._waveform import ISI_SPAN

# The mean over P paths differs from J0(x) by 2·J_2P(x). That error is below 1e-15 if P exceeds x by
# this number.
_SPARE_PATHS = 8


def simulated_indices(link: LinkLike) -> IndexArray:
    """Gives the symbol indices whose signal can reach a block's samples, at any timing error."""
    margin = ISI_SPAN + math.ceil(link.max_delay)
    return np.arange(-margin, link.blocklength // link.blocks + margin)


def doppler_shifts(link: LinkLike) -> RealArray:
    """Gives the Doppler shift of each path in Clarke's model, with evenly spaced arrival angles.

    The mean of exp(j2π·shift·lag) over the paths is the midpoint rule for J0(2π·doppler·lag).
    """
    if not link.doppler:
        return np.zeros(1)
    symbols = grid_shape(link)[0] if is_ofdm(link) else simulated_indices(link).size
    count = math.ceil(2 * math.pi * link.doppler * symbols * symbol_period(link)) + _SPARE_PATHS
    return np.asarray(link.doppler * np.cos(np.pi * (np.arange(count) + 0.5) / count))


def time_correlation(link: LinkLike, lags: RealArray) -> RealArray:
    """Gives J0(2π·doppler·lag), the correlation of the scattered fading at each time lag."""
    return np.asarray(np.cos(2 * np.pi * lags[..., None] * doppler_shifts(link)).mean(axis=-1))


def draw_paths(link: LinkLike, count: int, rng: np.random.Generator) -> ComplexArray:
    """Draws the Gaussian gain of each scattered path, shaped (count, blocks, antennas, paths)."""
    paths = doppler_shifts(link).size
    return draw_noise((count, link.blocks, link.antennas, paths), rng) / math.sqrt(paths)


def fading(link: LinkLike, paths: ComplexArray, indices: ArrayLike) -> ComplexArray:
    """Gives g[k], with the mean sqrt(K/(K + 1)) and the covariance J0(2π·doppler·lag)/(K + 1).

    An axis of symbol indices replaces the last axis of `paths`.
    """
    scattered_power = 1 / (link.rician_k + 1)
    scattered = paths @ rotation(doppler_shifts(link), 0, indices)
    return np.asarray(math.sqrt(1 - scattered_power) + math.sqrt(scattered_power) * scattered)


def rotation(frequency: ArrayLike, drift: ArrayLike, indices: ArrayLike) -> ComplexArray:
    """Gives exp(j(2π·f·k + π·alpha·k²)), with the symbol indices k on a new last axis."""
    k, f, alpha = np.asarray(indices), np.expand_dims(frequency, -1), np.expand_dims(drift, -1)
    return np.asarray(np.exp(2j * np.pi * f * k + 1j * np.pi * alpha * k**2))


@dataclass(frozen=True, eq=False)
class Channel:
    """The channels of several packets. The first two axes of each array are (packets, blocks).

    Attributes:
        link: The link that the channels were drawn for.
        paths: The gains of the scattered paths, from `draw_paths`.
        delay: The delay.
        frequency: The CFO at symbol index 0.
        drift: The change of the CFO per symbol.
        phase: The phase noise at each of the `simulated_indices`.
    """

    link: LinkLike
    paths: ComplexArray
    delay: RealArray
    frequency: RealArray
    drift: RealArray
    phase: RealArray

    def gains(self, indices: IndexArray) -> ComplexArray:
        """Gives h[k], in the shape (packets, blocks, antennas, indices).

        With a wide CFO range this is h'[k], which has no CFO, because that rotates the waveform.
        """
        carrier = rotation(0 if is_wide(self.link) else self.frequency, self.drift, indices)
        return self.derotated_gains(indices) * carrier[:, :, None]

    def derotated_gains(self, indices: IndexArray) -> ComplexArray:
        """Gives h[k] as a receiver sees it that knows the CFO and the drift, and removes both."""
        phase = self.phase[:, :, None, indices - simulated_indices(self.link)[0]]
        return np.asarray(fading(self.link, self.paths, indices) * np.exp(1j * phase))


def draw_channel(link: LinkLike, count: int, rng: np.random.Generator) -> Channel:
    """Draws the channels of `count` packets. The delay, the CFO and the drift are uniform."""
    shape, group_shape = (count, link.blocks), (count, group_count(link))
    paths = draw_paths(link, count, rng)
    delay = np.zeros(shape) + rng.uniform(0, link.max_delay, group_shape)
    frequency, drift = (
        np.zeros(shape) + (rng.uniform(-limit, limit, group_shape) if limit else 0)
        for limit in (link.max_frequency_offset, link.max_frequency_drift)
    )
    indices = simulated_indices(link)
    phase = np.broadcast_to(0.0, (*shape, indices.size))
    if link.phase_noise:  # The phase is a Wiener process with phi[0] = 0.
        walk = np.cumsum(rng.normal(0, link.phase_noise, phase.shape), axis=-1)
        phase = walk - walk[..., indices == 0]
    return Channel(link, paths, delay, frequency, drift, phase)
