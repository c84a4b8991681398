"""The figures of "Is Synchronization a Bottleneck for Pilot-Assisted URLLC Links?", and one more.

Each figure has a module with two functions. ``compute(solver)`` gives the rows of the figure's CSV
file, and ``draw(rows)`` draws them. The modules are imported on demand, as they need Matplotlib.
"""

import csv
import importlib
import os
import re
import warnings
from collections.abc import Iterable
from pathlib import Path

from .._api.convergence import ConvergenceWarning
from .._api.progress import Progress
from .._schema import arguments
from ._solver import Row, Solver

NAMES = {
    "3": "errors of the delay and gain estimates, against the Cramér-Rao bound",
    "4": "error probability against the size of a Gaussian timing error",
    "5": "error of the delay estimate, with and without data interference",
    "6": "required SNR against the upsampling rate",
    "7": "required SNR against the number of fading blocks",
    "8": "error probability against the number of pilots",
    "table2": "the best number of pilots for each number of blocks",
    "antennas": "what synchronization costs with QPSK and 1, 2 and 4 antennas (not in the paper)",
}
_PAPER = [name for name in NAMES if name != "antennas"]

_DOTS_PER_INCH = 110


def chosen(words: Iterable[str]) -> list[str]:
    """The `NAMES` that words such as "Fig.7" and "all" stand for, each once."""
    names: list[str] = []
    for word in words:
        name = re.sub(r"^fig(ure)?|[\s._-]", "", word.lower())
        if name != "all" and name not in NAMES:
            hint = arguments.suggestion(name, [*NAMES, "all"])
            raise ValueError(f"there is no figure {word.strip()!r}: {hint}")
        names += _PAPER if name == "all" else [name]
    return list(dict.fromkeys(names))


def make(
    name: str,
    output: Path,
    *,
    quick: bool = False,
    seed: int = 0,
    threads: int | None = None,
    progress: Progress = None,
) -> list[Path]:
    """Computes one of `NAMES`, and returns the PNG and the CSV that it wrote into `output`.

    A function given as `progress` is called with (points done, points in the figure).

    Warns:
        ConvergenceWarning: If points missed their tolerance. An error floor gets no warning.
    """
    name = arguments.choice("figure", name, NAMES)
    stem = f"figure{name}" if name.isdigit() else name
    solver = Solver(stem, quick=quick, seed=seed, threads=threads, progress=progress)
    picture, table = Path(output, f"{stem}.png"), Path(output, f"{stem}.csv")
    _prepare(picture, table)

    module = importlib.import_module(f"._{stem}", __name__)
    rows = list(module.compute(solver))
    _write(table, rows)
    module.draw(rows).savefig(picture, dpi=_DOTS_PER_INCH, metadata={"Software": None})
    if missed := sum(row["status"] == "not_converged" for row in rows):
        warnings.warn(
            f"{missed} of the {len(rows)} points of {stem} did not converge: they are hollow in "
            f"the picture, and {table} says why",
            ConvergenceWarning,
            stacklevel=2,
        )
    return [picture, table]


def _prepare(*files: Path) -> None:
    """Makes the folder, and fails now if the results could not be saved later."""
    for file in files:
        if file.parent.exists() and not file.parent.is_dir():
            raise ValueError(f"output is {str(file.parent)!r}, a file, but must be a folder")
        file.parent.mkdir(parents=True, exist_ok=True)
        if file.is_dir() or not os.access(file if file.exists() else file.parent, os.W_OK):
            raise ValueError(f"{str(file)!r} cannot be written: choose another output folder")


def _write(path: Path, rows: list[Row]) -> None:
    names = dict.fromkeys(name for row in rows for name in row)
    with path.open("w", newline="", encoding="utf-8") as file:
        writer = csv.DictWriter(file, names, lineterminator="\n")
        writer.writeheader()
        for row in rows:
            writer.writerow({k: f"{v:.6g}" if isinstance(v, float) else v for k, v in row.items()})
