"""Checks syncbound.reference against published values, closed forms and a waveform simulation."""

import ast
import math
from dataclasses import astuple
from pathlib import Path

import numpy as np
import pytest

import reference_values
import waveform
from common import SMALL, assert_agree, assert_mean, close_to, unpiloted
from syncbound import Link, reference

CONDITIONAL = reference_values.conditional()
UNFADED = [row for row in reference_values.peers() if row["link"].get("rician_k") == math.inf]


def slow(*values):
    return pytest.param(*values, marks=pytest.mark.slow)


@pytest.mark.parametrize(
    ("row", "method"),
    [
        pytest.param(row, method, id=f"{number}-{row['constellation']}-{method}")
        for number, row in enumerate(CONDITIONAL)
        for method in ("saddlepoint", "normal", "exact")
        # Laplace inversion is slow, so it is run on every other row that has few blocks.
        if method in row and (method != "exact" or (len(row["gain"]) <= 4 and number % 2))
    ],
)
def test_conditional_error_matches_independent_values(row, method):
    draw = row["gain"], row["gain_estimate"], row["timing_error"]
    link = Link(**row["link"])
    value = reference.conditional_error(link, row["snr_db"], *draw, s=row["s"], method=method)
    assert value == close_to(row[method], 1e-7)


@pytest.mark.parametrize("row", UNFADED)
def test_bounds_without_fading_match_other_programs(row):
    link = Link(**row["link"])
    if row["method"] == "converse":
        assert reference.converse(link, row["snr_db"], samples=1).value == close_to(
            row["value"], 0.1
        )
    else:
        bound = reference.error_probability(link, row["snr_db"], s=row["s"], samples=1)
        assert bound.value == close_to(row["value"], 1e-3)


@pytest.mark.parametrize(
    ("constellation", "bits_per_symbol", "method"),
    [("bpsk", 1, "saddlepoint"), ("bpsk", 1, "exact"), ("qpsk", 2, "saddlepoint")],
)
def test_noiseless_block_fails_only_on_a_repeated_codeword(constellation, bits_per_symbol, method):
    link = unpiloted(20, 1, 8, constellation=constellation)
    value = reference.conditional_error(link, 22, [1], [1], [0], s=0.1, method=method)
    assert value == close_to(2.0 ** (8 - 20 * bits_per_symbol), 1e-7)


def test_bpsk_far_below_capacity_is_the_bhattacharyya_bound():
    # At s = 1/2 and zeta = 1, a symbol's MGF is (1 + exp(-rho))/2.
    value = reference.conditional_error(unpiloted(400, 1, 10), 0, [1], [1], [0], s=0.5)
    assert value == close_to(2**10 * ((1 + math.exp(-1)) / 2) ** 400, 1e-9)


def test_a_timing_slip_erases_its_block_or_loses_the_packet():
    def value(link, timing_error):
        gain = np.ones(link.blocks)
        return reference.conditional_error(link, -3, gain, gain, timing_error, s=0.5)

    erase = unpiloted(200, 2, 30, slip="erase")
    assert value(erase, [0.1, 1.5]) == close_to(value(unpiloted(100, 1, 30), [0.1]), 1e-12)
    assert value(erase, [1.1, 1.5]) == 1
    assert value(unpiloted(200, 2, 30, slip="packet"), [0.1, 1.5]) == 1


@pytest.mark.parametrize("method", ["saddlepoint", "exact"])
def test_a_payload_larger_than_the_symbols_can_carry_always_fails(method):
    link = unpiloted(30, 1, 30)
    assert reference.conditional_error(link, 20, [1], [1], [0], s=1, method=method) == 1


def test_a_custom_constellation_is_normalized_and_may_be_rotated():
    draw = [0.9 + 0.2j], [1.0], [0.15]
    named, custom = (unpiloted(40, 1, 20, constellation=c) for c in ("qpsk", (3, 3j, -3, -3j)))
    assert reference.conditional_error(custom, 3, *draw, s=0.6) == close_to(
        reference.conditional_error(named, 3, *draw, s=0.6), 1e-9
    )


def test_antennas_with_perfect_csi_add_their_powers():
    gain = [[0.6, 0.8j]]
    two = reference.conditional_error(unpiloted(80, 1, 20, antennas=2), 0, gain, gain, [0.1], s=1)
    one = reference.conditional_error(unpiloted(80, 1, 20), 0, [1], [1], [0.1], s=1)
    assert two == close_to(one, 1e-9)


def test_window_length_survives_rounding():
    received = reference.receive_pilots(SMALL.replace(upsampling=25, max_delay=0.28), 0, 2)
    assert received.samples.shape == (2, 3, 7 + 7 * 25)


@pytest.mark.parametrize("sync", ["joint", "per_block"])
@pytest.mark.parametrize("antennas", [1, 2])
def test_estimator_reaches_the_cramer_rao_bound(sync, antennas):
    link = SMALL.replace(
        sync=sync, antennas=antennas, data_interference=False, pilots=(1, 1j, -1, 1, -1j)
    )
    options = {"upsampling": link.upsampling, "joint": sync == "joint", "antennas": antennas}
    samples, gain, delay, pilots, _ = astuple(reference.receive_pilots(link, 70, 1000, seed=1))
    estimate = reference.synchronize(samples, pilots, max_delay=link.max_delay, **options)
    bound = reference.cramer_rao(pilots, gain, delay, **options)

    for ratio in (
        (estimate.delay - delay) ** 2 / bound.delay,
        np.abs(estimate.gain - gain) ** 2 / bound.gain,
    ):
        assert_mean(ratio, 1)


def test_cramer_rao_of_one_pilot_in_mid_sample():
    # v = (1, 1)/2 and v' = (-1, 1) are orthogonal, so the Fisher matrix is diagonal.
    bound = reference.cramer_rao([1], [2j, 0], [0.5, 3.5], upsampling=1, joint=False)
    assert bound.fisher == pytest.approx(np.diag([1, 1, 1, 1, 16, 0]))
    assert bound.delay == pytest.approx([1 / 16, math.inf])
    assert bound.gain == pytest.approx([2, 2])


def test_the_fisher_matrix_lists_the_antennas_of_a_block_together():
    # At t = 0, vᴴv' = -1, so the delay's row holds -2·Re h and then -2·Im h.
    gain = np.array([[1 + 5j, 2 + 6j], [3 + 7j, 4 + 8j]])
    fisher = reference.cramer_rao([1], gain, [0, 0], upsampling=1, antennas=2).fisher
    assert fisher[-1, :-1] == pytest.approx(-2 * np.arange(1, 9))


@pytest.mark.parametrize(
    ("link", "snr_db"),
    [
        slow(SMALL, -2),
        (SMALL.replace(sync="per_block", slip="erase", rician_k=2.0), -2),
        slow(SMALL.replace(sync="per_block", slip="packet", data_interference=False), 2),
        slow(SMALL.replace(sync="known_delay", constellation="8psk"), -4),
        slow(SMALL.replace(sync="per_block", timing_std=0.6), 0),
        slow(SMALL.replace(sync="per_block", constellation="qpsk", antennas=2), -4),
    ],
)
def test_monte_carlo_matches_the_waveform(link, snr_db):
    assert_agree(
        reference.error_probability(link, snr_db, s=0.5, samples=1000, method="monte_carlo"),
        waveform.rcus_average(link, snr_db, reference.synchronize, s=0.5, packets=2000, seed=1),
    )


@pytest.mark.slow
def test_markov_chain_of_an_asymmetric_constellation_matches_the_waveform():
    # A timing error this small never slips, and keeps the conditional error's spread low.
    link = SMALL.replace(
        blocklength=87, blocks=1, constellation=(0, 1, 2j), timing_std=0.1, rician_k=20.0
    )
    assert_agree(
        reference.error_probability(link, -1, s=0.8, samples=240),
        waveform.rcus_average(link, -1, reference.synchronize, s=0.8, packets=2000, seed=1),
    )


def test_random_codebooks_stay_under_the_bound():
    link = SMALL.replace(blocklength=96, bits=8)
    bound = reference.error_probability(link, 0, s=0.5, samples=1500, method="monte_carlo")
    rate = waveform.packet_error_rate(link, 0, reference.synchronize, packets=1000, seed=1)
    assert bound.value / 4 < rate.value
    assert rate.value < bound.value + 4 * math.hypot(rate.std_error, bound.std_error)


def test_converse_of_qpsk_is_that_of_bpsk_on_two_axes():
    qpsk, bpsk = unpiloted(64, 2, 50, constellation="qpsk"), unpiloted(128, 2, 50)
    assert reference.converse(qpsk, 10 * math.log10(2), samples=3).value == close_to(
        reference.converse(bpsk, 0, samples=3).value, 1e-6
    )


def test_converse_without_signal_is_guessing():
    link = unpiloted(32, 1, 3, rician_k=math.inf)
    assert reference.converse(link, -60, samples=1).value == close_to(1 - 2**-3, 1e-2)


@pytest.mark.parametrize(
    ("call", "field"),
    [
        (
            lambda: reference.converse(SMALL.replace(constellation="8psk"), 0, samples=1),
            "constellation",
        ),
        (lambda: reference.error_probability(SMALL, 0, s=0, samples=1), "s must"),
        (lambda: reference.error_probability(SMALL, 0, s=1, samples=0), "samples"),
        (lambda: reference.error_probability(SMALL, 0, s=1, samples=1, method="x"), "method"),
        (lambda: reference.conditional_error(SMALL, 0, [1], [1], [0], s=1), "3 blocks"),
        (lambda: reference.synchronize([[0] * 5], [1], upsampling=1, max_delay=1), "samples"),
    ],
)
def test_a_bad_argument_is_named_in_the_error(call, field):
    with pytest.raises(ValueError, match=field):
        call()


def test_reference_calls_nothing_in_the_core():
    for path in Path(reference.__file__).parent.glob("*.py"):
        for node in ast.walk(ast.parse(path.read_text(encoding="utf-8"))):
            if isinstance(node, ast.Import | ast.ImportFrom):
                assert getattr(node, "level", 0) <= 1
                assert "syncbound" not in ast.unparse(node)
