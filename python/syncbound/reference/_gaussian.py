"""The MGF for Gaussian codebooks, whose information density is a Gaussian quadratic form."""

import math
from collections.abc import Sequence
from typing import Self

import numpy as np

from ._decoder import Block
from ._link import ComplexArray, LinkLike, RealArray
from ._tail import Cumulants
from ._waveform import data_positions_of


class QuadraticDensity:
    """An information density I with -I = constant + Σ weight·|w + shift|², for i.i.d. w ~ CN(0, 1).

    `shift_powers` holds the values of |shift|².
    """

    supremum = math.inf

    def __init__(self, constant: float, weights: RealArray, shift_powers: RealArray) -> None:
        self._constant, self._weights, self._shift_powers = constant, weights, shift_powers
        self.poles = 1 / min(weights.min(), -1e-100), 1 / max(weights.max(), 1e-100)

    @classmethod
    def for_iid_codebook(cls, link: LinkLike, blocks: Sequence[Block], s: float) -> Self:
        """Makes the density for i.i.d. CN(0, 1) symbols. ISI is treated as independent noise."""
        constant, weights = 0.0, []
        for block in blocks:
            lags, taps = block.isi_taps(link)
            estimate, positions = block.gain_estimate, data_positions_of(link)
            noise = math.sqrt(1 + np.sum(np.abs(block.gain * taps[lags != 0]) ** 2))
            for gain in block.gains(positions) * taps[lags == 0].sum():
                # This matrix maps the symbol x and the noise to y - ĥ·x and y.
                mixing = np.array([[gain - estimate, noise], [gain, noise]])
                form = np.diag([s, -s / (1 + s * estimate * estimate)])
                weights.append(np.linalg.eigvalsh(mixing.conj().T @ form @ mixing))
            constant -= positions.size * math.log1p(s * estimate * estimate)
        return cls(constant, np.concatenate(weights), np.zeros(1))

    @classmethod
    def for_shell_codebook(cls, snrs: RealArray, uses: int) -> Self:
        """Makes the density of the converse, for codewords of fixed energy.

        A block has `uses` symbols. The auxiliary output distribution is CN(0, 1 + snr).
        """
        snr = np.repeat(snrs, uses)
        return cls(-float(np.sum(np.log1p(snr) + 1)), snr / (1 + snr), 1 / snr)

    def cumulants(self, zeta: float) -> Cumulants:
        if not self.poles[0] < zeta < self.poles[1]:
            return Cumulants(math.inf, math.inf, math.inf)
        tilted = self._weights / (1 - zeta * self._weights)
        mean_power = self._shift_powers / (1 - zeta * self._weights)
        return Cumulants(
            float(self.log_mgf(zeta, np.zeros(1))[0].real),
            self._constant + float(np.sum(tilted * (1 + mean_power))),
            float(np.sum(tilted**2 * (1 + 2 * mean_power))),
        )

    def log_mgf(self, zeta: float, frequencies: RealArray) -> ComplexArray:
        line = zeta + 1j * frequencies
        parts = line[:, None] * self._weights
        terms = self._shift_powers * parts / (1 - parts) - np.log(1 - parts)
        return np.asarray(line * self._constant + terms.sum(axis=1))
