"""The three questions: what each takes, and what it puts in a row."""

import inspect
import math
from collections.abc import Callable, Mapping
from dataclasses import dataclass
from functools import cached_property
from typing import Any

from .. import _core
from .._schema import arguments
from .._schema.settings import ACHIEVABLE
from . import averages
from .aliases import ALIASES
from .bounds import error_probability
from .link import LINK_DEFAULTS, link_of, native
from .progress import Report
from .results import ebn0_db
from .searches import max_bits, required_snr

# How a row's message starts if its time ran out. A results file does not keep such a row.
CUT_SHORT = "cut short by time_limit"
_SHARED = (
    "bound",
    "method",
    "s",
    "max_samples",
    "optimize_pilots",
    "seed",
    "sampler",
    "time_limit",
)
_ESTIMATE = {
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


@dataclass(frozen=True)
class Question:
    """Its options and results are spelled out here, since they are the columns of format 1."""

    name: str
    function: Callable[..., Any]
    required: tuple[str, ...]
    optional: tuple[str, ...]
    results: Mapping[str, type]

    @property
    def aliases(self) -> list[str]:
        """Those that it takes. They are among its results, whether or not they were given."""
        return [alias for alias in ALIASES if alias in self.results]

    @property
    def options(self) -> tuple[str, ...]:
        return self.required + self.optional

    @cached_property
    def defaults(self) -> dict[str, Any]:
        parameters = inspect.signature(self.function).parameters
        return {name: parameters[name].default for name in self.optional}


QUESTIONS = {
    "error": Question(
        "error",
        error_probability,
        ("snr_db",),
        ("rtol", "samples", *_SHARED),
        {"code_rate": float, "ebn0_db": float, **_ESTIMATE},
    ),
    "snr": Question(
        "snr",
        required_snr,
        ("target",),
        ("atol_db", *_SHARED),
        {
            "code_rate": float,
            "result_snr_db": float,
            "result_std_error_db": float,
            "result_ebn0_db": float,
            **_ESTIMATE,
        },
    ),
    "bits": Question(
        "bits",
        max_bits,
        ("snr_db", "target"),
        ("rtol", *_SHARED),
        {"result_bits": int, "result_ebn0_db": float, **_ESTIMATE},
    ),
}


def find_question(question: object) -> Question:
    """By its function, its function's name, or its command's name."""
    word = arguments.canonical(question) if isinstance(question, str) else None
    for known in QUESTIONS.values():
        if question is known.function or word in (known.name, known.function.__name__):
            return known
    allowed = "error_probability, required_snr or max_bits ('error', 'snr' or 'bits')"
    shown = getattr(question, "__name__", question)
    raise (TypeError if word is None else ValueError)(
        arguments.describe("question", shown, allowed)
    )


def ask(question: str, asked: Mapping[str, Any], run: _core.Run) -> dict[str, Any]:
    """The found half of a row, for the link's fields and the question's options in `asked`."""
    # The public functions give their reason as a warning, which threads cannot catch apart. The
    # core's results carry it as text.
    given = link_of(asked)
    link = native(given)
    options, _ = averages.bound_options(**{name: asked[name] for name in _SHARED})
    found: dict[str, Any] = {}
    result: _core.Estimate | _core.RequiredSnr | _core.MaxBits
    if question == "error":
        result = estimate = _core.error_probability(
            link, asked["snr_db"], options, asked["rtol"], asked["samples"], run
        )
    elif question == "snr":
        result = _core.required_snr(link, asked["target"], options, asked["atol_db"], run)
        estimate = result.estimate
        found = {"result_snr_db": result.snr_db, "result_std_error_db": result.std_error_db}
        found["result_ebn0_db"] = ebn0_db(result.snr_db, given)
    else:
        result = _core.max_bits(link, asked["snr_db"], asked["target"], options, asked["rtol"], run)
        estimate = result.estimate
        per_bit = (
            ebn0_db(asked["snr_db"], given.replace(bits=result.bits)) if result.bits else math.inf
        )
        found = {"result_bits": result.bits, "result_ebn0_db": per_bit}
    unreachable = found.get("result_bits") == 0 or found.get("result_snr_db") == math.inf
    return found | {
        "result_value": estimate.value,
        "result_std_error": estimate.std_error,
        "result_interval_low": estimate.low,
        "result_interval_high": estimate.high,
        "result_s": estimate.s,
        "result_samples": estimate.samples,
        "result_slip_share": estimate.slip_share,
        "result_miss_share": estimate.miss_share,
        "result_pilots": estimate.link.pilot_count,
        "result_sampler": estimate.sampler.name,
        "result_check": estimate.check.name,
        "result_converged": result.converged,
        "status": "unreachable" if unreachable else "ok" if result.converged else "not_converged",
        "message": "; ".join(filter(None, [CUT_SHORT * estimate.cut_short, result.warning])),
        "version": _core.version(),
    }


def unanswered(question: str, status: str, message: object) -> dict[str, Any]:
    empty = dict.fromkeys(QUESTIONS[question].results)
    return empty | {"status": status, "message": str(message), "version": _core.version()}


def answer(
    question: str,
    asked: Mapping[str, Any],
    threads: int,
    report: Report | None = None,
) -> dict[str, Any]:
    """What a sweep's worker does: `ask`, with a row for a point that is refused or fails."""
    try:
        return ask(question, asked, _core.Run(threads, report))
    except ValueError as error:
        return unanswered(question, "invalid", error)
    except RuntimeError as error:
        return unanswered(question, "failed", error)
    except MemoryError:
        return unanswered(question, "failed", "out of memory")


class Stopped(Exception):
    """Raised from a progress report, to end the core's work."""


def check_options(question: Question, options: Mapping[str, Any]) -> None:
    """Has the core check the options' ranges, by starting on a link that costs nothing."""

    def stop(done: int, expected: int) -> None:
        raise Stopped

    free = {"sync": "perfect", "rician_k": math.inf}
    asked = LINK_DEFAULTS | question.defaults | {"snr_db": 0.0, "target": 0.1, **options} | free
    if asked["bound"] in ACHIEVABLE:  # Whether the counts fit depends on the link.
        asked["optimize_pilots"] = False
    if asked["bound"] == "rcus":  # The others have one method, which is checked.
        asked["method"] = "normal"
    try:
        ask(question.name, asked | {"max_samples": 1}, _core.Run(1, stop))
    except Stopped:
        return
