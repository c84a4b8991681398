"""The search of a wide CFO range, for the coherent metric and for a tracker's metric alike.

Both have the form Σ‖B·z‖², summed over the windows of a synchronization group. The vector z has
the outputs of matched filters at the trial delay, after the trial CFO is removed from the window.
The bank B depends on the trial drift. The coherent metric has one filter for all pilots, and B = 1.
"""

import math
from collections.abc import Callable
from functools import partial

import numpy as np

from ._link import ComplexArray, IndexArray, RealArray
from ._search import GRID_DENSITY, LOCAL_GRIDS, Peak, PeakSearch
from ._waveform import rrc_pulses
from ._wide_range import carrier


class WideSynchronizer:
    """The search for the global maximum, which starts from an FFT over the CFO.

    `filters` takes delays, and gives the templates at a CFO of 0 and at unit norm, in the shape
    (delays, outputs, M). `banks` takes drifts, and gives B in the shape (drifts, rows, outputs).
    """

    def __init__(
        self,
        filters: Callable[[RealArray], ComplexArray | RealArray],
        banks: Callable[[RealArray], ComplexArray],
        *,
        delays: RealArray,
        drifts: RealArray,
        max_cfo: float,
        positions: IndexArray,
        upsampling: int,
        local_grids: int = LOCAL_GRIDS,
    ) -> None:
        self._filters, self._banks = filters, banks
        self._first_filters, self._first_banks = filters(delays).conj(), banks(drifts)
        length = self._first_filters.shape[-1]
        # The origin of time gives all the outputs the same phase, which the metric does not see.
        self._carrier = partial(
            carrier, delay=0, first_pilot=0, upsampling=upsampling, length=length
        )
        span = int(np.ptp(positions)) + 1
        self._size = 2 ** math.ceil(math.log2(max(GRID_DENSITY * span * upsampling, length)))
        # The FFT's bins start at the lowest CFO. The highest CFO is no bin, and is tried apart.
        step = upsampling / self._size
        self._bins = math.ceil(2 * max_cfo / step)
        cfos = np.append(step * np.arange(self._bins) - max_cfo, max_cfo)
        self._lowest, self._highest = self._carrier(cfos[[0, -1]]).conj()
        self._search = PeakSearch((delays, cfos, drifts), positions, local_grids)

    def maximum(self, windows: ComplexArray) -> Peak:
        """Gives the maximum for one group's windows, which have the shape (windows, M)."""
        grid = []
        for filters in self._first_filters:
            products = windows[:, None] * filters
            spectrum = np.fft.fft(products * self._lowest, self._size)[..., : self._bins]
            outputs = np.concatenate([spectrum, (products @ self._highest)[..., None]], axis=-1)
            grid.append(_metric(self._first_banks, outputs[:, None]).T)
        return self._search.maximum(np.array(grid), partial(self._local_grid, windows))

    def _local_grid(
        self, windows: ComplexArray, delays: RealArray, frequencies: RealArray, drifts: RealArray
    ) -> RealArray:
        products = windows[:, None, None] * self._filters(delays).conj()
        outputs = np.tensordot(products, self._carrier(frequencies).conj(), (-1, -1))
        return _metric(self._banks(drifts), outputs.swapaxes(2, 3))


def _metric(banks: ComplexArray, outputs: ComplexArray) -> RealArray:
    """Gives Σ‖B·z‖² for z of the shape (windows, ..., drifts or 1, outputs, CFOs)."""
    filtered = banks @ outputs
    return np.asarray(np.sum(filtered.real**2 + filtered.imag**2, axis=(0, -2)))


def fit_wide(
    groups: ComplexArray,
    pattern: ComplexArray,
    upsampling: int,
    roll_off: float,
    max_delay: float,
    max_cfo: float,
) -> tuple[RealArray, RealArray, ComplexArray, RealArray]:
    """Gives each group's delay, CFO, gains and coherent metric. The first pilot has the index 0."""
    positions, length = np.flatnonzero(pattern), groups.shape[-1]

    def templates(delay: RealArray) -> ComplexArray:
        return pattern[positions] @ rrc_pulses(positions, delay, upsampling, length, roll_off)

    def filters(delay: RealArray) -> ComplexArray:
        template = templates(delay)[:, None]
        return np.asarray(template / np.linalg.norm(template, axis=-1, keepdims=True))

    synchronizer = WideSynchronizer(
        filters,
        lambda _: np.ones((1, 1, 1), dtype=np.complex128),
        delays=np.linspace(0, max_delay, math.ceil(GRID_DENSITY * max_delay) + 1),
        drifts=np.zeros(1),
        max_cfo=max_cfo,
        positions=positions,
        upsampling=upsampling,
    )
    metric, delay, cfo = (np.zeros(groups.shape[:-2]) for _ in range(3))
    gain = np.zeros(groups.shape[:-1], dtype=np.complex128)
    for group in np.ndindex(delay.shape):
        metric[group], delay[group], cfo[group], _ = peak = synchronizer.maximum(groups[group])
        rotation = carrier(peak.frequency, peak.delay, 0, upsampling, length)
        template = rotation * templates(np.asarray(peak.delay))
        gain[group] = groups[group] @ template.conj() / np.sum(np.abs(template) ** 2)
    return delay, cfo, gain, metric
