"""The flag --compare, which gives the gap between a code's simulated curve and the bound."""

import math
import re
import shlex

import pandas as pd
import pytest

import syncbound as sb
from common import SAMPLES

CURVES = SAMPLES.parent / "curves"
HALF = sb.Link.awgn(blocklength=128, bits=64)
CODE = "error --awgn --blocklength 128 --code-rate 1/2"
RATES = [0.412, 0.0985, 0.00921, 0.000265]


@pytest.fixture
def saved(tmp_path):
    def save(text):
        (tmp_path / "code.csv").write_text(text, "utf-8")
        return tmp_path / "code.csv"

    return save


PILOTED = "error --sync perfect --rician-k inf --blocks 1 --blocklength 150 --pilots 22 --bits 64"


@pytest.mark.parametrize("boost_db", [0, 3])
@pytest.mark.parametrize("axis", ["Eb/N0", "Es/N0"])
def test_without_the_pilots_energy_the_gap_is_the_code_s_own(saved, as_json, axis, boost_db):
    # With a perfect receiver, the 128 data symbols are the same code on the same channel.
    saved(f"{axis},FER\n4,0.01\n")
    (alone,) = as_json(f"{CODE} --compare code.csv")["compare"]
    line = f"{PILOTED} --pilot-boost-db {boost_db} --compare code.csv --compare-pilots"
    excluded, counted = (as_json(f"{line} {choice}") for choice in ("excluded", "counted"))
    assert excluded["compare"][0]["gap_db"] == pytest.approx(alone["gap_db"], abs=0.003)
    difference_db = counted["compare_pilots"]["difference_db"]
    assert counted["compare"][0]["gap_db"] + difference_db == pytest.approx(
        alone["gap_db"], abs=0.003
    )


@pytest.mark.filterwarnings("always::syncbound.InputWarning")
@pytest.mark.parametrize(
    ("name", "taken", "other"),
    [("code.csv", "counted", "larger"), ("aff3ct.txt", "excluded", "smaller")],
)
def test_the_convention_that_was_taken_is_said(run, name, taken, other):
    _, out, err = run(f"{PILOTED} --compare {shlex.quote(str(CURVES / name))} --plot gap.png")
    said = f"energy {taken}; with it .*, each gap would be 0.69 dB {other}"
    assert re.search(said, out)
    assert len(re.findall(f"{said}.*--compare-pilots", err)) == 1
    assert "with it excluded, it is 0.69 dB lower" in out


@pytest.mark.parametrize("axis", ["Eb/N0", "Es/N0"])
def test_the_bound_moved_by_half_a_db_has_that_gap(saved, as_json, axis):
    bound = sb.error_probability(HALF, ebn0_db=[1, 2.5, 4])
    places = (bound.ebn0_db if axis == "Eb/N0" else bound.snr_db) + 0.5
    table = pd.DataFrame({axis: [-5, *places, 9], "BLER": [1, *bound.value, 0]})
    saved(table.to_csv(index=False))
    found = as_json(f"{CODE} --ebn0-db 2 --compare code.csv")["compare"]
    half = pytest.approx(0.5, abs=0.01)
    assert [point["gap_db"] for point in found] == [None, half, half, half, None]
    assert found[1]["ebn0_db"] == pytest.approx(1.5)


def test_without_snrs_the_bound_is_at_the_curves(run, tmp_path):
    path = shlex.quote(str(CURVES / "aff3ct.txt"))
    status, out, err = run(f"{CODE} --compare {path} --plot gap.png")
    assert (status, err) == (0, "")
    gap = 4 - sb.required_snr(HALF, RATES[3]).ebn0_db
    assert out.split()[-4:] == ["0.99", "4.00", "0.000265", f"{gap:+.2f}"]
    assert (tmp_path / "gap.png").stat().st_size > 10_000


@pytest.mark.parametrize(
    ("flags", "message"),
    [
        ("--converse --plot gap.png", "beats the converse, which no code can, at 2 of its 2"),
        ("--constellation 8psk", "beats the bound by"),
    ],
)
@pytest.mark.filterwarnings("always::syncbound.InputWarning")
def test_a_curve_that_is_too_good_warns_once(saved, run, flags, message):
    saved("Eb/N0,FER\n-1,0.0985\n0,0.00921\n")
    status, _, err = run(f"{CODE} --compare code.csv {flags}")
    assert (status, err.count(message), err.count("conventions probably differ")) == (0, 1, 1)


def test_a_curve_between_the_bounds_does_not_warn(saved, run):
    upper, lower = (bound(HALF, ebn0_db=2).value for bound in (sb.error_probability, sb.converse))
    saved(f"Eb/N0,FER\n2,{math.sqrt(upper * lower)}\n")
    assert run(f"{CODE} --compare code.csv")[::2] == (0, "")


@pytest.mark.filterwarnings("always::syncbound.InputWarning")
def test_a_table_of_another_rate_warns(run):
    path = shlex.quote(str(CURVES / "aff3ct.txt"))
    err = run(f"error --awgn --blocklength 128 --bits 32 --compare {path}")[2]
    assert "has 0.5 bits per symbol, but the link has 0.25" in err
