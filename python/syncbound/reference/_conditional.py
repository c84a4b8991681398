"""The RCUs bound given the gains, their estimates and the timing errors (Section III-A)."""

import math

import numpy as np
from numpy.typing import ArrayLike

from . import _tail
from ._channel import draw_noise
from ._link import (
    ComplexArray,
    LinkLike,
    RealArray,
    amplitude,
    constellation_points,
    threshold,
    with_antenna_axis,
)
from ._mgf import Block, PacketDensity, information_density

TAIL_METHODS = {"saddlepoint": _tail.saddlepoint, "normal": _tail.normal, "exact": _tail.exact}


def conditional_error(
    link: LinkLike,
    snr_db: float,
    gain: ArrayLike,
    gain_estimate: ArrayLike,
    timing_error: ArrayLike,
    *,
    s: float,
    method: str = "saddlepoint",
) -> RealArray:
    """eps_ub(h, ĥ, delta) = E[exp(-max(I - T, 0))], over the symbols and the noise.

    The inputs are (..., blocks), the gains with a last axis of antennas if there are several,
    and are used whatever the link's `sync`. The result is (...). `method` is "saddlepoint"
    (Theorem 1), "normal" or "exact".
    """
    if method not in TAIL_METHODS:
        raise ValueError(f"method must be one of {', '.join(TAIL_METHODS)}, not {method!r}")
    check_s(s)
    gains, estimates, errors = np.broadcast_arrays(
        with_antenna_axis("gain", gain, link.antennas, -1),
        with_antenna_axis("gain_estimate", gain_estimate, link.antennas, -1),
        np.asarray(timing_error, dtype=float)[..., None],
    )
    if gains.shape[-2] != link.blocks:
        raise ValueError(f"gain must have {link.blocks} blocks, not {gains.shape[-2]}")
    if not all(np.isfinite(values).all() for values in (snr_db, gains, estimates, errors)):
        raise ValueError("snr_db, gain, gain_estimate and timing_error must be finite")

    points = amplitude(snr_db) * constellation_points(link)
    probability = np.ones(gains.shape[:-2])
    for packet in np.ndindex(probability.shape):
        if blocks := decoded_blocks(link, gains[packet], estimates[packet], errors[packet][:, 0]):
            density = PacketDensity(blocks, points, link.data_symbols, s)
            probability[packet] = TAIL_METHODS[method](density, threshold(link))
    return probability


def check_s(s: float) -> None:
    """Refuse an `s` for which the bound is not defined."""
    if not 0 < s < math.inf:
        raise ValueError(f"s must be positive and finite, not {s}")


def decoded_blocks(
    link: LinkLike, gain: ComplexArray, gain_estimate: ComplexArray, timing_error: RealArray
) -> list[Block]:
    """The blocks of one packet that add to the metric; none means that the packet is lost.

    The metric depends on the antennas only through the matched filter's output, which is the
    scalar channel with gain ĥᴴh/‖ĥ‖ and estimate ‖ĥ‖. A block with ĥ = 0 has i_s = 0.
    """
    slipped = np.abs(timing_error) > 1
    if link.slip == "packet" and slipped.any():
        return []
    norm = np.linalg.norm(gain_estimate, axis=-1)
    matched = np.sum(gain_estimate.conj() * gain, axis=-1)
    return [
        Block(complex(matched[block] / norm[block]), float(norm[block]), float(timing_error[block]))
        for block in range(link.blocks)
        if norm[block] > 0 and not (slipped[block] and link.slip == "erase")
    ]


def draw_density(density: PacketDensity, rng: np.random.Generator) -> float:
    """One draw of I = Σ i_s(x[k]; y[k], ĥ), with y[k] = h·(delta·x[k] + (1 - delta)·x[k-1]) + z."""
    total = 0.0
    for block in density.blocks:
        carried = rng.choice(density.points, density.data_symbols + 1)
        own = rng.choice(density.points, density.data_symbols) if block.slipped else carried[1:]
        samples = block.noiseless_sample(carried[:-1], carried[1:]) + draw_noise(own.shape, rng)
        rivals = block.gain_estimate * density.points
        total += information_density(block.gain_estimate * own, samples, rivals, density.s).sum()
    return total
