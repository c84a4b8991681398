"""Every speed and memory figure, side by side in one run. Run: python bench/run.py [--json]

It needs a quiet machine and about three minutes. Each figure is a ratio of two things measured
here, and it stops if two contestants give different answers.
"""

import os

os.environ["OPENBLAS_NUM_THREADS"] = "1"  # The NumPy baseline gets one thread, as we do.
os.environ.pop("OPENBLAS_CORETYPE", None)  # And the best kernels that its BLAS has.
os.environ.pop("OPENBLAS_L2_SIZE", None)

import argparse
import json
import math
import subprocess
import sys
import warnings
from collections.abc import Iterator
from dataclasses import asdict
from functools import cache, partial
from pathlib import Path

import numpy as np

import links
import numpy_baseline
import syncbound as sb
from syncbound import _core, reference
from timing import Row, hardware, print_heading, print_row, require_agreement, seconds

LINK = sb.Link(blocklength=288, blocks=8, pilots=15, bits=30)
SNR_DB, S = 4.0, 0.5


@cache
def packet_time(link: sb.Link, snr_db: float = SNR_DB) -> float:
    """Of Algorithm 2 on one thread: drawing a packet, synchronizing, and the saddlepoint."""
    run = partial(links.plain_average, link, snr_db, S, threads=1)
    setup = seconds(partial(run, 16))
    count = 128
    while seconds(partial(run, count), 1) < setup + 0.05:
        count *= 4
    return (seconds(partial(run, count)) - setup) / (count - 16)


def numpy_packet_time(link: sb.Link, snr_db: float) -> float:
    count = 24_000 // link.blocks
    return (
        seconds(lambda: numpy_baseline.packets(link, snr_db, S, count, np.random.default_rng(0)))
        / count
    )


def child(code: str, **environment: str) -> subprocess.Popen[str]:
    return subprocess.Popen(
        [sys.executable, "-W", "ignore", "-c", f"from run import *\n{code}"],
        cwd=Path(__file__).parent,
        env={**os.environ, **environment},
        stdout=subprocess.PIPE,
        text=True,
    )


def printed(process: subprocess.Popen[str]) -> float:
    return float(process.communicate()[0])


def packets() -> Iterator[Row]:
    # They are compared where failures are common enough for plain averages to show them.
    ours = links.plain_average(LINK, -4, S, 100_000)
    values = numpy_baseline.packets(LINK, -4, S, 20_000, np.random.default_rng(0))
    slow = reference.error_probability(LINK, -4, s=S, samples=100)
    for name, value, error in [
        ("NumPy", float(values.mean()), float(values.std()) / math.sqrt(values.size)),
        ("reference", slow.value, slow.std_error),
    ]:
        require_agreement(name, ours.value, value, 4 * math.hypot(ours.std_error, error))

    own = packet_time(LINK)
    baseline = numpy_packet_time(LINK, SNR_DB)
    plain = seconds(lambda: reference.error_probability(LINK, SNR_DB, s=S, samples=30), 2) / 30
    portable = printed(child("print(packet_time(LINK))", SYNCBOUND_ISA="portable"))
    for name, other, target in [
        ("tuned NumPy", baseline, 15),
        ("the reference", plain, 1000),
        ("the portable kernels", portable, 3),
    ]:
        yield Row(
            f"a packet, against {name}",
            f"{own * 1e6:.2f} µs, {other * 1e6:,.1f} µs",
            other / own,
            target,
        )

    def sampled(count: int) -> float:
        return seconds(lambda: sb.error_probability(LINK, SNR_DB, s=S, samples=count, threads=1))

    weighted = (sampled(101_000) - sampled(1000)) / 100_000
    yield Row(
        "an importance-sampled packet, over a plain one", f"{weighted * 1e6:.2f} µs", weighted / own
    )
    floor = packet_floor()
    yield Row("a packet, over its floor", f"{floor * 1e6:.2f} µs", own / floor, 1.5, at_most=True)


def packet_floor() -> float:
    """What a packet's random numbers, multiply-adds and exponentials take when run on their own."""
    normal, multiply_add, exponential = (
        seconds(partial(_core.repeat, operation, 10**8)) / 10**8 for operation in range(3)
    )
    positions = round(LINK.max_delay * LINK.upsampling) + 1
    rows = math.ceil(positions / LINK.upsampling)
    nodes, newton_steps = 8, 3
    per_block = (
        (positions + 2) * normal
        # Colouring the noise, then the first correlation, the signal, and the two energies.
        + 2 * positions * ((rows + 1) / 2 + 6) * multiply_add
        # For two transitions: a softplus (an exponential and a log) a node, then one a step.
        + 2 * nodes * ((2 + newton_steps) * exponential + 3 * newton_steps * multiply_add)
    )
    return LINK.blocks * per_block


def batches() -> Iterator[Row]:
    count = 2000
    received = sb.receive_pilots(LINK, SNR_DB, count)
    receiver = {"upsampling": LINK.upsampling, "max_delay": LINK.max_delay}
    found = sb.synchronize(received.samples, received.pilots, **receiver)
    channels = (LINK, SNR_DB, received.gain, found.gain, found.delay - received.delay)
    for name, arguments, options, part in [
        ("synchronize", (received.samples, received.pilots), receiver, "gain"),
        ("conditional_error", channels, {"s": S}, None),
        (
            "cramer_rao",
            (received.pilots, received.gain, received.delay),
            {"upsampling": LINK.upsampling},
            "gain",
        ),
    ]:
        ours = partial(getattr(sb, name), *arguments, **options, threads=1)
        theirs = partial(getattr(numpy_baseline, name), *arguments, **options)
        a, b = (getattr(result, part) if part else result for result in (ours(), theirs()))
        require_agreement(name, float(np.max(abs(a / b - 1))), 0, 1e-5)
        own, other = seconds(ours, 7) / count, seconds(theirs, 7) / count
        yield Row(
            f"`{name}` on a batch, against tuned NumPy",
            f"{own * 1e6:.2f} µs, {other * 1e6:.2f} µs",
            other / own,
            10,
        )

    failing = (LINK, -2.0, *(values[:400] for values in channels[2:]))
    exact, saddlepoint = (
        seconds(partial(sb.conditional_error, *failing, s=S, method=method, threads=1))
        for method in ("exact", "saddlepoint")
    )
    yield Row(
        "`exact`, over `saddlepoint`",
        f"{exact / 400 * 1e6:.0f} µs",
        exact / saddlepoint,
        30,
        at_most=True,
    )


def plain_variance(link: sb.Link, snr_db: float, s: float) -> float:
    """E[error²] / E[error], which changes slowly with the SNR, at the lowest probability that
    plain averaging can measure quickly. Over the probability, it is the relative variance."""
    plain = links.plain_average(link, snr_db, s, 150_000)
    return float(plain.std_error**2 * plain.samples / plain.value + plain.value)


def rare_events() -> Iterator[Row]:
    """Plain averaging would take hours, so it is projected from its measured variance and speed."""
    for blocks in links.TABLE_PILOTS:
        for receiver in links.RECEIVERS:
            link = links.table_link(blocks, receiver)
            easy = sb.required_snr(link, 1e-3, atol_db=0.2)
            plain_packets = plain_variance(link, easy.snr_db, easy.estimate.s) / 1e-5 / 0.01**2
            times = {}
            for target in (1e-5, 1e-9):
                snr_db = sb.required_snr(link, target, atol_db=0.2).snr_db
                times[target] = seconds(partial(sb.error_probability, link, snr_db, rtol=0.01), 1)
                if target == 1e-5:
                    own, baseline = packet_time(link, snr_db), numpy_packet_time(link, snr_db)
            # Plain averaging is given every core too.
            share = plain_packets / (os.cpu_count() or 1) / times[1e-5]
            name = f"1% at 1e-5, {blocks} blocks, {receiver}"
            yield Row(
                f"{name}, against our plain averaging (projected)",
                f"{times[1e-5]:.2f} s",
                own * share,
                1000,
            )
            yield Row(f"{name}, against NumPy's (projected)", "", baseline * share, 100_000)
            yield Row(
                f"{name}: 1e-9, over it",
                f"{times[1e-9]:.2f} s",
                times[1e-9] / times[1e-5],
                5,
                at_most=True,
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
        search = seconds(partial(sb.required_snr, link, 1e-5))
        rtol = found.estimate.std_error / found.estimate.value
        single = seconds(partial(sb.error_probability, link, found.snr_db, rtol=rtol))
        name = f"`required_snr`, over one `error_probability`, {blocks} blocks, {receiver}"
        yield Row(name, f"{search:.2f} s", search / single, 3, at_most=True)


def scaling() -> Iterator[Row]:
    usual = packet_time(LINK)
    for name, changes, target in [
        ("80 blocks", {"blocks": 80, "blocklength": 2880, "bits": 300}, 12),
        ("10 antennas", {"antennas": 10}, 12),
        ("`max_delay` 120", {"max_delay": 120}, 12),
        ("upsampling 50", {"upsampling": 50}, 12),
        ("blocklength 2880", {"blocklength": 2880, "bits": 300}, 1.25),
        ("150 pilots", {"blocklength": 1368, "pilots": 150}, 12),
        ("QPSK", {"constellation": "qpsk"}, 4),
        ("16-QAM", {"constellation": "16qam"}, 40),
        ("8-PSK", {"constellation": "8psk"}, None),
        ("64-QAM", {"constellation": "64qam"}, None),
    ]:
        own = packet_time(LINK.replace(**changes))
        yield Row(
            f"a packet with {name}, over the usual",
            f"{own * 1e6:,.1f} µs",
            own / usual,
            target,
            at_most=True,
        )


def threads() -> Iterator[Row]:
    count = 300_000
    work = f"lambda: sb.error_probability(LINK, SNR_DB, s=S, samples={count}, threads=1)"
    processes = [child(f"print(seconds({work}))") for _ in range(2)]
    apart = sum(count / printed(process) for process in processes)
    together = (
        2
        * count
        / seconds(lambda: sb.error_probability(LINK, SNR_DB, s=S, samples=2 * count, threads=2))
    )
    yield Row(
        "two threads, against two processes",
        f"{together:,.0f} packets a second",
        together / apart,
        0.95,
    )


def memory() -> Iterator[Row]:
    def peak(count: int, changes: str = "") -> float:
        work = f"sb.error_probability(LINK.replace({changes}), SNR_DB, samples={count})"
        status = "open('/proc/self/status').read().split('VmHWM:')[1].split()[0]"
        return printed(child(f"{work}\nprint({status})")) / 1024

    few, many = peak(10_000), peak(1_000_000)
    yield Row("peak memory, 100 times the samples", f"{many:.0f} MB", many / few, 1.1, at_most=True)
    large = peak(10_000, "blocks=80, blocklength=2880, bits=300, sync='per_block'")
    yield Row(
        "peak memory, 80 `per_block` blocks, over 300 MB",
        f"{large:.0f} MB",
        large / 300,
        1,
        at_most=True,
    )


def start_up() -> Iterator[Row]:
    def launch(*arguments: str) -> float:
        return seconds(
            partial(subprocess.run, [sys.executable, *arguments], check=True, capture_output=True),
            7,
        )

    base = launch("-c", "import numpy")
    for name, arguments in [
        ("import syncbound", ("-c", "import syncbound")),
        ("syncbound --help", ("-m", "syncbound", "--help")),
    ]:
        own = launch(*arguments)
        yield Row(f"`{name}`, over `import numpy`", f"{own:.2f} s", own / base, 2, at_most=True)


def main() -> None:
    parts = {
        part.__name__: part
        for part in (packets, batches, scaling, threads, memory, start_up, searches, rare_events)
    }
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("parts", nargs="*", default=list(parts), help=f"any of {', '.join(parts)}")
    parser.add_argument("--json", action="store_true")
    arguments = parser.parse_args()
    warnings.simplefilter("ignore", sb.ConvergenceWarning)
    rows = (row for name in arguments.parts for row in parts[name]())
    if arguments.json:
        results = [{**asdict(row), "met": row.met} for row in rows]
        print(json.dumps({"hardware": hardware(), "rows": results}, indent=1))
        return
    print(f"{hardware()}\n")
    print_heading("work", "time", "ratio", "target")
    for row in rows:
        print_row(*row.cells())


if __name__ == "__main__":
    main()
