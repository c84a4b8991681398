"""Draws the pilots and the data of a link's blocks: OFDM's resource grid, or a burst."""

from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.cbook import normalize_kwargs
from matplotlib.collections import PolyCollection
from matplotlib.ticker import MaxNLocator
from numpy.typing import NDArray

from .._api.link import Link
from .._api.ofdm import SUBCARRIERS_PER_PRB
from .._schema.pilot_pattern import pattern_words
from .._schema.wording import counted
from . import _style

_PILOT, _DATA = _style.COLOURS[0], "0.88"  # Their lightnesses are 45 and 89, also in grey print.
# Beyond these counts, a cell would be under three pixels high, or two wide, in a usual figure.
_MOST_SUBCARRIERS, _MOST_COLUMNS = 120, 300
_MOST_RULED = 72  # With more cells along an axis, lines between them would hide the cells.
_MOST_BLOCKS = 4
_GAP = 0.08  # The space between two blocks, as a fraction of a block's width.
_MOST_TICKS = 16
_BURST_ASPECT = 0.22  # A burst has one row, so its axes are a strip.
_EDGE: dict[str, Any] = {"color": "0.15", "linewidth": 0.8}


def _rectangles(left: Any, bottom: Any, width: Any, height: Any) -> NDArray[np.float64]:
    left, bottom, right, top = np.broadcast_arrays(left, bottom, left + width, bottom + height)
    corners = [(left, bottom), (right, bottom), (right, top), (left, top)]
    return np.array(corners, float).transpose(2, 0, 1)


def _shown_subcarriers(is_pilot: NDArray[np.bool_]) -> int:
    """A wide grid is cut to its lowest subcarriers, if the others only repeat their pattern."""
    subcarriers = is_pilot.shape[1]
    if subcarriers > _MOST_SUBCARRIERS:
        for period in range(1, _MOST_SUBCARRIERS // 2 + 1):
            if np.array_equal(is_pilot[:, period:], is_pilot[:, :-period]):
                return _MOST_RULED if 2 * period <= _MOST_RULED else _MOST_SUBCARRIERS
    return int(subcarriers)


def _whole_ticks(count: int, most: int) -> list[int]:
    locator = MaxNLocator(max(most, 1), integer=True, steps=[1, 2, 5, 10])
    return [int(tick) for tick in locator.tick_values(0, max(count - 1, 1)) if 0 <= tick < count]


def _frequency_axis(ax: Axes, subcarriers: int, shown: int, starts: Any, symbols: int) -> None:
    """Labels the subcarriers on the left, and on the right the resource blocks if there are any."""
    cut = f" (the lowest {shown} of {subcarriers:,})" * (shown < subcarriers)
    ax.set_ylabel(f"Subcarrier{cut}")
    if subcarriers % SUBCARRIERS_PER_PRB:
        ax.set_yticks(_whole_ticks(shown, _MOST_TICKS))
        return
    prbs = np.array(_whole_ticks(shown // SUBCARRIERS_PER_PRB, _MOST_TICKS))
    firsts = prbs * SUBCARRIERS_PER_PRB
    ax.set_yticks(_whole_ticks(shown, _MOST_TICKS) if len(prbs) == 1 else firsts)
    right = ax.secondary_yaxis("right")
    right.set_yticks(firsts + (SUBCARRIERS_PER_PRB - 1) / 2, list(map(str, prbs)))
    right.tick_params(length=0)
    right.spines["right"].set_visible(False)
    cut = f" (of {subcarriers // SUBCARRIERS_PER_PRB})" * (shown < subcarriers)
    right.set_ylabel(f"Resource block{cut}")
    for start in starts if shown <= _MOST_SUBCARRIERS else ():
        ax.hlines(firsts[1:] - 0.5, start, start + symbols, **_EDGE)


def _title(link: Link, blocks: int) -> str:
    length, positions = link.blocklength // link.blocks, link.pilot_places
    size = counted(length, "symbol")
    pilots = counted(len(positions), "pilot")
    if link.subcarriers:
        symbols = counted(length // link.subcarriers, "OFDM symbol")
        size = f"{counted(link.subcarriers, 'subcarrier')} by {symbols}"
        pilots += f" on {pattern_words(positions, link.subcarriers)}" if positions else ""
    if link.blocks == 1:
        return f"{size}\n{pilots}"
    drawn = f" ({blocks} drawn)" * (blocks < link.blocks)
    return f"{counted(link.blocks, 'block')}{drawn} of {size}\neach with {pilots}"


def draw(ax: Axes, link: Link, style: dict[str, Any]) -> None:
    """The cell of a symbol and a subcarrier is centred on their indices, in the first block."""
    subcarriers = link.subcarriers or 1
    indices = np.arange(link.blocklength // link.blocks).reshape(-1, subcarriers)
    is_pilot = np.isin(indices, link.pilot_places)
    symbols, shown = len(is_pilot), _shown_subcarriers(is_pilot)
    blocks = max(min(link.blocks, _MOST_BLOCKS, _MOST_COLUMNS // symbols), 1)
    starts = np.arange(blocks) * symbols * (1 + _GAP) - 0.5
    frames = _rectangles(starts, -0.5, symbols, shown)
    ax.add_collection(PolyCollection(list(frames), facecolor=_DATA, label="data"))

    columns, rows = np.nonzero(is_pilot[:, :shown])
    cells = _rectangles(np.add.outer(starts, columns).ravel(), np.tile(rows, blocks) - 0.5, 1, 1)
    # An outline keeps a pilot in sight where its cell is narrower than a pixel.
    is_fine = symbols > _MOST_COLUMNS or shown > _MOST_SUBCARRIERS
    look: dict[str, Any] = {"label": "pilot", "color": _PILOT, "linewidth": 0.5 * is_fine}
    look["snap"] = not is_fine  # Whole pixels would make equal cells look unequal.
    if len(cells):
        ax.add_collection(
            PolyCollection(list(cells), **look | normalize_kwargs(style, PolyCollection))
        )

    for start in starts:
        if symbols * blocks <= _MOST_RULED:
            ax.vlines(start + np.arange(1, symbols), -0.5, shown - 0.5, color="white", lw=0.8)
        if shown <= _MOST_RULED:
            ax.hlines(np.arange(1, shown) - 0.5, start, start + symbols, color="white", lw=0.4)
        ax.vlines([start, start + symbols], -0.5, shown - 0.5, clip_on=False, **_EDGE)
        ax.hlines([-0.5, shown - 0.5], start, start + symbols, clip_on=False, **_EDGE)
    ticks = _whole_ticks(symbols, (_MOST_TICKS if symbols < 100 else _MOST_TICKS // 2) // blocks)
    ax.set_xticks(np.add.outer(starts + 0.5, ticks).ravel(), list(map(str, ticks)) * blocks)
    ax.set_xlim(starts[0], starts[-1] + symbols)
    ax.set_ylim(-0.5, shown - 0.5)
    ax.spines[:].set_visible(False)
    name = "OFDM symbol" if link.subcarriers else "Symbol"
    ax.set_xlabel(name + " in its block" * (link.blocks > 1))
    if link.subcarriers:
        _frequency_axis(ax, subcarriers, shown, starts, symbols)
    else:
        ax.set_yticks([])
        ax.set_box_aspect(_BURST_ASPECT)
    ax.set_title(_title(link, blocks), size="medium")
    # The legend hangs under the axis' label, whatever the axes' height is.
    below: dict[str, Any] = {
        "loc": "upper center",
        "bbox_to_anchor": (0.5, 0),
        "borderaxespad": 4.2,
    }
    ax.legend(ncols=2, fontsize="small", frameon=False, **below)
