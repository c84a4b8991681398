"""The synchronizer of a tracking receiver on a time-varying channel.

Adding all the pilots coherently fails if the channel changes among them. This synchronizer
maximizes, over the delay and the hypotheses of `_prior`, that model's log-likelihood at 0 dB:

    Λ = (1 + P)/P · Σ zᴴ·C·(I + C)⁻¹·z,  with  C = X·R·Xᴴ

There are P pilots, and the sum is over the blocks and antennas of a synchronization group. The
vector z has each pilot's matched-filter output vᴴy/‖v‖ at the trial delay. The diagonal matrix X
has the pilots at unit mean power, rotated by the hypothesis.
"""

import math
from typing import NamedTuple

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from ._channel import delay_grid, symbol_windows
from ._link import ComplexArray, LinkLike, RealArray, group_count
from ._prior import gain_covariance, hypothesis_limits, phase_slopes, signal_covariance
from ._propagation import rotation
from ._waveform import pilot_positions_of

# The first grid has this many delays per symbol, and this many hypotheses per cycle of phase across
# the pilots. Its nearest point then has a metric within about 4% of a peak's.
_GRID_DENSITY = 16
_COMPETING_PEAK = 0.95  # A peak of the first grid is refined if it reaches this share of the best.
# A local grid has this many steps to either side. Each finer grid spans one step of the last.
_LOCAL_STEPS = 4
_LOCAL_GRIDS = 7  # The finest step is 4e-6 symbols of delay.
_ROUNDING = 1e-12  # A relative difference below this value is taken to be a rounding error.


class Peak(NamedTuple):
    """A value of Λ, and the delay, the CFO and the drift that give it."""

    metric: float
    delay: float
    frequency: float
    drift: float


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
    cycles = (np.ptp(slope) / (2 * np.pi) for slope in phase_slopes(pilot_positions_of(link)))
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
        kept = powers > _ROUNDING * powers[-1]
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
        self._axes = delay_grid(link, _GRID_DENSITY), *hypothesis_grid(link, _GRID_DENSITY)
        self._matched_filters = matched_filters(link, self._axes[0])
        self._banks = self._metric.banks(self._axes[1][:, None], self._axes[2])

    def peaks(self, samples: ComplexArray) -> list[Peak]:
        """Gives the maximum of Λ in each synchronization group of one packet.

        `samples` has the shape (blocks, M), or (blocks, antennas, M).
        """
        groups = samples.reshape(group_count(self._link), -1, samples.shape[-1])
        return [self._maximum(windows) for windows in groups]

    def _maximum(self, windows: ComplexArray) -> Peak:
        """Refines each local maximum of the first grid that could be the global maximum."""
        outputs = windows @ self._matched_filters.swapaxes(1, 2)
        grid = np.array([self._metric.values(at_delay, self._banks) for at_delay in outputs])
        neighbours = sliding_window_view(np.pad(grid, 1), (3, 3, 3))
        delays, frequencies, drifts = self._axes
        return max(
            self._refine(windows, Peak(grid[i, j, k], delays[i], frequencies[j], drifts[k]))
            for i, j, k in np.argwhere(grid >= _COMPETING_PEAK * grid.max())
            if grid[i, j, k] == neighbours[i, j, k].max()
        )

    def _refine(self, windows: ComplexArray, peak: Peak) -> Peak:
        """Moves a local grid uphill until its centre is the best point, and then shrinks it."""
        for grid_number in range(_LOCAL_GRIDS):
            while True:
                nearby = self._best_nearby(windows, peak, _LOCAL_STEPS**-grid_number)
                if not nearby.metric > peak.metric * (1 + _ROUNDING):
                    break
                peak = nearby
        return peak

    def _best_nearby(self, windows: ComplexArray, peak: Peak, reach: float) -> Peak:
        """Gives the best point within `reach` steps of the first grid around a peak."""

        def around(centre: float | RealArray, axis: RealArray) -> RealArray:
            steps = np.arange(-_LOCAL_STEPS, _LOCAL_STEPS + 1) / _LOCAL_STEPS
            offsets = reach * (axis[1] - axis[0]) * steps if axis.size > 1 else np.zeros(1)
            return np.asarray(np.clip(np.add.outer(centre, offsets), axis[0], axis[-1]))

        delays, drifts = around(peak.delay, self._axes[0]), around(peak.drift, self._axes[2])
        # Λ has a narrow ridge, along which the CFO in the middle of the pilots stays the same. The
        # trial CFOs of each drift are centred on that ridge.
        middle = pilot_positions_of(self._link)[[0, -1]].mean()
        frequencies = around(peak.frequency - middle * (drifts - peak.drift), self._axes[1])
        outputs = windows @ matched_filters(self._link, delays).swapaxes(1, 2)
        grid = self._metric.values(outputs, self._metric.banks(frequencies, drifts[:, None]))
        i, k, j = np.unravel_index(grid.argmax(), grid.shape)
        return Peak(grid[i, k, j], delays[i], frequencies[k, j], drifts[k])
