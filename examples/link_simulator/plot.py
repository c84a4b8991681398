"""Plot tables printed by link_simulator, and print each code's gap to its bounds in dB."""

import argparse
from pathlib import Path
from typing import NamedTuple

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure

COLUMNS = ("snr_db", "errors", "per", "per_low", "per_high", "bound")


class Run(NamedTuple):
    """A table, and the --tracking that it was made with, which is `None` for the still link."""

    table: np.ndarray
    tracking: str | None


def read(path: Path) -> Run:
    """Reads the rows in which errors were seen, sorted by SNR."""
    table = np.genfromtxt(path, names=True, ndmin=1)
    if not set(COLUMNS) <= set(table.dtype.names or ()):
        raise ValueError(f"{path} must have the columns {', '.join(COLUMNS)}")
    table = np.sort(table[table["errors"] > 0], order="snr_db")
    if len(table) < 2:
        raise ValueError(f"{path} must have at least two SNRs at which errors were seen")
    if "tracking" not in table.dtype.names:
        return Run(table, None)
    with_text = np.genfromtxt(path, names=True, dtype=None, encoding="utf-8")
    return Run(table, str(with_text["tracking"][0]))


def crossing(table: np.ndarray, column: str, target: float) -> float | None:
    """Gives the SNR at which a column first falls to the target, interpolated on a log scale."""
    values = table[column]
    falls = np.flatnonzero((values[:-1] > target) & (values[1:] <= target))
    if not falls.size:
        return None
    pair = [falls[0] + 1, falls[0]]
    return float(np.interp(np.log(target), np.log(values[pair]), table["snr_db"][pair]))


def describe_gap(table: np.ndarray, reference: str, target: float) -> str | None:
    """Gives the code's gap to a column. It is positive if the code needs more SNR."""
    snrs = [crossing(table, name, target) for name in (reference, "per", "per_low", "per_high")]
    if None in snrs:
        return None
    bound, code, low, high = snrs
    return (
        f"at {target:.0e}: {reference} {bound:.2f} dB, code {code:.2f} dB, "
        f"gap {code - bound:+.2f} dB (95%: {low - bound:+.2f} to {high - bound:+.2f})"
    )


def print_gaps(run: Run) -> None:
    """Prints the gaps at each power of ten that the curves reach."""
    if run.tracking:
        print(f"--tracking {run.tracking}")
    for reference in ("bound", "converse") if run.tracking else ("bound",):
        for target in 10.0 ** -np.arange(1, 10):
            if gap := describe_gap(run.table, reference, target):
                print(gap)


def draw_code(axes: Axes, table: np.ndarray, label: str, color: str) -> None:
    axes.errorbar(
        table["snr_db"],
        table["per"],
        yerr=[table["per"] - table["per_low"], table["per_high"] - table["per"]],
        fmt="o--",
        color=color,
        markersize=3,
        linewidth=1,
        capsize=3,
        label=label,
    )


def draw_still_link(axes: Axes, table: np.ndarray) -> None:
    axes.semilogy(table["snr_db"], table["bound"], label="RCUs bound")
    draw_code(axes, table, "tail-biting convolutional code, with 95% intervals", "C1")
    axes.set_title("30 bits in 288 symbols, 4 blocks of 15 pilots, joint synchronization")
    axes.legend(loc="lower left")


def draw_moving_link(axes: Axes, runs: list[Run]) -> None:
    for index, (table, tracking) in enumerate(runs):
        color = f"C{index}"
        axes.semilogy(table["snr_db"], table["bound"], color, label=f'RCUs bound, "{tracking}"')
        draw_code(axes, table, f'convolutional code, "{tracking}"', color)
    # The converse does not depend on the receiver, so the longest table supplies its curve.
    longest = max((run.table for run in runs), key=len)
    axes.semilogy(longest["snr_db"], longest["converse"], "k:", label="converse")
    # The converse falls many decades below the codes, and would otherwise set the scale.
    axes.set_ylim(min(run.table["per_low"].min() for run in runs) / 3, 1)
    axes.set_title(
        "32 bits in 168 symbols, 4 blocks of 4 pilots, Doppler of 0.02 cycles per symbol"
    )
    axes.figure.legend(loc="outside lower center", ncols=3, fontsize="small")


def draw(runs: list[Run]) -> Figure:
    figure = Figure(figsize=(6.4, 4.2), layout="constrained")
    axes = figure.subplots()
    if runs[0].tracking:
        draw_moving_link(axes, runs)
    else:
        draw_still_link(axes, runs[0].table)
    axes.set(xlabel="SNR, Es/N0 (dB)", ylabel="packet error probability")
    axes.title.set_fontsize("medium")
    axes.grid(which="both", alpha=0.3)
    return figure


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument(
        "table", type=Path, nargs="+", help="the output of link_simulator, or one for each tracker"
    )
    parser.add_argument("image", type=Path, help="the file to write, such as a .png or a .pdf")
    arguments = parser.parse_args()
    try:
        runs = [read(path) for path in arguments.table]
        if len(runs) > 1 and not all(run.tracking for run in runs):
            raise ValueError(
                "several tables can share a plot only if each was made with --tracking"
            )
        for run in runs:
            print_gaps(run)
        draw(runs).savefig(arguments.image, dpi=130)
    except (OSError, ValueError, IndexError) as error:
        parser.error(str(error))


if __name__ == "__main__":
    main()
