"""Checks the OFDM model against a waveform with a real inverse FFT, cyclic prefix and FFT."""

import math

import numpy as np
import pytest
from scipy.special import j0

from common import assert_agree, assert_mean, plain_average, slow
from ofdm_waveform import Waveform, tapped
from syncbound import Link, error_probability
from syncbound.reference._average import average
from syncbound.reference._ofdm import OfdmChannel, interference_power
from syncbound.reference._prior import gain_covariance

SIZE = 16
GRID = Link.ofdm(subcarriers=SIZE, symbols=4, bits=48, cyclic_prefix=0.25)
TAPS = tapped((0, 1, 3), (-2, 0, -5), SIZE)


def rcus(link, s, amplitudes, sent, samples):
    """Averages the RCUs bound over packets. `amplitudes` is ĥ times the data amplitude."""
    metrics = -s * np.abs(samples - amplitudes * constellation(link)[:, None, None]) ** 2
    best = metrics.max(axis=0)
    log_mean = best + np.log(np.exp(metrics - best).mean(axis=0))
    information = np.sum(-s * np.abs(samples - amplitudes * sent) ** 2 - log_mean, axis=1)
    return average(np.exp(np.minimum(link.bits * math.log(2) - information, 0)))


def constellation(link):
    levels = {"qpsk": [-1, 1], "16qam": [-3, -1, 1, 3]}[link.constellation]
    points = np.add.outer(levels, 1j * np.array(levels)).ravel()
    return points / np.std(points)


def send(link, waveform, snr_db, packets, rng):
    """Sends random symbols on all resource elements, and returns them and the FFT's output."""
    sent = rng.choice(constellation(link), (packets, waveform.symbols, link.subcarriers))
    samples = waveform.receive(10 ** (snr_db / 20) * sent, rng)
    return sent.reshape(packets, -1), samples.reshape(packets, -1)


def error_with_perfect_csi(link, snr_db, s, packets):
    """Returns the waveform's bound on a flat channel, where one probe gives every gain."""
    rng = np.random.default_rng(1)
    waveform = Waveform(link, packets, rng)
    gains = waveform.probe(0)[..., 0].repeat(link.subcarriers, axis=1)
    return rcus(link, s, 10 ** (snr_db / 20) * gains, *send(link, waveform, snr_db, packets, rng))


def error_with_pilots(link, snr_db, s, packets):
    """Returns the waveform's bound with a linear MMSE estimator for each hypothesis of the CFO.

    The link must have QPSK, a channel from `tapped`, and no timing offset.
    """
    rng, amplitude = np.random.default_rng(1), 10 ** (snr_db / 20)
    cfo = link.max_frequency_offset * rng.uniform(-1, 1, packets)
    sent, samples = send(link, Waveform(link, packets, rng, cfo=cfo), snr_db, packets, rng)
    pilots = np.array(link.pilot_places)
    data = np.delete(np.arange(link.blocklength), pilots)
    observed = samples[:, pilots] / sent[:, pilots]  # QPSK pilots leave the noise as it is.

    symbol, subcarrier = np.divmod(np.arange(link.blocklength), link.subcarriers)
    lag = (1 + link.cyclic_prefix) * (symbol[:, None] - symbol[pilots])
    delays, powers_db = np.array(link.delay_profile if link.delay_spread else [(0, 0)]).T
    ramps = np.exp(-2j * np.pi * np.outer(subcarrier, delays) / link.subcarriers)
    across = ramps * 10 ** (powers_db / 10) @ ramps[pilots].conj().T
    fading = j0(2 * np.pi * link.doppler * lag) * across / across[pilots[0], 0]
    covariance = 1 + (fading - 1) / (link.rician_k + 1)
    covariance *= amplitude**2 * np.exp(-(link.phase_noise**2) * np.abs(lag) / 2)

    estimates, log_likelihoods = [], []
    for hypothesis in link.max_frequency_offset * np.linspace(-0.95, 0.95, 20):
        rotated = covariance * np.exp(2j * np.pi * hypothesis * lag)
        solved = observed @ np.linalg.inv(rotated[pilots] + np.eye(pilots.size)).T
        estimates.append(solved @ rotated[data].T)
        log_likelihoods.append(-np.sum(observed.conj() * solved, axis=1, keepdims=True).real)
    weights = np.exp(log_likelihoods - np.logaddexp.reduce(log_likelihoods))
    return rcus(link, s, np.sum(weights * estimates, axis=0), sent[:, data], samples[:, data])


def test_the_fft_gives_the_models_gains_for_a_timing_offset_and_a_cfo():
    link, cfo, delay = GRID.replace(rician_k=math.inf), 0.08, 3
    waveform = Waveform(link, 1, np.random.default_rng(0), delay=delay, cfo=cfo)
    gains, interference = (values.ravel() for values in waveform.gains_and_interference())
    model = OfdmChannel(link).rotations(np.array([delay / SIZE]), np.array([cfo]), np.zeros((1, 4)))
    # The model's gain has no loss for the power that becomes ICI.
    assert gains == pytest.approx(model[0] * np.sqrt(1 - interference), abs=1e-9)
    expected = interference_power(link, model[None], np.array([cfo])).ravel()
    assert interference == pytest.approx(expected, rel=0.02)


@pytest.mark.parametrize(
    "fields",
    [{"doppler": 0.06, **TAPS}, {"doppler": 0.06, "rician_k": 2, "phase_noise": 0.15, **TAPS}],
    ids=["Doppler", "everything"],
)
def test_the_fft_gives_the_models_covariance_and_mean_interference(fields):
    link = GRID.replace(**fields)
    waveform = Waveform(link, 3000, np.random.default_rng(0))
    gains, interference = (values.reshape(3000, -1) for values in waveform.gains_and_interference())
    indices = np.array([2, 5, SIZE + 2, 2 * SIZE, 3 * SIZE + 7])
    for index, expected in zip(indices, gain_covariance(link, indices)[:, 0], strict=True):
        assert_mean(gains[:, index] * gains[:, indices[0]].conj(), expected)
    assert_mean(interference, interference_power(link, np.ones((1, 1, 1)), np.zeros(1)).item())


@pytest.mark.parametrize(
    ("fields", "snr_db"),
    [
        ({"doppler": 0.05, "max_frequency_offset": 0.03, "phase_noise": 0.1, **TAPS}, 10),
        slow({"rician_k": math.inf, "max_frequency_offset": 0.05, "phase_noise": 0.2}, 3),
    ],
    ids=["fading", "no fading"],
)
def test_a_receiver_behind_the_fft_has_the_models_bound(fields, snr_db):
    link = Link.ofdm(
        subcarriers=SIZE, symbols=4, bits=48, cyclic_prefix=0.25, pilot_symbols=(0, 3), **fields
    )
    assert_agree(
        error_with_pilots(link, snr_db, 0.6, 12_000), plain_average(link, snr_db, 0.6, 30_000)
    )


def test_the_floor_that_doppler_sets_is_12_to_20_percent_below_the_waveforms():
    """The true ICI varies with the channel's rate of change, and the model has its mean."""
    link = Link.ofdm(subcarriers=SIZE, symbols=1, bits=32, pilot_symbols=(), sync="perfect")
    link = link.replace(constellation="16qam", doppler=0.05, cyclic_prefix=0.25)
    s = 0.5 / (1e5 * (math.pi * link.doppler) ** 2 / 6)
    true = error_with_perfect_csi(link, 50, s, 100_000)
    ratio = error_probability(link, 50, s=s, rtol=0.01).value / true.value
    margin = 3 * true.std_error / true.value
    assert margin < 0.07
    assert 0.80 - margin < ratio < 0.88 + margin
