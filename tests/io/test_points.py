"""Pilot and constellation files, in the layouts and formats in which people save them."""

import io
import json
import struct
import tracemalloc
import warnings
import zlib
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy.io import savemat

import syncbound as sb
from common import SAMPLES, SAVES
from syncbound._io.text import MOST_INPUT_BYTES

BARKER = [1, 1, 1, -1, -1, 1, -1]
POINTS = [0.5 + 0.5j, -0.5 + 0.5j, -1.5 - 0.5j, 0.5 - 1.5j]
CHU = np.exp(-1j * np.pi * np.arange(13) * np.arange(1, 14) / 13).round(6)
BITS = "00011010110011111111110000011101"  # 0x1ACFFC1D
WORD = [1 - 2 * int(bit) for bit in BITS]
FRAME = pd.DataFrame({"I": CHU.real, "Q": CHU.imag})


WITH_NOTES = """\
label,I,Q,note
A,0.5,0.5,first
B,-0.5,0.5,
C,-1.5,-0.5,the 3rd of 4
D,0.5,-1.5,last
"""
# This is how Octave 7 saves a matrix, a struct with a cell array in it, and integers.
OCTAVE = """\
# Created by Octave
# name: snr
# type: matrix
# rows: 1
# columns: 4
 0 2 4 6

# name: frame
# type: scalar struct
# ndims: 2
 1 1
# length: 3
# name: rate
# type: scalar
0.5

# name: word
# type: matrix
# rows: 1
# columns: 7
 1 1 1 -1 -1 1 -1

# name: more
# type: cell
# rows: 1
# columns: 2
# name: <cell-element>
# type: string
# elements: 1
# length: 3
1 2

# name: <cell-element>
# type: complex matrix
# rows: 1
# columns: 4
 (0.5,0.5) (-0.5,0.5) (-1.5,-0.5) (0.5,-1.5)

# name: bits
# type: uint8 matrix
# ndims: 2
 1 7
""" + "".join(f"  {bit}\n" for bit in "0001101")


def short(value):
    return ascii(value)[:30]


@pytest.fixture
def read(tmp_path):
    def read(content, layout=None, name="input"):
        path = tmp_path / name.partition(":")[0]
        path.write_bytes(content if isinstance(content, bytes) else content.encode())
        return sb.read_points(tmp_path / name, layout).tolist()

    return read


def npy(values, **options):
    file = io.BytesIO()
    np.save(file, values, **options)
    return file.getvalue()


def mat(compressed=True, format="5", **variables):
    file = io.BytesIO()
    savemat(file, variables, do_compression=compressed, format=format)
    return file.getvalue()


def lines(form, points=CHU):
    return "".join(f"{form.format(n=n, i=p.real, q=p.imag)}\n" for n, p in enumerate(points))


def test_a_commented_heading_under_a_title_names_the_columns(read):
    assert read("Preamble,\n,\n# Q,I\n" + lines("{q},{i}")) == CHU.tolist()


def test_pairs_in_indented_json_are_points(read):
    assert read(json.dumps([[p.real, p.imag] for p in POINTS], indent=2)) == POINTS
    assert read(json.dumps([1, -1], indent=2)) == [1, -1]


def test_a_carriage_return_in_typed_points_ends_a_line(as_json):
    typed = "error --snr-db 3 --rtol 0.2 --pilots '1,1,1,-1{}-1,1,-1'"
    assert as_json(typed.format("\r")) == as_json(typed.format("\n"))


@pytest.mark.parametrize("save", SAVES.values(), ids=SAVES)
def test_encoding_and_line_ends_do_not_change_the_points(read, save):
    for name, values in (("pilots", BARKER), ("constellation", POINTS)):
        assert read(save((SAMPLES / f"{name}.txt").read_text())) == values
    assert read(save(FRAME.to_csv())) == CHU.tolist()
    assert read(save("0x1ACFFC1D\n")) == WORD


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
        "const int barker[7] = {1, 1, 1, -1, -1, 1, -1};  // in C",
        "pilots\n" + lines("{i}", BARKER),
        "# phase of the preamble\n" + lines("{i:.18e}", BARKER),
        lines("{n} {i}", BARKER),
        lines("{i},0", BARKER),
        pd.Series(BARKER).to_csv(),
        'Barker\n""\npilot,note\n' + lines("{i},ok", BARKER),
        "+ + + - - + -",
        "0001101",
        "0 0 0 1 1 0 1",
        "bit\n0\n0\n0\n1\n1\n0\n1",
        npy(np.array(BARKER, np.int8)),
        npy(np.array([BARKER], ">f4").T),
        npy(np.array(BARKER) < 0),
        mat(barker=np.array(BARKER, np.int8)),
    ],
    ids=short,
)
def test_real_pilots(read, content):
    assert read(content) == BARKER


@pytest.mark.parametrize(
    "content",
    [
        "   0.5000 + 0.5000i  -0.5000 + 0.5000i  -1.5000 - 0.5000i   0.5000 - 1.5000i",
        ".5+.5*i, -.5+.5*j, -1.5+-.5J, 5e-1-15E-1I",
        lines(" ({i:e}{q:+e}j)", POINTS),
        lines("{i}{q:+}i", POINTS).replace(".", ","),
        "[[0.5, 0.5], [-0.5, 0.5], [-1.5, -0.5], [0.5, -1.5]]",
        "p = [0.5 0.5; -0.5 0.5; -1.5 -0.5; 0.5 -1.5];",
        "# name: p\n# type: complex matrix\n (0.5,0.5) (-0.5,0.5) (-1.5,-0.5) (0.5,-1.5)",
        *(lines(f"{{n:{label}}} {{i}} {{q}}", POINTS) for label in ("#x", "#04b")),
        "0.5 + j0.5, -0.5+j.5, -1.5 - j0.5, 0.5-i*1.5",
        npy(np.array(POINTS, np.complex64)),
    ],
    ids=short,
)
def test_complex_values_as_programs_write_them(read, content):
    assert read(content) == POINTS


@pytest.mark.parametrize(
    "content",
    [
        *(lines(f"{{i}}{between}{{q}}") for between in (",", ", ", ";", "\t", "   ", " | ")),
        "# I Q\n" + lines("{i} {q}"),
        "Q,I\n" + lines("{q},{i}"),
        "i,Re(x),Im(x)\n" + lines("{n},{i},{q}"),
        "In-phase (V);Quadrature (V);Note\n" + lines("{i};{q};ok"),
        "Zadoff-Chu, root 1\nlength 13\n\nreal part,imag part\n[V],[V]\n" + lines("{i},{q}"),
        "x y\n" + lines("{i} {q}"),
        lines("p{n}\t{i}\t{q}"),
        lines("{n} {i}{q:+}j"),
        lines("{i};{q}").replace(".", ","),
        lines("{n}\t{i}\t{q}").replace(".", ","),
        lines('"{i}","{q}"').replace(".", ","),
        FRAME.to_csv(),
        FRAME.to_csv(sep="\t"),
        FRAME.to_csv(sep=";", decimal=","),
        FRAME.to_csv(decimal=","),
        FRAME.assign(magnitude=1, phase=np.angle(CHU)).to_csv(index=False),
        FRAME.set_axis([0, 1], axis=1).to_csv(),
        FRAME.to_string(),
        FRAME.T.to_csv(header=False),
        npy(FRAME.to_numpy()),
        npy(np.asfortranarray(FRAME.reset_index())),
        mat(False, preamble=CHU[:, None]),
        mat(preamble=CHU, root=1, note="text", settings={"rate": [1, 2]}),
        mat(preamble=FRAME.to_numpy()),
        mat(Q=CHU.imag, I=CHU.real),
    ],
    ids=short,
)
def test_columns_of_i_and_q(read, content):
    assert read(content) == CHU.tolist()


@pytest.mark.parametrize(
    ("content", "points"),
    [
        *((lines(f"{{n:{label}}} {{i}} {{q}}", POINTS), POINTS) for label in ("02b", "b")),
        ("0 0 .5 .5\n0 1 -.5 .5\n1 1 -1.5 -.5\n1 0 .5 -1.5", POINTS),
        ("0 .5 .5\n1 -.5 .5\n3 -1.5 -.5\n2 .5 -1.5", POINTS),
        *((lines(form), CHU) for form in ("{n},{i},{q}", "{i} {q} {n}", "{n}e-6 {i} {q}")),
    ],
    ids=short,
)
def test_an_index_with_no_heading_makes_a_table_and_warns(read, content, points):
    with pytest.warns(sb.InputWarning, match=f"a table of {len(points)} points, but it may be a"):
        assert read(content) == list(points)
    assert read(content, "columns") == list(points)


@pytest.mark.parametrize(
    "content",
    [
        "0x1ACFFC1D",
        "0x1a, 0xcf, 0xfc, 0x1d",
        "0x1ACF_FC1D  # CCSDS",
        "uint8_t sync[] = {0x1A, 0xCF,\n  0xFC, 0x1D};",
        "1ACFFC1D",
        "1ACFFC1Dh",
        "1A CF FC 1D",
        "1A:CF:FC:1D",
        "Sync word: 0x1ACFFC1D",
        "sync word\n1A\nCF\nFC\n1D",
        BITS,
        f"0b{BITS}",
        "0b0001 1010 1100 1111 1111 1100 0001 1101",
        ",".join(BITS),
    ],
    ids=short,
)
def test_sync_words(read, content):
    assert read(content) == WORD


HALVES = ",".join(map(str, [*CHU.real, *CHU.imag]))
INTERLEAVED = lines("{i}\n{q}")
ROWS = FRAME.T.to_csv(header=False, index=False)
RAW = CHU.astype("<c8").tobytes()
GROUPS = "0001 1010 1100 1111 1111 1100 0001 1101"


@pytest.mark.parametrize(
    ("content", "warning", "count", "layout", "values"),
    [
        (ROWS, "a row of I and one of Q", 26, "rows", CHU),
        (HALVES, "all I and then all Q", 26, "halves", CHU),
        (INTERLEAVED, "I and Q in turns", 26, "interleaved", CHU),
        (RAW, "13 raw complex64", 13, "complex64", CHU),
        ("26, 207, 252, 29", "bytes of a sync word, write 0x1ACFFC1D", 4, "bytes", WORD),
        ("26, -49, -4, 29", "bytes of a sync word, write 0x1ACFFC1D", 4, "bytes", WORD),
        ("55 55", "bytes", 2, "hex", [1, -1] * 8),
        (GROUPS, "groups of bits", 32, "bits", WORD),
        ("10 11 10", "groups of bits", 6, "list", [10, 11, 10]),
        (npy(2 * np.array([1, 0], np.uint8) - 1), "wrapped around in uint8", 2, "list", [1, 255]),
        (pd.Series([1, -1]).to_csv(index=False), "heading that pandas", 3, "list", [0, 1, -1]),
        ("0,1\n.5,.5\n-.5,.5", "heading that pandas", 3, "columns", [1j, *POINTS[:2]]),
        ("3\n1\n1\n-1", "their count", 4, "list", [3, 1, 1, -1]),
        ("1 0\n1 90\n1 180", "magnitude and phase", 3, "columns", [1, 1 + 90j, 1 + 180j]),
        ("long,short\n1,-1\n-1,1", "heading does not say", 2, "list", [1, -1, -1, 1]),
        (".1 1\n.2 1\n.3 -1\n.4 1", "an index", 4, "list", [0.1, 1, 0.2, 1, 0.3, -1, 0.4, 1]),
        ("1 45\n2 -45", "magnitude and phase", 2, "columns", [1 + 45j, 2 - 45j]),
        ("about 1\n-1\n1", "skipped as a title", 2, "list", [-1, 1]),
        ("pilots 1 -1\n1 1 1", "line 1, .* skipped as a title", 3, "list", [1, 1, 1]),
        ("A,1\nB,1,1\nC,1,-1", "line 1, .* skipped as a title", 2, "columns", [1 + 1j, 1 - 1j]),
        ("4\n" + lines("{i} {q}", POINTS), "line 1, '4', was skipped", 4, "columns", POINTS),
        ("4 2\n" + lines("{i} {q}", POINTS), "line 1, '4 2', was skipped", 4, "columns", POINTS),
        ("# n I Q\n" + lines("{n} {i} {q}"), "'n I Q' was taken to head .* 13", 13, "columns", CHU),
        ("# re, im\n1 1 1\n-1 1 -1", "not name every column", 6, "list", [1, 1, 1, -1, 1, -1]),
        ("# I + jQ\n1+1i, 1-1i, -i", "not name every column", 3, "list", [1 + 1j, 1 - 1j, -1j]),
        ("1 1 1\n2 -1 1\n3 1 -1", "may be a table", 9, "columns", [1 + 1j, -1 + 1j, 1 - 1j]),
        ("[1 1; 1 -1]", "may be a list of 4", 2, "list", [1, 1, 1, -1]),
        ("# I Q\n1\n-1", "no column for each", 2, "halves", [1 - 1j]),
        ("1 .5\n-1\n1 .5", "a cell missing", 5, "list", [1, 0.5, -1, 1, 0.5]),
    ],
    ids=short,
)
def test_a_suspicious_file_warns_unless_its_layout_is_named(
    read, content, warning, count, layout, values
):
    with pytest.warns(sb.InputWarning, match=f"input: .*{warning}") as caught:
        assert len(read(content)) == count
    assert [warning.filename for warning in caught] == [__file__]
    assert read(content, layout) == pytest.approx(values, abs=1e-7)


@pytest.mark.parametrize(
    "content",
    [
        WITH_NOTES,
        WITH_NOTES.replace(",", ";").replace(".", ","),
        WITH_NOTES.replace(",", "\t"),
        WITH_NOTES.replace(",", " "),
        WITH_NOTES.replace(",", " | "),
        WITH_NOTES.replace("first", '"one, as in 3.1,\nand 2 more"'),
        WITH_NOTES.replace("first", '"see\n#3"'),
        WITH_NOTES.replace("first", "#1 (50%)").replace("last", "nan"),
        WITH_NOTES.replace("A,", "point 1,").replace("B,", ","),
        WITH_NOTES.replace("0.5,\n", "0.5\n"),
        "# " + WITH_NOTES,
        "Four points, 2 bits\n" + WITH_NOTES.replace("note\n", "note\n,[V],[V],\n"),
        "point,note\n" + lines("{i}{q:+}i,", POINTS).replace(",\n", ",a long one\n", 1),
    ],
    ids=short,
)
def test_a_column_of_notes_loses_no_row(read, content):
    assert read(content) == POINTS


@pytest.mark.parametrize(
    ("content", "name", "values"),
    [
        (OCTAVE, "frame.word", BARKER),
        (OCTAVE, "frame.more", POINTS),
        (OCTAVE, "bits", BARKER),
        (OCTAVE.partition("# name: frame")[0].replace("0 2 4 6", "1 1 1 -1"), "", BARKER[:4]),
        ("# name: r\n# type: double_range\n# base, limit, increment\n-3 3 2\n", "", [-3, -1, 1, 3]),
        (mat(frame={"preamble": CHU, "rate": 0.5}), "", CHU),
        (mat(frame={"preamble": CHU}, EbN0=np.arange(7)), "frame", CHU),
        (mat(a={"b": {"I": CHU.real, "Q": CHU.imag}}, c=BARKER), "a.b", CHU),
        (mat(False, c=np.array([BARKER, CHU], object)), "c{2}", CHU),
        (mat(long=CHU, short=BARKER), "short", BARKER),
        (mat(format="4", preamble=CHU, note="text", root=1), "", CHU),
        (mat(format="4", long=CHU, short=np.int16(BARKER)), "short", BARKER),
        (struct.pack(">5i", 1000, 1, 2, 0, 2) + b"p\0" + struct.pack(">2d", 1, -1), "", [1, -1]),
    ],
    ids=short,
)
def test_an_array_is_found_in_any_kind_of_mat_file(read, content, name, values):
    assert read(content, name="a.mat" + f":{name}" * bool(name)) == list(values)


def test_a_variable_name_or_a_second_array_is_never_silently_ignored(read):
    with pytest.raises(ValueError, match="no array 'wrd': choose from snr, "):
        read(OCTAVE, name="a.txt:wrd")
    for content, name in [
        ("1 -1 1", "mat"),
        (npy(CHU), "npy"),
        (np.complex64(CHU).tobytes(), "c64"),
    ]:
        with pytest.raises(ValueError, match="has no variables, so leave out ':word'"):
            read(content, name=f"a.{name}:word")
    with pytest.warns(sb.InputWarning, match="short was taken, of the arrays short, frame.long"):
        assert read(mat(short=BARKER, frame={"long": CHU})) == BARKER


@pytest.mark.parametrize(
    "values", [CHU, BARKER, POINTS, np.exp(0.25j * np.pi * np.arange(1, 8, 2))], ids=short
)
def test_doubles_in_a_file_with_a_complex64_extension_are_refused(read, values):
    assert read(np.array(values, "<c8").tobytes(), name="a.c64") == pytest.approx(values, abs=1e-7)
    doubles = np.array(values, "<c16").tobytes()
    with pytest.raises(ValueError, match="looks like complex128"):
        read(doubles, name="a.c64")
    assert read(doubles, "complex128", name="a.c64") == list(values)


def test_a_complex64_extension_does_not_hide_text_or_another_byte_order(read):
    assert read(np.array([1j, -1j], "<c8").tobytes(), name="a.cf32") == [1j, -1j]
    assert read("1 -1 1 \n", name="a.cfile") == [1, -1, 1]
    with pytest.warns(sb.InputWarning, match="may hold another type"):
        read(CHU.astype(">c8").tobytes(), name="a.cf32")


def test_an_array_takes_a_named_layout(read):
    assert read(npy(FRAME.to_numpy().T), "rows") == CHU.tolist()


@pytest.mark.parametrize(
    ("content", "values"),
    [
        ("0 1", [0, 1]),
        ("0\n1\n2\n3", [0, 1, 2, 3]),
        ("0 0\n1 0\n2 0\n3 0", [0, 1, 2, 3]),
        ("-3 0\n-1 0\n1 0\n3 0", [-3, -1, 1, 3]),
        ("1 0 -1 i -i", [1, 0, -1, 1j, -1j]),
        ("i\n-i\n1", [1j, -1j, 1]),
        ("0\n1\n0\n-1\n1", [0, 1, 0, -1, 1]),
        ("1,1\n1,-1\n-1,1", [1 + 1j, 1 - 1j, -1 + 1j]),
        ("I,Q\n1,0\n0,1", [1, 1j]),
        ("1 1 1\n-1 -1 1\n-1 1 1", [1, 1, 1, -1, -1, 1, -1, 1, 1]),
        ("0,707\n-0,707\n1", [0.707, -0.707, 1]),
        ("0,7;-0,7;0,7", [0.7, -0.7, 0.7]),
    ],
    ids=short,
)
def test_files_that_only_resemble_another_layout_give_no_warning(read, content, values):
    assert read(content) == values


@pytest.mark.parametrize(
    ("content", "message"),
    [
        ("15", "not their count"),
        ("", "no values"),
        ("1\n0,5\n-1", "line 2: .*decimal commas"),
        ("1,1\n-1,1", "line 1: .*decimal commas.*'columns'.*layout='LAYOUT'"),
        ("1,0 0,1 -1,0", "line 1: .*decimal commas"),
        ("32,767;950\n-24,526;12", "line 1: .*decimal commas"),
        ("1 0\n0 1\n1 1", "I and Q, or two values per line"),
        ("1+i 1-i\n-1+i -1-i", "I and Q, or two values per line"),
        ("magnitude,phase\n1,45\n2,90", "names a phase"),
        ("I1,Q1,I2,Q2\n1,1,1,1\n1,-1,1,-1", "several columns for Q"),
        ("I,Q\n.5,.5\n.5\n", "line 3: the row has 1 cell, but must have 2"),
        ("0x1A, 0xCF, 0x5", "leading zeros"),
        ("0x1ACG", "hex digits"),
        ("0x" + "F" * 1025, "at most 4096 bits"),
        ("1,,-1", "line 1: a value is missing"),
        (",1,-1", "line 1: a value is missing"),
        ('1\n""\n-1', "line 2: a value is missing"),
        ("1\n(1)\n1", r"line 2: .*'\(1\)'"),
        ("1\n#N/A\n-1", "line 2: .*#N/A"),
        ("nan\n1\n-1", "line 1: .*finite"),
        ("O.7\n0.7\n-0.7", "line 1: .*'O.7'"),
        ("1\n-1\nTotal 0", "line 3: .*'Total'"),
        ("n,I,Q\n0,1,1\n1,1,-1\nTotal,2,0", "line 4: .*'Total'"),
        ("1 V\n-1 V", "line 1: .*'V'"),
        ("1\n1e999", "finite"),
        ("1\n2**3", "line 2: "),
        ("#\n" * 20_001, "too many lines"),
        ("(" + "i" * 100_000, "line 1: .*too long"),
        ("1 " * 5000, "limit is 4096"),
        ("1 " * 2_000_000, "limit is 4096"),
        (b"1" * (MOST_INPUT_BYTES + 1), "limit is 4 MiB"),
        (b"PK\x03\x04abc", "workbook"),
        (b"\x80\x04\x95\0\0\0.", "binary"),
        (np.array(BARKER, np.complex128).tobytes(), "binary"),
        (b"\xff\xfe1\0-", "damaged"),
        (npy(np.ones((2, 3))), r"shape \(2, 3\).*'rows'"),
        (npy(np.ones((2, 2, 2))), "one or two axes"),
        (npy(np.ones(7))[:-9], "ends before"),
        (npy(np.ones(7))[:30], "damaged"),
        (npy(np.ones(7)).replace(b"(7,), }" + b" " * 12, b"(7000000000000,), }"), "limit is"),
        (mat(long=CHU, short=BARKER), "arrays long, short: .*file.mat:long"),
        (mat(rate=0.5, note="text"), "no numeric array"),
        (
            mat(frame={"preamble": CHU}, EbN0=np.arange(7)),
            "frame.preamble, EbN0: .*mat:frame.preamble",
        ),
        (mat(format="4", long=CHU, short=BARKER), "arrays long, short"),
        (OCTAVE, r"arrays snr, frame.word, frame.more\{2\}, bits: .*mat:frame.word"),
        (OCTAVE.replace(" 0 2 4 6\n", " 0 2 4 6\n 8 9 9 9\n"), "damaged Octave file"),
        (b"Octave-1-L\0\3\0\0\0chu", "'-v7'"),
        (WITH_NOTES + "Total,0,2,\n", "line 6: the row 'Total' looks like a total"),
        (WITH_NOTES + ",-0.25,0,mean\n", "line 6: the row 'mean' looks like a total"),
        (WITH_NOTES + ",-1,-1,\n", "line 6: the row '' looks like a total"),
        (WITH_NOTES + "Yhteensä,-1,-1,\n", "line 6: the row 'Yhteensä' looks like a total"),
        ("A 1 1\nB -1 1\nSum 0 2", "line 3: the row 'Sum' looks like a total"),
        (WITH_NOTES.replace("B,-0.5,0.5", "B,-0.5,"), "line 3: Q is '', but must be a finite"),
        (WITH_NOTES.replace("A,0.5,0.5", "A,n/a,n/a"), "line 2: I is 'n/a'"),
        (WITH_NOTES.partition("\n")[2], "line 1: .*'A'"),
        (mat(pilots=np.ones(5000)), "limit is 4096"),
        (mat(pilots=CHU)[:-20], "damaged"),
        (
            mat(False, pilots=BARKER).replace(struct.pack("<II", 12, 56), b"\xee\0\0\0" * 2),
            "damaged",
        ),
        (b"MATLAB 7.3 MAT-file".ljust(600), "'-v7'"),
    ],
    ids=short,
)
def test_an_ambiguous_or_damaged_file_is_refused_with_the_cause(read, content, message):
    with pytest.raises(ValueError, match=message):
        read(content)


@pytest.mark.parametrize(
    ("content", "layout", "message"),
    [
        ("1 2 3", "halves", "3 values, but I and Q must be equally many"),
        ("1 2 3 4", "rows", "two rows"),
        ("1 i", "interleaved", "must be real"),
        ("1 256", "bytes", "256.*-128 to 255"),
        ("1 -1", "bits", "-1.*0 to 1"),
        ("1 -1", "hex", "hex digits"),
        ("1 -1 1", "columns", "which two columns"),
        ("1 -1", "complex64", "4 bytes"),
        ("1 -1", "polar", "layout is 'polar', but must be one of 'list'"),
    ],
)
def test_a_layout_that_does_not_fit_is_refused(read, content, layout, message):
    with pytest.raises(ValueError, match=message):
        read(content, layout)


def test_a_pickle_in_an_npy_file_is_not_loaded(read, tmp_path):
    class Trace:
        def __reduce__(self):
            return Path.touch, (tmp_path / "loaded",)

    with pytest.raises(ValueError, match="must hold numbers"):
        read(npy(np.array([Trace()]), allow_pickle=True))
    assert not (tmp_path / "loaded").exists()


@pytest.mark.parametrize(("size", "copies"), [(64 << 20, 1), (1 << 20, 64)])
def test_the_size_limit_of_a_mat_file_holds_after_decompression(read, size, copies):
    small = mat(False, pilots=np.zeros(size // 8))
    packed = zlib.compress(small[128:], 1)
    data = small[:128] + (struct.pack("<II", 15, len(packed)) + packed) * copies
    tracemalloc.start()
    try:
        with pytest.raises(ValueError, match="4 MiB after decompression"):
            read(data)
        assert tracemalloc.get_traced_memory()[1] < 5 * MOST_INPUT_BYTES
    finally:
        tracemalloc.stop()


@pytest.fixture(scope="module")
def path(tmp_path_factory):
    return tmp_path_factory.mktemp("points") / "input"


@settings(max_examples=200)
@given(
    seed=st.integers(0, 2**32),
    count=st.integers(4, 70),
    label=st.sampled_from(["", "{n}", "s{n}", "{n:07b}"]),
    heading=st.sampled_from([None, ("I", "Q"), ("real", "imag"), ("Re(p)", "Im(p)")]),
    form=st.sampled_from([",.", ";.", ";,", "\t.", "\t,", " .", " ,"]),
    above=st.sampled_from(["", "# made on day 3\n", "My pilots\n\n"]),
    save=st.sampled_from(list(SAVES.values())),
)
def test_any_table_gives_its_points(path, seed, count, label, heading, form, above, save):
    points = np.random.default_rng(seed).normal(size=(count, 2)).round(5) @ [1, 1j]
    separator, mark = form
    body = lines(separator.join(filter(None, [label, "{i:.5f}", "{q:.5f}"])), points)
    top = separator.join(["label"] * bool(label) + list(heading)) + "\n" if heading else ""
    path.write_bytes(save(above + top + body.replace(".", mark)))
    with warnings.catch_warnings(record=True, action="always") as caught:
        assert sb.read_points(path).tolist() == points.tolist()
    also_a_list = label.startswith("{") and not heading and mark == "."
    assert above or len(caught) == also_a_list


SPELLINGS = {"1": 1, "+1": 1, "-1": -1, "-3": -3, "0.5": 0.5, "-.25": -0.25, "7.07e-1": 0.707}
COMPLEX_SPELLINGS = {"1+1i": 1 + 1j, "1 - 2*i": 1 - 2j, "(-1+0.5j)": -1 + 0.5j, "-i": -1j}
# These comments mention a column or a part, but do not name every column.
PROSE = ["re, im", "I Q", "I + jQ", "I and Q", "Q, then I", "I Q pairs", "real, imag, in volts"]
PROSE += ["time domain pilots", "phase of the preamble", "index value note", "x y z", "Barker 7"]

# The strategies are built once, as building them for each example takes most of a test's time.
ROW_WIDTHS = st.builds(
    lambda width, rows: [width] * rows, st.sampled_from([1, 3, 4, 5]), st.integers(2, 6)
) | st.lists(st.integers(1, 6), max_size=4).map(lambda more: [3, *more])
WORDS = st.sampled_from(
    [st.sampled_from(list(SPELLINGS | more)) for more in ({}, COMPLEX_SPELLINGS)]
)
SEPARATORS = st.sampled_from([" ", "\t", ",", ", ", ";", "; "])
LINE_ENDS = st.sampled_from(["", "", "{separator}", "  # I, Q", " % 2 more", "\n"])
COMMENTS = st.lists(
    st.sampled_from([f"{mark}{text}\n" for mark in ("# ", "#", "% ") for text in PROSE]), max_size=2
)


@st.composite
def plain_lists(draw):
    """Draws a text in the grammar of the first release, and gives its values too."""
    words, separator = draw(WORDS), draw(SEPARATORS)
    rows = [[draw(words) for _ in range(width)] for width in draw(ROW_WIDTHS)]
    body = "\n".join(
        separator.join(row) + draw(LINE_ENDS).format(separator=separator) for row in rows
    )
    if draw(st.booleans()) and separator[0] != ";":
        body = f"[{body}\n]"
    values = [(SPELLINGS | COMPLEX_SPELLINGS)[word] for row in rows for word in row]
    return "".join(draw(COMMENTS)) + body, values


@settings(max_examples=500)
@given(plain_lists(), st.sampled_from(list(SAVES.values())))
def test_any_plain_list_gives_its_values_in_order(path, listed, save):
    path.write_bytes(save(listed[0]))
    with warnings.catch_warnings(action="ignore", category=sb.InputWarning):
        assert sb.read_points(path).tolist() == listed[1]
    assert sb.read_points(path, "list").tolist() == listed[1]


@settings(max_examples=300)
@given(
    cells=st.lists(
        st.lists(st.text('ab 1.,;-#"\n', max_size=6), min_size=2, max_size=2),
        min_size=2,
        max_size=6,
    ),
    order=st.permutations(["label", "I", "Q", "note"]),
    separator=st.sampled_from(",;\t"),
    seed=st.integers(0, 2**32),
)
def test_a_table_with_any_notes_gives_all_its_rows_or_a_message(
    path, cells, order, separator, seed
):
    points = np.random.default_rng(seed).normal(size=(len(cells), 2)).round(3)
    table = pd.DataFrame(cells, columns=["label", "note"]).assign(I=points[:, 0], Q=points[:, 1])
    table[order[0]] = table[order[0]].replace("#", "", regex=True)  # A # would start a comment.
    table[order].to_csv(path, sep=separator, index=False)
    try:
        found = sb.read_points(path).tolist() == (points @ [1, 1j]).tolist()
    except (ValueError, sb.InputWarning) as error:
        found = str(error).startswith(str(path))
    assert found


@given(bits=st.text("01", min_size=3, max_size=300), data=st.binary(min_size=1, max_size=40))
def test_any_sync_word_gives_its_bits(path, bits, data):
    bits_of_bytes = np.unpackbits(np.frombuffer(data, np.uint8)).tolist()
    for text, layout, expected in (
        (bits, None, bits),
        (f"0b{bits}", None, bits),
        (f"0x{data.hex()}", None, bits_of_bytes),
        (data.hex(" "), "hex", bits_of_bytes),
        (str(list(data)), "bytes", bits_of_bytes),
    ):
        path.write_text(text)
        assert sb.read_points(path, layout).tolist() == [1 - 2 * int(bit) for bit in expected]


INTACT_FILES = [
    b"1+2i, -1\n3, 4, 5",
    FRAME[:4].to_csv().encode(),
    b"0x1A, 0xCF",
    GROUPS.encode(),
    RAW,
]
INTACT_FILES += [npy(np.ones((3, 2))), mat(p=CHU[:3]), mat(False, p=CHU[:3], q=[1, 2])]
INTACT_FILES += [
    WITH_NOTES.encode(),
    OCTAVE.encode(),
    OCTAVE[:330].encode(),
    mat(format="4", p=CHU[:3]),
]
INTACT_FILES += [mat(False, s={"p": CHU[:3], "c": np.array([[1, 2], "a"], object)})]


@pytest.mark.filterwarnings("error", "ignore::syncbound.InputWarning")
@settings(max_examples=1500)
@given(
    intact=st.sampled_from(INTACT_FILES),
    from_end=st.integers(0, 500),
    damage=st.binary(max_size=4) | st.text("[]{}()\"'=,;.:-e9xQ \t\n").map(str.encode),
    removed=st.integers(0, 9) | st.none(),
    layout=st.none() | st.sampled_from(["list", "columns", "rows", "halves", "bytes", "hex"]),
)
def test_a_damaged_file_is_read_or_refused_with_its_name(
    path, intact, from_end, damage, removed, layout
):
    start = len(intact) - from_end % (len(intact) + 1)
    path.write_bytes(intact[:start] + damage + intact[start + (removed or len(damage)) :])
    try:
        found = np.isfinite(sb.read_points(path, layout)).all()
    except ValueError as error:
        found = str(error).startswith(str(path))
    assert found
