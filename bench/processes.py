"""The figures that need other processes: threads, memory and start-up."""

import os
import subprocess
import sys
import time
from collections.abc import Iterator
from functools import partial
from pathlib import Path

import syncbound as sb
from links import SNR_DB, USUAL, S
from timing import Row, seconds, side_by_side


def child(code: str, module: str = "processes", **environment: str) -> subprocess.Popen[str]:
    """Runs `code` among the names of a module of this folder."""
    return subprocess.Popen(
        [sys.executable, "-W", "ignore", "-c", f"from {module} import *\n{code}"],
        cwd=Path(__file__).parent,
        env={**os.environ, **environment},
        stdout=subprocess.PIPE,
        text=True,
    )


def printed(process: subprocess.Popen[str]) -> float:
    return float(process.communicate()[0])


def packets_a_second(threads: int) -> float:
    count = 150_000 * threads
    work = partial(sb.error_probability, USUAL, SNR_DB, s=S, samples=count, threads=threads)
    return count / seconds(work)


def threads() -> Iterator[Row]:
    apart = together = 0.0
    for _ in range(5):
        processes = [child("print(packets_a_second(1))") for _ in range(2)]
        apart = max(apart, sum(map(printed, processes)))
        together = max(together, packets_a_second(2))
    speed = f"{together:,.0f} packets a second"
    yield Row("two threads, against two processes", speed, together / apart, 0.95)


def peak_megabytes(work: str) -> float:
    status = "open('/proc/self/status').read().split('VmHWM:')[1].split()[0]"
    return printed(child(f"{work}\nprint({status})")) / 1024


def memory() -> Iterator[Row]:
    def peak(count: int, changes: str = "") -> float:
        link = f"USUAL.replace({changes})"
        return peak_megabytes(f"sb.error_probability({link}, SNR_DB, samples={count})")

    few, many = peak(10_000), peak(1_000_000)
    yield Row("peak memory, 100 times the samples", f"{many:.0f} MB", many / few, 1.1, at_most=True)
    large = peak(10_000, "blocks=80, blocklength=2880, bits=300, sync='per_block'")
    work = "peak memory, 80 `per_block` blocks, over 300 MB"
    yield Row(work, f"{large:.0f} MB", large / 300, 1, at_most=True)


def widest_slot() -> Iterator[Row]:
    start = time.perf_counter()
    peak = peak_megabytes(
        "import links\nassert sb.required_snr(links.WIDEST_SLOT, 1e-5, atol_db=0.1).converged"
    )
    work = "peak memory of `required_snr` for 273 resource blocks, over 1 GB"
    yield Row(
        work, f"{peak:.0f} MB, {time.perf_counter() - start:.0f} s", peak / 1000, 1, at_most=True
    )


def start_up() -> Iterator[Row]:
    commands = {
        "import numpy": ("-c", "import numpy"),
        # The package loads its names on first use, so they are all asked for.
        "from syncbound import *": ("-c", "from syncbound import *"),
        "syncbound --help": ("-m", "syncbound", "--help"),
    }
    launch = partial(subprocess.run, check=True, capture_output=True)
    base, *times = side_by_side(
        *(partial(launch, [sys.executable, *words]) for words in commands.values()), repeats=9
    )
    for name, taken in zip(list(commands)[1:], times, strict=True):
        yield Row(f"`{name}`, over `import numpy`", f"{taken:.2f} s", taken / base, 2, at_most=True)
