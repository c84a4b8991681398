"""Each component of the sampler's mixture on its own, and the cross-check."""

import math
import statistics
from functools import partial

import pytest

import reference_values
import syncbound as sb
from common import PAPER, assert_agree, assert_near
from links import weighted_draws, without
from syncbound._core import COMPONENTS

pytestmark = pytest.mark.statistical

PREAMBLE = sb.Link(blocklength=64, blocks=2, pilots=5, bits=8, upsampling=3, max_delay=3)
BURST = PREAMBLE.replace(
    pilots=(1, 1j, -1, 1, -1j, 1),
    pulse="rrc",
    max_frequency_offset=0.03,
    pilot_positions="ends",
    constellation="qpsk",
    rician_k=2,
    false_alarm=1e-3,
)
LINKS = {
    "preamble": PREAMBLE.replace(false_alarm=0.01, pilot_boost_db=2),
    "burst": BURST,
    "ignored offset": BURST.replace(pulse="rect", estimate_frequency=False, blocks=1, antennas=2),
}
ONLY_WITH_A_SEARCH = {"turn", "lobe"}


@pytest.mark.parametrize(
    ("name", "component"),
    [
        (name, component)
        for name in LINKS
        for component in sorted(COMPONENTS.keys() - {"plain"})
        if (name == "burst" or component not in ONLY_WITH_A_SEARCH)
    ],
)
def test_a_components_weights_average_to_1(name, component):
    """Mixed equally with the link's own law, every weight is at most 2."""
    weights = weighted_draws(LINKS[name], 3, component, 16_000)
    means = weights.reshape(-1, 16).mean(axis=1)  # A batch shares its delay's interval.
    assert weights.std() > 0.1  # The component differs from the link's own law.
    assert abs(means.mean() - 1) < 4 * means.std() / math.sqrt(means.size)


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
    """It is a sixth of the value. The rest is known to a percent after 4,000 packets."""
    row = reference_values.missed()[1]
    measure = partial(sb.error_probability, sb.Link(**row["link"]), row["snr_db"], s=row["s"])
    values = [measure(rtol=0.1, seed=seed).value for seed in range(60)]
    assert sum(value < 0.87 * row["value"] for value in values) <= 2


def test_a_landing_draws_the_noise_that_turns_the_estimate_and_lowers_the_true_peak():
    """The values scatter by 2%. A shift along the slope alone gives 4%, with heavy tails."""
    row = reference_values.missed()[1]
    measure = partial(sb.error_probability, sb.Link(**row["link"]), row["snr_db"], s=row["s"])
    values = [measure(samples=100_000, rtol=0.5, seed=seed).value for seed in range(60)]
    assert statistics.stdev(values) < 0.03 * row["value"]


def test_the_interval_holds_with_gaussian_timing_at_a_loose_tolerance():
    link = PAPER.replace(blocks=8, pilots=0, timing_std=0.12)
    truth = sb.error_probability(link, 6.5, rtol=0.01, seed=100)
    runs = [without(link, 6.5, truth.s, [], rtol=0.1, seed=seed) for seed in range(60)]
    # At a true 94%, fewer than 51 of 60 has a probability of 0.003.
    assert sum(run.low <= truth.value <= run.high for run in runs) >= 51
    assert max(abs(run.value - truth.value) / run.std_error for run in runs) < 4.5


@pytest.mark.parametrize(
    ("link", "snr_db"),
    [
        (sb.Link(**reference_values.missed()[0]["link"]), 14),
        (PAPER.replace(blocks=8, pilots=0, timing_std=0.09), 9),
    ],
    ids=["noise in a short range", "Gaussian timing"],
)
def test_the_cross_check_notices_a_proposal_that_is_switched_off(link, snr_db):
    truth = sb.error_probability(link, snr_db, s=0.5, rtol=0.02)
    off = partial(without, link, snr_db, 0.5, ["timing", "near_miss", "landing"], rtol=0.1)
    alone = next(run for seed in range(5) if (run := off(seed=seed, packets=30_000)).converged)
    assert alone.value < truth.value / 10
    checked = next(
        run for seed in range(5) if (run := off(seed=seed, checked=True)).check.name != "skipped"
    )
    assert (checked.converged, checked.check.name) == (False, "failed")
    assert "a second, independent method finds" in checked.warning
    assert checked.high > truth.value / 2
    mended = off(checked=True, sampler="auto", rtol=0.07, packets=10**7)
    assert (mended.converged, mended.sampler.name) == (True, "general")
    assert_agree(mended, truth)
