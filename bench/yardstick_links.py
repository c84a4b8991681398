"""The yardstick: a fixed set of links with every failure mode, each with a target.

It uses only what release 2 offers, so that release 2 can be timed on it too. Add links, but change
none: the table in docs/sampler.md rests on them.
"""

import math
from dataclasses import dataclass, field
from typing import Any

import numpy as np

import syncbound as sb

AWGN = math.inf
PAPER = sb.Link(blocklength=288, blocks=4, pilots=15, bits=30)
NO_DATA = PAPER.replace(data_interference=False)
SEVEN = (-1, 1, -1, 1, 1, 1, -1)
UNFADED = sb.Link(blocklength=80, blocks=1, pilots=8, bits=8, max_delay=1, rician_k=AWGN)
SHORT = sb.Link(blocklength=96, blocks=2, pilots=7, bits=12, upsampling=2, max_delay=3)
QPSK = sb.Link(blocklength=256, blocks=4, pilots=13, bits=180, constellation="qpsk")


@dataclass(frozen=True)
class Case:
    """At `snr_db` the bound is near the target or on its error floor, and `s` is near the best."""

    snr_db: float
    s: float | None
    link: sb.Link
    target: float = 1e-5
    options: dict[str, Any] = field(default_factory=dict)


def _likelihood_search(samples: Any, pilots: Any) -> Any:
    return sb.synchronize(samples, pilots, upsampling=2, max_delay=3, threads=1)


def _first_crossing(samples: Any, pilots: Any) -> Any:
    """Takes the first whole sample whose metric passes a threshold, so noise can trigger it."""
    template = np.repeat(pilots, 2) / math.sqrt(2)
    energy = np.vdot(template, template).real
    starts = np.lib.stride_tricks.sliding_window_view(samples, template.size, axis=-1)
    gains = starts @ template.conj() / energy
    metric = np.sum(abs(gains) ** 2, axis=1)
    shift = np.argmax(metric >= 0.8 * metric.max(axis=1, keepdims=True), axis=1)
    gain = gains[np.arange(len(shift)), :, shift]
    return shift[:, None] / 2 + np.zeros(gain.shape), gain


CASES = {
    # Fading
    "paper": Case(8.7, 0.54, PAPER),
    "paper, 1e-9": Case(18.8, 0.5, NO_DATA, 1e-9),
    "one block": Case(35.2, 0.78, sb.Link(blocklength=144, blocks=1, pilots=31, bits=30), 1e-4),
    "24 blocks, joint": Case(1.7, 0.31, NO_DATA.replace(blocks=24, pilots=(1, 1, -1))),
    "perfect": Case(6.1, 0.85, PAPER.replace(sync="perfect")),
    "known delay, 1e-9": Case(9.3, 0.53, PAPER.replace(blocks=8, sync="known_delay"), 1e-9),
    "saturation": Case(19.9, 0.57, NO_DATA.replace(blocklength=180, blocks=3, bits=50)),
    "Rician, 2 antennas": Case(
        -2.3, 0.42, PAPER.replace(constellation="qpsk", antennas=2, rician_k=5)
    ),
    "8 antennas": Case(-2.1, 0.22, NO_DATA.replace(blocks=2, antennas=8), 1e-7),
    "long window": Case(5.8, 0.8, sb.Link(blocklength=1280, blocks=4, pilots=255, bits=30)),
    "512 blocks": Case(
        1.2, 0.72, sb.Link(blocklength=512, blocks=512, pilots=0, bits=256, sync="perfect")
    ),
    "16-QAM": Case(23, 0.82, QPSK.replace(constellation="16qam", bits=360)),
    # Timing slips and timing errors
    "per block, erase": Case(5.6, 0.47, NO_DATA.replace(blocks=8, sync="per_block", slip="erase")),
    "per block, decode": Case(11.1, 0.29, NO_DATA.replace(sync="per_block")),
    "per block, 12 blocks": Case(
        6.2, 0.19, NO_DATA.replace(blocks=12, pilots=SEVEN, sync="per_block")
    ),
    "per block, 4 antennas": Case(
        19.4,
        0.5,
        QPSK.replace(sync="per_block", slip="packet", antennas=4, data_interference=False),
        1e-9,
    ),
    "timing slips from noise": Case(
        7.9, 0.085, UNFADED.replace(pilots=7, max_delay=12, data_interference=False), 1e-7
    ),
    "two pilots": Case(
        13.8, 0.3, UNFADED.replace(blocklength=34, pilots=2, bits=1, data_interference=False), 1e-7
    ),
    "delay between samples": Case(
        12,
        0.3,
        UNFADED.replace(blocklength=36, pilots=4, bits=4, upsampling=2, data_interference=False),
        4e-9,
    ),
    "one sample per symbol": Case(
        19.2,
        0.067,
        UNFADED.replace(blocklength=120, pilots=5, bits=80, upsampling=1, max_delay=2.5),
        1e-3,
    ),
    "Gaussian timing": Case(4.4, 0.39, PAPER.replace(blocks=8, pilots=0, timing_std=0.09), 1e-7),
    "Gaussian timing, per block": Case(
        40, 7.3e-05, PAPER.replace(pilots=0, timing_std=0.2, sync="per_block"), 1e-4
    ),
    "channel estimation": Case(9.1, 0.47, UNFADED.replace(pilots=2, sync="known_delay"), 1e-8),
    # Data interference in the pilot window
    "false lock on data": Case(12.5, 0.19, PAPER.replace(sync="per_block")),
    "error floor, joint": Case(18, 0.5, PAPER.replace(pilots=SEVEN, slip="packet"), 1e-6),
    "error floor, 8 blocks": Case(25, 0.5, PAPER.replace(blocks=8, pilots=SEVEN), 1e-12),
    "error floor, per block": Case(
        20, 0.0026, PAPER.replace(blocks=12, pilots=SEVEN, sync="per_block")
    ),
    "error floor, QPSK": Case(
        30, 0.5, QPSK.replace(blocklength=64, blocks=1, pilots=7, bits=40, rician_k=10), 1e-7
    ),
    "timing bias from data": Case(
        35, 7.9e-05, sb.Link(blocklength=560, blocks=8, pilots=1, bits=44, max_delay=0.7), 1e-7
    ),
    "Gaussian codebook": Case(
        21,
        0.72,
        sb.Link(
            blocklength=56,
            blocks=1,
            pilots=8,
            bits=64,
            constellation="gaussian",
            rician_k=10,
            max_delay=1,
            upsampling=4,
            pilot_positions="ends",
        ),
        2e-5,
    ),
    # Bursts
    "rrc": Case(8.2, 0.57, PAPER.replace(pulse="rrc")),
    "CFO, pilots at the ends": Case(
        8.6, 0.55, PAPER.replace(pulse="rrc", max_frequency_offset=0.005, pilot_positions="ends")
    ),
    "residual CFO": Case(13.2, 0.16, PAPER.replace(max_delay=2, max_frequency_offset=0.005), 1e-4),
    "residual CFO, AWGN": Case(
        17.4, 0.0087, UNFADED.replace(pilots=15, max_frequency_offset=0.01), 1e-7
    ),
    "ignored CFO": Case(
        9.5,
        0.25,
        SHORT.replace(max_frequency_offset=0.003, estimate_frequency=False, rician_k=10),
        1e-6,
    ),
    "frequency sidelobes": Case(
        11.4,
        0.5,
        UNFADED.replace(pilots=23, pulse="rrc", max_frequency_offset=0.02, pilot_positions="ends"),
        1e-4,
    ),
    "far sidelobes": Case(
        19.5,
        0.5,
        UNFADED.replace(
            blocklength=200,
            pilots=24,
            pulse="rrc",
            max_frequency_offset=0.03,
            pilot_positions="ends",
        ),
        1e-4,
    ),
    "spread pilots": Case(13.1, 0.45, SHORT.replace(pilots=15, pilot_positions="spread"), 1e-3),
    "missed detection": Case(9, 0.076, UNFADED.replace(false_alarm=1e-6), 1e-7),
    "missed detection, per block": Case(
        12.7, 0.35, NO_DATA.replace(sync="per_block", slip="erase", false_alarm=1e-6)
    ),
    # Other bounds and synchronizers
    "RCU": Case(8.4, None, PAPER, options={"bound": "rcu"}),
    "converse": Case(4.1, None, PAPER, options={"bound": "converse"}),
    "custom synchronizer": Case(
        23.1,
        0.36,
        SHORT.replace(data_interference=False),
        options={"synchronizer": _likelihood_search},
    ),
    "first threshold crossing": Case(
        9.6,
        0.063,
        SHORT.replace(blocks=1, rician_k=AWGN, data_interference=False),
        1e-7,
        {"synchronizer": _first_crossing},
    ),
}
