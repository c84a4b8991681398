"""Looks for values that are wrong and say that they have converged. Run: python bench/scan.py

Each random link is measured with the default sampler. Each converged run is held against a longer
one, and against another sampler. A doubt is settled by longer runs still. The exit status is 1 if
a value is wrong.
"""

import argparse
import math
import sys
import time
import warnings
from collections import Counter
from concurrent.futures import ProcessPoolExecutor
from dataclasses import dataclass
from functools import partial

import numpy as np

import links
import syncbound as sb

RTOL = 0.05
TIME_LIMIT = 60.0  # seconds of one core, for each run that is put to the test
SLOW = 20.0  # The runs that take longer are counted.
LONGER = 6  # times the packets of the longest run
# The other sampler's tolerance and seconds: at first, and to settle a doubt.
STAGES = ((0.1, 3.0), (0.02, 60.0))
PLAIN_FROM = 1e-4  # From this value on, plain draws are the other sampler.
DOUBTFUL = 3.0
DEVIATIONS = 4.5  # Chance passes this in 1 of 50 scans of 3,000 runs.
HIGHEST_SNR_DB = 90  # Above it, rounding and not noise breaks ties.
BOUNDS = {"rcus": 0.86, "rcu": 0.07, "converse": 0.03, "normal_approximation": 0.02, "outage": 0.02}


@dataclass(frozen=True)
class Case:
    link: sb.Link
    snr_db: float
    s: float | None
    bound: str


@dataclass(frozen=True)
class Outcome:
    value: float
    runs: int
    unconverged: list[str]
    wrong: list[str]
    samplers: list[str]
    seconds: float


def draw_case(index: int) -> Case:
    """A link at the SNR for 1e-2 to 1e-9, or on its error floor."""
    rng = np.random.default_rng([12, index])
    link, target = links.any_link(rng), 10 ** -rng.uniform(2, 9)
    s = None if rng.random() < 0.6 else rng.uniform(0.2, 1)
    bound = str(rng.choice(list(BOUNDS), p=list(BOUNDS.values())))
    if bound != "rcus":
        s = None
    if bound == "converse" and link.constellation not in ("bpsk", "qpsk", "gaussian"):
        bound = "normal_approximation"
    dimensions = link.blocklength * (1 if link.constellation == "bpsk" else 2)
    if bound == "normal_approximation" and link.bits <= math.log2(dimensions) / 2:
        bound = "outage"  # required_snr refuses so few bits for it.
    quickly = {"atol_db": 2, "max_samples": 16, "sampler": "tilted", "time_limit": SLOW}
    rough = sb.required_snr(link, target, bound=bound, s=s, threads=1, **quickly)
    snr_db = rough.snr_db if rough.snr_db < HIGHEST_SNR_DB else rng.uniform(10, 45)
    return Case(link, round(snr_db, 1), s, bound)


def deviations(run: sb.Estimate, other: sb.Estimate) -> float:
    """On a log scale, as the intervals are. An unconverged run can only show that more fail."""
    if other.value == 0 or (not other.converged and other.value < run.value):
        return 0.0
    error = math.hypot(run.std_error / run.value, other.std_error / other.value)
    return abs(math.log(run.value / other.value)) / (error + 1e-6)


def other_sampler(run: sb.Estimate) -> str:
    if run.sampler != "plain" and run.value >= PLAIN_FROM:
        return "plain"
    return "tilted" if run.sampler == "general" else "general"


def check(index: int, seeds: int) -> Outcome:
    warnings.simplefilter("ignore", sb.ConvergenceWarning)
    case = draw_case(index)
    measure = partial(sb.error_probability, case.link, case.snr_db, bound=case.bound, threads=1)
    start = time.process_time()
    runs = [measure(s=case.s, rtol=RTOL, time_limit=TIME_LIMIT)]
    seconds = time.process_time() - start
    # Values can only be compared at one s.
    measure = partial(measure, s=runs[0].s if case.bound == "rcus" else None)
    runs += [measure(rtol=RTOL, time_limit=TIME_LIMIT, seed=k) for k in range(1, seeds)]
    unconverged = [f"seed {k}: {run.warning}" for k, run in enumerate(runs) if not run.converged]
    claims = {k: run for k, run in enumerate(runs) if run.converged and run.std_error > 0}
    wrong = {}
    for sampler in (runs[0].sampler, other_sampler(runs[0])) if claims else ():
        for stage, (rtol, limit) in enumerate(STAGES):
            if sampler == runs[0].sampler:
                packets = LONGER * (stage + 1) ** 2 * max(run.samples for run in claims.values())
                goal = {"samples": packets, "rtol": 1.0 if sampler == "general" else rtol}
            else:
                goal = {"rtol": rtol, "max_samples": 10**9}
            other = measure(sampler=sampler, time_limit=limit, seed=100 + stage, **goal)
            if all(deviations(run, other) < DOUBTFUL for run in claims.values()):
                break
        wrong |= {
            k: f"seed {k}: {run}, where a long {sampler} run gives {other}"
            for k, run in claims.items()
            if deviations(run, other) > DEVIATIONS
        }
    samplers = [run.sampler for run in runs]
    return Outcome(runs[0].value, seeds, unconverged, list(wrong.values()), samplers, seconds)


def main() -> int:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("cases", nargs="*", type=int, help="by number, in place of --links")
    parser.add_argument("--links", type=int, default=1000)
    parser.add_argument("--first", type=int, default=0, help="the first link's number")
    parser.add_argument("--seeds", type=int, default=1)
    arguments = parser.parse_args()
    indices = arguments.cases or range(arguments.first, arguments.first + arguments.links)
    outcomes = []
    with ProcessPoolExecutor() as pool:
        checked = pool.map(partial(check, seeds=arguments.seeds), indices)
        for index, outcome in zip(indices, checked, strict=True):
            outcomes.append(outcome)
            for kind, lines in (("WRONG", outcome.wrong), ("unconverged", outcome.unconverged)):
                for line in lines:
                    print(f"link {index}, {kind}, {line}", flush=True)
    runs = sum(outcome.runs for outcome in outcomes)
    wrong = sum(len(outcome.wrong) for outcome in outcomes)
    unconverged = sum(len(outcome.unconverged) for outcome in outcomes)
    low, high = np.quantile([outcome.value for outcome in outcomes], [0.05, 0.95])
    print(
        f"{runs} runs on {len(outcomes)} links, nine in ten from {low:.0e} to {high:.0e}: {wrong} "
        f"converged and wrong, {unconverged / runs:.1%} unconverged after {TIME_LIMIT:g} s"
    )
    used = Counter(sampler for outcome in outcomes for sampler in outcome.samplers)
    median, slow = np.quantile([outcome.seconds for outcome in outcomes], [0.5, 0.9])
    over = np.mean([outcome.seconds > SLOW for outcome in outcomes])
    print(f"half took under {median:.2g} s, nine in ten {slow:.2g} s; {over:.1%} over {SLOW:g} s")
    print(f"samplers: {dict(used)}")
    return int(wrong > 0)


if __name__ == "__main__":
    sys.exit(main())
