"""Values with units, in the shell and in scenario files."""

import math

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy import constants

from syncbound._io.units import Units
from syncbound._sweep.scenario import read_scenario

QUICK = "error --snr-db -5 --sync perfect --rician-k inf"


def converted(name, text):
    units = Units()
    units.set_rate("symbol_rate", "100k")
    units.set_rate("carrier", "868MHz")
    return [float(word) for word in units.convert(name, text).split()]


@pytest.mark.parametrize(
    ("name", "texts", "values"),
    [
        ("max_delay", "40us|40 us|40µs|40\u03bcs|40\udcb5s|40\u00a0US|0.04ms|4e-5s|40 usec", [4]),
        ("max_delay", "40000ns|40 microseconds|.04mS|4 symbols|4sym|4", [4]),
        ("max_delay", "10:30:10us|10us:30us:10us|10us:0.03ms:10us|10, 20, 30 us", [1, 2, 3]),
        ("max_delay", "0:20us:10us|0 10us 2 symbols", [0, 1, 2]),
        ("blocklength", "1k|1K|10ms|1000 symbols", [1000]),
        ("bits", "12B|12 B|12 bytes|12Byte|12 octets|96b|96 bit|96 Bits", [96]),
        ("bits", "1kB|8kb|8 kbit|8k", [8000]),
        ("bits", "1KiB|8Kib", [8192]),
        ("max_samples", "2M|2000k|0.002G", [2e6]),
        ("symbol_rate", "100k|100 kHz|100KHZ|0.1M|100kBd|100 kbaud|100ksps|100 ksym/s", [1e5]),
        ("carrier", "868MHz|868 Mhz|0.868GHz|0.868ghz|868M", [868e6]),
        ("max_frequency_offset", "500Hz|500 hz|0.5kHz|500000mHz|±500Hz|+/- 0.005|0.5%", [0.005]),
        ("max_frequency_offset", "0.5ppm|0.5 PPM|500ppb|434Hz", [0.00434]),
        ("doppler", "100Hz|0.1 kHz|0.1%|0.001", [0.001]),
        ("max_frequency_drift", "270Hz/s|±0.27 kHz/s|270 hz/sec|2.7e-8", [2.7e-8]),
        ("max_frequency_drift", "0:200:100Hz/s|0 100Hz/s 0.2kHz/s", [0, 1e-8, 2e-8]),
        ("max_frequency_drift", "1ppm/s|868Hz/s", [8.68e-8]),
        ("phase_noise", "0.02|0.02rad|0.02 radians|0.02 rad/symbol", [0.02]),
        ("rician_k", "10dB|10 dB|10DB|+10db|10", [10]),
        ("rician_k", "-10:10:10dB|-10dB 0dB 10dB|-10, 0, 10 dB", [0.1, 1, 10]),
        ("code_rate", "1/2|1 / 2|64/128|0.5", [0.5]),
    ],
)
def test_every_spelling_of_a_unit_gives_the_same_value(name, texts, values):
    for text in texts.split("|"):
        assert converted(name, text) == values, text


def step_of(linewidth):
    return math.sqrt(2 * math.pi * linewidth / 1e5)


@pytest.mark.parametrize(
    ("name", "texts", "values"),
    [
        ("speed", "36km/h|36 KM/H|36kph|10m/s|22.369362921mph", [10 / constants.c * 8680]),
        ("speed", "0:20:20 m/s|0 72km/h|0m/s 72km/h", [0, 20 / constants.c * 8680]),
        ("phase_noise", "2deg|2°|2 degrees|2 deg/sym|2\udcb0", [math.radians(2)]),
        ("phase_noise", "100Hz|0.1 kHz", [step_of(100)]),
        ("phase_noise", "0:200:100Hz|0 100Hz 0.2kHz", [0, step_of(100), step_of(200)]),
        (
            "phase_noise",
            "-80dBc@10kHz|-80 dBc/Hz @ 10 kHz|−80dbc at 1e4|-100dBc/Hz@100k",
            [step_of(2 * math.pi)],
        ),
        (
            "phase_noise",
            "-100:-80:20dBc@10kHz|-100, -80 dBc/Hz@10kHz|-80dBc@1kHz, -80dBc@10kHz",
            [step_of(0.02 * math.pi), step_of(2 * math.pi)],
        ),
    ],
)
def test_speeds_and_phase_noise_follow_their_formulas(name, texts, values):
    for text in texts.split("|"):
        assert converted(name, text) == pytest.approx(values, rel=1e-9), text


def test_a_range_keeps_its_end_where_the_symbol_rate_does_not_divide_it():
    units = Units()
    units.set_rate("symbol_rate", "300k")
    assert len(units.convert("max_frequency_offset", "0:2kHz:100Hz").split()) == 21


@pytest.mark.parametrize(
    ("name", "text", "message"),
    [
        ("symbol_rate", "1m", "neither is guessed: did you mean M?"),
        ("carrier", "868mhz", "did you mean MHz?"),
        ("carrier", "868mHz", "did you mean MHz?"),
        ("max_frequency_offset", "5mhz", "neither is guessed"),
        ("max_delay", "4MS", "did you mean ms?"),
        ("max_delay", "4m", "m is not one of its units"),
        ("max_samples", "2m", "neither is guessed"),
        ("bits", "1mb", "neither is guessed"),
        ("bits", "1KB", "write kB or KiB"),
        ("bits", "40us", "us is not one of its units: write it in bits, or bytes"),
        ("symbol_rate", "100kbps", "kbps is not one of its units"),
        ("speed", "30", "must be written in km/h, m/s or mph"),
        ("speed", "30Hz", "Hz is not one of its units"),
        ("max_frequency_drift", "270Hz", "or as 270Hz/s"),
        ("phase_noise", "-80dBc", "such as -80dBc@10kHz"),
        ("phase_noise", "-80dBc@0Hz", "one offset above 0"),
        ("phase_noise", "-80dBc@10us", "such as -80dBc@10kHz"),
        ("phase_noise", "8000dBc@10kHz", "a level in dBc/Hz"),
        ("phase_noise", "-100Hz", "a linewidth of at least 0"),
        ("phase_noise", "2deg 100Hz", "Hz is not one of its units"),
        ("max_delay", "0,5us", "decimal point"),
        ("max_delay", "1us 0,5ms", "a unit after each number"),
        ("max_delay", "10us:30us:5", "a unit after each number"),
    ],
)
def test_ambiguous_or_wrong_units_are_refused(name, text, message):
    with pytest.raises(ValueError, match=name) as caught:
        converted(name, text)
    assert message in str(caught.value)


def test_ppm_needs_the_carrier():
    units = Units()
    units.set_rate("symbol_rate", 1e5)
    with pytest.raises(ValueError, match=r"offset is '1ppm', but that unit needs --carrier"):
        units.convert("max_frequency_offset", "1ppm")
    with pytest.raises(ValueError, match="carrier is '868', but must be in Hz"):
        units.set_rate("carrier", "868")


MOTION = ("speed", "phase_noise", "max_frequency_drift")
WORDS = ("us", "Hz", "Hz/s", "km/h", "-8dBc@1")


@settings(max_examples=500)
@given(
    st.sampled_from(["max_delay", "bits", "code_rate", "symbol_rate", "samples", *MOTION]),
    st.lists(st.sampled_from([*"0019.,:-/ ekMmBµ°", *WORDS, "e999", "e-999", "inf"]), max_size=9),
)
def test_any_text_is_converted_or_refused_with_the_name_of_the_setting(name, parts):
    units = Units()
    units.set_rate("symbol_rate", "3k")
    units.set_rate("carrier", "1G")
    try:
        result = units.convert(name, "".join(parts))
    except ValueError as error:
        result = str(error)
        assert name in result or "No such file" in result
    assert "nan" not in result


def test_the_command_shows_each_conversion(run, as_json):
    line = f"{QUICK} --symbol-rate 100 k --max-delay 40 µs --bits=12B --timing-std none"
    assert as_json(line) == as_json(f"{QUICK} --max-delay 4 --bits 96")
    out = run(line)[1]
    for part in ("100 k = 100,000 Hz", "max_delay 40 us = 4 symbols", "bits 12B = 96 bits"):
        assert part in out


@pytest.mark.parametrize(
    ("flags", "message"),
    [
        ("--max-delay 40us", "max_delay is '40us', but that unit needs --symbol-rate"),
        ("--max-delay 40ms --symbol-rate 100k", "max_delay 40ms = 4,000 symbols"),
        ("--blocklength 1.005ms --symbol-rate 100k", "blocklength 1.005ms = 100.5 symbols"),
        ("--max-frequency-offset 500", "in cycles per symbol, or as 500Hz"),
        ("--doppler 100", "in cycles per symbol, or as 500Hz"),
        (
            "--doppler 600Hz --symbol-rate 9600",
            "0.0625 cycles per symbol; the limit is about 480 Hz",
        ),
        ("--speed 30km/h --symbol-rate 9600", "speed is '30km/h', but that unit needs --carrier"),
        ("--speed 30km/h --carrier 1GHz", "needs --symbol-rate"),
        ("--speed 90m/s --carrier 3GHz --symbol-rate 9600", "the limit is about 48 m/s"),
        ("--speed 3m/s --doppler 0.01", "doppler and speed are both given"),
        ("--max-frequency-drift 1kHz/s --symbol-rate 1k", "the limit is about 0.694 kHz/s"),
        ("--phase-noise 100", "as a linewidth such as 100Hz"),
        ("--phase-noise 1kHz --symbol-rate 9600", "phase_noise 1kHz = 0.809"),
        ("--phase-noise -80dBc@10kHz", "needs --symbol-rate"),
        ("--phase-noise @mask.csv", "needs --symbol-rate"),
        ("--phase-noise @mask.csv --symbol-rate 1k", "mask.csv: No such file"),
        ("--phase-noise -80dBc@1k -90dBc@9k --symbol-rate 1M", "several points belongs in a file"),
        ("--symbol-rate 0", "symbol_rate is '0', but must be one rate above 0"),
        ("--symbol-rate -1k", "symbol_rate is"),
    ],
)
def test_the_command_explains_a_bad_unit(run, flags, message):
    status, _, err = run(f"{QUICK} {flags}")
    assert status == 2
    assert message in err


@pytest.mark.parametrize("encoding", ["utf-8", "utf-16", "cp1252"])
@pytest.mark.parametrize("start", ['symbol_rate = "100k"\n[link]', "[link]\nsymbol_rate = 1e5"])
def test_a_scenario_takes_units(tmp_path, encoding, start):
    text = f'question = "snr"\ntarget = 0.1\n{start}\nbits = "12 B"\n[sweep]\n'
    text += 'max_delay = "10:30:10 µs"\ntiming_std = ["none", "1us", 0.2]\n'
    (path := tmp_path / "scenario.toml").write_text(text, encoding)
    study, _, shown = read_scenario(path)
    assert study.fixed["bits"].value == 96
    swept = [[one.value for one in axis] for axis in study.axes.values()]
    assert swept == [[1, 2, 3], [None, 0.1, 0.2]]
    assert "max_delay 10:30:10 us = 1 2 3 symbols" in shown


@pytest.mark.parametrize(
    ("line", "message"),
    [
        ('[link]\nmax_delay = "40us"', "line 4: max_delay is '40us', .* needs .*symbol_rate"),
        ("[link]\nbits = 12B", "line 4: .* units and fractions need quotes"),
        ("[link]\ncode_rate = 1/2", "line 4: .* units and fractions need quotes"),
        ("[link]\nphase_noise = -80dBc@10kHz", "line 4: .* units and fractions need quotes"),
        ("[sweep]\nspeed = [0, 30]", "line 4: speed is 30, but must be written in km/h"),
        ("[link]\ndoppler = 0.01\n[sweep]\nspeed = [0]", "line 6: doppler and speed are both"),
        ('symbol_rate = 1e3\n[link]\ndoppler = "60Hz"', "(?s)is 0.06.*the limit is about 50 Hz"),
        ("[sweep]\nsymbol_rate = [1, 2]", "line 4: symbol_rate cannot be swept"),
        ("symbol_rate = [1, 2]", r"line 3: symbol_rate is \[1, 2\]"),
    ],
)
def test_a_scenario_explains_a_bad_unit(tmp_path, line, message):
    (path := tmp_path / "scenario.toml").write_text(f'question = "snr"\ntarget = 0.1\n{line}\n')
    with pytest.raises(ValueError, match=message):
        read_scenario(path)
