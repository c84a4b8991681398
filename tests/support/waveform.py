"""A direct simulation of the transmitted waveform, which shares no code with the library.

Every sample is an integral of the delayed train of rectangular pulses, so intersymbol interference
(ISI) and timing slips arise by themselves and need no model. The simulation avoids two of the
library's simplifications: the symbol before the data is the last pilot, not a random symbol, and a
block with a timing slip sees its own shifted data and pilots. The two results therefore differ a
little when a block has very few data symbols.

`estimator` has the signature of `synchronize`. Only the attributes of a link are read.
"""

from typing import NamedTuple

import numpy as np

BATCH_VALUES = 1_000_000  # The most array elements that one batch of packets may take.
RRC_MARGIN = 12  # With a root-raised cosine, a window starts this many symbols before the pilots.


class Simulated(NamedTuple):
    value: float
    std_error: float


def constellation_points(link, snr_db=0):
    """Returns the points of the link's constellation, with a mean power equal to the SNR."""

    def square(side):
        return [
            complex(2 * a + 1 - side, 2 * b + 1 - side) for a in range(side) for b in range(side)
        ]

    named = {
        "bpsk": [1, -1],
        "qpsk": square(2),
        "8psk": [1j ** (k / 2) for k in range(8)],
        "16qam": square(4),
        "64qam": square(8),
    }
    points = np.array(named.get(link.constellation, link.constellation), dtype=complex)
    return points * np.sqrt(10 ** (snr_db / 10) / np.mean(np.abs(points) ** 2))


def delayed(symbols, delay, upsampling, length):
    """Returns `length` samples of rectangular pulses that start after `delay` symbol periods."""
    edges = np.arange(length + 1) / upsampling - np.asarray(delay)[..., None]
    symbols = np.broadcast_to(symbols, (*edges.shape[:-1], np.shape(symbols)[-1]))
    return np.sqrt(upsampling) * _integrate(symbols, edges)


def unit_symbol_windows(link, indices, delay, frequency, length):
    """Returns the window of a unit symbol at each symbol index, shaped (..., indices, length)."""
    starts = delay[..., None] + indices - link.pilot_places[0]
    if link.pulse == "rrc":
        time = np.arange(length) / link.upsampling - RRC_MARGIN - starts[..., None]
        shapes = root_raised_cosine(time, link.roll_off) / np.sqrt(link.upsampling)
    else:
        shapes = delayed(np.ones(1), starts, link.upsampling, length)
    return np.exp(2j * np.pi * frequency[..., None] * indices)[..., None] * shapes


def rcus_average(link, snr_db, estimator, *, s, packets, seed=0):
    """Returns the mean of exp(-max(I - T, 0)) over packets of independent, uniform symbols."""
    rng = np.random.default_rng(seed)
    points = constellation_points(link, snr_db)

    def outcomes(count):
        sent = rng.integers(len(points), size=(count, link.blocks, link.data_symbols))
        distances, lost = _transmit(link, snr_db, points, sent, estimator, rng)
        own = np.take_along_axis(distances, sent[..., None], axis=-1)
        density = np.log(len(points)) - np.logaddexp.reduce(s * (own - distances), axis=-1)
        margin = density.sum(axis=(1, 2)) - link.bits * np.log(2)
        return np.where(lost, 1, np.exp(-np.maximum(margin, 0)))

    return _mean(outcomes, packets, _values_per_packet(link, points))


def packet_error_rate(link, snr_db, estimator, *, packets, seed=0):
    """Returns the nearest-neighbour decoder's error rate, with a new random codebook per packet.

    The codebook has 2**bits words, so keep `link.bits` near 8.
    """
    rng = np.random.default_rng(seed)
    points = constellation_points(link, snr_db)
    shape = (link.blocks, link.data_symbols, 2**link.bits)

    def outcomes(count):
        codebook = rng.integers(len(points), size=(count, *shape), dtype=np.int16)
        # The codewords are exchangeable, so the first codeword can always be the one that is sent.
        distances, lost = _transmit(link, snr_db, points, codebook[..., 0], estimator, rng)
        totals = np.take_along_axis(distances, codebook, axis=-1).sum(axis=(1, 2))
        nearest = totals == totals.min(axis=1, keepdims=True)
        # Ties are broken at random, so this is the probability of choosing the right codeword.
        success = nearest[:, 0] / nearest.sum(axis=1)
        return np.where(lost, 1, 1 - success)

    return _mean(outcomes, packets, _values_per_packet(link, points) + np.prod(shape))


def enumerated_rcu(link, snr_db, *, packets, seed=0):
    """Returns the RCU bound on the AWGN channel, by counting the competing codewords.

    Every sequence of symbols is counted, so keep the blocklength near 8.
    """
    rng = np.random.default_rng(seed)
    points = constellation_points(link, snr_db)

    def all_sums(excess):
        sums = np.zeros((len(excess), 1))
        for symbol in excess.swapaxes(0, 1):
            sums = (sums[:, :, None] + symbol[:, None, :]).reshape(len(excess), -1)
        return np.sort(sums)

    def outcomes(count):
        sent = rng.integers(len(points), size=(count, link.blocklength, 1))
        distances = np.abs(points[sent] + _noise(sent.shape, rng) - points) ** 2
        excess = distances - np.take_along_axis(distances, sent, axis=-1)
        # A codeword competes if the excess distances of its two halves add up to at most 0.
        first, second = map(all_sums, np.array_split(excess, 2, axis=1))
        competitors = np.array(
            [np.searchsorted(a, -b, side="right").sum() for a, b in zip(first, second, strict=True)]
        )
        return np.minimum(2**link.bits * competitors / len(points) ** link.blocklength, 1)

    return _mean(outcomes, packets, len(points) ** (link.blocklength / 2 + 1))


def _mean(outcomes, packets, values_per_packet):
    batch = max(BATCH_VALUES // int(values_per_packet), 1)
    values = np.concatenate([outcomes(min(batch, packets - i)) for i in range(0, packets, batch)])
    return Simulated(float(values.mean()), float(values.std(ddof=1) / np.sqrt(packets)))


def _values_per_packet(link, points):
    return link.antennas * link.blocks * (link.data_symbols * len(points) + _window_length(link))


def root_raised_cosine(time, roll_off):
    """Returns the pulse of unit energy, as a sum of sinc functions that has no 0/0 in it."""
    flat_band = (1 - roll_off) * np.sinc((1 - roll_off) * time)
    upper = np.sinc(roll_off * time + 0.25) * np.cos(np.pi * (time + 0.25))
    lower = np.sinc(roll_off * time - 0.25) * np.cos(np.pi * (time - 0.25))
    return flat_band + roll_off * (upper + lower)


def _window_length(link):
    lead = int(np.ceil(link.max_delay * link.upsampling - 1e-9))
    return lead + len(link.pilot_sequence) * link.upsampling


def _noise(shape, rng):
    return rng.normal(scale=np.sqrt(0.5), size=(*shape, 2)).view(complex)[..., 0]


def _integrate(symbols, edges):
    """Integrates the signal that is symbols[k] on [k, k + 1) between consecutive `edges`."""
    length = symbols.shape[-1]
    edges = np.clip(edges, 0, length)
    whole = np.minimum(edges.astype(int), length - 1)
    before = np.cumsum(symbols, axis=-1) - symbols
    partial = (edges - whole) * np.take_along_axis(symbols, whole, axis=-1)
    return np.diff(np.take_along_axis(before, whole, axis=-1) + partial, axis=-1)


def _acquire(link, pilots, points, gain, estimator, rng):
    """Returns the receiver's gain estimates and timing errors."""
    count, blocks, antennas = gain.shape
    if link.sync == "perfect":
        return gain, np.zeros((count, blocks))
    if link.sync == "known_delay":
        received = gain[..., None] * pilots + _noise((*gain.shape, len(pilots)), rng)
        return received @ pilots.conj() / np.vdot(pilots, pilots), np.zeros((count, blocks))

    delays = (count, 1 if link.sync == "joint" else blocks)
    if link.timing_std is not None:
        return gain, rng.normal(scale=link.timing_std, size=delays) * np.ones(blocks)

    # The model takes the data in the pilot window as independent of the data that are decoded.
    data = rng.choice(points, (count, blocks, link.data_symbols)) * link.data_interference
    block = np.concatenate([np.broadcast_to(pilots, (count, blocks, len(pilots))), data], axis=-1)
    delay = rng.uniform(0, link.max_delay, delays) * np.ones(blocks)
    signal = delayed(block, delay, link.upsampling, _window_length(link))
    window = gain[..., None] * signal[:, :, None]
    window += _noise(window.shape, rng)
    estimate = estimator(
        window[:, :, 0] if antennas == 1 else window,
        pilots,
        upsampling=link.upsampling,
        max_delay=link.max_delay,
        joint=link.sync == "joint",
        antennas=antennas,
    )
    return np.reshape(estimate.gain, gain.shape), estimate.delay - delay


def _transmit(link, snr_db, points, sent, estimator, rng):
    """Sends the point indices `sent`, shaped (count, blocks, data_symbols).

    Returns ‖y - ĥ·x‖² for each received symbol and each point x, and the packets that are
    lost because of a timing slip.
    """
    count, blocks, data_symbols = sent.shape
    pilots = 10 ** (snr_db / 20) * np.asarray(link.pilot_sequence)
    gain = np.ones((count, blocks, link.antennas), dtype=complex)
    if np.isfinite(link.rician_k):
        gain = (np.sqrt(link.rician_k) + _noise(gain.shape, rng)) / np.sqrt(link.rician_k + 1)
    gain_estimate, timing_error = _acquire(link, pilots, points, gain, estimator, rng)

    guard = int(np.abs(timing_error).max()) + 1
    before, after = rng.choice(points, (2, count, blocks, guard))
    block_pilots = np.broadcast_to(pilots, (count, blocks, len(pilots)))
    stream = np.concatenate([before, block_pilots, points[sent], after], axis=-1)
    edges = guard + len(pilots) + np.arange(data_symbols + 1) + timing_error[..., None]
    received = gain[..., None] * _integrate(stream, edges)[:, :, None]
    received += _noise(received.shape, rng)

    difference = received[..., None] - gain_estimate[..., None, None] * points
    distances = np.sum(difference.real**2 + difference.imag**2, axis=2)
    slipped = np.abs(timing_error) > 1
    if link.slip == "erase":
        distances[slipped] = 0
    return distances, slipped.any(axis=1) & (link.slip == "packet")
