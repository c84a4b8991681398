"""Scenario files, in the forms in which people save them."""

import shutil

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from common import SAMPLES, SAVES
from syncbound._io.text import plain
from syncbound._sweep.scenario import read_scenario

SCENARIO = (SAMPLES / "scenario.toml").read_text()
BARKER = [1, 1, 1, -1, -1, 1, -1]


@pytest.fixture
def saved(tmp_path):
    shutil.copy(SAMPLES / "pilots.txt", tmp_path)

    def save(content):
        path = tmp_path / "input"
        path.write_bytes(content if isinstance(content, bytes) else content.encode())
        return path

    return save


def points_of(path):
    return [point.asked for point in read_scenario(path)[0]]


@pytest.mark.parametrize("save", SAVES.values(), ids=SAVES)
def test_encoding_and_line_ends_do_not_change_a_scenario(saved, save):
    assert points_of(saved(save(SCENARIO))) == points_of(SAMPLES / "scenario.toml")


def test_the_sample_scenario_is_read_as_written():
    points = points_of(SAMPLES / "scenario.toml")
    assert [(point["blocks"], point["snr_db"]) for point in points] == [
        (blocks, snr_db) for blocks in (4, 5) for snr_db in (-6.5, -6, -5.5)
    ]
    assert points[0]["pilots"] == tuple(BARKER)
    assert points[0]["data_interference"] is False
    assert (points[0]["max_delay"], points[0]["rician_k"]) == (2.5, np.inf)


@pytest.mark.parametrize(
    ("clean", "typed"),
    [
        ("288", "288.0"),
        ("288", '" 288 "'),
        ("1000000", "1e6"),
        ("= inf", '= "Inf"'),
        ("false", '"no"'),
        ("max_delay", "Max-Delay"),
        ('"error"', "“error_probability”"),
        ("[4, 5]", '["4", 5.0]'),
        ("[-6.5, -6, -5.5]", '"-6.5:-5.5:0.5"'),
        ('"@pilots.txt"', str(BARKER)),
        ('"@pilots.txt"', "0b0001101"),
        ('"@pilots.txt"', "[0, 0, 0, 1, 1, 0, 1]"),
        ("@pilots.txt", "@pilots.txt:list"),
        ('"@pilots.txt"', '"1 1 1 -1 -1 1 -1"'),
        ("version = 1", ""),
    ],
)
def test_a_scenario_may_spell_a_value_in_other_ways(saved, clean, typed):
    assert clean in SCENARIO
    assert points_of(saved(SCENARIO.replace(clean, typed))) == points_of(SAMPLES / "scenario.toml")


@pytest.mark.parametrize(
    ("clean", "typed", "message"),
    [
        ("blocklength", "blocklenght", "line 9: .*did you mean 'blocklength'"),
        ("[sweep]", "[sweeps]", "line 17: .*did you mean 'sweep'"),
        ("question", "qestion", "line 3: .*did you mean 'question'"),
        ("rtol = 0.02", "antennas = 2", r"line 4: antennas belongs under \[link\]"),
        ("bits = 30", "seed = 1", "line 11: seed belongs at the top"),
        ("rtol = 0.02", "target = 1e-5", "line 4: question 'error' has no target"),
        ("rtol = 0.02", "rtol = 7", "line 4: rtol is 7"),
        ("rtol = 0.02", "snr_db = 1", "line 19: snr_db is also set"),
        ("bits = 30", "bits = [30, 40]", r"line 11: .*belong under \[sweep\]"),
        ("bits = 30", "bits = 30\nBits = 40", "line 11: bits is set again"),
        ("bits = 30", "bits = 30\nbits = 40", "line 12: .*set twice"),
        ("288", "288.5", "line 9: blocklength is 288.5"),
        ("288", "289", "no point has a valid link"),
        ("288", "\"__import__('os')\"", "line 9: .*must be a number"),
        ("2.5", "2,5", "line 13: .*decimal point"),
        ("2.5", '"2,5"', "line 13: .*decimal point"),
        ('"perfect"', "perfect", "line 12: .*need quotes"),
        ("@pilots.txt", r"@C:\Users\pilots.txt", "line 10: .*single quotes"),
        ("@pilots.txt", "pilots.txt", "line 10: .*write @pilots.txt"),
        ("@pilots.txt", "@missing.txt", "line 10: .*missing.txt: No such file"),
        ('"@pilots.txt"', str([1] * 5000), "line 10: .*limit is 4096"),
        ('"@pilots.txt"', '"1 1 (1)"', "line 10: pilots: a value is"),
        ('"@pilots.txt"', r'"1 1 1\n1 (1)"', "line 10: pilots, line 2: a value is"),
        ("[4, 5]", "[]", "line 18: blocks has no values"),
        ("[4, 5]", "[4, 2026-01-02]", "line 18: blocks is datetime"),
        ("[4, 5]", '"1:1000000"', "line 19: the grid has 3000000 points"),
        ("[4, 5]", "[" * 5000, "nested too deeply"),
        ("bits", "a." * 5000 + "b", "many dots"),
        ("[-6.5, -6, -5.5]", '"0:2:10"', "line 19: .*did you mean 0:10:2"),
        ("version = 1", "version = 2", "line 2: version is 2"),
    ],
    ids=lambda text: text[:30],
)
def test_a_mistake_in_a_scenario_is_reported_with_its_line_and_cause(saved, clean, typed, message):
    with pytest.raises(ValueError, match=message):
        read_scenario(saved(SCENARIO.replace(clean, typed)))


@pytest.mark.parametrize("quotes", ['""', "''", "“”", ['"""\n', '"""']], ids=str)
@pytest.mark.parametrize("name", ["run–2.txt", "Ann’s (True) 0x1F.txt", "ｐ\u00a0１.txt"])
def test_a_file_name_keeps_its_typographic_characters(saved, tmp_path, name, quotes):
    (tmp_path / name).write_text("1 -1 -1")
    (tmp_path / plain(name)).write_text("1 1 1 -1")
    text = SCENARIO.replace('"@pilots.txt"', f"{quotes[0]}@{name}{quotes[1]}")
    assert points_of(saved(text))[0]["pilots"] == (1, -1, -1)


def test_a_file_is_found_after_a_word_processor_changed_its_name(saved, tmp_path):
    (tmp_path / "run-2.txt").write_text("1 -1 -1")
    text = SCENARIO.replace('"@pilots.txt"', '"@run–2.txt”')
    assert points_of(saved(text))[0]["pilots"] == (1, -1, -1)
    assert points_of(saved(text.replace("”", '"')))[0]["pilots"] == (1, -1, -1)


def test_a_scenario_takes_sync_words_with_or_without_quotes(saved):
    words = SCENARIO.replace("[sweep]", "[sweep]\npilots = [0b0001101, '0x1', 3]\nseed = 0x1_0")
    assert [(point["pilots"], point["seed"]) for point in points_of(saved(words))[::6]] == [
        (tuple(BARKER), 16),
        ((1, 1, 1, -1), 16),
        (3, 16),
    ]
    parts = SCENARIO.replace('"@pilots.txt"', "[0x1, 0xF]")
    assert points_of(saved(parts))[0]["pilots"] == (1, 1, 1, -1, -1, -1, -1, -1)


@settings(max_examples=150)
@given(st.data())
@pytest.mark.filterwarnings("ignore::syncbound.InputWarning")
def test_a_damaged_scenario_is_read_or_refused_with_its_file_name(tmp_path_factory, data):
    folder = tmp_path_factory.getbasetemp()
    shutil.copy(SAMPLES / "pilots.txt", folder)
    whole = SCENARIO.encode()
    start = data.draw(st.integers(0, len(whole)))
    damage = data.draw(st.binary(max_size=4) | st.text("[]{}()\"'=,.:-e9 \n").map(str.encode))
    path = folder / "damaged"
    path.write_bytes(whole[:start] + damage + whole[start + data.draw(st.integers(0, 9)) :])
    try:
        found = points_of(path)
    except ValueError as error:
        found = str(error).startswith(str(path))
    assert found
