"""How often the cross-check catches a missed way of failing. Run: python bench/missed_failures.py

Components of the tilted sampler are switched off, at the SNR where that leaves a given part of the
true value. Of the runs that then converge that low, it counts those that the check does not pass.
"""

import argparse
import math
import statistics
from concurrent.futures import ProcessPoolExecutor
from functools import partial

from links import without
from timing import print_heading, print_row
from yardstick_links import NO_DATA, PAPER, QPSK, SEVEN, STEADY

NEAR_ERRORS = ["timing", "near_miss", "landing", "look_alike"]
EVERY_ERROR = [*NEAR_ERRORS, "slip", "turn", "lobe"]
RTOL = 0.05
PACKETS = 100_000

# A link, its s, what is switched off, and SNRs at which that loses little and nearly all.
CASES = {
    "Gaussian timing": (
        PAPER.replace(blocks=8, pilots=0, timing_std=0.085),
        0.5,
        NEAR_ERRORS,
        (3, 9),
    ),
    "a floor under fades": (PAPER.replace(blocks=8, pilots=SEVEN), 0.5, EVERY_ERROR, (3, 14)),
    "a floor, QPSK": (
        QPSK.replace(blocklength=128, blocks=2, pilots=7, bits=60, rician_k=10),
        0.5,
        EVERY_ERROR,
        (3, 20),
    ),
    "slips by noise": (
        STEADY.replace(pilots=7, bits=40, max_delay=12, data_interference=False),
        0.4,
        EVERY_ERROR,
        (4, 11),
    ),
    "a slip in one block": (
        NO_DATA.replace(blocks=2, pilots=15, bits=200, sync="per_block", slip="packet", antennas=4),
        0.5,
        EVERY_ERROR,
        (0, 14),
    ),
    "turned data": (
        STEADY.replace(pilots=15, bits=40, max_frequency_offset=0.004),
        0.3,
        EVERY_ERROR,
        (5, 18),
    ),
}


def study(name: str, part: float, seeds: int) -> tuple[str, ...]:
    link, s, off, (low, high) = CASES[name]
    for _ in range(8):
        snr_db = (low + high) / 2
        run = partial(without, link, snr_db, s, rtol=RTOL, packets=PACKETS)
        truth = run([], rtol=0.02, packets=10 * PACKETS).value
        left = statistics.median(run(off, seed=seed).value for seed in range(5)) / truth
        if abs(math.log(left / part)) < 0.05 if left else False:
            break
        low, high = (snr_db, high) if left > part else (low, snr_db)
    runs = [run(off, seed=seed, checked=True) for seed in range(seeds)]
    # The others drew the missed failures after all, or did not converge and were never checked.
    claims = [
        one
        for one in runs
        if one.value < (1 + part) / 2 * truth
        and (one.check.name != "skipped" or "not checked" in one.warning)
    ]
    caught = sum(one.check.name != "passed" for one in claims)
    alarms = sum(run([], seed=seed, checked=True).check.name == "failed" for seed in range(seeds))
    found = f"{caught} of {len(claims)}", f"{alarms} of {seeds}"
    return name, f"{snr_db:.1f}", f"{truth:.1e}", f"{left:.2f}", *found


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("cases", nargs="*", default=list(CASES))
    parser.add_argument("--part", type=float, default=0.5)
    parser.add_argument("--seeds", type=int, default=50)
    arguments = parser.parse_args()
    print_heading("kind", "SNR (dB)", "true value", "part left", "caught", "false alarms")
    with ProcessPoolExecutor() as pool:
        one = partial(study, part=arguments.part, seeds=arguments.seeds)
        for row in pool.map(one, arguments.cases):
            print_row(*row)


if __name__ == "__main__":
    main()
