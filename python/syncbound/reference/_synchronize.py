"""Maximum-likelihood estimation of the delay, the CFO and the gains (Algorithm 1, Section II-C)."""

import math
from dataclasses import dataclass

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view
from numpy.typing import ArrayLike

from ._channel import ReceivedPilots, delayed, shifted, window_length
from ._link import (
    MAX_NARROW_CFO,
    ComplexArray,
    LinkLike,
    RealArray,
    with_antenna_axis,
    without_single_antenna,
)
from ._waveform import MARGIN, pilot_pattern, pilot_positions_of, rrc_pulses
from ._wide_range import check_wide_range
from ._wide_synchronize import fit_wide

# The first grid has this many delays per symbol, and this many CFOs per 1/(span of the pilots),
# which is the width of a frequency sidelobe.
_GRID_DENSITY = 32
# With rectangular pulses, the CFO is searched on this many ever finer grids.
_RECT_GRIDS = 4
# With RRC pulses, the delay and the CFO are searched together on this many grids. Each grid after
# the first reaches one step of the previous grid to either side, in `_RRC_STEPS` steps.
_RRC_GRIDS = 9
_RRC_STEPS = 4


@dataclass(frozen=True, eq=False)
class Synchronization:
    """The estimated delay, gain and CFO of each block, and the maximum metric of each packet."""

    delay: RealArray
    gain: ComplexArray
    metric: RealArray
    frequency: RealArray


def synchronize(
    samples: ArrayLike,
    pilots: ArrayLike,
    *,
    upsampling: int,
    max_delay: float | None = None,
    joint: bool = True,
    antennas: int = 1,
    max_frequency_offset: float = 0.0,
    pulse: str = "rect",
    roll_off: float = 0.35,
    pilot_positions: ArrayLike | None = None,
) -> Synchronization:
    """Maximizes the metric Σ|vᴴy|²/‖v‖² over the delay and the CFO of the template v.

    The sum is over the antennas and, if `joint`, over the blocks. The channel estimate is then
    ĥ = vᴴy/‖v‖², with the phase that it has at symbol index 0. The search ends at `max_delay`,
    which is rounded up to a whole sample for rectangular pulses.

    `samples` has the shape (..., blocks, M), or (..., blocks, antennas, M) with several antennas.
    A single recording has no block axis. `pilots` are the symbols as sent, with their amplitude.

    With a `max_frequency_offset` F above 0.05, the CFO rotates the whole template. That needs RRC
    pulses, and an `upsampling` of at least 2F + 1 + `roll_off`.
    """
    check_wide_range(max_frequency_offset, pulse, upsampling, roll_off)
    given = np.asarray(samples)
    pattern, first_pilot = pilot_pattern(pilots, pilot_positions)
    longest_delay = given.shape[-1] / upsampling - pattern.size - 2 * MARGIN[pulse]
    if max_delay is None:
        max_delay = longest_delay
    length = window_length(pattern.size, max_delay, upsampling, pulse)
    if given.ndim == 1 + (antennas > 1):  # A recording is treated as a packet of one block.
        found = synchronize(
            given[None, ..., :length],
            pilots,
            upsampling=upsampling,
            max_delay=min(max_delay, longest_delay),
            antennas=antennas,
            max_frequency_offset=max_frequency_offset,
            pulse=pulse,
            roll_off=roll_off,
            pilot_positions=pilot_positions,
        )
        return Synchronization(found.delay[0], found.gain[0], found.metric, found.frequency[0])
    windows = with_antenna_axis("samples", given, antennas, -2)
    if windows.shape[-1] != length:
        raise ValueError(f"samples must have {length} values per window, not {windows.shape[-1]}")

    # The axes of `groups` are (..., synchronization groups, windows in a group, M).
    blocks = windows.shape[-3]
    groups = windows
    if joint:
        groups = windows.reshape(*windows.shape[:-3], 1, blocks * antennas, length)
    max_cfo = max_frequency_offset if pattern.size > 1 else 0  # One pilot cannot show a CFO.
    if max_frequency_offset > MAX_NARROW_CFO:  # Here the spectrum of one pulse shows the CFO.
        delay, frequency, gain, metric = fit_wide(
            groups, pattern, upsampling, roll_off, max_delay, max_frequency_offset
        )
    elif pulse == "rect":
        frequency = _best_frequency(groups, pattern, upsampling, max_cfo)
        delay, gain, metric = _fit_rect(groups, pattern, upsampling, frequency)
    else:
        delay, frequency, metric = np.zeros((3, *groups.shape[:-2]))
        gain = np.zeros(groups.shape[:-1], dtype=np.complex128)
        for group in np.ndindex(delay.shape):
            delay[group], frequency[group], gain[group], metric[group] = _fit_rrc(
                groups[group], pattern, upsampling, roll_off, max_delay, max_cfo
            )
    gain = gain * np.exp(-2j * np.pi * frequency[..., None] * first_pilot)
    blocks_per_group = blocks if joint else 1
    return Synchronization(
        delay.repeat(blocks_per_group, axis=-1),
        without_single_antenna(gain.reshape(windows.shape[:-1]), -1),
        metric.sum(axis=-1),
        frequency.repeat(blocks_per_group, axis=-1),
    )


def synchronize_link(link: LinkLike, received: ReceivedPilots) -> Synchronization:
    """Calls `synchronize` with the settings of the link's receiver."""
    return synchronize(
        received.samples,
        received.pilots,
        upsampling=link.upsampling,
        max_delay=link.max_delay,
        joint=link.sync == "joint",
        antennas=link.antennas,
        max_frequency_offset=link.max_frequency_offset * link.estimate_frequency,
        pulse=link.pulse,
        roll_off=link.roll_off,
        pilot_positions=pilot_positions_of(link),
    )


def _fit_rect(
    groups: ComplexArray, pattern: ComplexArray, upsampling: int, frequency: RealArray
) -> tuple[RealArray, ComplexArray, RealArray]:
    """Gives each group's delay, gains and metric for rectangular pulses, at the given CFO."""
    rotated = pattern * np.exp(2j * np.pi * frequency[..., None] * np.arange(pattern.size))
    span, length = pattern.size * upsampling, groups.shape[-1]
    early, late = (shifted(rotated, shift, upsampling, span + 1) for shift in (0, 1))
    shifted_windows = sliding_window_view(groups, span, axis=-1)
    correlations = np.einsum("...wqi,...i->...wq", shifted_windows, early[..., :-1].conj())
    delay = np.zeros(frequency.shape)
    if length > span:
        # Between two sample instants, the metric is a ratio of two quadratics in the delay.
        numerator = _squared_norm(correlations[..., :-1], correlations[..., 1:], -2)
        denominator = _squared_norm(early, late, -1)[..., None]
        delay = _best_shift(numerator, denominator) / upsampling

    template = delayed(rotated, delay, upsampling, length)[..., None, :]
    energy = np.sum(np.abs(template) ** 2, axis=-1)
    gain = np.sum(template.conj() * groups, axis=-1) / energy
    return delay, gain, np.sum(np.abs(gain) ** 2 * energy, axis=-1)


def _fit_rrc(
    windows: ComplexArray,
    pattern: ComplexArray,
    upsampling: int,
    roll_off: float,
    max_delay: float,
    max_cfo: float,
) -> tuple[float, float, ComplexArray, float]:
    """Gives one group's delay, CFO, gains and metric for RRC pulses, from ever finer grids."""
    positions = np.flatnonzero(pattern)
    delays = np.linspace(0, max_delay, math.ceil(_GRID_DENSITY * max_delay) + 1)
    cfos = np.linspace(-max_cfo, max_cfo, 2 * math.ceil(_GRID_DENSITY * pattern.size * max_cfo) + 1)
    steps = np.arange(-_RRC_STEPS, _RRC_STEPS + 1) / _RRC_STEPS
    for grid_number in range(_RRC_GRIDS):
        rotated = pattern[positions] * np.exp(2j * np.pi * np.outer(cfos, positions))
        templates = rotated @ rrc_pulses(positions, delays, upsampling, windows.shape[-1], roll_off)
        energy = np.sum(np.abs(templates) ** 2, axis=-1, keepdims=True)
        gains = templates.conj() @ windows.T / energy
        metrics = np.sum(np.abs(gains) ** 2 * energy, axis=-1)
        best = np.unravel_index(metrics.argmax(), metrics.shape)
        delay, cfo, reach = delays[best[0]], cfos[best[1]], _RRC_STEPS**-grid_number / _GRID_DENSITY
        delays = np.unique(np.clip(delay + reach * steps, 0, max_delay))
        cfos = np.unique(np.clip(cfo + reach / pattern.size * steps, -max_cfo, max_cfo))
    return float(delay), float(cfo), gains[best], metrics[best]


def _best_frequency(
    groups: ComplexArray, pattern: ComplexArray, upsampling: int, max_cfo: float
) -> RealArray:
    """Finds each group's CFO for rectangular pulses, on ever finer grids around the best point."""
    best = np.zeros(groups.shape[:-2])
    reach, count = max_cfo, math.ceil(_GRID_DENSITY * pattern.size * max_cfo)
    for _ in range(_RECT_GRIDS if max_cfo else 0):
        steps = np.linspace(-reach, reach, 2 * count + 1)
        tried = np.stack([np.clip(best + step, -max_cfo, max_cfo) for step in steps])
        metrics = np.stack([_fit_rect(groups, pattern, upsampling, cfo)[2] for cfo in tried])
        best = np.take_along_axis(tried, metrics.argmax(axis=0)[None], axis=0)[0]
        reach, count = reach / count, _GRID_DENSITY
    return best


def _squared_norm(start: ComplexArray, end: ComplexArray, axis: int) -> RealArray:
    """Gives the coefficients of 1, t and t² in Σ|(1 - t)·start + t·end|², on a new first axis."""
    slope = end - start
    terms = np.abs(start) ** 2, 2 * (start.conj() * slope).real, np.abs(slope) ** 2
    return np.stack([np.sum(term, axis=axis) for term in terms])


def _best_shift(numerator: RealArray, denominator: RealArray) -> RealArray:
    """Finds the delay q + t, in samples, that maximizes the metric n(q, t)/d(t).

    For each whole q, the maximum over 0 ≤ t ≤ 1 lies at an end or at a stationary point.
    """
    n0, n1, n2 = numerator
    d0, d1, d2 = denominator
    # The stationary points solve n'·d - n·d' = a·t² + b·t + c = 0, as the cubic terms cancel.
    a, b, c = n2 * d1 - n1 * d2, 2 * (n2 * d0 - n0 * d2), n1 * d0 - n0 * d1
    with np.errstate(divide="ignore", invalid="ignore"):
        # This form of the roots keeps its accuracy as a goes to 0.
        pivot = -(b + np.copysign(np.sqrt(b * b - 4 * a * c), b)) / 2
        t = np.stack([np.zeros_like(a), pivot / a, c / pivot, np.ones_like(a)])
    t = np.where((t >= 0) & (t <= 1), t, 0)
    objective = (n0 + n1 * t + n2 * t**2) / (d0 + d1 * t + d2 * t**2)

    best_fraction = np.take_along_axis(t, objective.argmax(axis=0)[None], axis=0)[0]
    shift = objective.max(axis=0).argmax(axis=-1, keepdims=True)
    return np.asarray(shift + np.take_along_axis(best_fraction, shift, axis=-1))[..., 0]
