"""The Fisher information of the pilot window and the Cramér-Rao bound (Appendix B)."""

from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike

from ._channel import delayed, shifted
from ._link import MAX_NARROW_CFO, ComplexArray, RealArray, with_antenna_axis
from ._waveform import MARGIN, pilot_pattern, rrc_pulses

# An RRC pulse is differentiated by a central difference, which this step makes accurate to 1e-7.
_DELAY_STEP = 1e-4
# Its window extends this many symbols beyond the margin, which leaves out 1e-7 of its energy.
_TAIL_SYMBOLS = 100


@dataclass(frozen=True, eq=False)
class CramerRao:
    """Lower bounds on the mean squared errors, and the Fisher matrix that gives them."""

    delay: RealArray
    gain: RealArray
    fisher: RealArray
    frequency: RealArray


def cramer_rao(
    pilots: ArrayLike,
    gain: ArrayLike,
    delay: ArrayLike,
    *,
    upsampling: int,
    joint: bool = True,
    antennas: int = 1,
    max_frequency_offset: float = 0.0,
    pulse: str = "rect",
    roll_off: float = 0.35,
    pilot_positions: ArrayLike | None = None,
) -> CramerRao:
    """Bounds the mean squared errors of unbiased estimates of the gains, the delay and the CFO.

    The bounds are the diagonal of J⁻¹. The Fisher matrix is J[m, n] = 2·Re(∂μ/∂θ[m]ᴴ·∂μ/∂θ[n]),
    where μ stacks the noiseless windows h·v(d). The parameters θ come in this order:

    1. Re h, block by block, with the antennas of each block together.
    2. Im h, in the same order.
    3. One delay if `joint`, and otherwise one delay per block.
    4. As many CFOs as delays, if `max_frequency_offset` is above 0. Their true value is 0.

    `delay` and `gain` have the shape (..., blocks). With several antennas, `gain` has an antenna
    axis at the end. At a sample instant, the derivative is taken from the right. If all the gains
    that share a delay are 0, the bound on that delay is infinite.

    With a `max_frequency_offset` above 0.05, the CFO rotates the whole waveform, of RRC pulses.
    """
    wide = max_frequency_offset > MAX_NARROW_CFO
    if wide and pulse != "rrc":
        raise ValueError(
            f"pulse must be rrc for a max_frequency_offset of {max_frequency_offset}, not {pulse!r}"
        )
    pattern, first_pilot = pilot_pattern(pilots, pilot_positions)
    gains, delays = np.broadcast_arrays(
        with_antenna_axis("gain", gain, antennas, -1), np.asarray(delay, dtype=float)[..., None]
    )
    *batch, blocks, _ = gains.shape
    gain_count = blocks * antennas
    groups = 1 if joint else blocks
    size = 2 * gain_count + groups * (2 if max_frequency_offset > 0 else 1)

    fisher = np.empty((*batch, size, size))
    variance = np.empty((*batch, size))
    for packet in np.ndindex(*batch):
        templates = _templates(
            pattern, first_pilot, delays[packet][:, 0], upsampling, pulse, roll_off, wide
        )
        jacobian = _jacobian(templates, gains[packet], joint)[:size]
        fisher[packet] = 2 * (jacobian.conj() @ jacobian.T).real
        variance[packet] = _inverse_diagonal(fisher[packet])

    ends = np.cumsum([gain_count, gain_count, groups])
    real, imaginary, delay_bound, cfo_bound = np.split(variance, ends, axis=-1)
    return CramerRao(
        np.broadcast_to(delay_bound, (*batch, blocks)).copy(),
        (real + imaginary).reshape(gains.shape if antennas > 1 else gains.shape[:-1]),
        fisher,
        np.broadcast_to(cfo_bound if max_frequency_offset > 0 else 0.0, (*batch, blocks)).copy(),
    )


def _templates(
    pattern: ComplexArray,
    first_pilot: int,
    delay: RealArray,
    upsampling: int,
    pulse: str,
    roll_off: float,
    wide: bool,
) -> ComplexArray:
    """Gives v, ∂v/∂d and ∂v/∂f at each block's delay, in the shape (3, blocks, samples)."""
    pattern_by_cfo = 2j * np.pi * (first_pilot + np.arange(pattern.size)) * pattern
    # Moving a window by whole samples changes no inner product, so only the fraction matters.
    fraction = (delay * upsampling % 1) / upsampling
    if pulse == "rect":
        length = pattern.size * upsampling + 1
        early, late = shifted(pattern, [0, 1], upsampling, length)
        template = delayed(pattern, fraction, upsampling, length)
        by_cfo = delayed(pattern_by_cfo, fraction, upsampling, length)
        return np.stack(np.broadcast_arrays(template, upsampling * (late - early), by_cfo))
    length = (pattern.size + 2 * (MARGIN[pulse] + _TAIL_SYMBOLS)) * upsampling
    positions = np.arange(pattern.size) + _TAIL_SYMBOLS
    early, on_time, late = (
        rrc_pulses(positions, fraction + step, upsampling, length, roll_off)
        for step in (-_DELAY_STEP, 0, _DELAY_STEP)
    )
    template, by_cfo = np.asarray(pattern @ on_time), np.asarray(pattern_by_cfo @ on_time)
    if wide:  # The template has the factor exp(j2π·f·(t - d)).
        time = first_pilot - MARGIN[pulse] - _TAIL_SYMBOLS + np.arange(length) / upsampling
        by_cfo = 2j * np.pi * (time - fraction[:, None]) * template
    return np.stack([template, pattern @ (late - early) / (2 * _DELAY_STEP), by_cfo])


def _jacobian(templates: ComplexArray, gain: ComplexArray, joint: bool) -> ComplexArray:
    """Gives ∂μ/∂θ for one packet, with a row for each parameter and a column for each sample."""
    blocks, antennas = gain.shape
    samples = (blocks, antennas, templates.shape[-1])
    by_gain = np.zeros((blocks, antennas, *samples), dtype=np.complex128)
    by_delay_and_cfo = np.zeros((2, 1 if joint else blocks, *samples), dtype=np.complex128)
    for block, antenna in np.ndindex(blocks, antennas):
        by_gain[block, antenna, block, antenna] = templates[0, block]
        slopes = gain[block, antenna] * templates[1:, block]
        by_delay_and_cfo[:, 0 if joint else block, block, antenna] = slopes
    by_real_part = by_gain.reshape(gain.size, -1)
    by_rest = by_delay_and_cfo.reshape(-1, by_real_part.shape[1])
    return np.concatenate([by_real_part, 1j * by_real_part, by_rest])


def _inverse_diagonal(fisher: RealArray) -> RealArray:
    """Gives the diagonal of the inverse, with inf for a parameter that no sample depends on."""
    observable = np.diag(fisher) > 0
    # A unit diagonal keeps the inverse accurate when the gains differ by orders of magnitude.
    scale = np.sqrt(np.diag(fisher)[observable])
    balanced = fisher[np.ix_(observable, observable)] / np.outer(scale, scale)
    variance = np.full(len(fisher), np.inf)
    variance[observable] = np.diag(np.linalg.inv(balanced)) / scale**2
    return variance
