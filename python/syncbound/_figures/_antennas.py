"""What synchronization costs a real receiver with QPSK and several antennas."""

import math
from collections.abc import Iterator

from matplotlib.axes import Axes
from matplotlib.figure import Figure

from .. import _curves
from . import _drawing, _links
from ._solver import Row, Solver

_ANTENNAS = (1, 2, 4)
_SYNCS = ("per_block", "joint", "known_delay")
_PAYLOADS = (30, 256)  # In bits: the paper's, and the 32 bytes of the URLLC requirement.


def compute(solver: Solver) -> Iterator[Row]:
    payloads = _PAYLOADS[:1] if solver.quick else _PAYLOADS
    for bits, sync, antennas in solver.grid(payloads, _SYNCS, _ANTENNAS):
        link = _links.link(
            bits=bits, sync=sync, antennas=antennas, constellation="qpsk", **_links.REAL
        )
        yield solver.required_snr(link, pilots="m-sequences" if solver.quick else "any count")


def draw(rows: list[Row]) -> Figure:
    payloads = sorted(set(_drawing.column(rows, "bits")))
    title = "QPSK and a real receiver, at an error probability of $10^{-5}$ (288 symbols, 4 blocks)"
    figure, axes = _drawing.panels(title, 2, len(payloads))
    for bits, needs, costs in zip(payloads, axes[::2], axes[1::2], strict=True):
        for ax in (needs, costs):
            _drawing.log_ticks(ax, _ANTENNAS)
        for sync in _SYNCS:
            points = _drawing.select(rows, bits=bits, sync=sync)
            name = _drawing.SYNC_NAMES[sync]
            _drawing.snr_curve(needs, points, "antennas", name, _drawing.look(sync))
            if sync in _links.ESTIMATED:
                _cost_curve(costs, points, _drawing.select(rows, bits=bits, sync="known_delay"))
        costs.margins(x=0.1, y=0.2)
        costs.set_ylim(bottom=0)
        _drawing.finish(needs, "antennas", "required_snr", f"{bits} bits: SNR at each antenna")
        heading = f"{bits} bits: the cost of synchronization"
        _drawing.finish(costs, "antennas", "SNR above that for a known delay (dB)", heading)
    return figure


def _cost_curve(ax: Axes, points: list[Row], known: list[Row]) -> None:
    pairs = list(zip(points, known, strict=True))
    cost = [a["result_snr_db"] - b["result_snr_db"] for a, b in pairs]
    error = [math.hypot(a["result_std_error_db"], b["result_std_error_db"]) for a, b in pairs]
    antennas, sync = _drawing.column(points, "antennas"), points[0]["sync"]
    _curves.curve(
        ax,
        antennas,
        cost,
        _curves.around(cost, error),
        [all(_drawing.converged(list(pair))) for pair in pairs],
        label=_drawing.SYNC_NAMES[sync],
        style=_drawing.look(sync),
    )
    for point in zip(antennas, cost, strict=True):
        ax.annotate(f"{point[1]:.1f}", point, (0, 7), textcoords="offset points", ha="center")
