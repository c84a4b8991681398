"""Computes the points of a figure, each as a flat row: what was asked, then `result_` fields."""

import dataclasses
import itertools
import math
import warnings
from collections.abc import Callable, Iterable, Iterator
from typing import Any, TypeAlias

from tqdm import tqdm

from .. import _arguments
from .._bounds import error_probability
from .._estimation import estimation_error
from .._link import Link
from .._results import ConvergenceWarning
from .._run import Progress, someone_is_watching
from .._searches import required_snr

Row: TypeAlias = dict[str, Any]

TARGET = 1e-5
_MOST_PACKETS = 2_000_000  # So that no one point holds up a figure.

# What each function gave in this process, with its warnings: Table II repeats searches of Fig. 7,
# and Fig. 5 repeats curves of Fig. 3. The number of threads changes no result.
_ANSWERS: dict[tuple[Any, ...], tuple[Any, str]] = {}


class Solver:
    """The precision, seed, threads and progress report of one figure."""

    def __init__(
        self, title: str, *, quick: bool, seed: int, threads: int | None, progress: Progress
    ) -> None:
        self.quick = _arguments.flag("quick", quick)
        self._title = title
        self._seed = _arguments.seed(seed)
        self._threads = None if threads is None else _arguments.whole("threads", threads)
        self._progress = someone_is_watching() if progress is None else progress

    def grid(self, *axes: Iterable[Any]) -> Iterator[tuple[Any, ...]]:
        """Every combination of the values, reporting progress as they are used."""
        points = list(itertools.product(*axes))
        hidden = callable(self._progress) or not self._progress
        with tqdm(points, self._title, unit=" points", leave=False, disable=hidden) as bar:
            for done, point in enumerate(bar, start=1):
                yield point
                if callable(self._progress):
                    self._progress(done, len(points))

    def required_snr(self, link: Link, *, pilots: str, method: str = "saddlepoint") -> Row:
        """The SNR for `TARGET`. `pilots` names the counts to try: see `_counts`."""
        found, warning = self._ask(
            required_snr,
            link,
            TARGET,
            optimize_pilots=_counts(link, pilots),
            method=method,
            atol_db=_atol_db(link) * (5 if self.quick else 1),
            max_samples=_MOST_PACKETS,
        )
        return {
            **_fields(link),
            "pilots": link.pilots if pilots == "given" else pilots,
            "target": TARGET,
            "method": method,
            "result_snr_db": found.snr_db,
            "result_std_error_db": found.std_error_db,
            "result_pilots": found.link.pilots,
            "result_s": found.estimate.s,
            "result_slip_share": found.estimate.slip_share,
            "status": "unreachable" if math.isinf(found.snr_db) else _status(found.converged),
            "message": warning,
        }

    def error_probability(self, link: Link, snr_db: float, *, method: str = "saddlepoint") -> Row:
        rtol = 0.2 if self.quick else 0.03
        found, warning = self._ask(error_probability, link, snr_db, rtol=rtol, method=method)
        return {
            **_fields(link),
            "snr_db": snr_db,
            "method": method,
            "result_value": found.value,
            "result_std_error": found.std_error,
            "result_interval_low": found.interval[0],
            "result_interval_high": found.interval[1],
            "result_s": found.s,
            "result_slip_share": found.slip_share,
            "status": _status(found.converged),
            "message": warning,
        }

    def estimation_error(self, link: Link, snr_db: float) -> Row:
        samples = 2_000 if self.quick else 100_000
        found, _ = self._ask(estimation_error, link, snr_db, samples=samples)
        results = {f"result_{k}": v for k, v in vars(found).items() if k != "snr_db"}
        return {**_fields(link), "snr_db": snr_db, "samples": samples, **results, "status": "ok"}

    def _ask(self, function: Callable[..., Any], *asked: Any, **options: Any) -> tuple[Any, str]:
        key = (function, asked, self._seed, *options.items())
        if key not in _ANSWERS:
            with warnings.catch_warnings(record=True) as caught:
                warnings.simplefilter("always", ConvergenceWarning)
                found = function(
                    *asked, seed=self._seed, threads=self._threads, progress=False, **options
                )
            _ANSWERS[key] = found, "; ".join(str(warning.message) for warning in caught)
        return _ANSWERS[key]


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


def _fields(link: Link) -> Row:
    return {field.name: getattr(link, field.name) for field in dataclasses.fields(link)}


def _status(converged: bool) -> str:
    return "ok" if converged else "not_converged"
