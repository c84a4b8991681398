"""Compares the simulated curve of a code with the bounds.

It finds the SNR gap at each point, and warns if the curve seems to use another definition of SNR.
"""

import math
from collections.abc import Mapping, Sequence
from typing import Any, NamedTuple

import numpy as np

from ._api import aliases
from ._api.bounds import converse
from ._api.link import Link
from ._api.progress import Progress, Report
from ._api.results import Estimate, ebn0_db, pilot_overhead_db
from ._api.run import in_turn
from ._api.searches import required_snr
from ._io.curves import Curve
from ._schema import arguments, input_warnings
from ._schema.arguments import Reals
from ._schema.settings import ACHIEVABLE

PILOT_ENERGIES = ("counted", "excluded")  # The first is the convention of this package.
_MIN_TARGET, _MAX_TARGET = 1e-30, 0.9  # `required_snr` accepts error rates in this range.
_SAME_RATE_DB = 0.06  # This allows for two columns that are each rounded to 0.05 dB.
# An error rate measured from 100 errors falls to this share of its true value once in 1000 runs.
_BEATS_CONVERSE = 0.7
# Good codes beat the RCUs bound by some tenths of a dB. A wrong SNR convention gains nearly 3 dB.
_BEATS_BOUND_DB = 1.5
_CHECK_CONVENTIONS = (
    "so the conventions probably differ: check that blocklength counts symbols, that Eb/N0 and "
    "Es/N0 are not swapped, that the SNR is not 1/sigma^2, and that the errors are those of packets"
)


class Gap(NamedTuple):
    """A point of the curve, and how much more SNR it needs than the bound for its error rate.

    `gap_db` is `None` if `required_snr` does not accept the error rate, -inf if the rate is below
    the bound's error floor, and inf if the bound reaches the rate at every SNR.
    """

    snr_db: float
    ebn0_db: float
    error_rate: float
    gap_db: float | None = None
    std_error_db: float | None = None
    converged: bool = True


class Convention(NamedTuple):
    """Whether a curve's SNR counts the pilot energy, and how much lower the SNR is without it."""

    pilots: str
    difference_db: float

    def __str__(self) -> str:
        counted = self.pilots == "counted"
        return (
            f"the curve's SNR was taken with the pilots' energy {self.pilots}; with it "
            f"{PILOT_ENERGIES[counted]}, each gap would be {abs(self.difference_db):.2f} dB "
            f"{'larger' if counted == (self.difference_db > 0) else 'smaller'}"
        )


def _convention(curve: Curve, link: Link, chosen: str | None) -> Convention:
    """Finds the curve's convention. A table with both Es/N0 and Eb/N0 shows it by their ratio."""
    data_rate = link.bits / (link.blocks * link.data_symbols)
    difference_db = pilot_overhead_db(link)
    if curve.ebn0_db is None:
        # Without the pilots, Es is the energy of a data symbol, which only a pilot boost changes.
        difference_db -= 10 * math.log10(data_rate / link.rate)
    fitting = list(PILOT_ENERGIES)
    if curve.ebn0_db is not None and curve.snr_db is not None:
        curve_rate_db = float(np.median(curve.snr_db - curve.ebn0_db))
        rates = dict(zip(PILOT_ENERGIES, (link.rate, data_rate), strict=True))
        fitting = [
            name
            for name, rate in rates.items()
            if abs(curve_rate_db - 10 * math.log10(rate)) <= _SAME_RATE_DB
        ]
        if not fitting or (chosen and chosen not in fitting):
            input_warnings.warn(
                f"by its Es/N0 and Eb/N0, the curve has {10 ** (curve_rate_db / 10):.3g} bits per "
                f"symbol, but the link has {rates[chosen or 'counted']:.3g}: its Eb/N0 is used"
            )
    convention = Convention(chosen or (fitting or PILOT_ENERGIES)[0], difference_db)
    if round(difference_db, 2) and not chosen:
        why = (
            "its Es/N0 and Eb/N0 show that"
            if len(fitting) == 1
            else "a code's curve often leaves that energy out"
        )
        input_warnings.warn(
            f"{convention} ({why}): choose with --compare-pilots, or compare_pilots in Python"
        )
    return convention


def on_link(curve: Curve, link: Link, pilots: object) -> tuple[Curve, Convention]:
    """Converts a curve to the link's SNR convention, and sets its Es/N0.

    If the table has both Es/N0 and Eb/N0, its Eb/N0 is used.
    """
    chosen = None if pilots is None else arguments.choice("compare_pilots", pilots, PILOT_ENERGIES)
    convention = _convention(curve, link, chosen)
    shift_db = convention.difference_db * (convention.pilots == "excluded")
    if curve.ebn0_db is None:
        return curve._replace(snr_db=snrs_of(curve) + shift_db), convention
    per_bit = curve.ebn0_db + shift_db
    return curve._replace(ebn0_db=per_bit, snr_db=aliases.snrs(link, None, per_bit)), convention


def snrs_of(curve: Curve) -> Reals:
    """Gives the Es/N0 of a curve that `on_link` has converted."""
    assert curve.snr_db is not None
    return curve.snr_db


def check_converse(curve: Curve, lower: Estimate[Any, Any, Any]) -> None:
    """Warns if the curve lies below the converse.

    Between the converse's SNRs, its logarithm is interpolated linearly. The logarithm is concave,
    so the interpolation errs on the low side and causes no false warning.
    """
    snr_db, low = np.ravel(lower.snr_db), np.ravel(lower.interval[0])
    known = [index for index in np.argsort(snr_db) if low[index] > 0]
    if not known:
        return
    at_points = np.interp(snrs_of(curve), snr_db[known], np.log(low[known]), right=-np.inf)
    beats = (curve.error_rate > 0) & (curve.error_rate < _BEATS_CONVERSE * np.exp(at_points))
    if beats.any():
        input_warnings.warn(
            f"the curve beats the converse, which no code can, at {beats.sum()} of its "
            f"{beats.size} points, {_CHECK_CONVENTIONS}"
        )


def check_gaps(curve: Curve, link: Link, gaps: Mapping[str, Sequence[Gap]], **run: Any) -> None:
    """Warns if the curve is too good to be true. `gaps` holds the gaps to each bound, by its name.

    A point that is no better than an achievability bound cannot beat the converse, so the converse
    is computed only at the other points.
    """
    achieved = {
        gap.snr_db
        for bound in gaps.keys() & ACHIEVABLE
        for gap in gaps[bound]
        if gap.gap_db is not None and gap.gap_db >= 0
    }
    suspects = [
        gap
        for to_bound in gaps.values()
        for gap in to_bound
        if gap.gap_db and gap.snr_db not in achieved
    ]
    if not suspects:
        return
    try:
        lower = converse(
            link, sorted({gap.snr_db for gap in suspects}), rtol=0.1, progress=False, **run
        )
    except ValueError:  # The converse is not available for this link.
        lead = max(-gap.gap_db for gap in suspects if gap.gap_db)
        if lead > _BEATS_BOUND_DB:
            input_warnings.warn(f"the curve beats the bound by {lead:.1f} dB, {_CHECK_CONVENTIONS}")
    else:
        check_converse(curve, lower)


def compare(
    curve: Curve, link: Link, *, progress: Progress, time_limit: float | None, **options: Any
) -> list[Gap]:
    """Finds the gap at each point with one call of `required_snr`, which gets the options."""

    def gap_at(point: tuple[float, float], report: Report | None, limit: float | None) -> Gap:
        snr_db, rate = point
        gap = Gap(snr_db, ebn0_db(snr_db, link), rate)
        if not _MIN_TARGET <= rate <= _MAX_TARGET:
            return gap
        found = required_snr(link, rate, progress=report or False, time_limit=limit, **options)
        return Gap(*gap[:3], snr_db - found.snr_db, found.std_error_db, found.converged)

    points = list(zip(snrs_of(curve).tolist(), curve.error_rate.tolist(), strict=True))
    return in_turn(points, gap_at, progress, time_limit)
