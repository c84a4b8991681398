"""required_snr, max_bits and optimize_pilots."""

import contextlib
import math

import pytest

import reference_values
import syncbound as sb
from common import (
    PAPER,
    SMALL,
    assert_agree,
    assert_near,
    awgn,
    close_to,
    may_not_converge,
    slow,
    unpiloted,
)

SEQUENCES = {
    len(row["link"]["pilots"]): row["link"]["pilots"] for row in reference_values.averaged()
}
WITH_ERROR_FLOOR = PAPER.replace(blocks=2, pilots=SEQUENCES[7])


@pytest.mark.parametrize(
    ("blocks", "pilots", "fields", "expected"),
    [
        pytest.param(*size, fields, value, id="-".join(map(str, [*size, *fields.values()])))
        for size, values in reference_values.REQUIRED_SNR.items()
        for fields, value in zip(reference_values.RECEIVERS, values, strict=True)
    ],
)
def test_the_required_snr_matches_the_stored_table(blocks, pilots, fields, expected):
    link = PAPER.replace(blocks=blocks, pilots=SEQUENCES[pilots], data_interference=False, **fields)
    found = sb.required_snr(link, 1e-5)
    assert found.converged
    assert 0 < found.std_error_db <= 0.02
    tolerance = 0.3 if link.sync == "per_block" and blocks >= 12 else 0.1
    # The tolerance is the uncertainty of the table, and the search adds its own standard error.
    assert found.snr_db == pytest.approx(expected, abs=tolerance + 2 * found.std_error_db)


@pytest.mark.parametrize("target", [0.5, 1e-2, 1e-7, 1e-12])
@pytest.mark.parametrize(
    "fields",
    [
        {"data_interference": False},
        {"sync": "known_delay", "blocks": 1},
        {"sync": "known_delay", "rician_k": 10, "constellation": "qpsk", "antennas": 2},
    ],
    ids=str,
)
def test_the_bound_meets_the_target_at_the_required_snr(fields, target):
    link = PAPER.replace(**fields)
    found = sb.required_snr(link, target, atol_db=0.03)
    assert found.link == found.estimate.link == link
    assert found.estimate.snr_db == found.snr_db
    measured = sb.error_probability(link, found.snr_db, rtol=0.03, seed=1)
    assert_near(measured, target, found.estimate.std_error)


@pytest.mark.parametrize("target", [0.5, 1e-3, 1e-12, 1e-30])
@pytest.mark.parametrize(
    "options", [{}, {"s": 1}, {"method": "exact"}, {"method": "normal"}], ids=str
)
def test_without_fading_the_required_snr_is_accurate_to_0_005_db(options, target):
    link = awgn(256, 64)
    # At the lowest targets the normal method is over 100 times too low, and must give a warning.
    too_low = options == {"method": "normal"} and target < 1e-3
    warned = pytest.warns(sb.ConvergenceWarning, match="the normal approximation gives")
    with warned if too_low else contextlib.nullcontext():
        snr_db = sb.required_snr(link, target, **options).snr_db
        above, below = sb.error_probability(link, [snr_db - 0.005, snr_db + 0.005], **options).value
    assert below < target < above


def test_the_confidence_interval_holds_the_value_despite_rounding():
    for target in (0.9, 0.7, 0.3, 0.1, 0.03, 7e-3, 1e-3, 3e-4, 1e-5, 1e-7):
        for bits in range(1, 7):
            estimate = sb.required_snr(awgn(64, bits), target, s=0.5).estimate
            assert estimate.interval[0] <= estimate.value <= estimate.interval[1]


@pytest.mark.slow
def test_std_error_db_is_the_spread_over_seeds():
    link = SMALL.replace(sync="known_delay")
    truth = sb.required_snr(link, 1e-4, atol_db=0.005).snr_db
    results = [sb.required_snr(link, 1e-4, atol_db=0.1, seed=seed) for seed in range(1, 31)]
    mean_square = sum(((r.snr_db - truth) / r.std_error_db) ** 2 for r in results) / len(results)
    # These are the 1e-4 quantiles of a chi-squared distribution with 30 degrees of freedom.
    assert 0.3 < mean_square < 2.3


def test_a_stronger_line_of_sight_needs_less_snr():
    snrs = [
        sb.required_snr(PAPER.replace(rician_k=rician_k), 1e-5, atol_db=0.05).snr_db
        for rician_k in (0, 1, 10, 100, math.inf)
    ]
    assert snrs == sorted(snrs, reverse=True)


def test_a_target_under_an_error_floor_of_timing_slips_is_unreachable():
    with pytest.warns(
        sb.ConvergenceWarning, match="floor.*more pilots.*shorter max_delay"
    ) as caught:
        found = sb.required_snr(WITH_ERROR_FLOOR, 1e-5)
    assert caught[0].filename == __file__
    assert (found.snr_db, found.converged) == (math.inf, False)
    assert found.estimate.slip_share > 0.9
    assert_agree(found.estimate, sb.error_probability(WITH_ERROR_FLOOR, 50, rtol=0.05))


@pytest.mark.parametrize("remedy", [{"pilots": 31}, {"max_delay": 3}])
def test_the_suggested_remedies_remove_the_error_floor(remedy):
    assert sb.required_snr(WITH_ERROR_FLOOR.replace(**remedy), 1e-5, atol_db=0.1).converged


@pytest.mark.parametrize(
    ("link", "floor", "cause"),
    [
        (awgn(32, 30), 2**-2, "fewer bits"),
        (unpiloted(32, 2, 33), 1, "cannot carry 33 bits"),
        (sb.Link(blocklength=10, blocks=1, pilots=7, bits=1, max_delay=0.5), 2**-2, "fewer bits"),
        (
            sb.Link(blocklength=60, blocks=4, pilots=7, bits=28, sync="known_delay", antennas=4),
            2**-4,
            "fewer bits",
        ),
    ],
)
def test_a_target_under_the_probability_of_a_repeated_codeword_is_unreachable(link, floor, cause):
    with pytest.warns(sb.ConvergenceWarning, match=cause):
        found = sb.required_snr(link, 0.01, atol_db=0.1)
    assert found.snr_db == math.inf
    assert found.estimate.value == close_to(floor, 0.1)


def test_a_target_under_an_error_floor_of_gaussian_timing_errors_is_unreachable():
    with pytest.warns(sb.ConvergenceWarning, match="lower timing_std"):
        assert sb.required_snr(PAPER.replace(timing_std=0.4), 1e-5).snr_db == math.inf


def test_a_missed_tolerance_is_reported():
    with pytest.warns(sb.ConvergenceWarning, match="atol_db.*max_samples"):
        found = sb.required_snr(SMALL, 1e-2, atol_db=1e-4, max_samples=10_000)
    assert not found.converged
    assert 1e-4 < found.std_error_db < 1


@pytest.mark.parametrize(
    ("link", "snr_db", "target"),
    [
        (awgn(128, 1), 0, 1e-3),
        (awgn(128, 1), 40, 1e-12),
        (awgn(5000, 1, constellation="qpsk"), 3, 0.5),
        (awgn(64, 1, constellation="16qam"), 10, 1e-6),
    ],
)
def test_max_bits_is_the_last_payload_that_meets_the_target(link, snr_db, target):
    found = sb.max_bits(link, snr_db, target)
    assert found.converged
    assert found.link == link.replace(bits=found.bits)
    assert found.estimate.value <= target
    assert sb.error_probability(link.replace(bits=found.bits + 1), snr_db).value > target


@pytest.mark.parametrize(
    "row", [row for row in reference_values.peers() if row["method"] == "saddlepoint"]
)
def test_max_bits_gives_back_the_payload_of_another_program(row):
    # One more bit raises each of these values by more than the target's margin of 1%.
    link = sb.Link(**row["link"])
    found = sb.max_bits(link.replace(bits=1), row["snr_db"], 1.01 * row["value"], s=row["s"])
    assert found.bits == link.bits
    assert found.estimate.value == close_to(row["value"], 1e-3)


@pytest.mark.parametrize("target", [0.1, 1e-9])
def test_max_bits_is_the_inverse_of_required_snr(target):
    link = PAPER.replace(data_interference=False)
    snr_db = sb.required_snr(link, target, atol_db=0.03).snr_db
    # At 0.1, one bit changes the bound by only about three standard errors.
    assert abs(sb.max_bits(link.replace(bits=200), snr_db, target).bits - 30) <= 1


def test_the_bound_with_optimised_pilots_matches_the_stored_value_of_the_winner():
    (row,) = (
        row
        for row in reference_values.averaged()
        if (row["link"]["sync"], row["link"]["blocks"]) == ("known_delay", 4)
    )
    link = sb.Link(**row["link"])
    best = sb.error_probability(link, row["snr_db"], s=row["s"], optimize_pilots=[1, 15, 60])
    assert best.link.pilots == link.pilot_sequence.size
    assert_near(best, row["value"], row["std_error"])


def test_optimize_pilots_considers_every_pilot_count():
    link = sb.Link(blocklength=80, blocks=4, pilots=1, bits=20, sync="known_delay")
    best = sb.error_probability(link, 8, optimize_pilots=True)
    each = {count: sb.error_probability(link.replace(pilots=count), 8) for count in range(1, 12)}
    lowest = min(each.values(), key=lambda estimate: estimate.value)
    assert best.link == link.replace(pilots=best.link.pilots)
    assert best.link.pilots not in (1, 3, 7, 15)
    assert_agree(best, each[best.link.pilots])
    assert_agree(best, lowest)


def test_with_a_known_delay_and_eight_blocks_7_pilots_beat_15():
    link = PAPER.replace(blocks=8, sync="known_delay")
    found = sb.required_snr(link, 1e-5, optimize_pilots=[3, 7, 15, 31], atol_db=0.05)
    assert found.link == found.estimate.link == link.replace(pilots=7)
    assert found.snr_db == pytest.approx(sb.required_snr(found.link, 1e-5).snr_db, abs=0.2)


def test_optimised_pilots_escape_an_error_floor():
    found = sb.required_snr(WITH_ERROR_FLOOR, 1e-5, optimize_pilots=[3, 7, 31], atol_db=0.1)
    assert (found.link.pilots, found.converged) == (31, True)


def test_optimised_pilots_carry_more_bits():
    link = SMALL.replace(sync="known_delay", pilots=40)
    found = sb.max_bits(link, 15, 1e-3, optimize_pilots=range(2, 41, 6), rtol=0.05)
    assert found.link.pilots in (2, 8, 14)
    assert found.bits == found.link.bits > sb.max_bits(link, 15, 1e-3, rtol=0.05).bits


def test_an_ideal_receiver_does_best_with_no_pilots():
    link = awgn(32, 16).replace(pilots=4)
    assert sb.error_probability(link, 0, optimize_pilots=True).link.pilots == 0


@pytest.mark.parametrize(
    ("link", "bound", "target", "guessed"),
    [
        (awgn(128, 1), "converse", 0.9, 1 / 2),
        (awgn(128, 3, constellation="gaussian"), "converse", 0.9, 7 / 8),
        slow(PAPER.replace(bits=2), "converse", 0.8, 3 / 4),
        (PAPER.replace(bits=1), "rcu", 0.8, 3 / 4),  # This is E[min(1, 2u)] for a uniform u.
    ],
)
def test_a_target_that_a_guess_meets_needs_no_snr(link, bound, target, guessed):
    found = sb.required_snr(link, target, bound=bound)
    assert (found.snr_db, found.ebn0_db, found.converged) == (-math.inf, -math.inf, True)
    assert found.estimate.value == close_to(guessed, 0.02)
    assert "every SNR meets" in str(found)


def test_a_target_just_under_the_error_rate_of_a_guess_needs_a_finite_snr():
    found = sb.required_snr(awgn(128, 1), 0.45, bound="converse")
    # Two antipodal codewords are the best, and fail with the probability Q(sqrt(2 n rho)).
    assert found.converged
    assert found.snr_db == pytest.approx(10 * math.log10(0.12566**2 / 256), abs=0.05)


def test_a_required_snr_of_minus_infinity_passes_through_the_command_and_a_sweep(run, as_json):
    line = "snr --awgn --blocklength 128 --bits 1 --bound converse --target 0.9"
    assert as_json(line)["snr_db"] == "-inf"
    assert "every SNR meets 0.9" in run(line)[1]
    for _ in range(2):  # The second sweep reads the rows back from the file.
        rows = sb.sweep(
            "snr", awgn(128, 1), {"bits": [1, 9]}, target=0.9, bound="converse", output="a.csv"
        )
        assert [(row["status"], row["result_snr_db"] > -math.inf) for row in rows] == [
            ("ok", False),
            ("ok", True),
        ]


@may_not_converge
def test_max_bits_rules_nothing_out_on_an_estimate_that_has_not_converged():
    link, outcomes = SMALL.replace(sync="known_delay"), set()
    for seed in range(30):
        found = sb.max_bits(link, 8, 1e-3, rtol=0.035, max_samples=6200, seed=seed)
        outcomes.add((found.estimate.converged, found.converged))
        assert found.converged == (not found.warning)
        if found.estimate.converged and not found.converged:
            assert f"{found.bits + 1} bits may meet the target too" in found.warning
    assert (True, False) in outcomes


def test_the_warning_of_a_search_names_only_options_that_the_search_has(as_json):
    found = as_json("snr --target 1e-3 --max-samples 20000 --atol-db 0.001", 1)
    assert "raise max_samples, or raise atol_db" in found["warning"]
    assert "rtol" not in found["warning"] + found["estimate"]["warning"]
    assert "max_samples" in as_json("bits --snr-db 8 --target 1e-5 --max-samples 500", 1)["warning"]
