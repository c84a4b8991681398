"""The approximations against what is exact. Run: python bench/methods.py [tails] [bursts] [rcu]"""

import functools
import math
import sys
from pathlib import Path

import syncbound as sb
from timing import print_heading, print_row

sys.path.append(str(Path(__file__).parent.parent / "tests" / "support"))
from waveform import enumerated_rcu

NO_FADING = {"blocks": 1, "pilots": 0, "sync": "perfect", "rician_k": math.inf}
CASES = [
    ("no fading, 512 symbols, 256 bits", sb.Link(blocklength=512, bits=256, **NO_FADING), -0.5),
    ("no fading, 128 symbols, 64 bits", sb.Link(blocklength=128, bits=64, **NO_FADING), 1.0),
    ("no fading, 32 symbols, 8 bits", sb.Link(blocklength=32, bits=8, **NO_FADING), 1.0),
    ("no fading, 16 symbols, 4 bits", sb.Link(blocklength=16, bits=4, **NO_FADING), 1.0),
    ("no fading, 8 symbols, 2 bits", sb.Link(blocklength=8, bits=2, **NO_FADING), 1.0),
    ("no fading, 32 symbols, 30 bits", sb.Link(blocklength=32, bits=30, **NO_FADING), 8.0),
    (
        "288 symbols, 4 blocks, 15 pilots, 30 bits",
        sb.Link(blocklength=288, blocks=4, pilots=15, bits=30),
        8.45,
    ),
    (
        "the same with QPSK",
        sb.Link(blocklength=288, blocks=4, pilots=15, bits=30, constellation="qpsk"),
        8.45,
    ),
    (
        "48 symbols, 2 blocks, 7 pilots, 8 bits",
        sb.Link(blocklength=48, blocks=2, pilots=7, bits=8, max_delay=2),
        15.0,
    ),
]

RRC = sb.Link(blocklength=288, blocks=4, pilots=15, bits=30, pulse="rrc")
SHARP = RRC.replace(roll_off=0.1, max_delay=2)
CLEAN = SHARP.replace(data_interference=False)  # At such SNRs, data would bias the timing.
UNFADED = CLEAN.replace(blocklength=128, blocks=1, pilots=7, rician_k=math.inf, max_delay=1)
JITTER = SHARP.replace(
    blocklength=128, blocks=1, pilots=0, bits=109, rician_k=math.inf, timing_std=0.07
)
SLIPPING = RRC.replace(blocklength=96, bits=16, sync="per_block", pilots=7, max_delay=8)
OFFSET = RRC.replace(max_delay=2, max_frequency_offset=0.005)
IGNORED = OFFSET.replace(max_frequency_offset=0.002, estimate_frequency=False, constellation="qpsk")
SIDELOBES = OFFSET.replace(max_frequency_offset=0.02, pilot_positions="ends", sync="per_block")
# A name, a link and a target.
BURSTS = [
    ("288 symbols, 4 blocks, 15 pilots, 30 bits", RRC, 1e-5),
    ("the same with a roll-off of 0.1", SHARP, 1e-5),
    ("and a code rate of 0.9", SHARP.replace(bits=205), 1e-2),
    ("and 64-QAM at 0.8", CLEAN.replace(constellation="64qam", bits=1094), 1e-3),
    ("and Gaussian symbols, 3 bits each", CLEAN.replace(constellation="gaussian", bits=684), 1e-3),
    ("no fading, 7 pilots, QPSK at 0.5", UNFADED.replace(constellation="qpsk", bits=121), 1e-3),
    ("no fading, 7 pilots, 64-QAM at 0.9", UNFADED.replace(constellation="64qam", bits=653), 1e-4),
    ("no fading, `timing_std` 0.07, BPSK at 0.85", JITTER, 1e-4),
    ("strong blocks slip: `per_block`, 7 pilots", SLIPPING, 2e-2),
    ("CFO 0.005, pilots at the ends", OFFSET.replace(pilot_positions="ends"), 1e-5),
    ("CFO 0.002, ignored, QPSK", IGNORED, 1e-3),
    ("frequency sidelobes: CFO 0.02, ends, `per_block`", SIDELOBES, 3e-2),
]
# Short packets on the AWGN channel, each with an SNR.
ENUMERATED = [
    ("bpsk", 8, 3, 2.0),
    ("bpsk", 16, 8, 0.0),
    ("bpsk", 16, 8, 3.0),
    ("bpsk", 16, 14, 6.0),
    ("bpsk", 28, 14, 0.5),
    ("8psk", 8, 12, 6.0),
    ("16qam", 6, 12, 9.0),
]


def rcu() -> None:
    print_heading(
        "constellation", "symbols", "bits", "SNR (dB)", "enumerated", "`rcu` / enumerated"
    )
    for name, symbols, bits, snr_db in ENUMERATED:
        link = sb.Link.awgn(blocklength=symbols, bits=bits, constellation=name)
        counted = enumerated_rcu(link, snr_db, packets=100_000)
        ratio = sb.error_probability(link, snr_db, bound="rcu", rtol=0.002).value / counted.value
        shown = f"{ratio:.3f} ± {counted.std_error / counted.value:.3f}"
        print_row(name, symbols, bits, f"{snr_db:g}", f"{counted.value:.2g}", shown)


def bursts() -> None:
    """With one seed and one s, both methods see the same channel draws. The slope gives the dB."""
    print_heading("link, with `rrc`", "target", "SNR (dB)", "default / `monte_carlo`", "in dB")
    for name, link, target in BURSTS:
        found = sb.required_snr(link, target, atol_db=0.3)
        ask = functools.partial(
            sb.error_probability, link, s=found.estimate.s, samples=20_000, rtol=1
        )
        default, simulated = ask(found.snr_db), ask(found.snr_db, method="monte_carlo")
        slope = math.log(ask(found.snr_db - 0.5).value / default.value) / 0.5
        ratio = default.value / simulated.value
        print_row(
            name,
            f"{target:.0e}",
            f"{found.snr_db:.1f}",
            f"{ratio:.3f}",
            f"{math.log(ratio) / slope:+.3f}",
        )


def tails() -> None:
    print_heading("link", "SNR (dB)", "s", "exact", "saddlepoint / exact", "normal / exact")
    for name, link, snr_db in CASES:
        for s in (0.5,) if link.pilots else (0.5, 1.0):
            # With one seed and one s, the first two methods see the same channel draws.
            exact, saddlepoint, normal = (
                sb.error_probability(
                    link, snr_db, s=s, method=method, samples=40_000, rtol=0.1
                ).value
                for method in ("exact", "saddlepoint", "normal")
            )
            print_row(
                name,
                f"{snr_db:g}",
                f"{s:g}",
                f"{exact:.3g}",
                f"{saddlepoint / exact:.3f}",
                f"{normal / exact:.2g}",
            )


if __name__ == "__main__":
    for study in (tails, bursts, rcu):
        if study.__name__ in sys.argv or len(sys.argv) == 1:
            study()
