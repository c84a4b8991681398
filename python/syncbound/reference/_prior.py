"""The channel model that a tracker assumes, which need not be the true one.

A tracker takes each sample to be u[k]·exp(j(2π·f·k + π·alpha·k²))·x[k] + CN(0, 1). The process u is
zero-mean circular Gaussian, and independent between blocks and antennas. A hypothesis is a pair of
a CFO f and a drift alpha, which are uniform in their ranges. With a wide CFO range, the samples
come without the synchronizer's CFO, and f is what is left of the true one.

With OFDM, a hypothesis is a pair of a CFO f and a delay d, and rotates subcarrier m at the time t
by exp(j2π·(f·t - d·m)). The tracker does not allow for the inter-carrier interference.
"""

from typing import NamedTuple

import numpy as np

from ._delay_profile import frequency_correlation
from ._link import (
    ComplexArray,
    IndexArray,
    LinkLike,
    RealArray,
    grid_shape,
    is_ofdm,
    is_wide,
    symbol_period,
)
from ._propagation import time_correlation

# With a wide CFO range, a tracker allows for the CFOs that are this near the synchronizer's.
_MAX_RESIDUAL_CFO = 0.1


class Unknown(NamedTuple):
    """One of the two numbers in a hypothesis. The carrier phase is linear in each.

    Attributes:
        field: The field of the link that limits the number.
        low: The lower end of its uniform distribution.
        high: The upper end.
        slopes: The derivative of the phase by the number, at each symbol index.
        end_slope: The magnitude of that derivative at the end of the block, in time or frequency.
    """

    field: str
    low: float
    high: float
    slopes: RealArray
    end_slope: float


def gain_covariance(link: LinkLike, indices: IndexArray, rows: int | None = None) -> ComplexArray:
    """Gives R, the covariance of u among the given symbol indices, or only its first `rows` rows.

    At each time lag, R is (K + J0(2π·doppler·lag)·C)/(K + 1)·exp(-phase_noise²·|lag|/2). C is the
    correlation between the two subcarriers, and is 1 on a single carrier.
    """
    width = grid_shape(link)[1]
    symbols, subcarriers = np.divmod(indices, width)
    lags = symbol_period(link) * np.arange(np.ptp(symbols) + 1.0)[:, None]
    scattered = time_correlation(link, lags) * frequency_correlation(
        link, np.arange(1 - width, width)
    )
    scattered_power = 1 / (link.rician_k + 1)
    by_lag = (1 - scattered_power * (1 - scattered)) * np.exp(-(link.phase_noise**2) * lags / 2)
    symbol_lags = np.abs(np.subtract.outer(symbols[:rows], symbols))
    subcarrier_lags = np.subtract.outer(subcarriers[:rows], subcarriers)
    return np.asarray(by_lag[symbol_lags, subcarrier_lags + width - 1])


def signal_covariance(covariance: ComplexArray, symbols: ComplexArray) -> ComplexArray:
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


def unknowns(
    link: LinkLike, indices: IndexArray, removed_cfo: float = 0
) -> tuple[Unknown, Unknown]:
    """Gives the CFO and the drift or, with OFDM, the CFO and the delay.

    `removed_cfo` is the synchronizer's estimate, which only a wide CFO range removes.
    """
    (max_cfo, max_drift), (length, width) = hypothesis_limits(link), grid_shape(link)
    symbols, subcarriers = np.divmod(indices, width)
    by_cfo, by_drift = phase_slopes(symbols)
    period = symbol_period(link)
    duration = (length - 1) * period + 1
    cfo = Unknown("max_frequency_offset", -max_cfo, max_cfo, period * by_cfo, 2 * np.pi * duration)
    if is_wide(link):
        low = max(cfo.low - removed_cfo, -_MAX_RESIDUAL_CFO)
        high = min(cfo.high - removed_cfo, _MAX_RESIDUAL_CFO)
        cfo = cfo._replace(low=low, high=high)
    if is_ofdm(link):
        max_delay = 0.0 if link.sync == "known_delay" else link.max_delay
        return cfo, Unknown("max_delay", 0, max_delay, -2 * np.pi * subcarriers, 2 * np.pi * width)
    return cfo, Unknown("max_frequency_drift", -max_drift, max_drift, by_drift, np.pi * length**2)
