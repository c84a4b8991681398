"""Every speed and memory figure, side by side in one run. Run: python bench/run.py [--json]

It needs a quiet machine and about half an hour. Each figure is a ratio of two things measured
here, and it stops if two contestants give different answers.
"""

import os

os.environ["OPENBLAS_NUM_THREADS"] = "1"  # The NumPy baseline gets one thread, as we do.
os.environ.pop("OPENBLAS_CORETYPE", None)  # And the best kernels that its BLAS has.
os.environ.pop("OPENBLAS_L2_SIZE", None)

import argparse
import json
import warnings
from dataclasses import asdict

import syncbound as sb
from answers import (
    bursts_and_bounds,
    constellations,
    interleaving,
    mini_slot,
    rare_events,
    searches,
    trackers,
    wide_ranges,
)
from packet_costs import batches, packets, scaling, tracker_scaling
from processes import memory, start_up, threads, widest_slot
from recordings import large_recording, recordings
from timing import hardware, keep_freed_memory, print_heading, print_row

PARTS = {
    part.__name__: part
    for part in (
        packets,
        batches,
        scaling,
        threads,
        memory,
        start_up,
        searches,
        rare_events,
        constellations,
        bursts_and_bounds,
        interleaving,
        trackers,
        tracker_scaling,
        mini_slot,
        widest_slot,
        wide_ranges,
        recordings,
        large_recording,
    )
}


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("parts", nargs="*", default=list(PARTS), help=f"any of {', '.join(PARTS)}")
    parser.add_argument("--json", action="store_true", help="print JSON instead of a table")
    arguments = parser.parse_args()
    for name in set(arguments.parts) - set(PARTS):
        parser.error(f"a part is {name!r}, but must be one of {', '.join(PARTS)}")
    warnings.simplefilter("ignore", sb.ConvergenceWarning)
    keep_freed_memory()
    rows = (row for name in arguments.parts for row in PARTS[name]())
    if arguments.json:
        results = [{**asdict(row), "met": row.met} for row in rows]
        print(json.dumps({"hardware": hardware(), "rows": results}, indent=1))
        return
    print(f"{hardware()}\n")
    print_heading("work", "time", "ratio", "target")
    for row in rows:
        print_row(*row.cells())


if __name__ == "__main__":
    main()
