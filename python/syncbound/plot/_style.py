"""Draws a curve with its uncertainty, for `syncbound.plot` and the paper's figures."""

from collections import Counter
from collections.abc import Sequence
from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.lines import Line2D
from matplotlib.ticker import MaxNLocator
from numpy.typing import ArrayLike

from .._schema import wording
from .._schema.settings import SETTINGS

Z95 = 1.96  # Half of a 95% interval is this many standard errors.

# Their lightnesses (CIE L*) are 45, 72, 10, 59 and 29, so they stay apart in grey. The cycles
# have different lengths, so no two of the first 35 curves look alike.
COLOURS = ("#1f6fb2", "#eba11c", "#1b1b1b", "#2ba274", "#8a1538")
_MARKERS = ("o", "s", "D", "P", "X", "p", "h")  # Triangles are kept for limits.
_DASHES = ("-", "--", "-.")

_CURVE = "syncbound-curve"
_TRIANGLE_HEIGHT = 0.035  # As a fraction of the axes' height.
_MOST_LABELS_INSIDE = 6  # A longer legend would cover the curves.

_AXIS_LABELS = {
    **{name: setting.label for name, setting in SETTINGS.items() if setting.label},
    "error_probability": "Packet error probability",
    "required_snr": "Required $E_s/N_0$ (dB)",
    "required_ebn0": "Required $E_b/N_0$ (dB)",
    "max_bits": "Largest payload (bits)",
    "delay": "Delay MSE (symbols²)",
    "frequency": "Frequency MSE ((cycles per symbol)²)",
    "gain": "Gain MSE (relative to the mean power)",
}


def look(index: int) -> dict[str, Any]:
    """The colour, marker and dashes of the curve with this number."""
    return {
        "color": COLOURS[index % len(COLOURS)],
        "marker": _MARKERS[index % len(_MARKERS)],
        "linestyle": _DASHES[index // len(COLOURS) % len(_DASHES)],
    }


def next_look(ax: Axes) -> dict[str, Any]:
    return look(sum(line.get_gid() == _CURVE for line in ax.lines))


def looks(ax: Axes, labels: Sequence[tuple[str, ...]]) -> list[dict[str, Any]]:
    """Styles for a family of curves. Of two parameters, that with fewer values gets the dashes."""
    values = [list(dict.fromkeys(column)) for column in zip(*labels, strict=True)]
    if len(values) == 2 and not ax.lines:
        few, many = sorted((1, 0), key=lambda at: len(values[at]))
        if len(values[few]) <= len(_DASHES) and len(values[many]) <= len(COLOURS):
            return [
                look(values[many].index(one[many]))
                | {"linestyle": _DASHES[values[few].index(one[few])]}
                for one in labels
            ]
    return [{} for _ in labels]


def curve(
    ax: Axes,
    x: ArrayLike,
    y: ArrayLike,
    interval: tuple[ArrayLike, ArrayLike],
    converged: ArrayLike = True,
    *,
    label: str | None,
    style: dict[str, Any],
) -> Line2D:
    """Draws points in the order of `x`, with bars over their intervals.

    A point that did not converge is hollow. An infinite value is a triangle at the top or bottom
    edge. On a logarithmic axis, a zero is a triangle that points down from its upper limit.
    """
    columns = np.broadcast_arrays(*(np.ravel(column) for column in (x, y, *interval, converged)))
    order = np.argsort(columns[0], kind="stable")
    at, value, low, high, settled = (column[order].astype(float) for column in columns)
    unseen = (value == 0) & (ax.get_yscale() == "log")
    shown = np.isfinite(value) & ~unseen

    style = {"markersize": 5, "linewidth": 1.4, **style}
    (line,) = ax.plot(at, np.where(shown, value, np.nan), label=label, gid=_CURVE, **style)
    colour = line.get_color()

    def mark(where: Any, heights: Any, marker: Any, size: float, **more: Any) -> None:
        if where.any():
            ax.plot(at[where], heights[where], ls="", marker=marker, ms=size, color=colour, **more)

    barred = shown & np.isfinite(low) & np.isfinite(high)
    if ax.get_yscale() == "log":
        # An interval that reaches zero has no end on this axis: its bar stops two decades down.
        low = np.where(low > 0, low, value / 100)
    ax.vlines(at[barred], low[barred], high[barred], color=colour, linewidth=1)
    hollow = shown & (settled == 0)
    mark(hollow, value, line.get_marker(), line.get_markersize() + 2, markerfacecolor="white")
    mark(unseen & (high > 0) & np.isfinite(high), high, "v", 8, markerfacecolor="white")
    edge = {"transform": ax.get_xaxis_transform(), "clip_on": False}
    mark(np.isposinf(value), np.ones_like(at), "^", 8, **edge)
    mark(np.isneginf(value), np.zeros_like(at), "v", 8, **edge)
    # The axis covers every point that was asked for, with or without a finite answer.
    ax.update_datalim(np.column_stack([at, np.ones_like(at)]), updatey=False)
    ax.autoscale_view()
    return line


def around(value: ArrayLike, std_error: ArrayLike) -> tuple[ArrayLike, ArrayLike]:
    """The 95% interval of a normal estimate. It is NaN where the value is infinite."""
    centre = np.where(np.isfinite(value), value, np.nan)
    half = Z95 * np.asarray(std_error)
    return centre - half, centre + half


def lower_bound(
    ax: Axes, x: ArrayLike, y: ArrayLike, *, name: str, label: str | None, colour: Any
) -> None:
    """Draws a bound that has no sampling error. If it is infinite, the legend says so."""
    order = np.argsort(np.ravel(x))
    at, bound = np.ravel(x)[order], np.ravel(y)[order]
    shown = np.isfinite(bound) & (bound > 0)
    text = name if label is None else f"{label}, {name}"
    ax.plot(
        at,
        np.where(shown, bound, np.nan),
        color=colour,
        linestyle=":" if shown.any() else "",
        marker="_" if shown.sum() == 1 else "",
        markersize=14,
        label=f"{text}: infinite" if np.isinf(bound).all() else text,
    )


def positions(ax: Axes, values: Sequence[Any]) -> list[float]:
    """The x coordinates. Finite numbers stand at their values, and anything else at named ticks."""
    if all(is_number(value) for value in values):
        if all(float(value).is_integer() for value in values) and ax.get_xscale() == "linear":
            ax.xaxis.set_major_locator(MaxNLocator("auto", integer=True, steps=[1, 2, 5, 10]))
        return [float(value) for value in values]
    names = [short(value) for value in values]
    axis: Any = ax.xaxis  # The axis remembers the names, so later curves share their ticks.
    axis.update_units(names)
    return [float(x) for x in axis.convert_units(names)]


def is_number(value: Any) -> bool:
    numeric = isinstance(value, int | float | np.integer | np.floating)
    return numeric and not isinstance(value, bool) and bool(np.isfinite(float(value)))


def short(value: Any) -> str:
    """A parameter's value, for a tick or a legend."""
    if isinstance(value, tuple):
        if value and all(type(one) is int for one in value):
            return f"[{wording.index_ranges(value)}]"
        return f"[{' '.join(map(short, value))}]"
    return f"{value:.10g}" if is_number(value) else str(value)


def declutter(ax: Axes) -> None:
    """Stacks the triangles of error floors that overlap, and moves a long legend under the axes."""
    taken: Counter[float] = Counter()
    for line in ax.lines:
        if line.get_marker() == "^" and not line.get_clip_on():
            at = np.ravel(line.get_xdata()).tolist()
            line.set_ydata([1 + _TRIANGLE_HEIGHT * taken[x] for x in at])
            taken.update(at)
    if len(ax.get_legend_handles_labels()[1]) > _MOST_LABELS_INSIDE:
        look: dict[str, Any] = {"fontsize": "x-small", "ncols": 2, "handlelength": 3.5}
        ax.legend(loc="upper center", bbox_to_anchor=(0.5, -0.14), **look)


def finish(ax: Axes, x: str | None, y: str) -> Axes:
    """Adds the axes' labels, a grid, and a legend if any curve has a label.

    `x` and `y` are keys of `_AXIS_LABELS`, or else the labels themselves.
    """
    if x is not None:
        ax.set_xlabel(_AXIS_LABELS.get(x, x))
    ax.set_ylabel(_AXIS_LABELS.get(y, y))
    ax.grid(True, color="0.9", linewidth=0.7)
    ax.set_axisbelow(True)
    if ax.get_legend_handles_labels()[0]:
        ax.legend(fontsize="small")
    return ax
