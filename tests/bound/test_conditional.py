"""conditional_error: the RCUs bound for given channel gains, gain estimates and timing errors."""

import math

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import reference_values
import syncbound as sb
from common import OWN_POINTS, PAPER, close_to, complex_normal, unpiloted
from syncbound import reference
from waveform import constellation_points

METHODS = ("saddlepoint", "normal", "exact")
in_core_and_reference = pytest.mark.parametrize(
    ("module", "rel"), [(sb, 1e-6), (reference, 1e-9)], ids=["core", "reference"]
)


def draw_channel(link, seed, *batch):
    """Draws gains, nearby estimates and timing errors. About one block in five has a slip."""
    rng = np.random.default_rng(seed)
    shape = (*batch, link.blocks, link.antennas) if link.antennas > 1 else (*batch, link.blocks)
    gain = complex_normal(rng, *shape) / math.sqrt(link.antennas)
    estimate = gain + 0.2 * complex_normal(rng, *shape) / math.sqrt(link.antennas)
    spread = rng.choice([0.02, 0.2, 2], (*batch, link.blocks))
    return gain, estimate, rng.normal(scale=spread)


@pytest.mark.parametrize(
    ("row", "method"),
    [
        pytest.param(row, method, id=f"{number}-{row['constellation']}-{method}")
        for number, row in enumerate(reference_values.conditional())
        for method in METHODS
        if method in row
    ],
)
def test_the_bound_matches_the_stored_values(row, method):
    draw = row["gain"], row["gain_estimate"], row["timing_error"]
    link = sb.Link(**row["link"])
    value = sb.conditional_error(link, row["snr_db"], *draw, s=row["s"], method=method)
    assert value == close_to(row[method], 1e-6)


@pytest.mark.parametrize(
    ("constellation", "method", "examples"),
    [
        ("bpsk", "saddlepoint", 60),
        ("bpsk", "normal", 30),
        ("bpsk", "exact", 15),
        ("qpsk", "saddlepoint", 20),
        ("qpsk", "normal", 10),
        ("qpsk", "exact", 4),
        ("8psk", "saddlepoint", 8),
        ("16qam", "saddlepoint", 4),
        (OWN_POINTS, "saddlepoint", 15),
        (OWN_POINTS, "exact", 4),
        ((0, 1), "saddlepoint", 10),
        ((1 + 1j, -1 - 1j), "saddlepoint", 10),
        ((-3, -1, 1, 3), "saddlepoint", 10),
        ((1, 1j, -1, -1j, 0), "normal", 10),
    ],
    ids=str,
)
def test_the_bound_matches_the_reference_on_random_channels(constellation, method, examples):
    @settings(max_examples=examples)
    @given(
        seed=st.integers(0, 2**32),
        blocks=st.integers(1, 3),
        data_symbols=st.integers(20, 60),
        rate=st.floats(0.05, 0.5),
        antennas=st.integers(1, 3),
        slip=st.sampled_from(["decode", "decode", "erase", "packet"]),
        snr_db=st.floats(-6, 8),
        s=st.floats(0.05, 1.2),
    )
    def compare(seed, blocks, data_symbols, rate, snr_db, s, **fields):
        symbols = blocks * data_symbols
        bits = math.ceil(rate * symbols)
        link = unpiloted(symbols, blocks, bits, constellation=constellation, **fields)
        arguments = link, snr_db, *draw_channel(link, seed)
        expected = float(reference.conditional_error(*arguments, s=s, method=method))
        value = sb.conditional_error(*arguments, s=s, method=method)
        assert value == pytest.approx(expected, rel=1e-6, abs=1e-30)

    compare()


def test_64qam_matches_the_reference():
    arguments = unpiloted(30, 1, 20, constellation="64qam"), 2, [0.9 + 0.2j], [1], [0.15]
    expected = float(reference.conditional_error(*arguments, s=0.7, method="normal"))
    assert sb.conditional_error(*arguments, s=0.7, method="normal") == close_to(expected, 1e-6)


@pytest.mark.parametrize("constellation", ["bpsk", "qpsk", "8psk", "16qam", OWN_POINTS], ids=str)
@pytest.mark.parametrize("timing_error", [0.2, -1.4])
def test_the_monte_carlo_method_agrees_with_the_exact_method(constellation, timing_error):
    link = unpiloted(24, 2, 6, constellation=constellation)
    arguments = link, 3, [1.1, 0.4j], [1 + 0.2j, 0.1 + 0.5j], [0.1, timing_error]
    exact = sb.conditional_error(*arguments, s=0.6, method="exact")
    simulated = sb.conditional_error(*arguments, s=0.6, method="monte_carlo", samples=50_000)
    # A draw lies in [0, 1], so its variance is at most p·(1 - p).
    assert abs(simulated - exact) < 4 * math.sqrt(exact * (1 - exact) / 50_000)


@pytest.mark.parametrize(
    ("link", "snr_db", "gain", "timing_error", "s"),
    [
        (unpiloted(15, 3, 13), 10, [0.57, 0.97, 0.35], [0.01, -0.04, 0], 20),
        (unpiloted(5, 1, 4), 20, [0.6], [-0.33], 1900),
        (unpiloted(2, 2, 1), 30, [0.6, 1.4], [0.52, -0.27], 9.2),
        (unpiloted(2, 2, 1), 60, [0.7, 1.2], [-0.06, 0.08], 1.5),
        (unpiloted(2, 1, 1, constellation="8psk"), 60, [1.45], [-0.33], 0.083),
        (unpiloted(32, 1, 30), 8, [1], [0], 1),
    ],
)
def test_the_exact_method_holds_where_the_saddlepoint_approximation_is_poor(
    link, snr_db, gain, timing_error, s
):
    arguments = link, snr_db, gain, gain, timing_error
    simulated = sb.conditional_error(*arguments, s=s, method="monte_carlo", samples=50_000)
    exact = sb.conditional_error(*arguments, s=s, method="exact")
    assert abs(simulated - exact) < 4 * math.sqrt(0.25 / 50_000)


@pytest.mark.parametrize(("snr_db", "s"), [(20, 3), (40, 0.5), (60, 0.5), (60, 3)])
@pytest.mark.parametrize("link", [unpiloted(288, 4, 30), unpiloted(32, 1, 16)])
def test_the_exact_method_is_never_below_the_probability_of_a_repeated_codeword(link, snr_db, s):
    gain, _, _ = draw_channel(link, 1, 4)
    values = sb.conditional_error(link, snr_db, gain, gain, 0.05, s=s, method="exact")
    assert values.min() >= 2.0 ** (link.bits - link.blocklength) * (1 - 1e-6)


@pytest.mark.parametrize("method", ["saddlepoint", "exact"])
@pytest.mark.parametrize(
    ("constellation", "size"),
    [("bpsk", 2), ("qpsk", 4), ("8psk", 8), ("16qam", 16), ("64qam", 64), (OWN_POINTS, 3)],
)
def test_a_noiseless_block_fails_only_on_a_repeated_codeword(constellation, size, method):
    link = unpiloted(20, 1, 8, constellation=constellation)
    value = sb.conditional_error(link, 45, [1], [1], [0], s=0.1, method=method)
    assert value == close_to(2.0**8 / size**20, 1e-6)


@pytest.mark.parametrize("method", ["saddlepoint", "exact"])
@pytest.mark.parametrize(("symbols", "snr_db"), [(400, 0), (100_000, -20)])
def test_bpsk_far_below_capacity_is_the_bhattacharyya_bound(symbols, snr_db, method):
    # At s = 1/2 and zeta = 1, a symbol's MGF is (1 + exp(-rho))/2.
    link, rho = unpiloted(symbols, 1, 10), 10 ** (snr_db / 10)
    value = sb.conditional_error(link, snr_db, [1], [1], [0], s=0.5, method=method)
    assert value == close_to(2**10 * ((1 + math.exp(-rho)) / 2) ** symbols, 1e-6)


@in_core_and_reference
def test_decoding_a_block_with_a_timing_slip_matches_its_closed_form(module, rel):
    # At zeta = 1 a BPSK symbol's MGF is (1 + exp(v/2 - c·m))/2, and the strong first block keeps
    # the saddlepoint above 1. The slipped block has delta = 0.7, so c is ±1 or ±0.4.
    s, gain = 0.3, np.array([2, 0.3])
    m, v = 4 * s * gain**2, 8 * s**2 * gain**2
    good = (1 + math.exp(v[0] / 2 - m[0])) / 2
    slipped = np.mean((1 + np.exp(v[1] / 2 - np.array([1, -1, 0.4, -0.4]) * m[1])) / 2)
    value = module.conditional_error(unpiloted(600, 2, 10), 0, gain, gain, [0, -2.3], s=s)
    assert value == close_to(2**10 * (good * slipped) ** 300, rel)


@pytest.mark.parametrize("method", METHODS)
@pytest.mark.parametrize("constellation", ["bpsk", "qpsk"])
def test_a_timing_slip_is_decoded_erased_or_fatal_as_the_link_says(constellation, method):
    def value(slip, *timing_error):
        blocks = len(timing_error)
        link = unpiloted(100 * blocks, blocks, 30, slip=slip, constellation=constellation)
        return sb.conditional_error(link, -3, 1, 1, timing_error, s=0.5, method=method)

    assert value("erase", 0.1, 1.5) == close_to(value("decode", 0.1), 1e-6)
    assert value("erase", 0.1, 1.5) < value("decode", 0.1, 1.5) < 1
    assert value("erase", 1.1, -1.5) == value("packet", 0.1, -1.5) == 1
    # A timing error of exactly one symbol does not count as a timing slip.
    assert value("packet", 0.1, 1) == value("erase", 0.1, -1) == value("decode", 0.1, 1) < 1


@pytest.mark.parametrize("method", ["saddlepoint", "exact", "monte_carlo"])
def test_too_many_bits_or_a_useless_gain_estimate_lose_the_packet(method):
    def value(bits, gain, estimate):
        link = unpiloted(30, 1, bits)
        return sb.conditional_error(link, 20, [gain], [estimate], 0, s=1, method=method, samples=64)

    assert value(31, 1, 1) == 1
    assert value(5, 1, 0) == value(5, 1, -1) == value(5, 0, 0) == 1


@in_core_and_reference
def test_qpsk_is_two_bpsk_channels_when_the_phase_is_known(module, rel):
    qpsk, bpsk = unpiloted(40, 1, 20, constellation="qpsk"), unpiloted(80, 1, 20)
    draw = [0.6 + 0.8j], [0.54 + 0.72j], [0.2]
    assert module.conditional_error(qpsk, 10 * math.log10(2), *draw, s=0.6) == close_to(
        module.conditional_error(bpsk, 0, *draw, s=0.6), rel
    )


@pytest.mark.parametrize("name", ["bpsk", "qpsk", "8psk", "16qam"])
def test_a_custom_constellation_may_be_scaled_rotated_and_in_any_order(name):
    named = unpiloted(80, 2, 20, constellation=name)
    points = 3 * np.exp(0.3j) * constellation_points(named)
    own = named.replace(constellation=np.random.default_rng(0).permutation(points))
    draw = draw_channel(named, 2, 3)
    assert sb.conditional_error(own, 3, *draw, s=0.6) == close_to(
        sb.conditional_error(named, 3, *draw, s=0.6), 1e-6
    )


@pytest.mark.parametrize("antennas", [2, 64])
def test_with_perfect_csi_the_powers_of_the_antennas_add(antennas):
    link = unpiloted(80, 1, 20, antennas=antennas)
    gain, _, _ = draw_channel(link, 0)
    norm = [np.linalg.norm(gain)]
    assert sb.conditional_error(link, 0, gain, gain, [0.1], s=1) == close_to(
        sb.conditional_error(link.replace(antennas=1), 0, norm, norm, [0.1], s=1), 1e-9
    )


@pytest.mark.parametrize("sync", ["per_block", "known_delay", "perfect"])
def test_the_given_channels_are_used_in_every_sync_mode(sync):
    draw = draw_channel(PAPER, 0, 5)
    assert np.array_equal(
        sb.conditional_error(PAPER.replace(sync=sync), 0, *draw, s=0.5),
        sb.conditional_error(PAPER, 0, *draw, s=0.5),
    )


@pytest.mark.parametrize("method", METHODS)
@pytest.mark.parametrize("constellation", ["bpsk", "qpsk"])
@pytest.mark.parametrize(("symbols", "bits"), [(288, 30), (100_000, 30), (100_000, 50_000)])
def test_nothing_overflows_from_minus_40_to_60_db(symbols, bits, constellation, method):
    link = unpiloted(symbols, 2, bits, constellation=constellation)
    snr_db = np.arange(-40, 61, 10)
    noisy = sb.conditional_error(link, snr_db, *draw_channel(link, 3, 11), s=0.5, method=method)
    assert ((noisy >= 0) & (noisy <= 1)).all()

    clean = sb.conditional_error(link, snr_db, [1, 0.5j], [1, 0.5j], 0, s=0.5, method=method)
    assert clean[0] > 0.99
    assert clean[-1] < 1e-70
    assert (clean[1:] <= clean[:-1] * (1 + 1e-6)).all()


@pytest.mark.parametrize("constellation", ["8psk", "16qam", "64qam"])
def test_a_strong_block_with_small_errors_is_never_lost(constellation):
    # In narrow ranges of the SNR, one quadrature rule reaches far beyond a decision boundary.
    link = unpiloted(51, 1, 90, constellation=constellation)
    snr_db = np.arange(20, 28, 0.25)
    values = sb.conditional_error(link, snr_db, [1], [1.03], [0.017], s=0.8)
    assert values.max() < 1e-15


@pytest.mark.parametrize(
    ("snr_db", "symbols", "bits", "s"),
    [(-40, 100_000, 5, 1), (-20, 100_000, 1200, 0.8), (30, 50, 25, 1e-3)],
)
def test_long_packets_and_extreme_snrs_match_the_reference(snr_db, symbols, bits, s):
    # s and the payload follow the SNR, to keep the probability away from 0 and 1.
    arguments = unpiloted(symbols, 50, bits), snr_db, np.ones(50), [1 + 0.1j] * 50, [0.05] * 50
    expected = float(reference.conditional_error(*arguments, s=s))
    assert 1e-30 < expected < 0.9
    assert sb.conditional_error(*arguments, s=s) == close_to(expected, 1e-6)
