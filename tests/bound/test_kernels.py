"""The fast paths against the plain ones, and each instruction set against the one in use."""

import json
import math
import platform
from pathlib import Path

import numpy as np
import pytest

import reference_values
import syncbound as sb
from common import PAPER, SMALL, awgn, close_to, complex_normal
from syncbound import _core
from syncbound._api.link import native


def realistic_channels(link, snr_db, count):
    """What the real estimator makes of drawn pilot windows."""
    received = sb.receive_pilots(link, snr_db, count)
    found = sb.synchronize(
        received.samples,
        received.pilots,
        upsampling=link.upsampling,
        max_delay=link.max_delay,
        joint=link.sync == "joint",
        antennas=link.antennas,
    )
    return received.gain, found.gain, found.delay - received.delay


def conditional(link, snr_db, channels, s, method, *, plain=False, cheap=False):
    """`plain` goes without the binary kernel; `cheap` has the accuracy used inside averages."""
    method, run = _core.Method.__members__[method], _core.Run(0, None)
    no_turn = np.zeros_like(channels[2])
    return _core.conditional_error(
        native(link), snr_db, *channels, no_turn, s, method, 1, 0, run, plain, cheap
    )[0]


@pytest.mark.parametrize("method", ["saddlepoint", "normal", "exact"])
@pytest.mark.parametrize("slip", ["decode", "erase"])
@pytest.mark.parametrize(("snr_db", "s"), [(-8, 1), (-2, 0.6), (4, 0.4), (15, 0.02)])
def test_binary_kernel_against_the_matrix_power(snr_db, s, slip, method):
    link = SMALL.replace(sync="per_block", slip=slip)
    arguments = link, snr_db, realistic_channels(link, snr_db, 20 if method == "exact" else 200), s
    np.testing.assert_allclose(
        conditional(*arguments, method),
        conditional(*arguments, method, plain=True),
        rtol=1e-6,
        atol=1e-30,
    )


@pytest.mark.parametrize(
    ("link", "snr_db", "s", "method", "packets"),
    [
        (PAPER, -4, 1, "saddlepoint", 5000),
        (PAPER, 2, 0.55, "saddlepoint", 20_000),
        (PAPER, -2, 0.6, "normal", 5000),
        (PAPER, -2, 0.6, "exact", 500),
        (PAPER.replace(blocks=1), 15, 0.7, "saddlepoint", 10_000),
        (PAPER.replace(bits=160), 15, 0.5, "saddlepoint", 10_000),
        (PAPER.replace(blocks=24, pilots=3, sync="per_block"), 2, 0.2, "saddlepoint", 2000),
        (PAPER.replace(blocks=12, pilots=7, sync="per_block"), 20, 0.003, "saddlepoint", 4000),
        (PAPER.replace(blocklength=8000, bits=2000), 2, 0.6, "saddlepoint", 5000),
        (PAPER.replace(constellation="qpsk", antennas=2), -5, 0.6, "saddlepoint", 1000),
        (PAPER.replace(constellation="qpsk", bits=200), 8, 0.6, "saddlepoint", 500),
        (PAPER.replace(constellation="8psk"), -3, 0.6, "saddlepoint", 100),
        (PAPER.replace(constellation="16qam", bits=200), 6, 0.6, "saddlepoint", 50),
    ],
)
def test_cheap_quadrature_biases_the_mean_by_under_a_thousandth(link, snr_db, s, method, packets):
    arguments = link, snr_db, realistic_channels(link, snr_db, packets), s, method
    precise, cheap = conditional(*arguments), conditional(*arguments, cheap=True)
    assert not np.array_equal(cheap, precise)
    assert cheap.mean() == close_to(precise.mean(), 1e-3)


def results_of_every_kernel():
    """Numbers that must agree to 1e-6 across instruction sets, and averages with their errors."""
    received = sb.receive_pilots(SMALL.replace(pilots=(1, 1j, -1), antennas=2), 3, 5)
    windows = complex_normal(np.random.default_rng(0), 10, 3, 22)
    exact = []
    for pilots, joint in [((1, 1j, -1), True), ((1, 1, -1), False)]:
        found = sb.synchronize(windows, pilots, upsampling=2, max_delay=8, joint=joint)
        exact += [found.delay, found.gain]
    for row in reference_values.conditional():
        draw = row["snr_db"], row["gain"], row["gain_estimate"], row["timing_error"]
        exact += [
            sb.conditional_error(sb.Link(**row["link"]), *draw, s=row["s"], method=method)
            for method in ("saddlepoint", "normal", "exact")
            if method in row
        ]
    averages = [
        sb.error_probability(link, snr_db, method=method, rtol=0.05)
        for link, snr_db, method in [
            (PAPER, 8.45, "saddlepoint"),
            (SMALL, 0, "monte_carlo"),
            (SMALL.replace(sync="per_block", pilots=(1, 1j, -1, 1)), 10, "saddlepoint"),
            (SMALL.replace(sync="known_delay", constellation="qpsk", antennas=2), 0, "saddlepoint"),
            (SMALL.replace(timing_std=0.2, rician_k=3), 3, "saddlepoint"),
        ]
    ]
    return {
        "name": sb.instruction_set(),
        "exact": np.concatenate([np.ravel(part) for part in exact]).view(float).tolist(),
        "windows": received.samples.view(float).tolist(),
        "converse": sb.converse(awgn(128, 64), 0).value,
        "averages": [(estimate.value, estimate.std_error) for estimate in averages],
    }


def instruction_sets():
    """Those up to the best that the processor has."""
    names = ["portable", "avx2", "avx512"]
    return names[: names.index(sb.instruction_set()) + 1]


@pytest.fixture(scope="module")
def expected():
    return results_of_every_kernel()


@pytest.mark.parametrize("name", instruction_sets())
def test_instruction_sets_agree(name, expected, run_python):
    found = json.loads(run_python(__file__, SYNCBOUND_ISA=name))
    assert found["name"] == name
    np.testing.assert_allclose(found["exact"], expected["exact"], rtol=1e-6)
    np.testing.assert_allclose(found["windows"], expected["windows"], rtol=1e-6, atol=1e-6)
    assert found["converse"] == close_to(expected["converse"], 1e-3)
    for (value, error), (other, other_error) in zip(
        found["averages"], expected["averages"], strict=True
    ):
        assert abs(value - other) < 4 * math.hypot(error, other_error)


def test_the_best_instruction_set_is_the_default(run_python):
    cpuinfo = Path("/proc/cpuinfo")
    if not cpuinfo.exists():
        pytest.skip("the processor's features are read from /proc/cpuinfo")
    flags = set(cpuinfo.read_text().split()) if platform.machine() == "x86_64" else set()
    best = "avx2" if {"avx2", "fma"} <= flags else "portable"
    best = "avx512" if {"avx512f", "avx512dq", "avx512vl"} <= flags else best
    script = "import syncbound; print(syncbound.instruction_set())"
    assert run_python("-c", script, SYNCBOUND_ISA="").strip() == best


def test_an_unknown_instruction_set_is_refused(run_python):
    script = """
import syncbound as sb
try:
    sb.error_probability(sb.Link(blocklength=288, blocks=4, pilots=15, bits=30), 0)
except ValueError as error:
    print(error)
"""
    message = run_python("-c", script, SYNCBOUND_ISA="sse9")
    assert "SYNCBOUND_ISA is 'sse9'" in message
    assert "'portable'" in message


if __name__ == "__main__":
    print(json.dumps(results_of_every_kernel()))
