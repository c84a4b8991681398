"""The approximations against the exact bound. Run: python bench/methods.py"""

import math

import syncbound as sb
from timing import print_heading, print_row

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


def main() -> None:
    print_heading("link", "SNR (dB)", "s", "exact", "saddlepoint over it", "normal over it")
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
    main()
