"""The general and the plain sampler, which use the simulator and know nothing else of a link."""

import math

import numpy as np
import pytest
from scipy import stats

import reference_values
import syncbound as sb
from common import (
    AWGN_BURST,
    PAPER,
    SMALL,
    assert_agree,
    assert_near,
    awgn,
    gaussian_tail,
    may_not_converge,
    slow,
)

statistical = pytest.mark.statistical

STORED = reference_values.averaged() + reference_values.bursts()


def first_of_each_kind(rows):
    """Returns one case for each kind of row. Finding an error floor takes the most packets."""
    first = {row["kind"]: row for row in reversed(rows)}
    return [
        (slow if kind == "floor" else pytest.param)(row, id=kind) for kind, row in first.items()
    ]


@statistical
@pytest.mark.parametrize("row", first_of_each_kind(STORED))
def test_the_general_sampler_matches_the_stored_values(row):
    link = sb.Link(**row["link"])
    estimate = sb.error_probability(link, row["snr_db"], s=row["s"], sampler="general", rtol=0.1)
    assert (estimate.converged, estimate.sampler, estimate.check) == (True, "general", "passed")
    assert_near(estimate, row["value"], row["std_error"], precision=8)


@statistical
@pytest.mark.parametrize(
    "row", [row for row in STORED if row["value"] > 0.04], ids=lambda row: row["kind"]
)
def test_the_plain_sampler_matches_the_stored_values_of_frequent_failures(row):
    link = sb.Link(**row["link"])
    estimate = sb.error_probability(link, row["snr_db"], s=row["s"], sampler="plain", rtol=0.03)
    assert (estimate.converged, estimate.sampler) == (True, "plain")
    assert_near(estimate, row["value"], row["std_error"])


@pytest.mark.slow
@statistical
def test_the_particles_measure_a_slip_probability_that_has_a_closed_form():
    link = awgn(400, 1).replace(blocks=8, sync="per_block", timing_std=1 / 6, slip="packet")
    estimate = sb.error_probability(link, 10, s=0.05, sampler="general", rtol=0.07)
    assert_near(estimate, 16 * gaussian_tail(6))
    assert estimate.slip_share > 0.99


@statistical
def test_tilted_fades_measure_an_outage_that_has_a_closed_form():
    link = sb.Link(blocklength=100, blocks=1, pilots=0, bits=100, sync="perfect", antennas=4)
    link = link.replace(constellation="gaussian")
    estimate = sb.error_probability(link, 25, bound="outage", sampler="general")
    assert_near(estimate, stats.gamma(4).cdf(10**-2.5))


@statistical
def test_the_general_sampler_finds_packets_in_which_only_some_blocks_fade():
    """Packets with two faded blocks and one strong block give 40% of the value.

    The particles do not reach those packets, because the particles follow the timing error.
    """
    link = sb.Link(blocklength=93, blocks=3, pilots=3, bits=22, timing_std=0.05)
    tilted, general = (
        sb.error_probability(link, 25, s=0.7, sampler=one, rtol=0.03)
        for one in ("tilted", "general")
    )
    assert_agree(general, tilted)


@pytest.mark.slow
@statistical
def test_the_confidence_interval_holds_where_the_particles_give_the_value():
    link = AWGN_BURST.replace(false_alarm=1e-6)
    truth = sb.error_probability(link, 7, s=0.4, rtol=0.005).value
    options = {"s": 0.4, "sampler": "general", "rtol": 0.15}
    runs = [sb.error_probability(link, 7, seed=seed, **options) for seed in range(20)]
    # If the true coverage is 93%, fewer than 15 hits in 20 runs have a probability of 0.002.
    assert sum(run.interval[0] <= truth <= run.interval[1] for run in runs) >= 15
    ratios = np.array([run.value / truth for run in runs])
    assert abs(ratios.mean() - 1) < 4 * ratios.std() / math.sqrt(len(runs))


@statistical
def test_the_general_sampler_finds_a_best_s_far_below_1():
    link = PAPER.replace(blocks=2, blocklength=144, pilots=0, timing_std=0.25, sync="per_block")
    tilted, general = (
        sb.error_probability(link, 30, sampler=one, rtol=0.05) for one in ("tilted", "general")
    )
    assert general.s < 0.05
    assert_agree(general, tilted)


@statistical
def test_the_searches_accept_the_general_sampler():
    link, options = SMALL.replace(sync="known_delay"), {"sampler": "general"}
    usual, found = (sb.required_snr(link, 1e-4, atol_db=0.05, **one) for one in ({}, options))
    assert (found.converged, found.estimate.sampler) == (True, "general")
    assert abs(found - usual) < 4 * math.hypot(found.std_error_db, usual.std_error_db)
    assert abs(sb.max_bits(link, usual.snr_db, 1e-4, rtol=0.05, **options).bits - 30) <= 2
    best = sb.error_probability(link, 5, optimize_pilots=[1, 15, 60], rtol=0.1, **options)
    assert best.link.pilots == 15


@statistical
@pytest.mark.parametrize("bound", ["rcu", slow("converse"), "normal_approximation"])
def test_the_other_bounds_accept_the_general_sampler(bound):
    link = SMALL.replace(sync="known_delay", blocks=2)
    assert_agree(
        sb.error_probability(link, 10, bound=bound, sampler="general", rtol=0.06),
        sb.error_probability(link, 10, bound=bound, rtol=0.04),
    )


@may_not_converge
@pytest.mark.parametrize("sampler", ["general", "plain"])
def test_the_result_is_identical_on_any_number_of_threads(sampler):
    options = {"sampler": sampler, "samples": 60_000}
    runs = [sb.error_probability(AWGN_BURST, 3, threads=count, **options) for count in (1, 2, 5)]
    assert runs[0] == runs[1] == runs[2]


@may_not_converge
@pytest.mark.parametrize("samples", [1, 1000, 100_001])
def test_the_general_sampler_draws_exactly_the_requested_packets(samples):
    estimate = sb.error_probability(AWGN_BURST, 6, s=0.4, sampler="general", samples=samples)
    assert estimate.samples == samples


def test_the_plain_sampler_converges_only_with_enough_packets_to_rule_out_rare_failures():
    """Channel estimation noise barely moves this value, so few draws give a small error bar."""
    link = AWGN_BURST.replace(sync="known_delay", blocklength=1040, pilots=1000)
    with pytest.warns(sb.ConvergenceWarning, match="not checked"):
        few = sb.error_probability(link, 0, sampler="plain", max_samples=10_000, rtol=0.1)
    assert few.std_error < 0.05 * few.value < 1e-5
    assert (few.converged, few.check) == (False, "skipped")
    many = sb.error_probability(link, -2, sampler="plain", rtol=0.1)
    assert many.check == "passed"
    assert many.samples * many.value >= 3


@pytest.fixture(scope="module")
def converged():
    return sb.error_probability(SMALL.replace(sync="per_block"), 12, s=0.2, rtol=0.05)


@may_not_converge
@pytest.mark.parametrize("sampler", ["tilted", "general", "plain"])
@pytest.mark.parametrize("samples", [1, 20, 300])
def test_the_confidence_interval_holds_after_very_few_packets(sampler, samples, converged):
    few = sb.error_probability(converged.link, 12, s=0.2, samples=samples, sampler=sampler)
    assert (few.converged, few.check) == (False, "skipped")
    assert few.interval[1] > converged.interval[0] / 2


def test_each_result_says_how_it_was_sampled():
    curve = sb.error_probability(PAPER, [-20, 6], rtol=0.1)
    assert list(curve.sampler) == ["plain", "tilted"]
    assert list(curve.check) == ["passed", "passed"]
    assert (curve[1].sampler, curve[1].cut_short) == ("tilted", False)
    assert sb.error_probability(awgn(128, 64), 0).check == "passed"


def test_a_link_with_a_long_window_is_cross_checked_too():
    link = sb.Link(blocklength=1280, blocks=4, pilots=255, bits=30)
    assert sb.error_probability(link, 8, rtol=0.1).check == "passed"


def test_an_unknown_sampler_is_refused():
    with pytest.raises(ValueError, match=r"sampler is 'smc'.*general"):
        sb.error_probability(PAPER, 5, sampler="smc")
