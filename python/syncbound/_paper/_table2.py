"""Table II: the best number of pilots, among the m-sequences and among all counts."""

from collections.abc import Iterator

from matplotlib.figure import Figure
from matplotlib.transforms import Bbox

from . import _drawing, _links
from ._solver import Row, Solver

_SYNCS = ("known_delay", "joint", "per_block")
_SEARCHES = {
    "m-sequences": "Among the m-sequences, as in the paper",
    "any count": "Among all counts",
}


def compute(solver: Solver) -> Iterator[Row]:
    for pilots, blocks, sync in solver.grid(_SEARCHES, _links.block_counts(solver.quick), _SYNCS):
        yield solver.required_snr(_links.link(blocks=blocks, pilots=1, sync=sync), pilots=pilots)


def draw(rows: list[Row]) -> Figure:
    title = "Table II: the best number of pilots, and the SNR that it needs for $10^{-5}$"
    figure, axes = _drawing.panels(title, 2)
    figure.set_figheight(2.6)
    heads = ["blocks", *(_drawing.SYNC_NAMES[sync] for sync in _SYNCS)]
    counts = sorted(set(_drawing.column(rows, "blocks")))
    for ax, (pilots, heading) in zip(axes, _SEARCHES.items(), strict=True):
        cells = [
            [str(blocks), *map(_cell, _drawing.select(rows, pilots=pilots, blocks=blocks))]
            for blocks in counts
        ]
        table = ax.table(
            cells,
            colLabels=heads,
            colColours=["0.92"] * len(heads),
            colWidths=[1] + [2] * len(_SYNCS),
            cellLoc="center",
            bbox=Bbox.unit(),
        )
        table.auto_set_font_size(False)
        ax.set_title(heading, fontsize="medium")
        ax.set_axis_off()
    return figure


def _cell(row: Row) -> str:
    text = f"{row['result_pilots']}  ({row['result_snr_db']:.2f} dB)"
    return text if row["status"] == "ok" else f"{text} ?"
