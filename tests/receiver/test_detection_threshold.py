"""detection_threshold: the false-alarm rate at the threshold is within 10% of false_alarm."""

import math
from concurrent.futures import ThreadPoolExecutor

import numpy as np
import pytest
from scipy import stats

import reference_values
import syncbound as sb
from common import PAPER, SMALL, close_to, receiver_of, slow
from syncbound import reference

RATE_ACCURACY = 0.1  # The manual promises this relative accuracy of the false-alarm rate.
ONE_BLOCK = SMALL.replace(blocklength=72, blocks=1)
ENDS = {"pilot_positions": "ends", "max_frequency_offset": 0.01}


def threshold(link, rate):
    return sb.detection_threshold(link.replace(false_alarm=rate))


@pytest.mark.parametrize("row", [row for row in reference_values.bursts() if "threshold" in row])
def test_the_threshold_matches_the_stored_values(row):
    assert sb.detection_threshold(sb.Link(**row["link"])) == pytest.approx(
        row["threshold"], abs=0.1
    )


@pytest.mark.parametrize("rate", [0.5, 1e-3, 1e-12])
@pytest.mark.parametrize(("blocks", "antennas"), [(1, 1), (4, 3), (100, 64)])
def test_a_known_delay_gives_a_gamma_quantile(blocks, antennas, rate):
    link = PAPER.replace(
        blocklength=20 * blocks, blocks=blocks, antennas=antennas, false_alarm=rate
    )
    expected = close_to(stats.gamma.isf(rate, blocks * antennas), 1e-9)
    assert sb.detection_threshold(link.replace(sync="known_delay")) == expected
    assert sb.detection_threshold(link.replace(sync="per_block", max_delay=0)) == expected
    assert reference.detection_threshold(link.replace(sync="known_delay")) == expected


@pytest.mark.parametrize(
    ("link", "packets"),
    [
        (SMALL, 40_000),
        (SMALL.replace(pulse="rrc", sync="per_block", max_delay=0.3, **ENDS), 8000),
        (SMALL.replace(blocklength=192, blocks=24, pilots=3, sync="per_block"), 8000),
        (ONE_BLOCK.replace(pilot_positions="spread", max_frequency_offset=0.05), 8000),
        (ONE_BLOCK.replace(upsampling=24, max_delay=1.5, pilots=(1, 1j, 0.3)), 20_000),
        (SMALL.replace(upsampling=1, antennas=8), 20_000),
        (ONE_BLOCK.replace(max_delay=500, max_frequency_offset=0.05, pilots=15), 4000),
    ],
    ids=["plain", "burst", "many blocks", "spread", "fine", "more windows than samples", "wide"],
)
def test_noise_alone_crosses_the_threshold_at_the_false_alarm_rate(link, packets):
    noise = sb.receive_pilots(link, -150, packets).samples
    metric = sb.synchronize(noise, link.pilot_sequence, **receiver_of(link)).metric
    for rate in (0.5, 600 / packets):
        passed = np.mean(metric > threshold(link, rate))
        spread = math.hypot(0.02, math.sqrt((1 - rate) / (rate * packets)))
        assert passed == close_to(rate, 4 * spread)


def euler_characteristic(level, terms, length, area=0):
    """Returns the mean Euler characteristic of the set where a smooth field exceeds the level.

    The field is a sum of `terms` squared magnitudes, and the formula is Worsley's. Distances are
    angles between templates, and `length` is half the perimeter of the search rectangle.
    """
    density = stats.gamma.pdf(level, terms)
    along = math.sqrt(level / math.pi)
    across = (level - terms + 0.5) / math.pi
    return stats.gamma.sf(level, terms) + density * (length * along + area * across)


@pytest.mark.parametrize("rate", [1e-6, 1e-12])
@pytest.mark.parametrize(
    ("max_delay", "max_cfo", "antennas"),
    [
        (0.2, 0, 1),
        (12, 0, 4),
        (1000, 0, 1),
        (3, 0.04, 2),
        (0, 0.05, 1),
        slow(300, 0.05, 1),
        slow(4, 0, 64),
    ],
)
def test_low_false_alarm_rates_match_the_euler_characteristic(max_delay, max_cfo, antennas, rate):
    link = PAPER.replace(blocks=1, pulse="rrc", upsampling=2, max_delay=max_delay)
    link = link.replace(max_frequency_offset=max_cfo, antennas=antennas)
    unit = sb.cramer_rao(
        link.pilot_sequence / 15**0.5, [1], 0, upsampling=2, pulse="rrc", max_frequency_offset=0.01
    )
    sides = max_delay / math.sqrt(2 * unit.delay[0]), 2 * max_cfo / math.sqrt(2 * unit.frequency[0])
    found = euler_characteristic(threshold(link, rate), antennas, sum(sides), math.prod(sides))
    assert found == close_to(rate, RATE_ACCURACY)


def test_a_search_over_one_sample_interval_matches_its_closed_form():
    # Between two samples the templates form a quarter circle. If the noise points outside that
    # arc, the maximum lies at one of its ends.
    link = ONE_BLOCK.replace(pilots=1, upsampling=1, max_delay=1)
    level = threshold(link, 1e-12)
    by_rice = math.exp(-level) * (1 + math.pi / 2 * math.sqrt(level / math.pi))
    assert by_rice == close_to(1e-12, RATE_ACCURACY)


@pytest.mark.parametrize(
    ("link", "rate"),
    [
        (SMALL.replace(upsampling=5, max_delay=2), 1e-12),
        (SMALL.replace(sync="per_block", max_delay=2), 1e-9),
        (ONE_BLOCK.replace(pulse="rrc", max_delay=0.2, **ENDS), 1e-7),
    ],
    ids=["corners", "a sum of maxima", "nearly equal sidelobes"],
)
def test_the_threshold_matches_the_reference_at_low_false_alarm_rates(link, rate):
    # The false-alarm rate falls by a factor of at most e when the threshold rises by 1.
    expected = reference.detection_threshold(link.replace(false_alarm=rate), samples=20_000)
    assert threshold(link, rate) == pytest.approx(expected, abs=2 * RATE_ACCURACY)


def test_the_threshold_depends_only_on_the_receiver():
    link = SMALL.replace(pulse="rrc", false_alarm=0.2)
    other = link.replace(upsampling=7, bits=3, pilot_boost_db=3, rician_k=2, constellation="qpsk")
    other = other.replace(max_frequency_offset=0.01, estimate_frequency=False)
    with ThreadPoolExecutor(1) as pool:  # A new thread has no cached threshold.
        assert pool.submit(sb.detection_threshold, other).result() == sb.detection_threshold(link)


def test_a_link_without_a_detector_has_no_threshold():
    with pytest.raises(ValueError, match="false_alarm is unset, but must be a probability"):
        sb.detection_threshold(PAPER)
    with pytest.warns(sb.InputWarning, match="no effect"):
        assert sb.detection_threshold(PAPER.replace(sync="perfect", false_alarm=0.1)) == 0


def test_a_threshold_that_would_take_minutes_is_refused():
    link = PAPER.replace(blocklength=64 * 3000, blocks=64, antennas=64, pilots=2000, max_delay=2)
    with pytest.raises(ValueError, match="work of setting a threshold"):
        threshold(link, 0.01)


def test_signals_are_handled_while_the_threshold_is_computed(run_python):
    # If signals waited for the end of the call, the handler would run only once.
    script = """
import signal
import syncbound as sb
link = sb.Link(blocklength=19200, blocks=64, pilots=63, antennas=4, bits=30, false_alarm=1e-12)
handled = []

def handle(*_):
    handled.append(None)
    if len(handled) == 3:
        raise KeyboardInterrupt
    signal.setitimer(signal.ITIMER_REAL, 0.01)

signal.signal(signal.SIGALRM, handle)
signal.setitimer(signal.ITIMER_REAL, 0.01)
try:
    sb.detection_threshold(link)
except KeyboardInterrupt:
    print("stopped")
"""
    assert run_python("-c", script) == "stopped\n"
