"""receive_pilots on a channel that moves."""

import math

import numpy as np
import pytest
from scipy.special import j0

import syncbound as sb
from common import assert_mean
from syncbound import reference

# Without a delay, and at a high SNR, each sample of these windows shows one pilot's gain.
BARE = sb.Link(
    blocklength=80, blocks=2, pilots=4, bits=8, upsampling=1, max_delay=0, antennas=2
).replace(pilot_positions=[0, 7, 20, 39])
PLACES = np.array(BARE.pilot_places)


def gains_at_the_pilots(link, count=4000):
    received = sb.receive_pilots(link, 120, count)
    gains = received.samples[..., PLACES] / received.pilots
    assert gains[..., 0] == pytest.approx(received.gain, abs=1e-4)
    return gains


def test_the_gains_have_the_covariance_of_the_fading_and_the_phase_noise():
    gains = gains_at_the_pilots(BARE.replace(doppler=0.015, phase_noise=0.1, rician_k=1))
    expected = (1 + j0(2 * np.pi * 0.015 * PLACES)) / 2 * np.exp(-0.01 * PLACES / 2)
    for column, covariance in enumerate(expected):
        assert_mean(gains[:, 0, 0, column] * gains[:, 0, 0, 0].conj(), covariance)
    assert_mean(gains[:, 0, 0, -1] * gains[:, 0, 1, -1].conj(), 0.5)  # Antennas share the phase.
    assert_mean(gains[:, 0, 0, -1] * gains[:, 1, 0, -1].conj(), 0.5 * math.exp(-0.39))


@pytest.mark.parametrize("sync", ["joint", "per_block"])
def test_the_drift_is_uniform_and_is_shared_like_the_cfo(sync):
    link = BARE.replace(max_frequency_drift=5e-4, rician_k=math.inf, sync=sync)
    drifts = np.angle(gains_at_the_pilots(link)[:, :, 0, 1:]) / (np.pi * PLACES[1:] ** 2) / 5e-4
    assert drifts[..., 0] == pytest.approx(drifts[..., 2], abs=1e-3)
    assert_mean(drifts[:, 0, 2] ** 2, 1 / 3)
    assert_mean(drifts[:, 0, 2] * drifts[:, 1, 2], 1 / 3 if sync == "joint" else 0)


@pytest.mark.parametrize("pulse", ["rect", "rrc"])
def test_the_windows_have_the_covariance_of_the_numpy_reference(pulse):
    link = BARE.replace(pulse=pulse, upsampling=2, max_delay=1.5, antennas=1, rician_k=1)
    link = link.replace(doppler=0.02, phase_noise=0.1, max_frequency_offset=0.005)
    link = link.replace(max_frequency_drift=3e-4)
    ours, theirs = (
        module.receive_pilots(link, 20, 3000).samples[:, 0] for module in (sb, reference)
    )
    first_pilot = np.argmax(np.abs(theirs.mean(axis=0)))
    difference = ours * ours[:, [first_pilot]].conj() - theirs * theirs[:, [first_pilot]].conj()
    errors = difference.std(axis=0) / math.sqrt(len(difference))
    assert np.max(np.abs(difference.mean(axis=0)) / errors) < 4
