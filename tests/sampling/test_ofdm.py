"""The bounds on OFDM links."""

import math
import warnings

import numpy as np
import pytest
from scipy import stats

import reference_values
import syncbound as sb
import syncbound.reference as reference
from common import OWN_POINTS, assert_agree, assert_near, long, may_not_converge, slow, unpiloted

ROWS = reference_values.ofdm()
GRID = sb.Link.ofdm(subcarriers=12, symbols=4, bits=24, pilot_spacing=3, cyclic_prefix=0.25)
SELECTIVE = GRID.replace(delay_profile="tdl-a", delay_spread=0.02, doppler=0.06)
OFFSETS = {"max_delay": 0.04, "max_frequency_offset": 0.08}


def plain(link, snr_db, packets, **options):
    return sb.error_probability(link, snr_db, sampler="plain", samples=packets, **options)


@pytest.mark.parametrize("row", [slow(0), long(1), long(2), *range(3, len(ROWS))])
def test_the_bound_matches_an_independent_simulation(row):
    row = ROWS[row]
    with warnings.catch_warnings(action="ignore", category=sb.InputWarning):
        link = sb.Link(**row["link"])
    estimate = sb.error_probability(link, row["snr_db"], s=row["s"], rtol=0.04)
    assert estimate.converged
    assert_near(estimate, row["value"], row["std_error"])


@pytest.mark.parametrize("bound", ["rcus", "converse"])
def test_a_flat_grid_with_perfect_csi_is_a_single_carrier(bound):
    fields = {"constellation": "qpsk", "antennas": 2, "rician_k": 1}
    grid = sb.Link.nr(prbs=2, symbols=3, hops=2, bits=99, dmrs_symbols=(), sync="perfect", **fields)
    on_grid, on_carrier = (
        sb.error_probability(link, 8, bound=bound)
        for link in (grid, unpiloted(144, 2, 99, **fields))
    )
    assert on_grid.value == on_carrier.value


def test_one_subcarrier_with_no_prefix_is_a_single_carrier_but_for_the_interference():
    fields = {"doppler": 0.01, "tracking": "pilots", "sync": "known_delay"}
    carrier = sb.Link(
        blocklength=40, blocks=1, pilots=5, bits=12, pilot_positions="spread", **fields
    )
    assert_agree(
        sb.error_probability(carrier.replace(subcarriers=1, cyclic_prefix=0), 8, s=0.5, rtol=0.03),
        sb.error_probability(carrier, 8, s=0.5, rtol=0.03, seed=1),
    )


def test_with_perfect_csi_and_no_fading_the_interference_only_adds_to_the_noise():
    link = sb.Link.nr(prbs=2, symbols=2, bits=160, dmrs_symbols=(), sync="perfect")
    link = link.replace(constellation="16qam", rician_k=math.inf, phase_noise=0.3)
    noise = 1 + 10**1.5 * 0.3**2 / 6
    clean = link.replace(phase_noise=0)
    expected = sb.error_probability(clean, 15 - 10 * math.log10(noise), s=0.8)
    estimate = sb.error_probability(link, 15, s=0.8 / noise)
    assert estimate.converged
    assert estimate.value == pytest.approx(expected.value, rel=0.02)


@may_not_converge
@pytest.mark.parametrize(
    ("link", "snr_db", "options"),
    [
        (SELECTIVE.replace(antennas=2, phase_noise=0.2, **OFFSETS), 1, {"s": 0.5}),
        (SELECTIVE.replace(constellation="64qam", bits=170, phase_noise=0.3), 35, {"s": 0.02}),
        (SELECTIVE.replace(constellation="gaussian"), 2, {"bound": "normal_approximation"}),
        slow(SELECTIVE.replace(tracking="code", rician_k=2, **OFFSETS), 2, {"s": 0.5}),
        slow(SELECTIVE.replace(tracking="code", constellation=OWN_POINTS), 7, {"s": 0.5}),
        slow(
            SELECTIVE.replace(blocklength=96, blocks=2, sync="per_block", **OFFSETS), -1, {"s": 1}
        ),
        slow(SELECTIVE.replace(bits=60, phase_noise=0.2), 14, {"bound": "rcu"}),
    ],
    ids=str,
)
def test_the_bound_matches_the_numpy_reference(link, snr_db, options):
    expected = reference.error_probability(link, snr_db, samples=800, **options)
    estimate = plain(link, snr_db, 8000, **options)
    assert_near(estimate, expected.value, expected.std_error, precision=8)


@may_not_converge
@pytest.mark.parametrize(
    ("fields", "snr_db", "s"),
    [
        ({"antennas": 2, "bits": 60, **OFFSETS}, 8, 0.5),
        ({"constellation": "16qam", "bits": 160, "sync": "perfect", "phase_noise": 0.3}, 25, 0.15),
        ({"constellation": "gaussian", "bits": 100, "phase_noise": 0.1}, 20, 0.2),
    ],
    ids=str,
)
def test_the_generating_function_matches_drawn_data(fields, snr_db, s):
    link = SELECTIVE.replace(**fields)
    assert_agree(
        plain(link, snr_db, 12_000, s=s),
        plain(link, snr_db, 30_000, s=s, method="monte_carlo", seed=1),
    )


def test_the_converse_lies_just_below_a_random_code_with_perfect_csi():
    ideal = SELECTIVE.replace(sync="perfect", pilots=0, pilot_positions="preamble")
    converse, rcus = (
        sb.required_snr(link, 1e-2, bound=bound, atol_db=0.1).snr_db
        for link, bound in ((SELECTIVE, "converse"), (ideal, "rcus"))
    )
    assert 0.3 < rcus - converse < 1.5


def test_a_converse_far_below_its_normal_approximation_converges_to_the_flat_grids():
    flat = sb.Link.nr(prbs=3, symbols=1, hops=4, bits=12, antennas=8, rician_k=1)
    selective = flat.replace(delay_spread=1e-6)
    estimate = sb.error_probability(
        selective, -13.2, bound="converse", rtol=0.05, max_samples=10**6
    )
    assert estimate.converged
    assert_agree(estimate, sb.error_probability(flat, -13.2, bound="converse", rtol=0.03))


def test_a_rare_outage_of_two_correlated_subcarriers_is_a_single_integral():
    grid = {"subcarriers": 2, "symbols": 50, "pilot_symbols": (), "cyclic_prefix": 0.5}
    link = sb.Link.ofdm(**grid, bits=50, sync="perfect", constellation="gaussian", antennas=2)
    link = link.replace(delay_profile=[(0, 0), (1, 0)], delay_spread=0.1)
    # The taps lie twice the rms spread apart. The packet fails if (1 + snr₁)·(1 + snr₂) < 2.
    snr, correlation = 100, math.cos(0.2 * math.pi)
    first = (np.arange(4000) + 0.5) / 4000 / snr
    second = (2 / (1 + snr * first) - 1) / snr
    scale = (1 - correlation**2) / 2
    given_first = stats.ncx2.cdf(second / scale, 4, correlation**2 * first / scale)
    expected = np.mean(stats.gamma.pdf(first, 2) * given_first) / snr
    estimate = sb.error_probability(link, 20, bound="outage")
    assert estimate.converged
    assert_near(estimate, expected)


@pytest.mark.parametrize("name", ["tdl-a", "tdl-b", "tdl-c"])
def test_a_named_profile_has_the_taps_of_the_standard(name):
    named = sb.Link.nr(prbs=50, symbols=1, bits=8, delay_spread=0.005, delay_profile=name)
    listed = named.replace(delay_profile=reference_values.delay_profiles()[name])
    assert named.effective_diversity == pytest.approx(listed.effective_diversity, rel=1e-12)


@may_not_converge
def test_the_thread_count_changes_no_bit():
    link = SELECTIVE.replace(**OFFSETS)
    one, two = (sb.error_probability(link, 14, rtol=0.3, threads=threads) for threads in (1, 2))
    assert one == two


@pytest.mark.parametrize(
    ("fields", "message"),
    [
        ({"tracking": "none"}, "tracking is 'none', but must be 'pilots' or 'code'"),
        ({"subcarriers": 13}, "subcarriers is 13, but must be a divisor"),
        ({"subcarriers": None, "delay_spread": 0.01}, "delay_spread is 0.01"),
        ({"max_delay": 0.6}, "max_delay is 0.6, but must be from 0 to 0.5"),
        ({"false_alarm": 0.01}, "false_alarm is 0.01.*no detector"),
        ({"max_frequency_drift": 1e-4}, "max_frequency_drift is 0.0001.*no drift"),
        ({"blocklength": 12 * 600}, "at most 512 OFDM symbols.*more blocks"),
        ({"blocklength": 8000, "subcarriers": 4000, "delay_spread": 0.05}, "lower delay_spread"),
        (
            {"blocklength": 8000, "subcarriers": 2000, "delay_spread": 0.01, "tracking": "code"},
            "or use the tracking 'pilots'",
        ),
    ],
    ids=str,
)
def test_a_link_beyond_the_limits_is_refused_with_the_field_to_change(fields, message):
    with pytest.raises(ValueError, match=message):
        GRID.replace(**fields)
