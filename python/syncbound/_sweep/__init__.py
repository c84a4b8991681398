"""One question for every point of a grid. The machinery is imported on the first call."""

import os
from collections.abc import Callable, Iterable, Mapping
from typing import Any, Unpack

from .._api.link import Link, fields_of, native
from .._api.progress import Progress
from .._schema.keywords import SweepOptions


def sweep(
    question: Callable[..., Any] | str,
    link: Link,
    grid: Mapping[str, Iterable[Any]],
    *,
    executor: Any = None,
    output: str | os.PathLike[str] | None = None,
    threads: int | None = None,
    progress: Progress = None,
    **options: Unpack[SweepOptions],
) -> list[dict[str, Any]]:
    """Answers a question for every combination of the grid's values.

    Args:
        question: `error_probability`, `required_snr` or `max_bits`, or ``"error"``,
            ``"snr"`` or ``"bits"``.
        link: The link, for the fields that are not swept.
        grid: Maps `Link` fields, or the question's arguments, to lists of values. Here and
            in ``options``, ``ebn0_db`` may stand for ``snr_db``, and ``code_rate`` for ``bits``.
        executor: A ``concurrent.futures.Executor``, or a Dask ``Client`` or cluster, which is left
            running. ``None`` uses this machine's cores. The rows do not depend on it.
        output: A CSV file that gets each row as soon as it is done. Rows that it already has are
            not computed again.
        threads: Without an executor, the threads in all, by default one a core. With one, the
            threads of each point, by default 1.
        progress: As for `error_probability`, but a function gets (points done, points in all).
        **options: The question's other arguments, such as ``snr_db``, ``target`` or ``seed``. A
            ``time_limit`` is for each point. One that it cuts short is returned but not saved, and
            is computed again when the sweep is resumed, with any limit or none.

    Returns:
        A flat dict for each point, in the grid's order with the last name changing fastest. It has
        the link's fields, the options, the answer under names that start with ``result_``, and a
        ``status``: ``"ok"``, ``"not_converged"``, ``"unreachable"``, ``"invalid"`` or
        ``"failed"``. Its ``message`` says why a point is not ok; no warning is given.

    Raises:
        ValueError: If ``output`` belongs to another study, or another sweep is writing it.
        RuntimeError: If the executor is lost, a Dask worker lacks this release, or ``output``
            becomes a file that can take no rows. The finished rows are kept.

    >>> link = Link(blocklength=288, blocks=4, pilots=15, bits=30)
    >>> rows = sweep("error", link, {"blocks": [4, 5]}, snr_db=8.45)
    >>> [row["status"] for row in rows], f"{rows[0]['result_value']:.0e}"
    (['ok', 'invalid'], '1e-05')
    """
    from .._api.questions import find_question
    from .run import run_study
    from .study import Study

    known = find_question(question)
    native(link)
    study = Study(known, fields_of(link), options, grid)
    study.warn_of_no_effect()
    return run_study(study, executor, output, threads, progress)
