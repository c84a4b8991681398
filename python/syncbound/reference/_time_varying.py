"""Packets whose channel gain, or its estimate, changes from symbol to symbol."""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from ._channel import draw_windows, symbol_windows, window_carrier
from ._decoder import Block, Transmission, decoded_block_mask
from ._link import ComplexArray, LinkLike, RealArray, group_count, is_wide, uses_tracker_metric
from ._propagation import Channel, draw_channel, rotation, simulated_indices
from ._random import draw_noise, draw_symbols
from ._synchronize import synchronize_link
from ._tracker import Tracker
from ._tracker_synchronize import Metric, TrackerSynchronizer
from ._waveform import amplitudes, data_positions_of, isi_taps, pilot_positions_of, sent_pilots


class Acquisition(NamedTuple):
    """What the receiver learns from the pilots. The first axis of each array counts the packets.

    Attributes:
        metric: The detector's metric.
        timing_error: The estimated delay of each block minus its true delay.
        frequency: The estimated CFO of each block, or 0 if the receiver knows the CFO.
        estimate: With a tracker, one sample of each pilot, shaped (..., blocks, antennas, pilots).
            With no tracker, ĥ[k] at the data symbols, shaped (..., blocks, antennas, data symbols).
    """

    metric: RealArray
    timing_error: RealArray
    frequency: RealArray
    estimate: ComplexArray


def draw_transmissions(
    link: LinkLike, snr_db: float, count: int, min_metric: float, rng: np.random.Generator
) -> Iterator[Transmission | None]:
    """Takes `count` packets from the channel to the decoder. A lost packet gives `None`."""
    channel, indices = draw_channel(link, count, rng), simulated_indices(link)
    true_cfo = zeros = np.zeros_like(channel.delay)
    if link.sync == "perfect":
        gains = channel.derotated_gains(indices)
        perfect_csi = gains[..., data_positions_of(link) - indices[0]]
        acquired = Acquisition(np.full(count, np.inf), zeros, zeros, perfect_csi)
    elif link.sync == "known_delay":
        gains = channel.derotated_gains(indices)
        acquired = _acquire_at_known_delay(link, snr_db, channel, rng)
    else:
        gains, true_cfo = channel.gains(indices), channel.frequency
        acquired = _acquire_by_search(link, snr_db, channel, rng)

    tracks = link.tracking != "none" and link.sync != "perfect"
    tracker = Tracker(link, snr_db) if tracks else None
    _, data_amplitude = amplitudes(link, snr_db)
    packets = zip(gains, true_cfo, *acquired, strict=True)
    for gain, cfo, metric, timing_error, cfo_estimate, estimate in packets:
        decoded = decoded_block_mask(link, timing_error)
        if metric < min_metric or not decoded.any():
            yield None
            continue
        errors = timing_error, cfo_estimate - cfo
        symbols, samples = draw_data(link, data_amplitude * gain, *errors, cfo, rng)
        if tracker:
            estimate = tracker.estimates(estimate, samples, symbols, cfo_estimate)
        yield Transmission.after_combining(
            link, data_amplitude * estimate[decoded], symbols[decoded], samples[decoded], rng
        )


def pilot_samples(
    link: LinkLike, samples: ComplexArray, delay: RealArray, frequency: ArrayLike = 0
) -> ComplexArray:
    """Gives a tracker's sample vᴴy/‖v‖² of each pilot, in the shape (blocks, antennas, pilots).

    `samples` has one packet's windows y, and `delay` the estimated delay of each block. The
    template v is the window of one unit symbol at the pilot's position. With a wide CFO range, the
    estimated CFO `frequency` rotates v.
    """
    samples = samples.reshape(link.blocks, link.antennas, -1)
    if is_wide(link):
        samples = samples * window_carrier(link, frequency, delay).conj()[:, None]
    templates = symbol_windows(link, pilot_positions_of(link), delay)
    filters = templates / np.sum(templates**2, axis=-1, keepdims=True)
    return np.asarray(samples @ filters.swapaxes(1, 2))


def draw_data(
    link: LinkLike,
    gain: ComplexArray,
    timing_error: RealArray,
    frequency_error: RealArray,
    frequency: RealArray,
    rng: np.random.Generator,
) -> tuple[ComplexArray, ComplexArray]:
    """Draws one packet's data symbols x[k], and y[k] = Σ h[j]·x[j]·p(k + e - j) + noise.

    `gain` has h at the `simulated_indices`, times the data amplitude. The timing error is e, and p
    is the pulse after the matched filter. Random symbols fill the pilot positions too.

    Only a wide CFO range uses the CFO's error and the true CFO. Its y[k] is that of `_wide_range`.
    """
    positions = data_positions_of(link) - simulated_indices(link)[0]
    symbols = draw_symbols(link, (link.blocks, gain.shape[-1]), rng)
    samples = draw_noise((link.blocks, link.antennas, positions.size), rng)
    for block, error in enumerate(timing_error):
        faded = gain[block] * symbols[block]
        if is_wide(link):
            unit_gain = Block(1, 1, error, frequency_error[block], frequency[block])
            lags, weights = unit_gain.isi_taps(link)
            residual_rotation = unit_gain.gains(data_positions_of(link))
            samples[block] += residual_rotation * (faded[:, positions[:, None] - lags] @ weights)
        else:
            lags, taps = isi_taps(link, error)
            samples[block] += faded[:, positions[:, None] - lags] @ taps
    return symbols[:, positions], samples


def _acquire_at_known_delay(
    link: LinkLike, snr_db: float, channel: Channel, rng: np.random.Generator
) -> Acquisition:
    """Receives each pilot as h[k]·x[k] + noise, with the CFO and the drift removed."""
    pilots = sent_pilots(link, snr_db)
    signal = channel.derotated_gains(pilot_positions_of(link)) * pilots
    samples = signal + draw_noise(signal.shape, rng)
    zeros = np.zeros_like(channel.delay)
    if link.tracking != "none":  # On a static channel, this Λ equals the coherent metric below.
        bank = Metric(link).banks(np.zeros(()), np.zeros(()))
        return Acquisition(Metric.values(samples, bank).sum(axis=1), zeros, zeros, samples)
    energy = np.sum(np.abs(pilots) ** 2)
    gain_estimate = samples @ pilots.conj() / energy
    metric = energy * np.sum(np.abs(gain_estimate) ** 2, axis=(1, 2))
    return Acquisition(metric, zeros, zeros, gain_estimate[..., None] * np.ones(link.data_symbols))


def _acquire_by_search(
    link: LinkLike, snr_db: float, channel: Channel, rng: np.random.Generator
) -> Acquisition:
    """Receives the pilot windows, and runs the link's synchronizer on them."""
    received = draw_windows(link, snr_db, channel, rng)
    if uses_tracker_metric(link):
        synchronizer = TrackerSynchronizer(link)
        peaks = np.array([synchronizer.peaks(windows) for windows in received.samples])
        metric = peaks[..., 0].sum(axis=1)
        by_block = peaks.repeat(link.blocks // group_count(link), axis=1)
        delay, cfo = by_block[..., 1], by_block[..., 2]
    else:
        found = synchronize_link(link, received)
        metric, delay, cfo = found.metric, found.delay, found.frequency
        if link.tracking == "none":
            # The estimate is ĥ·exp(j2π·f·k), unless the matched filter has already removed f.
            remaining = np.zeros_like(cfo) if is_wide(link) else cfo
            carrier = rotation(remaining, 0, data_positions_of(link))[:, :, None]
            gain_estimate = found.gain.reshape(-1, link.blocks, link.antennas, 1) * carrier
            return Acquisition(metric, delay - channel.delay, cfo, gain_estimate)
    packets = zip(received.samples, delay, cfo, strict=True)
    samples = np.array([pilot_samples(link, *packet) for packet in packets])
    return Acquisition(metric, delay - channel.delay, cfo, samples)
