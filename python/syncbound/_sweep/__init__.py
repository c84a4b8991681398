"""Answers one question for every point of a grid.

`study` makes the points, `workers` has `answers` compute each one, and `journal` stores the rows in
the results file. `run` joins these steps, and is imported on the first call to keep start-up quick.
"""

import os
from collections.abc import Callable, Iterable, Mapping
from typing import Any, Unpack

from .._api.link import Link, native, prefix_warning
from .._api.ofdm import NR, OFDM, as_made
from .._api.progress import Progress
from .._api.questions import find_question
from .._schema.fields import fields_of
from .._schema.options import SweepOptions
from .._schema.settings import GRID_SETTINGS
from .._schema.wording import listing


def _settings_of(link: Link, grid: object) -> dict[str, Any]:
    """The link's fields, or the keywords of its maker if the grid varies any of those."""
    if not isinstance(grid, Mapping) or grid.keys().isdisjoint(GRID_SETTINGS):
        return fields_of(link)
    keys = [key for key in grid if key in (*NR.keys, *OFDM.keys)]
    if made := as_made(fields_of(link), keys):
        return made[1]
    raise ValueError(
        f"the grid varies {listing(keys)}, so the link must be one that Link.nr or Link.ofdm "
        f"makes from {'them' if len(keys) > 1 else 'it'}"
    )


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
        link: The link, which gives the fields that are not swept.
        grid: Maps `Link` fields, or the question's arguments, to lists of values. Here and
            in ``options``, ``ebn0_db`` may replace ``snr_db``, and ``code_rate`` may replace
            ``bits``. If `Link.nr` or `Link.ofdm` can make the link, the grid may also have that
            maker's arguments, such as ``prbs`` or ``dmrs_symbols``.
        executor: A ``concurrent.futures.Executor``, or a Dask ``Client`` or cluster, which is left
            running. ``None`` uses this machine's cores. The rows do not depend on the executor.
        output: A CSV file that gets each row as soon as it is done. Rows that it already has are
            not computed again.
        threads: Without an executor, this is the total number of threads, by default one for each
            core. With an executor, it is the number for each point, by default 1.
        progress: As for `error_probability`, but a function gets (points done, points in all).
        **options: The question's other arguments, such as ``snr_db``, ``target`` or ``seed``. A
            ``time_limit`` applies to each point. A point that is cut short is returned but not
            saved, and is computed again when the sweep is resumed, with any limit or none.

    Returns:
        A flat dict for each point, in the grid's order with the last name changing fastest. It has
        the link's fields, the options, the answer under names that start with ``result_``, and a
        ``status``: ``"ok"``, ``"not_converged"``, ``"unreachable"``, ``"invalid"`` or
        ``"failed"``. Its ``message`` says why a point is not ok, and no warning is given.

    Raises:
        ValueError: If ``output`` belongs to another study, or another sweep is writing it.
        RuntimeError: If the executor is lost, a Dask worker lacks this release, or ``output``
            can no longer be written. The finished rows are kept.

    >>> link = Link(blocklength=288, blocks=4, pilots=15, bits=30)
    >>> rows = sweep("error", link, {"blocks": [4, 5]}, snr_db=8.45)
    >>> [row["status"] for row in rows], f"{rows[0]['result_value']:.0e}"
    (['ok', 'invalid'], '1e-05')
    """
    from .run import run_study
    from .study import Study

    known = find_question(question)
    native(link)  # This refuses anything that is not a link.
    study = Study(known, _settings_of(link, grid), options, grid, GRID_SETTINGS)
    study.warn_of_no_effect()
    study.warn_of_short_prefix(prefix_warning(link))
    return run_study(study, executor, output, threads, progress)
