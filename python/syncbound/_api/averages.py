"""What the questions share: the core's options for a call, and the `Estimate` that comes back."""

from collections.abc import Callable, Mapping, Sequence
from typing import Any, TypeAlias

import numpy as np
from numpy.typing import NDArray

from .. import _core
from .._schema.arguments import Reals
from .._schema.settings import OPTIONS
from . import convergence
from .arrays import gather
from .checks import clean, set_member
from .link import Link
from .progress import Report
from .results import Estimate
from .run import core_run, in_turn

OneEstimate: TypeAlias = Estimate[float, int, bool]
Estimates: TypeAlias = Estimate[NDArray[np.float64], NDArray[np.int64], NDArray[np.bool_]]


def core_options(call: Mapping[str, object]) -> _core.BoundOptions:
    """The core's options, from a public function's arguments by name.

    Every argument that has a row in the schema and a member in the core's struct is passed on, so a
    new option needs no code here.
    """
    options = _core.BoundOptions()
    for name in OPTIONS:
        if name in call and hasattr(options, name):
            value = clean(name, call[name])
            if name == "optimize_pilots" and isinstance(value, tuple):
                options.pilot_counts, value = value, True
            set_member(options, name, value)
    return options


def winning_link(link: Link, raw: _core.Estimate, options: _core.BoundOptions) -> Link:
    """The link with the best number of pilots, if the pilots were optimised."""
    return link.replace(pilots=raw.link.pilot_count) if options.optimize_pilots else link


def estimate(
    snrs: Reals, raw: Sequence[_core.Estimate], link: Link | Sequence[Link], bound: str
) -> Estimate[Any, Any, Any]:
    """Joins the core's estimates, one for each SNR. `link` is shared, or is one for each SNR."""

    def field(name: str, kind: type = float) -> Any:
        return gather(snrs, [getattr(one, name) for one in raw], kind)

    return Estimate(
        value=field("value"),
        std_error=field("std_error"),
        interval=(field("low"), field("high")),
        converged=field("converged", bool),
        s=field("s"),
        samples=field("samples", np.int64),
        slip_share=field("slip_share"),
        link=link if isinstance(link, Link) else gather(snrs, link, object),
        snr_db=gather(snrs, snrs.ravel().tolist()),
        warning=field("warning", object),
        miss_share=field("miss_share"),
        bound=bound,
        sampler=gather(snrs, [one.sampler.name for one in raw], object),
        check=gather(snrs, [one.check.name for one in raw], object),
        cut_short=field("cut_short", bool),
    )


def _packets(result: _core.Estimate | _core.MaxBits) -> int:
    return (result if isinstance(result, _core.Estimate) else result.estimate).samples


def at_each_snr(
    snrs: Reals,
    options: _core.BoundOptions,
    compute: Callable[[float, _core.Run], Any],
    threads: object,
    progress: object,
) -> list[Any]:
    """Calls the core for each SNR, and then warns of the results that have not converged."""

    def with_limit(snr_db: float, report: Report | None, time_limit: float | None) -> Any:
        options.time_limit = time_limit
        return compute(snr_db, core_run(threads, report))

    threads, values = clean("threads", threads), snrs.ravel().tolist()
    results = in_turn(values, with_limit, progress, options.time_limit, _packets)
    for snr_db, result in zip(values, results, strict=True):
        if not result.converged:
            convergence.warn(f"at {snr_db:g} dB, {result.warning}")
    return results
