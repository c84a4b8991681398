"""The search for the RCUs parameter s finds the lowest bound, wherever the best s lies."""

import math
from functools import partial

import pytest

import syncbound as sb
from common import PAPER, assert_agree, awgn, close_to, z_score

LONG = awgn(64_800, 194_400, constellation="64qam")
SHORT = sb.Link(blocklength=144, blocks=2, pilots=15, bits=30, upsampling=2, max_delay=2)


def test_without_fading_the_optimised_s_is_the_minimum():
    link = awgn(128, 64)
    best = sb.error_probability(link, 1)
    for factor in (0.5, 0.9, 1.1, 2):
        assert best.value < sb.error_probability(link, 1, s=best.s * factor).value


@pytest.mark.statistical
@pytest.mark.parametrize(
    ("link", "snr_db"), [(PAPER, 6), (PAPER.replace(blocks=12, pilots=7, sync="per_block"), 20)]
)
def test_with_fading_the_optimised_s_beats_a_smaller_and_a_larger_s(link, snr_db):
    best = sb.error_probability(link, snr_db, rtol=0.04)
    for factor in (1 / 3, 3):
        other = sb.error_probability(link, snr_db, s=best.s * factor, rtol=0.04)
        assert other.s == best.s * factor
        assert best.interval[0] < other.interval[1]


@pytest.mark.statistical
def test_on_an_error_floor_the_best_s_is_found_far_below_1():
    link = PAPER.replace(blocks=8, pilots=7, sync="per_block")
    best = sb.error_probability(link, 30, rtol=0.05)
    assert best.s < 1e-3
    for factor in (0.25, 4, 1000):
        other = sb.error_probability(link, 30, s=factor * best.s, rtol=0.05)
        assert z_score(best, other) < 2


@pytest.mark.parametrize(
    ("link", "snr_db"),
    [
        (LONG, 9.03),
        (awgn(10**6, 3 * 10**6, constellation="64qam"), 9.02),
        (awgn(64_800, 194_400, constellation="gaussian"), 8.5),
        (awgn(200_000, 100_000), -2.78),
        (LONG.replace(rician_k=1e5), 9.05),
        (LONG.replace(sync="known_delay", pilots=1000, bits=190_000), 9.03),
    ],
    ids=["64-QAM", "a million symbols", "Gaussian", "BPSK", "Rician", "estimated gain"],
)
def test_the_narrow_minimum_of_a_long_packet_is_found(link, snr_db):
    best = sb.error_probability(link, snr_db, rtol=0.005)
    assert sb.error_probability(link, snr_db, s=0.5).value > 0.999
    for s in (0.96, 0.98, 0.99, 1):
        assert best.value < 1.03 * sb.error_probability(link, snr_db, s=s, rtol=0.005).value


def test_the_searches_find_the_narrow_minimum_too():
    value = sb.error_probability(LONG, 9.03, s=1).value
    assert sb.required_snr(LONG, value).snr_db == pytest.approx(9.03, abs=0.002)
    assert 0 <= sb.max_bits(LONG, 9.03, value).bits - LONG.bits < 10


@pytest.mark.parametrize(
    ("link", "snr_db"),
    [
        (SHORT, 10),
        (SHORT.replace(bits=60, rician_k=math.inf), 1),
        (SHORT.replace(blocklength=4000, blocks=1, pilots=63, bits=1900, rician_k=math.inf), -2),
    ],
    ids=["fading", "no fading", "long"],
)
def test_for_bpsk_the_best_s_compensates_for_scaled_gain_estimates(link, snr_db):
    def scaled(scale, samples, pilots):
        found = sb.synchronize(samples, pilots, upsampling=2, threads=1)
        return found.delay, scale * found.gain

    built_in = sb.error_probability(link, snr_db, rtol=0.03, seed=1)
    for scale in (1e-4, 0.1, 10, 1e5):
        estimate = sb.error_probability(
            link, snr_db, rtol=0.03, synchronizer=partial(scaled, scale)
        )
        assert_agree(estimate, built_in)
        assert estimate.s * scale == pytest.approx(built_in.s, rel=0.25)


@pytest.mark.slow
def test_isi_that_leaves_the_eye_open_does_not_mislead_the_search_for_s():
    # With four fading blocks the bound falls by a decade for every 2.5 dB, once the SNR is so high
    # that noise causes no timing slip in a strong block.
    fields = {"pulse": "rrc", "max_frequency_offset": 0.002, "pilot_positions": "ends"}
    link = PAPER.replace(pilot_boost_db=2, false_alarm=1e-3, **fields)
    at_25_db = sb.error_probability(link, 25, s=0.5, rtol=0.04)
    for seed in range(4):
        estimate = sb.error_probability(link, 50, rtol=0.2, seed=seed)
        assert estimate.converged
        assert estimate.value == close_to(at_25_db.value * 1e-10, 0.25)
