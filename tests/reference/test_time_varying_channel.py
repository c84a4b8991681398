"""Checks the reference's time-varying channel, and its bounds on that channel."""

import math

import numpy as np
import pytest
from scipy.special import exp1, j0

import reference_values
from common import (
    assert_agree,
    assert_mean,
    assert_near,
    close_to,
    gaussian_tail,
    long,
    plain_average,
    slow,
    unpiloted,
)
from syncbound import Link, reference
from syncbound.reference import _ideal
from syncbound.reference._channel import draw_windows
from syncbound.reference._prior import gain_covariance
from syncbound.reference._propagation import draw_channel
from waveform import delayed

SHORT = Link(
    blocklength=64, blocks=2, pilots=(1, 1, -1, 1, -1, -1), bits=16, upsampling=2, max_delay=1
)
ROWS = reference_values.tracking()


def drawn_gains(link, count, indices):
    return draw_channel(link, count, np.random.default_rng(1)).gains(np.array(indices))


@pytest.mark.parametrize("doppler", [1e-6, 0.003, 0.05])
def test_the_assumed_covariance_has_the_bessel_function(doppler):
    link = SHORT.replace(blocklength=600, doppler=doppler, phase_noise=0.1, rician_k=3.0)
    lags = np.arange(300)
    expected = (3 + j0(2 * np.pi * doppler * lags)) / 4 * np.exp(-0.01 * lags / 2)
    assert gain_covariance(link, lags)[0] == pytest.approx(expected, abs=1e-13)


def test_the_fading_has_the_mean_and_the_covariance_of_clarkes_model():
    indices = [-5, 0, 8, 19, 31]
    gain = drawn_gains(SHORT.replace(doppler=0.02, rician_k=1.0, antennas=2), 4000, indices)
    scattered = gain - math.sqrt(0.5)
    assert_mean(scattered, 0)
    assert_mean(scattered**2, 0)
    for column, index in enumerate(indices):
        products = scattered[..., column] * scattered[..., 0].conj()
        assert_mean(products, j0(2 * np.pi * 0.02 * (index + 5)) / 2)
    assert_mean(scattered[:, 0] * scattered[:, 1].conj(), 0)
    assert_mean(scattered[:, :, 0] * scattered[:, :, 1].conj(), 0)


def test_the_phase_noise_is_a_wiener_process_that_only_the_antennas_share():
    link = SHORT.replace(phase_noise=0.05, rician_k=math.inf, antennas=2)
    before, start, early, late = np.angle(drawn_gains(link, 4000, [-9, 0, 4, 30])).T
    assert not start.any()
    assert np.array_equal(late[0], late[1])
    for phase, steps in ((before, 9), (early, 4), (late - early, 26)):
        assert_mean(phase.T**2, steps * 0.05**2)
    for product in (before * late, early * (late - early), late[:, 0] * late[:, 1]):
        assert_mean(product.T, 0)


@pytest.mark.parametrize("sync", ["joint", "per_block"])
def test_the_drift_is_uniform_and_is_shared_like_the_cfo(sync):
    link = SHORT.replace(
        sync=sync, max_frequency_drift=1e-3, max_frequency_offset=0.01, rician_k=math.inf
    )
    before, after = np.angle(drawn_gains(link, 4000, [-10, 10])[:, :, 0]).T
    drift = (before + after).T / (2 * np.pi * 10**2) / 1e-3
    assert np.abs(drift).max() <= 1
    assert_mean(drift, 0)
    assert_mean(drift**2, 1 / 3)
    assert_mean(drift[:, 0] * drift[:, 1], 1 / 3 if sync == "joint" else 0)


def test_each_pilot_in_the_window_has_its_own_gain():
    link = SHORT.replace(
        doppler=0.03, phase_noise=0.2, pilot_positions="midamble", data_interference=False
    )
    rng = np.random.default_rng(0)
    channel = draw_channel(link, 5, rng)
    received = draw_windows(link, 200, channel, rng)
    faded = channel.gains(np.arange(13, 19))[:, :, 0] * received.pilots
    expected = delayed(faded, received.delay, 2, received.samples.shape[-1])
    assert received.samples == pytest.approx(expected, abs=10)
    assert received.gain == pytest.approx(channel.gains(np.array([0]))[:, :, 0, 0])


def test_receive_pilots_returns_the_gain_at_symbol_index_zero():
    link = SHORT.replace(doppler=0.03, phase_noise=0.2, max_delay=0, upsampling=1)
    received = reference.receive_pilots(link, 200, 5)
    gains = received.samples / received.pilots
    assert gains[..., 0] == pytest.approx(received.gain)
    assert np.abs(gains[..., -1] - received.gain).min() > 1e-3


# The other rows need too many packets for plain Monte Carlo.
@pytest.mark.slow
@pytest.mark.parametrize(("number", "samples"), [long(0, 20_000), (12, 8000)])
def test_the_bound_matches_independent_simulations(number, samples):
    row = ROWS[number]
    bound = reference.error_probability(
        Link(**row["link"]), row["snr_db"], s=row["s"], samples=samples
    )
    assert_near(bound, row["value"], row["std_error"], precision=7)


@pytest.mark.parametrize(
    ("field", "fields"),
    [
        ("doppler", {"sync": "per_block", "slip": "erase", "pilot_boost_db": 3.0}),
        ("phase_noise", {"sync": "known_delay", "antennas": 2, "false_alarm": 1e-3}),
        slow("max_frequency_drift", {"max_frequency_offset": 0.01, "slip": "packet"}),
        slow("doppler", {"sync": "perfect", "constellation": "gaussian"}),
    ],
)
def test_a_vanishing_impairment_gives_the_static_bound(field, fields):
    static = SHORT.replace(**fields)
    options = {"s": 0.5, "samples": 1000, "method": "monte_carlo"}
    assert_agree(
        reference.error_probability(static.replace(**{field: 1e-12}), -5, **options),
        reference.error_probability(static, -5, seed=1, **options),
    )


@pytest.mark.slow
def test_a_tracker_on_a_nearly_static_channel_only_scales_the_channel_estimate():
    # With the pilot energy E, the MMSE estimate is E/(1 + E) times the least-squares estimate. For
    # BPSK, only the product of the estimate and s matters.
    static, energy = SHORT.replace(pulse="rrc"), 6 * 10**-0.5
    tracked = static.replace(tracking="pilots", doppler=1e-12)
    assert_agree(
        reference.error_probability(tracked, -5, s=0.5 * (1 + energy) / energy, samples=800),
        plain_average(static, -5, 0.5, 10_000),
    )


@pytest.mark.slow
def test_rcu_with_a_tracker_on_a_static_channel_is_rcu_without_one():
    # The MMSE estimate is a positive multiple of the least-squares estimate. With symbols of equal
    # energy, that factor changes no decision.
    link = SHORT.replace(sync="known_delay", constellation="qpsk")
    assert_agree(
        reference.error_probability(link.replace(tracking="pilots"), -4, bound="rcu", samples=800),
        reference.error_probability(link, -4, bound="rcu", samples=800, seed=1),
    )


@pytest.mark.parametrize("bound", ["converse", "normal_approximation", "outage"])
def test_the_ideal_receiver_loses_nothing_to_phase_noise_or_drift(bound):
    static = SHORT.replace(constellation="gaussian")
    rotating = static.replace(phase_noise=0.3, max_frequency_drift=1e-3)
    assert reference.error_probability(
        rotating, 0, bound=bound, samples=5
    ) == reference.error_probability(static, 0, bound=bound, samples=5)


def test_the_converse_takes_each_symbol_as_a_block_of_its_own():
    fast, static = unpiloted(8, 1, 4, doppler=0.01), unpiloted(8, 2, 4)
    assert _ideal.converse(fast, np.repeat([0.3, 0.9], 4)) == close_to(
        _ideal.converse(static, np.array([0.3, 0.9])), 1e-6
    )


def test_gaussian_symbols_in_fast_fading_have_the_iid_dispersion():
    link = unpiloted(100, 1, 90, constellation="gaussian", doppler=0.01)
    # At an SNR of 1, C = ln 2 and V = 2·snr/(1 + snr) = 1.
    expected = gaussian_tail((10 * math.log(2) + math.log(200) / 2) / 10)
    assert _ideal.normal_approximation(link, np.ones(100)) == close_to(expected, 1e-12)


def test_outage_in_fast_fading_sets_in_at_the_ergodic_capacity():
    # Over 60 Doppler cycles, the capacity is within about 6% of E[log2(1 + |h|²)] = e·E1(1)/ln 2.
    capacity = 1200 * math.e * exp1(1) / math.log(2)
    for share, expected in ((0.7, 0), (1.3, 1)):
        link = unpiloted(1200, 1, round(share * capacity), constellation="gaussian", doppler=0.05)
        assert reference.error_probability(link, 0, bound="outage", samples=8).value == expected


@pytest.mark.parametrize(
    ("fields", "options", "message"),
    [
        ({"tracking": "code"}, {"bound": "rcu"}, "bound must not be rcu"),
        ({"tracking": "code"}, {"s": 1, "method": "exact"}, "method .* not 'exact'"),
        ({"doppler": 0.01}, {"s": 1, "method": "normal"}, "method .* not 'normal'"),
        ({"doppler": 0.01, "constellation": "gaussian"}, {"bound": "converse"}, "doppler must"),
    ],
)
def test_a_bound_that_does_not_apply_is_refused(fields, options, message):
    with pytest.raises(ValueError, match=message):
        reference.error_probability(SHORT.replace(**fields), 0, samples=1, **options)


def test_conditional_error_refuses_a_channel_that_one_gain_cannot_describe():
    with pytest.raises(ValueError, match="doppler"):
        reference.conditional_error(SHORT.replace(doppler=0.01), 0, [1, 1], [1, 1], [0, 0], s=1)
