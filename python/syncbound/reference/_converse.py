"""The meta-converse for BPSK and QPSK, with the gains and the delay known to the receiver."""

import math
from collections.abc import Callable

import numpy as np

from ._average import Average, average, check_samples
from ._channel import draw_gains
from ._link import ComplexArray, LinkLike, RealArray, amplitude, threshold
from ._mgf import trapezoid_nodes, trapezoid_step
from ._tail import Cumulants, exact, saddlepoint_expansion

_LOG_TAU_RANGE = (-4.0, 2.0)  # the best tau is near 1 - zeta, and any tau gives a valid bound
_GOLDEN_STEPS = 20  # these leave 7e-5 of the interval, and the loss is of second order in that


def converse(link: LinkLike, snr_db: float, *, samples: int, seed: int = 0) -> Average:
    """The mean over the gains of max over g and tau of E[exp(-max(j - g, 0))] - exp(g - T).

    j = Σ log(W(y|x)/q(y)) over all `blocklength` symbols, and q ∝ (mean of W(y|x)^tau)^(1/tau).
    No code on the link's constellation has a lower error probability. The saddlepoint
    approximation picks g and tau, and Laplace inversion gives the value there. Without fading
    one draw is all there is: `samples` comes back as 1 and `std_error` as 0.
    """
    if link.constellation not in ("bpsk", "qpsk"):
        raise ValueError(f"constellation must be bpsk or qpsk, not {link.constellation!r}")
    check_samples(samples)
    # QPSK is BPSK on each of two axes at half the power, and q is a product over them.
    axes = 1 if link.constellation == "bpsk" else 2
    uses = axes * link.blocklength // link.blocks
    fading = math.isfinite(link.rician_k)

    gains = draw_gains(link, samples if fading else 1, np.random.default_rng(seed))
    levels = amplitude(snr_db) * np.linalg.norm(gains, axis=-1) / math.sqrt(axes)
    values = [_conditional_converse(packet, uses, threshold(link)) for packet in levels]
    return average(values) if fading else Average(values[0], 0.0, 1)


class _LikelihoodRatio:
    """j for `uses` real samples y ~ N(level, 1/2) in each block, the inputs being ±level."""

    def __init__(self, levels: RealArray, uses: int, tau: float) -> None:
        self._levels, self._uses, self._tau = levels.tolist(), uses, tau
        # The integral that normalises q is E[exp(-j)] for the q that lacks it.
        self._log_norms = [
            float(np.logaddexp.reduce(log_weight - ratio))
            for log_weight, ratio in (self._nodes(level, 1, 0) for level in self._levels)
        ]
        self.supremum = uses * sum(math.log(2) / tau + norm for norm in self._log_norms)

    def _nodes(self, level: float, zeta: float, frequency: float) -> tuple[RealArray, RealArray]:
        """Log quadrature weights, and log(W/q) at the nodes before q is normalised."""
        tau = self._tau
        step = trapezoid_step(4 * level * tau, zeta / tau, frequency / tau)
        # The tilt moves the mass by 2·zeta·level at most; upward, the ratio's ceiling stops it.
        upward = min(-2 * zeta * level, math.sqrt(-zeta / tau)) if zeta < 0 else 0
        y = trapezoid_nodes(level - 2 * max(zeta, 0) * level, level + upward, step)
        log_weight = math.log(step / math.sqrt(math.pi)) - (y - level) ** 2
        return log_weight, (math.log(2) - np.logaddexp(0, -4 * tau * level * y)) / tau

    def cumulants(self, zeta: float) -> Cumulants:
        total = np.zeros(3)
        for level, log_norm in zip(self._levels, self._log_norms, strict=True):
            log_weight, ratio = self._nodes(level, zeta, 0)
            exponent = log_weight - zeta * ratio
            log_mgf = np.logaddexp.reduce(exponent)
            tilted = np.exp(exponent - log_mgf)
            mean = tilted @ ratio
            total += [log_mgf - zeta * log_norm, -mean - log_norm, tilted @ (ratio - mean) ** 2]
        return Cumulants(*(self._uses * total).tolist())

    def log_mgf(self, zeta: float, frequencies: RealArray) -> ComplexArray:
        line = zeta + 1j * frequencies
        total = np.zeros(frequencies.size, dtype=np.complex128)
        for level, log_norm in zip(self._levels, self._log_norms, strict=True):
            log_weight, ratio = self._nodes(level, zeta, float(frequencies.max()))
            peak = np.max(log_weight - zeta * ratio)
            mgf = [np.exp(log_weight - point * ratio - peak).sum() for point in line]
            total += np.log(mgf) + peak - line * log_norm
        return self._uses * total


def _conditional_converse(levels: RealArray, uses: int, log_codewords: float) -> float:
    """The bound for one draw of the gains."""

    def best_level(log_tau: float) -> tuple[float, float]:
        return _best_test_level(_LikelihoodRatio(levels, uses, math.exp(log_tau)), log_codewords)

    log_tau = _maximise(lambda log_tau: best_level(log_tau)[1], *_LOG_TAU_RANGE)
    g, approximation = best_level(log_tau)
    if approximation <= 0:
        return 0.0
    ratio = _LikelihoodRatio(levels, uses, math.exp(log_tau))
    return max(exact(ratio, g) - math.exp(g - log_codewords), 0.0)


def _best_test_level(ratio: _LikelihoodRatio, log_codewords: float) -> tuple[float, float]:
    """The best g and the bound there, both by the saddlepoint approximation.

    The search runs over the saddlepoint zeta, since g = -kappa'(zeta) then needs no root.
    """

    def bound(zeta: float) -> float:
        kappa = ratio.cumulants(zeta)
        g = -kappa.slope
        if g > log_codewords:  # the bound is negative here, and exp(g - T) may overflow
            return log_codewords - g - 1
        return saddlepoint_expansion(zeta, kappa, g) - math.exp(g - log_codewords)

    # At the best g, j exceeds g with probability exp(-T) under q. Where Chernoff's bound on that
    # probability is already smaller, g is too high.
    lowest = 0.0
    while lowest > -1e4:
        kappa = ratio.cumulants(lowest)
        if kappa.value + (1 - lowest) * kappa.slope < -log_codewords:
            break
        lowest = 2 * lowest - 1
    zeta = _maximise(bound, lowest, 1)
    return -ratio.cumulants(zeta).slope, bound(zeta)


def _maximise(function: Callable[[float], float], low: float, high: float) -> float:
    """Where a function with one peak in [low, high] has it, by golden-section search."""
    shrink = (math.sqrt(5) - 1) / 2
    left, right = high - shrink * (high - low), low + shrink * (high - low)
    at_left, at_right = function(left), function(right)
    for _ in range(_GOLDEN_STEPS):
        if at_left > at_right:
            high, right, at_right = right, left, at_left
            left = high - shrink * (high - low)
            at_left = function(left)
        else:
            low, left, at_left = left, right, at_right
            right = low + shrink * (high - low)
            at_right = function(right)
    return left if at_left > at_right else right
