"""Fig. 3: the estimators' errors against the Cramér-Rao bound."""

import itertools
import math
from collections.abc import Iterator

from matplotlib.figure import Figure

from ..plot import _style
from . import _drawing, _links
from ._solver import Row, Solver

# Under fading the per-block delay has no finite mean bound, so unit gains are shown as well.
_FADING = {0.0: "Rayleigh fading", math.inf: "Unit gains"}


def compute(solver: Solver) -> Iterator[Row]:
    snrs = _links.estimator_snrs(solver.quick)
    for rician_k, sync, snr_db in solver.grid(_FADING, _links.ESTIMATED, snrs):
        yield solver.estimation_error(_links.estimator_link(sync=sync, rician_k=rician_k), snr_db)


def draw(rows: list[Row]) -> Figure:
    title = "Fig. 3: estimation errors and Cramér-Rao bounds (4 blocks, 7 pilots, upsampling 10)"
    figure, axes = _drawing.panels(title, 2, 2, sharey="row")
    panels = itertools.product(("delay", "gain"), _FADING)
    for ax, (quantity, rician_k) in zip(axes, panels, strict=True):
        for sync in _links.ESTIMATED:
            points = _drawing.select(rows, sync=sync, rician_k=rician_k)
            name, look = _drawing.SYNC_NAMES[sync], _drawing.look(sync)
            _drawing.estimator_curve(ax, points, f"{quantity}_mse", name, look)
            snrs, crb = (_drawing.column(points, k) for k in ("snr_db", f"result_{quantity}_crb"))
            _style.lower_bound(ax, snrs, crb, name="CRB", label=name, colour=look["color"])
        _drawing.finish(ax, "snr_db", quantity, _FADING[rician_k])
    return figure
