"""The bound averaged over the channel by plain Monte Carlo, which is the paper's Algorithm 2."""

import math
from collections.abc import Iterator
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from . import _ideal
from ._channel import draw_windows
from ._conditional import TAIL_METHODS, by_generating_function, check_s, decoded_blocks
from ._decoder import Block, Transmission
from ._detection import detection_threshold
from ._link import (
    ComplexArray,
    LinkLike,
    RealArray,
    amplitude,
    group_count,
    has_fast_fading,
    has_symbol_gains,
    is_ofdm,
    threshold,
)
from ._ofdm import OfdmChannel, draw_ofdm_transmissions
from ._propagation import draw_channel, draw_paths, fading
from ._random import draw_noise
from ._synchronize import synchronize_link
from ._time_varying import draw_transmissions
from ._waveform import amplitudes
from ._wide_range import with_enough_samples

_IDEAL_BOUNDS = {
    "converse": _ideal.converse,
    "normal_approximation": _ideal.normal_approximation,
    "outage": _ideal.outage,
}
_BATCH = 256  # The pilot windows of this many packets are in memory at once.


@dataclass(frozen=True)
class Average:
    """A sample mean, its standard error and the number of packets behind it."""

    value: float
    std_error: float
    samples: int


class _Channels(NamedTuple):
    """For each packet, the detector's metric and then the arguments of `decoded_blocks`."""

    metric: RealArray
    gain: ComplexArray
    gain_estimate: ComplexArray
    timing_error: RealArray
    frequency_error: RealArray
    frequency: RealArray


def average(values: list[float]) -> Average:
    """Averages independent draws. The standard error of a single draw is infinite."""
    count = len(values)
    spread = float(np.std(values, ddof=1)) if count > 1 else math.inf
    return Average(float(np.mean(values)), spread / math.sqrt(count), count)


def error_probability(
    link: LinkLike,
    snr_db: float,
    *,
    bound: str = "rcus",
    s: float | None = None,
    samples: int,
    method: str = "saddlepoint",
    seed: int = 0,
) -> Average:
    """Averages the bound on the packet error probability over `samples` packets (Algorithm 2).

    Each packet gets a random channel and a pilot window, and the synchronizer estimates the one
    from the other. The packet's bound then follows from the true channel and the estimates. An OFDM
    link has no synchronizer, and its tracker works on the resource elements after the FFT.

    Only the bound "rcus" has an `s`, which is required, and a `method`. The method is one of those
    of `conditional_error`, or "monte_carlo", which also draws each packet's data symbols and noise.
    The bound "rcu" always draws them. So does a link with a time-varying channel, a tracker or
    OFDM, which refuses the methods "exact" and "normal". The tracker "code" has no bound "rcu".

    There is no importance sampling. On a random channel, the standard error is therefore reliable
    only if `samples` is well above one over the result.
    """
    for name, value, allowed in (
        ("bound", bound, ["rcus", "rcu", *_IDEAL_BOUNDS]),
        ("method", method, [*TAIL_METHODS, "monte_carlo"]),
    ):
        if value not in allowed:
            raise ValueError(f"{name} must be one of {', '.join(allowed)}, not {value!r}")
    if (s is None) == (bound == "rcus"):
        raise ValueError("s must be given for the bound rcus, and for no other")
    if s is not None:
        check_s(s)
    if samples < 1:
        raise ValueError(f"samples must be at least 1, not {samples}")
    if bound == "rcu" and link.tracking == "code":
        raise ValueError("bound must not be rcu with tracking='code'; use rcus")
    if bound == "rcus" and has_symbol_gains(link) and method in ("exact", "normal"):
        raise ValueError(
            "method must be monte_carlo or the default with a time-varying channel, a tracker or "
            f"OFDM, not {method!r}"
        )
    rng = np.random.default_rng(seed)
    if bound in _IDEAL_BOUNDS:
        return _ideal_average(link, snr_db, bound, samples, rng)

    link = with_enough_samples(link)
    min_metric = 0.0 if link.false_alarm is None else detection_threshold(link)
    if is_ofdm(link):
        packets = draw_ofdm_transmissions(link, snr_db, samples, rng)
        return average([_union_bound(link, sent, s) for sent in packets])
    values: list[float] = []
    for start in range(0, samples, _BATCH):
        batch = link, snr_db, min(_BATCH, samples - start), min_metric, rng
        if has_symbol_gains(link):
            values += (_union_bound(link, sent, s) for sent in draw_transmissions(*batch))
            continue
        for blocks in _draw_decoded_blocks(*batch):
            if blocks and s is not None and method != "monte_carlo":
                values.append(by_generating_function(link, blocks, s, method))
            else:
                sent = Transmission.through_blocks(link, blocks, rng) if blocks else None
                values.append(_union_bound(link, sent, s))
    return average(values)


def converse(link: LinkLike, snr_db: float, *, samples: int, seed: int = 0) -> Average:
    """Gives the meta-converse. No code on the link's constellation has a lower error probability.

    Without fading, nothing is random, so the result has `samples` of 1 and a `std_error` of 0.
    """
    return error_probability(link, snr_db, bound="converse", samples=samples, seed=seed)


def _ideal_average(
    link: LinkLike, snr_db: float, bound: str, samples: int, rng: np.random.Generator
) -> Average:
    """Averages one of the ideal receiver's bounds, which depend only on the gains' magnitudes."""
    is_random = math.isfinite(link.rician_k)
    values = []
    for gains in _draw_fading(link, samples if is_random else 1, rng):
        norms = np.linalg.norm(gains, axis=1)
        values.append(_IDEAL_BOUNDS[bound](link, amplitude(snr_db) * norms.ravel()))
    return average(values) if is_random else Average(values[0], 0.0, 1)


def _draw_fading(link: LinkLike, count: int, rng: np.random.Generator) -> Iterator[ComplexArray]:
    """Gives each packet's g at every symbol index, or only at the first if |g| is constant."""
    indices = np.arange(link.blocklength // link.blocks if has_fast_fading(link) else 1)
    if is_ofdm(link):
        channel = OfdmChannel(link)
        return (channel.draw_fading(rng)[..., indices] for _ in range(count))
    return (fading(link, paths, indices) for paths in draw_paths(link, count, rng))


def _union_bound(link: LinkLike, sent: Transmission | None, s: float | None) -> float:
    """Gives the union bound over the codewords for one transmission, or 1 for a lost packet.

    RCUs bounds each term by exp(-I). RCU, which has no `s`, takes the pairwise error probability.
    """
    if sent is None:
        return 1.0
    log_pairwise = sent.log_pairwise_error() if s is None else -sent.information(s)
    return math.exp(min(threshold(link) + log_pairwise, 0))


def _draw_decoded_blocks(
    link: LinkLike, snr_db: float, count: int, min_metric: float, rng: np.random.Generator
) -> Iterator[list[Block]]:
    """Gives the decoded blocks of `count` packets on a static channel. A lost packet has none."""
    for metric, *channel in zip(*_draw_channels(link, snr_db, count, rng), strict=True):
        yield [] if metric < min_metric else decoded_blocks(link, snr_db, *channel)


def _draw_static_gains(link: LinkLike, count: int, rng: np.random.Generator) -> ComplexArray:
    return fading(link, draw_paths(link, count, rng), [0])[..., 0]


def _draw_channels(
    link: LinkLike, snr_db: float, count: int, rng: np.random.Generator
) -> _Channels:
    """Draws the channels of `count` packets, and the receiver's estimates of those channels."""
    zeros = np.zeros((count, link.blocks))
    if link.sync == "known_delay":
        gain = _draw_static_gains(link, count, rng)
        pilot_norm = amplitudes(link, snr_db)[0] * math.sqrt(np.size(link.pilot_sequence))
        gain_estimate = gain + draw_noise(gain.shape, rng) / pilot_norm
        metric = np.sum(np.abs(pilot_norm * gain_estimate) ** 2, axis=(1, 2))
        return _Channels(metric, gain, gain_estimate, zeros, zeros, zeros)
    if link.sync == "perfect" or link.timing_std is not None:  # The receiver has perfect CSI.
        gain, timing_error = _draw_static_gains(link, count, rng), zeros
        if link.timing_std is not None:
            timing_error = zeros + rng.normal(0, link.timing_std, (count, group_count(link)))
        return _Channels(np.full(count, math.inf), gain, gain, timing_error, zeros, zeros)

    received = draw_windows(link, snr_db, draw_channel(link, count, rng), rng)
    estimate = synchronize_link(link, received)
    shape = (count, link.blocks, link.antennas)
    return _Channels(
        estimate.metric,
        received.gain.reshape(shape),
        estimate.gain.reshape(shape),
        estimate.delay - received.delay,
        estimate.frequency - received.frequency,
        received.frequency,
    )
