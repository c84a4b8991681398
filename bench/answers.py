"""The time to an answer."""

import itertools
import os
import time
from collections.abc import Iterator
from functools import partial
from typing import Any

import numpy as np

import links
import syncbound as sb
from packet_costs import costs, numpy_packets, our_packets
from timing import Row, seconds, side_by_side

_REAL_BURST: dict[str, Any] = {
    "pulse": "rrc",
    "max_frequency_offset": 0.005,
    "pilot_positions": "ends",
}


def _plain_variance(link: sb.Link) -> float:
    """E[error²] / E[error], which changes slowly with the SNR, at a probability that plain
    averaging can measure quickly. Over the probability, it is the relative variance."""
    easy = sb.required_snr(link, 1e-3, atol_db=0.2)
    plain = links.plain_average(link, easy.snr_db, easy.estimate.s, 300_000)
    return float(plain.std_error**2 * plain.samples / plain.value + plain.value)


class _Case:
    """A link of Fig. 7, and the shortest times seen for it."""

    def __init__(self, blocks: int, receiver: str) -> None:
        self.name = f"1% at 1e-5, {blocks} blocks, {receiver}"
        self.link = links.table_link(blocks, receiver)
        self.snrs = [sb.required_snr(self.link, goal, atol_db=0.05).snr_db for goal in (1e-5, 1e-9)]
        self.times = np.full(4, np.inf)

    def measure(self) -> None:
        """The median of three seeds at each SNR, then a plain packet of ours and of NumPy's."""
        run = partial(sb.error_probability, self.link, rtol=0.01)
        answers = [
            np.median([seconds(partial(run, snr_db, seed=seed), 1) for seed in range(3)])
            for snr_db in self.snrs
        ]
        works = (plain(self.link, self.snrs[0]) for plain in (our_packets, numpy_packets))
        self.times = np.minimum(self.times, [*answers, *costs(*works, repeats=3)])


def rare_events() -> Iterator[Row]:
    """Plain averaging would take hours, so it is projected from its measured variance and speed."""
    cases = [_Case(*key) for key in itertools.product(links.TABLE_PILOTS, links.RECEIVERS)]
    for case in cases * 2:  # Twice round, so that no slow spell of the machine decides a figure.
        case.measure()
    for case in cases:
        answer, deeper, own, baseline = case.times.tolist()
        # Plain averaging is given every core too.
        share = _plain_variance(case.link) / 1e-5 / 0.01**2 / (os.cpu_count() or 1) / answer
        work = f"{case.name}, against NumPy's Algorithm 2 (projected)"
        yield Row(work, f"{answer:.3f} s", baseline * share, 100_000)
        yield Row(f"{case.name}, against our own (projected)", "", own * share, 1000)
        yield Row(
            f"{case.name}: 1e-9, over it", f"{deeper:.3f} s", deeper / answer, 5, at_most=True
        )


def searches() -> Iterator[Row]:
    for blocks, receiver in [
        (2, "joint"),
        (4, "joint"),
        (8, "joint"),
        (8, "per_block, erase"),
        (24, "joint"),
    ]:
        link = links.table_link(blocks, receiver)
        found = sb.required_snr(link, 1e-5)
        rtol = found.estimate.std_error / found.estimate.value
        search, single = side_by_side(
            partial(sb.required_snr, link, 1e-5),
            partial(sb.error_probability, link, found.snr_db, rtol=rtol),
        )
        name = f"`required_snr`, over one `error_probability`, {blocks} blocks, {receiver}"
        yield Row(name, f"{search:.3f} s", search / single, 3, at_most=True)


def _search_time(link: sb.Link, target: float = 1e-5, **options: Any) -> float:
    """The CPU time of `required_snr` on one thread: the median of five seeds."""
    times = []
    for seed in range(5):
        start = time.process_time()
        if not sb.required_snr(link, target, seed=seed, threads=1, **options).converged:
            raise SystemExit(f"{link} did not converge")
        times.append(time.process_time() - start)
    return float(np.median(times))


def constellations() -> Iterator[Row]:
    """Whole questions, since the packets that fail cost far more than typical ones."""
    qpsk = sb.Link(blocklength=256, blocks=4, pilots=13, bits=180, constellation="qpsk")
    qam = qpsk.replace(constellation="16qam", bits=360)
    base = _search_time(qpsk)
    yield Row("`required_snr` with QPSK", f"{base:.2f} s", 1)
    for name, link, target in [
        ("8-PSK", qpsk.replace(constellation="8psk", bits=270), 6),
        ("16-QAM", qam, 6),
        ("64-QAM", qpsk.replace(constellation="64qam", bits=540), 20),
        ("16-APSK", qam.replace(constellation=links.APSK), 20),
        ("32-PSK on AWGN", sb.Link.awgn(blocklength=256, bits=900, constellation="32psk"), None),
        ("16-QAM on a real burst", qam.replace(pilots=15, max_delay=2, **_REAL_BURST), None),
    ]:
        own = _search_time(link)
        yield Row(f"with {name}, over that", f"{own:.2f} s", own / base, target, at_most=True)


def bursts_and_bounds() -> Iterator[Row]:
    paper = sb.Link(blocklength=288, blocks=4, pilots=15, bits=30)
    base = _search_time(paper)
    yield Row("`required_snr` on the paper's link", f"{base:.2f} s", 1)
    for name, own, target in [
        ("with `rrc`", _search_time(paper.replace(pulse="rrc")), 4),
        (
            "with a CFO too, and pilots at the ends",
            _search_time(paper.replace(**_REAL_BURST)),
            20,
        ),
        ("for `rcu`", _search_time(paper, bound="rcu"), 20),
        (
            "for `rcu`, (128,64) on AWGN at 1e-7",
            _search_time(sb.Link.awgn(blocklength=128, bits=64), 1e-7, bound="rcu"),
            None,
        ),
    ]:
        yield Row(f"{name}, over that", f"{own:.2f} s", own / base, target, at_most=True)


def trackers() -> Iterator[Row]:
    search_time = partial(_search_time, atol_db=0.05)
    base = search_time(sb.Link(blocklength=288, blocks=4, pilots=15, bits=30))
    yield Row("`required_snr` to 0.05 dB for the paper's link", f"{base:.2f} s", 1)
    for tracking in ("pilots", "code"):
        for name, changes, target in [("a still channel", {}, 30), ("motion", links.MOTION, 100)]:
            own = search_time(links.README_BURST.replace(tracking=tracking, **changes))
            work = f"the README's burst with {tracking!r} and {name}, over it"
            yield Row(work, f"{own:.2f} s", own / base, target, at_most=True)


def mini_slot() -> Iterator[Row]:
    base = _search_time(sb.Link(blocklength=288, blocks=4, pilots=15, bits=30), atol_db=0.05)
    for name, changes, target in [
        ("an NR mini-slot", {}, 30),
        ("with 'code'", {"tracking": "code"}, None),
        ("with a timing offset and a CFO", {"max_delay": 0.02, "max_frequency_offset": 0.01}, None),
    ]:
        own = _search_time(links.MINI_SLOT.replace(**changes), atol_db=0.05)
        yield Row(
            f"{name}, over the paper's link", f"{own:.2f} s", own / base, target, at_most=True
        )


def wide_ranges() -> Iterator[Row]:
    search_time = partial(_search_time, atol_db=0.05)
    base = search_time(sb.Link(blocklength=288, blocks=4, pilots=15, bits=30))
    yield Row("`required_snr` to 0.05 dB for the paper's link", f"{base:.2f} s", 1)
    for name, changes in [
        ("a range of ±4", {}),
        ("with Rayleigh fading", {"rician_k": 0}),
        ("with four blocks of 8 pilots", {"rician_k": 0, "blocks": 4, "pilots": 8}),
        ("with 'pilots'", {"tracking": "pilots"}),
        ("with 'code'", {"tracking": "code"}),
    ]:
        own = search_time(links.WIDE_BURST.replace(**changes))
        yield Row(f"{name}, over it", f"{own:.1f} s", own / base, 150, at_most=True)
    ranges = [links.WIDE_BURST.replace(max_frequency_offset=width) for width in (0.8, 8)]
    packets = [partial(links.plain_average, link, 0, 0.5, 5000, threads=1) for link in ranges]
    narrow, wide = side_by_side(*packets)
    work = "a packet with a range of ±8, over ±0.8"
    yield Row(work, f"{wide / 5000 * 1e6:.0f} µs", wide / narrow, 12, at_most=True)


def interleaving() -> Iterator[Row]:
    """One fading block per symbol, at about 1e-5."""
    times = []
    for blocks, snr_db in (512, 0.95), (2048, 0.0):
        link = sb.Link(
            blocklength=blocks, blocks=blocks, pilots=0, bits=blocks // 2, sync="perfect"
        )
        times.append(seconds(partial(sb.error_probability, link, snr_db, threads=1), 1))
    yield Row("2,048 blocks, over 512", f"{times[1]:.1f} s", times[1] / times[0], 4.4, at_most=True)
