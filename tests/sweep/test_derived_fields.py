"""Sweeps in which a layout, a list of positions or a mask sets a field of each point."""

import math

import pandas as pd
import pytest
from matplotlib.figure import Figure

import syncbound as sb
from common import UNFADED
from sweeping import Counting, records, snr_scenario
from sweeping import run as sweep
from syncbound._sweep.run import run_study

IDEAL = '[link]\nsync = "perfect"\nrician_k = inf\n'


@pytest.fixture
def resume(tmp_path):
    """Runs a scenario into one results file, and returns its rows and how many were computed."""

    def run(text):
        study = snr_scenario(tmp_path, IDEAL + text)
        with Counting(1) as pool:
            return run_study(study, pool, tmp_path / "rows.csv", 1, False), pool.submitted

    return run


def column(rows, name):
    return [row[name] for row in rows]


def drawn(rows):
    ax = sb.plot.sweep(rows, ax=Figure().subplots())
    return ax.get_xlabel(), ax.get_legend_handles_labels()[1]


def test_swept_positions_set_a_count_of_pilots_but_keep_a_sequence(tmp_path):
    grid = {"pilot_positions": ["ends", [0, 1, 2], [5]]}
    rows, _ = sweep(tmp_path / "rows.csv", grid, UNFADED, snr_db=-5)
    assert column(rows, "pilots") == column(rows, "result_pilots") == [15, 3, 1]
    assert sweep(tmp_path / "rows.csv", grid, UNFADED, snr_db=-5) == (rows, 0)
    assert drawn(rows) == ("Pilot positions", [])
    with pytest.warns(sb.InputWarning, match="no effect"):
        rows, _ = sweep(None, grid, UNFADED.replace(pilots=[1, 1j, -1]), snr_db=-5)
    assert column(rows, "status") == ["ok", "ok", "invalid"]


def test_a_scenario_counts_listed_positions_unless_it_has_pilots(tmp_path):
    assert snr_scenario(tmp_path, "[link]\npilot_positions = [0, 9]").fixed["pilots"].value == 2
    with pytest.raises(ValueError, match=r"is 2, but must be the number of pilots \(15\)"):
        snr_scenario(tmp_path, "[link]\npilots = 15\npilot_positions = [0, 9]")


def test_a_layout_follows_each_points_block_and_resumes(resume, tmp_path):
    text = 'preamble = 10\n[sweep]\nblocks = [8, 32]\npilot_period = ["none", 9, 13]'
    rows, _ = resume(text)
    assert column(rows, "pilot_positions")[:3] == [
        (*range(10), *periodic) for periodic in ((), (18, 27), (22, 35))
    ]
    assert column(rows, "pilots") == [10, 12, 12, None, None, None]
    assert "preamble is 10, but must be a whole number from 0 to 9" in rows[-1]["message"]
    assert resume(text) == (rows, 0)
    assert resume(text.replace("32", "4"))[1] == 3
    stored = sorted((row["blocks"], row["pilot_period"]) for row in records(tmp_path / "rows.csv"))
    assert stored == [(blocks, period) for blocks in ("32", "4", "8") for period in ("", "13", "9")]
    with pytest.raises(ValueError, match="another study, as preamble is '10' there and '8' here"):
        resume(text.replace("10", "8"))


def test_a_sweep_of_layouts_is_drawn_against_their_keys(resume, tmp_path):
    rows, _ = resume('[sweep]\npreamble = [2, 4]\npilot_period = "8:24:8"')
    expected = ("Pilot period (symbols)", ["preamble=2", "preamble=4"])
    assert (
        drawn(rows) == drawn(pd.read_csv(tmp_path / "rows.csv").sort_values("preamble")) == expected
    )


def test_a_layout_and_positions_exclude_each_other(tmp_path):
    with pytest.raises(ValueError, match="line 6: pilot_positions and postamble are both given"):
        snr_scenario(tmp_path, '[link]\npostamble = 2\n[sweep]\npilot_positions = ["ends"]')
    with pytest.raises(ValueError, match="no point has a valid link: preamble is 100"):
        snr_scenario(tmp_path, "[link]\npreamble = 100\n[sweep]\nblocks = [4, 8]")


@pytest.mark.filterwarnings("ignore:.*no effect:syncbound.InputWarning")
def test_a_mask_is_fitted_to_each_points_block(resume, run, tmp_path):
    (tmp_path / "flat.txt").write_text("10 -80\n1e6 -80\n")
    text = 'symbol_rate = 1e4\nblocks = 1\n[sweep]\nphase_noise = [0.01, "@flat.txt"]\n'
    text += "blocklength = [200, 800, 2000]"
    rows, _ = resume(text)
    # The Wiener process crosses a flat mask at the geometric mean of the band's ends.
    crossings = [math.sqrt(1e4 / length * 5000) for length in (200, 800)]
    steps = [2 * math.pi * crossing * 1e-4 / 100 for crossing in crossings]
    assert column(rows, "phase_noise")[:5] == pytest.approx([0.01] * 3 + steps)
    assert column(rows, "phase_noise_mask") == [None] * 3 + ["flat.txt"] * 3
    assert column(rows, "mask_above_db")[:5] == [None] * 3 + [20, 26.02]
    assert resume(text) == (rows, 0)
    assert drawn(rows) == ("Blocklength (symbols)", ["phase_noise=0.01", "phase_noise=@flat.txt"])
    errors = run("sweep scenario.toml --output rows.csv")[2]
    assert "in a block of 200 symbols: phase_noise @flat.txt = 0.003142 radians" in errors
    assert "no points below 10 Hz" in errors


def test_a_scenario_sweeps_the_speed_and_the_tracker(tmp_path):
    text = 'carrier = 299792458\nsymbol_rate = 1e4\n[sweep]\nspeed = "0:72:36 km/h"\n'
    axes = snr_scenario(tmp_path, text + 'tracking = ["pilots", "Code"]').axes
    assert [one.value for one in axes["doppler"]] == pytest.approx([0, 0.001, 0.002])
    assert [one.value for one in axes["tracking"]] == ["pilots", "code"]
