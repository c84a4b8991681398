"""Scenario, pilot and constellation files, in the forms in which people save them."""

import io
import shutil
from pathlib import Path

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from common import SAMPLES
from syncbound._files.numbers import number_list
from syncbound._files.points import read_points
from syncbound._files.text import MOST_INPUT_BYTES
from syncbound._sweep.scenario import read_scenario

SCENARIO = (SAMPLES / "scenario.toml").read_text()
BARKER = [1, 1, 1, -1, -1, 1, -1]
POINTS = [0.5 + 0.5j, -0.5 + 0.5j, -1.5 - 0.5j, 0.5 - 1.5j]
SAVES = {
    "plain": str.encode,
    "bom": lambda text: text.encode("utf-8-sig"),
    "utf16": lambda text: text.replace("\n", "\r\n").encode("utf-16"),
    "utf16 big-endian without a mark": lambda text: text.encode("utf-16-be"),
    "utf32": lambda text: text.encode("utf-32"),
    "crlf": lambda text: text.replace("\n", "\r\n").encode(),
    "cr": lambda text: text.replace("\n", "\r").encode(),
    "blank lines": lambda text: ("\n" + text.replace("\n", " \n\t\n")).encode(),
    "no last newline": lambda text: text.rstrip().encode(),
    "upper case": lambda text: text.upper().replace("PILOTS.TXT", "pilots.txt").encode(),
    "legacy comment": lambda text: f"# 5 µs, Ström\n{text}".encode("cp1252"),
    "word processor": lambda text: text.replace("-", "−").replace(" ", "\u00a0").encode(),
}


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


def npy(values, **options):
    file = io.BytesIO()
    np.save(file, values, **options)
    return file.getvalue()


@pytest.mark.parametrize("save", SAVES.values(), ids=SAVES)
def test_the_way_of_saving_changes_nothing(saved, save):
    assert points_of(saved(save(SCENARIO))) == points_of(SAMPLES / "scenario.toml")
    for name, values in (("pilots", BARKER), ("constellation", POINTS)):
        assert read_points(name, saved(save((SAMPLES / f"{name}.txt").read_text()))) == values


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
def test_a_scenario_s_mistake_gets_its_line_and_cause(saved, clean, typed, message):
    with pytest.raises(ValueError, match=message):
        read_scenario(saved(SCENARIO.replace(clean, typed)))


@pytest.mark.parametrize(
    "content",
    [
        "1,1,1,-1,-1,1,-1",
        "1; 1; 1; -1; -1; 1; -1;",
        "+1\t+1\t+1\t-1\t-1\t+1\t-1",
        "1 1 1 -1\n-1 1 -1  % Barker",
        "[1., 1., 1., -1., -1., 1., -1.]",
        "(1, 1, 1, -1, -1, 1, -1)",
        'sep=,\n"1","1","1","-1","-1","1","-1"\n,,,,,,\n',
        "".join(f"{value:.18e}\n" for value in BARKER),
        npy(np.array(BARKER, np.int8)),
        npy(np.array([BARKER], ">f4").T),
    ],
    ids=range(10),
)
def test_pilots_in_any_layout(saved, content):
    assert read_points("pilots", saved(content)) == BARKER


@pytest.mark.parametrize(
    "content",
    [
        "   0.5000 + 0.5000i  -0.5000 + 0.5000i  -1.5000 - 0.5000i   0.5000 - 1.5000i",
        ".5+.5*i, -.5+.5*j, -1.5+-.5J, 5e-1-15E-1I",
        "".join(f" ({value.real:e}{value.imag:+e}j)\n" for value in POINTS),
        npy(np.array(POINTS, np.complex64)),
    ],
    ids=range(4),
)
def test_complex_values_as_matlab_and_numpy_write_them(saved, content):
    assert read_points("constellation", saved(content)) == POINTS


def test_zeros_and_ones_are_fine_where_they_are_not_bits(saved):
    assert read_points("constellation", saved("0 1")) == [0, 1]
    assert read_points("pilots", saved("1 0 -1 i -i")) == [1, 0, -1, 1j, -1j]


@pytest.mark.parametrize(
    ("content", "message"),
    [
        ("1\n0\n1\n", "±1"),
        ("1110010", "±1"),
        (npy(np.array([True, False])), "±1"),
        ("15", "not their count"),
        ("", "no values"),
        ("1\n0,5\n-1", "line 2: .*decimal comma"),
        ("0,7;-0,7;0,7", "line 1: .*decimal mark"),
        ('"0,7","-0,7","0,7"', "line 1: .*decimal commas"),
        ("1 1\n1 -1\n-1 1", "line 1: .*a real and an imaginary part"),
        ("[[1, 1], [1, -1]]", "line 1: .*pairs"),
        ("1,,-1", "line 1: a value is missing"),
        (",1,-1", "line 1: a value is missing"),
        ('1\n""\n-1', "line 2: a value is missing"),
        ("1\n(1)\n1", r"line 2: .*'\(1\)'"),
        ("1\n#N/A\n-1", "line 2: .*#N/A"),
        ("1\n\nnan", "line 3: .*finite"),
        ("1\n1e999", "finite"),
        ("1\n2**3", "line 2: "),
        ("pilots\n1\n-1", "line 1: .*heading"),
        ("#\n" * 20_001, "too many lines"),
        ("(" + "i" * 100_000, "line 1: .*too long"),
        ("1 " * 5000, "limit is 4096"),
        (b"1" * (MOST_INPUT_BYTES + 1), "limit is 4 MiB"),
        (b"PK\x03\x04abc", "workbook"),
        (b"\x80\x04\x95\0\0\0.", "binary"),
        (b"\xff\xfe1\0-", "damaged"),
        (npy(np.ones((2, 3))), r"shape \(2, 3\)"),
        (npy(np.ones(7))[:-9], "ends before"),
        (npy(np.ones(7))[:30], "damaged"),
        (npy(np.ones(7)).replace(b"(7,), }" + b" " * 12, b"(7000000000000,), }"), "limit is"),
    ],
    ids=lambda value: ascii(value)[:30],
)
def test_unclear_pilots_are_refused_with_the_cause(saved, content, message):
    with pytest.raises(ValueError, match=message):
        read_points("pilots", saved(content))


def test_a_pickle_in_an_npy_file_is_not_loaded(saved, tmp_path):
    class Trace:
        def __reduce__(self):
            return Path.touch, (tmp_path / "loaded",)

    with pytest.raises(ValueError, match="must hold numbers"):
        read_points("pilots", saved(npy(np.array([Trace()]), allow_pickle=True)))
    assert not (tmp_path / "loaded").exists()


@pytest.mark.parametrize(
    ("text", "values"),
    [
        ("0:10:2", [0, 2, 4, 6, 8, 10]),
        ("0:0.3:0.1", [0, 0.1, 0.2, 0.3]),
        ("4 : -2 : -3", [4, 1, -2]),
        ("0:10:3", [0, 3, 6, 9]),
        ("5:5:1", [5]),
        ("1:3 7", [1, 2, 3, 7]),
        ("0,4,8", [0, 4, 8]),
        ("18446744073709551615", [2**64 - 1]),
    ],
)
def test_ranges_and_lists(text, values):
    assert number_list("x", text) == values


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("0:2:10", "did you mean 0:10:2"),
        ("1:1:10", "did you mean 1:10:1"),
        ("-10:2:10", "did you mean -10:10:2"),
        ("10:-2:0", "did you mean 10:0:-2"),
        ("0:10:0", "leads from start to stop"),
        ("0:10:-1", "leads from start to stop"),
        ("0:inf:1", "finite"),
        ("0:1:1e-9999", "at most 1000000"),
        ("8,45", "decimal point"),
        ("0:1:0,5", "decimal point"),
    ],
)
def test_unclear_ranges_are_refused(text, message):
    with pytest.raises(ValueError, match=message):
        number_list("x", text)


@settings(max_examples=150)
@given(st.data())
def test_a_damaged_file_is_read_or_refused_by_name(tmp_path_factory, data):
    folder = tmp_path_factory.getbasetemp()
    shutil.copy(SAMPLES / "pilots.txt", folder)
    whole = data.draw(st.sampled_from([SCENARIO.encode(), b"1+2i, -1\n3, 4, 5", npy(np.ones(3))]))
    start = data.draw(st.integers(0, len(whole)))
    damage = data.draw(st.binary(max_size=4) | st.text("[]{}()\"'=,.:-e9 \n").map(str.encode))
    path = folder / "damaged"
    path.write_bytes(whole[:start] + damage + whole[start + data.draw(st.integers(0, 9)) :])
    try:
        found = points_of(path) if whole.startswith(b"#") else read_points("pilots", path)
    except ValueError as error:
        found = str(error).startswith(str(path))
    assert found
