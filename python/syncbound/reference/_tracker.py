"""The channel estimates of a tracking receiver, by brute force.

The estimate ĥ[k] is the conditional mean of h[k] under the model of `_prior`. With "pilots", the
pilots are given. With "code", which is per-survivor processing, the data before symbol k are given
too, with the symbols of the codeword that is being scored. With OFDM, the data come in the order of
their resource elements, one OFDM symbol after another.
"""

import math

import numpy as np

from ._link import ComplexArray, LinkLike, RealArray, group_count, is_wide, windows_per_group
from ._prior import gain_covariance, signal_covariance, unknowns
from ._waveform import amplitudes, data_positions_of, pilot_positions_of, sent_pilots

# A step between hypotheses moves the phase at the end of the block by at most this many degrees.
# A drift's phase is quadratic, so most of the block moves far less, and its step may be larger.
_MAX_STEP_DEGREES = {"max_frequency_offset": 15, "max_delay": 15, "max_frequency_drift": 30}
# A step is also at most this many standard deviations of the posterior. The midpoint rule then
# integrates a Gaussian posterior to 2·exp(-2π²/1.5²), or 3e-4.
_MAX_STEP_IN_STD = 1.5
# An array with this many values, such as one per hypothesis and received sample, takes 320 MB.
_MAX_VALUES = 20_000_000


class Tracker:
    """The tracker of one link at one SNR. `refinement` divides the steps between hypotheses."""

    def __init__(self, link: LinkLike, snr_db: float, refinement: float = 1) -> None:
        self._link, self._pilots = link, sent_pilots(link, snr_db)
        self._data_amplitude = amplitudes(link, snr_db)[1]
        # Every axis of symbols in this class lists the pilots first, and then the data in order.
        self._indices = np.concatenate([pilot_positions_of(link), data_positions_of(link)])
        # The tracker observes this many symbols of a block, and data symbol i may use the first
        # `_given[i]` of them.
        pilots, data = self._pilots.size, np.arange(link.data_symbols)
        self._observed = pilots + data.size if link.tracking == "code" else pilots
        self._given = np.minimum(pilots + data, self._observed)
        if self._observed * self._indices.size > _MAX_VALUES:
            raise ValueError(
                f"the reference's tracker would need a covariance of {self._observed} by "
                f"{self._indices.size} symbols, and has room for {_MAX_VALUES} values; lower "
                f"blocklength ({link.blocklength})"
            )
        self._covariance = gain_covariance(link, self._indices, self._observed)
        self._counts = self._hypothesis_counts(refinement)
        self._rotations = self._hypothesis_rotations(0)

    def estimates(
        self,
        pilot_samples: ComplexArray,
        data_samples: ComplexArray,
        data_symbols: ComplexArray,
        removed_cfo: RealArray | None = None,
    ) -> ComplexArray:
        """Gives ĥ[k] for one packet, in the shape (blocks, antennas, data symbols).

        The samples have the shape (blocks, antennas, pilots or data symbols). `data_symbols` has
        the shape (blocks, data symbols), at unit mean power. "pilots" ignores the data. With a wide
        CFO range, `removed_cfo` has the CFO that the receiver has removed from each block.
        """
        samples = np.concatenate([pilot_samples, data_samples], axis=-1)
        pilots = np.broadcast_to(self._pilots, (len(samples), self._pilots.size))
        symbols = np.concatenate([pilots, self._data_amplitude * data_symbols], axis=-1)
        groups = np.split(np.arange(len(samples)), group_count(self._link))
        observed, estimates = slice(self._observed), []
        for blocks in groups:
            rotations = self._rotations
            if removed_cfo is not None and is_wide(self._link):
                rotations = self._hypothesis_rotations(removed_cfo[blocks[0]])
            given = samples[blocks, :, observed], symbols[blocks, observed]
            estimates.append(self._conditional_mean(*given, rotations))
        return np.concatenate(estimates)

    def _conditional_mean(
        self, samples: ComplexArray, symbols: ComplexArray, rotations: ComplexArray
    ) -> ComplexArray:
        """Gives ĥ[k] for the blocks of one synchronization group, which share a hypothesis."""
        observed, data = slice(self._observed), slice(self._pilots.size, None)
        # With a hypothesis's rotation removed, the samples have the covariance X·R·Xᴴ + I = L·Lᴴ.
        # The innovations L⁻¹·y are then white, and each depends on no later sample. Their axes are
        # (blocks, antennas, hypotheses, symbols).
        whitening = np.linalg.inv(np.linalg.cholesky(self._sample_covariance(symbols)))
        derotated = samples[:, :, None] * rotations[:, observed].conj()
        innovations = derotated @ whitening.swapaxes(1, 2)[:, None]

        # The linear MMSE estimate of u[k] is Σ E[u[k]·conj(innovation)]·innovation, over the
        # innovations that are given. The expectations are the rows of R·Xᴴ·L⁻ᴴ.
        filters = ((whitening * symbols[:, None]) @ self._covariance[:, data]).conj()
        filters *= np.arange(self._observed)[:, None] < self._given
        estimates = (innovations @ filters[:, None]) * rotations[:, data]

        # A hypothesis has the likelihood exp(-Σ|innovation|²), times a factor that all share.
        energies = np.sum(innovations.real**2 + innovations.imag**2, axis=(0, 1))
        log_likelihood = -np.cumsum(energies, axis=-1)[:, self._given - 1]
        likelihood = np.exp(log_likelihood - log_likelihood.max(axis=0))
        return np.asarray(np.sum(likelihood * estimates, axis=2) / likelihood.sum(axis=0))

    def _sample_covariance(self, symbols: ComplexArray) -> ComplexArray:
        """Gives X·R·Xᴴ + I among the observed symbols."""
        covariance = self._covariance[:, : self._observed]
        return signal_covariance(covariance, symbols) + np.eye(self._observed)

    def _hypothesis_counts(self, refinement: float) -> list[int]:
        """Counts the hypotheses along each axis. A CFO estimate of 0 leaves the widest range."""
        link, length, windows = self._link, self._indices.size, windows_per_group(self._link)
        symbols = np.append(self._pilots, np.full(link.data_symbols, self._data_amplitude))
        covariance = self._sample_covariance(symbols[: self._observed])
        coupling = -(np.linalg.inv(covariance).T * covariance).real

        axes, counts = unknowns(link, self._indices), []
        for axis in axes:
            # The posterior's variance is about one over this Fisher information.
            slopes = axis.slopes[: self._observed]
            information = windows * np.sum(coupling * np.subtract.outer(slopes, slopes) ** 2)
            min_density = axis.end_slope / math.radians(_MAX_STEP_DEGREES[axis.field])
            density = max(min_density, math.sqrt(abs(information)) / _MAX_STEP_IN_STD)
            counts.append(max(math.ceil((axis.high - axis.low) * density * refinement), 1))
        if math.prod(counts) * windows * length > _MAX_VALUES:
            limits = ", ".join(f"{axis.field} ({axis.high})" for axis in axes)
            raise ValueError(
                f"the reference's tracker would need {math.prod(counts)} hypotheses, and has room "
                f"for {_MAX_VALUES // (windows * length)}; lower {limits}, blocklength or snr_db"
            )
        return counts

    def _hypothesis_rotations(self, removed_cfo: float) -> ComplexArray:
        """Gives each hypothesis's rotations. The hypotheses are a grid's cell midpoints."""
        axes = unknowns(self._link, self._indices, removed_cfo)
        first, second = (
            np.outer(
                axis.low + (axis.high - axis.low) * (np.arange(count) + 0.5) / count, axis.slopes
            )
            for axis, count in zip(axes, self._counts, strict=True)
        )
        return np.asarray(np.exp(1j * (first + second[:, None]))).reshape(-1, self._indices.size)
