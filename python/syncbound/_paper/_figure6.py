"""Fig. 6: the required SNR against the upsampling rate."""

from collections.abc import Iterator

from matplotlib.figure import Figure

from . import _drawing, _links
from ._solver import Row, Solver


def compute(solver: Solver) -> Iterator[Row]:
    rates = (1, 5) if solver.quick else (1, 2, 3, 5, 10, 20)
    for sync, interference, upsampling in solver.grid(_links.ESTIMATED, (False, True), rates):
        link = _links.link(
            blocks=8, sync=sync, data_interference=interference, upsampling=upsampling
        )
        yield solver.required_snr(link, pilots="m-sequences")


def draw(rows: list[Row]) -> Figure:
    title = "Fig. 6: SNR for an error probability of $10^{-5}$ (30 bits in 288 symbols, 8 blocks)"
    figure, (ax,) = _drawing.panels(title, 1)
    _drawing.log_ticks(ax, _drawing.column(rows, "upsampling"))
    for points, label, look in _drawing.by_interference(rows):
        _drawing.curve(ax, points, "upsampling", label, look)
    _drawing.finish(ax, "upsampling", "required_snr")
    return figure
