"""What synchronization costs a real receiver with QPSK and several antennas."""

import math
from collections.abc import Iterator
from typing import Any

from matplotlib.axes import Axes
from matplotlib.figure import Figure

from ..plot import _style
from . import _drawing, _links
from ._solver import Row, Solver

_ANTENNAS = (1, 2, 4)
_SYNCS = ("per_block", "joint", "known_delay")

# These are the paper's payload, the 32 bytes of the URLLC requirement, and the paper's own link.
_PACKETS = (("qpsk", 30), ("qpsk", 256), ("bpsk", 30))


def compute(solver: Solver) -> Iterator[Row]:
    packets = _PACKETS[:1] if solver.quick else _PACKETS
    for (constellation, bits), sync, antennas in solver.grid(packets, _SYNCS, _ANTENNAS):
        link = _links.link(
            bits=bits, sync=sync, antennas=antennas, constellation=constellation, **_links.REAL
        )
        yield solver.required_snr(link, pilots="every fourth count")


def draw(rows: list[Row]) -> Figure:
    payloads = sorted(set(_drawing.column(rows, "bits")))
    title = "QPSK and a real receiver, at an error probability of $10^{-5}$ (288 symbols, 4 blocks)"
    figure, axes = _drawing.panels(title, 2, len(payloads))
    for bits, needs, costs in zip(payloads, axes[::2], axes[1::2], strict=True):
        for ax in (needs, costs):
            _drawing.log_ticks(ax, _ANTENNAS)
        qpsk, bpsk = (_drawing.select(rows, bits=bits, constellation=c) for c in ("qpsk", "bpsk"))
        for sync in _SYNCS:
            name, look = _drawing.SYNC_NAMES[sync], _drawing.look(sync)
            _drawing.curve(needs, _drawing.select(qpsk, sync=sync), "antennas", name, look)
            if sync in _links.ESTIMATED:
                offset = (0, -15 if bpsk else 7)  # This avoids the dashed curves.
                for x, y in _cost_curve(costs, qpsk, sync, name, look):
                    costs.annotate(
                        f"{y:.1f}", (x, y), offset, textcoords="offset points", ha="center"
                    )
                if bpsk:
                    dashed = look | {"linestyle": "--", "marker": "."}
                    _cost_curve(costs, bpsk, sync, f"{name}, BPSK", dashed)
        costs.set_ylim(0, 1.3 * costs.get_ylim()[1])  # This leaves room for the legend.
        _drawing.finish(needs, "antennas", "required_snr", f"{bits} bits: SNR at each antenna")
        heading = f"{bits} bits: the cost of synchronization"
        _drawing.finish(costs, "antennas", "SNR above that for a known delay (dB)", heading)
    return figure


def _cost_curve(
    ax: Axes, rows: list[Row], sync: str, label: str, look: dict[str, Any]
) -> list[tuple[int, float]]:
    """Draws the SNR above that for a known delay, and returns its points."""
    estimated, known = (_drawing.select(rows, sync=mode) for mode in (sync, "known_delay"))
    pairs = list(zip(estimated, known, strict=True))
    cost = [a["result_snr_db"] - b["result_snr_db"] for a, b in pairs]
    error = [math.hypot(a["result_std_error_db"], b["result_std_error_db"]) for a, b in pairs]
    settled = [a["status"] == b["status"] == "ok" for a, b in pairs]
    antennas = _drawing.column(estimated, "antennas")
    _style.curve(ax, antennas, cost, _style.around(cost, error), settled, label=label, style=look)
    return list(zip(antennas, cost, strict=True))
