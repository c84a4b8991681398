"""The general sampler on the tests' reference values. Run: python bench/reference_rows.py

Each row gets 20 s of one core to reach 10%. Then its time on the paper's link is set against the
tilted sampler's. The exit status is 1 if a value has converged and is wrong.
"""

import argparse
import math
import statistics
import sys
import time
import warnings
from concurrent.futures import ProcessPoolExecutor
from functools import partial
from pathlib import Path
from typing import Any

import syncbound as sb
from timing import print_heading, print_row, seconds
from yardstick_links import PAPER

sys.path.append(str(Path(__file__).parent.parent / "tests" / "support"))
import reference_values

RTOL = 0.1
TIME_LIMIT = 20.0
DEVIATIONS = 4


def measure(row: dict[str, Any], sampler: str, seed: int) -> tuple[sb.Estimate, float]:
    warnings.simplefilter("ignore", sb.ConvergenceWarning)
    options = {name: row[name] for name in ("s", "bound") if name in row}
    options |= {"sampler": sampler, "rtol": RTOL, "time_limit": TIME_LIMIT, "seed": seed}
    start = time.process_time()
    estimate = sb.error_probability(sb.Link(**row["link"]), row["snr_db"], threads=1, **options)
    return estimate, time.process_time() - start


def compare_times() -> None:
    run = partial(sb.error_probability, PAPER, 8.7, rtol=0.05, threads=1)
    times = [
        [seconds(partial(run, sampler=sampler, seed=seed), 1) for sampler in ("general", "tilted")]
        for seed in range(9)
    ]
    general, tilted = map(statistics.mean, zip(*times, strict=True))
    print(f"5% on the paper's link: {general:.2f} s, {general / tilted:.1f} times the tilted one's")


def main() -> int:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--sampler", default="general")
    parser.add_argument("--seed", type=int, default=0)
    arguments = parser.parse_args()
    files = ("averaged", "missed", "bursts", "other_bounds", "tracking")
    rows = {
        f"{file} {number}": row
        for file in files
        for number, row in enumerate(getattr(reference_values, file)())
    }
    converged = wrong = 0
    print_heading("row", "reference", "ours over it", "z", "seconds", "converged")
    with ProcessPoolExecutor() as pool:
        one = partial(measure, sampler=arguments.sampler, seed=arguments.seed)
        for name, (estimate, took) in zip(rows, pool.map(one, rows.values()), strict=True):
            value, error = rows[name]["value"], rows[name]["std_error"]
            z = (estimate.value - value) / math.hypot(estimate.std_error, error, value / 1000)
            converged += estimate.converged
            wrong += estimate.converged and abs(z) > DEVIATIONS
            cells = f"{value:.3g}", f"{estimate.value / value:.2f}", f"{z:.1f}", f"{took:.1f}"
            print_row(name, *cells, "yes" if estimate.converged else "no")
    print(f"\n{converged} of {len(rows)} converged, {wrong} of them wrong")
    compare_times()
    return int(wrong > 0)


if __name__ == "__main__":
    sys.exit(main())
