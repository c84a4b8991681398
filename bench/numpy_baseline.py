"""Tuned NumPy for BPSK over Rayleigh fading on one antenna: a fair baseline for the core.

It takes the shortcuts that the core takes: closed forms, 1-D integrals whose nodes serve every
Newton step, correlations drawn without the window's samples, single precision in the average,
and batches that fit the cache. The model is that of "Is Synchronization a Bottleneck for
Pilot-Assisted URLLC Links?", arXiv:2401.09089. Inputs are taken as valid.
"""

import math
from typing import Any, NamedTuple, Protocol

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view
from numpy.typing import ArrayLike, NDArray
from scipy.special import erfcx, ndtr

Array = NDArray[Any]

# The fastest size measured: NumPy's cost per call against the size of the cache.
BATCH_BLOCKS = 8192


class LinkLike(Protocol):
    """The attributes of `syncbound.Link` that are read here."""

    @property
    def blocks(self) -> int: ...
    @property
    def bits(self) -> float: ...
    @property
    def sync(self) -> str: ...
    @property
    def upsampling(self) -> int: ...
    @property
    def max_delay(self) -> float: ...
    @property
    def data_interference(self) -> bool: ...
    @property
    def slip(self) -> str: ...
    @property
    def timing_std(self) -> float | None: ...
    @property
    def data_symbols(self) -> int: ...
    @property
    def pilot_sequence(self) -> ArrayLike: ...


class Synchronization(NamedTuple):
    delay: Array
    gain: Array


class CramerRao(NamedTuple):
    delay: Array
    gain: Array
    fisher: Array


class Precision(NamedTuple):
    dtype: type[np.floating[Any]]
    nats: float  # a symbol's MGF is good to about exp(-nats)
    newton_tolerance: float  # on the saddlepoint, in standard deviations of the tilted sum


DOUBLE = Precision(np.float64, 24.0, 1e-7)
SINGLE = Precision(np.float32, 14.0, 5e-4)


def _batches(count: int, blocks: int) -> list[slice]:
    size = max(BATCH_BLOCKS // blocks, 1)
    return [slice(start, min(start + size, count)) for start in range(0, count, size)]


def _max_shift(max_delay: float, upsampling: int) -> int:
    return math.ceil(max_delay * upsampling - 1e-9)


def _pilot_norms(pilots: Array, upsampling: int) -> tuple[float, float]:
    """‖x(q)‖², and half the squared distance from x(q) to x(q + 1)."""
    energy = float(np.vdot(pilots, pilots).real)
    return energy, (energy - float(np.vdot(pilots[:-1], pilots[1:]).real)) / upsampling


def _estimate(correlations: Array, energy: float, gap: float, joint: bool) -> tuple[Array, Array]:
    """Algorithm 1 from the correlations x(q)ᴴy, shaped (packets, blocks, 2, Qmax + 1).

    The axis of length 2 holds real and imaginary parts. Returns the delays in samples, one a
    packet or one a block, and the gains' parts as (packets, blocks, 2).
    """
    packets, blocks, _, shifts = correlations.shape
    if shifts == 1:
        return np.zeros((packets, 1)), correlations[..., 0] / energy
    groups = correlations.reshape(-1, 2 * blocks if joint else 2, shifts)
    power = np.einsum("gkq,gkq->gq", groups, groups)
    cross = 2 * np.einsum("gkq,gkq->gq", groups[..., :-1], groups[..., 1:])

    # The sum and the difference of neighbouring templates are orthogonal. In that basis the
    # objective is a 2 by 2 Rayleigh quotient, whose best direction has a closed form.
    sum_norm, difference_norm = 4 * energy - 2 * gap, 2 * gap
    ratio = math.sqrt(difference_norm / sum_norm)
    both = power[:, 1:] + power[:, :-1]
    a = (both + cross) * (1 / sum_norm)
    c = (both - cross) * (1 / difference_norm)
    b = (power[:, 1:] - power[:, :-1]) * (2 / (sum_norm * ratio))
    excess = a - c
    slope = b / (excess + np.sqrt(excess * excess + b * b) + 1e-30)
    np.clip(slope, -ratio, ratio, out=slope)
    objective = (a + slope * (b + slope * c)) / (1 + slope * slope)

    rows = np.arange(len(groups))
    shift = objective.argmax(axis=1)
    t = (1 + slope[rows, shift, None] / ratio) / 2
    matched = (1 - t) * groups[rows, :, shift] + t * groups[rows, :, shift + 1]
    gain = matched / (energy - 2 * gap * t * (1 - t))
    return (shift + t[:, 0]).reshape(packets, -1), gain.reshape(packets, blocks, 2)


def synchronize(
    samples: ArrayLike, pilots: ArrayLike, *, upsampling: int, max_delay: float, joint: bool = True
) -> Synchronization:
    """Algorithm 1 for windows shaped (..., blocks, M)."""
    sent = np.asarray(pilots)
    sent = sent if sent.imag.any() else sent.real
    shape = np.shape(samples)
    windows = np.reshape(samples, (-1, *shape[-2:]))
    shifts = _max_shift(max_delay, upsampling) + 1
    if spare := -shape[-1] % upsampling:
        windows = np.pad(windows, [(0, 0), (0, 0), (0, spare)])
    periods = windows.shape[-1] // upsampling
    padded = np.pad(sent.conj(), periods - sent.size) / math.sqrt(upsampling)
    templates = sliding_window_view(padded, periods)[::-1].copy()
    energy, gap = _pilot_norms(sent, upsampling)

    delay = np.empty(windows.shape[:2])
    gain = np.empty((*windows.shape[:2], 2))
    for batch in _batches(len(windows), shape[-2]):
        # Correlate each sampling phase at the symbol rate, then add N neighbouring lags. Real
        # pilots act on real and imaginary parts alike, which halves the multiplications.
        phases = np.ascontiguousarray(windows[batch], complex).reshape(-1, periods, upsampling)
        lags = (templates @ phases.view(templates.dtype)).view(complex).ravel()
        sums = lags.copy()
        for offset in range(1, upsampling):
            sums[:-offset] += lags[offset:]
        parts = sums.view(float).reshape(len(phases), -1, 2)[:, :shifts]
        correlations = parts.transpose(0, 2, 1).copy().reshape(-1, shape[-2], 2, shifts)
        delay[batch], gain[batch] = _estimate(correlations, energy, gap, joint)
    return Synchronization(
        delay.reshape(shape[:-1]) / upsampling, gain.view(complex).reshape(shape[:-1])
    )


def cramer_rao(
    pilots: ArrayLike, gain: ArrayLike, delay: ArrayLike, *, upsampling: int, joint: bool = True
) -> CramerRao:
    """The Fisher matrix and, by the Schur complement, the diagonal of its inverse."""
    sent, gains = np.asarray(pilots), np.asarray(gain)
    blocks = gains.shape[-1]
    energy, gap = _pilot_norms(sent, upsampling)
    position = np.asarray(delay) * upsampling
    t = position - np.floor(position)
    norm = energy - 2 * gap * t * (1 - t)  # ‖v‖²
    overlap = upsampling * gap * (2 * t - 1)  # vᴴv', whose imaginary part does not depend on t
    if sent.imag.any():
        overlap = overlap + 1j * np.vdot(sent[1:], sent[:-1]).imag
    power = gains.real**2 + gains.imag**2
    coupling = 2 * overlap * gains
    curvature = 4 * gap * upsampling**2 * power
    leak = np.abs(overlap) ** 2 * power / norm
    information = curvature - 2 * leak
    if joint:
        curvature = curvature.sum(axis=-1, keepdims=True)
        information = information.sum(axis=-1, keepdims=True)
    with np.errstate(divide="ignore"):
        delay_bound = np.broadcast_to(1 / information, gains.shape)
    gain_bound = (1 + leak / np.maximum(information, np.finfo(float).tiny)) / norm

    size = 2 * blocks + curvature.shape[-1]
    fisher = np.zeros((*gains.shape[:-1], size, size))
    of_gains, of_delays = np.arange(2 * blocks), np.arange(2 * blocks, size)
    partner = np.resize(of_delays, 2 * blocks)
    couplings = np.concatenate([coupling.real, coupling.imag], axis=-1)
    fisher[..., of_gains, of_gains] = np.concatenate([2 * norm] * 2, axis=-1)
    fisher[..., of_delays, of_delays] = curvature
    fisher[..., of_gains, partner] = couplings
    fisher[..., partner, of_gains] = couplings
    return CramerRao(delay_bound, gain_bound, fisher)


def _log_add(first: Array, second: Array | float) -> Array:
    """np.logaddexp, out of ufuncs that have vector loops."""
    return np.asarray(np.maximum(first, second) + np.log1p(np.exp(-np.abs(first - second))))


class _Quadrature:
    """Trapezoid nodes for E[exp(zeta·d)], d = log(1 + exp(-L)), for each block of a batch.

    L is a mixture of Gaussians with means c·m and variance v, on one grid. Blocks have as many
    nodes as they need, end to end in flat arrays. The mass beyond the grid has d = 0.
    """

    def __init__(
        self, mean: Array, variance: Array, error: Array, counted: Array, precision: Precision
    ) -> None:
        dtype, nats, _ = precision
        self.blocks = mean.shape[1]
        self.counted = counted.ravel()
        mean = np.where(counted, mean, 0).ravel()
        variance = np.where(counted, variance, 1).ravel()
        error = error.ravel()
        slipped = error > 1
        other = mean * (1 - 2 * np.where(slipped, error - np.floor(error), error))
        lowest = np.where(slipped, -np.abs(mean), np.minimum(mean, other))
        highest = np.where(slipped, np.abs(mean), np.maximum(mean, other))
        self.lowest, self.variance = lowest, variance

        sigma = np.sqrt(variance)
        reach = math.sqrt(2 * nats) * sigma
        strip = np.minimum(reach, math.pi)
        step = 2 * math.pi * strip / (nats + strip * strip / (2 * variance))
        # At zeta = 1 the mass moves down by v, but a strong block leaves little to move.
        low = lowest - variance
        low -= sigma * np.sqrt(np.clip(variance - 2 * lowest + 2 * nats, 0, 2 * nats))
        high = np.minimum(highest + reach, nats)
        truncated = (high < highest + reach) | (low > lowest - reach)
        self.sizes = np.maximum((high - low) / step + 2, 1).astype(np.intp)
        self.starts = np.cumsum(self.sizes) - self.sizes

        index = np.arange(self.sizes.sum(), dtype=dtype) - self._spread(self.starts.astype(dtype))
        llr = self._spread(high) - index * self._spread(step)
        scale = self._spread(-0.5 / variance)
        log_weight = scale * (llr - self._spread(mean)) ** 2
        branches = np.ones_like(mean)
        if error.any():
            log_weight = _log_add(log_weight, scale * (llr - self._spread(other)) ** 2)
            branches *= 2
        if slipped.any():
            nodes = np.flatnonzero(self._spread(slipped))
            mirrored = [
                scale[nodes] * (llr[nodes] + np.repeat(centre[slipped], self.sizes[slipped])) ** 2
                for centre in (mean, other)
            ]
            log_weight[nodes] = _log_add(log_weight[nodes], _log_add(mirrored[0], mirrored[1]))
            branches[slipped] *= 2
        self.log_weight = log_weight
        self.cell = step / (sigma * branches * math.sqrt(2 * math.pi))
        self.shortfall = _log_add(-llr, 0.0)
        covered = self.cell * np.add.reduceat(np.exp(log_weight), self.starts)
        self.rest = np.where(truncated, np.maximum(1 - covered, 0), 0)

    def _spread(self, per_block: Array) -> Array:
        return np.repeat(per_block, self.sizes)

    def keep(self, packets: Array) -> None:
        """Drop the packets where the mask is false."""
        blocks = np.repeat(packets, self.blocks)
        nodes = self._spread(blocks)
        self.log_weight, self.shortfall = self.log_weight[nodes], self.shortfall[nodes]
        self.counted, self.sizes = self.counted[blocks], self.sizes[blocks]
        self.lowest, self.variance = self.lowest[blocks], self.variance[blocks]
        self.cell, self.rest = self.cell[blocks], self.rest[blocks]
        self.starts = np.cumsum(self.sizes) - self.sizes

    def cumulants(self, zeta: Array) -> Array:
        """Σ log E[exp(zeta·d)] over each packet's blocks and two derivatives, as (3, packets)."""
        tilt = np.repeat(zeta.astype(self.shortfall.dtype), self.blocks)
        # The log of the integrand's peak, taken out against overflow.
        peak = np.maximum(np.maximum(tilt, 0) * (tilt * self.variance / 2 - self.lowest), 0)
        terms = self._spread(tilt)
        terms *= self.shortfall
        terms += self.log_weight
        if peak.max() > 30:
            terms -= self._spread(peak)
        else:
            peak[:] = 0
        np.exp(terms, out=terms)
        mass = np.add.reduceat(terms, self.starts) + self.rest * np.exp(-peak) / self.cell
        np.maximum(mass, np.finfo(mass.dtype).tiny, out=mass)
        terms *= self.shortfall
        mean = np.add.reduceat(terms, self.starts) / mass
        terms *= self.shortfall
        variance = np.add.reduceat(terms, self.starts) / mass - mean * mean
        per_block = np.stack([np.log(mass * self.cell) + peak, mean, variance]) * self.counted
        return np.asarray(per_block.reshape(3, -1, self.blocks).sum(axis=2, dtype=float))


def _psi(x: Array) -> Array:
    return np.asarray(erfcx(np.abs(x) / math.sqrt(2)) / 2)


def _saddlepoint(
    link: LinkLike, mean: Array, variance: Array, timing_error: Array, precision: Precision
) -> Array:
    """Theorem 1 for a batch, from each block's m and v, all shaped (packets, blocks)."""
    error = np.abs(timing_error)
    counted = variance > 0
    if link.slip == "erase":
        counted &= error <= 1
    elif link.slip == "packet":
        counted &= (error <= 1).all(axis=1, keepdims=True)
    # What the blocks could carry beyond the threshold, in nats.
    room = (counted.sum(axis=1) * link.data_symbols - link.bits) * math.log(2)
    probability = np.ones(len(room))
    live = np.flatnonzero(room > 0)
    if not live.size:
        return probability
    room = room[live]
    quadrature = _Quadrature(mean[live], variance[live], error[live], counted[live], precision)

    # Most plainly drawn packets have their saddlepoint above 1, and end at the first step.
    zeta = np.ones(live.size)
    low, high = np.full(live.size, -np.inf), np.ones(live.size)
    found = np.zeros((4, live.size))
    pending = np.arange(live.size)
    for _ in range(60):
        value, slope, curvature = link.data_symbols * quadrature.cumulants(zeta)
        exponent, excess = value - zeta * room, slope - room
        r = np.sqrt(np.maximum(curvature, 1e-30))
        found[:, pending] = zeta, exponent, excess, r
        done = (np.abs(excess) < precision.newton_tolerance * r) | ((zeta == 1) & (excess < 0))
        done |= (zeta < 0) & (exponent < -precision.nats)
        if done.all():
            break
        low, high = np.where(excess < 0, zeta, low), np.where(excess < 0, high, zeta)
        # Newton's method on log(slope/room), which is nearer to linear than their difference.
        slope = np.maximum(slope, 1e-30)
        step = np.log(room / slope) * slope / (r * r)
        zeta = np.maximum(zeta + step, np.where(zeta > 0.5, zeta - 0.75, 2 * zeta - 1.5))
        zeta = np.where((low <= zeta) & (zeta < high), zeta, (np.maximum(low, high - 2) + high) / 2)
        if done.any():
            go_on = ~done
            quadrature.keep(go_on)
            zeta, low, high, room, pending = (x[go_on] for x in (zeta, low, high, room, pending))

    zeta, exponent, excess, r = found
    u = -excess / r
    chernoff, near, far = np.exp(exponent), _psi(zeta * r), _psi((1 - zeta) * r)
    probability[live] = np.select(
        [zeta == 1, zeta < 0],
        [chernoff * (ndtr(u) + np.exp(-u * u / 2) * _psi(r + u)), 1 - chernoff * (near - far)],
        chernoff * (near + far),
    )
    return probability


def conditional_error(
    link: LinkLike,
    snr_db: float,
    gain: ArrayLike,
    gain_estimate: ArrayLike,
    timing_error: ArrayLike,
    *,
    s: float,
) -> Array:
    """The saddlepoint approximation for inputs shaped (..., blocks), good to 1e-6."""
    arrays = np.broadcast_arrays(gain, gain_estimate, np.asarray(timing_error, dtype=float))
    gains, estimates, errors = (array.reshape(-1, link.blocks) for array in arrays)
    rho = 10 ** (snr_db / 10)
    mean = 4 * s * rho * (estimates.conj() * gains).real
    variance = 8 * s * s * rho * (estimates.real**2 + estimates.imag**2)
    probability = np.empty(len(mean))
    for batch in _batches(len(mean), link.blocks):
        probability[batch] = _saddlepoint(link, mean[batch], variance[batch], errors[batch], DOUBLE)
    return probability.reshape(arrays[0].shape[:-1])


class _Correlator:
    """Draws the Qmax + 1 correlations x(q)ᴴy of real pilots without the window's samples."""

    def __init__(self, link: LinkLike, amplitude: float) -> None:
        pilots = np.asarray(link.pilot_sequence)
        if pilots.imag.any():
            raise ValueError("pilots must be real in this baseline")
        pilots = amplitude * pilots.real
        self.link = link
        self.energy, self.gap = _pilot_norms(pilots, link.upsampling)
        self.last_shift = last = _max_shift(link.max_delay, link.upsampling)

        # Row k: the correlation of the block's k-th symbol with the pilots, by lag in samples.
        interferers = min(link.data_symbols, math.ceil(link.max_delay)) * link.data_interference
        lags = np.arange(-last - 1, last + 1)
        symbols = np.arange(pilots.size + interferers)
        distance = symbols[:, None, None] - lags[:, None] / link.upsampling
        response = np.maximum(1 - np.abs(distance - np.arange(pilots.size)), 0) @ pilots
        of_pilots = pilots @ response[: pilots.size]
        self.of_pilots = of_pilots.astype(np.float32)
        self.of_data = (amplitude * response[pilots.size :]).astype(np.float32)
        shifts = np.arange(last + 1)
        covariance = of_pilots[last + 1 + shifts - shifts[:, None]] / 2
        self.colouring = np.linalg.cholesky(covariance).T.astype(np.float32)

    def draw(self, gain: Array, rng: np.random.Generator) -> tuple[Array, Array]:
        """The estimates' real and imaginary parts and the timing errors, for real gains."""
        link, last = self.link, self.last_shift
        count, blocks = gain.shape
        joint = link.sync == "joint"
        position = rng.random((count, 1 if joint else blocks)) * (link.max_delay * link.upsampling)
        shift = position.astype(np.intp)
        t = (position - shift).astype(np.float32)

        if len(self.of_data):
            bits = rng.integers(2, size=(count * blocks, len(self.of_data)), dtype=np.int8)
            profile = (2 * bits - 1).astype(np.float32) @ self.of_data + self.of_pilots
            rows = np.arange(count * blocks).reshape(count, blocks)
            seen = sliding_window_view(profile, last + 2, axis=1)[rows, last - shift]
        else:
            seen = sliding_window_view(self.of_pilots, last + 2)[last - shift]

        white = _normals(count * blocks * (last + 1), rng).reshape(-1, last + 1)
        correlations = (white @ self.colouring).reshape(count, blocks, 2, last + 1)
        correlations[:, :, 0] += (gain * (1 - t))[..., None] * seen[..., 1:]
        correlations[:, :, 0] += (gain * t)[..., None] * seen[..., :-1]
        found, estimate = _estimate(correlations, self.energy, self.gap, joint)
        return estimate, (found - position) / link.upsampling


def _normals(pairs: int, rng: np.random.Generator) -> Array:
    """(2, pairs) standard normals by Box-Muller, which vectorises where the ziggurat does not."""
    words = rng.bit_generator.random_raw(pairs).view(np.uint32).reshape(2, pairs)
    radius, angle = words.astype(np.float32)
    radius = np.sqrt(-2 * np.log((radius + 0.5) * 2.0**-32))
    angle *= 2 * math.pi * 2.0**-32
    normals = np.empty((2, pairs), dtype=np.float32)
    np.cos(angle, out=normals[0])
    np.sin(angle, out=normals[1])
    normals *= radius
    return normals


def packets(link: LinkLike, snr_db: float, s: float, count: int, rng: np.random.Generator) -> Array:
    """The conditional error of `count` plainly drawn packets (Algorithm 2), good to 0.1%."""
    rho = 10 ** (snr_db / 10)
    has_delay = link.sync in ("joint", "per_block")
    estimated = has_delay and link.timing_std is None
    correlator = _Correlator(link, math.sqrt(rho)) if estimated else None

    probability = np.empty(count)
    for batch in _batches(count, link.blocks):
        shape = (batch.stop - batch.start, link.blocks)
        # The noise is circular, so only the size of a gain matters.
        gain = np.sqrt(rng.standard_exponential(shape, dtype=np.float32))
        in_phase, quadrature, error = gain, np.zeros_like(gain), np.zeros_like(gain)
        if correlator is not None:
            estimate, error[:] = correlator.draw(gain, rng)
            in_phase, quadrature = estimate[..., 0], estimate[..., 1]
        elif link.sync == "known_delay":
            deviation = 1 / math.sqrt(2 * rho * np.size(link.pilot_sequence))
            noise = deviation * _normals(gain.size, rng).reshape(2, *shape)
            in_phase, quadrature = gain + noise[0], noise[1]
        elif has_delay and link.timing_std is not None:
            delays = 1 if link.sync == "joint" else link.blocks
            error[:] = rng.normal(0, link.timing_std, (shape[0], delays))
        mean = 4 * s * rho * in_phase * gain
        variance = 8 * s * s * rho * (in_phase * in_phase + quadrature * quadrature)
        probability[batch] = _saddlepoint(link, mean, variance, error, SINGLE)
    return probability
