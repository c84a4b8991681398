"""Draws a loss budget as a bar for each step, from the previous step's SNR to its own."""

import math
from typing import Any

from matplotlib.axes import Axes

from .._api.budget import LossBudget
from . import _style

_CODE, _RECEIVER, _LARGEST = "0.62", _style.COLOURS[0], _style.COLOURS[1]
_HALF_WIDTH = 0.32
_MARGIN = 0.16  # This fraction of the range of SNRs is left for the labels.
_LEAST_RANGE_DB = 1.0
_MOST_FULL_SIZE_NAMES = 7  # With more steps, the names under the bars would touch.


def _label(ax: Axes, text: str, x: float, y: float, *, above: bool, **look: Any) -> None:
    anchor = {"ha": "center", "va": "bottom" if above else "top", "textcoords": "offset points"}
    ax.annotate(text, (x, y), (0, 5 if above else -5), **anchor, **look)  # type: ignore[arg-type]


def draw(ax: Axes, budget: LossBudget, per_bit: bool, style: dict[str, Any]) -> None:
    """A step under an error floor goes off the top, and a step at -inf off the bottom."""
    levels = [step.ebn0_db if per_bit else step.snr_db for step in budget.steps]
    reached = [level for level in levels if math.isfinite(level)] or [0.0]
    margin = _MARGIN * max(max(reached) - min(reached), _LEAST_RANGE_DB)
    top = max(reached) + margin * (2 if math.inf in levels else 1)
    bottom = min(reached) - margin * (2 if -math.inf in levels else 1)
    levels = [max(min(level, top), bottom) for level in levels]
    for x, (step, level) in enumerate(zip(budget.steps, levels, strict=True)):
        before = levels[max(x - 1, 0)]
        colour = _CODE if step.name in ("converse", "random_code") else _RECEIVER
        colour = _LARGEST if step.name == budget.largest_loss else colour
        ax.bar(x, level - before, 2 * _HALF_WIDTH, before, **{"color": colour, **style})
        if level in (top, bottom):
            floor = level == top
            ax.plot(x, level, "^" if floor else "v", color="black", markersize=8, clip_on=False)
            _label(ax, "floor" if floor else "any SNR", x, before, above=not floor)
            continue
        end = x + _HALF_WIDTH + (step is not budget.steps[-1])
        ax.hlines(level, x - _HALF_WIDTH, end, color="black", linewidth=0.9)
        clearance = 0.0  # A label clears the error bar, as far as the margin has room.
        if math.isfinite(step.std_error_db):
            ax.errorbar(x, level, _style.Z95 * step.std_error_db, color="black", linewidth=1)
            clearance = min(_style.Z95 * step.std_error_db, margin / 2)
        if not step.converged:
            ax.plot(x, level, "o", color="black", markerfacecolor="white")
        if x and bottom < before < top:
            _label(ax, f"{step.loss_db:+.2f}", x, min(level - clearance, before), above=False)
        if x in (0, len(levels) - 1):
            height = max(level + clearance, before)
            _label(ax, f"{level:.2f} dB", x, height, above=True, fontweight="bold")
    ax.set_xticks(range(len(levels)), [step.name.replace("_", "\n") for step in budget.steps])
    if len(levels) > _MOST_FULL_SIZE_NAMES:
        ax.tick_params("x", labelsize="small")
    ax.set_xlim(-0.6, len(levels) - 0.4)
    ax.set_ylim(bottom, top)
    ax.set_title(f"Loss budget for a packet error probability of {budget.target:g}", size="medium")
