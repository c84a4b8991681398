"""Bad input is refused with the field, its value and what is allowed. Values at a limit work."""

import math
import re
import tracemalloc

import numpy as np
import pytest

import syncbound as sb
from common import PAPER, SMALL, awgn, may_not_converge

NAN, INF = math.nan, math.inf
AVERAGE = {"link": SMALL, "snr_db": 0}
GOOD = {
    "error_probability": AVERAGE,
    "converse": AVERAGE,
    "estimation_error": AVERAGE,
    "required_snr": {"link": SMALL, "target": 0.1},
    "max_bits": AVERAGE | {"target": 0.1},
    "receive_pilots": AVERAGE | {"count": 1},
    "conditional_error": AVERAGE
    | {"gain": [1, 1, 1], "gain_estimate": [1, 1, 1], "timing_error": [0, 0, 0], "s": 1},
    "synchronize": {"samples": np.ones((2, 6)), "pilots": [1, -1], "upsampling": 2, "max_delay": 1},
    "cramer_rao": {"pilots": [1, -1], "gain": [1, 1], "delay": [0.3, 0.3], "upsampling": 2},
}


def call(function, **changes):
    return getattr(sb, function)(**GOOD[function] | changes)


def saying(words):
    """A pattern for a message with these parts in order, where "…" stands for anything."""
    return ".*".join(map(re.escape, words.split("…")))


def huge(*shape):
    """An array that takes no memory until it is copied."""
    return np.broadcast_to(1.0, shape)


@pytest.mark.parametrize(
    ("fields", "error", "words"),
    [
        ({"blocklength": 290}, ValueError, "blocklength is 290…multiple of blocks (4)…288 or 292"),
        ({"blocklength": 288.5}, ValueError, "blocklength is 288.5…whole number"),
        ({"blocklength": "288"}, TypeError, "blocklength is '288'…whole number"),
        ({"blocklength": 10**400}, ValueError, "blocklength is a huge number…1000000"),
        ({"blocks": 0}, ValueError, "blocks is 0…from 1"),
        ({"blocks": True}, TypeError, "blocks is True…whole number"),
        ({"bits": NAN}, ValueError, "bits is nan…whole number"),
        ({"bits": None}, TypeError, "bits is None…whole number"),
        ({"pilots": 72}, ValueError, "pilots is 72…fewer than…some data symbols"),
        ({"pilots": 0}, ValueError, "pilots is 0…at least 1…'perfect'"),
        ({"pilots": [], "sync": "known_delay"}, ValueError, "pilots is 0…at least 1"),
        ({"pilots": -1}, ValueError, "pilots is -1…from 0"),
        ({"pilots": [0, 0]}, ValueError, "pilots is all zeros…energy"),
        ({"pilots": [1, NAN]}, ValueError, "pilots entry 1 is nan…finite"),
        ({"pilots": [[1, -1]]}, ValueError, "pilots has shape (1, 2)…flat"),
        ({"pilots": [1, [1, -1]]}, ValueError, "pilots is…regular shape"),
        ({"pilots": "15"}, TypeError, "pilots is '15'…numbers"),
        ({"pilots": "0x1G"}, ValueError, "pilots is '0x1G'…hex digits"),
        ({"pilots": "0b12"}, ValueError, "pilots is '0b12'…bits"),
        ({"pilots": "0x"}, ValueError, "pilots is '0x'…hex digits"),
        ({"pilots": "0b" + "1" * 10**6}, ValueError, "pilots is '0b1…at most 4096 bits"),
        ({"pilots": [True, False]}, TypeError, "pilots is [True, False]…numbers"),
        ({"sync": "jiont"}, ValueError, "sync is 'jiont'…'joint', 'per_block'"),
        ({"slip": None}, TypeError, "slip is None…'decode', 'erase', 'packet'"),
        ({"max_delay": -1}, ValueError, "max_delay is -1…from 0"),
        ({"max_delay": NAN}, ValueError, "max_delay is nan…from 0"),
        ({"data_interference": "no"}, TypeError, "data_interference is 'no'…True or False"),
        ({"timing_std": -0.1}, ValueError, "timing_std is -0.1…from 0"),
        ({"timing_std": 0.1, "sync": "perfect"}, ValueError, "timing_std is 0.1…'joint'"),
        ({"timing_std": 0.1, "sync": "known_delay"}, ValueError, "timing_std is 0.1…'joint'"),
        ({"constellation": "32qam"}, ValueError, "constellation is '32qam'…'16qam'"),
        ({"constellation": "a\0b"}, ValueError, "constellation is…'16qam'"),
        ({"constellation": 16}, TypeError, "constellation is 16…'16qam'"),
        ({"constellation": [1]}, ValueError, "constellation is 1…from 2"),
        ({"constellation": [1, -1, 1]}, ValueError, "constellation entry 2…distinct"),
        ({"constellation": [1, INF]}, ValueError, "constellation entry 1 is inf…finite"),
        ({"rician_k": -1}, ValueError, "rician_k is -1…from 0 to inf"),
        ({"rician_k": NAN}, ValueError, "rician_k is nan…from 0 to inf"),
        ({"rician_k": 1j}, TypeError, "rician_k is 1j…real number"),
    ],
    ids=lambda value: value if isinstance(value, str) else "",
)
def test_bad_link(fields, error, words):
    with pytest.raises(error, match=saying(words)):
        PAPER.replace(**fields)


@pytest.mark.parametrize("function", [name for name in GOOD if "snr_db" in GOOD[name]])
@pytest.mark.parametrize(
    ("snr_db", "error"),
    [(NAN, ValueError), (INF, ValueError), (-150.1, ValueError), ("3", TypeError), (1j, TypeError)],
)
def test_bad_snr(function, snr_db, error):
    with pytest.raises(error, match=r"snr_db is .* but must be"):
        call(function, snr_db=snr_db)


@pytest.mark.parametrize("function", GOOD)
@pytest.mark.parametrize(
    ("name", "value", "error"),
    [("threads", 0, ValueError), ("threads", 1025, ValueError), ("progress", "yes", TypeError)],
)
def test_bad_threads_or_progress(function, name, value, error):
    with pytest.raises(error, match=saying(f"{name} is {value!r}, but must be")):
        call(function, **{name: value})


@pytest.mark.parametrize("function", [name for name in GOOD if "link" in GOOD[name]])
def test_bad_link_or_seed_argument(function):
    with pytest.raises(TypeError, match=saying("link is {…syncbound.Link")):
        call(function, link={"blocks": 4})
    with pytest.raises(ValueError, match=saying("seed is -1…from 0")):
        call(function, seed=-1)


@pytest.mark.parametrize(
    ("function", "changes", "words"),
    [
        ("error_probability", {"s": 0}, "s is 0…above 0"),
        ("error_probability", {"s": 1.1e6}, "s is 1100000…at most 1000000"),
        ("error_probability", {"rtol": NAN}, "rtol is nan…above 0"),
        ("error_probability", {"samples": 0}, "samples is 0…from 1"),
        ("error_probability", {"samples": 10**12 + 1}, "samples is…to 1000000000000"),
        ("error_probability", {"max_samples": INF}, "max_samples is inf…whole number"),
        ("error_probability", {"method": "saddle"}, "method is 'saddle'…'saddlepoint'"),
        ("error_probability", {"optimize_pilots": []}, "optimize_pilots is []…counts"),
        ("error_probability", {"optimize_pilots": [7, 72]}, "optimize_pilots is 72…1 to 71"),
        ("error_probability", {"optimize_pilots": [0]}, "optimize_pilots is 0…1 to 71"),
        ("error_probability", {"snr_db": [0, NAN], "samples": 1e12}, "snr_db is nan"),
        ("error_probability", {"snr_db": np.ma.masked_equal([0, 1], 1)}, "snr_db has masked"),
        ("required_snr", {"target": 0}, "target is 0…from 1e-30 to 0.9"),
        ("required_snr", {"target": 1}, "target is 1…from 1e-30 to 0.9"),
        ("required_snr", {"atol_db": 0}, "atol_db is 0…above 0"),
        ("max_bits", {"target": NAN}, "target is nan…from 1e-30 to 0.9"),
        ("max_bits", {"rtol": 2}, "rtol is 2…at most 1"),
        ("converse", {"rtol": -1}, "rtol is -1…above 0"),
        ("estimation_error", {"samples": 1}, "samples is 1…from 2"),
        ("receive_pilots", {"count": -1}, "count is -1…from 0"),
        ("receive_pilots", {"link": awgn(8, 1)}, "pilots is 0…at least 1"),
        ("conditional_error", {"gain": [1, 1]}, "gain has shape (2,)…3 blocks"),
        ("conditional_error", {"timing_error": [0, 0]}, "timing_error has shape (2,)…3 blocks"),
        ("conditional_error", {"link": SMALL.replace(antennas=2)}, "gain has shape (3,)…antennas"),
        ("conditional_error", {"gain": np.ones((2, 3)), "snr_db": [0, 1, 2]}, "snr_db…(3,)"),
        ("conditional_error", {"gain_estimate": [1, NAN, 1]}, "gain_estimate entry 1 is nan"),
        ("conditional_error", {"gain": [1, INF, 1], "snr_db": [0]}, "gain entry 1 is inf"),
        ("conditional_error", {"timing_error": INF}, "timing_error entry 0 is inf…finite"),
        ("conditional_error", {"gain": 1e11}, "gain…220 dB…at most 200 dB"),
        ("conditional_error", {"snr_db": np.ones((1,) * 32)}, "snr_db has too many axes"),
        ("conditional_error", {"snr_db": [2**64, np.finfo(np.longdouble).max]}, "snr_db is"),
        ("conditional_error", {"s": -1}, "s is -1…above 0"),
        ("synchronize", {"samples": np.ones((2, 7))}, "samples has shape (2, 7)…blocks, 6)"),
        ("synchronize", {"samples": np.ones(3)}, "samples has shape (3,)…take 4 samples"),
        ("synchronize", {"samples": 1}, "samples has shape ()…take 4 samples"),
        ("synchronize", {"samples": np.ones(9), "max_delay": NAN}, "max_delay is nan…at least 0"),
        ("synchronize", {"max_frequency_offset": 0.06}, "max_frequency_offset is 0.06…most 0.05"),
        ("synchronize", {"antennas": 3}, "samples has shape (2, 6)…blocks, 3, 6)"),
        ("synchronize", {"samples": [[0, 0, 0, NAN, 0, 0]]}, "samples entry 3 is nan…finite"),
        ("synchronize", {"samples": 1e200 * np.eye(2, 6)}, "samples entry 0…at most 1e+30"),
        ("synchronize", {"pilots": [0, 0]}, "pilots is all zeros"),
        ("synchronize", {"pilots": []}, "pilots is 0…from 1"),
        ("synchronize", {"max_delay": INF}, "max_delay is inf…to 1000"),
        ("cramer_rao", {"delay": [0.3, 0.4]}, "delay entry 1 is 0.4…joint"),
        ("cramer_rao", {"delay": [0, 0, 0]}, "gain has shape (2,), delay has shape (3,)"),
        ("cramer_rao", {"gain": [NAN, 1]}, "gain entry 0 is nan…finite"),
        ("cramer_rao", {"upsampling": 0}, "upsampling is 0…from 1"),
    ],
    ids=lambda value: value if isinstance(value, str) else "",
)
def test_bad_value(function, changes, words):
    with pytest.raises(ValueError, match=saying(words)):
        call(function, **changes)


@pytest.mark.parametrize(
    ("function", "changes", "words"),
    [
        ("error_probability", {"optimize_pilots": 7}, "optimize_pilots is 7…counts to try"),
        ("error_probability", {"s": "best"}, "s is 'best'…real number"),
        ("required_snr", {"target": [0.1, 0.2]}, "target is [0.1, 0.2]…real number"),
        ("conditional_error", {"timing_error": [0j, 0, 0]}, "timing_error is…real numbers"),
        ("conditional_error", {"gain": None}, "gain is None…numbers"),
        ("synchronize", {"joint": "per_block"}, "joint is 'per_block'…True or False"),
    ],
    ids=lambda value: value if isinstance(value, str) else "",
)
def test_bad_type(function, changes, words):
    with pytest.raises(TypeError, match=saying(words)):
        call(function, **changes)


def circle(size):
    return np.exp(2j * np.pi * np.arange(size) / size)


@may_not_converge
@pytest.mark.parametrize(
    ("field", "limit", "fields"),
    [
        ("blocklength", 1_000_000, lambda n: {"blocklength": n}),
        ("blocks", 1024, lambda n: {"blocklength": 20 * n, "blocks": n}),
        ("bits", 10_000_000, lambda n: {"bits": n}),
        ("antennas", 64, lambda n: {"antennas": n}),
        ("pilots", 4096, lambda n: {"blocklength": 5000, "pilots": n}),
        ("pilots", 4096, lambda n: {"blocklength": 5000, "pilots": np.ones(n)}),
        ("upsampling", 128, lambda n: {"upsampling": n}),
        ("max_delay", 1000, lambda n: {"max_delay": n}),
        ("timing_std", 1000, lambda n: {"timing_std": n}),
        ("constellation", 64, lambda n: {"constellation": circle(n)}),
    ],
    ids=lambda value: value if isinstance(value, str) else "",
)
def test_a_link_works_at_each_limit_and_is_refused_past_it(field, limit, fields):
    base = sb.Link(blocklength=40, blocks=1, pilots=3, bits=10, upsampling=1, max_delay=1)
    with pytest.raises(ValueError, match=saying(f"{field}…{limit + 1}…{limit}")):
        base.replace(**fields(limit + 1))
    link = base.replace(**fields(limit))
    assert np.isfinite(sb.receive_pilots(link, -5, 1).samples).all()
    if field in ("blocks", "constellation"):  # Their averages take many seconds.
        snr_db = -10 * math.log10(link.blocklength / 20)
        assert 0 < sb.conditional_error(link, snr_db, 1, 1, 0, s=0.5) < 0.5
    else:
        low, high = sb.error_probability(link, -5, s=0.5, samples=64).interval
        assert 0 <= low <= high <= 1


def test_limit_on_the_correlations_of_a_packet():
    link = sb.Link(
        blocklength=640, blocks=64, pilots=3, bits=1, antennas=64, upsampling=8, max_delay=14
    )
    assert sb.estimation_error(link, 0, samples=2).delay_mse < 1
    with pytest.raises(ValueError, match=saying("blocks * antennas * upsampling…at most 524288")):
        link.replace(max_delay=14.1)


@pytest.mark.parametrize(
    "changes", [{"snr_db": 150}, {"snr_db": -150}, {"s": 1e6}, {"threads": 1024}], ids=str
)
def test_options_work_at_their_limits(changes):
    assert 0 <= call("conditional_error", **changes) <= 1


@pytest.mark.parametrize(
    ("function", "changes", "words"),
    [
        ("receive_pilots", {"count": 10**12}, "count is 1000000000000…at most"),
        ("error_probability", {"snr_db": huge(10**10)}, "snr_db has 10000000000…at most"),
        ("error_probability", {"snr_db": range(10**18)}, "snr_db is range"),
        ("error_probability", {"optimize_pilots": range(10**18)}, "optimize_pilots is 4097"),
        ("conditional_error", {"gain": huge(10**10, 3)}, "gain has shape…at most"),
        (
            "conditional_error",
            {"gain": huge(10**5, 1, 3), "timing_error": huge(10**5, 3)},
            "has shape…at most",
        ),
        ("synchronize", {"samples": huge(10**10, 2, 6)}, "samples has shape…at most"),
        ("synchronize", {"pilots": huge(10**10)}, "pilots has shape…at most 4096"),
        ("cramer_rao", {"gain": huge(200, 1024), "delay": 0}, "packets in gain is 200…at most"),
        ("cramer_rao", {"gain": huge(10**8, 2), "delay": 0}, "packets in gain is…at most"),
    ],
    ids=lambda value: value if isinstance(value, str) else "",
)
def test_too_much_is_refused_before_it_is_allocated(function, changes, words):
    tracemalloc.start()
    try:
        with pytest.raises(ValueError, match=saying(words)):
            call(function, **changes)
        assert tracemalloc.get_traced_memory()[1] < 20e6
    finally:
        tracemalloc.stop()
