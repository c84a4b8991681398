"""receive_pilots: the pilot window, and the laws of gains, delays, data and noise."""

import math

import numpy as np
import pytest

import syncbound as sb
from common import OWN_POINTS, PAPER, SMALL, assert_mean
from syncbound.reference._channel import delayed
from syncbound.reference._link import constellation_points


def residual(link, received):
    """What is left of the windows without the pilots."""
    window = delayed(received.pilots, received.delay, link.upsampling, received.samples.shape[-1])
    if link.antennas > 1:
        window = window[:, :, None]
    return received.samples - received.gain[..., None] * window


@pytest.mark.parametrize(
    ("upsampling", "max_delay", "lead"), [(5, 12, 60), (25, 0.28, 7), (3, 0.5, 2), (4, 0, 0)]
)
def test_window_length(upsampling, max_delay, lead):
    link = PAPER.replace(upsampling=upsampling, max_delay=max_delay)
    assert sb.receive_pilots(link, 0, 3).samples.shape == (3, 4, lead + 15 * upsampling)


@pytest.mark.parametrize("count", [0, 1, 5])
def test_antennas_add_an_axis_after_the_blocks(count):
    received = sb.receive_pilots(PAPER.replace(antennas=2), 0, count)
    assert received.samples.shape == (count, 4, 2, 135)
    assert received.gain.shape == (count, 4, 2)
    assert received.delay.shape == (count, 4)


def test_pilots_carry_the_amplitude():
    assert sb.receive_pilots(PAPER, 20, 1).pilots == pytest.approx(10 * PAPER.pilot_sequence)


@pytest.mark.parametrize(
    "fields", [{}, {"pilots": (1, 2j, -1 + 1j), "antennas": 2, "sync": "per_block"}]
)
def test_window_is_the_delayed_pilots_in_white_unit_noise(fields):
    link = SMALL.replace(data_interference=False, **fields)
    noise = residual(link, sb.receive_pilots(link, 40, 4000))
    power = np.abs(noise) ** 2
    assert_mean(power, 1)
    assert_mean(power > 5, math.exp(-5))
    for uncorrelated in (noise, noise**2, noise[..., 1:] * noise[..., :-1].conj()):
        assert_mean(uncorrelated, 0)
    assert_mean(noise[:, 0] * noise[:, 1].conj(), 0)


@pytest.mark.parametrize("constellation", ["bpsk", "qpsk", "8psk", "16qam", "64qam", OWN_POINTS])
def test_data_of_the_links_constellation_follow_the_pilots(constellation):
    link = SMALL.replace(constellation=constellation, rician_k=math.inf, upsampling=4)
    received = sb.receive_pilots(link, 120, 1500)
    symbols = residual(link, received) * math.sqrt(link.upsampling) / 1e6
    start = np.floor(received.delay * 4).astype(int) + 7 * 4
    assert np.abs(symbols[np.arange(symbols.shape[-1]) < start[..., None]]).max() < 1e-4

    inside = start + 1 < symbols.shape[-1]
    first_symbols = symbols[inside, start[inside] + 1]
    points = constellation_points(link)
    distances = np.abs(first_symbols[:, None] - points)
    assert distances.min(axis=1).max() < 1e-4
    for point in range(len(points)):
        assert_mean(distances.argmin(axis=1) == point, 1 / len(points))


def test_data_end_with_the_block():
    link = sb.Link(blocklength=4, blocks=1, pilots=3, bits=1, upsampling=1, max_delay=6)
    received = sb.receive_pilots(link, 120, 200)
    after = np.arange(9) > received.delay[..., None] + 4
    assert np.abs(received.samples[after]).max() < 6


@pytest.mark.parametrize("rician_k", [0, 0.5, 30])
def test_gains_are_rician_with_unit_power(rician_k):
    gain = sb.receive_pilots(SMALL.replace(rician_k=rician_k, antennas=2), 0, 4000).gain
    scattered = (gain - math.sqrt(rician_k / (rician_k + 1))) * math.sqrt(rician_k + 1)
    assert_mean(scattered, 0)
    assert_mean(np.abs(scattered) ** 2, 1)
    assert_mean(np.abs(scattered) ** 2 < 0.1, -math.expm1(-0.1))
    assert_mean(scattered[:, 0] * scattered[:, 1].conj(), 0)
    assert_mean(scattered[..., 0] * scattered[..., 1].conj(), 0)


def test_without_fading_every_gain_is_one():
    assert (sb.receive_pilots(SMALL.replace(rician_k=math.inf), 0, 10).gain == 1).all()


@pytest.mark.parametrize("sync", ["joint", "per_block"])
def test_delays_are_uniform_and_shared_only_if_joint(sync):
    delay = sb.receive_pilots(SMALL.replace(sync=sync, max_delay=3.3), 0, 4000).delay / 3.3
    assert 0 <= delay.min() <= delay.max() <= 1
    for quantile in (0.1, 0.5, 0.9):
        assert_mean(delay < quantile, quantile)
    assert_mean(delay[:, 0] * delay[:, 1], 1 / 3 if sync == "joint" else 1 / 4)
    assert (delay == delay[:, :1]).all() == (sync == "joint")


def test_a_packet_depends_on_the_seed_and_not_on_the_count():
    few, many = (sb.receive_pilots(SMALL, 0, count, seed=3).samples for count in (5, 300))
    assert np.array_equal(few, many[:5])
    for seed in (4, 3 + 2**32, 2**64 - 1):
        assert not np.isin(sb.receive_pilots(SMALL, 0, 5, seed=seed).samples, many).any()
