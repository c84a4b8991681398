"""Draws rows as curves, so that a mode of synchronization looks the same in every figure."""

from collections.abc import Iterable, Iterator
from typing import Any

from matplotlib.axes import Axes
from matplotlib.figure import Figure

from ..plot import _style, _table
from ._links import ESTIMATED
from ._solver import Row

SYNC_NAMES = {
    "joint": "joint",
    "per_block": "per block",
    "perfect": "known delay and gains",
    "known_delay": "known delay",
}

PAPER_TITLE = "The paper: slips erased, no data interference"
REAL_TITLE = "A real receiver: slips decoded, data interfere"

# The Monte Carlo RCUs is a cross on the saddlepoint's curve.
CROSSES: dict[str, Any] = {"linestyle": "", "marker": "x", "markersize": 10}


def look(sync: str, **changes: Any) -> dict[str, Any]:
    return {**_style.look(list(SYNC_NAMES).index(sync)), **changes}


def panels(title: str, columns: int, rows: int = 1, **sharing: Any) -> tuple[Figure, list[Axes]]:
    """Makes a figure without pyplot, so that it needs no display and leaves nothing open."""
    size = (max(4.8 * columns, 7.2), 3.6 * rows + 0.9)
    figure = Figure(figsize=size, layout="constrained")
    figure.suptitle(title, fontsize="medium")
    return figure, list(figure.subplots(rows, columns, squeeze=False, **sharing).flat)


def select(rows: Iterable[Row], **wanted: Any) -> list[Row]:
    return [row for row in rows if all(row.get(k) == value for k, value in wanted.items())]


def column(rows: list[Row], name: str) -> list[Any]:
    return [row[name] for row in rows]


def curve(ax: Axes, rows: list[Row], x: str, label: str | None, style: dict[str, Any]) -> None:
    """Draws the rows' required SNRs, or their error probabilities."""
    answer = _table.answer_of(rows)
    if answer == "error_probability":
        ax.set_yscale("log")
    _table.curve(ax, column(rows, x), rows, answer, label, style)


def estimator_curve(
    ax: Axes, rows: list[Row], quantity: str, label: str, style: dict[str, Any]
) -> None:
    ax.set_yscale("log")
    value = column(rows, f"result_{quantity}")
    interval = _style.around(value, column(rows, f"result_{quantity}_std_error"))
    _style.curve(ax, column(rows, "snr_db"), value, interval, label=label, style=style)


def name_crosses(ax: Axes) -> None:
    ax.plot([], [], color="0.4", label="Monte Carlo RCUs (lines: saddlepoint)", **CROSSES)


def log_ticks(ax: Axes, values: Iterable[int]) -> None:
    """A logarithmic x axis with a tick at each of the values."""
    ticks = sorted(set(values))
    ax.set_xscale("log")
    ax.set_xticks(ticks, map(str, ticks))
    ax.set_xticks([], minor=True)


def finish(ax: Axes, x: str, y: str, title: str = "") -> None:
    _style.finish(ax, x, y)
    ax.set_title(title, fontsize="medium")
    ax.tick_params(labelleft=True, labelbottom=True)


def by_interference(rows: list[Row]) -> Iterator[tuple[list[Row], str, dict[str, Any]]]:
    """The points, label and style of each estimator, without and with data interference."""
    for sync in ESTIMATED:
        name = SYNC_NAMES[sync]
        yield select(rows, sync=sync, data_interference=False), name, look(sync)
        dashed = look(sync, linestyle="--", marker="+", markersize=9)
        yield select(rows, sync=sync, data_interference=True), f"{name}, with data", dashed
