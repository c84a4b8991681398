"""What the averages over channels share: their options, and the making of their results."""

import warnings
from collections.abc import Callable, Iterable, Sequence
from typing import Any, TypeAlias

import numpy as np
from numpy.typing import NDArray

from .. import _core
from .._schema import arguments
from .._schema.settings import clean, for_core
from .link import Link
from .results import ConvergenceWarning, Estimate
from .run import run_each, shares_of

OneEstimate: TypeAlias = Estimate[float, int, bool]
Estimates: TypeAlias = Estimate[NDArray[np.float64], NDArray[np.int64], NDArray[np.bool_]]
SnrArray: TypeAlias = Sequence[Any] | NDArray[Any]


def bound_options(
    *, optimize_pilots: object = False, **others: object
) -> tuple[_core.BoundOptions, bool]:
    """The core's options, and whether they optimise the pilots."""
    options, pilots = _core.BoundOptions(), clean("optimize_pilots", optimize_pilots)
    options.optimize_pilots = bool(pilots)
    options.pilot_counts = () if isinstance(pilots, bool) else pilots
    for name, value in others.items():
        setattr(options, name, for_core(name, clean(name, value)))
    return options, bool(pilots)


def warn(message: str, stacklevel: int) -> None:
    warnings.warn(message, ConvergenceWarning, stacklevel=stacklevel + 1)


def gather(snrs: arguments.Reals, values: Iterable[Any], kind: type = float) -> Any:
    """One value for each SNR: a scalar for a scalar, else an array of its shape."""
    if not snrs.ndim:
        return next(iter(values))
    return np.fromiter(values, dtype=kind, count=snrs.size).reshape(snrs.shape)


def estimate(
    snrs: arguments.Reals, raw: Sequence[_core.Estimate], link: Link | Sequence[Link], bound: str
) -> Estimate[Any, Any, Any]:
    """Our result, from the core's for each SNR. `link` is common to them, or one for each."""

    def field(name: str, kind: type = float) -> Any:
        return gather(snrs, (getattr(one, name) for one in raw), kind)

    return Estimate(
        value=field("value"),
        std_error=field("std_error"),
        interval=(field("low"), field("high")),
        converged=field("converged", bool),
        s=field("s"),
        samples=field("samples", np.int64),
        slip_share=field("slip_share"),
        link=link if isinstance(link, Link) else gather(snrs, link, object),
        snr_db=gather(snrs, map(float, snrs.flat)),
        warning=field("warning", object),
        miss_share=field("miss_share"),
        bound=bound,
        sampler=gather(snrs, (one.sampler.name for one in raw), object),
        check=gather(snrs, (one.check.name for one in raw), object),
        cut_short=field("cut_short", bool),
    )


def _packets(result: _core.Estimate | _core.MaxBits) -> int:
    return (result if isinstance(result, _core.Estimate) else result.estimate).samples


def at_each(
    snrs: arguments.Reals,
    options: _core.BoundOptions,
    compute: Callable[[float, _core.Run], Any],
    threads: object,
    progress: object,
) -> list[Any]:
    """Calls the core for each SNR, then warns, on behalf of a public function's caller."""
    limits = shares_of(options.time_limit, snrs.size)

    def in_its_time(snr_db: float, run: _core.Run) -> Any:
        options.time_limit = next(limits)
        return compute(snr_db, run)

    results = run_each(snrs, in_its_time, _packets, threads, progress)
    for snr_db, result in zip(snrs.flat, results, strict=True):
        if not result.converged:
            warn(f"at {snr_db:g} dB, {result.warning}", stacklevel=3)
    return results
