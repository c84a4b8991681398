"""The RCUs bound E[exp(-max(I - T, 0))], from the cumulant generating function of I.

The bound equals the tail probability in Theorem 1: that I + log(U) is at most T, where U is uniform
from 0 to 1. `saddlepoint` and `normal` approximate it, and `exact` inverts the Laplace transform.
"""

import math
import warnings
from collections.abc import Callable
from typing import NamedTuple, Protocol

import numpy as np

from ._link import ComplexArray, RealArray

_NEGLIGIBLE = 40.0  # In floating point, 1 - exp(-40) rounds to 1.
_UNDERFLOW = 750.0  # In floating point, exp(-750) rounds to 0.
_ALIASING = 26.0  # The inversion's aliasing error is kept below exp(-26) of the Chernoff bound.
_INVERSION_RTOL = 1e-8
_MAX_INVERSION_NODES = 2**14
_MAX_NEWTON_STEPS = 200
# These steps leave 1e-5 of the interval. The error in the maximum is of second order in that.
_GOLDEN_STEPS = 24


class Cumulants(NamedTuple):
    """The value of kappa and of its first two derivatives at one zeta."""

    value: float
    slope: float
    curvature: float

    @property
    def spread(self) -> float:
        """This is r = sqrt(kappa''). It stays positive even if rounding makes kappa'' vanish."""
        return math.sqrt(max(self.curvature, 1e-200))


class Density(Protocol):
    """An information density I, described by kappa(zeta) for zeta between its two `poles`."""

    @property
    def supremum(self) -> float: ...
    @property
    def poles(self) -> tuple[float, float]: ...
    def cumulants(self, zeta: float) -> Cumulants: ...
    def log_mgf(self, zeta: float, frequencies: RealArray) -> ComplexArray: ...


def gaussian_tail(x: float) -> float:
    """Gives the Gaussian Q-function."""
    return math.erfc(x / math.sqrt(2)) / 2


def psi(x: float) -> float:
    """Gives psi(x) = exp(x²/2)·Q(x), for x ≥ 0."""
    if x < 30:
        return math.exp(x * x / 2) * gaussian_tail(x)
    # In this asymptotic series, the first omitted term is below 2e-12 of the sum.
    w = 1 / (x * x)
    return (1 - w * (1 - 3 * w * (1 - 5 * w * (1 - 7 * w)))) / (x * math.sqrt(2 * math.pi))


def find_saddlepoint(density: Density, threshold: float) -> tuple[float, Cumulants] | None:
    """Solves kappa'(zeta) = -T, with zeta capped at 1. Gives `None` if the bound rounds to 1."""
    if threshold >= density.supremum:
        return None
    low, high = density.poles
    zeta = min(0.5, high / 2)
    for _ in range(_MAX_NEWTON_STEPS):
        kappa = density.cumulants(zeta)
        excess = kappa.slope + threshold
        if zeta == 1 and excess <= 0:
            return zeta, kappa
        if zeta < 0 and kappa.value + zeta * threshold < -_NEGLIGIBLE:
            return None
        low, high = (low, zeta) if excess > 0 else (zeta, high)
        step = -excess / kappa.spread**2
        if min(abs(step), high - low) < 1e-10 * max(1, abs(zeta)):
            return zeta, kappa
        # Newton's step may about double a negative zeta. Outside the bracket, bisection takes over.
        zeta = min(max(zeta + step, 2 * min(zeta, 0) - 1), 1)
        if not low < zeta < high:
            zeta = (low + high) / 2
    raise ArithmeticError("the search for the saddlepoint did not converge")


def saddlepoint_expansion(zeta: float, kappa: Cumulants, threshold: float) -> float:
    """Evaluates the three cases of Theorem 1 at the saddlepoint `zeta`, which is capped at 1.

    The case zeta > 1 is misprinted in the paper. With z = -(kappa'(1) + T)/r, it should read
    exp(kappa(1) + T)·(Q(-z) + exp(-z²/2)·psi(r + z)).
    """
    r = kappa.spread
    chernoff = math.exp(kappa.value + zeta * threshold)
    if zeta < 0:
        return 1 - chernoff * (psi(-zeta * r) - psi((1 - zeta) * r))
    if zeta < 1:
        return chernoff * (psi(zeta * r) + psi((1 - zeta) * r))
    z = -(kappa.slope + threshold) / r
    return chernoff * (gaussian_tail(-z) + math.exp(-z * z / 2) * psi(r + z))


def saddlepoint(density: Density, threshold: float) -> float:
    """Gives the saddlepoint approximation of Theorem 1."""
    found = find_saddlepoint(density, threshold)
    return 1.0 if found is None else saddlepoint_expansion(*found, threshold)


def normal(density: Density, threshold: float) -> float:
    """Gives the normal approximation Q((E[I] - T)/sqrt(Var[I]))."""
    kappa = density.cumulants(0)
    return gaussian_tail((-kappa.slope - threshold) / kappa.spread)


def exact(density: Density, threshold: float) -> float:
    """Gives the bound by numerical Laplace inversion.

    The bound is (1/2πi)·∫ exp(kappa(zeta) + zeta·T)/(zeta·(1 - zeta)) dzeta, along a vertical line
    with 0 < Re zeta < 1.
    """
    found = find_saddlepoint(density, threshold)
    if found is None:
        return 1.0
    saddle, kappa = found
    if kappa.value + saddle * threshold < -_UNDERFLOW:
        return 0.0

    def log_chernoff(zeta: float) -> float:
        return density.cumulants(zeta).value + zeta * threshold

    # On a line through the saddlepoint, the integrand has the least cancellation. The line moves
    # away from the poles at 0 and 1 as far as it can while the integrand grows by at most exp(4).
    least = kappa.value + saddle * threshold if saddle > 0 else 0.0
    clearance = 0.5
    while (peak := log_chernoff(line := min(max(saddle, clearance), 1 - clearance))) > least + 4:
        clearance /= 2

    # The trapezoid rule aliases the probabilities at T ± period, times exp(∓line·period), into the
    # result. A Chernoff bound at any zeta on the same side of the line limits each of these terms.
    period = max(
        min(
            (log_chernoff(line + offset) - peak + _ALIASING) / abs(offset)
            for offset in (room, room / 4)
        )
        for room in (-line, min(1 - line, 0.9 * (density.poles[1] - line)))
    )
    step = 2 * math.pi / period

    # When strong blocks make I nearly constant, the integrand falls only as 1/|zeta|², but it
    # oscillates. A smooth taper then converges much sooner than a sharp cut.
    integrand = np.empty(0)
    count, total = 16, math.inf
    while True:
        frequencies = step * np.arange(integrand.size, count, dtype=float)
        zeta = line + 1j * frequencies
        exponent = density.log_mgf(line, frequencies) + zeta * threshold - peak
        integrand = np.append(integrand, (np.exp(exponent) / (zeta * (1 - zeta))).real)
        taper = np.exp(-30 * (np.arange(count) / count) ** 12)
        before, total = total, float(integrand @ taper - integrand[0] / 2)
        if np.abs(np.exp(exponent[-4:])).max() < _INVERSION_RTOL * 1e-2:
            total = float(integrand.sum() - integrand[0] / 2)
            break
        if abs(total - before) < _INVERSION_RTOL * abs(total):
            break
        if count >= _MAX_INVERSION_NODES:
            change = abs(1 - before / total)
            warnings.warn(f"the Laplace inversion converged only to {change:.0e}", stacklevel=2)
            break
        count += count // 2
    return min(math.exp(peak) * total * step / math.pi, 1.0)


def maximize(function: Callable[[float], float], low: float, high: float) -> float:
    """Finds the position of a function's single peak in [low, high], by golden-section search."""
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
