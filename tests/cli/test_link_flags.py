"""The flags that describe a burst or a code, and how the answer shows them."""

import dataclasses
import math

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

import syncbound as sb
from common import PAPER
from syncbound._cli.flags import read_request
from syncbound._cli.parser import parse_arguments
from syncbound._io.setting_values import parse
from syncbound._schema.settings import SETTINGS
from syncbound._schema.wording import index_ranges

FOUR = PAPER.replace(pilots=4)
POSITIONS = (0, 1, 70, 71)
QUICK = "error --snr-db -5 --sync perfect --rician-k inf"
HALF = sb.Link.awgn(blocklength=128, bits=64)
CODE = "--awgn --blocklength 128 --code-rate 1/2"
of_no_effect = pytest.mark.filterwarnings("ignore:.*no effect:syncbound.InputWarning")


def request_of(flags):
    return read_request(parse_arguments(f"snr --target 0.1 {flags}".split()))


def link_of(flags):
    return request_of(flags).link


def test_the_shell_takes_each_field_with_its_units():
    flags = "--pulse RRC --roll-off 0.2 --pilot-positions Ends --pilot-boost-db 3dB "
    flags += "--false-alarm 1e-4 --no-estimate-frequency --symbol-rate 100k --carrier 868MHz "
    fields = {"pulse": "rrc", "roll_off": 0.2, "pilot_positions": "ends", "pilot_boost_db": 3}
    fields |= {"false_alarm": 1e-4, "estimate_frequency": False, "max_frequency_offset": 0.00434}
    for offset in ("0.5ppm", "434 Hz", "0.00434"):
        assert link_of(f"{flags} --max-frequency-offset {offset}") == PAPER.replace(**fields)


def test_the_shell_takes_positions_typed_or_in_a_file(tmp_path):
    (tmp_path / "positions.csv").write_text("place\r\n0\r\n1\r\n70\r\n71\r\n")
    np.save(tmp_path / "positions.npy", POSITIONS)
    files = (f"@{tmp_path}/positions.{end}" for end in ("csv", "npy"))
    for typed in ("0,1,70,71", "0 1 70 71", "[0, 1, 70, 71]", "0:1,70:71", *files):
        assert link_of(f"--pilots 4 --pilot-positions {typed}").pilot_positions == POSITIONS


def test_the_shell_takes_a_satellite_burst_in_its_own_units():
    link = link_of(
        "--bits 38B --blocklength 536 --blocks 1 --constellation qpsk --rician-k 12dB "
        "--preamble 27 --postamble 27 --pilot-period 18 --pulse rrc --tracking code "
        "--symbol-rate 9600 --max-frequency-offset 400Hz --max-frequency-drift 270Hz/s "
        "--phase-noise -80dBc@10kHz --atol-db 0.1"
    )
    assert link.pilot_positions == (*range(27), *range(44, 509, 18), *range(509, 536))
    assert (link.pilots, link.tracking) == (80, "code")
    assert link.max_frequency_drift == pytest.approx(270 / 9600**2)
    assert link.phase_noise == pytest.approx(2 * math.pi / math.sqrt(9600))


def test_the_shell_joins_a_unit_that_has_spaces():
    rates = "--symbol-rate 9600 --carrier 868MHz"
    link = link_of(f"{rates} --speed 30 km/h --phase-noise -80 dBc/Hz @ 10 kHz")
    assert link == link_of(f"{rates} --speed 30km/h --phase-noise=-80dBc@10kHz")
    assert link.doppler * 9600 == pytest.approx(24.13, abs=0.01)


def test_positions_or_a_layout_set_the_number_of_pilots():
    for flags in ("--pilot-positions 0,1,70,71", "--preamble 2 --postamble 2"):
        assert link_of(flags) == FOUR.replace(pilot_positions=POSITIONS)
        assert link_of(f"{flags} --pilots 0x6").pilots == (1, -1, -1, 1)
    assert link_of("--blocks 8 --pilot-period 16 --pilot-block 2").pilot_places == (14, 15, 30, 31)


@of_no_effect
@pytest.mark.parametrize("question", ["error --snr-db -5", "budget --target 0.1 --no-remedies"])
@pytest.mark.parametrize("file", ["@flat.txt", "flat.txt"])
def test_an_answer_says_how_far_a_mask_strays(run, as_json, tmp_path, question, file):
    (tmp_path / "flat.txt").write_text("10 -80\n1e6 -80\n")
    line = f"{question} --awgn --blocklength 200 --symbol-rate 10k --phase-noise {file}"
    # The Wiener process crosses a flat mask at 500 Hz, the geometric mean of the band's ends.
    assert "50 Hz to 5,000 Hz, the mask is up to 20.0 dB above and 20.0 dB below" in run(line)[1]
    answer = as_json(line)
    fit = answer["phase_noise_mask"]
    assert (fit["band_hz"], fit["above_db"], fit["below_db"]) == ([50, 5000], 20, 20)
    assert answer["link"]["phase_noise"] == pytest.approx(2 * math.pi * 500 * 1e-4 / 100)


@of_no_effect
def test_an_answer_shows_the_motion_and_the_tracker(run):
    flags = "--doppler 0.002 --phase-noise 0.03 --max-frequency-drift 1e-6 --tracking pilots"
    out = run(f"{QUICK} {flags}")[1]
    for part in (
        "Doppler up to 0.002",
        "noise of 0.03 rad",
        "drift up to 1e-06",
        "from the pilots",
    ):
        assert part in out


@pytest.mark.parametrize(
    ("flags", "lacking"),
    [
        ("--doppler 0.01 --tracking pilots", set()),
        ("--tracking code", {"rcu"}),
        ("--constellation gaussian --phase-noise 0.1", set()),
        ("--constellation gaussian --doppler 0.01", {"converse"}),
    ],
)
def test_all_bounds_are_the_bounds_that_the_link_has(flags, lacking):
    bounds = request_of(f"--bound all {flags}").options["bound"]
    assert SETTINGS["bound"].choices.keys() - bounds == lacking


@given(st.sets(st.integers(0, 40), min_size=1).map(sorted))
def test_positions_are_shown_as_the_shell_takes_them(positions):
    assert parse("pilot_positions", index_ranges(positions)) == positions


def test_listed_positions_cannot_be_optimised(run):
    with pytest.raises(ValueError, match=r"pilot_positions is a list.*optimize_pilots"):
        sb.required_snr(FOUR.replace(pilot_positions=POSITIONS), 0.1, optimize_pilots=True)
    err = run("error --snr-db 0 --pilot-positions 0,1,70,71 --optimize-pilots")[2]
    assert "with optimize_pilots" in err


@of_no_effect
def test_an_answer_shows_each_field_that_is_set(run):
    flags = "--pulse rrc --roll-off 0.2 --pilots 5 --pilot-positions 0,1,2,40,71 "
    flags += "--max-frequency-offset 0.004 --no-estimate-frequency --false-alarm 1e-4"
    out = run(f"{QUICK} {flags}")[1]
    for part in ("rrc, roll-off 0.2", "0:2 40 71", "0.004 cycles per symbol, not est", "of 0.0001"):
        assert part in out
    assert "Not detected" in out
    assert "misses" in run(f"{QUICK} {flags} --snr-db -4")[1]
    assert not any(word in run(QUICK)[1] for word in ("Burst", "frequency", "etect"))


def test_a_field_whose_row_has_no_words_is_shown_by_its_name(run, monkeypatch):
    bare = dataclasses.replace(SETTINGS["pilot_boost_db"], words="", section="Link")
    monkeypatch.setitem(SETTINGS, "pilot_boost_db", bare)
    assert "  pilot_boost_db 3.0\nChannel" in run(f"{QUICK} --pilot-boost-db 3")[1]


def test_the_question_is_one_line_in_the_shell(run, as_json):
    found = as_json(f"error {CODE} --ebn0-db 1:4:0.5 --converse")
    assert found["ebn0_db"] == found["converse"]["ebn0_db"] == [1, 1.5, 2, 2.5, 3, 3.5, 4]
    assert found["value"] == sb.error_probability(HALF, ebn0_db=found["ebn0_db"]).value.tolist()
    assert as_json(f"snr {CODE} --target 1e-3")["ebn0_db"] == sb.required_snr(HALF, 1e-3).ebn0_db
    out = run(f"error {CODE} --constellation qpsk --ebn0-db 2dB")[1]
    for part in ("Es/N0 2.00 dB, Eb/N0 2.00 dB", "128 bits", "code rate 0.5", "no fading"):
        assert part in out


@pytest.mark.parametrize(
    ("flags", "bits"),
    [
        ("--code-rate 0.25", 57),
        ("--awgn --blocklength 192 --code-rate 0.333", 64),
        ("--awgn --blocklength 64 --constellation 8psk --code-rate '2 / 3'", 128),
    ],
)
def test_the_code_rate_counts_the_coded_bits_of_the_data(as_json, flags, bits):
    assert as_json(f"error {flags} --snr-db 3 --rtol 0.3")["link"]["bits"] == bits


@pytest.mark.parametrize(
    ("flags", "message"),
    [
        ("--pilots 0", "--awgn and --code-rate"),
        ("--awgn --blocks 2", "blocks is 2, but must be 1 on the AWGN channel"),
        ("--awgn --blocklength 128 --code-rate 1/3", "give bits as 42 or 43"),
        ("--code-rate 1/2 --bits 12", "bits and code_rate are both given"),
        ("--code-rate 3/2", "code_rate is 1.5, but must be above 0 and at most 1"),
        ("--code-rate 1/0", "code_rate is '1/0'"),
        ("--code-rate 1/2 --optimize-pilots", "give bits with optimize_pilots"),
        ("--preamble 4 --pilot-positions ends", "pilot_positions and preamble are both given"),
        ("--preamble 8 --pilots 0xEB90", "number of pilots (16); preamble 8 = 8 pilots per block"),
        ("--preamble 80", "from 0 to 72, in a block of 72 symbols"),
        ("--preamble 8 --blocks 5", "a multiple of blocks (5)"),
        ("--pilot-block 2", "pilot_block is 2, but must be 1 unless a pilot_period is given"),
        ("--pilot-period 100", "has 0 pilots in a block of 72 symbols"),
        ("--ebn0-db 2", "snr_db and ebn0_db are both given"),
    ],
)
def test_flags_that_do_not_fit_together_are_named(run, flags, message):
    status, out, err = run(f"error --snr-db 0 {flags}")
    assert (status, out) == (2, "")
    assert message in err


def test_the_help_says_what_blocklength_counts(run):
    assert "symbols in a packet, not coded bits" in " ".join(run("error --help")[1].split())


def test_the_shell_takes_a_gaussian_codebook(run):
    line = "error --awgn --blocklength 128 --snr-db 0 --constellation gaussian"
    assert "Gaussian codebook" in run(f"{line} --bits 64")[1]
    status, _, err = run(f"{line} --code-rate 1/2")
    assert (status, "give bits" in err) == (2, True)
