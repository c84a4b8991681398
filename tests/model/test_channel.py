"""receive_pilots: the pilot window, and the distributions of gains, delays, CFOs and noise."""

import math

import numpy as np
import pytest

import syncbound as sb
from burst_links import ENDS, each_burst
from common import OWN_POINTS, PAPER, SMALL, assert_mean
from syncbound import reference
from waveform import constellation_points, delayed, unit_symbol_windows


def residual(link, received):
    """Returns the received windows with the pilots' signal subtracted."""
    window = delayed(received.pilots, received.delay, link.upsampling, received.samples.shape[-1])
    if link.antennas > 1:
        window = window[:, :, None]
    return received.samples - received.gain[..., None] * window


@pytest.mark.parametrize(
    ("upsampling", "max_delay", "lead"), [(5, 12, 60), (25, 0.28, 7), (3, 0.5, 2), (4, 0, 0)]
)
def test_the_window_covers_the_pilots_and_the_largest_delay(upsampling, max_delay, lead):
    link = PAPER.replace(upsampling=upsampling, max_delay=max_delay)
    assert sb.receive_pilots(link, 0, 3).samples.shape == (3, 4, lead + 15 * upsampling)


@pytest.mark.parametrize("count", [0, 1, 5])
def test_antennas_add_an_axis_after_the_blocks(count):
    received = sb.receive_pilots(PAPER.replace(antennas=2), 0, count)
    assert received.samples.shape == (count, 4, 2, 135)
    assert received.gain.shape == (count, 4, 2)
    assert received.delay.shape == (count, 4)


def test_the_returned_pilots_are_scaled_by_the_snr():
    assert sb.receive_pilots(PAPER, 20, 1).pilots == pytest.approx(10 * PAPER.pilot_sequence)


@pytest.mark.parametrize(
    "fields", [{}, {"pilots": (1, 2j, -1 + 1j), "antennas": 2, "sync": "per_block"}]
)
def test_the_window_is_the_delayed_pilots_in_white_noise_of_unit_power(fields):
    link = SMALL.replace(data_interference=False, **fields)
    noise = residual(link, sb.receive_pilots(link, 40, 4000))
    power = np.abs(noise) ** 2
    assert_mean(power, 1)
    assert_mean(power > 5, math.exp(-5))
    for uncorrelated in (noise, noise**2, noise[..., 1:] * noise[..., :-1].conj()):
        assert_mean(uncorrelated, 0)
    assert_mean(noise[:, 0] * noise[:, 1].conj(), 0)


@pytest.mark.parametrize("constellation", ["bpsk", "qpsk", "8psk", "16qam", "64qam", OWN_POINTS])
def test_data_symbols_from_the_constellation_follow_the_pilots(constellation):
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


def test_the_data_symbols_end_with_the_block():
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
def test_delays_are_uniform_and_shared_by_the_blocks_only_with_joint_sync(sync):
    delay = sb.receive_pilots(SMALL.replace(sync=sync, max_delay=3.3), 0, 4000).delay / 3.3
    assert 0 <= delay.min() <= delay.max() <= 1
    for quantile in (0.1, 0.5, 0.9):
        assert_mean(delay < quantile, quantile)
    assert_mean(delay[:, 0] * delay[:, 1], 1 / 3 if sync == "joint" else 1 / 4)
    assert (delay == delay[:, :1]).all() == (sync == "joint")


@pytest.mark.parametrize("sync", ["joint", "per_block"])
def test_cfos_are_uniform_and_shared_by_the_blocks_only_with_joint_sync(sync):
    frequency = sb.receive_pilots(SMALL.replace(sync=sync, **ENDS), 0, 2000).frequency
    assert (np.ptp(frequency, axis=1) == 0).all() == (sync == "joint")
    assert abs(frequency).max() <= 0.03
    assert_mean(frequency, 0)
    assert_mean(frequency**2, 0.03**2 / 3)


@pytest.mark.parametrize(
    ("layout", "positions"),
    [
        ("preamble", (0, 1, 2, 3, 4, 5, 6)),
        ("midamble", (32, 33, 34, 35, 36, 37, 38)),
        ("ends", (0, 1, 2, 3, 69, 70, 71)),
        ("spread", (5, 15, 25, 36, 46, 56, 66)),
    ],
)
def test_a_named_layout_gives_the_pilot_positions(layout, positions):
    assert SMALL.replace(pilot_positions=layout).pilot_places == positions


@each_burst
@pytest.mark.parametrize("module", [sb, reference], ids=["core", "reference"])
def test_a_window_is_the_sum_of_the_pulses_of_its_symbols(module, fields):
    link = SMALL.replace(**fields | {"constellation": (1, 1 + 1e-5), "antennas": 1})
    received = module.receive_pilots(link, 120, 3)
    boost, pilots = 10 ** (link.pilot_boost_db / 10), len(received.pilots)
    data = math.sqrt(72 / (link.data_symbols + boost * pilots))
    symbols = np.full(72, data, dtype=complex)
    symbols[list(link.pilot_places)] = math.sqrt(boost) * data * link.pilot_sequence
    np.testing.assert_allclose(received.pilots, 1e6 * symbols[list(link.pilot_places)])
    length = received.samples.shape[-1]
    shapes = unit_symbol_windows(link, np.arange(72), received.delay, received.frequency, length)
    # The pulses of the data symbols are truncated 12 symbols from their centres.
    tolerance = 1e-4 if link.pulse == "rect" else 1e-2
    normalized = received.samples / received.gain[..., None] / 1e6
    np.testing.assert_allclose(normalized, symbols @ shapes, atol=tolerance, strict=True)


def test_a_packet_depends_on_the_seed_and_not_on_the_count():
    few, many = (sb.receive_pilots(SMALL, 0, count, seed=3).samples for count in (5, 300))
    assert np.array_equal(few, many[:5])
    for seed in (4, 3 + 2**32, 2**64 - 1):
        assert not np.isin(sb.receive_pilots(SMALL, 0, 5, seed=seed).samples, many).any()
