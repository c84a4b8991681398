"""Sweeps over the resource grid and the delay profile, from scenarios and from Python."""

import math

import pytest
from matplotlib.figure import Figure

import syncbound as sb
from common import PAPER
from sweeping import Counting, records, run, snr_scenario
from syncbound import plot
from syncbound._api.link import link_of
from syncbound._sweep.run import run_study
from syncbound._sweep.scenario import read_scenario

QUICK = {"snr_db": -3, "s": 0.7, "samples": 64, "sampler": "plain"}
SLOT = '[link]\nprbs = 1\nsymbols = 4\nscs = "30kHz"\n'


def run_scenario(folder, text):
    """The rows, and how many of them were computed."""
    options = "".join(f"{name} = {value!r}\n" for name, value in QUICK.items())
    (path := folder / "scenario.toml").write_text(f'question = "error"\n{options}{text}\n')
    with Counting(1) as pool:
        rows = run_study(read_scenario(path)[0], pool, folder / "rows.csv", 1, False)
        return rows, pool.submitted


def labels(rows):
    ax = plot.sweep(rows, ax=Figure().subplots())
    return ax.get_xlabel(), ax.get_legend_handles_labels()[1]


def test_a_sweep_over_the_grid_resumes_grows_and_is_drawn(tmp_path):
    text = f"{SLOT}[sweep]\nprbs = [1, 2]\ndmrs_symbols = [[0], [0, 2], [7]]\n"
    rows, computed = run_scenario(tmp_path, text)
    link = sb.Link.nr(prbs=2, symbols=4, bits=30, dmrs_symbols=[0, 2])
    assert link_of(rows[4]) == link
    assert (rows[4]["prbs"], rows[4]["dmrs_symbols"], rows[4]["hops"]) == (2, (0, 2), 1)
    assert [row["status"] == "invalid" for row in rows] == [False, False, True] * 2
    assert "dmrs_symbols entry 0 is 7" in rows[2]["message"]
    assert run_scenario(tmp_path, text) == (rows, 0)
    stored = records(tmp_path / "rows.csv")
    assert len(stored) == 6
    curves = [f"dmrs_symbols={one}" for one in ("[0]", "[0 2]", "[7]")]
    assert labels(rows) == ("Resource blocks", curves)
    assert sorted(labels(stored)[1]) == sorted(curves)
    assert run_scenario(tmp_path, f"{text}hops = [1, 2]")[1] == computed
    with pytest.raises(ValueError, match="is from another study"):
        run_scenario(tmp_path, text.replace("symbols = 4", "symbols = 5"))


def test_python_sweeps_a_makers_arguments_too(tmp_path):
    link = sb.Link.nr(prbs=1, symbols=4, bits=30, dmrs_type=2, antennas=2)
    rows, _ = run(tmp_path / "rows.csv", {"prbs": [1, 3]}, link, **QUICK)
    assert link_of(rows[1]) == sb.Link.nr(prbs=3, symbols=4, bits=30, dmrs_type=2, antennas=2)
    scenario = f"{SLOT}dmrs_type = 2\nantennas = 2\n[sweep]\nprbs = [1, 3]"
    assert run_scenario(tmp_path, scenario) == (rows, 0)
    slot = sb.Link.nr(prbs=1, symbols=4, bits=30)
    rows, _ = run(None, {"symbols": [5], "subcarriers": [7]}, slot, **QUICK)
    assert link_of(rows[0]) == sb.Link.ofdm(subcarriers=7, symbols=5, bits=30)
    for other, grid in [(PAPER, {"prbs": [1]}), (link, {"pilot_spacing": [3]})]:
        with pytest.raises(ValueError, match=r"must be one that Link\.nr or Link\.ofdm makes"):
            run(None, grid, other, **QUICK)


def test_each_profile_brings_its_own_delay_spread_and_its_file_names_its_curve(tmp_path):
    for name, delay in [("near.csv", 100), ("far.csv", 400)]:
        (tmp_path / name).write_text(f"delay (ns),power (dB)\n0,0\n{delay},0\n")
    text = f'{SLOT}carrier = "3GHz"\n[sweep]\ndelay_profile = ["@near.csv", "far.csv"]\n'
    text += 'speed = "0:100:50 km/h"'
    rows, _ = run_scenario(tmp_path, text)
    assert [row["delay_spread"] for row in rows[::3]] == [50e-9 * 30e3, pytest.approx(0.006)]
    assert run_scenario(tmp_path, text) == (rows, 0)
    stored = records(tmp_path / "rows.csv")
    assert {row["delay_profile"] for row in stored} == {"[[0 0] [100 0]]", "[[0 0] [400 0]]"}
    assert labels(rows) == (
        "Maximum Doppler frequency (subcarrier spacings)",
        ["delay_profile=@near.csv", "delay_profile=@far.csv"],
    )


def test_profiles_and_spreads_are_swept_together(tmp_path):
    profiles = '["TDL-A", [[0, 0], [1, -3]], [["0ns", 0], ["9ns", 0]]]'
    text = f'{SLOT}[sweep]\ndelay_spread = "100:200:100 ns"\ndelay_profile = {profiles}'
    points = [point.asked for point in snr_scenario(tmp_path, text)]
    assert [point["delay_spread"] for point in points] == [0.003] * 3 + [0.006] * 3
    expected = ["tdl-a", ((0, 0), (1, -3)), ((0, 0), (9, 0))]
    assert [point["delay_profile"] for point in points[:3]] == expected


def test_a_mask_is_fitted_to_each_points_duration(tmp_path):
    (tmp_path / "mask.csv").write_text("100,-80\n100000,-80\n")
    text = f'{SLOT}phase_noise = "@mask.csv"\ncyclic_prefix = "25%"\n[sweep]\nsymbols = [2, 8]'
    steps = [point.asked["phase_noise"] for point in snr_scenario(tmp_path, text)]
    linewidths = [2 * math.pi * 1e-8 * 15e3 * 30e3 / (1.25 * symbols) for symbols in (2, 8)]
    assert steps == pytest.approx([math.sqrt(2 * math.pi * one / 30e3) for one in linewidths])


def test_thousands_of_pilot_positions_are_stored_as_ranges(tmp_path):
    text = "[link]\nprbs = 273\nsymbols = 14\ndmrs_symbols = [0, 1, 2]"
    (point,) = snr_scenario(tmp_path, text)
    assert "[0:9826:2]" in point.cells


def test_a_short_cyclic_prefix_warns_once_for_the_whole_grid(tmp_path):
    with pytest.warns(sb.InputWarning, match="at 2 of 3 links, the first: cyclic_p") as caught:
        snr_scenario(tmp_path, f"{SLOT}[sweep]\ndelay_spread = [0.01, 0.05, 0.1]\nseed = [1, 2]")
    assert len(caught) == 1


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("[sweep]\nblocklength = [48]", "blocklength is given, but must not be"),
        ("[sweep]\ndmrs_symbols = [0, 2]", r"line 8: .* a list of patterns, .*\[\[0\], \[0, 2\]\]"),
        ("dmrs_symbols = [[0], [0, 2]]", r"several belong under \[sweep\]"),
        ('delay_profile = ["tdl-a", "tdl-b"]', r"several belong under \[sweep\]"),
        ('[sweep]\ndelay_profile = ["tdl-a", "tdl-x"]', "line 8: delay_profile is 'tdl-x'"),
        ('[sweep]\nscs = ["15kHz"]', "scs cannot be swept"),
        ("dmrs_symbol = 0", "did you mean 'dmrs_symbols'"),
        ("awgn = true", "set rician_k to inf"),
        ("[sweep]\nprbs = [0, 300]", "no point has a valid link: prbs is 0"),
    ],
)
def test_bad_scenarios_are_refused(tmp_path, text, message):
    with pytest.raises(ValueError, match=message):
        snr_scenario(tmp_path, SLOT + text)
