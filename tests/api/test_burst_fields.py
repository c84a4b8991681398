"""A burst's fields in each interface. Their numbers are tested with the averages."""

import shutil

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from matplotlib.figure import Figure

import syncbound as sb
from common import PAPER, SAMPLES, UNFADED
from sweeping import records
from sweeping import run as sweep
from syncbound._cli.flags import read_request
from syncbound._cli.parser import parse_arguments
from syncbound._io.values import parse
from syncbound._schema.fields import fields_of
from syncbound._schema.wording import index_ranges
from syncbound._sweep.scenario import read_scenario

FOUR = PAPER.replace(pilots=4)
PLACES = (0, 1, 70, 71)
QUICK = "error --snr-db -5 --sync perfect --rician-k inf"
of_no_effect = pytest.mark.filterwarnings("ignore:.*no effect:syncbound.InputWarning")


def link_of(flags):
    return read_request(parse_arguments(f"snr --target 0.1 {flags}".split())).link


def scenario(folder, text):
    (path := folder / "scenario.toml").write_text(f'question = "snr"\ntarget = 0.1\n{text}\n')
    return read_scenario(path)[0]


@pytest.mark.parametrize(
    "places", [list(PLACES), np.array(PLACES, np.uint8), np.array(PLACES, float), [0j, 1, 70, 71]]
)
def test_places_have_one_form(places):
    link = FOUR.replace(pilot_positions=places)
    assert repr(link.pilot_positions) == repr(PLACES)
    assert hash(link) == hash(FOUR.replace(pilot_positions=PLACES))


@pytest.mark.parametrize(
    ("places", "message"),
    [
        ([], "a flat list of 1 to 4096 symbol indices"),
        (3, "a flat list"),
        (None, "a flat list"),
        ([[0, 1], [2, 3]], "a flat list"),
        (range(5000), "a flat list"),
        ("end", "'midamble', 'ends'"),
        (np.arange(72) < 4, "np.flatnonzero"),
        ([0, 1, 2, 3j], "entry 3 is 3j"),
        ([0, 1, 2.5, 3], "entry 2 is 2.5"),
        ([0, 1, np.nan, 3], "entry 2 is nan"),
        ([-1, 1, 2, 3], "entry 0 is -1"),
        ([0, 1, 2, 2**40], "entry 3 is 1099511627776"),
        ([0, 1, 1, 3], "entry 2 is 1, but must be above"),
        ([3, 2, 1, 0], "entry 1 is 2, but must be above"),
        ([1, 2, 71, 72], "entry 3 is 72, .* 0 to 71"),
        ([0, 1, 2], "is 3, but must be that of the pilots"),
    ],
    ids=str,
)
def test_bad_places_are_refused(places, message):
    with pytest.raises((ValueError, TypeError), match=f"pilot_positions.*{message}"):
        FOUR.replace(pilot_positions=places)


@given(st.sets(st.integers(0, 40), min_size=1).map(sorted))
def test_places_are_shown_as_the_shell_takes_them(places):
    assert parse("pilot_positions", index_ranges(places)) == places


@pytest.mark.parametrize(
    ("fields", "message"),
    [
        ({"roll_off": 0.2}, "roll_off has no effect unless pulse is 'rrc'"),
        ({"estimate_frequency": False}, "estimate_frequency has no effect without"),
        ({"sync": "perfect", "false_alarm": 0.1}, "false_alarm has no effect"),
        ({"sync": "perfect", "pilots": 0, "pilot_boost_db": 3}, "pilot_boost_db has no effect"),
        ({"timing_std": 0.1, "pilot_positions": "ends"}, "pilot_positions has no effect"),
        (
            {"sync": "known_delay", "pulse": "rrc", "max_frequency_offset": 0.01},
            "pulse and max_frequency_offset have no effect where sync is 'known_delay'",
        ),
    ],
    ids=str,
)
def test_a_field_without_an_effect_warns_once_where_it_is_set(fields, message):
    for make in (PAPER.replace, lambda **more: sb.Link(**fields_of(PAPER) | more)):
        with pytest.warns(sb.InputWarning, match=message) as caught:
            link = make(**fields)
        assert [one.filename for one in caught] == [__file__]
        assert link.replace(bits=20).bits == 20


def test_fields_with_an_effect_do_not_warn_nor_does_a_change_of_receiver():
    burst = PAPER.replace(pulse="rrc", roll_off=0.2, max_frequency_offset=0.01, false_alarm=0.1)
    assert burst.replace(estimate_frequency=False).replace(sync="perfect").pulse == "rrc"
    assert PAPER.replace(sync="known_delay", false_alarm=0.1, pilot_boost_db=3, max_delay=1)
    assert PAPER.replace(timing_std=0.1, pulse="rrc")


def test_the_shell_and_a_sweep_warn_too(tmp_path):
    with pytest.warns(sb.InputWarning, match="roll_off has no effect"):
        link_of("--roll-off 0.35")
    with pytest.warns(sb.InputWarning, match="roll_off has no effect"):
        scenario(tmp_path, "[link]\nroll_off = 0.2\n[sweep]\nblocks = [2, 4]")
    with pytest.warns(sb.InputWarning, match="roll_off has no effect") as caught:
        sb.sweep("error", UNFADED, {"roll_off": [0.2, 0.3]}, snr_db=-5)
    assert len(caught) == 1
    assert scenario(tmp_path, '[link]\nroll_off = 0.2\n[sweep]\npulse = ["rect", "rrc"]').size == 2


def test_the_shell_takes_each_field_with_its_units():
    flags = "--pulse RRC --roll-off 0.2 --pilot-positions Ends --pilot-boost-db 3dB "
    flags += "--false-alarm 1e-4 --no-estimate-frequency --symbol-rate 100k --carrier 868MHz "
    fields = {"pulse": "rrc", "roll_off": 0.2, "pilot_positions": "ends", "pilot_boost_db": 3}
    fields |= {"false_alarm": 1e-4, "estimate_frequency": False, "max_frequency_offset": 0.00434}
    for offset in ("0.5ppm", "434 Hz", "0.00434"):
        assert link_of(f"{flags} --max-frequency-offset {offset}") == PAPER.replace(**fields)


def test_the_shell_takes_places_typed_or_in_a_file(tmp_path):
    (tmp_path / "places.csv").write_text("place\r\n0\r\n1\r\n70\r\n71\r\n")
    np.save(tmp_path / "places.npy", PLACES)
    files = (f"@{tmp_path}/places.{end}" for end in ("csv", "npy"))
    for typed in ("0,1,70,71", "0 1 70 71", "[0, 1, 70, 71]", "0:1,70:71", *files):
        assert link_of(f"--pilots 4 --pilot-positions {typed}").pilot_positions == PLACES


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


def test_a_scenario_tells_places_from_layouts(tmp_path):
    (tmp_path / "places.txt").write_text("0 1 70 71")
    fixed = scenario(tmp_path, '[link]\npilots = 4\npilot_positions = [0, 1, "70:71"]').fixed
    assert fixed["pilot_positions"].value == PLACES
    layouts = '["ends", [0, 1, 70, 71], "0,1,70,71", "@places.txt"]'
    axes = scenario(tmp_path, f"[link]\npilots = 4\n[sweep]\npilot_positions = {layouts}").axes
    assert [one.value for one in axes["pilot_positions"]] == ["ends", PLACES, PLACES, PLACES]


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
        scenario(tmp_path, text)


@of_no_effect
def test_a_sweep_of_layouts_stores_resumes_and_draws_them(tmp_path):
    path, link = tmp_path / "rows.csv", UNFADED.replace(pilots=4)
    grid = {"false_alarm": [1e-6, 1e-3], "pilot_positions": ["ends", PLACES, [0, 0, 1, 2]]}
    rows, _ = sweep(path, grid, link, snr_db=-5)
    assert [row["status"] for row in rows] == ["ok", "ok", "invalid"] * 2
    assert {row["pilot_positions"] for row in records(path)} == {"ends", "[0 1 70 71]", "[0 0 1 2]"}
    assert rows[0]["result_miss_share"] == 0
    assert sweep(path, grid, link, snr_db=-5) == (rows, 0)
    rows[0]["result_value"] *= 2  # The receiver is perfect, and equal values make no axis.
    ax = sb.plot.sweep(rows, ax=Figure().subplots())
    assert (ax.get_xscale(), ax.get_xlabel()) == ("log", "False-alarm probability")
    assert "pilot_positions=[0 1 70 71]" in ax.get_legend_handles_labels()[1]


@of_no_effect
def test_the_first_releases_file_grows_along_a_new_field(tmp_path, run):
    stored = SAMPLES / "release1"
    shutil.copy(stored / "bits.csv", "rows.csv")
    more = 'pilot_positions = ["preamble", "ends"]\n'
    (tmp_path / "bits.toml").write_text((stored / "bits.toml").read_text() + more)
    run("sweep bits.toml --output rows.csv")
    old, rows = records(stored / "bits.csv"), records(tmp_path / "rows.csv")
    assert [row["pilot_positions"] for row in rows] == ["preamble"] * len(old) + ["ends"] * len(old)
    assert all(new.items() >= one.items() for one, new in zip(old, rows, strict=False))


def test_a_named_layout_follows_the_optimised_count():
    link = PAPER.replace(pilot_positions="ends", max_frequency_offset=0.003, max_delay=2)
    best = sb.error_probability(link, 0, optimize_pilots=[2, 16, 60], rtol=0.2).link
    assert best == link.replace(pilots=16)
    assert best.pilot_places == (*range(8), *range(64, 72))


def test_listed_places_cannot_be_optimised(run):
    with pytest.raises(ValueError, match=r"pilot_positions is a list of places.*optimize_pilots"):
        sb.required_snr(FOUR.replace(pilot_positions=PLACES), 0.1, optimize_pilots=True)
    err = run("error --snr-db 0 --pilot-positions 0,1,70,71 --optimize-pilots")[2]
    assert "with optimize_pilots" in err


def test_the_offsets_error_is_drawn():
    error = sb.estimation_error(PAPER.replace(max_frequency_offset=0.01), [0, 10], samples=100)
    ax = sb.plot.estimation_error(error, quantity="frequency", ax=Figure().subplots())
    assert ax.lines[0].get_ydata().tolist() == error.frequency_mse.tolist()


def test_two_swept_fields_get_colours_and_dashes_and_no_floor_hides_another():
    found = {"result_snr_db": np.inf, "result_std_error_db": np.inf, "status": "unreachable"}
    rows = [
        {"bits": bits, "estimate_frequency": flag, "pilot_positions": layout, **found}
        for bits in (1, 2)
        for flag in (True, False)
        for layout in ("ends", "spread", "midamble")
    ]
    ax = sb.plot.sweep(rows, ax=Figure().subplots())
    curves = ax.get_legend_handles_labels()[0]
    assert [line.get_linestyle() for line in curves] == ["-"] * 3 + ["--"] * 3
    assert [line.get_color() for line in curves[:3]] == [line.get_color() for line in curves[3:]]
    assert len({line.get_ydata()[0] for line in ax.lines if line.get_marker() == "^"}) == 6
