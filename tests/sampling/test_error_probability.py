"""error_probability: the RCUs bound, averaged over the channel and the receiver's estimates."""

import itertools
import math

import numpy as np
import pytest
from scipy import integrate, stats

import reference_values
import syncbound as sb
from common import (
    PAPER,
    SMALL,
    assert_agree,
    assert_near,
    awgn,
    close_to,
    gaussian_tail,
    may_not_converge,
    unpiloted,
)
from syncbound import reference

pytestmark = pytest.mark.statistical

PEERS = [row for row in reference_values.peers() if row["method"] != "converse"]


@pytest.mark.parametrize(
    "row",
    [
        pytest.param(row, id=f"{number}-{row['kind']}")
        for number, row in enumerate(reference_values.averaged())
    ],
)
def test_the_bound_matches_the_stored_values(row):
    estimate = sb.error_probability(sb.Link(**row["link"]), row["snr_db"], s=row["s"])
    assert estimate.converged
    assert_near(estimate, row["value"], row["std_error"])


@pytest.mark.parametrize("row", PEERS, ids=lambda row: row["source"])
def test_the_bound_matches_the_values_of_other_programs(row):
    link = sb.Link(**row["link"])
    estimate = sb.error_probability(
        link, row["snr_db"], s=row["s"], method=row["method"], rtol=0.01
    )
    if "std_error" in row:
        # SPECTRE's standard error is up to 10%, so its rows only catch a value that is 40% off.
        assert_near(
            estimate,
            row["value"],
            row["std_error"],
            precision=9 if "SPECTRE" in row["source"] else 12,
        )
    else:
        assert estimate.value == close_to(row["value"], 1e-3)
        assert (estimate.std_error, estimate.converged) == (0, True)


@pytest.mark.parametrize(
    ("fields", "snr_db"),
    [
        ({}, -2),
        ({"sync": "per_block", "pilots": (1, 1j, -1, 2, -1j), "antennas": 2}, -3),
        ({"sync": "per_block", "slip": "packet", "constellation": "qpsk", "rician_k": 4}, 2),
        ({"sync": "known_delay", "rician_k": math.inf}, -7),
        ({"timing_std": 0.5, "slip": "erase"}, 0),
    ],
    ids=str,
)
def test_the_bound_matches_plain_averaging_in_the_reference(fields, snr_db):
    link = SMALL.replace(**fields)
    assert_agree(
        sb.error_probability(link, snr_db, s=0.5),
        reference.error_probability(link, snr_db, s=0.5, samples=2000, method="monte_carlo"),
    )


@pytest.mark.parametrize(
    ("rician_k", "antennas", "snr_db"),
    [(0, 1, 20), (0, 1, 60), (0, 4, 15), (1e-3, 2, 30), (3, 1, 40), (20, 1, 10), (300, 2, -4)],
)
def test_one_fading_block_matches_an_integral_over_its_power(rician_k, antennas, snr_db):
    link = unpiloted(100, 1, 20, rician_k=rician_k, antennas=antennas)
    distribution = stats.ncx2(2 * antennas, 2 * antennas * rician_k, scale=0.5 / (rician_k + 1))
    log_power = np.linspace(-35, 4, 8000)
    gain = np.exp(log_power / 2)[:, None]
    errors = sb.conditional_error(link.replace(antennas=1), snr_db, gain, gain, 0, s=0.6)
    expected = integrate.trapezoid(
        errors * distribution.pdf(np.exp(log_power)) * np.exp(log_power), log_power
    )
    assert_near(sb.error_probability(link, snr_db, s=0.6, rtol=0.01), expected)


@may_not_converge
@pytest.mark.parametrize(
    ("method", "reference_method"),
    [("normal", "normal"), ("exact", "exact"), ("monte_carlo", "exact")],
)
@pytest.mark.parametrize("rician_k", [0, math.inf], ids=["Rayleigh", "no fading"])
def test_each_method_matches_the_reference(rician_k, method, reference_method):
    link = unpiloted(64, 1, 16, rician_k=rician_k)

    def at_power(power):
        gain = [math.sqrt(power)]
        return reference.conditional_error(
            link, -3, gain, gain, [0], s=0.6, method=reference_method
        )

    expected = at_power(1)
    if rician_k == 0:
        # The power is exponential, and hardly any packet is lost above a power of 3.
        expected, _ = integrate.fixed_quad(
            np.vectorize(lambda power: at_power(power) * math.exp(-power)), 0, 3, n=30
        )
    assert_near(sb.error_probability(link, -3, s=0.6, method=method), expected, 1e-4 * expected)


@pytest.mark.parametrize("timing_std", [0.05, 0.12, 0.5])
def test_a_gaussian_timing_error_matches_an_integral_over_the_error(timing_std):
    link = awgn(100, 20).replace(sync="joint", timing_std=timing_std)
    error = np.linspace(-10, 10, 4001) * timing_std
    errors = sb.conditional_error(link, 3, 1, 1, error[:, None], s=0.5)
    expected = integrate.trapezoid(errors * stats.norm.pdf(error, scale=timing_std), error)
    assert_near(sb.error_probability(link, 3, s=0.5, rtol=0.01), expected)


def test_if_a_timing_slip_loses_the_packet_the_bound_is_the_slip_probability():
    link = awgn(400, 1).replace(blocks=8, sync="per_block", timing_std=0.2, slip="packet")
    estimate = sb.error_probability(link, 10, s=0.05)
    assert_near(estimate, 1 - (1 - 2 * gaussian_tail(5)) ** 8)
    assert estimate.slip_share > 0.99


def test_extreme_rician_factors_give_rayleigh_fading_and_no_fading():
    def bound(rician_k, snr_db):
        return sb.error_probability(SMALL.replace(rician_k=rician_k), snr_db, s=0.5)

    assert_agree(bound(1e-12, 5), bound(0, 5))
    assert_agree(bound(1e12, -3), bound(math.inf, -3))


def test_a_receiver_that_knows_less_does_worse():
    links = [PAPER.replace(sync=sync) for sync in ("perfect", "known_delay", "joint")]
    links += [PAPER.replace(sync="per_block", slip=slip) for slip in ("erase", "decode", "packet")]
    estimates = [sb.error_probability(link, 8.45, rtol=0.05) for link in links]
    for better, worse in itertools.pairwise(estimates):
        assert better.interval[1] < worse.interval[0]
    assert [estimate.slip_share for estimate in estimates[:2]] == [0, 0]
    assert estimates[-1].slip_share > 0.99


def test_the_monte_carlo_method_agrees_with_the_exact_method():
    assert_agree(
        *(
            sb.error_probability(SMALL, 2, s=0.5, method=method, rtol=0.03)
            for method in ("monte_carlo", "exact")
        )
    )


@may_not_converge
@pytest.mark.parametrize("method", ["saddlepoint", "normal", "exact"])
def test_for_a_fixed_channel_the_average_is_the_conditional_value(method):
    link = awgn(128, 64)
    estimate = sb.error_probability(link, 0, s=0.6, method=method)
    assert estimate.value == close_to(
        sb.conditional_error(link, 0, 1, 1, 0, s=0.6, method=method), 1e-6
    )
    assert estimate.interval == (estimate.value, estimate.value)


@pytest.mark.parametrize(
    "link", [awgn(128, 64), awgn(128, 64).replace(rician_k=1000)], ids=["AWGN", "Rice"]
)
def test_the_normal_method_warns_far_out_in_the_tail(link):
    with pytest.warns(sb.ConvergenceWarning, match="normal approximation.*'saddlepoint'"):
        estimate = sb.error_probability(link, 2, method="normal", rtol=0.1)
    assert not estimate.converged


def test_the_normal_method_is_accurate_and_does_not_warn_where_timing_slips_dominate():
    link = PAPER.replace(rician_k=100)
    normal = sb.error_probability(link, 2, method="normal", rtol=0.05)
    assert normal.slip_share > 0.99
    assert_agree(normal, sb.error_probability(link, 2, rtol=0.05, seed=1))


def test_near_the_highest_rate_the_exact_method_is_above_the_saddlepoint():
    values = [
        sb.error_probability(awgn(32, 30), 8, method=m).value for m in ("saddlepoint", "exact")
    ]
    assert values[0] < values[1] == close_to(0.255, 0.01)


@pytest.mark.parametrize("rtol", [0.1, 0.02, 0.005])
def test_the_standard_error_meets_rtol(rtol):
    estimate = sb.error_probability(SMALL, 4, rtol=rtol)
    low, high = estimate.interval
    assert estimate.converged
    assert estimate.std_error <= rtol * estimate.value
    assert low < estimate.value < high
    assert high - low == close_to(2 * 1.96 * estimate.std_error, 0.2)


@may_not_converge
@pytest.mark.parametrize("samples", [1, 1000, 4097])
def test_samples_sets_the_number_of_packets(samples):
    assert sb.error_probability(SMALL, 4, s=0.5, samples=samples).samples == samples


def test_running_out_of_samples_warns_with_a_remedy():
    with pytest.warns(sb.ConvergenceWarning, match="at 4 dB.*raise max_samples") as caught:
        estimate = sb.error_probability(SMALL, 4, rtol=1e-4, max_samples=10_000)
    assert caught[0].filename == __file__
    assert not estimate.converged
    assert estimate.samples <= 10_000


def test_a_value_that_underflows_on_a_fixed_channel_gives_an_upper_limit():
    with pytest.warns(sb.ConvergenceWarning):
        estimate = sb.error_probability(awgn(10_000, 30), 20)
    assert (estimate.value, estimate.std_error, estimate.converged) == (0, math.inf, False)
    assert 0 == estimate.interval[0] < estimate.interval[1] < 1


def test_seeds_give_different_draws_of_the_same_value():
    first, second = (sb.error_probability(SMALL, 4, seed=seed) for seed in (1, 2**64 - 1))
    assert first.value != second.value
    assert_agree(first, second)


@pytest.mark.parametrize("blocklength", [288, 100_000])
def test_nothing_overflows_from_minus_40_to_60_db(blocklength):
    link = PAPER.replace(blocklength=blocklength, bits=blocklength // 10, blocks=2, pilots=31)
    values = sb.error_probability(link.replace(max_delay=3), [-40, -10, 20, 60], rtol=0.1).value
    assert values[0] == close_to(1, 0.02)
    assert (np.diff(values) < 0).all()
    # Two blocks fade together with a probability that falls as 1/rho².
    assert 1e-9 < values[3] / values[2] < 1e-7
