"""The SNR and the payload at which a link meets a target."""

from typing import Any, Unpack, overload

import numpy as np
from numpy.typing import NDArray

from .. import _core
from .._schema import arguments
from .._schema.keywords import BitsOptions, PilotChoice
from .._schema.settings import clean
from . import averages
from . import synchronizer as _synchronizer
from .averages import SnrArray
from .link import Link, native
from .progress import Progress
from .results import MaxBits, RequiredSnr
from .run import running
from .synchronizer import Synchronizer


def required_snr(
    link: Link,
    target: float,
    *,
    atol_db: float = 0.02,
    optimize_pilots: PilotChoice = False,
    bound: str = "rcus",
    s: float | None = None,
    method: str = "saddlepoint",
    max_samples: int = _core.MAX_SAMPLES,
    sampler: str = "auto",
    time_limit: float | None = None,
    synchronizer: Synchronizer | None = None,
    seed: int = 0,
    threads: int | None = None,
    progress: Progress = None,
) -> RequiredSnr:
    """The Es/N0, per complex symbol and antenna, at which the bound equals ``target``.

    ``target`` lies between 1e-30 and 0.9, and ``atol_db`` is the standard error to stop at. The
    other options are those of `error_probability`. If every SNR meets the target, as it may for a
    few bits, ``snr_db`` is ``-inf``.

    Warns:
        ConvergenceWarning: If ``atol_db`` was missed, or the target is under an error floor. Then
            ``snr_db`` is ``inf``, and the warning names the cause and the remedies.

    >>> link = Link(blocklength=288, blocks=4, pilots=15, bits=30)
    >>> round(required_snr(link, 1e-5).snr_db)
    9
    """
    core_link = native(link)
    goal, tolerance = arguments.real("target", target), arguments.real("atol_db", atol_db)
    options, optimizes = averages.bound_options(
        bound=bound,
        seed=seed,
        max_samples=max_samples,
        sampler=sampler,
        time_limit=time_limit,
        s=s,
        method=method,
        optimize_pilots=optimize_pilots,
    )
    with _synchronizer.using(synchronizer, link, options), running(threads, progress) as run:
        raw = _core.required_snr(core_link, goal, options, tolerance, run)
    if not raw.converged:
        averages.warn(raw.warning, stacklevel=2)
    if optimizes:
        link = link.replace(pilots=raw.estimate.link.pilot_count)
    estimate = averages.estimate(np.array(raw.snr_db), [raw.estimate], link, clean("bound", bound))
    found = raw.snr_db, raw.std_error_db, raw.converged, link, estimate
    return RequiredSnr(*found, warning=raw.warning)


@overload
def max_bits(
    link: Link, snr_db: float, target: float, **options: Unpack[BitsOptions]
) -> MaxBits[float, int, bool]: ...
@overload
def max_bits(
    link: Link, snr_db: SnrArray, target: float, **options: Unpack[BitsOptions]
) -> MaxBits[NDArray[np.float64], NDArray[np.int64], NDArray[np.bool_]]: ...
def max_bits(
    link: Link,
    snr_db: float | SnrArray,
    target: float,
    *,
    optimize_pilots: PilotChoice = False,
    rtol: float = 0.02,
    bound: str = "rcus",
    s: float | None = None,
    method: str = "saddlepoint",
    max_samples: int = _core.MAX_SAMPLES,
    sampler: str = "auto",
    time_limit: float | None = None,
    synchronizer: Synchronizer | None = None,
    seed: int = 0,
    threads: int | None = None,
    progress: Progress = None,
) -> MaxBits[Any, Any, Any]:
    """The largest payload whose bound is at most ``target``. The link's ``bits`` is ignored.

    The estimates that decide have a relative standard error of ``rtol``. The other options are
    those of `error_probability`.

    Warns:
        ConvergenceWarning: If not even one bit meets the target, or an estimate that decides did
            not converge.

    >>> link = Link(blocklength=288, blocks=4, pilots=15, bits=30)
    >>> 35 < max_bits(link, 10, 1e-5).bits < 50
    True
    """
    core_link, snrs = native(link), arguments.snrs(snr_db)
    goal, tolerance = arguments.real("target", target), arguments.real("rtol", rtol)
    options, optimizes = averages.bound_options(
        bound=bound,
        seed=seed,
        max_samples=max_samples,
        sampler=sampler,
        time_limit=time_limit,
        s=s,
        method=method,
        optimize_pilots=optimize_pilots,
    )
    with _synchronizer.using(synchronizer, link, options):
        raw = averages.at_each(
            snrs,
            options,
            lambda snr, run: _core.max_bits(core_link, snr, goal, options, tolerance, run),
            threads,
            progress,
        )
    links = [
        link.replace(
            bits=max(one.bits, 1),
            pilots=one.estimate.link.pilot_count if optimizes else link.pilots,
        )
        for one in raw
    ]
    estimate = averages.estimate(snrs, [one.estimate for one in raw], links, clean("bound", bound))
    return MaxBits(
        bits=averages.gather(snrs, (one.bits for one in raw), np.int64),
        converged=averages.gather(snrs, (one.converged for one in raw), bool),
        link=estimate.link,
        estimate=estimate,
        warning=averages.gather(snrs, (one.warning for one in raw), object),
    )
