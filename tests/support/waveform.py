"""A direct simulation of the transmitted waveform, sharing no code with the library.

Every sample is an integral of the delayed train of rectangular pulses, so intersymbol
interference and slips are not modelled: they happen. Where the library's model simplifies, this
does not. The symbol before the data is the last pilot and not a random one, and a slipped block
sees its own shifted data and pilots. With very few data symbols a block the two differ a little.

`estimator` has the signature of `synchronize`. A link is read by attribute only.
"""

from typing import NamedTuple

import numpy as np

BATCH_VALUES = 1_000_000  # array elements a batch of packets may take


class Simulated(NamedTuple):
    value: float
    std_error: float


def rcus_average(link, snr_db, estimator, *, s, packets, seed=0):
    """The mean of exp(-max(I - T, 0)) over packets of independent, uniform symbols."""
    rng = np.random.default_rng(seed)
    points = _points(link, snr_db)

    def outcomes(count):
        sent = rng.integers(len(points), size=(count, link.blocks, link.data_symbols))
        distances, lost = _transmit(link, snr_db, points, sent, estimator, rng)
        own = np.take_along_axis(distances, sent[..., None], axis=-1)
        density = np.log(len(points)) - np.logaddexp.reduce(s * (own - distances), axis=-1)
        margin = density.sum(axis=(1, 2)) - link.bits * np.log(2)
        return np.where(lost, 1, np.exp(-np.maximum(margin, 0)))

    return _mean(outcomes, packets, _values_per_packet(link, points))


def packet_error_rate(link, snr_db, estimator, *, packets, seed=0):
    """How often the nearest-neighbour decoder errs, with a fresh random codebook a packet.

    The codebook has 2**bits words, so keep `link.bits` near 8.
    """
    rng = np.random.default_rng(seed)
    points = _points(link, snr_db)
    shape = (link.blocks, link.data_symbols, 2**link.bits)

    def outcomes(count):
        codebook = rng.integers(len(points), size=(count, *shape), dtype=np.int16)
        # The codewords are exchangeable, so sending the first loses nothing.
        distances, lost = _transmit(link, snr_db, points, codebook[..., 0], estimator, rng)
        totals = np.take_along_axis(distances, codebook, axis=-1).sum(axis=(1, 2))
        nearest = totals == totals.min(axis=1, keepdims=True)
        # Ties are broken at random; this is the chance that the right word wins.
        success = nearest[:, 0] / nearest.sum(axis=1)
        return np.where(lost, 1, 1 - success)

    return _mean(outcomes, packets, _values_per_packet(link, points) + np.prod(shape))


def _mean(outcomes, packets, values_per_packet):
    batch = max(BATCH_VALUES // int(values_per_packet), 1)
    values = np.concatenate([outcomes(min(batch, packets - i)) for i in range(0, packets, batch)])
    return Simulated(float(values.mean()), float(values.std(ddof=1) / np.sqrt(packets)))


def _values_per_packet(link, points):
    return link.antennas * link.blocks * (link.data_symbols * len(points) + _window_length(link))


def _points(link, snr_db):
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


def _window_length(link):
    lead = int(np.ceil(link.max_delay * link.upsampling - 1e-9))
    return lead + len(link.pilot_sequence) * link.upsampling


def _noise(shape, rng):
    return rng.normal(scale=np.sqrt(0.5), size=(*shape, 2)).view(complex)[..., 0]


def _integrate(symbols, edges):
    """Integrals between consecutive `edges` of the signal that is symbols[k] on [k, k + 1)."""
    length = symbols.shape[-1]
    edges = np.clip(edges, 0, length)
    whole = np.minimum(edges.astype(int), length - 1)
    before = np.cumsum(symbols, axis=-1) - symbols
    partial = (edges - whole) * np.take_along_axis(symbols, whole, axis=-1)
    return np.diff(np.take_along_axis(before, whole, axis=-1) + partial, axis=-1)


def _acquire(link, pilots, points, gain, estimator, rng):
    """The receiver's gain estimates and timing errors."""
    count, blocks, antennas = gain.shape
    if link.sync == "perfect":
        return gain, np.zeros((count, blocks))
    if link.sync == "known_delay":
        received = gain[..., None] * pilots + _noise((*gain.shape, len(pilots)), rng)
        return received @ pilots.conj() / np.vdot(pilots, pilots), np.zeros((count, blocks))

    delays = (count, 1 if link.sync == "joint" else blocks)
    if link.timing_std is not None:
        return gain, rng.normal(scale=link.timing_std, size=delays) * np.ones(blocks)

    # These data are not the ones that get decoded: the model takes the two as independent.
    data = rng.choice(points, (count, blocks, link.data_symbols)) * link.data_interference
    block = np.concatenate([np.broadcast_to(pilots, (count, blocks, len(pilots))), data], axis=-1)
    delay = rng.uniform(0, link.max_delay, delays) * np.ones(blocks)
    edges = np.arange(_window_length(link) + 1) / link.upsampling - delay[..., None]
    window = gain[..., None] * np.sqrt(link.upsampling) * _integrate(block, edges)[:, :, None]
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
    """Send the point indices `sent`, shaped (count, blocks, data_symbols).

    Returns ‖y - ĥ·x‖² for each received symbol and each point x, and which packets the slip
    policy gives up on.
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
