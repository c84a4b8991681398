"""The maximum of a tracker's metric Λ in noise alone, drawn by importance sampling.

At each point of a grid of delays and hypotheses, Λ = Σ‖A·noise‖² is a quadratic form, where A is
the matched filters followed by the hypothesis's bank of filters. Each draw picks a point and a tilt
t, and takes the noise from its density times exp(t·Λ).
"""

import math

import numpy as np

from ._channel import delay_grid, window_carrier
from ._link import ComplexArray, LinkLike, RealArray, is_wide, windows_per_group
from ._random import draw_noise
from ._tracker_synchronize import Metric, hypothesis_grid, matched_filters

_TILTS = 6  # Importance sampling mixes this many tilts, of which the first is 0.
_BATCH_VALUES = 1_000_000  # The largest array of a batch of draws has about this many values.


def draw_tracker_maxima(
    link: LinkLike, false_alarm: float, density: float, samples: int, rng: np.random.Generator
) -> RealArray:
    """Draws maxima of one group's Λ on a grid of that `density`, and their importance weights."""
    frequencies, drifts = hypothesis_grid(link, density)
    matched: RealArray | ComplexArray
    if link.sync == "known_delay":  # The receiver has one sample of each pilot, in white noise.
        matched = np.eye(np.size(link.pilot_sequence))[None]
    else:
        matched = matched_filters(link, delay_grid(link, density))
        if is_wide(link):  # Each CFO has matched filters of its own, and the banks have no CFO.
            derotation = window_carrier(link, frequencies, 0).conj()[:, None, None]
            matched, frequencies = np.concatenate(derotation * matched), np.zeros(1)
    frequency, drift = np.meshgrid(frequencies, drifts)
    banks = Metric(link).banks(frequency.ravel(), drift.ravel())
    windows = windows_per_group(link)

    # The eigenvalues of A·Aᴴ, at each delay and hypothesis, give E[exp(t·Λ)] = Π 1/(1 - t·λ).
    eigenvalues = np.array(
        [np.linalg.eigvalsh(banks @ (v @ v.conj().T) @ _adjoint(banks)) for v in matched]
    )
    spectra = eigenvalues.reshape(-1, eigenvalues.shape[-1])
    # The union bound over the grid gives the rarest event that the draws must reach.
    tilts = _tilts(spectra[spectra[:, -1].argmax()], windows, math.log(len(spectra) / false_alarm))
    log_mgfs = [-windows * np.log1p(-tilt * spectra).sum(axis=1) for tilt in tilts]

    def draw(count: int) -> RealArray:
        forms = rng.choice(banks, count) @ rng.choice(matched, count)
        noise = _tilted_noise(forms, rng.choice(tilts, (count, 1)), windows, rng)
        outputs = np.tensordot(noise, matched, (1, 2)).swapaxes(1, 2)
        metric = Metric.values(outputs, banks).reshape(count, -1)
        ratios = [
            np.exp(tilt * metric - log_mgf).mean(axis=1)
            for tilt, log_mgf in zip(tilts, log_mgfs, strict=True)
        ]
        return np.stack([metric.max(axis=1), 1 / np.mean(ratios, axis=0)])

    batch = math.ceil(_BATCH_VALUES / max(windows * spectra.size, matched[0].size))
    counts = [min(batch, samples - start) for start in range(0, samples, batch)]
    return np.concatenate([draw(count) for count in counts], axis=1)


def _tilts(spectrum: RealArray, windows: int, rarest: float) -> RealArray:
    """Gives tilts that make events common whose probabilities range from 1 to exp(-rarest).

    By Chernoff's bound, a tilt reaches events of the probability exp(-divergence), where the
    divergence is the Kullback-Leibler divergence of the tilted noise from the true noise.
    """
    # The last of these gains of the strongest direction has a divergence above `rarest`.
    tilts = (1 - 1 / np.geomspace(1, 2 * rarest + 4, 200)) / spectrum[-1]
    powers = 1 / (1 - np.outer(tilts, spectrum))
    divergence = windows * np.sum(powers - 1 - np.log(powers), axis=1)
    return np.asarray(np.interp(rarest * np.linspace(0, 1, _TILTS) ** 2, divergence, tilts))


def _tilted_noise(
    forms: ComplexArray, tilt: RealArray, windows: int, rng: np.random.Generator
) -> ComplexArray:
    """Draws noise with the covariance (I - t·Aᴴ·A)⁻¹, in the shape (draws, M, windows)."""
    noise = draw_noise((len(forms), forms.shape[-1], windows), rng)
    eigenvalues, vectors = np.linalg.eigh(forms @ _adjoint(forms))
    directions = _adjoint(forms) @ vectors  # These are orthogonal, with the squared norms λ.
    root = np.sqrt(1 - tilt * eigenvalues)
    growth = tilt / (root * (1 + root))  # This is (1/root - 1)/λ, and stays finite at λ = 0.
    return np.asarray(noise + directions @ (growth[..., None] * (_adjoint(directions) @ noise)))


def _adjoint(matrices: ComplexArray) -> ComplexArray:
    return matrices.conj().swapaxes(-1, -2)
