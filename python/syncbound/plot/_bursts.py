"""Draws the score of a search over a recording's time, with the threshold and the bursts."""

from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.cbook import normalize_kwargs
from matplotlib.lines import Line2D

from .._api.bursts import Bursts
from . import _style

_SCORE, _BURST, _THRESHOLD = _style.COLOURS[0], _style.COLOURS[1], _style.COLOURS[2]
_TOP = 1.05  # This leaves room for a marker at a score of 1.


def draw(ax: Axes, found: Bursts, symbol_rate: float | None, style: dict[str, Any]) -> None:
    scale = 1 / (symbol_rate or 1)
    # The grid of the first scan lies a little under each peak, so the bursts' own scores join it.
    scores = found.scores.copy()
    times = np.array([burst.time for burst in found])
    peaks = np.array([burst.score for burst in found])
    np.maximum.at(scores, np.maximum(np.searchsorted(found.times, times, "right") - 1, 0), peaks)
    half_stretch = np.diff(found.times[:2]).sum() / 2
    look: dict[str, Any] = {"color": _SCORE, "linewidth": 0.7, "label": "score"}
    look |= normalize_kwargs(style, Line2D)
    ax.plot((found.times + half_stretch) * scale, scores, **look)

    ax.axhline(found.threshold, color=_THRESHOLD, linestyle="--", linewidth=1, label="threshold")
    if found.real_threshold > found.threshold:
        label = "threshold within BPSK data"
        ax.axhline(found.real_threshold, color=_THRESHOLD, linestyle=":", linewidth=1, label=label)
    at_edge = np.array([burst.at_edge for burst in found], bool)
    for chosen, face, label in ((~at_edge, _BURST, "burst"), (at_edge, "white", "CFO at the edge")):
        if chosen.any():
            marker: dict[str, Any] = {"markerfacecolor": face, "markeredgecolor": _THRESHOLD}
            ax.plot(times[chosen] * scale, peaks[chosen], "o", label=label, **marker)
    ax.set_ylim(0, _TOP)
    ax.margins(x=0.01)
    _style.finish(ax, "Time (s)" if symbol_rate else "Time (symbols)", "Score")
    ax.legend(loc="lower center", bbox_to_anchor=(0.5, 1), ncols=5, fontsize="small", frameon=False)
