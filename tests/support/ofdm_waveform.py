"""An OFDM link in the time domain, with an inverse FFT, a cyclic prefix, taps and an FFT.

Nothing here knows the model's gain h[l, m] or its formula for the inter-carrier interference (ICI).
Times are in useful symbols, and time 0 is the centre of the first symbol's FFT window.
"""

import math

import numpy as np
from scipy.special import j0

from common import complex_normal


def tapped(delays, powers_db, fft_size):
    """Returns the fields of a Link whose taps have these delays, in whole samples from 0."""
    powers = 10 ** (np.array(powers_db) / 10)
    spread = math.sqrt(np.cov(delays, aweights=powers, bias=True)) / fft_size
    return {"delay_profile": tuple(zip(delays, powers_db, strict=True)), "delay_spread": spread}


class Waveform:
    """One draw of the channels of `count` blocks, each with one antenna.

    The FFT has one bin for each of the link's subcarriers, so every subcarrier has all its
    neighbours, as in the middle of a wide carrier. A link with a delay spread must come from
    `tapped`. The timing offset `delay` is in samples. It and `cfo` may have a value for each block.
    """

    def __init__(self, link, count, rng, *, delay=0, cfo=0.0):
        self._size, self._prefix = link.subcarriers, round(link.cyclic_prefix * link.subcarriers)
        assert self._prefix == link.cyclic_prefix * self._size
        self.symbols = link.blocklength // link.blocks // self._size
        samples = np.arange(self.symbols * (self._size + self._prefix))
        time = (samples - self._prefix - (self._size - 1) / 2) / self._size

        # Each tap fades by the sample, as in Clarke's model. The first has the line of sight.
        tap_delays, powers_db = np.array(link.delay_profile if link.delay_spread else [(0, 0)]).T
        powers = 10 ** (powers_db / 10) / np.sum(10 ** (powers_db / 10)) / (link.rician_k + 1)
        variances, modes = np.linalg.eigh(j0(2 * np.pi * link.doppler * (time[:, None] - time)))
        kept = variances > 1e-10
        weights = complex_normal(rng, powers.size, count, kept.sum()) * np.sqrt(variances[kept])
        self._taps = np.sqrt(powers)[:, None, None] * weights @ modes[:, kept].T
        self._taps[0] += math.sqrt(1 - powers.sum())
        self._sources = samples - tap_delays.astype(int)[:, None, None] - np.reshape(delay, (-1, 1))

        step = link.phase_noise / math.sqrt(self._size)
        phase = np.cumsum(rng.normal(0, step, (count, time.size)), axis=1) if step else 0
        self._oscillator = np.exp(1j * (2 * np.pi * np.reshape(cfo, (-1, 1)) * time + phase))

    def receive(self, grid, rng=None):
        """Sends resource grids, shaped (count, symbols, subcarriers), and returns the FFT's output.

        With a random generator, each received sample has CN(0, 1) noise.
        """
        useful = np.fft.ifft(grid, norm="ortho")
        sent = np.concatenate([useful[..., self._size - self._prefix :], useful], axis=-1)
        sent = sent.reshape(len(grid), -1)
        received = 0
        for tap, source in zip(self._taps, self._sources, strict=True):
            received += tap * np.where(source >= 0, np.take_along_axis(sent, source, axis=1), 0)
        received = self._oscillator * received
        if rng:
            received += complex_normal(rng, *received.shape)
        windows = received.reshape(len(received), self.symbols, -1)[..., self._prefix :]
        return np.fft.fft(windows, norm="ortho")

    def probe(self, subcarrier):
        """Sends 1 on one subcarrier of every OFDM symbol, and returns the noiseless output."""
        grid = np.zeros((1, self.symbols, self._size))
        grid[..., subcarrier] = 1
        return self.receive(grid)

    def gains_and_interference(self):
        """Returns each resource element's gain, and its ICI power from data of unit power."""
        responses = np.stack([self.probe(m) for m in range(self._size)], axis=-1)
        gains = np.diagonal(responses, axis1=-2, axis2=-1)
        return gains, np.sum(np.abs(responses) ** 2, axis=-1) - np.abs(gains) ** 2
