"""Checks the general sampler at 1e-7 on OFDM links with so much diversity that noise, and not a
fade, loses most packets. Run: python bench/diversity.py

A flat grid has a twin on a single carrier, which the tilted sampler measures. A selective grid has
none, and is held against plain Monte Carlo, which reaches 1e-7 only where fades hardly matter.
"""

import argparse
import math
import sys
import warnings

import numpy as np

import syncbound as sb
from timing import print_heading, print_row

TARGET = 1e-7
RTOL = 0.1
MOST_DEVIATIONS = 4
PLAIN_SECONDS = 100.0
SELECTIVE = {"delay_profile": "tdl-c", "delay_spread": 0.008, "doppler": 0.01}
LINKS = {
    "flat, 8 antennas, 2 hops": sb.Link.nr(prbs=4, symbols=2, hops=2, bits=128, antennas=8),
    "flat, 64 antennas": sb.Link.nr(prbs=1, symbols=4, bits=32, antennas=64),
    "flat, 16 antennas, 8 hops": sb.Link.nr(prbs=1, symbols=2, hops=8, bits=64, antennas=16),
    "TDL-C, 64 antennas": sb.Link.nr(prbs=4, symbols=1, bits=8, antennas=64, **SELECTIVE),
    "TDL-C, 32 antennas, 2 hops": sb.Link.nr(
        prbs=4, symbols=1, hops=2, bits=32, antennas=32, **SELECTIVE
    ),
}


def on_a_single_carrier(estimate: sb.Estimate) -> sb.Estimate:
    """The tracker's estimate is a multiple of the least-squares one, which s makes up for."""
    link = estimate.link.replace(subcarriers=None, tracking="none", sync="known_delay")
    energy = len(link.pilot_places) * 10 ** (estimate.snr_db / 10)
    s = estimate.s * energy / (1 + energy)
    return sb.error_probability(link, estimate.snr_db, s=s, sampler="tilted", rtol=0.01)


def by_plain_draws(estimate: sb.Estimate) -> sb.Estimate:
    options = {"sampler": "plain", "samples": 10**9, "time_limit": PLAIN_SECONDS}
    with warnings.catch_warnings(action="ignore", category=sb.ConvergenceWarning):
        return sb.error_probability(estimate.link, estimate.snr_db, s=estimate.s, **options)


def main() -> int:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--seeds", type=int, default=10)
    seeds = range(1, parser.parse_args().seeds + 1)
    print_heading("link", "diversity", "converged", "spread / error", "check", "mean / check")
    disagrees = False
    for name, link in LINKS.items():
        found = sb.required_snr(link, TARGET, atol_db=0.1).estimate
        runs = [
            sb.error_probability(link, found.snr_db, s=found.s, rtol=RTOL, seed=seed)
            for seed in seeds
        ]
        values, errors = np.array([(run.value, run.std_error) for run in runs]).T
        check = (by_plain_draws if link.delay_spread else on_a_single_carrier)(found)
        ratio = values.mean() / check.value
        error = math.hypot(np.linalg.norm(errors) / len(runs), check.std_error) / check.value
        disagrees |= abs(ratio - 1) > MOST_DEVIATIONS * error
        print_row(
            name,
            f"{link.effective_diversity:.0f}",
            f"{sum(run.converged for run in runs)} of {len(runs)}",
            f"{values.std(ddof=1) / math.sqrt(np.mean(errors**2)):.1f}",
            check.sampler,
            f"{ratio:.3f} ± {error:.3f}",
        )
    return int(disagrees)


if __name__ == "__main__":
    sys.exit(main())
