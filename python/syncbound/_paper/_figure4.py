"""Fig. 4: the error probability with known gains and a Gaussian timing error."""

import math
from collections.abc import Iterator

import numpy as np
from matplotlib.figure import Figure

from . import _drawing, _links
from ._solver import Row, Solver

_DASHES = {2.5: "-", 6.5: "--"}  # For each SNR in dB.
_ERRORS = {"joint": "one error for the packet", "per_block": "one for each block"}
_PAPER_THRESHOLD = 0.12
_DEVIATIONS = (0.0, 0.04, 0.08, 0.1, 0.12, 0.14, 0.17, 0.2, 0.24, 0.29, 0.3464, 0.4)


def compute(solver: Solver) -> Iterator[Row]:
    deviations = _DEVIATIONS[1::3] if solver.quick else _DEVIATIONS
    for snr_db, sync, timing_std in solver.grid(_DASHES, _links.ESTIMATED, deviations):
        link = _links.link(blocks=8, pilots=0, sync=sync, timing_std=timing_std)
        yield solver.error_probability(link, snr_db)


def draw(rows: list[Row]) -> Figure:
    title = "Fig. 4: a Gaussian timing error (30 bits in 288 symbols, 8 blocks, known gains)"
    figure, (ax,) = _drawing.panels(title, 1)
    for snr_db, dashes in _DASHES.items():
        for sync, name in _ERRORS.items():
            points = _drawing.select(rows, sync=sync, snr_db=snr_db)
            look = _drawing.look(sync, linestyle=dashes)
            _drawing.curve(ax, points, "timing_std", f"{snr_db} dB, {name}", look)
    for at, text in ((_PAPER_THRESHOLD, "σ"), (math.sqrt(_PAPER_THRESHOLD), "σ²")):
        ax.axvline(at, color="0.5", linewidth=0.8)
        note = f"{text} = {_PAPER_THRESHOLD} "
        ax.text(at, 0.97, note, transform=ax.get_xaxis_transform(), ha="right", va="top")
    ax.set_ylim(top=2)
    ax.axhline(1e-4, color="0.5", linewidth=0.8)
    _drawing.finish(ax, "timing_std", "error_probability")
    ax.legend(fontsize="small", loc="lower right", framealpha=1)
    variance = ax.secondary_xaxis("top")
    ticks = np.array([0, 0.001, 0.005, 0.01, 0.02, 0.05, 0.08, 0.12])
    variance.set_xticks(np.sqrt(ticks), [f"{tick:g}" for tick in ticks])
    variance.set_xlabel("Its variance (symbols²), the paper's axis")
    return figure
