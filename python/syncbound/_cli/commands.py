"""What each command does. Each returns its exit status, and imports only what it needs."""

import contextlib
import os
import sys
import warnings
from argparse import Namespace
from collections import Counter
from collections.abc import Callable, Mapping, Sequence
from functools import partial
from pathlib import Path
from typing import Any

import numpy as np

from .. import _comparison
from .._api.bounds import error_probability
from .._api.budget import loss_budget
from .._api.progress import Parts
from .._api.questions import CUT_SHORT, QUESTIONS
from .._api.results import ConvergenceWarning
from .._api.run import packet_reporting, shares_of
from .._api.searches import max_bits, required_snr
from .._io.curves import read_curve
from .._schema import arguments as _arguments
from .._schema.input_warnings import InputWarning
from .._schema.settings import ACHIEVABLE, meant_for_others
from .._schema.wording import counted
from . import report
from .flags import given, question
from .json_report import as_json, bounds_as_json

_PICTURES = (".png", ".pdf", ".svg")


def _status(*results: Any) -> int:
    return 0 if all(np.all(result.converged) for result in results) else 1


def _picture_path(name: str | Path) -> Path:
    """Checked before the work, which may be long."""
    path = Path(name)
    if path.suffix.lower() not in _PICTURES:
        raise ValueError(f"--plot is {str(name)!r}, but must end in {', '.join(_PICTURES)}")
    if path.is_dir() or not path.parent.is_dir() or not os.access(path.parent, os.W_OK):
        raise ValueError(f"--plot is {str(name)!r}, but must be a file in a writable folder")
    return path


def _draw(path: Path, drawing: str, *arguments: Any, **options: Any) -> None:
    from matplotlib.figure import Figure

    from .. import plot

    figure = Figure(layout="constrained")
    getattr(plot, drawing)(*arguments, ax=figure.subplots(), **options)
    figure.savefig(path, dpi=150, bbox_inches="tight")


def _for_each_bound(ask: Callable[..., Any], options: Mapping[str, Any]) -> dict[str, Any]:
    """The answers in the order asked, under one progress bar and one time limit."""
    bounds, answers = options["bound"], {}
    limits = shares_of(options["time_limit"], len(bounds))
    with packet_reporting(options["progress"]) as bar:
        parts = None if bar is None else Parts(bar, len(bounds))
        # The quick ones come first, since they are the ones that a link may not have.
        for bound in sorted(bounds, key=ACHIEVABLE.__contains__):
            others = meant_for_others(bound, bounds)
            own = {name: value for name, value in options.items() if name not in others}
            own |= {"bound": bound, "progress": parts or False, "time_limit": next(limits)}
            answers[bound] = ask(**own)
            if parts and len(answers) < len(bounds):
                parts.finish()
    return {bound: answers[bound] for bound in bounds}


def _sampling(options: Mapping[str, Any]) -> report.Sampling:
    return report.Sampling(options["sampler"], options["time_limit"])


def _about(options: Mapping[str, Any], units: Sequence[str]) -> report.About:
    optimized = bool(options["optimize_pilots"])
    return report.About(
        options["method"], optimized, options.get("target", 0.0), units, _sampling(options)
    )


def _error(flags: Namespace) -> int:
    link, options, units = question(flags)
    if flags.converse:
        options["bound"] = list(dict.fromkeys([*options["bound"], "converse"]))
    picture = None if flags.plot is None else _picture_path(flags.plot)
    per_bit = "ebn0_db" in options
    curve, convention = None, None
    if flags.compare is None and flags.compare_pilots is not None:
        raise ValueError("--compare-pilots describes a curve, so it needs --compare")
    if flags.compare is not None:
        curve, convention = _comparison.on_link(
            read_curve(flags.compare), link, flags.compare_pilots
        )
        if not per_bit and "snr_db" not in options:
            per_bit = curve.ebn0_db is not None
            options["snr_db"] = _comparison.snrs_of(curve)
    limits = shares_of(options["time_limit"], 1 if curve is None else 2)
    results = _for_each_bound(
        partial(error_probability, link), options | {"time_limit": next(limits)}
    )
    gaps = {}
    if curve is not None:
        shared = {*QUESTIONS["snr"].optional, "threads", "progress"} & options.keys()
        searching = {name: options[name] for name in shared} | {"time_limit": next(limits)}
        gaps = _for_each_bound(partial(_comparison.compare, curve, link), searching)
        _comparison.check_gaps(
            curve, link, gaps, seed=options["seed"], threads=options.get("threads")
        )
    if flags.json:
        about = {"compare_pilots": convention._asdict()} if convention and link.pilots else {}
        more = {
            bound: {"compare": [gap._asdict() for gap in gaps[bound]], **about} for bound in gaps
        }
        print(bounds_as_json(results, more))
    else:
        print(report.error_text(list(results.values()), _about(options, units)))
        if curve is not None:
            print(f"\n{report.gaps_text(curve.name, gaps)}")
        if convention and round(convention.difference_db, 2):
            print(f"Here {convention}.")
    if picture:
        with warnings.catch_warnings(action="ignore", category=InputWarning):  # Given above.
            curves = list(results.values())
            _draw(
                picture,
                "error_probability",
                curves,
                compare=curve,
                ebn0=per_bit,
                compare_pilots="counted",
            )
    return _status(*results.values(), *(gap for one in gaps.values() for gap in one))


def _snr(flags: Namespace) -> int:
    link, options, units = question(flags)
    results = _for_each_bound(partial(required_snr, link), options)
    if flags.json:
        print(bounds_as_json(results, {}))
    else:
        print(report.snr_text(list(results.values()), _about(options, units)))
    return _status(*results.values())


def _bits(flags: Namespace) -> int:
    link, options, units = question(flags)
    results = _for_each_bound(partial(max_bits, link), options)
    if flags.json:
        more = {
            bound: {
                "snr_db": options["snr_db"],
                "ebn0_db": np.where(result.bits, result.estimate.ebn0_db, np.inf),
            }
            for bound, result in results.items()
        }
        print(bounds_as_json(results, more))
    else:
        print(report.bits_text(list(results.values()), _about(options, units)))
    return _status(*results.values())


def _budget(flags: Namespace) -> int:
    link, options, units = question(flags)
    picture = None if flags.plot is None else _picture_path(flags.plot)
    if len(bounds := options.pop("bound")) > 1:
        raise ValueError(_arguments.describe("bound", bounds, "one in a budget: rcus or rcu"))
    budget = loss_budget(link, bound=bounds[0], **options)
    print(as_json(budget) if flags.json else report.budget_text(budget, units, _sampling(options)))
    if picture:
        _draw(picture, "loss_budget", budget, ebn0=flags.plot_ebn0)
    return _status(budget)


def _sweep(flags: Namespace) -> int:
    from .._sweep import run, table
    from .._sweep.scenario import read_scenario
    from .scheduler import connect

    study, threads, units = read_scenario(Path(flags.scenario))
    for shown in units:  # Standard output may be the rows.
        print(f"syncbound: {shown}", file=sys.stderr)
    threads = given(flags, ["threads"]).get("threads", threads)
    picture, axis = None, flags.plot_x and _arguments.canonical(flags.plot_x)
    if flags.plot is not None or axis or flags.plot_ebn0:
        default = Path(flags.output or flags.scenario).with_suffix(".png")
        picture = _picture_path(flags.plot or default)
        if not study.axes:
            raise ValueError("--plot needs a swept setting, but [sweep] has none")
        if axis and axis not in study.axes:
            hint = _arguments.suggestion(axis, study.axes)
            raise ValueError(f"--plot-x {axis} is not swept: {hint}")
        if flags.plot_ebn0 and study.question.name != "snr":
            swept = study.axes.keys() & {"snr_db", "ebn0_db"}
            if study.question.name == "bits" or not swept or (axis and axis not in swept):
                raise ValueError("--plot-ebn0 needs a required SNR, or errors against the SNR")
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
    "error": _error,
    "snr": _snr,
    "bits": _bits,
    "budget": _budget,
    "sweep": _sweep,
    "figure": _figure,
}
