"""How calls run: threads, fork, Ctrl-C, progress and memory."""

import io
import os
import pickle
import sys
from concurrent.futures import ThreadPoolExecutor
from fractions import Fraction
from functools import partial
from itertools import pairwise

import numpy as np
import pytest

import syncbound as sb
from common import PAPER, SMALL, UNFADED, may_not_converge
from syncbound._api.progress import Parts

RECEIVED = sb.receive_pilots(SMALL, 0, 3000)
CHANNELS = RECEIVED.gain, RECEIVED.gain + 0.1, RECEIVED.delay / 3
CALLS = {
    "joint": lambda **run: sb.error_probability(SMALL, 4, **run),
    "per_block": lambda **run: sb.error_probability(SMALL.replace(sync="per_block"), 6, **run),
    "qpsk": lambda **run: sb.error_probability(
        SMALL.replace(constellation="qpsk", antennas=2), 0, rtol=0.1, **run
    ),
    "monte_carlo": lambda **run: sb.error_probability(SMALL, 0, method="monte_carlo", **run),
    "optimize_pilots": lambda **run: sb.error_probability(
        SMALL, 0, optimize_pilots=[5, 9], rtol=0.1, **run
    ),
    "required_snr": lambda **run: sb.required_snr(SMALL, 1e-2, atol_db=0.1, **run),
    "max_bits": lambda **run: sb.max_bits(SMALL, 5, 1e-2, rtol=0.1, **run),
    "converse": lambda **run: sb.converse(SMALL.replace(blocks=1), 5, samples=300, **run),
    "conditional_error": lambda **run: sb.conditional_error(SMALL, 0, *CHANNELS, s=0.5, **run),
    "simulated conditional_error": lambda **run: sb.conditional_error(
        SMALL, 0, *CHANNELS, s=0.5, method="monte_carlo", samples=16, **run
    ),
    "receive_pilots": lambda **run: sb.receive_pilots(SMALL, 0, 3000, **run),
    "synchronize": lambda **run: sb.synchronize(
        RECEIVED.samples, RECEIVED.pilots, upsampling=2, max_delay=4, **run
    ),
    "cramer_rao": lambda **run: sb.cramer_rao(
        RECEIVED.pilots, RECEIVED.gain, RECEIVED.delay, upsampling=2, **run
    ),
    "estimation_error": lambda **run: sb.estimation_error(SMALL, 0, samples=20_000, **run),
}
PRELUDE = """
import os, signal, threading
import syncbound as sb
link = sb.Link(blocklength=288, blocks=4, pilots=15, bits=30)
"""


class EnoughError(Exception):
    pass


class Terminal(io.StringIO):
    """A terminal that ends the call once a progress bar has been drawn on it."""

    def isatty(self):
        return True

    def write(self, text):
        super().write(text)
        if self.getvalue().count("packets") >= 3 and "packets" in text:
            raise EnoughError


def endless(**run):
    sb.error_probability(SMALL, 4, samples=10**12, **run)


@may_not_converge
@pytest.mark.parametrize("name", CALLS)
def test_results_are_identical_on_any_number_of_threads(name):
    one, *others = (pickle.dumps(CALLS[name](threads=threads)) for threads in (1, 2, 7))
    assert others == [one, one]


def test_calls_from_several_python_threads():
    names = ["joint", "required_snr", "synchronize", "conditional_error"]
    alone = [pickle.dumps(CALLS[name]()) for name in names]
    with ThreadPoolExecutor(8) as pool:
        together = list(pool.map(lambda name: pickle.dumps(CALLS[name]()), names * 2))
    assert together == alone * 2


@pytest.mark.skipif(not hasattr(os, "fork"), reason="needs fork")
def test_fork_after_a_call(run_python):
    script = """
before = sb.error_probability(link, 0, threads=2)
if (child := os.fork()) == 0:
    signal.alarm(300)
    os._exit(0 if sb.error_probability(link, 0, threads=2) == before else 1)
print(os.waitpid(child, 0)[1], sb.error_probability(link, 0, threads=2) == before)
"""
    assert run_python("-c", PRELUDE + script).split() == ["0", "True"]


def test_ctrl_c_ends_calls_that_would_take_days(run_python):
    # The timer's thread can send the signal only if the call has released the GIL.
    script = """
signal.signal(signal.SIGINT, signal.default_int_handler)
before = sb.error_probability(link, 0)
for threads in (1, 3):
    for call in (
        lambda **run: sb.error_probability(link, 4, samples=1e12, **run),
        lambda **run: sb.converse(link, 4, samples=1e12, **run),
        lambda **run: sb.required_snr(link, 1e-3, atol_db=1e-7, max_samples=1e12, **run),
        lambda **run: sb.max_bits(link, 4, 1e-3, rtol=1e-7, max_samples=1e12, **run),
        lambda **run: sb.estimation_error(link, 4, samples=1e12, **run),
        lambda **run: sb.conditional_error(
            link, [0, 1, 2], 1, 1, 0, s=1, method="monte_carlo", samples=1e12, **run
        ),
    ):
        try:
            threading.Timer(0.1, os.kill, (os.getpid(), signal.SIGINT)).start()
            call(threads=threads)
        except KeyboardInterrupt:
            print("stopped")
print(sb.error_probability(link, 0) == before)
"""
    assert run_python("-c", PRELUDE + script).split() == ["stopped"] * 12 + ["True"]


@pytest.mark.parametrize("progress", ["False", "True", "lambda *_: None", "linger"])
def test_python_exits_while_daemon_threads_are_inside_calls(progress, run_python):
    script = """
import sys, time
got = sb.receive_pilots(link, 0, 500)
calls = [
    lambda **run: sb.error_probability(link, 4, samples=1e12, **run),
    lambda **run: sb.converse(link, 4, samples=1e12, **run),
    lambda **run: sb.required_snr(link, 1e-3, atol_db=1e-7, max_samples=1e12, **run),
    lambda **run: sb.max_bits(link, 4, 1e-3, rtol=1e-7, max_samples=1e12, **run),
    lambda **run: sb.estimation_error(link, 4, samples=1e12, **run),
    lambda **run: sb.conditional_error(link, 0, got.gain, got.gain, 0, s=1, **run),
    lambda **run: sb.receive_pilots(link, 0, 500, **run),
    lambda **run: sb.synchronize(got.samples, got.pilots, upsampling=5, max_delay=12, **run),
    lambda **run: sb.cramer_rao(got.pilots, got.gain, got.delay, upsampling=5, **run),
]

def linger(done, expected):
    while True:
        time.sleep(0.01)

def repeat(call, threads):
    started.wait()
    while True:
        call(progress=PROGRESS, threads=threads)

class SlowExit:
    # Python collects it when threads may no longer run, and all of them try to meanwhile.
    def __del__(self, sleep=time.sleep, write=os.write):
        sleep(0.3)
        write(1, b"exited")

sys.modules["slow_exit"] = SlowExit()
started = threading.Barrier(len(calls) + 1)
for index, call in enumerate(calls):
    threading.Thread(target=repeat, args=(call, 1 + index % 2), daemon=True).start()
started.wait()
time.sleep(0.3)
"""
    assert run_python("-c", PRELUDE + script.replace("PROGRESS", progress)) == "exited"


def test_a_call_still_works_while_python_exits(run_python):
    script = """
import atexit
atexit.register(lambda: print(sb.error_probability(link, 0, progress=True).converged))
"""
    assert run_python("-c", PRELUDE + script) == "True\n"


@pytest.mark.parametrize("threads", [1, 3])
def test_a_progress_function_sees_the_work_grow_and_can_stop_it(threads):
    reports = []

    def report(done, expected):
        reports.append((done, expected))
        if len(reports) >= 4 and done > reports[0][0]:
            raise EnoughError

    with pytest.raises(EnoughError):
        endless(progress=report, threads=threads)
    done, expected = np.transpose(reports)
    assert (np.diff(done) >= 0).all()
    assert (done <= expected).all()


def fractions_of(call):
    """The fraction that each report shows, and the fraction of the packets really done by then."""
    reports = []
    call(progress=lambda *report: reports.append(report), threads=1)
    assert all(Fraction(*a) <= Fraction(*b) and a[0] <= b[0] for a, b in pairwise(reports))
    done, expected = np.transpose(reports)
    assert (done <= expected).all()
    return done / expected, done / done[-1]


@pytest.mark.parametrize(
    "call",
    [
        lambda snrs, **run: sb.error_probability(SMALL, snrs, rtol=0.1, **run),
        lambda snrs, **run: sb.error_probability(UNFADED, snrs, **run),
        lambda snrs, **run: sb.converse(UNFADED, snrs, **run),
        lambda snrs, **run: sb.max_bits(UNFADED, snrs, 1e-3, **run),
        lambda snrs, **run: sb.estimation_error(SMALL, snrs, samples=100, **run),
    ],
)
def test_each_snr_has_an_equal_share_of_the_progress(call):
    shown, _ = fractions_of(partial(call, np.linspace(-5, 0, 12).reshape(3, 4)))
    for finished in range(1, 13):
        assert abs(shown - finished / 12).min() < 0.04
    assert shown[-1] == 1


def test_the_progress_within_an_snr_is_a_part_of_its_share():
    reports = []
    parts = Parts(lambda *report: reports.append(report), 4)
    parts(0, 50)
    parts(50, 100)
    parts.finish(120)
    parts(30, 60)
    parts.finish(10)
    assert reports == [(0, 200), (50, 400), (120, 480), (150, 400), (150, 300)]


@pytest.mark.parametrize(
    "call",
    [
        partial(sb.error_probability, PAPER, 8, rtol=0.005),
        partial(sb.error_probability, PAPER, 8, optimize_pilots=True),
        partial(sb.required_snr, PAPER, 1e-5, atol_db=0.006),
        partial(sb.required_snr, PAPER, 1e-5, optimize_pilots=True),
        partial(sb.max_bits, PAPER, 10, 1e-5, rtol=0.007),
    ],
    ids=["error", "pilots", "snr", "snr and pilots", "bits"],
)
def test_progress_follows_the_whole_call(call):
    # The clock decides when reports are made, so the test must hold for any subset of them.
    shown, true = fractions_of(call)
    assert (shown < true + 0.45).all()
    assert (shown > true / 4).all()


def test_progress_does_not_change_the_result():
    assert CALLS["joint"](progress=lambda done, expected: False) == CALLS["joint"](progress=False)


@pytest.mark.parametrize("progress", [None, True])
def test_a_long_call_shows_a_bar_on_a_terminal(progress, monkeypatch):
    monkeypatch.setattr(sys, "stderr", Terminal())
    with pytest.raises(EnoughError):
        endless(progress=progress)


@pytest.mark.parametrize("progress", [None, False])
def test_nothing_is_printed_to_a_pipe(progress, capfd, monkeypatch):
    monkeypatch.setattr("syncbound._api.progress._QUIET_SECONDS", 0)
    sb.error_probability(SMALL, 4, rtol=0.01, progress=progress)
    assert capfd.readouterr() == ("", "")


@pytest.mark.slow
@pytest.mark.skipif(sys.platform != "linux", reason="reads the peak memory from /proc")
def test_memory_does_not_grow_with_samples(run_python):
    # From 400,000 samples on, the trial runs have their full size. All four runs converge, so all
    # are cross-checked.
    script = """
options = {"rtol": 0.2, "threads": 2}
for samples in (400_000, 2_000_000):
    sb.error_probability(link.replace(sync="per_block"), 4, samples=samples, **options)
    sb.error_probability(link, 4, samples=samples, **options)
    print(open("/proc/self/status").read().split("VmHWM:")[1].split()[0])
"""
    few, many = (int(kib) / 1024 for kib in run_python("-c", PRELUDE + script).split())
    assert many < min(few + 3, 300)


def test_import_loads_no_plotting_or_progress_library(run_python):
    script = "import sys, syncbound._paper; from syncbound import *; "
    script += "sb.error_probability(link, 0); print(*sys.modules)"
    loaded = set(run_python("-c", PRELUDE + script).split())
    assert not loaded & {"matplotlib", "tqdm", "scipy", "pandas", "distributed"}
