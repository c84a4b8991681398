"""synchronize, the paper's Algorithm 1."""

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import reference_values
import syncbound as sb
from common import SMALL, complex_normal
from syncbound import reference
from syncbound.reference._channel import delayed, max_shift

BARKER = np.array([1, 1, 1, -1, -1, 1, -1], dtype=complex)


def explained_energy(samples, pilots, delay, upsampling):
    """|vᴴy|²/‖v‖², which the estimator maximises."""
    window = delayed(pilots, delay, upsampling, samples.shape[-1])
    return np.abs(np.sum(window.conj() * samples, -1)) ** 2 / np.sum(np.abs(window) ** 2, -1)


@pytest.mark.parametrize("sync", ["joint", "per_block"])
@pytest.mark.parametrize("row", reference_values.estimator())
@pytest.mark.parametrize("module", [sb, reference], ids=["core", "reference"])
def test_reference_values(row, sync, module):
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
def test_random_windows_against_the_reference(seed, count, real, blocks, joint, snr_db, **window):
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


@pytest.mark.parametrize("upsampling", [1, 2, 5])
@pytest.mark.parametrize("delay", [0, 1e-3, 0.4, 1, 2.37, 3 - 1e-3, 3])
def test_noiseless_window_gives_the_true_delay_and_gains(delay, upsampling):
    gain = np.array([0.3 - 2j, -1])
    samples = gain[:, None] * delayed(BARKER, np.array(delay), upsampling, 10 * upsampling)
    found = sb.synchronize(samples, BARKER, upsampling=upsampling, max_delay=3)
    assert found.delay == pytest.approx([delay, delay], abs=1e-7)
    assert found.gain == pytest.approx(gain, abs=1e-6)


def test_no_delay_on_a_fine_grid_explains_more():
    link = SMALL.replace(sync="per_block", max_delay=3.3)
    received = sb.receive_pilots(link, -5, 30)
    samples, pilots = received.samples, received.pilots
    found = sb.synchronize(samples, pilots, upsampling=2, max_delay=3.3, joint=False)
    grid = np.linspace(0, max_shift(3.3, 2) / 2, 701)
    best = explained_energy(samples[..., None, :], pilots, grid, 2).max(axis=-1)
    assert (explained_energy(samples, pilots, found.delay, 2) >= best * (1 - 1e-12)).all()
    assert 0 <= found.delay.min() <= found.delay.max() <= grid[-1]


@pytest.mark.parametrize("pilot_scale", [1e-25, 1, 1e25])
@pytest.mark.parametrize("sample_scale", [1e-25, 1j, 1e25])
def test_units_do_not_matter(sample_scale, pilot_scale):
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
