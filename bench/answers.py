"""The time to an answer, on every core."""

import itertools
import os
from collections.abc import Iterator
from functools import partial

import numpy as np

import links
import syncbound as sb
from packet_costs import costs, numpy_packets, our_packets
from timing import Row, seconds, side_by_side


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
        time, deeper, own, baseline = case.times.tolist()
        # Plain averaging is given every core too.
        share = _plain_variance(case.link) / 1e-5 / 0.01**2 / (os.cpu_count() or 1) / time
        work = f"{case.name}, against NumPy's Algorithm 2 (projected)"
        yield Row(work, f"{time:.3f} s", baseline * share, 100_000)
        yield Row(f"{case.name}, against our own (projected)", "", own * share, 1000)
        yield Row(f"{case.name}: 1e-9, over it", f"{deeper:.3f} s", deeper / time, 5, at_most=True)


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
