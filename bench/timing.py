"""Timing and reporting for the benchmarks."""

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


def seconds(work: Callable[[], object], repeats: int = 3) -> float:
    """The shortest wall time: whatever else runs on the machine can only add to it."""
    best = float("inf")
    for _ in range(repeats):
        start = time.perf_counter()
        work()
        best = min(best, time.perf_counter() - start)
    return best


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
