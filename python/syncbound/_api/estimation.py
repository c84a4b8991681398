"""The pilot window, the estimator of delay, frequency offset and channel, and its error bounds."""

import math
from collections.abc import Mapping
from typing import Any, TypedDict, Unpack, overload

import numpy as np
from numpy.typing import ArrayLike, NDArray

from .. import _core
from .._schema import arguments, input_warnings, no_effect
from .._schema.fields import LINK_DEFAULTS, changed_fields
from .._schema.sync_words import word_symbols
from . import arrays
from .arrays import SnrArray
from .checks import clean, set_member
from .limits import INT_MAX, LIMITS
from .link import Link, native
from .progress import Progress
from .results import CramerRao, EstimationError, ReceivedPilots, Synchronization
from .run import core_run, in_turn, running

# The arguments of `synchronize` and `cramer_rao` that mean the same as the link's fields.
_RECEIVER_FIELDS = ("antennas", "upsampling", "max_frequency_offset", "pulse", "roll_off")


class EstimationOptions(TypedDict, total=False):
    """The keywords of `estimation_error`, for type checkers."""

    samples: int
    seed: int
    threads: int | None
    progress: Progress


def core_receiver(call: Mapping[str, object]) -> _core.Receiver:
    """The core's receiver, from a function's arguments by name. It has one block and no delay."""
    receiver = _core.Receiver()
    receiver.blocks, receiver.max_delay = 1, 0
    receiver.joint = arguments.flag("joint", call["joint"])
    fields = {name: clean(name, call[name]) for name in _RECEIVER_FIELDS}
    for name, value in fields.items():
        set_member(receiver, name, value)
    positions = call["pilot_positions"]
    if isinstance(positions, str) and positions != "preamble":
        allowed = "symbol indices, as a layout depends on the block's length: see Link.pilot_places"
        raise ValueError(arguments.describe("pilot_positions", positions, allowed))
    if not isinstance(positions, str | None):
        receiver.pilot_places = clean("pilot_positions", positions)
    no_effect.warn([LINK_DEFAULTS | fields], changed_fields(fields))
    return receiver


def sent_pilots(pilots: object) -> arguments.Complexes:
    """The symbols of a sequence or a sync word."""
    return arrays.points("pilots", word_symbols(pilots) if isinstance(pilots, str) else pilots)


def receive_pilots(
    link: Link,
    snr_db: float,
    count: int,
    *,
    seed: int = 0,
    threads: int | None = None,
    progress: Progress = None,
) -> ReceivedPilots:
    """Draws the pilot windows of ``count`` packets, for trying an estimator.

    A window has ``ceil(max_delay·upsampling)`` samples, and ``upsampling`` more for each symbol
    from the first pilot to the last. ``"rrc"`` adds 12 symbols at either end. The noise is
    CN(0, 1). The blocks of a packet share their delay and carrier frequency offset, unless the
    link's ``sync`` is ``"per_block"``. A ``max_frequency_offset`` above 0.05 needs an
    ``upsampling`` of at least ``2·max_frequency_offset + 1 + roll_off``.

    >>> link = Link(blocklength=288, blocks=4, pilots=15, bits=30)
    >>> receive_pilots(link, 10, 100).samples.shape
    (100, 4, 135)
    """
    core_link = native(link)
    packets = arguments.whole("count", count, 0, LIMITS["samples"])
    with running(threads, progress) as run:
        samples, gain, delay, pilots, frequency, window = _core.receive_pilots(
            core_link, clean("snr_db", snr_db), packets, clean("seed", seed), run
        )
    shape = arrays.with_antennas((packets, link.blocks), link.antennas)
    return ReceivedPilots(
        samples.reshape(*shape, window),
        gain.reshape(shape),
        delay.reshape(shape[:2]),
        pilots,
        frequency.reshape(shape[:2]),
    )


def _searched(
    shape: tuple[int, ...], burst: int, upsampling: int, max_delay: float | None
) -> tuple[int, float]:
    """The number of a recording's samples that are searched, and the largest delay in them."""
    intervals = shape[-1] - burst if shape else -1
    if intervals < 0:
        raise ValueError(
            f"samples has shape {shape}, but must hold the pilots, which take {burst} samples"
        )
    if max_delay is not None:
        if not arguments.real("max_delay", max_delay) >= 0:
            raise ValueError(arguments.describe("max_delay", max_delay, "at least 0, or None"))
        if max_delay < min(intervals, INT_MAX) / upsampling:
            return _core.delay_intervals(float(max_delay), upsampling) + burst, float(max_delay)
    return intervals + burst, intervals / upsampling


def synchronize(
    samples: ArrayLike,
    pilots: ArrayLike | str,
    *,
    upsampling: int,
    max_delay: float | None = None,
    joint: bool = True,
    antennas: int = 1,
    max_frequency_offset: float = 0.0,
    pulse: str = "rect",
    roll_off: float = 0.35,
    pilot_positions: ArrayLike | None = None,
    threads: int | None = None,
    progress: Progress = None,
) -> Synchronization:
    """The maximum-likelihood delay, carrier frequency offset (CFO) and channel gains.

    This is the paper's Algorithm 1, for any burst. Let v be the pilots' noiseless window at some
    delay and CFO. The estimator maximises the metric Σ|vᴴy|²/‖v‖², where the sum is over the
    windows y that share the delay and the CFO. The channel estimate is then ĥ = vᴴy/‖v‖².

    There is always a best peak. In a recording, one that noise could have given gets an
    `InputWarning`. To find every burst of a recording, and nothing else, use `find_bursts`.

    Args:
        samples: The windows, of shape ``(..., blocks, M)`` or ``(..., blocks, antennas, M)``.
            Without the axis of blocks they are a recording of any length, and the results lack that
            axis too.
        pilots: The pilots as they were sent, with their amplitude, or a sync word as for `Link`.
        upsampling: The number of samples per symbol.
        max_delay: The largest delay to search, in symbols. For ``"rect"`` the search goes on to the
            next sample instant. It also ends with the recording. ``None`` searches every delay
            whose window is in the samples.
        joint: Whether the blocks of a packet share one delay.
        antennas: The number of receive antennas. The antennas of a block always share its delay.
        max_frequency_offset: The largest CFO to search, in cycles per symbol. The gains are those
            at symbol index 0. Above 0.05 it needs ``"rrc"``, and an ``upsampling`` of at least
            ``2·max_frequency_offset + 1 + roll_off``.
        pulse: As for `Link`. At a delay of 0 the samples start at the first pilot, or with
            ``"rrc"`` 12 symbols before that pilot's centre.
        roll_off: As for `Link`.
        pilot_positions: Each pilot's symbol index in its block, such as `Link.pilot_places`.
            ``None`` stands for 0, 1, 2 and so on.
        threads: As for `error_probability`.
        progress: As for `error_probability`.

    >>> link = Link(blocklength=288, blocks=4, pilots=15, bits=30)
    >>> received = receive_pilots(link, 30, 100)
    >>> found = synchronize(received.samples, received.pilots, upsampling=5, max_delay=12)
    >>> bool(abs(found.delay - received.delay).max() < 0.05)
    True
    >>> found = synchronize([0, 0, 0, 2, 2, -2, 0], [1, 1, -1], upsampling=1)
    >>> print(f"{found.delay:.1f} {found.gain.real:.1f} {found.metric:.1f}")
    3.0 2.0 12.0
    """
    receiver = core_receiver(locals())
    antennas = receiver.antennas
    sent = sent_pilots(pilots)
    windows = arrays.numeric("samples", samples, np.complex128)
    given, axes = windows.shape, 3 if antennas > 1 else 2
    receiver.blocks = clean("blocks", given[-axes] if len(given) >= axes else 1)
    burst, length = _core.window(sent, receiver), None
    if len(given) < axes or max_delay is None:
        length, max_delay = _searched(given, burst, receiver.upsampling, max_delay)
        windows = windows[..., :length]
    receiver.max_delay = arguments.real("max_delay", max_delay)
    expected = (*arrays.with_antennas((), antennas), length or _core.window(sent, receiver))
    if windows.shape[1 - axes :] != expected:
        raise ValueError(
            f"samples has shape {given}, but must be (..., blocks, "
            f"{', '.join(map(str, expected))}): a window has ceil(max_delay * upsampling) "
            f"samples more than the {burst} that the pilots take"
        )
    with running(threads, progress) as run:
        flat = arrays.contiguous("samples", windows, windows.shape, np.complex128)
        delay, gain, metric, frequency, doubt = _core.synchronize(
            flat, sent, receiver, len(given) < axes, run
        )
    input_warnings.warn(input_warnings.doubt_about(sent.tolist(), bits_only=True) or doubt)
    # Indexing with () makes a number of a recording's one delay, or of a packet's one metric.
    return Synchronization(
        delay.reshape(given[: 1 - axes])[()],
        gain.reshape(given[:-1])[()],
        metric.reshape(given[:-axes])[()],
        frequency.reshape(given[: 1 - axes])[()],
    )


def _check_fisher_size(shape: tuple[int, ...], receiver: _core.Receiver) -> None:
    """The core checks this too, but only after the inputs have been copied."""
    blocks, packets = math.prod(shape[-1:]), math.prod(shape[:-1])
    shared = 2 if receiver.max_frequency_offset > 0 else 1
    parameters = 2 * blocks * receiver.antennas + shared * (1 if receiver.joint else blocks)
    most = LIMITS["result_bytes"] // (8 * parameters**2)
    if packets > most:
        allowed = f"at most {most} here, to keep the result under 4 GiB: work in parts"
        raise ValueError(arguments.describe("the number of packets in gain", packets, allowed))


def cramer_rao(
    pilots: ArrayLike,
    gain: ArrayLike,
    delay: ArrayLike,
    *,
    upsampling: int,
    joint: bool = True,
    antennas: int = 1,
    max_frequency_offset: float = 0.0,
    pulse: str = "rect",
    roll_off: float = 0.35,
    pilot_positions: ArrayLike | None = None,
    threads: int | None = None,
    progress: Progress = None,
) -> CramerRao:
    """The Cramér-Rao bound on the delay, the channel gains and the carrier frequency offset (CFO).

    The noise is CN(0, 1), the window holds no data, and the true CFO is 0. The likelihood of
    ``"rect"`` has a corner where the delay is on a sample instant. There the bound is the limit as
    the delay comes from above.

    Args:
        pilots: The pilots as they were sent, with their amplitude.
        gain: The channel gains, of shape ``(..., blocks)`` or ``(..., blocks, antennas)``.
        delay: The delays in symbols, in any shape that broadcasts to ``(..., blocks)``. With
            ``joint``, the blocks of a packet must have the same delay.
        upsampling: The number of samples per symbol.
        joint: Whether the blocks of a packet share one delay.
        antennas: The number of receive antennas.
        max_frequency_offset: Any value above 0 makes the CFO unknown. Above 0.05, the CFO shifts
            the whole waveform, which needs ``"rrc"``. The gains are those at symbol index 0.
        pulse: As for `Link`.
        roll_off: As for `Link`.
        pilot_positions: As for `synchronize`.
        threads: The most threads to use. Writing ``fisher`` to memory limits the speed, so one
            thread does the work.
        progress: As for `error_probability`.

    >>> bound = cramer_rao([1, 1, -1], [1, 0], 0.3, upsampling=5, joint=False)
    >>> bound.delay.round(4).tolist(), bound.fisher.shape
    ([0.0167, inf], (6, 6))
    """
    receiver = core_receiver(locals())
    antennas = receiver.antennas
    sent = arrays.points("pilots", pilots)
    gains = arrays.numeric("gain", gain, np.complex128)
    delays = arrays.numeric("delay", delay, np.float64)
    shape = arrays.block_shape(antennas, gain=gains, delay=delays)
    gain_shape = arrays.with_antennas(shape, antennas)
    receiver.blocks = clean("blocks", shape[-1] if shape else 1)
    _check_fisher_size(shape, receiver)
    with running(threads, progress) as run:
        on_delay, on_gain, fisher, on_frequency, size = _core.cramer_rao(
            sent,
            arrays.contiguous("gain", gains, gain_shape, np.complex128),
            arrays.contiguous("delay", delays, shape, np.float64),
            receiver,
            run,
        )
    return CramerRao(
        on_delay.reshape(shape),
        on_gain.reshape(gain_shape),
        fisher.reshape(*shape[:-1], size, size),
        on_frequency.reshape(shape),
    )


@overload
def estimation_error(
    link: Link, snr_db: float, **options: Unpack[EstimationOptions]
) -> EstimationError[float]: ...
@overload
def estimation_error(
    link: Link, snr_db: SnrArray, **options: Unpack[EstimationOptions]
) -> EstimationError[NDArray[np.float64]]: ...
def estimation_error(
    link: Link,
    snr_db: float | SnrArray,
    *,
    samples: int = 100_000,
    seed: int = 0,
    threads: int | None = None,
    progress: Progress = None,
) -> EstimationError[Any]:
    """The estimator's mean squared errors over ``samples`` packets, beside the mean CRBs.

    The mean Cramér-Rao bounds (CRBs) are integrals, and have no sampling error. For a link that
    estimates no delay, all the values are integrals. Under fading, the mean bound is infinite for a
    delay that is estimated from one block on one antenna.

    >>> link = Link(blocklength=288, blocks=4, pilots=15, bits=30, data_interference=False)
    >>> error = estimation_error(link, 30, samples=20_000)
    >>> 0.9 < error.delay_mse / error.delay_crb < 1.1
    True
    """
    core_link, snrs = native(link), arrays.snrs(snr_db)
    packets = arguments.whole("samples", samples, 2, LIMITS["samples"])
    seed, threads = clean("seed", seed), clean("threads", threads)
    rows = in_turn(
        snrs.ravel().tolist(),
        lambda snr, report, _: _core.estimation_error(
            core_link, snr, packets, seed, core_run(threads, report)
        ),
        progress,
        packets=lambda _: packets,
    )
    columns = range(len(EstimationError.__dataclass_fields__))  # The core keeps the same order.
    return EstimationError(*(arrays.gather(snrs, [row[k] for row in rows]) for k in columns))


def detection_threshold(link: Link) -> float:
    """The threshold on `synchronize`'s ``metric`` for the link's ``false_alarm``.

    In one packet's windows, noise alone with unit variance per sample passes the threshold with
    that probability. The threshold depends on no seed. A ``"perfect"`` link detects every packet,
    so its threshold is 0.

    >>> link = Link(blocklength=288, blocks=4, pilots=15, bits=30, false_alarm=0.01)
    >>> round(detection_threshold(link), 1)
    15.5
    """
    return _core.detection_threshold(native(link))
