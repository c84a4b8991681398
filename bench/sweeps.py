"""How a sweep's time and memory grow with its points, and what it adds to their cost.

python bench/sweeps.py [--points 1000] [--json]

The exit status is 1 if a target is missed.
"""

import argparse
import json
import math
import multiprocessing
import os
import platform
import resource
import sys
import tempfile
import time
from concurrent.futures import ProcessPoolExecutor
from pathlib import Path

import syncbound as sb

LINK = sb.Link(blocklength=288, blocks=4, pilots=15, bits=30)
# The cheapest point there is, so that any growth in the sweep's own work shows.
UNFADED = LINK.replace(sync="perfect", rician_k=math.inf)
SNR_DB = 8.45
MIB = 2**20


def peak_bytes() -> int:
    peak = resource.getrusage(resource.RUSAGE_SELF).ru_maxrss
    return peak if sys.platform == "darwin" else 1024 * peak


def size_of(rows: list[dict[str, object]]) -> int:
    """The rows' own bytes, with a value that they share counted once."""
    objects = {id(one): one for row in rows for one in (row, *row.values())}
    return sys.getsizeof(rows) + sum(map(sys.getsizeof, objects.values()))


def growth(points: int) -> dict[str, float]:
    """Runs in a process of its own, since the peak of memory never falls."""
    grid = {"seed": range(points // 10), "bits": range(21, 31)}
    with tempfile.TemporaryDirectory() as folder:
        options = {"snr_db": -5, "output": Path(folder, "results.csv"), "progress": False}
        sb.sweep(sb.error_probability, UNFADED, {}, snr_db=-5)  # The imports.
        start = time.perf_counter()
        rows = sb.sweep(sb.error_probability, UNFADED, grid, **options)
        seconds, peak = time.perf_counter() - start, peak_bytes()
        start = time.perf_counter()
        resumed = sb.sweep(sb.error_probability, UNFADED, grid, **options)
        resume_seconds = time.perf_counter() - start
    if resumed != rows or any(row["status"] != "ok" for row in rows):
        raise RuntimeError("the rows are not all ok, or the resumed ones differ")
    return {
        "points": len(rows),
        "seconds": seconds,
        "resume_seconds": resume_seconds,
        "mib_apart_from_rows": (peak - size_of(rows)) / MIB,
    }


def overhead(link: sb.Link, snr_db: float, points: int, rounds: int = 3) -> dict[str, float]:
    """Seconds a point on one thread, for a plain loop and for a sweep with a file, in turns."""
    loop = swept = math.inf
    for _ in range(rounds):
        start = time.perf_counter()
        values = [
            sb.error_probability(link, snr_db, seed=seed, threads=1, progress=False).value
            for seed in range(points)
        ]
        loop = min(loop, time.perf_counter() - start)
        with tempfile.TemporaryDirectory() as folder:
            options = {"output": Path(folder, "results.csv"), "threads": 1, "progress": False}
            start = time.perf_counter()
            rows = sb.sweep("error", link, {"seed": range(points)}, snr_db=snr_db, **options)
            swept = min(swept, time.perf_counter() - start)
        if [row["result_value"] for row in rows] != values:
            raise RuntimeError("the sweep and the loop disagree")
    return {"loop_seconds": loop / points, "sweep_seconds": swept / points}


def main() -> int:
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("--points", type=int, default=1000, help="the smaller sweep's points")
    parser.add_argument("--json", action="store_true")
    flags = parser.parse_args()
    if flags.points < 50:
        parser.error("--points must be at least 50")
    spawn = multiprocessing.get_context("spawn")
    with ProcessPoolExecutor(1, spawn, max_tasks_per_child=1) as pool:
        small, large = pool.map(growth, (flags.points, 10 * flags.points))
    usual = overhead(LINK, SNR_DB, flags.points // 50)
    cheapest = overhead(UNFADED, -5, flags.points)
    checks = {
        "time for ten times the points": (large["seconds"] / small["seconds"], 11),
        "memory apart from the rows": (
            large["mib_apart_from_rows"] / small["mib_apart_from_rows"],
            1.2,
        ),
        "sweep over a plain loop": (usual["sweep_seconds"] / usual["loop_seconds"], 1.05),
    }
    hardware = f"{platform.machine()}, {os.cpu_count()} cores, {sb.instruction_set()}"
    if flags.json:
        ratios = {name: {"ratio": ratio, "most": most} for name, (ratio, most) in checks.items()}
        parts = {"growth": [small, large], "usual": usual, "cheapest": cheapest, "checks": ratios}
        print(json.dumps({"hardware": hardware, **parts}, indent=2))
    else:
        print(f"{hardware}\n\npoints  seconds  resumed in  MiB apart from the rows")
        for run in (small, large):
            print("{:6}  {:7.2f}  {:10.2f}  {:23.1f}".format(*run.values()))
        print("\nms a point, one thread     loop    sweep")
        for name, run in (("the paper's link", usual), ("a link without fading", cheapest)):
            print(f"{name:22} {1e3 * run['loop_seconds']:8.2f} {1e3 * run['sweep_seconds']:8.2f}")
        print()
        for name, (ratio, most) in checks.items():
            verdict = "met" if ratio <= most else "MISSED"
            print(f"{name:30} {ratio:6.3f}  (at most {most}: {verdict})")
    return int(any(ratio > most for ratio, most in checks.values()))


if __name__ == "__main__":
    raise SystemExit(main())
