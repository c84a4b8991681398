"""Turns an oscillator's linewidth, or its phase-noise mask, into the step of a Wiener process.

A Wiener process whose linewidth (the full width at half maximum) is W hertz has the single-sideband
phase noise L(f) = W/(2π·f²), which falls by 20 dB per decade. Its step from one symbol to the next
has a variance of 2π·W divided by the symbol rate.
"""

import math
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from .._schema.arguments import Reals

# These levels, in dBc/Hz, are beyond any oscillator's, and keep every power within a float's range.
LOWEST_LEVEL, HIGHEST_LEVEL = -300, 100
_WIENER_DB_PER_DECADE = -20
_SHORTEST_BLOCK = 3  # In a shorter block, one cycle per block is not below half the symbol rate.
# A results file identifies a row by its settings, so the last bits of a logarithm must not show.
_STEP_DIGITS = 10


def linewidth_at(offset_hz: float, level: float) -> float:
    """The linewidth in hertz of the Wiener process that has this level, in dBc/Hz, at an offset."""
    return 2 * math.pi * offset_hz * offset_hz * math.pow(10, level / 10)


def phase_step(linewidth_hz: float, symbol_rate: float) -> float:
    """The standard deviation of the phase's step from one symbol to the next, in radians."""
    return float(f"{math.sqrt(2 * math.pi * linewidth_hz / symbol_rate):.{_STEP_DIGITS}g}")


class WienerFit(NamedTuple):
    """The Wiener process that has the same phase variance as a mask, over the band of one block.

    Attributes:
        file: The name of the mask's file.
        phase_noise: The standard deviation of the process's step, in radians per symbol.
        linewidth_hz: The linewidth of the process.
        band_hz: The offsets of one cycle per block and of half the symbol rate.
        covered_hz: The mask's lowest and highest offset. Beyond them it is extrapolated.
        above_db: The most by which the mask lies above the process's spectrum within the band.
        below_db: The most by which the mask lies below that spectrum within the band.
    """

    file: str
    phase_noise: float
    linewidth_hz: float
    band_hz: tuple[float, float]
    covered_hz: tuple[float, float]
    above_db: float
    below_db: float

    def lines(self) -> list[str]:
        """Describes the fit, for the command's answer."""
        (low, high), (first, last) = self.band_hz, self.covered_hz
        lines = [
            f"phase_noise @{self.file} = {self.phase_noise:.4g} radians per symbol, a linewidth of "
            f"{self.linewidth_hz:.4g} Hz",
            f"from {_hertz(low)} to {_hertz(high)}, the mask is up to {self.above_db:.1f} dB above "
            f"and {self.below_db:.1f} dB below that Wiener process",
        ]
        ends = [f"below {_hertz(first)}"] * (low < first) + [f"above {_hertz(last)}"] * (
            high > last
        )
        if ends:
            lines.append(
                f"the mask has no points {' or '.join(ends)}, and was extrapolated at "
                f"{_WIENER_DB_PER_DECADE} dB per decade"
            )
        return lines


def _hertz(offset: float) -> str:
    return f"{offset:,.0f} Hz" if offset >= 1000 else f"{offset:.4g} Hz"


@dataclass(frozen=True, eq=False)
class Mask:
    """The single-sideband phase noise of an oscillator, and the symbol rate at which it is used.

    Attributes:
        file: The name of the mask's file, as it was typed.
        offsets_hz: The offsets from the carrier, in increasing order.
        levels: The phase noise at each offset, in dBc/Hz.
    """

    file: str
    offsets_hz: Reals
    levels: Reals
    symbol_rate: float

    def __str__(self) -> str:
        return self.file

    def _levels_at(self, offsets_hz: Reals) -> Reals:
        """Interpolates on log-log axes. Beyond its ends, the mask has a Wiener slope."""
        decades, known = np.log10(offsets_hz), np.log10(self.offsets_hz)
        decades_beyond = decades - np.clip(decades, known[0], known[-1])
        levels = np.interp(decades, known, self.levels) + _WIENER_DB_PER_DECADE * decades_beyond
        return np.asarray(levels)

    def fit(self, block_duration: float) -> WienerFit:
        """The duration is in symbols, which for OFDM are useful symbols."""
        low, high = self.symbol_rate / block_duration, self.symbol_rate / 2
        if low >= high:
            raise ValueError(
                f"phase_noise is a mask, but must be a number or a linewidth in a block of fewer "
                f"than {_SHORTEST_BLOCK} symbols"
            )
        corners = np.unique(np.clip([low, *self.offsets_hz, high], low, high))
        levels = self._levels_at(corners)
        # Between two corners f·L(f) is an exponential in ln f, so its integral has a closed form.
        heights = corners * 10 ** (levels / 10)
        growth = np.diff(np.log(heights))
        mean_ratio = np.divide(
            np.expm1(growth), growth, out=np.ones_like(growth), where=growth != 0
        )
        power = np.sum(heights[:-1] * mean_ratio * np.diff(np.log(corners)))
        linewidth = 2 * math.pi * float(power) / (1 / low - 1 / high)
        # Both spectra are straight between two corners, so they differ most at a corner.
        excess_db = levels - 10 * np.log10(linewidth / (2 * math.pi * corners**2))
        return WienerFit(
            self.file,
            phase_step(linewidth, self.symbol_rate),
            linewidth,
            (low, high),
            (float(self.offsets_hz[0]), float(self.offsets_hz[-1])),
            above_db=max(0.0, round(float(excess_db.max()), 2)),
            below_db=max(0.0, round(float(-excess_db.min()), 2)),
        )
