"""The pilot window, the estimator of delay, offset and gain, and its Cramér-Rao bound."""

import math
from typing import Any, Unpack, overload

import numpy as np
from numpy.typing import ArrayLike, NDArray

from .. import _core
from .._schema import arguments, input_warnings
from .._schema.keywords import EstimationOptions
from .._schema.settings import clean, for_core
from .._schema.sync_words import word_symbols
from . import averages
from .averages import SnrArray
from .link import LINK_DEFAULTS, Link, native
from .progress import Progress
from .results import CramerRao, EstimationError, ReceivedPilots, Synchronization
from .run import run_each, running

_INT_MAX = 2**31 - 1  # The core counts samples in an int, and refuses more.
_LINK_FIELDS = ("upsampling", "max_frequency_offset", "pulse", "roll_off")  # of a receiver


def _receiver(
    blocks: int, antennas: int, joint: object, places: object, *values: object
) -> _core.Receiver:
    """With no range of delays. ``values`` are those of `_LINK_FIELDS`."""
    receiver = _core.Receiver()
    receiver.blocks = arguments.whole("blocks", blocks)
    receiver.antennas = antennas
    receiver.joint = arguments.flag("joint", joint)
    receiver.max_delay = 0
    fields = dict(zip(_LINK_FIELDS, values, strict=True))
    for name, value in fields.items():
        setattr(receiver, name, for_core(name, clean(name, value)))
    if isinstance(places, str) and places != "preamble":
        allowed = "the places, as a layout's depend on the block's length: see Link.pilot_places"
        raise ValueError(arguments.describe("pilot_positions", places, allowed))
    if places is not None and not isinstance(places, str):
        receiver.pilot_places = clean("pilot_positions", places)
    if receiver.roll_off != LINK_DEFAULTS["roll_off"] and fields["pulse"] != "rrc":
        input_warnings.warn("roll_off has no effect unless pulse is 'rrc'")
    return receiver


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

    A window has ``ceil(max_delay·upsampling)`` samples, and ``upsampling`` more for each place from
    the first pilot to the last, in CN(0, 1) noise. ``"rrc"`` adds 12 symbols at either end. The
    blocks of a packet share their delay and offset unless the link's ``sync`` is ``"per_block"``.

    >>> link = Link(blocklength=288, blocks=4, pilots=15, bits=30)
    >>> receive_pilots(link, 10, 100).samples.shape
    (100, 4, 135)
    """
    core_link = native(link)
    packets = arguments.whole("count", count, 0, _core.LIMITS["samples"])
    with running(threads, progress) as run:
        samples, gain, delay, pilots, frequency, window = _core.receive_pilots(
            core_link, arguments.real("snr_db", snr_db), packets, arguments.seed(seed), run
        )
    shape = arguments.with_antennas((packets, link.blocks), link.antennas)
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
    """The samples of a recording that are searched, and the largest delay in them."""
    intervals = shape[-1] - burst if shape else -1
    if intervals < 0:
        raise ValueError(
            f"samples has shape {shape}, but must hold the pilots, which take {burst} samples"
        )
    if max_delay is not None:
        if not arguments.real("max_delay", max_delay) >= 0:
            raise ValueError(arguments.describe("max_delay", max_delay, "at least 0, or None"))
        if max_delay < min(intervals, _INT_MAX) / upsampling:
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
    """The maximum-likelihood delay, offset and gains: the paper's Algorithm 1, for any burst.

    With v the pilots' noiseless window at a delay and a frequency offset, it maximises the metric
    Σ|vᴴy|²/‖v‖² over the windows y that share them, and takes ĥ = vᴴy/‖v‖².

    Args:
        samples: ``(..., blocks, M)``, or ``(..., blocks, antennas, M)``. Without the axis of blocks
            it is a recording of any length, and the results lack that axis too.
        pilots: As sent, amplitude included, or a sync word as for `Link`.
        upsampling: Samples a symbol.
        max_delay: In symbols. The search ends there, for ``"rect"`` at the next sample instant, or
            with the recording. ``None`` searches every delay whose window is in the samples.
        joint: Whether the blocks of a packet share one delay.
        antennas: Receive antennas. Those of a block always share its delay.
        max_frequency_offset: Offsets up to this are searched too, in cycles a symbol. Gains are
            those at place 0.
        pulse: As for `Link`. The samples start at the first pilot if its delay is 0, and with
            ``"rrc"`` 12 symbols before its centre.
        roll_off: As for `Link`.
        pilot_positions: Each pilot's place in its block, such as `Link.pilot_places`. ``None``
            stands for 0, 1, 2 and so on.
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
    antennas = arguments.whole("antennas", antennas)
    sent = arguments.sequence("pilots", word_symbols(pilots) if isinstance(pilots, str) else pilots)
    windows = arguments.array("samples", samples, np.complex128)
    given, axes = windows.shape, 3 if antennas > 1 else 2
    blocks = given[-axes] if len(given) >= axes else 1
    receiver = _receiver(
        blocks, antennas, joint, pilot_positions, upsampling, max_frequency_offset, pulse, roll_off
    )
    burst, length = _core.window(sent, receiver), None
    if len(given) < axes or max_delay is None:
        length, max_delay = _searched(given, burst, receiver.upsampling, max_delay)
        windows = windows[..., :length]
    receiver.max_delay = arguments.real("max_delay", max_delay)
    expected = (*arguments.with_antennas((), antennas), length or _core.window(sent, receiver))
    if windows.shape[1 - axes :] != expected:
        raise ValueError(
            f"samples has shape {given}, but must be (..., blocks, "
            f"{', '.join(map(str, expected))}): a window has ceil(max_delay * upsampling) "
            f"samples more than the {burst} that the pilots take"
        )
    with running(threads, progress) as run:
        flat = arguments.contiguous("samples", windows, windows.shape, np.complex128)
        delay, gain, metric, frequency = _core.synchronize(flat, sent, receiver, run)
    input_warnings.warn(input_warnings.doubt_about(sent.tolist(), bits_only=True))
    # A recording's one delay, and a packet's one metric, are numbers.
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
    most = _core.LIMITS["result_bytes"] // (8 * parameters**2)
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
    """The Cramér-Rao bound on delay, gains and offset, in CN(0, 1) noise and with no data.

    At a delay on a sample instant, where the likelihood of ``"rect"`` has a corner, it is the limit
    from above. The true offset is 0.

    Args:
        pilots: As sent, amplitude included.
        gain: ``(..., blocks)``, or ``(..., blocks, antennas)``.
        delay: ``(..., blocks)``, in symbols, or anything that broadcasts to it. If ``joint``, the
            blocks of a packet must have the same.
        upsampling: Samples a symbol.
        joint: Whether the blocks of a packet share one delay.
        antennas: Receive antennas.
        max_frequency_offset: Above 0, it makes the offset unknown. Gains are those at place 0.
        pulse: As for `Link`.
        roll_off: As for `Link`.
        pilot_positions: As for `synchronize`.
        threads: The most to use. Writing ``fisher`` to memory sets the speed, so it takes one.
        progress: As for `error_probability`.

    >>> bound = cramer_rao([1, 1, -1], [1, 0], 0.3, upsampling=5, joint=False)
    >>> bound.delay.round(4).tolist(), bound.fisher.shape
    ([0.0167, inf], (6, 6))
    """
    antennas = arguments.whole("antennas", antennas)
    sent = arguments.sequence("pilots", pilots)
    gains = arguments.array("gain", gain, np.complex128)
    delays = arguments.array("delay", delay, np.float64)
    shape = arguments.block_shape(antennas, gain=gains, delay=delays)
    gain_shape = arguments.with_antennas(shape, antennas)
    receiver = _receiver(
        shape[-1] if shape else 1,
        antennas,
        joint,
        pilot_positions,
        upsampling,
        max_frequency_offset,
        pulse,
        roll_off,
    )
    _check_fisher_size(shape, receiver)
    with running(threads, progress) as run:
        on_delay, on_gain, fisher, on_frequency, size = _core.cramer_rao(
            sent,
            arguments.contiguous("gain", gains, gain_shape, np.complex128),
            arguments.contiguous("delay", delays, shape, np.float64),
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

    The mean bounds are integrals, with no sampling error, and so is everything for a link that
    estimates no delay. Under fading, the mean bound on a delay that is estimated from one gain
    is infinite.

    >>> link = Link(blocklength=288, blocks=4, pilots=15, bits=30, data_interference=False)
    >>> error = estimation_error(link, 30, samples=20_000)
    >>> 0.9 < error.delay_mse / error.delay_crb < 1.1
    True
    """
    core_link, snrs = native(link), arguments.snrs(snr_db)
    packets, key = arguments.whole("samples", samples, 2), arguments.seed(seed)
    rows = run_each(
        snrs,
        lambda snr, run: _core.estimation_error(core_link, snr, packets, key, run),
        lambda _: packets,
        threads,
        progress,
    )
    columns = range(len(EstimationError.__dataclass_fields__))
    return EstimationError(*(averages.gather(snrs, (row[k] for row in rows)) for k in columns))


def detection_threshold(link: Link) -> float:
    """The threshold on `synchronize`'s ``metric`` for the link's ``false_alarm``.

    Noise alone, of unit variance a sample, passes it in one packet's windows with that probability.
    It depends on no seed. A ``"perfect"`` link misses nothing, so its threshold is 0.

    >>> link = Link(blocklength=288, blocks=4, pilots=15, bits=30, false_alarm=0.01)
    >>> round(detection_threshold(link), 1)
    15.5
    """
    return _core.detection_threshold(native(link))
