"""Timing and reporting for the benchmarks."""

import ctypes
import os
import platform
import time
from collections.abc import Callable
from dataclasses import dataclass
from pathlib import Path

import numpy as np

import syncbound as sb


@dataclass(frozen=True)
class Row:
    """One measured ratio. A target is a least value, unless `at_most`."""

    work: str
    detail: str
    ratio: float
    target: float | None = None
    at_most: bool = False

    @property
    def met(self) -> bool:
        if self.target is None:
            return True
        return self.ratio <= self.target if self.at_most else self.ratio >= self.target

    def cells(self) -> tuple[str, ...]:
        goal = "" if self.target is None else f"{'≤' if self.at_most else '≥'} {self.target:,g}"
        ratio = f"{self.ratio:,.0f}" if self.ratio >= 100 else f"{self.ratio:.3g}"
        return self.work, self.detail, ratio, goal if self.met else f"{goal}, missed"


def side_by_side(*works: Callable[[], object], repeats: int = 3) -> list[float]:
    """The shortest wall time of each. They take turns, so a slow spell of the machine hits all."""
    best = [float("inf")] * len(works)
    for _ in range(repeats):
        for index, work in enumerate(works):
            start = time.perf_counter()
            work()
            best[index] = min(best[index], time.perf_counter() - start)
    return best


def seconds(work: Callable[[], object], repeats: int = 3) -> float:
    return side_by_side(work, repeats=repeats)[0]


def keep_freed_memory() -> None:
    """By default glibc returns large arrays to the system, and faulting them in again can double
    NumPy's time. An expert would turn that off."""
    if platform.libc_ver()[0] == "glibc":
        trim_threshold, mmap_threshold = -1, -3
        libc = ctypes.CDLL(None)
        libc.mallopt(trim_threshold, 2**30)
        libc.mallopt(mmap_threshold, 2**25)


def require_agreement(name: str, ours: float, theirs: float, tolerance: float) -> None:
    if not abs(ours - theirs) <= tolerance:
        raise SystemExit(f"{name}: the contestants disagree, {ours} against {theirs}")


def print_row(*cells: object) -> None:
    """A row of a Markdown table."""
    print(f"| {' | '.join(map(str, cells))} |", flush=True)


def print_heading(*names: str) -> None:
    print_row(*names)
    print_row(*["---"] * len(names))


def hardware() -> str:
    info = Path("/proc/cpuinfo")
    lines = info.read_text().splitlines() if info.exists() else []
    names = (line.partition(":")[2].strip() for line in lines if line.startswith("model name"))
    return (
        f"{next(names, platform.machine())}, {os.cpu_count()} cores, "
        f"{sb.instruction_set()} kernels, "
        f"Python {platform.python_version()}, NumPy {np.__version__}"
    )
