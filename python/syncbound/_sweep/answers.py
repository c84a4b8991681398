"""Answers one point by calling the question's public function, and flattens the result to a row."""

import math
from collections.abc import Mapping
from typing import Any, TypeAlias

from .._api import convergence
from .._api.limits import VERSION
from .._api.link import link_of
from .._api.progress import Report
from .._api.questions import QUESTIONS, Question
from .._schema.fields import LINK_DEFAULTS
from .._schema.settings import ACHIEVABLE

Answer: TypeAlias = dict[str, Any]  # The results, the status, the message and the version.

# A row's message starts with this if the time ran out. A results file does not keep such a row.
CUT_SHORT = "cut short by time_limit"


class Stopped(Exception):
    """A progress report raises this to end the core's work."""


_SHARED_COLUMNS: dict[str, type] = {
    "result_value": float,
    "result_std_error": float,
    "result_interval_low": float,
    "result_interval_high": float,
    "result_s": float,
    "result_samples": int,
    "result_slip_share": float,
    "result_miss_share": float,
    "result_pilots": int,
    "result_sampler": str,
    "result_check": str,
    "result_converged": bool,
}
_SNR_COLUMNS = {"result_snr_db": float, "result_std_error_db": float, "result_ebn0_db": float}
# The types of each question's result columns, in the order that a results file has them. Without
# its prefix, each name is a column of the result's `to_pandas`.
RESULT_COLUMNS = {
    "error": _SHARED_COLUMNS,
    "snr": _SNR_COLUMNS | _SHARED_COLUMNS,
    "bits": {"result_bits": int, "result_ebn0_db": float} | _SHARED_COLUMNS,
}


def flattened(question: str, result: Any) -> Answer:
    """The columns for the result that a question's function gave at one SNR."""
    values = result._row()
    row = {name: values[name.removeprefix("result_")] for name in RESULT_COLUMNS[question]}
    status = "ok" if result.converged else "not_converged"
    if row.get("result_bits") == 0 or row.get("result_snr_db") == math.inf:
        status = "unreachable"
    reasons = [CUT_SHORT if values["cut_short"] else "", result.warning]
    return row | {"status": status, "message": "; ".join(filter(None, reasons)), "version": VERSION}


def unanswered(question: str, status: str, message: object) -> Answer:
    empty = dict.fromkeys(RESULT_COLUMNS[question])
    return empty | {"status": status, "message": str(message), "version": VERSION}


def _call(question: Question, point: Mapping[str, Any], threads: int, report: Report | None) -> Any:
    options = {name: point[name] for name in question.options}
    with convergence.silenced():  # The row's message has the warning.
        return question.function(
            link_of(point), **options, threads=threads, progress=report or False
        )


def answer(
    question: str, point: Mapping[str, Any], threads: int, report: Report | None = None
) -> Answer:
    """A worker's job for the fields and options in `point`. A failure gives a row too."""
    try:
        return flattened(question, _call(QUESTIONS[question], point, threads, report))
    except ValueError as error:
        return unanswered(question, "invalid", error)
    except RuntimeError as error:
        return unanswered(question, "failed", error)
    except MemoryError:
        return unanswered(question, "failed", "out of memory")


def check_options(question: Question, options: Mapping[str, Any]) -> None:
    """Has the core check the options' ranges, by starting the question on a trivial link."""

    def stop(done: int, expected: int) -> None:
        raise Stopped

    point = LINK_DEFAULTS | question.defaults | {"snr_db": 0.0, "target": 0.1, **options}
    point |= {"sync": "perfect", "rician_k": math.inf, "max_samples": 1}
    if point["bound"] in ACHIEVABLE:  # Whether the pilot counts fit depends on the real link.
        point["optimize_pilots"] = False
    if point["bound"] == "rcus":  # This is its cheapest method. The other bounds refuse a method.
        point["method"] = "normal"
    try:
        _call(question, point, 1, stop)
    except Stopped:
        return
