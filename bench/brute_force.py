"""The importance sampler against plain averaging. Run: python bench/brute_force.py

`random` draws links over the whole range of `Link`, at an SNR where plain averaging is affordable.
Its brute force goes through the pilot windows sample by sample, and shares no draws or weights
with the sampler. `deep` pushes plain averaging on the core's kernels to 1e-6, on links where slips
or saturation dominate.
"""

import argparse
import math
import warnings

import numpy as np

import links
import syncbound as sb
from timing import print_heading, print_row

SHORT = {"upsampling": 2, "max_delay": 3.0}
QUIET = {**SHORT, "data_interference": False}
DEEP_LINKS = [
    ("slips", sb.Link(blocklength=200, blocks=2, pilots=3, bits=4, **QUIET)),
    ("slips", sb.Link(blocklength=300, blocks=3, pilots=(1, 1, 1), bits=8, **QUIET)),
    ("slips", sb.Link(blocklength=200, blocks=2, pilots=(1, -1, 1, -1), bits=12, **QUIET)),
    ("slips", sb.Link(blocklength=200, blocks=2, pilots=7, bits=6, **SHORT)),
    ("slips", sb.Link(blocklength=150, blocks=1, pilots=5, bits=4, antennas=2, **QUIET)),
    ("slips", sb.Link(blocklength=200, blocks=2, pilots=5, bits=8, sync="per_block", **QUIET)),
    (
        "slips",
        sb.Link(
            blocklength=160, blocks=2, pilots=7, bits=8, sync="per_block", slip="erase", **SHORT
        ),
    ),
    ("slips", sb.Link(blocklength=90, blocks=1, pilots=4, bits=4, rician_k=math.inf, **QUIET)),
    ("saturation", sb.Link(blocklength=120, blocks=3, pilots=5, bits=50, sync="known_delay")),
    ("saturation", sb.Link(blocklength=120, blocks=4, pilots=0, bits=70, sync="perfect")),
    ("saturation", sb.Link(blocklength=150, blocks=3, pilots=7, bits=60, **QUIET)),
    (
        "saturation",
        sb.Link(
            blocklength=90, blocks=3, pilots=3, bits=70, sync="known_delay", constellation="qpsk"
        ),
    ),
]


def window_average(
    link: sb.Link, snr_db: float, s: float, packets: int, seed: int
) -> tuple[float, float]:
    """Algorithm 2 from the public stages, with its standard error."""
    rng = np.random.default_rng(seed)
    errors = []
    chunk = max(20, 4000 // (link.blocks * link.antennas))
    for _ in range(math.ceil(packets / chunk)):
        received = sb.receive_pilots(link, snr_db, chunk, seed=int(rng.integers(2**62)))
        estimate, timing = received.gain, np.zeros_like(received.delay)
        if link.timing_std is not None:
            timing += rng.normal(
                0, link.timing_std, (chunk, 1 if link.sync == "joint" else link.blocks)
            )
        elif link.sync == "known_delay":
            noise = rng.normal(size=(*estimate.shape, 2)) @ [1, 1j]
            estimate = estimate + noise / math.sqrt(2) / np.linalg.norm(received.pilots)
        elif link.sync != "perfect":
            found = sb.synchronize(
                received.samples,
                received.pilots,
                upsampling=link.upsampling,
                max_delay=link.max_delay,
                joint=link.sync == "joint",
                antennas=link.antennas,
            )
            estimate, timing = found.gain, found.delay - received.delay
        errors.append(sb.conditional_error(link, snr_db, received.gain, estimate, timing, s=s))
    values = np.concatenate(errors)
    return float(values.mean()), float(values.std(ddof=1) / math.sqrt(values.size))


def log_z(estimate: sb.Estimate[float, int, bool], value: float, error: float) -> float:
    """The z-score of the logs, which are closer to Gaussian. The 0.1% allows for the quadrature."""
    spread = math.hypot(estimate.std_error / estimate.value, error / value, 1e-3)
    return math.log(estimate.value / value) / spread


def random_study(count: int, beyond: bool, failures: int) -> None:
    scores, unconverged = [], 0
    for index in range(count):
        rng = np.random.default_rng([beyond, index])
        link = links.random_link(rng, beyond=beyond)
        slow = link.constellation not in ("bpsk", "qpsk")
        target = 10 ** -rng.uniform(1, 1.3 if slow else 2)
        rough = sb.required_snr(link, target, s=0.5, atol_db=1, max_samples=2000)
        snr_db, s = min(rough.snr_db, 25), rng.uniform(0.3, 0.7)
        estimate = sb.error_probability(link, snr_db, s=s, rtol=0.03, seed=index)
        packets = min(round(failures / max(estimate.value, 1e-3)), 40 * failures if slow else 10**6)
        scores.append(log_z(estimate, *window_average(link, snr_db, s, packets, index)))
        unconverged += not estimate.converged
        if abs(scores[-1]) > 3:
            print(f"z = {scores[-1]:.1f} at {snr_db:.2f} dB, s = {s:.3f}: {link}", flush=True)
    z = np.array(scores)
    print(
        f"{count} links {'beyond the paper' if beyond else 'of BPSK over Rayleigh fading'}: "
        f"mean z {z.mean():.2f}, standard deviation {z.std():.2f}, largest {abs(z).max():.1f}, "
        f"{np.mean(abs(z) < 1.96):.1%} within 1.96, {unconverged} not converged",
        flush=True,
    )


def deep_study(packets: int) -> None:
    print_heading("kind", "link", "SNR (dB)", "slip share", "sampler", "plain", "z")
    for index, (kind, link) in enumerate(DEEP_LINKS):
        found = sb.required_snr(link, 1e-6, atol_db=0.1)
        estimate = sb.error_probability(link, min(found.snr_db, 40), rtol=0.01, seed=1)
        plain = links.plain_average(link, estimate.snr_db, estimate.s, packets, seed=index + 1)
        print_row(
            kind,
            link,
            f"{estimate.snr_db:.1f}",
            f"{estimate.slip_share:.0%}",
            f"{estimate.value:.3g}",
            f"{plain.value:.3g} ± {plain.std_error:.1g}",
            f"{log_z(estimate, plain.value, plain.std_error):.1f}",
        )


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("studies", nargs="*", default=["random", "beyond", "deep"])
    parser.add_argument(
        "--links", type=int, default=200, help="in the random study; a third as many beyond"
    )
    parser.add_argument("--failures", type=int, default=300, help="that plain averaging should see")
    parser.add_argument("--packets", type=int, default=20_000_000, help="for each deep link")
    arguments = parser.parse_args()
    warnings.simplefilter("ignore", sb.ConvergenceWarning)
    if "random" in arguments.studies:
        random_study(arguments.links, False, arguments.failures)
    if "beyond" in arguments.studies:
        random_study(arguments.links // 3, True, arguments.failures)
    if "deep" in arguments.studies:
        deep_study(arguments.packets)


if __name__ == "__main__":
    main()
