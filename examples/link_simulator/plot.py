"""Plot a table printed by link_simulator, and print the code's gap to the bound in dB."""

import argparse
from pathlib import Path

import numpy as np
from matplotlib.figure import Figure

COLUMNS = ("snr_db", "errors", "per", "per_low", "per_high", "bound")


def read(path: Path) -> np.ndarray:
    """Reads the rows in which errors were seen, sorted by SNR."""
    table = np.genfromtxt(path, names=True, ndmin=1)
    if not set(COLUMNS) <= set(table.dtype.names or ()):
        raise ValueError(f"{path} must have the columns {', '.join(COLUMNS)}")
    table = np.sort(table[table["errors"] > 0], order="snr_db")
    if len(table) < 2:
        raise ValueError(f"{path} must have at least two SNRs at which errors were seen")
    return table


def crossing(table: np.ndarray, column: str, target: float) -> float | None:
    """Gives the SNR at which a column first falls to the target, interpolated on a log scale."""
    values = table[column]
    falls = np.flatnonzero((values[:-1] > target) & (values[1:] <= target))
    if not falls.size:
        return None
    pair = [falls[0] + 1, falls[0]]
    return float(np.interp(np.log(target), np.log(values[pair]), table["snr_db"][pair]))


def print_gaps(table: np.ndarray) -> None:
    """Prints the gap at each power of ten. It is positive if the code needs more SNR."""
    for target in 10.0 ** -np.arange(1, 10):
        snrs = [crossing(table, name, target) for name in ("bound", "per", "per_low", "per_high")]
        if None not in snrs:
            bound, code, low, high = snrs
            print(
                f"at {target:.0e}: bound {bound:.2f} dB, code {code:.2f} dB, "
                f"gap {code - bound:+.2f} dB (95%: {low - bound:+.2f} to {high - bound:+.2f})"
            )


def draw(table: np.ndarray) -> Figure:
    figure = Figure(figsize=(6.4, 4.2), layout="constrained")
    axes = figure.subplots()
    axes.semilogy(table["snr_db"], table["bound"], label="RCUs bound")
    axes.errorbar(
        table["snr_db"],
        table["per"],
        yerr=[table["per"] - table["per_low"], table["per_high"] - table["per"]],
        fmt="o--",
        markersize=3,
        linewidth=1,
        capsize=3,
        label="tail-biting convolutional code, with 95% intervals",
    )
    axes.set(
        xlabel="SNR, Es/N0 (dB)",
        ylabel="packet error probability",
        title="30 bits in 288 symbols, 4 blocks of 15 pilots, joint synchronization",
    )
    axes.title.set_fontsize("medium")
    axes.grid(which="both", alpha=0.3)
    axes.legend(loc="lower left")
    return figure


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("table", type=Path, help="the output of link_simulator")
    parser.add_argument("image", type=Path, help="the file to write, such as a .png or a .pdf")
    arguments = parser.parse_args()
    try:
        table = read(arguments.table)
        print_gaps(table)
        draw(table).savefig(arguments.image, dpi=130)
    except (OSError, ValueError, IndexError) as error:
        parser.error(str(error))


if __name__ == "__main__":
    main()
