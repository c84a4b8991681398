"""The transmitted waveform: pilot positions, pilot and data power, and the pulse shapes."""

import math

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view
from numpy.typing import ArrayLike

from ._link import ComplexArray, IndexArray, LinkLike, RealArray, amplitude

# A pilot window extends this many symbols before its first pilot and after its last pilot.
MARGIN = {"rect": 0, "rrc": 12}
# Beyond this many symbols to either side, the raised cosine has less than 1e-6 of its power.
ISI_SPAN = 40


def pilot_positions_of(link: LinkLike) -> IndexArray:
    """Gives the symbol index of each pilot in its block."""
    count, data = np.size(link.pilot_sequence), link.data_symbols
    if not isinstance(link.pilot_positions, str):
        return np.asarray(link.pilot_positions, dtype=np.int64)
    k = np.arange(count)
    layouts = {
        "preamble": k,
        "midamble": k + data // 2,
        "ends": np.where(k < math.ceil(count / 2), k, k + data),
        "spread": (2 * k + 1) * (count + data) // (2 * count),
    }
    return np.asarray(layouts[link.pilot_positions])


def data_positions_of(link: LinkLike) -> IndexArray:
    """Gives the symbol index of each data symbol in its block."""
    indices = np.arange(link.blocklength // link.blocks)
    has_pilots = indices.size > link.data_symbols
    return np.delete(indices, pilot_positions_of(link)) if has_pilots else indices


def amplitudes(link: LinkLike, snr_db: float) -> tuple[float, float]:
    """Gives the RMS amplitudes of the pilots and of the data. A boost keeps the block's energy."""
    pilots, data = np.size(link.pilot_sequence), link.data_symbols
    boost = math.pow(10, link.pilot_boost_db / 10)
    data_amplitude = amplitude(snr_db) * math.sqrt((data + pilots) / (data + boost * pilots))
    return math.sqrt(boost) * data_amplitude, data_amplitude


def sent_pilots(link: LinkLike, snr_db: float) -> ComplexArray:
    """Gives the pilot symbols at the amplitude with which they are sent."""
    return amplitudes(link, snr_db)[0] * np.asarray(link.pilot_sequence, dtype=np.complex128)


def pilot_pattern(pilots: ArrayLike, positions: ArrayLike | None) -> tuple[ComplexArray, int]:
    """Gives the symbols from the first pilot to the last, and the first pilot's symbol index.

    The data symbols between the pilots are unknown to the synchronizer, and are 0 in the pattern.
    """
    values = np.asarray(pilots, dtype=np.complex128)
    indices = np.arange(values.size) if positions is None else np.asarray(positions)
    pattern = np.zeros(indices[-1] - indices[0] + 1, dtype=np.complex128)
    pattern[indices - indices[0]] = values
    return pattern, int(indices[0])


def root_raised_cosine(time: RealArray, roll_off: float) -> RealArray:
    """Gives the root-raised-cosine (RRC) pulse, which has unit energy."""

    def quotient(t: RealArray) -> RealArray:
        x = 4 * roll_off * t
        numerator = np.sin(np.pi * t * (1 - roll_off)) + x * np.cos(np.pi * t * (1 + roll_off))
        return np.asarray(numerator / (np.pi * t * (1 - x * x)))

    # Where the quotient is 0/0, the mean of its values just before and just after replaces it.
    singular = (abs(time) < 1e-6) | (abs(abs(time) - 1 / (4 * roll_off)) < 1e-6)
    values = quotient(np.where(singular, time + 1e-5, time))
    values[singular] = (values[singular] + quotient(time[singular] - 1e-5)) / 2
    return values


def autocorrelation(link: LinkLike, lag: RealArray) -> RealArray:
    """Gives the pulse after the matched filter: a triangle, or the raised cosine."""
    if link.pulse == "rect":
        triangle: RealArray = np.maximum(1 - np.abs(lag), 0)
        return triangle
    x = 2 * link.roll_off * lag
    singular = np.abs(np.abs(x) - 1) < 1e-8  # Here the quotient is 0/0, with the limit pi/4.
    quotient = np.cos(np.pi * x / 2) / np.where(singular, 1, 1 - x * x)
    return np.asarray(np.sinc(lag) * np.where(singular, np.pi / 4, quotient))


def isi_taps(link: LinkLike, timing_error: float) -> tuple[IndexArray, RealArray]:
    """Gives the lags m, and the weight of the symbol x[k - m] in sample k.

    A timing error puts weight on lags other than 0, which is intersymbol interference (ISI).
    """
    lags = np.arange(-ISI_SPAN, ISI_SPAN + 1) - round(timing_error)
    return lags, autocorrelation(link, timing_error + lags.astype(float))


def rrc_pulses(
    positions: ArrayLike, delay: RealArray, upsampling: int, length: int, roll_off: float
) -> RealArray:
    """Samples the delayed RRC pulse of each symbol, in the shape (..., positions, length).

    `positions` are symbol indices, counted from the first pilot of the window.
    """
    # The symbols' pulses are shifts of one pulse by whole samples, so that pulse is sampled once.
    shifts = np.asarray(positions) * upsampling
    time = np.arange(-shifts.max(), length - shifts.min()) / upsampling - MARGIN["rrc"]
    pulse = root_raised_cosine(time - delay[..., None], roll_off) / math.sqrt(upsampling)
    return np.asarray(sliding_window_view(pulse, length, axis=-1)[..., shifts.max() - shifts, :])
