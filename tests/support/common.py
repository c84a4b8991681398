"""Links, random draws and comparisons that several test files use."""

import math
import warnings
from pathlib import Path

import numpy as np
import pytest

import syncbound as sb

PAPER = sb.Link(blocklength=288, blocks=4, pilots=15, bits=30)
UNFADED = PAPER.replace(sync="perfect", rician_k=math.inf)
SMALL = sb.Link(
    blocklength=216, blocks=3, pilots=(-1, 1, -1, 1, 1, 1, -1), bits=30, upsampling=2, max_delay=4
)
AWGN_BURST = sb.Link(blocklength=80, blocks=1, pilots=8, bits=8, max_delay=1, rician_k=math.inf)
OWN_POINTS = (0, 1, 2j)  # This constellation has no symmetry, and its mean is not zero.
# This folder has one file of each kind that syncbound reads.
SAMPLES = Path(__file__).parents[1] / "data" / "sweep"

# This mark is for tests of the generating function where it is known to differ from a simulation.
isi_as_noise = pytest.mark.filterwarnings("ignore:.*intersymbol interference as Gaussian noise")
no_burst = pytest.mark.filterwarnings("ignore:the peak at the delay")
may_not_converge = pytest.mark.filterwarnings("ignore::syncbound.ConvergenceWarning")


def slow(*values, **options):
    """Makes one case of a parametrized test slow, so that plain pytest leaves the case out."""
    return pytest.param(*values, marks=pytest.mark.slow, **options)


def long(*values, **options):
    """Makes a slow case one that CI leaves out too. Another case of its test must stay in CI."""
    return pytest.param(*values, marks=[pytest.mark.slow, pytest.mark.long], **options)


def unpiloted(blocklength, blocks, bits, **fields):
    return sb.Link(
        blocklength=blocklength, blocks=blocks, bits=bits, pilots=0, sync="perfect", **fields
    )


def awgn(blocklength, bits, **fields):
    return unpiloted(blocklength, 1, bits, rician_k=math.inf, **fields)


def receiver_of(link):
    """Returns the keywords with which `synchronize` is the link's own estimator."""
    fields = ("upsampling", "max_delay", "antennas", "max_frequency_offset", "pulse", "roll_off")
    own = {"joint": link.sync == "joint", "pilot_positions": link.pilot_places}
    return {name: getattr(link, name) for name in fields} | own


def plain_average(link, snr_db, s, packets, *, seed=0):
    """Averages the bound over a fixed number of packets, with no importance sampling."""
    with warnings.catch_warnings(action="ignore", category=sb.ConvergenceWarning):
        return sb.error_probability(link, snr_db, s=s, samples=packets, sampler="plain", seed=seed)


def misses_everything(samples, _):
    """This synchronizer reports a missed detection for every packet."""
    return np.full(samples.shape[:2], np.nan), samples[..., 0]


def complex_normal(rng, *shape):
    return rng.normal(scale=math.sqrt(0.5), size=(*shape, 2)) @ np.array([1, 1j])


def gaussian_tail(x):
    return math.erfc(x / math.sqrt(2)) / 2


def close_to(expected, rel):
    """Returns pytest.approx with no absolute tolerance, which would pass any small probability."""
    return pytest.approx(expected, rel=rel, abs=0)


def z_score(first, second):
    """Returns the difference of two estimates in units of their combined standard error."""
    return (first.value - second.value) / math.hypot(first.std_error, second.std_error)


def assert_near(estimate, value, std_error=0.0, precision=12):
    """Asserts that an estimate is within four combined standard errors of a value.

    The combined standard error must be under value / precision, so that half the value fails.
    """
    combined = math.hypot(estimate.std_error, std_error)
    assert combined < value / precision
    assert abs(estimate.value - value) < 4 * combined, f"{estimate}, not {value} ± {std_error}"


def assert_agree(first, second):
    assert_near(first, second.value, second.std_error)


def assert_mean(draws, expected):
    """Asserts that the mean is within four standard errors. The first axis counts the draws."""
    draws = np.reshape(draws, (len(draws), -1)).mean(axis=1)
    assert abs(draws.mean() - expected) < 4 * draws.std() / math.sqrt(len(draws))


# These are the ways in which editors and operating systems save the same text.
SAVES = {
    "plain": str.encode,
    "bom": lambda text: text.encode("utf-8-sig"),
    "utf16": lambda text: text.replace("\n", "\r\n").encode("utf-16"),
    "utf16 big-endian without a mark": lambda text: text.encode("utf-16-be"),
    "utf32": lambda text: text.encode("utf-32"),
    "crlf": lambda text: text.replace("\n", "\r\n").encode(),
    "cr": lambda text: text.replace("\n", "\r").encode(),
    "blank lines": lambda text: ("\n" + text.replace("\n", " \n\t\n")).encode(),
    "no last newline": lambda text: text.rstrip().encode(),
    "upper case": lambda text: text.upper().replace("PILOTS.TXT", "pilots.txt").encode(),
    "legacy comment": lambda text: f"# 5 µs, Ström\n{text}".encode("cp1252"),
    "word processor": lambda text: text.replace("-", "−").replace(" ", "\u00a0").encode(),
}
