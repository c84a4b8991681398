"""Results are plain values that print with their uncertainty."""

import dataclasses
import math
import pickle
import sys
from functools import partial

import numpy as np
import pandas as pd
import pytest

import syncbound as sb
from common import PAPER, SMALL, awgn, may_not_converge

ESTIMATE = sb.Estimate(
    value=1.2034e-5,
    std_error=2.2e-7,
    interval=(1.161e-5, 1.248e-5),
    converged=True,
    s=0.5561,
    samples=41328,
    slip_share=0.321,
    link=PAPER,
    snr_db=8.45,
)


def test_an_estimate_prints_as_an_answer():
    assert repr(ESTIMATE) == (
        "Estimate((1.203 ± 0.022)e-5 at 8.45 dB, 95%: 1.16e-05 to 1.25e-05, s=0.556, slips 32%, "
        "41,328 samples)"
    )


@pytest.mark.parametrize(
    ("changes", "shown"),
    [
        ({"value": 0.12554, "std_error": 0.00105}, "0.1255 ± 0.0010"),
        ({"value": 0.25, "std_error": 0.0}, "(0.25 at"),
        ({"value": 2e-300, "std_error": 1e-301}, "(2.00 ± 0.10)e-300"),
        ({"std_error": math.inf}, "1.2e-05 ± inf"),
        ({"value": 0.0, "std_error": math.inf, "interval": (0.0, 3e-4)}, "below 0.0003"),
        ({"converged": False}, "NOT CONVERGED"),
    ],
)
def test_digits_follow_the_uncertainty(changes, shown):
    assert shown in str(dataclasses.replace(ESTIMATE, **changes))


def test_a_required_snr_prints_its_error_or_its_floor():
    assert "8.687 ± 0.019 dB" in str(sb.RequiredSnr(8.6871, 0.0192, True, PAPER, ESTIMATE))
    floored = sb.RequiredSnr(math.inf, math.inf, False, PAPER, ESTIMATE)
    assert "unreachable, error floor (1.203 ± 0.022)e-5" in str(floored)


def test_an_array_result_prints_a_line_for_each_snr():
    lines = str(sb.max_bits(awgn(64, 1), [0, 3], 1e-3)).splitlines()
    assert len(lines) == 4
    assert "at 0 dB" in lines[1]
    assert "at 3 dB" in lines[2]


@pytest.mark.parametrize(
    ("call", "link", "held"),
    [
        (sb.error_probability, PAPER.replace(bits=300), "only 228"),
        (sb.error_probability, PAPER.replace(bits=228), "none to spare"),
        (sb.error_probability, awgn(16, 49, constellation="8psk"), "only 48"),
        (partial(sb.error_probability, method="normal"), PAPER.replace(bits=300), "only 228"),
        (partial(sb.error_probability, method="monte_carlo"), PAPER.replace(bits=300), "only 228"),
        (partial(sb.error_probability, optimize_pilots=[7]), PAPER.replace(bits=300), "only 260"),
        (sb.converse, PAPER.replace(bits=300), "only 288"),
        (sb.converse, awgn(16, 50, constellation="qpsk"), "only 32"),
    ],
)
def test_a_payload_that_cannot_be_carried_is_converged_and_says_so(call, link, held):
    estimate = call(link, 20)
    assert estimate.converged
    assert estimate.value == pytest.approx(1, abs=1e-3)
    assert f"cannot carry {link.bits} bits, as they hold {held}:" in estimate.warning
    assert estimate.warning in str(estimate)


@pytest.mark.parametrize(
    "search", [partial(sb.required_snr, target=0.1), partial(sb.max_bits, snr_db=20, target=0.1)]
)
def test_a_search_gives_the_same_reason(search):
    with pytest.warns(sb.ConvergenceWarning, match="because the data symbols cannot carry 1 bit,"):
        found = search(awgn(1, 1))
    assert found.estimate.warning == sb.error_probability(awgn(1, 1), 20).warning


@pytest.mark.parametrize(
    ("call", "link", "snr_db", "reason"),
    [
        (sb.error_probability, awgn(64, 32), -20, "the SNR is too low"),
        (sb.converse, awgn(64, 32), -20, "the SNR is too low"),
        (sb.error_probability, PAPER.replace(sync="known_delay"), -25, "the SNR is too low"),
        (sb.error_probability, PAPER, -30, "most with a timing slip"),
        (sb.error_probability, PAPER.replace(bits=200, timing_std=1), 0, "lower timing_std"),
    ],
)
def test_any_other_value_of_1_has_its_reason(call, link, snr_db, reason):
    estimate = call(link, snr_db)
    assert estimate.converged
    assert estimate.value > 0.99
    assert reason in estimate.warning


def test_an_estimate_keeps_the_warning_that_was_raised():
    with pytest.warns(sb.ConvergenceWarning) as caught:
        curve = sb.error_probability(awgn(2000, 16), [-15, 20])
    assert curve.warning[0] == ""
    assert [str(one.message) for one in caught] == [f"at 20 dB, {curve.warning[1]}"]


def test_an_estimate_that_was_pickled_without_a_warning_has_none():
    old = dataclasses.replace(ESTIMATE)
    del vars(old)["warning"]
    loaded = pickle.loads(pickle.dumps(old))
    assert (loaded, repr(loaded), loaded.warning) == (ESTIMATE, repr(ESTIMATE), "")


def test_large_arrays_print_as_their_shape():
    assert "shape (100, 4, 135)" in str(sb.receive_pilots(PAPER, 0, 100))


def test_scalar_results_hold_python_numbers():
    estimate = sb.error_probability(SMALL, 0)
    kinds = {type(value) for value in (*vars(estimate).values(), *estimate.interval)}
    assert kinds == {float, int, bool, str, tuple, sb.Link}


@may_not_converge
@pytest.mark.parametrize(
    "call",
    [
        lambda: sb.error_probability(SMALL, [0, 1], samples=100),
        lambda: sb.required_snr(awgn(64, 16), 1e-3),
        lambda: sb.max_bits(awgn(64, 16), 0, 1e-3),
        lambda: sb.estimation_error(SMALL, 0, samples=10),
        lambda: sb.receive_pilots(SMALL, 0, 1),
        lambda: sb.synchronize([[1, 2, 3]], [1, 1], upsampling=1, max_delay=1),
        lambda: sb.cramer_rao([1, -1], [1], 0.3, upsampling=2),
    ],
)
def test_results_are_frozen_and_picklable(call):
    result = call()
    assert repr(pickle.loads(pickle.dumps(result))) == repr(result)
    with pytest.raises(dataclasses.FrozenInstanceError):
        setattr(result, dataclasses.fields(result)[0].name, 0)


def test_a_result_converts_and_formats_as_its_number():
    needed = sb.RequiredSnr(8.6871, 0.0192, True, PAPER, ESTIMATE)
    payload = sb.MaxBits(41, True, PAPER, ESTIMATE)
    assert (float(ESTIMATE), float(needed), int(payload)) == (1.2034e-5, 8.6871, 41)
    assert f"{ESTIMATE:.2e} {needed:5.1f} {payload:d} {payload:.1f}" == "1.20e-05   8.7 41 41.0"
    assert f"{ESTIMATE}" == str(ESTIMATE)
    assert np.array([ESTIMATE, ESTIMATE], float).tolist() == [1.2034e-5] * 2


def test_a_result_compares_and_computes_as_its_number():
    needed = sb.RequiredSnr(8.6871, 0.0192, True, PAPER, ESTIMATE)
    payload = sb.MaxBits(41, True, PAPER, ESTIMATE)
    assert (ESTIMATE < 1e-3) is (ESTIMATE <= 1e-3) is (needed < payload) is True
    assert (round(ESTIMATE, 6), round(needed), np.log10(ESTIMATE)) == (
        1.2e-5,
        9,
        math.log10(1.2034e-5),
    )
    assert (needed + 3, 1 - ESTIMATE, -needed, payload // 8) == (
        8.6871 + 3,
        1 - 1.2034e-5,
        -8.6871,
        5,
    )
    assert (payload == 41, payload != 41, hash(payload)) == (True, False, hash(41))
    assert dataclasses.replace(ESTIMATE, s=1) != ESTIMATE
    assert min(dataclasses.replace(ESTIMATE, value=0.1), ESTIMATE) is ESTIMATE
    total = needed
    total += 1
    assert (total, needed.snr_db) == (9.6871, 8.6871)


def test_a_curve_compares_and_computes_as_its_values():
    curve = sb.error_probability(awgn(64, 16), [-3, 2])
    assert (curve < 1e-4).tolist() == [False, True]
    assert np.log10(curve).tolist() == np.log10(curve.value).tolist()
    assert round(curve, 3).tolist() == curve.value.round(3).tolist()
    assert (np.ones(2) - curve).tolist() == (1 - curve.value).tolist()


@pytest.mark.parametrize("use", [len, iter, lambda result: result[0]])
def test_a_scalar_result_has_no_entries(use):
    with pytest.raises(TypeError, match="is for one SNR"):
        use(ESTIMATE)


def test_a_scalar_result_is_still_true_hashable_and_one_object():
    assert ESTIMATE
    assert len({ESTIMATE, dataclasses.replace(ESTIMATE)}) == 1
    assert np.array([ESTIMATE, ESTIMATE]).shape == (2,)
    assert pd.DataFrame([ESTIMATE, ESTIMATE])["value"].tolist() == [1.2034e-5] * 2


@pytest.mark.parametrize(
    "ask",
    [
        partial(sb.error_probability, awgn(64, 16)),
        partial(sb.max_bits, awgn(64, 16), target=1e-3),
        partial(sb.estimation_error, SMALL, samples=100),
    ],
    ids=["error", "bits", "estimation"],
)
def test_an_array_result_is_a_sequence_of_scalar_ones(ask):
    curve, alone = ask([-3, -2, -1]), [ask(snr_db) for snr_db in (-3, -2, -1)]
    assert (len(curve), list(curve), curve[-1]) == (3, alone, alone[2])
    assert hash(curve[0]) == hash(alone[0])
    assert curve[1:] == curve[np.array([False, True, True])] == ask([-2, -1])
    assert curve != ask([-3, -2, 0])
    assert curve[:1] != alone[0]
    assert ask([[-3, -2], [-1, -3]])[1, 0] == alone[2]
    with pytest.raises(IndexError):
        curve[3]
    assert curve.to_pandas()["snr_db"].tolist() == [-3, -2, -1]


def test_a_curve_formats_each_value_and_is_not_one_number():
    curve = sb.error_probability(awgn(64, 16), [-3, -2])
    assert f"{curve:.1e}" == f"[{curve.value[0]:.1e} {curve.value[1]:.1e}]"
    assert np.asarray(curve, float).tolist() == curve.value.tolist()
    with pytest.raises(TypeError, match="index it, or take its value"):
        float(curve)


def test_a_table_has_flat_columns_and_only_it_needs_pandas(monkeypatch):
    curve = sb.error_probability(awgn(64, 16), ebn0_db=[2, 3])
    table = curve.to_pandas()
    assert table["ebn0_db"].tolist() == [2, 3]
    assert table["interval_high"].tolist() == curve.interval[1].tolist()
    assert table["value"].tolist() == pd.DataFrame(curve)["value"].tolist() == list(curve.value)
    assert {"miss_share", "warning", "converged", "pilots"} < set(table)
    monkeypatch.setitem(sys.modules, "pandas", None)
    with pytest.raises(ImportError, match="pip install pandas"):
        curve.to_pandas()


def test_a_result_prints_its_bound():
    link = awgn(128, 64)
    assert "bound=converse" in str(sb.required_snr(link, 1e-3, bound="converse"))
    assert "bound=converse" in str(sb.max_bits(link, 0, 1e-3, bound="converse"))
