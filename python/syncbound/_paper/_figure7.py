"""Fig. 7: the required SNR against the number of blocks."""

from collections.abc import Iterator

from matplotlib.figure import Figure

from . import _drawing, _links
from ._solver import Row, Solver

_SYNCS = ("per_block", "joint", "known_delay", "perfect")  # From the top curve down.


def compute(solver: Solver) -> Iterator[Row]:
    for sync, blocks in solver.grid(_SYNCS, _links.block_counts(solver.quick)):
        link = _links.link(blocks=blocks, pilots=1, sync=sync)
        if sync == "perfect":  # As in the paper, the ideal receiver has the same pilot overhead.
            joint = solver.required_snr(link.replace(sync="joint"), pilots="m-sequences")
            best = solver.required_snr(link.replace(pilots=joint["result_pilots"]), pilots="given")
        else:
            best = solver.required_snr(link, pilots="m-sequences")
        yield best
        winner = link.replace(pilots=best["result_pilots"])
        yield solver.required_snr(winner, pilots="given", method="monte_carlo")
        if sync in _links.ESTIMATED:
            yield solver.required_snr(link.replace(**_links.REAL), pilots="m-sequences")


def draw(rows: list[Row]) -> Figure:
    title = "Fig. 7: SNR for an error probability of $10^{-5}$ (30 bits in 288 BPSK symbols)"
    figure, (paper, real) = _drawing.panels(title, 2, sharey=True)
    for ax in (paper, real):
        _drawing.log_ticks(ax, _drawing.column(rows, "blocks"))
    for sync in _SYNCS:
        name, look = _drawing.SYNC_NAMES[sync], _drawing.look(sync)
        ideal = _drawing.select(rows, sync=sync, method="saddlepoint", **_links.PAPER)
        _drawing.curve(paper, ideal, "blocks", name, look)
        simulated = _drawing.select(rows, sync=sync, method="monte_carlo")
        _drawing.curve(paper, simulated, "blocks", None, look | _drawing.CROSSES)
        # With a known delay nothing slips and no data interfere, so those curves hold for both.
        _drawing.curve(
            real, _drawing.select(rows, sync=sync, **_links.REAL) or ideal, "blocks", name, look
        )
    _drawing.name_crosses(paper)
    _drawing.finish(paper, "blocks", "required_snr", _drawing.PAPER_TITLE)
    _drawing.finish(real, "blocks", "required_snr", _drawing.REAL_TITLE)
    return figure
