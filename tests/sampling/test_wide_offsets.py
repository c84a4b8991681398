"""The bound where the range of frequency offsets is above 0.05 cycles per symbol."""

import math

import numpy as np
import pytest

import false_peaks
import syncbound as sb
from common import assert_agree, assert_near, may_not_converge, receiver_of, slow

WIDE = sb.Link(
    blocklength=48,
    blocks=1,
    pilots=16,
    bits=12,
    pulse="rrc",
    pilot_positions="midamble",
    upsampling=3,
    max_delay=1.5,
    max_frequency_offset=0.7,
    rician_k=math.inf,
)
plain = {"sampler": "plain", "s": 0.5, "samples": 10_000}


@may_not_converge
@pytest.mark.parametrize(
    "fields",
    [{}, {"tracking": "code", "phase_noise": 0.05}, slow({"false_alarm": 1e-4, "rician_k": 5})],
    ids=str,
)
def test_the_bound_does_not_jump_where_the_wide_model_begins(fields):
    narrow, wide = (WIDE.replace(max_frequency_offset=f, **fields) for f in (0.05, 0.0501))
    assert_agree(sb.error_probability(wide, -1, **plain), sb.error_probability(narrow, -1, **plain))


@pytest.mark.slow
def test_a_rare_false_peak_is_found():
    link = false_peaks.BURST.replace(max_frequency_offset=0.3, upsampling=2, max_delay=4)
    estimate = sb.error_probability(link, 4.5, s=0.15, rtol=0.15)
    assert estimate.converged
    batches = (false_peaks.weighed_errors(estimate, seed) for seed in range(15))
    terms, is_false = map(np.concatenate, zip(*batches, strict=True))
    assert terms[is_false].sum() > 0.9 * terms.sum()
    assert_near(estimate, terms.mean(), terms.std() / math.sqrt(terms.size), precision=4)


@may_not_converge
def test_the_bound_depends_on_neither_upsampling_nor_the_threads():
    options = plain | {"samples": 500}
    one = sb.error_probability(WIDE, 0, threads=1, **options)
    assert one.value == sb.error_probability(WIDE.replace(upsampling=2), 0, **options).value


@may_not_converge
@pytest.mark.parametrize("tracking", ["none", "pilots"])
def test_synchronize_as_a_users_synchronizer_gives_the_same_bound(tracking):
    link = WIDE.replace(tracking=tracking)

    def own(samples, pilots):
        found = sb.synchronize(samples, pilots, **receiver_of(link))
        return found.delay, found.gain, found.frequency

    options = plain | {"samples": 4000}
    assert_agree(
        sb.error_probability(link, -1, synchronizer=own, **options),
        sb.error_probability(link, -1, seed=1, **options),
    )


def test_the_synchronizer_reaches_the_cramer_rao_bound():
    link = WIDE.replace(data_interference=False)
    error = vars(sb.estimation_error(link, 25, samples=2000))
    for name in ("delay", "frequency", "gain"):
        bound = error[f"{name}_crb"]
        assert abs(error[f"{name}_mse"] - bound) < 4 * error[f"{name}_mse_std_error"] < bound / 3


def test_noise_alone_exceeds_the_threshold_with_the_false_alarm_probability():
    link, count = WIDE.replace(false_alarm=0.2), 4000
    noise = sb.receive_pilots(link, -150, count).samples
    metric = sb.synchronize(noise, link.pilot_sequence, **receiver_of(link)).metric
    assert abs(np.mean(metric > sb.detection_threshold(link)) - 0.2) < 4 * math.sqrt(0.16 / count)


@pytest.mark.parametrize(
    ("fields", "message"),
    [
        ({"pulse": "rect"}, "max_frequency_offset is 0.7, but must be at most 0.05.*'rrc'"),
        ({"max_frequency_offset": 8.1}, "max_frequency_offset is 8.1, but must be.* 8"),
        ({"estimate_frequency": False}, "estimate_frequency is"),
        (
            {"max_frequency_offset": 8, "max_delay": 1000, "blocklength": 9000, "pilots": 4000},
            "lower max_",
        ),
    ],
    ids=str,
)
def test_what_a_wide_range_does_not_allow_is_refused(fields, message):
    with pytest.raises(ValueError, match=message):
        WIDE.replace(**fields)


def test_the_tilted_sampler_is_refused():
    with pytest.raises(ValueError, match="sampler is 'tilted'"):
        sb.error_probability(WIDE, 0, sampler="tilted")
