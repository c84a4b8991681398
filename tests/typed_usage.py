"""For mypy --strict, which also fails on an ignored error that it no longer finds."""

from typing import assert_type

import numpy as np
from numpy.typing import NDArray

import syncbound as sb


def right(link: sb.Link) -> None:
    assert_type(sb.Link(blocklength=288, blocks=4, pilots=[1, 1j], bits=30).max_delay, float)
    assert_type(link.replace(timing_std=None, bits=20), sb.Link)
    assert_type(link.false_alarm, float | None)
    one = sb.error_probability(link, 4.0, rtol=0.1, optimize_pilots=[7, 15], progress=False)
    assert_type(one.value, float)
    assert_type(one.warning, str)
    assert_type(one.miss_share, float)
    curve = sb.error_probability(link, ebn0_db=[1, 2], synchronizer=lambda y, x: (0.0, y / x))
    assert_type(curve.ebn0_db, NDArray[np.float64])
    assert_type(curve[0].value, float)
    assert_type(curve[1:].value, NDArray[np.float64])
    assert_type([point.converged for point in curve], list[bool])
    assert_type(sb.max_bits(link.replace(pulse="rrc"), 4.0, 1e-3, seed=1).bits, int)
    assert_type(float(sb.required_snr(link, 1e-3)), float)
    positions = sb.pilot_layout(72, preamble=8, period=16)
    moving = sb.Link(blocklength=288, blocks=4, bits=30, pilot_positions=positions, doppler=0.01)
    budget = sb.loss_budget(moving.replace(tracking="code"), 1e-3, remedies=True)
    assert_type(budget.remedies, tuple[sb.Remedy, ...])
    slot = sb.Link.nr(prbs=8, symbols=4, bits=256, dmrs_symbols=[0, 2], antennas=2)
    assert_type(slot.replace(delay_profile=[(0, 0), (1, -3)]).effective_diversity, float)
    assert_type(sb.Link.ofdm(subcarriers=12, symbols=4, bits=30).subcarriers, int | None)
    sb.sweep("snr", link, {"blocks": [2, 4]}, target=1e-3, atol_db=0.1, threads=1)


def wrong(link: sb.Link) -> None:
    sb.error_probability(link, 4.0, rtoll="x")  # type: ignore[call-overload]
    sb.error_probability(link, 4.0, rtol="x")  # type: ignore[call-overload]
    sb.error_probability(link, 4.0, ebn0_db=4.0)  # type: ignore[call-overload]
    sb.error_probability(link, [4.0], synchronizer="mine")  # type: ignore[call-overload]
    sb.converse(link, 4.0, method="exact")  # type: ignore[call-overload]
    sb.max_bits(link, 4.0, 1e-3, samples=10)  # type: ignore[call-overload]
    sb.estimation_error(link, 4.0, rtol=0.1)  # type: ignore[call-overload]
    sb.required_snr(link, 1e-3, rtol=0.1)  # type: ignore[call-arg]
    sb.required_snr(link, 1e-3, remedies=False)  # type: ignore[call-arg]
    sb.sweep("snr", link, {}, targett=1e-3)  # type: ignore[call-arg]
    link.replace(blokcs=2)  # type: ignore[call-arg]
    link.replace(max_delay="2")  # type: ignore[arg-type]
    link.replace(delay_profile=[0, -3])  # type: ignore[list-item]
    sb.Link.nr(prbs=8, bits=256)  # type: ignore[call-arg]
    link.replace(2)  # type: ignore[call-arg]
    link.max_delay = 2.0  # type: ignore[misc]
    sb.Link(blocklength=288, blocks=4, pilots=15)  # type: ignore[call-arg]
    sb.Link(blocklength=288, blocks=4, pilots=15, bits=30, pulse=1)  # type: ignore[arg-type]
    sb.sweep("snr", link, {}, target="1e-3")  # type: ignore[arg-type]
