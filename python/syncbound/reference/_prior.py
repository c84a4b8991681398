"""The channel model that a tracker assumes, which need not be the true one.

A tracker takes each sample to be u[k]·exp(j(2π·f·k + π·alpha·k²))·x[k] + CN(0, 1). The process u is
zero-mean circular Gaussian, and independent between blocks and antennas. A hypothesis is a pair of
a CFO f and a drift alpha, which are uniform in their ranges.
"""

import numpy as np

from ._link import ComplexArray, IndexArray, LinkLike, RealArray
from ._propagation import doppler_shifts


def gain_covariance(link: LinkLike, indices: IndexArray) -> RealArray:
    """Gives R, the covariance of u among the given symbol indices.

    At each lag, R is (K + J0(2π·doppler·lag))/(K + 1)·exp(-phase_noise²·|lag|/2).
    """
    lags = np.arange(np.ptp(indices) + 1)
    bessel = np.cos(2 * np.pi * np.outer(lags, doppler_shifts(link))).mean(axis=1)
    scattered_power = 1 / (link.rician_k + 1)
    by_lag = (1 - scattered_power * (1 - bessel)) * np.exp(-(link.phase_noise**2) * lags / 2)
    return np.asarray(by_lag[np.abs(np.subtract.outer(indices, indices))])


def signal_covariance(covariance: RealArray, symbols: ComplexArray) -> ComplexArray:
    """Gives X·R·Xᴴ, where the diagonal matrix X holds the last axis of `symbols`."""
    return np.asarray(symbols[..., :, None] * covariance * symbols[..., None, :].conj())


def hypothesis_limits(link: LinkLike) -> tuple[float, float]:
    """Gives the largest CFO and the largest drift that the receiver must allow for."""
    if link.sync == "known_delay":
        return 0.0, 0.0
    return link.max_frequency_offset, link.max_frequency_drift


def phase_slopes(indices: IndexArray) -> tuple[RealArray, RealArray]:
    """Gives the derivatives of the carrier phase at each symbol index, by f and by alpha."""
    return np.asarray(2 * np.pi * indices), np.asarray(np.pi * indices**2)
