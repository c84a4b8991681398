"""synchronize: the delay and channel estimator, which is the paper's Algorithm 1."""

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import reference_values
import syncbound as sb
from common import SMALL, complex_normal, no_burst
from syncbound import reference
from waveform import delayed

BARKER = np.array([1, 1, 1, -1, -1, 1, -1], dtype=complex)


def explained_energy(samples, pilots, delay, upsampling):
    """Returns |vᴴy|²/‖v‖², the metric that the synchronizer maximises."""
    window = delayed(pilots, delay, upsampling, samples.shape[-1])
    return np.abs(np.sum(window.conj() * samples, -1)) ** 2 / np.sum(np.abs(window) ** 2, -1)


@pytest.mark.parametrize("sync", ["joint", "per_block"])
@pytest.mark.parametrize("row", reference_values.estimator())
@pytest.mark.parametrize("module", [sb, reference], ids=["core", "reference"])
def test_the_estimates_match_the_stored_values(row, sync, module):
    found = module.synchronize(
        row["samples"],
        row["pilots"],
        upsampling=row["upsampling"],
        max_delay=row["max_delay"],
        joint=sync == "joint",
    )
    assert found.delay == pytest.approx(row[sync]["delay"], abs=1e-9)
    assert found.gain == pytest.approx(row[sync]["gain"], abs=1e-9)


@settings(max_examples=150)
@given(
    seed=st.integers(0, 2**32),
    count=st.integers(1, 40),
    real=st.booleans(),
    blocks=st.integers(1, 5),
    antennas=st.sampled_from([1, 1, 2, 5]),
    upsampling=st.integers(1, 9),
    max_delay=st.integers(0, 140).map(lambda tenths: tenths / 10),
    joint=st.booleans(),
    snr_db=st.integers(-20, 40),
)
def test_the_estimates_match_the_reference_on_random_windows(
    seed, count, real, blocks, joint, snr_db, **window
):
    pilots = complex_normal(np.random.default_rng(seed), count)
    link = sb.Link(
        blocklength=50 * blocks,
        blocks=blocks,
        pilots=pilots.real if real else pilots,
        bits=1,
        sync="joint" if joint else "per_block",
        **window,
    )
    received = sb.receive_pilots(link, snr_db, 3, seed=seed)
    found, expected = (
        estimator(received.samples, received.pilots, joint=joint, **window)
        for estimator in (sb.synchronize, reference.synchronize)
    )
    np.testing.assert_allclose(found.delay, expected.delay, atol=1e-6, strict=True)
    np.testing.assert_allclose(found.gain, expected.gain, rtol=1e-6, strict=True)
    np.testing.assert_allclose(found.metric, expected.metric, rtol=1e-9, strict=True)
    np.testing.assert_array_equal(found.frequency, np.zeros_like(found.delay), strict=True)


@pytest.mark.parametrize("upsampling", [1, 2, 5])
@pytest.mark.parametrize("delay", [0, 1e-3, 0.4, 1, 2.37, 3 - 1e-3, 3])
def test_a_noiseless_window_gives_the_true_delay_and_gains(delay, upsampling):
    gain = np.array([0.3 - 2j, -1])
    samples = gain[:, None] * delayed(BARKER, np.array(delay), upsampling, 10 * upsampling)
    found = sb.synchronize(samples, BARKER, upsampling=upsampling, max_delay=3)
    assert found.delay == pytest.approx([delay, delay], abs=1e-7)
    assert found.gain == pytest.approx(gain, abs=1e-6)


def test_no_delay_on_a_fine_grid_has_a_higher_metric():
    link = SMALL.replace(sync="per_block", max_delay=3.3)
    received = sb.receive_pilots(link, -5, 30)
    samples, pilots = received.samples, received.pilots
    found = sb.synchronize(samples, pilots, upsampling=2, max_delay=3.3, joint=False)
    grid = np.linspace(0, 3.5, 701)  # The search rounds max_delay up to a whole sample.
    best = explained_energy(samples[..., None, :], pilots, grid, 2).max(axis=-1)
    assert (explained_energy(samples, pilots, found.delay, 2) >= best * (1 - 1e-12)).all()
    assert found.metric == pytest.approx(best.sum(axis=-1), rel=1e-2)
    assert 0 <= found.delay.min() <= found.delay.max() <= grid[-1]


@pytest.mark.parametrize("pilot_scale", [1e-25, 1, 1e25])
@pytest.mark.parametrize("sample_scale", [1e-25, 1j, 1e25])
def test_the_scale_of_the_samples_and_pilots_changes_only_the_gain(sample_scale, pilot_scale):
    received = sb.receive_pilots(SMALL, 5, 10)
    window = {"upsampling": 2, "max_delay": 4}
    plain = sb.synchronize(received.samples, received.pilots, **window)
    scaled = sb.synchronize(
        received.samples * sample_scale, received.pilots * pilot_scale, **window
    )
    np.testing.assert_allclose(scaled.delay, plain.delay, atol=1e-9)
    np.testing.assert_allclose(scaled.gain, plain.gain * sample_scale / pilot_scale, rtol=1e-9)


def test_silence_gives_zero_gains():
    found = sb.synchronize(np.zeros((2, 20)), BARKER, upsampling=2, max_delay=3)
    assert found.gain.tolist() == [0, 0]
    assert 0 <= found.delay[0] <= 3


def burst(delay, length, pilots=BARKER, upsampling=4, frequency=0):
    rotated = pilots * np.exp(2j * np.pi * frequency * np.arange(len(pilots)))
    return delayed(rotated, np.array(delay), upsampling, length)


# A recording is searched in pieces of 1,000 symbols, and the last two pieces overlap.
@pytest.mark.parametrize("delay", [0, 999.9, 1000, 1000.1, 1499.6, 2000.05, 2499.9, 2500])
def test_a_burst_is_found_anywhere_in_a_recording(delay):
    recording = (3j * burst(delay, 4 * 2507)).astype(np.complex64)
    found = sb.synchronize(recording, BARKER, upsampling=4)
    assert (found.delay, found.gain) == (pytest.approx(delay, abs=1e-6), pytest.approx(3j))
    assert found.metric == pytest.approx(np.sum(abs(recording) ** 2))
    assert np.shape(found.delay) == np.shape(found.gain) == np.shape(found.metric) == ()


@pytest.mark.parametrize(
    ("max_delay", "delay"), [(20, 20), (1499, 20), (1500, 1500), (10**6, 1500), (np.inf, 1500)]
)
def test_max_delay_ends_the_search_of_a_recording(max_delay, delay):
    recording = burst(20, 7000) + 2 * burst(1500, 7000)
    for module in (sb, reference) if max_delay < 1600 else (sb,):
        found = module.synchronize(recording, BARKER, upsampling=4, max_delay=max_delay)
        assert found.delay == pytest.approx(delay)


@pytest.mark.parametrize("max_cfo", [0, 0.05])
@pytest.mark.parametrize(
    ("shape", "options"),
    [
        ((2300,), {}),
        ((7,), {}),
        ((2, 2100), {"antennas": 2}),
        ((2, 2, 1100), {}),
        ((2, 2, 2, 1100), {"antennas": 2, "joint": False}),
        ((30, 2, 12), {"joint": False}),
    ],
    ids=str,
)
@no_burst
def test_the_estimates_match_the_reference_on_noise_of_any_shape(shape, options, max_cfo):
    rng = np.random.default_rng(1)
    samples, pilots = complex_normal(rng, *shape), complex_normal(rng, 7)
    options = options | {"upsampling": 1, "max_frequency_offset": max_cfo}
    found, expected = (one.synchronize(samples, pilots, **options) for one in (sb, reference))
    for name, tolerance in {"delay": 1e-4, "gain": 1e-4, "metric": 1e-7, "frequency": 1e-5}.items():
        np.testing.assert_allclose(
            getattr(found, name), getattr(expected, name), atol=tolerance, strict=True
        )


@pytest.mark.parametrize("frequency", [-0.02, -0.0161, 0.0158, 0.02])
@pytest.mark.parametrize("delay", [40, 1500.3])
def test_a_burst_with_a_cfo_has_a_high_metric_only_if_the_cfo_is_searched(delay, frequency):
    pilots = SMALL.replace(blocklength=999, pilots=63).pilot_sequence
    recording = 4j * burst(delay, 7000, pilots, frequency=frequency)
    energy = np.sum(abs(recording) ** 2)
    with pytest.warns(sb.InputWarning, match="no better than noise.*raise max_frequency_offset"):
        assert sb.synchronize(recording, pilots, upsampling=4).metric < 0.1 * energy
    found = sb.synchronize(recording, pilots, upsampling=4, max_frequency_offset=0.02)
    assert (found.delay, found.frequency) == pytest.approx((delay, frequency), abs=1e-6)
    assert (found.gain, found.metric) == pytest.approx((4j, energy), rel=1e-4)


@pytest.mark.parametrize("max_cfo", [0, 0.01])
@no_burst
def test_silent_tiny_and_nan_samples_in_a_recording_are_handled(max_cfo):
    options = {"pilots": "0b0001101", "upsampling": 4, "max_frequency_offset": max_cfo}
    silent = sb.synchronize(np.zeros(9000), **options)
    assert (silent.delay, silent.gain, silent.metric, silent.frequency) == (0, 0, 0, 0)
    faded = burst(2100, 9000) + 1e-200  # The tail of a filter leaves such tiny samples.
    assert sb.synchronize(faded, **options).delay == pytest.approx(2100)
    with pytest.raises(ValueError, match="largest of a packet's samples is 1e-200"):
        sb.synchronize(np.full(9000, 1e-200), **options)
    faded[4321] = np.nan
    with pytest.raises(ValueError, match="samples entry 4321 is nan"):
        sb.synchronize(faded, **options)


def test_pilots_that_look_like_bits_warn():
    with pytest.warns(sb.InputWarning, match="look like bits"):
        sb.synchronize(np.ones(20), [1, 0, 1], upsampling=2)
