"""The time and the memory that `find_bursts` takes."""

import tempfile
from collections.abc import Iterator
from functools import partial
from pathlib import Path
from typing import Any

import numpy as np
from scipy.signal import oaconvolve

import syncbound as sb
from processes import peak_megabytes
from timing import Row, require_agreement, side_by_side

UPSAMPLING = 4
WORD = "0x1ACFFC1D"
PILOTS = np.array([1 - 2 * int(bit) for bit in f"{int(WORD, 16):032b}"], np.float32)
SAMPLES = 1 << 24
BURST_SPACING = 1 << 20  # in samples
LARGE_FILE_COPIES = 32  # This makes 4.3 GB.


def noisy_bursts() -> Any:
    samples = np.random.default_rng(0).standard_normal(2 * SAMPLES, np.float32).view(np.complex64)
    for start in range(BURST_SPACING // 2, SAMPLES, BURST_SPACING):
        samples[start : start + UPSAMPLING * PILOTS.size] += 2 * np.repeat(PILOTS, UPSAMPLING)
    return samples


def scipy_delays(samples: Any, threshold: float) -> Any:
    """The same score at every sample, in single precision, and its peaks above the threshold.

    It leaves out the search between the samples, and the guards against other signals.
    """

    def at_pilots(values: Any, weights: Any) -> Any:
        taps = np.zeros(UPSAMPLING * (weights.size - 1) + 1, np.float32)
        taps[::UPSAMPLING] = weights[::-1]
        return oaconvolve(values, taps, "valid")

    size = samples.size - UPSAMPLING + 1
    filtered = sum(samples[shift : shift + size] for shift in range(UPSAMPLING))
    pilots, ones = PILOTS - PILOTS.mean(), np.ones_like(PILOTS)
    energy = at_pilots(abs(filtered) ** 2, ones) - abs(at_pilots(filtered, ones)) ** 2 / ones.size
    score = abs(at_pilots(filtered, pilots)) ** 2 / (energy * (pilots @ pilots))
    above = np.flatnonzero(score > threshold)
    runs = np.split(above, np.flatnonzero(np.diff(above) > UPSAMPLING) + 1)
    return np.array([run[score[run].argmax()] for run in runs]) / UPSAMPLING


def recordings() -> Iterator[Row]:
    samples = noisy_bursts()
    search = partial(sb.find_bursts, samples, WORD, upsampling=UPSAMPLING)
    found = search()
    baseline = partial(scipy_delays, samples, found.threshold)
    theirs = baseline()
    require_agreement("bursts", len(found), len(theirs), 0)
    for burst, delay in zip(found, theirs, strict=True):
        require_agreement("delay", burst.delay, delay, 1 / UPSAMPLING)

    def each(seconds: float) -> str:
        return f"{seconds / SAMPLES * 1e9:.1f} ns a sample"

    slow, own, alone, shaped, wide = side_by_side(
        baseline,
        search,
        partial(search, threads=1),
        partial(search, pulse="rrc"),
        partial(search, pulse="rrc", max_frequency_offset=1 / 3),
    )
    yield Row("`find_bursts`, against `oaconvolve`", each(own), slow / own, 3)
    yield Row("on one thread, against it", each(alone), slow / alone)
    yield Row("with `rrc`, over `rect`", each(shaped), shaped / own)
    yield Row("with a range of ±1/3 too, over `rect`", each(wide), wide / own)


def large_recording() -> Iterator[Row]:
    samples = noisy_bursts()
    with tempfile.TemporaryDirectory() as folder:
        file = Path(folder) / "large.cf32"
        with file.open("wb") as output:
            for _ in range(LARGE_FILE_COPIES):
                samples.tofile(output)
        line = f"find {file} --pilots {WORD} --upsampling {UPSAMPLING} --plot {folder}/score.png"
        peak = peak_megabytes(
            "import contextlib, io, syncbound._cli\n"
            "with contextlib.redirect_stdout(io.StringIO()):\n"
            f"    assert syncbound._cli.main({line.split()}) == 0"
        )
        gigabytes = file.stat().st_size / 1e9
    work = f"peak memory of `syncbound find --plot` on {gigabytes:.1f} GB, over 300 MB"
    yield Row(work, f"{peak:.0f} MB", peak / 300, 1, at_most=True)
