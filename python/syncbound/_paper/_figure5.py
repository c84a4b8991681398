"""Fig. 5: what data in the pilot window do to the delay estimate."""

from collections.abc import Iterator

from matplotlib.figure import Figure

from . import _drawing, _links
from ._solver import Row, Solver


def compute(solver: Solver) -> Iterator[Row]:
    snrs = _links.estimator_snrs(solver.quick)
    for sync, interference, snr_db in solver.grid(_links.ESTIMATED, (False, True), snrs):
        link = _links.estimator_link(sync=sync, data_interference=interference)
        yield solver.estimation_error(link, snr_db)


def draw(rows: list[Row]) -> Figure:
    title = "Fig. 5: data interference (4 blocks, 7 pilots, upsampling 10, Rayleigh fading)"
    figure, (errors, slips) = _drawing.panels(title, 2)
    for ax, quantity in ((errors, "delay_mse"), (slips, "slip_probability")):
        for points, label, look in _drawing.by_interference(rows):
            _drawing.estimator_curve(ax, points, quantity, label, look)
    _drawing.finish(errors, "snr_db", "delay", "The delay's error")
    _drawing.finish(slips, "snr_db", "Probability that a block slips", "Slips, where any were seen")
    return figure
