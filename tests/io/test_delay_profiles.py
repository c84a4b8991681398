"""Power delay profiles, as people type them and as their tables are saved."""

import pickle

import pytest

from syncbound._io.units import Units

TAPS = ((0, -1.5), (30, 0), (1090.5, -7))


def read(value, folder=None):
    return Units(folder, ["prbs", "delay_spread"]).convert("delay_profile", value)


def from_file(folder, text):
    (folder / "taps.csv").write_text(text, encoding="utf-8")
    return read("@taps.csv", folder)


@pytest.mark.parametrize(
    ("typed", "is_timed"),
    [
        ("0:-1.5,30:0,1090.5:-7", False),
        ("0,-1.5 30,0 1090.5,-7", False),
        ("0 -1.5; 30 0; 1090.5 -7", False),
        ("[(0, -1.5), (30, 0), (1090.5, -7)]", False),
        ("0:-1.5dB, 30 ns: 0 dB, 1.0905µs:-7dB", True),
        ([[0, -1.5], [30, 0], [1090.5, -7]], False),
        ([[0, -1.5], ["3e-8 s", 0], ["1090.5ns", "-7 dB"]], True),
    ],
    ids=str,
)
def test_typed_taps(typed, is_timed):
    profile = read(typed)
    assert (profile, profile.is_timed) == (TAPS, is_timed)
    assert type(pickle.loads(pickle.dumps(profile))) is tuple


@pytest.mark.parametrize(
    ("typed", "message"),
    [
        ("0,30,90,110", "taps are pairs of delay and power"),
        ([[0, 30, 90], [0, -1, -2]], "taps are pairs of delay and power"),
        ("0:0,30ns:-1,90:-2", "some delays have a unit and others have none"),
        ("0:0,30m:-1", "m is not a unit of delay"),
    ],
    ids=str,
)
def test_bad_typed_taps(typed, message):
    with pytest.raises(ValueError, match=f"delay_profile is .*, but {message}"):
        read(typed)


@pytest.mark.parametrize(
    ("text", "is_timed"),
    [
        ("0 -1.5\n30 0\n1090.5 -7\n", False),
        ("-1.5,0\n0,30\n-7,1090.5\n", False),
        ("1 0 -1.5\n2 30 0\n3 1090.5 -7\n", False),
        ("delay_ns,power_db\n0,-1.5\n30,0\n1090.5,-7\n", True),
        ("Power (dB);Delay (µs)\r\n-1,5;0\r\n0;0,03\r\n-7;1,0905\r\n", True),
        ("DELAY [ΜS]\tPOWER [DB]\n0\t-1.5\n0.03\t0\n1.0905\t-7\n", True),
        ("# delay in s, power in dB\n0 -1.5 # first\n3e-8 0\n1.0905e-6 -7\n", True),
        ("Excess tap delay [ns]  Relative power [dB]\n0 -1.5\n30 0\n1090.5 -7\n", True),
        ("0 ns -1.5 dB\n30 ns 0 dB\n1.0905 us -7 dB\n", True),
        ("Delay (ns),0,30,1090.5\nGain (dB),-1.5,0,-7\n", True),
        ("The user's profile, with a spread of 300 ns\n0,-1.5\n30,0\n1090.5,-7\n", False),
        (
            "Table 7.7.2-1\nTap #,Normalized delay,Power in [dB],Fading distribution\n"
            "1,0.0000,-1.5,Rayleigh\n2,30,0,Rayleigh\n3,1090.5,-7,Rayleigh\nNOTE: made up\n",
            False,
        ),
    ],
)
def test_tables(tmp_path, text, is_timed):
    profile = from_file(tmp_path, text)
    assert (profile, profile.is_timed, profile.file) == (TAPS, is_timed, "taps.csv")


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("", "no line has a delay and a power"),
        ("delay,power\n0,\n30,-1\n", "line 2: the power is '', but must be a number"),
        ("NaN,0\n30,-1\n", "line 1: the delay is 'NaN', but must be a number"),
        ("delay,dB,note\n0,0,a\tb\n30,-1,c\n", "line 2: the row mixes separators"),
        ("0,0\n30,-1,5\n", "line 2: the row has more values than the 2 of the first"),
        ("0 0 5\n30 -1 6\n", "the number of columns with values is 3"),
        ("0,-1\n-30,-2\n", "line 2: the delay is '-30', but must be at least 0"),
        ("0,0.8\n30,0.2\n", "the powers look linear"),
        ("delay,power (linear)\n0,4\n30,2\n", "must be that of powers in dB"),
        ("delay,attenuation (dB)\n0,0\n30,3\n", "must be that of powers in dB"),
        ("delay;dB\n0;0\n1.090;-7\n", "line 3: the delay 1.090 may be 1.09 or 1090"),
    ],
)
def test_unclear_tables_are_refused(tmp_path, text, message):
    with pytest.raises(ValueError, match=rf"taps\.csv.*{message}"):
        from_file(tmp_path, text)
