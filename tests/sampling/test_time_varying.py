"""The bounds on a moving channel, and for receivers that track it."""

import itertools
import math

import numpy as np
import pytest

import reference_values
import syncbound as sb
import syncbound.reference as reference
from common import (
    OWN_POINTS,
    SMALL,
    assert_agree,
    assert_near,
    long,
    may_not_converge,
    receiver_of,
    slow,
    unpiloted,
)

ROWS = reference_values.tracking()
QUICK_ROWS = (1, 4, 7, 11, 12, 14)
SHORT = sb.Link(blocklength=64, blocks=2, pilots=6, bits=16, upsampling=2, max_delay=1.5)
SPREAD = SHORT.replace(pilot_positions="spread")
FAST = {"doppler": 0.02, "phase_noise": 0.08}


def plain(link, snr_db, packets, **options):
    return sb.error_probability(link, snr_db, sampler="plain", samples=packets, **options)


@pytest.mark.parametrize("row", [k if k in QUICK_ROWS else slow(k) for k in range(len(ROWS))])
def test_the_bound_matches_an_independent_simulation(row):
    row = ROWS[row]
    estimate = sb.error_probability(sb.Link(**row["link"]), row["snr_db"], s=row["s"], rtol=0.04)
    assert (estimate.converged, estimate.sampler) == (True, "general")
    assert_near(estimate, row["value"], row["std_error"])


@may_not_converge
@pytest.mark.parametrize(
    ("link", "snr_db"),
    [
        (SPREAD.replace(tracking="code", constellation="gaussian", sync="known_delay", **FAST), -1),
        (SPREAD.replace(tracking="code", constellation=OWN_POINTS, doppler=0.01, max_delay=0), 2),
        (SPREAD.replace(tracking="pilots", sync="known_delay", false_alarm=1e-3, **FAST), 2),
        long(SHORT.replace(tracking="pilots", sync="per_block", pulse="rrc", **FAST), 4),
        slow(SPREAD.replace(tracking="code", constellation="8psk", false_alarm=0.01, **FAST), 2),
        slow(SHORT.replace(max_frequency_drift=1e-3, antennas=2, slip="erase", **FAST), 4),
    ],
    ids=str,
)
def test_the_bound_matches_the_numpy_reference(link, snr_db):
    expected = reference.error_probability(link, snr_db, s=0.5, samples=1000)
    estimate = plain(link, snr_db, 20_000, s=0.5, method="monte_carlo")
    assert_near(estimate, expected.value, expected.std_error, precision=8)


@may_not_converge
@pytest.mark.parametrize(
    ("fields", "snr_db"),
    [
        ({"phase_noise": 0.06, "rician_k": math.inf, "constellation": "qpsk", "bits": 150}, 2),
        ({"doppler": 0.03, "sync": "perfect", "constellation": "16qam", "bits": 700}, 17),
        ({"doppler": 0.004, "tracking": "pilots", "constellation": "gaussian", "bits": 200}, 8),
        ({"doppler": 0.002, "tracking": "pilots", "pulse": "rrc", "antennas": 2, "bits": 150}, 4),
    ],
    ids=str,
)
def test_the_generating_function_matches_drawn_data(fields, snr_db):
    link = SMALL.replace(pilot_positions="spread", max_delay=1).replace(**fields)
    assert_agree(
        sb.error_probability(link, snr_db, s=0.5, samples=12_000, sampler="plain"),
        plain(link, snr_db, 30_000, s=0.5, method="monte_carlo", seed=1),
    )


@pytest.mark.parametrize(
    ("field", "fields"),
    [
        ("doppler", {"sync": "perfect", "constellation": "qpsk"}),
        ("doppler", {"rician_k": 2, "sync": "known_delay", "false_alarm": 1e-3}),
        ("phase_noise", {"sync": "per_block"}),
        ("max_frequency_drift", {"max_frequency_offset": 0.002}),
        slow("phase_noise", {"tracking": "pilots", "pulse": "rrc", "false_alarm": 1e-4}),
        slow("doppler", {"tracking": "code", "pulse": "rrc", "max_frequency_offset": 0.003}),
    ],
    ids=str,
)
def test_a_field_near_0_gives_the_still_link(field, fields):
    still = SMALL.replace(**fields)
    assert_agree(
        sb.error_probability(still.replace(**{field: 1e-9}), 4, s=0.5, rtol=0.04),
        sb.error_probability(still, 4, s=0.5, rtol=0.03, seed=1),
    )


def test_a_rare_loss_that_needs_both_a_fade_and_noise_is_found():
    """With a known delay, the detector's metric is exponential, whatever the phase does."""
    link = sb.Link(blocklength=100, blocks=1, pilots=1, bits=2, sync="known_delay")
    link = link.replace(tracking="pilots", phase_noise=0.01, false_alarm=1e-3)
    estimate = sb.error_probability(link, 70, s=0.5, rtol=0.03)
    assert estimate.converged
    assert_near(estimate, -math.expm1(math.log(1e-3) / (1 + 1e7)))


@may_not_converge
def test_each_receiver_beats_the_one_before_and_none_beats_the_ideal_one():
    link = SPREAD.replace(blocklength=128, bits=40, **FAST)
    links = [link.replace(tracking=tracking) for tracking in ("none", "pilots", "code")]
    values = [plain(link, 6, 6000) for link in links]
    values += [plain(link, 6, 6000, bound="converse")]
    for worse, better in itertools.pairwise(values):
        assert worse.interval[0] > better.interval[1]


@may_not_converge
def test_rcu_lies_between_rcus_and_the_converse():
    link = SPREAD.replace(tracking="pilots", **FAST)
    rcus, rcu, converse = (plain(link, 2, 8000, bound=b) for b in ("rcus", "rcu", "converse"))
    assert rcus.interval[0] > rcu.interval[1]
    assert rcu.interval[0] > converse.interval[1]
    link = link.replace(sync="known_delay")
    expected = reference.error_probability(link, -1, bound="rcu", samples=600)
    estimate = plain(link, -1, 8000, bound="rcu")
    assert_near(estimate, expected.value, expected.std_error, precision=8)


@pytest.mark.parametrize("bound", ["outage", "normal_approximation"])
def test_the_ideal_bounds_of_gaussian_symbols_take_each_symbols_gain(bound):
    link = unpiloted(60, 2, 70, constellation="gaussian", doppler=0.04, rician_k=1)
    rng = np.random.default_rng(0)
    lags = np.subtract.outer(np.arange(30), np.arange(30))
    angles = np.pi * (np.arange(64) + 0.5) / 64
    values, vectors = np.linalg.eigh(
        np.cos(0.08 * np.pi * lags[..., None] * np.cos(angles)).mean(-1)
    )
    normals = rng.normal(size=(40_000, 2, 30, 2)) @ np.array([1, 1j]) / math.sqrt(2)
    gains = math.sqrt(0.5) * (1 + (normals * np.sqrt(np.abs(values))) @ vectors.T)
    snr = 10**0.5 * np.abs(gains.reshape(len(gains), -1)) ** 2
    margin = np.log1p(snr).sum(axis=1) - 70 * math.log(2)
    if bound == "outage":
        terms = margin < 0
    else:
        deviations = (margin + math.log(120) / 2) / np.sqrt((2 * snr / (1 + snr)).sum(axis=1))
        terms = np.vectorize(math.erfc)(deviations / math.sqrt(2)) / 2
    estimate = sb.error_probability(link, 5, bound=bound)
    assert_near(estimate, terms.mean(), terms.std() / math.sqrt(len(terms)))


@may_not_converge
def test_a_users_synchronizer_gives_a_tracker_only_its_delay():
    link = SHORT.replace(tracking="code", pulse="rrc", max_frequency_offset=0.005)

    def delays_only(samples, pilots):
        found = sb.synchronize(samples, pilots, **receiver_of(link))
        return found.delay, np.zeros_like(found.gain)

    assert_agree(
        plain(link, 0, 6000, s=0.5, synchronizer=delays_only), plain(link, 0, 6000, s=0.5, seed=1)
    )


@may_not_converge
def test_a_users_synchronizer_may_answer_with_any_delay():
    link = SHORT.replace(tracking="pilots", **FAST)

    def far_off(samples, _):
        delays = np.resize([-1e300, -40, 3.7, 1e7, math.nan], samples.shape[:2])
        return delays, samples[..., 0]

    assert plain(link, 10, 500, s=0.5, synchronizer=far_off).value > 0.99


@may_not_converge
def test_the_thread_count_changes_no_bit():
    link = SHORT.replace(tracking="code", max_frequency_offset=0.01, **FAST)
    one, two = (sb.error_probability(link, 14, rtol=0.3, threads=threads) for threads in (1, 2))
    assert one == two


@may_not_converge
@pytest.mark.parametrize("snr_db", [-150, 150])
@pytest.mark.parametrize("constellation", ["bpsk", "16qam", "gaussian"])
@pytest.mark.parametrize("tracking", ["none", "pilots", "code"])
def test_the_ends_of_the_snr_range_give_a_probability(tracking, constellation, snr_db):
    link = SPREAD.replace(tracking=tracking, constellation=constellation, **FAST)
    link = link.replace(max_frequency_offset=0.02, max_frequency_drift=3e-4)
    value = plain(link, snr_db, 64, s=0.1).value
    assert value > 0.999 if snr_db < 0 else 0 <= value <= 1


@pytest.mark.parametrize(
    ("fields", "options", "message"),
    [
        ({"tracking": "code"}, {"bound": "rcu"}, "bound is 'rcu', but must be 'rcus'"),
        ({"tracking": "code"}, {"method": "exact"}, "method is 'exact'.*no generating function"),
        ({"tracking": "code"}, {"method": "normal"}, "method is 'normal'"),
        ({"doppler": 0.01}, {"method": "exact"}, "method is 'exact', but must be 'monte_carlo'"),
        ({"tracking": "pilots"}, {"sampler": "tilted"}, "sampler is 'tilted'"),
        ({"doppler": 0.01, "constellation": "gaussian"}, {"bound": "converse"}, "doppler is 0.01"),
    ],
    ids=str,
)
def test_what_has_no_meaning_on_such_a_link_is_refused(fields, options, message):
    with pytest.raises(ValueError, match=message):
        sb.error_probability(SHORT.replace(**fields), 5, **options)


@pytest.mark.parametrize(
    ("fields", "message"),
    [
        ({"blocklength": 20_000, "tracking": "pilots"}, "at most 8192.*more blocks"),
        ({"blocklength": 4000, "doppler": 0.04}, "at most 60 Doppler cycles.*lower doppler"),
        ({"blocklength": 16_000, "antennas": 32, "phase_noise": 0.01}, "lower blocklength or ant"),
        ({"blocklength": 16_000, "antennas": 8, "doppler": 0.005}, "the rank of the fading"),
        ({"blocklength": 8000, "pilots": 2000, "tracking": "code"}, "number of pilots is 2000"),
        (
            {"blocklength": 4000, "tracking": "code"}
            | {"max_frequency_offset": 0.05, "max_frequency_drift": 2e-5},
            "hypotheses is 256000.*lower max_frequency_drift",
        ),
        ({"timing_std": 0.1, "phase_noise": 0.01}, "phase_noise is 0.01, but must be 0 where"),
        ({"timing_std": 0.1, "tracking": "code"}, "tracking is 'code', but must be 'none' where"),
    ],
    ids=str,
)
def test_a_link_beyond_the_limits_is_refused_with_the_field_to_change(fields, message):
    with pytest.raises(ValueError, match=message):
        SHORT.replace(**fields)


def test_functions_of_one_gain_per_block_refuse_a_moving_channel():
    with pytest.raises(ValueError, match=r"doppler is 0\.01, but must be 0 for estimation_error"):
        sb.estimation_error(SHORT.replace(doppler=0.01), 5)
    with pytest.raises(ValueError, match="tracking is 'code', but must be 'none' for conditional"):
        sb.conditional_error(SHORT.replace(tracking="code"), 5, [1, 1], [1, 1], [0, 0], s=0.5)
