"""The waveform for a wide CFO range, where the carrier rotates within each pulse too.

With the true delay d and CFO nu, and the receiver's delay tau and CFO f, the model is:

    y(t) = exp(j2π·nu·(t - d)) · Σ h'[k]·x[k]·g(t - k - d)
    v(t) = exp(j2π·f·(t - tau)) · Σ x[k]·g(t - k - tau),  over the pilots
    y[k] = ∫ y(t)·exp(-j2π·f·(t - tau))·g(t - k - tau) dt + noise

Here g is the RRC pulse, and h' is the gain without the CFO. The receiver removes its CFO before
the matched filter, so an error in f mistunes that filter, which loses signal and causes ISI.
"""

import math
from functools import lru_cache
from typing import cast

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view
from numpy.typing import ArrayLike

from ._link import MAX_NARROW_CFO, ComplexArray, IndexArray, LinkLike, is_wide
from ._waveform import ISI_SPAN, MARGIN, root_raised_cosine

# The matched filter is integrated this many symbols to either side, which is accurate to 1e-6.
_FILTER_SPAN = 100


def min_upsampling(max_cfo: float, roll_off: float) -> int:
    """Gives the fewest samples per symbol that hold the signal's band at every CFO in the range."""
    # A sum that is whole on paper may be a little more in floating point.
    return math.ceil(round(2 * max_cfo + 1 + roll_off, 9))


def check_wide_range(max_cfo: float, pulse: str, upsampling: int, roll_off: float) -> None:
    """Refuses samples that cannot represent a wide CFO range."""
    if max_cfo <= MAX_NARROW_CFO:
        return
    reason = f"for a max_frequency_offset of {max_cfo}"
    if pulse != "rrc":
        raise ValueError(f"pulse must be rrc {reason}, not {pulse!r}")
    if upsampling < (least := min_upsampling(max_cfo, roll_off)):
        raise ValueError(f"upsampling must be at least {least} {reason}, not {upsampling}")


class _Resampled:
    """A link with the least `upsampling` that its CFO range allows."""

    def __init__(self, link: LinkLike) -> None:
        self._link = link
        self.upsampling = min_upsampling(link.max_frequency_offset, link.roll_off)

    def __getattr__(self, name: str) -> object:
        return getattr(self._link, name)


def with_enough_samples(link: LinkLike) -> LinkLike:
    """Replaces the `upsampling` of a link with a wide CFO range, as no bound depends on it."""
    return cast(LinkLike, _Resampled(link)) if is_wide(link) else link


def carrier(
    frequency: ArrayLike, delay: ArrayLike, first_pilot: int, upsampling: int, length: int
) -> ComplexArray:
    """Gives exp(j2π·f·(t - delay)) at the samples of a pilot window, on a new last axis."""
    time = first_pilot - MARGIN["rrc"] + np.arange(length) / upsampling
    cycles = np.expand_dims(frequency, -1) * (time - np.expand_dims(delay, -1))
    return np.asarray(np.exp(2j * np.pi * cycles))


@lru_cache(maxsize=64)  # An MGF asks for a block's taps at each symbol and each zeta.
def mistuned_taps(
    roll_off: float, timing_error: float, frequency_error: float, frequency: float
) -> tuple[IndexArray, ComplexArray]:
    """Gives the lags m, and the weight of h'[-m]·x[-m] in y[0], by numerical integration.

    The errors are the estimates minus the true values, and `frequency` is the true CFO. The
    weights in y[k] are the same, times exp(-j2π·frequency_error·k).
    """
    # The integrand has no frequency as high as this rate, so a sum of samples is its integral.
    rate = math.ceil(abs(frequency_error) + 1 + roll_off) + 1
    lags = np.arange(-ISI_SPAN, ISI_SPAN + 1) - round(timing_error)
    steps = np.arange(-_FILTER_SPAN * rate, _FILTER_SPAN * rate + 1)
    time = steps / rate  # This is t - tau, so t - d is this plus the timing error.
    received_carrier = np.exp(2j * np.pi * frequency * (time + timing_error))
    local_carrier = np.exp(2j * np.pi * (frequency + frequency_error) * time)
    weights = received_carrier * local_carrier.conj() * root_raised_cosine(time, roll_off) / rate
    # The symbols' pulses are shifts of one pulse by whole samples, so that pulse is sampled once.
    reach = np.arange(steps[0] + lags[0] * rate, steps[-1] + lags[-1] * rate + 1)
    pulse = root_raised_cosine(reach / rate + timing_error, roll_off)
    return lags, np.asarray(sliding_window_view(pulse, time.size)[::rate] @ weights)
