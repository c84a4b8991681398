"""Extreme and malformed arguments: every public function gives a valid answer or a clear error."""

import contextlib
import dataclasses
import inspect
import itertools
import math
import re
from decimal import Decimal
from fractions import Fraction

import numpy as np
import pytest
from hypothesis import given, reject, settings
from hypothesis import strategies as st

import syncbound as sb
from common import OWN_POINTS

pytestmark = pytest.mark.filterwarnings(
    "error", "ignore::syncbound.ConvergenceWarning", "ignore::syncbound.InputWarning"
)

LINK = sb.Link(blocklength=40, blocks=2, pilots=3, bits=8, upsampling=2, max_delay=1)
AVERAGE = {"link": LINK, "snr_db": 3, "max_samples": 500}
GOOD = {
    sb.Link: dataclasses.asdict(LINK),
    sb.error_probability: AVERAGE,
    sb.converse: AVERAGE | {"link": LINK.replace(rician_k=math.inf)},
    sb.max_bits: AVERAGE | {"target": 0.1},
    sb.required_snr: {"link": LINK, "target": 0.1, "max_samples": 500},
    sb.loss_budget: {
        "link": LINK,
        "target": 0.1,
        "atol_db": 1,
        "max_samples": 100,
        "remedies": False,
    },
    sb.pilot_layout: {"length": 40, "preamble": 2, "period": 7},
    sb.detection_threshold: {"link": LINK.replace(false_alarm=0.01)},
    sb.estimation_error: {"link": LINK, "snr_db": 3, "samples": 20},
    sb.receive_pilots: {"link": LINK, "snr_db": 3, "count": 2},
    sb.conditional_error: {
        "link": LINK,
        "snr_db": 3,
        "gain": [1, 1j],
        "gain_estimate": [1, 1j],
        "timing_error": [0.1, 1.2],
        "s": 0.5,
        "samples": 20,
    },
    sb.synchronize: {"samples": [[1, 2], [1j, 0]], "pilots": [1], "upsampling": 1, "max_delay": 1},
    sb.find_bursts: {
        "samples": np.repeat([0, 0, 1, 1, -1, 1, -1, -1, 0, 0], 2),
        "pilots": [1, 1, -1, 1, -1, -1],
        "upsampling": 2,
    },
    sb.cramer_rao: {"pilots": [1, -1], "gain": [1, 1j], "delay": 0.3, "upsampling": 2},
}

NUMBERS = st.sampled_from(
    [
        *(0, 1, 2, -1, 7, 64, 150, -150, 10**9, 2**31, 2**63, 2**64, -(2**63), 10**400, 10**5000),
        *(0.5, -0.0, 5e-324, 1e-300, 1e-30, 1e-9, 1e6, 1e30, 1e308, math.inf, -math.inf, math.nan),
        *(1j, 1e30 + 1e30j, complex(0, math.nan), Fraction(1, 3), Decimal("0.5"), Decimal("sNaN")),
        *(np.float16(2), np.uint64(2**64 - 1), np.int8(-128), np.finfo(np.longdouble).max),
    ]
)
OTHERS = st.sampled_from(
    [
        *(None, True, False, np.True_, ..., object(), len, int, LINK, {}, {"a": 1}, {1, 2}, ()),
        *("", "1", "\0", "\ud800", "é" * 1000, b"1", "exact", "normal", "monte_carlo", "qpsk"),
        *("pilots", "code", "0x1F", "0b", "0x\ud800"),
        *(range(3), range(10**30), [[1], [1, 2]], [None], ["1"], [[]], np.ma.masked),
        *(np.array(None), np.zeros((0, 2)), np.zeros((2, 0)), np.ones((1,) * 32), np.array(["a"])),
        *(np.timedelta64(1, "ns"), np.datetime64("2024"), np.zeros(2, "i4,f8")),
        np.broadcast_to(1.0, (10**6, 10**6, 2)),
        np.broadcast_to(np.array(1, dtype=object), (10**6, 10**6, 2)),
    ]
)
PAIRS = st.lists(NUMBERS, min_size=2, max_size=2)
WILD = st.one_of(NUMBERS, OTHERS, PAIRS, st.lists(PAIRS, min_size=1, max_size=2))


@st.composite
def extreme_links(draw):
    def one_of(*values):
        return draw(st.sampled_from(values))

    blocks, pilots, data = one_of(1, 2, 5, 64), one_of(1, 2, 7, 200), one_of(1, 3, 40, 10_000)
    sync = one_of("joint", "per_block", "known_delay", "perfect")
    timing_std = one_of(None, None, None, 0, 1e-300, 0.3, 1000)
    try:
        return sb.Link(
            blocklength=blocks * (pilots + data),
            blocks=blocks,
            pilots=one_of(pilots, [1] * pilots, [1e-300] * (pilots - 1) + [1j]),
            bits=one_of(1, math.ceil(blocks * data / 3), blocks * data, 10_000_000),
            sync=sync,
            upsampling=one_of(1, 2, 128),
            max_delay=one_of(0, 1e-300, 1, 2.5, 100),
            data_interference=one_of(True, False),
            slip=one_of("decode", "erase", "packet"),
            timing_std=timing_std if sync in ("joint", "per_block") else None,
            constellation=one_of("bpsk", "bpsk", "qpsk", (0, 1), (1, 1 + 1e-5), OWN_POINTS),
            antennas=one_of(1, 1, 2, 64),
            rician_k=one_of(0, 5e-324, 3, 1e15, 1e308, math.inf),
        )
    except ValueError:  # Too many correlations.
        reject()


@st.composite
def moving_links(draw):
    """These links are small, because a tracker's work grows quickly with the length of a block."""

    def one_of(*values):
        return draw(st.sampled_from(values))

    blocks, pilots, data = one_of(1, 2), one_of(1, 2, 7), one_of(1, 3, 16)
    pulse = one_of("rect", "rrc")
    return sb.Link(
        blocklength=blocks * (pilots + data),
        blocks=blocks,
        pilots=pilots,
        bits=one_of(1, math.ceil(blocks * data / 3)),
        sync=one_of("joint", "per_block", "known_delay", "perfect"),
        upsampling=2,
        max_delay=one_of(0, 1),
        constellation=one_of("bpsk", "qpsk", "gaussian", OWN_POINTS),
        antennas=one_of(1, 2),
        rician_k=one_of(0, 3, 1e308, math.inf),
        pulse=pulse,
        pilot_positions=one_of("preamble", "spread"),
        max_frequency_offset=one_of(0, 1e-300, 0.05, *[0.051, 0.3, 8] * (pulse == "rrc")),
        doppler=one_of(0, 5e-324, 1e-9, 0.05),
        phase_noise=one_of(0, 5e-324, 1e-9, 0.3),
        max_frequency_drift=one_of(0, 5e-324, 0.05 / (pilots + data)),
        tracking=one_of("none", "pilots", "code"),
    )


@st.composite
def ofdm_links(draw):
    def one_of(*values):
        return draw(st.sampled_from(values))

    return sb.Link.ofdm(
        subcarriers=one_of(1, 2, 13),
        symbols=one_of(2, 3),
        blocks=one_of(1, 2),
        pilot_spacing=one_of(1, 2, 99),
        bits=one_of(1, 5),
        sync=one_of("joint", "per_block", "known_delay", "perfect"),
        tracking=one_of("pilots", "code"),
        constellation=one_of("qpsk", "gaussian", OWN_POINTS),
        antennas=one_of(1, 2),
        rician_k=one_of(0, 3, 1e308, math.inf),
        cyclic_prefix=one_of(0, 0.5),
        delay_spread=one_of(0, 5e-324, 1e-9, 0.1),
        delay_profile=one_of("exponential", "tdl-a", [(0, 0), (1e-9, -60)]),
        max_delay=one_of(0, 1e-300, 0.5),
        max_frequency_offset=one_of(0, 1e-300, 0.1),
        doppler=one_of(0, 5e-324, 0.1),
        phase_noise=one_of(0, 5e-324, 0.3),
    )


class LongJobError(Exception):
    """Valid arguments may ask for days of work, which is no fault while it can be stopped."""


def patience():
    reports = itertools.count()

    def report(done, expected):
        assert 0 <= done <= expected
        if next(reports) == 2:
            raise LongJobError

    return report


def assert_valid(result):
    assert repr(result)
    match result:
        case sb.Link():
            assert result.data_symbols >= 1
            assert result.replace() == result
        case sb.Estimate(value=value, interval=(low, high)):
            assert np.all((low >= 0) & (low <= value) & (value <= high) & (high <= 1))
            assert np.all((result.slip_share >= 0) & (result.slip_share <= 1))
            assert np.all((result.std_error >= 0) & (result.s >= 0))
            assert not np.any(np.logical_and(result.converged, np.isinf(result.std_error)))
        case sb.RequiredSnr():
            if result.snr_db == -math.inf:  # Only for a guess among at most eight messages.
                assert result.link.bits <= 3
            elif result.snr_db == math.inf:
                assert not result.converged
            else:
                assert abs(result.snr_db) <= 156
            assert result.converged or result.warning
            assert result.std_error_db >= 0
            assert_valid(result.estimate)
        case sb.LossBudget():
            for step in result.steps:
                assert_valid(step)
                assert not math.isnan(step.loss_db)
            assert not any(math.isnan(remedy.gain_db) for remedy in result.remedies)
        case tuple():  # This is a pilot layout.
            assert np.all(np.diff([-1, *result]) > 0)
        case float() if not 0 <= result <= 1:  # This is a detection threshold.
            assert 1 < result < math.inf
        case sb.Bursts():
            assert 0 < result.threshold <= 1
            assert np.all((result.scores >= 0) & (result.scores <= 1))
            assert all(np.isfinite(dataclasses.astuple(burst)).all() for burst in result)
        case sb.MaxBits():
            assert np.all(result.bits >= 0)
            assert_valid(result.estimate)
        case sb.EstimationError():
            assert all(np.all(v >= 0) for name, v in vars(result).items() if name != "snr_db")
        case sb.CramerRao():
            assert np.all(result.delay >= 0)
            assert np.all(result.gain >= 0)
            assert np.isfinite(result.fisher).all()
        case sb.ReceivedPilots() | sb.Synchronization():
            assert all(np.isfinite(values).all() for values in vars(result).values())
        case _:
            assert np.all((result >= 0) & (result <= 1))


def assert_answer_or_clear_error(function, arguments):
    names = [*inspect.signature(function).parameters]
    if "progress" in names:
        arguments = {"progress": patience()} | arguments
    with contextlib.suppress(LongJobError):
        try:
            result = function(**arguments)
        except (ValueError, TypeError) as error:
            message = str(error)
        else:
            assert_valid(result)
            return
        fields = "|".join([*names, *GOOD[sb.Link]])
        assert re.search(rf"\b({fields})\b.* must ", message), message
        assert len(message) < 400


def test_every_public_function_is_covered():
    functions = {value for name in sb.__all__ if inspect.isfunction(value := getattr(sb, name))}
    assert {f.__name__ for f in functions - GOOD.keys()} <= {
        "instruction_set",
        "read_points",
        "read_recording",
        "sweep",
    }


@pytest.mark.parametrize("function", GOOD, ids=lambda function: function.__name__)
@settings(max_examples=150)
@given(data=st.data())
def test_malformed_arguments(function, data):
    names = st.sampled_from([*inspect.signature(function).parameters])
    changes = data.draw(st.dictionaries(names, WILD, min_size=1, max_size=2))
    # An error from a caller's own function is passed on as it is.
    if callable(changes.get("progress")) or callable(changes.get("synchronizer")):
        reject()
    assert_answer_or_clear_error(function, GOOD[function] | changes)


@pytest.mark.parametrize(
    "function", [f for f in GOOD if "link" in GOOD[f]], ids=lambda function: function.__name__
)
@pytest.mark.parametrize(
    ("links", "examples"), [(extreme_links, 25), (moving_links, 10), (ofdm_links, 8)]
)
def test_extreme_links(function, links, examples):
    @settings(max_examples=examples)
    @given(
        link=links(),
        snr_db=st.sampled_from([-150, -40, 0, 15, 60, 150]),
        target=st.sampled_from([0.9, 1e-3, 1e-30]),
        s=st.sampled_from([None, None, 1e-300, 0.5, 1e6]),
        method=st.sampled_from(["saddlepoint", "normal", "exact", "monte_carlo"]),
    )
    def check(**drawn):
        if function is sb.conditional_error:
            drawn |= {"gain": 1, "gain_estimate": 1 + 0.1j, "timing_error": 0.3}
            drawn["s"] = drawn["s"] or 1
        names = inspect.signature(function).parameters
        changes = {name: value for name, value in drawn.items() if name in names}
        assert_answer_or_clear_error(function, GOOD[function] | changes)

    check()
