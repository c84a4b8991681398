"""The bound for a burst with intersymbol interference (ISI) and a residual CFO.

A timing error with the raised-cosine pulse causes the ISI. The residual carrier frequency offset
(CFO) rotates the data symbols.
"""

import math
import warnings

import numpy as np
import pytest
from scipy import optimize, special

import syncbound as sb
from common import (
    OWN_POINTS,
    assert_agree,
    assert_near,
    close_to,
    complex_normal,
    isi_as_noise,
    long,
    unpiloted,
)
from syncbound import reference

GAIN, ESTIMATE = np.array([1, 0.3 + 0.7j]), np.array([0.9 + 0.1j, 0.2 + 0.8j])


def burst(bits, data_symbols=12, **fields):
    """Returns a link with two blocks, each with four pilots and that many data symbols."""
    return sb.Link(blocklength=2 * (data_symbols + 4), blocks=2, pilots=4, bits=bits, **fields)


RRC = {"pulse": "rrc", "roll_off": 0.2}
# Each case has a link, the SNR in dB, s, and the timing errors and residual CFOs of the blocks.
PACKETS = {
    "isi": (burst(8, **RRC), 0, 0.6, [0.3, -0.2], 0),
    "slip": (burst(4, **RRC), 6, 0.08, [0.1, -1.4], 0),
    "erased slip": (burst(4, slip="erase", **RRC), 0, 0.5, [0.1, -1.4], 0.004),
    "far slip": (burst(4), 6, 0.08, [0.1, 40.5], 0),
    "residual cfo": (
        burst(8, pilot_positions="ends", pilot_boost_db=3),
        2,
        0.5,
        0.1,
        [0.01, -0.015],
    ),
    "rotation by several cycles": (burst(3, pilot_positions="spread"), 2, 0.2, 0.1, [0.002, 0.23]),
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
    ("link", "snr_db", "s", "timing", "cfo"), PACKETS.values(), ids=PACKETS
)


@each_packet
@isi_as_noise
def test_generating_function_against_the_reference(link, snr_db, s, timing, cfo):
    ours, theirs = (
        module.conditional_error(link, snr_db, GAIN, ESTIMATE, timing, frequency_error=cfo, s=s)
        for module in (sb, reference)
    )
    assert 1e-3 < theirs < 0.9
    assert ours == close_to(theirs, 1e-4)  # The two truncate the pulse at different lags.


def pulse_response(link, time):
    """Returns the pulse after the matched filter, which is a triangle or a raised cosine."""
    if link.pulse == "rect":
        return np.maximum(1 - np.abs(time), 0)
    excess = link.roll_off * time
    return np.sinc(time) * np.pi / 4 * (np.sinc(excess + 0.5) + np.sinc(excess - 0.5))


def constellation_points(link):
    """Returns the points at unit mean power. A common phase does not change the bound."""
    if isinstance(link.constellation, str):
        order = {"bpsk": 2, "qpsk": 4, "8psk": 8}[link.constellation]
        return np.exp(2j * np.pi * np.arange(order) / order)
    points = np.array(link.constellation)
    return points / np.sqrt(np.mean(np.abs(points) ** 2))


def draw_block_information(link, gain, estimate, timing, cfo, s, count, rng):
    """Draws a block's information density `count` times, as docs/model.md defines it.

    The gain and its estimate include the amplitude of the data symbols.
    """
    length = link.blocklength // link.blocks
    indices = np.delete(np.arange(length), link.pilot_places)
    margin = 40 + math.ceil(abs(timing))  # The pulse has under 1e-6 of its power beyond 40 symbols.
    times = np.arange(-margin, length + margin)
    gaussian = link.constellation == "gaussian"
    if gaussian:
        symbols = complex_normal(rng, count, times.size)
    else:
        symbols = rng.choice(constellation_points(link), (count, times.size))
    signal = symbols @ pulse_response(link, indices + timing - times[:, None])
    samples = gain * np.exp(-2j * np.pi * cfo * indices) * signal
    samples += complex_normal(rng, *samples.shape)

    sent_metric = -s * np.abs(samples - estimate * symbols[:, margin + indices]) ** 2
    if gaussian:
        spread = 1 + s * abs(estimate) ** 2
        mean_metric = -s * np.abs(samples) ** 2 / spread - math.log(spread)
    else:
        points = constellation_points(link)
        metrics = -s * np.abs(samples[..., None] - estimate * points) ** 2
        mean_metric = special.logsumexp(metrics, axis=-1, b=1 / points.size)
    return (sent_metric - mean_metric).sum(axis=1)


@each_packet
def test_monte_carlo_against_a_direct_simulation(link, snr_db, s, timing, cfo):
    pilots, data, boost = (
        len(link.pilot_places),
        link.data_symbols,
        10 ** (link.pilot_boost_db / 10),
    )
    amplitude = math.sqrt(10 ** (snr_db / 10) * (data + pilots) / (data + boost * pilots))
    blocks = np.broadcast(amplitude * GAIN, amplitude * ESTIMATE, timing, cfo)
    rng = np.random.default_rng(0)
    densities = sum(
        draw_block_information(link, gain, estimate, block_timing, block_cfo, s, 1200, rng)
        for gain, estimate, block_timing, block_cfo in blocks
        if link.slip == "decode" or abs(block_timing) <= 1
    )
    draws = np.exp(np.minimum(link.bits * math.log(2) - densities, 0))
    value = sb.conditional_error(
        link, snr_db, GAIN, ESTIMATE, timing, frequency_error=cfo, s=s, method="monte_carlo",
        samples=20_000,
    )  # fmt: skip
    assert abs(value - draws.mean()) < 4.2 * draws.std() / math.sqrt(draws.size) < value / 3


@pytest.mark.parametrize("cfo", [0.0003, -0.02, 0.31])
@pytest.mark.parametrize("layout", ["preamble", "ends", "spread"])
def test_rotation_by_a_residual_cfo_matches_its_closed_form(layout, cfo):
    # At zeta = 1, the MGF of a BPSK symbol is (1 + exp(v/2 - m))/2, where m and v are the mean and
    # the variance of its log-likelihood ratio. The rotation multiplies m by cos(phase).
    link, s, gain = burst(5, 200, pilot_positions=layout), 0.2, np.array([3, 0.3])
    indices = np.delete(np.arange(204), link.pilot_places)
    m = 4 * s * gain[:, None] ** 2 * np.cos(2 * np.pi * np.outer([0, cfo], indices))
    expected = 2**5 * np.prod((1 + np.exp(4 * s**2 * gain[:, None] ** 2 - m)) / 2)
    value = sb.conditional_error(link, 0, gain, gain, 0, frequency_error=[0, cfo], s=s)
    assert value == close_to(expected, 1e-6)


def test_a_pilot_boost_takes_its_energy_from_the_data():
    boosted, share = burst(8, pilot_boost_db=6), 16 / (12 + 4 * 10**0.6)
    assert sb.conditional_error(boosted, 3, GAIN, ESTIMATE, 0.1, s=0.5) == close_to(
        sb.conditional_error(burst(8), 3 + 10 * math.log10(share), GAIN, ESTIMATE, 0.1, s=0.5), 1e-9
    )


def test_exact_handles_pilots_that_interrupt_the_isi_between_data_symbols():
    link = burst(12, constellation=(-3, -1, 1, 3), pilot_positions="spread")
    ours, theirs = (
        module.conditional_error(link, 8, GAIN, ESTIMATE, 0.3, s=0.3, method="exact")
        for module in (sb, reference)
    )
    assert ours == close_to(theirs, 1e-6)


@pytest.mark.parametrize(
    ("fields", "cfo"), [(RRC, 0), ({"constellation": "gaussian"}, 0), ({}, 0.001)], ids=str
)
def test_exact_refuses_what_it_cannot_do_exactly(fields, cfo):
    link = burst(8, max_frequency_offset=cfo, **fields)
    with pytest.raises(ValueError, match=r"method is 'exact'.*monte_carlo"):
        sb.conditional_error(link, 0, GAIN, GAIN, 0.1, frequency_error=cfo, s=1, method="exact")
    with pytest.raises(ValueError, match=r"method is 'exact'.*monte_carlo"):
        sb.error_probability(link, 0, method="exact")
    assert 0 < sb.conditional_error(link, 0, GAIN, GAIN, 0, s=1, method="exact") < 1


@pytest.mark.parametrize("bad", [math.nan, [0, 0, 0]])
def test_bad_frequency_errors_are_refused(bad):
    with pytest.raises(ValueError, match="frequency_error"):
        sb.conditional_error(burst(8), 0, GAIN, GAIN, 0, frequency_error=bad, s=1)


@isi_as_noise
def test_strong_isi_is_simulated_by_the_default_method():
    # Treating this ISI as Gaussian noise would give a value that is far too high.
    link = sb.Link(
        blocklength=64, blocks=1, pilots=0, bits=58, timing_std=0.1, rician_k=math.inf, **RRC
    )
    errors = np.linspace(0, 0.6, 241)
    weights = np.exp(-((errors / 0.1) ** 2) / 2) * np.where(errors > 0, 1, 0.5)
    as_noise = (
        sb.conditional_error(link, 20, 1, 1, errors[:, None], s=0.3) @ weights / weights.sum()
    )
    default = sb.error_probability(link, 20, s=0.3, rtol=0.04)
    assert default.value < as_noise / 1.3
    assert_agree(
        default, sb.error_probability(link, 20, s=0.3, method="monte_carlo", seed=1, rtol=0.04)
    )


@pytest.mark.parametrize("timing_error", [0.02, 0.1, 0.15, 0.2])
@pytest.mark.parametrize(("constellation", "bits"), [("bpsk", 64), ("qpsk", 128)])
def test_the_saddlepoint_is_within_0_05_db_of_a_simulation_or_warns(
    constellation, bits, timing_error
):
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
@pytest.mark.parametrize(("constellation", "error"), [("bpsk", 0.2), long("qpsk", 0.12)])
def test_bounded_isi_against_the_reference(constellation, error):
    link = burst(4, 5, constellation=constellation, pulse="rrc")
    ours, theirs = (
        module.conditional_error(link, 23, GAIN, GAIN, error, s=0.9) for module in (sb, reference)
    )
    # The reference's longer pulse adds half a percent to the peak of the ISI. If the ISI were taken
    # to have no peak, these values would be 8 and 30 times as high.
    assert ours == close_to(theirs, 0.03)


def test_a_whole_burst_against_the_reference():
    link = burst(
        10, 20, max_delay=1, upsampling=2, max_frequency_offset=0.01, pilot_positions="ends"
    )
    theirs = reference.error_probability(link, 0, s=0.4, samples=1000, method="monte_carlo")
    assert_near(sb.error_probability(link, 0, s=0.4), theirs.value, theirs.std_error)


@pytest.mark.parametrize("constellation", ["8psk", "16qam", "64qam"])
def test_the_surrogate_for_large_constellations_leaves_no_bias(constellation):
    # Only the timing error is random, so the average is an integral of the conditional bound.
    link = unpiloted(48, 1, 80, constellation=constellation, rician_k=math.inf)
    link = link.replace(sync="joint", timing_std=0.1)
    errors = np.arange(0.01, 0.5, 0.02)
    weights = np.exp(-((errors / 0.1) ** 2) / 2)
    values = sb.conditional_error(link, 9, 1, 1, errors[:, None], s=0.6)
    assert_near(sb.error_probability(link, 9, s=0.6, rtol=0.01), values @ weights / weights.sum())
