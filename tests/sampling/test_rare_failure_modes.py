"""Failure modes that an importance sampler can easily miss, against independent values."""

import statistics
from functools import partial

import pytest

import reference_values
import syncbound as sb
from common import assert_near

pytestmark = [pytest.mark.statistical, pytest.mark.slow]


def missed_by(release):
    rows = [row for row in reference_values.missed() if release in row]
    return pytest.mark.parametrize("row", rows, ids=lambda row: f"{row['value']:.1e}")


@missed_by("release_2")
def test_failures_that_have_no_proposal_are_left_to_the_general_sampler(row):
    estimate = sb.error_probability(sb.Link(**row["link"]), row["snr_db"], s=row["s"], rtol=0.06)
    assert (estimate.converged, estimate.sampler) == (True, "general")
    assert_near(estimate, row["value"], row["std_error"])


@missed_by("release_1")
def test_values_that_are_easily_missed(row):
    link = sb.Link(**row["link"])
    for seed in {row["seed"], 1, 2}:
        options = row.get("options", {})
        estimate = sb.error_probability(link, row["snr_db"], s=row["s"], seed=seed, **options)
        assert estimate.converged
        assert_near(estimate, row["value"], max(row["std_error"], row["value"] / 1000))


def test_a_rare_timing_error_is_drawn_although_the_other_failures_agree_at_once():
    """That error is a sixth of the value. The rest of the value settles in 4,000 packets."""
    row = reference_values.missed()[1]
    measure = partial(sb.error_probability, sb.Link(**row["link"]), row["snr_db"], s=row["s"])
    values = [measure(rtol=0.1, seed=seed).value for seed in range(60)]
    assert sum(value < 0.87 * row["value"] for value in values) <= 2


def test_the_peak_shift_tilt_draws_the_noise_that_rotates_the_estimate_and_lowers_the_true_peak():
    """The values scatter by 2%. A shift along the slope alone gives 4%, with heavy tails."""
    row = reference_values.missed()[1]
    measure = partial(sb.error_probability, sb.Link(**row["link"]), row["snr_db"], s=row["s"])
    values = [measure(samples=100_000, rtol=0.5, seed=seed).value for seed in range(60)]
    assert statistics.stdev(values) < 0.03 * row["value"]
