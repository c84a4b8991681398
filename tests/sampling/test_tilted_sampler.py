"""The tilted importance sampler: its values and error bars. bench/ has the full studies."""

import math

import numpy as np
import pytest

import syncbound as sb
from common import (
    PAPER,
    assert_agree,
    assert_near,
    close_to,
    gaussian_tail,
    may_not_converge,
    plain_average,
    z_score,
)

pytestmark = pytest.mark.statistical

SHORT = sb.Link(blocklength=96, blocks=3, pilots=5, bits=12, upsampling=2, max_delay=6)


@pytest.mark.slow
@pytest.mark.parametrize(
    ("changes", "snr_db"),
    [
        ({}, 8),
        ({"sync": "per_block"}, 12),
        ({"sync": "per_block", "slip": "erase"}, 8),
        ({"sync": "per_block", "slip": "packet", "pilots": 11}, 22),
        ({"sync": "known_delay", "bits": 45}, 16),
        ({"upsampling": 1, "data_interference": False}, 9),
        ({"pilots": (1, 1, 1, 1), "max_delay": 2.3}, 25),
        ({"pilots": (1, 1j, -1, 1, -1j), "constellation": "qpsk", "antennas": 2}, 3),
        ({"rician_k": 8, "sync": "per_block", "pilots": 9}, 3),
        ({"rician_k": math.inf, "max_delay": 0.7}, -1),
        ({"timing_std": 0.25, "pilots": 0}, 8),
        ({"timing_std": 0.3, "pilots": 0, "sync": "per_block"}, 8),
    ],
    ids=str,
)
def test_importance_sampling_agrees_with_plain_averaging(changes, snr_db):
    link = SHORT.replace(**changes)
    plain = plain_average(link, snr_db, 0.4, 300_000, seed=7)
    assert plain.std_error < 0.1 * plain.value
    assert abs(z_score(sb.error_probability(link, snr_db, s=0.4), plain)) < 4


@pytest.mark.slow
@pytest.mark.parametrize(
    ("fields", "s", "value", "std_error"),
    [
        ({"blocklength": 560, "blocks": 8, "pilots": 1, "bits": 44}, 7e-5, 4.990e-4, 1.16e-5),
        (
            {"blocklength": 1280, "blocks": 10, "pilots": (1,) * 9, "bits": 590, "upsampling": 3},
            0.02,
            3.129e-4,
            1.02e-5,
        ),
    ],
    ids=["one pilot", "equal pilots"],
)
@may_not_converge
def test_data_cause_timing_errors_in_a_delay_range_too_short_for_a_slip(
    fields, s, value, std_error
):
    """A packet fails only if the first data symbol of every block continues the pilots.

    The expected values are from `plain_average` over 3,000,000 packets.
    """
    link = sb.Link(**fields, max_delay=0.7)
    for seed in range(3):
        estimate = sb.error_probability(link, 35, s=s, samples=100_000, seed=seed)
        assert_near(estimate, value, std_error)


@may_not_converge
def test_a_rare_gaussian_timing_error_is_not_hidden_by_fading():
    """Fading alone gives 2e-10.

    A timing error of over half a symbol, or 6.25 standard deviations, loses a packet with no fade.
    """
    link = PAPER.replace(blocks=8, pilots=0, timing_std=0.08)
    runs = [sb.error_probability(link, 6.5, samples=20_000, seed=seed) for seed in range(4)]
    for run in runs[1:]:
        assert_agree(run, runs[0])
        assert run.value > 2 * gaussian_tail(0.5 / 0.08)


def test_frequent_failures_are_averaged_without_weights():
    """Weights would scatter the value around 1. The error bar allows for unseen successes."""
    estimate = sb.error_probability(PAPER, -40)
    assert estimate.value == close_to(1, 1e-6)
    assert 0 < estimate.std_error < 2 / estimate.samples


@pytest.mark.parametrize("sync", ["joint", "per_block"])
@pytest.mark.parametrize("pilots", [5, (1, 1j, -1, 1, -1j)], ids=str)
def test_the_simulated_correlations_give_the_same_bound_as_sampled_windows(sync, pilots):
    link = SHORT.replace(sync=sync, pilots=pilots, upsampling=3, max_delay=5.5)
    received = sb.receive_pilots(link, 4, 30_000)
    found = sb.synchronize(
        received.samples, received.pilots, upsampling=3, max_delay=5.5, joint=sync == "joint"
    )
    errors = sb.conditional_error(
        link, 4, received.gain, found.gain, found.delay - received.delay, s=0.4
    )
    estimate = sb.error_probability(link, 4, s=0.4, rtol=0.01)
    spread = math.hypot(estimate.std_error, errors.std() / math.sqrt(errors.size))
    assert abs(estimate.value - errors.mean()) < 4 * spread


@pytest.mark.parametrize(("pilots", "upsampling"), [(1, 1), (3, 5)])
def test_the_simulated_noise_causes_as_many_timing_slips_as_sampled_windows(pilots, upsampling):
    """The simulated noise has only 32 phases, which shows most with one pilot and no fading."""
    link = sb.Link(blocklength=2000, blocks=1, pilots=pilots, bits=1, upsampling=upsampling)
    link = link.replace(rician_k=math.inf, data_interference=False, slip="packet")
    windows = sb.estimation_error(link, 8 - pilots, samples=400_000)
    estimate = sb.error_probability(link, 8 - pilots, s=0.01, rtol=0.004)
    slips = estimate.value * estimate.slip_share
    spread = math.hypot(estimate.std_error, windows.slip_probability_std_error)
    assert spread < 0.015 * slips
    assert abs(slips - windows.slip_probability) < 4 * spread


@pytest.mark.slow
@pytest.mark.parametrize(
    ("link", "snr_db"),
    [
        (PAPER.replace(blocks=2, blocklength=144), 25),
        (sb.Link(blocklength=120, blocks=3, pilots=5, bits=50, sync="known_delay"), 30),
        (SHORT.replace(sync="per_block", blocks=2, data_interference=False), 30),
        (SHORT.replace(slip="packet"), 30),
    ],
    ids=["fading", "saturation", "timing slips", "error floor"],
)
def test_the_confidence_interval_holds_the_true_value(link, snr_db):
    truth = sb.error_probability(link, snr_db, s=0.4, rtol=0.005, seed=100).value
    runs = [sb.error_probability(link, snr_db, s=0.4, rtol=0.04, seed=seed) for seed in range(40)]
    # If the true coverage is 93%, fewer than 32 hits in 40 runs have a probability of 0.002.
    assert sum(run.interval[0] <= truth <= run.interval[1] for run in runs) >= 32
    z = np.array([(run.value - truth) / run.std_error for run in runs])
    assert 0.6 < math.sqrt(np.mean(z**2)) < 1.5


@pytest.mark.slow
def test_noise_that_cancels_the_gain_estimates_of_a_block_on_four_antennas_is_drawn():
    """A run that seldom draws such noise is too low by several standard errors."""
    link = sb.Link(blocklength=256, blocks=2, pilots=15, bits=180, constellation="qpsk", antennas=4)
    truth = sb.error_probability(link, 10.4, s=0.56, rtol=0.005, seed=100).value
    runs = [sb.error_probability(link, 10.4, s=0.56, rtol=0.04, seed=seed) for seed in range(60)]
    z = np.array([(run.value - truth) / run.std_error for run in runs])
    assert 0.6 < math.sqrt(np.mean(z**2)) < 1.5


def test_a_timing_slip_in_one_strong_block_is_not_hidden_by_fading():
    """Fading alone gives 2e-9. The rest comes from a slip in a strong block that arrives early."""
    link = sb.Link(
        blocklength=168, blocks=12, pilots=5, bits=16, sync="per_block", upsampling=3, max_delay=4
    )
    for seed in range(3):
        with pytest.warns(sb.ConvergenceWarning):
            estimate = sb.error_probability(link, 35, s=2.5e-4, samples=10_000, seed=seed)
        assert estimate.value > 1e-6
        assert estimate.slip_share > 0.9


def test_the_slip_share_shows_whether_synchronization_is_the_bottleneck():
    assert sb.error_probability(PAPER.replace(blocks=8), 4).slip_share < 0.05
    assert sb.error_probability(PAPER.replace(pilots=7), 25, rtol=0.05).slip_share > 0.95
    assert sb.error_probability(PAPER.replace(sync="known_delay"), 8).slip_share == 0


def test_a_run_with_too_few_packets_does_not_converge():
    with pytest.warns(sb.ConvergenceWarning, match="max_samples"):
        estimate = sb.error_probability(PAPER, 8.45, max_samples=200)
    assert not estimate.converged
    assert estimate.samples == 200


def test_a_run_that_sees_no_failure_gives_an_upper_limit():
    link = sb.Link(
        blocklength=8000, blocks=2, pilots=15, bits=30, sync="known_delay", rician_k=math.inf
    )
    with pytest.warns(sb.ConvergenceWarning, match="upper limit"):
        estimate = sb.error_probability(link, 30, s=0.5)
    assert (estimate.value, estimate.std_error, estimate.converged) == (0, math.inf, False)
    assert 0 == estimate.interval[0] < estimate.interval[1] <= 1
