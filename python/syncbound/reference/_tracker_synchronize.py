"""The synchronizer of a tracking receiver on a time-varying channel.

Adding all the pilots coherently fails if the channel changes among them. This synchronizer
maximizes, over the delay and the hypotheses of `_prior`, that model's log-likelihood at 0 dB:

    Λ = (1 + P)/P · Σ zᴴ·C·(I + C)⁻¹·z,  with  C = X·R·Xᴴ

There are P pilots, and the sum is over the blocks and antennas of a synchronization group. The
vector z has each pilot's matched-filter output vᴴy/‖v‖ at the trial delay. The diagonal matrix X
has the pilots at unit mean power, rotated by the hypothesis. With a wide CFO range, the trial CFO
rotates each v, and X has only the drift.
"""

import math
from functools import partial

import numpy as np

from ._channel import delay_grid, symbol_windows
from ._link import ComplexArray, LinkLike, RealArray, group_count, is_wide
from ._prior import gain_covariance, hypothesis_limits, phase_slopes, signal_covariance
from ._propagation import rotation
from ._search import GRID_DENSITY, ROUNDING, Peak, PeakSearch
from ._waveform import pilot_positions_of
from ._wide_synchronize import WideSynchronizer

# A wide search is slow, so it stops at a step of 1e-3 symbols, which costs under 1e-5 of Λ.
_WIDE_LOCAL_GRIDS = 3


def matched_filters(link: LinkLike, delay: RealArray) -> RealArray:
    """Gives v/‖v‖ for each pilot at each delay, in the shape (..., pilots, M)."""
    windows = symbol_windows(link, pilot_positions_of(link), delay)
    return np.asarray(windows / np.linalg.norm(windows, axis=-1, keepdims=True))


def search_limits(link: LinkLike) -> tuple[float, float]:
    """Gives the largest CFO and the largest drift that the synchronizer tries."""
    max_cfo, max_drift = hypothesis_limits(link)
    return max_cfo * link.estimate_frequency, max_drift


def hypothesis_grid(link: LinkLike, density: float) -> tuple[RealArray, RealArray]:
    """Gives trial CFOs and trial drifts, with `density` steps per cycle across the pilots."""
    cycles = [np.ptp(slope) / (2 * np.pi) for slope in phase_slopes(pilot_positions_of(link))]
    if is_wide(link):  # The CFO rotates the pulses too, which last about a symbol.
        cycles[0] += 1
    frequencies, drifts = (
        np.linspace(-limit, limit, math.ceil(2 * limit * cycles_per_unit * density) + 1)
        for limit, cycles_per_unit in zip(search_limits(link), cycles, strict=True)
    )
    return frequencies, drifts


class Metric:
    """The metric as Λ = Σ‖B·z‖², where each hypothesis has a bank of filters B."""

    def __init__(self, link: LinkLike) -> None:
        self._positions = pilot_positions_of(link)
        pilots = np.asarray(link.pilot_sequence, dtype=np.complex128)
        covariance = signal_covariance(gain_covariance(link, self._positions), pilots)
        # C·(I + C)⁻¹ has the eigenvectors of C, and the eigenvalues c/(1 + c).
        powers, vectors = np.linalg.eigh(covariance)
        kept = powers > ROUNDING * powers[-1]
        weights = (1 + pilots.size) / pilots.size * powers[kept] / (1 + powers[kept])
        self._unrotated_bank = (vectors[:, kept] * np.sqrt(weights)).conj().T

    def banks(self, frequency: RealArray, drift: RealArray) -> ComplexArray:
        """Gives B for each hypothesis, in the shape (..., filters, pilots)."""
        derotation = rotation(frequency, drift, self._positions).conj()
        return np.asarray(self._unrotated_bank * derotation[..., None, :])

    @staticmethod
    def values(outputs: ComplexArray, banks: ComplexArray) -> RealArray:
        """Gives Λ for matched-filter outputs z of the shape (..., windows, pilots).

        The result has the leading axes of `outputs`, and then the leading axes of `banks`.
        """
        filtered = np.tensordot(outputs, banks, (-1, -1))
        return np.asarray(np.sum(filtered.real**2 + filtered.imag**2, axis=(outputs.ndim - 2, -1)))


class TrackerSynchronizer:
    """The search for the global maximum of Λ, for one link."""

    def __init__(self, link: LinkLike) -> None:
        self._link, self._metric = link, Metric(link)
        delays, positions = delay_grid(link, GRID_DENSITY), pilot_positions_of(link)
        frequencies, drifts = hypothesis_grid(link, GRID_DENSITY)
        self._wide = None
        if is_wide(link):
            self._wide = WideSynchronizer(
                partial(matched_filters, link),
                partial(self._metric.banks, np.zeros(())),
                delays=delays,
                drifts=drifts,
                max_cfo=link.max_frequency_offset,
                positions=positions,
                upsampling=link.upsampling,
                local_grids=_WIDE_LOCAL_GRIDS,
            )
        else:
            self._search = PeakSearch((delays, frequencies, drifts), positions)
            self._matched_filters = matched_filters(link, delays)
            self._banks = self._metric.banks(frequencies[:, None], drifts)

    def peaks(self, samples: ComplexArray) -> list[Peak]:
        """Gives the maximum of Λ in each synchronization group of one packet.

        `samples` has the shape (blocks, M), or (blocks, antennas, M).
        """
        groups = samples.reshape(group_count(self._link), -1, samples.shape[-1])
        return [self._maximum(windows) for windows in groups]

    def _maximum(self, windows: ComplexArray) -> Peak:
        if self._wide:
            return self._wide.maximum(windows)
        outputs = windows @ self._matched_filters.swapaxes(1, 2)
        grid = np.array([self._metric.values(at_delay, self._banks) for at_delay in outputs])
        return self._search.maximum(grid, partial(self._local_grid, windows))

    def _local_grid(
        self, windows: ComplexArray, delays: RealArray, frequencies: RealArray, drifts: RealArray
    ) -> RealArray:
        outputs = windows @ matched_filters(self._link, delays).swapaxes(1, 2)
        return self._metric.values(outputs, self._metric.banks(frequencies, drifts[:, None]))
