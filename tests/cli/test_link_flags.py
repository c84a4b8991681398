"""The flags that describe a burst or a code, and how the answer shows them."""

import dataclasses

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


def link_of(flags):
    return read_request(parse_arguments(f"snr --target 0.1 {flags}".split())).link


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
