"""The links that the studies and benchmarks share, and plain averaging on the core's kernels."""

import contextlib
import math
import warnings
from typing import Any

import numpy as np

import syncbound as sb

# The paper's Table II: blocks, with the pilots of the reference values.
TABLE_PILOTS: dict[int, Any] = {2: 31, 4: 15, 8: 15, 12: (-1, 1, -1, 1, 1, 1, -1), 24: (1, 1, -1)}

# The packet whose cost is reported, with its SNR and s.
USUAL = sb.Link(blocklength=288, blocks=8, pilots=15, bits=30)
SNR_DB, S = 4.0, 0.5

README_BURST = sb.Link(
    blocklength=288,
    blocks=4,
    bits=32,
    pilots="0xEB90",
    pulse="rrc",
    max_delay=4,
    max_frequency_offset=0.003,
    false_alarm=1e-4,
)
# At the README's symbol rate, this is a Doppler shift of 80 Hz, which is 100 km/h at 868 MHz, and
# an oscillator with a linewidth of 3.6 Hz.
MOTION: dict[str, Any] = {"doppler": 0.0008, "phase_noise": 0.015}

# A slow link from a low orbit, whose carrier is up to four symbol rates off.
WIDE_BURST = sb.Link(
    blocklength=288,
    blocks=1,
    bits=32,
    pilots=32,
    pulse="rrc",
    rician_k=math.inf,
    max_frequency_offset=4,
)

# DVB-S2's 16-APSK: rings of 4 and 12 points.
APSK = [
    radius * np.exp(2j * np.pi * (k + 0.5) / count)
    for radius, count in [(1, 4), (2.75, 12)]
    for k in range(count)
]
LOPSIDED = [1, -0.4 + 0.9j, -0.2 - 0.6j]  # no symmetry, and a mean that is not 0

LARGEST_MOVING_PACKET = 1500  # symbols times antennas, which keeps a scan to an hour
LARGEST_OFDM_PACKET = 3000  # resource elements times antennas, likewise

# 32 bytes in a 5G NR mini-slot at 30 kHz, with a delay spread of 100 ns and 30 km/h at 3.5 GHz.
MINI_SLOT = sb.Link.nr(
    prbs=8,
    symbols=4,
    bits=256,
    antennas=2,
    delay_profile="tdl-c",
    delay_spread=0.003,
    doppler=0.003243,
)
# A whole slot of the widest carrier at 30 kHz, with 300 ns and 90 km/h.
WIDEST_SLOT = sb.Link.nr(
    prbs=273,
    symbols=14,
    bits=40_000,
    dmrs_symbols=(2, 11),
    antennas=2,
    delay_profile="tdl-c",
    delay_spread=0.009,
    doppler=0.01,
)

RECEIVERS = {
    "perfect": {"sync": "perfect"},
    "known_delay": {"sync": "known_delay"},
    "joint": {"sync": "joint"},
    "per_block, erase": {"sync": "per_block", "slip": "erase"},
    "per_block, decode": {"sync": "per_block"},
}


def table_link(blocks: int, receiver: str) -> sb.Link:
    """A link of the paper's Fig. 7."""
    link = sb.Link(
        blocklength=288,
        blocks=blocks,
        pilots=TABLE_PILOTS[blocks],
        bits=30,
        data_interference=False,
    )
    return link.replace(**RECEIVERS[receiver])


def _random_pilots(rng: np.random.Generator, count: int) -> Any:
    kind = rng.choice(
        ["default", "random", "ones", "alternating", "complex"], p=[0.5, 0.2, 0.1, 0.1, 0.1]
    )
    return {
        "default": count,
        "random": rng.choice([-1.0, 1.0], count),
        "ones": np.ones(count),
        "alternating": (-1.0) ** np.arange(count),
        "complex": np.exp(2j * np.pi * rng.random(count)),
    }[str(kind)]


def random_link(rng: np.random.Generator, *, beyond: bool) -> sb.Link:
    """BPSK over Rayleigh fading on one antenna or, with `beyond`, any of the other kinds."""
    blocks = int(rng.choice([1, 2, 3, 4, 6, 8, 12, 16, 24]))
    pilots = round(math.exp(rng.uniform(0, math.log(63))))
    data = round(math.exp(rng.uniform(math.log(8), math.log(200))))
    sync = str(
        rng.choice(["joint", "per_block", "known_delay", "perfect"], p=[0.4, 0.4, 0.12, 0.08])
    )
    points = 2
    fields: dict[str, Any] = {}
    if beyond:
        names = {"bpsk": 2, "qpsk": 4, "8psk": 8, "16qam": 16, "64qam": 64}
        name = str(rng.choice(list(names), p=[0.3, 0.4, 0.1, 0.16, 0.04]))
        points = names[name]
        blocks = blocks if points <= 4 else min(blocks, 3 if points < 64 else 1)
        fields = {
            "constellation": name,
            "antennas": int(rng.choice([1, 2, 4, 8], p=[0.3, 0.4, 0.2, 0.1])),
            "rician_k": float(rng.choice([0, 1, 10, 100, math.inf], p=[0.4, 0.15, 0.2, 0.1, 0.15])),
        }
    if sync in ("joint", "per_block") and rng.random() < 0.08:
        fields["timing_std"] = rng.uniform(0.05, 0.3)
    fill = math.exp(rng.uniform(math.log(0.03), math.log(0.8)))
    return sb.Link(
        blocklength=blocks * (pilots + data),
        blocks=blocks,
        pilots=_random_pilots(rng, pilots),
        bits=max(2, round(fill * blocks * data * math.log2(points))),
        sync=sync,
        upsampling=int(rng.choice([1, 2, 3, 5, 8])),
        max_delay=float(rng.choice([0.7, 1.5, 2.3, 4, 7.5, 12, 20])),
        data_interference=bool(rng.random() < 0.6),
        slip=str(rng.choice(["decode", "erase", "packet"], p=[0.5, 0.25, 0.25])),
        **fields,
    )


def any_link(rng: np.random.Generator) -> sb.Link:
    """From all of `Link`, with many of the corners: short ranges, few or poor pilots, no fading
    and many antennas. Large constellations and bursts are slow, and so get fewer blocks."""
    points = {"bpsk": 2, "qpsk": 4, "apsk": 16, "own": 3, "8psk": 8, "16qam": 16, "gaussian": 4}
    name = str(rng.choice(list(points), p=[0.6, 0.23, 0.015, 0.015, 0.02, 0.05, 0.07]))
    blocks = int(rng.choice([1, 1, 2, 2, 3, 4, 4, 6, 8, 12, 16] if points[name] <= 4 else [1, 2]))
    pilots = round(math.exp(rng.uniform(0, math.log(63))))
    data = round(math.exp(rng.uniform(math.log(8), math.log(200))))
    sync = rng.choice(["joint", "per_block", "known_delay", "perfect"], p=[0.5, 0.35, 0.1, 0.05])
    gaussian = sync in ("joint", "per_block") and rng.random() < 0.1
    fill = math.exp(rng.uniform(math.log(0.02), math.log(0.8)))
    link = sb.Link(
        blocklength=blocks * (pilots + data),
        blocks=blocks,
        pilots=_random_pilots(rng, pilots),
        bits=max(1, round(fill * blocks * data * math.log2(points[name]))),
        sync=str(sync),
        upsampling=int(rng.choice([1, 2, 3, 5, 8])),
        max_delay=float(rng.choice([0.3, 0.7, 1, 1, 1.5, 2.5, 4, 7.5, 12])),
        data_interference=bool(rng.random() < 0.5),
        slip=str(rng.choice(["decode", "erase", "packet"], p=[0.6, 0.2, 0.2])),
        timing_std=rng.uniform(0.04, 0.25) if gaussian else None,
        constellation={"apsk": APSK, "own": LOPSIDED}.get(name, name),
        antennas=int(rng.choice([1, 2, 4, 8], p=[0.55, 0.25, 0.15, 0.05])),
        rician_k=float(rng.choice([0, 1, 10, 100, math.inf], p=[0.45, 0.1, 0.15, 0.05, 0.25])),
    )
    burst = rng.random() < (0.6 if blocks <= 4 else 0.15)
    return link.replace(**_burst_fields(rng, link, pilots)) if burst else link


def _burst_fields(rng: np.random.Generator, link: sb.Link, pilots: int) -> dict[str, Any]:
    """Draws the fields of a real burst that have an effect on this link."""
    fields: dict[str, Any] = {}
    block_length = link.blocklength // link.blocks
    estimated = link.sync != "perfect" and link.timing_std is None
    timed = link.sync in ("joint", "per_block")
    if timed and rng.random() < 0.6:
        fields["pulse"], fields["upsampling"] = "rrc", max(link.upsampling, 2)
        fields["roll_off"] = float(rng.choice([0.1, 0.2, 0.35, 0.5, 1]))
    if timed and estimated and rng.random() < 0.6:
        # Over a block, the largest CFO rotates the data by a fiftieth of a cycle to five cycles.
        cycles = math.exp(rng.uniform(math.log(0.02), math.log(5)))
        fields["max_frequency_offset"] = min(cycles / block_length, 0.05)
        fields["estimate_frequency"] = bool(cycles > 0.3 or rng.random() < 0.6)
    if timed and estimated:
        layouts = ["preamble", "midamble", "ends", "spread"]
        layouts += [np.sort(rng.choice(block_length, pilots, replace=False))]
        fields["pilot_positions"] = layouts[rng.choice(5, p=[0.25, 0.15, 0.3, 0.2, 0.1])]
    if rng.random() < 0.25:
        fields["pilot_boost_db"] = rng.uniform(-3, 6)
    if estimated and rng.random() < 0.35:
        fields["false_alarm"] = 10 ** -rng.uniform(1, 9)
    return fields


def _log_uniform(rng: np.random.Generator, low: float, high: float) -> float:
    return math.exp(rng.uniform(math.log(low), math.log(high)))


def movable_link(rng: np.random.Generator) -> sb.Link:
    """One of `any_link`'s links that may be given a moving channel."""
    while True:
        link = any_link(rng)
        if link.timing_std is None and link.blocklength * link.antennas <= LARGEST_MOVING_PACKET:
            return link


def moving_link(rng: np.random.Generator) -> sb.Link:
    """One of those links, with a moving channel, a tracker or both."""
    link = movable_link(rng)
    length, pilots = link.blocklength // link.blocks, len(link.pilot_sequence)
    fields: dict[str, Any] = {}
    if link.sync != "perfect":
        fields["tracking"] = str(rng.choice(["none", "pilots", "code"], p=[0.2, 0.4, 0.4]))
        if rng.random() < 0.4:  # Over a block, the phase wanders by 0.03 to 2 radians.
            fields["phase_noise"] = min(_log_uniform(rng, 0.03, 2) / math.sqrt(length), 0.3)
        if rng.random() < 0.4:
            fields["pilot_positions"] = str(rng.choice(["midamble", "ends", "spread"]))
    if link.sync in ("joint", "per_block") and rng.random() < 0.3:
        # The largest drift rotates the end of a block by a fiftieth of a cycle to two cycles.
        drift = 2 * _log_uniform(rng, 0.02, 2) / length**2
        fields["max_frequency_drift"] = min(drift, 0.05 / length)
    if link.rician_k < math.inf and (link.sync == "perfect" or rng.random() < 0.6):
        cycles = _log_uniform(rng, 0.02, 1 + pilots / 4 if link.sync != "perfect" else 6)
        fields["doppler"] = min(cycles / length, 0.05)
    moves = {"phase_noise", "max_frequency_drift", "doppler"} & set(fields)
    if not moves and fields.get("tracking", "none") == "none":
        return moving_link(rng)
    return link.replace(**fields)


def wide_link(rng: np.random.Generator) -> sb.Link:
    """A still or a moving link, with a range of frequency offsets from ±0.06 to ±4."""
    while True:
        link = moving_link(rng) if rng.random() < 0.5 else movable_link(rng)
        if link.sync not in ("joint", "per_block"):
            continue
        with contextlib.suppress(ValueError):  # The search may be beyond its limits.
            return link.replace(
                pulse="rrc",
                upsampling=max(link.upsampling, 2),
                estimate_frequency=True,
                max_frequency_offset=_log_uniform(rng, 0.06, 4),
            )


def ofdm_link(rng: np.random.Generator) -> sb.Link:
    """An NR allocation or another grid, with any receiver, profile and impairments."""
    bits = {"qpsk": 2, "bpsk": 1, "16qam": 4, "64qam": 6, "8psk": 3, "gaussian": 2}
    name = str(rng.choice(list(bits), p=[0.6, 0.08, 0.17, 0.03, 0.02, 0.1]))
    symbols = int(rng.choice([1, 2, 2, 4, 4, 7, 7, 14]))
    pilot_symbols = rng.choice(symbols, min(symbols, rng.choice([1, 1, 2, 2, 3])), replace=False)
    blocks = int(rng.choice([1, 2, 4], p=[0.65, 0.3, 0.05]))
    width = _log_uniform(rng, 1, 24)
    if rng.random() < 0.6:
        grid = {"prbs": round(width), "dmrs_type": int(rng.choice([1, 2])), "hops": blocks}
        link = sb.Link.nr(symbols=symbols, bits=1, dmrs_symbols=pilot_symbols, **grid)
    else:
        grid = {"subcarriers": round(12 * width), "pilot_spacing": int(rng.choice([2, 3, 4, 6, 8]))}
        link = sb.Link.ofdm(
            symbols=symbols, bits=1, pilot_symbols=pilot_symbols, blocks=blocks, **grid
        )
    antennas = int(rng.choice([1, 2, 4, 8], p=[0.35, 0.4, 0.17, 0.08]))
    if link.blocklength * antennas > LARGEST_OFDM_PACKET:
        return ofdm_link(rng)
    fill = _log_uniform(rng, 0.05, 0.8)
    sync = rng.choice(["joint", "per_block", "known_delay", "perfect"], p=[0.55, 0.2, 0.15, 0.1])
    fields: dict[str, Any] = {
        "bits": max(1, round(fill * blocks * link.data_symbols * bits[name])),
        "constellation": name,
        "antennas": antennas,
        "sync": str(sync),
        "rician_k": float(rng.choice([0, 1, 10, math.inf], p=[0.65, 0.12, 0.15, 0.08])),
    }
    if sync != "perfect":
        fields["tracking"] = str(rng.choice(["pilots", "code"], p=[0.7, 0.3]))
    if fields["rician_k"] < math.inf and rng.random() < 0.9:
        taps = tuple(zip(rng.random(4), -15 * rng.random(4), strict=True))
        fields["delay_profile"] = ["exponential", "tdl-a", "tdl-b", "tdl-c", taps][rng.integers(5)]
        fields["delay_spread"] = _log_uniform(rng, 0.0005, 0.03)
    if fields["rician_k"] < math.inf and rng.random() < 0.7:
        fields["doppler"] = _log_uniform(rng, 0.001, 0.08)
    if sync in ("joint", "per_block") and rng.random() < 0.45:
        fields["max_frequency_offset"] = _log_uniform(rng, 0.003, 0.1)
    if sync in ("joint", "per_block") and rng.random() < 0.45:
        fields["max_delay"] = _log_uniform(rng, 0.003, 0.1)
    if rng.random() < 0.25:
        fields["phase_noise"] = _log_uniform(rng, 0.01, 0.25)
    if rng.random() < 0.2:
        fields["pilot_boost_db"] = rng.uniform(-3, 6)
    with warnings.catch_warnings(action="ignore", category=sb.InputWarning):  # the cyclic prefix
        try:
            return link.replace(**fields)
        except ValueError:  # The link is beyond the tracker's limits.
            return ofdm_link(rng)


def plain_average(
    link: sb.Link,
    snr_db: float,
    s: float,
    packets: int,
    *,
    seed: int = 0,
    threads: int | None = None,
) -> Any:
    """The paper's Algorithm 2, with no importance sampling."""
    with warnings.catch_warnings(action="ignore", category=sb.ConvergenceWarning):
        return sb.error_probability(
            link, snr_db, s=s, samples=packets, sampler="plain", seed=seed, threads=threads
        )
