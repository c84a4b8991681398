"""Compares the compiled core with the reference where the CFO range is above 0.05."""

import math
from functools import partial

import numpy as np
import pytest

import syncbound as sb
from common import assert_mean, assert_near, close_to, may_not_converge, receiver_of
from syncbound import reference
from syncbound.reference import _synchronize
from syncbound.reference._channel import draw_windows
from syncbound.reference._propagation import Channel, simulated_indices

pytestmark = pytest.mark.statistical

WIDE = sb.Link(
    blocklength=64,
    blocks=2,
    pilots=(1, 1j, -1, 1, -1j, -1, -1, 1),
    bits=8,
    pulse="rrc",
    upsampling=3,
    max_delay=1.5,
    max_frequency_offset=0.6,
    pilot_positions="midamble",
)
BURST = WIDE.replace(blocklength=32, blocks=1, max_delay=1, rician_k=math.inf)
LAYOUTS = [
    pytest.param(WIDE, id="midamble"),
    pytest.param(WIDE.replace(sync="per_block", antennas=2), id="midamble-per_block-antennas"),
    pytest.param(WIDE.replace(pilot_positions="ends", antennas=2), id="ends-antennas"),
    pytest.param(WIDE.replace(pilot_positions="ends", sync="per_block"), id="ends-per_block"),
]


@pytest.mark.parametrize("link", LAYOUTS)
@pytest.mark.parametrize("snr_db", [-10, 10])  # At -10 dB, peaks of the noise compete.
def test_the_synchronizers_find_the_same_maximum(link, snr_db):
    received = reference.receive_pilots(link, snr_db, 4)
    inputs, receiver = (received.samples, received.pilots), receiver_of(link)
    found = sb.synchronize(*inputs, threads=1, **receiver)
    expected = reference.synchronize(*inputs, **receiver)
    # The reference's finest steps are 4e-6 in the delay and 3e-7 in the CFO.
    assert found.delay == pytest.approx(expected.delay, abs=5e-5)
    assert found.frequency == pytest.approx(expected.frequency, abs=5e-6)
    assert found.gain == close_to(expected.gain, 5e-4)
    assert found.metric == close_to(expected.metric, 1e-6)


@pytest.mark.parametrize("library", [sb, reference], ids=["core", "reference"])
def test_samples_that_do_not_hold_the_band_are_refused(library):
    received = library.receive_pilots(WIDE.replace(max_frequency_offset=0.825), 0, 1)
    too_wide = WIDE.replace(max_frequency_offset=0.83)  # Here 2F + 1 + roll_off is 3.01.
    with pytest.raises(ValueError, match="upsampling"):
        library.receive_pilots(too_wide, 0, 1)
    with pytest.raises(ValueError, match="upsampling"):
        library.synchronize(received.samples, received.pilots, **receiver_of(too_wide))


@pytest.mark.parametrize("link", LAYOUTS)
def test_the_cores_windows_are_the_references_waveform_in_unit_noise(link):
    link, count, rng = link.replace(data_interference=False), 30, np.random.default_rng(0)
    received = sb.receive_pilots(link, 40, count, threads=1)
    paths = received.gain.reshape(count, link.blocks, link.antennas, 1)
    no_drift = np.zeros_like(received.delay)
    no_phase_noise = np.zeros((count, link.blocks, simulated_indices(link).size))
    channel = Channel(link, paths, received.delay, received.frequency, no_drift, no_phase_noise)
    waveform = draw_windows(link, 240, channel, rng).samples / 1e10
    assert_mean(np.abs(received.samples - waveform) ** 2, 1)


def test_on_a_moving_channel_the_windows_have_the_same_correlation():
    link = BURST.replace(rician_k=0, doppler=0.02, phase_noise=0.15, max_frequency_drift=1.5e-3)

    def correlations(received):
        """Correlates the window's samples at three lags, after removing the true CFO."""
        time = np.arange(received.samples.shape[-1]) / link.upsampling
        samples = received.samples[:, 0] * np.exp(-2j * np.pi * received.frequency * time)
        lags = [np.mean(samples[:, n:] * samples[:, :-n].conj(), axis=1) for n in (1, 6, 15)]
        return np.hstack([np.real(lags).T, np.imag(lags).T])

    core = correlations(sb.receive_pilots(link, 20, 1000, threads=1))
    for difference in (core - correlations(reference.receive_pilots(link, 20, 1000))).T:
        assert_mean(difference, 0)


@pytest.mark.parametrize("link", LAYOUTS)
def test_the_cramer_rao_bounds_agree(link):
    received, receiver = reference.receive_pilots(link, 5, 1), receiver_of(link)
    del receiver["max_delay"]
    inputs = received.pilots, received.gain, received.delay
    bound = sb.cramer_rao(*inputs, threads=1, **receiver)
    expected = reference.cramer_rao(*inputs, **receiver)
    # The derivative by the CFO falls only as 1/t, so the reference's window cuts 1e-4 of it.
    for name in ("delay", "frequency", "gain"):
        assert getattr(bound, name) == close_to(getattr(expected, name), 5e-4)
    assert bound.fisher == pytest.approx(expected.fisher, abs=1e-5 * expected.fisher.max())


@may_not_converge
@pytest.mark.parametrize(
    ("constellation", "timing_error", "frequency_error"),
    [
        ("qpsk", -0.2, 0.1),
        ("qpsk", 0.3, -0.98),
        ("gaussian", 0.2, 0.01),
        ("gaussian", 0.3, -0.11),
        ("gaussian", -0.3, 1.0),
        ("gaussian", 1.3, 0.3),
    ],
)
def test_a_mistuned_matched_filter_gives_the_same_conditional_error(
    constellation, timing_error, frequency_error
):
    link = WIDE.replace(blocklength=40, constellation=constellation, sync="per_block")
    inputs = link, 5, [0.6, 1.8j], [0.6, 0.2 + 2j], [timing_error, 0.1]
    options = {"frequency_error": [frequency_error, 0], "s": 0.3}
    expected = reference.conditional_error(*inputs, **options)
    assert sb.conditional_error(*inputs, threads=1, **options) == close_to(expected, 1e-3)
    # Rotating whole symbols gives another value, so the comparison does see the filter.
    narrow = link.replace(max_frequency_offset=0.05), *inputs[1:]
    assert sb.conditional_error(*narrow, threads=1, **options) != close_to(expected, 2e-3)


SHORT = BURST.replace(pilots=(1, 1j, -1, -1, 1), max_frequency_offset=0.3, false_alarm=0.05)


@pytest.mark.parametrize(
    ("link", "samples", "std"),
    [
        pytest.param(SHORT.replace(antennas=2), 4000, 0.052, id="still"),
        pytest.param(
            SHORT.replace(tracking="pilots", doppler=0.05, rician_k=0), 2000, 0.068, id="tracker"
        ),
    ],
)
def test_the_detection_thresholds_agree(link, samples, std):
    # `std` is the standard deviation of the reference's threshold over seeds.
    expected = reference.detection_threshold(link, samples=samples)
    assert sb.detection_threshold(link) == pytest.approx(expected, abs=4 * std)


@pytest.mark.parametrize(
    ("fields", "snr_db", "packets"),
    [
        pytest.param({"constellation": "qpsk", "bits": 16}, 6, 1500, id="none"),
        pytest.param({"doppler": 0.01, "rician_k": 3, "antennas": 2}, 1, 1200, id="none-doppler"),
        pytest.param(
            # These pilots have sidelobes 0.1 apart, which often win and mistune the filter.
            {
                "tracking": "pilots",
                "blocklength": 40,
                "pilots": (1, 1j, -1, -1),
                "pilot_positions": "spread",
                "pilot_boost_db": 3,
                "max_frequency_offset": 0.15,
                "constellation": "qpsk",
                "bits": 24,
            },
            8,
            800,
            id="pilots-spread",
        ),
        pytest.param(
            {
                "tracking": "code",
                "phase_noise": 0.08,
                "max_frequency_drift": 1e-3,
                "max_frequency_offset": 0.3,
            },
            0,
            220,
            id="code-drift-phase_noise",
        ),
    ],
)
def test_the_error_probabilities_agree(fields, snr_db, packets, monkeypatch):
    # The coherent synchronizers agree packet by packet above, so the quick one stands in for the
    # slow one, which allows far more packets. A tracker's own search is still the reference's.
    monkeypatch.setattr(_synchronize, "synchronize", partial(sb.synchronize, threads=1))
    link, options = BURST.replace(**fields), {"s": 0.5, "method": "monte_carlo"}
    expected = reference.error_probability(link, snr_db, samples=packets, **options)
    estimate = sb.error_probability(link, snr_db, rtol=0.02, threads=1, **options)
    assert_near(estimate, expected.value, expected.std_error, precision=9)
