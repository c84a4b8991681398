"""Bounds on the packet error probability."""

from typing import Any, Unpack, overload

import numpy as np
from numpy.typing import ArrayLike, NDArray

from .. import _core
from .._schema import arguments
from .._schema.options import PilotChoice
from . import aliases, arrays, averages, convergence
from .arrays import SnrArray
from .averages import Estimates, OneEstimate
from .checks import clean
from .keywords import ConverseOptions, ErrorOptions
from .limits import LIMITS
from .link import Link, native
from .progress import Progress
from .results import Estimate
from .run import running
from .synchronizer import Synchronizer, using


@overload
def error_probability(
    link: Link, snr_db: float, **options: Unpack[ErrorOptions]
) -> OneEstimate: ...
@overload
def error_probability(
    link: Link, snr_db: SnrArray, **options: Unpack[ErrorOptions]
) -> Estimates: ...
@overload
def error_probability(
    link: Link, *, ebn0_db: float, **options: Unpack[ErrorOptions]
) -> OneEstimate: ...
@overload
def error_probability(
    link: Link, *, ebn0_db: SnrArray, **options: Unpack[ErrorOptions]
) -> Estimates: ...
def error_probability(
    link: Link,
    snr_db: float | SnrArray | None = None,
    *,
    ebn0_db: float | SnrArray | None = None,
    bound: str = "rcus",
    s: float | None = None,
    method: str = "saddlepoint",
    rtol: float = 0.02,
    samples: int | None = None,
    max_samples: int = _core.MAX_SAMPLES,
    sampler: str = "auto",
    time_limit: float | None = None,
    optimize_pilots: PilotChoice = False,
    synchronizer: Synchronizer | None = None,
    seed: int = 0,
    threads: int | None = None,
    progress: Progress = None,
) -> Estimate[Any, Any, Any]:
    """A bound on a link's packet error probability. By default, some code does at least this well.

    The default is the RCUs bound under mismatched decoding, E[exp(-max(I - T, 0))]. Here I is the
    information density of the receiver's scaled nearest-neighbour metric, T is bits·ln 2, and the
    mean is over channels, delays, their estimates, symbols and noise.

    Args:
        link: The link.
        snr_db: Es/N0 per complex symbol and per antenna, in dB. It is one value or an array.
        ebn0_db: Eb/N0, which is Es/N0 divided by the link's ``rate``. It replaces ``snr_db``.
        bound: ``"rcus"``, the tighter ``"rcu"``, or, for an ideal receiver (perfect CSI and
            synchronization), ``"converse"``, ``"normal_approximation"`` or ``"outage"``. Only
            ``"rcus"`` takes ``s`` and ``method``.
        s: The parameter of the RCUs bound. ``None`` optimises it on separate draws.
        method: How each channel draw is evaluated: ``"saddlepoint"``, ``"exact"``, ``"normal"`` or
            ``"monte_carlo"``.
        rtol: The relative standard error to stop at.
        samples: Evaluate this many packets instead of stopping at ``rtol``.
        max_samples: The number of packets after which to give up on ``rtol``.
        sampler: How packets are drawn. ``"tilted"`` has an importance-sampling proposal for each
            known cause of failure, ``"general"`` needs no knowledge of the link, and ``"plain"``
            has no importance sampling. ``"auto"`` takes ``"tilted"`` unless another sampler is more
            reliable or clearly quicker.
        time_limit: The seconds on the clock after which the call returns its best answer so far.
            The SNRs of an array share this time.
        optimize_pilots: ``True`` to find the best number of default pilots, or the counts to try.
        synchronizer: Your own synchronizer, to be scored in place of `synchronize`. It is called
            with ``(samples, pilots)`` for a batch, shaped as `receive_pilots` gives them, and
            returns ``(delay, gain)`` or a `Synchronization`. A delay of NaN is a missed detection.
            It is called from several threads at once, and must keep no state.
        seed: The same seed gives exactly the same result on any number of threads.
        threads: The number of threads. ``None`` uses every core.
        progress: ``None`` shows a bar for long calls on a terminal or in a notebook. ``True`` and
            ``False`` force the choice. A function is called with (packets done, packets expected).

    Warns:
        ConvergenceWarning: If the result is not ``converged``.

    >>> link = Link(blocklength=288, blocks=4, pilots=15, bits=30)
    >>> estimate = error_probability(link, 8.45)
    >>> estimate.converged, f"{estimate.value:.0e}"
    (True, '1e-05')
    >>> error_probability(link, [0, 4, 8]).value.shape
    (3,)
    """
    options = averages.core_options(locals())
    core_link, snrs = native(link), aliases.snrs(link, snr_db, ebn0_db)
    stop = clean("rtol", rtol), clean("samples", samples)
    with using(synchronizer, link, options):
        raw = averages.at_each_snr(
            snrs,
            options,
            lambda snr, run: _core.error_probability(core_link, snr, options, *stop, run),
            threads,
            progress,
        )
    winners = [averages.winning_link(link, one, options) for one in raw]
    links = winners if options.optimize_pilots else link
    return averages.estimate(snrs, raw, links, options.bound.name)


@overload
def converse(link: Link, snr_db: float, **options: Unpack[ConverseOptions]) -> OneEstimate: ...
@overload
def converse(link: Link, snr_db: SnrArray, **options: Unpack[ConverseOptions]) -> Estimates: ...
@overload
def converse(link: Link, *, ebn0_db: float, **options: Unpack[ConverseOptions]) -> OneEstimate: ...
@overload
def converse(link: Link, *, ebn0_db: SnrArray, **options: Unpack[ConverseOptions]) -> Estimates: ...
def converse(
    link: Link,
    snr_db: float | SnrArray | None = None,
    *,
    ebn0_db: float | SnrArray | None = None,
    rtol: float = 0.02,
    samples: int | None = None,
    max_samples: int = _core.MAX_SAMPLES,
    sampler: str = "auto",
    time_limit: float | None = None,
    seed: int = 0,
    threads: int | None = None,
    progress: Progress = None,
) -> Estimate[Any, Any, Any]:
    """The meta-converse, for BPSK, QPSK and ``"gaussian"``: no code or pilot scheme does better.

    The receiver has perfect CSI and synchronization, and all ``blocklength`` symbols carry data. So
    the link's pilots and synchronizer play no part. This function is short for `error_probability`
    with ``bound="converse"``.

    >>> link = Link(blocklength=288, blocks=4, pilots=15, bits=30)
    >>> converse(link, 4, rtol=0.1).value < error_probability(link, 4).value
    True
    """
    estimate: Estimate[Any, Any, Any] = error_probability(**locals(), bound="converse")
    return estimate


def conditional_error(
    link: Link,
    snr_db: float | SnrArray,
    gain: ArrayLike,
    gain_estimate: ArrayLike,
    timing_error: ArrayLike,
    *,
    frequency_error: ArrayLike = 0.0,
    s: float,
    method: str = "saddlepoint",
    samples: int = 100_000,
    seed: int = 0,
    threads: int | None = None,
    progress: Progress = None,
) -> NDArray[np.float64]:
    """The RCUs bound for given channels and estimates. The link's ``sync`` is ignored.

    Args:
        link: The link.
        snr_db: Es/N0 in dB: one value, or an array that broadcasts with the packets.
        gain: The channel gains, of shape ``(..., blocks)`` or ``(..., blocks, antennas)``.
        gain_estimate: The receiver's channel estimates, shaped like ``gain``.
        timing_error: The timing errors in symbols, of shape ``(..., blocks)``. These three arrays
            broadcast against each other.
        frequency_error: The estimated carrier frequency offset (CFO) minus the true CFO, which is
            taken as 0. It is in cycles per symbol, and shaped like ``timing_error``. The gains are
            those at symbol index 0. With a ``max_frequency_offset`` above 0.05, a true CFO rotates
            the gain too: multiply ``gain`` by ``exp(2j·π·CFO·timing_error)``.
        s: The parameter of the RCUs bound.
        method: ``"saddlepoint"``, ``"exact"``, ``"normal"`` or ``"monte_carlo"``.
        samples: The number of times that ``"monte_carlo"`` transmits each packet.
        seed: The seed for ``"monte_carlo"``.
        threads: As for `error_probability`.
        progress: As for `error_probability`.

    Returns:
        An error probability for each packet, of shape ``(...)``.

    Warns:
        ConvergenceWarning: If ``"saddlepoint"`` may be over 0.05 dB off for some packets, because
            it treats the intersymbol interference (ISI) of ``"rrc"`` or of Gaussian symbols as
            noise.

    >>> link = Link(blocklength=128, blocks=1, pilots=0, bits=64, sync="perfect")
    >>> print(f"{conditional_error(link, 0, [1], [1], [0], s=0.6):.1e}")
    6.0e-04
    """
    core_link, snrs = native(link), arrays.snrs(snr_db)
    given = {
        "gain": arrays.numeric("gain", gain, np.complex128),
        "gain_estimate": arrays.numeric("gain_estimate", gain_estimate, np.complex128),
        "timing_error": arrays.numeric("timing_error", timing_error, np.float64),
        "frequency_error": arrays.numeric("frequency_error", frequency_error, np.float64),
    }
    per_packet = {"snr_db": snrs[..., None]} if snrs.ndim else {}
    shape = arrays.block_shape(link.antennas, link.blocks, **given, **per_packet)
    gain_shape = arrays.with_antennas(shape, link.antennas)
    gains, estimates = (
        arrays.contiguous(name, given[name], gain_shape, np.complex128)
        for name in ("gain", "gain_estimate")
    )
    if snrs.ndim:  # Only the product of SNR and gain matters, so the gains carry the SNRs.
        amplitude = 10 ** (snrs / 20).reshape(
            snrs.shape + (1,) * (len(gain_shape) - len(shape) + 1)
        )
        with np.errstate(over="ignore", invalid="ignore"):  # The core refuses what is not finite.
            gains, estimates = gains * amplitude, estimates * amplitude
    with running(threads, progress) as run:
        errors, warning = _core.conditional_error(
            core_link,
            0.0 if snrs.ndim else float(snrs),
            gains,
            estimates,
            arrays.contiguous("timing_error", given["timing_error"], shape, np.float64),
            arrays.contiguous("frequency_error", given["frequency_error"], shape, np.float64),
            arguments.real("s", s),
            _core.Method.__members__[clean("method", method)],
            arguments.whole("samples", samples, 1, LIMITS["samples"]),
            clean("seed", seed),
            run,
        )
    convergence.warn(warning)
    return errors.reshape(shape[:-1])[()]
