"""How often the cross-check catches a missed failure mode. Run: python bench/missed_failures.py

Components of the tilted sampler are switched off, at the SNR where that leaves a given part of the
true value. A Gaussian codebook's strong blocks have no component to begin with. The runs that come
out that low are counted: those whose own error bar gave them away, those that the check caught,
and those that passed. It needs `pip install ./bench/ablation`.
"""

import argparse
import statistics
from concurrent.futures import ProcessPoolExecutor
from functools import partial

from components import without
from timing import print_heading, print_row
from yardstick_links import CASES as YARDSTICK
from yardstick_links import PAPER, QPSK, SEVEN, UNFADED

NEAR_ERRORS = ["timing", "timing_error", "peak_shift", "false_lock"]
SLIPS = ["slip", "false_lock"]
EVERY_ERROR = [*NEAR_ERRORS, "slip"]
GAUSSIAN = YARDSTICK["Gaussian codebook"].link
RTOL = 0.15  # A tighter one takes so many packets that they often show the missed failures.
PACKETS = 30_000

# A link, its s, what is switched off, and SNRs at which that loses little and nearly all.
CASES = {
    "Gaussian timing": (
        PAPER.replace(blocks=8, pilots=0, timing_std=0.085),
        0.5,
        NEAR_ERRORS,
        (3, 9),
    ),
    "error floor under fading": (PAPER.replace(blocks=8, pilots=SEVEN), 0.5, SLIPS, (5, 20)),
    "error floor, QPSK": (
        QPSK.replace(pilots=5, bits=100, rician_k=10, max_delay=6),
        0.5,
        SLIPS,
        (0, 20),
    ),
    "timing slips from noise": (
        UNFADED.replace(pilots=7, bits=40, max_delay=12, data_interference=False),
        0.4,
        EVERY_ERROR,
        (4, 11),
    ),
    "Gaussian timing, 1e-11": (
        PAPER.replace(blocks=8, pilots=0, timing_std=0.07, antennas=2),
        0.5,
        NEAR_ERRORS,
        (-1, 7),
    ),
    "strong blocks, a preamble": (GAUSSIAN.replace(pilot_positions="preamble"), 0.21, [], (26, 34)),
    "strong blocks, pilots at the ends": (GAUSSIAN, 0.21, [], (22, 31)),
    "strong blocks, two of them": (
        GAUSSIAN.replace(blocks=2, blocklength=112, bits=200, rician_k=3),
        0.3,
        [],
        (18, 34),
    ),
}


def study(name: str, part: float, seeds: int) -> tuple[str, ...]:
    link, s, off, (low, high) = CASES[name]
    for _ in range(8):
        snr_db = (low + high) / 2
        run = partial(without, link, snr_db, s, rtol=RTOL, packets=PACKETS)
        truth = run([], rtol=0.05, packets=10**7, sampler="tilted" if off else "general").value
        left = statistics.median(run(off, seed=seed).value for seed in range(5)) / truth
        if abs(left / part - 1) < 0.1:
            break
        low, high = (snr_db, high) if left > part else (low, snr_db)
    runs = [run(off, seed=seed, checked=True) for seed in range(seeds)]
    lows = [one for one in runs if one.value < (1 + part) / 2 * truth]
    passed = sum(one.converged for one in lows)
    caught = sum(one.check.name == "failed" or "not checked" in one.warning for one in lows)
    counts = map(str, (len(lows) - caught - passed, caught, passed))
    return name, f"{snr_db:.1f}", f"{truth:.1e}", f"{left:.2f}", *counts


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("cases", nargs="*", default=list(CASES))
    parser.add_argument("--part", type=float, default=0.5)
    parser.add_argument("--seeds", type=int, default=50)
    arguments = parser.parse_args()
    print_heading("kind", "SNR (dB)", "true value", "part left", "unconverged", "caught", "passed")
    with ProcessPoolExecutor() as pool:
        one = partial(study, part=arguments.part, seeds=arguments.seeds)
        for row in pool.map(one, arguments.cases):
            print_row(*row)


if __name__ == "__main__":
    main()
