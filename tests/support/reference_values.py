"""Values from outside the package. tests/data/README.md describes the files that hold them."""

import json
import math
from pathlib import Path

import numpy as np

DATA = Path(__file__).parents[1] / "data"

RECEIVERS = [
    {"sync": "perfect"},
    {"sync": "known_delay"},
    {"sync": "joint"},
    {"sync": "per_block", "slip": "erase"},
    {"sync": "per_block", "slip": "decode"},
]
# A separate program computed these SNRs in dB, at which the bound is 1e-5. A key is (blocks,
# pilots), and its list has one SNR for each of RECEIVERS.
REQUIRED_SNR = {
    (2, 31): [17.35, 18.15, 19.05, 19.66, 20.26],
    (4, 15): [6.19, 7.69, 8.64, 10.0, 11.03],
    (8, 15): [2.47, 3.6, 4.0, 5.6, 6.6],
    (12, 7): [-0.41, 1.8, 2.43, 5.1, 6.15],
    (24, 3): [-2.59, 0.85, 1.65, 4.7, 5.9],
}


def _rows(name):
    def decode_infinity(fields):
        return {key: math.inf if value == "inf" else value for key, value in fields.items()}

    text = (DATA / f"{name}.json").read_text(encoding="utf-8")
    return json.loads(text, object_hook=decode_infinity)


def _complex(pairs):
    return np.array(pairs) @ np.array([1, 1j])


def conditional():
    """Returns single channel draws. Each row gets a `link`, with the keywords of its Link."""
    rows = _rows("conditional")
    for row in rows:
        row["gain"] = _complex(row["gain"])
        row["gain_estimate"] = _complex(row["gain_estimate"])
        row["timing_error"] = np.array(row["timing_error"])
        blocks = len(row["gain"])
        row["link"] = {
            "blocklength": blocks * row["data_symbols"],
            "blocks": blocks,
            "pilots": 0,
            "bits": row["bits"],
            "sync": "perfect",
            "constellation": row["constellation"],
        }
    return rows


def estimator():
    """Returns pilot windows with their joint and per-block estimates."""
    rows = _rows("estimator")
    for row in rows:
        row["pilots"] = np.array(row["pilots"])
        row["samples"] = _complex(row["samples"])
        for estimate in (row["joint"], row["per_block"]):
            estimate["delay"] = np.array(estimate["delay"])
            estimate["gain"] = _complex(estimate["gain"])
    return rows


def averaged():
    """Returns values of the saddlepoint RCUs bound, averaged over the channel."""
    return _rows("averaged")


def bursts():
    """Returns values for links with pulse shaping, a carrier frequency offset or a detector."""
    return _rows("bursts")


def tracking():
    """Returns values for time-varying channels, and for receivers that track the channel."""
    return _rows("tracking")


def ofdm():
    """Returns values for OFDM links. The first link warns that taps exceed its cyclic prefix."""
    return _rows("ofdm")


def delay_profiles():
    """Returns 3GPP's tapped delay lines by name. A tap is its delay and its power in dB."""
    return _rows("delay_profiles")


def other_bounds():
    """Returns values of the RCU bound, and of the RCUs bound for Gaussian codebooks."""
    return _rows("other_bounds")


def published():
    """Returns published SNRs at which a bound has a given value."""
    return _rows("published")


def missed():
    """Returns links on which a sampler can converge to a value that is too low."""
    rows = _rows("missed")
    for link in (row["link"] for row in rows):
        if np.ndim(link["pilots"]) == 2:
            link["pilots"] = _complex(link["pilots"])
    return rows


def peers():
    """Returns values from other people's programs, and direct simulations of the same links."""
    return _rows("peers")
