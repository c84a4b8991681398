"""`find_bursts` finds every burst of a recording, and nothing else."""

import math

import numpy as np
import pytest
from scipy.signal import lfilter

import syncbound as sb
from air import PILOTS, WORD, burst, noise, with_data
from common import assert_mean, complex_normal

RRC = {"upsampling": 4, "pulse": "rrc"}
WIDE = RRC | {"max_frequency_offset": 0.4}


def times(found):
    return [one.time for one in found]


@pytest.mark.parametrize("pulse", ["rect", "rrc"])
@pytest.mark.parametrize("upsampling", [2, 2.37, 4, 36.75])
def test_a_bursts_time_offset_and_gain_are_found_at_any_rate(pulse, upsampling):
    size, shape = int(400 * upsampling), {"upsampling": upsampling, "pulse": pulse}
    samples = 50j * burst(size, 200.3, frequency=-0.11, **shape) + noise(size)
    (found,) = sb.find_bursts(samples, WORD, max_frequency_offset=0.3, **shape)
    assert found.time == pytest.approx(200.3, abs=0.03)
    assert found.delay == pytest.approx(found.time - (12 if pulse == "rrc" else 0))
    assert found.frequency == pytest.approx(-0.11, abs=3e-4)
    assert abs(found.gain) == pytest.approx(50, rel=0.05)
    assert found.score > 0.95
    assert not found.at_edge


@pytest.mark.parametrize(
    "options",
    [
        {"upsampling": 4},
        RRC,
        WIDE,
        WIDE | {"pilot_positions": [*range(3, 19), *range(60, 76)]},
        RRC | {"max_frequency_offset": 0.02, "pilot_positions": range(5, 37)},
    ],
    ids=str,
)
def test_the_estimates_mean_what_they_do_for_synchronize(options):
    places = np.array(options.get("pilot_positions", range(32)))
    symbols = np.zeros(places[-1] + 1)
    symbols[places] = PILOTS
    frequency = options.get("max_frequency_offset", 0) / 2
    wave = burst(1600, 150.6, frequency=frequency, pulse=options.get("pulse"), symbols=symbols)
    samples = (60 + 80j) * wave + noise(1600)
    (found,) = sb.find_bursts(samples, 2 * PILOTS, **options)
    expected = sb.synchronize(samples, 2 * PILOTS, **options)
    assert found.delay == pytest.approx(expected.delay, abs=0.02)
    assert found.frequency == pytest.approx(expected.frequency, abs=1e-4)
    assert found.gain == pytest.approx(expected.gain, rel=0.05)


def test_the_snr_is_unbiased():
    starts = 100.37 * np.arange(1, 101)
    samples = noise(41_000) + math.sqrt(10) * sum(burst(41_000, time) for time in starts)
    found = sb.find_bursts(samples, WORD, **WIDE)
    assert times(found) == pytest.approx(starts, abs=0.3)
    assert_mean([10 ** (one.snr_db / 10) for one in found], 10)


def test_a_weak_burst_is_found_beside_a_strong_one_and_louder_signals_are_not():
    size = 8000
    samples = noise(size) + 300  # This is a DC spike.
    samples += 1000 * burst(size, 100, frequency=0.2, symbols=with_data(100))
    samples += 3 * burst(size, 270.5, frequency=-0.3)
    samples[2000:3000] += 1000 * np.exp(0.3j * np.arange(1000))
    samples[3500:4500] += 1000 * noise(1000, seed=1)
    samples[5000] += 1e5
    samples += 1000 * burst(size, 1400, symbols=with_data(400, seed=2)[32:])
    found = sb.find_bursts(samples, WORD, **WIDE)
    assert times(found) == pytest.approx([100, 270.5], abs=0.3)


def test_a_bursts_own_data_are_no_find_if_its_length_is_given():
    symbols = np.concatenate([with_data(40), PILOTS * np.where(np.arange(32) == 9, -1, 1)])
    samples = noise(2000) + 20 * sum(burst(2000, time, symbols=symbols) for time in (50, 154))
    assert times(sb.find_bursts(samples, WORD, **RRC)) == pytest.approx(
        [50, 122, 154, 226], abs=0.2
    )
    found = sb.find_bursts(samples, WORD, length=104, **RRC)
    assert times(found) == pytest.approx([50, 154], abs=0.1)


def test_real_audio_with_the_burst_on_a_carrier():
    audio = (20 * burst(6000, 300.2, upsampling=10, frequency=1.3) + noise(6000)).real
    (found,) = sb.find_bursts(audio, WORD, upsampling=10, pulse="rrc", max_frequency_offset=2)
    assert (found.time, found.frequency) == pytest.approx((300.2, 1.3), abs=0.05)


def test_audio_from_an_fm_discriminator_whose_noise_is_louder_than_the_burst():
    deviation = burst(8000, 400, upsampling=8, pulse="rect", symbols=with_data(100))
    carrier = np.exp(1j * np.cumsum(deviation + 0.05)) * (deviation != 0)
    received = 10 * carrier + noise(8000)
    audio = np.angle(received[1:] * received[:-1].conj())
    assert audio[:3000].std() > 4 * audio[3300:4200].std()
    assert times(sb.find_bursts(audio, WORD, upsampling=8)) == pytest.approx([399.875], abs=0.1)


@pytest.mark.parametrize("sign", [-1, 1])
def test_an_offset_at_the_edge_of_the_range_is_flagged(sign):
    inside, beyond = (
        burst(1000, time, frequency=sign * f) for time, f in [(50, 0.39), (150, 0.405)]
    )
    with pytest.warns(sb.InputWarning, match="at the edge of the range"):
        found = sb.find_bursts(20 * (inside + beyond) + noise(1000), WORD, **WIDE)
    assert [one.at_edge for one in found] == [False, True]
    assert found[1].frequency == pytest.approx(sign * 0.4)


def test_antennas_share_the_delay_and_have_a_gain_each():
    samples = np.outer([20, 10j], burst(1000, 100.4)) + noise(2, 1000)
    (found,) = sb.find_bursts(samples, WORD, antennas=2, **RRC)
    assert found.gain == pytest.approx((20, 10j), abs=0.8)
    with pytest.raises(ValueError, match=r"samples has shape \(2, 1000\)"):
        sb.find_bursts(samples, WORD, **RRC)


def test_bursts_are_found_once_wherever_the_pieces_end_with_any_threads():
    """The bursts follow each other so closely that every end of a piece cuts one."""
    period = burst(4 * 37, 2.3, pulse="rect", frequency=1 / 37)
    samples = 10 * np.tile(period, 4000) + noise(4 * 37 * 4000)
    options = {"upsampling": 4, "max_frequency_offset": 0.03}
    one, two = (sb.find_bursts(samples, WORD, threads=threads, **options) for threads in (1, 2))
    assert one == two
    assert times(one) == pytest.approx(2.3 + 37 * np.arange(4000), abs=0.2)
    assert len(sb.find_bursts(samples, WORD, max_delay=100, **options)) == 3


@pytest.mark.parametrize("scale", [1e-25, 1e25])
def test_the_scale_of_the_samples_does_not_matter(scale):
    samples = 5 * burst(1000, 100) + noise(1000)
    (plain,), (scaled,) = (sb.find_bursts(x, WORD, **WIDE) for x in (samples, scale * samples))
    assert scaled.score == pytest.approx(plain.score, abs=1e-4)
    assert scaled.gain / scale == pytest.approx(plain.gain, rel=1e-2)


def stepped(rng):
    return complex_normal(rng, 2000) * np.repeat(10 ** rng.uniform(-1, 1, 20), 100)


@pytest.mark.statistical
@pytest.mark.filterwarnings("ignore:a burst has a frequency offset at the edge")
@pytest.mark.parametrize(
    ("draw", "pilots", "options"),
    [
        pytest.param(lambda rng: complex_normal(rng, 2000), WORD, {"upsampling": 4}, id="rect"),
        pytest.param(lambda rng: complex_normal(rng, 2000), "0xE4", WIDE, id="8 pilots"),
        pytest.param(lambda rng: rng.normal(size=2000), WORD, RRC, id="real"),
        pytest.param(stepped, WORD, WIDE | {"upsampling": 2.3}, id="varying power"),
        pytest.param(
            lambda rng: lfilter([1], [1, -0.9], complex_normal(rng, 2000)) + 50,
            WORD,
            WIDE,
            id="coloured, with DC",
        ),
    ],
)
def test_noise_alone_gives_a_find_in_at_most_false_alarm_of_the_recordings(draw, pilots, options):
    rng, count, false_alarm = np.random.default_rng(0), 400, 0.2
    options = options | {"false_alarm": false_alarm, "threads": 1}
    alarms = sum(bool(sb.find_bursts(draw(rng), pilots, **options)) for _ in range(count))
    # The threshold is a bound, so the share lies well below it. But it must not be far too high.
    assert count * false_alarm / 40 < alarms <= count * false_alarm


def test_silence_has_no_burst():
    with pytest.warns(sb.InputWarning, match="every sample is 0"):
        assert sb.find_bursts(np.zeros(1000), WORD, **WIDE) == []


@pytest.mark.parametrize("bad", [math.nan, math.inf, 1e300])
def test_samples_that_are_not_finite_give_a_warning_and_the_rest(bad):
    samples = noise(2000) + 10 * burst(2000, 300)
    samples[100:103] = bad
    with pytest.warns(sb.InputWarning, match="3 of its samples, first in sample 100"):
        assert times(sb.find_bursts(samples, WORD, **RRC)) == pytest.approx([300], abs=0.1)


def test_progress_counts_samples_and_may_stop_the_search():
    def stop(done, expected):
        assert 0 <= done <= expected
        raise KeyError(expected)

    with pytest.raises(KeyError, match=r"1999\d{3}"):
        sb.find_bursts(np.resize(noise(1000), 2_000_000), WORD, progress=stop, **WIDE)


@pytest.mark.parametrize(
    ("changes", "message"),
    [
        ({"upsampling": 1.9}, "upsampling is 1.9, but must be from 2"),
        ({"false_alarm": 1}, "false_alarm is 1, but must be"),
        ({"max_frequency_offset": 2.1}, "max_frequency_offset is 2.1, but must be"),
        ({"length": 31}, "length is 31, but must be"),
        ({"pilots": [1, -1, 1]}, "pilots.* 3, but must be"),
        ({"samples": np.ones(100)}, "samples.* 100, but must be"),
        ({"samples": np.ones((1000, 2))}, r"samples has shape \(1000, 2\)"),
    ],
    ids=str,
)
def test_bad_input_is_refused(changes, message):
    with pytest.raises(ValueError, match=message):
        sb.find_bursts(**{"samples": noise(1000), "pilots": WORD, **RRC, **changes})


def test_synchronize_warns_of_a_peak_that_noise_would_give():
    samples = noise(4000)
    with pytest.warns(sb.InputWarning, match="no better than noise.*find_bursts"):
        sb.synchronize(samples, WORD, **RRC)
    samples += 3 * burst(4000, 500)
    assert sb.synchronize(samples, WORD, **RRC).delay == pytest.approx(488, abs=0.2)
    samples[100:900] *= 100
    with pytest.warns(sb.InputWarning, match="no better than noise"):
        sb.synchronize(samples, WORD, **RRC)
