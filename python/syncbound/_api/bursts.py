"""Finds the bursts in a recording."""

from collections.abc import Iterable
from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import ArrayLike, NDArray

from .. import _core
from .._schema import arguments, input_warnings
from . import arrays
from .estimation import core_receiver, sent_pilots
from .limits import INT_MAX
from .progress import Progress
from .recording import Recording, copy_piece, of_array, shape_of
from .run import running

FALSE_ALARM = 1e-3  # The default, for a whole recording.


@dataclass(frozen=True)
class Burst:
    """A burst that `find_bursts` has found.

    Attributes:
        delay: The delay in symbols, as `synchronize` gives it. With ``"rrc"``, a burst in the first
            12 symbols of the recording has a negative delay.
        frequency: The carrier frequency offset (CFO), in cycles per symbol.
        gain: The channel estimate at symbol index 0. Several antennas have a tuple of them.
        snr_db: A pilot's energy over that of all else in its sample, after the matched filter.
        score: The share of the energy in the pilots' samples that the pilots explain, without DC.
        time: The time of the first pilot, in symbols from the first sample. That is the start of a
            rectangular pulse, and the centre of ``"rrc"``.
        at_edge: Whether the CFO is at an end of the range, so that the true one may lie beyond.
    """

    delay: float
    frequency: float
    gain: Any
    snr_db: float
    score: float
    time: float
    at_edge: bool


class Bursts(list[Burst]):
    """The list of bursts that `find_bursts` gives, in the order of their delays.

    Attributes:
        threshold: The score that a burst must reach.
        real_threshold: The same where all else in the pilots' samples has one phase, as in real
            samples or in BPSK data. That imitates the pilots more often than complex noise does.
        times: The starts of up to 2,000 equal stretches of the recording, in symbols.
        scores: The highest score of the search's first, coarse grid in each stretch.
    """

    def __init__(
        self,
        bursts: Iterable[Burst],
        threshold: float,
        real_threshold: float,
        times: NDArray[np.float64],
        scores: NDArray[np.float64],
    ) -> None:
        super().__init__(bursts)
        self.threshold, self.real_threshold = threshold, real_threshold
        self.times, self.scores = times, scores


class _Reader:
    """The function that the core calls. Its threads cannot carry an exception, so it keeps them."""

    def __init__(self, recording: Recording, antennas: int) -> None:
        self.errors: list[BaseException] = []
        self._recording, self._antennas = recording, antennas

    def __call__(self, first: int, memory: memoryview) -> bool:
        try:
            copy_piece(
                self._recording,
                first,
                np.frombuffer(memory, np.complex64).reshape(self._antennas, -1),
            )
        except BaseException as error:
            # The frames of a traceback would keep a view of memory that the core is about to free.
            self.errors.append(error.with_traceback(None))
            return False
        return True


def _as_recording(samples: object, antennas: int) -> Recording:
    if not isinstance(samples, Recording):
        samples = of_array(arrays.numeric("samples", samples, np.complex128))
    shape = shape_of(samples)
    if not shape or shape[:-1] not in ((antennas,), arrays.with_antennas((), antennas)):
        expected = f"({antennas}, samples)" if antennas > 1 else "(samples,)"
        error = ValueError(f"samples has shape {shape}, but must be {expected}")
        if len(shape) == 2:
            is_i_and_q = shape[1] == 2 < shape[0]
            hint = "for columns of I and Q, give samples @ [1, 1j]"
            error.add_note(hint if is_i_and_q else f"for a row for each, give antennas={shape[0]}")
        raise error
    return samples


def find_bursts(
    samples: ArrayLike | Recording,
    pilots: ArrayLike | str,
    *,
    upsampling: float,
    false_alarm: float = FALSE_ALARM,
    length: int | None = None,
    max_delay: float | None = None,
    joint: bool = True,
    antennas: int = 1,
    max_frequency_offset: float = 0.0,
    pulse: str = "rect",
    roll_off: float = 0.35,
    pilot_positions: ArrayLike | None = None,
    threads: int | None = None,
    progress: Progress = None,
) -> Bursts:
    """Every burst in a recording, by time. The list is empty if there is none.

    At each delay and carrier frequency offset (CFO), the matched filter gives one sample z of each
    pilot x. With the DC removed from both, the score is |xᴴz|²/(‖x‖²·‖z‖²). It does not depend on
    the power there, so a weak burst is found beside a strong one, and a louder signal is no find.

    Args:
        samples: Real or complex samples, with a row for each antenna if there are several, or a
            result of `read_recording`. Any that are not finite count as silence, with a warning.
        pilots: At least four pilots, or a sync word as for `Link`. Their amplitude scales the gain.
        upsampling: The sample rate over the symbol rate. It is at least 2, and need not be whole.
        false_alarm: Noise alone gives the whole recording any find with at most this probability.
            The noise's power need not be known, and may vary.
        length: The number of symbols in a burst. Without it, a burst's own data may be found too,
            where they resemble the pilots.
        max_delay: The search ends at this delay, in symbols, or else with the recording.
        joint: As for `synchronize`. A recording has no blocks, so it has no effect.
        antennas: The number of receive antennas. The score is the mean of theirs.
        max_frequency_offset: The largest CFO to search, in cycles per symbol, up to half of
            ``upsampling``. For real samples on a carrier, the range must reach that carrier.
        pulse: As for `Link`.
        roll_off: As for `Link`.
        pilot_positions: As for `synchronize`.
        threads: As for `error_probability`.
        progress: As for `error_probability`, but it counts samples.

    >>> samples = np.random.default_rng(1).normal(size=8000)
    >>> samples[2000:2128] += 2 * np.repeat([1 - 2 * int(bit) for bit in f"{0x1ACFFC1D:032b}"], 4)
    >>> [round(burst.delay) for burst in find_bursts(samples, "0x1ACFFC1D", upsampling=4)]
    [500]
    """
    receiver = core_receiver(locals() | {"upsampling": 1})
    sent = sent_pilots(pilots)
    recording = _as_recording(samples, receiver.antennas)
    options = _core.BurstOptions()
    options.upsampling = arguments.real("upsampling", upsampling)
    options.false_alarm = arguments.real("false_alarm", false_alarm)
    options.length = None if length is None else arguments.whole("length", length, 1, INT_MAX)
    options.max_delay = None if max_delay is None else arguments.real("max_delay", max_delay)
    reader = _Reader(recording, receiver.antennas)
    try:
        with running(threads, progress, unit="samples") as run:
            found = _core.find_bursts(reader, len(recording), sent, receiver, options, run)
    except RuntimeError:
        if not reader.errors:
            raise
    if reader.errors:
        raise reader.errors[0]
    rows, threshold, real_threshold, scores, stretch, doubts = found
    for doubt in (input_warnings.doubt_about(sent.tolist(), bits_only=True), *doubts):
        input_warnings.warn(doubt)
    bursts = [
        Burst(delay, frequency, tuple(gain) if antennas > 1 else gain[0], snr_db, score, time, edge)
        for gain, delay, frequency, snr_db, score, time, edge in rows
    ]
    times = np.arange(scores.size, dtype=np.float64) * stretch
    return Bursts(bursts, threshold, real_threshold, times, scores)
