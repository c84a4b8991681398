"""Algorithm 2: the bound averaged over plainly drawn channels, with no importance sampling."""

import math
from dataclasses import dataclass

import numpy as np

from ._channel import delays_per_packet, draw_gains, draw_noise, draw_windows
from ._conditional import TAIL_METHODS, check_s, decoded_blocks, draw_density
from ._link import ComplexArray, LinkLike, RealArray, amplitude, constellation_points, threshold
from ._mgf import PacketDensity
from ._synchronize import synchronize

_BATCH = 256  # packets whose pilot windows are in memory at once


@dataclass(frozen=True)
class Average:
    """A sample mean, its standard error and the number of packets behind it."""

    value: float
    std_error: float
    samples: int


def check_samples(samples: int) -> None:
    """Refuse an average of nothing."""
    if samples < 1:
        raise ValueError(f"samples must be at least 1, not {samples}")


def average(values: list[float]) -> Average:
    """The mean of independent draws. One draw says nothing of the spread."""
    count = len(values)
    spread = float(np.std(values, ddof=1)) if count > 1 else math.inf
    return Average(float(np.mean(values)), spread / math.sqrt(count), count)


def error_probability(
    link: LinkLike,
    snr_db: float,
    *,
    s: float,
    samples: int,
    method: str = "saddlepoint",
    seed: int = 0,
) -> Average:
    """eps_ub = E[eps_ub(H, Ĥ, Delta)], as the mean over `samples` packets (Algorithm 2).

    `method` is one of `conditional_error`'s, or "monte_carlo", which draws each packet's symbols
    and noise as well and averages exp(-max(I - T, 0)). The standard error means something only
    if `samples` is well above 1/eps_ub, or nothing is left to chance.
    """
    methods = [*TAIL_METHODS, "monte_carlo"]
    if method not in methods:
        raise ValueError(f"method must be one of {', '.join(methods)}, not {method!r}")
    check_s(s)
    check_samples(samples)
    rng = np.random.default_rng(seed)
    points = amplitude(snr_db) * constellation_points(link)

    values = []
    for start in range(0, samples, _BATCH):
        channels = _draw_channels(link, snr_db, min(_BATCH, samples - start), rng)
        for gain, gain_estimate, timing_error in zip(*channels, strict=True):
            blocks = decoded_blocks(link, gain, gain_estimate, timing_error)
            density = PacketDensity(blocks, points, link.data_symbols, s)
            if not blocks:
                values.append(1.0)
            elif method == "monte_carlo":
                values.append(math.exp(-max(draw_density(density, rng) - threshold(link), 0)))
            else:
                values.append(TAIL_METHODS[method](density, threshold(link)))
    return average(values)


def _draw_channels(
    link: LinkLike, snr_db: float, count: int, rng: np.random.Generator
) -> tuple[ComplexArray, ComplexArray, RealArray]:
    """Gains and their estimates, (count, blocks, antennas), and timing errors, (count, blocks)."""
    timing_error = np.zeros((count, link.blocks))
    if link.sync == "perfect":
        gain = draw_gains(link, count, rng)
        return gain, gain, timing_error
    if link.sync == "known_delay":
        gain = draw_gains(link, count, rng)
        pilot_norm = amplitude(snr_db) * math.sqrt(np.size(link.pilot_sequence))
        return gain, gain + draw_noise(gain.shape, rng) / pilot_norm, timing_error
    if link.timing_std is not None:
        gain = draw_gains(link, count, rng)
        timing_error += rng.normal(0, link.timing_std, (count, delays_per_packet(link)))
        return gain, gain, timing_error

    received = draw_windows(link, snr_db, count, rng)
    estimate = synchronize(
        received.samples,
        received.pilots,
        upsampling=link.upsampling,
        max_delay=link.max_delay,
        joint=link.sync == "joint",
        antennas=link.antennas,
    )
    shape = (count, link.blocks, link.antennas)
    timing_error = estimate.delay - received.delay
    return received.gain.reshape(shape), estimate.gain.reshape(shape), timing_error
