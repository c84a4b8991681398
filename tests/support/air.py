"""Makes recordings as they come off the air. It shares no code with the library."""

import numpy as np

from common import complex_normal
from waveform import root_raised_cosine

WORD = "0x1ACFFC1D"
PILOTS = np.array([1 - 2 * int(bit) for bit in f"{int(WORD, 16):032b}"])


def burst(size, time, *, upsampling=4, frequency=0.0, pulse="rrc", symbols=PILOTS):
    """Returns `size` samples of a burst whose symbols have unit energy. The first is at `time`."""
    elapsed = np.arange(size) / upsampling - time
    if pulse == "rrc":
        wave, near = np.zeros(size, complex), (elapsed > -30) & (elapsed < len(symbols) + 30)
        wave[near] = root_raised_cosine(elapsed[near, None] - range(len(symbols)), 0.35) @ symbols
    else:  # Each sample is the mean of the wave until the next sample.
        area = np.cumsum([0, *symbols])
        edges = np.arange(size + 1) / upsampling - time
        wave = upsampling * np.diff(np.interp(edges, range(len(area)), area))
    return wave * np.exp(2j * np.pi * frequency * elapsed) / np.sqrt(upsampling)


def with_data(count, seed=0):
    return np.concatenate([PILOTS, np.random.default_rng(seed).choice([-1, 1], count)])


def noise(*shape, seed=0):
    return complex_normal(np.random.default_rng(seed), *shape)
