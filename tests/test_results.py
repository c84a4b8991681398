"""Results are plain values that print with their uncertainty."""

import dataclasses
import math
import pickle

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


def test_large_arrays_print_as_their_shape():
    assert "shape (100, 4, 135)" in str(sb.receive_pilots(PAPER, 0, 100))


def test_scalar_results_hold_python_numbers():
    estimate = sb.error_probability(SMALL, 0)
    kinds = {type(value) for value in (*vars(estimate).values(), *estimate.interval)}
    assert kinds == {float, int, bool, tuple, sb.Link}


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
