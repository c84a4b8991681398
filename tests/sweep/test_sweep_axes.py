"""Sweeps over Eb/N0, the code rate, pilot layouts and bounds."""

import math

import pytest
from matplotlib.figure import Figure

import syncbound as sb
from common import UNFADED
from sweeping import Counting, records
from sweeping import run as sweep

POSITIONS = (0, 1, 70, 71)
HALF = sb.Link.awgn(blocklength=128, bits=64)
HALF_DB = 10 * math.log10(2)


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


@pytest.mark.filterwarnings("ignore:.*no effect:syncbound.InputWarning")
def test_a_sweep_of_layouts_stores_resumes_and_draws_them(tmp_path):
    path, link = tmp_path / "rows.csv", UNFADED.replace(pilots=4)
    grid = {"false_alarm": [1e-6, 1e-3], "pilot_positions": ["ends", POSITIONS, [0, 0, 1, 2]]}
    rows, _ = sweep(path, grid, link, snr_db=-5)
    assert [row["status"] for row in rows] == ["ok", "ok", "invalid"] * 2
    assert {row["pilot_positions"] for row in records(path)} == {"ends", "[0 1 70 71]", "[0 0 1 2]"}
    assert rows[0]["result_miss_share"] == 0
    assert sweep(path, grid, link, snr_db=-5) == (rows, 0)
    rows[0]["result_value"] *= 2  # The receiver is perfect, and equal values make no axis.
    ax = sb.plot.sweep(rows, ax=Figure().subplots())
    assert (ax.get_xscale(), ax.get_xlabel()) == ("log", "False-alarm probability")
    assert "pilot_positions=[0 1 70 71]" in ax.get_legend_handles_labels()[1]


def test_a_sweep_varies_the_bound_and_the_codebook(tmp_path):
    grid = {"bound": ["rcus", "converse"], "constellation": ["bpsk", "gaussian"], "snr_db": [-1, 0]}
    rows, _ = sweep(tmp_path / "rows.csv", grid, HALF)
    for row in rows:
        link = HALF.replace(constellation=row["constellation"])
        alone = sb.error_probability(link, row["snr_db"], bound=row["bound"])
        assert (row["status"], row["result_value"]) == ("ok", alone.value)
    assert sweep(tmp_path / "rows.csv", grid, HALF) == (rows, 0)
    labels = sb.plot.sweep(rows, ax=Figure().subplots()).get_legend_handles_labels()[1]
    assert "constellation=gaussian, bound=converse" in labels
