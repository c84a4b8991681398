"""The threshold of the packet detector, from the synchronizer's metric in noise alone."""

import math

import numpy as np

from ._channel import delay_grid, symbol_windows, window_carrier
from ._link import (
    ComplexArray,
    LinkLike,
    RealArray,
    group_count,
    is_wide,
    refuse_ofdm,
    uses_tracker_metric,
    windows_per_group,
)
from ._random import draw_noise
from ._tracker_detection import draw_tracker_maxima
from ._tracker_synchronize import hypothesis_grid
from ._waveform import pilot_pattern, pilot_positions_of
from ._wide_range import with_enough_samples

# The grid has this many points per symbol and per frequency sidelobe, times the square root of the
# threshold, because a higher peak crosses the threshold over a narrower range.
_GRID_DENSITY = 7
_NOISE_SCALES = 6  # Importance sampling mixes this many noise powers, of which the first is 1.
_BINS_PER_STD = 50  # The histogram has this many bins in a standard deviation of the metric.
_BATCH_CORRELATIONS = 1_000_000  # This many correlations are in memory at once.


def detection_threshold(link: LinkLike, *, samples: int = 20_000, seed: int = 0) -> float:
    """Gives the level that the metric exceeds with probability `false_alarm` in noise alone.

    The metric is maximized over a fine grid of delays and CFOs. False alarms are rare, so this uses
    importance sampling: each of the `samples` draws amplifies the noise along a random template,
    and is weighted by the ratio of the densities. A tracker on a time-varying channel has a metric
    of its own, whose grid covers the drifts too.
    """
    refuse_ofdm(link, "detection_threshold", "OFDM has no detector")
    link = with_enough_samples(link)
    if link.false_alarm is None:
        raise ValueError("false_alarm must be set to have a threshold")
    if link.sync == "perfect":
        return 0.0
    rng, windows = np.random.default_rng(seed), windows_per_group(link)
    density = _GRID_DENSITY * math.sqrt(4 - math.log(link.false_alarm))
    if uses_tracker_metric(link):
        maxima, weights = draw_tracker_maxima(link, link.false_alarm, density, samples, rng)
    elif link.sync == "known_delay":  # With no search, the metric has a Gamma distribution.
        return _gamma_quantile(windows, link.false_alarm)
    else:
        templates = _templates(link, density)
        # The union bound over the templates gives the highest level that the draws must reach.
        highest = _gamma_quantile(windows, link.false_alarm / len(templates))
        scales = np.linspace(1, math.sqrt(highest / windows), _NOISE_SCALES) ** 2
        batch = math.ceil(_BATCH_CORRELATIONS / windows / len(templates))
        starts = range(0, samples, batch)
        draws = [_draw_maxima(templates, windows, scales, batch, rng) for _ in starts]
        maxima, weights = np.concatenate(draws, axis=1)

    # A packet's metric is the sum of its groups' maxima, so their histograms are convolved.
    width = math.sqrt(windows) / _BINS_PER_STD
    histogram = np.bincount(np.rint(maxima / width).astype(int), weights) / weights.sum()
    distribution = np.ones(1)
    for _ in range(group_count(link)):
        distribution = np.convolve(distribution, histogram)
    lower_edges = (np.arange(distribution.size) - 0.5) * width
    return float(np.interp(link.false_alarm, np.cumsum(distribution[::-1]), lower_edges[::-1]))


def _templates(link: LinkLike, density: float) -> ComplexArray:
    """Gives the grid's templates at unit norm, in an orthonormal basis of their span."""
    pattern, first_pilot = pilot_pattern(link.pilot_sequence, pilot_positions_of(link))
    indices = np.arange(pattern.size)
    pulses = symbol_windows(link, first_pilot + indices, delay_grid(link, density))
    if is_wide(link):  # A template's phase does not matter, so its carrier needs no delay.
        carriers = window_carrier(link, hypothesis_grid(link, density)[0], 0)
        templates = (pattern @ pulses)[:, None] * carriers
    else:
        max_cfo = link.max_frequency_offset * link.estimate_frequency
        cfos = np.linspace(-max_cfo, max_cfo, math.ceil(2 * max_cfo * density * indices[-1]) + 1)
        templates = (pattern * np.exp(2j * np.pi * np.outer(cfos, indices))) @ pulses
    templates = templates.reshape(-1, pulses.shape[-1])
    templates /= np.linalg.norm(templates, axis=1, keepdims=True)
    energies, basis = np.linalg.eigh(templates.conj().T @ templates)
    return np.asarray(templates @ basis[:, energies > 1e-7 * energies[-1]])


def _draw_maxima(
    templates: ComplexArray, windows: int, scales: RealArray, count: int, rng: np.random.Generator
) -> RealArray:
    """Draws `count` maxima of one group's metric, and gives their importance weights too."""
    noise = draw_noise((count, windows, templates.shape[1]), rng)
    along = rng.choice(templates, count)[:, None]
    amplification = np.sqrt(rng.choice(scales, (count, 1, 1))) - 1
    noise += amplification * np.sum(along.conj() * noise, axis=-1, keepdims=True) * along
    correlations = noise.reshape(count * windows, -1) @ templates.conj().T
    powers = correlations.real**2 + correlations.imag**2
    metric = powers.reshape(count, windows, -1).sum(axis=1)
    ratios = [
        np.exp((1 - 1 / scale) * metric - windows * math.log(scale)).mean(axis=1)
        for scale in scales
    ]
    return np.stack([metric.max(axis=1), 1 / np.mean(ratios, axis=0)])


def _gamma_quantile(shape: int, probability: float) -> float:
    """Finds by bisection the x that a Gamma variable exceeds with the given probability.

    For a whole `shape`, that tail is the probability that a Poisson(x) variable is below `shape`.
    """
    counts = np.arange(shape)
    log_factorials = np.cumsum(np.log(np.maximum(counts, 1)))
    low, high = 0.0, 2 * (shape - math.log(probability))
    while high - low > 1e-12 * high:
        x = (low + high) / 2
        tail = np.exp(counts * math.log(x) - x - log_factorials).sum()
        low, high = (x, high) if tail > probability else (low, x)
    return high
