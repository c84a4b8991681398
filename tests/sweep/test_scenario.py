"""What the keys of a scenario file mean. The ways to write its text are tested with the readers."""

import pytest

import syncbound as sb
from sweeping import records, snr_scenario

POSITIONS = (0, 1, 70, 71)
HALF = sb.Link.awgn(blocklength=128, bits=64)


def test_a_scenario_tells_positions_from_layouts(tmp_path):
    (tmp_path / "positions.txt").write_text("0 1 70 71")
    fixed = snr_scenario(tmp_path, '[link]\npilots = 4\npilot_positions = [0, 1, "70:71"]').fixed
    assert fixed["pilot_positions"].value == POSITIONS
    layouts = '["ends", [0, 1, 70, 71], "0,1,70,71", "@positions.txt"]'
    axes = snr_scenario(tmp_path, f"[link]\npilots = 4\n[sweep]\npilot_positions = {layouts}").axes
    assert [one.value for one in axes["pilot_positions"]] == [
        "ends",
        POSITIONS,
        POSITIONS,
        POSITIONS,
    ]


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("[sweep]\npilot_positions = [0, 1, 2]", "a list of layouts"),
        ('[sweep]\npilot_positions = ["ends", "middle"]', "'midamble'"),
        ('[link]\npilot_positions = ["ends", "spread"]', r"several belong under \[sweep\]"),
        ("[link]\npilot_positions = []", "a flat list"),
    ],
)
def test_a_scenario_says_which_it_wants(tmp_path, text, message):
    with pytest.raises(ValueError, match=f"line 4: pilot_positions .*{message}"):
        snr_scenario(tmp_path, text)


def test_a_scenario_asks_for_a_code_rate_on_awgn(run, as_json, tmp_path):
    (tmp_path / "code.toml").write_text(
        'question = "error"\nebn0_db = "2 dB"\n[link]\nawgn = true\nblocklength = 128\n'
        '[sweep]\ncode_rate = ["1/4", "1/2"]\n'
    )
    rows = as_json("sweep code.toml")
    assert [row["bits"] for row in rows] == [32, 64]
    assert rows[1]["result_value"] == sb.error_probability(HALF, ebn0_db=2).value


def test_a_scenario_takes_them_and_draws_eb_n0(run, tmp_path):
    text = 'question = "snr"\ntarget = 1e-3\nbound = "Normal-Approximation"\n[link]\nawgn = true\n'
    text += 'constellation = "Gaussian"\n[sweep]\nblocklength = [64, 128]\n'
    (tmp_path / "study.toml").write_text(text)
    assert run("sweep study.toml --output rows.csv --plot rows.svg --plot-ebn0")[0] == 0
    assert {row["bound"] for row in records(tmp_path / "rows.csv")} == {"normal_approximation"}
    assert "Required $E_b/N_0$" in (tmp_path / "rows.svg").read_text()
