"""Windows, the estimator and its bound, with a pulse, an offset and pilots anywhere."""

import math

import numpy as np
import pytest

import syncbound as sb
from common import PAPER, SMALL, assert_mean, close_to, complex_normal, receiver_of
from syncbound import reference
from syncbound.reference._channel import delayed
from syncbound.reference._waveform import pilot_places, pulses

RRC = {"pulse": "rrc"}
ENDS = {"pilot_positions": "ends", "max_frequency_offset": 0.03}
SPREAD = {"pilot_positions": "spread", "max_frequency_offset": 0.05}
CHIRP = np.exp(1j * np.pi * np.arange(13) * np.arange(1, 14) / 13)  # Its peak is a ridge.
BURSTS = {
    "rrc": RRC | {"max_delay": 3.3},
    "rrc, narrow": RRC | {"roll_off": 0.1, "upsampling": 3, "antennas": 2},
    "rrc, wide, ends": RRC | ENDS | {"roll_off": 1, "max_delay": 0.2},
    "rrc, ends": RRC | ENDS | {"sync": "per_block", "pilot_boost_db": 3},
    "rrc, spread": RRC | SPREAD | {"upsampling": 5, "max_delay": 1.5},
    "rrc, chirp": RRC | {"pilots": CHIRP, "max_frequency_offset": 0.05, "sync": "per_block"},
    "rrc, no delay": RRC | ENDS | {"max_delay": 0},
    "rect, ends": ENDS | {"sync": "per_block", "constellation": "qpsk"},
    "rect, spread": SPREAD | {"upsampling": 1, "pilot_boost_db": -2},
    "rect, chirp": {"pilots": CHIRP, "pilot_positions": "midamble", "max_frequency_offset": 0.05},
    "rect, no delay": ENDS | {"max_delay": 0},
    "rect, own places": {"pilot_positions": (3, 4, 9, 30, 31, 32, 71), "upsampling": 7},
}
each_burst = pytest.mark.parametrize("fields", BURSTS.values(), ids=BURSTS)


def templates(link, places, delay, frequency, length):
    """The window of a unit symbol at each of the places: (..., places, length)."""
    first = link.pilot_places[0]
    if link.pulse == "rrc":
        shapes = pulses(places - first, delay, link.upsampling, length, link.roll_off)
    else:
        shapes = delayed(np.ones(1), delay[..., None] + places - first, link.upsampling, length)
    return np.exp(2j * np.pi * frequency[..., None] * places)[..., None] * shapes


@pytest.mark.parametrize("layout", ["preamble", "midamble", "ends", "spread"])
def test_pilot_places(layout):
    link = SMALL.replace(pilot_positions=layout)
    assert link.pilot_places == tuple(pilot_places(link))


@each_burst
@pytest.mark.parametrize("module", [sb, reference], ids=["core", "reference"])
def test_a_window_is_the_sum_of_its_symbols(module, fields):
    link = SMALL.replace(**fields | {"constellation": (1, 1 + 1e-5), "antennas": 1})
    received = module.receive_pilots(link, 120, 3)
    boost, pilots = 10 ** (link.pilot_boost_db / 10), len(received.pilots)
    data = math.sqrt(72 / (link.data_symbols + boost * pilots))
    symbols = np.full(72, data, dtype=complex)
    symbols[list(link.pilot_places)] = math.sqrt(boost) * data * link.pilot_sequence
    np.testing.assert_allclose(received.pilots, 1e6 * symbols[list(link.pilot_places)])
    length = received.samples.shape[-1]
    shapes = templates(link, np.arange(72), received.delay, received.frequency, length)
    # The data's pulses are cut 12 symbols from their centres.
    tolerance = 1e-4 if link.pulse == "rect" else 1e-2
    heard = received.samples / received.gain[..., None] / 1e6
    np.testing.assert_allclose(heard, symbols @ shapes, atol=tolerance, strict=True)


@pytest.mark.parametrize("sync", ["joint", "per_block"])
def test_offsets_are_uniform_and_shared_like_delays(sync):
    frequency = sb.receive_pilots(SMALL.replace(sync=sync, **ENDS), 0, 2000).frequency
    assert (np.ptp(frequency, axis=1) == 0).all() == (sync == "joint")
    assert abs(frequency).max() <= 0.03
    assert_mean(frequency, 0)
    assert_mean(frequency**2, 0.03**2 / 3)


@each_burst
def test_no_point_of_a_dense_grid_explains_more(fields):
    link = SMALL.replace(**fields)
    received = sb.receive_pilots(link, -8, 60)  # Noise decides among the lobes.
    found = sb.synchronize(received.samples, received.pilots, **receiver_of(link))
    length, places = received.samples.shape[-1], np.array(link.pilot_places)
    windows = received.samples.reshape(60, 1 if link.sync == "joint" else link.blocks, -1, length)

    last = link.max_delay
    if link.pulse == "rect":
        last = math.ceil(last * link.upsampling) / link.upsampling
    most = link.max_frequency_offset
    delays = np.linspace(0, last, round(28 * last) + 1)
    shapes = templates(link, places, delays, np.zeros(1), length)
    best = np.zeros(windows.shape[:2])
    for offset in np.linspace(-most, most, round(48 * most * np.ptp(places)) + 1):
        v = received.pilots * np.exp(2j * np.pi * offset * places) @ shapes
        v /= np.linalg.norm(v, axis=-1, keepdims=True)
        heights = abs(windows.reshape(-1, length) @ v.conj().T).reshape(*windows.shape[:3], -1) ** 2
        best = np.maximum(best, heights.sum(axis=2).max(axis=-1))

    v = received.pilots @ templates(link, places, found.delay, found.frequency, length)
    energy = np.sum(abs(v) ** 2, axis=-1, keepdims=True)
    gain = np.sum(v[:, :, None].conj() * windows.reshape(60, link.blocks, -1, length), -1) / energy
    reached = (abs(gain) ** 2 * energy).reshape(*best.shape, -1).sum(axis=-1)
    tolerance = 1e-9 if link.pulse == "rect" else 1e-3  # The core cuts far tails.
    assert (reached > best * (1 - tolerance)).all()
    np.testing.assert_allclose(found.metric, reached.sum(axis=-1), rtol=tolerance)
    np.testing.assert_allclose(found.gain.reshape(gain.shape), gain, atol=2 * tolerance)
    assert 0 <= found.delay.min() <= found.delay.max() <= last
    assert abs(found.frequency).max() <= most


@each_burst
def test_estimates_against_the_reference(fields):
    link = SMALL.replace(**fields)
    received = sb.receive_pilots(link, 15, 1)
    found, expected = (
        module.synchronize(received.samples, received.pilots, **receiver_of(link))
        for module in (sb, reference)
    )
    for name, tolerance in {"delay": 2e-3, "gain": 2e-3, "frequency": 2e-5}.items():
        ours, plain = getattr(found, name), getattr(expected, name)
        np.testing.assert_allclose(ours, plain, atol=tolerance, strict=True)
    np.testing.assert_allclose(found.metric, expected.metric, rtol=1e-4, strict=True)


@pytest.mark.parametrize("delay", [0, 999.9, 1000.1, 2100.3])
def test_a_shaped_burst_is_found_anywhere_in_a_recording(delay):
    link = SMALL.replace(**RRC, **ENDS)
    shapes = templates(link, np.array(link.pilot_places), np.array(delay), np.array(0.021), 4500)
    recording, options = 2j * link.pilot_sequence @ shapes, receiver_of(link)
    recording += 1e-5 * complex_normal(np.random.default_rng(1), 4500)
    found = sb.synchronize(recording, link.pilot_sequence, **options | {"max_delay": None})
    assert (found.delay, found.frequency) == pytest.approx((delay, 0.021), abs=1e-4)
    assert found.gain == pytest.approx(2j, abs=1e-3)
    cut_short = sb.synchronize(recording, link.pilot_sequence, **options | {"max_delay": 2100.2})
    assert cut_short.delay == pytest.approx(min(delay, 2100.2), abs=1e-4)


def test_a_steady_tone_under_which_every_delay_ties():
    options = {"upsampling": 4, "pulse": "rrc", "max_frequency_offset": 0.02}
    tone, pilots = np.exp(0.01j * np.arange(8000)), PAPER.pilot_sequence
    whole, part = (sb.synchronize(tone[:end], pilots, **options) for end in (None, 200))
    assert whole.metric == close_to(part.metric, 1e-2)


@each_burst
def test_silence_and_bad_samples(fields):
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
def test_bad_receivers(options, message):
    options = {"upsampling": 2} | options
    with pytest.raises(ValueError, match=message):
        sb.synchronize(np.zeros(200), [1, 1, -1], **options)
    with pytest.raises(ValueError, match=message):
        sb.cramer_rao([1, 1, -1], [1], 0, **options)


def test_a_search_past_the_limits_is_refused_with_the_link():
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
def test_bounds_against_a_numerical_fisher_matrix(fields):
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
        ours, plain = getattr(bound, name), getattr(expected, name)
        np.testing.assert_allclose(ours, plain, rtol=1e-5, strict=True)


@pytest.mark.parametrize("roll_off", [0.1, 0.25, 0.5, 1])
def test_one_pulse_s_bound_is_set_by_its_mean_square_bandwidth(roll_off):
    bandwidth = 1 / 12 + roll_off**2 * (1 / 4 - 2 / math.pi**2)
    bound = sb.cramer_rao([3], [2j], 0.3, upsampling=2, pulse="rrc", roll_off=roll_off)
    assert bound.delay == close_to(1 / (8 * math.pi**2 * bandwidth * 36), 1e-7)


def test_the_offset_s_bound_is_rife_and_boorstyn_s():
    pilots, places = PAPER.pilot_sequence, 100 + np.arange(15)
    options = {"upsampling": 2, "pulse": "rrc", "max_frequency_offset": 0.01}
    bound = sb.cramer_rao(pilots, [1], 0, pilot_positions=places, **options)
    assert bound.frequency == close_to(6 / (4 * math.pi**2 * 15 * (15**2 - 1)), 1e-3)
    assert bound.gain == close_to((1 + places.mean() ** 2 / places.var() / 2) / 15, 1e-3)


def test_one_pilot_tells_no_offset():
    options = {"upsampling": 2, "max_frequency_offset": 0.01}
    first, later = (sb.cramer_rao([1], [1], 0, pilot_positions=[at], **options) for at in (0, 5))
    assert first.frequency == later.frequency == later.gain == math.inf
    assert first.gain == sb.cramer_rao([1], [1], 0, upsampling=2).gain


@each_burst
@pytest.mark.parametrize("snr_db", [50, 80])
def test_errors_reach_the_bounds_at_high_snr(snr_db, fields):
    link = SMALL.replace(**fields, data_interference=False, rician_k=math.inf)
    if link.max_delay < 1:  # A range that ends within the errors would shrink them.
        snr_db += 10
    error = sb.estimation_error(link, snr_db, samples=1000)
    for name in ("delay", "gain", "frequency"):
        mse, crb, spread = (getattr(error, f"{name}_{k}") for k in ("mse", "crb", "mse_std_error"))
        assert abs(mse - crb) <= 4 * spread <= 0.3 * crb, name


def test_below_a_threshold_wrong_lobes_win():
    link = PAPER.replace(**RRC, **ENDS, data_interference=False, rician_k=math.inf)
    error = sb.estimation_error(link, [-5, 15], samples=1000)
    excess = error.frequency_mse / error.frequency_crb
    assert excess[0] > 30
    assert excess[1] == close_to(1, 0.2)


def test_an_ignored_offset_is_all_error():
    error = sb.estimation_error(SMALL.replace(**ENDS, estimate_frequency=False), 10, samples=1000)
    assert abs(error.frequency_mse - 0.03**2 / 3) < 4 * error.frequency_mse_std_error
    assert error.frequency_crb == 0
