"""time_limit: what each question returns when its time runs out.

Without the limit these calls would take hours, so no test here needs a clock.
"""

import csv
import math

import pytest

import syncbound as sb
from common import PAPER, SMALL, assert_near, may_not_converge, slow

ENDLESS = {"max_samples": 10**12}
NO_TIME = 1e-9


@pytest.mark.statistical
@pytest.mark.parametrize("sampler", ["auto", "general", "plain"])
def test_a_call_that_is_cut_short_returns_an_estimate_with_an_error_bar(sampler):
    truth = sb.error_probability(SMALL, 2, s=0.5, rtol=0.01, seed=1)
    options = {"s": 0.5, "rtol": 1e-6, "sampler": sampler, **ENDLESS}
    for limit in (0.5, 5, 50):  # A busy machine may need longer for a useful error bar.
        with pytest.warns(sb.ConvergenceWarning, match="raise time_limit"):
            estimate = sb.error_probability(SMALL, 2, time_limit=limit, **options)
        if estimate.std_error < estimate.value / 20:
            break
    assert (estimate.converged, estimate.check, estimate.cut_short) == (False, "skipped", True)
    assert_near(estimate, truth.value, truth.std_error)


def test_a_limit_that_is_not_reached_changes_nothing():
    assert sb.error_probability(SMALL, 4, time_limit=1e6) == sb.error_probability(SMALL, 4)
    ask = {"target": 1e-2, "atol_db": 0.2}
    assert sb.loss_budget(SMALL, time_limit=1e6, **ask) == sb.loss_budget(SMALL, **ask)


@may_not_converge
@pytest.mark.parametrize("limit", [NO_TIME, 0.003, 0.03, slow(0.2)])
@pytest.mark.parametrize(
    "options",
    [{}, {"sampler": "general"}, {"optimize_pilots": True}, {"bound": "rcu"}],
    ids=str,
)
def test_every_call_that_is_cut_short_returns_finite_numbers_and_the_reason(limit, options):
    link = SMALL.replace(pilots=7, false_alarm=1e-3)
    options = options | {"time_limit": limit} | ENDLESS
    budget = sb.loss_budget(link, 1e-2, atol_db=1e-6, **options)
    for result in (
        *sb.error_probability(link, [2, 4], rtol=1e-6, **options),
        sb.required_snr(link, 1e-2, atol_db=1e-6, **options),
        sb.max_bits(link, 8, 1e-2, rtol=1e-6, **options),
        *budget.steps,
    ):
        estimate = getattr(result, "estimate", result)
        assert not result.converged
        assert estimate.cut_short
        assert "time_limit" in result.warning
        assert math.isfinite(float(result))
        assert 0 <= estimate.interval[0] <= estimate.value <= estimate.interval[1] <= 1
    assert not any(math.isnan(step.loss_db + step.loss_std_error_db) for step in budget.steps)


def test_with_no_time_at_all_the_confidence_interval_is_from_0_to_1():
    with pytest.warns(sb.ConvergenceWarning, match="before anything was measured"):
        estimate = sb.converse(PAPER, 4, time_limit=NO_TIME)
    assert (estimate.interval, estimate.std_error, estimate.samples) == ((0, 1), math.inf, 0)


@pytest.mark.parametrize("limit", [0, -1, math.nan, math.inf])
def test_a_bad_limit_is_refused(limit):
    with pytest.raises(ValueError, match=r"time_limit is .* above 0"):
        sb.error_probability(SMALL, [1, 2], time_limit=limit)


def test_a_sweep_does_not_store_a_point_that_was_cut_short(tmp_path):
    path = tmp_path / "rows.csv"

    def run(blocks, **options):
        rows = sb.sweep("error", SMALL, {"blocks": blocks}, snr_db=2, output=path, **options)
        with path.open() as file:
            return rows, [row["blocks"] for row in csv.DictReader(file)]

    (first,), stored = run([2], time_limit=1e6)
    assert (first["status"], first["time_limit"], stored) == ("ok", 1e6, ["2"])
    rows, stored = run([2, 3], time_limit=NO_TIME)
    assert [row["status"] for row in rows] == ["ok", "not_converged"]
    assert rows[1]["message"].startswith("cut short by time_limit")
    assert stored == ["2"]
    rows, stored = run([2, 3])
    assert [row["status"] for row in rows] == ["ok", "ok"]
    assert (rows[0]["result_value"], stored) == (first["result_value"], ["2", "3"])


def test_the_limit_and_the_sampler_can_be_swept():
    grid = {"sampler": ["tilted", "plain"], "time_limit": [NO_TIME, None]}
    rows = sb.sweep("error", SMALL, grid, snr_db=-2, rtol=0.1)
    assert [(row["result_sampler"], row["result_check"]) for row in rows[1::2]] == [
        ("tilted", "passed"),
        ("plain", "passed"),
    ]
    assert [row["status"] for row in rows[::2]] == ["not_converged"] * 2


@pytest.mark.parametrize(
    ("typed", "shown"), [("90", "90"), ("90s", "90"), ("1.5 min", "90"), ("2h", "7200")]
)
def test_the_command_takes_units_and_shows_both_options(typed, shown, run):
    status, out, _ = run(f"error --snr-db -5 --sampler plain --time-limit {typed}")
    assert status == 0
    assert f"plain sampler; time limit {shown} s\n" in out


@pytest.mark.parametrize(
    "line", ["error --snr-db 8", "snr --target 1e-5", "bits --snr-db 8 --target 1e-5"]
)
def test_the_command_ends_with_status_1_when_it_is_cut_short(line, run, as_json):
    status, out, _ = run(f"{line} --time-limit 1ns")
    assert status == 1
    assert "which cut it short" in out
    result = as_json(f"{line} --time-limit 1ns", status=1)
    assert result.get("estimate", result)["cut_short"] is True
