"""Computes the points of a figure. Each is a flat row of the settings, followed by the results."""

import functools
import itertools
from collections.abc import Iterable, Iterator
from typing import Any, TypeAlias

from .._api import convergence
from .._api.checks import clean
from .._api.estimation import estimation_error
from .._api.link import Link
from .._api.progress import Progress, reporting
from .._api.questions import QUESTIONS
from .._schema import arguments
from .._schema.fields import fields_of
from .._sweep.answers import flattened

Row: TypeAlias = dict[str, Any]

_TARGET = 1e-5
_MOST_PACKETS = 2_000_000  # This keeps a single point from holding up a figure.
# Rare timing slips dominate the delay's error, so even the quick form needs this many packets.
_ESTIMATOR_PACKETS = 100_000

# The results of each question that a figure's CSV file keeps.
_COLUMNS = {
    "snr": ("snr_db", "std_error_db", "pilots", "s", "slip_share"),
    "error": ("value", "std_error", "interval_low", "interval_high", "s", "slip_share"),
}

# Table II repeats searches of Fig. 7, and Fig. 5 repeats curves of Fig. 3, so both are cached.
_estimation_error = functools.cache(estimation_error)


@functools.cache
def _answer(question: str, link: Link, **options: Any) -> Row:
    with convergence.silenced():  # The row has the message, and the figure warns once at its end.
        row = flattened(question, QUESTIONS[question].function(link, **options))
    names = [*(f"result_{name}" for name in _COLUMNS[question]), "status", "message"]
    return {name: row[name] for name in names}


class Solver:
    """The precision, seed, threads and progress report of one figure."""

    def __init__(
        self, title: str, *, quick: bool, seed: int, threads: int | None, progress: Progress
    ) -> None:
        self.quick = arguments.flag("quick", quick)
        self._title = title
        self._progress = progress
        # The options of every call. Progress is reported by points, not by packets.
        self._run = {"seed": clean("seed", seed), "threads": clean("threads", threads)}
        self._run["progress"] = False

    def grid(self, *axes: Iterable[Any]) -> Iterator[tuple[Any, ...]]:
        """Every combination of the values, reporting progress as they are used."""
        points = list(itertools.product(*axes))
        with reporting(self._progress, desc=self._title, unit=" points") as report:
            for done, point in enumerate(points, start=1):
                yield point
                if report is not None:
                    report(done, len(points))

    def required_snr(self, link: Link, *, pilots: str, method: str = "saddlepoint") -> Row:
        """The SNR for `_TARGET`. `pilots` names one of the sets of counts in `_counts`."""
        options = {"target": _TARGET, "method": method}
        answer = _answer(
            "snr",
            link,
            **options,
            **self._run,
            optimize_pilots=_counts(link, pilots),
            atol_db=_atol_db(link) * (5 if self.quick else 1),
            max_samples=_MOST_PACKETS,
        )
        tried = {} if pilots == "given" else {"pilots": pilots}
        return fields_of(link) | tried | options | answer

    def error_probability(self, link: Link, snr_db: float, *, method: str = "saddlepoint") -> Row:
        options = {"snr_db": snr_db, "method": method}
        answer = _answer("error", link, **options, **self._run, rtol=0.2 if self.quick else 0.03)
        return fields_of(link) | options | answer

    def estimation_error(self, link: Link, snr_db: float) -> Row:
        options = {"snr_db": snr_db, "samples": _ESTIMATOR_PACKETS}
        answer = _estimation_error(link, **options, **self._run)
        results = {f"result_{k}": v for k, v in vars(answer).items() if k != "snr_db"}
        return fields_of(link) | options | results | {"status": "ok"}


def _counts(link: Link, pilots: str) -> bool | tuple[int, ...]:
    length = link.blocklength // link.blocks
    choices: dict[str, bool | tuple[int, ...]] = {
        "given": False,
        "m-sequences": tuple(
            2**k - 1 for k in range(1, length.bit_length() + 1) if 2**k - 1 < length
        ),
        "every fourth count": tuple(range(3, length, 4)),
        "any count": True,
    }
    return choices[pilots]


def _atol_db(link: Link) -> float:
    # Where blocks with a false lock on data are decoded, the bound falls slowly with the SNR and
    # depends on rare packets. Each digit then costs far more than elsewhere.
    decodes_false_locks = link.sync == "per_block" and link.slip == "decode" and link.blocks > 4
    return 0.2 if decodes_false_locks else 0.04
