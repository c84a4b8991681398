"""What a packet costs on one thread: against NumPy, and as links grow."""

import math
from collections.abc import Callable, Iterator
from functools import partial
from typing import Any, NamedTuple

import numpy as np

import numpy_baseline
import syncbound as sb
from links import MOTION, README_BURST, SNR_DB, USUAL, S, plain_average
from processes import child, printed
from syncbound import reference
from timing import Row, require_agreement, seconds, side_by_side


class Work(NamedTuple):
    """`run` processes `size` more items than `setup` does."""

    run: Callable[[], object]
    size: int
    setup: Callable[[], object] = lambda: None


def costs(*works: Work, repeats: int = 9) -> list[float]:
    """Returns each work's seconds per item, with its set-up taken off."""
    times = side_by_side(*(x for work in works for x in (work.run, work.setup)), repeats=repeats)
    return [(times[2 * k] - times[2 * k + 1]) / work.size for k, work in enumerate(works)]


def our_packets(link: sb.Link, snr_db: float = SNR_DB) -> Work:
    """Algorithm 2: drawing a packet, synchronizing, and the saddlepoint."""
    run = partial(plain_average, link, snr_db, S, threads=1)
    setup = partial(run, 16)
    # The packets must outlast the set-up, or its noise would decide their time.
    enough, count = 2 * seconds(setup, 2) + 0.03, 1024
    while seconds(partial(run, count), 1) < enough:
        count *= 2
    return Work(partial(run, count), count - 16, setup)


def numpy_packets(link: sb.Link, snr_db: float = SNR_DB) -> Work:
    count = 2 * (numpy_baseline.BATCH_BLOCKS // link.blocks)
    run = partial(numpy_baseline.packets, link, snr_db, S, rng=np.random.default_rng(0))
    return Work(partial(run, count), count, partial(run, 0))


def _microseconds(*times: float) -> str:
    return ", ".join(f"{time * 1e6:,.{2 if time < 1e-4 else 0}f} µs" for time in times)


def packets() -> Iterator[Row]:
    # They are compared where failures are common enough for plain averages to show them.
    ours = plain_average(USUAL, -4, S, 100_000)
    values = numpy_baseline.packets(USUAL, -4, S, 20_000, np.random.default_rng(0))
    slow = reference.error_probability(USUAL, -4, s=S, samples=100)
    for name, value, error in [
        ("NumPy", float(values.mean()), float(values.std()) / math.sqrt(values.size)),
        ("reference", slow.value, slow.std_error),
    ]:
        require_agreement(name, ours.value, value, 4 * math.hypot(ours.std_error, error))

    sampled = partial(sb.error_probability, USUAL, SNR_DB, s=S, threads=1)
    own, baseline, plain, weighted = costs(
        our_packets(USUAL),
        numpy_packets(USUAL),
        Work(partial(reference.error_probability, USUAL, SNR_DB, s=S, samples=4), 4),
        Work(partial(sampled, samples=16_000), 15_984, partial(sampled, samples=16)),
        repeats=25,
    )
    portable = printed(
        child("print(*costs(our_packets(USUAL)))", "packet_costs", SYNCBOUND_ISA="portable")
    )
    for name, other, target in [
        ("tuned NumPy", baseline, 15),
        ("the reference", plain, 1000),
        ("the portable kernels", portable, 3),
    ]:
        yield Row(f"a packet, against {name}", _microseconds(own, other), other / own, target)
    yield Row("a weighted packet, over a plain one", _microseconds(weighted), weighted / own)


def batches() -> Iterator[Row]:
    count = 2000
    received = sb.receive_pilots(USUAL, SNR_DB, count)
    upsampling: dict[str, Any] = {"upsampling": USUAL.upsampling}
    receiver = {**upsampling, "max_delay": USUAL.max_delay}
    found = sb.synchronize(received.samples, received.pilots, **receiver)
    channels = (received.gain, found.gain, found.delay - received.delay)
    truth = (received.pilots, received.gain, received.delay)
    fisher_shape = sb.cramer_rao(*truth, **upsampling).fisher.shape
    traffic: dict[str, tuple[str, Callable[[], object]]] = {
        "synchronize": ("reading the samples", received.samples.view(float).max),
        "cramer_rao": ("writing the Fisher matrices", partial(np.full, fisher_shape, 0.0)),
    }
    for name, arguments, options, part in [
        ("synchronize", (received.samples, received.pilots), receiver, "gain"),
        ("conditional_error", (USUAL, SNR_DB, *channels), {"s": S}, None),
        ("cramer_rao", truth, upsampling, "gain"),
    ]:
        ours = partial(getattr(sb, name), *arguments, **options, threads=1)
        theirs = partial(getattr(numpy_baseline, name), *arguments, **options)
        a, b = (getattr(result, part) if part else result for result in (ours(), theirs()))
        require_agreement(name, float(np.max(abs(a / b - 1))), 0, 1e-5)
        works = [ours, theirs, *traffic.get(name, ())[1:]]
        own, other, *memory = costs(*(Work(work, count) for work in works), repeats=25)
        yield Row(f"`{name}`, against tuned NumPy", _microseconds(own, other), other / own, 10)
        for time in memory:
            yield Row(f"only {traffic[name][0]}, against it", _microseconds(time), other / time)

    failing = partial(sb.conditional_error, USUAL, -2.0, *(x[:400] for x in channels), s=S)
    exact, saddlepoint = costs(
        *(Work(partial(failing, method=name, threads=1), 400) for name in ("exact", "saddlepoint"))
    )
    yield Row(
        "`exact`, over `saddlepoint`", _microseconds(exact), exact / saddlepoint, 30, at_most=True
    )


def scaling() -> Iterator[Row]:
    usual = our_packets(USUAL)
    cases: list[tuple[str, dict[str, Any], float | None]] = [
        ("80 blocks", {"blocks": 80, "blocklength": 2880, "bits": 300}, 12),
        ("10 antennas", {"antennas": 10}, 12),
        ("`max_delay` 120", {"max_delay": 120}, 12),
        ("upsampling 50", {"upsampling": 50}, 12),
        ("blocklength 2880", {"blocklength": 2880, "bits": 300}, 1.25),
        ("150 pilots", {"blocklength": 1368, "pilots": 150}, 12),
        ("QPSK", {"constellation": "qpsk"}, 4),
    ]
    for name, changes, target in cases:
        own, base = costs(our_packets(USUAL.replace(**changes)), usual, repeats=5)
        work = f"a packet with {name}, over the usual"
        yield Row(work, _microseconds(own), own / base, target, at_most=True)


def tracker_scaling() -> Iterator[Row]:
    """A longer block has as many pilots per symbol. Its Doppler cycles, and so the rank of its
    fading, either stay the same or grow with it."""
    for tracking in ("pilots", "code"):
        link = README_BURST.replace(tracking=tracking, false_alarm=None, pilots=16, **MOTION)
        link = link.replace(pilot_positions="spread")
        longer = {"blocklength": 2880, "bits": 320, "pilots": 160}
        slower = {name: getattr(link, name) / 10 for name in ("doppler", "max_frequency_offset")}
        usual = our_packets(link)
        for name, changes, target in [
            ("blocks", {"blocks": 40, "blocklength": 2880, "bits": 320}, 12),
            ("antennas", {"antennas": 10}, 12),
            ("block length", longer | slower, 12),
            ("block length, Doppler cycles and CFO cycles", longer, None),
        ]:
            own, base = costs(our_packets(link.replace(**changes)), usual, repeats=3)
            work = f"a packet with {tracking!r} and ten times the {name}"
            detail = f"{_microseconds(own)}, from {_microseconds(base)}"
            yield Row(work, detail, own / base, target, at_most=True)
