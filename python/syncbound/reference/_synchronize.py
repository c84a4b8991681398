"""Algorithm 1: maximum-likelihood estimates of the delay and the gains (Section II-C)."""

from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike

from ._channel import delayed, max_shift, shifted
from ._link import ComplexArray, RealArray, with_antenna_axis, without_single_antenna


@dataclass(frozen=True, eq=False)
class Synchronization:
    """Estimates for each block; `delay` is in symbol periods."""

    delay: RealArray
    gain: ComplexArray


def synchronize(
    samples: ArrayLike,
    pilots: ArrayLike,
    *,
    upsampling: int,
    max_delay: float,
    joint: bool = True,
    antennas: int = 1,
) -> Synchronization:
    """Maximise Σ|v(d)ᴴy|²/‖v(d)‖² over d in [0, Qmax/N], then take ĥ = vᴴy/‖v‖².

    The sum is over the antennas and, if `joint`, the blocks. `samples` is (..., blocks, M), or
    (..., blocks, antennas, M) with several antennas; `pilots` are as sent, amplitude included.
    """
    windows = with_antenna_axis("samples", samples, antennas, -2)
    sent = np.asarray(pilots, dtype=np.complex128)
    last_shift = max_shift(max_delay, upsampling)
    length = last_shift + sent.size * upsampling
    if windows.shape[-1] != length:
        raise ValueError(f"samples must have {length} values a window, not {windows.shape[-1]}")

    templates = shifted(sent, np.arange(last_shift + 1), upsampling, length)
    correlations = windows @ templates.conj().T
    sharing_axes = (-3, -2) if joint else (-2,)
    delay = np.zeros(windows.shape[:-2])
    if last_shift > 0:
        numerator = _squared_norm(correlations[..., :-1], correlations[..., 1:], sharing_axes)
        denominator = _squared_norm(templates[0], templates[1], (-1,))
        best = _best_shift(numerator, denominator) / upsampling
        delay[...] = best[..., None] if joint else best

    template = delayed(sent, delay, upsampling, length)[..., None, :]
    gain = np.sum(template.conj() * windows, axis=-1) / np.sum(np.abs(template) ** 2, axis=-1)
    return Synchronization(delay, without_single_antenna(gain, -1))


def _squared_norm(start: ComplexArray, end: ComplexArray, axes: tuple[int, ...]) -> RealArray:
    """The coefficients of 1, t and t² in Σ|(1 - t)·start + t·end|², along a new first axis."""
    slope = end - start
    terms = np.abs(start) ** 2, 2 * (start.conj() * slope).real, np.abs(slope) ** 2
    return np.stack([np.sum(term, axis=axes) for term in terms])


def _best_shift(numerator: RealArray, denominator: RealArray) -> RealArray:
    """The q + t that maximises n(q, t)/d(t), among the ends and stationary points of each q."""
    n0, n1, n2 = numerator
    d0, d1, d2 = denominator
    # n'·d - n·d' = a·t² + b·t + c: the cubic terms cancel.
    a, b, c = n2 * d1 - n1 * d2, 2 * (n2 * d0 - n0 * d2), n1 * d0 - n0 * d1
    with np.errstate(divide="ignore", invalid="ignore"):
        # This form of the roots keeps its accuracy as a goes to 0.
        pivot = -(b + np.copysign(np.sqrt(b * b - 4 * a * c), b)) / 2
        t = np.stack([np.zeros_like(a), pivot / a, c / pivot, np.ones_like(a)])
    t = np.where((t >= 0) & (t <= 1), t, 0)
    objective = (n0 + n1 * t + n2 * t**2) / (d0 + d1 * t + d2 * t**2)

    best_fraction = np.take_along_axis(t, objective.argmax(axis=0)[None], axis=0)[0]
    shift = objective.max(axis=0).argmax(axis=-1, keepdims=True)
    return np.asarray(shift + np.take_along_axis(best_fraction, shift, axis=-1))[..., 0]
