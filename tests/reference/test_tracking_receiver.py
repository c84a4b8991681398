"""Checks the reference's trackers, their synchronizer and their detector against closed forms."""

import itertools
import math

import numpy as np
import pytest
from scipy.optimize import brentq
from scipy.special import j0

from common import assert_mean, close_to, complex_normal, receiver_of, slow
from syncbound import Link, reference
from syncbound.reference._decoder import Transmission
from syncbound.reference._time_varying import draw_transmissions, pilot_samples
from syncbound.reference._tracker import Tracker
from syncbound.reference._tracker_synchronize import TrackerSynchronizer
from waveform import unit_symbol_windows

TRACKED = Link(
    blocklength=48,
    blocks=2,
    pilots=(1, 1j, -1, 1, -1j, -1),
    bits=16,
    constellation="qpsk",
    upsampling=2,
    max_delay=1,
    tracking="code",
)
MOVING = TRACKED.replace(
    pilot_positions="spread",
    antennas=2,
    rician_k=2.0,
    doppler=0.01,
    phase_noise=0.05,
    max_frequency_offset=0.02,
    max_frequency_drift=1e-3,
)


def arbitrary_packet(link):
    """Returns pilot samples, data samples and data symbols, with no channel that relates them."""
    rng, windows = np.random.default_rng(2), (link.blocks, link.antennas)
    return (
        complex_normal(rng, *windows, link.pilot_sequence.size),
        complex_normal(rng, *windows, link.data_symbols),
        complex_normal(rng, link.blocks, link.data_symbols),
    )


def assumed_covariance(link, indices, frequency=0.0, drift=0.0):
    """Returns the covariance of the gains h[k] under one hypothesis."""
    k = np.asarray(indices)
    lag = np.abs(np.subtract.outer(k, k))
    fading = (link.rician_k + j0(2 * np.pi * link.doppler * lag)) / (link.rician_k + 1)
    carrier = np.exp(1j * np.pi * (2 * frequency * k + drift * k**2))
    return fading * np.exp(-(link.phase_noise**2) * lag / 2) * np.outer(carrier, carrier.conj())


def metric_matrix(link, frequency=0.0, drift=0.0):
    """Returns the matrix of the synchronizer's quadratic form."""
    pilots = link.pilot_sequence
    gains = assumed_covariance(link, link.pilot_places, frequency, drift)
    signal = gains * np.outer(pilots, pilots.conj())
    return (1 + pilots.size) / pilots.size * signal @ np.linalg.inv(np.eye(pilots.size) + signal)


def metric(link, windows, delay, frequency, drift):
    positions, length = np.array(link.pilot_places), windows.shape[-1]
    templates = unit_symbol_windows(link, positions, np.array(delay), np.zeros(()), length)
    outputs = windows @ templates.conj().T / np.linalg.norm(templates, axis=-1)
    return np.sum(outputs.conj() * (outputs @ metric_matrix(link, frequency, drift).T)).real


@pytest.mark.parametrize("tracking", ["pilots", "code"])
def test_on_a_static_channel_the_estimate_is_a_running_sum(tracking):
    link = TRACKED.replace(tracking=tracking, pilot_boost_db=10 * math.log10(3))
    at_pilots, at_data, symbols = arbitrary_packet(link)
    # The mean energy is 6, so a data symbol has the energy 4, and a pilot has 12.
    correlation = at_pilots[:, 0] @ (math.sqrt(12) * link.pilot_sequence.conj())
    energy = np.full(2, 6 * 12.0)
    estimates = Tracker(link, 10 * math.log10(6)).estimates(at_pilots, at_data, symbols)
    for k in range(link.data_symbols):
        assert estimates[:, 0, k] == pytest.approx(correlation / (1 + energy))
        if tracking == "code":
            correlation += 2 * symbols[:, k].conj() * at_data[:, 0, k]
            energy += 4 * np.abs(symbols[:, k]) ** 2


def test_with_phase_noise_alone_the_estimate_is_a_kalman_prediction():
    link = TRACKED.replace(blocks=1, phase_noise=0.2, rician_k=math.inf)
    at_pilots, at_data, symbols = arbitrary_packet(link)
    decay, mean, variance, predictions = math.exp(-(0.2**2) / 2), 0, 1, []
    for x, y in zip(
        np.append(link.pilot_sequence, symbols), np.append(at_pilots, at_data), strict=True
    ):
        predictions.append(mean)
        variance /= 1 + variance * abs(x) ** 2
        mean = decay * (mean + variance * x.conjugate() * (y - x * mean))
        variance = decay**2 * variance + 1 - decay**2
    estimates = Tracker(link, 0).estimates(at_pilots, at_data, symbols)
    assert estimates.ravel() == pytest.approx(predictions[6:])


@pytest.mark.parametrize(
    ("tracking", "sync"), [("pilots", "joint"), ("code", "joint"), ("code", "per_block")]
)
def test_the_estimate_is_the_posterior_mean_over_the_cfo_and_the_drift(tracking, sync):
    link, data_symbol = MOVING.replace(tracking=tracking, sync=sync), 7
    at_pilots, at_data, symbols = arbitrary_packet(link)
    data_positions = np.delete(np.arange(24), link.pilot_places)
    earlier = slice(data_symbol if tracking == "code" else 0)
    indices = [*link.pilot_places, *data_positions[earlier], data_positions[data_symbol]]

    total, weighted = 0, 0
    nodes = list(zip(*np.polynomial.legendre.leggauss(12), strict=True))
    for (cfo, cfo_weight), (drift, drift_weight) in itertools.product(nodes, nodes):
        gains = assumed_covariance(link, indices, 0.02 * cfo, 1e-3 * drift)
        likelihood = cfo_weight * drift_weight
        for block in (0, 1) if sync == "joint" else (1,):
            x = np.append(link.pilot_sequence, symbols[block, earlier])
            y = np.hstack([at_pilots[block], at_data[block, :, earlier]]).T
            covariance = gains[:-1, :-1] * np.outer(x, x.conj()) + np.eye(x.size)
            solved = np.linalg.solve(covariance, y)
            likelihood *= math.exp(-np.vdot(y, solved).real)
        total += likelihood
        weighted += likelihood * (gains[-1, :-1] * x.conj()) @ solved

    estimates = Tracker(link, 0, refinement=4).estimates(at_pilots, at_data, symbols)
    assert estimates[1, :, data_symbol] == pytest.approx(weighted / total, abs=1e-4)


def test_the_grid_of_hypotheses_is_fine_enough_at_a_high_snr():
    link = TRACKED.replace(max_frequency_offset=0.01)
    amplitude, symbols = 1000, np.ones((2, 18))
    gain = np.exp(2j * np.pi * 0.00317 * np.arange(24)) * np.ones((2, 1, 1))
    samples = amplitude * gain * np.append(link.pilot_sequence, symbols[0])
    estimates = Tracker(link, 60).estimates(samples[..., :6], samples[..., 6:], symbols)
    assert amplitude * np.abs(estimates - gain[..., 6:]).max() < 0.01  # The noise has amplitude 1.


def test_a_grid_that_would_fill_the_memory_is_refused():
    with pytest.raises(ValueError, match="max_frequency_drift"):
        Tracker(MOVING.replace(doppler=0.0, phase_noise=0.0), 80)


def test_per_survivor_processing_has_a_likelihood_ratio_of_mean_one_over_the_codewords():
    # This property makes RCUs a bound, and fails if an estimate uses its own symbol.
    link = MOVING.replace(blocklength=12, pilots=(1, -1, 1), constellation="bpsk")
    at_pilots, at_data, _ = arbitrary_packet(link)
    tracker, ratios = Tracker(link, 0), []
    for codeword in itertools.product([-1, 1], repeat=6):
        symbols = np.reshape(codeword, (2, 3))
        estimates = tracker.estimates(at_pilots, at_data, symbols)
        sent = Transmission.after_combining(link, estimates, symbols, at_data, None)
        ratios.append(math.exp(sent.information(0.8)))
    assert np.std(ratios) > 0.3
    assert np.mean(ratios) == close_to(1, 1e-12)


@pytest.mark.parametrize("pulse", ["rect", "rrc"])
def test_an_isolated_pilot_gives_its_gain_at_the_true_delay(pulse):
    link = TRACKED.replace(pulse=pulse, pilot_positions="spread", data_interference=False)
    received = reference.receive_pilots(link, 200, 1)
    samples = pilot_samples(link, received.samples[0], received.delay[0])
    assert samples[:, 0] == close_to(np.outer(received.gain, received.pilots), 1e-3)


@pytest.mark.parametrize("sync", ["joint", "per_block"])
def test_without_impairments_the_synchronizer_is_the_coherent_one(sync):
    link = TRACKED.replace(pulse="rrc", sync=sync, max_frequency_offset=0.03)
    received = reference.receive_pilots(link, 3, 1)
    coherent = reference.synchronize(received.samples[0], received.pilots, **receiver_of(link))
    peaks = TrackerSynchronizer(link).peaks(received.samples[0])
    assert sum(peak.metric for peak in peaks) == close_to(coherent.metric, 1e-3)
    assert peaks[-1].delay == pytest.approx(coherent.delay[-1], abs=1e-3)
    assert peaks[-1].frequency == pytest.approx(coherent.frequency[-1], abs=1e-4)


@pytest.mark.parametrize(
    "fields", [{}, {"pulse": "rrc", "pilot_positions": "ends"}, {"estimate_frequency": False}]
)
def test_the_synchronizer_finds_the_global_maximum_of_its_metric(fields):
    link, rng = MOVING.replace(**fields), np.random.default_rng(3)
    (samples,) = reference.receive_pilots(link, -3, 1).samples
    (peak,) = TrackerSynchronizer(link).peaks(samples)
    assert metric(link, samples, *peak[1:]) == close_to(peak.metric, 1e-8)

    high = np.array([1, 0.02 * link.estimate_frequency, 1e-3])
    low = high * [0, -1, -1]
    assert np.array_equal(np.clip(peak[1:], low, high), peak[1:])
    far = rng.uniform(low, high, (100, 3))
    near = np.clip(peak[1:] + 1e-3 * high * rng.normal(size=(30, 3)), low, high)
    assert max(metric(link, samples, *point) for point in [*far, *near]) < peak.metric + 1e-8


def test_the_threshold_at_a_known_delay_is_a_quantile_of_a_sum_of_exponentials():
    link = TRACKED.replace(
        blocks=1, sync="known_delay", phase_noise=0.3, doppler=0.05, false_alarm=1e-6
    )
    means = np.linalg.eigvalsh(metric_matrix(link))
    shares = [np.prod(mean / (mean - np.delete(means, i))) for i, mean in enumerate(means)]
    expected = brentq(lambda level: shares @ np.exp(-level / means) - 1e-6, 5, 50)
    # Over seeds, the threshold has a standard deviation of 0.02.
    assert reference.detection_threshold(link, samples=125_000) == pytest.approx(expected, abs=0.08)


def test_a_vanishing_doppler_gives_the_threshold_of_the_coherent_detector():
    static = TRACKED.replace(
        pulse="rrc", sync="per_block", max_frequency_offset=0.02, false_alarm=1e-4
    )
    expected = reference.detection_threshold(static, samples=8000)
    threshold = reference.detection_threshold(static.replace(doppler=1e-9), samples=8000)
    # Over seeds, each threshold has a standard deviation of 0.05.
    assert threshold == pytest.approx(expected, abs=0.28)


@pytest.mark.slow
def test_noise_passes_the_threshold_at_the_false_alarm_rate():
    link = MOVING.replace(false_alarm=0.2, max_frequency_drift=1e-4, antennas=1)
    threshold = reference.detection_threshold(link, samples=5000)
    synchronizer = TrackerSynchronizer(link)
    noise = reference.receive_pilots(link, -200, 700).samples
    assert_mean([synchronizer.peaks(windows)[0].metric > threshold for windows in noise], 0.2)


@pytest.mark.parametrize("sync", ["known_delay", slow("per_block")])
def test_a_packet_with_no_energy_is_detected_at_the_false_alarm_rate(sync):
    link = TRACKED.replace(sync=sync, doppler=0.03, false_alarm=0.3)
    threshold, rng = reference.detection_threshold(link, samples=4000), np.random.default_rng(4)
    packets = draw_transmissions(link, -200, 400, threshold, rng)
    assert_mean([packet is not None for packet in packets], 0.3)
