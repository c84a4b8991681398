"""detection_threshold for a tracker's own metric, which it has on a time-varying channel."""

import math

import numpy as np
import pytest
from scipy.special import j0

import reference_values
import syncbound as sb
from common import close_to, slow
from syncbound import reference

TRACKED = sb.Link(
    blocklength=64,
    blocks=2,
    pilots=6,
    bits=16,
    upsampling=2,
    max_delay=1.5,
    pilot_positions="spread",
    tracking="pilots",
    doppler=0.02,
)
# The false-alarm rate is promised within 10%, and it falls by a factor of e over about 1.2 in the
# threshold. The reference's own error is a third of this.
THRESHOLD_ACCURACY = 0.12


@pytest.mark.parametrize("row", [row for row in reference_values.tracking() if "threshold" in row])
def test_the_threshold_matches_the_stored_values(row):
    assert sb.detection_threshold(sb.Link(**row["link"])) == pytest.approx(
        row["threshold"], abs=THRESHOLD_ACCURACY
    )


@pytest.mark.parametrize("rate", [0.5, 1e-3, 1e-12])
def test_a_known_delay_gives_the_quantile_of_a_sum_of_exponentials(rate):
    link = TRACKED.replace(
        blocklength=32, blocks=1, pilots=3, sync="known_delay", phase_noise=0.1, false_alarm=rate
    )
    lags = np.abs(np.subtract.outer(link.pilot_places, link.pilot_places))
    powers = np.linalg.eigvalsh(j0(2 * np.pi * 0.02 * lags) * np.exp(-0.01 * lags / 2))
    means = 4 / 3 * powers / (1 + powers)
    level = sb.detection_threshold(link)
    tail = sum(
        math.exp(-level / mean) * np.prod(mean / (mean - np.delete(means, k)))
        for k, mean in enumerate(means)
    )
    assert tail == close_to(rate, 1e-3)


@pytest.mark.parametrize(
    ("fields", "rate"),
    [
        ({"pulse": "rrc", "phase_noise": 0.1}, 1e-2),
        ({"sync": "per_block", "antennas": 2}, 1e-6),
        slow({"pulse": "rrc", "max_frequency_offset": 0.02}, 1e-10),
    ],
    ids=str,
)
def test_the_threshold_matches_the_numpy_reference(fields, rate):
    link = TRACKED.replace(false_alarm=rate, **fields)
    assert sb.detection_threshold(link) == pytest.approx(
        reference.detection_threshold(link, samples=10_000), abs=THRESHOLD_ACCURACY
    )


def test_the_threshold_with_a_drift_matches_a_long_run_of_the_numpy_reference():
    # With 10,000 samples, the reference scatters by 0.15 here. This is its value with 150,000,
    # which takes six minutes.
    long_run = 18.93
    link = TRACKED.replace(
        doppler=0, max_frequency_drift=1e-3, max_frequency_offset=0.01, false_alarm=1e-5
    )
    assert sb.detection_threshold(link) == pytest.approx(long_run, abs=THRESHOLD_ACCURACY)


def test_without_motion_a_trackers_metric_is_the_coherent_one():
    still = TRACKED.replace(doppler=0, pulse="rrc", max_frequency_offset=0.01, false_alarm=1e-8)
    assert sb.detection_threshold(still.replace(phase_noise=1e-9)) == pytest.approx(
        sb.detection_threshold(still), abs=THRESHOLD_ACCURACY
    )
