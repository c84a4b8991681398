"""Runs a sweep from start to end: reads the saved rows, computes the others, and returns all."""

import contextlib
import os
from collections.abc import Iterator
from pathlib import Path
from typing import Any

from .._api.checks import clean
from .._api.progress import Progress, reporting
from .._schema import arguments
from . import workers
from .answers import CUT_SHORT, Answer
from .cells import harmless
from .journal import Journal
from .study import Point, Study

# Other programs would refuse a CSV file under these names, or misread it.
_NOT_CSV = (".xls", ".xlsx", ".ods", ".mat", ".json", ".npy", ".parquet")


def _output_path(output: object) -> Path:
    if not isinstance(output, str | os.PathLike):
        raise TypeError(arguments.describe("output", output, "a file's path or None"))
    path = Path(os.path.expanduser(output))
    if path.suffix.lower() in _NOT_CSV:
        allowed = f"the name of a CSV file, such as {path.with_suffix('.csv').name!r}"
        raise ValueError(arguments.describe("output", path.name, allowed))
    return path


def run_study(
    study: Study, executor: object, output: object, threads: object, progress: Progress
) -> list[dict[str, Any]]:
    workers.check_executor(executor)
    thread_count = clean("threads", threads)
    with contextlib.ExitStack() as stack:
        report = stack.enter_context(reporting(progress, unit=" points"))
        # A point that the grid lists twice has one key, and is computed once.
        rows: dict[str, dict[str, Any]] = {}
        cut_short: dict[str, dict[str, Any]] = {}
        journal = None
        if output is not None:
            journal = stack.enter_context(Journal(_output_path(output), study, rows))
        total = len({point.key for point in study})

        def report_progress() -> None:
            if report is not None:
                report(len(rows) + len(cut_short), total)

        def missing() -> Iterator[Point]:
            started = set(rows)
            for point in study:
                if point.key not in started:
                    started.add(point.key)
                    yield point

        def deliver(point: Point, answer: Answer) -> None:
            texts = {name: harmless(one) for name, one in answer.items() if isinstance(one, str)}
            done = not answer["message"].startswith(CUT_SHORT)
            (rows if done else cut_short)[point.key] = study.row(point, answer | texts)
            if journal and done:
                journal.add(point)
            report_progress()

        report_progress()
        name, count = study.question.name, total - len(rows)
        tend = journal.tend if journal else lambda: None
        try:
            workers.compute(name, missing(), count, executor, thread_count, deliver, tend)
        except BaseException as error:
            if journal and not journal.given_up:
                error.add_note(f"{output} has the finished rows: run again to resume")
            raise
    rows = rows | cut_short
    repeats = total < study.size
    # Points with one key may still differ in an alias, as 0.333 does from 1/3.
    return [rows[point.key] | point.aliases if repeats else rows[point.key] for point in study]
