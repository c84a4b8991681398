"""The global maximum of a synchronizer's metric over the delay, the CFO and the drift."""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from ._link import IndexArray, RealArray

# The first grid has this many delays per symbol, and this many hypotheses per cycle of phase across
# the pilots. Its nearest point then has a metric within about 4% of a peak's.
GRID_DENSITY = 16
_COMPETING_PEAK = 0.95  # A peak of the first grid is refined if it reaches this share of the best.
# A local grid has this many steps to either side. Each finer grid spans one step of the last.
_LOCAL_STEPS = 4
LOCAL_GRIDS = 7  # The finest step is 4e-6 symbols of delay.
ROUNDING = 1e-12  # A relative difference below this value is taken to be a rounding error.

# This function takes delays, a row of CFOs for each drift, and the drifts. It gives the metric in
# the shape (delays, drifts, CFOs).
LocalGrid = Callable[[RealArray, RealArray, RealArray], RealArray]


class Peak(NamedTuple):
    """A value of the metric, and the delay, the CFO and the drift that give it."""

    metric: float
    delay: float
    frequency: float
    drift: float


class PeakSearch:
    """The search that follows a first grid, whose `axes` are its delays, CFOs and drifts."""

    def __init__(
        self,
        axes: tuple[RealArray, RealArray, RealArray],
        positions: IndexArray,
        local_grids: int = LOCAL_GRIDS,
    ) -> None:
        self._axes, self._middle, self._local_grids = axes, positions[[0, -1]].mean(), local_grids

    def maximum(self, grid: RealArray, local_grid: LocalGrid) -> Peak:
        """Refines each local maximum of the first grid that could be the global maximum."""
        neighbours = sliding_window_view(np.pad(grid, 1), (3, 3, 3))
        delays, frequencies, drifts = self._axes
        peaks = (
            self._refine(local_grid, Peak(grid[i, j, k], delays[i], frequencies[j], drifts[k]))
            for i, j, k in np.argwhere(grid > _COMPETING_PEAK * grid.max())
            if grid[i, j, k] == neighbours[i, j, k].max()
        )
        return max(peaks, default=Peak(grid.max(), 0, 0, 0))  # Silence has no peak.

    def _refine(self, local_grid: LocalGrid, peak: Peak) -> Peak:
        """Moves a local grid uphill until its centre is the best point, and then shrinks it."""
        for grid_number in range(self._local_grids):
            while True:
                nearby = self._best_nearby(local_grid, peak, _LOCAL_STEPS**-grid_number)
                if not nearby.metric > peak.metric * (1 + ROUNDING):
                    break
                peak = nearby
        return peak

    def _best_nearby(self, local_grid: LocalGrid, peak: Peak, reach: float) -> Peak:
        """Gives the best point within `reach` steps of the first grid around a peak."""

        def around(centre: float | RealArray, axis: RealArray) -> RealArray:
            steps = np.arange(-_LOCAL_STEPS, _LOCAL_STEPS + 1) / _LOCAL_STEPS
            offsets = reach * (axis[1] - axis[0]) * steps if axis.size > 1 else np.zeros(1)
            return np.asarray(np.clip(np.add.outer(centre, offsets), axis[0], axis[-1]))

        delays, drifts = around(peak.delay, self._axes[0]), around(peak.drift, self._axes[2])
        # The metric has a narrow ridge, along which the CFO in the middle of the pilots stays the
        # same. The trial CFOs of each drift are centred on that ridge.
        frequencies = around(peak.frequency - self._middle * (drifts - peak.drift), self._axes[1])
        grid = local_grid(delays, frequencies, drifts)
        i, k, j = np.unravel_index(grid.argmax(), grid.shape)
        return Peak(grid[i, k, j], delays[i], frequencies[k, j], drifts[k])
