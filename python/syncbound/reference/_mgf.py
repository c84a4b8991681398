"""The moment generating function (MGF) of the information density (Section IV-B, Appendix A).

With a timing error, each received sample depends on two adjacent symbols. The pairs of symbols form
a Markov chain with u² states, so the MGF of a block is a product of u² by u² matrices.

The MGF in one state is a 2-D integral over the received sample, taken with the trapezoid rule. The
grid must resolve the sharp bends of i_s at the decision boundaries, so its size along each axis
grows as s·rho·|ĥ|². A grid that would not fit in memory is refused. At s = 1, that happens from a
rho·|ĥ|² of about 45 dB for BPSK, which has a boundary along one axis only, and from about 25 dB
for other constellations.
"""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np
from numpy.typing import NDArray

from ._decoder import Block, information_density
from ._link import ComplexArray, LinkLike, RealArray, are_collinear, constellation_points, is_wide
from ._tail import Cumulants
from ._waveform import data_positions_of

_ACCURACY = 32.0  # Truncation and aliasing each cause a relative error of about exp(-32).
_MAX_NODES = 20_000_000
_GRID_TOO_LARGE = "s·rho·|gain_estimate|² is too large for the reference's 2-D grid"


def trapezoid_step(slope: float, zeta: float, frequency: float) -> float:
    """Chooses the step for ∫ exp(-y²)·(Σ exp(b·y))^(zeta + i·frequency) dy.

    `slope` is the largest b minus the smallest. The sum has no zero within pi/slope of the real
    axis. For any half-width w below that, the rule's error is about exp(w² - 2·pi·w/step).
    """
    strip = math.pi / max(slope, math.pi / math.sqrt(_ACCURACY))
    # A negative power is large near the zeros, which at worst halves the usable strip.
    sharpening = min(max(-zeta, 0), _ACCURACY / math.pi)
    return 2 * math.pi / (_ACCURACY / strip + strip + (frequency + sharpening) * slope)


def trapezoid_nodes(low: float, high: float, step: float) -> RealArray:
    """Gives nodes that cover one axis of CN(0, 1) noise around any mean from `low` to `high`."""
    margin = math.sqrt(_ACCURACY) + 0.5
    return low - margin + step * np.arange(math.ceil((high - low + 2 * margin) / step) + 1.0)


class _SymbolIntegral:
    """The integral E[exp(-zeta·i_s)·f(i_s)], for one sent symbol and several means of the sample.

    The Gaussian density is a product over the two axes, so the double sum over the grid is
    ``real_weight @ (kernel·f) @ imaginary_weight``, times ``exp(log_scale)``.
    """

    def __init__(
        self,
        sent: complex,
        competitors: ComplexArray,
        means: ComplexArray,
        s: float,
        zeta: float,
        frequency: float,
    ) -> None:
        # Each competing symbol's term in exp(-zeta·i_s) shifts the Gaussian's mass by this much.
        shifts = zeta * s * (competitors - sent)
        reach = math.inf
        if zeta < 0:
            # Since i_s ≤ log u, the Gaussian falls faster than the other factor rises beyond this.
            worst = information_density(np.asarray(sent), means, competitors, s).min()
            reach = math.sqrt(-zeta * max(math.log(competitors.size) - worst, 0))

        def axis(
            centres: RealArray, shift: RealArray, levels: RealArray
        ) -> tuple[RealArray, float]:
            step = trapezoid_step(2 * s * float(np.ptp(levels)), zeta, frequency)
            low = centres.min() + max(shift.min(), -reach)
            high = centres.max() + min(shift.max(), reach)
            return trapezoid_nodes(low, high, step), step

        real, real_step = axis(means.real, shifts.real, competitors.real)
        imaginary, imaginary_step = axis(means.imag, shifts.imag, competitors.imag)
        if real.size * imaginary.size > _MAX_NODES:
            raise ValueError(_GRID_TOO_LARGE)

        # This evaluates i_s on the grid. Each competing symbol's likelihood ratio to the sent
        # symbol is a product over the two axes too.
        x, y = real[:, None], imaginary[:, None]
        real_terms, real_peak = _scaled_exp(
            s * ((x - sent.real) ** 2 - (x - competitors.real) ** 2)
        )
        imaginary_terms, imaginary_peak = _scaled_exp(
            s * ((y - sent.imag) ** 2 - (y - competitors.imag) ** 2)
        )
        mean_ratio = real_terms @ imaginary_terms.T / competitors.size
        if mean_ratio.min() == 0:
            raise ValueError(_GRID_TOO_LARGE)
        self.density: RealArray = -np.log(mean_ratio) - np.add.outer(real_peak, imaginary_peak)

        # The largest exponent of each row and column moves into the weights, to avoid overflow.
        exponent = -zeta * self.density
        row_peak = exponent.max(axis=1)
        columns, column_peak = _scaled_exp(exponent.T - row_peak)
        self._kernel = columns.T
        self._real_weight, real_scale = _scaled_exp(row_peak - (real - means.real[:, None]) ** 2)
        self._imaginary_weight, imaginary_scale = _scaled_exp(
            column_peak - (imaginary - means.imag[:, None]) ** 2
        )
        cell = real_step * imaginary_step / math.pi
        self.log_scale: RealArray = real_scale + imaginary_scale + math.log(cell)

    def expect(self, factor: NDArray[Any] | float) -> NDArray[Any]:
        """Takes f on the grid, and gives each mean's integral divided by ``exp(log_scale)``."""
        over_real_axis = self._real_weight @ (self._kernel * factor)
        return np.asarray(np.sum(over_real_axis * self._imaginary_weight, axis=1))


def _scaled_exp(exponent: RealArray) -> tuple[RealArray, RealArray]:
    """Gives exp(exponent - peak) and the peak, which is the maximum along the last axis."""
    peak = exponent.max(axis=-1)
    return np.exp(exponent - peak[..., None]), peak


def symbol_moments(points: ComplexArray) -> tuple[float, float]:
    """Gives the mean and the variance of i_1 with perfect CSI. `points` include the gain."""
    moments = np.zeros(2)
    for sent in points:
        integral = _SymbolIntegral(sent, points, np.array([sent]), 1, 0, 0)
        powers = [integral.expect(integral.density**power)[0] for power in (1, 2)]
        moments += np.exp(integral.log_scale) * powers / points.size
    return moments[0], moments[1] - moments[0] ** 2


def _equivalent_variance(variance: float, peak: float, margin: float, tilt: float) -> float:
    """Gives the variance of Gaussian noise that stands for the noise and for bounded ISI together.

    `variance` is the true variance of both, and the ISI never exceeds `peak`. Along one axis, the
    ISI has a variance v. Its log MGF is at most t²·v/2 up to t = peak/v, and t·peak - peak²/(2v)
    beyond. The result is the larger of two variances: one matches that log MGF at t = `tilt`, and
    the other matches the exponent of crossing a decision boundary that is `margin` away.
    """
    isi_variance, eye = (variance - 1) / 2, margin - peak
    if min(tilt, 2 * eye) * isi_variance <= peak:
        return variance
    offset = peak**2 / (2 * isi_variance)
    return max(1 + 4 * (tilt * peak - offset) / tilt**2, margin**2 / (eye**2 + offset))


@dataclass(frozen=True)
class PacketDensity:
    """The information density I, which is the sum of i_s over the data symbols of `blocks`.

    The state of the Markov chain is the pair of symbols with the strongest taps in a sample. After
    a timing slip, that pair is taken to be independent of the symbol that the decoder expects. All
    other ISI is treated as Gaussian noise, whose variance is reduced where the eye is open.
    """

    link: LinkLike
    blocks: Sequence[Block]
    s: float

    poles = -math.inf, math.inf

    @cached_property
    def points(self) -> ComplexArray:
        return constellation_points(self.link)

    @property
    def supremum(self) -> float:
        """This is the largest value of I, as no symbol carries more than log u."""
        return len(self.blocks) * self.link.data_symbols * math.log(self.points.size)

    def cumulants(self, zeta: float) -> Cumulants:
        """Gives kappa(zeta), which is the sum of the blocks' log MGFs, and two derivatives."""
        log_scale, (mgf, slope, half_curvature) = self._block_mgfs(zeta, None)
        mean = slope / mgf
        return Cumulants(
            float(np.sum(log_scale + np.log(mgf))),
            float(np.sum(mean)) - self.supremum,
            float(np.sum(2 * half_curvature / mgf - mean**2)),
        )

    def log_mgf(self, zeta: float, frequencies: RealArray) -> ComplexArray:
        """Gives kappa(zeta + i·frequency) for each frequency, up to multiples of 2·pi·i."""
        log_scale, (mgf,) = self._block_mgfs(zeta, frequencies)
        return np.asarray(np.sum(log_scale + np.log(mgf), axis=0))

    def _block_mgfs(
        self, zeta: float, frequencies: RealArray | None
    ) -> tuple[RealArray, NDArray[Any]]:
        """Gives each block's MGF as a log scale and a power series, as `_state_mgfs` describes."""
        positions = data_positions_of(self.link)
        # Without a residual CFO, all the symbols of a block see the same gain.
        rotates = any(block.frequency_error for block in self.blocks)
        scales, series = zip(
            *(
                self._state_mgfs(block, gain, zeta, frequencies)
                for block in self.blocks
                for gain in block.gains(positions if rotates else [0])
            ),
            strict=True,
        )
        stacked = np.stack(series, axis=1)
        by_position = stacked.reshape(len(stacked), len(self.blocks), -1, *stacked.shape[2:])
        log_scale, mgf = _markov_product(np.moveaxis(by_position, 2, 0), positions)
        state_scale = np.reshape(scales, (len(self.blocks), -1)).mean(axis=1)
        state_scale = state_scale.reshape(-1, *[1] * (log_scale.ndim - 1))
        return log_scale + positions.size * state_scale, mgf

    @cached_property
    def _minimum_distance(self) -> float:
        distances = np.abs(np.subtract.outer(self.points, self.points))
        return float(distances[distances > 0].min())

    def _peak_shift(self, factor: Any) -> float:
        """Gives the largest shift toward a decision boundary that `factor` times a point causes.

        With an array of factors the shifts add up, as each multiplies a point of its own.
        """
        corner = self.points[np.abs(self.points).argmax()]
        upright = (self.points / corner * (1 + 1j)).round(8)
        levels = np.unique([upright.real, upright.imag])
        if are_collinear(self.points):
            return float(abs(corner) * np.sum(abs(factor.real)))
        if levels.size**2 == self.points.size:  # The points form a square QAM.
            return float(abs(corner) * np.sum(abs(factor.real) + abs(factor.imag)) / math.sqrt(2))
        return float(abs(corner) * np.sum(abs(factor)))

    def _sample_model(self, block: Block, gain: complex) -> tuple[ComplexArray, complex, float]:
        """Describes one received sample by three values.

        They are its mean in each state, the tap of the sent symbol if a timing slip has moved that
        symbol out of the state, and the standard deviation of the noise and the remaining ISI.
        """
        lags, taps = block.isi_taps(self.link)
        side = -1 if block.timing_error > 0 else 1
        shift = side * int(abs(block.timing_error)) if block.slipped else 0
        current, previous, sent_tap = (
            gain * taps[lags == lag].sum() for lag in (shift, shift + side, 0)
        )
        other_taps = taps[~np.isin(lags, (0, shift, shift + side))]
        mean = self.points.mean()
        # For points on a line, only the part of the ISI along that line affects the metric.
        power = 2 * gain.real**2 if are_collinear(self.points) else abs(gain) ** 2
        isi_power = power * np.sum(np.abs(other_taps) ** 2)
        peak = self._peak_shift(gain) * float(np.abs(other_taps).sum())
        if is_wide(self.link):  # A mistuned matched filter gives each tap a phase of its own.
            peak = self._peak_shift(gain * other_taps)
            if are_collinear(self.points):
                isi_power = 2 * np.sum((gain * other_taps).real ** 2)
        variance = 1 + isi_power * (1 - abs(mean) ** 2)
        if variance > 1 and abs(mean) < 1e-9 and not block.slipped:
            estimate = block.gain_estimate
            distance = estimate * self._minimum_distance
            margin = (
                distance / 2 - self._peak_shift(current - estimate) - self._peak_shift(previous)
            )
            variance = _equivalent_variance(variance, peak, margin, 2 * self.s * distance)
        states = np.add.outer(previous * self.points, current * self.points).ravel()
        state_means = states + gain * other_taps.sum() * mean
        return state_means, sent_tap if block.slipped else 0, math.sqrt(variance)

    def _state_mgfs(
        self, block: Block, gain: complex, zeta: float, frequencies: RealArray | None
    ) -> tuple[float, NDArray[Any]]:
        """Gives phi_j = E[exp(-zeta·i_s) | state j] for the u² states j = u·previous + current.

        The result is a log scale and a power series, with the states on its last axis. With
        `frequencies`, the series has the single term phi_j(zeta + i·frequency). Otherwise it has
        the first three terms, in powers of e, of E[exp(-zeta·i_s + e·(log u - i_s))]. Such moments
        about log u stay accurate for a strong block, whose i_s is nearly constant.
        """
        size = self.points.size
        current = np.arange(size**2) % size
        means, sent_tap, deviation = self._sample_model(block, gain)
        competitors = block.gain_estimate * self.points / deviation
        top_frequency = 0.0 if frequencies is None else float(frequencies.max())

        parts = []
        for sent in range(size):
            # After a timing slip, a sample carries other symbols than the decoder expects. Every
            # state then occurs with every sent symbol, with probability 1/u.
            states = np.flatnonzero((current == sent) | block.slipped)
            centres = (means[states] + sent_tap * self.points[sent]) / deviation
            integral = _SymbolIntegral(
                competitors[sent], competitors, centres, self.s * deviation**2, zeta, top_frequency
            )
            if frequencies is None:
                shortfall = math.log(size) - integral.density
                terms = np.array([integral.expect(f) for f in (1.0, shortfall, shortfall**2 / 2)])
            else:
                phases = (np.exp(-1j * frequency * integral.density) for frequency in frequencies)
                terms = np.array([[integral.expect(phase) for phase in phases]])
            parts.append((states, integral.log_scale, terms))

        log_scale = max(float(scale.max()) for _, scale, _ in parts)
        series = np.zeros((*terms.shape[:-1], size**2), dtype=terms.dtype)
        for states, scale, terms in parts:
            series[..., states] += terms * np.exp(scale - log_scale)
        return log_scale, series / (size if block.slipped else 1)


def _markov_product(
    by_position: NDArray[Any], positions: NDArray[np.int64]
) -> tuple[RealArray, NDArray[Any]]:
    """Gives a block's MGF, nuᵀ·P(zeta)^(n - 1)·1 for n data symbols.

    P(zeta)[j, k] is the transition probability times phi_k, and nu[k] is phi_k/u². A pilot between
    two data symbols restarts the chain.

    `by_position` has the shape (symbols or 1, terms, ..., u²). It holds truncated power series,
    which carry the derivatives along. The result is a log scale of shape (...), and the series of
    the MGF without that scale, of shape (terms, ...).
    """
    first, *others = np.broadcast_to(by_position, (positions.size, *by_position.shape[1:]))
    states = first.shape[-1]
    size = math.isqrt(states)
    previous, current = np.divmod(np.arange(states), size)
    transition = ((current[:, None] == previous) / size).astype(first.dtype)
    restart = np.full_like(transition, 1 / states)

    row = first / states
    log_scale = np.zeros(first.shape[1:-1])
    for state_mgfs, gap in zip(others, np.diff(positions), strict=True):
        step = transition if gap == 1 else restart
        # The row is rescaled at each symbol, or the product would underflow.
        scale = np.abs(row[0]).max(axis=-1)
        log_scale += np.log(scale)
        moved = ((row / scale[..., None]).reshape(-1, states) @ step).reshape(row.shape)
        row = moved * state_mgfs[0]
        for order in range(1, len(row)):
            row[order:] += moved[:-order] * state_mgfs[order]
    return log_scale, row.sum(axis=-1)
