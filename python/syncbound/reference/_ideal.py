"""The bounds for an ideal receiver, with perfect CSI and synchronization and no pilot overhead.

Each function gives its bound for one draw of the fading. `levels` holds the received amplitude
‖h‖·sqrt(rho) of each block or, with fast fading, of each symbol or resource element. These
bounds leave out OFDM's inter-carrier interference. The blocklength is n, the capacity C and the
channel dispersion V.
"""

import math

import numpy as np

from ._gaussian import QuadraticDensity
from ._link import (
    ComplexArray,
    LinkLike,
    RealArray,
    are_collinear,
    constellation_points,
    has_fast_fading,
    is_gaussian,
    threshold,
)
from ._mgf import symbol_moments, trapezoid_nodes, trapezoid_step
from ._tail import Cumulants, Density, exact, gaussian_tail, maximize, saddlepoint_expansion

_LOG_TAU_RANGE = (-4.0, 2.0)  # The best tau is near 1 - zeta, and any tau gives a valid bound.


def converse(link: LinkLike, levels: RealArray) -> float:
    """Gives the meta-converse, the maximum over g and tau of E[exp(-max(j - g, 0))] - exp(g - T).

    Here j = Σ log(W(y|x)/q(y)) is a log-likelihood ratio over all n symbols, and g is the threshold
    of a test on j. W is the channel. The auxiliary output distribution q is proportional to
    (mean over x of W(y|x)^tau)^(1/tau), or is Gaussian for a Gaussian codebook. The saddlepoint
    approximation chooses g and tau, and Laplace inversion gives the value at that choice.
    """
    uses, log_codewords = link.blocklength // levels.size, threshold(link)
    if is_gaussian(link):
        if has_fast_fading(link):  # A codeword could put its energy into the strongest symbols.
            varying = {"doppler": link.doppler, "delay_spread": link.delay_spread}
            names = [name for name, value in varying.items() if value]
            raise ValueError(
                f"{' and '.join(names)} must be 0 for the converse of a gaussian codebook, not "
                + " and ".join(str(varying[name]) for name in names)
            )
        return _bound_for(QuadraticDensity.for_shell_codebook(levels**2, uses), log_codewords)
    if link.constellation not in ("bpsk", "qpsk"):
        raise ValueError(
            f"constellation must be bpsk or qpsk, or gaussian, not {link.constellation!r}"
        )
    # QPSK is BPSK on each of two axes at half the power, and q is a product over them.
    axes = 1 if link.constellation == "bpsk" else 2

    def ratio(log_tau: float) -> _LikelihoodRatio:
        return _LikelihoodRatio(levels / math.sqrt(axes), axes * uses, math.exp(log_tau))

    log_tau = maximize(lambda x: _best_threshold(ratio(x), log_codewords)[1], *_LOG_TAU_RANGE)
    return _bound_for(ratio(log_tau), log_codewords)


def normal_approximation(link: LinkLike, levels: RealArray) -> float:
    """Gives Q((n·C - T + ln(m)/2)/sqrt(n·V)), where a codeword has m real dimensions."""
    n, (capacity, dispersion) = link.blocklength, _capacity_and_dispersion(link, levels)
    dimensions = 2 * n
    if not is_gaussian(link) and are_collinear(constellation_points(link)):
        dimensions = n
    margin = n * capacity - threshold(link) + math.log(dimensions) / 2
    return gaussian_tail(margin / math.sqrt(max(n * dispersion, 1e-200)))


def outage(link: LinkLike, levels: RealArray) -> float:
    """Gives 1 if the rate exceeds the capacity, so that n·C < T, and 0 otherwise."""
    return float(link.blocklength * _capacity_and_dispersion(link, levels)[0] < threshold(link))


def _capacity_and_dispersion(link: LinkLike, levels: RealArray) -> tuple[float, float]:
    """Gives C and V per symbol, averaged over the levels."""
    if is_gaussian(link):
        snr = levels**2
        # With fast fading the symbols are i.i.d., and otherwise each block has a fixed energy.
        dispersions = 2 * snr / (1 + snr) if has_fast_fading(link) else 1 - (1 + snr) ** -2
        return float(np.mean(np.log1p(snr))), float(np.mean(dispersions))
    points = constellation_points(link)
    capacity, dispersion = np.mean([symbol_moments(level * points) for level in levels], axis=0)
    return float(capacity), float(dispersion)


class _LikelihoodRatio:
    """The ratio j for BPSK inputs ±level, with `uses` real samples y ~ N(level, 1/2) per level."""

    poles = -math.inf, math.inf

    def __init__(self, levels: RealArray, uses: int, tau: float) -> None:
        self._levels, self._uses, self._tau = levels.tolist(), uses, tau
        # The constant that normalizes q equals E[exp(-j)], computed with the unnormalized q.
        self._log_norms = [
            float(np.logaddexp.reduce(log_weight - ratio))
            for log_weight, ratio in (self._nodes(level, 1, 0) for level in self._levels)
        ]
        self.supremum = uses * sum(math.log(2) / tau + norm for norm in self._log_norms)

    def _nodes(self, level: float, zeta: float, frequency: float) -> tuple[RealArray, RealArray]:
        """Gives the log quadrature weights, and log(W/q) at the nodes with the unnormalized q."""
        tau = self._tau
        step = trapezoid_step(4 * level * tau, zeta / tau, frequency / tau)
        # The factor exp(-zeta·j) shifts the mass by at most 2·zeta·level. An upward shift is also
        # limited because the ratio saturates.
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


def _bound_for(ratio: Density, log_codewords: float) -> float:
    """Evaluates the converse by Laplace inversion at the best threshold g."""
    g, approximation = _best_threshold(ratio, log_codewords)
    if approximation <= 0:
        return 0.0
    return max(exact(ratio, g) - math.exp(g - log_codewords), 0.0)


def _best_threshold(ratio: Density, log_codewords: float) -> tuple[float, float]:
    """Gives the best threshold g and the bound at that g, by the saddlepoint approximation.

    The search runs over the saddlepoint zeta, because g = -kappa'(zeta) then needs no root finding.
    """

    def bound(zeta: float) -> float:
        kappa = ratio.cumulants(zeta)
        g = -kappa.slope
        if g > log_codewords:  # The bound is negative here, and exp(g - T) may overflow.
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
    zeta = maximize(bound, lowest, 1)
    return -ratio.cumulants(zeta).slope, bound(zeta)
