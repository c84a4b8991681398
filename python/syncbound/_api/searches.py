"""Searches for the SNR, or for the payload, at which a link meets a target error probability."""

from typing import Any, Unpack, overload

import numpy as np
from numpy.typing import NDArray

from .. import _core
from .._schema.options import PilotChoice
from . import arrays, averages, convergence
from .arrays import SnrArray, gather
from .checks import clean
from .keywords import BitsOptions
from .link import Link, native
from .progress import Progress
from .results import MaxBits, RequiredSnr
from .run import running
from .synchronizer import Synchronizer, using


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
    options = averages.core_options(locals())
    core_link, target, atol_db = native(link), clean("target", target), clean("atol_db", atol_db)
    with using(synchronizer, link, options), running(threads, progress) as run:
        raw = _core.required_snr(core_link, target, options, atol_db, run)
    if not raw.converged:
        convergence.warn(raw.warning)
    link = averages.winning_link(link, raw.estimate, options)
    estimate = averages.estimate(np.array(raw.snr_db), [raw.estimate], link, options.bound.name)
    return RequiredSnr(
        raw.snr_db, raw.std_error_db, raw.converged, link, estimate, warning=raw.warning
    )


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

    The estimates on either side of the answer have a relative standard error of ``rtol``. The other
    options are those of `error_probability`.

    Warns:
        ConvergenceWarning: If not even one bit meets the target, or one of those two estimates did
            not converge.

    >>> link = Link(blocklength=288, blocks=4, pilots=15, bits=30)
    >>> 35 < max_bits(link, 10, 1e-5).bits < 50
    True
    """
    options = averages.core_options(locals())
    core_link, snrs = native(link), arrays.snrs(snr_db)
    target, rtol = clean("target", target), clean("rtol", rtol)
    with using(synchronizer, link, options):
        raw = averages.at_each_snr(
            snrs,
            options,
            lambda snr, run: _core.max_bits(core_link, snr, target, options, rtol, run),
            threads,
            progress,
        )
    links = [
        averages.winning_link(link, one.estimate, options).replace(bits=max(one.bits, 1))
        for one in raw
    ]
    estimate = averages.estimate(snrs, [one.estimate for one in raw], links, options.bound.name)
    return MaxBits(
        bits=gather(snrs, [one.bits for one in raw], np.int64),
        converged=gather(snrs, [one.converged for one in raw], bool),
        link=estimate.link,
        estimate=estimate,
        warning=gather(snrs, [one.warning for one in raw], object),
    )
