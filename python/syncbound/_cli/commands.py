"""One function for each command. Each gives an exit status, and imports only what it needs."""

import contextlib
import os
import sys
import warnings
from argparse import Namespace
from collections import Counter
from collections.abc import Callable, Mapping
from functools import partial
from pathlib import Path
from typing import TYPE_CHECKING, Any

import numpy as np

from .. import _comparison
from .._api.bounds import error_probability
from .._api.budget import loss_budget
from .._api.convergence import ConvergenceWarning
from .._api.link import Link
from .._api.progress import Report
from .._api.questions import QUESTIONS
from .._api.run import in_turn, shares_of
from .._api.searches import max_bits, required_snr
from .._comparison import Gap
from .._io.curves import Curve, read_curve
from .._schema import arguments
from .._schema.input_warnings import InputWarning
from .._schema.settings import ACHIEVABLE, meant_for_others
from .._schema.wording import counted
from . import find, report
from .flags import Request, given, read_request
from .json_report import answer_as_json, as_json, bounds_as_json

if TYPE_CHECKING:
    from .._sweep.study import Study

_PICTURES = (".png", ".pdf", ".svg")
_DOTS_PER_INCH = 150


def _picture_path(name: str | Path, flag: str = "--plot") -> Path:
    """Checks a picture's path before the work starts, as the work may be long."""
    path = Path(name)
    if path.suffix.lower() not in _PICTURES:
        raise ValueError(f"{flag} is {str(name)!r}, but must end in {', '.join(_PICTURES)}")
    if path.is_dir() or not path.parent.is_dir() or not os.access(path.parent, os.W_OK):
        raise ValueError(f"{flag} is {str(name)!r}, but must be a file in a writable folder")
    return path


def _draw(path: Path, drawing: str, *drawn: Any, **options: Any) -> None:
    from matplotlib.figure import Figure

    from .. import plot

    figure = Figure(layout="constrained")
    getattr(plot, drawing)(*drawn, ax=figure.subplots(), **options)
    figure.savefig(path, dpi=_DOTS_PER_INCH, bbox_inches="tight")


def _for_each_bound(function: Callable[..., Any], options: Mapping[str, Any]) -> dict[str, Any]:
    """The function's result for each bound, under one progress bar and one time limit."""
    bounds = options["bound"]

    def compute(bound: str, report: Report | None, time_limit: float | None) -> Any:
        others = meant_for_others(bound, bounds)
        own = {name: value for name, value in options.items() if name not in others}
        own |= {"bound": bound, "progress": report or False, "time_limit": time_limit}
        return function(**own)

    # A link may lack one of the ideal receiver's bounds. They come first, to fail before long work.
    ordered = sorted(bounds, key=ACHIEVABLE.__contains__)
    results = in_turn(ordered, compute, options["progress"], options["time_limit"])
    return {bound: results[ordered.index(bound)] for bound in bounds}


def _gaps(curve: Curve, link: Link, options: Mapping[str, Any]) -> dict[str, list[Gap]]:
    """The gaps between a simulated curve and each bound. Each gap is a search for an SNR."""
    shared = {*QUESTIONS["snr"].defaults, "threads", "progress"} & options.keys()
    compare = partial(_comparison.compare, curve, link)
    gaps = _for_each_bound(compare, {name: options[name] for name in shared})
    _comparison.check_gaps(curve, link, gaps, seed=options["seed"], threads=options.get("threads"))
    return gaps


def _error(flags: Namespace, request: Request) -> list[Any]:
    link, options = request.link, request.options
    if flags.converse:
        options["bound"] = list(dict.fromkeys([*options["bound"], "converse"]))
    picture = None if flags.plot is None else _picture_path(flags.plot)
    per_bit = "ebn0_db" in options
    curve, convention = None, None
    if flags.compare is not None:
        simulated = read_curve(flags.compare)
        curve, convention = _comparison.on_link(simulated, link, flags.compare_pilots)
        if not per_bit and "snr_db" not in options:  # The bound is computed at the curve's SNRs.
            per_bit = curve.ebn0_db is not None
            options["snr_db"] = _comparison.snrs_of(curve)
    elif flags.compare_pilots is not None:
        raise ValueError("--compare-pilots describes a curve, so it needs --compare")
    limits = shares_of(options["time_limit"], 1 if curve is None else 2)
    compute = partial(error_probability, link)
    results = _for_each_bound(compute, options | {"time_limit": next(limits)})
    gaps = {} if curve is None else _gaps(curve, link, options | {"time_limit": next(limits)})
    if flags.json:
        about = {"compare_pilots": convention._asdict()} if convention and link.pilots else {}
        more = {
            bound: {"compare": [gap._asdict() for gap in gaps[bound]], **about} for bound in gaps
        }
        print(bounds_as_json(results, more, request))
    else:
        print(report.error_text(list(results.values()), request))
        if curve is not None:
            print(f"\n{report.gaps_text(curve.name, gaps)}")
        if convention and round(convention.difference_db, 2):
            print(f"Here {convention}.")
    if picture:
        # The curve has been converted to the link's convention, and has had its warnings.
        style = {"compare": curve, "compare_pilots": "counted", "ebn0": per_bit}
        with warnings.catch_warnings(action="ignore", category=InputWarning):
            _draw(picture, "error_probability", list(results.values()), **style)
    return [*results.values(), *(gap for one in gaps.values() for gap in one)]


def _snr(flags: Namespace, request: Request) -> list[Any]:
    link, options = request.link, request.options
    results = _for_each_bound(partial(required_snr, link), options)
    if flags.json:
        print(bounds_as_json(results, {}, request))
    else:
        print(report.snr_text(list(results.values()), request))
    return list(results.values())


def _bits(flags: Namespace, request: Request) -> list[Any]:
    link, options = request.link, request.options
    results = _for_each_bound(partial(max_bits, link), options)
    if flags.json:
        more = {
            bound: {
                "snr_db": options["snr_db"],
                "ebn0_db": np.where(result.bits, result.estimate.ebn0_db, np.inf),
            }
            for bound, result in results.items()
        }
        print(bounds_as_json(results, more, request))
    else:
        print(report.bits_text(list(results.values()), request))
    return list(results.values())


def _budget(flags: Namespace, request: Request) -> list[Any]:
    link, options = request.link, request.options
    picture = None if flags.plot is None else _picture_path(flags.plot)
    if len(bounds := options.pop("bound")) > 1:
        raise ValueError(arguments.describe("bound", bounds, "one in a budget: rcus or rcu"))
    budget = loss_budget(link, bound=bounds[0], **options, **given(flags, ["remedies"]))
    print(answer_as_json(budget, request) if flags.json else report.budget_text(budget, request))
    if picture:
        _draw(picture, "loss_budget", budget, ebn0=flags.plot_ebn0)
    return [budget]


def _ask(question: Callable[[Namespace, Request], list[Any]], flags: Namespace) -> int:
    """`question` prints its answer, and returns its results with the main one first."""
    request = read_request(flags)
    name = flags.plot_layout
    picture = None if name is None else _picture_path(name, "--plot-layout")
    with request.units.explaining_errors():  # Some limits depend on the question too.
        results = question(flags, request)
    if picture:  # The result's link has the best pilots, if they were optimised.
        _draw(picture, "layout", np.asarray(results[0].link, object).flat[-1])
    return 0 if all(np.all(result.converged) for result in results) else 1


def _find(flags: Namespace) -> int:
    picture = None if flags.plot is None else _picture_path(flags.plot)
    answer = find.search(flags)
    print(find.answer_as_json(answer) if flags.json else find.answer_as_text(answer))
    if picture:
        _draw(picture, "bursts", answer.found, symbol_rate=answer.units.symbol_rate)
    return 0


def _sweep_picture(flags: Namespace, study: "Study", axis: str | None) -> Path | None:
    """The path of a sweep's picture, if the flags ask for a picture that the study can give."""
    if flags.plot is None and not axis and not flags.plot_ebn0:
        return None
    picture = _picture_path(flags.plot or Path(flags.output or flags.scenario).with_suffix(".png"))
    if not study.axes:
        raise ValueError("--plot needs a swept setting, but [sweep] has none")
    if axis and axis not in study.axes:
        raise ValueError(f"--plot-x {axis} is not swept: {arguments.suggestion(axis, study.axes)}")
    if flags.plot_ebn0 and study.question.name != "snr":
        swept = study.axes.keys() & {"snr_db", "ebn0_db"}
        if study.question.name == "bits" or not swept or (axis and axis not in swept):
            raise ValueError("--plot-ebn0 needs a required SNR, or errors against the SNR")
    return picture


def _sweep(flags: Namespace) -> int:
    from .._sweep import run, table
    from .._sweep.answers import CUT_SHORT
    from .._sweep.scenario import read_scenario
    from .scheduler import connect

    study, threads, units = read_scenario(Path(flags.scenario))
    for shown in units:  # These go to standard error, as standard output may carry the rows.
        print(f"syncbound: {shown}", file=sys.stderr)
    threads = given(flags, ["threads"]).get("threads", threads)
    axis = flags.plot_x and arguments.canonical(flags.plot_x)
    picture = _sweep_picture(flags, study, axis)
    local = flags.scheduler is None
    with contextlib.nullcontext() if local else connect(flags.scheduler) as client:
        rows = run.run_study(study, client, flags.output, threads, flags.progress)
    counts = Counter(row["status"] for row in rows)
    summary = ", ".join(f"{count} {status}" for status, count in counts.most_common())
    if flags.json:
        print(as_json(rows))
    elif flags.output is None:
        print(table.line(table.columns(study)), end="")
        for point, row in zip(study, rows, strict=True):
            print(table.row_line(study, point, row), end="")
    else:
        print(f"{flags.output}: {counted(len(rows), 'point')} ({summary})")
        if unsaved := sum(row["message"].startswith(CUT_SHORT) for row in rows):
            print(f"{unsaved} {CUT_SHORT} and not saved: run again with a longer limit or none")
    reasons = {row["status"]: row["message"] for row in reversed(rows) if row["status"] != "ok"}
    for status, reason in reasons.items():
        message = f"{counts[status]} of {len(rows)} {status}, the first: {reason}"
        warnings.warn(message, ConvergenceWarning, stacklevel=1)
    if picture:
        _draw(picture, "sweep", rows, axis, ebn0=flags.plot_ebn0)
    return 1 if reasons else 0


def _figure(flags: Namespace) -> int:
    from .. import _paper

    names = _paper.chosen(flags.names)
    options = {"quick": flags.quick, "progress": flags.progress}
    options |= given(flags, ["seed", "threads"])
    status = 0
    for name in names:
        with warnings.catch_warnings(record=True) as caught:
            files = _paper.make(name, Path(flags.output), **options)
        print(*files, sep="\n", flush=True)
        for one in caught:
            warnings.warn(one.message, stacklevel=1)
            status |= one.category is ConvergenceWarning
    return status


COMMANDS: dict[str, Callable[[Namespace], int]] = {
    "error": partial(_ask, _error),
    "snr": partial(_ask, _snr),
    "bits": partial(_ask, _bits),
    "budget": partial(_ask, _budget),
    "find": _find,
    "sweep": _sweep,
    "figure": _figure,
}
