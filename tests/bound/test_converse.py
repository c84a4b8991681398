"""converse: the meta-converse for BPSK and QPSK."""

import math

import numpy as np
import pytest
from scipy import integrate, stats

import reference_values
import syncbound as sb
from common import (
    OWN_POINTS,
    PAPER,
    assert_near,
    awgn,
    close_to,
    gaussian_tail,
    may_not_converge,
    unpiloted,
)
from syncbound import reference


@pytest.mark.parametrize("row", [r for r in reference_values.peers() if r["method"] == "converse"])
def test_the_converse_matches_the_values_of_other_programs(row):
    estimate = sb.converse(sb.Link(**row["link"]), row["snr_db"])
    assert estimate.value == close_to(row["value"], 0.1)
    assert (estimate.std_error, estimate.converged) == (0, True)


@pytest.mark.parametrize(
    ("link", "snr_db"),
    [(awgn(128, 64), 0), (awgn(40, 50, constellation="qpsk", antennas=2), 1), (awgn(500, 20), -15)],
)
def test_the_converse_matches_the_reference_without_fading(link, snr_db):
    expected = reference.converse(link, snr_db, samples=1).value
    assert sb.converse(link, snr_db).value == close_to(expected, 0.01)


@may_not_converge
@pytest.mark.parametrize("rician_k", [0, 5])
def test_with_fading_the_converse_is_an_integral_over_the_power_of_the_block(rician_k):
    link = unpiloted(64, 1, 16, rician_k=rician_k)
    distribution = stats.ncx2(2, 2 * rician_k, scale=0.5 / (rician_k + 1))
    snr_db = np.arange(-45, 5, 0.5)
    power = 10 ** ((snr_db - 3) / 10)
    values = sb.converse(awgn(64, 16), snr_db).value
    expected = integrate.trapezoid(values * distribution.pdf(power) * power, np.log(power))
    assert_near(sb.converse(link, 3, samples=500), expected)


def test_qpsk_is_bpsk_on_two_axes():
    qpsk = sb.converse(awgn(64, 50, constellation="qpsk"), 10 * math.log10(2))
    assert qpsk.value == close_to(sb.converse(awgn(128, 50), 0).value, 1e-6)


def test_without_a_signal_the_decoder_can_only_guess():
    assert sb.converse(awgn(32, 3), -60).value == close_to(1 - 2**-3, 0.01)


def test_more_codewords_than_sequences_must_collide():
    assert sb.converse(awgn(8, 10), 30).value == close_to(1 - 2**-2, 0.01)


@pytest.mark.parametrize("snr_db", [-10, -3, 3])
def test_repetition_and_uncoded_transmission_do_not_beat_the_converse(snr_db):
    rho = 10 ** (snr_db / 10)
    repetition = gaussian_tail(math.sqrt(2 * 8 * rho))
    uncoded = 1 - (1 - gaussian_tail(math.sqrt(2 * rho))) ** 8
    assert 0 < sb.converse(awgn(8, 1), snr_db).value <= repetition
    assert uncoded / 2 < sb.converse(awgn(8, 8), snr_db).value <= uncoded * (1 + 1e-3)


@pytest.mark.parametrize(("constellation", "snr_db"), [("bpsk", 15), ("qpsk", 0)])
def test_the_converse_lies_under_the_achievability_bound(constellation, snr_db):
    link = unpiloted(128, 2, 64, constellation=constellation)
    lower, upper = sb.converse(link, snr_db, rtol=0.1), sb.error_probability(link, snr_db)
    assert upper.value / 10 < lower.value
    assert lower.interval[0] < upper.interval[1]


def test_pilots_and_synchronization_do_not_change_the_converse():
    link = PAPER.replace(rician_k=math.inf, sync="per_block", slip="packet")
    assert sb.converse(link, -8).value == close_to(sb.converse(awgn(288, 30), -8).value, 1e-3)


@pytest.mark.parametrize("constellation", ["8psk", "16qam", "64qam", OWN_POINTS, (0, 1)], ids=str)
def test_other_constellations_are_refused(constellation):
    with pytest.raises(ValueError, match=r"constellation.*'bpsk' or 'qpsk'"):
        sb.converse(PAPER.replace(constellation=constellation), 0)
