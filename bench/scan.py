"""Looks for values that are wrong and say that they have converged. Run: python bench/scan.py

Each random link is measured with the default sampler. Each converged run is held against a longer
one, and against another sampler. A doubt is settled by longer runs still. The exit status is 1 if
a value is wrong.

`--kind moving` scans links with a moving channel or a tracker. Only the general sampler serves
those, so below 1e-4 they have no other sampler. `--kind barely-moving` fills that gap: it gives
a still link a negligible motion, and holds the value against the still link's tilted sampler.
`--kind ofdm` and `--kind wide`, for wide ranges of frequency offsets, work as `moving` does.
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

RTOL = {"still": 0.05, "moving": 0.1, "barely-moving": 0.1, "ofdm": 0.1, "wide": 0.1}
TIME_LIMIT = 60.0  # seconds of one core, for each run that is put to the test
SLOW = 20.0  # The runs that take longer are counted.
LONGER = {"still": 6, "moving": 3, "ofdm": 3, "wide": 3}  # times the packets of the longest run
# Only the general sampler serves the links of these kinds.
GENERAL_ONLY = {"moving": links.moving_link, "ofdm": links.ofdm_link, "wide": links.wide_link}
# The other sampler's tolerance and seconds: at first, and to settle a doubt.
STAGES = ((0.1, 3.0), (0.02, 60.0))
PLAIN_FROM = 1e-4  # From this value on, plain draws are the other sampler.
DOUBTFUL = 3.0
DEVIATIONS = 4.5  # Chance passes this in 1 of 50 scans of 3,000 runs.
HIGHEST_SNR_DB = 90  # Above it, rounding and not noise breaks ties.
NEGLIGIBLE_MOTION = 1e-9
# A moving link is drawn again if plain draws at this SNR and s show a floor above the targets.
FLOOR_TEST = {"snr_db": 30, "s": 0.2, "sampler": "plain", "samples": 512, "threads": 1}
BOUNDS = {"rcus": 0.86, "rcu": 0.07, "converse": 0.03, "normal_approximation": 0.02, "outage": 0.02}


@dataclass(frozen=True)
class Case:
    link: sb.Link
    snr_db: float
    s: float | None
    bound: str
    still: sb.Link | None  # the link without its motion, if that is negligible


@dataclass(frozen=True)
class Outcome:
    value: float
    runs: int
    unconverged: list[str]
    wrong: list[str]
    samplers: list[str]
    seconds: float


def draw_link(rng: np.random.Generator, kind: str) -> tuple[sb.Link, float]:
    """A link and a target: 1e-2 to 1e-9 for a still link, and otherwise 1e-3 to 1e-8."""
    if kind == "still":
        return links.any_link(rng), 10 ** -rng.uniform(2, 9)
    while True:
        link = GENERAL_ONLY.get(kind, links.movable_link)(rng)
        can_move = link.sync != "perfect" or link.rician_k < math.inf
        if can_move and sb.error_probability(link, **FLOOR_TEST).value < 1e-3:
            return link, 10 ** -rng.uniform(3, 8)


def draw_case(index: int, kind: str) -> Case:
    """A link at the SNR for its target, or on its error floor."""
    rng = np.random.default_rng([12 + 12 * list(RTOL).index(kind), index])
    link, target = draw_link(rng, kind)
    s = None if rng.random() < 0.6 else rng.uniform(0.2, 1)
    bound = str(rng.choice(list(BOUNDS), p=list(BOUNDS.values())))
    if bound != "rcus":
        s = None
    if bound == "converse" and link.constellation not in ("bpsk", "qpsk", "gaussian"):
        bound = "normal_approximation"
    selective = link.doppler or link.delay_spread
    if bound == "converse" and link.constellation == "gaussian" and selective:
        bound = "outage"
    if bound == "rcu" and link.tracking == "code":
        bound = "rcus"
    dimensions = link.blocklength * (1 if link.constellation == "bpsk" else 2)
    if bound == "normal_approximation" and link.bits <= math.log2(dimensions) / 2:
        bound = "outage"  # required_snr refuses so few bits for it.
    quickly = {"atol_db": 2, "max_samples": 16, "time_limit": SLOW}
    quickly["sampler"] = "auto" if kind in GENERAL_ONLY else "tilted"
    rough = sb.required_snr(link, target, bound=bound, s=s, threads=1, **quickly)
    snr_db = rough.snr_db if rough.snr_db < HIGHEST_SNR_DB else rng.uniform(10, 45)
    if kind != "barely-moving":
        return Case(link, round(snr_db, 1), s, bound, None)
    if link.rician_k == math.inf:
        bound = "rcus"  # Without fading, an ideal receiver sees no motion.
    field = "phase_noise" if link.sync != "perfect" and bound in ("rcus", "rcu") else "doppler"
    if field == "doppler" and link.constellation == "gaussian":
        bound, s = "rcus", None  # The ideal receiver's Gaussian codebook changes with any Doppler.
    return Case(link.replace(**{field: NEGLIGIBLE_MOTION}), round(snr_db, 1), s, bound, link)


def deviations(run: sb.Estimate, other: sb.Estimate) -> float:
    """On a log scale, as the intervals are. An unconverged run can only show that more fail."""
    if other.value == 0 or (not other.converged and other.value < run.value):
        return 0.0
    error = math.hypot(run.std_error / run.value, other.std_error / other.value)
    return abs(math.log(run.value / other.value)) / (error + 1e-6)


def other_samplers(run: sb.Estimate, kind: str) -> list[str]:
    if kind == "barely-moving":
        return ["auto"]  # on the still link
    if run.sampler != "plain" and run.value >= PLAIN_FROM:
        return [run.sampler, "plain"]
    if kind in GENERAL_ONLY:
        return [run.sampler]
    return [run.sampler, "tilted" if run.sampler == "general" else "general"]


def check(index: int, seeds: int, kind: str) -> Outcome:
    warnings.simplefilter("ignore", sb.ConvergenceWarning)
    warnings.simplefilter("ignore", sb.InputWarning)
    case = draw_case(index, kind)
    measure = partial(sb.error_probability, snr_db=case.snr_db, bound=case.bound, threads=1)
    tested = partial(measure, case.link, rtol=RTOL[kind], time_limit=TIME_LIMIT)
    start = time.process_time()
    runs = [tested(s=case.s)]
    seconds = time.process_time() - start
    # Values can only be compared at one s.
    s = runs[0].s if case.bound == "rcus" else None
    runs += [tested(s=s, seed=k) for k in range(1, seeds)]
    measure = partial(measure, case.still or case.link, s=s)
    unconverged = [f"seed {k}: {run.warning}" for k, run in enumerate(runs) if not run.converged]
    claims = {k: run for k, run in enumerate(runs) if run.converged and run.std_error > 0}
    wrong = {}
    for sampler in other_samplers(runs[0], kind) if claims else ():
        for stage, (rtol, limit) in enumerate(STAGES):
            if sampler == runs[0].sampler:
                longest = max(run.samples for run in claims.values())
                goal = {"samples": LONGER[kind] * (stage + 1) ** 2 * longest}
                goal["rtol"] = 1.0 if sampler == "general" else rtol
            else:
                goal = {"rtol": rtol, "max_samples": 10**9}
            # A moving link's own sampler is its only check, so its longer run may take its time.
            patient = kind in GENERAL_ONLY and sampler == runs[0].sampler
            seconds_allowed = (stage + 1) * TIME_LIMIT if patient else limit
            other = measure(sampler=sampler, time_limit=seconds_allowed, seed=100 + stage, **goal)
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
    parser.add_argument("--kind", choices=list(RTOL), default="still")
    arguments = parser.parse_args()
    indices = arguments.cases or range(arguments.first, arguments.first + arguments.links)
    outcomes = []
    with ProcessPoolExecutor() as pool:
        checked = pool.map(partial(check, seeds=arguments.seeds, kind=arguments.kind), indices)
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
