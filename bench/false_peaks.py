"""Checks the general sampler at 1e-7 on links that fail by false peaks of the noise, far away in a
wide range of frequency offsets. Run: python bench/false_peaks.py

The check shares no sampler with it. It synchronizes on sampled windows whose pilots are sent too
weak, so that false peaks are common, and weighs each window by its likelihood ratio.
"""

import argparse
import math
import sys
import time
import warnings
from typing import Any

import numpy as np
from scipy.special import logsumexp

import syncbound as sb
from timing import print_heading, print_row

TARGET = 1e-7
RTOL = 0.1
MOST_DEVIATIONS = 4
# Shares of the pilots' true amplitude. A false peak is likeliest where the true one is halved.
WEAKENED = np.array([0.4, 0.5, 0.6, 0.75, 1.0])
BATCH = 2000
NOISELESS_DB = 140
# Weak pilots lie scattered among strong data, so that a packet is lost only with its peak.
BURST = sb.Link(
    blocklength=112,
    blocks=1,
    bits=4,
    pilots=64,
    pilot_positions=np.sort(np.random.default_rng(0).choice(112, 64, replace=False)),
    pilot_boost_db=-10,
    pulse="rrc",
    rician_k=math.inf,
    max_delay=2,
    max_frequency_offset=4,
    upsampling=10,
    data_interference=False,
)
LINKS = {
    "a range of ±4": BURST,
    "±1, and 12 symbols of delay": BURST.replace(
        max_frequency_offset=1, upsampling=4, max_delay=12
    ),
    "±1, and two antennas": BURST.replace(max_frequency_offset=1, upsampling=4, antennas=2),
    "±1, and two blocks": BURST.replace(
        max_frequency_offset=1, upsampling=4, blocks=2, blocklength=224
    ),
}


def weighed_errors(estimate: sb.Estimate, seed: int) -> tuple[Any, Any]:
    """The error probabilities of a batch times their weights, and which have a false peak."""
    link, rng = estimate.link, np.random.default_rng(seed)
    sent = sb.receive_pilots(link, NOISELESS_DB, BATCH, seed=seed)
    scale = 10 ** ((estimate.snr_db - NOISELESS_DB) / 20)
    signal = scale * sent.samples.reshape(BATCH, -1)
    noise = rng.normal(0, math.sqrt(0.5), (*signal.shape, 2)) @ np.array([1, 1j])
    samples = rng.choice(WEAKENED, (BATCH, 1)) * signal + noise

    along = np.sum(samples * signal.conj(), axis=1, keepdims=True).real
    energy = np.sum(abs(signal) ** 2, axis=1, keepdims=True)
    log_densities = 2 * WEAKENED * along - WEAKENED**2 * energy
    weights = len(WEAKENED) * np.exp(log_densities[:, -1] - logsumexp(log_densities, axis=1))

    fields = ("upsampling", "max_delay", "antennas", "max_frequency_offset", "pulse")
    found = sb.synchronize(
        samples.reshape(sent.samples.shape),
        scale * sent.pilots,
        pilot_positions=link.pilot_places,
        **{name: getattr(link, name) for name in fields},
    )
    timing_error, frequency_error = found.delay - sent.delay, found.frequency - sent.frequency
    rotation = np.exp(2j * np.pi * sent.frequency * timing_error)
    channels = (sent.gain.T * rotation.T).T, found.gain, timing_error
    # With such strong data, a packet's error probability is near 0 or 1, whatever its ISI.
    with warnings.catch_warnings(action="ignore", category=sb.ConvergenceWarning):
        errors = sb.conditional_error(
            link, estimate.snr_db, *channels, frequency_error=frequency_error, s=estimate.s
        )
    return weights * errors, abs(frequency_error[:, 0]) > link.blocks / link.blocklength


def main() -> int:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--seeds", type=int, default=5)
    parser.add_argument("--batches", type=int, default=200)
    arguments = parser.parse_args()
    print_heading("link", "value", "by false peaks", "converged", "CPU time", "mean / check")
    disagrees = False
    for name, link in LINKS.items():
        found = sb.required_snr(link, TARGET, atol_db=0.3).estimate
        start = time.process_time()
        runs = [
            sb.error_probability(link, found.snr_db, s=found.s, rtol=RTOL, seed=seed + 1)
            for seed in range(arguments.seeds)
        ]
        seconds = (time.process_time() - start) / len(runs)
        values, errors = np.array([(run.value, run.std_error) for run in runs]).T
        batches = (weighed_errors(found, seed) for seed in range(arguments.batches))
        terms, is_false = map(np.concatenate, zip(*batches, strict=True))
        check, check_error = terms.mean(), terms.std() / math.sqrt(terms.size)
        ratio = values.mean() / check
        error = math.hypot(np.linalg.norm(errors) / len(runs), check_error) / check
        disagrees |= abs(ratio - 1) > MOST_DEVIATIONS * error
        print_row(
            name,
            f"{check:.1e}",
            f"{terms[is_false].sum() / terms.sum():.0%}",
            f"{sum(run.converged for run in runs)} of {len(runs)}",
            f"{seconds:.0f} s",
            f"{ratio:.2f} ± {error:.2f}",
        )
    return int(disagrees)


if __name__ == "__main__":
    sys.exit(main())
