"""error_probability agrees with a direct simulation of the waveform and the real synchronizer."""

import math

import pytest

import syncbound as sb
import waveform
from common import OWN_POINTS, SMALL, assert_agree, may_not_converge


@pytest.mark.parametrize(
    ("fields", "snr_db"),
    [
        ({}, -2),
        ({"sync": "perfect"}, -4),
        ({"sync": "known_delay", "antennas": 2}, -6),
        ({"sync": "per_block"}, 0),
        ({"sync": "per_block", "slip": "erase", "rician_k": 2}, -2),
        ({"sync": "per_block", "slip": "packet", "data_interference": False}, 4),
        ({"sync": "per_block", "timing_std": 0.6}, 0),
        ({"pilots": (1, 1j, -1, 2, -1j), "upsampling": 1, "max_delay": 2.5}, 0),
    ],
    ids=str,
)
def test_each_receiver_matches_the_simulated_waveform(fields, snr_db):
    link = SMALL.replace(**fields)
    assert_agree(
        sb.error_probability(link, snr_db, s=0.5, rtol=0.01),
        waveform.rcus_average(link, snr_db, sb.synchronize, s=0.5, packets=6000),
    )


@may_not_converge
@pytest.mark.parametrize(
    ("constellation", "bits", "samples"),
    [
        ("bpsk", 40, 4000),
        ("qpsk", 50, 4000),
        ("8psk", 50, 1000),
        ("16qam", 50, 1000),
        ("64qam", 50, 200),
        (OWN_POINTS, 30, 1000),
    ],
    ids=str,
)
def test_each_constellation_matches_the_simulated_waveform_on_two_antennas(
    constellation, bits, samples
):
    link = SMALL.replace(
        blocklength=72, blocks=1, bits=bits, constellation=constellation, antennas=2
    )
    assert_agree(
        sb.error_probability(link, 0, s=0.6, samples=samples),
        waveform.rcus_average(link, 0, sb.synchronize, s=0.6, packets=3000),
    )


@pytest.mark.slow
@pytest.mark.parametrize(
    ("fields", "snr_db"),
    [
        ({}, 0),
        ({"sync": "per_block"}, 2),
        ({"sync": "per_block", "slip": "packet"}, 8),
        ({"sync": "known_delay", "constellation": "qpsk", "antennas": 2}, -6),
    ],
    ids=str,
)
def test_random_codebooks_fail_no_more_often_than_the_bound_says(fields, snr_db):
    link = SMALL.replace(blocklength=96, bits=8, **fields)
    bound = sb.error_probability(link, snr_db)
    rate = waveform.packet_error_rate(link, snr_db, sb.synchronize, packets=3000)
    assert rate.value < bound.value + 4 * math.hypot(rate.std_error, bound.std_error)
    assert rate.value > bound.value / 4
