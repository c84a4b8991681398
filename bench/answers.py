"""The time to an answer, on every core."""

import os
import statistics
from collections.abc import Iterator
from functools import partial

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


def _one_percent(link: sb.Link, target: float) -> tuple[float, float]:
    """The SNR of the target, and the median time there over three seeds."""
    snr_db = sb.required_snr(link, target, atol_db=0.05).snr_db
    run = partial(sb.error_probability, link, snr_db, rtol=0.01)
    return snr_db, statistics.median(seconds(partial(run, seed=seed), 1) for seed in range(3))


def rare_events() -> Iterator[Row]:
    """Plain averaging would take hours, so it is projected from its measured variance and speed."""
    for blocks in links.TABLE_PILOTS:
        for receiver in links.RECEIVERS:
            link = links.table_link(blocks, receiver)
            snr_db, time = _one_percent(link, 1e-5)
            own, baseline = costs(our_packets(link, snr_db), numpy_packets(link, snr_db), repeats=3)
            _, deeper = _one_percent(link, 1e-9)
            # Plain averaging is given every core too.
            share = _plain_variance(link) / 1e-5 / 0.01**2 / (os.cpu_count() or 1) / time
            name = f"1% at 1e-5, {blocks} blocks, {receiver}"
            yield Row(
                f"{name}, against NumPy's Algorithm 2 (projected)",
                f"{time:.3f} s",
                baseline * share,
                100_000,
            )
            yield Row(f"{name}, against our own (projected)", "", own * share, 1000)
            yield Row(f"{name}: 1e-9, over it", f"{deeper:.3f} s", deeper / time, 5, at_most=True)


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
