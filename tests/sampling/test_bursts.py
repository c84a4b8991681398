"""error_probability with pulse shaping, a CFO, pilot layouts and a packet detector."""

import math

import numpy as np
import pytest
from scipy import stats

import reference_values
import syncbound as sb
from common import (
    AWGN_BURST,
    PAPER,
    assert_agree,
    assert_near,
    isi_as_noise,
    may_not_converge,
    plain_average,
)

pytestmark = pytest.mark.statistical

SHORT = sb.Link(blocklength=96, blocks=2, pilots=7, bits=12, upsampling=2, max_delay=3)


@pytest.mark.parametrize(
    "row",
    [
        pytest.param(row, id=f"{number}-{row['kind']}")
        for number, row in enumerate(reference_values.bursts())
    ],
)
def test_the_bound_matches_the_stored_values(row):
    estimate = sb.error_probability(sb.Link(**row["link"]), row["snr_db"], s=row["s"], rtol=0.03)
    assert estimate.converged
    assert_near(estimate, row["value"], row["std_error"])


def errors_from_windows(link, snr_db, s, packets):
    """Returns the bound of each packet, from its sampled window and the public functions."""
    received = sb.receive_pilots(link, snr_db, packets)
    positions = link.pilot_positions
    found = sb.synchronize(
        received.samples,
        received.pilots,
        upsampling=link.upsampling,
        max_delay=link.max_delay,
        joint=link.sync == "joint",
        max_frequency_offset=link.max_frequency_offset * link.estimate_frequency,
        pilot_positions=None if positions == "preamble" else positions,
        **({"pulse": "rrc", "roll_off": link.roll_off} if link.pulse == "rrc" else {}),
    )
    errors = sb.conditional_error(
        link,
        snr_db,
        received.gain,
        found.gain,
        found.delay - received.delay,
        frequency_error=found.frequency - received.frequency,
        s=s,
    )
    missed = found.metric < sb.detection_threshold(link) if link.false_alarm else False
    return np.where(missed, 1, errors)


@pytest.mark.parametrize(
    "fields",
    [
        {"pulse": "rrc", "roll_off": 0.1, "upsampling": 3, "max_delay": 2.4},
        {"pilot_boost_db": 4, "false_alarm": 1e-3, "sync": "per_block"},
        {"pilot_positions": (0, 1, 2, 3, 45, 46, 47), "max_frequency_offset": 0.02},
        {"pilot_positions": (3, 10, 17, 24, 31, 38, 45), "pulse": "rrc", "pilot_boost_db": -2},
        {"max_frequency_offset": 0.004, "estimate_frequency": False, "max_delay": 0},
    ],
    ids=str,
)
@isi_as_noise
def test_the_sampler_matches_a_plain_mean_over_received_windows(fields):
    link = SHORT.replace(**fields)
    errors = errors_from_windows(link, 3, 0.4, 16_000)
    estimate = sb.error_probability(link, 3, s=0.4, rtol=0.015)
    assert_near(estimate, errors.mean(), errors.std() / math.sqrt(errors.size))


@pytest.mark.parametrize(
    ("fields", "snr_db", "value", "std_error"),
    [
        ({"max_frequency_offset": 0.01}, 9, 0.4351, 1.27e-3),
        (
            {"max_frequency_offset": 0.03, "pilot_positions": "ends", "pulse": "rrc"},
            12,
            0.3570,
            1.21e-3,
        ),
        (
            {"pilot_positions": "spread", "max_delay": 2, "constellation": "qpsk"},
            20,
            4.383e-5,
            2.7e-6,
        ),
    ],
    ids=["residual CFO", "frequency sidelobe", "false lock on data"],
)
def test_each_failure_without_fading_matches_plain_averaging(fields, snr_db, value, std_error):
    """The values are from `plain_average` over 150,000 packets, or 6,000,000 for the last link."""
    link = AWGN_BURST.replace(**fields)
    assert_near(sb.error_probability(link, snr_db, s=0.4), value, std_error)


@pytest.mark.parametrize(
    ("blocks", "antennas", "snr_db"), [(1, 1, 6), (1, 1, 8.3), (4, 2, 0), (16, 1, -1.5)]
)
def test_missed_detections_with_a_known_delay_follow_marcums_q_function(blocks, antennas, snr_db):
    link = sb.Link(blocklength=600 * blocks, blocks=blocks, pilots=9, bits=1, antennas=antennas)
    link = link.replace(sync="known_delay", rician_k=math.inf, false_alarm=1e-4, pilot_boost_db=1)
    boost = 10**0.1
    energy = 9 * boost * 600 / (591 + 9 * boost) * 10 ** (snr_db / 10)
    terms = blocks * antennas
    expected = stats.ncx2.cdf(2 * stats.gamma.isf(1e-4, terms), 2 * terms, 2 * terms * energy)
    estimate = sb.error_probability(link, snr_db, s=0.2)
    assert expected < 1e-4
    assert estimate.miss_share > 0.99
    assert_near(estimate, expected)


@may_not_converge
def test_a_gaussian_codebook_loses_strong_blocks_to_small_timing_errors():
    link = sb.Link(blocklength=46, blocks=2, pilots=14, bits=4, constellation="gaussian")
    link = link.replace(max_delay=2.5, upsampling=2, rician_k=1, pilot_positions="spread")
    plain = plain_average(link, 19, 0.5, 100_000, seed=7)
    assert_agree(sb.error_probability(link, 19, s=0.5, rtol=0.07), plain)
    longer = link.replace(
        blocklength=200, blocks=1, pilots=63, bits=100, max_delay=0.5, upsampling=8
    )
    plain = plain_average(longer, 20, 0.5, 100_000, seed=7)
    assert_agree(sb.error_probability(longer, 20, s=0.5, rtol=0.05), plain)


@may_not_converge
def test_upsampling_changes_nothing_with_a_root_raised_cosine():
    link = SHORT.replace(pulse="rrc", max_delay=2.3)
    first, second = (
        sb.error_probability(link.replace(upsampling=n), 5, samples=2000) for n in (2, 7)
    )
    assert first.value == second.value
    assert second.link.upsampling == 7


def test_a_cfo_has_no_effect_on_a_receiver_that_knows_the_delay():
    link = PAPER.replace(sync="known_delay")
    with pytest.warns(sb.InputWarning, match="no effect"):
        with_cfo = link.replace(max_frequency_offset=0.02)
    assert sb.error_probability(with_cfo, 5).value == sb.error_probability(link, 5).value


def test_windows_that_are_too_long_are_refused_before_any_work():
    link = sb.Link(blocklength=400_000, blocks=8, pilots=4, bits=8, pilot_positions="ends")
    with pytest.raises(ValueError, match="samples in the windows that share a delay"):
        sb.error_probability(link, 5)
