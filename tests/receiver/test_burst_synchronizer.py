"""The synchronizer and its Cramér-Rao bound, with pulse shaping, a CFO and any pilot layout."""

import math

import numpy as np
import pytest

import syncbound as sb
from burst_links import ENDS, RRC, each_burst
from common import PAPER, SMALL, close_to, complex_normal, no_burst, receiver_of
from syncbound import reference
from waveform import unit_symbol_windows


@each_burst
def test_no_delay_and_cfo_on_a_dense_grid_has_a_higher_metric(fields):
    link = SMALL.replace(**fields)
    received = sb.receive_pilots(link, -8, 60)  # At this SNR, noise often lifts a sidelobe.
    found = sb.synchronize(received.samples, received.pilots, **receiver_of(link))
    length, positions = received.samples.shape[-1], np.array(link.pilot_places)
    windows = received.samples.reshape(60, 1 if link.sync == "joint" else link.blocks, -1, length)

    last = link.max_delay
    if link.pulse == "rect":
        last = math.ceil(last * link.upsampling) / link.upsampling
    max_cfo = link.max_frequency_offset
    delays = np.linspace(0, last, round(28 * last) + 1)
    shapes = unit_symbol_windows(link, positions, delays, np.zeros(1), length)
    best = np.zeros(windows.shape[:2])
    for cfo in np.linspace(-max_cfo, max_cfo, round(48 * max_cfo * np.ptp(positions)) + 1):
        v = received.pilots * np.exp(2j * np.pi * cfo * positions) @ shapes
        v /= np.linalg.norm(v, axis=-1, keepdims=True)
        metrics = abs(windows.reshape(-1, length) @ v.conj().T).reshape(*windows.shape[:3], -1) ** 2
        best = np.maximum(best, metrics.sum(axis=2).max(axis=-1))

    v = received.pilots @ unit_symbol_windows(link, positions, found.delay, found.frequency, length)
    energy = np.sum(abs(v) ** 2, axis=-1, keepdims=True)
    gain = np.sum(v[:, :, None].conj() * windows.reshape(60, link.blocks, -1, length), -1) / energy
    reached = (abs(gain) ** 2 * energy).reshape(*best.shape, -1).sum(axis=-1)
    tolerance = 1e-9 if link.pulse == "rect" else 1e-3  # The core truncates the pulse's tails.
    assert (reached > best * (1 - tolerance)).all()
    np.testing.assert_allclose(found.metric, reached.sum(axis=-1), rtol=tolerance)
    np.testing.assert_allclose(found.gain.reshape(gain.shape), gain, atol=2 * tolerance)
    assert 0 <= found.delay.min() <= found.delay.max() <= last
    assert abs(found.frequency).max() <= max_cfo


@each_burst
def test_the_estimates_match_the_reference(fields):
    link = SMALL.replace(**fields)
    received = sb.receive_pilots(link, 15, 1)
    found, expected = (
        module.synchronize(received.samples, received.pilots, **receiver_of(link))
        for module in (sb, reference)
    )
    for name, tolerance in {"delay": 2e-3, "gain": 2e-3, "frequency": 2e-5}.items():
        np.testing.assert_allclose(
            getattr(found, name), getattr(expected, name), atol=tolerance, strict=True
        )
    np.testing.assert_allclose(found.metric, expected.metric, rtol=1e-4, strict=True)


@pytest.mark.parametrize("delay", [0, 999.9, 1000.1, 2100.3])
def test_a_pulse_shaped_burst_is_found_anywhere_in_a_recording(delay):
    link = SMALL.replace(**RRC, **ENDS)
    shapes = unit_symbol_windows(
        link, np.array(link.pilot_places), np.array(delay), np.array(0.021), 4500
    )
    recording, options = 2j * link.pilot_sequence @ shapes, receiver_of(link)
    recording += 1e-5 * complex_normal(np.random.default_rng(1), 4500)
    found = sb.synchronize(recording, link.pilot_sequence, **options | {"max_delay": None})
    assert (found.delay, found.frequency) == pytest.approx((delay, 0.021), abs=1e-4)
    assert found.gain == pytest.approx(2j, abs=1e-3)
    cut_short = sb.synchronize(recording, link.pilot_sequence, **options | {"max_delay": 2100.2})
    assert cut_short.delay == pytest.approx(min(delay, 2100.2), abs=1e-4)


@no_burst
def test_a_steady_tone_gives_the_same_metric_at_every_delay():
    options = {"upsampling": 4, "pulse": "rrc", "max_frequency_offset": 0.02}
    tone, pilots = np.exp(0.01j * np.arange(8000)), PAPER.pilot_sequence
    whole, part = (sb.synchronize(tone[:end], pilots, **options) for end in (None, 200))
    assert whole.metric == close_to(part.metric, 1e-2)


@each_burst
def test_silence_gives_zeros_and_a_nan_sample_is_refused(fields):
    link = SMALL.replace(**fields)
    received = sb.receive_pilots(link, 0, 1)
    samples = np.zeros_like(received.samples)
    found = sb.synchronize(samples, received.pilots, **receiver_of(link))
    assert not any(map(np.any, (found.delay, found.gain, found.metric, found.frequency)))
    for at in (0, samples.shape[-1] // 2, samples.size - 1):
        bad = received.samples.copy()
        bad.flat[at] = np.nan
        with pytest.raises(ValueError, match=f"samples entry {at} is nan"):
            sb.synchronize(bad, received.pilots, **receiver_of(link))


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"pulse": "rrc", "upsampling": 1}, "upsampling is 1, but must be at least 2"),
        ({"pulse": "sinc"}, "pulse is 'sinc'"),
        ({"pulse": "rrc", "roll_off": 0}, "roll_off is 0"),
        ({"pilot_positions": [0, 2, 2]}, "entry 2 is 2, but must be above"),
        ({"pilot_positions": [-1, 2, 3]}, "entry 0 is -1"),
        ({"pilot_positions": [0, 1]}, "number of pilot_positions is 2"),
        ({"pilot_positions": []}, "pilot_positions"),
        ({"pilot_positions": "ends"}, "Link.pilot_places"),
    ],
)
def test_bad_receiver_options_are_refused(options, message):
    options = {"upsampling": 2} | options
    with pytest.raises(ValueError, match=message):
        sb.synchronize(np.zeros(200), [1, 1, -1], **options)
    with pytest.raises(ValueError, match=message):
        sb.cramer_rao([1, 1, -1], [1], 0, **options)


def test_a_link_whose_search_is_too_large_is_refused():
    long = {"blocklength": 10**6, "blocks": 1, "pilot_positions": "ends"}
    with pytest.raises(ValueError, match=r"search's grid is 400001 offsets by 25 delays"):
        PAPER.replace(**long, upsampling=2, max_frequency_offset=0.05)
    with pytest.raises(ValueError, match="samples in a pilot window is 5000060"):
        PAPER.replace(**long)
    with pytest.raises(ValueError, match="work of searching"):
        PAPER.replace(blocklength=8000, pilots=1000, max_delay=1000, max_frequency_offset=0.05)


def bound_options(link):
    return {name: value for name, value in receiver_of(link).items() if name != "max_delay"}


@each_burst
def test_the_cramer_rao_bounds_match_a_numerical_fisher_matrix(fields):
    link, rng = SMALL.replace(**fields), np.random.default_rng(1)
    drawn = sb.receive_pilots(link, 3, 2)
    pilots = complex_normal(rng, len(drawn.pilots))
    bound, expected = (
        module.cramer_rao(pilots, drawn.gain, drawn.delay, **bound_options(link))
        for module in (sb, reference)
    )
    sizes = np.sqrt(np.diagonal(expected.fisher, axis1=-2, axis2=-1))
    scale = sizes[..., None] * sizes[..., None, :]
    np.testing.assert_allclose(bound.fisher / scale, expected.fisher / scale, atol=1e-5)
    for name in ("delay", "gain", "frequency"):
        np.testing.assert_allclose(
            getattr(bound, name), getattr(expected, name), rtol=1e-5, strict=True
        )


@pytest.mark.parametrize("roll_off", [0.1, 0.25, 0.5, 1])
def test_the_mean_square_bandwidth_sets_the_delay_bound_of_one_pulse(roll_off):
    bandwidth = 1 / 12 + roll_off**2 * (1 / 4 - 2 / math.pi**2)
    bound = sb.cramer_rao([3], [2j], 0.3, upsampling=2, pulse="rrc", roll_off=roll_off)
    assert bound.delay == close_to(1 / (8 * math.pi**2 * bandwidth * 36), 1e-7)


def test_the_cfo_bound_matches_the_formula_of_rife_and_boorstyn():
    pilots, positions = PAPER.pilot_sequence, 100 + np.arange(15)
    options = {"upsampling": 2, "pulse": "rrc", "max_frequency_offset": 0.01}
    bound = sb.cramer_rao(pilots, [1], 0, pilot_positions=positions, **options)
    assert bound.frequency == close_to(6 / (4 * math.pi**2 * 15 * (15**2 - 1)), 1e-3)
    assert bound.gain == close_to((1 + positions.mean() ** 2 / positions.var() / 2) / 15, 1e-3)


def test_one_pilot_gives_no_information_on_the_cfo():
    options = {"upsampling": 2, "max_frequency_offset": 0.01}
    first, later = (sb.cramer_rao([1], [1], 0, pilot_positions=[at], **options) for at in (0, 5))
    assert first.frequency == later.frequency == later.gain == math.inf
    assert first.gain == sb.cramer_rao([1], [1], 0, upsampling=2).gain


@each_burst
@pytest.mark.parametrize("snr_db", [50, 80])
def test_the_estimation_errors_reach_the_cramer_rao_bounds_at_high_snr(snr_db, fields):
    link = SMALL.replace(**fields, data_interference=False, rician_k=math.inf)
    if link.max_delay < 1:  # The ends of a short delay range would clip larger errors.
        snr_db += 10
    error = sb.estimation_error(link, snr_db, samples=1000)
    for name in ("delay", "gain", "frequency"):
        mse, crb, spread = (getattr(error, f"{name}_{k}") for k in ("mse", "crb", "mse_std_error"))
        assert abs(mse - crb) <= 4 * spread <= 0.3 * crb, name


def test_frequency_sidelobes_dominate_the_cfo_error_below_a_threshold_snr():
    link = PAPER.replace(**RRC, **ENDS, data_interference=False, rician_k=math.inf)
    error = sb.estimation_error(link, [-5, 15], samples=1000)
    excess = error.frequency_mse / error.frequency_crb
    assert excess[0] > 30
    assert excess[1] == close_to(1, 0.2)


def test_without_cfo_estimation_the_frequency_error_is_the_whole_cfo():
    error = sb.estimation_error(SMALL.replace(**ENDS, estimate_frequency=False), 10, samples=1000)
    assert abs(error.frequency_mse - 0.03**2 / 3) < 4 * error.frequency_mse_std_error
    assert error.frequency_crb == 0
