"""A user's own synchronizer: the values that it gives, and the way in which it is called."""

import math
import threading
import traceback

import numpy as np
import pytest
from scipy import stats

import syncbound as sb
from common import assert_agree, assert_near, may_not_converge, misses_everything

LINK = sb.Link(blocklength=96, blocks=2, pilots=7, bits=12, upsampling=2, max_delay=3)
LINK = LINK.replace(data_interference=False)
UNFADED_LINK = LINK.replace(blocks=1, bits=1, rician_k=math.inf)
QUICK = {"s": 0.4, "samples": 1000}


def built_in(samples, pilots):
    return sb.synchronize(samples, pilots, upsampling=2, threads=1)


def at_whole_samples(choose):
    """Returns a synchronizer that delays by whole samples.

    `choose` gets the metric at every shift. It returns a shift, or -1 for a missed detection.
    """

    def synchronizer(samples, pilots):
        template = np.repeat(pilots, 2) / math.sqrt(2)
        energy = np.vdot(template, template).real
        starts = np.lib.stride_tricks.sliding_window_view(samples, template.size, axis=-1)
        gains = starts @ template.conj() / energy
        shift = choose(energy * np.sum(abs(gains) ** 2, axis=1))
        gain = gains[np.arange(len(shift)), :, shift]
        return np.where(shift < 0, np.nan, shift / 2)[:, None] + np.zeros(gain.shape), gain

    return synchronizer


def biased(samples, pilots):
    found = built_in(samples, pilots)
    return found.delay + 0.3, found.gain


def with_metric_threshold(samples, pilots):
    found = built_in(samples, pilots)
    detected = found.metric[:, None] > 14
    return np.where(detected, found.delay, np.nan), np.where(detected, found.gain, np.nan)


def with_wrong_cfo(samples, pilots):
    found = built_in(samples, pilots)
    return found.delay, found.gain, np.full(found.delay.shape, 0.005)


OWN = {
    "rounds": at_whole_samples(lambda metric: metric.argmax(axis=1)),
    "biased": biased,
    "first crossing": at_whole_samples(
        lambda metric: np.where(metric.max(axis=1) > 12, np.argmax(metric > 12, axis=1), -1)
    ),
    "metric threshold": with_metric_threshold,
    "wrong CFO": with_wrong_cfo,
}


@pytest.mark.parametrize("synchronizer", OWN.values(), ids=OWN)
def test_the_value_matches_a_plain_mean_over_received_windows(synchronizer):
    drawn = sb.receive_pilots(LINK, 4, 20_000)
    delay, gain, *frequency = synchronizer(drawn.samples, drawn.pilots)
    timing_error, cfo_error = np.nan_to_num(delay - drawn.delay), frequency[0] if frequency else 0
    errors = sb.conditional_error(
        LINK, 4, drawn.gain, np.nan_to_num(gain), timing_error, frequency_error=cfo_error, s=0.4
    )
    missed = np.isnan(delay).any(axis=1)
    errors[missed] = 1
    estimate = sb.error_probability(LINK, 4, s=0.4, rtol=0.03, synchronizer=synchronizer)
    assert estimate.converged
    assert_near(estimate, errors.mean(), errors.std() / math.sqrt(errors.size))
    assert estimate.miss_share == pytest.approx(missed.sum() / errors.sum(), abs=0.1)


@pytest.mark.parametrize(
    ("fields", "snr_db"),
    [
        ({}, 42),
        ({"sync": "per_block", "antennas": 2}, 14),
        ({"pulse": "rrc", "pilot_positions": "ends", "max_frequency_offset": 0.004}, 15),
        ({"false_alarm": 1e-6, "pilot_boost_db": 2}, 10),
    ],
    ids=str,
)
def test_synchronize_passed_in_gives_the_built_in_value(fields, snr_db):
    link, options = LINK.replace(**fields), {"s": 0.4, "rtol": 0.04}
    passed = sb.error_probability(link, snr_db, synchronizer=sb.synchronize, **options)
    assert passed.converged
    assert_agree(passed, sb.error_probability(link, snr_db, **options))


def with_energy_detector(level):
    """Returns the built-in synchronizer behind a detector of the energy in a packet's windows."""

    def synchronizer(samples, pilots):
        found = built_in(samples, pilots)
        detected = np.sum(abs(samples) ** 2, axis=(1, 2)) > level
        return np.where(detected[:, None], found.delay, np.nan), found.gain

    return synchronizer


@pytest.mark.slow
def test_rare_missed_detections_of_an_energy_detector_match_their_closed_form():
    # A fractional delay of t samples loses energy in proportion to t(1 - t) at each pilot edge.
    fractions = (np.arange(200) + 0.5) / 200
    edges = np.sum(np.diff(UNFADED_LINK.pilot_sequence, prepend=0, append=0) ** 2)
    energy = 10**1.11 * (7 - edges / 2 * fractions * (1 - fractions))
    expected = stats.ncx2.cdf(2 * 35, 2 * 20, 2 * energy).mean()
    estimate = sb.error_probability(
        UNFADED_LINK, 11.1, s=0.4, rtol=0.05, synchronizer=with_energy_detector(35)
    )
    assert expected < 1e-7
    assert estimate.converged
    assert_near(estimate, expected)


@pytest.mark.slow
def test_the_cross_check_finds_a_failure_that_no_proposal_aims_at():
    def fails_on_loud_noise(samples, pilots):
        """Reports a missed detection if the last sample is large."""
        found = built_in(samples, pilots)
        return np.where(abs(samples[:, :, -1]) ** 2 > 42, np.nan, found.delay), found.gain

    options = {"synchronizer": fails_on_loud_noise, "s": 0.4, "rtol": 0.25}
    with pytest.warns(sb.ConvergenceWarning, match="independent method finds"):
        estimate = sb.error_probability(UNFADED_LINK, 12, sampler="tilted", **options)
    assert (estimate.converged, estimate.check) == (False, "failed")
    estimate = sb.error_probability(UNFADED_LINK, 12, **options)
    assert (estimate.sampler, estimate.check) == ("general", "passed")


@pytest.mark.slow
def test_a_search_starts_again_when_the_general_sampler_takes_over():
    def fails_on_loud_noise(samples, pilots):
        """Reports a missed detection if a sample that holds only noise is large."""
        found = built_in(samples, pilots)
        empty = np.where(found.delay > 1.5, samples[:, :, 0], samples[:, :, -1])
        return np.where(abs(empty) ** 2 > 16, np.nan, found.delay), found.gain

    with pytest.warns(sb.ConvergenceWarning, match="under an error floor"):
        found = sb.required_snr(
            UNFADED_LINK,
            1e-9,
            synchronizer=fails_on_loud_noise,
            s=0.4,
            atol_db=0.2,
            max_samples=300_000,
        )
    assert found.estimate.sampler == "general"
    assert_near(found.estimate, math.exp(-16), precision=5)


def test_the_searches_accept_a_synchronizer():
    plain, worse = (
        sb.required_snr(LINK, 1e-2, atol_db=0.1, synchronizer=own) for own in (None, biased)
    )
    assert worse.snr_db > plain.snr_db + 1
    at_that_snr = sb.error_probability(LINK, worse.snr_db, rtol=0.05, synchronizer=biased)
    assert_near(at_that_snr, 1e-2, 5e-4)
    options = {"rtol": 0.1, "optimize_pilots": [3, 7], "synchronizer": biased}
    assert abs(sb.max_bits(LINK, worse.snr_db, 1e-2, **options).bits - 12) <= 3


@may_not_converge
def test_the_synchronizer_gets_large_batches_and_the_seed_fixes_the_result():
    calls = []

    def watched(samples, pilots):
        calls.append((len(samples), threading.get_ident()))
        found = built_in(samples, pilots)
        samples[:] = pilots[:] = 0  # The synchronizer gets copies, so this does no harm.
        return found

    alone = sb.error_probability(LINK, 5, synchronizer=watched, threads=1, **QUICK)
    sizes, threads = zip(*calls, strict=True)
    assert np.mean(sizes) > 100
    assert set(threads) == {threading.get_ident()}
    assert sb.error_probability(LINK, 5, synchronizer=watched, threads=3, **QUICK) == alone
    assert sb.error_probability(LINK, 5, synchronizer=watched, seed=1, **QUICK) != alone


@pytest.mark.parametrize("threads", [1, 3])
@pytest.mark.parametrize("kind", [ZeroDivisionError, RuntimeError, KeyboardInterrupt])
def test_an_exception_reaches_the_caller_with_its_traceback(kind, threads):
    calls = []

    def broken(samples, pilots):
        calls.append(None)
        if len(calls) > 2:
            raise kind("my own")
        return built_in(samples, pilots)

    with pytest.raises(kind, match="my own") as caught:
        sb.required_snr(LINK, 1e-3, synchronizer=broken, threads=threads)
    assert traceback.extract_tb(caught.tb)[-1].name == "broken"


@may_not_converge
def test_each_thread_keeps_its_state_and_inherits_numpys_error_handling():
    own, starts, seen = threading.local(), [], set()

    def watched(samples, pilots):
        if not hasattr(own, "started"):
            own.started = True
            starts.append(threading.get_ident())
            np.seterr(under="raise")
        seen.add((np.geterr()["divide"], np.geterr()["under"]))
        return np.zeros(samples.shape[:2]), samples[..., 0]

    with np.errstate(divide="ignore"):
        sb.error_probability(LINK, 5, synchronizer=watched, threads=3, s=0.4, samples=100_000)
    assert 1 < len(starts) == len(set(starts)) <= 3
    assert seen == {("ignore", "raise")}


@pytest.mark.slow
@pytest.mark.parametrize(
    ("fields", "pause"),
    [
        ("blocklength=96, pilots=24, antennas=8, max_delay=200", 0.02),
        ("blocklength=4000, pilots=1000, antennas=4, max_delay=500", 0.3),
    ],
)
def test_python_exits_while_daemon_threads_call_a_synchronizer(run_python, fields, pause):
    # The C library's exit handler sleeps once the interpreter is gone, while the threads go on.
    # The links are slow to set up, so some threads make their first Python call during that sleep.
    script = f"""
import ctypes, threading, time
import numpy as np
import syncbound as sb
link = sb.Link(blocks=2, bits=12, {fields})

def own(samples, pilots):
    return np.zeros(samples.shape[:2]), samples[..., 0]

def repeat(synchronizer, threads):
    while True:
        options = dict(samples=2000, s=1, rtol=1, threads=threads)
        sb.error_probability(link, 4, synchronizer=synchronizer, **options)

for arguments in ((own, 2), (own, 4), (own, 8), (own, 8), (sb.synchronize, 1)):
    threading.Thread(target=repeat, args=arguments, daemon=True).start()
libc = ctypes.CDLL(None)
getattr(libc, "__cxa_atexit")(libc.usleep, ctypes.c_void_p(400_000), None)
time.sleep({pause})
print("exiting")
"""
    assert run_python("-c", script) == "exiting\n"


def test_ctrl_c_ends_a_call(run_python):
    script = """
import os, signal, threading
import syncbound as sb
signal.signal(signal.SIGINT, signal.default_int_handler)
link = sb.Link(blocklength=96, blocks=2, pilots=7, bits=12)
for threads in (1, 3):
    try:
        threading.Timer(0.2, os.kill, (os.getpid(), signal.SIGINT)).start()
        sb.error_probability(link, 4, samples=1e12, synchronizer=sb.synchronize, threads=threads)
    except KeyboardInterrupt:
        print("stopped")
"""
    assert run_python("-c", script).split() == ["stopped"] * 2


@pytest.mark.parametrize(
    ("change", "message"),
    [
        (lambda d, g: None, "result is None"),
        (lambda d, g: (d,), r"must be \(delay, gain\), \(delay, gain, frequency\) or"),
        (lambda d, g: (d[:, 0], g), r"delay has shape \(\d+,\), but must be \(packets, blocks\)"),
        (lambda d, g: (d, g.T), "gain has shape"),
        (lambda d, g: (d, g, d[0]), "frequency has shape"),
        (lambda d, g: (g, d), "synchronizer's delay"),
        (lambda d, g: (d + np.inf, g), "delay from the synchronizer is inf"),
        (lambda d, g: (d, g * np.nan), "gain from the synchronizer is -?nan"),
        (lambda d, g: (d, g, d * np.nan), "frequency from the synchronizer is -?nan"),
        (lambda d, g: (d, g, 2400), r"frequency from the synchronizer is 2400.*cycles \w+ symbol"),
    ],
)
def test_a_malformed_result_is_refused(change, message):
    def wrong(samples, pilots):
        found = built_in(samples, pilots)
        return change(found.delay, found.gain)

    with pytest.raises((ValueError, TypeError), match=message):
        sb.error_probability(LINK, 5, synchronizer=wrong)


@pytest.mark.filterwarnings("ignore::syncbound.InputWarning")
@pytest.mark.parametrize(
    "fields", [{"sync": "perfect"}, {"sync": "known_delay"}, {"timing_std": 0.1}, {"max_delay": 0}]
)
def test_links_that_estimate_no_delay_refuse_a_synchronizer(fields):
    with pytest.raises(ValueError, match=f"{next(iter(fields))} is .* to use a synchronizer"):
        sb.error_probability(LINK.replace(**fields), 5, synchronizer=built_in)


def test_a_synchronizer_that_detects_nothing_loses_every_packet():
    estimate = sb.error_probability(LINK, 20, synchronizer=misses_everything)
    assert (estimate.value, estimate.miss_share) == pytest.approx((1, 1), abs=0.05)
