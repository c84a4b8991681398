"""estimation_error: the synchronizer's mean squared errors and the mean Cramér-Rao bounds."""

import math
from dataclasses import astuple

import numpy as np
import pytest

import syncbound as sb
from common import PAPER, SMALL, assert_mean, close_to, gaussian_tail
from syncbound import reference


@pytest.mark.parametrize(
    "fields", [{}, {"sync": "per_block", "antennas": 2, "constellation": "qpsk", "rician_k": 1}]
)
def test_the_mean_errors_match_the_reference(fields):
    link, packets = SMALL.replace(**fields), 4000
    samples, gain, delay, pilots, _ = astuple(reference.receive_pilots(link, -4, packets))
    found = reference.synchronize(
        samples, pilots, upsampling=2, max_delay=4, joint=not fields, antennas=link.antennas
    )
    error = sb.estimation_error(link, -4, samples=packets)
    for name, draws in {
        "delay_mse": (found.delay - delay) ** 2,
        "gain_mse": np.abs(found.gain - gain) ** 2,
        "slip_probability": np.abs(found.delay - delay) > 1,
    }.items():
        per_packet = draws.reshape(packets, -1).mean(axis=1)
        std_error = per_packet.std() / math.sqrt(packets)
        assert abs(getattr(error, name) - per_packet.mean()) < 4 * math.sqrt(2) * std_error
        assert getattr(error, f"{name}_std_error") == close_to(std_error, 0.3)


@pytest.mark.parametrize(
    "fields",
    [
        {"blocks": 6},
        {"sync": "per_block", "antennas": 4, "max_delay": 0.7},
        {"sync": "per_block", "rician_k": math.inf, "pilots": (1, 1j, -1)},
        {"rician_k": 3, "antennas": 2},
    ],
)
def test_the_mean_bounds_are_the_means_of_cramer_rao(fields):
    link = SMALL.replace(**fields)
    drawn = sb.receive_pilots(link, 7, 4000)
    options = {"upsampling": 2, "joint": link.sync == "joint", "antennas": link.antennas}
    bound = sb.cramer_rao(drawn.pilots, drawn.gain, drawn.delay, **options)
    error = sb.estimation_error(link, 7, samples=2)
    assert_mean(bound.delay, error.delay_crb)
    assert_mean(bound.gain, error.gain_crb)


@pytest.mark.parametrize("rician_k", [0, 10])
def test_the_mean_delay_bound_diverges_for_a_single_fading_gain(rician_k):
    error = sb.estimation_error(PAPER.replace(sync="per_block", rician_k=rician_k), 10, samples=2)
    assert error.delay_crb == math.inf
    assert error.gain_crb < math.inf


@pytest.mark.parametrize("fields", [{}, {"sync": "per_block", "rician_k": math.inf}])
def test_the_errors_reach_the_mean_bounds_at_high_snr(fields):
    error = sb.estimation_error(
        PAPER.replace(data_interference=False, **fields), 60, samples=10_000
    )
    assert abs(error.delay_mse - error.delay_crb) < 4 * error.delay_mse_std_error
    assert abs(error.gain_mse - error.gain_crb) < 4 * error.gain_mse_std_error


def test_links_that_estimate_no_delay_have_closed_forms():
    def errors(**fields):
        error = sb.estimation_error(PAPER.replace(**fields), 10)
        return error.delay_mse, error.gain_mse, error.slip_probability

    assert errors(sync="perfect") == (0, 0, 0)
    assert errors(sync="known_delay") == close_to((0, 1 / 150, 0), 1e-12)
    assert errors(timing_std=0.4) == close_to((0.16, 0, 2 * gaussian_tail(2.5)), 1e-12)


def test_false_locks_on_data_cause_timing_slips_at_any_snr():
    link = SMALL.replace(sync="per_block", max_delay=12, upsampling=5)
    with_data = sb.estimation_error(link, 30, samples=20_000)
    without_data = sb.estimation_error(link.replace(data_interference=False), 30, samples=20_000)
    assert with_data.slip_probability == close_to(2.9e-2, 0.1)
    assert without_data.slip_probability < 1e-3


def test_a_slip_probability_of_zero_is_certain_only_if_no_slip_can_happen():
    possible = sb.estimation_error(PAPER, 60, samples=10)
    impossible = sb.estimation_error(PAPER.replace(max_delay=1), -20, samples=10)
    assert (possible.slip_probability, possible.slip_probability_std_error) == (0, math.inf)
    assert (impossible.slip_probability, impossible.slip_probability_std_error) == (0, 0)
