"""Fig. 8: the error probability against the number of pilots."""

from collections.abc import Iterator

from matplotlib.figure import Figure

from . import _drawing, _links
from ._solver import Row, Solver

_SNR_DB = 8.45


def compute(solver: Solver) -> Iterator[Row]:
    counts = (7, 15, 31) if solver.quick else (3, 7, 15, 31, 63)
    receivers, methods = (_links.PAPER, _links.REAL), ("saddlepoint", "monte_carlo")
    for receiver, sync, method, pilots in solver.grid(receivers, _links.ESTIMATED, methods, counts):
        link = _links.link(pilots=pilots, sync=sync, **receiver)
        yield solver.error_probability(link, _SNR_DB, method=method)


def draw(rows: list[Row]) -> Figure:
    title = f"Fig. 8: the number of pilots (30 bits in 288 symbols, 4 blocks, {_SNR_DB} dB)"
    figure, axes = _drawing.panels(title, 2, sharey=True)
    receivers = ((_links.PAPER, _drawing.PAPER_TITLE), (_links.REAL, _drawing.REAL_TITLE))
    for ax, (receiver, heading) in zip(axes, receivers, strict=True):
        _drawing.log_ticks(ax, _drawing.column(rows, "pilots"))
        for sync in reversed(_links.ESTIMATED):
            points, look = _drawing.select(rows, sync=sync, **receiver), _drawing.look(sync)
            approximated = _drawing.select(points, method="saddlepoint")
            _drawing.curve(ax, approximated, "pilots", _drawing.SYNC_NAMES[sync], look)
            simulated = _drawing.select(points, method="monte_carlo")
            _drawing.curve(ax, simulated, "pilots", None, look | _drawing.CROSSES)
        _drawing.name_crosses(ax)
        _drawing.finish(ax, "pilots", "error_probability", heading)
    return figure
