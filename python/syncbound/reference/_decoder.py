"""The data symbols that the decoder receives, and their information density, drawn directly."""

import math
from collections.abc import Sequence
from typing import NamedTuple, Self

import numpy as np
from numpy.typing import ArrayLike, NDArray

from ._link import (
    ComplexArray,
    IndexArray,
    LinkLike,
    RealArray,
    constellation_points,
    is_gaussian,
    is_wide,
)
from ._random import draw_noise, draw_symbols
from ._tail import maximize, psi
from ._waveform import data_positions_of, isi_taps
from ._wide_range import mistuned_taps

_LOG_S_RANGE = (-14.0, 6.0)  # The RCU bound searches this range for the best log s.
# Below this variance of a competing codeword's metric, the saddlepoint approximation is poor. The
# pairwise error probability is then estimated from `_COMPETITORS` drawn codewords.
_MIN_SADDLEPOINT_VARIANCE = 25
_COMPETITORS = 256


class Block(NamedTuple):
    """The scalar channel that the data symbols of one block see after synchronization.

    Attributes:
        gain: The true gain, times the data amplitude, relative to the phase of the estimate.
        gain_estimate: The magnitude of the estimated gain, times the data amplitude.
        timing_error: The estimated delay minus the true delay.
        frequency_error: The estimated CFO minus the true CFO.
        frequency: The true CFO.
    """

    gain: complex
    gain_estimate: float
    timing_error: float
    frequency_error: float = 0.0
    frequency: float = 0.0

    @property
    def slipped(self) -> bool:
        """Whether there is a timing slip, which is a timing error of more than one symbol."""
        return abs(self.timing_error) > 1

    def isi_taps(self, link: LinkLike) -> tuple[IndexArray, ComplexArray]:
        """Gives the lags and the taps of the intersymbol interference (ISI), rotated by the CFO."""
        if is_wide(link):
            errors = self.timing_error, self.frequency_error
            return mistuned_taps(link.roll_off, *errors, self.frequency)
        lags, taps = isi_taps(link, self.timing_error)
        return lags, taps * np.exp(-2j * np.pi * self.frequency * lags)

    def gains(self, positions: ArrayLike) -> ComplexArray:
        """Gives the gain at each symbol index. The residual CFO rotates it along the block."""
        rotations = np.exp(-2j * np.pi * self.frequency_error * np.asarray(positions))
        return np.asarray(self.gain * rotations)


def decoded_block_mask(link: LinkLike, timing_error: RealArray) -> NDArray[np.bool_]:
    """Marks the blocks of one packet that the link's policy for timing slips lets it decode."""
    slipped = np.abs(timing_error) > 1
    if link.slip == "erase":
        return np.asarray(~slipped)
    return np.full(slipped.shape, link.slip == "decode" or not slipped.any())


def information_density(
    sent: ComplexArray, sample: ComplexArray, competitors: ComplexArray, s: float
) -> RealArray:
    """Gives i_s = log(exp(-s·|y - ĥ·x|²) / mean over x' of exp(-s·|y - ĥ·x'|²)).

    `sent` is ĥ·x and `sample` is y. The last axis of `competitors` lists ĥ·x' for every point x' of
    the constellation.
    """
    metrics = -s * np.abs(sample[..., None] - competitors) ** 2
    log_mean = np.logaddexp.reduce(metrics, axis=-1) - math.log(competitors.shape[-1])
    return np.asarray(-s * np.abs(sample - sent) ** 2 - log_mean)


class Transmission:
    """One draw of a packet's data symbols and noise, as a scalar channel.

    The arrays have the shape (blocks, data symbols). `estimates` has the magnitudes of the gain
    estimates times the data amplitude, and may have one column for all the symbols. `symbols` have
    unit mean power, and `samples` are relative to the phase of the estimate.
    """

    def __init__(
        self,
        link: LinkLike,
        estimates: RealArray,
        symbols: ComplexArray,
        samples: ComplexArray,
        rng: np.random.Generator,
    ) -> None:
        self._estimates, self._sent, self._samples = estimates, estimates * symbols, samples
        self._rng = rng
        self._points = None if is_gaussian(link) else constellation_points(link)

    @classmethod
    def through_blocks(
        cls, link: LinkLike, blocks: Sequence[Block], rng: np.random.Generator
    ) -> Self:
        """Draws the data symbols and the noise for blocks of a static channel.

        Random symbols fill the pilot positions too, so the ISI from a pilot is like that from data.
        """
        positions, sent, samples = data_positions_of(link), [], []
        for block in blocks:
            lags, taps = block.isi_taps(link)
            first = min(-lags[-1], 0)
            symbols = draw_symbols(link, (positions[-1] + max(-lags[0], 0) - first + 1,), rng)
            signal = block.gains(positions) * (symbols[positions[:, None] - lags - first] @ taps)
            sent.append(symbols[positions - first])
            samples.append(signal + draw_noise(positions.shape, rng))
        estimates = np.array([[block.gain_estimate] for block in blocks])
        return cls(link, estimates, np.array(sent), np.array(samples), rng)

    @classmethod
    def after_combining(
        cls,
        link: LinkLike,
        gain_estimate: ComplexArray,
        symbols: ComplexArray,
        samples: ComplexArray,
        rng: np.random.Generator,
    ) -> Self:
        """Applies maximum-ratio combining, which gives ĥ[k]ᴴy[k]/‖ĥ[k]‖ and the estimate ‖ĥ[k]‖.

        `gain_estimate` includes the data amplitude. Like `samples`, it has an antenna axis after
        the block axis. A symbol with ĥ[k] = 0 has i_s = 0.
        """
        norm = np.linalg.norm(gain_estimate, axis=1)
        combined = np.sum(gain_estimate.conj() * samples, axis=1) / np.where(norm > 0, norm, 1)
        return cls(link, norm, symbols, combined, rng)

    def information(self, s: float) -> float:
        """Gives I(s), the sum of the information densities i_s of the symbols."""
        if self._points is not None:
            competitors = self._estimates[..., None] * self._points
            return float(information_density(self._sent, self._samples, competitors, s).sum())
        spread = 1 + s * self._estimates**2
        distance, energy = np.abs(self._samples - self._sent) ** 2, np.abs(self._samples) ** 2
        return float(np.sum(s * (energy / spread - distance) + np.log(spread)))

    def excess_distances(self) -> RealArray:
        """Gives each point's squared distance from each sample, minus that of the sent symbol.

        The result has the shape (symbols, points).
        """
        competitors = self._estimates[..., None] * np.asarray(self._points)
        sent_distance = np.abs(self._samples - self._sent)[..., None] ** 2
        distances = np.abs(self._samples[..., None] - competitors) ** 2
        return np.asarray(distances - sent_distance).reshape(self._sent.size, -1)

    def _draw_metric_leads(self, s: float) -> RealArray:
        """Draws competing codewords, and gives the lead of each one's metric over the sent one's.

        A lead is s times the difference of the squared distances. For importance sampling, a
        codeword is drawn with a probability that is proportional to exp(lead).
        """
        if self._points is not None:
            leads = -s * self.excess_distances()
            gumbel = self._rng.gumbel(size=(_COMPETITORS, *leads.shape))
            drawn = np.argmax(leads + gumbel, axis=-1)
            return np.asarray(leads[np.arange(len(leads)), drawn].sum(axis=1))
        spread = 1 + s * self._estimates**2
        noise = draw_noise((_COMPETITORS, *self._samples.shape), self._rng)
        competitors = s * self._estimates * self._samples / spread + noise / np.sqrt(spread)
        sent_distances = np.abs(self._samples - self._sent) ** 2
        distances = np.abs(self._samples - self._estimates * competitors) ** 2
        return np.asarray(s * np.sum(sent_distances - distances, axis=(1, 2)))

    def log_pairwise_error(self) -> float:
        """Gives the log probability that a random codeword is at least as near as the sent one.

        The saddlepoint approximation of that probability is exp(-I)·psi(s·sqrt(-I'')), at the s
        that maximizes I(s).
        """
        if self._points is not None and np.sum(self.excess_distances() <= 0) <= self._sent.size:
            # Every hard decision is right, so only a copy of the sent codeword is as near.
            return -int(self._sent.size) * math.log(self._points.size)
        s = math.exp(maximize(lambda log_s: self.information(math.exp(log_s)), *_LOG_S_RANGE))
        step = 0.01
        below, best, above = (self.information(s * (1 + k * step)) for k in (-1, 0, 1))
        if best <= 0:
            return 0.0
        variance = max(2 * best - below - above, 0) / step**2
        if variance >= _MIN_SADDLEPOINT_VARIANCE:
            return math.log(psi(math.sqrt(variance))) - best
        leads = self._draw_metric_leads(s)
        return float(np.logaddexp.reduce(-leads[leads >= 0]) - math.log(_COMPETITORS) - best)
