"""What the decoder makes of a burst: a raised cosine's interference, and a residual turn."""

import math
import warnings

import numpy as np
import pytest
from scipy import optimize

import syncbound as sb
from common import OWN_POINTS, assert_agree, assert_near, close_to, isi_as_noise, unpiloted
from syncbound import _core, reference
from syncbound._api.link import native
from syncbound.reference._conditional import decoded_blocks
from syncbound.reference._decoder import Transmission

GAIN, ESTIMATE = np.array([1, 0.3 + 0.7j]), np.array([0.9 + 0.1j, 0.2 + 0.8j])


def burst(bits, data_symbols=12, **fields):
    return sb.Link(blocklength=2 * (data_symbols + 4), blocks=2, pilots=4, bits=bits, **fields)


RRC = {"pulse": "rrc", "roll_off": 0.2}
# A link, its SNR and s, and its blocks' timing and frequency errors.
PACKETS = {
    "interference": (burst(8, **RRC), 0, 0.6, [0.3, -0.2], 0),
    "slip": (burst(4, **RRC), 6, 0.08, [0.1, -1.4], 0),
    "erased slip": (burst(4, slip="erase", **RRC), 0, 0.5, [0.1, -1.4], 0.004),
    "far slip": (burst(4), 6, 0.08, [0.1, 40.5], 0),
    "turn": (burst(8, pilot_positions="ends", pilot_boost_db=3), 2, 0.5, 0.1, [0.01, -0.015]),
    "cycles": (burst(3, pilot_positions="spread"), 2, 0.2, 0.1, [0.002, 0.23]),
    "qpsk": (
        burst(16, constellation="qpsk", pilot_positions="midamble", **RRC),
        4,
        0.5,
        -0.2,
        0.006,
    ),
    "8psk": (burst(10, 5, constellation="8psk", **RRC), 7, 0.5, [0.2, -0.1], 0.005),
    "8psk slip": (burst(2, 5, constellation="8psk", **RRC), 6, 0.1, [0.1, 1.3], 0),
    "pam": (
        burst(14, constellation=(-3, -1, 1, 3), pilot_positions="spread", **RRC),
        2,
        0.5,
        0.2,
        0,
    ),
    "own points": (burst(10, constellation=OWN_POINTS, **RRC), 2, 0.5, [0.3, -0.2], 0),
    "gaussian": (burst(24, constellation="gaussian", **RRC), 4, 0.6, [0.1, -0.2], 0.003),
}
each_packet = pytest.mark.parametrize(
    ("link", "snr_db", "s", "timing", "turn"), PACKETS.values(), ids=PACKETS
)


@each_packet
@isi_as_noise
def test_generating_function_against_the_reference(link, snr_db, s, timing, turn):
    ours, theirs = (
        module.conditional_error(link, snr_db, GAIN, ESTIMATE, timing, frequency_error=turn, s=s)
        for module in (sb, reference)
    )
    assert 1e-3 < theirs < 0.9
    assert ours == close_to(theirs, 1e-4)  # They cut the pulse's tails at different lags.


@each_packet
def test_monte_carlo_against_a_direct_simulation(link, snr_db, s, timing, turn):
    errors = np.broadcast_to(timing, 2), np.broadcast_to(turn, 2), np.zeros(2)
    blocks = decoded_blocks(link, snr_db, GAIN[:, None], ESTIMATE[:, None], *errors)
    rng = np.random.default_rng(0)
    densities = np.array([Transmission(link, blocks, rng).information(s) for _ in range(1200)])
    draws = np.exp(np.minimum(link.bits * math.log(2) - densities, 0))
    value = sb.conditional_error(
        link, snr_db, GAIN, ESTIMATE, timing, frequency_error=turn, s=s, method="monte_carlo",
        samples=20_000,
    )  # fmt: skip
    assert abs(value - draws.mean()) < 4.2 * draws.std() / math.sqrt(draws.size) < value / 3


@pytest.mark.parametrize("turn", [0.0003, -0.02, 0.31])
@pytest.mark.parametrize("layout", ["preamble", "ends", "spread"])
def test_turn_matches_its_closed_form(layout, turn):
    # At zeta = 1 a BPSK symbol's MGF is (1 + exp(v/2 - m))/2, and m follows the phase's cosine.
    link, s, gain = burst(5, 200, pilot_positions=layout), 0.2, np.array([3, 0.3])
    places = np.delete(np.arange(204), link.pilot_places)
    m = 4 * s * gain[:, None] ** 2 * np.cos(2 * np.pi * np.outer([0, turn], places))
    expected = 2**5 * np.prod((1 + np.exp(4 * s**2 * gain[:, None] ** 2 - m)) / 2)
    value = sb.conditional_error(link, 0, gain, gain, 0, frequency_error=[0, turn], s=s)
    assert value == close_to(expected, 1e-6)


@pytest.mark.parametrize("constellation", ["bpsk", "qpsk"])
@pytest.mark.parametrize(("most_turn", "snr_db", "s"), [(0.002, 0, 0.5), (0.05, 8, 0.05)])
def test_a_few_phases_do_for_an_average(most_turn, snr_db, s, constellation):
    link, rng = burst(8, 60, constellation=constellation, **RRC), np.random.default_rng(0)
    gain = np.tile([1 + 0j, 0.7], (300, 1))
    channels = (
        gain,
        gain,
        rng.normal(0, 0.1, gain.shape),
        rng.uniform(0, most_turn, gain.shape) * [0.05, 1],
    )
    method, run = _core.Method.__members__["saddlepoint"], _core.Run(1, None)
    cheap, precise = (
        _core.conditional_error(
            native(link), snr_db, *channels, s, method, 1, 0, run, False, cheap
        )[0]
        for cheap in (True, False)
    )
    assert cheap.mean() == close_to(precise.mean(), 5e-3)


def test_a_boost_takes_its_energy_from_the_data():
    boosted, share = burst(8, pilot_boost_db=6), 16 / (12 + 4 * 10**0.6)
    assert sb.conditional_error(boosted, 3, GAIN, ESTIMATE, 0.1, s=0.5) == close_to(
        sb.conditional_error(burst(8), 3 + 10 * math.log10(share), GAIN, ESTIMATE, 0.1, s=0.5), 1e-9
    )


def test_exact_follows_pilots_that_break_the_chain():
    link = burst(12, constellation=(-3, -1, 1, 3), pilot_positions="spread")
    ours, theirs = (
        module.conditional_error(link, 8, GAIN, ESTIMATE, 0.3, s=0.3, method="exact")
        for module in (sb, reference)
    )
    assert ours == close_to(theirs, 1e-6)


@pytest.mark.parametrize(
    ("fields", "turn"), [(RRC, 0), ({"constellation": "gaussian"}, 0), ({}, 0.001)], ids=str
)
def test_exact_refuses_what_it_cannot_do_exactly(fields, turn):
    link = burst(8, max_frequency_offset=turn, **fields)
    with pytest.raises(ValueError, match=r"method is 'exact'.*monte_carlo"):
        sb.conditional_error(link, 0, GAIN, GAIN, 0.1, frequency_error=turn, s=1, method="exact")
    with pytest.raises(ValueError, match=r"method is 'exact'.*monte_carlo"):
        sb.error_probability(link, 0, method="exact")
    assert 0 < sb.conditional_error(link, 0, GAIN, GAIN, 0, s=1, method="exact") < 1


@pytest.mark.parametrize("bad", [math.nan, [0, 0, 0]])
def test_bad_frequency_errors_are_refused(bad):
    with pytest.raises(ValueError, match="frequency_error"):
        sb.conditional_error(burst(8), 0, GAIN, GAIN, 0, frequency_error=bad, s=1)


@isi_as_noise
def test_strong_interference_is_simulated_by_the_default_method():
    # Taken as Gaussian noise, it would give a value that is far too high.
    link = sb.Link(
        blocklength=64, blocks=1, pilots=0, bits=58, timing_std=0.1, rician_k=math.inf, **RRC
    )
    errors = np.linspace(0, 0.6, 241)
    weights = np.exp(-((errors / 0.1) ** 2) / 2) * np.where(errors > 0, 1, 0.5)
    blurred = sb.conditional_error(link, 20, 1, 1, errors[:, None], s=0.3) @ weights / weights.sum()
    default = sb.error_probability(link, 20, s=0.3, rtol=0.04)
    assert default.value < blurred / 1.3
    assert_agree(
        default, sb.error_probability(link, 20, s=0.3, method="monte_carlo", seed=1, rtol=0.04)
    )


@pytest.mark.parametrize("timing_error", [0.02, 0.1, 0.15, 0.2])
@pytest.mark.parametrize(("constellation", "bits"), [("bpsk", 64), ("qpsk", 128)])
def test_the_conditional_bound_is_within_its_promise_or_warns(constellation, bits, timing_error):
    link = burst(bits, 64, constellation=constellation, pulse="rrc")

    def log_bound(snr_db, **options):
        return math.log(sb.conditional_error(link, snr_db, 1, 1, timing_error, s=0.5, **options))

    with warnings.catch_warnings(action="ignore"):
        snr_db = optimize.brentq(lambda snr_db: log_bound(snr_db) - math.log(1e-9), -5, 20)
    if timing_error >= 0.1:
        with pytest.warns(sb.ConvergenceWarning, match="1 of the 1 packets.*monte_carlo") as caught:
            log_bound(snr_db)
        assert caught[0].filename == __file__
    else:
        simulated = log_bound(snr_db, method="monte_carlo", samples=20_000)
        assert log_bound(snr_db + 0.05) < simulated < log_bound(snr_db - 0.05)


@isi_as_noise
@pytest.mark.parametrize(
    ("constellation", "error"), [("bpsk", 0.1), ("qpsk", 0.05), ("16qam", 0.02)]
)
def test_isi_that_leaves_the_eye_open_loses_no_strong_packet(constellation, error):
    link = burst(30, 60, constellation=constellation, pulse="rrc")
    saddlepoint, simulated = (
        sb.conditional_error(link, 50, GAIN, GAIN, error, s=0.3, method=method, samples=16)
        for method in ("saddlepoint", "monte_carlo")
    )
    assert simulated == close_to(2.0 ** (30 - 30 / link.code_rate), 1e-3)
    assert saddlepoint == close_to(simulated, 1e-3)


@isi_as_noise
@pytest.mark.parametrize(("constellation", "error"), [("bpsk", 0.2), ("qpsk", 0.12)])
def test_bounded_isi_against_the_reference(constellation, error):
    link = burst(4, 5, constellation=constellation, pulse="rrc")
    ours, theirs = (
        module.conditional_error(link, 23, GAIN, GAIN, error, s=0.9) for module in (sb, reference)
    )
    # The reference's longer tails add half a percent to the peak. Without the peak, these values
    # would be 8 and 30 times as high.
    assert ours == close_to(theirs, 0.03)


def test_a_whole_burst_against_the_reference():
    link = burst(
        10, 20, max_delay=1, upsampling=2, max_frequency_offset=0.01, pilot_positions="ends"
    )
    theirs = reference.error_probability(link, 0, s=0.4, samples=1000, method="monte_carlo")
    assert_near(sb.error_probability(link, 0, s=0.4), theirs.value, theirs.std_error)


@pytest.mark.parametrize("constellation", ["8psk", "16qam", "64qam"])
def test_the_quick_stand_in_leaves_no_bias(constellation):
    # Only the timing error is random, so the average is an integral of the conditional bound.
    link = unpiloted(48, 1, 80, constellation=constellation, rician_k=math.inf)
    link = link.replace(sync="joint", timing_std=0.1)
    errors = np.arange(0.01, 0.5, 0.02)
    weights = np.exp(-((errors / 0.1) ** 2) / 2)
    values = sb.conditional_error(link, 9, 1, 1, errors[:, None], s=0.6)
    assert_near(sb.error_probability(link, 9, s=0.6, rtol=0.01), values @ weights / weights.sum())
