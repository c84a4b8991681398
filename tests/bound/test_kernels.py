"""The vector kernels of each instruction set against those in use, and the choice between them.

The tests in tests/cpp/unit/bound compare the vector kernels with the plain code.
"""

import json
import math
import os
import platform
import sys
from pathlib import Path

import numpy as np
import pytest

import reference_values
import syncbound as sb
from common import PAPER, SMALL, awgn, close_to, complex_normal


def results_of_every_kernel():
    """Returns results that between them use every kernel, in a form that JSON can carry.

    The values under "exact" and "windows" differ between instruction sets only by rounding. The
    averages are tuned on random draws, so they agree only within their standard errors.
    """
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
    """Returns the instruction sets up to the one in use, which the processor is known to have."""
    names = ["portable", "avx2", "avx512"]
    return names[: names.index(sb.instruction_set()) + 1]


@pytest.fixture(scope="module")
def expected():
    return results_of_every_kernel()


@pytest.mark.parametrize("name", instruction_sets())
def test_instruction_sets_agree(name, expected, run_python):
    search_path = os.pathsep.join(sys.path)  # This file imports the tests' own support modules.
    found = json.loads(run_python(__file__, SYNCBOUND_ISA=name, PYTHONPATH=search_path))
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


if __name__ == "__main__":  # test_instruction_sets_agree runs this file in a new process.
    print(json.dumps(results_of_every_kernel()))
