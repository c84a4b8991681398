"""cramer_rao: the Cramér-Rao bounds on delay and gain, and the synchronizer that reaches them."""

import math

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import syncbound as sb
from common import SMALL, assert_mean, complex_normal
from syncbound import reference
from waveform import delayed


@settings(max_examples=100)
@given(
    seed=st.integers(0, 2**32),
    count=st.integers(1, 20),
    blocks=st.integers(1, 4),
    antennas=st.integers(1, 3),
    upsampling=st.integers(1, 8),
    joint=st.booleans(),
)
def test_the_bounds_match_the_reference_on_random_channels(seed, count, blocks, **options):
    rng = np.random.default_rng(seed)
    antenna_axis = (options["antennas"],) if options["antennas"] > 1 else ()
    pilots, gain = complex_normal(rng, count), complex_normal(rng, 2, blocks, *antenna_axis)
    delay = rng.uniform(0, 12, (2, 1 if options["joint"] else blocks)) * np.ones(blocks)
    bound = sb.cramer_rao(pilots, gain, delay, **options)
    expected = reference.cramer_rao(pilots, gain, delay, **options)
    np.testing.assert_allclose(bound.fisher, expected.fisher, rtol=1e-9, atol=1e-9, strict=True)
    np.testing.assert_allclose(bound.delay, expected.delay, rtol=1e-6, strict=True)
    np.testing.assert_allclose(bound.gain, expected.gain, rtol=1e-6, strict=True)


@pytest.mark.parametrize("joint", [True, False])
@pytest.mark.parametrize("delay", [1.23, 1.25], ids=["between samples", "on a sample"])
def test_the_fisher_matrix_matches_forward_differences(delay, joint):
    rng = np.random.default_rng(1)
    pilots, gain = complex_normal(rng, 5), complex_normal(rng, 3, 2)

    def windows(parameters):
        gains = (parameters[:6] + 1j * parameters[6:12]).reshape(3, 2, 1)
        return (gains * delayed(pilots, parameters[12:], 4, 32)[:, None]).ravel()

    at = np.concatenate([gain.real.ravel(), gain.imag.ravel(), [delay] * (1 if joint else 3)])
    slopes = np.array(
        [(windows(at + step) - windows(at)) / 1e-6 for step in 1e-6 * np.eye(len(at))]
    )
    fisher = 2 * (slopes.conj() @ slopes.T).real
    variance = np.diag(np.linalg.inv(fisher))

    bound = sb.cramer_rao(pilots, gain, delay, upsampling=4, joint=joint, antennas=2)
    assert bound.fisher == pytest.approx(fisher, abs=1e-5)
    assert bound.gain.ravel() == pytest.approx(variance[:6] + variance[6:12], rel=1e-6)
    assert bound.delay == pytest.approx(variance[12:] * np.ones(3), rel=1e-6)


def test_one_pilot_halfway_between_two_samples_has_a_closed_form():
    # v = (1, 1)/2 and v' = (-1, 1) are orthogonal, so the Fisher matrix is diagonal.
    bound = sb.cramer_rao([1], [2j, 0], [0.5, 3.5], upsampling=1, joint=False)
    assert bound.fisher == pytest.approx(np.diag([1, 1, 1, 1, 16, 0]))
    assert bound.delay == pytest.approx([1 / 16, math.inf])
    assert bound.gain == pytest.approx([2, 2])


def test_a_joint_delay_has_a_finite_bound_if_any_block_has_a_gain():
    bound = sb.cramer_rao([1, 1, -1], [[0, 1], [0, 0]], 0.3, upsampling=5)
    assert np.isinf(bound.delay).tolist() == [[False, False], [True, True]]
    assert np.isfinite(bound.gain).all()


@pytest.mark.parametrize("scale", [1e-25, 1e25])
def test_extreme_gains_scale_only_the_bound_on_the_delay(scale):
    plain, scaled = (
        sb.cramer_rao([1, 1, -1], [factor, 2j * factor], 0.3, upsampling=5) for factor in (1, scale)
    )
    np.testing.assert_allclose(scaled.delay * scale**2, plain.delay, rtol=1e-9)
    np.testing.assert_allclose(scaled.gain, plain.gain, rtol=1e-9)


@pytest.mark.parametrize("sync", ["joint", "per_block"])
@pytest.mark.parametrize("antennas", [1, 2])
def test_the_synchronizer_reaches_the_bounds_at_high_snr(sync, antennas):
    link = SMALL.replace(
        sync=sync, antennas=antennas, data_interference=False, pilots=(1, 1j, -1, 1, -1j)
    )
    options = {"upsampling": link.upsampling, "joint": sync == "joint", "antennas": antennas}
    received = sb.receive_pilots(link, 70, 10_000)
    found = sb.synchronize(received.samples, received.pilots, max_delay=link.max_delay, **options)
    bound = sb.cramer_rao(received.pilots, received.gain, received.delay, **options)
    assert_mean((found.delay - received.delay) ** 2 / bound.delay, 1)
    assert_mean(np.abs(found.gain - received.gain) ** 2 / bound.gain, 1)
