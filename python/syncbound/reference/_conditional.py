"""The RCUs bound for given gains, channel estimates and synchronization errors (Section III-A)."""

import math
from collections.abc import Sequence

import numpy as np
from numpy.typing import ArrayLike

from . import _tail
from ._decoder import Block, decoded_block_mask
from ._gaussian import QuadraticDensity
from ._link import (
    ComplexArray,
    LinkLike,
    RealArray,
    has_symbol_gains,
    is_gaussian,
    refuse_ofdm,
    threshold,
    with_antenna_axis,
)
from ._mgf import PacketDensity
from ._waveform import amplitudes

TAIL_METHODS = {"saddlepoint": _tail.saddlepoint, "normal": _tail.normal, "exact": _tail.exact}


def conditional_error(
    link: LinkLike,
    snr_db: float,
    gain: ArrayLike,
    gain_estimate: ArrayLike,
    timing_error: ArrayLike,
    *,
    frequency_error: ArrayLike = 0.0,
    s: float,
    method: str = "saddlepoint",
) -> RealArray:
    """Gives the RCUs bound E[exp(-max(I - T, 0))], averaged over only the symbols and the noise.

    The gains and the errors have the shape (..., blocks), and the result has the shape (...). With
    several antennas, the gains have an antenna axis at the end. The inputs are used as they are,
    whatever the link's `sync`. `method` is "saddlepoint" (Theorem 1), "normal" or "exact".
    The link must have a single carrier, a static channel and no tracker.

    The true CFO is 0. With a `max_frequency_offset` above 0.05, `frequency_error` also mistunes the
    matched filter.
    """
    refuse_ofdm(link, "conditional_error", "each resource element has a gain of its own")
    if has_symbol_gains(link):
        raise ValueError(
            "conditional_error takes one gain per block, so doppler, phase_noise and "
            f"max_frequency_drift must be 0 and tracking must be none, not {link.doppler}, "
            f"{link.phase_noise}, {link.max_frequency_drift} and {link.tracking!r}"
        )
    if method not in TAIL_METHODS:
        raise ValueError(f"method must be one of {', '.join(TAIL_METHODS)}, not {method!r}")
    check_s(s)
    gains, estimates, timing_errors, cfo_errors = np.broadcast_arrays(
        with_antenna_axis("gain", gain, link.antennas, -1),
        with_antenna_axis("gain_estimate", gain_estimate, link.antennas, -1),
        np.asarray(timing_error, dtype=float)[..., None],
        np.asarray(frequency_error, dtype=float)[..., None],
    )
    if gains.shape[-2] != link.blocks:
        raise ValueError(f"gain must have {link.blocks} blocks, not {gains.shape[-2]}")
    inputs = snr_db, gains, estimates, timing_errors, cfo_errors
    if not all(np.isfinite(values).all() for values in inputs):
        raise ValueError("snr_db, gain, gain_estimate and the errors must be finite")

    probability = np.ones(gains.shape[:-2])
    for packet in np.ndindex(probability.shape):
        errors = timing_errors[packet][:, 0], cfo_errors[packet][:, 0]
        true_cfo = np.zeros(link.blocks)
        blocks = decoded_blocks(link, snr_db, gains[packet], estimates[packet], *errors, true_cfo)
        if blocks:
            probability[packet] = by_generating_function(link, blocks, s, method)
    return probability


def by_generating_function(link: LinkLike, blocks: Sequence[Block], s: float, method: str) -> float:
    """Gives the bound for one packet, from the MGF of its information density."""
    isi_as_noise = is_gaussian(link) or link.pulse == "rrc"
    approximate = any(
        block.frequency_error or (isi_as_noise and block.timing_error) for block in blocks
    )
    if method == "exact" and approximate:
        raise ValueError("method must be monte_carlo to be exact with these errors")
    make_density = QuadraticDensity.for_iid_codebook if is_gaussian(link) else PacketDensity
    return TAIL_METHODS[method](make_density(link, blocks, s), threshold(link))


def check_s(s: float) -> None:
    """Refuses an `s` for which the bound is not defined."""
    if not 0 < s < math.inf:
        raise ValueError(f"s must be positive and finite, not {s}")


def decoded_blocks(
    link: LinkLike,
    snr_db: float,
    gain: ComplexArray,
    gain_estimate: ComplexArray,
    timing_error: RealArray,
    frequency_error: RealArray,
    frequency: RealArray,
) -> list[Block]:
    """Gives the blocks of one packet that the decoder uses. An empty list means a lost packet.

    The metric depends on the antennas only through maximum-ratio combining with the estimate. That
    leaves a scalar channel with the gain ĥᴴh/‖ĥ‖ and the estimate ‖ĥ‖. A block with ĥ = 0 has
    i_s = 0, and is left out.
    """
    norm = np.linalg.norm(gain_estimate, axis=-1)
    combined = np.sum(gain_estimate.conj() * gain, axis=-1)
    _, data_amplitude = amplitudes(link, snr_db)
    return [
        Block(
            complex(data_amplitude * combined[block] / norm[block]),
            float(data_amplitude * norm[block]),
            *(float(values[block]) for values in (timing_error, frequency_error, frequency)),
        )
        for block in np.flatnonzero(decoded_block_mask(link, timing_error) & (norm > 0))
    ]
