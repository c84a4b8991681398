"""The threshold of the packet detector, from the synchronizer's metric in noise alone."""

import math

import numpy as np

from ._channel import delayed, draw_noise, group_count, max_shift, window_length
from ._link import ComplexArray, LinkLike, RealArray
from ._waveform import pilot_pattern, pilot_positions_of, rrc_pulses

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
    and is weighted by the ratio of the densities.
    """
    if link.false_alarm is None:
        raise ValueError("false_alarm must be set to have a threshold")
    if link.sync == "perfect":
        return 0.0
    if link.sync == "known_delay":  # With no search, the metric has a Gamma distribution.
        return _gamma_quantile(link.blocks * link.antennas, link.false_alarm)
    groups, rng = group_count(link), np.random.default_rng(seed)
    windows = link.blocks * link.antennas // groups  # A group's metric sums over these windows.
    templates = _templates(link, _GRID_DENSITY * math.sqrt(4 - math.log(link.false_alarm)))
    # The union bound over the templates gives the highest level that the draws must reach.
    highest = _gamma_quantile(windows, link.false_alarm / len(templates))
    scales = np.linspace(1, math.sqrt(highest / windows), _NOISE_SCALES) ** 2
    batch = math.ceil(_BATCH_CORRELATIONS / windows / len(templates))
    draws = [_draw_maxima(templates, windows, scales, batch, rng) for _ in range(0, samples, batch)]
    maxima, weights = np.concatenate(draws, axis=1)

    # A packet's metric is the sum of its groups' maxima, so their histograms are convolved.
    width = math.sqrt(windows) / _BINS_PER_STD
    histogram = np.bincount(np.rint(maxima / width).astype(int), weights) / weights.sum()
    distribution = np.ones(1)
    for _ in range(groups):
        distribution = np.convolve(distribution, histogram)
    lower_edges = (np.arange(distribution.size) - 0.5) * width
    return float(np.interp(link.false_alarm, np.cumsum(distribution[::-1]), lower_edges[::-1]))


def _templates(link: LinkLike, density: float) -> ComplexArray:
    """Gives the grid's templates at unit norm, in an orthonormal basis of their span."""
    pattern, _ = pilot_pattern(link.pilot_sequence, pilot_positions_of(link))
    indices, upsampling = np.arange(pattern.size), link.upsampling
    length = window_length(pattern.size, link.max_delay, upsampling, link.pulse)
    if link.pulse == "rect":
        # The metric has corners at the sample instants, so the grid includes all those instants.
        shifts = max_shift(link.max_delay, upsampling)
        per_sample = math.ceil(2 * density / upsampling)
        delays = np.arange(shifts * per_sample + 1) / (per_sample * upsampling)
        pulses = delayed(np.ones(1, complex), delays[:, None] + indices, upsampling, length).real
    else:
        delays = np.linspace(0, link.max_delay, math.ceil(density * link.max_delay) + 1)
        pulses = rrc_pulses(indices, delays, upsampling, length, link.roll_off)
    max_cfo = link.max_frequency_offset * link.estimate_frequency
    cfos = np.linspace(-max_cfo, max_cfo, math.ceil(2 * max_cfo * density * indices[-1]) + 1)
    rotated = pattern * np.exp(2j * np.pi * np.outer(cfos, indices))
    templates = (rotated @ pulses).reshape(-1, length)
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
