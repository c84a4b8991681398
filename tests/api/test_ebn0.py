"""The coding theorist's question: Eb/N0, the code rate and the AWGN channel."""

import math
import shutil

import numpy as np
import pandas as pd
import pytest
from matplotlib.figure import Figure

import syncbound as sb
from common import PAPER, SAMPLES, awgn, close_to
from sweeping import Counting, records
from syncbound._sweep.run import run_study
from syncbound._sweep.scenario import read_scenario

HALF = sb.Link.awgn(blocklength=128, bits=64)
HALF_DB = 10 * math.log10(2)
CODE = "--awgn --blocklength 128 --code-rate 1/2"


def test_an_awgn_link_and_its_code_rate():
    assert awgn(128, 64) == HALF
    assert sb.Link.awgn(blocklength=32, bits=64, constellation="16qam").code_rate == 0.5
    assert PAPER.code_rate == 30 / 228


@pytest.mark.parametrize("bound", [sb.error_probability, sb.converse])
def test_ebn0_goes_in_and_both_come_out(bound):
    one, curve = bound(HALF, ebn0_db=2.1), bound(HALF, ebn0_db=[[2.1, 3]])
    assert (one.ebn0_db, type(one.ebn0_db), one.snr_db) == (
        2.1,
        float,
        pytest.approx(2.1 - HALF_DB),
    )
    assert one.value == close_to(bound(HALF, 2.1 - HALF_DB).value, 1e-6)
    assert curve.ebn0_db.tolist() == [[2.1, 3]]
    assert curve.value[0, 0] == one.value


def test_the_searches_give_ebn0_with_the_pilots_energy():
    found = sb.required_snr(PAPER.replace(sync="perfect", rician_k=math.inf), 1e-3)
    assert found.ebn0_db == pytest.approx(found.snr_db + 10 * math.log10(288 / 30))
    most = sb.max_bits(HALF, [-3, 0], 1e-3)
    assert most.estimate.ebn0_db == pytest.approx([-3, 0] + 10 * np.log10(128 / most.bits))


@pytest.mark.parametrize(
    ("given", "message"),
    [
        ({}, "snr_db is None, .* unless ebn0_db is given"),
        ({"snr_db": 0, "ebn0_db": 0}, "snr_db and ebn0_db are both given"),
        ({"ebn0_db": [0, math.nan]}, "ebn0_db is nan"),
        ({"ebn0_db": -149}, "ebn0_db is -149"),
        ({"ebn0_db": "3"}, "ebn0_db is '3'"),
    ],
)
def test_one_usable_snr_must_be_given(given, message):
    with pytest.raises((TypeError, ValueError), match=message):
        sb.error_probability(HALF, **given)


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


def test_a_sweep_takes_ebn0_and_the_code_rate_and_resumes(tmp_path):
    path, grid = tmp_path / "rows.csv", {"blocklength": [64, 65, 128], "ebn0_db": [1, 2]}
    rows = sb.sweep("error", HALF, grid, code_rate=0.5, output=path)
    assert [row["bits"] for row in rows[::2]] == [32, None, 64]
    assert [(row["ebn0_db"], row["code_rate"]) for row in rows] == [(1, 0.5), (2, 0.5)] * 3
    assert "give bits as 32 or 33" in rows[2]["message"]
    direct = sb.error_probability(HALF, ebn0_db=2)
    assert (rows[5]["snr_db"], rows[5]["result_value"]) == (direct.snr_db, direct.value)
    assert sorted(row["bits"] for row in records(path)) == ["", "", "32", "32", "64", "64"]
    with Counting(1) as pool:
        assert sb.sweep("error", HALF, grid, code_rate=0.5, output=path, executor=pool) == rows
    assert pool.submitted == 0
    with pytest.raises(ValueError, match=r"another study, as code_rate is '0\.5' there"):
        sb.sweep("error", HALF, grid, code_rate=0.25, output=path)


def test_every_sweep_gives_ebn0():
    (error,) = sb.sweep("error", HALF, {"snr_db": [0]})
    assert (error["ebn0_db"], error["code_rate"]) == (pytest.approx(HALF_DB), 0.5)
    (snr,) = sb.sweep("snr", HALF, {"target": [0.01]})
    assert snr["result_ebn0_db"] == pytest.approx(snr["result_snr_db"] + HALF_DB)
    (bits,) = sb.sweep("bits", HALF, {"target": [0.01]}, snr_db=0)
    assert bits["result_ebn0_db"] == pytest.approx(10 * math.log10(128 / bits["result_bits"]))
    with pytest.raises(TypeError, match="snr_db and ebn0_db are both given"):
        sb.sweep("error", HALF, {"ebn0_db": [1]}, snr_db=0)


def test_the_first_releases_rows_come_back_with_ebn0_and_a_users_own_is_kept(tmp_path):
    stored, path = SAMPLES / "release1", tmp_path / "rows.csv"
    shutil.copy(stored / "error.toml", tmp_path)
    pd.read_csv(stored / "error-partial.csv", dtype=str).assign(ebn0_db="7").to_csv(
        path, index=False
    )
    rows = run_study(read_scenario(tmp_path / "error.toml")[0], None, path, 1, False)
    for row in (row for row in rows if row["status"] == "ok"):
        rate = row["bits"] / row["blocklength"]
        assert row["ebn0_db"] == pytest.approx(row["snr_db"] - 10 * math.log10(rate))
    assert records(path)[0]["own_ebn0_db"] == "7"


def test_a_scenario_asks_for_a_code_rate_on_awgn(run, as_json, tmp_path):
    (tmp_path / "code.toml").write_text(
        'question = "error"\nebn0_db = "2 dB"\n[link]\nawgn = true\nblocklength = 128\n'
        '[sweep]\ncode_rate = ["1/4", "1/2"]\n'
    )
    rows = as_json("sweep code.toml")
    assert [row["bits"] for row in rows] == [32, 64]
    assert rows[1]["result_value"] == sb.error_probability(HALF, ebn0_db=2).value


@pytest.mark.parametrize(
    ("grid", "options", "label", "curves"),
    [
        ({"ebn0_db": [1, 2], "bits": [32, 64]}, {}, "$E_b/N_0$ (dB)", ["bits=32", "bits=64"]),
        ({"snr_db": [-1, 0], "bits": [32, 64]}, {}, "$E_s/N_0$ (dB)", ["bits=32", "bits=64"]),
        ({"ebn0_db": [1, 2]}, {}, "$E_b/N_0$ (dB)", []),
        ({"snr_db": [1, 2]}, {}, "$E_s/N_0$ (dB)", []),
        ({"bits": [32, 64]}, {"ebn0_db": 2}, "Payload (bits)", []),
        ({"blocklength": [64, 128]}, {"ebn0_db": 2, "code_rate": 0.5}, "Blocklength (symbols)", []),
    ],
)
def test_a_sweep_is_drawn_against_what_was_asked(grid, options, label, curves):
    ax = sb.plot.sweep(sb.sweep("error", HALF, grid, **options), ax=Figure().subplots())
    assert (ax.get_xlabel(), ax.get_legend_handles_labels()[1]) == (label, curves)


def test_plots_show_ebn0_when_asked():
    curve, found = sb.error_probability(HALF, ebn0_db=[1, 2]), sb.required_snr(HALF, 0.01)
    ax = sb.plot.error_probability(curve, ebn0=True, ax=Figure().subplots())
    assert (list(ax.lines[0].get_xdata()), ax.get_xlabel()) == ([1, 2], "$E_b/N_0$ (dB)")
    rows = sb.sweep("snr", HALF, {"target": [0.01]})
    for ax in (
        sb.plot.required_snr([1], [found], ebn0=True, ax=Figure().subplots()),
        sb.plot.sweep(rows, "bits", ebn0=True, ax=Figure().subplots()),
    ):
        assert ax.lines[0].get_ydata() == pytest.approx([found.ebn0_db])
        assert ax.get_ylabel() == "Required $E_b/N_0$ (dB)"
