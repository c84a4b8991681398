"""Computes the points of a figure, each as a flat row: what was asked, then `result_` fields."""

import functools
import itertools
from collections.abc import Iterable, Iterator
from typing import Any, TypeAlias

from .._api.estimation import estimation_error
from .._api.link import Link, fields_of
from .._api.progress import Progress, reporting
from .._api.questions import QUESTIONS, ask
from .._api.run import running
from .._schema import arguments

Row: TypeAlias = dict[str, Any]

_TARGET = 1e-5
_MOST_PACKETS = 2_000_000  # So that no one point holds up a figure.
# In the quick form too: rare slips make up the delay's error, and fewer packets would miss them.
_ESTIMATOR_PACKETS = 100_000

# What a figure's CSV file keeps of each question's answer.
_COLUMNS = {
    "snr": ("snr_db", "std_error_db", "pilots", "s", "slip_share"),
    "error": ("value", "std_error", "interval_low", "interval_high", "s", "slip_share"),
}

# Table II repeats searches of Fig. 7, and Fig. 5 repeats curves of Fig. 3.
_estimation_error = functools.cache(estimation_error)


@functools.cache
def _answer(question: str, link: Link, threads: int | None, **options: Any) -> Row:
    with running(threads, progress=False) as run:
        found = ask(question, fields_of(link) | QUESTIONS[question].defaults | options, run)
    names = [*(f"result_{name}" for name in _COLUMNS[question]), "status", "message"]
    return {name: found[name] for name in names}


class Solver:
    """The precision, seed, threads and progress report of one figure."""

    def __init__(
        self, title: str, *, quick: bool, seed: int, threads: int | None, progress: Progress
    ) -> None:
        self.quick = arguments.flag("quick", quick)
        self._title = title
        self._seed = arguments.seed(seed)
        self._threads = arguments.threads(threads)
        self._progress = progress

    def grid(self, *axes: Iterable[Any]) -> Iterator[tuple[Any, ...]]:
        """Every combination of the values, reporting progress as they are used."""
        points = list(itertools.product(*axes))
        with reporting(self._progress, desc=self._title, unit=" points") as report:
            for done, point in enumerate(points, start=1):
                yield point
                if report is not None:
                    report(done, len(points))

    def required_snr(self, link: Link, *, pilots: str, method: str = "saddlepoint") -> Row:
        """The SNR for `_TARGET`. `pilots` names the counts to try: see `_counts`."""
        asked = {"target": _TARGET, "method": method}
        found = self._ask(
            "snr",
            link,
            **asked,
            optimize_pilots=_counts(link, pilots),
            atol_db=_atol_db(link) * (5 if self.quick else 1),
            max_samples=_MOST_PACKETS,
        )
        tried = {} if pilots == "given" else {"pilots": pilots}
        return fields_of(link) | tried | asked | found

    def error_probability(self, link: Link, snr_db: float, *, method: str = "saddlepoint") -> Row:
        asked = {"snr_db": snr_db, "method": method}
        found = self._ask("error", link, **asked, rtol=0.2 if self.quick else 0.03)
        return fields_of(link) | asked | found

    def estimation_error(self, link: Link, snr_db: float) -> Row:
        asked = {"snr_db": snr_db, "samples": _ESTIMATOR_PACKETS}
        found = _estimation_error(
            link, **asked, seed=self._seed, threads=self._threads, progress=False
        )
        results = {f"result_{k}": v for k, v in vars(found).items() if k != "snr_db"}
        return fields_of(link) | asked | results | {"status": "ok"}

    def _ask(self, question: str, link: Link, **options: Any) -> Row:
        return _answer(question, link, self._threads, seed=self._seed, **options)


def _counts(link: Link, pilots: str) -> bool | tuple[int, ...]:
    room = link.blocklength // link.blocks
    choices: dict[str, bool | tuple[int, ...]] = {
        "given": False,
        "m-sequences": tuple(2**k - 1 for k in range(1, room.bit_length() + 1) if 2**k - 1 < room),
        "every fourth count": tuple(range(3, room, 4)),
        "any count": True,
    }
    return choices[pilots]


def _atol_db(link: Link) -> float:
    # Where single blocks lock on to data and are decoded, the bound falls slowly with the SNR and
    # rests on rare packets, so each digit costs far more than elsewhere.
    poisoned = link.sync == "per_block" and link.slip == "decode" and link.blocks > 4
    return 0.2 if poisoned else 0.04
