"""The samplers' cost on a fixed set of links. Run: python bench/yardstick.py STUDY

components  each link's variance times CPU time, and what leaving out a component does to it
searches    the CPU time of required_snr over that of another installation: --against its python

It needs a quiet machine. The first study needs `pip install ./bench/ablation`, and the second uses
only what release 2 offers.
"""

import argparse
import json
import math
import os
import statistics
import subprocess
import sys
import time
import warnings

import syncbound as sb
from timing import print_heading, print_row
from yardstick_links import CASES, Case

RTOL = 0.025
TIME_LIMIT = 1.5
WRONG = 0.1  # A converged mean that is further off than this has lost a failure mode.


def variance_times_time(case: Case, left_out: list[str], seeds: int) -> tuple[float, float, bool]:
    """The seconds that 1% would take; the mean value; and whether any run converged."""
    from components import without  # The other study runs without the module _ablation.

    costs, runs = [], []
    for seed in range(seeds):
        options = {"rtol": RTOL, "packets": 10**8, "time_limit": TIME_LIMIT, "seed": seed}
        start = time.process_time()
        run = without(case.link, case.snr_db, case.s, left_out, **options, **case.options)
        error = min(run.std_error / run.value, 1) if run.value else 1
        costs.append((time.process_time() - start) * (error / 0.01) ** 2)
        runs.append(run)
    value = statistics.mean(run.value for run in runs)
    return statistics.geometric_mean(costs), value, any(run.converged for run in runs)


def components(names: list[str], seeds: int) -> None:
    from components import COMPONENTS

    cases = {name: CASES[name] for name in names if "bound" not in CASES[name].options}
    whole = {}
    print_heading("link", "value", "seconds for 1%")
    for name, case in cases.items():
        cost, value, _ = whole[name] = variance_times_time(case, [], seeds)
        print_row(name, f"{value:.2g}", f"{cost:.2g}")
    print()
    print_heading("part removed", "the worst link", "cost factor", "links that go wrong")
    for kind in COMPONENTS:
        found = {name: variance_times_time(case, [kind], seeds) for name, case in cases.items()}
        worst = max(cases, key=lambda name: found[name][0] / whole[name][0])
        wrong = [
            name
            for name, (_, value, converged) in found.items()
            if converged and abs(value / whole[name][1] - 1) > WRONG
        ]
        print_row(kind, worst, f"{found[worst][0] / whole[worst][0]:.2g}", "; ".join(wrong))


def time_searches(name: str, seeds: int) -> float:
    case, start = CASES[name], time.process_time()
    for seed in range(seeds):
        sb.required_snr(case.link, case.target, threads=1, seed=seed, **case.options)
    return (time.process_time() - start) / seeds


def searches(names: list[str], seeds: int, other: str) -> None:
    """Each link is timed in a fresh process of each installation, one after the other."""

    def timed(python: str, name: str) -> float:
        command = [python, __file__, "one", name, "--seeds", str(seeds)]
        environment = os.environ | {"OPENBLAS_NUM_THREADS": "1"}
        output = subprocess.run(command, env=environment, capture_output=True, check=True).stdout
        return json.loads(output)

    ratios = {}
    print_heading("link", "seconds", "the other's", "ratio")
    for name in names:
        ours, theirs = timed(sys.executable, name), timed(other, name)
        ratios[name] = ours / theirs
        print_row(name, f"{ours:.2f}", f"{theirs:.2f}", f"{ratios[name]:.2f}")
    mean = math.exp(statistics.mean(map(math.log, ratios.values())))
    worst = max(ratios, key=ratios.__getitem__)
    print(f"\ngeometric mean {mean:.2f}; the worst is {worst!r}, at {ratios[worst]:.2f}")


def main() -> None:
    layout = argparse.RawDescriptionHelpFormatter
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=layout)
    parser.add_argument("study", choices=["components", "searches", "one"], metavar="STUDY")
    parser.add_argument("links", nargs="*", default=list(CASES))
    parser.add_argument("--seeds", type=int, default=5)
    parser.add_argument("--against", metavar="PYTHON")
    arguments = parser.parse_args()
    warnings.simplefilter("ignore", sb.ConvergenceWarning)
    if arguments.study == "components":
        components(arguments.links, arguments.seeds)
    elif arguments.study == "one":
        print(time_searches(arguments.links[0], arguments.seeds))
    elif arguments.against:
        searches(arguments.links, arguments.seeds, arguments.against)
    else:
        parser.error("searches needs --against, the python of another installation")


if __name__ == "__main__":
    main()
