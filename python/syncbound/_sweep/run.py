"""A sweep from start to end: what is saved, what is missing, and the rows."""

import contextlib
import os
from collections.abc import Callable, Iterator
from pathlib import Path
from typing import Any

from .. import _arguments
from .._run import Progress, someone_is_watching
from . import workers
from .cells import harmless
from .journal import Journal
from .study import Point, Study

_QUIET_SECONDS = 1.0


@contextlib.contextmanager
def _reporting(progress: Progress, done: int, total: int) -> Iterator[Callable[[int], object]]:
    if callable(progress):
        progress(done, total)
        yield lambda count: progress(count, total)
    elif someone_is_watching() if progress is None else progress:
        from tqdm.auto import tqdm

        delay = 0 if progress else _QUIET_SECONDS
        with tqdm(total=total, initial=done, unit=" points", leave=False, delay=delay) as bar:
            yield lambda count: bar.update(count - bar.n)
    else:
        yield lambda count: None


def run_study(
    study: Study, executor: object, output: object, threads: object, progress: Progress
) -> list[dict[str, Any]]:
    workers.check_executor(executor)
    thread_count = None if threads is None else _arguments.whole("threads", threads)
    if not (progress is None or isinstance(progress, bool) or callable(progress)):
        allowed = "None, True, False or a function of (done, total)"
        raise TypeError(_arguments.describe("progress", progress, allowed))
    if output is not None and not isinstance(output, str | os.PathLike):
        raise TypeError(_arguments.describe("output", output, "a file's path or None"))
    with contextlib.ExitStack() as stack:
        journal, saved = None, {}
        if output is not None:
            journal = stack.enter_context(contextlib.closing(Journal(Path(output), study)))
            saved = journal.resume()
        # A point that the grid lists twice has one key, and is computed once.
        rows = {
            point.key: point.asked | saved.pop(point.key) for point in study if point.key in saved
        }
        total = len({point.key for point in study})
        report = stack.enter_context(_reporting(progress, len(rows), total))

        def missing() -> Iterator[Point]:
            started = set(rows)
            for point in study:
                if point.key not in started:
                    started.add(point.key)
                    yield point

        def deliver(point: Point, found: dict[str, Any]) -> None:
            found["message"] = harmless(found["message"])
            if journal:
                journal.add(point, found)
            rows[point.key] = point.asked | found
            report(len(rows))

        name = study.question.name
        try:
            workers.compute(name, missing(), total - len(rows), executor, thread_count, deliver)
        except BaseException as error:
            if journal:
                error.add_note(f"{output} has the finished rows: run again to resume")
            raise
        if journal:
            journal.sync()
    repeats = total < study.size
    return [dict(rows[point.key]) if repeats else rows[point.key] for point in study]
