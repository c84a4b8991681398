"""Bounds on the packet error probability."""

from typing import Any, Unpack, overload

import numpy as np
from numpy.typing import ArrayLike, NDArray

from .. import _core
from .._schema import arguments
from .._schema.keywords import ConverseOptions, ErrorOptions, PilotChoice
from .._schema.settings import clean, for_core
from . import aliases, averages
from . import synchronizer as _synchronizer
from .averages import Estimates, OneEstimate, SnrArray
from .link import Link, native
from .progress import Progress
from .results import Estimate
from .run import running
from .synchronizer import Synchronizer


def _stop(rtol: object, samples: object) -> tuple[float, int | None]:
    return clean("rtol", rtol), clean("samples", samples)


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

    That one, RCUs, is E[exp(-max(I - T, 0))] over gains, delays, estimates, symbols and noise, for
    the information density I of the receiver's metric and T = bits·ln 2.

    Args:
        link: The link.
        snr_db: Es/N0 per complex symbol and per antenna, in dB; one value or an array.
        ebn0_db: In place of ``snr_db``: Eb/N0, which is Es/N0 over the link's ``rate``.
        bound: ``"rcus"``; the tighter ``"rcu"``; or, with an ideal receiver, ``"converse"``,
            ``"normal_approximation"`` or ``"outage"``. Only the first has an ``s`` and a
            ``method``.
        s: The bound's parameter. ``None`` optimises it, on other draws than the value's.
        method: For each channel draw: ``"saddlepoint"``, ``"exact"``, ``"normal"`` or
            ``"monte_carlo"``.
        rtol: The relative standard error to stop at.
        samples: Evaluate this many packets instead.
        max_samples: The packets after which to give up on ``rtol``.
        sampler: How packets are drawn. ``"auto"`` takes ``"tilted"``, which has a proposal for each
            known way of failing, unless another is surer or clearly quicker. ``"general"`` knows
            nothing of the link, and ``"plain"`` has no importance sampling.
        time_limit: Seconds on the clock, after which the call returns what it has. An array's
            SNRs share them.
        optimize_pilots: ``True`` to find the best count of default pilots, or the counts to try.
        synchronizer: Your own, to be scored in place of `synchronize`. It is called with
            ``(samples, pilots)`` for a batch, shaped as `receive_pilots` gives them, and returns
            ``(delay, gain)`` or a `Synchronization`. A delay of NaN is a missed packet. It is
            called from several threads at once, and must keep no state.
        seed: The same seed gives the same bits, on any number of threads.
        threads: ``None`` uses every core.
        progress: ``None`` shows a bar for long calls on a terminal or in a notebook; ``True`` or
            ``False`` decides; a function is called with (packets done, packets expected).

    Warns:
        ConvergenceWarning: If the result is not ``converged``.

    >>> link = Link(blocklength=288, blocks=4, pilots=15, bits=30)
    >>> estimate = error_probability(link, 8.45)
    >>> estimate.converged, f"{estimate.value:.0e}"
    (True, '1e-05')
    >>> error_probability(link, [0, 4, 8]).value.shape
    (3,)
    """
    core_link, snrs, stop = native(link), aliases.snrs(link, snr_db, ebn0_db), _stop(rtol, samples)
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
            lambda snr, run: _core.error_probability(core_link, snr, options, *stop, run),
            threads,
            progress,
        )
    winners = [link.replace(pilots=one.link.pilot_count) for one in raw] if optimizes else link
    return averages.estimate(snrs, raw, winners, clean("bound", bound))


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

    Gains and delay are known, and all ``blocklength`` symbols carry data, so the link's pilots and
    synchronization play no part.
    It is short for `error_probability` with ``bound="converse"``.

    >>> link = Link(blocklength=288, blocks=4, pilots=15, bits=30)
    >>> converse(link, 4, rtol=0.1).value < error_probability(link, 4).value
    True
    """
    core_link, snrs, stop = native(link), aliases.snrs(link, snr_db, ebn0_db), _stop(rtol, samples)
    options, _ = averages.bound_options(
        bound="converse", seed=seed, max_samples=max_samples, sampler=sampler, time_limit=time_limit
    )
    raw = averages.at_each(
        snrs,
        options,
        lambda snr, run: _core.error_probability(core_link, snr, options, *stop, run),
        threads,
        progress,
    )
    return averages.estimate(snrs, raw, link, "converse")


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
    """The RCUs bound for given channels and estimates, which are used whatever the link's ``sync``.

    Args:
        link: The link.
        snr_db: Es/N0 in dB: one value, or an array that broadcasts with the packets.
        gain: ``(..., blocks)``, or ``(..., blocks, antennas)``.
        gain_estimate: The same.
        timing_error: ``(..., blocks)``, in symbols. The three broadcast against each other.
        frequency_error: The estimated offset less the true one, which is taken as 0, in cycles a
            symbol; shaped as ``timing_error``. The gains are those at place 0.
        s: The bound's parameter.
        method: ``"saddlepoint"``, ``"exact"``, ``"normal"`` or ``"monte_carlo"``.
        samples: For ``"monte_carlo"``: the transmissions of each packet.
        seed: For ``"monte_carlo"``.
        threads: As for `error_probability`.
        progress: As for `error_probability`.

    Returns:
        A probability for each packet, of shape ``(...)``.

    Warns:
        ConvergenceWarning: If ``"saddlepoint"`` may be over 0.05 dB off for some packets, as it
            takes the intersymbol interference of ``"rrc"`` or of Gaussian symbols to be noise.

    >>> link = Link(blocklength=128, blocks=1, pilots=0, bits=64, sync="perfect")
    >>> print(f"{conditional_error(link, 0, [1], [1], [0], s=0.6):.1e}")
    6.0e-04
    """
    core_link, snrs = native(link), arguments.snrs(snr_db)
    given = {
        "gain": arguments.array("gain", gain, np.complex128),
        "gain_estimate": arguments.array("gain_estimate", gain_estimate, np.complex128),
        "timing_error": arguments.array("timing_error", timing_error, np.float64),
        "frequency_error": arguments.array("frequency_error", frequency_error, np.float64),
    }
    per_packet = {"snr_db": snrs[..., None]} if snrs.ndim else {}
    shape = arguments.block_shape(link.antennas, link.blocks, **given, **per_packet)
    gain_shape = arguments.with_antennas(shape, link.antennas)
    gains, estimates = (
        arguments.contiguous(name, given[name], gain_shape, np.complex128)
        for name in ("gain", "gain_estimate")
    )
    if snrs.ndim:  # Only the product of SNR and gain matters.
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
            arguments.contiguous("timing_error", given["timing_error"], shape, np.float64),
            arguments.contiguous("frequency_error", given["frequency_error"], shape, np.float64),
            arguments.real("s", s),
            for_core("method", clean("method", method)),
            arguments.whole("samples", samples),
            arguments.seed(seed),
            run,
            False,
            False,
        )
    if warning:
        averages.warn(warning, stacklevel=2)
    return errors.reshape(shape[:-1])[()]
