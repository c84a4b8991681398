"""How often the 95% interval holds the true value. Run: python bench/interval_coverage.py

The truth is one long run with another seed, at a tenth of the tolerance. The last column is
the bias of the runs' mean, which a stopping rule that looks at the draws could cause.
"""

import argparse
import math
import warnings

import numpy as np

import links
import syncbound as sb
from timing import print_heading, print_row

PAPER = sb.Link(blocklength=288, blocks=4, pilots=15, bits=30)
UNFADED = sb.Link(blocklength=80, blocks=1, pilots=8, bits=8, max_delay=1, rician_k=math.inf)
SEVEN = links.TABLE_PILOTS[12]

# A link for each failure mode, with its SNR and s.
CASES = {
    "fading": (PAPER, 8.45, 0.6),
    "fading, 1e-9": (links.table_link(8, "known_delay"), 9.0, 0.5),
    "saturation": (
        sb.Link(blocklength=180, blocks=3, pilots=15, bits=50, data_interference=False),
        26.0,
        0.5,
    ),
    "timing slips": (links.table_link(4, "per_block, decode"), 11.0, 0.3),
    "false lock on data": (PAPER.replace(sync="per_block"), 11.3, 0.24),
    "error floor": (PAPER.replace(pilots=SEVEN, slip="packet"), 18.0, 0.5),
    "QPSK, 2 antennas, Rician": (
        PAPER.replace(constellation="qpsk", antennas=2, rician_k=5),
        -4.0,
        0.5,
    ),
    "QPSK, 4 antennas, 2e-10": (
        sb.Link(blocklength=256, blocks=2, pilots=15, bits=180, constellation="qpsk", antennas=4),
        10.4,
        0.56,
    ),
    "Gaussian timing": (PAPER.replace(blocks=8, pilots=0, timing_std=0.12), 6.5, 0.5),
    "delay between samples": (
        UNFADED.replace(blocklength=36, pilots=4, bits=4, upsampling=2, data_interference=False),
        12.0,
        0.3,
    ),
    "residual CFO": (PAPER.replace(max_delay=2, max_frequency_offset=0.005), 14.0, 0.05),
    "frequency sidelobes": (
        UNFADED.replace(pulse="rrc", max_frequency_offset=0.03, pilot_positions="ends"),
        17.0,
        0.4,
    ),
    "missed detection": (UNFADED.replace(false_alarm=1e-6), 8.0, 0.4),
}


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("cases", nargs="*", default=list(CASES))
    parser.add_argument("--seeds", type=int, default=200)
    parser.add_argument("--rtol", type=float, default=0.02)
    parser.add_argument("--sampler", default="auto", help="of the runs; the truth's is auto")
    arguments = parser.parse_args()
    warnings.simplefilter("ignore", sb.ConvergenceWarning)
    print_heading(
        "kind", "value", "covered", "converged", "spread / reported error", "largest z", "bias"
    )
    for name in arguments.cases:
        link, snr_db, s = CASES[name]
        rtol = arguments.rtol
        truth = sb.error_probability(
            link, snr_db, s=s, rtol=rtol / 10, seed=arguments.seeds, max_samples=10**9
        )
        runs = [
            sb.error_probability(link, snr_db, s=s, rtol=rtol, seed=seed, sampler=arguments.sampler)
            for seed in range(arguments.seeds)
        ]
        z = np.array([(run.value - truth.value) / run.std_error for run in runs])
        ratios = np.array([run.value / truth.value for run in runs])
        unsure = math.hypot(ratios.std() / math.sqrt(len(runs)), truth.std_error / truth.value)
        covered = np.mean([run.interval[0] <= truth.value <= run.interval[1] for run in runs])
        print_row(
            name,
            f"{truth.value:.3g}",
            f"{covered:.1%}",
            f"{np.mean([run.converged for run in runs]):.0%}",
            f"{math.sqrt(np.mean(z**2)):.2f}",
            f"{abs(z).max():.1f}",
            f"{ratios.mean() - 1:+.1%} ± {unsure:.1%}",
        )


if __name__ == "__main__":
    main()
