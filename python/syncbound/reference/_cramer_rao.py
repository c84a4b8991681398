"""The Fisher information of the pilot window and the Cramér-Rao bound (Appendix B)."""

from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike

from ._channel import delayed, shifted
from ._link import ComplexArray, RealArray, with_antenna_axis


@dataclass(frozen=True, eq=False)
class CramerRao:
    """Lower bounds on E[(d̂ - d)²] and E|ĥ - h|², and the Fisher matrix that gives them."""

    delay: RealArray
    gain: RealArray
    fisher: RealArray


def cramer_rao(
    pilots: ArrayLike,
    gain: ArrayLike,
    delay: ArrayLike,
    *,
    upsampling: int,
    joint: bool = True,
    antennas: int = 1,
) -> CramerRao:
    """The diagonal of J⁻¹, where J[m, n] = 2·Re(∂μ/∂θ[m]ᴴ·∂μ/∂θ[n]) and μ stacks each h·v(d).

    θ is Re h (block by block, each block's antennas together), then Im h, then the delays: one
    if `joint`, else one a block. `delay` is (..., blocks), and so is `gain`, with a last axis
    of antennas if there are several. On a sample instant the derivative is the one from the
    right. A delay seen only through zero gains has the bound inf.
    """
    sent = np.asarray(pilots, dtype=np.complex128)
    gains, delays = np.broadcast_arrays(
        with_antenna_axis("gain", gain, antennas, -1), np.asarray(delay, dtype=float)[..., None]
    )
    *batch, blocks, _ = gains.shape
    gain_count = blocks * antennas
    size = 2 * gain_count + (1 if joint else blocks)

    fisher = np.empty((*batch, size, size))
    variance = np.empty((*batch, size))
    for packet in np.ndindex(*batch):
        jacobian = _jacobian(sent, gains[packet], delays[packet][:, 0], upsampling, joint)
        fisher[packet] = 2 * (jacobian.conj() @ jacobian.T).real
        variance[packet] = _inverse_diagonal(fisher[packet])

    real, imaginary, delay_bound = np.split(variance, [gain_count, 2 * gain_count], axis=-1)
    return CramerRao(
        np.broadcast_to(delay_bound, (*batch, blocks)).copy(),
        (real + imaginary).reshape(gains.shape if antennas > 1 else gains.shape[:-1]),
        fisher,
    )


def _jacobian(
    pilots: ComplexArray, gain: ComplexArray, delay: RealArray, upsampling: int, joint: bool
) -> ComplexArray:
    """∂μ/∂θ for one packet: a row for each parameter, a column for each sample."""
    blocks, antennas = gain.shape
    # Moving a window by whole samples changes no inner product, so q is taken as 0.
    within_sample = (delay * upsampling % 1) / upsampling
    length = pilots.size * upsampling + 1
    template = delayed(pilots, within_sample, upsampling, length)
    early, late = shifted(pilots, [0, 1], upsampling, length)

    by_gain = np.zeros((blocks, antennas, blocks, antennas, length), dtype=np.complex128)
    by_delay = np.zeros((1 if joint else blocks, blocks, antennas, length), dtype=np.complex128)
    for block, antenna in np.ndindex(blocks, antennas):
        by_gain[block, antenna, block, antenna] = template[block]
        slope = gain[block, antenna] * upsampling * (late - early)
        by_delay[0 if joint else block, block, antenna] = slope
    by_real_part = by_gain.reshape(gain.size, -1)
    return np.concatenate([by_real_part, 1j * by_real_part, by_delay.reshape(len(by_delay), -1)])


def _inverse_diagonal(fisher: RealArray) -> RealArray:
    """The diagonal of the inverse, with inf for parameters that the samples do not depend on."""
    observable = np.diag(fisher) > 0
    # A unit diagonal keeps the inverse accurate when the gains differ by orders of magnitude.
    scale = np.sqrt(np.diag(fisher)[observable])
    balanced = fisher[np.ix_(observable, observable)] / np.outer(scale, scale)
    variance = np.full(len(fisher), np.inf)
    variance[observable] = np.diag(np.linalg.inv(balanced)) / scale**2
    return variance
